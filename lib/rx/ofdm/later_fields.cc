// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/later_fields.h"

#include <algorithm>

#include "rx/ofdm/user_signal.h"

namespace pacd::wlan {
namespace {

using phy::Verdict;

// A Trigger frame has passed its FCS, so it leaves no doubt.
constexpr float kTriggerFit = 100;
// Below this no later field could make a reading likely.
constexpr float kHopelessFit = -30;
// The user fields are listed for so many readings of the field before them.
constexpr int kMostUserSignals = 3;

}  // namespace

LaterFields::LaterFields(const Band& band, const Estimate& legacy)
    : legacy_(legacy), common_(std::make_shared<CommonSignal>(band, legacy)) {}

void LaterFields::choose_user(const std::vector<phy::Signal>& users, std::size_t index) {
    user_ = users[index].tx;
    for (std::size_t other = 0; other < users.size(); ++other) {
        if (other != index) others_.emplace_back(users[other].tx.he.ru, users[other].tx.he.ru_index);
    }
}

bool LaterFields::admits(const phy::TxVector& tx) const {
    if (is_triggered()) return tx == *user_;
    if (others_.empty()) return true;
    if (tx.he.variant != user_->he.variant) return false;
    const Unit unit{tx.he.ru, tx.he.ru_index};
    const bool unit_is_known = user_->he.ru != 0;
    if (unit_is_known) return unit == Unit{user_->he.ru, user_->he.ru_index};
    return std::find(others_.begin(), others_.end(), unit) == others_.end();
}

std::vector<phy::TxVector> LaterFields::candidates(const Band& band, std::size_t count,
                                                   float rival_fit) const {
    if (is_triggered()) return user_->valid() ? std::vector{*user_} : std::vector<phy::TxVector>{};
    std::vector<phy::TxVector> found;
    int user_signals = 0;
    for (const CommonReading& reading : common_->readings(count, rival_fit)) {
        const auto& [verdict, tx] = reading.signal;
        if (verdict == Verdict::kSupported) found.push_back(tx);
        if (verdict != Verdict::kNeedsUserFields || tx.width_mhz > band.widest_mhz) continue;
        if (++user_signals > kMostUserSignals) continue;
        for (const phy::TxVector& user : UserSignal(band, legacy_, reading).candidates()) {
            if (std::find(found.begin(), found.end(), user) == found.end()) found.push_back(user);
        }
    }
    return found;
}

// A field can say the same in several ways, so the word that was read stands for the user that it gave.
CommonReading LaterFields::reading_of(const phy::TxVector& tx) const {
    const std::optional<CommonReading>& best = common_->best();
    if (best && (best->signal.tx == tx || user_ == tx)) return *best;
    return common_->reading_of(*phy::layout_of(tx));
}

float LaterFields::log_likelihood(const Band& band, const phy::TxVector& tx) const {
    if (is_triggered()) return kTriggerFit;
    const CommonReading reading = reading_of(tx);
    if (reading.signal.verdict != Verdict::kNeedsUserFields || reading.fit < kHopelessFit) return reading.fit;
    return reading.fit + UserSignal(band, legacy_, reading).fit_of(tx);
}

std::vector<std::uint64_t> LaterFields::words_of(const phy::TxVector& tx) const {
    const CommonReading reading = reading_of(tx);
    const std::uint64_t l_sig = phy::l_sig({phy::Format::kOfdm, /*mcs=*/0, reading.l_sig_length});
    return {l_sig, l_sig, reading.word};
}

std::vector<phy::Bits> LaterFields::user_signal_of(const Band& band, const phy::TxVector& tx) const {
    const phy::PpduUser coding = phy::layout_of(tx)->user_signal;
    if (coding.symbols == 0) return {};
    return UserSignal(band, legacy_, reading_of(tx)).as_sent(coding);
}

}  // namespace pacd::wlan
