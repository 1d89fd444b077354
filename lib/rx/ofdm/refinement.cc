// SPDX-License-Identifier: GPL-3.0-or-later
// Demodulator::refine: soft decisions on every symbol, then better estimates from them.
#include <algorithm>
#include <cmath>

#include "rx/ofdm/noise.h"
#include "rx/ofdm/sums.h"

namespace pacd::wlan {
namespace {

// Chance takes the noise of one tile's carriers this far above the mean about once in 3,000.
constexpr float kSpoiltSymbol = 1.55f;
// However doubtful its points, a symbol's pilots tell this share of what a known one would about the images.
constexpr float kLeastImageEfficiency = 0.08f;

// One tile of one symbol, by the estimate as it stands. The pointers are to a value for each antenna.
Projection project_plainly(const Spectrum* received, const Branch* branches, const Reals* noise, int antennas,
                           int streams) {
    Projection sum;
    for (int stream = 0; stream < streams; ++stream) sum.streams[stream] = {};
    if (streams > 1) sum.coupling = {};
    for (int antenna = 0; antenna < antennas; ++antenna) {
        const auto& channel = branches[antenna].channel;
        Reals weight;
        for (int slot = 0; slot < kSlots; ++slot) weight[slot] = 1 / noise[antenna][slot];
        for (int stream = 0; stream < streams; ++stream)
            sum.streams[stream].add(received[antenna], channel[stream].response, weight);
        if (streams > 1) sum.add_coupling(channel[0].response, channel[1].response, weight);
    }
    return sum;
}

// Puts a belief's means on the data carriers of `sent`, and gives the variance of every carrier. A null
// belief stands for a known symbol.
void adopt(const Belief* belief, const Tile& tile, int streams, Spectrum* sent, PerStream<Reals>& variance) {
    for (int stream = 0; stream < streams; ++stream) {
        variance[stream].fill(0);
        if (!belief) continue;
#pragma GCC ivdep
        for (int slot = 0; slot < kSlots; ++slot) {
            const float is_data = tile.is_data[slot];
            sent[stream].set(slot, is_data * belief->mean[stream][slot] + (1 - is_data) * sent[stream][slot]);
            variance[stream][slot] = is_data * belief->variance[stream][slot];
        }
    }
}

// However doubtful the points, their power shows the channel's size. With a lower `efficiency` than this, a
// step on that size would overshoot, and further each time.
float least_efficiency(float snr) { return 2 * snr / ((1 + snr) * (1 + snr)); }

// What the streams are believed to have sent on one tile of one symbol.
struct Sent {
    int streams;
    const Spectrum* mean;
    const PerStream<Reals>& variance;
    const Spectrum* covariance;  // Of the first stream with the second, on the data carriers. It may be null.
};

// How the error in what an antenna is expected to receive goes with the error in one stream's mean.
void find_covariance(const Sent& sent, int stream, const Branch& branch, const Tile& tile,
                     Spectrum& covariance) {
    const Spectrum& response = branch.channel[stream].response;
    for (int slot = 0; slot < kSlots; ++slot)
        covariance.set(slot, response[slot] * sent.variance[stream][slot]);
    if (!sent.covariance) return;
    const Spectrum& other_response = branch.channel[1 - stream].response;
    const int conjugating_sign = 2 * stream - 1;
    for (int slot = 0; slot < kSlots; ++slot) {
        const Complex between(sent.covariance->real[slot], conjugating_sign * sent.covariance->imag[slot]);
        covariance.set(slot, covariance[slot] + other_response[slot] * between * tile.is_data[slot]);
    }
}

// Neither the points nor the channel are sure, so the residual hides some of the noise. This adds that to
// `noise`, and the points' part of it to `expected_variance`. It also gives each stream's `covariance`.
void add_uncertainty(const Sent& sent, const Branch& branch, const Tile& tile,
                     PerStream<Spectrum>& covariance, Reals& expected_variance, Reals& noise) {
    for (int stream = 0; stream < sent.streams; ++stream) {
        find_covariance(sent, stream, branch, tile, covariance[stream]);
        const Channel& channel = branch.channel[stream];
        for (int slot = 0; slot < kSlots; ++slot) {
            expected_variance[slot] += (covariance[stream][slot] * conj(channel.response[slot])).real();
            noise[slot] +=
                channel.variance[slot] * (power(sent.mean[stream][slot]) + sent.variance[stream][slot]);
        }
    }
    for (int slot = 0; slot < kSlots; ++slot) {
        expected_variance[slot] = larger(expected_variance[slot], 0);
        noise[slot] += expected_variance[slot];
    }
}

// `expected_power` is that of the residual, with the uncertainty added.
TileResidual residual_of(const Spectrum& value, const Reals& doubt, const Reals& expected_power,
                         Reals noise) {
    for (int slot = 0; slot < kSlots; ++slot) {
        const float channel_error = expected_power[slot] - power(value[slot]) - doubt[slot];
        noise[slot] += larger(channel_error, 0);
    }
    return {value, doubt, noise};
}

}  // namespace

// One tile of one symbol at each antenna, as `corrected` gives it.
struct Demodulator::CorrectedTile {
    CorrectedTile(const Demodulator& demodulator, int index, int tile) : index(index), tile(tile) {
        for (int antenna = 0; antenna < demodulator.antennas(); ++antenna)
            received[antenna] = demodulator.corrected(index, tile, antenna, &images[antenna]);
    }

    const int index;
    const int tile;
    PerAntenna<Spectrum> received;
    PerAntenna<Images> images;
};

void Demodulator::refine(const float* prior, std::vector<TileResidual>* residuals) {
    Sums sums(*this);
    sums.residuals = residuals;
    if (residuals) residuals->resize(symbols_.size() * branches());
    std::vector<simd::WorkingVector<BranchSums>> of_blocks;
    for (int block = 0; block < blocks(); ++block) {
        add_symbols(schedule_.block_start(block), block_end(block), prior, sums);
        if (block + 1 < blocks()) of_blocks.push_back(sums.end_block());
    }

    improve_phase(sums);
    improve_noise(sums);
    of_blocks.push_back(std::move(sums.branches));
    doubt_ = 0;
    for (int block = 0; block < blocks(); ++block) improve_channel(block, of_blocks[block]);
    improve_images(sums);
}

void Demodulator::refine_on_pilots() {
    const std::vector<Reals> errors = replacement_errors_;
    replacement_errors_.resize(symbols_.size() * branches());
    for (int number = 0; number < data_symbols(); ++number) {
        const int index = schedule_.index_of_data(number);
        for (int place = 0; place < branches(); ++place) {
            Reals& error = replacement_errors_[index * branches() + place];
            std::fill_n(error.begin(), tile_of_branch(place).data_count, kErased);
        }
    }
    refine();
    replacement_errors_ = errors;
}

// ---- The pass

// The range must not part the symbols of a group.
void Demodulator::add_symbols(int first, int end, const float* prior, Sums& sums) {
    scores_.resize(symbols_.size());
    for (int index = first; index < end;) {
        const bool is_known = schedule_.is_known(index);
        for (int tile = 0; tile < schedule_.tile_count(); ++tile) {
            if (is_known) {
                add_to_sums(CorrectedTile(*this, index, tile), /*belief=*/nullptr, sums);
            } else {
                take_decisions(schedule_.data_before(index) / group_size(), tile, prior, sums);
            }
        }
        index += is_known ? 1 : group_size();
    }
}

void Demodulator::take_decisions(int group, int tile, const float* prior, Sums& sums) {
    const int first = first_of(group);
    const int first_branch = tile * antennas();
    PerAntenna<Reals> noise;
    for (int antenna = 0; antenna < antennas(); ++antenna)
        noise[antenna] = group_noise(first, first_branch + antenna);
    const auto projection_of = [&](const CorrectedTile& symbol) {
        return vectorised([&] {
            return project_plainly(symbol.received.data(), &branches_of(first)[first_branch], noise.data(),
                                   antennas(), schedule_.streams);
        });
    };

    const PerStream<Points> rows = rows_of(group, tile, prior);
    const CorrectedTile symbol(*this, first, tile);
    Projection seen = projection_of(symbol);
    if (!schedule_.stbc) {
        const Belief belief =
            schedule_.streams > 1 ? joint_belief(seen, rows) : separate_beliefs(seen, rows, 1);
        add_to_sums(symbol, &belief, sums);
        return;
    }
    const CorrectedTile second_symbol(*this, first + 1, tile);
    combine_stbc(seen, projection_of(second_symbol));
    const Belief points = separate_beliefs(seen, rows, 2);
    const Belief first_sent = sent_by_stbc(points, 0);
    add_to_sums(symbol, &first_sent, sums);
    const Belief second_sent = sent_by_stbc(points, 1);
    add_to_sums(second_symbol, &second_sent, sums);
}

// `belief` is about the tile's data carriers, and null if they are known.
void Demodulator::add_to_sums(const CorrectedTile& symbol, const Belief* belief, Sums& sums) {
    const int index = symbol.index;
    with_streams(schedule_.streams, [&](auto streams) {
        const Tile& carriers = schedule_.tile(symbol.tile);
        Spectrum* const sent = sent_[index] + symbol.tile * streams;
        PerStream<Reals> variance;
        adopt(belief, carriers, streams, sent, variance);
        const Spectrum* const covariance_between = streams > 1 && belief ? &belief->covariance : nullptr;
        const Sent believed{streams, sent, variance, covariance_between};

        // These two are sums over the antennas.
        Reals all_doubt{};
        Reals all_snr{};
        for (int antenna = 0; antenna < antennas(); ++antenna) {
            const int place = symbol.tile * antennas() + antenna;
            const Branch& branch = branches_of(index)[place];
            BranchSums& totals = sums.branches[place];

            // The posterior mean of the noise's power on each carrier.
            const Spectrum expected = branch.response_to(sent, streams);
            Spectrum residual;
            Reals noise;
            for (int slot = 0; slot < kSlots; ++slot) {
                residual.set(slot, symbol.received[antenna][slot] - expected[slot]);
                noise[slot] = power(residual[slot]);
            }
            PerStream<Spectrum> covariance;
            Reals expected_variance{};
            add_uncertainty(believed, branch, carriers, covariance, expected_variance, noise);

            if (sums.residuals) {
                TileResidual& kept = (*sums.residuals)[index * branches() + place];
                kept = residual_of(residual, expected_variance, noise, branch.noise);
            }

            // A symbol that clipping, an impulse or another burst has spoilt counts for less.
            const Reals error = replacement_error(index, place);
            Reals weight;
            for (int slot = 0; slot < kSlots; ++slot)
                weight[slot] = carriers.used[slot] / (branch.noise[slot] + error[slot]);
            const float excess_noise =
                slot_sum([&](int slot) { return noise[slot] * weight[slot]; }) / carriers.count;
            float& scale = noise_scale(index, place);
            const float doubt_share = 1 / (scale * group_size());
            scale = excess_noise > kSpoiltSymbol ? excess_noise : 1;
            const float trust = 1 / scale;

            Reals doubt;
            Reals snr;
            for (int slot = 0; slot < kSlots; ++slot) {
                doubt[slot] = expected_variance[slot] * weight[slot] * doubt_share;
                // Of a replaced value's residual, only this share is noise.
                const float share = 1 - error[slot] * weight[slot];
                totals.noise[slot] += share * (share * noise[slot] * trust + error[slot]);
                weight[slot] *= trust;
                snr[slot] = (power(expected[slot]) + expected_variance[slot]) * weight[slot];
                all_snr[slot] += snr[slot];
                all_doubt[slot] += doubt[slot];
            }

            // Each carrier's score and information, for the channel and for the symbol's track.
            Spectrum pull{};
            for (int stream = 0; stream < streams; ++stream) {
                BranchSums::OfStream& total = totals.streams[stream];
                Reals& information = belief ? total.information : total.known_information;
                Spectrum& scores = scores_[index][place * streams + stream];
#pragma GCC ivdep
                for (int slot = 0; slot < kSlots; ++slot) {
                    const Complex correlation = residual[slot] * conj(sent[stream][slot]);
                    const Complex score = (correlation - covariance[stream][slot]) * weight[slot];
                    const float if_known =
                        (power(sent[stream][slot]) + variance[stream][slot]) * weight[slot];
                    scores.set(slot, score);
                    total.score.set(slot, total.score[slot] + score);
                    information[slot] += if_known;
                    total.scatter[slot] += power(score);
                    total.lost[slot] += if_known * doubt[slot];
                    pull.set(slot, pull[slot] + score * conj(branch.channel[stream].response[slot]));
                }
            }
            sums.symbols[index].sensitivity.add(carriers, pull, snr);

            if (!fits_imbalance()) continue;
            const float mean_doubt = slot_sum([&](int slot) { return snr[slot] * doubt[slot]; }) /
                                     (slot_sum([&](int slot) { return snr[slot]; }) + 1e-9f);
            const float share = larger(efficiency(mean_doubt), kLeastImageEfficiency);
            sums.imbalance[antenna].add(symbol.images[antenna], residual, weight, share);
        }
        // STBC's two symbols lose by the same doubt, whereas spatial streams share a symbol's information.
        const float loss_factor = schedule_.stbc ? 2 : 1.0f / streams;
        sums.symbols[index].lost +=
            loss_factor * slot_sum([&](int slot) { return all_snr[slot] * all_doubt[slot]; });
    });
}

// ---- The better estimates

// It improves each symbol's tilt and gain too. However doubtful the points, the pilots still count.
void Demodulator::improve_phase(const Sums& sums) {
    const phy::Numerology& numerology = *schedule_.numerology;
    const float pilot_share = float(numerology.pilot_carriers.size()) / numerology.carriers.size();
    std::vector<Sensitivity> sensitivities;
    sensitivities.reserve(symbols_.size());
    for (const Sums::OfSymbol& symbol : sums.symbols) {
        Sensitivity at = symbol.sensitivity.total();
        const float snr = at.information / (2 * numerology.carriers.size());
        const float least = larger(pilot_share, least_efficiency(snr));
        at.information *= larger(efficiency(2 * symbol.lost / at.information), least);
        sensitivities.push_back(at);
    }
    phase_ = improve_track(schedule_, sensitivities, symbols_);
}

// If most symbols came out as spoilt, then it is the estimate of the noise that was too low.
void Demodulator::improve_noise(const Sums& sums) {
    const int count = symbols_.size();
    std::vector<float> scales(count);
    for (int place = 0; place < branches(); ++place) {
        for (int index = 0; index < count; ++index) scales[index] = noise_scale(index, place);
        const auto middle = scales.begin() + (count - 1) / 2;
        std::nth_element(scales.begin(), middle, scales.end());
        const float& median = *middle;
        for (int index = 0; index < count; ++index)
            noise_scale(index, place) = larger(noise_scale(index, place) / median, 1);

        Reals measured = sums.branches[place].noise;
        for (float& value : measured) value *= median / count;
        estimate_.branches[place].noise = smooth_noise(tile_of_branch(place), measured, count);
        for (Branches& later : midamble_branches_) later[place].noise = estimate_.branches[place].noise;
    }
}

// One Newton step on each carrier, and then smoothing across them.
void Demodulator::improve_channel(int block, const simd::WorkingVector<BranchSums>& sums) {
    const float count = larger(block_end(block) - schedule_.block_start(block) - schedule_.known_symbols, 1);
    std::vector<MeasuredBranch> all_measured;
    float all_lost = 0;
    float all_information = 1e-30f;
    for (int place = 0; place < branches(); ++place) {
        const Tile& tile = tile_of_branch(place);
        Branch& branch = block_branches(block)[place];
        MeasuredBranch measured;
        vectorised([&] {
            for (int stream = 0; stream < schedule_.streams; ++stream) {
                const auto& [score, known, information, lost, scatter] = sums[place].streams[stream];
                for (int slot = 0; slot < kSlots; ++slot) {
                    const float doubt = lost[slot] / (information[slot] + 1e-30f);
                    const float snr =
                        power(branch.channel[stream].response[slot]) * information[slot] / count;
                    const float share = larger(efficiency(doubt), least_efficiency(snr));
                    // In a few symbols, chance can make a carrier seem to tell next to nothing.
                    const float least = smaller(scatter[slot], known[slot] + information[slot]);
                    const float total = larger(known[slot] + information[slot] * share, least);
                    const Complex step = score[slot] * (1 / (total + 1e-30f));
                    measured.weight[stream][slot] = total;
                    measured.response[stream].set(slot, branch.channel[stream].response[slot] + step);
                }
                all_lost += tile.mean(lost) * tile.mean(branch.noise);
                all_information += tile.mean(information) * tile.mean(branch.noise);
            }
        });
        smooth_branch(schedule_, tile, measured, branch);
        if (joins_tiles_) all_measured.push_back(measured);
    }
    if (joins_tiles_) smooth_across_tiles(schedule_, all_measured, block_branches(block));
    doubt_ += all_lost / all_information / blocks();
}

void Demodulator::improve_images(const Sums& sums) {
    if (!fits_imbalance()) return;
    for (int antenna = 0; antenna < antennas(); ++antenna)
        sums.imbalance[antenna].improve(estimate_.antennas[antenna]);
}

}  // namespace pacd::wlan
