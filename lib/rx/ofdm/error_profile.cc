// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/error_profile.h"

#include <algorithm>
#include <cmath>

#include "rx/true_reason.h"

namespace pacd::wlan {
namespace {

constexpr float kErrorFall = 3;
// The errors also rise when a fade or phase noise makes the demodulator lose its lock, but less steeply.
constexpr float kErrorRise = 5;
// An error of this share of the signal's power spoils no rate, so a step beneath it does not count.
constexpr float kHarmlessError = 5e-4f;

// In units of `noise`. The data carriers are many, but an error can pass for another point of a dense
// constellation. The few pilots hide none, so they count as much.
float mean_error(const Tile& tile, const TileResidual& residual, float noise) {
    float of_data = 0;
    float of_pilots = 0;
    for (int slot = 0; slot < tile.count; ++slot) {
        const float error = power(residual.value[slot]) + residual.doubt[slot];
        (slot < tile.data_count ? of_data : of_pilots) += error;
    }
    const int pilots = std::max(tile.count - tile.data_count, 1);
    return (of_data / tile.data_count + of_pilots / pilots) / 2 / noise;
}

// The largest errors that the oscillators' phase noise causes, as a share of the signal's power. They follow
// from how the phase bends from symbol to symbol. Symbols with large errors count little: they may be hit.
float phase_noise_error(const std::vector<float>& phases, const std::vector<float>& errors) {
    constexpr float kErrorPerBend = 0.5f;  // That is about five times the mean error.
    float sum = 0;
    float weights = 0;
    for (std::size_t i = 2; i < phases.size(); ++i) {
        const float bend = std::remainder(phases[i] - 2 * phases[i - 1] + phases[i - 2], kTwoPi);
        const float error = errors[i] + errors[i - 1] + errors[i - 2];
        const float weight = 1 / (error * error);
        sum += weight * bend * bend;
        weights += weight;
    }
    return weights > 0 ? kErrorPerBend * sum / weights : 0;
}

}  // namespace

bool errors_step(Demodulator demodulator, float snr_db) {
    std::vector<TileResidual> residuals;
    demodulator.refine(/*prior=*/nullptr, &residuals);
    const Schedule& schedule = demodulator.schedule();
    const std::vector<Symbol>& symbols = demodulator.symbols();
    const int branches = residuals.size() / symbols.size();
    const int antennas = branches / schedule.tile_count();
    const float snr = std::pow(10.0f, snr_db / 10);

    std::vector<float> errors;
    std::vector<float> phases;
    for (int number = 0; number < demodulator.data_symbols(); ++number) {
        const int index = schedule.index_of_data(number);
        float sum = 0;
        for (int branch = 0; branch < branches; ++branch) {
            const Tile& tile = schedule.tile(branch / antennas);
            const float noise = tile.mean(residuals[branch].noise);
            sum += mean_error(tile, residuals[index * branches + branch], noise);
        }
        // A residual has the symbol's gain taken out, so it grows in a fade.
        const float power_gain = std::exp(2 * symbols[index].log_gain);
        errors.push_back(sum / branches * power_gain + kHarmlessError * snr);
        phases.push_back(symbols[index].phase);
    }
    const float least_error = phase_noise_error(phases, errors) * snr;
    for (float& error : errors) error = std::max(error, least_error);
    return has_step(errors, Step::kDown, kErrorFall) || has_step(errors, Step::kUp, kErrorRise);
}

}  // namespace pacd::wlan
