// SPDX-License-Identifier: GPL-3.0-or-later
// What one pass of soft decisions over a burst adds up, and from which its estimates are then improved.
#pragma once

#include <cmath>

#include "rx/ofdm/demodulator.h"

namespace pacd::wlan {

// Doubtful points tell less of the channel than known ones. Their posterior variance, as a share of the
// noise, is exactly what they lose of the information on a shift. A rotation fares somewhat worse.
inline float efficiency(float doubt) {
    constexpr float kLeast = 0.05f;
    const float for_a_shift = smaller(larger(1 - doubt, kLeast), 1);
    return for_a_shift * (0.5f + 0.5f * std::sqrt(for_a_shift));
}

// For each carrier, over the symbols.
struct alignas(64) Demodulator::BranchSums {
    struct OfStream {
        Spectrum score;
        Reals known_information;
        Reals information;  // Of the other symbols, as if they were known too.
        Reals lost;         // The part of that which doubt takes away.
        Reals scatter;  // The sum of the scores' powers, which is another measure of the information left.
    };

    PerStream<OfStream> streams;
    Reals noise;
};

struct Demodulator::Sums {
    explicit Sums(const Demodulator& demodulator)
        : branches(demodulator.branches()), symbols(demodulator.symbols_.size()) {}

    // Returns the sums so far, and starts those of the channel afresh.
    simd::WorkingVector<BranchSums> end_block() {
        simd::WorkingVector<BranchSums> ended = branches;
        for (BranchSums& branch : branches) branch.streams = {};
        return ended;
    }

    struct OfSymbol {
        SensitivitySum sensitivity;
        float lost = 0;
    };

    simd::WorkingVector<BranchSums> branches;
    std::vector<OfSymbol> symbols;
    PerAntenna<ImbalanceFit> imbalance{};
    std::vector<TileResidual>* residuals = nullptr;  // It may stay null.
};

}  // namespace pacd::wlan
