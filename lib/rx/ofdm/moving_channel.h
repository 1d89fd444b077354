// SPDX-License-Identifier: GPL-3.0-or-later
// A burst's channel as it changes in time.
//
// Time goes in steps, in each of which the channel is taken to hold still. Step 0 has the known symbols, and
// each later one a pair of data symbols, as STBC needs it.
#pragma once

#include <algorithm>

#include "rx/ofdm/estimate.h"

namespace pacd::wlan {

class MovingChannel {
 public:
    // Every step starts with the branches of `first`.
    MovingChannel(const Estimate& first, int known_symbols, int symbols)
        : known_symbols_(known_symbols),
          symbols_(symbols),
          branches_(step_of(symbols - 1) + 1, first.branches) {}

    int steps() const { return branches_.size(); }
    int first_symbol(int step) const { return step == 0 ? 0 : end_symbol(step - 1); }
    int end_symbol(int step) const { return std::min(known_symbols_ + step * kSymbolsInAStep, symbols_); }

    int step_of(int symbol) const {
        if (symbol < known_symbols_) return 0;
        return 1 + (symbol - known_symbols_) / kSymbolsInAStep;
    }

    // The branches of a step, in the order of an Estimate's.
    Branches& operator[](int step) { return branches_[step]; }
    const Branches& operator[](int step) const { return branches_[step]; }

 private:
    static constexpr int kSymbolsInAStep = 2;

    int known_symbols_;
    int symbols_;
    std::vector<Branches> branches_;
};

}  // namespace pacd::wlan
