// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pacd/k7.h>
#include <gnuradio/pacd/phy.h>

#include <cmath>
#include <sstream>
#include <stdexcept>
#include <string>

#include "phy/arithmetic.h"

namespace pacd::phy {
namespace {

constexpr Modulation half(int bits) { return {bits, 1, 2, "11"}; }
constexpr Modulation two_thirds(int bits) { return {bits, 2, 3, "1110"}; }
constexpr Modulation three_quarters(int bits) { return {bits, 3, 4, "111001"}; }
constexpr Modulation five_sixths(int bits) { return {bits, 5, 6, "1110011001"}; }

// VHT's (21.5). HT has the first eight for each number of streams (19.5).
constexpr std::array<Modulation, 10> kModulations = {
    half(1),       half(2),           three_quarters(2), half(4),           three_quarters(4),
    two_thirds(6), three_quarters(6), five_sixths(6),    three_quarters(8), five_sixths(8)};

// One BCC encoder serves up to 600 Mb/s with the short guard. HT, with its 300, never needs a second here.
constexpr int kMostBitsPerEncoder = 2160;
constexpr int kTailBits = k7::kTailBits;
constexpr std::array<const char*, 4> kNames = {"802.11b", "802.11a", "802.11n", "802.11ac"};

int mcs_count(Format format) {
    return format == Format::kDsss ? 4 : format == Format::kOfdm ? 8 : format == Format::kHt ? 16 : 10;
}

// Why a burst cannot be sent, apart from its duration; empty if it can.
std::string fault_of(const TxVector& tx) {
    using std::to_string;
    const auto name = [&] { return std::string(kNames[static_cast<int>(tx.format)]); };
    const bool dsss = tx.format == Format::kDsss, vht = tx.format == Format::kVht;
    if (tx.mcs < 0 || tx.mcs >= mcs_count(tx.format)) {
        return name() + " has no MCS " + to_string(tx.mcs) + " here; choose from 0 to " +
               to_string(mcs_count(tx.format) - 1);
    }
    if (tx.length < 1 || tx.length > max_length(tx.format)) {
        return "a PSDU has 1 to " + to_string(max_length(tx.format)) + " bytes in " + name() + ", not " +
               to_string(tx.length) + "; fragment or drop it";
    }
    const int widest = dsss ? 20 : tx.format == Format::kHt ? 40 : 80;
    if ((tx.width_mhz != 20 && tx.width_mhz != 40 && tx.width_mhz != 80) || tx.width_mhz > widest) {
        return name() + " has no width of " + to_string(tx.width_mhz) + " MHz here; choose 20" +
               (widest == 80   ? ", 40 or 80"
                : widest == 40 ? " or 40"
                               : "");
    }
    if (tx.short_preamble && (!dsss || tx.mcs == 0))
        return "the short preamble is for 802.11b at 2, 5.5 and 11 Mb/s; use the long one";
    if (!vht && (tx.group_id != 0 || tx.partial_aid != 0))
        return "only 802.11ac has a group ID and a partial AID; leave them at 0";
    if (tx.format < Format::kHt) {
        if (tx.streams == 1 && tx.coding == Coding::kBcc && !tx.short_gi && !tx.stbc && !tx.aggregated &&
            !tx.beamformed)
            return {};
        return name() +
               " has no second stream, LDPC, short guard interval, STBC, aggregates or beamforming; " +
               "choose ht or vht";
    }
    if (tx.streams < 1 || tx.streams > kMaxStreams)
        return "a burst has 1 or 2 spatial streams here, not " + to_string(tx.streams);
    if (tx.space_time_streams() > kMaxStreams)
        return "STBC of two streams needs more than two antennas; use one stream, or no STBC";
    if (!vht) {
        if (tx.streams == tx.mcs / 8 + 1) return {};
        return "802.11n sends one stream at MCS 0 to 7 and two at 8 to 15, not " + to_string(tx.streams) +
               " at MCS " + to_string(tx.mcs);
    }
    if (!tx.aggregated) return "the PSDU of 802.11ac is always an aggregate";
    if (tx.group_id != 0 && tx.group_id != 63)
        return "a single user's group ID is 0 or 63, not " + to_string(tx.group_id);
    if (tx.partial_aid < 0 || tx.partial_aid > 511)
        return "a partial AID is from 0 to 511, not " + to_string(tx.partial_aid);
    if (tx.coded_bits_per_symbol() % tx.modulation().rate_denominator != 0)
        return "802.11ac has no MCS 9 at 20 MHz with one or two streams; use MCS 8, or 40 MHz";
    return {};
}

bool too_long(const TxVector& tx) { return tx.format != Format::kDsss && tx.duration_us() > kMaxDurationUs; }

int tail_bits(const TxVector& tx) { return tx.coding == Coding::kBcc ? kTailBits * tx.encoders() : 0; }

}  // namespace

const std::array<LegacyRate, 8>& legacy_rates() {
    static constexpr std::array<LegacyRate, 8> kRates = {{
        {6, 0b1011, half(1)},
        {9, 0b1111, three_quarters(1)},
        {12, 0b1010, half(2)},
        {18, 0b1110, three_quarters(2)},
        {24, 0b1001, half(4)},
        {36, 0b1101, three_quarters(4)},
        {48, 0b1000, two_thirds(6)},
        {54, 0b1100, three_quarters(6)},
    }};
    return kRates;
}

int filled_symbols(const TxVector& tx) {
    const int group = tx.stbc ? 2 : 1;
    return group * ceil_div(kServiceBits + 8 * tx.length + tail_bits(tx), group * tx.data_bits_per_symbol());
}

int psdu_room(const TxVector& tx, int symbols) {
    return (symbols * tx.data_bits_per_symbol() - kServiceBits - tail_bits(tx)) / 8;
}

TxVector TxVector::legacy(double rate_mbps, int length) {
    for (const Format format : {Format::kOfdm, Format::kDsss}) {
        for (int mcs = 0; mcs < mcs_count(format); ++mcs) {
            const TxVector tx{format, mcs, length};
            if (tx.rate_mbps() != rate_mbps) continue;
            tx.validate();
            return tx;
        }
    }
    std::ostringstream message;
    message << "802.11a and b have no rate of " << rate_mbps
            << " Mb/s; choose from 1, 2, 5.5, 11, 6, 9, 12, 18, 24, 36, 48, 54";
    throw std::invalid_argument(message.str());
}

bool TxVector::valid() const { return fault_of(*this).empty() && !too_long(*this); }

void TxVector::validate() const {
    if (const std::string fault = fault_of(*this); !fault.empty()) throw std::invalid_argument(fault);
    if (!too_long(*this)) return;
    throw std::invalid_argument("a burst lasts at most " + std::to_string(kMaxDurationUs) + " us, and " +
                                std::to_string(length) + " bytes at MCS " + std::to_string(mcs) + " take " +
                                std::to_string(std::lround(duration_us())) +
                                "; send fewer bytes, or choose a higher MCS");
}

double TxVector::rate_mbps() const {
    if (format == Format::kDsss) return kDsssRates[mcs] / 10.0;
    if (format == Format::kOfdm) return legacy_rates()[mcs].mbps;
    return static_cast<double>(data_bits_per_symbol()) * width_mhz / symbol_samples();
}

double TxVector::duration_us() const {
    if (format == Format::kDsss) return dsss_header_us(short_preamble) + 8 * length / rate_mbps();
    return static_cast<double>(samples()) / width_mhz;
}

int TxVector::psdu_length() const {
    return format == Format::kVht ? psdu_room(*this, filled_symbols(*this)) : length;
}

const Modulation& TxVector::modulation() const {
    if (format == Format::kOfdm) return legacy_rates()[mcs].modulation;
    return kModulations[format == Format::kHt ? mcs % 8 : mcs];
}

const Numerology& TxVector::numerology() const { return phy::numerology(format, width_mhz); }

int TxVector::training_symbols() const { return format < Format::kHt ? 0 : space_time_streams(); }

int TxVector::encoders() const {
    return coding == Coding::kBcc ? ceil_div(data_bits_per_symbol(), kMostBitsPerEncoder) : 1;
}

int TxVector::coded_bits_per_symbol() const {
    return numerology().points_per_symbol() * modulation().bits_per_carrier * streams;
}

int TxVector::data_bits_per_symbol() const {
    return coded_bits_per_symbol() * modulation().rate_numerator / modulation().rate_denominator;
}

int TxVector::symbols() const {
    return coding == Coding::kBcc ? filled_symbols(*this) : ldpc_plan(*this).symbols;
}

int TxVector::data_length() const {
    if (format == Format::kHt && coding == Coding::kLdpc) return kServiceBits + 8 * length;
    return filled_symbols(*this) * data_bits_per_symbol();
}

int TxVector::code_length() const {
    if (format == Format::kDsss) return kSeedBits + 8 * length;
    if (coding == Coding::kBcc) return 2 * data_length();
    const LdpcPlan plan = ldpc_plan(*this);
    return plan.words * plan.word_length;
}

int TxVector::preamble_samples() const {
    // In fields of 4 us. L-STF, L-LTF and L-SIG take five; HT-SIG or SIG-A, and an STF, three; SIG-B one.
    const int fields = 5 + (format >= Format::kHt ? 3 + training_symbols() : 0) + (format == Format::kVht);
    return fields * 4 * width_mhz;
}

int TxVector::guard_samples() const { return numerology().fft_size / (short_gi ? 8 : 4); }

int TxVector::symbol_samples() const { return numerology().fft_size + guard_samples(); }

std::size_t TxVector::hash() const {
    std::size_t sum = 0;
    std::apply([&](auto... field) { ((sum = sum * 1000003 + static_cast<std::size_t>(field)), ...); },
               fields());
    return (sum ^ sum >> 32) & 0x3FFFFFFF;
}

}  // namespace pacd::phy
