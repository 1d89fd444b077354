// SPDX-License-Identifier: GPL-3.0-or-later
// Loops whose index is a compile-time constant, so that arrays of vectors stay in registers.
#if defined(PACD_SIMD_UNROLLED_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_SIMD_UNROLLED_INL_H_
#undef PACD_SIMD_UNROLLED_INL_H_
#else
#define PACD_SIMD_UNROLLED_INL_H_
#endif

#include <hwy/highway.h>

#include <utility>

#define PACD_INLINE_LAMBDA __attribute__((always_inline)) HWY_ATTR

HWY_BEFORE_NAMESPACE();
namespace pacd::simd::HWY_NAMESPACE {

template <typename Body, unsigned... kIndices>
HWY_INLINE void unrolled(Body body, std::integer_sequence<unsigned, kIndices...>) {
    (body(std::integral_constant<unsigned, kIndices>()), ...);
}

// Calls `body` with each index below kCount.
template <unsigned kCount, typename Body>
HWY_INLINE void unrolled(Body body) {
    unrolled(body, std::make_integer_sequence<unsigned, kCount>());
}

// Has the compiler hold a vector in one register at this point. It emits nothing.
template <typename Vector>
HWY_INLINE void keep_in_register([[maybe_unused]] Vector& vector) {
#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3
    asm("" : "+v"(vector.raw));
#endif
}

}  // namespace pacd::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
