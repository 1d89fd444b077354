// SPDX-License-Identifier: GPL-3.0-or-later
// What the symbols after the legacy preamble say: L-SIG, and the two after it, which tell the format.
//
//     802.11a    L-SIG   data        data
//     HT         L-SIG   HT-SIG*     HT-SIG*     * is BPSK on the imaginary axis, or "in quadrature"
//     VHT        L-SIG   VHT-SIG-A   VHT-SIG-A*
//     HE, EHT    L-SIG   L-SIG
//     greenfield HT-SIG* HT-SIG*
//
// A format's own signal field is read by its phy::SignalRule. The last two rows are only recognised here,
// and later_fields.h reads on after a repeated L-SIG.
#pragma once

#include "rx/ofdm/demapper.h"
#include "rx/ofdm/l_sig_search.h"

namespace pacd::wlan {

// What soft Viterbi reads.
struct Header {
    std::optional<phy::TxVector> tx;
    Reason reason;  // kNone if `tx` may be demodulated.
    double duration_us;
    int width_mhz = 20;
};

// kNone for a verdict that lets the receiver go on.
Reason reason_of(phy::Verdict verdict);

// One symbol, taken for BPSK on either axis.
struct SignalSymbol {
    enum Axis { kReal, kImaginary };

    SignalSymbol() = default;
    explicit SignalSymbol(const Observation& seen);

    std::array<SignalLlr, 2> llr;  // On each axis, in air order.
    std::array<float, 2> fit;      // The log likelihood of random bits on each, against points of any kind.

    // The log likelihood ratio of the imaginary axis against the real one.
    float quadrature() const { return fit[kImaginary] - fit[kReal]; }
};

class SignalFields {
 public:
    static constexpr int kSymbols = 3;

    SignalFields() = default;
    explicit SignalFields(const Observation& l_sig);

    const SignalLlr& l_sig_llr() const { return l_sig_; }

    // Whether the next two symbols are needed to tell the format.
    bool wants_more() const { return !silent_ && (!legacy_ || legacy_->mcs == 0 || may_be_greenfield_); }
    bool has_more() const { return has_more_; }
    // They begin with L-SIG again.
    void add(const std::array<Observation, kSymbols>& symbols);

    // Whether a symbol after L-SIG is surely in quadrature, as in a later format's own signal field.
    bool has_quadrature() const;

    // Whether the symbol after L-SIG may be its repeat, and whether it surely is.
    bool may_be_repeated() const;
    bool is_repeated() const;

    Header read() const;
    // Whether any field at all could have been sent.
    bool is_plausible() const { return !silent_ && best_fit_ > kLeastPlausibleFit; }
    // Whether L-SIG could be no other than it was read.
    bool is_certain() const { return legacy_ && best_fit_ > kCertainFit; }

    std::vector<phy::TxVector> candidates(std::size_t count) const;
    float log_likelihood(const phy::TxVector& tx) const;
    // The likeliest words that name `tx`: L-SIG, and then its format's own field if it has one.
    std::vector<std::uint64_t> words_of(const phy::TxVector& tx) const;

 private:
    static constexpr float kLeastPlausibleFit = -6;
    static constexpr float kCertainFit = 32.5f;  // With all its 48 bits sure, the fit is 33.2.

    double announced_us() const { return legacy_ ? legacy_->duration_us() : 0; }
    std::optional<Header> read_greenfield() const;
    std::optional<Header> read_own_signal() const;
    std::optional<Header> read_by(const phy::SignalRule& rule) const;
    void add_candidates(const phy::SignalRule& rule, const std::vector<Reading>& l_sigs,
                        std::vector<phy::TxVector>& found) const;

    std::vector<float> own_signal_llr(const phy::SignalRule& rule) const;
    float quadrature_for(const phy::SignalRule& rule) const;
    float quadrature_against(const phy::SignalRule& rule) const;
    float repetition_fit() const;
    float bpsk_fit() const;
    float own_signal_fit(const phy::SignalRule& rule, float word_fit) const;

    SignalLlr l_sig_{};
    std::optional<phy::TxVector> legacy_;  // What L-SIG says, if it is valid.
    float best_fit_ = 0;                   // Of the best path through L-SIG, against random bits.
    bool silent_ = false;                  // The preamble was all that came.
    bool may_be_greenfield_ = false;       // Then L-SIG was read from noise, which is valid one time in ten.
    bool has_more_ = false;
    std::array<SignalSymbol, kSymbols> symbols_;
};

}  // namespace pacd::wlan
