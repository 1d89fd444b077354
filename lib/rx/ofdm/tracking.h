// SPDX-License-Identifier: GPL-3.0-or-later
// Follows a frame's phase, sample clock and gain from symbol to symbol.
//
// A clock error delays each symbol a little more than the last, which tilts the phase across the carriers.
// The tilt is measured about the carriers' centre of weight, where it does not disturb the phase.
#pragma once

#include "rx/ofdm/symbol.h"
#include "rx/trend.h"

namespace pacd::wlan {

// One symbol's log likelihood about its present phase, tilt and gain, as sums over the carriers.
struct Sensitivity {
    Complex gradient;   // Real: with respect to the log gain. Imaginary: to the phase.
    Complex moment;     // The same, with each carrier's share times its distance from `centre`.
    float information;  // Of the phase, and of the log gain.
    float centre;       // The mean of the carrier's number, by information.
    float spread;       // Its variance.
};

// Adds up the tiles and antennas of a symbol.
class SensitivitySum {
 public:
    // With channel h and noise power N, a carrier's `pull` is conj(h) times the channel's score, and its
    // `snr` is |h sent|^2 / N. Slots before kFirst are left out.
    template <int kFirst = 0>
    void add(const Tile& tile, const Spectrum& pull, const Reals& snr) {
        const auto sum = [](const Reals& part) {
            return slot_sum<kFirst>([&](int slot) { return part[slot]; });
        };
        const auto moment = [&](const Reals& part) {
            return slot_sum<kFirst>([&](int slot) { return part[slot] * tile.carrier[slot]; });
        };
        pull_ += Complex(sum(pull.real), sum(pull.imag));
        pull_moment_ += Complex(moment(pull.real), moment(pull.imag));
        snr_ += sum(snr);
        snr_moment_ += moment(snr);
        snr_second_moment_ +=
            slot_sum<kFirst>([&](int slot) { return snr[slot] * tile.carrier[slot] * tile.carrier[slot]; });
    }

    Sensitivity total() const {
        Sensitivity sum;
        sum.centre = snr_moment_ / snr_;
        sum.gradient = 2.0f * pull_;
        sum.moment = 2.0f * (pull_moment_ - sum.centre * pull_);
        sum.information = 2 * snr_;
        sum.spread = larger(snr_second_moment_ / snr_ - sum.centre * sum.centre, 1);
        return sum;
    }

 private:
    // A moment is a sum with each term times its carrier's number.
    Complex pull_;
    Complex pull_moment_;
    float snr_ = 1e-9f;
    float snr_moment_ = 0;
    float snr_second_moment_ = 0;
};

struct PhaseTrend {
    float slope;   // In radians a symbol.
    float wander;  // The variance gained in a symbol.
};

// The first estimate, from known carriers alone. It works forwards, so that the FFT window can follow the
// clock.
class PilotTracker {
 public:
    PilotTracker(const Schedule& schedule, const Estimate& estimate);

    // The symbols from here on come through these branches, which must outlive that.
    void expect(const Branches& branches);

    // Sets the phase and the tilt that the symbols so far let one expect of a later one.
    void predict(Symbol& symbol) const;

    // The samples of delay that the clock has added by the last symbol.
    int delay() const;

    // `received` is [tile][antenna]. `sent` is [tile][stream], and zero where it is not known.
    void take(const Symbol& symbol, const Spectrum* received, const Spectrum* sent);

    // Whether the signal has been gone for so long that the frame must have ended.
    bool lost() const;
    // The symbols before it began to fade.
    int present() const { return present_; }

    // Sets the phase and tilt of the symbols that were taken.
    PhaseTrend finish(std::vector<Symbol>& symbols) const;

 private:
    template <int kFirst>
    Sensitivity measure(const Spectrum* received, const Spectrum* sent) const;

    bool is_silent(const Spectrum* received) const;
    void watch_for_the_end(const Sensitivity& at, bool is_known, const Spectrum* received);
    void follow(const Sensitivity& at, float time);

    const Schedule& schedule_;
    const int antennas_;
    const Branches* branches_;
    std::array<Reals, kMaxAntennas * kMostTiles> weights_;  // Of each branch.
    Trend phase_;
    Trend tilt_;
    std::vector<Measurement> phases_;
    std::vector<float> centres_;
    int present_ = 0;
    float absence_ = 0;       // The log likelihood ratio that the pilots are gone.
    float usual_energy_ = 0;  // Of a symbol, in units of the noise.
};

// One Newton step on phase, tilt and gain. What all symbols of a block share is left for its channel estimate
// to take up.
PhaseTrend improve_track(const Schedule& schedule, const std::vector<Sensitivity>& sensitivities,
                         std::vector<Symbol>& symbols);

}  // namespace pacd::wlan
