// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/conditioner.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "rx/fft.h"
#include "rx/filters.h"

namespace pacd::rx {
namespace {

// Between these, sums over a block neither overflow nor turn denormal. Nothing else depends on the scale.
constexpr float kLargest = 1e33f;
constexpr float kSmallest = 1e-30f;

constexpr std::size_t kMostSpurs = 6;
constexpr int kBlocksBetweenSearches = 16;
// A spectral line's power over the mean. Frames that repeat make lines too, but lower ones.
constexpr float kSpurProminence = 100;

// What is left of a slice this far below the tones that it held is only rounding.
constexpr double kDeepestCancellation = 1e8;
// A spur this much stronger than a whole slice has ended, and subtracting it would round the samples away.
constexpr double kEndedSpur = 1e5;
// The ratio by which the noise floor must change to call for a search at once.
constexpr double kFloorChange = 1.5;

// Copies a slice. Values that are too small become zero.
void copy_slice(const float* from, float* to) {
#pragma GCC ivdep  // The two are the same, or apart.
    for (int i = 0; i < kSliceValues; ++i) to[i] = std::abs(from[i]) <= kSmallest ? 0 : from[i];
}

// Returns how many samples of the slice were not finite.
int zero_what_is_not_finite(float* values) {
    int count = 0;
    for (int i = 0; i < kSliceValues; i += 2) {
        if (std::abs(values[i]) + std::abs(values[i + 1]) < kLargest) continue;
        values[i] = 0;
        values[i + 1] = 0;
        ++count;
    }
    return count;
}

// Sums over a slice. The samples are taken from its first, so that strong DC does not round the variance
// away.
template <typename Real>
struct Sums {
    Real real = 0;
    Real imag = 0;
    Real energy = 0;

    Sums() = default;
    explicit Sums(const float* values) {
        for (int i = 0; i < kSliceSamples; ++i) {
            const Real x = Real(values[2 * i]) - values[0];
            const Real y = Real(values[2 * i + 1]) - values[1];
            real += x;
            imag += y;
            energy += x * x + y * y;
        }
    }

    // Otherwise the squares of floats may have overflowed or vanished.
    bool is_in_range() const { return energy > 1e-24f && energy < 1e30f; }

    Complex mean(const float* values) const {
        return Complex(values[0] + real / kSliceSamples, values[1] + imag / kSliceSamples);
    }

    // One over the power about the mean, so that DC does not count.
    double weight(Complex mean) const {
        constexpr double kRounding = 1e-10;
        const double variance = (energy - (real * real + imag * imag) / kSliceSamples) / kSliceSamples;
        const double noise = variance + kRounding * norm(std::complex<double>(mean));
        return noise > 0 ? 1 / noise : 0;
    }
};

// By how many times the slices' weights widen a line.
int line_width(const SliceWeights& weights, double largest) {
    double sum = 0;
    for (const double weight : weights) sum += weight / largest;
    return std::ceil(kSlices / sum);
}

// A burst in one small resource unit stands far above the mean too, but its bins have company.
bool stands_alone(const float* powers, int peak, int width) {
    constexpr int kWidthsOnEachSide = 12;
    constexpr float kLeastOverMedian = 30;
    const int count = std::min(kWidthsOnEachSide * width, kBlockSamples / 2);
    std::vector<float> beside(count);
    for (const int side : {-1, 1}) {
        for (int i = 0; i < count; ++i)
            beside[i] = powers[(kBlockSamples + peak + side * (i + 1)) % kBlockSamples];
        const auto median = beside.begin() + count / 2;
        std::nth_element(beside.begin(), median, beside.end());
        if (powers[peak] < kLeastOverMedian * *median) return false;
    }
    return true;
}

using Powers = std::array<float, kBlockSamples>;

// The spectrum of a block whose slices each have the gain that `gain_of` gives. A line half-way to the next
// bin would lose 4 dB. It has opposite signs in the two, so their difference stands in where that is larger.
template <typename Gain>
void find_powers(const Block& block, Gain gain_of, Powers& powers) {
    constexpr double kLargestGain = 1e37;  // It must fit a float.
    static const Fft fft(kBlockSamples);
    Block weighted;
    Block spectrum;
    for (int slice = 0; slice < kSlices; ++slice) {
        const float gain = std::min(gain_of(slice), kLargestGain);
        for (int i = slice * kSliceValues; i < (slice + 1) * kSliceValues; ++i)
            weighted.values[i] = gain * block.values[i];
    }
    fft(weighted.samples(), spectrum.samples());
    const Complex* const bins = spectrum.samples();
    for (int bin = 0; bin + 1 < kBlockSamples; ++bin)
        powers[bin] = larger(power(bins[bin]), power(bins[bin] - bins[bin + 1]) / 2);
    powers.back() = power(bins[kBlockSamples - 1]);
}

// Such a burst fades for a slice now and then. The weights take that for a gap, and what is left in it for a
// line. So this looks at the block without them: whether most of its power lies near the line, yet not in it.
bool is_part_of_a_narrow_burst(const Block& block, int line, int width) {
    constexpr int kNearBins = kBlockSamples / 10;  // 26 tones at 20 MS/s.
    const double level = level_of(block.samples(), kBlockSamples);
    Powers powers;
    find_powers(
        block, [level](int) { return 1 / level; }, powers);
    float near_power = 0;
    int peak = line;
    for (int distance = -kNearBins; distance <= kNearBins; ++distance) {
        const int bin = (kBlockSamples + line + distance) % kBlockSamples;
        near_power += powers[bin];
        if (std::abs(distance) <= width && powers[bin] > powers[peak]) peak = bin;
    }
    const float total = std::accumulate(powers.begin(), powers.end(), 0.0f);
    return near_power > total / 2 && !stands_alone(powers.data(), peak, /*width=*/1);
}

}  // namespace

int Conditioner::clean(const Complex* samples, Block& block) {
    const int not_finite = copy_and_weigh(samples, block);
    for (int slice = 0; slice < kSlices; ++slice) empty_[slice] = weights_[slice] == 0;
    if (!spurs_.empty()) cancel_known_spurs(block);
    cancel_tones(block);
    if (search_is_due()) adopt_new_spurs(block);
    keep_silence(block);
    note_tones(block);
    dc_.advance(/*follow_frequency=*/false);
    for (Tone& spur : spurs_) spur.advance(/*follow_frequency=*/true);
    return not_finite;
}

// For most blocks no other pass is needed. Returns how many samples were not finite.
int Conditioner::copy_and_weigh(const Complex* samples, Block& block) {
    return vectorised([&] {
        Sums<float> sums[kSlices];
        for (int slice = 0; slice < kSlices; ++slice) {
            const float* const from = reinterpret_cast<const float*>(samples) + slice * kSliceValues;
            sums[slice] = Sums<float>(from);
            copy_slice(from, block.values + slice * kSliceValues);
        }
        int not_finite = 0;
        for (int slice = 0; slice < kSlices; ++slice) {
            float* const values = block.values + slice * kSliceValues;
            const auto note = [&](const auto& sums) {
                means_[slice] = sums.mean(values);
                weights_[slice] = sums.weight(means_[slice]);
            };
            if (sums[slice].is_in_range()) {
                note(sums[slice]);
            } else {
                not_finite += zero_what_is_not_finite(values);
                note(Sums<double>(values));
            }
        }
        return not_finite;
    });
}

// Weighs the block again, now that tones have been subtracted.
void Conditioner::weigh(Block& block) {
    copy_and_weigh(block.samples(), block);
    for (int slice = 0; slice < kSlices; ++slice) {
        if (empty_[slice]) weights_[slice] = 0;
    }
}

// Silence stays silence, and so does a slice that held tones alone: the detector would amplify its rounding
// errors.
void Conditioner::keep_silence(Block& block) const {
    const auto removed = [](const Tone& tone) { return tone.is_real() ? tone.power() : 0; };
    double tone_power = removed(dc_);
    for (const Tone& spur : spurs_) tone_power += removed(spur);
    for (int slice = 0; slice < kSlices; ++slice) {
        const bool is_silent = empty_[slice] || weights_[slice] * tone_power > kDeepestCancellation;
        if (is_silent) std::fill_n(block.values + slice * kSliceValues, kSliceValues, 0.0f);
    }
}

// A clipped value can be told only as it was recorded.
void Conditioner::note_tones(Block& block) const {
    block.removed.clear();
    if (dc_.is_real()) block.removed.push_back(dc_.removed());
    for (const Tone& spur : spurs_) block.removed.push_back(spur.removed());
}

// Only with the spurs gone do the weights tell gaps from frames.
void Conditioner::cancel_known_spurs(Block& block) {
    const double quietest = largest_weight();
    const auto ended = [quietest](const Tone& spur) {
        return !spur.is_real() || spur.power() * quietest > kEndedSpur;
    };
    spurs_.erase(std::remove_if(spurs_.begin(), spurs_.end(), ended), spurs_.end());
    for (Tone& spur : spurs_) spur.cancel_as_predicted(block);
    weigh(block);
}

double Conditioner::largest_weight() const { return *std::max_element(weights_.begin(), weights_.end()); }

// The block must just have been weighed.
void Conditioner::cancel_tones(Block& block) {
    dc_.cancel(block, means_, weights_);
    for (Tone& spur : spurs_) spur.cancel(block, weights_);
}

// A search costs more than all the rest, so it waits its turn unless the noise floor has moved.
bool Conditioner::search_is_due() {
    const double quietest = largest_weight();
    if (quietest == 0) return false;
    --blocks_to_search_;
    const bool floor_moved =
        quietest > kFloorChange * weight_at_search_ || kFloorChange * quietest < weight_at_search_;
    if (blocks_to_search_ > 0 && !floor_moved) return false;
    blocks_to_search_ = kBlocksBetweenSearches;
    weight_at_search_ = quietest;
    return true;
}

// The frequency of a line that stands out of the spectrum, in radians a sample.
std::optional<double> Conditioner::strongest_line(const Block& block) const {
    const double unit = std::sqrt(largest_weight());
    if (unit == 0) return std::nullopt;
    return vectorised([&]() -> std::optional<double> {
        Powers powers;
        find_powers(
            block, [&](int slice) { return weights_[slice] / unit; }, powers);
        const float total = std::accumulate(powers.begin(), powers.end(), 0.0f);
        const float threshold = kSpurProminence * total / kBlockSamples;
        const auto stands_out = [threshold](float line) { return line > threshold; };
        // Counting vectorises, and any_of does not.
        if (std::count_if(powers.begin(), powers.end(), stands_out) == 0) return std::nullopt;
        const int peak = std::max_element(powers.begin(), powers.end()) - powers.begin();
        const int width = line_width(weights_, largest_weight());
        if (!stands_alone(powers.data(), peak, width)) return std::nullopt;
        if (is_part_of_a_narrow_burst(block, peak, width)) return std::nullopt;
        return std::remainder(peak, kBlockSamples) * kTwoPi / kBlockSamples;
    });
}

// A spur's fit and the slices' weights depend on each other, so both are found in rounds.
void Conditioner::adopt_new_spurs(Block& block) {
    constexpr int kTuningRounds = 4;
    constexpr int kSettlingRounds = 3;
    while (spurs_.size() < kMostSpurs) {
        const auto frequency = strongest_line(block);
        if (!frequency) return;
        Tone& spur = spurs_.emplace_back(*frequency);
        for (int round = 0; round < kTuningRounds; ++round) {
            spur.cancel(block, weights_);
            dc_.cancel(block, weights_);
            weigh(block);
            spur.retune(block);
        }
        spur.cancel(block, weights_);
        for (int round = 0; round < kSettlingRounds; ++round) {
            weigh(block);
            cancel_tones(block);
        }
    }
}

}  // namespace pacd::rx
