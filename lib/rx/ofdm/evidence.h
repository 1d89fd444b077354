// SPDX-License-Identifier: GPL-3.0-or-later
// What an OFDM burst keeps, so that it can be demodulated again.
#pragma once

#include "rx/ofdm/demodulator.h"
#include "rx/ofdm/later_fields.h"
#include "rx/ofdm/signal_fields.h"
#include "rx/reception.h"

namespace pacd::wlan {

class MotionTracker;

struct OfdmEvidence : Evidence {
    explicit OfdmEvidence(const Settings& settings) : settings(settings) {}

    std::vector<Reading> readings(std::size_t count) const override;
    float log_likelihood(const phy::TxVector& tx) const override;
    SignalAsSent signal_as_sent(const phy::TxVector& tx) const override;
    bool can_follow(const phy::TxVector& tx) const override;
    std::vector<float> soft_bits(const phy::TxVector& tx, const float* prior) const override;
    std::vector<Complex> points(const phy::TxVector& tx) const override;

    // `prior` is as for `soft_bits`.
    std::vector<float> air_llrs(const phy::TxVector& tx, const float* prior) const;

    // Why this receiver cannot demodulate such a burst, if it cannot.
    Reason obstacle(const phy::TxVector& tx) const;
    // The same, whichever formats are selected.
    Reason misfit(const phy::TxVector& tx) const;
    // The estimate that the training fields alone give.
    Estimate trained_estimate(const Band& band, const Schedule& schedule) const;
    Demodulator demodulator_for(const Band& band, const phy::TxVector& tx,
                                Demodulator::Tracking tracking) const;
    MotionTracker tracker_for(const Band& band, const phy::TxVector& tx) const;

    const Settings settings;
    SignalFields fields;
    std::optional<LaterFields> later;  // If L-SIG may have been repeated.
    // How it was sent, if its format is not selected. It can still be searched for a Trigger frame.
    std::optional<phy::TxVector> unselected;
    Estimate from_preamble;
    Estimate from_frame;         // Refined on the data, as `decoded` describes them.
    bool channel_moves = false;  // Whether a MotionTracker gave that and `llr`.
};

std::vector<float> in_code_order(const phy::PpduUser& user, const float* air);
// A prior as the demodulator takes it. A null one gives zeros.
std::vector<float> in_air_order(const Demodulator& demodulator, const phy::TxVector& tx, const float* prior);

// The demodulator's soft bits, in code order.
std::vector<float> soft_bits_of(const Demodulator& demodulator, const phy::TxVector& tx,
                                const float* air_prior, Precision precision,
                                Constellation* constellation = nullptr);

// Makes one round of a repair. The prior and the result are in code order.
template <typename Mender>
std::vector<float> improved_soft_bits(Mender& mender, const phy::TxVector& tx, const float* prior) {
    const std::vector<float> air_prior = in_air_order(mender.demodulator(), tx, prior);
    mender.improve(air_prior.data());
    return soft_bits_of(mender.demodulator(), tx, air_prior.data(), Precision::kExact);
}

}  // namespace pacd::wlan
