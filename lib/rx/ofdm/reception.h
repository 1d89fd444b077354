// SPDX-License-Identifier: GPL-3.0-or-later
// An OFDM burst's way through the front end: first its header, and then its data.
#pragma once

#include <gnuradio/pacd/phy_users.h>

#include <functional>

#include "rx/ofdm/detector.h"
#include "rx/ofdm/evidence.h"
#include "rx/ofdm/interference.h"
#include "rx/retry_budget.h"

namespace pacd::wlan {

class OfdmReception : public Reception {
 public:
    OfdmReception(const Detection& detection, int channel, const Settings& settings, Allowances& allowances);
    // One that goes on from a header which has been read.
    OfdmReception(const OfdmEvidence& header, const Burst& so_far, int channel, Allowances& allowances);

    // Reads the users that this trigger asks for, and is then decided.
    void follow_trigger(const Band& samples, phy::Trigger trigger, int earlier_attempts);

    std::int64_t wanted_end() const override;
    void step(const Band& samples) override;
    bool is_suppressed_by(const Suppression& earlier) const override;
    bool is_false_alarm() const override;
    Suppression suppression() const override;

 private:
    OfdmEvidence& evidence() const { return static_cast<OfdmEvidence&>(*evidence_); }

    void read_header(const Band& samples);
    void read_later_symbols(const SampleStore& samples);
    void refuse(Reason reason);

    // These are in users.cc.
    bool read_later_header(const Band& samples);
    void take_signal(const phy::Signal& signal);
    void read_users(const Band& samples);
    void receive_users(const Band& samples, const std::vector<phy::Signal>& signals, int earlier_attempts);
    static void confirm_overlap(const Band& samples, const std::vector<OfdmReception*>& users,
                                std::vector<Demodulator>& demodulators);

    void read_data(const Band& samples);
    Demodulator decode_data(const Band& samples);
    void finish_data(const Band& samples, Demodulator& demodulator);
    void demodulate_and_decode(const Band& samples, Demodulator& demodulator);
    bool shows_distortion(const Band& samples, const Demodulator& demodulator, float first_noise) const;
    void chase_estimate(Demodulator& demodulator, RetryTimer& timer);
    void chase_distortion(Demodulator& demodulator, RetryTimer& timer);
    void chase_phase_noise(const Band& samples, const Demodulator& demodulator, RetryTimer& timer);
    void chase_echoes(const Band& samples, const Demodulator& demodulator, RetryTimer& timer);
    template <typename Mender>
    void chase(Mender& mender, RetryTimer& timer);
    bool attempt(const Demodulator& demodulator, Precision precision, const float* air_prior = nullptr);
    void measure(const Band& samples, const Demodulator& demodulator);
    void explain_failure(const Band& samples, const Demodulator& demodulator, bool has_all_samples);

    // These are in repairs.cc. A `Demodulate` gives the soft bits in code order. Its prior is null at first,
    // and then has the decoder's extrinsic LLRs in the same order.
    using Demodulate = std::function<std::vector<float>(const float* prior)>;
    class Rounds;
    static void declip(const Band& samples, std::vector<OfdmReception*> users);
    void try_repairs(const Band& samples, const std::vector<Interference>& narrowband,
                     Demodulator& demodulator);
    void cancel_narrowband(const Band& samples, const std::vector<Interference>& stretches,
                           const Demodulator& demodulator, RetryTimer& timer);
    void cancel_echoes(const Band& samples, const Demodulator& demodulator, RetryTimer& timer);
    void follow_phase_noise(const Band& samples, const Demodulator& demodulator, RetryTimer& timer);
    void follow_motion(const Band& samples, Demodulator& demodulator, RetryTimer& timer);
    bool may_attempt() const;
    bool repair(Repair kind, const Demodulate& demodulate, RetryTimer& timer);
    void attempt_repaired(Repair kind);

    void decide(Reason reason);
    int second_training_end() const;

    Detection detection_;
    Allowances& allowances_;
    Constellation constellation_{&burst, nullptr};
};

}  // namespace pacd::wlan
