// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/short_training.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "rx/ofdm/periods.h"

namespace pacd::wlan {
namespace {

using namespace periods;

constexpr int kPeakRadius = 4;
constexpr int kBlockStarts = kBlockSamples / kPeriodSamples;
static_assert(kPeakRadius + kBlockStarts + kLags < kPeriods);
static_assert((kPeriods - kPeakRadius) * kPeriodSamples <= kBlockSamples + kShortTrainingReach);

// The correlations of a field that starts at one period.
using Lags = std::array<Complex, kLags>;

Lags lags_at(const Correlations& correlations, int start) {
    Lags lags;
    for (int lag = 0; lag < kLags; ++lag) lags[lag] = correlations[start % kRows][lag][start / kRows];
    return lags;
}

// The carrier offsets tried fill a whole turn a period, which is 1.25 MHz.
constexpr int kFineOffsets = 144;
constexpr int kCoarseStep = 6;  // The coherence is measured at only every so many of them.
// An offset and its negative are measured at once. The few past half a turn only fill the vectors.
constexpr int kCoarseOffsets = 16;
static_assert(2 * (kCoarseOffsets - 1) * kCoarseStep >= kFineOffsets);

// exp(j offset lag) for so many offsets, which are in radians a period, and `step` fine ones apart.
template <int kOffsets>
struct Turns {
    explicit Turns(int step) {
        for (int lag = 0; lag < kLags; ++lag) {
            for (int offset = 0; offset < kOffsets; ++offset) {
                const Complex turn = phasor(float(kTwoPi / kFineOffsets) * (lag + 1) * (step * offset));
                cosines[lag][offset] = turn.real();
                sines[lag][offset] = turn.imag();
            }
        }
    }

    alignas(64) float cosines[kLags][kOffsets];
    alignas(64) float sines[kLags][kOffsets];
};

const Turns<kFineOffsets> kTurns(/*step=*/1);
const Turns<kCoarseOffsets> kCoarseTurns(kCoarseStep);

// For one start of a row: the energy of the periods' sum at the best offset, over that of the periods.
float coherence_at(const std::array<Row, kLags>& row, int lane) {
    std::int32_t best = 0;  // The bits of a positive float. As integers, their maximum vectorises.
#pragma GCC unroll 1
    for (int offset = 0; offset < kCoarseOffsets; ++offset) {
        // An offset and its negative differ only in the sign of the odd part.
        float even = 0;
        float odd = 0;
#pragma GCC unroll 9
        for (int lag = 0; lag < kLags; ++lag) {
            even += row[lag].real[lane] * kCoarseTurns.cosines[lag][offset];
            odd += row[lag].imag[lane] * kCoarseTurns.sines[lag][offset];
        }
        best = std::max(best, simd::same_bits<std::int32_t>(even + std::abs(odd)));
    }
    return 1 + simd::same_bits<float>(best) * (2.0f / kFieldPeriods);
}

// The carrier offset at which the periods add up best, in radians a sample.
float best_offset(const Lags& lags) {
    float fits[kFineOffsets];
    for (int offset = 0; offset < kFineOffsets; ++offset) {
        float fit = kFieldPeriods;  // So that none is negative.
#pragma GCC unroll 9
        for (int lag = 0; lag < kLags; ++lag)
            fit +=
                lags[lag].real() * kTurns.cosines[lag][offset] + lags[lag].imag() * kTurns.sines[lag][offset];
        fits[offset] = fit;
    }
    const int best = index_of_largest(fits, kFineOffsets);
    const int signed_step = best > kFineOffsets / 2 ? best - kFineOffsets : best;
    return signed_step * kTwoPi / kFineOffsets / kPeriodSamples;
}

// A radio's gain control can step the phase in mid-field, which misleads the sum of all periods. Neighbouring
// periods still show the offset, if the signal is strong.
std::optional<float> rival_offset(Complex neighbours, float best) {
    constexpr float kStrong = 0.5f * kLags;
    constexpr float kDisagreement = 0.2f;  // In radians a period.
    if (power(neighbours) < kStrong * kStrong) return std::nullopt;
    if (std::abs(fast_arg(neighbours * phasor(-best * kPeriodSamples))) < kDisagreement) return std::nullopt;
    return arg(neighbours) / kPeriodSamples;
}

// A bit for each start of a row at which the coherence could pass `threshold`. At best the lags all add up in
// phase, and Cauchy's inequality bounds that sum without a root. Its weights are the lags' sizes in noise.
unsigned lanes_that_may_pass(const std::array<Row, kLags>& row, float threshold) {
    constexpr float kWeights[kLags] = {3, 2.83f, 2.65f, 2.45f, 2.24f, 2, 1.73f, 1.41f, 1};
    constexpr float kSumOfWeights = 19.31f;
    const float least_sum = (threshold - 1) * kFieldPeriods / 2;
    unsigned may_pass = 0;
#pragma GCC unroll 1
    for (int lane = 0; lane < kLanes; ++lane) {
        float energy = 0;
#pragma GCC unroll 9
        for (int lag = 0; lag < kLags; ++lag) energy += power(row[lag][lane]) * (1 / kWeights[lag]);
        may_pass |= unsigned(energy * kSumOfWeights > least_sum * least_sum) << lane;
    }
    return may_pass;
}

// The starts whose coherence passes a threshold in any view: what an antenna shows, or the mean of two.
class Coherence {
 public:
    explicit Coherence(float threshold) : threshold_(threshold) {}

    // `advantage` is by how much less noise the view has than one antenna's.
    void measure(const Correlations& view, float advantage) {
        const float own_threshold = 1 + (threshold_ - 1) / advantage;
        for (int row = 0; row < kRows; ++row) {
            unsigned lanes = lanes_that_may_pass(view[row], own_threshold);
            for (; lanes != 0; lanes &= lanes - 1) {
                const int lane = __builtin_ctz(lanes);
                const float measured = coherence_at(view[row], lane);
                if (!(measured > own_threshold)) continue;
                const int start = lane * kRows + row;
                const float value = 1 + (measured - 1) * advantage;
                if (value <= values_[start]) continue;
                values_[start] = value;
                views_[start] = &view;
                has_any_ = true;
            }
        }
    }

    // Period 0 begins at the sample `origin`.
    std::vector<Candidate> peaks(std::int64_t origin) const {
        std::vector<Candidate> candidates;
        if (!has_any_) return candidates;
        for (int start = kPeakRadius; start < kPeakRadius + kBlockStarts; ++start) {
            const float* here = values_ + start;
            if (*here == 0 || *here < here[1] || *here < here[-1]) continue;
            const bool is_peak = std::max_element(here - kPeakRadius, here + kPeakRadius + 1) == here;
            if (!is_peak) continue;
            const Lags lags = lags_at(*views_[start], start);
            const Candidate best{origin + start * kPeriodSamples, best_offset(lags), *here};
            candidates.push_back(best);
            const std::optional<float> rival = rival_offset(lags[0], best.cfo);
            if (rival) candidates.push_back({best.start, *rival, best.coherence});
        }
        return candidates;
    }

 private:
    const float threshold_;
    float values_[kPeriods] = {};          // 0 where none has passed.
    const Correlations* views_[kPeriods];  // The one that gave each value.
    bool has_any_ = false;
};

void average(const Correlations& first, const Correlations& second, Correlations& mean) {
    for (int row = 0; row < kRows; ++row) {
        for (int lag = 0; lag < kLags; ++lag) {
#pragma GCC unroll 1
            for (int lane = 0; lane < kLanes; ++lane)
                mean[row][lag].set(lane, (first[row][lag][lane] + second[row][lag][lane]) * 0.5f);
        }
    }
}

}  // namespace

// Two antennas are taken together only where that is better than either, so a dead or a jammed one costs
// nothing.
std::vector<Candidate> find_short_training(const SampleStore& samples, std::int64_t first, float threshold) {
    const std::int64_t origin = first - kPeakRadius * kPeriodSamples;
    return vectorised([&] {
        Correlations views[3];
        const int antennas = samples.antennas();
        for (int antenna = 0; antenna < antennas; ++antenna)
            correlate(samples, antenna, origin, views[antenna]);
        Coherence coherence(threshold);
        for (int antenna = 0; antenna < antennas; ++antenna)
            coherence.measure(views[antenna], /*advantage=*/1);
        if (antennas > 1) {
            average(views[0], views[1], views[2]);
            coherence.measure(views[2], /*advantage=*/M_SQRT2);
        }
        return coherence.peaks(origin);
    });
}

}  // namespace pacd::wlan
