// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/decoder_feedback.h"

#include <gnuradio/pacd/phy_layout.h>
#include <gnuradio/pacd/phy_ldpc.h>

#include <algorithm>
#include <cmath>

#include "rx/fast_math.h"

namespace pacd::wlan {
namespace {

using Llrs = std::vector<float>;

// The priors of the scrambled data bits. A burst with good MPDUs is an aggregate, so each has a delimiter.
Llrs known_bits(const phy::PpduUser& user, const Burst& burst) {
    Llrs prior(user.data_length);
    if (burst.scrambler_seed == 0) return prior;
    const phy::Bytes& psdu = burst.psdu.empty() ? burst.damaged : burst.psdu;
    const phy::Bits bits = phy::data_bits(user, psdu.data(), burst.scrambler_seed);
    for (const phy::Mpdu& mpdu : burst.mpdus) {
        if (!mpdu.fcs_ok) continue;
        const int first = user.service_bits + 8 * (mpdu.offset - phy::kDelimiterBytes);
        const int end = user.service_bits + 8 * (mpdu.offset + mpdu.length);
        for (int i = first; i < end; ++i) prior[i] = bits[i] ? -INFINITY : INFINITY;
    }
    return prior;
}

// Nothing is said of the pad after the tail.
void bcc_extrinsic(k7::Algorithm algorithm, const phy::PpduUser& user, const Llrs& llr, const Llrs& prior,
                   Llrs& extrinsic) {
    const int count = user.bits_before_tail / user.encoders;
    Llrs own_prior(count);
    Llrs of_data(count);
    for (int encoder = 0; encoder < user.encoders; ++encoder) {
        for (int i = 0; i < count; ++i) own_prior[i] = prior[i * user.encoders + encoder];
        const int first = encoder * (user.code_length / user.encoders);
        k7::extrinsics(algorithm, &llr[first], own_prior.data(), count, of_data.data(), &extrinsic[first]);
    }
}

// A known bit goes in as a certain channel value, and stays certain.
void ldpc_extrinsic(const phy::LdpcPlan& plan, Llrs llr, const Llrs& prior, Llrs& extrinsic) {
    constexpr int kIterations = 10;
    static const iterative::Settings kSumProduct{iterative::Algorithm::kExact, kIterations, 1, false, {}, 0};
    Llrs certain(llr.size());
    auto next = prior.begin();
    for (int index = 0; index < plan.words; ++index) {
        const int count = plan.word(index).data;
        std::copy_n(next, count, &certain[index * plan.word_length]);
        next += count;
    }
    for (std::size_t i = 0; i < llr.size(); ++i) llr[i] += certain[i];

    Llrs posterior(plan.words * plan.word_data);
    std::vector<std::int32_t> iterations(plan.words);
    const iterative::Batch words{std::size_t(plan.words), llr.data(),       nullptr,          false,
                                 posterior.data(),        extrinsic.data(), iterations.data()};
    iterative::decode(phy::ldpc_code(plan.word_length, plan.word_data), kSumProduct, words);
    for (std::size_t i = 0; i < llr.size(); ++i) extrinsic[i] = certain[i] != 0 ? certain[i] : extrinsic[i];
}

double agreement_of(const Llrs& llr, const Llrs& extrinsic) {
    constexpr float kCertain = 12;
    const auto zero_probability = [](float value) {
        return 1 / (1 + rx::fast_exp(-rx::within(value, kCertain)));
    };
    return rx::vectorised([&] {
        double sum = 0;
        for (std::size_t i = 0; i < llr.size(); ++i) {
            const float received = zero_probability(llr[i]);
            const float expected = zero_probability(extrinsic[i]);
            sum += rx::fast_log(2 * (received * expected + (1 - received) * (1 - expected)));
        }
        return sum;
    });
}

}  // namespace

Feedback decoder_feedback(const Burst& burst, const std::vector<float>& llr, k7::Algorithm algorithm) {
    const auto layout = phy::layout_of(*burst.tx);
    const phy::PpduUser& user = layout->user();
    const Llrs prior = known_bits(user, burst);
    Llrs extrinsic(llr.size());
    if (user.code == phy::CodeKind::kLdpc) {
        ldpc_extrinsic(user.ldpc, llr, prior, extrinsic);
    } else {
        bcc_extrinsic(algorithm, user, llr, prior, extrinsic);
    }
    const double agreement = agreement_of(llr, extrinsic);
    return {std::move(extrinsic), agreement};
}

}  // namespace pacd::wlan
