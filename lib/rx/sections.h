// SPDX-License-Identifier: GPL-3.0-or-later
// A rebuilt burst, cut where its channel may change. From a format's own training fields on, a transmitter
// uses other cyclic shifts than in the legacy fields, or steers a beam.
#pragma once

#include <gnuradio/pacd/phy_layout.h>

#include <optional>
#include <vector>

#include "rx/fast_math.h"

namespace pacd::rx {

using Rows = std::vector<std::vector<Complex>>;

// The delays that a channel's filter spans, in samples: from -early up to, but not including, late.
struct Delays {
    int early;
    int late;

    int taps() const { return early + late; }
};

// The samples from `first` up to `end`.
struct Reach {
    int first;
    int end;
};

// A run of fields that pass through one channel. Places count from the burst's first sample.
struct Section {
    std::int64_t first = 0;
    Rows rows;  // One for each stream, from `first` on. OFDM symbols have no window.

    // Where OFDM symbols begin, and where the last one ends. 802.11b has none.
    std::vector<std::int64_t> edges;
    std::vector<int> periods;  // After so many samples each symbol repeats.

    bool is_legacy = false;

    std::int64_t end() const { return first + std::int64_t(rows[0].size()); }
    // 0 outside the section.
    Complex at(int row, std::int64_t place) const {
        return place >= first && place < end() ? rows[row][place - first] : 0;
    }

    // Which it reaches of `count` samples whose first stands for the place `origin`, unless those are too few
    // to fit its channel to.
    std::optional<Reach> reach(Delays delays, std::int64_t origin, int count) const;
};

// `rows` are the burst as the standard's example sends it. With no layout they are one section, with no
// edges. A packet extension is left out, since a transmitter fills it as it likes.
std::vector<Section> sections_of(const Rows& rows, const phy::PpduLayout* layout);

// Adds the packet extension to a burst's last section, if the received samples show that it repeats the last
// symbol, with or without its guard interval. They are one antenna's, and the burst starts at `start` in
// them.
void add_extension(const phy::PpduLayout& layout, const Complex* received, std::int64_t count,
                   std::int64_t start, Section& last);

}  // namespace pacd::rx
