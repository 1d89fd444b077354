// SPDX-License-Identifier: GPL-3.0-or-later
// Tells another burst beneath an uplink burst from the distortion of the burst's own transmitters.
//
// Both make the users noisier than the air before them. But the distortion lasts exactly as long as the
// burst. Another burst begins or ends within the data symbols, goes on after them, or spoils the short
// training field before them.
#pragma once

#include <vector>

#include "rx/bands.h"
#include "rx/ofdm/demodulator.h"

namespace pacd::wlan {

// The errors of one user's points.
struct UserErrors {
    int carriers;
    // Their mean distance from the nearest points of the constellation.
    std::vector<float> by_symbol;
};

// Refines the estimate first, since another burst may have spoilt the training.
UserErrors refined_errors(Demodulator& demodulator);

// Whether the users are clearly noisier in one run of symbols than in the others.
bool noise_changes(const std::vector<UserErrors>& users);

// Whether the air is clearly louder after an uplink burst than before it, or its HE-STF does not repeat.
// `start` and `end` are counted at 20 MHz.
bool samples_show_another(const Band& samples, int width_mhz, std::int64_t start, std::int64_t end);

}  // namespace pacd::wlan
