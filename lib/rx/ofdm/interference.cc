// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/interference.h"

#include <algorithm>
#include <map>

#include "rx/ofdm/noise.h"
#include "rx/ridge.h"

namespace pacd::wlan {

// A symbol's rows are its bins, and then the differences over its guard interval.
class InterferenceCanceller::Stretch {
 public:
    Stretch(const SymbolEditor& editor, const Interference& found, float noise);

    // Cleans each symbol, and learns the variances from what was fitted.
    void clean(SymbolEditor& editor);

 private:
    struct Window {
        int index;
        int size;
        Values rows;
        Values cleaned;             // The bins that the demodulator has.
        std::vector<float> errors;  // Their variances.
        float presence = 1;         // Of the interference, from 0 to 1.
    };

    // A variance's estimate is multiplied by this ratio, until the two agree (MacKay's rule).
    struct Ratio {
        float found = 1e-6f;
        float expected = 1e-6f;

        void add(float found_power, float expected_power) {
            found += found_power;
            expected += expected_power;
        }
        float value() const { return found / expected; }
    };

    struct Ratios {
        std::vector<Ratio> of_shapes;
        std::vector<Ratio> of_guard;
    };

    Values rows_of(const SymbolEditor& editor, const Values& samples) const;
    void start_variances(const std::vector<float>& shares);
    Observations observe(const SymbolEditor& editor, const Window& window) const;
    void subtract(const Observations& seen, const RidgeFit& fit, Window& window) const;
    void learn(const RidgeFit& fit, Window& window, Ratios& ratios) const;

    int antenna_;
    int size_;
    int guard_;
    float noise_;                                // Of a bin, as it seemed at first.
    std::map<int, std::vector<Values>> shapes_;  // The rows of each, by the size of the window.
    std::vector<float> powers_;
    std::vector<float> guard_noise_;
    std::vector<Window> windows_;
};

InterferenceCanceller::Stretch::Stretch(const SymbolEditor& editor, const Interference& found, float noise)
    : antenna_(found.antenna), size_(editor.size()), guard_(found.guard), noise_(noise) {
    for (int index = found.first_symbol; index < found.end_symbol; ++index) {
        const int size = editor.size(index);
        std::vector<Values>& shapes = shapes_[size];
        for (std::size_t shape = shapes.size(); shape < found.shares.size(); ++shape)
            shapes.push_back(rows_of(editor, found.waveform(shape, size + guard_)));
        const Values samples = editor.tuned(antenna_, editor.window_start(index) - guard_ / 2, size + guard_);
        windows_.push_back({index, size, rows_of(editor, samples), Values(size), std::vector<float>(size)});
    }
    start_variances(found.shares);
}

// `samples` begin half a guard interval before the window.
Values InterferenceCanceller::Stretch::rows_of(const SymbolEditor& editor, const Values& samples) const {
    const int size = samples.size() - guard_;
    const auto window = samples.begin() + guard_ / 2;
    Values all = editor.to_bins(Values(window, window + size));
    for (int i = 0; i < guard_; ++i) all.push_back(samples[i] - samples[i + size]);
    return all;
}

// The quietest place in the guard interval shows the interference's power, and the others hold echoes
// besides.
void InterferenceCanceller::Stretch::start_variances(const std::vector<float>& shares) {
    guard_noise_.assign(guard_, 0);
    for (const Window& window : windows_) {
        for (int i = 0; i < guard_; ++i)
            guard_noise_[i] += power(window.rows[window.size + i]) / windows_.size();
    }
    const float quietest = guard_ == 0 ? 0 : *std::min_element(guard_noise_.begin(), guard_noise_.end());
    for (float& noise : guard_noise_) noise = (noise - quietest) + 2 * noise_ / size_;
    for (const float share : shares) powers_.push_back((quietest + noise_ / size_) * share);
}

// What each row shows of the interference. A decision is first rid of what it took from the last fit.
Observations InterferenceCanceller::Stretch::observe(const SymbolEditor& editor, const Window& window) const {
    constexpr float kLeastSureness = 0.02f;
    Observations seen{window.rows, std::vector<float>(window.rows.size())};
    std::copy(guard_noise_.begin(), guard_noise_.end(), seen.variances.begin() + window.size);
    if (!editor.has_refined()) {
        for (int bin = 0; bin < window.size; ++bin)
            seen.variances[bin] = noise_ + editor.has_carrier(window.index, bin);
        return seen;
    }
    const std::vector<Misfit> misfits = editor.misfits(window.index, antenna_, window.cleaned);
    for (int bin = 0; bin < window.size; ++bin) {
        const Misfit& misfit = misfits[bin];
        const float sureness = larger(1 - misfit.doubt / (misfit.noise + window.errors[bin]), kLeastSureness);
        seen.values[bin] += misfit.value / sureness - window.cleaned[bin];
        seen.variances[bin] = misfit.noise + misfit.doubt / sureness;
    }
    return seen;
}

void InterferenceCanceller::Stretch::clean(SymbolEditor& editor) {
    constexpr float kLeastPower = 1e-12f;
    Ratios ratios{std::vector<Ratio>(powers_.size()), std::vector<Ratio>(guard_)};
    for (Window& window : windows_) {
        std::vector<float> powers = powers_;
        for (float& each : powers) each *= window.presence;
        const Observations seen = observe(editor, window);
        const RidgeFit fit = fit_ridge(shapes_.at(window.size), powers, seen);
        subtract(seen, fit, window);
        editor.replace(window.index, antenna_, window.cleaned, window.errors);
        learn(fit, window, ratios);
    }
    for (int i = 0; i < guard_; ++i)
        guard_noise_[i] = larger(guard_noise_[i] * ratios.of_guard[i].value(), kLeastNoise / size_);
    for (std::size_t shape = 0; shape < powers_.size(); ++shape)
        powers_[shape] = larger(powers_[shape] * ratios.of_shapes[shape].value(), kLeastPower);
}

void InterferenceCanceller::Stretch::subtract(const Observations& seen, const RidgeFit& fit,
                                              Window& window) const {
    for (int bin = 0; bin < window.size; ++bin) {
        const float freedom = 1 - fit.leverages[bin];
        const Complex by_the_other_rows = seen.values[bin] - fit.residuals[bin] / freedom;
        window.cleaned[bin] = window.rows[bin] - by_the_other_rows;
        window.errors[bin] = seen.variances[bin] * fit.leverages[bin] / freedom;
    }
}

void InterferenceCanceller::Stretch::learn(const RidgeFit& fit, Window& window, Ratios& ratios) const {
    constexpr float kChance = 4;  // A symbol this much weaker than the others lacks the interference.
    constexpr float kLeastPresence = 1e-4f;
    for (int i = 0; i < guard_; ++i)
        ratios.of_guard[i].add(power(fit.residuals[window.size + i]) / guard_noise_[i],
                               1 - fit.leverages[window.size + i]);
    Ratio of_window;
    for (std::size_t shape = 0; shape < powers_.size(); ++shape) {
        const float found =
            power(fit.residuals[window.rows.size() + shape]) / (powers_[shape] * window.presence);
        const float expected = 1 - fit.leverages[window.rows.size() + shape];
        ratios.of_shapes[shape].add(found, expected);
        of_window.add(found, expected);
    }
    window.presence = std::clamp(kChance * window.presence * of_window.value(), kLeastPresence, 1.0f);
}

// The first cleaning needs no decisions. The channel and the track are then measured afresh.
InterferenceCanceller::InterferenceCanceller(const Band& samples, const std::vector<Interference>& stretches,
                                             const Schedule& schedule, const Estimate& estimate)
    : editor_(samples, schedule.numerology->width_mhz, schedule, estimate) {
    constexpr int kAcquiringPasses = 2;
    for (Interference found : stretches) {
        found.end_symbol = std::min(found.end_symbol, editor_.symbols());
        if (found.end_symbol <= found.first_symbol) continue;
        stretches_.emplace_back(editor_, found, estimate.noise_power(schedule, found.antenna));
        stretches_.back().clean(editor_);
    }
    for (int pass = 0; pass < kAcquiringPasses; ++pass) editor_.refine_on_pilots();
}

InterferenceCanceller::~InterferenceCanceller() = default;

void InterferenceCanceller::improve(const float* air_prior) {
    editor_.refine(air_prior);
    for (Stretch& stretch : stretches_) stretch.clean(editor_);
}

}  // namespace pacd::wlan
