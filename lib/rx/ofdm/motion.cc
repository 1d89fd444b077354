// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/motion.h"

#include <algorithm>
#include <cmath>

#include "rx/filters.h"
#include "rx/ofdm/pilots.h"
#include "rx/ofdm/sums.h"

namespace pacd::wlan {
namespace {

// The variance that the phase is taken to gain in a symbol, on the way forwards. It is that of a poor
// oscillator, or the paths would take up the phase noise.
constexpr float kPhaseWander = 4e-3f;
constexpr float kFirstPhaseSlope = 0.05f;  // A standard deviation, in radians a symbol.
constexpr float kLargestPhaseCorrection = 1;

// The tilt that the paths gain together is put down to the sample clock, this share of it in each step.
constexpr float kClockGain = 0.01f;
constexpr float kLargestClockError = 100e-6f;

// A Newton step that took points for more doubtful than this would overshoot on the clear carriers.
constexpr float kLeastEfficiency = 0.4f;

float efficiency_of(const Sensitivity& at, float lost) {
    return larger(efficiency(2 * lost / at.information), kLeastEfficiency);
}

// The estimate with less gain, if the burst grows. Otherwise its peaks would be taken for impulses.
Estimate with_headroom(const SampleStore& samples, const Schedule& schedule, Estimate estimate) {
    constexpr int kSymbolsApart = 8;
    constexpr float kLeastFactor = 0.03f;
    const int symbols = schedule.symbols();
    for (int antenna = 0; antenna < estimate.antenna_count; ++antenna) {
        const auto level_at = [&](int index) {
            Complex body[kLargestFftSize];
            samples.read(antenna, estimate.start + schedule.body(index), schedule.period(index), body);
            return level_of(body, schedule.period(index));
        };
        const double first_level = level_at(schedule.first_reference);
        double loudest = first_level;
        for (int index = symbols - 1; index > schedule.first_reference; index -= kSymbolsApart)
            loudest = std::max(loudest, level_at(index));
        const float factor = larger(first_level / (loudest + 1e-40), kLeastFactor);

        estimate.antennas[antenna].gain *= factor;
        for (int tile = 0; tile < schedule.tile_count(); ++tile) {
            Branch& branch = estimate.branch(tile, antenna);
            for (float& noise : branch.noise) noise *= factor * factor;
            for (Channel& channel : branch.channel) {
                channel.response = schedule.tile(tile).turned(channel.response, 0, 0, factor);
                for (float& variance : channel.variance) variance *= factor * factor;
            }
        }
    }
    return estimate;
}

}  // namespace

MotionTracker::MotionTracker(const SampleStore& samples, const Schedule& schedule, const Estimate& first)
    : demodulator_(samples, schedule, with_headroom(samples, schedule, first), Demodulator::Tracking::kNone) {
    demodulator_.look_for_imbalance();
}

bool MotionTracker::signal_lasts() const {
    constexpr int kLastSymbols = 4;
    constexpr float kMoreThanNoise = 1.6f;  // The training field gives the noise only roughly.
    const int end = demodulator_.symbols_.size();
    const int first = std::max(end - kLastSymbols, 0);
    float over_noise = 0;
    for (int index = first; index < end; ++index) {
        for (int branch = 0; branch < demodulator_.branches(); ++branch) {
            const Tile& tile = demodulator_.tile_of_branch(branch);
            const float noise = tile.mean(demodulator_.estimate_.branches[branch].noise);
            over_noise += tile.mean_power(demodulator_.received_[index][branch]) / noise;
        }
    }
    return over_noise > kMoreThanNoise * (end - first) * demodulator_.branches();
}

void MotionTracker::improve(const float* prior) {
    start();
    Sums sums(demodulator_);
    follow(prior, sums);
    smooth(sums);
    improve_noise(sums);
    demodulator_.improve_images(sums);
}

void MotionTracker::measure_noise() {
    Sums sums(demodulator_);
    demodulator_.add_symbols(0, demodulator_.symbols_.size(), /*prior=*/nullptr, sums);
    improve_noise(sums);
}

// The short training field has too few carriers to tell the paths apart, so it is left out.
int MotionTracker::first_scored_symbol(int step) const {
    return std::max(channel().first_symbol(step), schedule().first_reference);
}

// ---- The pass forwards

// Of an earlier pass, only the noise, the images, the sample clock and the Doppler spread are kept.
void MotionTracker::start() {
    std::vector<Symbol>& symbols = demodulator_.symbols_;
    demodulator_.moving_.emplace(demodulator_.estimate_, schedule().known_symbols, symbols.size());
    std::fill(demodulator_.noise_scales_.begin(), demodulator_.noise_scales_.end(), 1);
    changes_.assign(symbols.size(), {});
    for (Symbol& symbol : symbols) {
        symbol.log_gain = 0;
        symbol.phase_variance = 0;
    }
    if (paths_.empty()) make_path_trackers();
    for (PathTracker& each : paths_) each.start();
}

void MotionTracker::make_path_trackers() {
    const float doppler = rough_doppler(demodulator_);
    std::vector<float> times;
    for (int step = 0; step < channel().steps(); ++step) {
        const Symbol& first = demodulator_.symbols_[first_scored_symbol(step)];
        const Symbol& last = demodulator_.symbols_[channel().end_symbol(step) - 1];
        times.push_back((first.time + last.time) / 2);
    }
    for (int branch = 0; branch < demodulator_.branches(); ++branch) {
        const Tile& tile = demodulator_.tile_of_branch(branch);
        for (int stream = 0; stream < schedule().streams; ++stream)
            paths_.emplace_back(tile, own_response(schedule(), tile, channel()[0][branch], stream), times,
                                doppler);
    }
}

void MotionTracker::follow(const float* prior, Sums& sums) {
    Trend phase{0, 0, 1, 0, kFirstPhaseSlope * kFirstPhaseSlope};
    const float largest_tilt_slope = kLargestClockError * schedule().tilt_of_clock();
    for (int step = 0; step < channel().steps(); ++step) {
        if (step > 0) {
            for (int branch = 0; branch < demodulator_.branches(); ++branch) write_channels(step, branch);
            tilt_slope_ = within(tilt_slope_ + kClockGain * common_tilt(step), largest_tilt_slope);
        }
        const int first = first_scored_symbol(step);
        const int end = channel().end_symbol(step);
        for (int index = first; index < end; ++index) predict_track(index, phase);

        demodulator_.add_symbols(channel().first_symbol(step), end, prior, sums);

        const float turn = correct_phase(step, sums, phase);
        for (int index = first; index < end; ++index) changes_[index].phase = turn;
        for (int branch = 0; branch < demodulator_.branches(); ++branch) {
            for (int stream = 0; stream < schedule().streams; ++stream)
                paths(branch, stream).follow(score(step, branch, stream, sums));
        }
    }
}

// Sets a symbol's tilt, its window, and its phase as far as the pilots show it.
void MotionTracker::predict_track(int index, Trend& phase) {
    Symbol& symbol = demodulator_.symbols_[index];
    symbol.tilt = 0;
    if (index > schedule().first_reference) {
        const Symbol& previous = demodulator_.symbols_[index - 1];
        const float interval = symbol.time - previous.time;
        phase.predict(interval, kPhaseWander);
        symbol.tilt = previous.tilt + interval * tilt_slope_;
    }

    const int delay = nearest(schedule().fft_factor() * -symbol.tilt / kRadiansPerSample);
    const int old_window = symbol.window;
    demodulator_.reader_.locate(index, demodulator_.estimate_.window + delay, symbol);
    if (symbol.window != old_window) {
        demodulator_.read(index, SymbolReader::Source::kSamples, demodulator_.received_);
        if (demodulator_.fits_imbalance())
            demodulator_.read(index, SymbolReader::Source::kImage, demodulator_.receiver_images_);
    }

    const Complex correlation = Pilots(demodulator_, index).correlation;
    const float miss = fast_arg(correlation * phasor(-wrapped(phase.value)));
    phase.update(phase.value + miss, 2 * std::sqrt(power(correlation)));
    symbol.phase = phase.value;
}

// Takes in what all the carriers of a step say of the phase, and returns the change.
float MotionTracker::correct_phase(int step, const Sums& sums, Trend& phase) const {
    float gradient = 0;
    float information = 0;
    for (int index = first_scored_symbol(step); index < channel().end_symbol(step); ++index) {
        const Sensitivity at = sums.symbols[index].sensitivity.total();
        gradient += at.gradient.imag();
        information += at.information * efficiency_of(at, sums.symbols[index].lost);
    }
    const double predicted = phase.value;
    phase.update(predicted + within(gradient / information, kLargestPhaseCorrection), information);
    return phase.value - predicted;
}

// The tilt, in radians a carrier, that all paths have gained together since the step before.
float MotionTracker::common_tilt(int step) const {
    return vectorised([&] {
        SensitivitySum sum;
        for (int branch = 0; branch < demodulator_.branches(); ++branch) {
            const Branch& earlier = channel()[step - 1][branch];
            const Branch& later = channel()[step][branch];
            for (int stream = 0; stream < schedule().streams; ++stream) {
                Spectrum pull;
                Reals snr;
                for (int slot = 0; slot < kSlots; ++slot) {
                    const Complex before = earlier.channel[stream].response[slot];
                    const Complex change = later.channel[stream].response[slot] - before;
                    pull.set(slot, change * conj(before) * (1 / earlier.noise[slot]));
                    snr[slot] = power(before) / earlier.noise[slot];
                }
                sum.add(demodulator_.tile_of_branch(branch), pull, snr);
            }
        }
        const Sensitivity total = sum.total();
        return total.moment.imag() / (total.information * total.spread);
    });
}

// ---- The smoother

// `improve_phase` fits a straight line to the tilt. That of the pass forwards is not one, so it is set aside.
void MotionTracker::smooth(const Sums& sums) {
    std::vector<Symbol>& symbols = demodulator_.symbols_;
    const std::vector<Symbol> before = symbols;
    for (Symbol& symbol : symbols) symbol.tilt = 0;
    demodulator_.improve_phase(sums);
    for (std::size_t index = 0; index < symbols.size(); ++index) {
        Symbol& now = symbols[index];
        changes_[index] = {now.phase - before[index].phase, now.tilt, now.log_gain - before[index].log_gain};
        now.tilt += before[index].tilt;
    }

    std::vector<ChannelScore> scores(channel().steps());
    for (int branch = 0; branch < demodulator_.branches(); ++branch) {
        for (int stream = 0; stream < schedule().streams; ++stream) {
            for (int step = 0; step < channel().steps(); ++step)
                scores[step] = score(step, branch, stream, sums);
            paths(branch, stream).smooth(scores);
        }
        for (int step = 0; step < channel().steps(); ++step) write_channels(step, branch);
    }
}

void MotionTracker::improve_noise(const Sums& sums) {
    demodulator_.improve_noise(sums);
    for (int step = 0; step < channel().steps(); ++step) {
        for (int branch = 0; branch < demodulator_.branches(); ++branch)
            channel()[step][branch].noise = demodulator_.estimate_.branches[branch].noise;
    }
}

// ---- Between the demodulator and the paths

// What the change in the symbols' track explains is left out of their scores. Shared pilots are scored on
// stream 0 alone, but they tell as much of stream 1.
ChannelScore MotionTracker::score(int step, int branch, int stream, const Sums& sums) const {
    return vectorised([&] {
        const int streams = schedule().streams;
        const Tile& tile = demodulator_.tile_of_branch(branch);
        const Branch& used = channel()[step][branch];
        Reals weight;
        for (int slot = 0; slot < kSlots; ++slot) weight[slot] = 1 / used.noise[slot];

        ChannelScore sum{};
        for (int index = first_scored_symbol(step); index < channel().end_symbol(step); ++index) {
            const auto& [sensitivity, lost] = sums.symbols[index];
            const float share =
                efficiency_of(sensitivity.total(), lost) / demodulator_.noise_scale(index, branch);
            const auto add = [&](int scored, int first_slot) {
                const auto [turn, tilt, gain] = changes_[index];
                const Spectrum& scores = demodulator_.scores_[index][branch * streams + scored];
                const Spectrum& sent =
                    demodulator_.sent_[index][branch / demodulator_.antennas() * streams + scored];
                for (int slot = first_slot; slot < kSlots; ++slot) {
                    const Complex change =
                        used.channel[scored].response[slot] * Complex(gain, turn + tilt * tile.carrier[slot]);
                    const Complex explained = change * (share * weight[slot] * power(sent[slot]));
                    sum.gradient.set(slot, sum.gradient[slot] + scores[slot] - explained);
                }
            };
            add(stream, /*first_slot=*/0);
            if (stream > 0 && schedule().shares_pilots()) add(/*scored=*/0, tile.data_count);
            sum.information += share * tile.mean(weight) / schedule().spacing(index);
        }
        return sum;
    });
}

void MotionTracker::write_channels(int step, int branch) {
    const Tile& tile = demodulator_.tile_of_branch(branch);
    auto& channels = channel()[step][branch].channel;
    for (int stream = 0; stream < schedule().streams; ++stream) {
        channels[stream].response = paths(branch, stream).response(step);
        const float variance = paths(branch, stream).variance(step);
        for (int slot = 0; slot < kSlots; ++slot)
            channels[stream].variance[slot] = variance * tile.used[slot];
    }
    if (!schedule().shares_pilots()) return;
    for (int slot = tile.data_count; slot < tile.count; ++slot)
        channels[0].response.set(slot, channels[0].response[slot] + channels[1].response[slot]);
}

}  // namespace pacd::wlan
