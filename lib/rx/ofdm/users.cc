// SPDX-License-Identifier: GPL-3.0-or-later
// The way of an HE or EHT burst from its header to its users. Each user then has a reception of its own,
// which reads its data as that of any other burst.
#include <algorithm>

#include "rx/ofdm/overlap.h"
#include "rx/ofdm/reception.h"
#include "rx/ofdm/report.h"
#include "rx/ofdm/user_signal.h"

namespace pacd::wlan {
namespace {

using phy::Verdict;

constexpr int kWidestMhz = 80;
// The errors of fewer transmitters scatter too much to show another burst, and those are soon subtracted.
constexpr std::size_t kManySenders = 3;

double announced_us(int l_sig_length) {
    return l_sig_length > 0 ? phy::TxVector{phy::Format::kOfdm, /*mcs=*/0, l_sig_length}.duration_us() : 0;
}

// A Trigger frame leaves these to the burst's own HE-SIG-A.
void take_common_values(const phy::TxVector& common, phy::TxVector& user) {
    user.he.bss_color = common.he.bss_color;
    user.he.txop = common.he.txop;
}

// How well a user speaks for its whole burst.
auto standing(const Burst& user) {
    return std::tuple(!user.psdu.empty(), user.scrambler_seed != 0, user.attempts > 0, user.tx.has_value());
}

}  // namespace

// Returns false if the burst is of another format after all.
bool OfdmReception::read_later_header(const Band& samples) {
    OfdmEvidence& kept = evidence();
    const CommonSignal& common = kept.later.emplace(samples, kept.from_preamble).common();
    if (!common.best() && !kept.fields.is_repeated()) return false;
    burst.l_sig_length = common.best() ? common.best()->l_sig_length : common.l_sig_length();
    burst.duration_us = announced_us(burst.l_sig_length);
    if (common.best()) {
        take_signal(common.best()->signal);
    } else if (kept.fields.is_certain()) {
        // 802.11be announces a multiple of three bytes, which 802.11ax never does.
        refuse(burst.l_sig_length % 3 == 0 ? Reason::kEht : Reason::kHe);
    } else {
        refuse(Reason::kNoSignalField);
    }
    return true;
}

// Acts on what was read of the whole burst, or of one user.
void OfdmReception::take_signal(const phy::Signal& signal) {
    const auto& [verdict, tx] = signal;
    if (verdict == Verdict::kSupported) {
        set_tx(tx);
    } else {
        burst.announced = tx;
        burst.width_mhz = std::min(tx.width_mhz, kWidestMhz);
    }
    const Settings& settings = evidence().settings;
    if (!settings.wants(tx.format)) return refuse(Reason::kNotSelected);
    if (phy::leads_to_data(verdict) && tx.width_mhz > settings.width_mhz()) return refuse(Reason::kTooWide);
    const Reason reason = burst.tx ? evidence().obstacle(tx) : reason_of(verdict);
    if (reason != Reason::kNone) refuse(reason);
}

void OfdmReception::read_users(const Band& samples) {
    const OfdmEvidence& kept = evidence();
    const std::vector<phy::Signal> signals =
        UserSignal(samples, kept.from_preamble, *kept.later->common().best()).users();
    if (signals.empty()) return refuse(Reason::kSounding);
    receive_users(samples, signals, /*earlier_attempts=*/0);
}

void OfdmReception::receive_users(const Band& samples, const std::vector<phy::Signal>& signals,
                                  int earlier_attempts) {
    std::vector<OfdmReception*> readable;
    for (std::size_t index = 0; index < signals.size(); ++index) {
        auto user = std::make_unique<OfdmReception>(evidence(), burst, channel, allowances_);
        user->burst.user = index;
        user->burst.attempts = earlier_attempts;
        user->evidence().later->choose_user(signals, index);
        user->take_signal(signals[index]);
        if (!user->decided()) readable.push_back(user.get());
        users_.push_back(std::move(user));
    }
    std::vector<Demodulator> demodulators;
    demodulators.reserve(readable.size());
    for (OfdmReception* const user : readable) demodulators.push_back(user->decode_data(samples));
    declip(samples, readable);
    for (std::size_t place = 0; place < readable.size(); ++place)
        readable[place]->finish_data(samples, demodulators[place]);
    confirm_overlap(samples, readable, demodulators);

    const auto stands_lower = [](const auto& one, const auto& other) {
        return standing(one->burst) < standing(other->burst);
    };
    burst = (*std::max_element(users_.begin(), users_.end(), stands_lower))->burst;
    decided_ = true;
}

// Subtracting many users takes a hundred times as long as decoding them, so their own distortion must not ask
// for it.
void OfdmReception::confirm_overlap(const Band& samples, const std::vector<OfdmReception*>& users,
                                    std::vector<Demodulator>& demodulators) {
    if (users.size() < kManySenders || users[0]->burst.tx->he.variant != phy::Variant::kTriggerBased) return;
    const auto seems_overlapped = [](const OfdmReception* user) { return user->burst.overlapped; };
    const auto suspect = std::find_if(users.begin(), users.end(), seems_overlapped);
    if (suspect == users.end()) return;
    const OfdmReception& noisy = **suspect;
    if (samples_show_another(samples, noisy.burst.width_mhz, noisy.start, noisy.end())) return;

    std::vector<UserErrors> errors;
    for (std::size_t place = 0; place < users.size(); ++place) {
        if (users[place]->evidence().decoded) errors.push_back(refined_errors(demodulators[place]));
    }
    if (noise_changes(errors)) return;
    for (OfdmReception* const user : users) user->burst.overlapped = false;
}

void OfdmReception::follow_trigger(const Band& samples, phy::Trigger trigger, int earlier_attempts) {
    OfdmEvidence& kept = evidence();
    if (!kept.later) kept.later.emplace(samples, kept.from_preamble);
    const std::optional<CommonReading>& header = kept.later->common().best();
    if (header && header->signal.verdict == Verdict::kNeedsTrigger) {
        for (phy::Signal& user : trigger.users) take_common_values(header->signal.tx, user.tx);
    }
    burst.l_sig_length = trigger.l_sig_length;
    burst.duration_us = announced_us(trigger.l_sig_length);
    receive_users(samples, trigger.users, earlier_attempts);
}

}  // namespace pacd::wlan
