// SPDX-License-Identifier: GPL-3.0-or-later
// How strongly the soft bits speak for a candidate, and against a neighbour of it.
//
// A coded bit's agreement a is its LLR, positive where it agrees with the candidate. Its evidence is
//
//     e = s a + bonus
//
// for a tilt s from 0 to 1. The bonus is such that exp(e) has a mean of 1 if the other bit was sent. So if a
// neighbour was sent, the evidence on the bits where it differs adds up to t or more with a probability under
// exp(-t). That is Chernoff's bound. With s = 1 there is no bonus; a smaller s suits a more distant
// neighbour.
//
// Where all bits are equally reliable, they share one bonus. Under fading or QAM a neighbour may differ in
// the weak bits alone, so each bit gets the bonus that follows from its own size. That always holds, but
// needs about 1 dB more:
//
//     ln cosh(a / 2) - ln cosh((s - 1/2) a)
//
// Between the two lie peers: bits that came over the same channel, such as one place in the constellation on
// one carrier. They share a bonus among themselves, which holds as well and needs next to nothing more.
#pragma once

#include <gnuradio/pacd/assist.h>

namespace pacd::assist {

// In white noise this is 4.24 standard deviations, or a probability of 1e-5. The rest of 1e-4 is left for
// LLRs that are a little too sure, and for a neighbour that a search misses.
constexpr float kEnoughEvidence = 9;

// The tilt under which the searches rank differences. It is near the best for the nearest neighbours.
constexpr float kSearchTilt = 0.5f;

// Turns agreement into evidence, for one candidate on one transmission.
class Evidence {
 public:
    // `agreement` has a value for each of the frame's coded bits, and 0 where one was not received.
    // `peers` is as in `Frame`.
    explicit Evidence(const Llrs& agreement, const std::function<Places()>& peers = {});

    // Returns the evidence of each of these agreements.
    Llrs of_each(const Llrs& agreement, float tilt) const;

    // The same for the whole frame's agreement, in which peers share their bonus.
    Llrs of_frame(const Llrs& agreement, float tilt) const;

    // Returns whether a neighbour is ruled out, given the agreement on each coded bit where it differs. The
    // bound holds for every tilt, so the best one counts.
    bool rules_out(const Llrs& agreement) const;

    // Whether the candidate meets clearly more errors than LLRs of this size allow.
    bool shows_excess_errors() const { return scale_ < 1; }

    // Returns an agreement above which a bit has more than this evidence under kSearchTilt.
    float agreement_for(float evidence) const;

 private:
    float shared_bonus(float tilt) const;
    Llrs own_bonuses(const Llrs& agreement, float tilt) const;
    Llrs with_bonuses(const Llrs& agreement, Llrs bonuses, float tilt) const;

    Llrs received_;     // The frame's agreement, without the bits that were not received.
    float scale_;       // 1, or less if the candidate meets clearly more errors than LLRs of this size allow.
    float unevenness_;  // From 0 for the shared bonus, up to 1 for each bit's own.
    Places peers_;
    mutable std::vector<std::pair<float, float>> shared_bonuses_;  // Each tilt used so far, and its bonus.
};

// Returns the most by which any stretch of soft bits favours bits drawn at random over the candidate, as a
// log likelihood ratio. For the frame that was sent it passes t with a probability under size * exp(-t).
float contradiction(const Llrs& agreement);

}  // namespace pacd::assist
