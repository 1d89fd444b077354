// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/user_signal.h"

#include <gnuradio/pacd/k7.h>
#include <gnuradio/pacd/phy_users.h>

#include <algorithm>
#include <cmath>

#include "rx/ofdm/signal_words.h"

namespace pacd::wlan {
namespace {

// As for the field before.
constexpr std::size_t kFewUserPaths = 16;
constexpr std::size_t kManyUserPaths = 100;
// A word may fit by so much less than the best of random bits would: for the plain decoder, and for
// assistance.
constexpr float kPlainMargin = 3;
constexpr float kAssistedMargin = 12;

constexpr int kCrcBits = 4;
constexpr int kTailBits = 6;

}  // namespace

UserSignal::UserSignal(const Band& band, const Estimate& legacy, const CommonReading& common)
    : common_(common), channels_(phy::content_channels(common.signal.tx)) {
    constexpr int kCommonSymbols = 2;
    const int width_mhz = common.signal.tx.width_mhz;
    for (int part = 0; part < width_mhz / 20; ++part) {
        SignalReader reader(band, legacy, width_mhz, part, /*is_boosted=*/false);
        std::vector<float> unused;
        for (int symbol = 0; symbol < kCommonSymbols; ++symbol)
            reader.read(phy::common_signal_carriers(), 1, /*is_in_quadrature=*/false, unused);
        channels_[part % channels_.size()].readers.push_back(reader);
    }
}

// The result holds until the next call.
const float* UserSignal::llr_of(const Block& block) {
    ContentChannel& channel = channels_[block.channel];
    const int end_bit = block.first_bit + block.bits + kTailBits;
    if (int(channel.llr.size()) < 2 * end_bit) {
        const phy::PpduUser coding = phy::user_signal_coding(common_.signal.tx, end_bit);
        const int first_air = channel.air.size();
        channel.air.resize(coding.air_length());
        for (SignalReader& reader : channel.readers) {
            std::vector<float> more;
            while (first_air + int(more.size()) < coding.air_length())
                reader.read(*coding.numerology, coding.modulation->bits_per_carrier, false, more);
            for (std::size_t i = 0; i < more.size(); ++i) channel.air[first_air + i] += more[i];
        }
        channel.llr.resize(coding.code_length);
        phy::from_air(coding, channel.air.data(), channel.llr.data());
    }
    return &channel.llr[2 * block.first_bit];
}

std::vector<std::uint64_t> UserSignal::valid_words(const Block& block, std::size_t paths, float margin) {
    const float* const llr = llr_of(block);
    const float least_fit = (block.bits - kCrcBits) * M_LN2 - margin;
    std::vector<std::uint64_t> valid;
    for (const std::uint64_t word : likeliest_words(llr, block.bits, paths)) {
        if (phy::signal_block_holds(word, block.bits) && word_fit(llr, word, block.bits) > least_fit)
            valid.push_back(word);
    }
    return valid;
}

std::optional<std::uint64_t> UserSignal::best_word(const Block& block) {
    for (const std::size_t paths : {std::size_t{1}, kFewUserPaths}) {
        const std::vector<std::uint64_t> words = valid_words(block, paths, kPlainMargin);
        if (!words.empty()) return words.front();
    }
    return std::nullopt;
}

std::vector<phy::Signal> UserSignal::users() {
    const auto read = [&](int channel, int first_bit, int bits) {
        return best_word({channel, first_bit, bits});
    };
    return common_.rule->read_users(common_.word, common_.l_sig_length, read);
}

// Those that `users` reads.
std::vector<UserSignal::Block> UserSignal::blocks() {
    std::vector<Block> asked;
    const auto note = [&](int channel, int first_bit, int bits) {
        return best_word(asked.emplace_back(Block{channel, first_bit, bits}));
    };
    common_.rule->read_users(common_.word, common_.l_sig_length, note);
    return asked;
}

std::vector<phy::TxVector> UserSignal::candidates() {
    std::vector<phy::TxVector> found;
    for (const Block& changed : blocks()) {
        for (const std::uint64_t word : valid_words(changed, kManyUserPaths, kAssistedMargin)) {
            const auto read = [&](int channel, int first_bit, int bits) {
                const Block block{channel, first_bit, bits};
                return block == changed ? word : best_word(block);
            };
            for (const auto& [verdict, tx] :
                 common_.rule->read_users(common_.word, common_.l_sig_length, read)) {
                const bool is_new = std::find(found.begin(), found.end(), tx) == found.end();
                if (verdict == phy::Verdict::kSupported && is_new) found.push_back(tx);
            }
        }
    }
    return found;
}

// The field is tried at each place that has room for one. The block's other bits may be anything.
float UserSignal::fit_of(const phy::TxVector& user) {
    const phy::SignalWord field = phy::user_field_of(user);
    std::optional<float> best;
    for (const Block& block : blocks()) {
        const float* const llr = llr_of(block);
        for (int first = 0; first + field.bits + kCrcBits <= block.bits; first += field.bits) {
            std::vector<float> prior(block.bits);
            for (int bit = 0; bit < field.bits; ++bit)
                prior[first + bit] = field.value >> bit & 1 ? -INFINITY : INFINITY;
            const std::uint64_t word = viterbi_word(llr, block.bits, prior.data());
            const float fit = word_fit(llr, word, block.bits) - (block.bits - field.bits) * M_LN2;
            best = std::max(fit, best.value_or(fit));
        }
    }
    return best.value_or(0);
}

// Each block has a tail, so one trellis runs through them all. The pad has none, and may end in any state.
std::vector<phy::Bits> UserSignal::as_sent(const phy::PpduUser& coding) {
    std::vector<phy::Bits> sent;
    for (int channel = 0; channel < int(channels_.size()); ++channel) {
        const float* const received = llr_of({channel, /*first_bit=*/0, coding.data_length - kTailBits});
        std::vector<float> llr(received, received + coding.code_length);
        llr.resize(k7::coded_length(coding.data_length));
        phy::Bits bits(coding.data_length);
        k7::viterbi(llr.data(), /*prior=*/nullptr, bits.size(), bits.data());
        phy::Bits& air = sent.emplace_back(coding.air_length());
        phy::to_air(coding, phy::encode(coding, bits.data()).data(), air.data());
    }
    return sent;
}

}  // namespace pacd::wlan
