// SPDX-License-Identifier: GPL-3.0-or-later
// How well soft bits fit a guess.
#pragma once

#include <gnuradio/pacd/assist.h>

namespace pacd::assist {

// tanh(LLR / 2), the expected value of a bit's symbol.
void soften(const float* llr, std::size_t count, float* soft);

// The first `count` values, each negated where `flips` has a 1.
Llrs flipped(const float* values, const Bits& flips, std::size_t count);

// Scores one guess under every seed at once. A seed flips each bit by a parity of its own bits, so the scores
// are the Walsh-Hadamard transform of the evidence for each parity.
class SeedTally {
 public:
    void add(const float* heard, const float* expected, const std::uint8_t* masks, std::size_t count);
    SeedScores scores() const;

 private:
    SeedScores by_mask_{};  // Half the log likelihood ratio against a flip.
    float common_ = 0;      // What holds under every seed.
};

// The most by which any stretch of soft bits favours bits drawn at random over the frame that `agreement`
// stands for, as a log likelihood ratio. For the frame that was sent it passes t with a probability under
// size * exp(-t).
float contradiction(const Llrs& agreement);

// Applies the generators 133 and 171 to a sequence that has six values before its start.
template <typename T, typename Add>
void convolve(const T* __restrict input, std::size_t steps, T* __restrict coded, Add add) {
    for (std::size_t step = 0; step < steps; ++step) {
        const T* now = input + step;
        const T both = add(add(now[0], now[-2]), add(now[-3], now[-6]));
        coded[2 * step] = add(both, now[-5]);
        coded[2 * step + 1] = add(both, now[-1]);
    }
}

}  // namespace pacd::assist
