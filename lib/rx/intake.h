// SPDX-License-Identifier: GPL-3.0-or-later
// Cuts a stream into blocks, and cleans each. This is the one copy that the front end makes of its input.
#pragma once

#include "rx/conditioner.h"

namespace pacd::wlan {

using namespace rx;

// Some of a caller's samples, with a row for each antenna.
struct Rows {
    const Complex* first = nullptr;
    std::size_t count = 0;
    std::size_t stride = 0;  // From one row to the next.
};

struct CleanBlock {
    Blocks blocks;  // One for each antenna.
    int count;      // Of its samples. Only a stream's last block is not full.
    int not_finite;
};

class Intake {
 public:
    explicit Intake(int antennas) : blocks_(make_blocks(antennas)), conditioners_(antennas) {}

    // Returns the blocks that these samples fill.
    std::vector<CleanBlock> take(const Rows& rows);

    // Returns the last block.
    CleanBlock finish();

 private:
    int antennas() const { return conditioners_.size(); }
    int fill(int antenna, const Complex* samples, int count);

    Blocks blocks_;   // Those that are being filled.
    int filled_ = 0;  // Their samples so far.
    std::vector<Conditioner> conditioners_;
};

}  // namespace pacd::wlan
