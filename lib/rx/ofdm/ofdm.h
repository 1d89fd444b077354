// SPDX-License-Identifier: GPL-3.0-or-later
// An OFDM symbol's carriers, as the receiver holds them.
//
// They are shared out evenly over tiles of 64 slots, so that every loop over them fills whole vectors. A tile
// has its data carriers first, then its pilots, then slots that are unused and zero. That of 802.11a is:
//
//     slot     0 ... 47                   48 ... 51        52 ... 63
//     carrier  data, from -26 up to 26    -21 -7 7 21      unused
#pragma once

#include <gnuradio/pacd/phy_layout.h>
#include <gnuradio/pacd/wlan.h>

#include <mutex>

#include "rx/fast_math.h"
#include "rx/fft.h"

namespace pacd::wlan {

using namespace rx;

// Of the legacy fields in 20 MHz.
constexpr int kFftSize = 64;
constexpr int kGuardSamples = 16;
constexpr int kSymbolSamples = kFftSize + kGuardSamples;
constexpr int kTrainingSamples = 160;  // Of the short training field, and of the long one.
constexpr int kPreambleSamples = 2 * kTrainingSamples;
constexpr int kSignalBits = 48;  // In a symbol of a signal field.

constexpr int kSlots = 64;
constexpr int kFirstPilotSlot = 48;  // One comes sooner only in the smallest resource unit.
constexpr int kMostTiles = 16;
constexpr int kLargestFftSize = kMostTiles * kFftSize;

// A symbol delayed by 1/64 of its FFT turns by minus this, times the carrier's number. Where the carriers are
// 312.5 kHz apart, that delay is one sample of 20 MHz.
constexpr float kRadiansPerSample = kTwoPi / kFftSize;

template <typename T>
using PerStream = std::array<T, phy::kMaxStreams>;
template <typename T>
using PerAntenna = std::array<T, kMaxAntennas>;

// Not aligned to a vector: GCC 12 misplaces such a type when a function returns it.
using Reals = std::array<float, kSlots>;

struct Spectrum {
    Reals real;
    Reals imag;

    Complex operator[](int slot) const { return {real[slot], imag[slot]}; }
    void set(int slot, Complex value) {
        real[slot] = value.real();
        imag[slot] = value.imag();
    }
};

// The sum over the slots of `term(slot)`.
template <int kFirst = 0, typename Term>
float slot_sum(Term term) {
    float sum = 0;
    for (int slot = kFirst; slot < kSlots; ++slot) sum += term(slot);
    return sum;
}

// The sum over the slots of `values * conj(reference) * weight`.
inline Complex inner_product(const Spectrum& values, const Spectrum& reference, const Reals& weight) {
    const auto term = [&](int slot) { return values[slot] * conj(reference[slot]) * weight[slot]; };
    return {slot_sum([&](int slot) { return term(slot).real(); }),
            slot_sum([&](int slot) { return term(slot).imag(); })};
}

struct Tile {
    int kind;   // Tiles of one kind have their carriers at the same distances from one another.
    int count;  // Of its carriers.
    int data_count;
    int first_point;  // The place of its first data carrier among the whole symbol's.
    int first_pilot;  // The same for its pilots.
    int middle;       // The number of the carrier in its middle.
    int origin;       // The FFT's number for the middle of all the user's carriers, from which they count.

    int training_spacing;  // The long training field is on every so many carriers.
    int delay_reach;       // No path is looked for beyond this delay, early or late, in 1/64 of the FFT.
    int usual_delay;  // Cyclic shifts and uplink users are up to this far from the legacy preamble's path.

    alignas(64) Reals carrier;    // The carrier's number.
    Reals used;                   // 1 or 0.
    Reals is_data;                // 1 or 0.
    std::array<int, kSlots> bin;  // Where the FFT puts it.
    // The slot of the opposite carrier in the opposite tile, or an unused one.
    std::array<int, kSlots> mirror;
    std::array<int, kSlots> ascending;  // The slots from the lowest carrier up.
    Spectrum short_training;
    Spectrum long_training;  // 1, -1 or 0.
    Spectrum rotation;

    float mean(const Reals& values) const {
        return slot_sum([&](int slot) { return values[slot] * used[slot]; }) / count;
    }

    float mean_power(const Spectrum& values) const {
        return slot_sum([&](int slot) { return power(values[slot]); }) / count;
    }

    // `values` with each carrier turned by `phase + tilt * carrier` radians, and scaled.
    Spectrum turned(const Spectrum& values, float phase, float tilt, float gain = 1) const {
        Spectrum result;
        for (int slot = 0; slot < kSlots; ++slot)
            result.set(slot, values[slot] * phasor(phase + tilt * carrier[slot]) * gain);
        return result;
    }
};

// All formats and resource units together have fewer.
constexpr int kMostTileKinds = 128;

// A table for each kind of tile, made when it is first wanted.
template <typename Table, Table kMake(const Tile&)>
const Table& made_once(const Tile& tile) {
    static std::array<std::once_flag, kMostTileKinds> flags;
    static std::array<Table, kMostTileKinds> tables;
    std::call_once(flags.at(tile.kind), [&] { tables[tile.kind] = kMake(tile); });
    return tables[tile.kind];
}

// The tiles of a layout's numerology, from the lowest up.
const std::vector<Tile>& tiles_of(const phy::Numerology& numerology);

// The transform of this size, which is a power of two from kFftSize to kLargestFftSize.
const Fft& fft_of(int size, Fft::Direction direction = Fft::kForward);

// The one tile of the legacy fields in 20 MHz.
const Tile& legacy_tile();

}  // namespace pacd::wlan
