// SPDX-License-Identifier: GPL-3.0-or-later
// From LLRs to the numbers in a lane, and back. T is std::int8_t, std::int16_t or float.
#pragma once

#include "iterative/input.h"

namespace pacd::iterative {

// Returns true if any value was past kLimit, and may do so if one is rounded to it.
template <typename T>
bool quantise(const float* llr, std::size_t count, float gain, T* units);

// Where some of a word's data bits go among the batch's decisions or posteriors.
struct Output {
    const Batch& batch;
    std::size_t first;
    std::size_t count;
};

// `unit` is what a belief of 1 is worth as an LLR.
template <typename T>
void write_beliefs(const T* beliefs, float unit, Output output);

// After that: a value past `limit` was too large for its lane, and stands as it was `given`.
void restore_clipped(const float* given, float limit, Output output);

}  // namespace pacd::iterative
