// SPDX-License-Identifier: GPL-3.0-or-later
// What VHT takes over from HT.
#pragma once

#include "phy/formats/parts.h"

namespace pacd::phy::ht {

// The long training values of 20 MHz with no gap at the centre, of which the wider channels are made.
std::string filled_training();

// HT's carriers at 20 or 40 MHz.
Numerology make_numerology(int width_mhz);

// HT-SIG and VHT-SIG-A end in the same CRC.
std::uint64_t with_crc(std::uint64_t word);
bool crc_holds(std::uint64_t word);
// Sets these bits of a word whose CRC holds, so that it still does.
std::uint64_t with_ones(std::uint64_t word, std::uint64_t ones);

// Appends such a field, which is two symbols on the legacy carriers.
void append_signal(PpduLayout& layout, std::string_view name, std::uint64_t word, const SignalRule& rule);

}  // namespace pacd::phy::ht
