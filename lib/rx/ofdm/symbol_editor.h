// SPDX-License-Identifier: GPL-3.0-or-later
// A demodulator's symbols as whole FFT windows, for a repair that mends their samples.
//
//     samples -> tuning -> FFT -> bins -> `replace` -> Demodulator::refine -> `misfits` -> the repair
//
// The windows may be taken from a stream that is wider than the burst. Bins are in the FFT's own order.
#pragma once

#include "rx/bands.h"
#include "rx/ofdm/demodulator.h"

namespace pacd::wlan {

using Values = std::vector<Complex>;

// As a TileResidual, for one bin. A bin without a carrier is believed to hold noise alone, and what other
// users send counts as noise.
struct Misfit {
    Complex value;
    float doubt;
    float noise;
};

class SymbolEditor {
 public:
    // The windows are those of the stream of `stream_mhz`. `samples` must outlive this.
    SymbolEditor(const Band& samples, int stream_mhz, const Schedule& schedule, const Estimate& estimate);

    const Demodulator& demodulator() const { return demodulator_; }
    int symbols() const { return demodulator_.symbols().size(); }
    int antennas() const { return estimate_.antenna_count; }
    int size() const { return oversampling_ * demodulator_.schedule().fft_size(); }
    // A training symbol can be shorter than that, and then has fewer bins.
    int size(int index) const { return oversampling_ * demodulator_.symbols()[index].period; }
    // Whether this user or another may have sent on a symbol's bin.
    bool has_carrier(int index, int bin) const { return has_carrier_[bin * size() / size(index)]; }

    const SampleStore& stream() const { return stream_; }
    std::int64_t window_start(int index) const;
    // Takes the windows of another user of the burst, whose estimate has the same carrier offset and gains.
    void share_windows(const SymbolEditor& other);
    // The factors that give `count` samples from `first` on the burst's gain, and take out its carrier
    // offset.
    Values tuning(int antenna, std::int64_t first, int count) const;
    // Those samples, times those factors.
    Values tuned(int antenna, std::int64_t first, int count) const;

    // Each undoes the other. The noise of a bin is size() times that of a sample, in a window of any size.
    Values to_bins(const Values& window) const;
    Values to_window(const Values& bins) const;

    // Hands the demodulator these bins for a symbol, with the variance of each one's error.
    void replace(int index, int antenna, const Values& bins, const std::vector<float>& errors);

    // Takes soft decisions on the symbols as they now are. `air_prior` may be null.
    void refine(const float* air_prior) { demodulator_.refine(air_prior, &residuals_); }
    void refine_on_pilots() { demodulator_.refine_on_pilots(); }
    bool has_refined() const { return !residuals_.empty(); }

    // By how much the bins that `replace` was last given differ from those decisions.
    std::vector<Misfit> misfits(int index, int antenna, const Values& bins) const;
    // The same in two steps: as if nothing was sent at all, and then for this user's carriers.
    std::vector<Misfit> misfits_of_silence(int index, int antenna, const Values& bins) const;
    void put_own_misfits(int index, int antenna, std::vector<Misfit>& found) const;

 private:
    template <typename Visit>
    void each_carrier(int index, const Tile& tile, Visit visit) const;
    Spectrum window_turns(int index, const Tile& tile) const;
    const TileResidual& residual_of(int index, int tile, int antenna) const;

    const SampleStore& stream_;
    const Estimate estimate_;
    const int oversampling_;
    const double channel_offset_;  // From the stream's centre, in radians a sample.
    Demodulator demodulator_;
    std::vector<int> windows_;  // Each symbol's, counted from its body.
    std::vector<bool> has_carrier_;
    std::vector<TileResidual> residuals_;
};

}  // namespace pacd::wlan
