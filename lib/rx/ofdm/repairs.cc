// SPDX-License-Identifier: GPL-3.0-or-later
// Repairs of a burst that failed. Each undoes one fault of the signal, in rounds with the decoder:
//
//     demodulate -> soft bits -> decode -> FCS
//         ^              |
//         +-- extrinsic LLRs of the code
#include <algorithm>
#include <set>

#include "rx/decoder_feedback.h"
#include "rx/ofdm/declipper.h"
#include "rx/ofdm/late_echoes.h"
#include "rx/ofdm/motion.h"
#include "rx/ofdm/narrowband.h"
#include "rx/ofdm/phase_noise.h"
#include "rx/ofdm/reception.h"

namespace pacd::wlan {
namespace {

constexpr int kMostRounds = 24;
// A repair ends after so many rounds in a row in which the agreement has not grown by this share.
constexpr int kMostIdleRounds = 3;
constexpr double kLeastProgress = 0.01;

// Max-log is too sure, but it gives a tracker as good pilots, and takes two thirds off the time of a round.
k7::Algorithm algorithm_for(Repair kind) {
    return kind == Repair::kTracking ? k7::Algorithm::kMaxLog : k7::Algorithm::kLogMap;
}

template <typename Mender>
auto rounds_of(Mender& mender, const phy::TxVector& tx) {
    return [&mender, &tx](const float* prior) { return improved_soft_bits(mender, tx, prior); };
}

}  // namespace

// One user's rounds in a repair. Soft bits are decoded and kept only if they agree with the code better than
// all before them, so a repair that does not fit the burst leaves it as it was.
class OfdmReception::Rounds {
 public:
    Rounds(OfdmReception& user, Repair kind) : user_(user), kind_(kind) {
        const std::vector<float>& llr = user.evidence().llr;
        if (!llr.empty()) best_kept_ = decoder_feedback(user.burst, llr, algorithm_for(kind)).agreement;
    }

    bool wants_more(RetryTimer& timer) const {
        return count_ < kMostRounds && idle_ < kMostIdleRounds && user_.may_attempt() && timer.may_retry();
    }
    // In code order. It is null before the first round.
    const float* prior() const { return count_ == 0 ? nullptr : feedback_.extrinsic.data(); }
    bool has_improved() const { return has_improved_; }

    // Takes the soft bits of one more round, in code order.
    void take(std::vector<float> llr) {
        ++count_;
        feedback_ = decoder_feedback(user_.burst, llr, algorithm_for(kind_));
        const bool has_progressed = feedback_.agreement > best_round_ * (1 + kLeastProgress);
        idle_ = has_progressed ? 0 : idle_ + 1;
        best_round_ = std::max(best_round_, feedback_.agreement);
        if (!user_.may_attempt() || !(feedback_.agreement > best_kept_)) return;

        best_kept_ = feedback_.agreement;
        has_improved_ = true;
        user_.evidence().decoded = user_.burst.tx;
        user_.evidence().llr = std::move(llr);
        user_.attempt_repaired(kind_);
    }

 private:
    OfdmReception& user_;
    const Repair kind_;
    Feedback feedback_{};
    double best_kept_ = 0;
    double best_round_ = 0;
    int count_ = 0;
    int idle_ = 0;
    bool has_improved_ = false;
};

// The users are those of one burst. One that has decoded still helps the others. The preamble is left out of
// the search for rails, since a gain control may let it clip.
void OfdmReception::declip(const Band& samples, std::vector<OfdmReception*> users) {
    const auto was_cut_short = [](const OfdmReception* user) { return !user->evidence().decoded; };
    users.erase(std::remove_if(users.begin(), users.end(), was_cut_short), users.end());
    if (std::none_of(users.begin(), users.end(), std::mem_fn(&OfdmReception::may_attempt))) return;
    const OfdmReception& first = *users.front();
    if (first.allowances_.repairs.is_used_up()) return;

    const auto schedule_of = [](const OfdmReception* user) {
        return Schedule(*layout_as_read(*user->burst.tx));
    };
    float highest_snr = 0;
    for (const OfdmReception* const user : users)
        highest_snr = larger(highest_snr, user->evidence().from_frame.snr(schedule_of(user)));
    const std::vector<Rails> rails =
        harmful_rails(samples, first.start + kPreambleSamples, first.end(), highest_snr);
    RetryTimer timer(first.allowances_.repairs);
    if (rails.empty() || !timer.may_retry()) return;

    std::vector<Declipper::User> clipped;
    for (const OfdmReception* const user : users)
        clipped.push_back({schedule_of(user), user->evidence().from_frame});
    Declipper declipper(samples, rails, std::move(clipped));
    std::vector<Rounds> rounds;
    for (OfdmReception* const user : users) rounds.emplace_back(*user, Repair::kDeclipping);
    std::vector<std::vector<float>> air_priors(users.size());
    const auto wants_more = [&](const Rounds& each) { return each.wants_more(timer); };
    while (std::any_of(rounds.begin(), rounds.end(), wants_more)) {
        for (std::size_t user = 0; user < users.size(); ++user)
            air_priors[user] =
                in_air_order(declipper.demodulator(user), *users[user]->burst.tx, rounds[user].prior());
        declipper.improve(air_priors);
        for (std::size_t user = 0; user < users.size(); ++user) {
            rounds[user].take(soft_bits_of(declipper.demodulator(user), *users[user]->burst.tx,
                                           air_priors[user].data(), Precision::kExact));
        }
    }
}

// A repair is tried only if the burst shows its fault. One that is merely weak pays for the looks alone, and
// those are too brief to be worth reading the timer's clock.
void OfdmReception::try_repairs(const Band& samples, const std::vector<Interference>& narrowband,
                                Demodulator& demodulator) {
    const bool was_read_whole = evidence().decoded.has_value();
    RetryTimer timer(allowances_.repairs);
    const auto may_look = [&] { return may_attempt() && !allowances_.repairs.is_used_up(); };
    if (may_look()) cancel_narrowband(samples, narrowband, demodulator, timer);
    if (was_read_whole && may_look()) follow_phase_noise(samples, demodulator, timer);
    if (may_look()) follow_motion(samples, demodulator, timer);
    // This comes last, since it is slow, and motion too makes the data noisier than the preamble.
    if (was_read_whole && may_look()) cancel_echoes(samples, demodulator, timer);
}

void OfdmReception::cancel_narrowband(const Band& samples, const std::vector<Interference>& stretches,
                                      const Demodulator& demodulator, RetryTimer& timer) {
    if (stretches.empty() || !timer.may_retry()) return;
    const Schedule& schedule = demodulator.schedule();
    const Estimate estimate = with_guessed_noise(evidence().trained_estimate(samples, schedule), schedule);
    InterferenceCanceller canceller(samples, stretches, schedule, estimate);
    repair(Repair::kSuppression, rounds_of(canceller, *burst.tx), timer);
}

// The retries have tried this and the next without the decoder.
void OfdmReception::cancel_echoes(const Band& samples, const Demodulator& demodulator, RetryTimer& timer) {
    const std::vector<Interference> echoes = find_late_echoes(demodulator, evidence().from_preamble);
    if (echoes.empty() || !timer.may_retry()) return;
    const Schedule& schedule = demodulator.schedule();
    InterferenceCanceller canceller(samples, echoes, schedule,
                                    evidence().trained_estimate(samples, schedule));
    repair(Repair::kSuppression, rounds_of(canceller, *burst.tx), timer);
}

void OfdmReception::follow_phase_noise(const Band& samples, const Demodulator& demodulator,
                                       RetryTimer& timer) {
    if (!may_suffer_phase_noise(demodulator) || !timer.may_retry()) return;
    PhaseNoiseCanceller canceller(samples, demodulator.schedule(), demodulator.estimate());
    if (!canceller.finds_ripple()) return;
    repair(Repair::kTracking, rounds_of(canceller, *burst.tx), timer);
}

// If that helps, the tracker's demodulator takes the place of the one that took the channel to hold still.
void OfdmReception::follow_motion(const Band& samples, Demodulator& demodulator, RetryTimer& timer) {
    if (!demodulator.shows_motion() || !timer.may_retry()) return;
    OfdmEvidence& kept = evidence();
    MotionTracker tracker = kept.tracker_for(samples, *burst.tx);
    if (demodulator.lost() && !tracker.signal_lasts()) return;
    if (!repair(Repair::kTracking, rounds_of(tracker, *burst.tx), timer)) return;

    tracker.measure_noise();
    demodulator = tracker.demodulator();
    kept.channel_moves = true;
    kept.from_frame = demodulator.estimate();
    soft_bits_of(demodulator, *burst.tx, /*air_prior=*/nullptr, Precision::kRough, &constellation_);
}

bool OfdmReception::may_attempt() const {
    return burst.psdu.empty() && burst.attempts < allowances_.most_attempts;
}

// Returns whether any soft bits were kept.
bool OfdmReception::repair(Repair kind, const Demodulate& demodulate, RetryTimer& timer) {
    Rounds rounds(*this, kind);
    while (rounds.wants_more(timer)) rounds.take(demodulate(rounds.prior()));
    return rounds.has_improved();
}

// Decodes the kept soft bits, and credits the repair with the MPDUs that turn good.
void OfdmReception::attempt_repaired(Repair kind) {
    std::set<int> already_good;
    for (const phy::Mpdu& mpdu : burst.mpdus) {
        if (mpdu.fcs_ok) already_good.insert(mpdu.offset);
    }
    Reception::attempt(evidence().llr);
    for (const phy::Mpdu& mpdu : burst.mpdus) {
        if (mpdu.fcs_ok && !already_good.count(mpdu.offset)) burst.repairs[mpdu.offset] = kind;
    }
}

}  // namespace pacd::wlan
