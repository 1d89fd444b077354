// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/tone.h"

#include <algorithm>
#include <numeric>

namespace pacd::rx {
namespace {

// Below this a fit is chance, and subtracting it would only cut a notch into a frame.
constexpr double kLeastSignificance = 8;
// Past this the block disagrees with the blocks before it: the tone has changed, and they are forgotten.
constexpr double kGreatestMisfit = 9;
// Neither chance nor a tone's own drift makes the slices' means scatter by more than this.
constexpr double kGreatestScatter = 4;
// A tone whose power has fallen by more than this has changed too.
constexpr double kGreatestFall = 1e6;
// In radians a block. The straight line cannot tell a larger one.
constexpr double kLargestFrequencyError = 2;
// The share of its information that a fit keeps from one block to the next.
constexpr double kMemory = 0.75;

double time_of(double sample) { return (sample - (kBlockSamples - 1) / 2.0) / kBlockSamples; }
double time_of_slice(int slice) { return time_of(slice * kSliceSamples + (kSliceSamples - 1) / 2.0); }

// exp(j frequency n) over a block, as the product of a factor for the slice and one for the sample in it. The
// latter is also kept times j, so that a complex product needs no shuffle of I and Q.
struct Oscillator {
    alignas(64) float in_phase[kSliceValues];
    alignas(64) float quadrature[kSliceValues];
    Complex start[kSlices];

    explicit Oscillator(double frequency) {
        static_assert(kSlices == kSliceSamples);
        const float slice_step = wrapped(frequency * kSliceSamples);
        const float step = frequency;
        for (int i = 0; i < kSlices; ++i) {
            const Complex value = phasor(step * i);
            in_phase[2 * i] = value.real();
            in_phase[2 * i + 1] = value.imag();
            quadrature[2 * i] = -value.imag();
            quadrature[2 * i + 1] = value.real();
            start[i] = phasor(slice_step * i);
        }
    }
};

// By how much each slice's mean differs from the last. In white noise it is 1.
double scatter_of(const SliceMeans& means, const SliceWeights& weights) {
    return vectorised([&] {
        double sum = 0;
        for (int slice = 1; slice < kSlices; ++slice) {
            const double weight =
                weights[slice] * weights[slice - 1] / (weights[slice] + weights[slice - 1] + 1e-300);
            sum += weight * norm(std::complex<double>(means[slice] - means[slice - 1]));
        }
        return sum * kSliceSamples / (kSlices - 1);
    });
}

}  // namespace

Tone::Information Tone::Information::operator+(const Information& other) const {
    return {amplitude + other.amplitude, cross + other.cross, slope + other.slope};
}

Tone::Line Tone::Information::times(const Line& line) const {
    return {amplitude * line.amplitude + cross * line.slope, cross * line.amplitude + slope * line.slope};
}

Tone::Line Tone::Information::solve(const Line& weighted) const {
    if (amplitude <= 0) return {};
    const double lean = cross / amplitude;
    // The small addition settles the slope when a single slice has all the weight.
    const double spread = slope - lean * cross + 1e-9 * amplitude;
    const Precise fitted_slope = (weighted.slope - lean * weighted.amplitude) / spread;
    return {weighted.amplitude / amplitude - lean * fitted_slope, fitted_slope};
}

SliceMeans Tone::slice_means(const Block& block) const {
    return vectorised([&] {
        const Oscillator oscillator(frequency_);
        SliceMeans means;
        for (int slice = 0; slice < kSlices; ++slice) {
            const float* const values = block.values + slice * kSliceValues;
            const float real = std::inner_product(values, values + kSliceValues, oscillator.in_phase, 0.0f);
            const float imag = std::inner_product(values, values + kSliceValues, oscillator.quadrature, 0.0f);
            means[slice] = Complex(real, imag) * conj(oscillator.start[slice]) * (1.0f / kSliceSamples);
        }
        return means;
    });
}

// Weighted least squares, with the prediction as a prior.
void Tone::fit(const SliceMeans& means, const SliceWeights& weights) {
    const auto inner = [](const Line& a, const Line& b) {
        return (conj(a.amplitude) * b.amplitude + conj(a.slope) * b.slope).real();
    };
    Information measured{};
    Line seen{};
    vectorised([&] {
        const auto weighted_sum = [&](auto term) {
            double sum = 0;
            for (int slice = 0; slice < kSlices; ++slice) sum += weights[slice] * term(slice);
            return kSliceSamples * sum;
        };
        const auto weighted_mean = [&](auto factor) {
            return Precise(weighted_sum([&](int slice) { return factor(slice) * means[slice].real(); }),
                           weighted_sum([&](int slice) { return factor(slice) * means[slice].imag(); }));
        };
        const auto one = [](int) { return 1.0; };
        const auto time = [](int slice) { return time_of_slice(slice); };
        const auto squared_time = [&](int slice) { return time(slice) * time(slice); };
        measured = {weighted_sum(one), weighted_sum(time), weighted_sum(squared_time)};
        seen = {weighted_mean(one), weighted_mean(time)};
    });
    // The weights hold for white noise. A narrow burst beside the tone makes the means scatter far more.
    const double scatter = scatter_of(means, weights);
    if (scatter > kGreatestScatter) {
        measured = {measured.amplitude / scatter, measured.cross / scatter, measured.slope / scatter};
        seen = {seen.amplitude / scatter, seen.slope / scatter};
    }
    seen = seen + measured.times(subtracted_);
    const Line miss = seen - measured.times(predicted_);
    const Line step = (measured + prior_).solve(miss);
    const double misfit = inner(miss, measured.solve(miss) - step);
    // A jump by many orders of magnitude would be lost in the rounding of that difference, so it is tested
    // alone.
    const bool has_jumped =
        norm(step.amplitude) > kGreatestFall * norm(predicted_.amplitude + step.amplitude);
    if (misfit > kGreatestMisfit || has_jumped) {
        posterior_ = measured;
        fitted_ = measured.solve(seen);
    } else {
        posterior_ = measured + prior_;
        fitted_ = predicted_ + step;
    }
    significance_ = inner(fitted_, posterior_.times(fitted_));
}

// Subtracts this line from the block, in place of what was subtracted before.
void Tone::replace(Block& block, const Line& line) {
    const Complex amplitude(line.amplitude - subtracted_.amplitude);
    const Complex slope(line.slope - subtracted_.slope);
    subtracted_ = line;
    if (amplitude == 0.0f && slope == 0.0f) return;
    vectorised([&] {
        const Oscillator oscillator(frequency_);
        for (int slice = 0; slice < kSlices; ++slice) {
            const float time = time_of(slice * kSliceSamples);
            const Complex first = (amplitude + slope * time) * oscillator.start[slice];
            const Complex step = slope * oscillator.start[slice] * (1.0f / kBlockSamples);
            float* const values = block.values + slice * kSliceValues;
            for (int i = 0; i < kSliceValues; ++i) {
                const float sample = i / 2;
                values[i] -= (first.real() + step.real() * sample) * oscillator.in_phase[i] +
                             (first.imag() + step.imag() * sample) * oscillator.quadrature[i];
            }
        }
    });
}

void Tone::cancel(Block& block, const SliceMeans& means, const SliceWeights& weights) {
    fit(means, weights);
    const Line believed = is_real() ? fitted_ : Line{};
    replace(block, believed);
}

bool Tone::is_real() const { return significance_ > kLeastSignificance; }

// In radians a block.
double Tone::frequency_error() const {
    const double strength = norm(fitted_.amplitude);
    if (!(strength > 0)) return 0;
    const double error = (fitted_.slope * conj(fitted_.amplitude)).imag() / strength;
    return std::clamp(error, -kLargestFrequencyError, kLargestFrequencyError);
}

void Tone::retune(Block& block) {
    replace(block, {});
    *this = Tone(frequency_ + frequency_error() / kBlockSamples);
}

void Tone::advance(bool follow_frequency) {
    const double error = follow_frequency ? frequency_error() : 0;
    const Precise slope = fitted_.slope - Precise(0, error) * fitted_.amplitude;
    // A change of frequency pivots on the block's middle, but the oscillator starts at its first sample.
    const Precise turn = std::polar(1.0, frequency_ * kBlockSamples + error / 2);
    frequency_ += error / kBlockSamples;
    predicted_ = {(fitted_.amplitude + slope) * turn, slope * turn};
    const auto [amplitude, cross, spread] = posterior_;
    prior_ = {kMemory * amplitude, kMemory * (cross - amplitude), kMemory * (spread - 2 * cross + amplitude)};
    subtracted_ = {};
}

}  // namespace pacd::rx
