// SPDX-License-Identifier: GPL-3.0-or-later
// What L-SIG, RL-SIG, and HE-SIG-A or U-SIG say together. Each is read by a phy::CommonSignalRule.
//
// A fit is a log likelihood ratio against random bits.
#pragma once

#include "rx/ofdm/signal_reader.h"

namespace pacd::wlan {

// One way to read them.
struct CommonReading {
    const phy::CommonSignalRule* rule;
    int l_sig_length;
    std::uint64_t word;
    float fit;        // Of all three fields.
    float field_fit;  // Of the last alone.
    phy::Signal signal;
};

class CommonSignal {
 public:
    // From L-SIG to the end of the longest such field.
    static constexpr int kMostSymbols = 6;

    CommonSignal(const Band& band, const Estimate& legacy);

    // The likeliest valid reading, unless it could well be chance.
    const std::optional<CommonReading>& best() const { return best_; }
    // The likeliest length in L-SIG; 0 if none is valid.
    int l_sig_length() const;

    // Valid readings from a long list, the likeliest first. Those that fit worse than `rival_fit` are left
    // out.
    std::vector<CommonReading> readings(std::size_t count, float rival_fit) const;

    // The reading that would name this layout.
    CommonReading reading_of(const phy::PpduLayout& layout) const;

 private:
    // The soft bits, if the preamble was boosted or if it was not.
    struct View {
        View(const Band& band, const Estimate& legacy, const phy::SignalWord& shape);

        // These two give the likely ones, the best first.
        std::vector<std::uint64_t> words(std::size_t count) const;
        std::vector<int> l_sig_lengths() const;
        float l_sig_fit(int length) const;
        float l_sig_word_fit(std::uint32_t word) const;
        float field_fit(std::uint64_t word) const;

        phy::SignalWord shape;
        std::array<std::vector<float>, 2> l_sig_llr;
        SignalLlr l_sig_sum{};  // Of the two.
        std::vector<float> air;
        std::vector<float> llr;
        // Viterbi's words, which may not be valid. No reading fits better than they do.
        std::uint32_t best_l_sig;
        std::uint64_t best_word;
        float best_l_sig_fit;
        float best_word_fit;
    };

    void add_readings(const View& view, const std::vector<std::uint64_t>& words,
                      std::vector<CommonReading>& found) const;
    void choose_among(std::size_t paths);
    const View* view_for(const phy::SignalWord& shape) const;

    int widest_mhz_;
    std::vector<View> views_;
    std::optional<CommonReading> best_;
};

}  // namespace pacd::wlan
