// SPDX-License-Identifier: GPL-3.0-or-later
// An 802.11 burst (a PPDU) as data: its fields in time, and its users within the data field.
//
// Each format turns a TxVector into a PpduLayout. The transmitter, the demodulator and the decoders read the
// layout, and never ask which format it came from. Samples are counted at one a hertz of the burst's width.
#pragma once

#include <gnuradio/pacd/phy.h>

#include <functional>
#include <memory>

namespace pacd::phy {

// ---- What holds for every burst of a format

// What a signal field says. OFDM sends it with its tail, like the data of MCS 0.
struct SignalWord {
    std::uint64_t value = 0;
    int bits = 0;
    int copies = 1;
    unsigned quadrature_symbols = 0;  // A bit for each symbol that is multiplied by j.
    bool is_repeated = false;         // Each symbol is followed by its bits again, not interleaved.
};

// How a receiver recognises and reads a signal field that follows L-SIG.
struct SignalRule {
    unsigned quadrature_symbols;  // As in a SignalWord.
    bool needs_l_sig;             // The burst's length is given by L-SIG alone.
    Signal (*parse)(std::uint64_t word, int l_sig_length);
    // The same word, but for the bit that transmitters set either way and that no TxVector holds.
    std::uint64_t (*other_word)(std::uint64_t word);
    // The same word with its reserved bits as the standard has them. One whose CRC fails is left as it is.
    std::uint64_t (*standard_word)(std::uint64_t word);
};

// Decodes the block of a content channel that starts at this bit of the field and has so many bits, with its
// CRC and without its tail. It gives nothing if it finds no word whose CRC holds.
using BlockReader = std::function<std::optional<std::uint64_t>(int channel, int first_bit, int bits)>;

// The same as a SignalRule for a field that follows RL-SIG, the repeat of L-SIG. phy_users.h tells more.
struct CommonSignalRule {
    int length_remainder;  // Of the length in L-SIG, divided by 3.
    SignalWord shape;
    Signal (*parse)(std::uint64_t word, int l_sig_length);
    // Each user, with a verdict of its own. It is for a word that needs user fields.
    std::vector<Signal> (*read_users)(std::uint64_t word, int l_sig_length, const BlockReader& read);
};

struct FormatFacts {
    Format format;
    std::string_view name;      // In flags and files, such as "ht".
    std::string_view standard;  // In messages, such as "802.11n".
    std::string_view label;     // In tables, such as "HT".

    int mcs_count;
    int widest_mhz;
    int mcs_per_stream = 0;     // Unless 0, each run of so many MCSs has one stream more than the last.
    bool named_by_mcs = false;  // Otherwise the rate and the length alone name the mode.
    bool is_ofdm = true;        // It has L-SIG and carriers, and SERVICE gives the scrambler's seed.
    bool has_short_preamble = false;
    bool has_group_id = false;  // And a partial AID.
    bool has_extension_streams = false;
    bool has_he_vector = false;
    Coding usual_coding = Coding::kBcc;

    bool has_aggregates = false;
    bool always_aggregated = false;
    bool has_end_of_frame = false;  // Its delimiters carry that bit.

    std::optional<SignalRule> own_signal;  // Nothing if no signal field follows L-SIG.
    std::vector<CommonSignalRule> common_signals;
    double unseen_probability;  // The prior of any one value of its signal fields that was never seen before.
};

const FormatFacts& facts_of(Format format);

// Those of every format, in the order of the enum.
const std::vector<FormatFacts>& all_formats();

// Every numerology of the formats up to VHT. Those of resource units are made when they are first wanted.
const std::vector<Numerology>& all_numerologies();

// ---- Fields

enum class FieldKind : std::uint8_t {
    kSync,
    kShortTraining,
    kLongTraining,
    kSignal,
    kData,
    kUserSignal,  // HE-SIG-B or EHT-SIG, which is coded as the layout's `user_signal`.
    kFiller,      // It takes time, and holds nothing that a receiver needs.
};

// A run of symbols with the same carriers and timing. A training field sends its numerology's values.
struct PpduField {
    std::string_view name;  // The standard's, such as "L-SIG".
    FieldKind kind;
    int start = 0;
    int samples = 0;
    int symbols = 1;
    SignalWord signal;

    // The rest is for OFDM alone.
    const Numerology* numerology = nullptr;  // The FFT size, the carriers, and their known values.
    int guard = 0;
    int periods = 1;             // How often a symbol repeats after its guard interval.
    int first_pilot_symbol = 0;  // The number that Numerology::pilot takes for its first symbol.
    bool is_legacy = false;   // Every antenna sends the same. Otherwise each space-time stream has its own.
    int polarity_offset = 0;  // For Numerology::pilot.
    int period_divisor = 1;   // A period is the FFT's size divided by this.
    float gain = 1;           // On its amplitude.

    int end() const { return start + samples; }
    int symbol_samples() const { return guard + periods * numerology->fft_size / period_divisor; }
    // The sample after a symbol's guard interval.
    int body(int symbol) const { return start + symbol * symbol_samples() + guard; }
};

// ---- Users

enum class CodeKind : std::uint8_t { kDsss, kBcc, kLdpc };

// One PSDU, and how it fills the data field.
struct PpduUser {
    CodeKind code = CodeKind::kBcc;
    int mcs = 0;
    int encoders = 1;  // BCC's take the data bits in turn.
    LdpcPlan ldpc{};

    // The data bits are SERVICE and the PSDU, and then pad bits and BCC's tail, in the format's order.
    int service_bits = 0;
    int known_service_bits = 0;  // So many at its start are zeros in every burst.
    unsigned service = 0;
    int psdu_length = 0;       // In bytes.
    int bits_before_tail = 0;  // All of them, if there is no tail.
    int data_length = 0;
    int code_length = 0;

    // The rest is for OFDM alone.
    const Numerology* numerology = nullptr;
    const Modulation* modulation = nullptr;
    int streams = 1;  // Spatial streams.
    bool stbc = false;
    bool beamformed = false;
    int coded_bits_per_symbol = 0;
    int data_bits_per_symbol = 0;
    int symbols = 0;

    // These are for HE and EHT.
    int seed_bits = kSeedBits;  // The length of the scrambler's register.
    bool dcm = false;
    int segments = 0;           // As in an HeVector.
    int post_fec_pad_bits = 0;  // They end the last symbol, or each of STBC's last pair.

    // The carriers over which a symbol's coded bits are spread.
    const Numerology& coded_carriers() const { return dcm ? *numerology->dcm_half : *numerology; }
    int air_bits_per_symbol() const { return dcm ? 2 * coded_bits_per_symbol : coded_bits_per_symbol; }
    int air_length() const { return symbols * air_bits_per_symbol(); }
    int space_time_streams() const { return stbc ? 2 * streams : streams; }
    // STBC sends its symbols in pairs.
    int symbols_per_group() const { return stbc ? 2 : 1; }
};

// ---- The whole burst

struct PpduLayout {
    Format format;
    double rate_mbps = 0;
    double duration_us = 0;
    std::vector<PpduField> fields;  // In order, each from the end of the last.
    std::vector<PpduUser> users;

    // The coding of a kUserSignal field; it has no symbols if there is none. Its content channels take turns
    // over the 20 MHz parts, from the lowest up.
    PpduUser user_signal;
    int content_channels = 1;

    int samples() const { return fields.back().end(); }
    // The one user of a burst that a TxVector describes.
    const PpduUser& user() const { return users.front(); }

    // The first field of a kind, or a later one. Throws std::invalid_argument if there are not so many.
    const PpduField& field(FieldKind kind, int skipped = 0) const;
    // Midambles cut the data into several fields, with the same timing. This is the first.
    const PpduField& data() const { return field(FieldKind::kData); }
    // The sample after the guard interval of a data symbol, in whichever of those fields it lies.
    int data_body(int symbol) const;
    // The long training field on which the data's channel is measured.
    const PpduField& channel_training() const;
};

// The layout of a valid TxVector. Each thread keeps its recent ones, so asking again is cheap.
std::shared_ptr<const PpduLayout> layout_of(const TxVector& tx);

// ---- The stages of phy.h, for a field or a user

Bits signal_to_air(const SignalWord& word, const Numerology& numerology);
std::vector<float> signal_from_air(const float* air, const SignalWord& shape, const Numerology& numerology);

// EHT's scrambler is x^11 + x^9 + 1, and its seed is its first 11 bits, the earliest least significant.
void scramble(const PpduUser& user, std::uint8_t* bits, std::size_t count, unsigned seed);
unsigned seed_of(const PpduUser& user, const std::uint8_t* bits);

Bits data_bits(const PpduUser& user, const std::uint8_t* psdu, unsigned seed);
Bytes psdu_of(const PpduUser& user, const std::uint8_t* bits, unsigned seed);
Bits encode(const PpduUser& user, const std::uint8_t* bits);
Decoded decode(const PpduUser& user, const float* llr);

const std::vector<std::uint16_t>& symbol_order(const PpduUser& user);
void to_air(const PpduUser& user, const std::uint8_t* code, std::uint8_t* air);
void to_air(const PpduUser& user, const float* code, float* air);
void from_air(const PpduUser& user, const float* air, float* code);

// ---- HT's greenfield format, which is only counted

// How long a burst lasts that begins with this HT-SIG in place of L-SIG; 0 if that is not known.
double greenfield_duration_us(const TxVector& tx);

}  // namespace pacd::phy
