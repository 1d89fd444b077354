// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/bands.h"

#include <algorithm>
#include <utility>

#include "rx/filters.h"

namespace pacd::rx {
namespace {

// A half-band filter, flat to the outermost carrier and 50 dB down at the neighbour's. Moved up or down by a
// quarter of the sample rate, it is the even samples plus or minus j times a Hilbert transform of the odd
// ones.
constexpr int kPairs = 20;  // Of taps, which differ only in their sign.
constexpr int kReach = 2 * kPairs;
constexpr double kHilbertBeta = 5;

std::array<float, kPairs> hilbert_taps() {
    std::array<float, kPairs> taps;
    for (int pair = 0; pair < kPairs; ++pair)
        taps[pair] = kaiser_window((2 * pair + 1.0) / kReach, kHilbertBeta) / (kTwoPi / 2 * (2 * pair + 1));
    return taps;
}

// The arrays below hold I and Q in turn.
void take_odd_samples(const float* __restrict values, int count, float* __restrict odd) {
    for (int i = 0; i < count; ++i) {
        odd[2 * i] = values[4 * i + 2];
        odd[2 * i + 1] = values[4 * i + 3];
    }
}

void hilbert_transform(const float* __restrict odd, int count, float* __restrict transform) {
    static const auto kTaps = hilbert_taps();
    for (int i = 0; i < 2 * count; ++i) {
        float sums[2] = {};  // They keep the multiplications from waiting for each other.
#pragma GCC unroll 20
        for (int pair = 0; pair < kPairs; ++pair)
            sums[pair % 2] += kTaps[pair] * (odd[i + 2 * (kPairs + pair)] - odd[i + 2 * (kPairs - 1 - pair)]);
        transform[i] = sums[0] + sums[1];
    }
}

// Makes the block of each half that starts at its sample `first`.
void split_block(const SampleStore& whole, int antenna, std::int64_t first, Block& lower, Block& upper) {
    constexpr int kRun = 512;
    for (int start = 0; start < kBlockSamples; start += kRun) {
        alignas(64) float spare[4 * kRun];
        alignas(64) float odd[2 * (kRun + kReach)];
        alignas(64) float transform[2 * kRun];
        const std::int64_t from = 2 * (first + start);
        vectorised([&] {
            // None of the three parts crosses from one block into another, so they are read in place.
            take_odd_samples(whole.view(antenna, from - kReach, kReach, spare), kPairs, odd);
            take_odd_samples(whole.view(antenna, from + 2 * kRun, kReach, spare), kPairs,
                             odd + 2 * (kPairs + kRun));
            const float* const input = whole.view(antenna, from, 2 * kRun, spare);
            take_odd_samples(input, kRun, odd + 2 * kPairs);
            hilbert_transform(odd, kRun, transform);

            float* __restrict low = lower.values + 2 * start;
            float* __restrict high = upper.values + 2 * start;
#pragma GCC ivdep
            for (int i = 0; i < kRun; ++i) {
                const float sign = 1 - 2 * (i & 1);  // It moves each half to the centre.
                const float even_real = input[4 * i] / 2;
                const float even_imag = input[4 * i + 1] / 2;
                low[2 * i] = sign * (even_real - transform[2 * i + 1]);
                low[2 * i + 1] = sign * (even_imag + transform[2 * i]);
                high[2 * i] = sign * (even_real + transform[2 * i + 1]);
                high[2 * i + 1] = sign * (even_imag - transform[2 * i]);
            }
        });
    }
}

}  // namespace

Band Band::excerpt(std::int64_t first, std::int64_t end) const {
    Band part;
    part.widest_mhz = widest_mhz;
    part.channel = channel;
    for (int level = 0; 20 << level <= widest_mhz; ++level)
        part.by_width[level] = by_width[level].excerpt(first * (1 << level), end * (1 << level));
    return part;
}

void Halving::carry_out() {
    for (const Channel& channel : std::exchange(channels_, {})) {
        for (const auto& [first, lower, upper] : channel.blocks) {
            for (int antenna = 0; antenna < channel.whole.antennas(); ++antenna)
                split_block(channel.whole, antenna, first, lower[antenna], upper[antenna]);
        }
    }
}

Bands::Bands(int width_mhz, int antennas)
    : width_mhz_(width_mhz), stores_(2 * channels(), SampleStore(antennas)) {}

std::int64_t Bands::end() const {
    const std::lock_guard lock(mutex_);
    return stores_[channels()].end();
}

void Bands::append(Blocks blocks, int count) {
    const std::lock_guard lock(mutex_);
    stores_[1].append(std::move(blocks), count);
}

Halvings Bands::extend_halves(bool is_last) {
    const std::lock_guard lock(mutex_);
    Halvings halvings;
    for (int index = 1; index < channels(); ++index)
        halvings[index / 2].channels_.push_back(extend_halves_of(index, is_last));
    return halvings;
}

Halving::Channel Bands::extend_halves_of(int index, bool is_last) {
    const SampleStore& whole = stores_[index];
    SampleStore& lower = stores_[2 * index];
    SampleStore& upper = stores_[2 * index + 1];
    const std::int64_t whole_blocks = (whole.end() - kReach) / 2 / kBlockSamples;
    const std::int64_t end = is_last ? (whole.end() + 1) / 2 : whole_blocks * kBlockSamples;

    Halving::Channel work{whole.excerpt(2 * lower.end() - kReach, whole.end()), {}};
    while (lower.end() < end) {
        Halving::Halves halves{lower.end(), make_blocks(whole.antennas()), make_blocks(whole.antennas())};
        const int count = std::min<std::int64_t>(kBlockSamples, end - lower.end());
        lower.append(halves.lower, count);
        upper.append(halves.upper, count);
        work.blocks.push_back(std::move(halves));
    }
    return work;
}

SampleStore Bands::channel(int index, std::int64_t first, std::int64_t end) const {
    const std::lock_guard lock(mutex_);
    return stores_[channels() + index].excerpt(first, end);
}

Band Bands::excerpt(int channel, std::int64_t first, std::int64_t end) const {
    const std::lock_guard lock(mutex_);
    Band band;
    band.widest_mhz = width_mhz_;
    band.channel = channel;
    for (int level = 0; (1 << level) <= channels(); ++level) {
        const int rate_ratio = 1 << level;
        const SampleStore& store = stores_[(channels() + channel) / rate_ratio];
        band.by_width[level] = store.excerpt(first * rate_ratio, end * rate_ratio);
    }
    return band;
}

void Bands::forget_before(std::int64_t first) {
    const std::lock_guard lock(mutex_);
    for (int rate_ratio = 1; rate_ratio <= channels(); rate_ratio *= 2) {
        const int stores = channels() / rate_ratio;
        for (int index = stores; index < 2 * stores; ++index)
            stores_[index].forget_before(first * rate_ratio);
    }
}

}  // namespace pacd::rx
