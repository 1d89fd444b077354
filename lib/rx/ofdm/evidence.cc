// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/evidence.h"

#include "rx/ofdm/acquisition.h"
#include "rx/ofdm/motion.h"
#include "simd/scratch.h"

namespace pacd::wlan {
namespace {

std::vector<Complex> points_of(const Demodulator& demodulator, const phy::TxVector& tx) {
    Measurements unused;
    std::vector<Complex> all;
    Constellation constellation{&unused, &all};
    soft_bits_of(demodulator, tx, /*air_prior=*/nullptr, Precision::kRough, &constellation);
    return all;
}

float evm_db_of(const Demodulator& demodulator) {
    Measurements measurements;
    Constellation constellation{&measurements, /*all=*/nullptr};
    const simd::Scratch<float> air(demodulator.air_size());
    demodulator.soft_bits(/*prior=*/nullptr, Precision::kRough, air.at(0), &constellation);
    return measurements.evm_db;
}

bool is_clearer(const Demodulator& one, const Demodulator& other) {
    if (one.lost() || one.data_symbols() == 0) return false;
    return other.lost() || evm_db_of(one) < evm_db_of(other);
}

bool repeats_l_sig(const phy::TxVector& tx) { return !phy::facts_of(tx.format).common_signals.empty(); }

// The fit that 802.11ax or be would need to be likelier than these readings, since they have far more modes.
float fit_to_beat(const std::vector<Reading>& readings) {
    const auto log_prior = [](phy::Format format) {
        return float(std::log(phy::facts_of(format).unseen_probability));
    };
    float best = -INFINITY;
    for (const Reading& reading : readings)
        best = larger(best, reading.log_likelihood + log_prior(reading.tx.format));
    return best - log_prior(phy::Format::kHe);
}

}  // namespace

std::vector<float> soft_bits_of(const Demodulator& demodulator, const phy::TxVector& tx,
                                const float* air_prior, Precision precision, Constellation* constellation) {
    const simd::Scratch<float> air(demodulator.air_size());
    demodulator.soft_bits(air_prior, precision, air.at(0), constellation);
    return in_code_order(layout_as_read(tx)->user(), air.at(0));
}

std::vector<float> in_code_order(const phy::PpduUser& user, const float* air) {
    std::vector<float> llr(user.code_length);
    phy::from_air(user, air, llr.data());
    return llr;
}

std::vector<float> in_air_order(const Demodulator& demodulator, const phy::TxVector& tx, const float* prior) {
    std::vector<float> air(demodulator.air_size());
    if (prior) phy::to_air(layout_as_read(tx)->user(), prior, air.data());
    return air;
}

Reason OfdmEvidence::obstacle(const phy::TxVector& tx) const {
    return settings.wants(tx.format) ? misfit(tx) : Reason::kNotSelected;
}

Reason OfdmEvidence::misfit(const phy::TxVector& tx) const {
    if (!phy::facts_of(tx.format).is_ofdm) return Reason::kNotSelected;
    if (tx.width_mhz / tx.numerology().copies > settings.width_mhz()) return Reason::kTooWide;
    if (tx.streams > settings.antennas) return Reason::kTooManyStreams;
    return Reason::kNone;
}

Estimate OfdmEvidence::trained_estimate(const Band& band, const Schedule& schedule) const {
    if (!schedule.has_own_training) return from_preamble;
    return own_estimate(band.at(schedule.numerology->width_mhz), schedule, from_preamble);
}

Demodulator OfdmEvidence::demodulator_for(const Band& band, const phy::TxVector& tx,
                                          Demodulator::Tracking tracking) const {
    const Schedule schedule(*layout_as_read(tx));
    const SampleStore& store = band.at(schedule.numerology->width_mhz);
    if (decoded == tx) return {store, schedule, from_frame, tracking};
    Estimate estimate = trained_estimate(band, schedule);
    Demodulator blanking(store, schedule, estimate, tracking);
    if (!schedule.has_neighbours() || !blanking.has_blanked()) return blanking;

    // OFDMA users that send the same bits, as in headers and padding, add up to peaks that look like
    // impulses.
    estimate.keeps_peaks = true;
    Demodulator keeping(store, schedule, estimate, tracking);
    if (is_clearer(keeping, blanking)) return keeping;
    return blanking;
}

MotionTracker OfdmEvidence::tracker_for(const Band& band, const phy::TxVector& tx) const {
    const Schedule schedule(*layout_as_read(tx));
    return {band.at(schedule.numerology->width_mhz), schedule, trained_estimate(band, schedule)};
}

bool OfdmEvidence::can_follow(const phy::TxVector& tx) const {
    const bool is_as_read = unselected == tx;
    const Reason reason = is_as_read ? misfit(tx) : obstacle(tx);
    return reason == Reason::kNone && (!later || later->admits(tx));
}

float OfdmEvidence::log_likelihood(const phy::TxVector& tx) const {
    if (!repeats_l_sig(tx)) return fields.log_likelihood(tx);
    return later ? later->log_likelihood(samples, tx) : -INFINITY;
}

SignalAsSent OfdmEvidence::signal_as_sent(const phy::TxVector& tx) const {
    if (!later || !repeats_l_sig(tx)) return {fields.words_of(tx)};
    return {later->words_of(tx), /*preamble_seed=*/0, later->user_signal_of(samples, tx)};
}

std::vector<Reading> OfdmEvidence::readings(std::size_t count) const {
    std::vector<Reading> found;
    const auto add = [&](const std::vector<phy::TxVector>& candidates) {
        for (const phy::TxVector& tx : candidates) {
            if (can_follow(tx)) found.push_back({tx, log_likelihood(tx)});
        }
    };
    add(fields.candidates(count));
    if (later) add(later->candidates(samples, count, fit_to_beat(found)));
    keep_likeliest(found, count);
    return found;
}

std::vector<float> OfdmEvidence::soft_bits(const phy::TxVector& tx, const float* prior) const {
    const bool as_decoded = decoded == tx && !llr.empty();
    if (as_decoded && !prior) return llr;

    // The estimate of a long burst is settled, but for its track. A tracker has had the code's help already.
    constexpr int kManySymbols = 40;
    const bool is_settled = as_decoded && layout_as_read(tx)->data().symbols > kManySymbols;
    if (channel_moves && decoded == tx) {
        if (is_settled) return llr;
        MotionTracker tracker = tracker_for(samples, tx);
        return improved_soft_bits(tracker, tx, prior);
    }

    Demodulator demodulator = demodulator_for(samples, tx, Demodulator::Tracking::kWholeFrame);

    const std::vector<float> air = prior ? in_air_order(demodulator, tx, prior) : std::vector<float>();
    const float* const air_prior = prior ? air.data() : nullptr;
    demodulator.refine(air_prior);
    if (!is_settled) demodulator.refine(air_prior);
    return soft_bits_of(demodulator, tx, air_prior, Precision::kExact);
}

std::vector<float> OfdmEvidence::air_llrs(const phy::TxVector& tx, const float* prior) const {
    Demodulator demodulator = demodulator_for(samples, tx, Demodulator::Tracking::kWholeFrame);
    const std::vector<float> air_prior = prior ? in_air_order(demodulator, tx, prior) : std::vector<float>();
    demodulator.refine(prior ? air_prior.data() : nullptr);
    if (prior) demodulator.refine(air_prior.data());
    std::vector<float> air(demodulator.air_size());
    demodulator.soft_bits(/*air_prior=*/nullptr, Precision::kExact, air.data(), /*constellation=*/nullptr);
    air.resize(phy::layout_of(tx)->user().air_length());
    return air;
}

std::vector<Complex> OfdmEvidence::points(const phy::TxVector& tx) const {
    if (channel_moves && decoded == tx) {
        MotionTracker tracker = tracker_for(samples, tx);
        tracker.improve(/*prior=*/nullptr);
        return points_of(tracker.demodulator(), tx);
    }
    Demodulator demodulator = demodulator_for(samples, tx, Demodulator::Tracking::kWholeFrame);
    demodulator.refine();
    return points_of(demodulator, tx);
}

}  // namespace pacd::wlan
