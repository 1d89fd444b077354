// SPDX-License-Identifier: GPL-3.0-or-later
// List Viterbi decoding of the K=7 code: paths are tried in order of likelihood until one passes a check.
#pragma once

#include <gnuradio/pacd/k7.h>

namespace pacd::k7 {

constexpr std::size_t kMaxListSize = 1 << 20;
constexpr std::size_t kMaxListFrameBits = 500'000;  // A failed frame takes 256 bytes a bit.

// A search gives up once it has walked this many trellis steps for each path of the list, beyond one forward
// pass. It takes a contrived input to get there.
constexpr std::size_t kEffortPerPath = 1024;

// Up to 32 parity checks, such as a CRC's. They hold when the XOR of `words[i]` over all set bits i is
// `target`.
struct ParityChecks {
    const std::uint32_t* words;
    std::uint32_t target;
};

struct ListOutcome {
    bool found;
    std::size_t candidates;  // Paths that were checked, the accepted one included.
    // The best path's cost, which is minus the logarithm of its probability, if a second was looked for.
    float surprise = 0;
};

// Writes the first of the `list_size` most likely paths that passes, or else the most likely of all.
// Paths that contradict a certain prior are no candidates.
ListOutcome list_viterbi(const float* llr, const float* prior, std::size_t n, ParityChecks checks,
                         std::size_t list_size, std::uint8_t* bits);

// The same for a frame whose best path is expected to fail. It stops before a path whose probability is under
// exp(-cost_limit), which needs LLRs at their true scale. If the limit is finite, the LLRs may be rounded as
// `viterbi` rounds them, and paths whose probabilities differ by a few percent may swap places.
ListOutcome list_search(const float* llr, const float* prior, std::size_t n, ParityChecks checks,
                        std::size_t list_size, float cost_limit, std::uint8_t* bits);

// Writes up to `count` paths of n bits, the most likely first, and returns how many.
std::size_t list_paths(const float* llr, const float* prior, std::size_t n, std::size_t count,
                       std::uint8_t* bits);

}  // namespace pacd::k7
