// SPDX-License-Identifier: GPL-3.0-or-later
// How LLRs become the numbers in a lane.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace pacd::iterative {

// The largest belief that comes in. It outweighs all the messages that a bit can get.
constexpr float kBeliefLimit = 16383;

template <typename T>
constexpr float kLimit = sizeof(T) == 1 ? 127 : kBeliefLimit;

// NaN counts as nothing, and a certain prior prevails over a certain channel.
inline float add_llrs(float prior, float llr) {
    if (std::isinf(prior) || std::isnan(llr)) return prior;
    return std::isnan(prior) ? llr : prior + llr;
}

enum class Scaling {
    kOnlyDown,    // For the exact algorithms, which need true LLRs: from four times the target, where they
                  // equal max-log.
    kPowerOfTwo,  // To between the target and twice that.
    kFine,        // To about the target, for 8 bits, which have none to spare.
};

// The factor that brings the lower quartile of a word's magnitudes to `target`, so that integers serve input
// of any scale. A quartile is not misled by a majority of huge values.
inline float input_gain(const float* llr, std::size_t length, float target, Scaling scaling) {
    constexpr int kBias = 127, kNotFinite = 255;
    std::array<unsigned, 256> by_exponent{};
    unsigned usable = 0, lowest = kNotFinite;                 // Less one, so that zeros wrap around.
    const std::size_t stride = (length + 384) / 768 * 6 + 1;  // Prime to the period of a turbo code's word.
    for (std::size_t first = 0; first < stride && usable < 64; ++first) {
        for (std::size_t position = first; position < length; position += stride) {
            std::uint32_t bits;
            std::memcpy(&bits, llr + position, sizeof bits);
            const int exponent = bits >> 23 & 0xFF;
            ++by_exponent[exponent];
            lowest = std::min(lowest, exponent - 1u);
            usable += exponent != 0 && exponent != kNotFinite;
        }
    }
    int quartile = usable ? lowest + 1 : kBias;
    unsigned below = 0;
    while (usable && 4 * (below += by_exponent[quartile]) < usable) ++quartile;
    const float gain = std::ldexp(target, std::clamp(kBias - quartile, -110, 110));
    if (scaling == Scaling::kFine && usable)
        return gain / (2 - (below - usable / 4.0f) / by_exponent[quartile]);
    return scaling == Scaling::kOnlyDown ? std::min(1.0f, 4 * gain) : gain;
}

template <typename T>
constexpr Scaling kScaling = sizeof(T) == 1   ? Scaling::kFine
                             : sizeof(T) == 2 ? Scaling::kPowerOfTwo
                                              : Scaling::kOnlyDown;

}  // namespace pacd::iterative
