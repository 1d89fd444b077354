// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/schedule.h"

namespace pacd::wlan {
namespace {

constexpr int kLegacyBodies[] = {32, 96, 192, 256, kPreambleSamples + kGuardSamples};
constexpr int kFirstOwnTraining = kPreambleSamples + 4 * kSymbolSamples + kGuardSamples;

// L-SIG's bits on the air. The code is linear, so they are a sum over the field's bits.
std::uint64_t l_sig_on_air(const phy::TxVector& tx) {
    static const auto kOfEachBit = [] {
        std::array<std::uint64_t, phy::kLSigBits> words{};
        for (int bit = 0; bit < phy::kLSigBits; ++bit) {
            const phy::Bits air = phy::signal_to_air(1 << bit, phy::kLSigBits);
            for (int slot = 0; slot < kSignalBits; ++slot) words[bit] |= std::uint64_t{air[slot]} << slot;
        }
        return words;
    }();
    std::uint64_t air = 0;
    for (std::uint32_t rest = phy::l_sig(tx); rest; rest &= rest - 1) air ^= kOfEachBit[__builtin_ctz(rest)];
    return air;
}

}  // namespace

Schedule::Schedule(int signal_symbols)
    : numerology(&phy::numerology(phy::Format::kOfdm, 20)),
      tiles(&tiles_of(phy::Format::kOfdm, 20)),
      data_symbols(signal_symbols) {}

Schedule::Schedule(const phy::TxVector& tx) : Schedule(tx.symbols()) {
    bits_per_carrier = tx.modulation().bits_per_carrier;
    if (tx.format == phy::Format::kOfdm) {
        ++known_symbols;
        first_data_body_ += kSymbolSamples;
        l_sig_ = l_sig_on_air(tx);
        return;
    }
    numerology = &tx.numerology();
    tiles = &tiles_of(tx.format, tx.width_mhz);
    streams = known_symbols = references = tx.space_time_streams();
    stbc = tx.stbc;
    beamformed = tx.beamformed;
    guard = tx.guard_samples();
    first_reference = 0;
    origin = scale() * (kFirstOwnTraining + kFftSize / 2);
    first_data_body_ = tx.preamble_samples() + guard;
}

int Schedule::body(int index) const {
    if (index >= known_symbols) return first_data_body_ + (index - known_symbols) * (fft_size() + guard);
    return legacy() ? kLegacyBodies[index] : scale() * (kFirstOwnTraining + index * kSymbolSamples);
}

Spectrum Schedule::sent(int index, const Tile& tile, int stream) const {
    if (is_periodic(index)) return index < kFirstLongSymbol ? tile.short_training : tile.long_training;
    Spectrum values{};
    const int end = stream && shares_pilots() ? tile.data_count : tile.count;
    if (!legacy() && index < known_symbols) {
        for (int slot = 0; slot < end; ++slot)
            values.real[slot] = tile.long_training.real[slot] *
                                numerology->training_sign(index, stream, slot >= tile.data_count);
        return values;
    }
    if (index < known_symbols) {
        for (int slot = 0; slot < kSignalBits; ++slot) values.real[slot] = l_sig_ >> slot & 1 ? 1 : -1;
    }
    const int symbol = index - (legacy() ? kTrainingSymbols + 1 : known_symbols);
    for (int slot = tile.data_count; slot < end; ++slot)
        values.real[slot] =
            numerology->pilot(symbol, tile.first_pilot + slot - tile.data_count, stream, streams);
    return values;
}

}  // namespace pacd::wlan
