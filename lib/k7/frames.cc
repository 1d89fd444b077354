// SPDX-License-Identifier: GPL-3.0-or-later
// The public decoders, as calls for one frame at a time.
#include <optional>
#include <stdexcept>

#include "k7/trellis.h"

namespace pacd::k7 {

const Code& code_of(Generators generators) {
    if (generators == Generators()) return kStandardCode;
    for (const unsigned generator : {generators.first, generators.second}) {
        if (generator == 0 || generator >= 2 * kStates) {
            throw std::invalid_argument("a generator of a K=7 code is from 1 to 177 in octal");
        }
    }
    thread_local std::optional<Code> latest;
    const bool is_made = latest && latest->generators == generators;
    if (!is_made) latest.emplace(generators);
    return *latest;
}

void viterbi(const float* llr, const float* prior, std::size_t n, std::uint8_t* bits) {
    viterbi(Frame{llr, prior, n}, bits);
}

void viterbi(const Batch& batch, std::uint8_t* bits) { viterbi(Generators(), batch, bits); }

void viterbi(Generators generators, const Batch& batch, std::uint8_t* bits) {
    const Code& code = code_of(generators);
    for (std::size_t i = 0; i < batch.frames; ++i) {
        viterbi(Frame{batch.llr_of(i), batch.prior_of(i), batch.n, &code}, bits + i * batch.n);
    }
}

void bcjr(Algorithm algorithm, const float* llr, const float* prior, std::size_t n, float* posterior) {
    bcjr(algorithm, Frame{llr, prior, n}, posterior);
}

void bcjr(Generators generators, Algorithm algorithm, const Batch& batch, float* posterior) {
    const Code& code = code_of(generators);
    if (code.is_standard()) {
        bcjr(algorithm, batch, posterior);
        return;
    }
    for (std::size_t i = 0; i < batch.frames; ++i) {
        bcjr(algorithm, Frame{batch.llr_of(i), batch.prior_of(i), batch.n, &code}, posterior + i * batch.n);
    }
}

void add_inputs(const float* inputs, std::size_t count, float* extrinsics) {
    for (std::size_t i = 0; i < count; ++i) {
        const bool is_known = !std::isnan(inputs[i]);
        const bool is_open = !std::isinf(extrinsics[i]);
        const bool counts = is_known & is_open;  // With & there is no branch, so this vectorises.
        extrinsics[i] += counts ? inputs[i] : 0;
    }
}

}  // namespace pacd::k7
