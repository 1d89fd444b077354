// The trellis of the K=7 code, and the costs of its branches.
//
// A state is the last six data bits, the newest in bit 0. Butterfly j joins states j and j + 32 to states 2j
// and 2j + 1. Both generators tap the newest and the oldest bit, so its straight branches (j to 2j, j + 32 to
// 2j + 1) send one pair of coded bits, and its crossed branches send the complement.
#pragma once

#include <gnuradio/pacd/k7.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace pacd::k7 {

constexpr unsigned kStates = 64;
constexpr unsigned kButterflies = kStates / 2;
constexpr float kInfinity = std::numeric_limits<float>::infinity();

// The coded pair, first bit in bit 0, for the last seven data bits. The masks are 133 and 171 reversed.
constexpr unsigned label(unsigned history) {
    return __builtin_parity(history & 0155) | __builtin_parity(history & 0117) << 1;
}

// Far beyond any real LLR, yet a path can add up hundreds without overflow.
constexpr float kLargestLlr = 1e36f;

// Channel values stay finite, so that some path always survives them.
inline float channel_value(float llr) {
    return std::isnan(llr) ? 0 : std::clamp(llr, -kLargestLlr, kLargestLlr);
}

inline float prior_value(float prior) { return std::isinf(prior) ? prior : channel_value(prior); }

// One step's soft inputs.
struct Step {
    float first, second, prior;
};

struct Frame {
    const float* llr;
    const float* prior;
    std::size_t n;

    std::size_t steps() const { return n + kTailBits; }

    Step step(std::size_t t) const {
        const float known = t >= n ? kInfinity : prior ? prior_value(prior[t]) : 0;
        return {channel_value(llr[2 * t]), channel_value(llr[2 * t + 1]), known};
    }
};

// A bit that agrees with its LLR costs nothing, so one huge LLR never drowns the small ones on a likely path.
inline float cost(float llr, unsigned bit) { return std::max(bit ? llr : -llr, 0.0f); }

}  // namespace pacd::k7
