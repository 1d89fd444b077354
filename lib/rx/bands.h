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

    // From the stream's centre to that of the channel of this width.
    int offset_mhz(int width_mhz) const {
        const int lower_edge_mhz = channel * 20 / width_mhz * width_mhz - widest_mhz / 2;
        return lower_edge_mhz + width_mhz / 2;
    }
};

// One thread at a time may append and split. Any may call the rest meanwhile.
class Bands {
 public:
    Bands(int width_mhz, int antennas);

    int channels() const { return width_mhz_ / 20; }
    std::int64_t end() const;

    void append(Blocks blocks, int count);

    // Brings the narrower channels up to date, as far as whole blocks allow, or to the end if the
    // stream has ended.
    void split(bool is_last);

    // These hold the samples from `first` up to `end`, and perhaps some earlier ones.
    SampleStore channel(int index, std::int64_t first, std::int64_t end) const;
    Band excerpt(int channel, std::int64_t first, std::int64_t end) const;

    void forget_before(std::int64_t first);

 private:
    void split_store(int index, bool is_last);

    const int width_mhz_;
    mutable std::mutex mutex_;
    std::vector<SampleStore> stores_;  // Store 1 is the stream. The halves of store n are 2n and 2n + 1.
};

}  // namespace pacd::rx
