// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/signal_reader.h"

#include <gnuradio/pacd/phy_users.h>

#include <algorithm>

#include "rx/measurements.h"
#include "rx/ofdm/noise.h"

namespace pacd::wlan {
namespace {

constexpr int kLegacySlots = 52;
constexpr std::array<int, 4> kEdgeCarriers = {-28, -27, 27, 28};
constexpr int kUsedSlots = kLegacySlots + kEdgeCarriers.size();
constexpr int kOutermost = kEdgeCarriers.back();

// The two long training symbols end the preamble. The phase is counted from between them.
constexpr int kOrigin = kPreambleSamples - kFftSize;
// What the preamble leaves of the carrier offset, in radians a symbol.
constexpr double kSlopeDeviation = 0.05;
// In square radians a symbol.
constexpr double kWander = 1e-3;

// At higher SNRs than these the channel needs no smoothing: for BPSK, and for HE-SIG-B's 64-QAM.
constexpr float kClearForBpsk = 30;
constexpr float kClearForAll = 400;

using SlotCarriers = std::array<int, kUsedSlots>;

const SlotCarriers& slot_carriers() {
    static const SlotCarriers kOfEachSlot = [] {
        SlotCarriers carriers;
        std::copy_n(legacy_tile().carrier.begin(), kLegacySlots, carriers.begin());
        std::copy(kEdgeCarriers.begin(), kEdgeCarriers.end(), carriers.begin() + kLegacySlots);
        return carriers;
    }();
    return kOfEachSlot;
}

int carrier_in(int slot) { return slot_carriers()[slot]; }

// The slot of each carrier, from the lowest up.
const std::array<int, 2 * kOutermost + 1>& carrier_slots() {
    static const auto kOfEachCarrier = [] {
        std::array<int, 2 * kOutermost + 1> slots{};
        for (int slot = 0; slot < kUsedSlots; ++slot) slots[kOutermost + carrier_in(slot)] = slot;
        return slots;
    }();
    return kOfEachCarrier;
}

// The place of a carrier among those of a signal field, which skip only the middle one.
int rank_of(int carrier) { return kOutermost + carrier - (carrier > 0 ? 1 : 0); }

bool is_pilot(int slot) { return slot >= kSignalBits && slot < kLegacySlots; }

// `symbol` counts from L-SIG.
float pilot_value(int symbol, int slot) {
    return phy::common_signal_carriers().pilot(symbol - 1, slot - kSignalBits);
}

void turn_spectrum(Spectrum& values, Complex factor) {
    vectorised([&values, factor] {
        for (int slot = 0; slot < kSlots; ++slot) values.set(slot, values[slot] * factor);
    });
}

}  // namespace

SignalReader::SignalReader(const Band& band, const Estimate& legacy, int width_mhz, int part, bool is_boosted)
    : samples_(&band.at(width_mhz)),
      rate_ratio_(width_mhz / 20),
      centre_((2 * part + 1 - rate_ratio_) * kFftSize / 2),
      start_(legacy.start),
      cfo_(legacy.cfo),
      window_(legacy.window),
      gains_{legacy.antennas[0].gain, legacy.antennas[1].gain},
      amplitude_(is_boosted ? M_SQRT1_2 : 1),
      phase_{0, 0, kWander, 0, kSlopeDeviation * kSlopeDeviation} {
    const Tile& tile = legacy_tile();
    const PerAntenna<Spectrum> first = transform(kOrigin - kFftSize, window_);
    const PerAntenna<Spectrum> second = transform(kOrigin, window_);
    PerAntenna<Spectrum> sum{};
    Reals energy{};
    std::fill_n(energy.begin(), kLegacySlots, 2);
    for (int antenna = 0; antenna < samples_->antennas(); ++antenna) {
        Reals noise{};
        for (int slot = 0; slot < kLegacySlots; ++slot) {
            const float sent = tile.long_training.real[slot];
            sum[antenna].set(slot, (first[antenna][slot] + second[antenna][slot]) * sent);
            noise[slot] = power(first[antenna][slot] - second[antenna][slot]) / 2;
        }
        noise = smooth_noise(tile, noise, /*observations=*/1);
        for (int slot = kLegacySlots; slot < kSlots; ++slot) {
            const bool is_below = slot < kUsedSlots && carrier_in(slot) < 0;
            noise[slot] = noise[is_below ? 0 : kSignalBits - 1];
        }
        noise_[antenna] = noise;
    }
    train(sum, energy, kClearForBpsk);
    read_l_sigs(sum, energy, is_boosted);
}

// The carriers of the symbol whose guard interval ends at `body`. Both arguments count at 20 MHz.
PerAntenna<Spectrum> SignalReader::transform(int body, int window) const {
    constexpr int kLargestSize = 4 * kFftSize;
    alignas(64) float spare[2 * kLargestSize];  // These arrays hold I and Q in turn.
    alignas(64) float tuned[2 * kLargestSize];
    alignas(64) float turned[2 * kLargestSize];
    alignas(64) float bins[2 * kLargestSize];
    const int size = rate_ratio_ * kFftSize;
    const float first_phase = wrapped(-cfo_ * (body + window - kOrigin));
    const float phase_step = -cfo_ / rate_ratio_;
    const int body_start = -rate_ratio_ * window & (size - 1);
    const SlotCarriers& numbers = slot_carriers();
    PerAntenna<Spectrum> carriers{};
    for (int antenna = 0; antenna < samples_->antennas(); ++antenna) {
        const float* const raw = samples_->view(antenna, rate_ratio_ * (start_ + body + window), size, spare);
        const float gain = gains_[antenna] / rate_ratio_;
        vectorised([&] {
#pragma GCC ivdep
            for (int i = 0; i < size; ++i) {
                const Complex value =
                    Complex(raw[2 * i], raw[2 * i + 1]) * gain * phasor(first_phase + phase_step * i);
                tuned[2 * i] = value.real();
                tuned[2 * i + 1] = value.imag();
            }
        });
        std::rotate_copy(tuned, tuned + 2 * body_start, tuned + 2 * size, turned);
        fft_of(size)(reinterpret_cast<Complex*>(turned), reinterpret_cast<Complex*>(bins));
        for (int slot = 0; slot < kUsedSlots; ++slot) {
            const int bin = (centre_ + numbers[slot]) & (size - 1);
            carriers[antenna].set(slot, {bins[2 * bin], bins[2 * bin + 1]});
        }
    }
    return carriers;
}

// `sum` is that of the symbols so far, each times what it sent, and `energy` that of what they sent.
void SignalReader::train(const PerAntenna<Spectrum>& sum, const Reals& energy, float clear_snr) {
    const Tile& tile = legacy_tile();
    for (int antenna = 0; antenna < samples_->antennas(); ++antenna) {
        const Reals& noise = noise_[antenna];
        Spectrum measured;
        Reals weight;
        vectorised([&] {
            for (int slot = 0; slot < kSlots; ++slot) {
                measured.set(slot, sum[antenna][slot] * (tile.used[slot] / (energy[slot] + 1e-30f)));
                weight[slot] = tile.used[slot] * energy[slot] / noise[slot];
            }
        });
        Channel& channel = channels_[antenna];
        const float strength = tile.mean_power(measured) + kLeastNoise;
        const bool is_clear = strength > clear_snr * tile.mean(noise);
        if (!is_clear) channel = smooth_channel(tile, measured, weight, channel.model, Smoothing::kAlways);
        for (int slot = is_clear ? 0 : kLegacySlots; slot < kUsedSlots; ++slot) {
            channel.variance[slot] = 1 / (energy[slot] / noise[slot] + 1 / strength);
            channel.response.set(slot, sum[antenna][slot] * (channel.variance[slot] / noise[slot]));
        }
    }
}

// The two say the same, so together they are sure enough to serve as training.
void SignalReader::read_l_sigs(PerAntenna<Spectrum> sum, Reals energy, bool is_boosted) {
    std::array<PerAntenna<Spectrum>, 2> received;
    for (int symbol = 0; symbol < 2; ++symbol) {
        const Observation seen = observe_next(1, /*is_in_quadrature=*/false, received[symbol]);
        for (int slot = 0; slot < kSignalBits; ++slot)
            l_sig_air_[symbol][slot] = within(-4 * seen.matched.real[slot], kLargestLlr);
    }

    const std::vector<float>& edge_values = phy::l_sig_carriers(is_boosted).long_training;
    Reals sent{};
    vectorised([&] {
        for (int slot = 0; slot < kSignalBits; ++slot)
            sent[slot] = 2 / (1 + fast_exp(within(l_sig_air_[0][slot] + l_sig_air_[1][slot], 20))) - 1;
    });
    for (int symbol = 0; symbol < 2; ++symbol) {
        for (int slot = kSignalBits; slot < kUsedSlots; ++slot)
            sent[slot] = is_pilot(slot) ? pilot_value(symbol, slot) : edge_values[rank_of(carrier_in(slot))];
        vectorised([&] {
            for (int slot = 0; slot < kSlots; ++slot)
                energy[slot] += amplitude_ * amplitude_ * sent[slot] * sent[slot];
            for (int antenna = 0; antenna < samples_->antennas(); ++antenna) {
                const Spectrum& own = received[symbol][antenna];
                for (int slot = 0; slot < kSlots; ++slot)
                    sum[antenna].set(slot, sum[antenna][slot] + own[slot] * (amplitude_ * sent[slot]));
            }
        });
    }
    train(sum, energy, kClearForAll);
}

// Follows the phase on the pilots and on soft decisions. `received` gets the carriers with it taken out.
Observation SignalReader::observe_next(int bits_per_carrier, bool is_in_quadrature,
                                       PerAntenna<Spectrum>& received) {
    const int symbol = next_symbol_++;
    received = transform(kPreambleSamples + symbol * kSymbolSamples + kGuardSamples, window_);
    Observation seen{};
    for (int antenna = 0; antenna < samples_->antennas(); ++antenna) {
        Spectrum response = channels_[antenna].response;
        turn_spectrum(response, amplitude_);
        vectorised([&] {
            Reals weight;
            for (int slot = 0; slot < kSlots; ++slot)
                weight[slot] = 1 / (noise_[antenna][slot] + channels_[antenna].variance[slot]);
            seen.add(received[antenna], response, weight);
        });
    }
    for (int slot = 0; is_in_quadrature && slot < kUsedSlots; ++slot) {
        if (!is_pilot(slot)) seen.matched.set(slot, seen.matched[slot] * Complex(0, -1));
    }

    phase_.predict(1, kWander);
    const double predicted = phase_.value;
    turn_spectrum(seen.matched, phasor(wrapped(-predicted)));
    Spectrum sent;
    Reals unused;
    expect_points(seen, {bits_per_carrier, kSlots, nullptr}, sent, unused);
    for (int slot = kSignalBits; slot < kLegacySlots; ++slot) sent.set(slot, pilot_value(symbol, slot));
    const Complex product = vectorised([&] { return inner_product(seen.matched, sent, legacy_tile().used); });
    phase_.update(predicted + fast_arg(product), 2 * std::sqrt(power(product)));

    turn_spectrum(seen.matched, phasor(wrapped(predicted - phase_.value)));
    for (int antenna = 0; antenna < samples_->antennas(); ++antenna)
        turn_spectrum(received[antenna], phasor(wrapped(-phase_.value)));
    return seen;
}

void SignalReader::read(const phy::Numerology& carriers, int bits_per_carrier, bool is_in_quadrature,
                        std::vector<float>& air) {
    constexpr int kMostBitsPerCarrier = 6;
    PerAntenna<Spectrum> unused;
    const Observation seen = observe_next(bits_per_carrier, is_in_quadrature, unused);

    const int points = carriers.points_per_symbol();
    const auto& slots = carrier_slots();
    Observation ascending{};
    for (int point = 0; point < points; ++point) {
        const int carrier = carriers.data_carriers[point];
        const int slot = slots[kOutermost + carrier];
        ascending.matched.set(point, seen.matched[slot] * conj(carriers.rotation[rank_of(carrier)]));
        ascending.snr[point] = seen.snr[slot];
    }
    float llr[(kMostBitsPerCarrier + 1) * kSlots];
    demap_bits(ascending, {bits_per_carrier, points, nullptr}, Precision::kExact, points, llr);
    air.insert(air.end(), llr, llr + bits_per_carrier * points);
}

}  // namespace pacd::wlan
