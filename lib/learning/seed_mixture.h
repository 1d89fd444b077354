// SPDX-License-Identifier: GPL-3.0-or-later
// The weights of the schemes by which a transmitter may choose its scrambler seeds. knowledge/seeds.py has
// the schemes themselves.
#pragma once

#include <vector>

namespace pacd::learning {

constexpr int kSeedCount = 127;

// The seeds that a scheme allows: `count` in a row from `first`, where 1 follows 127. A scheme that cannot
// tell allows none.
struct SeedRun {
    int first;
    int count;

    bool holds(int seed) const { return ((seed - first) % kSeedCount + kSeedCount) % kSeedCount < count; }
};

// `runs` always has one for each scheme, and at least one of them allows every seed.
class SeedMixture {
 public:
    explicit SeedMixture(const std::vector<double>& initial_weights);

    const std::vector<double>& weights() const { return weights_; }

    // Takes one step of online expectation maximisation. A scheme that could not tell keeps its weight.
    void observe(const std::vector<SeedRun>& runs, int seed);

    // Writes the log probabilities of the seeds 1 to 127.
    void predict(const std::vector<SeedRun>& runs, float* log_prior) const;

 private:
    // The probability that each scheme is at work and gives one particular seed of its run.
    std::vector<double> shares_of_a_seed(const std::vector<SeedRun>& runs) const;

    std::vector<double> weights_;
    std::vector<double> floors_;  // These are added to the weights, so that no scheme dies out.
    int updates_ = 0;
};

}  // namespace pacd::learning
