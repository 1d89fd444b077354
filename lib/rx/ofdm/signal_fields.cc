// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/signal_fields.h"

#include <algorithm>
#include <cmath>

#include "rx/measurements.h"
#include "rx/ofdm/signal_words.h"
#include "sorting/ranking.h"

namespace pacd::wlan {
namespace {

using phy::kHtSigBits, phy::kLSigBits, phy::SignalRule, phy::Verdict;
using Axis = SignalSymbol::Axis;

// A format's own signal field fills the two symbols after L-SIG.
constexpr int kOwnSymbols = 2;
// Ever more of its paths are listed, until one is valid. Its CRC passes one in 256 by chance.
constexpr std::size_t kListSizes[] = {1, 16, 200};

// These are log likelihood ratios.
constexpr float kCertain = 10;
// Where L-SIG does not give the length, it may claim more time than the burst takes.
constexpr float kOtherLSig = -4;
// If the axes fit a rule worse than this, its field is not listed.
constexpr float kLeastAxisFit = -3;
// A weak field that passed its CRC by chance is more likely to name what cannot be decoded, or to have a
// reserved bit clear.
constexpr float kLeastFitIfUnusual = 40;

Axis axis_of(const SignalRule& rule, int own_symbol) {
    return rule.quadrature_symbols >> own_symbol & 1 ? Axis::kImaginary : Axis::kReal;
}

float bpsk_llr(float matched) { return within(-4 * matched, kLargestLlr); }

// The LLRs of a field of two symbols, as the K=7 decoders take them.
std::vector<float> two_symbol_llr(const SignalLlr& first, const SignalLlr& second) {
    std::array<float, 2 * kSignalBits> air;
    std::copy(first.begin(), first.end(), air.begin());
    std::copy(second.begin(), second.end(), air.begin() + kSignalBits);
    return phy::signal_from_air(air.data(), kHtSigBits);
}

// Of the two words that name a layout under its rule, the one that fits better.
std::uint64_t likelier_own_word(const std::vector<float>& llr, const SignalRule& rule,
                                const phy::PpduLayout& layout) {
    const std::uint64_t usual = layout.field(phy::FieldKind::kSignal, /*skipped=*/1).signal.value;
    const std::uint64_t other = rule.other_word(usual);
    return word_fit(llr.data(), other, kHtSigBits) > word_fit(llr.data(), usual, kHtSigBits) ? other : usual;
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

}  // namespace

Reason reason_of(Verdict verdict) {
    switch (verdict) {
        case Verdict::kSupported:
        case Verdict::kNeedsUserFields:
            return Reason::kNone;
        case Verdict::kInvalid:
            break;
        case Verdict::kPunctured:
            return Reason::kPunctured;
        case Verdict::kLaterVersion:
            return Reason::kEht;
        case Verdict::kNeedsTrigger:
            return Reason::kNoTrigger;
        case Verdict::kMultiUser:
            return Reason::kMultiUser;
        case Verdict::kTooManyStreams:
            return Reason::kTooManyStreams;
        case Verdict::kTooWide:
            return Reason::kTooWide;
        case Verdict::kSounding:
            return Reason::kSounding;
        case Verdict::kOtherMcs:
            return Reason::kOtherMcs;
    }
    return Reason::kNoSignalField;
}

SignalSymbol::SignalSymbol(const Observation& seen) {
    // This limit keeps a few carriers that interference has hit from deciding.
    constexpr float kMostFromOneCarrier = 2;
    vectorised([&] {
        for (const Axis axis : {kReal, kImaginary}) {
            const Reals& matched = axis == kImaginary ? seen.matched.imag : seen.matched.real;
            float sum = 0;
            for (int slot = 0; slot < kSignalBits; ++slot) {
                const float snr = seen.snr[slot];
                const float size = 2 * std::abs(matched[slot]);
                const float log_cosh = size + fast_log((1 + fast_exp(-2 * smaller(size, 20))) / 2);
                const float as_bpsk = log_cosh - snr;
                const float as_any_point = power(seen.matched[slot]) / (1 + snr) - fast_log(1 + snr);
                sum += within(as_bpsk - as_any_point, kMostFromOneCarrier);
                llr[axis][slot] = bpsk_llr(matched[slot]);
            }
            fit[axis] = sum;
        }
    });
}

SignalFields::SignalFields(const Observation& l_sig) : silent_(presence(l_sig) < -2 * kCertain) {
    SignalLlr air;
    for (int slot = 0; slot < kSignalBits; ++slot) air[slot] = bpsk_llr(l_sig.matched.real[slot]);
    std::copy_n(phy::signal_from_air(air.data(), kLSigBits).begin(), kSignalBits, l_sig_.begin());
    if (silent_) return;
    const std::uint32_t word = viterbi_word(l_sig_.data(), kLSigBits);
    legacy_ = phy::parse_l_sig(word);
    best_fit_ = word_fit(l_sig_.data(), word, kLSigBits);
    may_be_greenfield_ = !is_certain() && SignalSymbol(l_sig).quadrature() > 0;
}

void SignalFields::add(const std::array<Observation, kSymbols>& symbols) {
    for (int index = 0; index < kSymbols; ++index) symbols_[index] = SignalSymbol(symbols[index]);
    has_more_ = true;
}

// ---- What the symbols after L-SIG show

bool SignalFields::has_quadrature() const {
    return has_more_ && std::max(symbols_[1].quadrature(), 0.0f) + symbols_[2].quadrature() > kCertain;
}

// The log likelihood ratio that the first two symbols have the same bits.
float SignalFields::repetition_fit() const {
    constexpr float kTrust = 0.99f;  // No single bit may rule a repetition out.
    return vectorised([&] {
        float agreement = 0;
        for (int slot = 0; slot < kSignalBits; ++slot) {
            const auto soft_bit = [&](int symbol) {
                return 2 / (1 + fast_exp(-symbols_[symbol].llr[Axis::kReal][slot])) - 1;
            };
            agreement += fast_log(1 + kTrust * soft_bit(0) * soft_bit(1));
        }
        return agreement;
    });
}

bool SignalFields::may_be_repeated() const {
    constexpr float kLeastFit = -8;  // After a boosted preamble, the LLRs are too sure.
    if (!has_more_) return false;
    const float quadrature = symbols_[0].quadrature() + symbols_[1].quadrature();
    return quadrature < kCertain && repetition_fit() > kLeastFit;
}

bool SignalFields::is_repeated() const {
    return has_more_ && symbols_[1].quadrature() <= 0 && repetition_fit() > kCertain;
}

std::vector<float> SignalFields::own_signal_llr(const SignalRule& rule) const {
    return two_symbol_llr(symbols_[1].llr[axis_of(rule, 0)], symbols_[2].llr[axis_of(rule, 1)]);
}

// The evidence that the symbols which a rule has in quadrature are so.
float SignalFields::quadrature_for(const SignalRule& rule) const {
    float sum = 0;
    for (int own = 0; own < kOwnSymbols; ++own) {
        if (axis_of(rule, own) == Axis::kImaginary) sum += symbols_[1 + own].quadrature();
    }
    return sum;
}

// The evidence that any of the others is so too.
float SignalFields::quadrature_against(const SignalRule& rule) const {
    float sum = 0;
    for (int own = 0; own < kOwnSymbols; ++own) {
        if (axis_of(rule, own) == Axis::kReal) sum += std::max(symbols_[1 + own].quadrature(), 0.0f);
    }
    return sum;
}

// The fit of the two symbols as plain BPSK data.
float SignalFields::bpsk_fit() const { return symbols_[1].fit[Axis::kReal] + symbols_[2].fit[Axis::kReal]; }

// The fit of the two symbols as a rule's field. Random bits here are BPSK or any other points, whichever fits
// them better.
float SignalFields::own_signal_fit(const SignalRule& rule, float word_fit) const {
    const float axes_fit = symbols_[1].fit[axis_of(rule, 0)] + symbols_[2].fit[axis_of(rule, 1)];
    return axes_fit + word_fit - std::max(bpsk_fit(), 0.0f);
}

// ---- The one likeliest reading

Header SignalFields::read() const {
    if (has_more_) {
        if (const std::optional<Header> greenfield = read_greenfield()) return *greenfield;
        if (const std::optional<Header> own = read_own_signal()) return *own;
    }
    if (!legacy_ || has_quadrature()) return {std::nullopt, Reason::kNoSignalField, announced_us()};
    return {legacy_, Reason::kNone, announced_us()};
}

std::optional<Header> SignalFields::read_greenfield() const {
    const SignalSymbol& first = symbols_[0];
    const SignalSymbol& second = symbols_[1];
    const bool both_in_quadrature =
        first.quadrature() > 0 && first.quadrature() + second.quadrature() > kCertain;
    if (!both_in_quadrature) return std::nullopt;
    const std::vector<float> llr = two_symbol_llr(first.llr[Axis::kImaginary], second.llr[Axis::kImaginary]);
    const phy::Signal signal = phy::parse_ht_sig(viterbi_word(llr.data(), kHtSigBits));
    if (signal.verdict == Verdict::kInvalid) return std::nullopt;
    return Header{std::nullopt, Reason::kGreenfield, phy::greenfield_duration_us(signal.tx),
                  signal.tx.width_mhz};
}

// Tries each rule that the axes allow, the one that they favour first.
std::optional<Header> SignalFields::read_own_signal() const {
    std::vector<const SignalRule*> rules;
    for (const phy::FormatFacts& facts : phy::all_formats()) {
        if (facts.own_signal && quadrature_for(*facts.own_signal) >= 0) rules.push_back(&*facts.own_signal);
    }
    sort_descending(rules, [&](const SignalRule* rule) { return quadrature_for(*rule); });
    for (const SignalRule* rule : rules) {
        if (const std::optional<Header> header = read_by(*rule)) return header;
    }
    return std::nullopt;
}

std::optional<Header> SignalFields::read_by(const SignalRule& rule) const {
    constexpr int kWidestMhz = 80;
    if (rule.needs_l_sig && !legacy_) return std::nullopt;
    const std::vector<float> llr = own_signal_llr(rule);
    const std::uint64_t word = viterbi_word(llr.data(), kHtSigBits);
    const int l_sig_length = legacy_ ? legacy_->length : 0;
    const std::uint64_t standard_word = rule.standard_word(word);
    const auto [verdict, tx] = rule.parse(standard_word, l_sig_length);
    if (verdict == Verdict::kInvalid) return std::nullopt;
    const bool is_usual = verdict == Verdict::kSupported && word == standard_word;
    if (!is_usual && word_fit(llr.data(), word, kHtSigBits) <= kLeastFitIfUnusual) return std::nullopt;
    if (verdict == Verdict::kSupported) return Header{tx, Reason::kNone, tx.duration_us(), tx.width_mhz};
    return Header{std::nullopt, reason_of(verdict), announced_us(), std::min(tx.width_mhz, kWidestMhz)};
}

// ---- Other readings

std::vector<phy::TxVector> SignalFields::candidates(std::size_t count) const {
    const std::vector<Reading> l_sigs = likeliest_l_sigs(l_sig_, count);
    std::vector<phy::TxVector> found;
    for (const Reading& reading : l_sigs) found.push_back(reading.tx);
    if (!has_more_) return found;
    for (const phy::FormatFacts& facts : phy::all_formats()) {
        if (facts.own_signal) add_candidates(*facts.own_signal, l_sigs, found);
    }
    return found;
}

void SignalFields::add_candidates(const SignalRule& rule, const std::vector<Reading>& l_sigs,
                                  std::vector<phy::TxVector>& found) const {
    if (quadrature_for(rule) - quadrature_against(rule) < kLeastAxisFit) return;
    const std::vector<float> llr = own_signal_llr(rule);
    const float best_word_fit = word_fit(llr.data(), viterbi_word(llr.data(), kHtSigBits), kHtSigBits);
    if (std::max(best_fit_, kOtherLSig) + own_signal_fit(rule, best_word_fit) < 0) return;

    const auto add_if_supported = [&](std::uint64_t word, int l_sig_length) {
        const phy::Signal signal = rule.parse(word, l_sig_length);
        if (signal.verdict == Verdict::kSupported) found.push_back(signal.tx);
    };
    const auto add_readings = [&](std::uint64_t word) {
        if (!rule.needs_l_sig) return add_if_supported(word, /*l_sig_length=*/0);
        for (const Reading& l_sig : l_sigs) {
            const bool names_the_slowest_rate = l_sig.tx.mcs == 0;
            if (names_the_slowest_rate) add_if_supported(word, l_sig.tx.length);
        }
    };
    const std::size_t found_before = found.size();
    for (const std::size_t list_size : kListSizes) {
        for (const std::uint64_t word : likeliest_words(llr.data(), kHtSigBits, list_size))
            add_readings(word);
        if (found.size() > found_before) return;
    }
}

float SignalFields::log_likelihood(const phy::TxVector& tx) const {
    const auto layout = phy::layout_of(tx);
    const phy::SignalWord& l_sig = layout->field(phy::FieldKind::kSignal).signal;
    float l_sig_fit = word_fit(l_sig_.data(), l_sig.value, l_sig.bits);

    const std::optional<SignalRule>& rule = phy::facts_of(tx.format).own_signal;
    if (!rule) {
        if (!has_more_) return l_sig_fit;
        const bool is_bpsk = layout->user().modulation->bits_per_carrier == 1;
        const float data_fit = is_bpsk ? bpsk_fit() : 0;
        return l_sig_fit + data_fit - std::max(bpsk_fit(), 0.0f);
    }
    if (!has_more_) return -INFINITY;
    if (!rule->needs_l_sig) l_sig_fit = std::max(l_sig_fit, kOtherLSig);
    const std::vector<float> llr = own_signal_llr(*rule);
    const std::uint64_t own_word = likelier_own_word(llr, *rule, *layout);
    return l_sig_fit + own_signal_fit(*rule, word_fit(llr.data(), own_word, kHtSigBits));
}

std::vector<std::uint64_t> SignalFields::words_of(const phy::TxVector& tx) const {
    std::uint64_t l_sig = phy::l_sig(tx);
    const std::optional<SignalRule>& rule = phy::facts_of(tx.format).own_signal;
    if (!rule || !has_more_) return {l_sig};

    const float usual_fit = word_fit(l_sig_.data(), l_sig, kLSigBits);
    const bool claims_other_time = !rule->needs_l_sig && legacy_ && best_fit_ + kOtherLSig > usual_fit;
    if (claims_other_time) l_sig = phy::l_sig(*legacy_);
    const std::vector<float> llr = own_signal_llr(*rule);
    const std::uint64_t own_word = likelier_own_word(llr, *rule, *phy::layout_of(tx));
    const std::uint64_t heard = viterbi_word(llr.data(), kHtSigBits);
    const std::uint64_t standard_word = rule->standard_word(heard);
    const bool names_the_layout = standard_word == own_word || standard_word == rule->other_word(own_word);
    return {l_sig, names_the_layout ? heard : own_word};
}

}  // namespace pacd::wlan
