// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/reception.h"

#include <algorithm>
#include <cmath>

#include "phy/signs.h"
#include "rx/decoder_feedback.h"
#include "rx/ofdm/acquisition.h"
#include "rx/ofdm/error_profile.h"
#include "rx/ofdm/late_echoes.h"
#include "rx/ofdm/narrowband.h"
#include "rx/ofdm/phase_noise.h"
#include "rx/ofdm/report.h"
#include "simd/scratch.h"

namespace pacd::wlan {
namespace {

// From a preamble's start to past the last sample of its signal fields.
constexpr int kHeaderSamples = kPreambleSamples + (CommonSignal::kMostSymbols + 1) * kSymbolSamples;
// To past the start of the later formats' own training fields, where no layout tells: in HT and VHT, and in
// HE.
constexpr int kSecondTrainingSamples = 720;
constexpr int kLaterTrainingSamples = 960;
// At -13 dB no true preamble is detected.
constexpr float kLeastSnr = 0.05f;

// At a lower SNR than this, the preamble gives so rough an estimate that a second round pays.
constexpr float kRoughSnr = 0.7f;
constexpr int kMostRetries = 4;
constexpr int kRoundsWithTheCode = 2;
// Below this the points are so clear that a better estimate would change no decision.
constexpr float kLeastDoubt = 0.002f;
// At a lower SNR than this, noise hides any image or overlap that a working radio makes.
constexpr float kDistortionSnr = 3;
// At a higher one than this, L-SIG is read right without soft decisions.
constexpr float kClearSnr = 8;
// At a higher one than this, tracking the preamble adds nothing to its first estimate.
constexpr float kSettledSnr = 60;
// The ratio of two estimates of the noise that is more than chance.
constexpr float kNoiseChange = 1.06f;
// In square radians a symbol; a good oscillator stays below it.
constexpr float kLargeWander = 1e-3f;

float snr_of(const Estimate& legacy) { return legacy.snr(Schedule::legacy_preamble()); }

// The bits that a symbol could carry by Shannon's bound, with so many times more noise.
float capacity_bits(const Demodulator& demodulator, const phy::PpduUser& user, float more_noise) {
    const Schedule& schedule = demodulator.schedule();
    float capacity_nats = 0;
    for (int tile = 0; tile < schedule.tile_count(); ++tile) {
        const Reals& is_data = schedule.tile(tile).is_data;
        const Projection seen = demodulator.observe(/*group=*/0, tile, /*prior=*/nullptr, Precision::kRough);
        for (int row = 0; row < user.streams; ++row) {
            const Reals& snr = seen.streams[row].snr;
            capacity_nats += vectorised([&] {
                return slot_sum(
                    [&](int slot) { return fast_log(1 + snr[slot] / more_noise) * is_data[slot]; });
            });
        }
    }
    return capacity_nats * M_LOG2E;
}

// Whether the pilots alone will do. That leaves the code 6 dB to spare.
bool is_easy(const Demodulator& demodulator, const phy::PpduUser& user) {
    return capacity_bits(demodulator, user, /*more_noise=*/8) > user.data_bits_per_symbol;
}

// Whether a perfect estimate could let it decode. A short frame's LDPC may have a far lower rate than its
// MCS.
bool is_within_reach(const Demodulator& demodulator, const phy::PpduUser& user) {
    const int pad_bits = user.post_fec_pad_bits * user.symbols_per_group();
    const float code_rate = float(user.data_length) / (user.symbols * user.coded_bits_per_symbol - pad_bits);
    return capacity_bits(demodulator, user, /*more_noise=*/1) > code_rate * user.coded_bits_per_symbol;
}

// Whether the error of a channel of dense carriers may be all that stands in the code's way.
bool needs_joint_smoothing(const Demodulator& demodulator, const phy::PpduUser& user) {
    constexpr float kHarmlessShare = 0.02f;  // Of the noise.
    const Schedule& schedule = demodulator.schedule();
    if (schedule.carrier_density() == 1 || schedule.tile_count() == 1) return false;
    return demodulator.estimate().error_share(schedule) > kHarmlessShare &&
           is_within_reach(demodulator, user);
}

// Whether the points lie too densely for soft decisions to improve the estimate, unless the code helps them.
bool needs_the_code(const Demodulator& demodulator, const phy::PpduUser& user) {
    constexpr int kDenseBits = 10;
    return demodulator.schedule().bits_per_carrier >= kDenseBits && is_within_reach(demodulator, user);
}

bool needs_second_round(const Schedule& schedule, float snr) {
    if (snr < kRoughSnr) return true;
    return schedule.has_own_training && (snr < kDistortionSnr || schedule.beamformed);
}

// When echoes fill the guard interval, one sample decides whether symbols overlap. The noise shows which.
void try_other_windows(Demodulator& demodulator) {
    constexpr float kClearlyLessNoise = 0.95f;
    const int step = demodulator.schedule().rate_ratio();
    for (const int shift : {-step, step}) {
        Demodulator moved = demodulator;
        moved.move_window(shift);
        moved.refine();
        if (moved.noise_power() < kClearlyLessNoise * demodulator.noise_power()) {
            demodulator = std::move(moved);
            return;
        }
    }
}

// By chance alone, the data of one weak burst in four seem noisier than its preamble. A round finds nothing
// there.
bool is_worth_more_rounds(const Demodulator& demodulator, float noise_before) {
    constexpr float kLeastGain = 1.005f;
    return kLeastGain * demodulator.noise_power() < noise_before ||
           demodulator.phase_wander() > kLargeWander || demodulator.estimate().has_image();
}

// A burst that noise alone has ruined is spared the pass over its points.
bool shows_broadband_interference(const Burst& burst, const Demodulator& demodulator) {
    if (!burst.overlapped && !is_easy(demodulator, phy::layout_of(*burst.tx)->user())) return false;
    return errors_step(demodulator, burst.snr_db);
}

// Whether L-SIG may come twice, as from 802.11ax on. A valid HT-SIG or VHT-SIG-A outweighs a faint hint of
// that.
bool may_be_later_format(const SignalFields& fields, const std::optional<phy::TxVector>& read) {
    const bool has_own_signal = read && phy::facts_of(read->format).own_signal;
    return fields.may_be_repeated() && (!has_own_signal || fields.is_repeated());
}

Observation signal_symbol(const Demodulator& demodulator, int index) {
    return demodulator.observe(index, /*tile=*/0).streams[0];
}

// Unless the burst is strong, this improves the estimate too.
Observation read_l_sig(const SampleStore& samples, Estimate& estimate) {
    const float snr = snr_of(estimate);
    const bool is_settled = snr > kSettledSnr && !estimate.short_training_spoilt;
    Demodulator demodulator(samples, is_settled ? Schedule::l_sig_alone() : Schedule::with_signal_symbols(1),
                            estimate);
    if (snr < kClearSnr) demodulator.refine();
    if (!is_settled) estimate = demodulator.estimate();
    return demodulator.data_symbols() != 0 ? signal_symbol(demodulator, 0) : Observation{};
}

}  // namespace

OfdmReception::OfdmReception(const Detection& detection, int channel, const Settings& settings,
                             Allowances& allowances)
    : Reception(detection.start, channel, detection.score,
                std::allocate_shared<OfdmEvidence>(simd::WorkingMemory<OfdmEvidence>(), settings)),
      detection_(detection),
      allowances_(allowances) {
    decided_ = detection.crowded;
}

OfdmReception::OfdmReception(const OfdmEvidence& header, const Burst& so_far, int channel,
                             Allowances& allowances)
    : Reception(header.from_preamble.start, channel, so_far.score, std::make_shared<OfdmEvidence>(header)),
      detection_{},
      allowances_(allowances) {
    burst.signal_llr = so_far.signal_llr;
    burst.l_sig_length = so_far.l_sig_length;
    burst.duration_us = so_far.duration_us;
}

std::int64_t OfdmReception::wanted_end() const {
    return std::max(end() + kSpareSamples, start + kHeaderSamples);
}

void OfdmReception::step(const Band& samples) {
    if (burst.tx) {
        read_data(samples);
    } else if (burst.announced) {
        read_users(samples);
    } else {
        read_header(samples);
    }
}

void OfdmReception::decide(Reason reason) {
    burst.reason = reason;
    decided_ = true;
}

// ---- The header

void OfdmReception::read_header(const Band& band) {
    const SampleStore& samples = band.at(20);
    OfdmEvidence& kept = evidence();
    kept.from_preamble = first_estimate(samples, detection_);
    kept.fields = SignalFields(read_l_sig(samples, kept.from_preamble));
    if (kept.fields.wants_more()) read_later_symbols(samples);
    burst.signal_llr = kept.fields.l_sig_llr();
    const Header header = kept.fields.read();
    if (may_be_later_format(kept.fields, header.tx) && !is_false_alarm() && read_later_header(band)) return;

    if (header.tx) set_tx(*header.tx);
    burst.duration_us = header.duration_us;
    burst.width_mhz = header.width_mhz;
    const Reason reason = header.tx ? kept.obstacle(*header.tx) : header.reason;
    if (reason != Reason::kNone) refuse(reason);
}

// Ends a burst whose data cannot be read.
void OfdmReception::refuse(Reason reason) {
    OfdmEvidence& kept = evidence();
    if (reason == Reason::kNotSelected) kept.unselected = burst.tx;
    burst.rescuable = reason == Reason::kNoSignalField && (kept.later || kept.fields.is_plausible());
    burst.sample += report_legacy(kept.from_preamble, burst);
    decide(reason);
}

void OfdmReception::read_later_symbols(const SampleStore& samples) {
    OfdmEvidence& kept = evidence();
    const Demodulator demodulator(samples, Schedule::with_signal_symbols(SignalFields::kSymbols),
                                  kept.from_preamble);
    if (demodulator.data_symbols() < SignalFields::kSymbols) return;
    kept.fields.add(
        {signal_symbol(demodulator, 0), signal_symbol(demodulator, 1), signal_symbol(demodulator, 2)});
    const bool are_signal_fields = kept.fields.has_quadrature() || kept.fields.is_repeated();
    if (are_signal_fields) kept.from_preamble.cfo = demodulator.cfo();
}

// ---- The data

void OfdmReception::read_data(const Band& samples) {
    Demodulator demodulator = decode_data(samples);
    if (burst.psdu.empty()) declip(samples, {this});
    finish_data(samples, demodulator);
}

Demodulator OfdmReception::decode_data(const Band& samples) {
    Demodulator demodulator =
        evidence().demodulator_for(samples, *burst.tx, Demodulator::Tracking::kUntilLost);
    if (!demodulator.lost() && demodulator.data_symbols() > 0) demodulate_and_decode(samples, demodulator);
    return demodulator;
}

void OfdmReception::finish_data(const Band& samples, Demodulator& demodulator) {
    const bool has_all_samples = end() - kGuardSamples <= samples.end();
    std::vector<Interference> narrowband;
    if (burst.psdu.empty() && evidence().decoded) narrowband = find_narrowband(samples, demodulator);
    try_repairs(samples, narrowband, demodulator);
    measure(samples, demodulator);
    if (burst.psdu.empty()) {
        explain_failure(samples, demodulator, has_all_samples);
        if (burst.reason == Reason::kTooWeak && evidence().decoded)
            shows_interference_ = !narrowband.empty() || shows_broadband_interference(burst, demodulator);
        return;
    }
    evidence().llr = {};
    decide(Reason::kNone);
}

// A burst that noise alone has ruined gets no retry, so that it costs little more than a good one.
void OfdmReception::demodulate_and_decode(const Band& samples, Demodulator& demodulator) {
    const float snr = snr_of(evidence().from_preamble);
    const float first_noise = demodulator.noise_power();
    RetryTimer timer(allowances_.retries);
    const auto layout = phy::layout_of(*burst.tx);
    const phy::PpduUser& user = layout->user();
    if (is_easy(demodulator, user)) {
        if (attempt(demodulator, Precision::kRough)) return;
        if (!timer.may_retry()) return;
    }

    demodulator.refine();
    if (needs_second_round(demodulator.schedule(), snr)) demodulator.refine();
    if (attempt(demodulator, Precision::kExact)) return;

    if (demodulator.doubt() < kLeastDoubt || snr < kDistortionSnr) return;
    if (!timer.may_retry()) return;
    const bool is_distorted = shows_distortion(samples, demodulator, first_noise);
    chase_estimate(demodulator, timer);
    if (!burst.psdu.empty()) return;
    if (is_distorted) chase_distortion(demodulator, timer);
    if (burst.psdu.empty() && may_suffer_phase_noise(demodulator))
        chase_phase_noise(samples, demodulator, timer);
    if (burst.psdu.empty()) chase_echoes(samples, demodulator, timer);
}

// Tries what can make the estimate of a strong burst better, the cheapest first.
void OfdmReception::chase_estimate(Demodulator& demodulator, RetryTimer& timer) {
    const auto layout = layout_as_read(*burst.tx);
    const phy::PpduUser& user = layout->user();
    if (const int shift = demodulator.quieter_window(); shift != 0) {
        demodulator.move_window(shift);
        demodulator.refine();
        demodulator.refine();
        if (attempt(demodulator, Precision::kExact)) return;
    }
    if (needs_joint_smoothing(demodulator, user)) {
        demodulator.join_tiles();
        demodulator.refine();
        if (attempt(demodulator, Precision::kExact)) return;
    }
    if (!needs_the_code(demodulator, user)) return;
    for (int round = 0; round < kRoundsWithTheCode && timer.may_retry(); ++round) {
        const Feedback feedback = decoder_feedback(burst, evidence().llr);
        const std::vector<float> air_prior = in_air_order(demodulator, *burst.tx, feedback.extrinsic.data());
        demodulator.refine(air_prior.data());
        if (attempt(demodulator, Precision::kExact, air_prior.data())) return;
    }
}

// Whether more than noise is at work. `first_noise` is the power that the preamble showed.
bool OfdmReception::shows_distortion(const Band& samples, const Demodulator& demodulator,
                                     float first_noise) const {
    float expected_noise = first_noise;
    // A single training symbol leaves the first decisions so doubtful that they add to the noise.
    if (demodulator.schedule().has_own_training) expected_noise *= kNoiseChange;
    return demodulator.noise_power() > kNoiseChange * expected_noise ||
           demodulator.phase_wander() > kLargeWander || evidence().from_frame.has_long_channel() ||
           shows_imbalance(samples.at(20), evidence().from_preamble);
}

// Goes on for as long as each round explains more of what seemed to be noise.
void OfdmReception::chase_distortion(Demodulator& demodulator, RetryTimer& timer) {
    demodulator.look_for_imbalance();
    for (int retry = 0; retry < kMostRetries; ++retry) {
        if (!timer.may_retry()) return;
        const float noise_before = demodulator.noise_power();
        demodulator.refine();
        if (evidence().from_frame.has_long_channel() || burst.tx->short_gi) {
            try_other_windows(demodulator);
        } else if (!is_worth_more_rounds(demodulator, noise_before)) {
            return;
        }
        demodulator.refine();
        if (attempt(demodulator, Precision::kExact)) return;
        if (kNoiseChange * demodulator.noise_power() > noise_before) return;
    }
}

void OfdmReception::chase_phase_noise(const Band& samples, const Demodulator& demodulator,
                                      RetryTimer& timer) {
    if (!timer.may_retry()) return;
    PhaseNoiseCanceller canceller(samples, demodulator.schedule(), demodulator.estimate());
    if (canceller.finds_ripple()) chase(canceller, timer);
}

void OfdmReception::chase_echoes(const Band& samples, const Demodulator& demodulator, RetryTimer& timer) {
    const std::vector<Interference> echoes = find_late_echoes(demodulator, evidence().from_preamble);
    if (echoes.empty() || !timer.may_retry()) return;
    const Schedule& schedule = demodulator.schedule();
    InterferenceCanceller canceller(samples, echoes, schedule,
                                    evidence().trained_estimate(samples, schedule));
    chase(canceller, timer);
}

// Makes the rounds of a repair without the decoder's help, for as long as the points grow clearer.
template <typename Mender>
void OfdmReception::chase(Mender& mender, RetryTimer& timer) {
    float last_blur = INFINITY;
    for (int retry = 0; retry < kMostRetries && timer.may_retry(); ++retry) {
        mender.improve(/*air_prior=*/nullptr);
        const Demodulator& demodulator = mender.demodulator();
        if (attempt(demodulator, Precision::kExact)) return;
        const float blur = demodulator.noise_power() * demodulator.doubt();
        if (kNoiseChange * blur > last_blur) return;
        last_blur = blur;
    }
}

bool OfdmReception::attempt(const Demodulator& demodulator, Precision precision, const float* air_prior) {
    OfdmEvidence& kept = evidence();
    kept.decoded = burst.tx;
    kept.from_frame = demodulator.estimate();
    const auto layout = layout_as_read(*burst.tx);
    const simd::Scratch<float> air(demodulator.air_size());
    demodulator.soft_bits(air_prior, precision, air.at(0), &constellation_);
    if (precision == Precision::kRough) {
        std::optional<phy::Decoded> from_signs = phy::read_signs(layout->user(), air.at(0));
        if (from_signs && check(std::move(*from_signs))) return true;
    }
    kept.llr = in_code_order(layout->user(), air.at(0));
    return Reception::attempt(kept.llr);
}

// Fills in the burst's measurements, and moves its start to the first path.
void OfdmReception::measure(const Band& samples, const Demodulator& demodulator) {
    const OfdmEvidence& kept = evidence();
    const Schedule& schedule = demodulator.schedule();
    const bool data_refined_legacy_channel = kept.decoded && !schedule.has_own_training;
    const Estimate& legacy = data_refined_legacy_channel ? kept.from_frame : kept.from_preamble;
    const int delay = report_legacy(legacy, burst);
    if (kept.decoded) {
        if (schedule.has_own_training) report(schedule, kept.from_frame, delay, burst);
        burst.clock_ppm = demodulator.clock_ppm();
        const Schedule& preamble = Schedule::legacy_preamble();
        const int antenna = kept.from_preamble.better_antenna(preamble);
        const float usual_error = 1 / kept.from_preamble.snr(preamble, antenna);
        look_for_overlap(samples, antenna, constellation_.largest_error, usual_error);
    }
    burst.sample += delay;
}

// A signal that ends early may also mean that L-SIG was misread, which assistance can mend.
void OfdmReception::explain_failure(const Band& samples, const Demodulator& demodulator,
                                    bool has_all_samples) {
    const SignalFields& fields = evidence().fields;
    if (!fields.is_certain() && !fields.has_more()) read_later_symbols(samples.at(20));
    if (!evidence().later && may_be_later_format(fields, burst.tx))
        evidence().later.emplace(samples, evidence().from_preamble);
    const bool ended_early = demodulator.lost() && fields.is_certain();
    const bool a_quarter_came = 4 * demodulator.present_symbols() > demodulator.schedule().data_symbols;
    burst.rescuable = !ended_early || a_quarter_came;
    const Reason reason = has_all_samples && !ended_early ? Reason::kTooWeak : Reason::kCutOff;
    decide(reason);
}

// ---- Other detections

bool OfdmReception::is_suppressed_by(const Suppression& earlier) const {
    // 802.11b's preamble is long, and holds no training field.
    if (start < earlier.preamble_end && !earlier.dsss_level_dbfs) return true;
    return start < earlier.end && detection_.score < earlier.score;
}

bool OfdmReception::is_false_alarm() const {
    return detection_.crowded || snr_of(evidence().from_preamble) < kLeastSnr;
}

// Counted from the burst's start. It is 0 if the burst has no training of its own.
int OfdmReception::second_training_end() const {
    if (burst.tx) {
        const auto layout = phy::layout_of(*burst.tx);
        const phy::PpduField& training = layout->channel_training();
        return training.is_legacy ? 0 : training.start * 20 / burst.tx->width_mhz + kSymbolSamples;
    }
    if (burst.l_sig_length > 0) return kLaterTrainingSamples;
    return is_unsupported(burst.reason) || evidence().fields.has_quadrature() ? kSecondTrainingSamples : 0;
}

// Decoded or not, a burst's own samples can pass for a preamble: its long training field, data that echoes
// have coloured, and above all the second training fields of the later formats.
Suppression OfdmReception::suppression() const {
    const int training_end = second_training_end();
    const bool trains_twice = training_end > 0;
    const bool lasts = burst.attempts > 0 || is_unsupported(burst.reason) || burst.announced;
    Suppression made;
    made.preamble_end = trains_twice ? start + training_end : start - kSearchRadius;
    made.end = lasts ? end() - kTrainingSamples : start + kPreambleSamples;
    made.score = detection_.score / 3;
    // A true preamble of this score would have shown among the errors of a burst that decoded.
    const bool was_alone = burst.reason == Reason::kNone && !burst.overlapped;
    if (!was_alone) made.score = std::min(made.score, Suppression::kLargestFalseScore);
    // HE-SIG-B can last long enough for a stronger burst to start within it, which is then worth a try.
    const bool trains_soon = trains_twice && training_end <= kLaterTrainingSamples;
    made.is_sure = burst.reason == Reason::kNone || (trains_soon && burst.tx);
    return made;
}

}  // namespace pacd::wlan
