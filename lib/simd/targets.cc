// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"

#include <hwy/targets.h>

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <stdexcept>

namespace pacd::simd {
namespace {

bool is_built(Target target) {
    constexpr std::int64_t kHighwayTargets[] = {HWY_TARGETS, HWY_SSE4, HWY_AVX2, HWY_AVX3, HWY_NEON};
    return (kHighwayTargets[static_cast<int>(target)] & HWY_TARGETS) != 0;
}

// `origin` starts the error's message.
Target find(const std::string& target_name, const std::string& origin) {
    std::string choices;
    for (Target target : supported()) {
        if (name(target) == target_name) return target;
        if (!choices.empty()) choices += ", ";
        choices += name(target);
    }
    for (Target target : runnable()) {
        if (name(target) != target_name) continue;
        throw std::invalid_argument(origin + "this build leaves out the SIMD target '" + target_name +
                                    "'; `scripts/setup simd` builds them all");
    }
    throw std::invalid_argument(origin + "this CPU has no SIMD target '" + target_name + "'; choose from " +
                                choices);
}

Target initial_target() {
    const char* wanted = std::getenv("PACD_SIMD");
    if (wanted && *wanted) return find(wanted, "PACD_SIMD: ");
    return supported().front();
}

std::atomic<Target>& chosen() {
    static std::atomic<Target> target{initial_target()};
    return target;
}

}  // namespace

std::string name(Target target) {
    constexpr const char* kNames[] = {"portable", "sse4", "avx2", "avx512", "neon"};
    return kNames[static_cast<int>(target)];
}

std::vector<Target> runnable() {
    std::vector<Target> targets;
#if HWY_ARCH_X86
    // These are the features of Highway's targets. Its own test lies in a library that takes 2 ms to load.
    __builtin_cpu_init();
    const bool has_sse4 =
        __builtin_cpu_supports("sse4.2") && __builtin_cpu_supports("pclmul") && __builtin_cpu_supports("aes");
    const bool has_avx2 = has_sse4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                          __builtin_cpu_supports("bmi2");
    const bool has_avx512 = has_avx2 && __builtin_cpu_supports("avx512vl") &&
                            __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw");
    if (has_avx512) targets.push_back(Target::kAvx512);
    if (has_avx2) targets.push_back(Target::kAvx2);
    if (has_sse4) targets.push_back(Target::kSse4);
#endif
    // Every 64-bit ARM has NEON. Highway would also ask for AES, which a Raspberry Pi lacks and no kernel
    // uses.
    if (HWY_TARGETS & HWY_NEON) targets.push_back(Target::kNeon);
    targets.push_back(Target::kPortable);
    return targets;
}

std::vector<Target> supported() {
    std::vector<Target> targets;
    for (const Target target : runnable()) {
        if (is_built(target)) targets.push_back(target);
    }
    return targets;
}

Target current() { return chosen().load(std::memory_order_relaxed); }

void select(const std::string& target_name) { chosen() = find(target_name, ""); }

}  // namespace pacd::simd
