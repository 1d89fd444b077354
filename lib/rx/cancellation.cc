// SPDX-License-Identifier: GPL-3.0-or-later
// Each stretch of the burst is fitted by itself, in these steps:
//
//     a filter for each section            the channel
//     weights near the symbols' edges      the transmitter's window and cyclic shifts
//     a wandering phase for each row       the oscillators of an uplink burst's users
//     a gain and a delay for each piece    phase noise and the clock
//     a factor for each distortion         the amplifier, I/Q imbalance and the leaking carrier
//     a phase for each microsecond         a noisy oscillator
//
// What else is on the air is noise to these fits, and loses only the few dimensions that they have.
#include "rx/cancellation.h"

#include <algorithm>
#include <cmath>
#include <deque>

#include "rx/symbol_edges.h"
#include "rx/trend.h"

namespace pacd::rx {
namespace {

using Samples = std::vector<Complex>;

// At 20 MS/s. The early taps reach as far as the largest cyclic shift, of 600 ns.
constexpr int kStretchSamples = 3000;
constexpr int kPieceSamples = 160;
constexpr int kMicrosecondSamples = 20;
constexpr int kTaps = 30;
constexpr int kEarlyTaps = 13;
// An uplink user may be early or late by 400 ns.
constexpr int kUplinkSpreadTaps = 8;
// The steps up to the distortions each gain from the others, so they take turns.
constexpr int kRounds = 3;
constexpr int kSharedRounds = 6;

PathFilter shape_of_filter(const Arrival& arrival, int rate_ratio) {
    const int spread = arrival.is_shared ? kUplinkSpreadTaps : 0;
    return {(kTaps + 2 * spread) * rate_ratio, (kEarlyTaps + spread) * rate_ratio, {}};
}

// ---- What a transmitter makes of its samples, besides sending them

Samples mirrored(Samples samples) {
    for (Complex& value : samples) value = conj(value);
    return samples;
}

// An amplifier's term of third order. It is three times as wide as the signal, and the receiver has filtered
// it. So it is formed between the samples too, and what would alias is taken out.
Samples cubed(const Samples& samples) {
    const auto cube = [](Complex value) { return value * power(value); };
    const auto shifted = [](Samples values, double by) {
        const std::size_t count = values.size();
        values.insert(values.begin(), kInterpolationReach + 1, 0);
        values.insert(values.end(), kInterpolationReach + 1, 0);
        Samples between(count);
        interpolate(values.data(), values.size(), kInterpolationReach + 1 + by, 1, between.data(), count);
        return between;
    };
    Samples terms = shifted(samples, 0.5);
    std::transform(terms.begin(), terms.end(), terms.begin(), cube);
    terms = shifted(std::move(terms), -0.5);
    for (std::size_t i = 0; i < terms.size(); ++i) terms[i] += cube(samples[i]);
    return terms;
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

// What a wandering phase adds to one user's samples, by the residual that they leave. `step` is a
// microsecond.
Samples drift_of(const Samples& heard, const Complex* residual, float noise, int step) {
    constexpr Trend kPrior{0, 0, /*value_variance=*/1, 0, /*slope_variance=*/1e-5};
    // In square radians a step, for lines from 3 Hz to 1 kHz wide.
    static constexpr std::initializer_list<double> kWanders = {2e-5, 2e-4, 1e-3, 6e-3};
    const int count = heard.size();
    std::vector<Measurement> phases;
    for (int first = 0; first < count; first += step) {
        const int length = std::min(step, count - first);
        const float energy = correlate(&heard[first], &heard[first], length).real();
        const Complex gain = energy + correlate(residual + first, &heard[first], length);
        phases.push_back({float(first / step), arg(gain), 2 * energy / noise + 1e-9f});
    }
    const Smoothed smoothed = smooth(phases, kPrior, kWanders);
    Samples drift(count);
    for (int i = 0; i < count; ++i) drift[i] = heard[i] * (phasor(smoothed.points[i / step].value) - 1.0f);
    return drift;
}

// ---- One section within one stretch

class SectionFit {
 public:
    // The stretch's first sample stands for the place `origin` in the burst. The section reaches its samples
    // from `first` up to `end`.
    SectionFit(const Section& section, const PathFilter& shape, std::int64_t origin, int first, int end,
               bool is_shared)
        : section_(section),
          filter_(shape),
          origin_(origin + first),
          first_(first),
          model_(end - first),
          edges_(end - first),
          drifts_(section.rows.size(), Samples(is_shared ? end - first : 0)),
          inputs_(inputs()),
          fit_(pointers_to(inputs_), shape.taps_per_row, model_.size(), is_shared ? shared_ridge() : 0) {}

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

    // Lets the phase of each row wander. The rows lie apart in frequency, so each is followed by itself.
    void fit_drifts(Samples& residual, int step_samples) {
        if (inputs_.size() == 1) return;
        const int count = model_.size();
        const int taps = filter_.taps_per_row;
        Complex* const own = &residual[first_];
        const float noise = std::pow(level_of(own, count), 2) + 1e-9;
        for (std::size_t row = 0; row < inputs_.size(); ++row) {
            Samples heard(count);
            add_filtered(inputs_[row].data(), &filter_.taps[row * taps], taps, heard.data(), count);
            Samples& drift = drifts_[row];
            for (int i = 0; i < count; ++i) own[i] += drift[i];
            drift = drift_of(heard, own, noise, step_samples);
            for (int i = 0; i < count; ++i) own[i] -= drift[i];
        }
    }

    void add_model(Samples& sum) const {
        for (std::size_t i = 0; i < model_.size(); ++i) sum[first_ + i] += model_[i] + edges_[i];
        for (const Samples& drift : drifts_) {
            for (std::size_t i = 0; i < drift.size(); ++i) sum[first_ + i] += drift[i];
        }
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
    // A narrow user leaves most of its taps free to fit whatever lies at its symbols' edges. This holds them
    // back.
    double shared_ridge() const {
        constexpr double kRidgeForEachTap = 0.3;
        if (inputs_.size() == 1) return 0;
        double sent_power = 0;
        for (const Samples& row : inputs_) sent_power += std::pow(level_of(row.data(), row.size()), 2);
        return kRidgeForEachTap * filter_.taps_per_row * sent_power;
    }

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
    Rows drifts_;  // One for each row. They are empty unless several transmitters share the burst.
    const Rows inputs_;
    const FilterFit fit_;
};

// ---- One stretch

class Stretch {
 public:
    // The samples are at a level of 1, with no carrier offset.
    Stretch(Samples received, const std::vector<Section>& sections, std::int64_t origin,
            const Arrival& arrival, int rate_ratio)
        : received_(std::move(received)),
          arrival_(arrival),
          rate_ratio_(rate_ratio),
          model_(count()),
          gains_(count(), 1) {
        const PathFilter shape = shape_of_filter(arrival, rate_ratio);
        for (const Section& section : sections) {
            const std::int64_t first = std::max<std::int64_t>(section.first - shape.early_taps - origin, 0);
            const std::int64_t late_taps = shape.taps_per_row - shape.early_taps;
            const std::int64_t end = std::min<std::int64_t>(section.end() + late_taps - origin, count());
            if (end - first > 2 * shape.taps_per_row)
                fits_.emplace_back(section, shape, origin, first, end, arrival.is_shared);
        }
    }

    // Returns the burst as it was received.
    Samples fit() && {
        const int rounds = arrival_.is_shared ? kSharedRounds : kRounds;
        for (int round = 0; round < rounds; ++round) {
            Samples residual = steady_residual();
            for (SectionFit& fit : fits_) fit.fit_filter(residual);
            if (arrival_.is_shared) {
                for (SectionFit& fit : fits_) fit.fit_drifts(residual, kMicrosecondSamples * rate_ratio_);
            }
            for (SectionFit& fit : fits_) fit.fit_edges(residual);
            follow();
        }
        add_distortions(arrival_.cfo);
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
        Samples receiver_image = mirrored(model_);
        turn(receiver_image.data(), count(), 0, -2 * cfo);
        const Samples& leaking_carrier = gains_;
        Rows terms = {model_, as_received(cubed), as_received(mirrored), receiver_image, leaking_carrier};
        for (Samples& term : terms)
            turn(term.data(), count(), 0, 0, 1 / (level_of(term.data(), count()) + 1e-9));
        const FilterFit fit(pointers_to(terms), /*taps=*/1, count());
        fit.apply(fit.solve(received_.data()), model_.data());
    }

    const Samples received_;
    const Arrival arrival_;
    const int rate_ratio_;
    std::deque<SectionFit> fits_;
    Samples model_;
    Samples gains_;  // Each sample's, by its piece.
};

}  // namespace

void cancel(Complex* received, std::int64_t count, const std::vector<Section>& sent, const Arrival& arrival,
            int rate_ratio) {
    const PathFilter shape = shape_of_filter(arrival, rate_ratio);
    const int taps = shape.taps_per_row;
    const int early_taps = shape.early_taps;
    const std::int64_t first = std::max<std::int64_t>(arrival.start - early_taps, 0);
    const std::int64_t end = std::min(arrival.start + sent.back().end() + taps - early_taps, count);
    const std::int64_t size = end - first;
    if (size < 2 * taps) return;

    const std::int64_t stretches = size / (kStretchSamples * rate_ratio) + 1;
    for (std::int64_t stretch = 0; stretch < stretches; ++stretch) {
        const std::int64_t from = first + stretch * size / stretches;
        const int length = first + (stretch + 1) * size / stretches - from;
        Complex* const samples = received + from;
        const double level = level_of(samples, length);
        if (level == 0) continue;

        Samples steady(samples, samples + length);
        turn(steady.data(), length, 0, -arrival.cfo, 1 / level);
        const std::int64_t origin = std::llround((from - arrival.start) * (1 + arrival.clock_error));
        Samples model = Stretch(std::move(steady), sent, origin, arrival, rate_ratio).fit();
        turn(model.data(), length, 0, arrival.cfo, level);
        for (int i = 0; i < length; ++i) samples[i] -= model[i];
    }
}

}  // namespace pacd::rx
