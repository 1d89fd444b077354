// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/reception.h"

#include <gnuradio/pacd/phy_users.h>

#include <algorithm>
#include <cmath>

#include "rx/filters.h"
#include "rx/true_reason.h"
#include "sorting/ranking.h"

namespace pacd::wlan {
namespace {

constexpr int kSifsSamples = 16 * kSamplesPerUs;

}  // namespace

void keep_likeliest(std::vector<Reading>& readings, std::size_t count) {
    sort_descending(readings, [](const Reading& reading) { return reading.log_likelihood; });
    readings.resize(std::min(readings.size(), count));
}

void set_frequencies(const Settings& settings, Burst& burst) {
    const int width_within_stream = std::min(burst.width_mhz, settings.width_mhz());
    burst.offset_hz = 1e6 * burst.evidence->samples.offset_mhz(width_within_stream);
    burst.cfo_hz *= settings.bandwidth_hz / (1e6 * settings.width_mhz());
}

Reception::Reception(std::int64_t start, int channel, float score, std::shared_ptr<Evidence> evidence)
    : start(start), channel(channel), evidence_(std::move(evidence)) {
    burst.sample = start;
    burst.score = score;
}

std::int64_t Reception::kept_end() const {
    if (!users_.empty()) {
        std::int64_t latest = start;
        for (const auto& user : users_) latest = std::max(latest, user->kept_end());
        return latest;
    }
    if (burst.holds_trigger) return end() + kSifsSamples + kLongestSamples;
    if (burst.overlapped) return end() + kLongestSamples;
    // An uplink burst is demodulated only later, and may then prove to lie over another.
    const bool may_need_more = burst.rescuable || burst.reason == Reason::kNoTrigger;
    const std::int64_t latest_possible_end = may_need_more ? start + kLongestSamples : start;
    return std::max(end() + kSpareSamples, latest_possible_end);
}

void Reception::release(Band samples, std::vector<Burst>& bursts) {
    for (const auto& user : users_) user->release(samples, bursts);
    if (!users_.empty()) return;
    evidence_->samples = std::move(samples);
    evidence_->start = burst.sample;
    burst.evidence = std::move(evidence_);
    burst.reason = true_reason(burst, burst.evidence->samples.at(20), shows_interference_);
    bursts.push_back(std::move(burst));
}

void Reception::set_tx(const phy::TxVector& tx) {
    const auto layout = phy::layout_of(tx);
    burst.tx = tx;
    burst.announced.reset();
    burst.rate_mbps = layout->rate_mbps;
    burst.length = tx.length;
    burst.width_mhz = tx.width_mhz;
    burst.duration_us = layout->duration_us;
}

bool Reception::attempt(const std::vector<float>& llr) {
    return check(phy::decode(phy::layout_of(*burst.tx)->user(), llr.data()));
}

bool Reception::check(phy::Decoded decoded) {
    const auto layout = phy::layout_of(*burst.tx);
    auto& [psdu, seed] = decoded;
    ++burst.attempts;
    const bool service_is_impossible = layout->user().service_bits > 0 && seed == 0;
    if (service_is_impossible) std::fill(psdu.begin(), psdu.end(), 0);
    restore_good_subframes(psdu);

    burst.mpdus = phy::split(*burst.tx, psdu.data());
    const auto is_good = [](const phy::Mpdu& mpdu) { return mpdu.fcs_ok; };
    const std::size_t good = std::count_if(burst.mpdus.begin(), burst.mpdus.end(), is_good);
    const auto is_trigger = [&](const phy::Mpdu& mpdu) {
        return mpdu.fcs_ok && phy::is_triggering(&decoded.psdu[mpdu.offset], mpdu.length, *burst.tx);
    };
    burst.holds_trigger = std::any_of(burst.mpdus.begin(), burst.mpdus.end(), is_trigger);
    if (good > 0 && burst.scrambler_seed == 0) burst.scrambler_seed = seed;
    if (good == 0 || good < burst.mpdus.size()) {
        burst.damaged = std::move(psdu);
        burst.damaged_seed = seed;
        return false;
    }
    burst.damaged.clear();
    burst.psdu = std::move(psdu);
    return true;
}

// Only an aggregate can have good MPDUs after a failed attempt, so each has a delimiter before it.
void Reception::restore_good_subframes(phy::Bytes& psdu) const {
    for (const phy::Mpdu& mpdu : burst.mpdus) {
        if (!mpdu.fcs_ok) continue;
        const int first = mpdu.offset - phy::kDelimiterBytes;
        std::copy_n(&burst.damaged[first], phy::kDelimiterBytes + mpdu.length, &psdu[first]);
    }
}

void Reception::look_for_overlap(const Band& samples, int antenna, float error, float usual) {
    // A transmitter's own distortion stays below this, and subtracting it would uncover nothing weaker.
    constexpr float kLeastError = 0.005f;
    constexpr float kMoreThanChance = 3;
    constexpr int kPartSamples = 128;
    // The few points of a resource unit scatter more, and below this SNR their error means nothing.
    constexpr float kMoreThanChanceInAUnit = 6;
    constexpr float kLeastUnitSnrDb = 3;
    const bool has_a_unit = burst.tx->has_resource_units();
    if (has_a_unit ? burst.snr_db < kLeastUnitSnrDb : error < kLeastError) return;

    // The preamble says little of a resource unit, which may lie in a fade, and holds only a part of the
    // noise.
    double noise_scale = burst.width_mhz / 20;
    if (has_a_unit)
        noise_scale *= double(burst.tx->numerology().carriers.size()) / burst.tx->numerology().fft_size;
    const double signal = std::pow(10, burst.signal_dbfs / 10);
    // The error that the samples from `first` on would cause as noise.
    const auto error_of = [&](std::int64_t first) {
        float spare[2 * kPartSamples];
        const float* const part = samples.at(20).view(antenna, first, kPartSamples, spare);
        const double level = level_of(reinterpret_cast<const Complex*>(part), kPartSamples);
        return level * level * noise_scale / signal;
    };
    // A unit that has the burst's power to itself sees only a part of what lies beneath the burst.
    if (error < kLeastError && error < kLeastError * error_of(start + kPartSamples)) return;

    double quietest = has_a_unit && start >= kLeadSamples ? INFINITY : usual;
    for (std::int64_t first = start - kLeadSamples; first < start; first += kPartSamples) {
        if (first >= 0) quietest = std::min(quietest, error_of(first));
    }
    burst.overlapped = error > (has_a_unit ? kMoreThanChanceInAUnit : kMoreThanChance) * quietest;
}

}  // namespace pacd::wlan
