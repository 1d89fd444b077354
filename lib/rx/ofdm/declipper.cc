// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/declipper.h"

#include <climits>

#include "rx/ofdm/noise.h"

namespace pacd::wlan {
namespace {

constexpr int kPassesInARound = 4;
// Clipped values come in runs, and the empty bins lie side by side, so the errors are not as random as the
// two sides assume. A message moves only this share of the way to its next value, or it would oscillate.
constexpr float kStep = 0.3f;
// A share that is divided by counts as no less than this.
constexpr float kLeastShare = 0.02f;

struct Moments {
    float mean;
    float variance;
};

// Those of a standard normal value that is known to exceed `limit`.
Moments beyond(double limit) {
    constexpr double kFarOut = 8;  // Past this the tail is nearly exponential.
    if (limit > kFarOut) return {float(limit + 1 / limit), float(1 / (limit * limit))};
    const double mean = std::sqrt(2 / M_PI) * std::exp(-limit * limit / 2) / std::erfc(limit / M_SQRT2);
    return {float(mean), float(1 - mean * (mean - limit))};
}

// Clipping shrinks the channel by the share of values that clipped (Bussgang), and adds to the noise.
Estimate before_clipping(Estimate estimate, const Schedule& schedule, const std::vector<Rails>& rails) {
    constexpr float kNoiseShare = 0.5f;  // A cautious guess, which the passes correct.
    for (int antenna = 0; antenna < estimate.antenna_count; ++antenna) {
        if (rails[antenna].clipped_share == 0) continue;
        const float growth = 1 / larger(1 - rails[antenna].clipped_share, kLeastShare);
        const float noise = kNoiseShare * estimate.noise_power(schedule, antenna);
        for (int tile = 0; tile < schedule.tile_count(); ++tile) {
            Branch& branch = estimate.branch(tile, antenna);
            branch.noise.fill(noise);
            for (Channel& channel : branch.channel)
                channel.response =
                    schedule.tile(tile).turned(channel.response, /*phase=*/0, /*tilt=*/0, growth);
        }
    }
    return estimate;
}

// Uplink users differ a little in their carrier offsets. Their tracks take that up.
void share_tuning(std::vector<Declipper::User>& users) {
    double cfo = 0;
    for (const Declipper::User& user : users) cfo += user.estimate.cfo / users.size();
    for (Declipper::User& user : users) user.estimate.cfo = cfo;
}

}  // namespace

Declipper::Declipper(const Band& samples, const std::vector<Rails>& rails, std::vector<User> users) {
    share_tuning(users);
    int symbols = INT_MAX;
    for (const auto& [schedule, estimate] : users) {
        editors_.emplace_back(samples, samples.widest_mhz, schedule,
                              before_clipping(estimate, schedule, rails));
        symbols = std::min(symbols, editors_.back().symbols());
    }
    for (std::size_t user = 1; user < editors_.size(); ++user) editors_[user].share_windows(editor());
    find_unread_bins();
    for (int index = 0; index < symbols; ++index) {
        for (int antenna = 0; antenna < editor().antennas(); ++antenna) {
            Window window = read_window(index, antenna, rails[antenna]);
            if (window.clipped.empty()) continue;
            window.from_samples = ask_samples(window, guess_carriers(window));
            hand_over(window);
            windows_.push_back(std::move(window));
        }
    }
}

void Declipper::find_unread_bins() {
    const int size = editor().size();
    std::vector<bool> is_read(size);
    for (const SymbolEditor& user : editors_) {
        for (const int carrier : user.demodulator().schedule().numerology->carriers)
            is_read[carrier & (size - 1)] = true;
    }
    const int data_symbol = editor().demodulator().schedule().index_of_data(0);
    for (int bin = 0; bin < size; ++bin) {
        if (editor().has_carrier(data_symbol, bin) && !is_read[bin]) unread_bins_.push_back(bin);
    }
}

void Declipper::improve(const std::vector<std::vector<float>>& air_priors) {
    for (int pass = 0; pass < kPassesInARound; ++pass) {
        for (std::size_t user = 0; user < editors_.size(); ++user)
            editors_[user].refine(air_priors[user].data());
        for (Window& window : windows_) {
            const Message next = ask_samples(window, ask_carriers(window));
            auto& [bins, variance] = window.from_samples;
            for (std::size_t bin = 0; bin < bins.size(); ++bin)
                bins[bin] += kStep * (next.bins[bin] - bins[bin]);
            variance += kStep * (next.variance - variance);
            hand_over(window);
        }
    }
}

Declipper::Window Declipper::read_window(int index, int antenna, const Rails& rails) const {
    const int size = editor().size(index);
    const std::int64_t first = editor().window_start(index);
    const Values tuning = editor().tuning(antenna, first, size);
    Values recorded(size);
    editor().stream().read_as_recorded(antenna, first, size, recorded.data());
    Window window{index, antenna, editor().tuned(antenna, first, size), {}, {}};
    for (int i = 0; i < size; ++i) {
        const Complex sides[] = {Complex(rails.side(0, recorded[i].real()), 0),
                                 Complex(0, rails.side(1, recorded[i].imag()))};
        for (const Complex side : sides) {
            if (side != 0.0f) window.clipped.push_back({i, side * tuning[i] / std::abs(tuning[i])});
        }
    }
    return window;
}

void Declipper::hand_over(const Window& window) {
    const std::vector<float> errors(window.samples.size(), window.from_samples.variance);
    for (SymbolEditor& user : editors_)
        user.replace(window.index, window.antenna, window.from_samples.bins, errors);
}

// ---- The carriers' side

// Before any decision, the carriers know only how strong they are.
Declipper::Message Declipper::guess_carriers(const Window& window) const {
    float energy = 0;
    for (const Complex value : window.samples) energy += power(value);
    const float shrinkage = larger(window.unclipped_share(), kLeastShare);
    const int size = window.samples.size();
    return {Values(size), energy / size * editor().size() / (shrinkage * shrinkage)};
}

// The unread bins may be empty or not. Whatever they hold beyond their error counts as noise.
std::vector<Misfit> Declipper::misfits_of(const Window& window) const {
    const auto& [bins, error] = window.from_samples;
    std::vector<Misfit> misfits = editor().misfits_of_silence(window.index, window.antenna, bins);
    const int spacing = editor().size() / bins.size();
    float unread_power = 0;
    for (const int bin : unread_bins_) unread_power += power(bins[bin / spacing]) / unread_bins_.size();
    for (const int bin : unread_bins_) {
        float& noise = misfits[bin / spacing].noise;
        noise = larger(noise, unread_power - error);
    }
    for (const SymbolEditor& user : editors_) user.put_own_misfits(window.index, window.antenna, misfits);
    return misfits;
}

Declipper::Message Declipper::ask_carriers(const Window& window) const {
    // Decisions in doubt count as explaining this share of what sure ones would, which limits the step.
    constexpr float kLeastSureness = 0.25f;
    const int size = window.samples.size();
    const auto& [bins, error] = window.from_samples;
    const std::vector<Misfit> misfits = misfits_of(window);
    Values corrections(size);
    float explained = 0;  // The share of the error's variance.
    float explained_if_sure = 0;
    for (int bin = 0; bin < size; ++bin) {
        const Misfit& misfit = misfits[bin];
        const float variance = error + misfit.noise;
        const float share = error / variance;  // The rest of the misfit is noise, which the samples hold too.
        corrections[bin] = share * misfit.value;
        explained += share * (1 - misfit.doubt / variance) / size;
        explained_if_sure += share / size;
    }
    explained = larger(explained, kLeastSureness * explained_if_sure);
    Message message{bins, error * (1 - explained) / explained};
    for (int bin = 0; bin < size; ++bin) message.bins[bin] -= corrections[bin] / explained;
    return message;
}

// ---- The samples' side

// It is negative if that value of `from` lies beyond the rail.
float Declipper::Window::distance_to_rail(const ClippedValue& value, const Values& from) const {
    return ((samples[value.sample] - from[value.sample]) * conj(value.outwards)).real();
}

// The variance of a sample's error, as the values that did not clip show it.
float Declipper::Window::unclipped_miss(const Values& expected) const {
    float energy = 0;
    for (std::size_t i = 0; i < samples.size(); ++i) energy += power(samples[i] - expected[i]);
    for (const ClippedValue& value : clipped) energy -= power(distance_to_rail(value, expected));
    return energy / samples.size() / larger(unclipped_share(), kLeastShare);
}

Declipper::Message Declipper::ask_samples(const Window& window, const Message& from_carriers) const {
    constexpr float kCaution = 1.25f;  // The carriers miss a clipped value by more than the others.
    constexpr float kLeastVariance = 1e-3f * kLeastNoise;
    const int size = window.samples.size();
    const Values expected = editor().to_window(from_carriers.bins);
    const float variance =
        larger(from_carriers.variance, kCaution * editor().size() * window.unclipped_miss(expected));
    const float deviation = std::sqrt((variance + kLeastVariance) / (2 * editor().size()));  // Of I or Q.

    Values values = window.samples;
    float unexplained = 0;  // The share of the variance.
    for (const ClippedValue& value : window.clipped) {
        const float rail = window.distance_to_rail(value, expected) / deviation;
        const Moments moments = beyond(rail);
        values[value.sample] += value.outwards * ((moments.mean - rail) * deviation);
        unexplained += moments.variance / (2 * size);
    }
    const float explained = larger(1 - unexplained, kLeastShare);
    for (int i = 0; i < size; ++i) values[i] = expected[i] + (values[i] - expected[i]) / explained;
    return {editor().to_bins(values), variance * unexplained / explained + kLeastVariance};
}

}  // namespace pacd::wlan
