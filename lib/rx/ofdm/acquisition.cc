// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/acquisition.h"

#include <algorithm>
#include <cmath>

#include "rx/filters.h"
#include "rx/ofdm/demodulator.h"
#include "rx/ofdm/noise.h"
#include "simd/scratch.h"

namespace pacd::wlan {
namespace {

// A miss of five standard deviations, squared, is not chance.
constexpr float kMoreThanChance = 25;

// The gain after which a carrier has a power of about 1.
float gain_for(const Schedule& schedule, double level) {
    if (level == 0) return 0;
    return std::sqrt(float(schedule.filled_carriers())) / schedule.fft_size() / level;
}

// ---- The legacy preamble

using Training = std::array<Spectrum, kTrainingSymbols>;

PerAntenna<Training> read_training(const SampleStore& samples, const Estimate& estimate) {
    const SymbolReader reader(samples, Schedule::legacy_preamble(), estimate);
    PerAntenna<Training> training;
    for (int index = 0; index < kTrainingSymbols; ++index) {
        Symbol symbol;
        reader.locate(index, /*window=*/0, symbol);
        for (int antenna = 0; antenna < samples.antennas(); ++antenna)
            reader.read(symbol, antenna, &training[antenna][index]);
    }
    return training;
}

struct Turn {
    float variance;
    float angle;
};

// The turn from one long training symbol to the next.
Turn long_training_turn(const Training& training) {
    const Tile& tile = legacy_tile();
    Spectrum first = training[kFirstLongSymbol];
    Spectrum second = training[kFirstLongSymbol + 1];
    return vectorised([&] {
        for (int slot = 0; slot < kSlots; ++slot) {
            // No carrier may outvote the others, as one that holds interference would.
            const float gain = 1 / std::sqrt(power(first[slot]) + power(second[slot]) + 1);
            first.set(slot, first[slot] * gain);
            second.set(slot, second[slot] * gain);
        }
        const Complex product = inner_product(second, first, tile.used) / float(tile.count);
        const float powers = tile.mean_power(first) * tile.mean_power(second) + 1e-10f;
        const float variance = (powers / (power(product) + 1e-20f) - 1) / (2 * tile.count);
        return Turn{variance, arg(product)};
    });
}

// That turn at the clearer antenna.
Turn clearer_turn(const PerAntenna<Training>& training, int antennas) {
    const Turn turn = long_training_turn(training[0]);
    if (antennas == 1) return turn;
    const Turn other = long_training_turn(training[1]);
    return other.variance < turn.variance ? other : turn;
}

bool shows_wrong_offset(const Turn& turn) {
    constexpr float kHarmless = 0.08f;  // In radians.
    return turn.angle * turn.angle > kMoreThanChance * turn.variance + kHarmless * kHarmless;
}

// The two long training symbols are the same but for `turn`: their mean is the channel, and their difference
// noise.
void estimate_channel(const Training& training, float turn, Branch& branch) {
    const Tile& tile = legacy_tile();
    const Spectrum& first = training[kFirstLongSymbol];
    const Spectrum& second = training[kFirstLongSymbol + 1];
    Spectrum measured;
    Reals noise;
    const Complex onwards = phasor(turn);
    for (int slot = 0; slot < kSlots; ++slot) {
        measured.set(slot, (first[slot] + second[slot]) * (tile.long_training.real[slot] / 2));
        noise[slot] = power(first[slot] * onwards - second[slot]) / 2;
    }
    branch.noise = smooth_noise(tile, noise, /*observations=*/1);

    Reals weight;
    for (int slot = 0; slot < kSlots; ++slot) weight[slot] = 2 * tile.used[slot] / branch.noise[slot];
    branch.channel[0] = smooth_channel(tile, measured, weight, /*model=*/0, Smoothing::kAlways);
}

bool short_training_disagrees(const Training& training, const Branch& branch) {
    constexpr float kHarmless = 0.3f;  // As a share of the amplitude.
    return vectorised([&] {
        const Spectrum expected = branch.response_to(&legacy_tile().short_training, /*streams=*/1);
        Reals weight;
        for (int slot = 0; slot < kSlots; ++slot) weight[slot] = 1 / branch.noise[slot];
        const float strength = inner_product(expected, expected, weight).real() + 1e-20f;
        // The symbol's noise, and as much again for the channel's error.
        const float variance = 2 / strength;
        return std::any_of(&training[0], &training[kFirstLongSymbol], [&](const Spectrum& symbol) {
            const Complex amplitude = inner_product(symbol, expected, weight) / strength;
            return power(amplitude - 1.0f) > kMoreThanChance * variance + kHarmless * kHarmless;
        });
    });
}

// ---- A burst's own training field

// Gives an antenna its gain, and starts its noise and its channel's model from those of the legacy fields.
void start_antenna(const SampleStore& samples, const Schedule& schedule, const Estimate& legacy, int antenna,
                   Estimate& own) {
    constexpr float kMostGainOverLegacy = 4;
    // A beam may be stronger than the legacy fields were, so the level is measured again.
    const int field_samples = schedule.guard + schedule.period(0);
    const simd::Scratch<Complex> field(field_samples);
    samples.read(antenna, own.start + schedule.body(0) - schedule.guard, field_samples, field.at(0));
    const float legacy_gain = legacy.antennas[antenna].gain;
    const float gain =
        smaller(gain_for(schedule, level_of(field.at(0), field_samples)), kMostGainOverLegacy * legacy_gain);
    own.antennas[antenna].gain = gain;

    // A sample's noise power grows with the sample rate, and a carrier's with the FFT's size too.
    const float noise_growth = std::sqrt(float(schedule.rate_ratio() * schedule.fft_factor()));
    const float ratio = legacy_gain != 0 ? noise_growth * gain / legacy_gain : 0;
    const float noise = legacy.noise_power(Schedule::legacy_preamble(), antenna) * ratio * ratio;
    const int model =
        model_at_density(legacy.branch(0, antenna).channel[0].model, schedule.carrier_density());
    for (int tile = 0; tile < schedule.tile_count(); ++tile) {
        Branch& branch = own.branch(tile, antenna);
        branch.noise.fill(larger(noise, kLeastNoise));
        for (Channel& channel : branch.channel) channel.model = model;
    }
}

void estimate_own_channel(const SampleStore& samples, const Schedule& schedule, Estimate& estimate) {
    const SymbolReader reader(samples, schedule, estimate);
    const int tiles = schedule.tile_count();
    const simd::Scratch<Spectrum> received(schedule.known_symbols * tiles);  // [symbol][tile]
    for (int antenna = 0; antenna < samples.antennas(); ++antenna) {
        for (int index = 0; index < schedule.known_symbols; ++index) {
            Symbol symbol;
            reader.locate(index, estimate.window, symbol);
            reader.read(symbol, antenna, received.at(index * tiles));
        }
        for (int tile = 0; tile < tiles; ++tile)
            train_branch(schedule, schedule.tile(tile), received.at(tile), tiles,
                         estimate.branch(tile, antenna));
    }
}

// The window that the legacy fields call for, with the schedule's guard interval and sample rate.
int window_by_legacy(const Schedule& schedule, const Estimate& legacy) {
    const int guard_at_20_mhz = schedule.guard / schedule.rate_ratio();
    if (guard_at_20_mhz == kGuardSamples) return schedule.rate_ratio() * legacy.window;
    const Channel& channel = legacy.branch(0, legacy.better_antenna(Schedule::legacy_preamble())).channel[0];
    return schedule.rate_ratio() * best_window(legacy_tile(), channel, guard_at_20_mhz);
}

// A cyclic shift looks like an early path, but the symbols begin no sooner for it. So of what the legacy
// fields and the first stream show, the later is nearer the truth. A tile of dense carriers is too narrow to
// tell.
int window_for(const Schedule& schedule, const Estimate& own, const Estimate& legacy) {
    constexpr int kLargestLegacyShift = 4;  // In samples of 20 MHz.
    const int antenna = legacy.better_antenna(Schedule::legacy_preamble());
    const int earliest = own.window;
    const int latest = earliest + schedule.rate_ratio() * kLargestLegacyShift;

    const Channel& first_stream = own.branch(0, antenna).channel[0];
    if (!first_stream.is_smooth() || schedule.carrier_density() > 1) return earliest;
    const int unit = schedule.fft_factor();
    const int own_window = unit * best_window(schedule.tile(0), first_stream, schedule.guard / unit);
    return std::clamp(own_window, earliest, latest);
}

}  // namespace

// The long training field is trusted. The short one, and the carrier offset that it helped to give, must
// agree.
Estimate first_estimate(const SampleStore& samples, const Detection& detection) {
    const Schedule& preamble = Schedule::legacy_preamble();
    const int antennas = samples.antennas();
    Estimate estimate(preamble, antennas);
    estimate.start = detection.start;
    estimate.cfo = detection.cfo;
    for (int antenna = 0; antenna < antennas; ++antenna)
        estimate.antennas[antenna].gain = gain_for(preamble, detection.levels[antenna]);

    PerAntenna<Training> training = read_training(samples, estimate);
    Turn turn = clearer_turn(training, antennas);
    const bool offset_was_wrong = shows_wrong_offset(turn);
    if (offset_was_wrong) {
        estimate.cfo += turn.angle / kFftSize;
        turn.angle = 0;
        training = read_training(samples, estimate);
    }
    for (int antenna = 0; antenna < antennas; ++antenna)
        estimate_channel(training[antenna], turn.angle, estimate.branches[antenna]);

    const int better = estimate.better_antenna(preamble);
    estimate.window = best_window(legacy_tile(), estimate.branches[better].channel[0], kGuardSamples);
    estimate.short_training_spoilt =
        offset_was_wrong || short_training_disagrees(training[better], estimate.branches[better]);
    return estimate;
}

Estimate own_estimate(const SampleStore& samples, const Schedule& schedule, const Estimate& legacy) {
    Estimate own(schedule, samples.antennas());
    own.start = schedule.rate_ratio() * legacy.start;
    own.cfo = legacy.cfo / schedule.rate_ratio();
    own.window = window_by_legacy(schedule, legacy);
    for (int antenna = 0; antenna < samples.antennas(); ++antenna)
        start_antenna(samples, schedule, legacy, antenna, own);
    estimate_own_channel(samples, schedule, own);
    own.window = window_for(schedule, own, legacy);
    return own;
}

bool shows_imbalance(const SampleStore& samples, const Estimate& legacy) {
    Demodulator demodulator(samples, Schedule::with_signal_symbols(1), legacy);
    demodulator.look_for_imbalance();
    demodulator.refine();
    return demodulator.estimate().has_image();
}

}  // namespace pacd::wlan
