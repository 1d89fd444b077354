// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/sparse_filter.h"

#include <algorithm>
#include <cmath>

#include "rx/filters.h"
#include "sorting/ranking.h"

namespace pacd::rx {
namespace {

// The work grows with the cube of the taps that are fitted. So only the likeliest are.
constexpr int kMostTapsForEachDelay = 4;
constexpr int kMostTaps = 300;
// The products of the taps are sums of floats, and no more exact than this share.
constexpr double kRounding = 1e-5;

// MacKay's rule for a group of taps: their variances are right when their values, each over its variance, add
// up to the number of dimensions that the samples decide.
struct GroupOfTaps {
    double energy = 0;
    double dimensions = 0;

    // The factor for their variances. It stays near 1 where the samples decide next to nothing.
    double correction() const {
        constexpr double kInertia = 0.05;
        return (energy + kInertia) / (dimensions + kInertia);
    }
};

}  // namespace

SparseFilter::SparseFilter(Rows inputs, int count, int stride)
    : inputs_(std::move(inputs)),
      count_(count),
      stride_(stride),
      taps_((inputs_[0].size() - count) / stride + 1),
      products_(products_of_taps(pointers_to(inputs_), taps_, stride, count)),
      shares_(inputs_.size()),
      profile_(taps_, count / (taps_ * products_(0, 0).real() + 1e-9)) {
    shares_[0] = 1;
}

std::vector<Complex> SparseFilter::plain_matches(const Complex* received, int first, int length) const {
    std::vector<Complex> matches;
    for (int tap = 0; tap < taps_; ++tap)
        matches.push_back(correlate(received + first, delayed(tap) + first, length));
    return matches;
}

void SparseFilter::widen(const std::vector<double>& shares, int reach) {
    std::vector<double> spread(taps_);
    for (int delay = 0; delay < taps_; ++delay) {
        for (int other = 0; other < taps_; ++other) {
            const double distance = double(delay - other) / reach;
            spread[delay] += shares_[0] * profile_[other] * std::exp(-distance * distance) / reach;
        }
    }
    profile_ = spread;
    shares_ = shares;
}

std::vector<Complex> SparseFilter::fit(const std::vector<Complex>& received, double noise) {
    const std::vector<int> chosen = taps_that_matter(noise);
    std::vector<Precise> matches;
    for (const int tap : chosen) matches.push_back(correlate(received.data(), delayed(tap), count_));
    const Cholesky equations = equations_of(chosen, noise);
    const std::vector<Precise> values = equations.solve(std::move(matches));
    std::vector<double> posterior_variances = equations.diagonal_of_inverse();
    for (double& each : posterior_variances) each *= noise;
    learn(chosen, values, posterior_variances);

    std::vector<Complex> output(count_);
    for (std::size_t i = 0; i < chosen.size(); ++i) {
        const Complex value(values[i]);
        add_filtered(delayed(chosen[i]), &value, /*tap_count=*/1, output.data(), count_);
    }
    return output;
}

std::vector<int> SparseFilter::taps_that_matter(double noise) const {
    const auto energy = [&](int tap) { return variance(tap) * products_(tap, tap).real(); };
    std::vector<int> chosen;
    for (int tap = 0; tap < products_.size(); ++tap) {
        if (energy(tap) > noise) chosen.push_back(tap);
    }
    sort_descending(chosen, energy);
    chosen.resize(std::min({int(chosen.size()), kMostTapsForEachDelay * taps_, kMostTaps}));
    std::sort(chosen.begin(), chosen.end());
    return chosen;
}

Cholesky SparseFilter::equations_of(const std::vector<int>& chosen, double noise) const {
    HermitianMatrix matrix(chosen.size());
    for (int row = 0; row < matrix.size(); ++row) {
        for (int place = 0; place <= row; ++place) matrix(row, place) = products_(chosen[row], chosen[place]);
        matrix(row, row) += noise / variance(chosen[row]) + kRounding * matrix(row, row).real();
    }
    return Cholesky(std::move(matrix));
}

void SparseFilter::learn(const std::vector<int>& chosen, const std::vector<Precise>& values,
                         const std::vector<double>& posterior_variances) {
    std::vector<GroupOfTaps> by_input(shares_.size());
    std::vector<GroupOfTaps> by_delay(taps_);
    GroupOfTaps all;
    for (std::size_t i = 0; i < chosen.size(); ++i) {
        const int tap = chosen[i];
        for (GroupOfTaps* group : {&by_input[tap / taps_], &by_delay[tap % taps_], &all}) {
            group->energy += norm(values[i]) / variance(tap);
            group->dimensions += 1 - posterior_variances[i] / variance(tap);
        }
    }
    // A change that all the taps ask for is made once, in the profile.
    for (std::size_t input = 0; input < shares_.size(); ++input)
        shares_[input] *= by_input[input].correction() / all.correction();
    for (int delay = 0; delay < taps_; ++delay) profile_[delay] *= by_delay[delay].correction();
}

}  // namespace pacd::rx
