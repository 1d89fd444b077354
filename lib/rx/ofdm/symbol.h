// SPDX-License-Identifier: GPL-3.0-or-later
// What is estimated of a burst and of each of its symbols, and the way from the samples to a symbol.
#pragma once

#include "rx/ofdm/channel.h"
#include "rx/ofdm/schedule.h"
#include "rx/sample_store.h"

namespace pacd::wlan {

// One tile as one antenna hears it.
struct Branch {
    std::array<Channel, phy::kMaxStreams> channel;
    Reals noise;

    // To what each stream sent, from slot kFirst on.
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

struct Antenna {
    float gain;  // On its samples, after which a carrier has a power of about 1.

    // I/Q imbalance adds this much of the signal's conjugate: after the channel, and before it.
    Complex receiver_image, transmitter_image;
};

// What holds for a whole burst, in samples of its own width.
struct Estimate {
    std::int64_t start;
    double cfo;                  // In radians a sample.
    int window;                  // Of the FFT, in samples after the end of a guard interval.
    bool short_training_spoilt;  // As it is while a radio's gain settles.

    int antenna_count;
    std::array<Antenna, 2> antennas;
    std::vector<Branch> branches;  // [tile][antenna]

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
    int better_antenna(const Schedule& schedule) const {
        return antenna_count > 1 && snr(schedule, 1) > snr(schedule, 0);
    }
};

struct Symbol {
    std::int64_t body;  // The sample after its guard interval.
    int window;
    float time;  // In units of 4 us from the schedule's origin.

    // How the symbol differs from the burst's estimate.
    float phase, tilt, log_gain, phase_variance;
};

class SymbolReader {
 public:
    SymbolReader(const SampleStore& samples, const Schedule& schedule, const Estimate& estimate);

    // Fills in a symbol's place in the burst. `window` serves all but the periodic symbols. Returns false if
    // the samples end before it.
    bool locate(int index, int window, Symbol& symbol) const;

    // Writes each tile, `stride` apart, with the carrier offset and the window's position taken out. An
    // `image` is the same from the conjugate of the samples.
    void read(const Symbol& symbol, int antenna, Spectrum* tiles, int stride = 1, bool image = false) const;

 private:
    const SampleStore* samples_;
    Schedule schedule_;
    std::int64_t start_;
    double cfo_;
    std::array<float, 2> gains_;
    std::array<Spectrum, kMostTiles> oscillator_;  // By sample, not by slot.
};

}  // namespace pacd::wlan
