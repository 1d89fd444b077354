// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/dsss/cck.h"

#include <algorithm>

namespace pacd::wlan::dsss {
namespace {

constexpr float kHuge = 1e30f;

Complex quarter_turn(Complex value) { return {-value.imag(), value.real()}; }

// In quarter turns.
unsigned nearest_phase(float real, float imag) {
    if (std::abs(real) >= std::abs(imag)) return real < 0 ? 2 : 0;
    return imag < 0 ? 3 : 1;
}

// The least of `gap(shape)` over so many shapes, but no less than a value that lets an LLR keep its sign.
template <int kCount, typename Gap>
float least_gap(Gap gap) {
    constexpr float kLeastGap = 1e-3f;
    // Positive floats sort as their bits do, negative ones come before them, and whole numbers vectorise.
    std::int32_t least = same_bits<std::int32_t>(kHuge);
    for (int shape = 0; shape < kCount; ++shape) least = std::min(least, same_bits<std::int32_t>(gap(shape)));
    return larger(same_bits<float>(least), kLeastGap);
}

}  // namespace

CckWords::CckWords(int mcs, const Rake& rake)
    : bits_(bits_per_symbol(mcs)), chips_(1 << bits_), responses_(1 << bits_) {
    energy_.fill(kHuge);  // Which rules out the shapes that this rate lacks.
    for (unsigned shape = 0; shape < chips_.size() / kPhases; ++shape) {
        auto& chips = chips_[kPhases * shape];
        auto& response = responses_[kPhases * shape];
        spread(mcs, kPhases * shape, /*symbol=*/0, chips.data());
        energy_[shape] = 0;
        for (int chip = 0; chip < kCckChips; ++chip) {
            for (int lag = -Rake::kLags; lag <= Rake::kLags; ++lag)
                response[kOwn * kCckChips + chip + lag] += rake.echo(lag) * chips[chip];
            real_[chip][shape] = chips[chip].real();
            imag_[chip][shape] = chips[chip].imag();
        }
        for (int chip = 0; chip < kCckChips; ++chip)
            energy_[shape] += (response[kOwn * kCckChips + chip] * conj(chips[chip])).real();
        add_other_phases(shape);
    }
}

// Each is a quarter turn on from the last.
void CckWords::add_other_phases(unsigned shape) {
    for (unsigned turns = 1; turns < kPhases; ++turns) {
        const unsigned label = kPhases * shape + gray_of(turns);
        const unsigned last = kPhases * shape + gray_of(turns - 1);
        std::transform(chips_[last].begin(), chips_[last].end(), chips_[label].begin(), quarter_turn);
        std::transform(responses_[last].begin(), responses_[last].end(), responses_[label].begin(),
                       quarter_turn);
    }
}

// Returns the likeliest label.
unsigned CckWords::correlate(const Complex* values, int symbol, Correlations& found) const {
    auto& [real, imag, best] = found;
    const float factor = is_inverted(symbol) ? -2 : 2;
    for (int shape = 0; shape < kShapes; ++shape) {
        Complex sum = 0;
#pragma GCC unroll 8
        for (int chip = 0; chip < kCckChips; ++chip)
            sum += values[chip] * Complex(real_[chip][shape], -imag_[chip][shape]);
        real[shape] = factor * sum.real();
        imag[shape] = factor * sum.imag();
        best[shape] = larger(std::abs(real[shape]), std::abs(imag[shape])) - energy_[shape];
    }
    Row ranks;  // Not negative, and fine enough near the top.
    for (int shape = 0; shape < kShapes; ++shape) ranks[shape] = larger(best[shape] + energy_[0], 0);
    const int last_shape = (1 << bits_) / kPhases - 1;
    const int shape = index_of_largest(ranks.data(), kShapes) & last_shape;
    return kPhases * shape + gray_of(nearest_phase(real[shape], imag[shape]));
}

unsigned CckWords::decide(const Complex* values, int symbol) const {
    return vectorised([&] {
        Correlations found;
        return correlate(values, symbol, found);
    });
}

// Max-log: a bit's LLR is the gap from the best word to the best in which that bit differs.
unsigned CckWords::soft_bits(const Complex* values, int symbol, float* llr) const {
    constexpr int kPhaseBits = 2;
    return vectorised([&] {
        Correlations found;
        const unsigned label = correlate(values, symbol, found);
        const int best_shape = label / kPhases;
        const float top = found.best[best_shape];
        const auto sign_of = [label](int bit) { return 1 - 2 * float(label >> bit & 1); };
        for (int bit = 0; bit < kPhaseBits; ++bit) {
            // The first bit is set at two and three quarter turns, and the second at one and two.
            const float sign = sign_of(bit);
            const float imag_sign = bit == 0 ? -sign : sign;
            llr[bit] = sign * least_gap<kShapes>([&](int shape) {
                           return top + energy_[shape] -
                                  larger(-sign * found.real[shape], imag_sign * found.imag[shape]);
                       });
        }
        for (int bit = kPhaseBits; bit < bits_; ++bit) {
            const int mask = 1 << (bit - kPhaseBits);
            llr[bit] = sign_of(bit) * least_gap<kShapes>([&](int shape) {
                           const float gap = top - found.best[shape];
                           return ((shape ^ best_shape) & mask) != 0 ? gap : kHuge;
                       });
        }
        return label;
    });
}

}  // namespace pacd::wlan::dsss
