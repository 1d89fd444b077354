// SPDX-License-Identifier: GPL-3.0-or-later
#include "iterative/units.h"

#include "simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "iterative/units.cc"
#include <hwy/foreach_target.h>

#include "iterative/arithmetic-inl.h"
#include "simd/vectorised.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

constexpr std::size_t kShortestRun = 64;

#if HWY_TARGET == HWY_AVX2
// Four vectors are packed into one at once, and then NaN and clipping are dealt with on its bytes.
inline bool to_bytes(const float* llr, std::size_t count, float gain, std::int8_t* units) {
    using B = Arithmetic<std::int8_t>;
    constexpr std::int8_t kLargest = kLimit<std::int8_t>;
    constexpr std::int8_t kUnknown = -128;  // What NaN is converted and packed to.
    auto largest = B::constant(0);
    for_each_run(count, B::kLanes, [&](std::size_t at) PACD_INLINE_LAMBDA {
        const auto rounded = [&](int vector) PACD_INLINE_LAMBDA {
            const __m256 scaled = _mm256_mul_ps(_mm256_loadu_ps(llr + at + 8 * vector), _mm256_set1_ps(gain));
            // These pass on a NaN in their second operand.
            const __m256 not_above = _mm256_min_ps(_mm256_set1_ps(kLargest), scaled);
            return _mm256_cvtps_epi32(_mm256_max_ps(_mm256_set1_ps(-kLargest), not_above));
        };
        const __m256i packed = _mm256_packs_epi16(_mm256_packs_epi32(rounded(0), rounded(1)),
                                                  _mm256_packs_epi32(rounded(2), rounded(3)));
        // A pack takes turns between its operands by 128-bit parts.
        const __m256i in_order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
        const B::Vector bytes{_mm256_permutevar8x32_epi32(packed, in_order)};
        const B::Vector known =
            hn::AndNot(hn::VecFromMask(B::Tag(), hn::Eq(bytes, B::constant(kUnknown))), bytes);
        largest = hn::Max(largest, hn::Abs(known));
        hn::StoreU(known, B::Tag(), units + at);
    });
    return !hn::AllFalse(B::Tag(), hn::Eq(largest, B::constant(kLargest)));
}
#endif

// `count` is at least kShortestRun.
template <typename T>
bool to_units(const float* llr, std::size_t count, float gain, T* units) {
#if HWY_TARGET == HWY_AVX2
    if constexpr (sizeof(T) == 1) return to_bytes(llr, count, gain, units);
#endif
    using F = Arithmetic<float>;
    const hn::Rebind<T, F::Tag> narrow;
    auto largest = F::constant(0);
    for_each_run(count, F::kLanes, [&](std::size_t at) PACD_INLINE_LAMBDA {
        const auto scaled = hn::Mul(hn::LoadU(F::Tag(), llr + at), F::constant(gain));
        const auto known = hn::IfThenElseZero(hn::Eq(scaled, scaled), scaled);
        const auto clipped = F::clip(known, kLimit<T>);
        largest = hn::Max(largest, hn::Abs(known));
        if constexpr (std::is_same_v<T, float>) {
            hn::StoreU(clipped, narrow, units + at);
        } else {
            hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(clipped)), narrow, units + at);
        }
    });
    return !hn::AllFalse(F::Tag(), hn::Gt(largest, F::constant(kLimit<T>)));
}

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pacd::iterative {

template <typename T>
bool quantise(const float* llr, std::size_t count, float gain, T* units) {
    constexpr std::size_t kShortestRun = HWY_STATIC_DISPATCH(kShortestRun);
    const auto convert = PACD_DISPATCH(to_units<T>, HWY_STATIC_DISPATCH(to_units<T>));
    if (count >= kShortestRun) return convert(llr, count, gain, units);
    float padded[kShortestRun] = {};
    T converted[kShortestRun];
    std::copy_n(llr, count, padded);
    const bool clipped = convert(padded, kShortestRun, gain, converted);
    std::copy_n(converted, count, units);
    return clipped;
}

template <typename T>
void write_beliefs(const T* beliefs, float unit, Output output) {
    const std::size_t count = output.count;
    if (output.batch.decisions) {
        simd::vectorised([=, bits = output.batch.decisions + output.first] {
            for (std::size_t bit = 0; bit < count; ++bit) bits[bit] = beliefs[bit] < 0 ? 1 : 0;
        });
    } else {
        simd::vectorised([=, llr = output.batch.posterior + output.first] {
            for (std::size_t bit = 0; bit < count; ++bit) llr[bit] = beliefs[bit] * unit;
        });
    }
}

void restore_clipped(const float* given, float limit, Output output) {
    const std::size_t count = output.count;
    if (output.batch.decisions) {
        simd::vectorised([=, bits = output.batch.decisions + output.first] {
            for (std::size_t bit = 0; bit < count; ++bit) {
                bits[bit] = (bits[bit] | (given[bit] < -limit)) & !(given[bit] > limit);
            }
        });
    } else {
        simd::vectorised([=, llr = output.batch.posterior + output.first] {
            for (std::size_t bit = 0; bit < count; ++bit) {
                const float decoded = llr[bit];
                llr[bit] = std::abs(given[bit]) > limit ? given[bit] : decoded;
            }
        });
    }
}

template bool quantise(const float*, std::size_t, float, std::int8_t*);
template bool quantise(const float*, std::size_t, float, std::int16_t*);
template bool quantise(const float*, std::size_t, float, float*);
template void write_beliefs(const std::int8_t*, float, Output);
template void write_beliefs(const std::int16_t*, float, Output);
template void write_beliefs(const float*, float, Output);

}  // namespace pacd::iterative
#endif
