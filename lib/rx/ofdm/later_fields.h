// SPDX-License-Identifier: GPL-3.0-or-later
// What SignalFields is for the older formats, for one user of a burst whose L-SIG is repeated.
//
//     HE, one user   L-SIG  RL-SIG  HE-SIG-A
//     HE, downlink   L-SIG  RL-SIG  HE-SIG-A  HE-SIG-B
//     HE, uplink     L-SIG  RL-SIG  HE-SIG-A               and the Trigger frame before the burst
//     EHT            L-SIG  RL-SIG  U-SIG     EHT-SIG
#pragma once

#include "rx/ofdm/common_signal.h"

namespace pacd::wlan {

class LaterFields {
 public:
    LaterFields(const Band& band, const Estimate& legacy);

    const CommonSignal& common() const { return *common_; }

    // Narrows this to one of the burst's users.
    void choose_user(const std::vector<phy::Signal>& users, std::size_t index);

    // Whether this user could have been sent so. It cannot have another's resource unit.
    bool admits(const phy::TxVector& tx) const;

    // These three are as in SignalFields. `band` has the burst's samples, and is as wide as `tx`.
    std::vector<phy::TxVector> candidates(const Band& band, std::size_t count, float rival_fit) const;
    float log_likelihood(const Band& band, const phy::TxVector& tx) const;
    std::vector<std::uint64_t> words_of(const phy::TxVector& tx) const;
    // As in a SignalAsSent. There is none unless the burst has such a field.
    std::vector<phy::Bits> user_signal_of(const Band& band, const phy::TxVector& tx) const;

 private:
    using Unit = std::pair<int, int>;  // Its tones and its index.

    bool is_triggered() const { return user_ && user_->he.variant == phy::Variant::kTriggerBased; }
    CommonReading reading_of(const phy::TxVector& tx) const;

    Estimate legacy_;
    std::shared_ptr<const CommonSignal> common_;
    std::optional<phy::TxVector> user_;  // As far as it was read.
    std::vector<Unit> others_;
};

}  // namespace pacd::wlan
