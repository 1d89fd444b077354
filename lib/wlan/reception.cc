#include "wlan/reception.h"

#include <algorithm>
#include <cmath>

#include "wlan/demodulator.h"

namespace pacd::wlan {
namespace {

// Room after a frame for its echoes, and for a slow clock.
constexpr int kSpareSamples = 32;

constexpr int kSecondTrainingSamples = 720;
constexpr float kLargestFalseScore = 55;
// At -13 dB no true preamble is detected.
constexpr float kLeastSnr = 0.05f;

// This far above Shannon's bound, which is 6 dB above what the code needs, the pilots alone will do.
constexpr float kEasyMargin = 10;
constexpr int kMostRetries = 4;
// Below this the points are so clear that a better estimate would change no decision.
constexpr float kLeastDoubt = 0.002f;
// At a lower SNR than this, noise hides any image or overlap that a working radio makes.
constexpr float kDistortionSnr = 5;

float snr_of(const Estimate& estimate) {
    return mean_power(estimate.channel.response) / carrier_mean(estimate.noise);
}

// Whether the channel could carry the rate with `margin` times the noise, by Shannon's bound.
bool has_capacity(const Estimate& estimate, const Rate& rate, float margin = 1) {
    float bits = 0;
    for (int slot = 0; slot < kDataCarriers; ++slot) {
        bits += fast_log(1 + power(estimate.channel.response[slot]) / (margin * estimate.noise[slot])) *
                float(M_LOG2E);
    }
    return bits > rate.data_bits_per_symbol();
}

// When echoes fill the guard interval, one sample decides whether symbols overlap. The noise shows which.
void try_other_windows(Demodulator& demodulator) {
    for (int step : {-1, 1}) {
        Demodulator moved = demodulator;
        moved.move_window(step);
        moved.refine();
        if (moved.noise_power() < 0.95f * demodulator.noise_power()) {
            demodulator = std::move(moved);
            return;
        }
    }
}

float decibels(double power) { return 10 * std::log10(power + 1e-99); }

}  // namespace

Reception::Reception(const SampleStore& samples, const Detection& detection)
    : detection_(detection), evidence_(std::make_shared<Burst::Evidence>()) {
    const Acquisition acquisition = acquire(samples, detection);
    signal_llr_ = acquisition.signal_llr;
    evidence_->from_preamble = evidence_->from_frame = acquisition.estimate;
    evidence_->format = decode_signal(signal_llr_);
    if (!evidence_->format) outcome_ = Outcome::kNoSignal;
}

std::int64_t Reception::wanted_end() const {
    const bool format_in_doubt = outcome_ && outcome_ != Outcome::kGood && outcome_ != Outcome::kUnsupported;
    return start() + (format_in_doubt ? Format::longest() : *evidence_->format).samples() + kSpareSamples;
}

// Decoded or not, a frame's own samples can pass for a preamble: its long training field, data that echoes
// have coloured, and above all the second training fields of 802.11n.
Shadow Reception::shadow() const {
    if (outcome_ == Outcome::kUnsupported) return {start() + kSecondTrainingSamples, INFINITY};
    const int samples = attempts_ > 0 ? evidence_->format->samples() - kTrainingSamples : kPreambleSamples;
    return {start() + samples, std::min(detection_.score / 3, kLargestFalseScore)};
}

bool Reception::is_false_alarm(const Shadow& earlier) const {
    if (outcome_ == Outcome::kGood) return false;
    return snr_of(evidence_->from_preamble) < kLeastSnr ||
           (start() < earlier.end && detection_.score < earlier.score);
}

void Reception::decode(const SampleStore& samples) {
    const Format& format = *evidence_->format;
    demodulate_and_decode(samples);
    outcome_ = payload_                                                        ? Outcome::kGood
               : is_high_throughput(samples, evidence_->from_preamble, format) ? Outcome::kUnsupported
               : start() + format.samples() > samples.end()                    ? Outcome::kCutOff
                                                                               : Outcome::kFailed;
}

// Most frames need one round or none. The rest get more for as long as each explains more of what seemed to
// be noise.
void Reception::demodulate_and_decode(const SampleStore& samples) {
    const Format& format = *evidence_->format;
    Demodulator demodulator(samples, evidence_->from_preamble, format, Demodulator::Tracking::kUntilLost);
    if (demodulator.lost()) return;
    const auto attempt = [&] {
        evidence_->from_frame = demodulator.estimate();
        evidence_->llr = demodulator.soft_bits();
        payload_ = decode_data(evidence_->llr, format.length);
        ++attempts_;
        return payload_.has_value();
    };
    if (has_capacity(evidence_->from_preamble, *format.rate, kEasyMargin) && attempt()) return;
    demodulator.refine();
    if (attempt() || demodulator.doubt() < kLeastDoubt) return;

    const bool may_be_distorted = snr_of(evidence_->from_frame) > kDistortionSnr;
    if (!may_be_distorted && !has_capacity(evidence_->from_frame, *format.rate)) return;
    if (may_be_distorted) demodulator.look_for_imbalance();
    for (int retry = 0; retry < kMostRetries; ++retry) {
        const float noise = demodulator.noise_power();
        demodulator.refine();
        if (may_be_distorted && evidence_->from_frame.channel.is_long()) try_other_windows(demodulator);
        demodulator.refine();
        if (attempt() || demodulator.noise_power() > 0.93f * noise) return;
    }
}

Burst Reception::release(const SampleStore& samples, double bandwidth_hz) {
    const Estimate& estimate = evidence_->from_frame;
    const int first_path = channel_timing(estimate.channel).first_path;
    const double gain = estimate.gain;
    Burst burst;
    burst.sample = start() + first_path;
    burst.score = detection_.score;
    burst.cfo_hz = estimate.cfo / kTwoPi * bandwidth_hz;
    burst.signal_dbfs =
        decibels(mean_power(estimate.channel.response) / (gain * gain) * kCarriers / (kFftSize * kFftSize));
    burst.noise_dbfs = decibels(carrier_mean(estimate.noise) / (gain * gain) / kFftSize);
    burst.snr_db = burst.signal_dbfs - burst.noise_dbfs;
    const Spectrum channel = turned(estimate.channel.response, 0, kRadiansPerSample * first_path, 1 / gain);
    for (int index = 0; index < kCarriers; ++index) burst.channel[index] = channel[kLayout.ascending[index]];
    burst.signal_llr = signal_llr_;
    if (const auto& format = evidence_->format) {
        burst.rate_mbps = format->rate->mbps;
        burst.length = format->length;
    }
    if (payload_) {
        burst.psdu = std::move(payload_->psdu);
        burst.scrambler_seed = payload_->scrambler_seed;
        evidence_->llr = std::vector<float>();
    }
    burst.attempts = attempts_;
    evidence_->samples = samples.excerpt(start(), wanted_end());
    burst.evidence = std::move(evidence_);
    return burst;
}

}  // namespace pacd::wlan
