// SPDX-License-Identifier: GPL-3.0-or-later
// Filters with many taps, of which few matter. Sparse Bayesian learning finds out which.
//
// A tap's prior variance is the product of its input's share and of the power at its delay. Both are learned
// from the samples. So the fit takes up few dimensions, and leaves other signals in the samples nearly whole.
#pragma once

#include "rx/cholesky.h"
#include "rx/sections.h"

namespace pacd::rx {

class SparseFilter {
 public:
    // Output k, of `count`, is the sum over the inputs of tap t times input[k + (taps - 1 - t) * stride], so
    // the inputs' length gives the number of taps. At first only the first input, the plain one, has a share.
    // Its output is expected at a level of 1.
    SparseFilter(Rows inputs, int count, int stride);

    // How well each tap of the plain input matches `length` of the received samples, from `first` on.
    std::vector<Complex> plain_matches(const Complex* received, int first, int length) const;

    // Gives each input its share, and spreads the power of each delay over those within `reach` taps.
    void widen(const std::vector<double>& shares, int reach);

    // Fits the taps and their prior, and returns the output. `noise` is the power that no filter explains.
    std::vector<Complex> fit(const std::vector<Complex>& received, double noise);

 private:
    // What a tap sees. The taps of each input follow one another.
    const Complex* delayed(int tap) const {
        return &inputs_[tap / taps_][(taps_ - 1 - tap % taps_) * stride_];
    }
    double variance(int tap) const { return shares_[tap / taps_] * profile_[tap % taps_]; }
    std::vector<int> taps_that_matter(double noise) const;
    Cholesky equations_of(const std::vector<int>& chosen, double noise) const;
    // Updates the prior from the posterior of the chosen taps.
    void learn(const std::vector<int>& chosen, const std::vector<Precise>& values,
               const std::vector<double>& posterior_variances);

    Rows inputs_;
    int count_;
    int stride_;
    int taps_;  // Of each input.
    HermitianMatrix products_;
    std::vector<double> shares_;   // For each input.
    std::vector<double> profile_;  // For each delay.
};

}  // namespace pacd::rx
