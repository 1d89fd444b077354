// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/symbol.h"

#include <algorithm>
#include <cmath>

#include "rx/fft.h"

namespace pacd::wlan {
namespace {

// A periodic field's windows can leave a guard interval's room on both sides.
constexpr int kPeriodicWindow = -kGuardSamples;

// A sample this large after scaling, over 6 times the RMS of 20 MHz, is an impulse: zero is a better guess.
constexpr float kImpulse = 0.9f;

const Fft& fft_of(int scale) {
    static const Fft kFfts[] = {Fft(kFftSize), Fft(2 * kFftSize), Fft(4 * kFftSize)};
    return kFfts[scale / 2];
}

}  // namespace

bool Estimate::has_image() const {
    return std::any_of(&antennas[0], &antennas[0] + antenna_count, [](const Antenna& each) {
        return each.receiver_image != 0.0f || each.transmitter_image != 0.0f;
    });
}

bool Estimate::has_long_channel() const {
    return std::any_of(branches.begin(), branches.end(),
                       [](const Branch& each) { return each.channel[0].is_long(); });
}

float Estimate::noise_power(const Schedule& schedule, int antenna) const {
    float sum = 0;
    for (int tile = 0; tile < schedule.scale(); ++tile)
        sum += (*schedule.tiles)[tile].mean(branch(tile, antenna).noise);
    return sum / schedule.scale();
}

float Estimate::signal_power(const Schedule& schedule, int antenna) const {
    float sum = 0;
    for (int tile = 0; tile < schedule.scale(); ++tile) {
        for (int stream = 0; stream < schedule.streams; ++stream)
            sum += (*schedule.tiles)[tile].mean_power(branch(tile, antenna).channel[stream].response);
    }
    return sum / schedule.scale();
}

float Estimate::snr(const Schedule& schedule) const {
    return snr(schedule, 0) + (antenna_count > 1 ? snr(schedule, 1) : 0);
}

SymbolReader::SymbolReader(const SampleStore& samples, const Schedule& schedule, const Estimate& estimate)
    : samples_(&samples),
      schedule_(schedule),
      start_(estimate.start),
      cfo_(estimate.cfo),
      gains_{estimate.antennas[0].gain, estimate.antennas[1].gain} {
    vectorised([&] {
        for (int part = 0; part < schedule.scale(); ++part) {
            for (int i = 0; i < kFftSize; ++i)
                oscillator_[part].set(i, phasor(-float(cfo_) * (part * kFftSize + i)));
        }
    });
}

bool SymbolReader::locate(int index, int window, Symbol& symbol) const {
    const int body = schedule_.body(index), size = schedule_.fft_size();
    const bool periodic = schedule_.is_periodic(index);
    symbol.body = start_ + body;
    symbol.window = periodic ? kPeriodicWindow : window;
    // Where the samples end early, the guard interval can stand in for some of those that are missing.
    const std::int64_t missing = symbol.body + symbol.window + size - samples_->end();
    if (!periodic) symbol.window -= std::clamp<std::int64_t>(missing, 0, schedule_.guard / 2);
    symbol.time =
        float(body + symbol.window + size / 2 - schedule_.origin) / (kSymbolSamples * schedule_.scale());
    return index < schedule_.first_reference + schedule_.references ||
           missing < schedule_.guard / 2 + size / 2;
}

void SymbolReader::read(const Symbol& symbol, int antenna, Spectrum* tiles, int stride, bool image) const {
    constexpr int kMost = 2 * kMostTiles * kFftSize;
    const int scale = schedule_.scale(), size = schedule_.fft_size();
    const std::int64_t first = symbol.body + symbol.window;
    alignas(64) float spare[kMost], tuned[3 * kMost], bins[kMost];
    const float* const raw = samples_->view(antenna, first, size, spare);
    vectorised([&] {
        const Complex turn = phasor(wrapped(-cfo_ * (first - start_ - schedule_.origin)));
        const float gain = gains_[antenna], imaginary_gain = image ? -gain : gain;
        const float largest = kImpulse / std::sqrt(float(scale));
        for (int part = 0; part < scale; ++part) {
            const float* from = raw + 2 * kFftSize * part;
            // Rotating the window back to the body's start takes its position out of every carrier's phase.
            float *to = tuned + 2 * (kFftSize * part + (symbol.window & (size - 1))), *again = to + 2 * size;
#pragma GCC ivdep
            for (int i = 0; i < kFftSize; ++i) {
                const float real = gain * from[2 * i], imag = imaginary_gain * from[2 * i + 1];
                const bool keep = std::abs(real) + std::abs(imag) < largest;
                const Complex value = Complex(keep ? real : 0, keep ? imag : 0) * oscillator_[part][i] * turn;
                to[2 * i] = again[2 * i] = value.real();
                to[2 * i + 1] = again[2 * i + 1] = value.imag();
            }
        }
        fft_of(scale)(reinterpret_cast<Complex*>(tuned) + size, reinterpret_cast<Complex*>(bins));
        for (const Tile& tile : *schedule_.tiles) {
            float pairs[2 * kSlots];
#pragma GCC unroll 16
            for (int slot = 0; slot < kSlots; ++slot)
                std::memcpy(pairs + 2 * slot, bins + 2 * tile.bin[slot], sizeof(Complex));
#pragma GCC ivdep
            for (int slot = 0; slot < kSlots; ++slot)
                tiles->set(slot, Complex(pairs[2 * slot], pairs[2 * slot + 1]) * conj(tile.rotation[slot]));
            tiles += stride;
        }
    });
}

}  // namespace pacd::wlan
