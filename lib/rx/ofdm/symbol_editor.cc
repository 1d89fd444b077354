// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/symbol_editor.h"

#include <algorithm>
#include <cmath>

#include "rx/filters.h"

namespace pacd::wlan {
namespace {

Values transformed(const Values& input, Fft::Direction direction, float scale) {
    Values output(input.size());
    fft_of(input.size(), direction)(input.data(), output.data());
    for (Complex& value : output) value *= scale;
    return output;
}

}  // namespace

SymbolEditor::SymbolEditor(const Band& samples, int stream_mhz, const Schedule& schedule,
                           const Estimate& estimate)
    : stream_(samples.at(stream_mhz)),
      estimate_(estimate),
      oversampling_(stream_mhz / schedule.numerology->width_mhz),
      channel_offset_(kTwoPi / stream_mhz *
                      (samples.offset_mhz(schedule.numerology->width_mhz) - samples.offset_mhz(stream_mhz))),
      demodulator_(samples.at(schedule.numerology->width_mhz), schedule, estimate),
      has_carrier_(size()) {
    for (const Symbol& symbol : demodulator_.symbols()) windows_.push_back(symbol.window);
    for (const int carrier : schedule.numerology->carriers) has_carrier_[carrier & (size() - 1)] = true;
    if (!schedule.has_neighbours()) return;
    const int outermost = schedule.filled_carriers() / 2;
    for (int carrier = -outermost; carrier <= outermost; ++carrier)
        has_carrier_[carrier & (size() - 1)] = true;
}

// Calls `visit(slot, bin)` for each of the tile's carriers on which this symbol is sent.
template <typename Visit>
void SymbolEditor::each_carrier(int index, const Tile& tile, Visit visit) const {
    const int spacing = demodulator_.schedule().spacing(index);
    const int last_bin = size(index) - 1;
    for (int slot = 0; slot < tile.count; ++slot) {
        const int carrier = tile.origin + int(tile.carrier[slot]);
        if (carrier % spacing == 0) visit(slot, carrier / spacing & last_bin);
    }
}

std::int64_t SymbolEditor::window_start(int index) const {
    return oversampling_ * (demodulator_.symbols()[index].body + windows_[index]);
}

void SymbolEditor::share_windows(const SymbolEditor& other) {
    std::copy_n(other.windows_.begin(), std::min(symbols(), other.symbols()), windows_.begin());
}

// The phases are those that Bands and SymbolReader give.
Values SymbolEditor::tuning(int antenna, std::int64_t first, int count) const {
    const std::int64_t origin = oversampling_ * (estimate_.start + demodulator_.schedule().origin);
    const double cfo = estimate_.cfo / oversampling_;
    const double phase = cfo * (first - origin) + channel_offset_ * (first % size());
    Values factors(count, 1);
    turn(factors.data(), count, -phase, -cfo - channel_offset_,
         estimate_.antennas[antenna].gain / oversampling_);
    return factors;
}

Values SymbolEditor::tuned(int antenna, std::int64_t first, int count) const {
    const Values factors = tuning(antenna, first, count);
    Values samples(count);
    stream_.read(antenna, first, count, samples.data());
    for (int i = 0; i < count; ++i) samples[i] *= factors[i];
    return samples;
}

Values SymbolEditor::to_bins(const Values& window) const {
    return transformed(window, Fft::kForward, std::sqrt(float(size()) / window.size()));
}

Values SymbolEditor::to_window(const Values& bins) const {
    return transformed(bins, Fft::kInverse, 1 / std::sqrt(float(size()) * bins.size()));
}

// A carrier's bin is its value times this, which holds the window's place in the symbol.
Spectrum SymbolEditor::window_turns(int index, const Tile& tile) const {
    const float tilt = kTwoPi * windows_[index] / demodulator_.schedule().fft_size();
    return vectorised([&] { return tile.turned(tile.rotation, wrapped(tilt * tile.origin), tilt); });
}

void SymbolEditor::replace(int index, int antenna, const Values& bins, const std::vector<float>& errors) {
    const Schedule& schedule = demodulator_.schedule();
    for (int place = 0; place < schedule.tile_count(); ++place) {
        const Tile& tile = schedule.tile(place);
        const Spectrum turns = window_turns(index, tile);
        Spectrum values{};
        Reals error{};
        each_carrier(index, tile, [&](int slot, int bin) {
            values.set(slot, bins[bin] * conj(turns[slot]));
            error[slot] = errors[bin];
        });
        demodulator_.replace(index, place, antenna, values, error);
    }
}

const TileResidual& SymbolEditor::residual_of(int index, int tile, int antenna) const {
    return residuals_[(index * demodulator_.schedule().tile_count() + tile) * antennas() + antenna];
}

std::vector<Misfit> SymbolEditor::misfits(int index, int antenna, const Values& bins) const {
    constexpr float kOtherUsersPower = 1;
    std::vector<Misfit> found = misfits_of_silence(index, antenna, bins);
    for (int bin = 0; bin < size(index); ++bin) {
        if (has_carrier(index, bin)) found[bin].noise += kOtherUsersPower;
    }
    put_own_misfits(index, antenna, found);
    return found;
}

std::vector<Misfit> SymbolEditor::misfits_of_silence(int index, int antenna, const Values& bins) const {
    const float gain = fast_exp(demodulator_.symbols()[index].log_gain);
    const float noise = demodulator_.schedule().tile(0).mean(residual_of(index, /*tile=*/0, antenna).noise);
    std::vector<Misfit> found(size(index));
    for (int bin = 0; bin < size(index); ++bin) found[bin] = {bins[bin], 0, noise * gain * gain};
    return found;
}

void SymbolEditor::put_own_misfits(int index, int antenna, std::vector<Misfit>& found) const {
    const Schedule& schedule = demodulator_.schedule();
    const Symbol& symbol = demodulator_.symbols()[index];
    const float gain = fast_exp(symbol.log_gain);
    for (int place = 0; place < schedule.tile_count(); ++place) {
        const Tile& tile = schedule.tile(place);
        const TileResidual& residual = residual_of(index, place, antenna);
        const Spectrum turns = window_turns(index, tile);
        const Spectrum with_track =
            vectorised([&] { return tile.turned(residual.value, wrapped(symbol.phase), symbol.tilt, gain); });
        each_carrier(index, tile, [&](int slot, int bin) {
            found[bin] = {with_track[slot] * turns[slot], residual.doubt[slot] * gain * gain,
                          residual.noise[slot] * gain * gain};
        });
    }
}

}  // namespace pacd::wlan
