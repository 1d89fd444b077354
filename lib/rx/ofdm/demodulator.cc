// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/demodulator.h"

#include <algorithm>
#include <cmath>

#include "rx/measurements.h"

namespace pacd::wlan {
namespace {

// No symbol's gain differs from the burst's by more than this.
constexpr float kLargestLogGain = 3;

// Adds up the points' errors, as they go by.
class ErrorMeter {
 public:
    explicit ErrorMeter(Constellation& shown) : shown_(shown) {
        shown.measurements->first_points.clear();
        shown.largest_error = 0;
        if (shown.symbol_errors) shown.symbol_errors->clear();
    }

    void add(const Tile& tile, const Observation& seen, int bits_per_carrier) {
        Spectrum points;
        Reals error;
        equalise(seen, bits_per_carrier, points, error);
        keep_points(points.real.data(), points.imag.data(), tile.data_count, *shown_.measurements);
        if (shown_.all) {
            for (int slot = 0; slot < tile.data_count; ++slot) shown_.all->push_back(points[slot]);
        }
        vectorised([&] {
            const auto data_sum = [&](auto term) {
                return slot_sum([&](int slot) { return term(slot) * tile.is_data[slot]; });
            };
            total_error_ += data_sum([&](int slot) { return smaller(error[slot], kLargestError); });
            const float weighted_error = data_sum([&](int slot) { return error[slot] * seen.snr[slot]; });
            const float weight = data_sum([&](int slot) { return seen.snr[slot]; });
            run_error_ += weighted_error / (weight + 1e-20f);
        });
        if (shown_.symbol_errors) add_to_symbol(error, tile.data_count);
        points_ += tile.data_count;
        ++run_rows_;
        if (run_rows_ == kRowsInARun) end_run();
    }

    void end_symbol() {
        if (!shown_.symbol_errors) return;
        shown_.symbol_errors->push_back(symbol_distance_ / larger(symbol_points_, 1));
        symbol_distance_ = 0;
        symbol_points_ = 0;
    }

    // A last run of one row is too uncertain to count, unless it is the only one.
    void finish() {
        if (run_rows_ > 1 || shown_.largest_error == 0) end_run();
        shown_.measurements->evm_db = decibels(larger(total_error_ / larger(points_, 1), kLeastEvm));
    }

 private:
    static constexpr int kRowsInARun = 4;
    static constexpr float kLargestError = 4;  // A carrier in a deep fade counts for no more in the EVM.

    // The carriers are not weighted, since another burst shows best on the faded ones.
    void add_to_symbol(const Reals& error, int count) {
        for (int slot = 0; slot < count; ++slot)
            symbol_distance_ += std::sqrt(smaller(error[slot], kLargestError));
        symbol_points_ += count;
    }

    void end_run() {
        shown_.largest_error = larger(shown_.largest_error, run_error_ / larger(run_rows_, 1));
        run_error_ = 0;
        run_rows_ = 0;
    }

    Constellation& shown_;
    float total_error_ = 0;
    int points_ = 0;
    float run_error_ = 0;  // The carriers are weighted by their SNR.
    int run_rows_ = 0;
    float symbol_distance_ = 0;
    int symbol_points_ = 0;
};

}  // namespace

Demodulator::Demodulator(const SampleStore& samples, const Schedule& schedule, const Estimate& estimate,
                         Tracking tracking)
    : schedule_(schedule),
      reader_(samples, schedule, estimate),
      estimate_(estimate),
      received_(branches()),
      receiver_images_(branches()),
      ramps_(branches()),
      sent_(schedule.tile_count() * schedule.streams),
      scores_(branches() * schedule.streams) {
    read_symbols(tracking);
    noise_scales_.assign(symbols_.size() * branches(), 1);
    if (estimate.has_image() && !lost_) look_for_imbalance();
    if (!lost_ && carriers_leak()) read_all(SymbolReader::Source::kRamp, ramps_);
}

// ---- From samples to carriers

void Demodulator::read_symbols(Tracking tracking) {
    const int count = schedule_.symbols();
    symbols_.reserve(count);
    received_.reserve(count);
    sent_.reserve(count);
    midamble_branches_.assign(schedule_.blocks() - 1, estimate_.branches);
    PilotTracker tracker(schedule_, estimate_);
    int delay = 0;
    for (int index = 0; index < count && !lost_; ++index) {
        Symbol symbol{};
        if (!reader_.locate(index, estimate_.window + delay, symbol)) break;
        // The delay comes a symbol late, so that the next FFT need not wait for the tracker.
        delay = tracker.delay();
        symbols_.push_back(symbol);
        sent_.resize(index + 1);
        fill_in_known(index);
        received_.resize(index + 1);
        read(index, SymbolReader::Source::kSamples, received_);
        if (tracking != Tracking::kNone) follow_pilots(index, tracker);
        lost_ = tracking == Tracking::kUntilLost && tracker.lost();
    }
    present_ = tracker.present();
    // Half a pair of STBC is of no use, nor is a midamble that no data follow.
    const int useful = groups() > 0 ? first_of(groups() - 1) + group_size() : schedule_.known_symbols;
    symbols_.resize(std::min<int>(useful, symbols_.size()));
    if (tracking == Tracking::kNone || lost_) return;
    phase_ = tracker.finish(symbols_);
    for (int block = 1; block < blocks(); ++block) train_on_midamble(block);
}

// A midamble waits until it is whole. Its channel is then measured with the track that was expected, so that
// the track goes on without a jump.
void Demodulator::follow_pilots(int index, PilotTracker& tracker) {
    const int block = schedule_.block_of(index);
    int first = index;
    if (block > 0 && schedule_.is_known(index)) {
        if (schedule_.is_known(index + 1)) return;
        first = schedule_.block_start(block);
        for (int each = first; each <= index; ++each) tracker.predict(symbols_[each]);
        train_on_midamble(block);
        tracker.expect(block_branches(block));
    }
    for (int each = first; each <= index; ++each) tracker.take(symbols_[each], received_[each], sent_[each]);
}

void Demodulator::train_on_midamble(int block) {
    std::vector<Spectrum> training(schedule_.known_symbols);
    for (int place = 0; place < branches(); ++place) {
        for (int rank = 0; rank < schedule_.known_symbols; ++rank) {
            const int index = schedule_.block_start(block) + rank;
            training[rank] = corrected(index, place / antennas(), place % antennas(), /*images=*/nullptr);
        }
        train_branch(schedule_, tile_of_branch(place), training.data(), /*stride=*/1,
                     block_branches(block)[place]);
    }
}

// A carrier whose phase turns during a symbol, by what is left of the carrier offset or by the clock's error,
// leaks into its neighbours. This tells whether that matters, both to the constellation and beside the noise.
bool Demodulator::carriers_leak() const {
    constexpr float kHarmlessShare = 0.02f;
    if (data_symbols() == 0) return false;
    const float edge_slope = tilt_slope() * schedule_.numerology->carriers.size() / 2;
    const float mean_square_slope = phase_.slope * phase_.slope + edge_slope * edge_slope / 3;
    const float duration = schedule_.fft_duration();
    const float leak = mean_square_slope * duration * duration / 12;
    const int points = 1 << schedule_.bits_per_carrier;
    return leak * points > kHarmlessShare && leak * estimate_.snr(schedule_) > kHarmlessShare;
}

void Demodulator::read_all(SymbolReader::Source source, Spectra& spectra) {
    spectra.resize(symbols_.size());
    for (std::size_t index = 0; index < symbols_.size(); ++index) read(index, source, spectra);
}

void Demodulator::read(int index, SymbolReader::Source source, Spectra& spectra) {
    for (int antenna = 0; antenna < antennas(); ++antenna)
        reader_.read(symbols_[index], antenna, spectra[index] + antenna, /*stride=*/antennas(), source);
}

bool Demodulator::has_blanked() const {
    for (const Symbol& symbol : symbols_) {
        for (int antenna = 0; antenna < antennas(); ++antenna) {
            if (reader_.blanks(symbol, antenna)) return true;
        }
    }
    return false;
}

// Writes what the schedule knows of a symbol into `sent_`. A spoilt one counts as unknown.
void Demodulator::fill_in_known(int index) {
    const bool is_spoilt = estimate_.short_training_spoilt && index < schedule_.first_reference;
    for (int tile = 0; tile < schedule_.tile_count(); ++tile) {
        for (int stream = 0; stream < schedule_.streams; ++stream) {
            Spectrum& sent = sent_[index][tile * schedule_.streams + stream];
            schedule_.write_sent(index, schedule_.tile(tile), stream, sent);
            if (is_spoilt) sent = {};
        }
    }
}

void Demodulator::look_for_imbalance() { read_all(SymbolReader::Source::kImage, receiver_images_); }

void Demodulator::move_window(int samples) {
    estimate_.window += samples;
    for (std::size_t index = 0; index < symbols_.size(); ++index) {
        if (schedule_.is_periodic(index)) continue;
        symbols_[index].window += samples;
        read(index, SymbolReader::Source::kSamples, received_);
    }
    if (fits_imbalance()) look_for_imbalance();
    if (!ramps_.empty()) read_all(SymbolReader::Source::kRamp, ramps_);
}

void Demodulator::replace(int index, int tile, int antenna, const Spectrum& values, const Reals& error) {
    const int place = tile * antennas() + antenna;
    received_[index][place] = values;
    replacement_errors_.resize(symbols_.size() * branches());
    Reals& kept = replacement_errors_[index * branches() + place];
    const float gain = fast_exp(-within(symbols_[index].log_gain, kLargestLogGain));
    for (int slot = 0; slot < kSlots; ++slot) kept[slot] = error[slot] * gain * gain;
}

// The two symbols of an STBC pair are decided together, so each has the mean of their errors. A carrier that
// a training symbol leaves out shows not even the noise.
Reals Demodulator::replacement_error(int index, int branch) const {
    Reals error{};
    if (!replacement_errors_.empty()) error = replacement_errors_[index * branches() + branch];
    if (schedule_.spacing(index) > 1) {
        const Reals& signs = tile_of_branch(branch).long_training.real;
        for (int slot = 0; slot < kSlots; ++slot) error[slot] = signs[slot] == 0 ? kErased : error[slot];
    }
    if (replacement_errors_.empty() || !schedule_.stbc || schedule_.is_known(index)) return error;
    const int partner = schedule_.index_of_data(schedule_.data_before(index) ^ 1);
    const Reals& other = replacement_errors_[partner * branches() + branch];
    for (int slot = 0; slot < kSlots; ++slot) error[slot] = (error[slot] + other[slot]) / 2;
    return error;
}

// A tile with its symbol's phase, tilt, gain, leaks and images taken out. `images` gets those, unless it is
// null.
Spectrum Demodulator::corrected(int index, int tile, int antenna, Images* images) const {
    return vectorised([&] {
        const Symbol& symbol = symbols_[index];
        const Tile& carriers = schedule_.tile(tile);
        const float gain = fast_exp(-within(symbol.log_gain, kLargestLogGain));
        const auto without_track = [&](const Spectra& spectra) {
            const Spectrum& values = spectra[index][tile * antennas() + antenna];
            return carriers.turned(values, -wrapped(symbol.phase), -symbol.tilt, gain);
        };
        Spectrum values = without_track(received_);
        if (!ramps_.empty()) {
            const Spectrum ramp = without_track(ramps_);
            const float per_carrier = tilt_slope();
            for (int slot = 0; slot < kSlots; ++slot) {
                const float slope = phase_.slope + per_carrier * carriers.carrier[slot];
                values.set(slot, values[slot] - ramp[slot] * Complex(0, slope));
            }
        }
        if (!fits_imbalance()) return values;

        Images found{without_track(receiver_images_), {}};
        const int opposite_tile = schedule_.tile_count() - 1 - tile;
        const Spectrum* opposite = sent_[index] + opposite_tile * schedule_.streams;
        for (int stream = 0; stream < schedule_.streams; ++stream) {
            const Spectrum& channel =
                branches_of(index)[tile * antennas() + antenna].channel[stream].response;
            add_transmitter_image(carriers, opposite[stream], channel, found.transmitter);
        }
        const Antenna& own = estimate_.antennas[antenna];
        for (int slot = 0; slot < kSlots; ++slot) {
            values.set(slot, values[slot] - own.receiver_image * found.receiver[slot] -
                                 own.transmitter_image * found.transmitter[slot]);
        }
        if (images) *images = found;
        return values;
    });
}

// ---- From carriers to soft bits

std::size_t Demodulator::air_offset(int group, int tile, int row) const {
    const std::size_t row_bits = schedule_.bits_per_carrier * schedule_.numerology->points_per_symbol();
    return (group * schedule_.streams + row) * row_bits + schedule_.tile(tile).first_point;
}

std::size_t Demodulator::air_size() const {
    const int all_groups = schedule_.data_symbols / group_size();
    return air_offset(all_groups, /*tile=*/0, /*row=*/0) + kSlots;
}

PerStream<Points> Demodulator::rows_of(int group, int tile, const float* prior) const {
    PerStream<Points> rows;
    rows.fill({schedule_.bits_per_carrier, schedule_.numerology->points_per_symbol(), nullptr});
    if (!prior) return rows;
    for (int row = 0; row < schedule_.streams; ++row) rows[row].prior = prior + air_offset(group, tile, row);
    return rows;
}

// The symbols of the group from `first` are weighed alike, or STBC's streams would not cancel.
Reals Demodulator::group_noise(int first, int branch) const {
    const int last = first + group_size() - 1;
    const float scale = larger(noise_scale(first, branch), noise_scale(last, branch));
    const Reals error = replacement_error(first, branch);
    Reals noise = estimate_.branches[branch].noise;
    for (int slot = 0; slot < kSlots; ++slot) noise[slot] = (noise[slot] + error[slot]) * scale;
    return noise;
}

// Each carrier is seen through the channel and phase that the other carriers and symbols give: its own pull
// on them is taken back. Otherwise a decision, or a prior, would confirm itself. `first` begins the group.
Projection Demodulator::project(int index, int first, int tile) const {
    constexpr float kLargestPull = 0.2f;  // On the phase, in radians.
    Projection sum;
    for (int antenna = 0; antenna < antennas(); ++antenna) {
        const int place = tile * antennas() + antenna;
        const Spectrum received = corrected(index, tile, antenna, /*images=*/nullptr);
        with_streams(schedule_.streams, [&](auto streams) {
            static const Spectrum kNoScore{};
            const Branch& branch = branches_of(index)[place];
            const float phase_variance = symbols_[first].phase_variance;

            // The errors of the channel and of the phase count as noise.
            Reals noise = group_noise(first, place);
            PerStream<Spectrum> channels;
            for (int stream = 0; stream < streams; ++stream) {
                const Channel& channel = branch.channel[stream];
                const Spectrum& scores =
                    scores_.empty() ? kNoScore : scores_[index][place * streams + stream];
                for (int slot = 0; slot < kSlots; ++slot) {
                    const Complex response = channel.response[slot];
                    const Complex score = scores[slot];
                    const float pull =
                        within(2 * phase_variance * (score * conj(response)).imag(), kLargestPull);
                    channels[stream].set(slot, response * Complex(1, -pull) - channel.variance[slot] * score);
                    noise[slot] += channel.variance[slot] + power(response) * phase_variance;
                }
            }
            Reals weight;
            for (int slot = 0; slot < kSlots; ++slot) weight[slot] = 1 / noise[slot];

            for (int stream = 0; stream < streams; ++stream) {
                if (antenna == 0) sum.streams[stream] = {};
                sum.streams[stream].add(received, channels[stream], weight);
            }
            if (streams == 1 || schedule_.stbc) return;
            if (antenna == 0) sum.coupling = {};
            sum.add_coupling(channels[0], channels[1], weight);
        });
    }
    return sum;
}

Projection Demodulator::observe(int group, int tile, const float* prior, Precision precision) const {
    const int first = first_of(group);
    Projection seen = project(first, first, tile);
    if (schedule_.stbc) {
        combine_stbc(seen, project(first + 1, first, tile));
    } else if (schedule_.streams > 1) {
        separate_streams(seen, rows_of(group, tile, prior), precision);
    }
    return seen;
}

void Demodulator::soft_bits(const float* prior, Precision precision, float* llr,
                            Constellation* constellation) const {
    std::optional<ErrorMeter> meter;
    if (constellation) {
        meter.emplace(*constellation);
        const std::size_t points =
            std::min(air_size() / schedule_.bits_per_carrier, Measurements::kMostPoints);
        constellation->measurements->first_points.reserve(2 * points);
    }
    for (int group = 0; group < groups(); ++group) {
        for (int tile = 0; tile < schedule_.tile_count(); ++tile) {
            const Tile& carriers = schedule_.tile(tile);
            const Projection seen = observe(group, tile, prior, precision);
            const PerStream<Points> rows = rows_of(group, tile, prior);
            for (int row = 0; row < schedule_.streams; ++row) {
                float* const row_llr = llr + air_offset(group, tile, row);
                demap_bits(seen.streams[row], rows[row], precision, carriers.data_count, row_llr);
                if (meter) meter->add(carriers, seen.streams[row], schedule_.bits_per_carrier);
            }
        }
        if (meter) meter->end_symbol();
    }
    std::fill(llr + air_offset(groups(), /*tile=*/0, /*row=*/0), llr + air_size(), 0.0f);
    if (meter) meter->finish();
}

// ---- What the track has shown

Estimate Demodulator::estimate() const {
    const Symbol& first = symbols_[schedule_.first_reference];
    const Symbol& last = symbols_[schedule_.first_reference + schedule_.references - 1];
    Estimate result = estimate_;
    result.cfo = cfo();
    vectorised([&] {
        const float phase = (first.phase + last.phase) / 2;
        const float gain = fast_exp(within(first.log_gain, kLargestLogGain));
        for (int place = 0; place < branches(); ++place) {
            for (int stream = 0; stream < schedule_.streams; ++stream) {
                Spectrum& response = result.branches[place].channel[stream].response;
                response = tile_of_branch(place).turned(response, phase, first.tilt, gain);
            }
        }
    });
    return result;
}

double Demodulator::cfo() const {
    return estimate_.cfo + phase_.slope / (kSymbolSamples * schedule_.rate_ratio());
}

// In radians a carrier in 4 us.
float Demodulator::tilt_slope() const {
    const Symbol& first = symbols_.front();
    const Symbol& last = symbols_.back();
    return (last.tilt - first.tilt) / larger(last.time - first.time, 1);
}

float Demodulator::clock_ppm() const { return 1e6f * tilt_slope() / schedule_.tilt_of_clock(); }

}  // namespace pacd::wlan
