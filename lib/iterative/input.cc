// SPDX-License-Identifier: GPL-3.0-or-later
#include "iterative/input.h"

#include <algorithm>

#include "simd/fast_math.h"
#include "simd/vectorised.h"

namespace pacd::iterative {
namespace {

constexpr float kQuarter = 0.25f;

// The top half of a float without its sign. Keys sort as magnitudes do.
using Key = std::int16_t;
constexpr Key kSmallestNormal = 0x0080;
constexpr Key kHalfOctave = 0x0040;
constexpr Key kInfinite = 0x7F80;
constexpr Key kUnknown = 0x7FFF;  // Stands for zeros and NaN.

Key key_of(float llr) {
    const Key key = simd::same_bits<std::uint32_t>(llr) >> 16 & 0x7FFF;
    return key < kSmallestNormal || key > kInfinite ? kUnknown : key;
}

// Some of a word's magnitudes.
class Sample {
 public:
    Sample(const float* llr, std::size_t length) {
        constexpr std::size_t kFewestRuns = 16;
        constexpr std::size_t kOneValueIn = 4;
        constexpr int kEnoughValues = 64;
        if (length > kFewestRuns * kRun) {
            take_runs(llr, length, std::clamp(length / (kOneValueIn * kRun), kFewestRuns, kMostKeys / kRun));
            if (finite_ >= kEnoughValues) return;
        }
        take_finite(llr, length);
    }

    // The magnitude that has that share of the finite values below it. Zeros do not count. With no others, it
    // is 1.
    float quantile(float share) const {
        if (finite_ == 0) return 1;
        const float rank = share * finite_;
        const int whole_rank = std::ceil(rank);
        // It is found to half an octave by steps from the mean key, and within that by proportion.
        int low = mean_key() / kHalfOctave * kHalfOctave - kHalfOctave;
        int below_low = count_below(low);
        int below_high = count_below(low + kHalfOctave);
        while (below_low >= whole_rank) {
            low -= kHalfOctave;
            below_high = below_low;
            below_low = count_below(low);
        }
        while (below_high < whole_rank) {
            low += kHalfOctave;
            below_low = below_high;
            below_high = count_below(low + kHalfOctave);
        }
        const float part = (rank - below_low) / (below_high - below_low);
        const float magnitude = simd::same_bits<float>((low + int(part * (kHalfOctave - 1))) << 16);
        constexpr float kWidestRange = 0x1p110f;  // A gain and its inverse then both stay finite.
        return std::clamp(magnitude, 1 / kWidestRange, kWidestRange);
    }

    // Whether that quantile is under `bound`. This is much quicker than to find it.
    bool is_under(float share, float bound) const { return count_below(key_of(bound)) >= share * finite_; }

    // Data bits for each parity bit, leaving out those that are certain and those that were not sent.
    float data_for_each_parity_bit(const WordShape& shape) const {
        const float data = covered_ * float(shape.data.size()) / shape.sent;
        return (data - certain_) / std::max(finite_ + certain_ - data, 1.0f);
    }

 private:
    static constexpr std::size_t kRun = 16;
    static constexpr std::size_t kMostKeys = 1024;
    static constexpr std::size_t kGroup = 64;  // So many are counted at a time.

    // Runs of neighbours, spread evenly over the word.
    void take_runs(const float* llr, std::size_t length, std::size_t runs) {
        const std::size_t spacing = length / runs;
        llr += (length - (runs - 1) * spacing - kRun) / 2;
        for (std::size_t run = 0; run < runs; ++run) {
#pragma GCC unroll 1  // Or it is unrolled before it could be vectorised.
            for (std::size_t i = 0; i < kRun; ++i) keys_[run * kRun + i] = key_of(llr[run * spacing + i]);
        }
        size_ = runs * kRun;
        covered_ = size_;
        pad();
        finite_ = count_below(kInfinite);
        certain_ = count_below(kUnknown) - finite_;
    }

    // As many as there is room for, from the word's start on.
    void take_finite(const float* llr, std::size_t length) {
        size_ = 0;
        certain_ = 0;
        for (covered_ = 0; covered_ < length && size_ < kMostKeys; ++covered_) {
            const Key key = key_of(llr[covered_]);
            keys_[size_] = key;
            size_ += key < kInfinite ? 1 : 0;
            certain_ += key == kInfinite ? 1 : 0;
        }
        finite_ = size_;
        pad();
    }

    // Fills the keys up to a whole number of groups.
    void pad() { std::fill_n(keys_ + size_, kGroup, kUnknown); }

    // That of the finite values among the first group of keys, or that of 1 if there are none.
    int mean_key() const {
        int sum = 0;
        std::int16_t count = 0;
        for (std::size_t i = 0; i < kGroup; ++i) {
            const bool is_finite = keys_[i] < kInfinite;
            sum += is_finite ? keys_[i] : 0;
            count += is_finite ? 1 : 0;
        }
        return count > 0 ? sum / count : key_of(1);
    }

    int count_below(Key bound) const {
        std::int16_t counts[kGroup] = {};
        for (std::size_t first = 0; first < size_; first += kGroup) {
            for (std::size_t i = 0; i < kGroup; ++i) counts[i] += keys_[first + i] < bound ? 1 : 0;
            asm("");  // Or the two loops are merged into a slower one.
        }
        std::int16_t total = 0;
        for (const std::int16_t count : counts) total += count;
        return total;
    }

    alignas(64) Key keys_[kMostKeys + kGroup];
    std::size_t size_;
    std::size_t covered_;  // How many of the word's values were looked at.
    int finite_;           // Not counting zeros.
    int certain_;
};

// The lower quartile, unless it is far below the rest and the code can do without all that is so weak, as
// when part of a word was jammed. Scaled to that quartile, the rest would be clipped to hard decisions.
float quartile_that_counts(const Sample& sample, float ratio) {
    constexpr float kWidestSpread = 3;
    constexpr float kErasuresForEachParityBit = 0.8f;
    const float quartile = sample.quantile(kQuarter);
    const float dispensable = kErasuresForEachParityBit / (1 + ratio);
    if (dispensable <= kQuarter || sample.is_under(dispensable, kWidestSpread * quartile)) return quartile;
    return std::max(quartile, sample.quantile(dispensable) / kWidestSpread);
}

// About so many of a word's values can be spared: half as many as it has parity bits.
float share_to_spare(float ratio) { return 0.5f / (1 + ratio); }

// What the weaker values would be at rate 1/2, on a channel as far from that rate's threshold.
float weak_magnitude(const Sample& sample, float ratio) {
    constexpr float kRatioOfHighRates = 1.25f;
    // At the threshold the quartile grows as about the 2/3 power of that ratio.
    const float by_quartile = quartile_that_counts(sample, ratio) / std::pow(ratio, 2 / 3.0f);
    if (ratio <= kRatioOfHighRates) return by_quartile;
    // At higher rates the values under the quartile must not be rounded away, as a faded carrier's would be.
    // The quantile of those that can be spared grows as the fourth root.
    constexpr float kMargin = 1.5f;  // So that in white noise the steadier quartile decides.
    const float by_weakest = sample.quantile(share_to_spare(ratio)) / std::sqrt(std::sqrt(ratio));
    return std::min(by_quartile, kMargin * by_weakest);
}

// A deep fade can ask for a gain that clips the other values. That is harmless only if they are certain,
// which depends on their true scale. So values that could have their true scale are taken to have it.
float limited_for_true_llrs(float gain, const Sample& sample, Fit fit) {
    constexpr float kLeastTrueUpperQuartile = 4;
    constexpr float kUnclipped = 96;
    if (gain <= fit.most_gain_of_true_llrs) return gain;
    const float upper_quartile = sample.quantile(1 - kQuarter);
    if (upper_quartile < kLeastTrueUpperQuartile) return gain;
    return std::min(gain, std::max(fit.most_gain_of_true_llrs, kUnclipped / upper_quartile));
}

float power_of_two_gain(float magnitude, Fit fit) { return std::ldexp(fit.quartile, -std::ilogb(magnitude)); }

float gain_of(const Sample& sample, const WordShape& shape, Fit fit) {
    if (fit.scaling == Scaling::kPowerOfTwo) return power_of_two_gain(sample.quantile(kQuarter), fit);
    const float ratio = std::clamp(sample.data_for_each_parity_bit(shape), 0.11f, 8.0f);
    if (fit.scaling == Scaling::kOnlyDown) {
        const float weakest_that_counts = sample.quantile(std::min(kQuarter, share_to_spare(ratio)));
        return std::min(1.0f, 4 * power_of_two_gain(weakest_that_counts, fit));
    }
    return limited_for_true_llrs(fit.quartile / weak_magnitude(sample, ratio), sample, fit);
}

}  // namespace

const float* add_priors(const WordShape& shape, const float* llr, const float* prior, float* sums) {
    std::copy_n(llr, shape.sent, sums);
    for (std::size_t bit = 0; bit < shape.data.size(); ++bit) {
        const std::uint32_t position = shape.data[bit];
        sums[position] = add_llrs(prior[bit], llr[position]);
    }
    return sums;
}

float input_gain(const float* llr, const WordShape& shape, Fit fit) {
    const float gain = simd::vectorised([&] { return gain_of(Sample(llr, shape.sent), shape, fit); });
    return std::max(gain, fit.least_gain);
}

}  // namespace pacd::iterative
