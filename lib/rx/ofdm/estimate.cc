// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/estimate.h"

#include <algorithm>

#include "rx/ofdm/joint_smoothing.h"

namespace pacd::wlan {
namespace {

// Only a model can fill in the data carriers that were not measured.
Smoothing smoothing_for(const Schedule& schedule, const Tile& tile, const Reals& weight) {
    const auto data_end = weight.begin() + tile.data_count;
    const bool has_gaps = std::find(weight.begin(), data_end, 0.0f) != data_end;
    if (has_gaps) return Smoothing::kAlways;
    if (schedule.beamformed) return Smoothing::kIfLikelier;
    return schedule.has_own_training ? Smoothing::kIfItFits : Smoothing::kAlways;
}

// Shared pilots tell nothing of one stream alone.
Reals own_weight(const Schedule& schedule, const Tile& tile, Reals weight) {
    if (schedule.shares_pilots()) std::fill(weight.begin() + tile.data_count, weight.end(), 0.0f);
    return weight;
}

// Shared pilots show only the sum of the two channels, which stream 0 then stands for. The data carriers
// around each pilot give the prior of that sum.
void estimate_sum_on_pilots(const Tile& tile, const Spectrum& measured, const Reals& weight, Branch& branch) {
    auto& [first, second] = branch.channel;
    for (int slot = tile.data_count; slot < tile.count; ++slot) {
        const Complex prior = first.response[slot] + second.response[slot];
        const float prior_variance = first.variance[slot] + second.variance[slot];
        first.variance[slot] = prior_variance / (1 + prior_variance * weight[slot]);
        first.response.set(slot, prior + first.variance[slot] * weight[slot] * (measured[slot] - prior));
        second.variance[slot] = 0;  // Its response stays, for the report.
    }
}

}  // namespace

bool Estimate::has_image() const {
    return std::any_of(antennas.begin(), antennas.begin() + antenna_count, [](const Antenna& each) {
        return each.receiver_image != 0.0f || each.transmitter_image != 0.0f;
    });
}

bool Estimate::has_long_channel() const {
    return std::any_of(branches.begin(), branches.end(),
                       [](const Branch& each) { return each.channel[0].is_long(); });
}

float Estimate::noise_power(const Schedule& schedule, int antenna) const {
    float sum = 0;
    for (int tile = 0; tile < schedule.tile_count(); ++tile)
        sum += schedule.tile(tile).mean(branch(tile, antenna).noise);
    return sum / schedule.tile_count();
}

float Estimate::signal_power(const Schedule& schedule, int antenna) const {
    float sum = 0;
    for (int tile = 0; tile < schedule.tile_count(); ++tile) {
        for (int stream = 0; stream < schedule.streams; ++stream)
            sum += schedule.tile(tile).mean_power(branch(tile, antenna).channel[stream].response);
    }
    return sum / schedule.tile_count();
}

float Estimate::snr(const Schedule& schedule) const {
    float sum = snr(schedule, 0);
    if (antenna_count > 1) sum += snr(schedule, 1);
    return sum;
}

float Estimate::error_share(const Schedule& schedule) const {
    float sum = 0;
    for (std::size_t place = 0; place < branches.size(); ++place) {
        const Tile& tile = schedule.tile(place / antenna_count);
        const auto& [channels, noise] = branches[place];
        for (const Channel& channel : channels) sum += tile.mean(channel.variance) / tile.mean(noise);
    }
    return sum / branches.size();
}

int Estimate::better_antenna(const Schedule& schedule) const {
    if (antenna_count == 1) return 0;
    return snr(schedule, 1) > snr(schedule, 0) ? 1 : 0;
}

Spectrum own_response(const Schedule& schedule, const Tile& tile, const Branch& branch, int stream) {
    Spectrum response = branch.channel[stream].response;
    if (stream != 0 || !schedule.shares_pilots()) return response;
    for (int slot = tile.data_count; slot < tile.count; ++slot)
        response.set(slot, response[slot] - branch.channel[1].response[slot]);
    return response;
}

void smooth_branch(const Schedule& schedule, const Tile& tile, const MeasuredBranch& measured, Branch& branch,
                   float ample_snr) {
    for (int stream = 0; stream < schedule.streams; ++stream) {
        const Reals weight = own_weight(schedule, tile, measured.weight[stream]);
        Channel& channel = branch.channel[stream];
        const Smoothing smoothing = smoothing_for(schedule, tile, weight);
        channel =
            smooth_channel(tile, measured.response[stream], weight, channel.model, smoothing, ample_snr);
    }
    if (schedule.shares_pilots())
        estimate_sum_on_pilots(tile, measured.response[0], measured.weight[0], branch);
}

void smooth_across_tiles(const Schedule& schedule, const std::vector<MeasuredBranch>& measured,
                         Branches& branches) {
    const int antennas = branches.size() / schedule.tile_count();
    const int run = std::min(schedule.carrier_density(), schedule.tile_count());
    const auto smooth_run = [&](int first, int antenna, int stream) {
        std::vector<SmoothedTile> tiles;
        for (int number = first; number < first + run; ++number) {
            const Tile& tile = schedule.tile(number);
            const int place = number * antennas + antenna;
            Channel& channel = branches[place].channel[stream];
            channel.response = own_response(schedule, tile, branches[place], stream);
            const Reals weight = own_weight(schedule, tile, measured[place].weight[stream]);
            tiles.push_back({&tile, &measured[place].response[stream], weight, &channel});
        }
        smooth_jointly(tiles);
    };
    for (int first = 0; first < schedule.tile_count(); first += run) {
        for (int antenna = 0; antenna < antennas; ++antenna) {
            for (int stream = 0; stream < schedule.streams; ++stream) smooth_run(first, antenna, stream);
        }
    }
    if (!schedule.shares_pilots()) return;
    for (std::size_t place = 0; place < branches.size(); ++place) {
        const auto& [response, weight] = measured[place];
        estimate_sum_on_pilots(schedule.tile(place / antennas), response[0], weight[0], branches[place]);
    }
}

// Each training symbol has its own factors on the streams, and they are orthogonal.
void train_branch(const Schedule& schedule, const Tile& tile, const Spectrum* received, int stride,
                  Branch& branch) {
    MeasuredBranch measured{};
    vectorised([&] {
        for (int stream = 0; stream < schedule.streams; ++stream) {
            Spectrum sum{};
            Reals energy{};
            for (int index = 0; index < schedule.known_symbols; ++index) {
                Spectrum sent;
                schedule.write_sent(index, tile, stream, sent);
                for (int slot = 0; slot < kSlots; ++slot) {
                    sum.set(slot, sum[slot] + received[index * stride][slot] * conj(sent[slot]));
                    energy[slot] += power(sent[slot]);
                }
            }
            for (int slot = 0; slot < kSlots; ++slot) {
                measured.response[stream].set(slot, sum[slot] * (1 / (energy[slot] + 1e-30f)));
                measured.weight[stream][slot] = energy[slot] / branch.noise[slot];
            }
        }
    });
    // This is about 10 dB more than the constellation needs.
    const float ample_snr = 8 * schedule.known_symbols * (1 << schedule.bits_per_carrier);
    smooth_branch(schedule, tile, measured, branch, ample_snr);
}

}  // namespace pacd::wlan
