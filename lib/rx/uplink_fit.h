// SPDX-License-Identifier: GPL-3.0-or-later
// Fits a decoded uplink burst to the samples. Each of its rows comes from a transmitter of its own.
#pragma once

#include <functional>

#include "rx/sections.h"

namespace pacd::rx {

// A fit asks this between its steps, and stops when it is false.
using HasTime = std::function<bool()>;

// Returns the burst as it was received. The samples are at a level of 1, and their first stands for the place
// `origin` in the burst.
std::vector<Complex> fit_uplink(const std::vector<Complex>& received, const std::vector<Section>& sections,
                                std::int64_t origin, int rate_ratio, const HasTime& has_time);

// How many samples of the burst to fit at a time.
int uplink_stretch_samples(const std::vector<Section>& sections, int rate_ratio);

// The delays that a user's signal may have.
Delays uplink_delays(int rate_ratio);

}  // namespace pacd::rx
