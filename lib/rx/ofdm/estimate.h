// SPDX-License-Identifier: GPL-3.0-or-later
// What is estimated of a whole burst: its timing, its carrier offset, and each antenna's channel and noise.
#pragma once

#include <gnuradio/pacd/wlan.h>

#include "rx/ofdm/channel.h"
#include "rx/ofdm/schedule.h"
#include "simd/large_blocks.h"

namespace pacd::wlan {

// One tile as one antenna receives it.
struct Branch {
    std::array<Channel, phy::kMaxStreams> channel;
    Reals noise;

    // The response to what each stream sent, from slot kFirst on.
    template <int kFirst = 0>
    Spectrum response_to(const Spectrum* sent, int streams) const {
        Spectrum sum;
        for (int slot = kFirst; slot < kSlots; ++slot)
            sum.set(slot, channel[0].response[slot] * sent[0][slot]);
        if (streams == 1) return sum;
        for (int slot = kFirst; slot < kSlots; ++slot)
            sum.set(slot, sum[slot] + channel[1].response[slot] * sent[1][slot]);
        return sum;
    }
};

using Branches = simd::WorkingVector<Branch>;

struct Antenna {
    float gain = 0;  // On its samples, after which a carrier has a power of about 1.

    // I/Q imbalance adds this much of the signal's conjugate: after the channel, and before it.
    Complex receiver_image;
    Complex transmitter_image;
};

// It is counted in samples of the burst's own width.
struct Estimate {
    Estimate() = default;
    // All zeros, with a branch for each of the schedule's tiles at each antenna.
    Estimate(const Schedule& schedule, int antenna_count)
        : antenna_count(antenna_count), branches(schedule.tile_count() * antenna_count) {}

    std::int64_t start = 0;
    double cfo = 0;                      // In radians a sample.
    int window = 0;                      // Of the FFT, in samples after the end of a guard interval.
    bool short_training_spoilt = false;  // As it is while a radio's gain settles.
    bool keeps_peaks = false;            // Otherwise very large samples are blanked as impulses.

    int antenna_count = 0;
    std::array<Antenna, kMaxAntennas> antennas;
    Branches branches;  // [tile][antenna]

    Branch& branch(int tile, int antenna) { return branches[tile * antenna_count + antenna]; }
    const Branch& branch(int tile, int antenna) const { return branches[tile * antenna_count + antenna]; }

    bool has_image() const;
    bool has_long_channel() const;

    // Means over the carriers. The signal is that of all streams.
    float noise_power(const Schedule& schedule, int antenna) const;
    float signal_power(const Schedule& schedule, int antenna) const;
    float snr(const Schedule& schedule, int antenna) const {
        return signal_power(schedule, antenna) / noise_power(schedule, antenna);
    }
    float snr(const Schedule& schedule) const;  // With the antennas combined.
    // The variance of the channel's error, for all streams together, as a share of the noise.
    float error_share(const Schedule& schedule) const;
    int better_antenna(const Schedule& schedule) const;
};

// One stream's response alone. On shared pilots, stream 0 holds the sum of both.
Spectrum own_response(const Schedule& schedule, const Tile& tile, const Branch& branch, int stream);

// What was measured of one branch's channel from each stream. Its errors have a variance of 1 / `weight`.
struct MeasuredBranch {
    PerStream<Spectrum> response;
    PerStream<Reals> weight;
};

// Smooths what was measured of one branch's channel from each stream.
void smooth_branch(const Schedule& schedule, const Tile& tile, const MeasuredBranch& measured, Branch& branch,
                   float ample_snr = INFINITY);

// Smooths branches again that `smooth_branch` has made, now several tiles at a time. Both are
// [tile][antenna].
void smooth_across_tiles(const Schedule& schedule, const std::vector<MeasuredBranch>& measured,
                         Branches& branches);

// Measures a branch's channel on one block's training symbols, which `received` has `stride` apart. The
// branch's noise must be set.
void train_branch(const Schedule& schedule, const Tile& tile, const Spectrum* received, int stride,
                  Branch& branch);

}  // namespace pacd::wlan
