// SPDX-License-Identifier: GPL-3.0-or-later
// Subtracts a decoded burst from the samples, through the channel that fits it best.
#pragma once

#include "rx/filters.h"
#include "rx/sections.h"
#include "rx/uplink_fit.h"

namespace pacd::rx {

// How a burst lies in the samples.
struct Arrival {
    std::int64_t start;  // It may lie outside them.
    double cfo;          // In radians a sample.
    double clock_error;  // The share by which the transmitter's clock is the faster.
    // The rows of an uplink burst come from several transmitters, each with its own timing and oscillator.
    bool is_uplink = false;
};

// `received` is one antenna's samples. `rate_ratio` is the sample rate in units of 20 MS/s. If the time runs
// out, the samples are left half done.
void cancel(Complex* received, std::int64_t count, const std::vector<Section>& sent, const Arrival& arrival,
            int rate_ratio, const HasTime& has_time);

}  // namespace pacd::rx
