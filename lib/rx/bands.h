// SPDX-License-Identifier: GPL-3.0-or-later
// A stream of 40 or 80 MHz, and its halves and quarters, each at one sample a hertz of its own width.
//
// The filters have no delay, so sample k of a 20 MHz channel is sample 2k of the 40 MHz that holds it. Places
// are counted at 20 MHz.
#pragma once

#include <mutex>

#include "rx/sample_store.h"

namespace pacd::rx {

// One 20 MHz channel, and the wider ones that hold it.
struct Band {
    std::array<SampleStore, 3> by_width;  // 20, 40 and 80 MHz.
    int widest_mhz = 20;
    int channel = 0;  // Its place among the stream's 20 MHz channels, from the lowest.

    const SampleStore& at(int width_mhz) const { return by_width[width_mhz / 40]; }
    int antennas() const { return by_width[0].antennas(); }
    std::int64_t end() const { return by_width[0].end(); }

    // It holds the samples from `first` up to `end`, and perhaps some earlier ones.
    Band excerpt(std::int64_t first, std::int64_t end) const;

    // From the stream's centre to that of the channel of this width.
    int offset_mhz(int width_mhz) const {
        const int lower_edge_mhz = channel * 20 / width_mhz * width_mhz - widest_mhz / 2;
        return lower_edge_mhz + width_mhz / 2;
    }
};

// The work of filling the latest blocks of the channels of one width from those that are twice as wide. It
// can be done once the wider ones are filled.
class Halving {
 public:
    void carry_out();

 private:
    friend class Bands;

    struct Halves {
        std::int64_t first;
        Blocks lower;
        Blocks upper;
    };
    struct Channel {
        SampleStore whole;
        std::vector<Halves> blocks;
    };

    std::vector<Channel> channels_;
};

// The wider comes first. A narrower stream leaves one or both empty.
using Halvings = std::array<Halving, 2>;

// Any thread may call these. One that reads a block must know that it has been filled.
class Bands {
 public:
    Bands(int width_mhz, int antennas);

    int channels() const { return width_mhz_ / 20; }
    std::int64_t end() const;

    void append(Blocks blocks, int count);

    // Extends the narrower channels as far as whole blocks allow, or to the end if the stream has ended. The
    // new blocks are yet to be filled.
    Halvings extend_halves(bool is_last);

    // These hold the samples from `first` up to `end`, and perhaps some earlier ones.
    SampleStore channel(int index, std::int64_t first, std::int64_t end) const;
    Band excerpt(int channel, std::int64_t first, std::int64_t end) const;

    void forget_before(std::int64_t first);

 private:
    Halving::Channel extend_halves_of(int index, bool is_last);

    const int width_mhz_;
    mutable std::mutex mutex_;
    std::vector<SampleStore> stores_;  // Store 1 is the stream. The halves of store n are 2n and 2n + 1.
};

}  // namespace pacd::rx
