// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/formats/he_parts.h"

#include <gnuradio/pacd/k7.h>

#include <algorithm>
#include <cmath>

#include "phy/ldpc_plan.h"

namespace pacd::phy::he {
namespace {

// The last symbol, or STBC's last pair, is filled in up to four segments.
constexpr int kSegmentsPerGroup = 4;
constexpr int kMostSegments = kSegmentsPerGroup * 400;  // More symbols than that outlast any L-SIG.

constexpr int kExtensionStepUs = 4;
constexpr int kLongestExtensionUs = 20;
constexpr int kMostBccTones = 242;
constexpr int kMostBccBitsPerCarrier = 8;
constexpr int kMostSignalSymbols = 255;

// In common_preamble.
constexpr int kLSigPlace = 2;
constexpr int kCommonSignalPlace = 4;

std::string timing_fault_of(const TxVector& tx, const Timings& timings) {
    if (place_of(timings, tx) >= 0) return {};
    std::string choices;
    for (const Timing& timing : timings) {
        const int tenths = timing.guard_ns / 100;
        if (!choices.empty()) choices += ", ";
        choices += std::to_string(timing.ltf_size) + "x with " + std::to_string(tenths / 10) + '.' +
                   std::to_string(tenths % 10) + " us";
    }
    return "this format has no such LTF size and guard interval; choose from " + choices;
}

std::string unit_fault_of(const TxVector& tx) {
    const Unit unit = unit_of(tx);
    const int count = unit_count(tx.width_mhz, unit.tones);
    const std::string width = std::to_string(tx.width_mhz) + " MHz";
    if (count == 0) return width + " has no resource unit of " + std::to_string(unit.tones) + " tones";
    if (unit.index >= 1 && unit.index <= count) return {};
    return "in " + width + ", ru_index is from 1 to " + std::to_string(count) + " for " +
           std::to_string(unit.tones) + " tones, not " + std::to_string(unit.index);
}

// ---- Padding

int padding_factor(int segments) { return (segments - 1) % kSegmentsPerGroup + 1; }

int symbols_of(const PpduUser& user, int segments) {
    return user.symbols_per_group() * ceil_div(segments, kSegmentsPerGroup);
}

int coded_bits_per_segment(const PpduUser& user) {
    return user.coded_carriers().segment_points * user.modulation->bits_per_carrier * user.streams;
}

int data_bits_per_segment(const PpduUser& user) {
    return coded_bits_per_segment(user) * user.modulation->rate_numerator / user.modulation->rate_denominator;
}

// The fourth segment takes what is left of a symbol.
int bits_in(const PpduUser& user, int segments, int per_symbol, int per_segment) {
    const int whole_groups = segments / kSegmentsPerGroup;
    return user.symbols_per_group() *
           (whole_groups * per_symbol + segments % kSegmentsPerGroup * per_segment);
}

int coded_bits_in(const PpduUser& user, int segments) {
    return bits_in(user, segments, user.coded_bits_per_symbol, coded_bits_per_segment(user));
}

int data_bits_in(const PpduUser& user, int segments) {
    return bits_in(user, segments, user.data_bits_per_symbol, data_bits_per_segment(user));
}

int psdu_room(const PpduUser& user, int filled_segments) {
    return (data_bits_in(user, filled_segments) - user.service_bits - tail_bits(user)) / 8;
}

int fewest_segments(const PpduUser& user, int length) {
    const int bits = user.service_bits + 8 * length + tail_bits(user);
    int segments = kSegmentsPerGroup * (bits / (user.symbols_per_group() * user.data_bits_per_symbol));
    while (data_bits_in(user, segments) < bits) ++segments;
    return segments;
}

// LDPC's extra segment holds only parity. A BCC user beside it fills that with data.
int filled_segments(const PpduUser& user, const HeVector& he) {
    const bool has_extra_parity = user.code == CodeKind::kLdpc && he.extra_segment;
    return has_extra_parity ? he.segments - 1 : he.segments;
}

// ---- Fields

// A field of the user's own carriers that repeats with a shorter period than the FFT's.
PpduField periodic_field(std::string_view name, FieldKind kind, const Numerology& carriers, int spacing) {
    PpduField field = ofdm_field(name, kind, carriers);
    field.guard = 0;
    field.period_divisor = spacing;
    return field;
}

int guard_samples(const TxVector& tx) { return tx.he.guard_ns * tx.width_mhz / 1000; }

// The training of an extended-range burst is 3 dB stronger than the rest.
float training_gain(const TxVector& tx) {
    return tx.he.variant == Variant::kExtendedRange ? std::sqrt(2.0f) : 1;
}

PpduField short_training(const TxVector& tx, const Numerology& carriers) {
    const int spacing = short_training_spacing(tx.he.variant == Variant::kTriggerBased);
    const auto name = tx.format == Format::kHe ? "HE-STF" : "EHT-STF";
    PpduField field = periodic_field(name, FieldKind::kShortTraining, carriers, spacing);
    field.periods = 5;
    field.gain = training_gain(tx);
    return field;
}

PpduField long_training(const TxVector& tx, const Numerology& carriers) {
    const auto name = tx.format == Format::kHe ? "HE-LTF" : "EHT-LTF";
    PpduField field = periodic_field(name, FieldKind::kLongTraining, carriers, carriers.training_spacing);
    field.symbols = ltf_symbols_of(tx);
    field.guard = guard_samples(tx);
    field.gain = training_gain(tx);
    return field;
}

// The standard leaves its content open. We carry the last symbol on for as long as it lasts.
PpduField packet_extension(const TxVector& tx, const Numerology& carriers) {
    PpduField field = ofdm_field("PE", FieldKind::kFiller, carriers);
    field.guard = tx.he.extension_us * tx.width_mhz;
    field.periods = 0;
    return field;
}

int signal_symbols_in(const PpduLayout& layout) {
    int symbols = 0;
    for (const PpduField& field : layout.fields) {
        if (field.kind == FieldKind::kSignal || field.kind == FieldKind::kUserSignal)
            symbols += field.symbols;
    }
    return symbols;
}

// No midamble comes before a last, lone symbol (27.3.12.16).
void append_data_and_midambles(PpduLayout& layout, const TxVector& tx, const PpduUser& user) {
    const int period = tx.he.midamble_period;
    PpduField data = ofdm_field("Data", FieldKind::kData, *user.numerology);
    data.guard = guard_samples(tx);
    data.polarity_offset = signal_symbols_in(layout);
    while (period > 0 && user.symbols - data.first_pilot_symbol > period + 1) {
        data.symbols = period;
        append(layout, data);
        append(layout, long_training(tx, *user.numerology));
        data.first_pilot_symbol += period;
    }
    data.symbols = user.symbols - data.first_pilot_symbol;
    append(layout, data);
}

// The last sample that a length in L-SIG stands for.
int announced_samples(int l_sig_length, int width_mhz) {
    return announced_duration_us(l_sig_length) * width_mhz;
}

}  // namespace

// ---- Rules

FormatFacts shared_facts() {
    FormatFacts facts;
    facts.widest_mhz = 80;
    facts.named_by_mcs = true;
    facts.has_he_vector = true;
    facts.usual_coding = Coding::kLdpc;
    facts.has_aggregates = true;
    facts.always_aggregated = true;
    facts.has_end_of_frame = true;
    facts.unseen_probability = 1e-12;
    return facts;
}

int place_of(const Timings& timings, const TxVector& tx) {
    for (std::size_t place = 0; place < timings.size(); ++place) {
        if (timings[place].ltf_size == tx.he.ltf_size && timings[place].guard_ns == tx.he.guard_ns)
            return place;
    }
    return -1;
}

void set_timing(TxVector& tx, Timing timing) {
    tx.he.ltf_size = timing.ltf_size;
    tx.he.guard_ns = timing.guard_ns;
}

int ltf_symbols_of(const TxVector& tx) {
    return tx.he.ltf_symbols > 0 ? tx.he.ltf_symbols : tx.space_time_streams();
}

int ltf_symbols_code(const TxVector& tx) {
    return std::find(kLtfSymbols.begin(), kLtfSymbols.end(), ltf_symbols_of(tx)) - kLtfSymbols.begin();
}

std::string range_fault(const char* name, int value, int most) {
    if (value >= 0 && value <= most) return {};
    return std::string(name) + " is from 0 to " + std::to_string(most) + ", not " + std::to_string(value);
}

std::string shared_fault_of(const TxVector& tx, const Timings& timings) {
    const HeVector& he = tx.he;
    const std::string faults[] = {stream_fault_of(tx),
                                  timing_fault_of(tx, timings),
                                  unit_fault_of(tx),
                                  range_fault("bss_color", he.bss_color, 63),
                                  range_fault("sta_id", he.sta_id, 2047),
                                  range_fault("txop", he.txop, 127),
                                  range_fault("ltf_symbols", he.ltf_symbols, kLtfSymbols.back()),
                                  range_fault("signal_symbols", he.signal_symbols, kMostSignalSymbols),
                                  range_fault("segments", he.segments, kMostSegments),
                                  range_fault("extension_us", he.extension_us, kLongestExtensionUs)};
    for (const std::string& fault : faults) {
        if (!fault.empty()) return fault;
    }
    if (!tx.aggregated) return "the PSDU of 802.11ax and be is always an aggregate";
    if (tx.short_gi) return "802.11ax and be have no short guard interval; give guard_us";
    if (he.extension_us % kExtensionStepUs != 0) return "a packet extension lasts a multiple of 4 us";
    if (ltf_symbols_code(tx) == static_cast<int>(kLtfSymbols.size()) ||
        ltf_symbols_of(tx) < tx.space_time_streams())
        return "a burst has 1, 2, 4, 6 or 8 LTF symbols, and at least one for each stream";
    if (he.extra_segment && he.segments == 0) return "extra_segment needs the number of segments";

    const PpduUser user = definition_of(tx.format).user_at_rate(tx);
    const bool suits_bcc =
        unit_of(tx).tones <= kMostBccTones && user.modulation->bits_per_carrier <= kMostBccBitsPerCarrier;
    if (tx.coding == Coding::kBcc && !suits_bcc) return "BCC ends at 242 tones and MCS 9; choose ldpc";
    if (he.segments > 0 && psdu_room(user, filled_segments(user, he)) < tx.length)
        return std::to_string(tx.length) + " bytes do not fit in " + std::to_string(he.segments) +
               " segments";
    return {};
}

// ---- Signal fields

std::uint64_t with_crc(std::uint64_t word, int bits) {
    const BitField crc{bits, kCrcBits};
    return (word & ~crc.filled()) | crc.holding(crc8(word, bits) & crc.all_ones());
}

int padding_code(const PpduUser& user) { return user.segments % kSegmentsPerGroup; }

void append_block(Bits& field, std::uint64_t word, int bits) {
    const std::size_t first = field.size();
    field.resize(first + bits + kCrcBits + k7::kTailBits);
    unpack_word(with_crc(word, bits), bits + kCrcBits, &field[first]);
}

int longest_channel(const std::vector<Bits>& channels) {
    std::size_t bits = 0;
    for (const Bits& channel : channels) bits = std::max(bits, channel.size());
    return bits;
}

PpduUser user_field_coding(const TxVector& tx, int bits) {
    // DCM at MCS 0 inverts the same carriers by itself.
    const bool is_plain = tx.he.signal_mcs == 0 && tx.he.signal_dcm;
    PpduUser coding;
    coding.mcs = tx.he.signal_mcs;
    coding.dcm = tx.he.signal_dcm;
    coding.numerology =
        &signal_numerology(is_plain ? Signalling::kCommon : Signalling::kUserFields, tx.width_mhz);
    set_rate(coding, modulation_of(coding.mcs));
    const int symbols = std::max(ceil_div(bits, coding.data_bits_per_symbol), tx.he.signal_symbols);
    coding.data_length = symbols * coding.data_bits_per_symbol;
    coding.bits_before_tail = coding.data_length;
    fit_code(coding, symbols);
    return coding;
}

// ---- Users

PpduUser user_at_rate(const TxVector& tx, const Modulation& modulation, bool dcm) {
    PpduUser user = phy::user_at_rate(tx, modulation);
    user.encoders = 1;
    user.dcm = dcm;
    set_rate(user, modulation);
    return user;
}

// The PSDU is padded to fill its segments, and BCC's tail comes last.
void fit_psdu(PpduUser& user, const TxVector& tx) {
    const bool is_given = tx.he.segments > 0;
    const int filled = is_given ? filled_segments(user, tx.he) : fewest_segments(user, tx.length);
    user.psdu_length = psdu_room(user, filled);
    user.data_length = data_bits_in(user, filled);
    user.bits_before_tail = user.data_length - tail_bits(user);
    user.segments = filled;
    user.code_length = 2 * user.data_length;
    if (user.code == CodeKind::kLdpc) {
        const std::optional<bool> extra = is_given ? std::optional(tx.he.extra_segment) : std::nullopt;
        user.ldpc =
            plan_ldpc_words(user, coded_bits_in(user, filled), coded_bits_in(user, filled + 1), extra);
        if (user.ldpc.extra_symbol) ++user.segments;
        user.ldpc.symbols = symbols_of(user, user.segments);
        user.code_length = user.ldpc.words * user.ldpc.word_length;
    }
    user.symbols = symbols_of(user, user.segments);
    const int unfilled_bits = user.symbols * user.coded_bits_per_symbol - coded_bits_in(user, user.segments);
    user.post_fec_pad_bits = unfilled_bits / user.symbols_per_group();
}

bool wants_extra_segment(const TxVector& tx, int filled_segments) {
    if (tx.coding == Coding::kBcc) return false;
    PpduUser user = definition_of(tx.format).user_at_rate(tx);
    user.data_length = data_bits_in(user, filled_segments);
    const int available = coded_bits_in(user, filled_segments);
    return plan_ldpc_words(user, available, available).extra_symbol;
}

// ---- Fields

int length_remainder(const TxVector& tx) {
    if (tx.format == Format::kEht) return 0;
    return tx.he.variant == Variant::kMultiUser || tx.he.variant == Variant::kExtendedRange ? 2 : 1;
}

// Each carrier of the legacy training is as strong as one of the 56 that follow.
PpduLayout common_preamble(const TxVector& tx, std::string_view name, const SignalWord& shape) {
    const bool is_boosted = tx.he.variant == Variant::kExtendedRange;
    PpduLayout layout = legacy_preamble(tx);
    for (int place = 0; place < kLSigPlace; ++place)
        layout.fields[place].gain = training_gain(tx) * std::sqrt(52.0f / 56);

    PpduField& l_sig = layout.fields[kLSigPlace];
    l_sig.numerology =
        &signal_numerology(is_boosted ? Signalling::kBoostedLSig : Signalling::kLSig, tx.width_mhz);
    append(layout, ofdm_field("RL-SIG", FieldKind::kSignal, *l_sig.numerology));

    const Numerology& carriers = signal_numerology(Signalling::kCommon, tx.width_mhz);
    PpduField common = ofdm_field(name, FieldKind::kSignal, carriers, shape.is_repeated ? 4 : 2);
    common.first_pilot_symbol = 1;
    common.signal = shape;
    append(layout, common);
    return layout;
}

void append_user_fields(PpduLayout& layout, std::string_view name, const TxVector& tx,
                        const PpduUser& coding) {
    PpduField field = ofdm_field(name, FieldKind::kUserSignal, *coding.numerology, coding.symbols);
    field.first_pilot_symbol = signal_symbols_in(layout) - 1;
    append(layout, field);
    layout.user_signal = coding;
    layout.content_channels = content_channels(tx);
}

void append_training_and_data(PpduLayout& layout, const TxVector& tx, const PpduUser& user) {
    const Numerology& carriers = *user.numerology;
    append(layout, short_training(tx, carriers));
    append(layout, long_training(tx, carriers));
    append_data_and_midambles(layout, tx, user);
    if (tx.he.extension_us > 0) append(layout, packet_extension(tx, carriers));
    finish(layout, user);

    const int shortfall = (3 - length_remainder(tx)) % 3;
    announce_duration(layout, shortfall);
    layout.fields[kLSigPlace + 1].signal = layout.fields[kLSigPlace].signal;
}

void set_common_word(PpduLayout& layout, std::uint64_t word) {
    layout.fields[kCommonSignalPlace].signal.value = with_crc(word, kCommonBits);
}

bool is_length_ambiguous(const PpduLayout& layout) {
    const PpduField& data = layout.data();
    const int l_sig_length = l_sig_length_of(layout);
    const int data_end = layout.data_body(layout.user().symbols - 1) + data.numerology->fft_size;
    return announced_samples(l_sig_length, data.numerology->width_mhz) - data_end >= data.symbol_samples();
}

// ---- Reading

Signal with_length(TxVector tx, const Ending& ending) {
    // Where the data begin does not depend on their length.
    tx.length = 1;
    if (!definition_of(tx.format).fault_of(tx).empty()) return {Verdict::kInvalid, tx};
    const auto shortest = layout_of(tx);
    const PpduUser& user = shortest->user();
    const int symbol_samples = shortest->data().symbol_samples();
    const int midamble_samples = shortest->channel_training().samples;
    const int spare_symbols = ending.is_ambiguous ? 1 : 0;

    int samples = announced_samples(ending.l_sig_length, tx.width_mhz) - shortest->data().start;
    if (tx.he.midamble_period > 0) {
        const int period_samples = tx.he.midamble_period * symbol_samples + midamble_samples;
        const int midambles = std::max((samples - (spare_symbols + 2) * symbol_samples) / period_samples, 0);
        samples -= midambles * midamble_samples;
    }
    const int symbols = samples / symbol_samples - spare_symbols;
    if (samples >= 0 && symbols == 0) return {Verdict::kSounding, tx};
    if (symbols <= 0 || symbols % user.symbols_per_group() != 0) return {Verdict::kInvalid, tx};

    const int extension_steps = (samples - symbols * symbol_samples) / (kExtensionStepUs * tx.width_mhz);
    const int earlier_groups = symbols / user.symbols_per_group() - 1;
    tx.he.extension_us = std::min(kExtensionStepUs * extension_steps, kLongestExtensionUs);
    tx.he.segments =
        kSegmentsPerGroup * earlier_groups + padding_factor(ending.padding_code + kSegmentsPerGroup);
    tx.he.extra_segment = ending.extra_segment;
    tx.length = psdu_room(user, filled_segments(user, tx.he));
    return {tx.valid() ? Verdict::kSupported : Verdict::kInvalid, tx};
}

}  // namespace pacd::phy::he

namespace pacd::phy {

bool signal_block_holds(std::uint64_t word, int bits) {
    return he::with_crc(word, bits - he::kCrcBits) == word;
}

}  // namespace pacd::phy
