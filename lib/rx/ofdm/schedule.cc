// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/schedule.h"

#include "phy/arithmetic.h"

namespace pacd::wlan {
namespace {

using phy::FieldKind;

// L-SIG's bits on the air. The code is linear, so they are a sum over the field's bits.
std::uint64_t l_sig_on_air(std::uint32_t word) {
    static const auto kOfEachBit = [] {
        std::array<std::uint64_t, phy::kLSigBits> words;
        for (int bit = 0; bit < phy::kLSigBits; ++bit)
            words[bit] = phy::word_of(phy::signal_to_air(1 << bit, phy::kLSigBits).data(), kSignalBits);
        return words;
    }();
    std::uint64_t air = 0;
    for (std::uint32_t rest = word; rest != 0; rest &= rest - 1) air ^= kOfEachBit[__builtin_ctz(rest)];
    return air;
}

}  // namespace

std::shared_ptr<const phy::PpduLayout> layout_as_read(phy::TxVector tx) {
    tx.width_mhz /= tx.numerology().copies;
    return phy::layout_of(tx);
}

Schedule::Schedule(const phy::PpduLayout& layout) {
    const phy::PpduUser& user = layout.user();
    numerology = user.numerology;
    streams = user.space_time_streams();
    stbc = user.stbc;
    beamformed = user.beamformed;
    bits_per_carrier = user.modulation->bits_per_carrier;
    const std::vector<Tile>& tiles = tiles_of(*numerology);
    tiles_ = tiles.data();
    tile_count_ = tiles.size();

    const phy::PpduField& data = layout.data();
    guard = data.guard;
    data_symbols = user.symbols;
    polarity_offset_ = data.polarity_offset;
    first_data_body_ = data.body(0);
    first_pilot_symbol_ = data.first_pilot_symbol;

    const phy::PpduField& training = layout.channel_training();
    has_own_training = !training.is_legacy;
    references = training.symbols * training.periods;
    training_gain_ = training.gain;
    if (has_own_training) {
        first_reference = 0;
        origin = training.body(0) + fft_size() / training.period_divisor / 2;
        add_known(training);
        const auto is_data = [](const phy::PpduField& field) { return field.kind == FieldKind::kData; };
        midambles_ = std::count_if(layout.fields.begin(), layout.fields.end(), is_data) - 1;
        block_symbols_ = training.symbols + data.symbols;
        block_samples_ = training.samples + data.samples;
        return;
    }
    first_reference = kFirstLongSymbol;
    origin = training.start + training.samples / 2;
    const phy::PpduField& l_sig = layout.field(FieldKind::kSignal);
    add_known(layout.field(FieldKind::kShortTraining));
    add_known(training);
    add_known(l_sig);
    l_sig_air_ = l_sig_on_air(l_sig.signal.value);
}

// Each period of a field that repeats counts as a symbol.
void Schedule::add_known(const phy::PpduField& field) {
    for (int symbol = 0; symbol < field.symbols; ++symbol) {
        for (int period = 0; period < field.periods; ++period) {
            known_bodies_.at(known_symbols) = field.body(symbol) + period * fft_size();
            ++known_symbols;
        }
    }
    if (field.periods > 1) periodic_symbols_ = known_symbols;
}

// It is that of a burst at the slowest legacy rate, with L-SIG as its first data symbol.
const Schedule& Schedule::legacy_preamble() {
    static const Schedule kPreamble = [] {
        const auto layout = phy::layout_of({});
        const phy::PpduField& l_sig = layout->field(FieldKind::kSignal);
        Schedule schedule(*layout);
        schedule.known_symbols = kTrainingSymbols;
        schedule.data_symbols = 0;
        schedule.first_data_body_ = l_sig.body(0);
        schedule.first_pilot_symbol_ = l_sig.first_pilot_symbol;
        return schedule;
    }();
    return kPreamble;
}

Schedule Schedule::with_signal_symbols(int count) {
    Schedule schedule = legacy_preamble();
    schedule.data_symbols = count;
    return schedule;
}

Schedule Schedule::l_sig_alone() {
    Schedule schedule = with_signal_symbols(1);
    schedule.known_symbols = 0;
    schedule.periodic_symbols_ = 0;
    schedule.first_reference = 0;
    schedule.references = 0;
    return schedule;
}

int Schedule::data_before(int index) const {
    const int known_before = block_of(index) * known_symbols + std::min(rank_in_block(index), known_symbols);
    return index - known_before;
}

int Schedule::index_of_data(int number) const {
    if (midambles_ == 0) return known_symbols + number;
    const int block = std::min(number / (block_symbols_ - known_symbols), midambles_);
    return (block + 1) * known_symbols + number;
}

int Schedule::body(int index) const {
    const int block_delay = block_of(index) * block_samples_;
    const int rank = rank_in_block(index);
    if (rank < known_symbols) return block_delay + known_bodies_[rank];
    return block_delay + first_data_body_ + (rank - known_symbols) * (fft_size() + guard);
}

int Schedule::filled_carriers() const {
    constexpr int kIn20Mhz = 242;
    const int own = numerology->carriers.size();
    return 2 * own > fft_size() ? own : kIn20Mhz * rate_ratio();
}

void Schedule::write_sent(int index, const Tile& tile, int stream, Spectrum& values) const {
    if (is_periodic(index)) {
        values = index < kFirstLongSymbol ? tile.short_training : tile.long_training;
        return;
    }
    values = {};
    const bool has_pilots = stream == 0 || !shares_pilots();
    const int end_slot = has_pilots ? tile.count : tile.data_count;
    if (is_known(index) && has_own_training)
        return write_own_training(rank_in_block(index), tile, stream, end_slot, values);

    if (is_known(index)) {
        for (int slot = 0; slot < kSignalBits; ++slot) values.real[slot] = l_sig_air_ >> slot & 1 ? 1 : -1;
    }
    const int pilot_symbol = first_pilot_symbol_ + index - (block_of(index) + 1) * known_symbols;
    for (int slot = tile.data_count; slot < end_slot; ++slot) {
        const int pilot = tile.first_pilot + slot - tile.data_count;
        values.real[slot] = numerology->pilot(pilot_symbol, pilot, stream, streams, polarity_offset_);
    }
}

void Schedule::write_own_training(int index, const Tile& tile, int stream, int end_slot,
                                  Spectrum& values) const {
    const Complex on_data = numerology->training_factor(index, known_symbols, stream, /*on_pilot=*/false);
    const Complex on_pilots = numerology->training_factor(index, known_symbols, stream, /*on_pilot=*/true);
    for (int slot = 0; slot < end_slot; ++slot) {
        const Complex factor = slot < tile.data_count ? on_data : on_pilots;
        values.set(slot, factor * (training_gain_ * tile.long_training.real[slot]));
    }
}

}  // namespace pacd::wlan
