// SPDX-License-Identifier: GPL-3.0-or-later
// Run-time choice between a kernel's Highway versions and its plain C++ twin.
//
// Highway's own fallback has one lane under GCC 12, so a kernel brings a portable twin instead:
//
//     #include "simd/dispatch.h"  // Before any Highway header.
//     #undef HWY_TARGET_INCLUDE
//     #define HWY_TARGET_INCLUDE "folder/this_file.cc"
//     #include <hwy/foreach_target.h>
//     #include <hwy/highway.h>
//
//     #if PACD_SIMD_PASS
//     HWY_BEFORE_NAMESPACE();
//     namespace pacd::HWY_NAMESPACE { void scale(float* values, std::size_t n) { ... } }
//     HWY_AFTER_NAMESPACE();
//     #endif
//
//     #if HWY_ONCE
//     namespace pacd {
//     void scale(float* values, std::size_t n) { PACD_DISPATCH(scale, plain_scale)(values, n); }
//     }
//     #endif
#pragma once

#define HWY_COMPILE_ALL_ATTAINABLE
#define HWY_DISABLED_TARGETS ~(PACD_SIMD_TARGETS | HWY_EMU128 | HWY_SCALAR)

// CMake's PACD_SIMD_TARGET can narrow a build to one target.
#if defined(PACD_ONLY_AVX512)
#define PACD_SIMD_TARGETS HWY_AVX3
#elif defined(PACD_ONLY_AVX2)
#define PACD_SIMD_TARGETS HWY_AVX2
#else
#define PACD_SIMD_TARGETS (HWY_SSE4 | HWY_AVX2 | HWY_AVX3 | HWY_NEON)
#endif

#include "simd/choose.h"

// Whether this pass over the file compiles for a real vector unit.
#define PACD_SIMD_PASS ((HWY_TARGET & PACD_SIMD_TARGETS) != 0)

// The version of `kernel` for the current target, or `portable`, a function of the same type.
#define PACD_DISPATCH(kernel, portable)                                                                    \
    ::pacd::simd::choose<decltype(&portable)>(&portable, HWY_CHOOSE_SSE4(kernel), HWY_CHOOSE_AVX2(kernel), \
                                              HWY_CHOOSE_AVX3(kernel), HWY_CHOOSE_NEON(kernel))
