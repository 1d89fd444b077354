// How well soft bits of the 802.11a mother code fit a guess. Scores are natural logarithms of the
// likelihood of the guess over that of coded bits drawn at random.
#pragma once

#include <array>
#include <cstddef>

namespace pacd::evidence {

// Indexed by the scrambler seed. Entry 0 is the sequence of zeros, by which two equal seeds differ.
using SeedScores = std::array<float, 128>;

// A soft bit is tanh(LLR / 2). `heard` has two for each of `steps` data bits, and `expected` has two
// for the same frame unscrambled. The six tail bits from `tail` on are not scrambled.
SeedScores score_seeds(const float* heard, const float* expected, std::size_t steps, std::size_t tail);

// The soft coded bits that independent soft data bits imply: two for each of `steps`.
void encode_softly(const float* data, std::size_t steps, float* coded);

// The score of all frames together, each weighted by its prior: the forward half of BCJR. `llr` has
// two values for each of `steps` priors. The encoder starts in state 0 and may end in any.
double score_prior(const float* llr, const float* prior, std::size_t steps);

}  // namespace pacd::evidence
