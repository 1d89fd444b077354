// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/phase_noise.h"

#include <cmath>
#include <numeric>

namespace pacd::wlan {
namespace {

constexpr int kPhasePassesInARound = 2;
// A Newton step that took points for more doubtful than this would overshoot.
constexpr float kLeastShareKept = 0.2f;

}  // namespace

// A phase that wanders leaks a sixth of the variance that it gains over the FFT. A synthesiser's noise is too
// fast to show as wander, and matters only to the densest constellations.
bool may_suffer_phase_noise(const Demodulator& demodulator) {
    constexpr int kDenseBits = 8;
    constexpr float kHarmlessShare = 0.1f;  // Of the noise.
    const Schedule& schedule = demodulator.schedule();
    if (schedule.carrier_density() == 1) return false;
    const float leak = demodulator.phase_wander() * schedule.fft_duration() / 6;
    return schedule.bits_per_carrier >= kDenseBits || leak > kHarmlessShare * demodulator.noise_power();
}

// At first the ripple is guessed to make most of the noise.
PhaseNoiseCanceller::PhaseNoiseCanceller(const Band& samples, const Schedule& schedule,
                                         const Estimate& estimate)
    : editor_(samples, schedule.numerology->width_mhz, schedule, estimate) {
    constexpr float kFirstShare = 0.25f;
    const int size = editor_.size();
    const float snr = estimate.snr(schedule, estimate.better_antenna(schedule));
    for (int cosine = 0; cosine < kCosines; ++cosine) {
        const float step = M_PI * (cosine + 1) / size;
        std::vector<float>& values = cosines_.emplace_back(size);
        for (int i = 0; i < size; ++i) values[i] = float(M_SQRT2) * phasor(step * (i + 0.5f)).real();
        powers_[cosine] = kFirstShare / (snr * (cosine + 1));
    }
    for (int index = 0; index < editor_.symbols(); ++index) {
        Window& window = windows_.emplace_back(Window{index, {}, {}});
        for (int antenna = 0; antenna < editor_.antennas(); ++antenna) {
            window.samples[antenna] =
                editor_.tuned(antenna, editor_.window_start(index), editor_.size(index));
            window.bins[antenna] = editor_.to_bins(window.samples[antenna]);
        }
    }
    editor_.refine(/*air_prior=*/nullptr);
}

// A score test on the slowest cosines.
bool PhaseNoiseCanceller::finds_ripple() const {
    constexpr int kTested = 4;
    constexpr float kMoreThanChance = 3;  // In standard deviations.
    float energy = 0;
    int count = 0;
    for (const Window& window : windows_) {
        const Score seen = score(window);
        for (int cosine = spacing(window) - 1; cosine < kTested; cosine += spacing(window)) {
            energy += seen.gradient[cosine] * seen.gradient[cosine] / (seen.variance + 1e-20f);
            ++count;
        }
    }
    return energy > count + kMoreThanChance * std::sqrt(2.0f * count);
}

void PhaseNoiseCanceller::improve(const float* air_prior) {
    editor_.refine(air_prior);
    for (int pass = 0; pass < kPhasePassesInARound; ++pass) {
        fit_ripples();
        editor_.refine(air_prior);
    }
}

// The weighted misfits go back to the window, where their angle against the samples shows the phase.
PhaseNoiseCanceller::Score PhaseNoiseCanceller::score(const Window& window) const {
    const int size = editor_.size(window.index);
    Score sum;
    float lost = 0;
    std::vector<float> pull(size);
    for (int antenna = 0; antenna < editor_.antennas(); ++antenna) {
        const std::vector<Misfit> misfits = editor_.misfits(window.index, antenna, window.bins[antenna]);
        Values weighted(size);
        for (int bin = 0; bin < size; ++bin) {
            const auto& [value, doubt, noise] = misfits[bin];
            const float snr = power(window.bins[antenna][bin]) / noise;
            weighted[bin] = value / noise;
            sum.information += 2 * snr;
            sum.variance += 2 * snr * power(value) / noise;
            lost += 2 * snr * doubt / noise;
        }
        const Values in_time = editor_.to_window(weighted);
        for (int i = 0; i < size; ++i) pull[i] += (in_time[i] * conj(window.samples[antenna][i])).imag();
    }
    sum.information = larger(sum.information - lost, kLeastShareKept * sum.information);
    for (int cosine = spacing(window) - 1; cosine < kCosines; cosine += spacing(window)) {
        const float product = std::inner_product(pull.begin(), pull.end(), cosines_[cosine].begin(), 0.0f);
        sum.gradient[cosine] = 2 * editor_.size() * product;
    }
    return sum;
}

// One Newton step on each window. The powers then follow MacKay's rule, with their last values as one more
// window.
void PhaseNoiseCanceller::fit_ripples() {
    Amplitudes found = powers_;
    Amplitudes determined;
    determined.fill(1);
    for (Window& window : windows_) {
        const Score seen = score(window);
        Amplitudes change{};
        for (int cosine = spacing(window) - 1; cosine < kCosines; cosine += spacing(window)) {
            const float prior = powers_[cosine] * spacing(window);
            const float variance = prior / (1 + prior * seen.information);
            const float amplitude =
                variance * (seen.gradient[cosine] + seen.information * window.ripple[cosine]);
            change[cosine] = amplitude - window.ripple[cosine];
            window.ripple[cosine] = amplitude;
            found[cosine] += amplitude * amplitude / spacing(window);
            determined[cosine] += variance * seen.information;
        }
        turn_back(window, change);
    }
    for (int cosine = 0; cosine < kCosines; ++cosine) powers_[cosine] = found[cosine] / determined[cosine];
}

void PhaseNoiseCanceller::turn_back(Window& window, const Amplitudes& change) {
    const int size = editor_.size(window.index);
    std::vector<float> phases(size);
    for (int cosine = 0; cosine < kCosines; ++cosine) {
        for (int i = 0; i < size; ++i) phases[i] += change[cosine] * cosines_[cosine][i];
    }
    const std::vector<float> no_errors(size);
    for (int antenna = 0; antenna < editor_.antennas(); ++antenna) {
        Values& samples = window.samples[antenna];
        for (int i = 0; i < size; ++i) samples[i] *= phasor(-phases[i]);
        window.bins[antenna] = editor_.to_bins(samples);
        editor_.replace(window.index, antenna, window.bins[antenna], no_errors);
    }
}

}  // namespace pacd::wlan
