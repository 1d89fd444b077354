// SPDX-License-Identifier: GPL-3.0-or-later
// The symbols that one demodulation reads: where each lies in the burst, and what is known of it.
//
// The known symbols come first. If the data's channel is measured on the legacy preamble, they are two of
// each training field, and L-SIG. Otherwise they are the burst's own long training field. Each midamble
// repeats that field, and so begins another block:
//
//     block     0                        1                        2
//     symbol    known  data ... data     known  data ... data     known  data ...
#pragma once

#include <algorithm>

#include "rx/ofdm/ofdm.h"

namespace pacd::wlan {

// Of the legacy preamble.
constexpr int kTrainingSymbols = 4;
constexpr int kFirstLongSymbol = 2;

// The layout by which a burst is demodulated. A duplicate is read in one of its channels.
std::shared_ptr<const phy::PpduLayout> layout_as_read(phy::TxVector tx);

class Schedule {
 public:
    explicit Schedule(const phy::PpduLayout& layout);

    // The legacy preamble alone.
    static const Schedule& legacy_preamble();
    // The same, with that many symbols from L-SIG on as BPSK data.
    static Schedule with_signal_symbols(int count);
    // L-SIG without the preamble, for a channel that is known well enough. It gives no `estimate`.
    static Schedule l_sig_alone();

    int symbols() const { return blocks() * known_symbols + data_symbols; }
    int blocks() const { return 1 + midambles_; }
    int block_of(int index) const {
        return midambles_ == 0 ? 0 : std::min(index / block_symbols_, midambles_);
    }
    int block_start(int block) const { return block < blocks() ? block * block_symbols_ : symbols(); }
    bool is_known(int index) const { return rank_in_block(index) < known_symbols; }
    // How many data symbols come before this symbol.
    int data_before(int index) const;
    // The index of the data symbol that has so many before it.
    int index_of_data(int number) const;

    // The sample after a symbol's guard interval, from the burst's start.
    int body(int index) const;
    // A symbol that is sent on every nth carrier lasts 1/n of the FFT. This is that n.
    int spacing(int index) const { return is_known(index) ? numerology->training_spacing : 1; }
    int period(int index) const { return fft_size() / spacing(index); }
    // Whether a symbol lies in a field that repeats, and so has a window of its own.
    bool is_periodic(int index) const { return index < periodic_symbols_; }

    // Writes what one space-time stream sent on a tile; zero where that is not known.
    void write_sent(int index, const Tile& tile, int stream, Spectrum& values) const;

    int fft_size() const { return numerology->fft_size; }
    // The FFT's size in units of 64.
    int fft_factor() const { return fft_size() / kFftSize; }
    // The sample rate in units of 20 MS/s.
    int rate_ratio() const { return numerology->width_mhz / 20; }
    // How many carriers lie in 312.5 kHz.
    int carrier_density() const { return fft_factor() / rate_ratio(); }
    // In units of 4 us.
    float fft_duration() const { return float(kFftSize * carrier_density()) / kSymbolSamples; }
    // The tilt that a symbol gains in 4 us, for a sample clock that is off by 1.
    float tilt_of_clock() const { return kRadiansPerSample * kSymbolSamples / carrier_density(); }
    // About how many carriers the burst has if its users fill it.
    int filled_carriers() const;
    bool has_neighbours() const { return filled_carriers() > int(numerology->carriers.size()); }
    // How many parts the carriers are held in.
    int tile_count() const { return tile_count_; }
    const Tile& tile(int index) const { return tiles_[index]; }

    // Whether two streams send the same pilots, so that stream 0 stands for their sum.
    bool shares_pilots() const { return streams > 1 && numerology->single_stream_pilots; }

    const phy::Numerology* numerology;
    int streams;  // Space-time streams.
    bool stbc;
    bool beamformed;
    bool has_own_training;  // Otherwise the channel is that of the legacy preamble.
    int bits_per_carrier;
    int guard;  // Of a data symbol.
    int data_symbols;
    int known_symbols = 0;  // At the start of each block.

    // A channel estimate refers to these known symbols, and time counts from the sample `origin` among them.
    int first_reference;
    int references;
    int origin;

 private:
    static constexpr int kMostKnownSymbols = 8;

    int rank_in_block(int index) const { return index - block_of(index) * block_symbols_; }
    void add_known(const phy::PpduField& field);
    void write_own_training(int index, const Tile& tile, int stream, int end_slot, Spectrum& values) const;

    const Tile* tiles_;
    int tile_count_;
    std::array<int, kMostKnownSymbols> known_bodies_{};
    int periodic_symbols_ = 0;
    int first_data_body_;
    int midambles_ = 0;
    int block_symbols_ = 0;  // These two are of every block but the last.
    int block_samples_ = 0;
    float training_gain_;
    int polarity_offset_;
    int first_pilot_symbol_;       // That of the first data symbol.
    std::uint64_t l_sig_air_ = 0;  // Its bits on the air, if it is among the known symbols.
};

}  // namespace pacd::wlan
