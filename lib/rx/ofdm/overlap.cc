// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/overlap.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "rx/filters.h"
#include "rx/measurements.h"
#include "rx/reception.h"
#include "simd/scratch.h"

namespace pacd::wlan {
namespace {

// The largest difference between the mean of a run of values and that of the others. It is scaled so that
// each such difference scatters as one value does.
float largest_contrast(const std::vector<float>& values) {
    const int count = values.size();
    const float mean = std::accumulate(values.begin(), values.end(), 0.0f) / count;
    std::vector<float> sums = {0};
    for (const float value : values) sums.push_back(sums.back() + value - mean);

    float largest = 0;
    for (int length = 1; length < count; ++length) {
        const float scale = std::sqrt(float(count) / (length * (count - length)));
        for (int first = 0; first + length <= count; ++first)
            largest = std::max(largest, scale * std::abs(sums[first + length] - sums[first]));
    }
    return largest;
}

// Measures the samples of one width. Places are counted at 20 MHz, and powers are summed over the antennas.
class Air {
 public:
    Air(const Band& samples, int width_mhz) : store_(samples.at(width_mhz)), rate_ratio_(width_mhz / 20) {}

    double power(std::int64_t first, int count) const {
        double sum = 0;
        for (int antenna = 0; antenna < store_.antennas(); ++antenna) {
            const std::vector<Complex> part = read(antenna, first, count);
            sum += std::pow(level_of(part.data(), part.size()), 2);
        }
        return sum;
    }

    // The power of the difference between these samples and those a period later, as far as a carrier offset
    // does not explain it. It is halved, so that it gives the power of noise.
    double aperiodic_power(std::int64_t first, int count, int period) const {
        double sum = 0;
        for (int antenna = 0; antenna < store_.antennas(); ++antenna) {
            std::vector<Complex> earlier = read(antenna, first, count);
            std::vector<Complex> later = read(antenna, first + period, count);
            const int size = earlier.size();
            turn(earlier.data(), size, arg(correlate(later.data(), earlier.data(), size)), /*slope=*/0);
            for (int i = 0; i < size; ++i) later[i] -= earlier[i];
            sum += std::pow(level_of(later.data(), size), 2) / 2;
        }
        return sum;
    }

 private:
    std::vector<Complex> read(int antenna, std::int64_t first, int count) const {
        std::vector<Complex> part(count * rate_ratio_);
        store_.read(antenna, first * rate_ratio_, part.size(), part.data());
        return part;
    }

    const SampleStore& store_;
    const int rate_ratio_;
};

}  // namespace

UserErrors refined_errors(Demodulator& demodulator) {
    const Schedule& schedule = demodulator.schedule();
    UserErrors errors{};
    for (int tile = 0; tile < schedule.tile_count(); ++tile)
        errors.carriers += schedule.tile(tile).data_count;
    demodulator.refine();
    Measurements unused;
    Constellation constellation{&unused, /*all=*/nullptr};
    constellation.symbol_errors = &errors.by_symbol;
    const simd::Scratch<float> llr(demodulator.air_size());
    demodulator.soft_bits(/*prior=*/nullptr, Precision::kRough, llr.at(0), &constellation);
    return errors;
}

bool noise_changes(const std::vector<UserErrors>& users) {
    // Phase noise and peaks make the logarithm of one transmitter's error scatter so much from symbol to
    // symbol.
    constexpr float kOwnScatter = 0.4f;
    constexpr float kVarianceOfAPoint = 1.64f;  // Noise adds about this, over the number of points.
    constexpr float kMoreThanChance = 5.2f;     // In standard deviations.
    std::size_t symbols = 0;
    for (const UserErrors& user : users) symbols = std::max(symbols, user.by_symbol.size());

    // Each user counts by the inverse of its variance.
    std::vector<float> log_errors(symbols);
    float total_weight = 0;
    for (const UserErrors& user : users) {
        if (user.by_symbol.size() < symbols) continue;
        const float weight = 1 / (kVarianceOfAPoint / user.carriers + kOwnScatter * kOwnScatter);
        for (std::size_t symbol = 0; symbol < symbols; ++symbol)
            log_errors[symbol] += weight * 2 * std::log(user.by_symbol[symbol] + 1e-9f);
        total_weight += weight;
    }
    return largest_contrast(log_errors) > kMoreThanChance * std::sqrt(total_weight);
}

bool samples_show_another(const Band& samples, int width_mhz, std::int64_t start, std::int64_t end) {
    // These parts lie within a SIFS of the burst, where the air should be quiet.
    constexpr int kPartSamples = 128;
    const Air air(samples, width_mhz);
    const double long_before = air.power(start - 15 * kSamplesPerUs, kPartSamples);
    const double just_before = air.power(start - 8 * kSamplesPerUs, kPartSamples);
    const double after = air.power(end + kSamplesPerUs, kPartSamples);
    // A burst of 20 MHz that is as strong as the noise in its channel would raise the power to this.
    const double least_power = (1 + 20.0 / width_mhz) * std::min(long_before, just_before);
    if (after > least_power) return true;

    // HE-STF lasts from 32 to 40 microseconds. Its distortion repeats with it, but for some phase noise.
    constexpr int kPeriod = 32;
    constexpr int kInnerSamples = 80;
    constexpr double kPhaseNoiseShare = 0.005;
    const std::int64_t inner_start = start + 32 * kSamplesPerUs + kPeriod;
    const double phase_noise = kPhaseNoiseShare * air.power(inner_start, kInnerSamples);
    return air.aperiodic_power(inner_start, kInnerSamples, kPeriod) > least_power + phase_noise;
}

}  // namespace pacd::wlan
