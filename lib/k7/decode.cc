#include "k7/plain.h"

namespace pacd::k7 {

void viterbi(const Batch& batch, std::uint8_t* bits) {
    for (std::size_t i = 0; i < batch.frames; ++i)
        viterbi(batch.llr_of(i), batch.prior_of(i), batch.n, bits + i * batch.n);
}

void extrinsics(Algorithm algorithm, const float* llr, const float* prior, std::size_t n, float* extrinsic,
                float* coded_extrinsic) {
    plain::extrinsics(algorithm, {llr, prior, n}, extrinsic, coded_extrinsic);
}

float posterior_of(float input, float extrinsic) {
    return std::isinf(extrinsic) ? extrinsic : prior_value(input) + extrinsic;
}

}  // namespace pacd::k7
