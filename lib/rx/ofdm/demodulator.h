// SPDX-License-Identifier: GPL-3.0-or-later
// From a burst's samples to its soft bits.
//
// Each antenna receives channel * sent, summed over the streams, turned by the symbol's phase and tilt, plus
// noise. The known carriers give a first estimate of all that. Each `refine` then takes soft decisions on the
// other carriers, and makes one Newton step on the likelihood of the whole burst. The code plays no part
// unless priors are passed in.
//
// Data symbols go in groups: one symbol, or a pair under STBC. A group has a row of points for each stream.
// Each block of the schedule has a channel estimate of its own.
#pragma once

#include <gnuradio/pacd/wlan.h>

#include "rx/ofdm/imbalance.h"
#include "rx/ofdm/moving_channel.h"
#include "rx/ofdm/streams.h"
#include "rx/ofdm/tracking.h"
#include "simd/large_blocks.h"

namespace pacd::wlan {

// What a pass over the points showed. Errors are shares of the signal's power.
struct Constellation {
    Measurements* measurements;  // Gets the first points and the EVM.
    std::vector<Complex>* all;   // Gets every point, unless it is null.
    float largest_error = 0;     // Of any few symbols in a row.
    // Gets the error of each symbol, or of each pair with STBC, unless it is null.
    std::vector<float>* symbol_errors = nullptr;
};

// What one tile of one symbol held beyond what is believed to have been sent, with its symbol's track taken
// out.
struct TileResidual {
    Spectrum value;
    Reals doubt;  // The variance that comes from not knowing the points.
    Reals noise;  // That of the noise, and of the channel's error.
};

class Demodulator {
 public:
    enum class Tracking {
        kWholeFrame,
        kUntilLost,  // Stops reading where the pilots are gone.
        kNone,       // The estimate is exact.
    };

    // `samples` must outlive this.
    Demodulator(const SampleStore& samples, const Schedule& schedule, const Estimate& estimate,
                Tracking tracking = Tracking::kWholeFrame);

    const Schedule& schedule() const { return schedule_; }

    // Whether the signal ended before the schedule did.
    bool lost() const { return lost_; }
    // The data symbols that came before the signal began to fade.
    int present_symbols() const { return schedule_.data_before(present_); }
    // The data symbols that were read.
    int data_symbols() const { return schedule_.data_before(symbols_.size()); }

    // Whether any sample was taken for an impulse.
    bool has_blanked() const;

    // Bits and priors are in air order, with kSlots to spare at the end. A prior may be null.
    std::size_t air_size() const;

    // `residuals`, unless it is null, gets one for each [symbol][tile][antenna], from before the step.
    void refine(const float* prior = nullptr, std::vector<TileResidual>* residuals = nullptr);

    // The same on the known symbols and the pilots alone, for an estimate too poor to decide by.
    void refine_on_pilots();

    const std::vector<Symbol>& symbols() const { return symbols_; }

    // Takes these values in place of those that were read. The variance of their error adds to the noise.
    void replace(int index, int tile, int antenna, const Spectrum& values, const Reals& error);

    // From now on `refine` fits I/Q imbalance too.
    void look_for_imbalance();

    // From now on `refine` smooths the channel across tiles too.
    void join_tiles() { joins_tiles_ = true; }

    // By how many samples the FFT's window should move, to take in clearly less of the neighbouring symbols.
    int quieter_window() const;

    // Reads the symbols again, so many samples later.
    void move_window(int samples);

    // The LLRs are 0 where symbols were not read. None depends on its own prior.
    void soft_bits(const float* prior, Precision precision, float* llr,
                   Constellation* constellation = nullptr) const;

    // An Observation for each row of one tile of a group. The groups count from the first data symbol.
    Projection observe(int group, int tile, const float* prior = nullptr,
                       Precision precision = Precision::kExact) const;

    // The estimate with what the track has shown folded in, so that another Demodulator can start from it.
    Estimate estimate() const;
    double cfo() const;
    float gain(int antenna) const { return estimate_.antennas[antenna].gain; }
    float noise_power() const {
        return estimate_.noise_power(schedule_, estimate_.better_antenna(schedule_));
    }
    float phase_wander() const { return phase_.wander; }
    float clock_ppm() const;

    // After `refine`: the share of information that doubt about the points sent has cost, from 0 to 1.
    float doubt() const { return doubt_; }

    // Whether the channel changed during the burst, by more than its phase and the sample clock explain.
    bool shows_motion() const;

 private:
    friend class MotionTracker;
    friend struct Pilots;

    // The error of a value that is not known at all. A carrier has a power of about 1.
    static constexpr float kErased = 100;

    struct BranchSums;
    struct Sums;
    struct CorrectedTile;

    // Spectra of every symbol, `each` a symbol. They are not cleared.
    class Spectra {
     public:
        explicit Spectra(int each) : each_(each) {}
        void resize(std::size_t symbols) { values_.resize(symbols * each_); }
        void reserve(std::size_t symbols) { values_.reserve(symbols * each_); }
        bool empty() const { return values_.empty(); }
        Spectrum* operator[](int symbol) { return &values_[symbol * each_]; }
        const Spectrum* operator[](int symbol) const { return &values_[symbol * each_]; }

     private:
        struct alignas(64) Uncleared : Spectrum {
            Uncleared() {}
        };
        simd::WorkingVector<Uncleared> values_;
        std::size_t each_;
    };

    int antennas() const { return estimate_.antenna_count; }
    int branches() const { return estimate_.branches.size(); }
    const Tile& tile_of_branch(int branch) const { return schedule_.tile(branch / antennas()); }
    // The branches with which a symbol is read.
    const Branches& branches_of(int index) const {
        if (moving_) return (*moving_)[moving_->step_of(index)];
        const int block = schedule_.block_of(index);
        return block == 0 ? estimate_.branches : midamble_branches_[block - 1];
    }
    Branches& block_branches(int block) {
        return block == 0 ? estimate_.branches : midamble_branches_[block - 1];
    }
    // These two are of the blocks that were read.
    int blocks() const { return schedule_.block_of(symbols_.size() - 1) + 1; }
    int block_end(int block) const {
        return std::min<int>(schedule_.block_start(block + 1), symbols_.size());
    }
    bool fits_imbalance() const { return !receiver_images_.empty(); }
    int group_size() const { return schedule_.stbc ? 2 : 1; }
    int groups() const { return data_symbols() / group_size(); }
    int first_of(int group) const { return schedule_.index_of_data(group * group_size()); }
    float& noise_scale(int index, int branch) { return noise_scales_[index * branches() + branch]; }
    float noise_scale(int index, int branch) const { return noise_scales_[index * branches() + branch]; }
    Reals replacement_error(int index, int branch) const;
    Reals group_noise(int first, int branch) const;
    std::size_t air_offset(int group, int tile, int row) const;
    PerStream<Points> rows_of(int group, int tile, const float* prior) const;

    void read_symbols(Tracking tracking);
    void follow_pilots(int index, PilotTracker& tracker);
    void train_on_midamble(int block);
    bool carriers_leak() const;
    float tilt_slope() const;
    void read(int index, SymbolReader::Source source, Spectra& spectra);
    void read_all(SymbolReader::Source source, Spectra& spectra);
    void fill_in_known(int index);
    Spectrum corrected(int index, int tile, int antenna, Images* images) const;
    Projection project(int index, int first, int tile) const;

    // These are in refinement.cc.
    void add_symbols(int first, int end, const float* prior, Sums& sums);
    void take_decisions(int group, int tile, const float* prior, Sums& sums);
    void add_to_sums(const CorrectedTile& symbol, const Belief* belief, Sums& sums);
    void improve_phase(const Sums& sums);
    void improve_noise(const Sums& sums);
    void improve_channel(int block, const simd::WorkingVector<BranchSums>& sums);
    void improve_images(const Sums& sums);

    bool scores_drift() const;                     // It is in drift.cc.
    std::vector<float> guard_differences() const;  // It is in window.cc.

    Schedule schedule_;
    SymbolReader reader_;
    Estimate estimate_;
    std::vector<Branches> midamble_branches_;  // Those of the blocks after the first.
    // Only a MotionTracker sets it, and then does the work of `refine`.
    std::optional<MovingChannel> moving_;
    std::vector<Symbol> symbols_;
    Spectra received_;         // [tile][antenna]
    Spectra receiver_images_;  // The same. There are none unless imbalance is looked for.
    Spectra ramps_;            // The same. There are none unless the carriers leak into one another.
    Spectra sent_;             // [tile][stream]: the mean, as far as it is known.
    // [tile][antenna][stream]: the gradient of the log likelihood with respect to the channel.
    Spectra scores_;
    // [symbol][tile][antenna]: 1, or for a spoilt symbol, how many times the usual noise it has.
    std::vector<float> noise_scales_;
    std::vector<Reals> replacement_errors_;  // The same layout. It is empty until something is replaced.
    PhaseTrend phase_{};
    float doubt_ = 1;
    bool joins_tiles_ = false;
    bool lost_ = false;
    int present_ = 0;
};

}  // namespace pacd::wlan
