// SPDX-License-Identifier: GPL-3.0-or-later
// Plain loops at SIMD speed. `vectorised([&] { ... })` compiles its body, and all that the body calls in the
// same file, once for each instruction set, and runs the one that is in use. So one readable loop is both the
// portable path and the fast one. On ARM the baseline has NEON already.
#pragma once

#include "simd/choose.h"

namespace pacd::simd {

template <typename Body>
[[gnu::flatten]] auto with_baseline(Body body) {
    return body();
}

#if defined(__x86_64__)
template <typename Body>
[[gnu::target("avx2,fma"), gnu::flatten]] auto with_avx2(Body body) {
    return body();
}

template <typename Body>
[[gnu::target("avx512f,avx512vl,avx512dq,avx512bw,fma"), gnu::flatten]] auto with_avx512(Body body) {
    return body();
}
#endif

// A build for one target has this as its portable path. It is slow, but quick to compile.
template <typename Body>
[[gnu::cold]] auto unvectorised(Body body) {
    return body();
}

template <typename Body>
auto vectorised(Body body) {
#if defined(PACD_ONLY_AVX512)
    return (current() == Target::kAvx512 ? &with_avx512<Body> : &unvectorised<Body>)(body);
#elif defined(PACD_ONLY_AVX2)
    return (current() == Target::kAvx2 ? &with_avx2<Body> : &unvectorised<Body>)(body);
#elif defined(__x86_64__)
    const auto baseline = &with_baseline<Body>;
    return choose(baseline, baseline, &with_avx2<Body>, &with_avx512<Body>, baseline)(body);
#else
    return with_baseline(body);
#endif
}

}  // namespace pacd::simd
