// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/noise.h"

#include <cmath>

namespace pacd::wlan {
namespace {

constexpr int kShapes = 4;
constexpr int kClippingRounds = 4;

using NoiseShapes = std::array<Reals, kShapes>;

// Half a wave across the tile, a whole one, and so on. They are orthogonal, with a mean square of 1.
NoiseShapes make_shapes(const Tile& tile) {
    NoiseShapes shapes{};
    for (int shape = 0; shape < kShapes; ++shape) {
        for (int index = 0; index < tile.count; ++index) {
            const double angle = kTwoPi / 2 * (shape + 1) * (index + 0.5) / tile.count;
            shapes[shape][tile.ascending[index]] = std::sqrt(2) * std::cos(angle);
        }
    }
    return shapes;
}

}  // namespace

Reals smooth_noise(const Tile& tile, const Reals& measured, float observations) {
    const NoiseShapes& shapes = made_once<NoiseShapes, make_shapes>(tile);
    return vectorised([&] {
        const auto mean_of = [&](auto term) {
            return slot_sum([&](int slot) { return term(slot) * tile.used[slot]; }) / tile.count;
        };
        // Chance takes a carrier this far above its true power about once in 3,000.
        const float outlier = 1 + 3.5f / std::sqrt(observations) + 3.5f / observations;

        // The common level is a mean in which no outlier counts for more than a little.
        float level = tile.mean(measured);
        for (int round = 0; round < kClippingRounds; ++round) {
            level = mean_of([&](int slot) { return smaller(measured[slot], (outlier + 1) * level); });
        }
        level += 1e-30f;

        // Each shape is kept as far as it stands above chance.
        Reals deviation;
        for (int slot = 0; slot < kSlots; ++slot)
            deviation[slot] = smaller(measured[slot] / level, outlier + 1) - 1;
        Reals logarithm{};
        for (const Reals& shape : shapes) {
            const float factor = mean_of([&](int slot) { return shape[slot] * deviation[slot]; });
            const float chance = 4 / (observations * tile.count);
            const float kept = factor * larger(1 - chance / (factor * factor + 1e-30f), 0);
            for (int slot = 0; slot < kSlots; ++slot) logarithm[slot] += kept * shape[slot];
        }

        Reals noise;
        for (int slot = 0; slot < kSlots; ++slot) noise[slot] = fast_exp(logarithm[slot]);
        level /= tile.mean(noise);
        for (int slot = 0; slot < kSlots; ++slot) {
            const float common = level * noise[slot];
            const float believed = measured[slot] > outlier * common ? measured[slot] : common;
            noise[slot] = larger(believed, kLeastNoise);
        }
        return noise;
    });
}

}  // namespace pacd::wlan
