// SPDX-License-Identifier: GPL-3.0-or-later
// 802.11n in mixed format (clause 19).
//
//     L-STF  L-LTF  L-SIG  HT-SIG  HT-STF  HT-LTF  [HT-ELTF]  Data
#include "phy/formats/ht.h"

namespace pacd::phy {
namespace {

// HT-SIG (19.3.9.4.3)
constexpr BitField kMcs{0, 7};
constexpr BitField kWide{7, 1};
constexpr BitField kLength{8, 16};
constexpr BitField kSmoothing{24, 1};
constexpr BitField kNotSounding{25, 1};
constexpr BitField kReserved{26, 1};
constexpr BitField kAggregated{27, 1};
constexpr BitField kStbc{28, 2};  // The space-time streams, less the spatial ones.
constexpr BitField kLdpc{30, 1};
constexpr BitField kShortGi{31, 1};
constexpr BitField kExtensionStreams{32, 2};
constexpr BitField kCrc{34, 8};

constexpr int kMcsPerStream = 8;
// Of the standard, which goes further than this library.
constexpr int kMostStreams = 4;
constexpr int kEqualModulationMcsCount = kMcsPerStream * kMostStreams;

// A burst with data may sound the channel too.
std::uint64_t with_other_sounding(std::uint64_t word) { return ht::with_crc(word ^ kNotSounding.filled()); }

std::uint64_t with_reserved_bit(std::uint64_t word) { return ht::with_ones(word, kReserved.filled()); }

constexpr SignalRule kSignalRule{/*quadrature_symbols=*/0b11, /*needs_l_sig=*/false,
                                 [](std::uint64_t word, int) { return parse_ht_sig(word); },
                                 with_other_sounding, with_reserved_bit};

int streams_of(int mcs) { return mcs / kMcsPerStream + 1; }

std::string fault_of(const TxVector& tx) {
    const std::string fault = stream_fault_of(tx);
    if (!fault.empty()) return fault;
    if (tx.extension_streams < 0 || tx.space_time_streams() + tx.extension_streams > kMostStreams)
        return "with its extension streams, 802.11n has at most four space-time streams";
    if (tx.streams == streams_of(tx.mcs)) return {};
    return "802.11n sends one stream at MCS 0 to 7 and two at 8 to 15, not " + std::to_string(tx.streams) +
           " at MCS " + std::to_string(tx.mcs);
}

PpduLayout lay_out(const TxVector& tx) {
    PpduUser user = user_at_rate(tx, modulation_of(tx.mcs % kMcsPerStream));
    fit_psdu_then_tail(user, tx.length);

    PpduLayout layout = legacy_preamble(tx);
    ht::append_signal(layout, "HT-SIG", ht_sig(tx), kSignalRule);
    append(layout, ofdm_field("HT-STF", FieldKind::kShortTraining, *user.numerology));
    append(layout,
           ofdm_field("HT-LTF", FieldKind::kLongTraining, *user.numerology, user.space_time_streams()));
    if (tx.extension_streams > 0) {
        const int symbols = tx.extension_streams == 3 ? 4 : tx.extension_streams;
        append(layout, ofdm_field("HT-ELTF", FieldKind::kFiller, *user.numerology, symbols));
    }
    append_data(layout, user, tx.short_gi);
    announce_duration(layout);
    return layout;
}

// What HT-SIG says, as far as a TxVector can hold it.
TxVector described_by(std::uint64_t word) {
    TxVector tx{Format::kHt};
    tx.mcs = kMcs.read(word);
    tx.length = kLength.read(word);
    tx.width_mhz = kWide.is_set(word) ? 40 : 20;
    tx.streams = tx.mcs < kEqualModulationMcsCount ? streams_of(tx.mcs) : 1;
    tx.coding = kLdpc.is_set(word) ? Coding::kLdpc : Coding::kBcc;
    tx.short_gi = kShortGi.is_set(word);
    tx.stbc = kStbc.is_set(word);
    tx.aggregated = kAggregated.is_set(word);
    tx.beamformed = !kSmoothing.is_set(word);
    tx.extension_streams = kExtensionStreams.read(word);
    return tx;
}

Verdict verdict_on(std::uint64_t word, const TxVector& tx) {
    if (!ht::crc_holds(word) || !kReserved.is_set(word)) return Verdict::kInvalid;
    // The standard ends at MCS 76, but some chips send 256-QAM under later numbers.
    if (tx.mcs >= kEqualModulationMcsCount) return Verdict::kOtherMcs;

    const int space_time_streams = tx.streams + kStbc.read(word);
    if (space_time_streams > 2 * tx.streams) return Verdict::kInvalid;
    if (space_time_streams + kExtensionStreams.read(word) > kMostStreams) return Verdict::kInvalid;
    if (tx.length == 0) return Verdict::kSounding;
    if (space_time_streams > kMaxStreams) return Verdict::kTooManyStreams;
    return tx.valid() ? Verdict::kSupported : Verdict::kInvalid;
}

// 19.3.9.4.6 and 19.3.11.10
Numerology carriers_of_20_mhz() {
    const std::string training =
        "++" + std::string(kLowerTraining) + '0' + std::string(kUpperTraining) + "--";
    Numerology made = with_carriers(Format::kHt, 20, training, {7, 21});
    made.interleaver_columns = 13;
    made.interleaver_rotation = 11;
    made.pilot_signs = "+++-";
    made.paired_pilot_signs = {"++--", "+--+"};
    return made;
}

Numerology carriers_of_40_mhz() {
    const std::string training = ht::filled_training() + "---+000-++-" + ht::filled_training();
    Numerology made = with_carriers(Format::kHt, 40, training, {11, 25, 53});
    made.interleaver_columns = 18;
    made.interleaver_rotation = 29;
    made.pilot_signs = "+++--+";
    made.paired_pilot_signs = {"++----", "+++-++"};
    return made;
}

}  // namespace

FormatDefinition define_ht() {
    FormatFacts facts;
    facts.format = Format::kHt;
    facts.name = "ht";
    facts.standard = "802.11n";
    facts.label = "HT";
    facts.mcs_count = kMcsPerStream * kMaxStreams;
    facts.widest_mhz = 40;
    facts.mcs_per_stream = kMcsPerStream;
    facts.named_by_mcs = true;
    facts.has_extension_streams = true;
    facts.has_aggregates = true;
    facts.own_signal = kSignalRule;
    facts.unseen_probability = 1e-8;
    return {facts, {ht::make_numerology(20), ht::make_numerology(40)}, fault_of, lay_out};
}

std::uint64_t ht_sig(const TxVector& tx) {
    std::uint64_t word = kNotSounding.set_if(tx.extension_streams == 0) | kReserved.filled();
    word |= kExtensionStreams.holding(tx.extension_streams);
    word |= kMcs.holding(tx.mcs);
    word |= kWide.set_if(tx.width_mhz == 40);
    word |= kLength.holding(tx.length);
    word |= kSmoothing.set_if(!tx.beamformed);
    word |= kAggregated.set_if(tx.aggregated);
    word |= kStbc.set_if(tx.stbc);
    word |= kLdpc.set_if(tx.coding == Coding::kLdpc);
    word |= kShortGi.set_if(tx.short_gi);
    return ht::with_crc(word);
}

Signal parse_ht_sig(std::uint64_t word) {
    const TxVector tx = described_by(word);
    return {verdict_on(word, tx), tx};
}

double greenfield_duration_us(const TxVector& tx) {
    constexpr int kPreambleUs = 24;  // With HT-SIG and the first training symbol.
    constexpr int kTrainingSymbolUs = 4;
    if (!tx.valid()) return 0;
    const double data_us = static_cast<double>(layout_of(tx)->data().samples) / tx.width_mhz;
    return kPreambleUs + kTrainingSymbolUs * (tx.training_symbols() - 1) + data_us;
}

namespace ht {

std::string filled_training() { return std::string(kLowerTraining) + '+' + std::string(kUpperTraining); }

Numerology make_numerology(int width_mhz) {
    Numerology made = width_mhz == 20 ? carriers_of_20_mhz() : carriers_of_40_mhz();
    made.copies = 1;
    made.tone_distance = 1;
    made.pilots_rotate = true;
    made.first_polarity = 3;
    made.single_stream_pilots = false;
    made.second_stream_shift = -made.fft_size / 8;  // 400 ns (19.3.9.4.2)
    return made;
}

std::uint64_t with_crc(std::uint64_t word) {
    return (word & ~kCrc.filled()) | kCrc.holding(crc8(word, kCrc.first));
}

bool crc_holds(std::uint64_t word) { return static_cast<int>(crc8(word, kCrc.first)) == kCrc.read(word); }

std::uint64_t with_ones(std::uint64_t word, std::uint64_t ones) {
    return crc_holds(word) ? with_crc(word | ones) : word;
}

void append_signal(PpduLayout& layout, std::string_view name, std::uint64_t word, const SignalRule& rule) {
    const Numerology& legacy = *layout.fields.front().numerology;
    PpduField field = ofdm_field(name, FieldKind::kSignal, legacy, /*symbols=*/2);
    field.signal = {word, kHtSigBits, /*copies=*/1, rule.quadrature_symbols};
    append(layout, field);
}

}  // namespace ht
}  // namespace pacd::phy
