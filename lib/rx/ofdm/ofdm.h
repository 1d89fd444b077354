// SPDX-License-Identifier: GPL-3.0-or-later
// An OFDM symbol's carriers, as the receiver holds them.
//
// They are kept in tiles of 64 slots, one for each 20 MHz, so that every loop over them fills whole vectors.
// A tile has its data carriers first, then its pilots, then slots that are unused and zero. That of 802.11a
// is:
//
//     slot     0 ... 47                   48 ... 51        52 ... 63
//     carrier  data, from -26 up to 26    -21 -7 7 21      unused
#pragma once

#include <gnuradio/pacd/phy.h>

#include <mutex>

#include "rx/fast_math.h"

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
constexpr int kFirstPilotSlot = 48;  // In no tile does one come sooner.
constexpr int kMostTiles = 4;

// A symbol delayed by one sample of 20 MHz turns by minus this, times the carrier's number.
constexpr float kRadiansPerSample = kTwoPi / kFftSize;

// Not aligned to a vector: GCC 12 misplaces such a type when a function returns it.
using Reals = std::array<float, kSlots>;

struct Spectrum {
    Reals real, imag;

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
    static constexpr int kKinds = 8;

    int kind;  // Tiles of one kind have the same carriers.
    int count, data_count;
    int first_point, first_pilot;  // The places of its first ones among the whole symbol's.
    int middle;                    // A carrier's number.

    Reals carrier;                // The carrier's number.
    Reals used, is_data;          // 1 or 0.
    std::array<int, kSlots> bin;  // Where the FFT puts it.
    std::array<int, kSlots>
        mirror;  // The slot of the opposite carrier in the opposite tile, or an unused one.
    std::array<int, kSlots> ascending;  // The slots from the lowest carrier up.
    Spectrum short_training, long_training;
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

// A table for each kind of tile, made when it is first wanted.
template <typename Table, Table kMake(const Tile&)>
const Table& made_once(const Tile& tile) {
    static std::once_flag flags[Tile::kKinds];
    static Table tables[Tile::kKinds];
    std::call_once(flags[tile.kind], [&] { tables[tile.kind] = kMake(tile); });
    return tables[tile.kind];
}

// Those of one 20 MHz channel for the legacy format, whatever its width.
const std::vector<Tile>& tiles_of(phy::Format format, int width_mhz);

inline const Tile& legacy_tile() { return tiles_of(phy::Format::kOfdm, 20)[0]; }

}  // namespace pacd::wlan
