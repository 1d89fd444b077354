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

// A repair is tried only if the burst shows its fault, so one that is merely weak pays for the look alone.
void OfdmReception::try_repairs(const Band& samples, Demodulator& demodulator) {
    const bool was_read_whole = evidence().decoded.has_value();
    // A flood of preambles would otherwise spend a tenth of its time on the timer's clock.
    if (!was_read_whole && (allowances_.most_attempts == 0 || !demodulator.shows_motion())) return;
    RetryTimer timer(allowances_.repairs);
    if (was_read_whole && may_repair(timer)) declip(samples, demodulator.schedule(), timer);
    if (was_read_whole && may_repair(timer)) cancel_narrowband(samples, demodulator, timer);
    if (was_read_whole && may_repair(timer)) cancel_echoes(samples, demodulator, timer);
    if (was_read_whole && may_repair(timer)) follow_phase_noise(samples, demodulator, timer);
    if (may_repair(timer)) follow_motion(samples, demodulator, timer);
}

// The preamble is left out of the search for rails, since a gain control may let it clip.
void OfdmReception::declip(const Band& samples, const Schedule& schedule, RetryTimer& timer) {
    const Estimate& clipped = evidence().from_frame;
    const std::vector<Rails> rails =
        harmful_rails(samples, start + kPreambleSamples, end(), clipped.snr(schedule));
    if (rails.empty()) return;
    Declipper declipper(samples, rails, schedule, clipped);
    repair(Repair::kDeclipping, rounds_of(declipper, *burst.tx), timer);
}

void OfdmReception::cancel_narrowband(const Band& samples, const Demodulator& demodulator,
                                      RetryTimer& timer) {
    const std::vector<Interference> stretches = find_narrowband(samples, demodulator);
    if (stretches.empty()) return;
    const Schedule& schedule = demodulator.schedule();
    const Estimate estimate = with_guessed_noise(evidence().trained_estimate(samples, schedule), schedule);
    InterferenceCanceller canceller(samples, stretches, schedule, estimate);
    repair(Repair::kSuppression, rounds_of(canceller, *burst.tx), timer);
}

// The retries have tried this and the next without the decoder.
void OfdmReception::cancel_echoes(const Band& samples, const Demodulator& demodulator, RetryTimer& timer) {
    const std::vector<Interference> echoes = find_late_echoes(demodulator, evidence().from_preamble);
    if (echoes.empty()) return;
    const Schedule& schedule = demodulator.schedule();
    InterferenceCanceller canceller(samples, echoes, schedule,
                                    evidence().trained_estimate(samples, schedule));
    repair(Repair::kSuppression, rounds_of(canceller, *burst.tx), timer);
}

void OfdmReception::follow_phase_noise(const Band& samples, const Demodulator& demodulator,
                                       RetryTimer& timer) {
    if (!may_suffer_phase_noise(demodulator)) return;
    PhaseNoiseCanceller canceller(samples, demodulator.schedule(), demodulator.estimate());
    if (!canceller.finds_ripple()) return;
    repair(Repair::kTracking, rounds_of(canceller, *burst.tx), timer);
}

// If that helps, the tracker's demodulator takes the place of the one that took the channel to hold still.
void OfdmReception::follow_motion(const Band& samples, Demodulator& demodulator, RetryTimer& timer) {
    if (!demodulator.shows_motion()) return;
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

bool OfdmReception::may_repair(RetryTimer& timer) const {
    return burst.psdu.empty() && burst.attempts < allowances_.most_attempts && timer.may_retry();
}

// Soft bits are decoded and kept only if they agree with the code better than all before them, so a repair
// that does not fit the burst leaves it as it was. Returns whether any were kept.
bool OfdmReception::repair(Repair kind, const Demodulate& demodulate, RetryTimer& timer) {
    OfdmEvidence& kept = evidence();
    const k7::Algorithm algorithm = algorithm_for(kind);
    double best_kept = kept.llr.empty() ? 0 : decoder_feedback(burst, kept.llr, algorithm).agreement;
    double best_round = 0;
    bool has_improved = false;
    int idle_rounds = 0;
    Feedback feedback{};
    for (int round = 0; round < kMostRounds && idle_rounds < kMostIdleRounds && may_repair(timer); ++round) {
        std::vector<float> llr = demodulate(round == 0 ? nullptr : feedback.extrinsic.data());
        feedback = decoder_feedback(burst, llr, algorithm);
        const bool has_progressed = feedback.agreement > best_round * (1 + kLeastProgress);
        idle_rounds = has_progressed ? 0 : idle_rounds + 1;
        best_round = std::max(best_round, feedback.agreement);
        if (!(feedback.agreement > best_kept)) continue;

        best_kept = feedback.agreement;
        has_improved = true;
        kept.decoded = burst.tx;
        kept.llr = std::move(llr);
        attempt_repaired(kind);
    }
    return has_improved;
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
