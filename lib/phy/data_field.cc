// SPDX-License-Identifier: GPL-3.0-or-later
// Between the PSDU and code order.
#include <gnuradio/pacd/k7.h>
#include <gnuradio/pacd/phy_dsss.h>
#include <gnuradio/pacd/phy_layout.h>
#include <gnuradio/pacd/phy_ldpc.h>

#include <algorithm>

#include "crc/packing.h"
#include "phy/arithmetic.h"
#include "simd/scratch.h"

namespace pacd::phy {
namespace {

std::uint8_t decision(float llr) { return llr < 0 ? 1 : 0; }

Bits encode_bcc(const PpduUser& user, const std::uint8_t* bits) {
    const int encoders = user.encoders;
    const int share = user.data_length / encoders;
    Bits input(share);
    Bits code(user.code_length + k7::coded_length(0));
    for (int encoder = 0; encoder < encoders; ++encoder) {
        for (int i = 0; i < share; ++i) input[i] = bits[i * encoders + encoder];
        k7::encode(input.data(), share, &code[2 * share * encoder]);
    }
    code.resize(user.code_length);  // The tail is among the data bits, so the encoders are not flushed.
    return code;
}

Bits encode_ldpc(const LdpcPlan& plan, const std::uint8_t* bits) {
    Bits data(plan.words * plan.word_data);
    for (int index = 0; index < plan.words; ++index) {
        const int count = plan.word(index).data;
        std::copy_n(bits, count, &data[index * plan.word_data]);
        bits += count;
    }
    Bits code(plan.words * plan.word_length);
    ldpc_encoder(plan.word_length, plan.word_data).encode(data.data(), plan.words, code.data());
    return code;
}

Bits decode_bcc(const PpduUser& user, const float* llr) {
    const int encoders = user.encoders;
    const int count = user.bits_before_tail / encoders;
    Bits of_one(count);
    if (encoders == 1) {
        k7::viterbi(llr, nullptr, count, of_one.data());
        return of_one;
    }
    Bits bits(encoders * count);
    for (int encoder = 0; encoder < encoders; ++encoder) {
        k7::viterbi(llr + encoder * (user.code_length / encoders), nullptr, count, of_one.data());
        for (int i = 0; i < count; ++i) bits[i * encoders + encoder] = of_one[i];
    }
    return bits;
}

// Min-sum does best with an offset. But a much shortened word decodes where its LLRs are smaller than that
// offset, and does better with a scale.
iterative::Settings min_sum_for(const LdpcPlan& plan) {
    constexpr int kMostIterations = 25;
    constexpr float kScale = 0.8f;
    const bool is_much_shortened = 3 * plan.word(0).data < 2 * plan.word_data;
    iterative::Settings settings{
        iterative::Algorithm::kMaxLog, kMostIterations, 1, /*stop_early=*/true, {}, 0};
    settings.true_scale = true;
    settings.offset = !is_much_shortened;
    if (is_much_shortened) settings.scale = kScale;
    return settings;
}

Bits decode_ldpc(const PpduUser& user, const float* llr) {
    const LdpcPlan& plan = user.ldpc;
    const simd::Scratch<std::uint8_t> decisions(plan.words * plan.word_data);
    std::vector<std::int32_t> iterations(plan.words);
    iterative::Batch words{};
    words.count = plan.words;
    words.llr = llr;
    words.iterations = iterations.data();
    words.decisions = decisions.at(0);
    iterative::decode(ldpc_code(plan.word_length, plan.word_data), min_sum_for(plan), words);

    Bits bits(user.data_length);
    auto next = bits.begin();
    for (int index = 0; index < plan.words; ++index) {
        next = std::copy_n(decisions.at(index * plan.word_data), plan.word(index).data, next);
    }
    return bits;
}

Bytes decode_dsss(const PpduUser& user, const float* llr) {
    Bits code(user.code_length);
    std::transform(llr, llr + code.size(), code.begin(), decision);
    Bits bits(user.data_length);
    dsss::decode(user.mcs, code.data(), bits.size(), bits.data());
    Bytes psdu(user.psdu_length);
    for (std::size_t byte = 0; byte < psdu.size(); ++byte) psdu[byte] = pack_byte(&bits[8 * byte]);
    return psdu;
}

}  // namespace

Bits data_bits(const PpduUser& user, const std::uint8_t* psdu, unsigned seed) {
    Bits bits(user.data_length);
    unpack_word(user.service, user.service_bits, bits.data());
    std::uint8_t* const psdu_bits = &bits[user.service_bits];
    for (int byte = 0; byte < user.psdu_length; ++byte) unpack_word(psdu[byte], 8, psdu_bits + 8 * byte);
    scramble(user, bits.data(), bits.size(), seed);
    if (user.code == CodeKind::kBcc)
        std::fill_n(&bits[user.bits_before_tail], k7::kTailBits * user.encoders, 0);
    return bits;
}

Bytes psdu_of(const PpduUser& user, const std::uint8_t* bits, unsigned seed) {
    // Eight periods of the sequence are a whole number of bytes.
    const int period_bytes = std::min((1 << user.seed_bits) - 1, user.psdu_length);
    const int count = user.service_bits + 8 * period_bytes;
    const simd::Scratch<std::uint8_t> sequence(count);
    std::fill_n(sequence.at(0), count, 0);
    scramble(user, sequence.at(0), count, seed);
    const simd::Scratch<std::uint8_t> packed(period_bytes);
    for (int byte = 0; byte < period_bytes; ++byte)
        *packed.at(byte) = pack_byte(sequence.at(user.service_bits + 8 * byte));

    Bytes psdu(user.psdu_length);
    for (int first = 0; first < user.psdu_length; first += period_bytes) {
        const std::uint8_t* __restrict const from = bits + user.service_bits + 8 * first;
        const std::uint8_t* __restrict const mask = packed.at(0);
        std::uint8_t* __restrict const to = &psdu[first];
        const int run = std::min(period_bytes, user.psdu_length - first);
        for (int byte = 0; byte < run; ++byte) to[byte] = pack_byte(from + 8 * byte) ^ mask[byte];
    }
    return psdu;
}

Bits encode(const PpduUser& user, const std::uint8_t* bits) {
    return user.code == CodeKind::kLdpc ? encode_ldpc(user.ldpc, bits) : encode_bcc(user, bits);
}

Decoded decode(const PpduUser& user, const float* llr) {
    if (user.code == CodeKind::kDsss) return {decode_dsss(user, llr), /*seed=*/0};
    const Bits bits = user.code == CodeKind::kLdpc ? decode_ldpc(user, llr) : decode_bcc(user, llr);
    const unsigned seed = seed_of(user, bits.data());
    return {psdu_of(user, bits.data(), seed), seed};
}

}  // namespace pacd::phy
