// Follows a frame's phase, sample clock and gain from symbol to symbol.
//
// A clock error delays each symbol a little more than the last, which tilts the phase across the carriers.
// The tilt is measured about the carriers' centre of weight, where it does not disturb the phase.
#pragma once

#include "wlan/symbol.h"
#include "wlan/trend.h"

namespace pacd::wlan {

// One symbol's log likelihood about its present phase, tilt and gain, as sums over the carriers.
struct Sensitivity {
    Complex gradient;     // Real: with respect to the log gain. Imaginary: to the phase.
    float tilt_gradient;  // The phase's gradient, times the carrier's number.
    float information;    // Of the phase, and of the log gain.
    float centre;         // The mean of the carrier's number, by information.
    float spread;         // Its variance.
};

// The first estimate, from known carriers alone. It works forwards, so that the FFT window can follow the
// clock.
class PilotTracker {
 public:
    explicit PilotTracker(const Estimate& estimate);

    // The samples of delay that the clock has added by the last symbol.
    int delay() const;

    // `symbol.sent` is zero where it is not known.
    void take(const Symbol& symbol);

    // Whether the pilots have been gone for so long that the frame must have ended.
    bool lost() const;

    // Sets the phase and tilt of the symbols that were taken. Returns the phase's slope, in radians a symbol.
    float finish(std::vector<Symbol>& symbols) const;

 private:
    Spectrum matched_;  // conj(channel) / noise
    Reals snr_;
    Trend phase_, tilt_;
    std::vector<Measurement> phases_, tilts_;
    std::vector<float> centres_;
    float absence_ = 0;
};

// One Newton step on phase, tilt and gain. What all symbols share is left for the channel estimate to take
// up. Returns the phase's slope.
float improve_track(const std::vector<Sensitivity>& sensitivities, std::vector<Symbol>& symbols);

}  // namespace pacd::wlan
