// SPDX-License-Identifier: GPL-3.0-or-later
// Each stretch of the burst is fitted by itself, in these steps:
//
//     a filter for each section            the channel
//     weights near the symbols' edges      the transmitter's window and cyclic shifts
//     a gain and a delay for each piece    phase noise and the clock
//     a factor for each distortion         the amplifier, I/Q imbalance and the leaking carrier
//     a phase for each microsecond         a noisy oscillator
//
// What else is on the air is noise to these fits, and loses only the few dimensions that they have. An uplink
// burst has many transmitters, and is fitted in uplink_fit.cc.
#include "rx/cancellation.h"

#include <algorithm>
#include <cmath>
#include <deque>

#include "rx/distortions.h"
#include "rx/symbol_edges.h"

namespace pacd::rx {
namespace {

using Samples = std::vector<Complex>;

// At 20 MS/s. The early taps reach as far as the largest cyclic shift, of 600 ns.
constexpr int kStretchSamples = 3000;
constexpr int kPieceSamples = 160;
constexpr int kMicrosecondSamples = 20;
constexpr Delays kDelays{/*early=*/13, /*late=*/17};
// The steps up to the distortions each gain from the others, so they take turns.
constexpr int kRounds = 3;

Delays delays_at(int rate_ratio) { return {kDelays.early * rate_ratio, kDelays.late * rate_ratio}; }

// What an imbalance between the receiver's I and Q adds to samples that have had this offset taken out.
Samples receiver_image(const Samples& samples, double cfo) {
    Samples image = mirrored(samples);
    turn(image.data(), image.size(), 0, -2 * cfo);
    return image;
}

// The sum of the terms, each with a factor, that lies closest to the received samples.
Samples closest_sum(Rows terms, const Samples& received) {
    const int count = received.size();
    for (Samples& term : terms) turn(term.data(), count, 0, 0, 1 / (level_of(term.data(), count) + 1e-9));
    const FilterFit fit(pointers_to(terms), /*taps=*/1, count);
    Samples sum(count);
    fit.apply(fit.solve(received.data()), sum.data());
    return sum;
}

// Turns each few samples of the model towards those received. Noise and other bursts change their gain as
// much as their phase, so only the share of the phases' variance that exceeds the gains' is followed.
void follow_phase_noise(const Samples& received, int step, Samples& model) {
    const int count = model.size();
    std::vector<float> phases;
    float gain_energy = 0;
    float phase_energy = 1e-30f;
    for (int first = 0; first < count; first += step) {
        const int length = std::min(step, count - first);
        const float energy = correlate(&model[first], &model[first], length).real() + 1e-9f;
        const Complex error = correlate(&received[first], &model[first], length) / energy - 1.0f;
        phases.push_back(error.imag());
        gain_energy += energy * error.real() * error.real();
        phase_energy += energy * error.imag() * error.imag();
    }
    const float share = std::max(1 - gain_energy / phase_energy, 0.0f);
    for (int i = 0; i < count; ++i) model[i] *= Complex(1, share * phases[i / step]);
}

// ---- One section within one stretch

class SectionFit {
 public:
    // The stretch's first sample stands for the place `origin` in the burst.
    SectionFit(const Section& section, Delays delays, std::int64_t origin, Reach reach)
        : section_(section),
          filter_{delays.taps(), delays.early, {}},
          origin_(origin + reach.first),
          first_(reach.first),
          model_(reach.end - reach.first),
          edges_(model_.size()),
          inputs_(inputs()),
          fit_(pointers_to(inputs_), delays.taps(), model_.size()) {}

    // `residual` is what all the sections leave of the stretch. It is kept up to date.
    void fit_filter(Samples& residual) {
        Complex* const own = &residual[first_];
        for (std::size_t i = 0; i < model_.size(); ++i) own[i] += model_[i];
        filter_.taps = fit_.solve(own);
        fit_.apply(filter_.taps, model_.data());
        for (std::size_t i = 0; i < model_.size(); ++i) own[i] -= model_[i];
    }

    void fit_edges(Samples& residual) {
        Complex* const own = &residual[first_];
        for (std::size_t i = 0; i < edges_.size(); ++i) edges_[i] += own[i];
        const Samples left_by_filter = std::move(edges_);
        edges_ = rx::fit_edges(section_, filter_, origin_, left_by_filter);
        for (std::size_t i = 0; i < edges_.size(); ++i) own[i] = left_by_filter[i] - edges_[i];
    }

    void add_model(Samples& sum) const {
        for (std::size_t i = 0; i < model_.size(); ++i) sum[first_ + i] += model_[i] + edges_[i];
    }

    // Adds what the channel makes of a distortion of the section.
    template <typename Distort>
    void add_distorted(Distort distort, Samples& sum) const {
        const int taps = filter_.taps_per_row;
        for (std::size_t row = 0; row < inputs_.size(); ++row) {
            const Samples distorted = distort(inputs_[row]);
            add_filtered(distorted.data(), &filter_.taps[row * taps], taps, &sum[first_], model_.size());
        }
    }

 private:
    Rows inputs() const {
        const int history = filter_.taps_per_row - 1;
        const std::int64_t first_input = origin_ + filter_.early_taps - history;
        Rows rows(section_.rows.size(), Samples(model_.size() + history));
        for (std::size_t row = 0; row < rows.size(); ++row) {
            for (std::size_t i = 0; i < rows[row].size(); ++i)
                rows[row][i] = section_.at(row, first_input + i);
        }
        return rows;
    }

    const Section& section_;
    PathFilter filter_;
    const std::int64_t origin_;  // Of `model_`, in the burst.
    const int first_;            // The same, in the stretch.
    Samples model_;
    Samples edges_;
    const Rows inputs_;
    const FilterFit fit_;
};

// ---- One stretch

class Stretch {
 public:
    // The samples are at a level of 1, with no carrier offset.
    Stretch(Samples received, const std::vector<Section>& sections, std::int64_t origin, int rate_ratio)
        : received_(std::move(received)), rate_ratio_(rate_ratio), model_(count()), gains_(count(), 1) {
        const Delays delays = delays_at(rate_ratio);
        for (const Section& section : sections) {
            if (const auto reach = section.reach(delays, origin, count()))
                fits_.emplace_back(section, delays, origin, *reach);
        }
    }

    // Returns the burst as it was received. `cfo` is the offset that was taken out.
    Samples fit(double cfo) && {
        for (int round = 0; round < kRounds; ++round) {
            Samples residual = steady_residual();
            for (SectionFit& fit : fits_) fit.fit_filter(residual);
            for (SectionFit& fit : fits_) fit.fit_edges(residual);
            follow();
        }
        add_distortions(cfo);
        follow_phase_noise(received_, kMicrosecondSamples * rate_ratio_, model_);
        return std::move(model_);
    }

 private:
    int count() const { return received_.size(); }

    // What the model leaves, with the phase noise taken out.
    Samples steady_residual() const {
        Samples residual(count());
        for (int i = 0; i < count(); ++i)
            residual[i] =
                (received_[i] - model_[i]) * conj(gains_[i]) / (std::sqrt(power(gains_[i])) + 1e-9f);
        return residual;
    }

    // Makes the sections' sum follow the samples piece by piece.
    void follow() {
        std::fill(model_.begin(), model_.end(), 0);
        for (const SectionFit& fit : fits_) fit.add_model(model_);
        Samples slope(count());  // Adding some of it delays the model a little.
        for (int i = 1; i + 1 < count(); ++i) slope[i] = model_[i + 1] - model_[i - 1];

        const int pieces = std::max(count() / (kPieceSamples * rate_ratio_), 1);
        for (int piece = 0; piece < pieces; ++piece) {
            const int first = piece * count() / pieces;
            const int end = (piece + 1) * count() / pieces;
            const FilterFit fit({&model_[first], &slope[first]}, /*taps=*/1, end - first);
            const Samples factors = fit.solve(&received_[first]);
            for (int i = first; i < end; ++i) {
                gains_[i] = factors[0];
                model_[i] = factors[0] * model_[i] + factors[1] * slope[i];
            }
        }
    }

    template <typename Distort>
    Samples as_received(Distort distort) const {
        Samples sum(count());
        for (const SectionFit& fit : fits_) fit.add_distorted(distort, sum);
        for (int i = 0; i < count(); ++i) sum[i] *= gains_[i];
        return sum;
    }

    void add_distortions(double cfo) {
        const Samples& leaking_carrier = gains_;
        Rows terms = {model_, as_received(cubed), as_received(mirrored), receiver_image(model_, cfo),
                      leaking_carrier};
        model_ = closest_sum(std::move(terms), received_);
    }

    const Samples received_;
    const int rate_ratio_;
    std::deque<SectionFit> fits_;
    Samples model_;
    Samples gains_;  // Each sample's, by its piece.
};

// Returns the burst as it was received, in a stretch of samples as `Stretch` takes them.
Samples fit_stretch(Samples steady, const std::vector<Section>& sent, std::int64_t origin,
                    const Arrival& arrival, int rate_ratio, const HasTime& has_time) {
    if (!arrival.is_uplink) return Stretch(std::move(steady), sent, origin, rate_ratio).fit(arrival.cfo);
    const Samples model = fit_uplink(steady, sent, origin, rate_ratio, has_time);
    const Samples leaking_carrier(steady.size(), 1);
    return closest_sum({model, receiver_image(model, arrival.cfo), leaking_carrier}, steady);
}

}  // namespace

void cancel(Complex* received, std::int64_t count, const std::vector<Section>& sent, const Arrival& arrival,
            int rate_ratio, const HasTime& has_time) {
    const Delays delays = arrival.is_uplink ? uplink_delays(rate_ratio) : delays_at(rate_ratio);
    const std::int64_t first = std::max<std::int64_t>(arrival.start - delays.early, 0);
    const std::int64_t end = std::min(arrival.start + sent.back().end() + delays.late, count);
    const std::int64_t size = end - first;
    if (size < 2 * delays.taps()) return;

    const int longest =
        arrival.is_uplink ? uplink_stretch_samples(sent, rate_ratio) : kStretchSamples * rate_ratio;
    const std::int64_t stretches = size / longest + 1;
    for (std::int64_t stretch = 0; stretch < stretches && has_time(); ++stretch) {
        const std::int64_t from = first + stretch * size / stretches;
        const int length = first + (stretch + 1) * size / stretches - from;
        Complex* const samples = received + from;
        const double level = level_of(samples, length);
        if (level == 0) continue;

        Samples steady(samples, samples + length);
        turn(steady.data(), length, 0, -arrival.cfo, 1 / level);
        const std::int64_t origin = std::llround((from - arrival.start) * (1 + arrival.clock_error));
        Samples model = fit_stretch(std::move(steady), sent, origin, arrival, rate_ratio, has_time);
        turn(model.data(), length, 0, arrival.cfo, level);
        for (int i = 0; i < length; ++i) samples[i] -= model[i];
    }
}

}  // namespace pacd::rx
