// The decoders in plain floating-point C++: the portable path, and the twins that the tuned kernels are held
// to.
#pragma once

#include "k7/trellis.h"

namespace pacd::k7::plain {

// The Viterbi algorithm's forward pass, a step at a time.
class ForwardPass {
 public:
    ForwardPass();

    // Writes, for each new state, how much more its path costs by way of the predecessor whose oldest bit is
    // 1 than by way of the other. The sign picks the survivor.
    void advance(const Step& step, float* margins);

 private:
    std::array<float, kStates> costs_;
};

inline unsigned predecessor(unsigned state, bool oldest_bit) { return state >> 1 | oldest_bit << 5; }

void viterbi(const Frame& frame, std::uint8_t* bits);

void bcjr(Algorithm algorithm, const Frame& frame, float* posterior);

// `coded_extrinsic` may be null.
void extrinsics(Algorithm algorithm, const Frame& frame, float* extrinsic, float* coded_extrinsic);

}  // namespace pacd::k7::plain
