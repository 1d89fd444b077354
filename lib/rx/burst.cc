// SPDX-License-Identifier: GPL-3.0-or-later
// What a Burst offers once the front end has released it.
#include <cmath>
#include <stdexcept>
#include <string>

#include "rx/decoder_feedback.h"
#include "rx/ofdm/evidence.h"
#include "rx/ofdm/l_sig_search.h"
#include "rx/reception.h"

namespace pacd::wlan {
namespace {

void check_fit(const Evidence& evidence, const phy::TxVector& named) {
    named.validate();
    if (!evidence.can_follow(named))
        throw std::invalid_argument("this burst's preamble, bandwidth or antennas do not fit that TxVector");
}

}  // namespace

std::string_view describe(Reason reason) {
    switch (reason) {
        case Reason::kNone:
            break;
        case Reason::kTooWeak:
            return "too weak";
        case Reason::kCutOff:
            return "cut off";
        case Reason::kNoSignalField:
            return "no signal field";
        case Reason::kHe:
            return "HE";
        case Reason::kEht:
            return "EHT";
        case Reason::kGreenfield:
            return "greenfield";
        case Reason::kMultiUser:
            return "multi-user";
        case Reason::kSounding:
            return "sounding";
        case Reason::kOtherMcs:
            return "unsupported MCS";
        case Reason::kTooManyStreams:
            return "more streams than antennas";
        case Reason::kTooWide:
            return "wider than the recording";
        case Reason::kNotSelected:
            return "not selected";
        case Reason::kCollision:
            return "collision";
        case Reason::kBadFcs:
            return "bad FCS";
        case Reason::kClipped:
            return "clipped";
        case Reason::kNoTrigger:
            return "no trigger";
        case Reason::kPunctured:
            return "punctured";
    }
    return "";
}

std::vector<Reading> Burst::readings(std::size_t count) const { return evidence->readings(count); }

float Burst::log_likelihood(const phy::TxVector& named) const {
    if (!named.valid() || !evidence->can_follow(named)) return -INFINITY;
    return evidence->log_likelihood(named);
}

SignalAsSent Burst::signal_as_sent(const phy::TxVector& named) const {
    check_fit(*evidence, named);
    return evidence->signal_as_sent(named);
}

std::vector<float> Burst::air_llrs(const phy::TxVector& named) const {
    check_fit(*evidence, named);
    const auto* const ofdm = dynamic_cast<const OfdmEvidence*>(evidence.get());
    if (!ofdm) throw std::invalid_argument("802.11b has no OFDM symbols");
    // No code protects such a pad, so it needs the best estimate of the channel that the coded bits can give.
    const bool has_a_pad = phy::layout_of(named)->user().post_fec_pad_bits > 0;
    if (!has_a_pad || tx != named) return ofdm->air_llrs(named, /*prior=*/nullptr);
    return ofdm->air_llrs(named, decoder_feedback(*this, soft_bits(named)).extrinsic.data());
}

std::vector<float> Burst::soft_bits(const phy::TxVector& named, const float* prior,
                                    std::size_t prior_size) const {
    check_fit(*evidence, named);
    if (prior && prior_size != std::size_t(named.code_length())) {
        throw std::invalid_argument(
            "the prior has " + std::to_string(prior_size) + " values; this rate and length need " +
            std::to_string(named.code_length()) + ", one for each coded bit, pad included");
    }
    return evidence->soft_bits(named, prior);
}

std::vector<SignalCandidate> Burst::signal_candidates(std::size_t count) const {
    std::vector<SignalCandidate> candidates;
    for (const auto& [named, metric] : likeliest_l_sigs(signal_llr, count))
        candidates.push_back({int(named.rate_mbps()), named.length, metric});
    return candidates;
}

std::vector<float> Burst::demodulate(int wanted_rate_mbps, int wanted_length, const float* prior,
                                     std::size_t prior_size) const {
    return soft_bits(phy::TxVector::legacy(wanted_rate_mbps, wanted_length), prior, prior_size);
}

std::vector<Complex> Burst::points() const {
    if (!tx || !evidence->can_follow(*tx)) return {};
    return evidence->points(*tx);
}

}  // namespace pacd::wlan
