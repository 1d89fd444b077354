// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/signal_fields.h"

#include <gnuradio/pacd/k7_list.h>

#include <algorithm>
#include <cmath>
#include <queue>

#include "rx/reception.h"

namespace pacd::wlan {
namespace {

using phy::Format, phy::kHtSigBits, phy::kLSigBits, phy::Verdict;

constexpr int kLengthShift = 5;
constexpr int kSteps = kLSigBits + k7::kTailBits;
constexpr unsigned kStates = 64;

constexpr float kCertain = 10;       // A log likelihood ratio.
constexpr float kOtherLSig = -4;     // HT may claim more time in L-SIG than it takes.
constexpr std::size_t kPaths = 200;  // Of HT-SIG or VHT-SIG-A. Its CRC passes one in 256 by chance.

// The encoder's register holds the new bit in bit 6, and the state below it.
float branch_metric(const SignalLlr& llr, int step, unsigned history) {
    const float first = llr[2 * step], second = llr[2 * step + 1];
    return ((__builtin_parity(history & 0133) ? -first : first) +
            (__builtin_parity(history & 0171) ? -second : second)) /
           2;
}

// For each step and state, the metric of the best way from there to the end.
auto best_completions(const SignalLlr& llr) {
    std::array<std::array<float, kStates>, kSteps + 1> best{};
    for (int step = kSteps - 1; step >= 0; --step) {
#pragma GCC unroll 64  // Which leaves no parity to compute.
        for (unsigned state = 0; state < kStates; ++state) {
            const auto through = [&](unsigned history) {
                return branch_metric(llr, step, history) + best[step + 1][history >> 1];
            };
            best[step][state] =
                step < kLSigBits ? std::max(through(state), through(state | kStates)) : through(state);
        }
    }
    return best;
}

struct Prefix {
    float bound;  // The metric of its best completion.
    float metric;
    unsigned field, state;
    int bits;

    // Among equals the longer goes first, or a tie would be searched breadth first.
    bool operator<(const Prefix& other) const {
        return std::pair(bound, bits) < std::pair(other.bound, other.bits);
    }
};

std::uint64_t word_of(const std::uint8_t* bits, int count) {
    std::uint64_t word = 0;
    for (int i = 0; i < count; ++i) word |= std::uint64_t{bits[i]} << i;
    return word;
}

std::uint64_t viterbi_word(const float* llr, int count) {
    std::uint8_t bits[kHtSigBits];
    k7::viterbi(llr, nullptr, count, bits);
    return word_of(bits, count);
}

// Of these coded bits, against random ones. No single bit may rule them out.
float word_fit(const float* llr, std::uint64_t word, int count) {
    std::uint8_t bits[kHtSigBits], coded[k7::coded_length(kHtSigBits)];
    for (int i = 0; i < count; ++i) bits[i] = word >> i & 1;
    k7::encode(bits, count, coded);
    return vectorised([&] {
        float sum = 0;
        for (std::size_t i = 0; i < k7::coded_length(count); ++i)
            sum += fast_log(0.001f + 1.998f / (1 + fast_exp(coded[i] ? llr[i] : -llr[i])));
        return sum;
    });
}

// The log likelihood ratio of points of any kind against none at all.
float presence(const Observation& seen) {
    return vectorised([&] {
        float sum = 0;
        for (int slot = 0; slot < kSignalBits; ++slot)
            sum += power(seen.matched[slot]) / (1 + seen.snr[slot]) - fast_log(1 + seen.snr[slot]);
        return sum;
    });
}

Reason reason_of(Verdict verdict) {
    constexpr Reason kReasons[] = {Reason::kNone,           Reason::kNoSignalField, Reason::kMultiUser,
                                   Reason::kTooManyStreams, Reason::kTooWide,       Reason::kSounding,
                                   Reason::kOtherMcs};
    return kReasons[static_cast<int>(verdict)];
}

}  // namespace

// A best-first search. Its bound is exact, so whole fields leave the queue in order of likelihood.
std::vector<Reading> likeliest_l_sigs(const SignalLlr& llr, std::size_t count) {
    const auto best = best_completions(llr);
    std::vector<Reading> found;
    std::priority_queue<Prefix> queue;
    queue.push({best[0][0], 0, 0, 0, 0});
    while (!queue.empty() && found.size() < count) {
        const Prefix prefix = queue.top();
        queue.pop();
        if (prefix.bits == kLSigBits) {
            if (const auto tx = phy::parse_l_sig(prefix.field)) found.push_back({*tx, prefix.bound});
            continue;
        }
        // Every rate has R4 set, and the reserved bit after it is clear.
        if (prefix.bits == kLengthShift && prefix.field >> 3 != 0b01) continue;
        for (unsigned bit : {0, 1}) {
            const unsigned history = prefix.state | bit << 6, state = history >> 1;
            const float metric = prefix.metric + branch_metric(llr, prefix.bits, history);
            queue.push({metric + best[prefix.bits + 1][state], metric, prefix.field | bit << prefix.bits,
                        state, prefix.bits + 1});
        }
    }
    return found;
}

SignalSymbol::SignalSymbol(const Observation& seen) {
    vectorised([&] {
        for (int axis : {0, 1}) {
            const Reals& matched = axis ? seen.matched.imag : seen.matched.real;
            float sum = 0;
            for (int slot = 0; slot < kSignalBits; ++slot) {
                const float size = 2 * std::abs(matched[slot]), snr = seen.snr[slot];
                const float bpsk = size + fast_log((1 + fast_exp(-2 * smaller(size, 20))) / 2) - snr;
                // The limit keeps a few carriers that interference has hit from deciding.
                sum += within(bpsk - power(seen.matched[slot]) / (1 + snr) + fast_log(1 + snr), 2);
                llr[axis][slot] = within(-4 * matched[slot], kLargestLlr);
            }
            fit[axis] = sum;
        }
    });
}

SignalFields::SignalFields(const Observation& first) : silent_(presence(first) < -2 * kCertain) {
    SignalLlr air;
    for (int slot = 0; slot < kSignalBits; ++slot)
        air[slot] = within(-4 * first.matched.real[slot], kLargestLlr);
    std::copy_n(phy::signal_from_air(air.data(), kLSigBits).begin(), kSignalBits, l_sig_.begin());
    if (silent_) return;
    const std::uint32_t word = viterbi_word(l_sig_.data(), kLSigBits);
    legacy_ = phy::parse_l_sig(word);
    best_fit_ = word_fit(l_sig_.data(), word, kLSigBits);
}

void SignalFields::add(const std::array<Observation, 3>& symbols) {
    for (std::size_t index = 0; index < symbols.size(); ++index)
        symbols_[index] = SignalSymbol(symbols[index]);
    has_more_ = true;
}

std::vector<float> SignalFields::second_field(bool vht) const {
    std::array<SignalLlr, 2> air = {symbols_[1].llr[!vht], symbols_[2].llr[1]};
    return phy::signal_from_air(air[0].data(), kHtSigBits);
}

bool SignalFields::repeats_l_sig() const {
    float sum = 0;
    for (int slot = 0; slot < kSignalBits; ++slot) {
        const auto soft = [&](int symbol) { return 2 / (1 + fast_exp(-symbols_[symbol].llr[0][slot])) - 1; };
        sum += fast_log(1 + 0.99f * soft(0) * soft(1));
    }
    return sum > kCertain && symbols_[1].rotation() < 0;
}

bool SignalFields::is_turned() const {
    return has_more_ && std::max(symbols_[1].rotation(), 0.0f) + symbols_[2].rotation() > kCertain;
}

Header SignalFields::read() const {
    const double duration_us = legacy_ ? legacy_->duration_us() : 0;
    const Header as_legacy{legacy_, legacy_ ? Reason::kNone : Reason::kNoSignalField, duration_us, 20};
    if (!has_more_) return as_legacy;
    if (symbols_[0].rotation() + symbols_[1].rotation() > kCertain) {
        std::array<SignalLlr, 2> air = {symbols_[0].llr[1], symbols_[1].llr[1]};
        const phy::Signal signal = phy::parse_ht_sig(
            viterbi_word(phy::signal_from_air(air[0].data(), kHtSigBits).data(), kHtSigBits));
        if (signal.verdict != Verdict::kInvalid && symbols_[0].rotation() > 0) {
            const double data_us = signal.tx.valid() ? double(signal.tx.symbols()) *
                                                           signal.tx.symbol_samples() / signal.tx.width_mhz
                                                     : 0;
            return {{},
                    Reason::kGreenfield,
                    data_us ? 24 + 4 * (signal.tx.training_symbols() - 1) + data_us : 0,
                    signal.tx.width_mhz};
        }
    }
    // 802.11be announces a multiple of three bytes, which 802.11ax never does.
    if (repeats_l_sig())
        return {{}, legacy_ && legacy_->length % 3 == 0 ? Reason::kEht : Reason::kHe, duration_us, 20};

    const float first = symbols_[1].rotation(), second = symbols_[2].rotation();
    for (const bool vht : {first < 0, first >= 0}) {
        const float evidence = second + (vht ? 0 : first);
        if (evidence < 0 || (vht && !legacy_)) continue;
        const std::vector<float> llr = second_field(vht);
        const std::uint64_t word = viterbi_word(llr.data(), kHtSigBits);
        const phy::Signal signal =
            vht ? phy::parse_vht_sig_a(word, legacy_->length) : phy::parse_ht_sig(word);
        if (signal.verdict == Verdict::kSupported)
            return {signal.tx, Reason::kNone, signal.tx.duration_us(), signal.tx.width_mhz};
        // A weak field that passed its CRC by chance is more likely to name what cannot be decoded.
        if (signal.verdict != Verdict::kInvalid && word_fit(llr.data(), word, kHtSigBits) > 40)
            return {{}, reason_of(signal.verdict), duration_us, std::min(signal.tx.width_mhz, 80)};
    }
    return is_turned() ? Header{{}, Reason::kNoSignalField, duration_us, 20} : as_legacy;
}

std::vector<phy::TxVector> SignalFields::candidates(std::size_t count) const {
    const std::vector<Reading> l_sigs = likeliest_l_sigs(l_sig_, count);
    std::vector<phy::TxVector> found;
    for (const Reading& reading : l_sigs) found.push_back(reading.tx);
    for (const bool vht : {false, true}) {
        const float first = has_more_ ? symbols_[1].rotation() : 0;
        if (!has_more_ || symbols_[2].rotation() + (vht ? -std::max(first, 0.0f) : first) < -3) continue;
        const std::vector<float> llr = second_field(vht);
        const float best = word_fit(llr.data(), viterbi_word(llr.data(), kHtSigBits), kHtSigBits);
        if (std::max(best_fit_, kOtherLSig) + later_fit(vht, best) < 0) continue;
        std::uint8_t paths[kPaths * kHtSigBits];
        const std::size_t listed = k7::list_paths(llr.data(), nullptr, kHtSigBits, kPaths, paths);
        for (std::size_t path = 0; path < listed; ++path) {
            const std::uint64_t word = word_of(paths + path * kHtSigBits, kHtSigBits);
            for (std::size_t index = 0; index < (vht ? l_sigs.size() : 1); ++index) {
                if (vht && l_sigs[index].tx.mcs != 0) continue;
                const phy::Signal signal =
                    vht ? phy::parse_vht_sig_a(word, l_sigs[index].tx.length) : phy::parse_ht_sig(word);
                if (signal.verdict == Verdict::kSupported) found.push_back(signal.tx);
            }
        }
    }
    return found;
}

// Of the two symbols after L-SIG as HT-SIG or VHT-SIG-A. Random bits here are BPSK or any other points,
// whichever fits them better.
float SignalFields::later_fit(bool vht, float field_fit) const {
    return symbols_[1].fit[!vht] + symbols_[2].fit[1] + field_fit - std::max(bpsk_fit(), 0.0f);
}

float SignalFields::log_likelihood(const phy::TxVector& tx) const {
    const float l_sig = word_fit(l_sig_.data(), phy::l_sig(tx), kLSigBits);
    if (!has_more_) return tx.format == Format::kOfdm ? l_sig : -INFINITY;
    if (tx.format == Format::kOfdm)
        return l_sig + (tx.modulation().bits_per_carrier == 1 ? bpsk_fit() : 0) - std::max(bpsk_fit(), 0.0f);
    const bool vht = tx.format == Format::kVht;
    const float field =
        word_fit(second_field(vht).data(), vht ? phy::vht_sig_a(tx) : phy::ht_sig(tx), kHtSigBits);
    return (vht ? l_sig : std::max(l_sig, kOtherLSig)) + later_fit(vht, field);
}

}  // namespace pacd::wlan
