// SPDX-License-Identifier: GPL-3.0-or-later
// The decoders in plain floating-point C++: the portable path, and the twins that the tuned kernels are held
// to.
#pragma once

#include "k7/trellis.h"

namespace pacd::k7::plain {

// The Viterbi algorithm's forward pass. For each step, bit p of its decision is set if the crossed branch won
// at position p, and its 64 margins say how much dearer the crossed branch was. Either may be null.
void find_survivors(const Frame& frame, std::uint64_t* decisions, float* margins);

void viterbi(const Frame& frame, std::uint8_t* bits);

void bcjr(Algorithm algorithm, const Frame& frame, float* posterior);

// `coded_extrinsic` may be null.
void extrinsics(Algorithm algorithm, const Frame& frame, float* extrinsic, float* coded_extrinsic);

}  // namespace pacd::k7::plain
