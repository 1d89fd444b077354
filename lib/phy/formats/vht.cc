// SPDX-License-Identifier: GPL-3.0-or-later
// 802.11ac for a single user (clause 21).
//
//     L-STF  L-LTF  L-SIG  VHT-SIG-A  VHT-STF  VHT-LTF  VHT-SIG-B  Data
#include <algorithm>

#include "phy/formats/ht.h"

namespace pacd::phy {
namespace {

// VHT-SIG-A (21.3.8.3.3)
constexpr BitField kWidth{0, 2};
constexpr BitField kStbc{3, 1};
constexpr BitField kGroup{4, 6};
constexpr BitField kStreams{10, 3};  // The space-time streams, less one.
constexpr BitField kPartialAid{13, 9};
constexpr BitField kNoPowerSave{22, 1};
constexpr BitField kShortGi{24, 1};
constexpr BitField kOneSymbolLess{25, 1};  // Than would fit in the time that L-SIG announces.
constexpr BitField kLdpc{26, 1};
constexpr BitField kExtraSymbol{27, 1};
constexpr BitField kMcs{28, 4};
constexpr BitField kBeamformed{32, 1};
constexpr std::uint64_t kReservedOnes = 1ull << 2 | 1ull << 23 | 1ull << 33;

// TXOP_PS_NOT_ALLOWED is clear where an access point lets its stations doze.
std::uint64_t with_other_power_save(std::uint64_t word) { return ht::with_crc(word ^ kNoPowerSave.filled()); }

std::uint64_t with_reserved_bits(std::uint64_t word) { return ht::with_ones(word, kReservedOnes); }

constexpr SignalRule kSignalRule{/*quadrature_symbols=*/0b10, /*needs_l_sig=*/true, parse_vht_sig_a,
                                 with_other_power_save, with_reserved_bits};

// VHT-SIG-B (21.3.8.3.6) has a length in these units, and then reserved ones.
constexpr int kSigBLengthUnit = 4;

BitField sig_b_length(int width_mhz) {
    if (width_mhz == 20) return {0, 17};
    if (width_mhz == 40) return {0, 19};
    return {0, 21};
}

BitField sig_b_reserved(int width_mhz) {
    const int first = sig_b_length(width_mhz).width;
    return {first, vht_sig_b_bits(width_mhz) - first};
}

SignalWord sig_b_word(std::uint32_t value, int width_mhz) {
    return {value, vht_sig_b_bits(width_mhz), /*copies=*/width_mhz / 20};
}

// ---- Rates and carriers

constexpr int kMcsCount = 10;
constexpr int kMcsCountWith1024Qam = 12;  // Which some chips send, outside the standard.

// 21.3.8.3.5 and 21.3.10.10
Numerology carriers_of_80_mhz() {
    const std::string half = ht::filled_training() + "---++-+-++-" + ht::filled_training();
    Numerology made = with_carriers(Format::kVht, 80, half + "+-+-000+--+" + half, {11, 39, 75, 103});
    made.interleaver_columns = 26;
    made.interleaver_rotation = 58;
    made.pilot_signs = "+++--+++";
    return made;
}

Numerology make_numerology(int width_mhz, int tone_distance) {
    Numerology made = width_mhz == 80 ? carriers_of_80_mhz() : ht::make_numerology(width_mhz);
    made.format = Format::kVht;
    made.copies = 1;
    made.tone_distance = tone_distance;
    made.paired_pilot_signs = {made.pilot_signs, made.pilot_signs};
    made.pilots_rotate = true;
    made.first_polarity = 4;
    made.single_stream_pilots = true;
    made.second_stream_shift = -made.fft_size / 8;  // 400 ns, as in HT
    return made;
}

// ---- The layout

bool is_single_user(int group_id) { return group_id == 0 || group_id == kGroup.all_ones(); }

// The standard leaves out a rate at which a symbol would not hold whole data bits, but some chips send it.
bool is_standard_rate(const TxVector& tx) {
    if (tx.mcs >= kMcsCount) return false;
    const Modulation& modulation = modulation_of(tx.mcs);
    return user_at_rate(tx, modulation).coded_bits_per_symbol % modulation.rate_denominator == 0;
}

std::string fault_of(const TxVector& tx) {
    const std::string fault = stream_fault_of(tx);
    if (!fault.empty()) return fault;
    if (!tx.aggregated) return "the PSDU of 802.11ac is always an aggregate";
    if (!is_single_user(tx.group_id))
        return "a single user's group ID is 0 or 63, not " + std::to_string(tx.group_id);
    if (tx.partial_aid < 0 || tx.partial_aid > kPartialAid.all_ones())
        return "a partial AID is from 0 to 511, not " + std::to_string(tx.partial_aid);
    if (!is_standard_rate(tx))
        return "802.11ac has no MCS 9 at 20 MHz with one or two streams; use MCS 8, or 40 MHz";
    return {};
}

// The whole bytes of a PSDU that fit in so many symbols.
int psdu_room(const PpduUser& user, int symbols) {
    return (symbols * user.data_bits_per_symbol - user.service_bits - tail_bits(user)) / 8;
}

// The PSDU is padded to fill its symbols, and the tails come last. SERVICE ends in the CRC of SIG-B.
PpduUser user_of(const TxVector& tx) {
    PpduUser user = user_at_rate(tx, modulation_of(tx.mcs));
    const int symbols = filled_symbols(user, tx.length);
    user.known_service_bits = 8;
    user.service = crc8(vht_sig_b(tx), vht_sig_b_bits(tx.width_mhz)) << user.known_service_bits;
    user.psdu_length = psdu_room(user, symbols);
    user.data_length = symbols * user.data_bits_per_symbol;
    user.bits_before_tail = user.data_length - tail_bits(user);
    fit_code(user, symbols);
    return user;
}

std::uint64_t sig_a_of(const TxVector& tx, const PpduUser& user) {
    std::uint64_t word = kReservedOnes | kNoPowerSave.filled();
    word |= kWidth.holding(tx.width_mhz / 40);
    word |= kStbc.set_if(tx.stbc);
    word |= kGroup.holding(tx.group_id);
    word |= kStreams.holding(tx.space_time_streams() - 1);
    word |= kPartialAid.holding(tx.partial_aid);
    word |= kShortGi.set_if(tx.short_gi);
    // Nine short symbols and ten round up to the same number of long ones.
    word |= kOneSymbolLess.set_if(tx.short_gi && user.symbols % 10 == 9);
    word |= kLdpc.set_if(user.code == CodeKind::kLdpc);
    word |= kExtraSymbol.set_if(user.ldpc.extra_symbol);
    word |= kMcs.holding(tx.mcs);
    word |= kBeamformed.set_if(tx.beamformed);
    return ht::with_crc(word);
}

PpduLayout lay_out(const TxVector& tx) {
    const PpduUser user = user_of(tx);
    const Numerology& carriers = *user.numerology;
    PpduField sig_b = ofdm_field("VHT-SIG-B", FieldKind::kSignal, carriers);
    sig_b.signal = sig_b_word(vht_sig_b(tx), tx.width_mhz);
    sig_b.first_pilot_symbol = -1;

    PpduLayout layout = legacy_preamble(tx);
    ht::append_signal(layout, "VHT-SIG-A", sig_a_of(tx, user), kSignalRule);
    append(layout, ofdm_field("VHT-STF", FieldKind::kShortTraining, carriers));
    append(layout, ofdm_field("VHT-LTF", FieldKind::kLongTraining, carriers, user.space_time_streams()));
    append(layout, sig_b);
    append_data(layout, user, tx.short_gi);
    announce_duration(layout);
    return layout;
}

// ---- Reading SIG-A

// What SIG-A says, as far as a TxVector can hold it. It gives no length.
TxVector described_by(std::uint64_t word) {
    const int space_time_streams = kStreams.read(word) + 1;
    TxVector tx{Format::kVht};
    tx.mcs = kMcs.read(word);
    tx.length = 0;
    tx.width_mhz = 20 << kWidth.read(word);
    tx.stbc = kStbc.is_set(word);
    tx.streams = tx.stbc ? std::max(space_time_streams / 2, 1) : space_time_streams;
    tx.coding = kLdpc.is_set(word) ? Coding::kLdpc : Coding::kBcc;
    tx.short_gi = kShortGi.is_set(word);
    tx.aggregated = true;
    tx.beamformed = kBeamformed.is_set(word);
    tx.group_id = kGroup.read(word);
    tx.partial_aid = kPartialAid.read(word);
    return tx;
}

// The verdict as far as SIG-A alone decides it.
Verdict verdict_on(std::uint64_t word, const TxVector& tx) {
    if (!ht::crc_holds(word) || (word & kReservedOnes) != kReservedOnes) return Verdict::kInvalid;
    if (!is_single_user(tx.group_id)) return Verdict::kMultiUser;
    const int space_time_streams = kStreams.read(word) + 1;
    if (tx.stbc && space_time_streams % 2 != 0) return Verdict::kInvalid;
    if (tx.mcs >= kMcsCountWith1024Qam) return Verdict::kInvalid;
    if (tx.width_mhz > facts_of(tx.format).widest_mhz) return Verdict::kTooWide;
    if (space_time_streams > kMaxStreams) return Verdict::kTooManyStreams;
    return Verdict::kSupported;
}

// The start and the timing of the data field, which depend on neither the MCS nor the length.
PpduField data_timing(TxVector tx) {
    tx.mcs = 0;
    tx.length = 1;
    return layout_of(tx)->data();
}

}  // namespace

FormatDefinition define_vht() {
    FormatFacts facts;
    facts.format = Format::kVht;
    facts.name = "vht";
    facts.standard = "802.11ac";
    facts.label = "VHT";
    facts.mcs_count = kMcsCount;
    facts.widest_mhz = 80;
    facts.named_by_mcs = true;
    facts.has_group_id = true;
    facts.has_aggregates = true;
    facts.always_aggregated = true;
    facts.has_end_of_frame = true;
    facts.own_signal = kSignalRule;
    facts.unseen_probability = 1e-10;
    return {
        facts, {make_numerology(20, 4), make_numerology(40, 6), make_numerology(80, 9)}, fault_of, lay_out};
}

std::uint64_t vht_sig_a(const TxVector& tx) { return sig_a_of(tx, layout_of(tx)->user()); }

// 21.3.20
Signal parse_vht_sig_a(std::uint64_t word, int l_sig_length) {
    TxVector tx = described_by(word);
    const Verdict verdict = verdict_on(word, tx);
    if (verdict != Verdict::kSupported) return {verdict, tx};

    const PpduField data = data_timing(tx);
    const int data_samples = announced_duration_us(l_sig_length) * tx.width_mhz - data.start;
    if (data_samples == 0) return {Verdict::kSounding, tx};
    if (!is_standard_rate(tx)) return {Verdict::kOtherMcs, tx};

    int symbols = data_samples / data.symbol_samples();
    if (tx.short_gi && kOneSymbolLess.is_set(word)) --symbols;
    const PpduUser user = user_at_rate(tx, modulation_of(tx.mcs));
    int filled = symbols;
    if (user.code == CodeKind::kLdpc && kExtraSymbol.is_set(word)) filled -= user.symbols_per_group();
    tx.length = psdu_room(user, filled);
    if (!tx.valid() || tx.symbols() != symbols) return {Verdict::kInvalid, tx};
    return {Verdict::kSupported, tx};
}

std::uint32_t vht_sig_b(const TxVector& tx) {
    const int units = ceil_div(tx.length, kSigBLengthUnit);
    return sig_b_length(tx.width_mhz).holding(units) | sig_b_reserved(tx.width_mhz).filled();
}

std::optional<int> parse_vht_sig_b(std::uint32_t word, int width_mhz) {
    const BitField reserved = sig_b_reserved(width_mhz);
    if (reserved.read(word) != reserved.all_ones()) return {};
    return kSigBLengthUnit * sig_b_length(width_mhz).read(word);
}

Bits vht_sig_b_to_air(std::uint32_t word, int width_mhz) {
    return signal_to_air(sig_b_word(word, width_mhz), numerology(Format::kVht, width_mhz));
}

std::vector<float> vht_sig_b_from_air(const float* air, int width_mhz) {
    return signal_from_air(air, sig_b_word(0, width_mhz), numerology(Format::kVht, width_mhz));
}

}  // namespace pacd::phy
