// SPDX-License-Identifier: GPL-3.0-or-later
// The lightest words of a turbo code, among those whose input has few ones.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "trellis.h"

namespace pacd::trellis {

// What one of the two encoders sends beside the data.
struct SentParity {
    std::array<bool, 2> at_step;   // whether even and odd steps send their parity bit
    std::vector<int> tail_weight;  // the ones in the tail from each state; zeros if there is none
};

struct LightWords {
    int least_weight = 0;
    std::vector<std::int64_t> words;       // at each weight from the least up
    std::vector<std::int64_t> input_ones;  // summed over those words
};

// Counts every word with up to `most_ones` ones in its input, at the `terms` weights from the least up.
// `constituent` is binary and linear, with its parity as the output's last bit. The second encoder's input i
// is data bit order[i]. Gives nothing if that takes more than `most_tries`.
// Either way, `so_far` gets the counts for up to 1, 2 and more ones, as far as the tries lasted.
std::optional<LightWords> lightest_turbo_words(const Trellis& constituent, const std::vector<int>& order,
                                               const std::array<SentParity, 2>& sent, int most_ones,
                                               int terms, std::int64_t most_tries,
                                               std::vector<LightWords>* so_far = nullptr);

}  // namespace pacd::trellis
