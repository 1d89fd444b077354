// SPDX-License-Identifier: GPL-3.0-or-later
// What an 802.11b burst keeps, so that it can be demodulated again.
#pragma once

#include "rx/dsss/demodulator.h"
#include "rx/reception.h"

namespace pacd::wlan::dsss {

class DsssEvidence : public Evidence {
 public:
    DsssEvidence(bool selected, bool short_preamble) : selected(selected), short_preamble(short_preamble) {}

    std::vector<Reading> readings(std::size_t count) const override;
    float log_likelihood(const phy::TxVector& tx) const override;
    SignalAsSent signal_as_sent(const phy::TxVector& tx) const override;
    bool can_follow(const phy::TxVector& tx) const override;
    std::vector<float> soft_bits(const phy::TxVector& tx, const float* prior) const override;
    std::vector<Complex> points(const phy::TxVector& tx) const override;

    // Demodulates the header, once there is a preamble and a rake. Returns what it says, if it is valid.
    std::optional<phy::TxVector> read_header(const SampleStore& store);

    // Demodulates the PSDU, to LLRs in code order. Unless null, `measurements` gets the two clocks' errors.
    Field read_data(const SampleStore& store, const phy::TxVector& tx,
                    Measurements* measurements = nullptr) const;

    const bool selected;  // The settings ask for 802.11b.
    const bool short_preamble;
    std::optional<Preamble> preamble;
    std::optional<Rake> rake;

 private:
    // A header that may have been sent.
    struct Hypothesis {
        std::uint64_t word;
        float log_likelihood;
        Coder coder;  // As it is after that header.
    };

    int mcs() const { return header_mcs(short_preamble); }
    Field demodulate_header(Demodulator& demodulator) const;
    std::uint64_t decided_labels() const;
    std::uint64_t word_of(std::uint64_t labels) const;
    Hypothesis hypothesis_of(std::uint64_t word) const;
    Hypothesis likeliest_header_of(const phy::TxVector& tx) const;

    std::vector<float> header_llr_;  // Of its labels' bits.
};

}  // namespace pacd::wlan::dsss
