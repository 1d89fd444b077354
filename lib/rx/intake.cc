// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/intake.h"

#include <algorithm>
#include <utility>

namespace pacd::wlan {

std::vector<CleanBlock> Intake::take(const Rows& rows) {
    std::vector<CleanBlock> full;
    full.reserve((filled_ + rows.count) / kBlockSamples);
    std::size_t done = 0;
    while (done < rows.count) {
        const int taken = std::min<std::size_t>(rows.count - done, kBlockSamples - filled_);
        int not_finite = 0;
        for (int antenna = 0; antenna < antennas(); ++antenna)
            not_finite += fill(antenna, rows.first + antenna * rows.stride + done, taken);
        done += taken;
        filled_ += taken;
        if (filled_ < kBlockSamples) break;
        filled_ = 0;
        full.push_back({std::exchange(blocks_, make_blocks(antennas())), kBlockSamples, not_finite});
    }
    return full;
}

CleanBlock Intake::finish() {
    const std::vector<Complex> silence(kBlockSamples - filled_);
    int not_finite = 0;
    for (int antenna = 0; antenna < antennas(); ++antenna)
        not_finite += fill(antenna, silence.data(), silence.size());
    return {blocks_, filled_, not_finite};
}

// Adds samples to an antenna's block, and cleans it once it is full. A whole block is cleaned as it is
// copied. Returns how many of a full block's samples were not finite.
int Intake::fill(int antenna, const Complex* samples, int count) {
    Block& block = blocks_[antenna];
    if (count < kBlockSamples) {
        std::copy_n(samples, count, block.samples() + filled_);
        samples = block.samples();
    }
    if (filled_ + count < kBlockSamples) return 0;
    return conditioners_[antenna].clean(samples, block);
}

}  // namespace pacd::wlan
