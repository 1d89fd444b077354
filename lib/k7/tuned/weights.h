// SPDX-License-Identifier: GPL-3.0-or-later
// A frame as the tuned kernels see it.
//
// After each six steps, a segment, a state's position is just the six newest bits. So priors need enter, and
// posteriors leave, only at the boundaries:
//
//     boundary   0             1             2     ...    last
//     bits       (six zeros)   0 to 5        6 to 11      (six zeros)
//     segment          0             1            ...
//
// The frame is padded with certain zeros and LLRs of 0 to fill its segments, so its ends need no code of
// their own.
#pragma once

#include "k7/trellis.h"
#include "simd/scratch.h"

namespace pacd::k7 {

// Shorter frames do not fill a vector of floats, and go to the plain decoders.
constexpr std::size_t kShortestTunedFrame = 16;

// Each soft value has two weights: that of a 0 and that of a 1.
constexpr std::size_t kWeightsPerStep = 4;
constexpr std::size_t kWeightsPerSegment = kWeightsPerStep * kSlots;
constexpr std::size_t kWeightsPerBoundary = 2 * kSlots;

constexpr std::size_t round_up(std::size_t count, std::size_t unit) {
    return (count + unit - 1) / unit * unit;
}

constexpr std::size_t boundaries_of(std::size_t n) { return round_up(n, kSlots) / kSlots + 2; }

// A frame's inputs in the form of one arithmetic: all segments' weights, and then all boundaries' priors.
// There is a spare segment at either end, for the passes to run into.
template <typename T>
class Weights {
 public:
    explicit Weights(std::size_t n)
        : n_(n),
          boundaries_(boundaries_of(n)),
          values_((boundaries_ + 1) * (kWeightsPerSegment + kWeightsPerBoundary)) {}

    std::size_t boundaries() const { return boundaries_; }
    T* segment_before(std::size_t boundary) const { return values_.at(boundary * kWeightsPerSegment); }
    T* segment_after(std::size_t boundary) const { return segment_before(boundary + 1); }
    T* priors_at(std::size_t boundary) const {
        return segment_before(boundaries_ + 1) + boundary * kWeightsPerBoundary;
    }

    // Fills all that the frame does not: with `neutral`, and with the weights of a certain zero.
    void pad(T neutral, T certain_zero, T impossible_one, std::size_t priors_given) const {
        std::fill(segment_before(0), segment_after(0), neutral);
        std::fill(segment_after(0) + 2 * coded_length(n_), priors_at(0), neutral);
        std::fill(priors_at(1) + 2 * priors_given, priors_at(1) + 2 * n_, neutral);
        const auto make_certain = [=](T* pair, T* end) {
            for (; pair < end; pair += 2) {
                pair[0] = certain_zero;
                pair[1] = impossible_one;
            }
        };
        make_certain(priors_at(0), priors_at(1));
        make_certain(priors_at(1) + 2 * n_, priors_at(boundaries_ + 1));
    }

 private:
    std::size_t n_;
    std::size_t boundaries_;
    simd::Scratch<T> values_;
};

}  // namespace pacd::k7
