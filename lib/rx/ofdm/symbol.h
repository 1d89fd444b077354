// SPDX-License-Identifier: GPL-3.0-or-later
// What is estimated of each symbol, and the way from the samples to a symbol's carriers.
#pragma once

#include "rx/ofdm/estimate.h"
#include "rx/sample_store.h"

namespace pacd::wlan {

struct Symbol {
    std::int64_t body;  // The sample after its guard interval.
    int window;         // Where its FFT starts, counted from `body`.
    int period;         // The samples that the FFT takes from there.
    float time;         // In units of 4 us from the schedule's origin.

    // How the symbol differs from the burst's estimate.
    float phase;
    float tilt;  // In radians a carrier.
    float log_gain;
    float phase_variance;
};

class SymbolReader {
 public:
    enum class Source {
        kSamples,
        kImage,  // Their conjugate, of which I/Q imbalance adds a little.
        kRamp,   // Each times its distance from the window's middle, in 4 us. A turning phase adds some of
                 // this.
    };

    SymbolReader(const SampleStore& samples, const Schedule& schedule, const Estimate& estimate);

    const SampleStore& samples() const { return *samples_; }

    // Fills in a symbol's place in the burst. `window` serves all but the periodic symbols. Returns false if
    // the samples end before it.
    bool locate(int index, int window, Symbol& symbol) const;

    // Writes each tile, `stride` apart, with the carrier offset and the window's position taken out.
    void read(const Symbol& symbol, int antenna, Spectrum* tiles, int stride = 1,
              Source source = Source::kSamples) const;

    // Whether `read` takes any of a symbol's samples for an impulse.
    bool blanks(const Symbol& symbol, int antenna) const;

 private:
    const SampleStore* samples_;
    Schedule schedule_;
    const Fft* fft_;
    std::int64_t start_;
    double cfo_;
    std::array<float, kMaxAntennas> gains_;
    float impulse_level_;
    Spectrum oscillator_;  // By sample, not by slot.
};

}  // namespace pacd::wlan
