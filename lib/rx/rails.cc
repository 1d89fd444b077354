// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/rails.h"

#include <algorithm>

#include "rx/filters.h"
#include "simd/scratch.h"

namespace pacd::rx {
namespace {

constexpr int kMostSamplesAt20Mhz = 1024;
constexpr int kMostSamples = 4 * kMostSamplesAt20Mhz;
// Values that differ by less than this share were equal before the conditioner rounded them.
constexpr float kEqualWithin = 2e-5f;
// A guard interval repeats each value once, and so may chance.
constexpr int kLeastOnARail = 4;

struct Rail {
    float level;
    int count;  // Of the values on it.
};

// The upper rail of the values times `sign`. A weak signal takes so few steps that its extreme is common too,
// but the step below that is then commoner.
Rail upper_rail(const float* values, int count, float sign) {
    const auto largest_below = [&](float limit) {
        // Positive floats are ordered as their bits are, and the largest of some integers vectorises.
        std::int32_t largest = 0;
        for (int i = 0; i < count; ++i) {
            const float value = sign * values[i];
            largest = std::max(largest, same_bits<std::int32_t>(value < limit ? value : 0));
        }
        return same_bits<float>(largest);
    };
    const auto count_from = [&](float level) {
        return int(std::count_if(values, values + count, [&](float value) { return sign * value >= level; }));
    };
    constexpr Rail kNone{INFINITY, 0};
    const float extreme = largest_below(INFINITY);
    const float margin = kEqualWithin * extreme;
    const Rail rail{extreme - margin, count_from(extreme - margin)};
    if (extreme == 0 || rail.count < kLeastOnARail) return kNone;
    const int on_the_step_below = count_from(largest_below(rail.level) - margin) - rail.count;
    return rail.count > on_the_step_below ? rail : kNone;
}

// The start of a stretch, as the widest stream holds it. The arguments are counted at 20 MHz.
struct Excerpt {
    Excerpt(const Band& samples, std::int64_t from, std::int64_t to, int most)
        : stream(samples.at(samples.widest_mhz)),
          rate_ratio(samples.widest_mhz / 20),
          first(rate_ratio * from),
          count(std::clamp<std::int64_t>(std::min(rate_ratio * to, stream.end()) - first, 0,
                                         rate_ratio * most)) {}

    const SampleStore& stream;
    const int rate_ratio;
    const std::int64_t first;
    const int count;
};

Rails find_rails(const Complex* recorded, int count) {
    return vectorised([&] {
        float parts[2][kMostSamples];
        for (int i = 0; i < count; ++i) {
            parts[0][i] = recorded[i].real();
            parts[1][i] = recorded[i].imag();
        }
        Rails rails;
        for (int part = 0; part < 2; ++part) {
            const Rail upper = upper_rail(parts[part], count, /*sign=*/1);
            const Rail lower = upper_rail(parts[part], count, /*sign=*/-1);
            rails.upper[part] = upper.level;
            rails.lower[part] = -lower.level;
            rails.clipped_share += (upper.count + lower.count) / larger(2 * count, 1);
        }
        return rails;
    });
}

// Clipping adds about a sixth of the clipped share to the noise, as a share of the signal's power.
bool does_harm(float clipped_share, float snr) {
    constexpr float kChanceShare = 0.005f;
    constexpr float kHeavyShare = 0.1f;
    return clipped_share > kHeavyShare || (clipped_share > kChanceShare && clipped_share * snr > 1);
}

// The mean of x^4 is 0 for a round cloud, and negative for a square one. That of |x|^4 is 2 for a Gaussian
// one.
bool is_square(const Complex* values, int count, int independent) {
    constexpr float kChance = 3.5f;  // In standard deviations.
    constexpr float kVarianceOfOne = 12;
    constexpr float kMostFourthMoment = 1.9f;
    const float scale = 1 / (level_of(values, count) + 1e-35);
    return vectorised([&] {
        float cornered = 0;
        float fourth_moment = 0;
        const float* const parts = reinterpret_cast<const float*>(values);
        const float share = 1.0f / count;
        for (int i = 0; i < count; ++i) {
            const Complex value = Complex(parts[2 * i], parts[2 * i + 1]) * scale;
            const Complex square = value * value;
            cornered -= share * (square * square).real();
            fourth_moment += share * power(square);
        }
        return fourth_moment < kMostFourthMoment &&
               cornered > kChance * std::sqrt(kVarianceOfOne / independent);
    });
}

}  // namespace

std::vector<Rails> harmful_rails(const Band& samples, std::int64_t first, std::int64_t end, float snr) {
    const Excerpt excerpt(samples, first, end, kMostSamplesAt20Mhz);
    const simd::Scratch<Complex> recorded(excerpt.count);
    std::vector<Rails> rails;
    bool is_harmed = false;
    for (int antenna = 0; antenna < samples.antennas(); ++antenna) {
        excerpt.stream.read_as_recorded(antenna, excerpt.first, excerpt.count, recorded.at(0));
        rails.push_back(find_rails(recorded.at(0), excerpt.count));
        is_harmed |= does_harm(rails.back().clipped_share, snr);
    }
    if (!is_harmed) rails.clear();
    return rails;
}

bool has_square_cloud(const Band& samples, std::int64_t first, std::int64_t end) {
    constexpr int kMostRead = 4096;
    const Excerpt excerpt(samples, first, end, kMostRead);
    if (excerpt.count < excerpt.rate_ratio) return false;
    const simd::Scratch<Complex> values(excerpt.count);
    for (int antenna = 0; antenna < samples.antennas(); ++antenna) {
        excerpt.stream.read(antenna, excerpt.first, excerpt.count, values.at(0));
        if (is_square(values.at(0), excerpt.count, excerpt.count / excerpt.rate_ratio)) return true;
    }
    return false;
}

}  // namespace pacd::rx
