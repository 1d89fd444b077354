// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/channel.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "rx/fft.h"
#include "rx/ofdm/shapes.h"
#include "simd/scratch.h"

namespace pacd::wlan {
namespace {

constexpr float kWidths[] = {0.25f, 1, 2, 3.5f, 6, 9, 13, 18, 26, 38};  // In 1/64 of the FFT.
constexpr int kModels = std::size(kWidths);
constexpr int kGuardModel = 7;  // The narrowest that holds a whole guard interval.
constexpr int kFirstLongModel = kGuardModel - 1;
constexpr int kUnsmoothed = -1;
constexpr float kGreatestMisfit = 2.5f;  // In standard deviations. Chance exceeds it about once in 100.

using Models = std::vector<Shapes>;

Models make_models(const Tile& tile) {
    Models models;
    models.reserve(kModels);
    for (const float width : kWidths) models.emplace_back(tile, width);
    return models;
}

// A model that filled all the delays within reach could not bridge the carriers that lack training.
int widest_model(const Tile& tile) {
    constexpr float kShareOfDelays = 0.85f;
    int model = kModels - 1;
    while (kWidths[model] > kShareOfDelays * 2 * tile.delay_reach) --model;
    return model;
}

float count_measured(const Reals& weight) {
    return vectorised([&] { return slot_sum([&](int slot) { return weight[slot] > 0 ? 1.0f : 0.0f; }); });
}

float measured_energy(const Spectrum& measured, const Reals& weight) {
    return vectorised([&] {
        return slot_sum([&](int slot) { return power(measured[slot]) * (weight[slot] > 0 ? 1.0f : 0.0f); });
    });
}

// Power against delay, in steps of 1/128 of the FFT. It is zero beyond the tile's reach.
class DelayProfile {
 public:
    static constexpr int kSize = kProfileSize;
    static constexpr int kSteps = kSize / kFftSize;  // In a sample.

    DelayProfile(const Tile& tile, const Spectrum& response) : reach_(kSteps * tile.delay_reach) {
        static const Fft inverse(kSize, Fft::kInverse);
        // The taper lowers the side lobes, which would pass for paths.
        const float taper = kTwoPi / (2 * tile.count + 16);
        Spectrum tapered;
        for (int slot = 0; slot < kSlots; ++slot) {
            tapered.set(slot, response[slot] * phasor((tile.carrier[slot] - tile.middle) * taper).real());
        }
        alignas(64) Complex bins[kSize] = {};
        alignas(64) Complex taps[kSize];
        for (int slot = 0; slot < tile.count; ++slot) {
            const int carrier = tile.carrier[slot];  // The signs move a delay of 0 to the middle.
            bins[carrier & (kSize - 1)] = carrier & 1 ? -tapered[slot] : tapered[slot];
        }
        inverse(bins, taps);
        for (int i = kSize / 2 - reach_; i < kSize / 2 + reach_; ++i) powers_[i] = power(taps[i]);
    }

    static float delay(float index) { return (index - kSize / 2) / kSteps; }
    const float* powers() const { return powers_.data(); }

    float peak() const { return powers_[index_of_largest(powers_.data(), kSize)]; }
    float mean() const {
        return std::accumulate(powers_.data(), powers_.data() + kSize, 0.0f) / (2 * reach_);
    }

    // The middle of the span of this width that holds most power. Where `noise` is comparable to that, a span
    // within about `usual_delay` is preferred.
    float fullest_span(float width, float noise, float usual_delay) const {
        constexpr float kLargestPreference = 8;  // A log likelihood ratio.
        constexpr int kStepsInAPath = 3;
        const int count = width * kSteps + 2;
        const int spans = kSize - count + 1;
        float sums[kSize];
        for (int i = 0; i < kSize; ++i) {
            const float distance = delay(i + (count - 1) / 2.0f) / usual_delay;
            sums[i] = kStepsInAPath * noise * larger(kLargestPreference - distance * distance / 2, 0);
        }
        for (int offset = 0; offset < count; ++offset) {
            for (int i = 0; i < kSize; ++i) sums[i] += powers_[offset + i];
        }
        const int best = index_of_largest(sums, spans);
        float middle = best + (count - 1) / 2.0f;
        if (best > 0 && best < spans - 1) {
            // The top of a parabola through the best sum and its neighbours.
            const float rise = sums[best] - sums[best - 1];
            const float fall = sums[best] - sums[best + 1];
            middle += within((rise - fall) / larger(rise + fall, 1e-20f), 1) / 2;
        }
        return delay(middle);
    }

 private:
    int reach_;                              // In steps.
    std::array<float, 2 * kSize> powers_{};  // With zeros after them.
};

// The models' fits to one measurement. Each is made when it is first wanted.
class Fits {
 public:
    Fits(const Tile& tile, const Spectrum& measured, const Reals& weight)
        : tile_(tile),
          models_(made_once<Models, make_models>(tile)),
          measured_(measured),
          weight_(weight),
          widest_(widest_model(tile)),
          count_(count_measured(weight)),
          strength_(measured_energy(measured, weight) / larger(count_, 1) + 1e-12f),
          profile_(trusted_profile()),
          profile_noise_(count_ * count_ / (2 * tile.count * tile.mean(weight) + 1e-30f)) {}

    float snr() const { return strength_ * count_ / (2 * profile_noise_); }
    float log_evidence(int model) {
        return model == kUnsmoothed ? unsmoothed_log_evidence() : of(model).log_evidence;
    }
    int likelier(int first, int second) {
        return log_evidence(second) > log_evidence(first) ? second : first;
    }
    bool is_close(int model) { return of(model).misfit < count_ + kGreatestMisfit * std::sqrt(count_); }

    // Goes from one model to its neighbours, for as long as the evidence rises, and returns the last.
    int climb(int first) {
        first = std::min(first, widest_);
        int best = first;
        for (int step : {1, -1}) {
            while (best + step >= 0 && best + step <= widest_ && likelier(best, best + step) != best)
                best += step;
            if (best != first) break;
        }
        return best;
    }

    // Whether what a model leaves over may hold further paths. A small misfit that is spread over all delays
    // is only noise, of which a preamble gives a rough measure.
    bool may_miss_a_path(int model) {
        constexpr float kMisfitOfNoise = 3;  // For each carrier.
        constexpr float kPeakOfNoise = 7;    // Over the mean.
        // Paths that are weaker in all than this harm no constellation, and radios have as much ripple.
        constexpr float kHarmlessShare = 5e-4f;
        if (is_close(model) || of(model).misfit < kHarmlessShare * snr() * count_) return false;
        if (of(model).misfit > kMisfitOfNoise * count_) return true;
        const Spectrum fitted = response(model);
        return vectorised([&] {
            Spectrum left_over;
            for (int slot = 0; slot < kSlots; ++slot)
                left_over.set(slot, (measured_[slot] - fitted[slot]) * std::sqrt(weight_[slot]));
            const DelayProfile profile(tile_, left_over);
            return profile.peak() > kPeakOfNoise * profile.mean();
        });
    }

    Channel channel(int model) {
        if (model == kUnsmoothed) return unsmoothed();
        return {response(model), of(model).variance(), model};
    }

 private:
    // A carrier that interference has spoilt must not steer the choice of delay.
    DelayProfile trusted_profile() const {
        constexpr float kSpoiltNoise = 4;  // Times the typical.
        return vectorised([&] {
            const float typical_weight = tile_.mean(weight_);
            Spectrum trusted;
            for (int slot = 0; slot < kSlots; ++slot)
                trusted.set(slot,
                            measured_[slot] * smaller(1, kSpoiltNoise * weight_[slot] / typical_weight));
            return DelayProfile(tile_, trusted);
        });
    }

    const ShapeFit& of(int model) {
        if (made_[model]) return *made_[model];
        const Spectrum centred = vectorised([&] {
            delays_[model] = profile_.fullest_span(kWidths[model], profile_noise_, tile_.usual_delay);
            return tile_.turned(measured_, 0, kRadiansPerSample * delays_[model]);
        });
        made_[model] = new (space_.at(model)) ShapeFit(models_[model], centred, weight_, strength_);
        return *made_[model];
    }

    Spectrum response(int model) {
        const Spectrum& centred = of(model).estimate;
        return vectorised([&] { return tile_.turned(centred, 0, -kRadiansPerSample * delays_[model]); });
    }

    // In these two, every carrier is a path of its own.
    Channel unsmoothed() const {
        Channel channel;
        channel.model = kUnsmoothed;
        for (int slot = 0; slot < kSlots; ++slot) {
            channel.variance[slot] = tile_.used[slot] / (weight_[slot] + 1 / strength_);
            channel.response.set(slot, measured_[slot] * (weight_[slot] * channel.variance[slot]));
        }
        return channel;
    }

    float unsmoothed_log_evidence() const {
        return vectorised([&] {
            return -slot_sum([&](int slot) {
                const float spread = 1 + weight_[slot] * strength_;
                return fast_log(spread) + tile_.used[slot] * power(measured_[slot]) * weight_[slot] / spread;
            });
        });
    }

    const Tile& tile_;
    const Models& models_;
    const Spectrum& measured_;
    const Reals& weight_;
    const int widest_;
    const float count_;  // Of the carriers that were measured.
    const float strength_;
    const DelayProfile profile_;
    const float profile_noise_;  // The mean power at a delay that has no path. The taper halves it.
    float delays_[kModels];      // Of the middle of each model's span.
    const simd::Scratch<ShapeFit> space_{
        kModels};  // An array of optionals would be cleared, and it is large.
    const ShapeFit* made_[kModels] = {};
};

}  // namespace

bool Channel::is_long() const { return model >= kFirstLongModel; }

Channel smooth_channel(const Tile& tile, const Spectrum& measured, const Reals& weight, int model,
                       Smoothing smoothing, float ample_snr) {
    Fits fits(tile, measured, weight);
    const int first = std::min(model == kUnsmoothed ? kGuardModel : model, widest_model(tile));
    if (fits.snr() > ample_snr && fits.is_close(first)) return fits.channel(first);
    int best = fits.climb(first);
    // A lone late echo raises the evidence of no model that is too narrow to reach it.
    if (best < kFirstLongModel && !fits.is_close(best) && fits.may_miss_a_path(best + 1))
        best = fits.likelier(best, fits.climb(kGuardModel));
    const bool is_trusted =
        smoothing == Smoothing::kAlways || (smoothing == Smoothing::kIfItFits && fits.is_close(best));
    return fits.channel(is_trusted ? best : fits.likelier(best, kUnsmoothed));
}

int model_at_density(int model, int density) {
    if (model == kUnsmoothed) return model;
    return std::lower_bound(kWidths, kWidths + kModels, kWidths[model] / density) - kWidths;
}

std::array<float, kProfileSize> delay_profile(const Tile& tile, const Spectrum& response) {
    const DelayProfile profile = vectorised([&] { return DelayProfile(tile, response); });
    std::array<float, kProfileSize> powers;
    std::copy_n(profile.powers(), kProfileSize, powers.begin());
    return powers;
}

// It is the first peak within 6 dB of the highest.
int first_path(const Tile& tile, const Channel& channel) {
    const DelayProfile profile = vectorised([&] { return DelayProfile(tile, channel.response); });
    const float* powers = profile.powers();
    const float threshold = profile.peak() / 4;
    int index = 0;
    while (index + 1 < DelayProfile::kSize &&
           (powers[index] < threshold || powers[index + 1] > powers[index]))
        ++index;
    return nearest(DelayProfile::delay(index));
}

// A path leaks in proportion to how far it lies outside the guard interval. Among windows with no leak, the
// small square term picks the one with most room on both sides.
int best_window(const Tile& tile, const Channel& channel, int guard) {
    return vectorised([&] {
        const DelayProfile profile(tile, channel.response);
        constexpr float kSideLobeShare = 2e-3f;
        const float side_lobes = kSideLobeShare * profile.peak();
        const int earliest = -guard / 2 - 3 * kGuardSamples / 2;
        constexpr int kWindows = 3 * kGuardSamples + 1;
        float leaks[kFftSize] = {};
        for (int tap = 0; tap < DelayProfile::kSize; ++tap) {
            const float path = profile.powers()[tap] - side_lobes;
            if (!(path > 0)) continue;
            for (int i = 0; i < kFftSize; ++i) {
                const float distance = std::abs(DelayProfile::delay(tap) - (earliest + i + guard / 2));
                leaks[i] += path * (larger(distance - guard / 2, 0) + 1e-4f * distance * distance);
            }
        }
        std::int32_t least =
            INT32_MAX;  // Positive floats are in the order of their bits, and this vectorises.
        for (int i = 0; i < kWindows; ++i) least = std::min(least, same_bits<std::int32_t>(leaks[i]));
        const auto is_least = [least](float leak) { return same_bits<std::int32_t>(leak) == least; };
        return earliest + int(std::find_if(leaks, leaks + kWindows, is_least) - leaks);
    });
}

}  // namespace pacd::wlan
