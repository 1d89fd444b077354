// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/demodulator.h"

#include <algorithm>
#include <cmath>

#include "rx/reception.h"

namespace pacd::wlan {
namespace {

// Adds up the points' errors, as they go by.
class ErrorMeter {
 public:
    explicit ErrorMeter(Constellation& shown) : shown_(shown) {
        shown.measurements->first_points.clear();
        shown.largest_error = 0;
    }

    void add(const Tile& tile, const Observation& seen, int bits_per_carrier) {
        Spectrum points;
        Reals error;
        equalise(seen, bits_per_carrier, points, error);
        keep_points(points.real.data(), points.imag.data(), tile.data_count, *shown_.measurements);
        for (int slot = 0; shown_.all && slot < tile.data_count; ++slot) shown_.all->push_back(points[slot]);
        vectorised([&] {
            plain_ += slot_sum([&](int slot) { return smaller(error[slot], 4) * tile.is_data[slot]; });
            weighted_ +=
                slot_sum([&](int slot) { return error[slot] * seen.snr[slot] * tile.is_data[slot]; }) /
                (slot_sum([&](int slot) { return seen.snr[slot] * tile.is_data[slot]; }) + 1e-20f);
        });
        points_ += tile.data_count;
        if (++rows_ == kRows) end_run();
    }

    void finish() {
        if (rows_ > 1 || shown_.largest_error == 0) end_run();
        shown_.measurements->evm_db = decibels(larger(plain_ / larger(points_, 1), 1e-6f));
    }

 private:
    static constexpr int kRows = 4;

    void end_run() {
        shown_.largest_error = larger(shown_.largest_error, weighted_ / larger(rows_, 1));
        weighted_ = rows_ = 0;
    }

    Constellation& shown_;
    float plain_ = 0, weighted_ = 0;
    int points_ = 0, rows_ = 0;
};

}  // namespace

Demodulator::Demodulator(const SampleStore& samples, const Schedule& schedule, const Estimate& estimate,
                         Tracking tracking)
    : schedule_(schedule),
      reader_(samples, schedule, estimate),
      estimate_(estimate),
      received_(branches()),
      receiver_images_(branches()),
      sent_(schedule.scale() * schedule.streams),
      scores_(branches() * schedule.streams) {
    read_symbols(tracking);
    noise_scales_.assign(symbols_.size() * branches(), 1);
    if (estimate.has_image() && !lost_) look_for_imbalance();
}

void Demodulator::read_symbols(Tracking tracking) {
    const int count = schedule_.known_symbols + schedule_.data_symbols;
    symbols_.reserve(count);
    received_.reserve(count);
    sent_.reserve(count);
    PilotTracker tracker(schedule_, estimate_, count);
    for (int index = 0; index < count && !lost_; ++index) {
        Symbol symbol{};
        if (!reader_.locate(index, estimate_.window + tracker.delay(), symbol)) break;
        symbols_.push_back(symbol);
        received_.resize(index + 1);
        sent_.resize(index + 1);
        read(index, received_, false);
        const bool spoilt = estimate_.short_training_spoilt && index < schedule_.first_reference;
        Spectrum* sent = sent_[index];
        for (const Tile& tile : *schedule_.tiles) {
            for (int stream = 0; stream < schedule_.streams; ++stream)
                *sent++ = spoilt ? Spectrum{} : schedule_.sent(index, tile, stream);
        }
        if (tracking != Tracking::kNone) tracker.take(symbol, received_[index], sent_[index]);
        lost_ = tracking == Tracking::kUntilLost && tracker.lost();
    }
    present_ = tracker.present();
    if (tracking != Tracking::kNone && !lost_) phase_ = tracker.finish(symbols_);
    if (data_symbols() > 0) symbols_.resize(first_of(groups()));
}

void Demodulator::read(int index, Spectra& spectra, bool image) {
    for (int antenna = 0; antenna < antennas(); ++antenna)
        reader_.read(symbols_[index], antenna, spectra[index] + antenna, antennas(), image);
}

void Demodulator::look_for_imbalance() {
    receiver_images_.resize(symbols_.size());
    for (std::size_t index = 0; index < symbols_.size(); ++index) read(index, receiver_images_, true);
}

void Demodulator::move_window(int samples) {
    estimate_.window += samples;
    for (std::size_t index = 0; index < symbols_.size(); ++index) {
        if (schedule_.is_periodic(index)) continue;
        symbols_[index].window += samples;
        read(index, received_, false);
    }
    if (!receiver_images_.empty()) look_for_imbalance();
}

std::size_t Demodulator::air_offset(int group, int tile, int row) const {
    const std::size_t each = schedule_.bits_per_carrier * schedule_.numerology->points_per_symbol();
    return (group * schedule_.streams + row) * each + (*schedule_.tiles)[tile].first_point;
}

std::size_t Demodulator::air_size() const {
    return air_offset(schedule_.data_symbols / group_size(), 0, 0) + kSlots;
}

std::array<Points, 2> Demodulator::rows_of(int group, int tile, const float* prior) const {
    const Points first{schedule_.bits_per_carrier, schedule_.numerology->points_per_symbol(),
                       prior ? prior + air_offset(group, tile, 0) : nullptr};
    Points second = first;
    if (prior) second.prior = prior + air_offset(group, tile, schedule_.streams - 1);
    return {first, second};
}

// A tile with its symbol's phase, tilt, gain and images taken out.
Spectrum Demodulator::corrected(int index, int tile, int antenna, Images* images) const {
    return vectorised([&] {
        const Symbol& symbol = symbols_[index];
        const Tile& carriers = (*schedule_.tiles)[tile];
        const auto undo = [&, gain = fast_exp(-within(symbol.log_gain, 3))](const Spectra& spectra) {
            return carriers.turned(spectra[index][tile * antennas() + antenna], -wrapped(symbol.phase),
                                   -symbol.tilt, gain);
        };
        Spectrum values = undo(received_);
        if (receiver_images_.empty()) return values;
        Images found{undo(receiver_images_), {}};
        const Spectrum* opposite = sent_[index] + (schedule_.scale() - 1 - tile) * schedule_.streams;
        for (int stream = 0; stream < schedule_.streams; ++stream)
            add_transmitter_image(carriers, opposite[stream],
                                  estimate_.branch(tile, antenna).channel[stream].response,
                                  found.transmitter);
        const Antenna& own = estimate_.antennas[antenna];
        for (int slot = 0; slot < kSlots; ++slot)
            values.set(slot, values[slot] - own.receiver_image * found.receiver[slot] -
                                 own.transmitter_image * found.transmitter[slot]);
        if (images) *images = found;
        return values;
    });
}

// Each carrier is seen through the channel and phase that the other carriers and symbols give: its own pull
// on them is taken back. Otherwise a decision, or a prior, would confirm itself. The symbols of the group
// from `first` are weighed alike, or STBC's streams would not cancel.
Projection Demodulator::project(int index, int first, int tile) const {
    Projection sum;
    for (int antenna = 0; antenna < antennas(); ++antenna) {
        const int place = tile * antennas() + antenna;
        const Spectrum received = corrected(index, tile, antenna, nullptr);
        with_streams(schedule_.streams, [&](auto streams) {
            static const Spectrum kNoScore{};
            const Branch& branch = estimate_.branches[place];
            const float scale =
                larger(noise_scale(first, place), noise_scale(first + group_size() - 1, place));
            const float phase_variance = symbols_[first].phase_variance, earlier = antenna > 0;
            Reals weight;
            for (int slot = 0; slot < kSlots; ++slot) weight[slot] = branch.noise[slot] * scale;
            Spectrum channels[2];
            for (int stream = 0; stream < streams; ++stream) {
                const auto& [responses, variances, model] = branch.channel[stream];
                const Spectrum& scores =
                    scores_.empty() ? kNoScore : scores_[index][place * streams + stream];
                for (int slot = 0; slot < kSlots; ++slot) {
                    const Complex response = responses[slot], score = scores[slot];
                    const float turn = within(2 * phase_variance * (score * conj(response)).imag(), 0.2f);
                    channels[stream].set(slot, response * Complex(1, -turn) - variances[slot] * score);
                    weight[slot] += variances[slot] + power(response) * phase_variance;
                }
            }
            for (float& value : weight) value = 1 / value;
            for (int stream = 0; stream < streams; ++stream) {
                Observation& seen = sum.streams[stream];
                if (!earlier) seen = {};
                for (int slot = 0; slot < kSlots; ++slot) {
                    seen.matched.set(slot, seen.matched[slot] +
                                               received[slot] * conj(channels[stream][slot]) * weight[slot]);
                    seen.snr[slot] += power(channels[stream][slot]) * weight[slot];
                }
            }
            if (streams == 1 || schedule_.stbc) return;
            if (!earlier) sum.coupling = {};
            for (int slot = 0; slot < kSlots; ++slot)
                sum.coupling.set(
                    slot, sum.coupling[slot] + conj(channels[0][slot]) * channels[1][slot] * weight[slot]);
        });
    }
    return sum;
}

Projection Demodulator::observe(int group, int tile, const float* prior, bool rough) const {
    const int first = first_of(group);
    Projection seen = project(first, first, tile);
    if (schedule_.stbc) {
        combine_stbc(seen, project(first + 1, first, tile));
    } else if (schedule_.streams > 1) {
        separate_streams(seen, rows_of(group, tile, prior), rough);
    }
    return seen;
}

void Demodulator::soft_bits(const float* prior, bool rough, float* llr, Constellation* constellation) const {
    std::optional<ErrorMeter> meter;
    if (constellation) {
        meter.emplace(*constellation);
        constellation->measurements->first_points.reserve(
            2 * std::min(air_size() / schedule_.bits_per_carrier, Measurements::kMostPoints));
    }
    for (int group = 0; group < groups(); ++group) {
        for (int tile = 0; tile < schedule_.scale(); ++tile) {
            const Tile& carriers = (*schedule_.tiles)[tile];
            const Projection seen = observe(group, tile, prior, rough);
            const auto rows = rows_of(group, tile, prior);
            for (int row = 0; row < schedule_.streams; ++row) {
                demap_bits(seen.streams[row], rows[row], rough, carriers.data_count,
                           llr + air_offset(group, tile, row));
                if (meter) meter->add(carriers, seen.streams[row], schedule_.bits_per_carrier);
            }
        }
    }
    std::fill(llr + air_offset(groups(), 0, 0), llr + air_size(), 0.0f);
    if (meter) meter->finish();
}

Estimate Demodulator::estimate() const {
    const Symbol &first = symbols_[schedule_.first_reference], &last = (&first)[schedule_.references - 1];
    Estimate result = estimate_;
    result.cfo += phase_.slope / (kSymbolSamples * schedule_.scale());
    vectorised([&] {
        for (int place = 0; place < branches(); ++place) {
            for (int stream = 0; stream < schedule_.streams; ++stream) {
                Spectrum& response = result.branches[place].channel[stream].response;
                response = (*schedule_.tiles)[place / antennas()].turned(
                    response, (first.phase + last.phase) / 2, first.tilt,
                    fast_exp(within(first.log_gain, 3)));
            }
        }
    });
    return result;
}

float Demodulator::clock_ppm() const {
    const Symbol &first = symbols_.front(), &last = symbols_.back();
    return 1e6f * (last.tilt - first.tilt) / larger(last.time - first.time, 1) /
           (kRadiansPerSample * kSymbolSamples);
}

}  // namespace pacd::wlan
