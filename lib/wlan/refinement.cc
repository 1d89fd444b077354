// Demodulator::refine: soft decisions on every symbol, then better estimates from them.
#include <algorithm>
#include <cmath>

#include "wlan/demodulator.h"
#include "wlan/noise.h"

namespace pacd::wlan {
namespace {

// Chance takes the noise of one symbol's 52 carriers this far above the mean about once in 3,000.
constexpr float kSpoiltSymbol = 1.55f;

// Doubtful points tell less of the channel than known ones. Their posterior variance, as a share of the
// noise, is exactly what they lose of the information on a shift. A rotation fares somewhat worse.
float efficiency(float doubt) {
    const float shift = smaller(larger(1 - doubt, 0.05f), 1);
    return shift * (0.5f + 0.5f * std::sqrt(shift));
}

}  // namespace

// For each carrier, over the symbols.
struct Demodulator::Sums {
    Spectrum score{};
    Reals known_information{};
    Reals information{},
        doubt{};  // As if the other symbols were known too, and the part of that which is lost.
    Reals noise{};
    ImbalanceFit imbalance;
};

void Demodulator::refine(const float* prior) {
    Sums sums;
    std::vector<Sensitivity> sensitivities(symbols_.size());
    for (std::size_t index = 0; index < symbols_.size(); ++index) {
        sensitivities[index] = take_decisions(index, prior, sums);
    }
    phase_slope_ = improve_track(sensitivities, symbols_);
    improve_noise(sums);
    improve_channel(sums);
    if (!receiver_images_.empty()) sums.imbalance.improve(estimate_);
    doubt_ = carrier_mean(sums.doubt) / (carrier_mean(sums.information) + 1e-30f);
}

Sensitivity Demodulator::take_decisions(int index, const float* prior, Sums& sums) {
    Symbol& symbol = symbols_[index];
    Images images;
    const Spectrum received = corrected(index, &images);
    return vectorised([&] {
        const Spectrum& channel = estimate_.channel.response;
        Reals weight, variance{};
        Observation seen;
        for (int slot = 0; slot < kSlots; ++slot) {
            weight[slot] = kLayout.used[slot] / (estimate_.noise[slot] * symbol.noise_scale);
            seen.matched.set(slot, received[slot] * conj(channel[slot]) * weight[slot]);
            seen.snr[slot] = power(channel[slot]) * weight[slot];
        }
        if (!symbol.known) expect_points(seen, *rate_, prior_of(index, prior), symbol.sent, variance);

        Spectrum residual;
        Reals energy, noise;
        float excess = 0;
        for (int slot = 0; slot < kSlots; ++slot) {
            residual.set(slot, received[slot] - channel[slot] * symbol.sent[slot]);
            energy[slot] = power(symbol.sent[slot]) + variance[slot];
            noise[slot] = power(residual[slot]) + power(channel[slot]) * variance[slot] +
                          estimate_.channel.variance[slot] * energy[slot];
            excess += noise[slot] * weight[slot];
        }
        excess *= symbol.noise_scale / kCarriers;
        const float scale = excess > kSpoiltSymbol ? excess : 1, reweigh = symbol.noise_scale / scale;
        symbol.noise_scale = scale;

        Reals& information = symbol.known ? sums.known_information : sums.information;
        float real = 0, imag = 0, tilt = 0, total = 1e-9f, lost = 0, centre = 0, spread = 0;
#pragma GCC ivdep
        for (int slot = 0; slot < kSlots; ++slot) {
            weight[slot] *= reweigh;
            const Complex score =
                (residual[slot] * conj(symbol.sent[slot]) - channel[slot] * variance[slot]) * weight[slot];
            const float full = energy[slot] * weight[slot], doubt = seen.snr[slot] * variance[slot];
            symbol.score.set(slot, score);
            sums.score.set(slot, sums.score[slot] + score);
            information[slot] += full;
            sums.doubt[slot] += full * doubt;
            sums.noise[slot] += noise[slot] / scale;

            const Complex gradient = score * conj(channel[slot]);
            const float carrier = kLayout.carrier[slot], strength = full * power(channel[slot]);
            real += gradient.real();
            imag += gradient.imag();
            tilt += gradient.imag() * carrier;
            total += strength;
            lost += strength * doubt;
            centre += strength * carrier;
            spread += strength * carrier * carrier;
        }
        centre /= total;
        constexpr float kPilotShare = float(kCarriers - kDataCarriers) / kCarriers;
        const float share = larger(efficiency(lost / total), kPilotShare);
        if (!receiver_images_.empty()) sums.imbalance.add(images, residual, weight, share);
        return Sensitivity{{2 * real, 2 * imag},
                           2 * tilt,
                           2 * total * share,
                           centre,
                           larger(spread / total - centre * centre, 1)};
    });
}

// If most symbols came out as spoilt, then it is the estimate of the noise that was too low.
void Demodulator::improve_noise(const Sums& sums) {
    std::vector<float> scales;
    scales.reserve(symbols_.size());
    for (const Symbol& symbol : symbols_) scales.push_back(symbol.noise_scale);
    const auto middle = scales.begin() + (scales.size() - 1) / 2;
    std::nth_element(scales.begin(), middle, scales.end());
    for (Symbol& symbol : symbols_) symbol.noise_scale = larger(symbol.noise_scale / *middle, 1);

    Reals measured = sums.noise;
    for (float& value : measured) value *= *middle / symbols_.size();
    estimate_.noise = smooth_noise(measured, symbols_.size());
}

void Demodulator::improve_channel(const Sums& sums) {
    Spectrum measured;
    Reals weight;
    vectorised([&] {
        for (int slot = 0; slot < kSlots; ++slot) {
            const float doubt = sums.doubt[slot] / (sums.information[slot] + 1e-30f);
            weight[slot] = sums.known_information[slot] + sums.information[slot] * efficiency(doubt);
            measured.set(slot,
                         estimate_.channel.response[slot] + sums.score[slot] * (1 / (weight[slot] + 1e-30f)));
        }
    });
    estimate_.channel = smooth_channel(measured, weight, estimate_.channel.model);
}

}  // namespace pacd::wlan
