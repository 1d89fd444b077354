// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/narrowband.h"

#include <cmath>

#include "rx/filters.h"
#include "rx/ofdm/noise.h"

namespace pacd::wlan {
namespace {

constexpr int kStretchSymbols = 24;
constexpr int kLegacyTonesOnEachSide = 10;

// Sums over the guard intervals, less the samples that they repeat.
struct GuardSums {
    float energy = 0;
    Complex neighbours;  // The products of each sample with the one before it.
    Complex distant;     // The same with the one that comes a sample of 20 MHz before it.
};

// Only the samples around the window's start are read, since echoes of other symbols reach those least.
void add_guard(const SampleStore& samples, const Schedule& schedule, const Symbol& symbol, int antenna,
               float gain, Complex turn_back, GuardSums& sums) {
    constexpr int kSamplesAt20Mhz = 4;
    const int lag = schedule.rate_ratio();
    const int count = kSamplesAt20Mhz * lag;
    const std::int64_t first = symbol.body + symbol.window - count / 2;
    constexpr int kMostSamples = 4 * kSamplesAt20Mhz;
    float spares[2][2 * kMostSamples];
    const auto* const early =
        reinterpret_cast<const Complex*>(samples.view(antenna, first, count, spares[0]));
    const auto* const late =
        reinterpret_cast<const Complex*>(samples.view(antenna, first + symbol.period, count, spares[1]));
    Complex guard[kMostSamples];
    for (int i = 0; i < count; ++i) guard[i] = gain * (early[i] - late[i] * turn_back);
    for (int i = lag; i < count; ++i) {
        sums.energy += (power(guard[i]) + power(guard[i - lag])) / 2;
        sums.neighbours += guard[i] * conj(guard[i - 1]);
        sums.distant += guard[i] * conj(guard[i - lag]);
    }
}

// The spectrum is taken for Bluetooth's at first. `frequency` is in radians a sample, from the burst's
// centre.
Interference tones_around(float frequency, const Schedule& schedule, int antenna, int first, int end) {
    const int on_each_side = kLegacyTonesOnEachSide * schedule.carrier_density();
    const float half_width = 0.3f * on_each_side;
    const double spacing = kTwoPi / (2 * schedule.fft_size());
    const auto tone = [=](int number, int count) {
        Values samples(count, 1);
        turn(samples.data(), count, /*phase=*/0, frequency + (number - on_each_side) * spacing);
        return samples;
    };
    std::vector<float> shares;
    for (int step = -on_each_side; step <= on_each_side; ++step)
        shares.push_back(1 / (4 * half_width * (1 + std::pow(step / half_width, 6.0f))));
    return {antenna, first, end, schedule.guard, shares, tone};
}

}  // namespace

std::vector<Interference> find_narrowband(const Band& samples, const Demodulator& demodulator) {
    // Interference of 1 MHz has 0.99. Noise that a radio's filter has shaped, and 802.11b, stay below it.
    constexpr float kLeastCoherence = 0.75f;
    const Schedule& schedule = demodulator.schedule();
    const SampleStore& store = samples.at(schedule.numerology->width_mhz);
    const double cfo = demodulator.cfo();
    const int symbols = demodulator.symbols().size();
    const int stretches = (symbols + kStretchSymbols - 1) / kStretchSymbols;
    std::vector<Interference> found;
    int period = 0;
    Complex turn_back = 1;  // It undoes the carrier offset over that period.
    for (int antenna = 0; antenna < samples.antennas(); ++antenna) {
        for (int stretch = 0; stretch < stretches; ++stretch) {
            const int first = symbols * stretch / stretches;
            const int end = symbols * (stretch + 1) / stretches;
            GuardSums sums;
            for (int index = first; index < end; ++index) {
                const Symbol& symbol = demodulator.symbols()[index];
                if (symbol.period != period) {
                    period = symbol.period;
                    turn_back = phasor(-cfo * period);
                }
                add_guard(store, schedule, symbol, antenna, demodulator.gain(antenna), turn_back, sums);
            }
            if (std::abs(sums.distant) > kLeastCoherence * sums.energy)
                found.push_back(tones_around(arg(sums.neighbours) - cfo, schedule, antenna, first, end));
        }
    }
    return found;
}

Estimate with_guessed_noise(Estimate estimate, const Schedule& schedule) {
    for (int antenna = 0; antenna < estimate.antenna_count; ++antenna) {
        const float noise = 2 * estimate.signal_power(schedule, antenna) / (1 << schedule.bits_per_carrier);
        for (int tile = 0; tile < schedule.tile_count(); ++tile)
            estimate.branch(tile, antenna).noise.fill(larger(noise, kLeastNoise));
    }
    return estimate;
}

}  // namespace pacd::wlan
