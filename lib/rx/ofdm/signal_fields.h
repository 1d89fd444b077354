// SPDX-License-Identifier: GPL-3.0-or-later
// What the symbols after the legacy preamble say: L-SIG, and the two after it, which tell the format.
//
//     802.11a    L-SIG   data        data
//     HT         L-SIG   HT-SIG*     HT-SIG*     * is BPSK on the imaginary axis
//     VHT        L-SIG   VHT-SIG-A   VHT-SIG-A*
//     HE, EHT    L-SIG   L-SIG
//     greenfield HT-SIG* HT-SIG*
#pragma once

#include <gnuradio/pacd/wlan.h>

#include "rx/ofdm/demapper.h"

namespace pacd::wlan {

using SignalLlr = std::array<float, kSignalBits>;

// The likeliest valid L-SIGs, best first, each with half the sum of the deinterleaved LLRs signed by its
// bits.
std::vector<Reading> likeliest_l_sigs(const SignalLlr& llr, std::size_t count);

// What soft Viterbi reads.
struct Header {
    std::optional<phy::TxVector> tx;
    Reason reason;  // kNone if `tx` may be demodulated.
    double duration_us;
    int width_mhz;
};

// One symbol, taken for BPSK on either axis.
struct SignalSymbol {
    SignalSymbol() = default;
    explicit SignalSymbol(const Observation& seen);

    std::array<SignalLlr, 2> llr;  // In air order, of the real axis and the imaginary one.
    std::array<float, 2> fit;      // The log likelihood of random bits on each, against points of any kind.

    float rotation() const { return fit[1] - fit[0]; }
};

class SignalFields {
 public:
    SignalFields() = default;
    explicit SignalFields(const Observation& first);

    const SignalLlr& l_sig_llr() const { return l_sig_; }

    // Whether the next two symbols are needed to tell the format.
    bool wants_more() const { return !silent_ && (!legacy_ || legacy_->mcs == 0); }
    bool has_more() const { return has_more_; }
    void add(const std::array<Observation, 3>& symbols);

    // Whether the symbols after L-SIG are surely HT-SIG or VHT-SIG-A.
    bool is_turned() const;

    Header read() const;
    // Whether any field at all could have been sent, and whether L-SIG could be another than it was read.
    bool is_plausible() const { return !silent_ && best_fit_ > -6; }
    bool is_certain() const { return legacy_ && best_fit_ > 32.5f; }

    std::vector<phy::TxVector> candidates(std::size_t count) const;
    float log_likelihood(const phy::TxVector& tx) const;

 private:
    std::vector<float> second_field(bool vht) const;
    bool repeats_l_sig() const;
    float bpsk_fit() const { return symbols_[1].fit[0] + symbols_[2].fit[0]; }
    float later_fit(bool vht, float field_fit) const;

    SignalLlr l_sig_{};
    std::optional<phy::TxVector> legacy_;
    float best_fit_ = 0;   // Of the best path through L-SIG, against random bits.
    bool silent_ = false;  // The preamble was all that came.
    bool has_more_ = false;
    std::array<SignalSymbol, 3> symbols_;
};

}  // namespace pacd::wlan
