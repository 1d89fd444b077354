// SPDX-License-Identifier: GPL-3.0-or-later
// Which instruction set the kernels use. One binary holds them all, unless it was built for one.
#pragma once

#include <string>
#include <vector>

namespace pacd::simd {

enum class Target { kPortable, kSse4, kAvx2, kAvx512, kNeon };

// "portable", "sse4", "avx2", "avx512" or "neon".
std::string name(Target target);

// The targets that this CPU runs, best first.
std::vector<Target> runnable();

// Those of them that this build holds.
std::vector<Target> supported();

// The target in use: at first the one that the environment variable PACD_SIMD names, or else the best.
Target current();

// Switches every thread to a target. Throws std::invalid_argument if none of that name is supported.
void select(const std::string& target_name);

}  // namespace pacd::simd
