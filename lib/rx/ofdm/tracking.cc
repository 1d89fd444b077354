// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/tracking.h"

#include <algorithm>
#include <cmath>

namespace pacd::wlan {
namespace {

constexpr double square(double value) { return value * value; }

// The arguments are standard deviations.
constexpr Trend prior_about_zero(double of_value, double of_slope) {
    return {0, 0, square(of_value), 0, square(of_slope)};
}

constexpr Trend kGainPrior = prior_about_zero(1, 3e-4);

// The largest Newton steps that are trusted.
constexpr float kLargestTiltStep = 0.2f;
constexpr float kLargestPhaseStep = 1;
constexpr float kLargestGainStep = 0.5f;

// Variances gained in a symbol: from a good oscillator's, to that of a line 2 kHz wide.
constexpr std::initializer_list<double> kPhaseWanders = {5e-5, 4e-4, 2e-3, 1e-2, 5e-2};
constexpr std::initializer_list<double> kGainWanders = {1e-6, 3e-5, 1e-3};
// The forward filter has only to keep count of whole turns.
constexpr double kAgileWander = 4e-3;

// The log likelihood ratio at which the pilots count as gone.
constexpr float kCertainAbsence = 20;

// A burst with its own training has had its carrier offset refined on the legacy fields.
Trend phase_prior(const Schedule& schedule) {
    const double radians_per_symbol = schedule.has_own_training ? 0.05 : 0.2;
    return prior_about_zero(1, radians_per_symbol);
}

Trend tilt_prior(const Schedule& schedule) {
    constexpr double kClockError = 30e-6;
    return prior_about_zero(0.1 / schedule.carrier_density(), kClockError * schedule.tilt_of_clock());
}

// `turn` is by how much the symbol's phase is known to differ from that at which `at` was taken.
Measurement measured_tilt(const Sensitivity& at, float time, float tilt, float turn = 0) {
    const float information = at.information * at.spread;
    const float step = (at.moment * phasor(-turn)).imag() / information;
    return {time, tilt + within(step, kLargestTiltStep), information};
}

// Replaces one quantity of every symbol by its smoothed measurement, less the mean of its block's changes.
void apply(const Schedule& schedule, const Smoothed& smoothed, const std::vector<Measurement>& measured,
           float Symbol::*quantity, std::vector<Symbol>& symbols) {
    for (int block = 0; block < schedule.blocks(); ++block) {
        const int first = schedule.block_start(block);
        const int end = std::min<int>(schedule.block_start(block + 1), symbols.size());
        double change = 0;
        double weight = 1e-30;
        for (int i = first; i < end; ++i) {
            change += measured[i].information * (smoothed.points[i].value - symbols[i].*quantity);
            weight += measured[i].information;
        }
        for (int i = first; i < end; ++i) symbols[i].*quantity = smoothed.points[i].value - change / weight;
    }
}

}  // namespace

PilotTracker::PilotTracker(const Schedule& schedule, const Estimate& estimate)
    : schedule_(schedule),
      antennas_(estimate.antenna_count),
      phase_(phase_prior(schedule)),
      tilt_(tilt_prior(schedule)) {
    phases_.reserve(schedule.symbols());
    centres_.reserve(schedule.symbols());
    expect(estimate.branches);
}

void PilotTracker::expect(const Branches& branches) {
    branches_ = &branches;
    usual_energy_ = 0;
    vectorised([&] {
        for (std::size_t index = 0; index < branches.size(); ++index) {
            const auto& [channel, noise] = branches[index];
            for (int slot = 0; slot < kSlots; ++slot)
                weights_[index][slot] =
                    1 / (noise[slot] + channel[0].variance[slot] + channel[1].variance[slot]);
            usual_energy_ += inner_product(channel[0].response, channel[0].response, weights_[index]).real();
        }
    });
}

void PilotTracker::predict(Symbol& symbol) const {
    const double interval = symbol.time - phases_.back().time;
    symbol.phase = phase_.value + interval * phase_.slope;
    symbol.tilt = tilt_.value + interval * tilt_.slope;
}

int PilotTracker::delay() const {
    constexpr int kLargest = 4 * kFftSize;
    return nearest(schedule_.fft_factor() * within(-tilt_.value / kRadiansPerSample, kLargest));
}

// The sensitivity about the predicted phase and tilt. The real part of the gradient is left at the carriers'
// whole amplitude, so that the gradient's angle is the miss in phase.
template <int kFirst>
Sensitivity PilotTracker::measure(const Spectrum* received, const Spectrum* sent) const {
    SensitivitySum sum;
    for (int place = 0; place < schedule_.tile_count(); ++place) {
        const Tile& tile = schedule_.tile(place);
        for (int antenna = 0; antenna < antennas_; ++antenna) {
            const int index = place * antennas_ + antenna;
            const Spectrum expected = (*branches_)[index].response_to<kFirst>(sent, schedule_.streams);
            const float phase = wrapped(phase_.value);
            const float tilt = tilt_.value;
            Spectrum pull;
            Reals snr;
            for (int slot = kFirst; slot < kSlots; ++slot) {
                const Complex turned_back =
                    received[index][slot] * phasor(-phase - tilt * tile.carrier[slot]);
                pull.set(slot, turned_back * conj(expected[slot]) * weights_[index][slot]);
                snr[slot] = power(expected[slot]) * weights_[index][slot];
            }
            sum.add<kFirst>(tile, pull, snr);
        }
        sent += schedule_.streams;
    }
    return sum.total();
}

// Whether a strong burst has left only the noise. Samples that a radio dropped hold less than that.
bool PilotTracker::is_silent(const Spectrum* received) const {
    const float energy = vectorised([&] {
        float sum = 0;
        for (std::size_t index = 0; index < branches_->size(); ++index)
            sum += slot_sum([&](int slot) { return power(received[index][slot]) * weights_[index][slot]; });
        return sum;
    });
    const float noise = antennas_ * schedule_.numerology->points_per_symbol();
    const bool has_fallen_to_the_noise = energy < smaller(usual_energy_ / 16, 3 * noise);
    const bool was_dropped = !(energy > noise / 4);
    return has_fallen_to_the_noise && !was_dropped;
}

void PilotTracker::take(const Symbol& symbol, const Spectrum* received, const Spectrum* sent) {
    const bool is_known = schedule_.is_known(phases_.size());
    const bool uses_early_slots = is_known || schedule_.tile(0).data_count < kFirstPilotSlot;
    vectorised([&] {
        const double interval = phases_.empty() ? 0 : symbol.time - phases_.back().time;
        phase_.predict(interval, kAgileWander);
        tilt_.predict(interval, /*wander=*/0);
        const Sensitivity at =
            uses_early_slots ? measure<0>(received, sent) : measure<kFirstPilotSlot>(received, sent);
        watch_for_the_end(at, is_known, received);
        follow(at, symbol.time);
    });
}

// A cumulative sum test on the pilots' amplitude, which is 1 while they last and 0 after.
void PilotTracker::watch_for_the_end(const Sensitivity& at, bool is_known, const Spectrum* received) {
    constexpr float kThreshold = 0.4f;
    constexpr float kPredictionVariance = 0.15f;
    const float amplitude = within(at.gradient.real() / at.information, 1 + 2 / std::sqrt(at.information));
    absence_ = larger(absence_ + (kThreshold - amplitude) / (1 / at.information + kPredictionVariance), 0);
    if (amplitude < kThreshold && !is_known && is_silent(received)) absence_ += kCertainAbsence / 2;
    if (absence_ == 0) present_ = phases_.size() + 1;
}

void PilotTracker::follow(const Sensitivity& at, float time) {
    const float miss = fast_arg(at.gradient);
    // A symbol far from what was expected is more likely spoilt than telling.
    const float distrust = 1 + square(miss) / 6 + square(square(miss)) / 4;
    const float information = smaller(std::sqrt(power(at.gradient)) + 1e-9f, 2 * at.information) / distrust;
    const double predicted = phase_.value;
    const float phase_at_centre = predicted + miss + at.centre * tilt_.value;
    phases_.push_back({time, phase_at_centre, information});
    centres_.push_back(at.centre);
    phase_.update(predicted + miss, information);

    const Measurement tilt = measured_tilt(at, time, tilt_.value, phase_.value - predicted);
    tilt_.update(tilt.value, tilt.information);
}

bool PilotTracker::lost() const { return absence_ > kCertainAbsence; }

PhaseTrend PilotTracker::finish(std::vector<Symbol>& symbols) const {
    std::vector<Measurement> phases(phases_.begin(), phases_.begin() + symbols.size());
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        symbols[i].tilt = tilt_.value + tilt_.slope * (symbols[i].time - phases_.back().time);
        phases[i].value -= centres_[i] * symbols[i].tilt;
    }
    const Smoothed smoothed = smooth(phases, phase_prior(schedule_), kPhaseWanders);
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        symbols[i].phase = smoothed.points[i].value;
        symbols[i].phase_variance = smoothed.points[i].variance;
    }
    return {smoothed.slope, smoothed.wander};
}

PhaseTrend improve_track(const Schedule& schedule, const std::vector<Sensitivity>& sensitivities,
                         std::vector<Symbol>& symbols) {
    const std::size_t count = symbols.size();
    std::vector<Measurement> measured(count);
    std::vector<float> old_tilts(count);

    for (std::size_t i = 0; i < count; ++i) {
        old_tilts[i] = symbols[i].tilt;
        measured[i] = measured_tilt(sensitivities[i], symbols[i].time, symbols[i].tilt);
    }
    apply(schedule, fit_line(measured, tilt_prior(schedule)), measured, &Symbol::tilt, symbols);

    for (std::size_t i = 0; i < count; ++i) {
        const Sensitivity& at = sensitivities[i];
        symbols[i].phase -= at.centre * (symbols[i].tilt - old_tilts[i]);
        const float step = within(at.gradient.imag() / at.information, kLargestPhaseStep);
        measured[i] = {symbols[i].time, symbols[i].phase + step, at.information};
    }
    const Smoothed phases = smooth(measured, phase_prior(schedule), kPhaseWanders);
    apply(schedule, phases, measured, &Symbol::phase, symbols);

    for (std::size_t i = 0; i < count; ++i) {
        const Sensitivity& at = sensitivities[i];
        symbols[i].phase_variance = phases.points[i].variance;
        measured[i].value =
            symbols[i].log_gain + within(at.gradient.real() / at.information, kLargestGainStep);
    }
    apply(schedule, smooth(measured, kGainPrior, kGainWanders), measured, &Symbol::log_gain, symbols);
    return {phases.slope, phases.wander};
}

}  // namespace pacd::wlan
