// SPDX-License-Identifier: GPL-3.0-or-later
#include "learning/seed_mixture.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

namespace pacd::learning {
namespace {

constexpr double kFloorShare = 0.03;  // Of a scheme's initial weight.
constexpr int kRememberedFrames = 20;

}  // namespace

SeedMixture::SeedMixture(const std::vector<double>& initial_weights) : weights_(initial_weights) {
    for (const double weight : initial_weights) floors_.push_back(kFloorShare * weight);
}

std::vector<double> SeedMixture::shares_of_a_seed(const std::vector<SeedRun>& runs) const {
    if (runs.size() != weights_.size()) throw std::invalid_argument("give a run of seeds for each scheme");
    double total = 0;
    for (std::size_t scheme = 0; scheme < runs.size(); ++scheme) {
        if (runs[scheme].count > 0) total += weights_[scheme] + floors_[scheme];
    }
    std::vector<double> shares(runs.size());
    for (std::size_t scheme = 0; scheme < runs.size(); ++scheme) {
        if (runs[scheme].count > 0)
            shares[scheme] = (weights_[scheme] + floors_[scheme]) / total / runs[scheme].count;
    }
    return shares;
}

void SeedMixture::observe(const std::vector<SeedRun>& runs, int seed) {
    std::vector<double> credits = shares_of_a_seed(runs);
    double at_stake = 0;
    double total_credit = 0;
    for (std::size_t scheme = 0; scheme < runs.size(); ++scheme) {
        if (runs[scheme].count > 0) at_stake += weights_[scheme];
        if (!runs[scheme].holds(seed)) credits[scheme] = 0;
        total_credit += credits[scheme];
    }

    updates_ = std::min(updates_ + 1, kRememberedFrames - 1);
    const double rate = 1.0 / (1 + updates_);  // The initial weights count as one frame.
    for (std::size_t scheme = 0; scheme < runs.size(); ++scheme) {
        const double target = at_stake * credits[scheme] / total_credit;
        if (runs[scheme].count > 0) weights_[scheme] += rate * (target - weights_[scheme]);
    }
}

void SeedMixture::predict(const std::vector<SeedRun>& runs, float* log_prior) const {
    const std::vector<double> shares = shares_of_a_seed(runs);
    std::array<double, kSeedCount> probabilities{};
    for (std::size_t scheme = 0; scheme < runs.size(); ++scheme) {
        const auto [first, count] = runs[scheme];
        for (int step = 0; step < count; ++step)
            probabilities[unsigned(first - 1 + step) % kSeedCount] += shares[scheme];
    }
    for (int place = 0; place < kSeedCount; ++place) {
        const bool is_as_the_last = place > 0 && probabilities[place] == probabilities[place - 1];
        log_prior[place] = is_as_the_last ? log_prior[place - 1] : std::log(probabilities[place]);
    }
}

}  // namespace pacd::learning
