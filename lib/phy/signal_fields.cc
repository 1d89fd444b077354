// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pacd/crc.h>
#include <gnuradio/pacd/k7.h>
#include <gnuradio/pacd/phy.h>

#include <algorithm>

#include "phy/arithmetic.h"

namespace pacd::phy {
namespace {

// Some bits of a word.
struct Field {
    int first, width;

    int of(std::uint64_t word) const { return word >> first & ((1u << width) - 1); }
    std::uint64_t operator()(int value) const { return static_cast<std::uint64_t>(value) << first; }
    int ones() const { return (1 << width) - 1; }
};

constexpr Field kCrc{34, 8};

namespace legacy {  // 17.3.4
constexpr Field kRate{0, 4}, kReserved{4, 1}, kLength{5, 12}, kParity{17, 1};
}

namespace ht {  // 19.3.9.4.3
constexpr Field kMcs{0, 7}, kWide{7, 1}, kLength{8, 16}, kSmoothing{24, 1}, kNotSounding{25, 1},
    kReserved{26, 1}, kAggregated{27, 1}, kStbc{28, 2}, kLdpc{30, 1}, kShortGi{31, 1}, kExtensions{32, 2};
constexpr int kEqualModulations = 32, kMcsCount = 77;
}  // namespace ht

namespace vht {  // 21.3.8.3.3
constexpr Field kWidth{0, 2}, kStbc{3, 1}, kGroup{4, 6}, kStreams{10, 3}, kPartialAid{13, 9},
    kNoPowerSave{22, 1}, kShortGi{24, 1}, kOneSymbolLess{25, 1}, kLdpc{26, 1}, kExtraSymbol{27, 1},
    kMcs{28, 4}, kBeamformed{32, 1};
constexpr std::uint64_t kReserved = 1ull << 2 | 1ull << 23 | 1ull << 33;

// 21.3.8.3.6
Field sig_b_length(int width_mhz) { return {0, width_mhz == 20 ? 17 : width_mhz == 40 ? 19 : 21}; }
Field sig_b_reserved(int width_mhz) {
    const int first = sig_b_length(width_mhz).width;
    return {first, vht_sig_b_bits(width_mhz) - first};
}
}  // namespace vht

std::uint64_t with_crc(std::uint64_t word) { return word | kCrc(crc8(word, kCrc.first)); }
bool crc_holds(std::uint64_t word) { return static_cast<int>(crc8(word, kCrc.first)) == kCrc.of(word); }

// Signal fields are sent like the data of MCS 0.
const std::vector<std::uint16_t>& order_of(Format format, int width_mhz) {
    return symbol_order({format, 0, 1, width_mhz});
}

// `copies` of the word with its tail, and zeros up to whole symbols.
Bits field_to_air(std::uint64_t word, int bits, int copies, const std::vector<std::uint16_t>& order) {
    const int size = order.size(), symbols = ceil_div(copies * k7::coded_length(bits), size);
    Bits data(symbols * size / 2), code(k7::coded_length(data.size())), air;
    for (int copy = 0; copy < copies; ++copy) {
        for (int i = 0; i < bits; ++i) data[copy * (bits + k7::kTailBits) + i] = word >> i & 1;
    }
    k7::encode(data.data(), data.size(), code.data());
    for (int symbol = 0; symbol < symbols; ++symbol) {
        for (const int place : order) air.push_back(code[symbol * size + place]);
    }
    return air;
}

std::vector<float> field_from_air(const float* air, int bits, int copies,
                                  const std::vector<std::uint16_t>& order) {
    std::vector<float> llr(k7::coded_length(bits));
    const std::size_t sent = copies * llr.size();
    for (std::size_t first = 0; first < sent; first += order.size()) {
        for (std::size_t i = 0; i < order.size(); ++i) {
            const std::size_t place = first + order[i];
            if (place < sent) llr[copies > 1 ? place % llr.size() : place] += air[first + i];
        }
    }
    return llr;
}

Signal checked(const TxVector& tx) { return {tx.valid() ? Verdict::kSupported : Verdict::kInvalid, tx}; }

}  // namespace

unsigned crc8(std::uint64_t word, int bits) {
    static const Crc kCrc8(8, 0x07, 0xFF, 0xFF);
    std::array<std::uint8_t, 64> unpacked;
    for (int i = 0; i < bits; ++i) unpacked[i] = word >> i & 1;
    return kCrc8.of_bits(unpacked.data(), bits);
}

std::uint32_t l_sig(const TxVector& tx) {
    const bool own = tx.format == Format::kOfdm;
    // After L-SIG, 6 Mb/s would send three bytes in each 4 us, less three for SERVICE and the tail
    // (19.3.9.3.5).
    const int length = own ? tx.length : 3 * (ceil_div(tx.samples(), 4 * tx.width_mhz) - 5) - 3;
    const std::uint32_t word =
        legacy::kRate(legacy_rates()[own ? tx.mcs : 0].signal_bits) | legacy::kLength(length);
    return word | legacy::kParity(__builtin_parity(word));
}

std::optional<TxVector> parse_l_sig(std::uint32_t word) {
    if (__builtin_parity(word) || legacy::kReserved.of(word) || legacy::kLength.of(word) == 0) return {};
    for (int mcs = 0; mcs < static_cast<int>(legacy_rates().size()); ++mcs) {
        if (static_cast<int>(legacy_rates()[mcs].signal_bits) == legacy::kRate.of(word))
            return TxVector{Format::kOfdm, mcs, legacy::kLength.of(word)};
    }
    return {};
}

std::uint64_t ht_sig(const TxVector& tx) {
    using namespace ht;
    return with_crc(kMcs(tx.mcs) | kWide(tx.width_mhz == 40) | kLength(tx.length) |
                    kSmoothing(!tx.beamformed) | kNotSounding(1) | kReserved(1) | kAggregated(tx.aggregated) |
                    kStbc(tx.stbc) | kLdpc(tx.coding == Coding::kLdpc) | kShortGi(tx.short_gi));
}

Signal parse_ht_sig(std::uint64_t word) {
    using namespace ht;
    TxVector tx{Format::kHt, kMcs.of(word), kLength.of(word), kWide.of(word) ? 40 : 20};
    tx.streams = tx.mcs < kEqualModulations ? tx.mcs / 8 + 1 : 1;
    tx.coding = kLdpc.of(word) ? Coding::kLdpc : Coding::kBcc;
    tx.short_gi = kShortGi.of(word);
    tx.stbc = kStbc.of(word);
    tx.aggregated = kAggregated.of(word);
    tx.beamformed = !kSmoothing.of(word);

    if (!crc_holds(word) || !kReserved.of(word) || tx.mcs >= kMcsCount) return {Verdict::kInvalid, tx};
    if (tx.mcs >= kEqualModulations) return {Verdict::kOtherMcs, tx};
    const int space_time_streams = tx.streams + kStbc.of(word);
    if (kStbc.of(word) > tx.streams || space_time_streams + kExtensions.of(word) > 4)
        return {Verdict::kInvalid, tx};
    if (tx.length == 0 || kExtensions.of(word)) return {Verdict::kSounding, tx};
    if (space_time_streams > kMaxStreams) return {Verdict::kTooManyStreams, tx};
    return checked(tx);
}

std::uint64_t vht_sig_a(const TxVector& tx) {
    using namespace vht;
    const bool ldpc = tx.coding == Coding::kLdpc;
    return with_crc(kReserved | kWidth(tx.width_mhz / 40) | kStbc(tx.stbc) | kGroup(tx.group_id) |
                    kStreams(tx.space_time_streams() - 1) | kPartialAid(tx.partial_aid) | kNoPowerSave(1) |
                    kShortGi(tx.short_gi) | kOneSymbolLess(tx.short_gi && tx.symbols() % 10 == 9) |
                    kLdpc(ldpc) | kExtraSymbol(ldpc && ldpc_plan(tx).extra_symbol) | kMcs(tx.mcs) |
                    kBeamformed(tx.beamformed));
}

Signal parse_vht_sig_a(std::uint64_t word, int l_sig_length) {
    using namespace vht;
    TxVector tx{Format::kVht, kMcs.of(word), 0, 20 << kWidth.of(word)};
    const int space_time_streams = kStreams.of(word) + 1, group = kStbc.of(word) + 1;
    tx.streams = std::max(space_time_streams / group, 1);
    tx.coding = kLdpc.of(word) ? Coding::kLdpc : Coding::kBcc;
    tx.short_gi = kShortGi.of(word);
    tx.stbc = kStbc.of(word);
    tx.aggregated = true;
    tx.beamformed = kBeamformed.of(word);
    tx.group_id = kGroup.of(word);
    tx.partial_aid = kPartialAid.of(word);

    if (!crc_holds(word) || (word & kReserved) != kReserved) return {Verdict::kInvalid, tx};
    if (tx.group_id != 0 && tx.group_id != kGroup.ones()) return {Verdict::kMultiUser, tx};
    if (space_time_streams % group != 0 || tx.mcs > 11) return {Verdict::kInvalid, tx};
    if (tx.width_mhz > 80) return {Verdict::kTooWide, tx};
    if (space_time_streams > kMaxStreams) return {Verdict::kTooManyStreams, tx};

    // 21.3.20
    const int announced = (ceil_div(l_sig_length + 3, 3) + 5) * 4 * tx.width_mhz - tx.preamble_samples();
    if (announced == 0) return {Verdict::kSounding, tx};
    if (tx.mcs > 9) return {Verdict::kOtherMcs, tx};
    const int symbols = announced / tx.symbol_samples() - (tx.short_gi && kOneSymbolLess.of(word));
    const bool extra = tx.coding == Coding::kLdpc && kExtraSymbol.of(word);
    tx.length = psdu_room(tx, symbols - extra * group);
    return {tx.valid() && tx.symbols() == symbols ? Verdict::kSupported : Verdict::kInvalid, tx};
}

std::uint32_t vht_sig_b(const TxVector& tx) {
    const Field reserved = vht::sig_b_reserved(tx.width_mhz);
    return vht::sig_b_length(tx.width_mhz)(ceil_div(tx.length, 4)) | reserved(reserved.ones());
}

std::optional<int> parse_vht_sig_b(std::uint32_t word, int width_mhz) {
    const Field reserved = vht::sig_b_reserved(width_mhz);
    if (reserved.of(word) != reserved.ones()) return {};
    return 4 * vht::sig_b_length(width_mhz).of(word);
}

Bits signal_to_air(std::uint64_t word, int bits) {
    return field_to_air(word, bits, 1, order_of(Format::kOfdm, 20));
}

Bits vht_sig_b_to_air(std::uint32_t word, int width_mhz) {
    return field_to_air(word, vht_sig_b_bits(width_mhz), width_mhz / 20, order_of(Format::kVht, width_mhz));
}

std::vector<float> signal_from_air(const float* air, int bits) {
    return field_from_air(air, bits, 1, order_of(Format::kOfdm, 20));
}

std::vector<float> vht_sig_b_from_air(const float* air, int width_mhz) {
    return field_from_air(air, vht_sig_b_bits(width_mhz), width_mhz / 20, order_of(Format::kVht, width_mhz));
}

}  // namespace pacd::phy
