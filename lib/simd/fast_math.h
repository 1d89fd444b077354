// SPDX-License-Identifier: GPL-3.0-or-later
// Stand-ins for the functions of <cmath>, which do not vectorise.
#pragma once

#include <cstdint>
#include <cstring>

#include "simd/vectorised.h"

namespace pacd::simd {

template <typename To, typename From>
To same_bits(From value) {
    To result;
    std::memcpy(&result, &value, sizeof result);
    return result;
}

inline int nearest(float value) { return static_cast<int>(value + __builtin_copysignf(0.5f, value)); }

// For |x| < 87, good to 1e-4 of the result.
inline float fast_exp(float x) {
    constexpr int kBias = 127;  // That of a float's exponent. It also makes truncation round.
    const int exponent = x * 1.442695f + (kBias + 0.5f);
    const float rest = x - (exponent - kBias) * 0.6931472f;
    const float series = 1 + rest * (1 + rest * (0.5f + rest * (0.1679f + rest * 0.0419f)));
    return series * same_bits<float>(exponent << 23);
}

// For normal positive x, good to 1e-4.
inline float fast_log(float x) {
    constexpr std::int32_t kRootHalf = 0x3f3504f3;
    const std::int32_t offset = same_bits<std::int32_t>(x) - kRootHalf;
    const float mantissa = same_bits<float>((offset & 0x7fffff) + kRootHalf);
    const float ratio = (mantissa - 1) / (mantissa + 1);
    return (offset >> 23) * 0.6931472f + ratio * (2 + 0.678f * ratio * ratio);
}

}  // namespace pacd::simd
