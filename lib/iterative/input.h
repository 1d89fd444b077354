// SPDX-License-Identifier: GPL-3.0-or-later
// How LLRs become the numbers in a lane, and where a word's results go.
#pragma once

#include <gnuradio/pacd/iterative.h>

#include <cmath>

namespace pacd::iterative {

// The largest belief that comes in. It outweighs all the messages that a bit can get.
constexpr float kBeliefLimit = 16383;

template <typename T>
constexpr float kLimit = sizeof(T) == 1 ? 127 : kBeliefLimit;

// NaN counts as nothing, and a certain prior prevails over a certain channel.
inline float add_llrs(float prior, float llr) {
    if (std::isinf(prior) || std::isnan(llr)) return prior;
    return std::isnan(prior) ? llr : prior + llr;
}

// Writes a word's LLRs with the data bits' priors added, and returns `sums`.
const float* add_priors(const WordShape& shape, const float* llr, const float* prior, float* sums);

// The row of `batch.posterior` for a word after so many iterations.
inline std::size_t posterior_row(const Settings& settings, const Batch& batch, std::size_t word,
                                 unsigned iterations) {
    if (!batch.keep_history) return word;
    return word * settings.iterations + iterations - 1;
}

// How the lower quartile of a word's magnitudes is brought to a target.
enum class Scaling {
    // For the exact algorithms, which need true LLRs: only from over four times the target, where they equal
    // max-log. At high rates a lower quantile counts, so that a faded carrier keeps its true LLRs.
    kOnlyDown,
    // To between the target and twice that.
    kPowerOfTwo,
    // To the target at rate 1/2, and to more at higher rates. That gives a unit the same worth for any word
    // that is near its code's threshold, where it matters. A faded word of a high rate gets more still.
    kByRate,
};

struct Fit {
    Scaling scaling;
    float quartile;
    float least_gain = 0;
    float most_gain_of_true_llrs = INFINITY;  // For kByRate in 8 bits.
};

// The factor from a word's LLRs to a lane's units, so that integers serve input of any scale. A quartile is
// not misled by a majority of huge values.
float input_gain(const float* llr, const WordShape& shape, Fit fit);

}  // namespace pacd::iterative
