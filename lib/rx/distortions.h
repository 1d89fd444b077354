// SPDX-License-Identifier: GPL-3.0-or-later
// What a transmitter makes of the standard's samples, besides sending them.
#pragma once

#include "rx/sections.h"

namespace pacd::rx {

// The image that an imbalance between I and Q adds.
std::vector<Complex> mirrored(std::vector<Complex> samples);

// An amplifier's term of third order, as a receiver's filter leaves it.
std::vector<Complex> cubed(const std::vector<Complex>& samples);

// How one antenna sends OFDM symbols. Both are in samples.
struct SymbolShape {
    int ramp;     // Each symbol fades into the next over this time.
    int advance;  // The cyclic shift. It moves a symbol's content, but not its edges.
};

// Returns `count` samples of a section's row in that shape, from the place `first` in the burst.
std::vector<Complex> reshaped(const Section& section, int row, SymbolShape shape, std::int64_t first,
                              int count);

}  // namespace pacd::rx
