// SPDX-License-Identifier: GPL-3.0-or-later
// Each user has its own timing, window, cyclic shifts, I/Q image, amplifier and oscillator. A variant is the
// user's rebuilt samples, its row, as one of those faults would change them. The model of a user is
//
//     variants  ->  a filter for each  ->  their sum  ->  a wandering phase
//
// That makes thousands of taps, and a plain fit of them would take a weaker burst away too. So each user's
// filter learns which of its taps matter. The users take turns, each against what the others leave.
//
// The legacy preamble is one row for all users. Their phases drift apart, so to it the channel seems to
// change.
#include "rx/uplink_fit.h"

#include <algorithm>
#include <cmath>

#include "rx/distortions.h"
#include "rx/filters.h"
#include "rx/sparse_filter.h"
#include "rx/trend.h"

namespace pacd::rx {
namespace {

using Samples = std::vector<Complex>;

// Times are in samples at 20 MS/s.
constexpr int kStepSamples = 20;  // A phase is followed in steps of a microsecond.
constexpr int kUsualRamp = 5;     // One symbol fades into the next over this time.
// A user may be early or late by 400 ns, and a cyclic shift makes it seem up to 600 ns earlier.
constexpr Delays kUserDelays{/*early=*/21, /*late=*/25};
// A user's edges lie up to about so far from the delays at which its content is strongest.
constexpr int kEdgeReach = 4;
// The edges are learned from the symbols of one stretch, so it is long. The limit on all rows bounds the
// memory.
constexpr int kLongestStretch = 12000;
constexpr int kMostSamplesOfAllRows = 600'000;

// The first rounds fit the plain variant alone, which shows where each user's delays lie.
constexpr int kPlainRounds = 2;
constexpr int kRoundsWithVariants = 6;

// ---- The variants of a row

// The power that is expected of each variant at first, as a share of the plain one's.
constexpr double kShiftedShare = 0.3;
constexpr double kSharpEdgedShare = 0.1;
constexpr double kDriftShare = 1e-2;
constexpr double kImageShare = 1e-3;
constexpr double kCubicShare = 1e-4;

struct Variants {
    Rows rows;
    std::vector<double> shares;

    void add(Samples row, double share) {
        rows.push_back(std::move(row));
        shares.push_back(share);
    }
};

// A term of a channel that changes slowly. The samples are weighted by a ramp if the order is 1, and
// otherwise by so many half periods of a cosine.
Samples drifting(Samples samples, int order) {
    for (std::size_t i = 0; i < samples.size(); ++i) {
        const float time = float(i) / samples.size();
        samples[i] *= order == 1 ? 1 - 2 * time : phasor(kTwoPi / 2 * order * time).real();
    }
    return samples;
}

Variants variants_of(const Section& section, int row, std::int64_t first, int count, int rate_ratio) {
    // The standard's cyclic shifts for further antennas. The filter makes others from them.
    static const std::vector<int> kLegacyAdvances = {2, 4};
    static const std::vector<int> kOwnAdvances = {4, 8, 12};
    const auto shaped = [&](int ramp, int advance) {
        return reshaped(section, row, {ramp, advance * rate_ratio}, first, count);
    };
    const int ramp = kUsualRamp * rate_ratio;
    const Samples plain = shaped(ramp, 0);
    const double plain_power = std::pow(level_of(plain.data(), count), 2) + 1e-9;

    Variants variants;
    variants.add(plain, 1);
    for (const int advance : section.is_legacy ? kLegacyAdvances : kOwnAdvances)
        variants.add(shaped(ramp, advance), kShiftedShare);
    variants.add(shaped(/*ramp=*/1, 0), kSharpEdgedShare);
    variants.add(mirrored(plain), kImageShare);
    if (!section.is_legacy) variants.add(cubed(plain), kCubicShare / (plain_power * plain_power));
    // In the legacy preamble the users drift apart. Later only a user's own clock drifts, and a ramp follows
    // that.
    const int orders = section.is_legacy ? 4 : 1;
    for (int order = 1; order <= orders; ++order)
        variants.add(drifting(plain, order), kDriftShare / (order * order));
    return variants;
}

// How many samples apart a row's taps may lie. A narrow user in a wide burst needs no more than in 20 MHz.
int stride_for(const Samples& row, int rate_ratio) {
    constexpr float kLeastCorrelation = 0.55f;  // Then the row fills at most half the band of that stride.
    const auto correlation_at = [&](int lag) {
        return abs(correlate(&row[lag], row.data(), row.size() - lag));
    };
    int stride = 1;
    while (stride < rate_ratio && correlation_at(stride) > kLeastCorrelation * correlation_at(0)) stride *= 2;
    return stride;
}

// ---- One transmitter within one stretch

class SenderFit {
 public:
    SenderFit(Variants variants, int stride, Reach reach, int rate_ratio)
        : first_(reach.first),
          count_(reach.end - reach.first),
          step_(kStepSamples * rate_ratio),
          edge_reach_(kEdgeReach * rate_ratio / stride),
          shares_(std::move(variants.shares)),
          filter_(std::move(variants.rows), count_, stride),
          phases_((count_ + step_ - 1) / step_),
          steady_(count_) {}

    // Finds the phase roughly, before the filter is known, by how the taps' matches turn from block to block.
    void acquire_phase(const Samples& received) {
        constexpr int kBlockSteps = 50;
        const int block = kBlockSteps * step_;
        Samples earlier;
        float phase = 0;
        for (int first = 0; first + block <= count_; first += block) {
            const Samples matches = filter_.plain_matches(&received[first_], first, block);
            phase += arg(correlate(matches.data(), earlier.data(), earlier.size()));
            std::fill(phases_.begin() + first / step_, phases_.end(), phase);
            earlier = matches;
        }
        turns_ = turns();
    }

    void admit_variants() { filter_.widen(shares_, edge_reach_); }

    // `residual` is what all the transmitters leave of the stretch. It is kept up to date.
    void fit(Samples& residual) {
        Complex* const own = &residual[first_];
        const double noise = std::pow(level_of(own, count_), 2) + 1e-9;
        // With its last model put back, the residual holds this transmitter alone.
        for (int i = 0; i < count_; ++i) own[i] += steady_[i] * turns_[i];
        Samples derotated(count_);
        for (int i = 0; i < count_; ++i) derotated[i] = own[i] * conj(turns_[i]);
        steady_ = filter_.fit(derotated, noise);
        follow_phase(derotated, noise);
        for (int i = 0; i < count_; ++i) own[i] -= steady_[i] * turns_[i];
    }

 private:
    // Measures how far each step is still turned from the filter's output, and smooths the phases that
    // result.
    void follow_phase(const Samples& derotated, float noise) {
        constexpr Trend kPrior{0, 0, /*value_variance=*/1, 0, /*slope_variance=*/1e-5};
        // The smoother chooses among these variances of a step, for linewidths from 3 Hz to 1 kHz.
        static constexpr std::initializer_list<double> kWanders = {2e-5, 2e-4, 1e-3, 6e-3};
        std::vector<Measurement> measured;
        for (int first = 0; first < count_; first += step_) {
            const int index = first / step_;
            const int length = std::min(step_, count_ - first);
            const float energy = correlate(&steady_[first], &steady_[first], length).real();
            const float phase_error = arg(correlate(&derotated[first], &steady_[first], length));
            const float inverse_variance = 2 * energy / noise + 1e-9f;
            measured.push_back({float(index), phases_[index] + phase_error, inverse_variance});
        }
        const Smoothed smoothed = smooth(measured, kPrior, kWanders);
        for (std::size_t index = 0; index < phases_.size(); ++index)
            phases_[index] = smoothed.points[index].value;
        turns_ = turns();
    }

    // A phase holds in the middle of its step, and moves in a straight line to the next.
    Samples turns() const {
        const int last = phases_.size() - 1;
        Samples turns(count_);
        for (int i = 0; i < count_; ++i) {
            const float time = std::clamp<float>((i + 0.5f) / step_ - 0.5f, 0, last);
            const int before = time;
            const float change = phases_[std::min(before + 1, last)] - phases_[before];
            turns[i] = phasor(phases_[before] + (time - before) * change);
        }
        return turns;
    }

    int first_;  // Of its samples, in the stretch.
    int count_;
    int step_;
    int edge_reach_;  // In taps.
    std::vector<double> shares_;
    SparseFilter filter_;
    std::vector<float> phases_;  // One for each step.
    Samples turns_;              // The same for each sample, as factors.
    Samples steady_;             // The filter's output.
};

std::vector<SenderFit> senders_of(const std::vector<Section>& sections, std::int64_t origin, int count,
                                  int rate_ratio, const HasTime& has_time) {
    const Delays delays = uplink_delays(rate_ratio);
    std::vector<SenderFit> senders;
    for (const Section& section : sections) {
        const std::optional<Reach> reach = section.reach(delays, origin, count);
        if (!reach) continue;
        for (std::size_t row = 0; row < section.rows.size() && has_time(); ++row) {
            const int stride = stride_for(section.rows[row], rate_ratio);
            const int history = delays.taps() - stride;
            const std::int64_t first_input = origin + reach->first + delays.early - history;
            const int inputs = reach->end - reach->first + history;
            senders.emplace_back(variants_of(section, row, first_input, inputs, rate_ratio), stride, *reach,
                                 rate_ratio);
        }
    }
    return senders;
}

}  // namespace

Samples fit_uplink(const Samples& received, const std::vector<Section>& sections, std::int64_t origin,
                   int rate_ratio, const HasTime& has_time) {
    std::vector<SenderFit> senders = senders_of(sections, origin, received.size(), rate_ratio, has_time);
    Samples residual = received;
    const auto take_turns = [&](int rounds) {
        for (int round = 0; round < rounds; ++round) {
            for (SenderFit& sender : senders) {
                if (has_time()) sender.fit(residual);
            }
        }
    };
    for (SenderFit& sender : senders) sender.acquire_phase(received);
    take_turns(kPlainRounds);
    for (SenderFit& sender : senders) sender.admit_variants();
    take_turns(kRoundsWithVariants);

    Samples model = received;
    for (std::size_t i = 0; i < model.size(); ++i) model[i] -= residual[i];
    return model;
}

int uplink_stretch_samples(const std::vector<Section>& sections, int rate_ratio) {
    const int rows = sections.back().rows.size();
    return std::min(kLongestStretch * rate_ratio, kMostSamplesOfAllRows / rows);
}

Delays uplink_delays(int rate_ratio) {
    return {kUserDelays.early * rate_ratio, kUserDelays.late * rate_ratio};
}

}  // namespace pacd::rx
