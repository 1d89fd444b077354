// SPDX-License-Identifier: GPL-3.0-or-later
// Between code order and air order.
#include <gnuradio/pacd/phy_layout.h>

#include <algorithm>
#include <limits>
#include <map>
#include <mutex>

#include "simd/scratch.h"

namespace pacd::phy {
namespace {

using Order = std::vector<std::uint16_t>;

int bits_per_axis(int bits_per_carrier) { return std::max(bits_per_carrier / 2, 1); }

// 21.3.10.9.2
Order tone_mapping(const Numerology& numerology, int bits_per_carrier) {
    const int points = numerology.points_per_symbol();
    const int distance = numerology.tone_distance;
    Order places(points * bits_per_carrier);
    for (int i = 0; i < points * bits_per_carrier; ++i) {
        const int point = i / bits_per_carrier;
        const int carrier = distance * (point % (points / distance)) + point * distance / points;
        places[i] = carrier * bits_per_carrier + i % bits_per_carrier;
    }
    return places;
}

// Where each of one stream's bits of a symbol is sent, in the form of `interleaver`.
Order places_on_carriers(const PpduUser& user, int stream) {
    const int bits_per_carrier = user.modulation->bits_per_carrier;
    if (user.code == CodeKind::kLdpc) return tone_mapping(user.coded_carriers(), bits_per_carrier);
    return interleaver(user.coded_carriers(), bits_per_carrier, stream);
}

// How many bits of the code these bits of a symbol stand for. BCC's punctured bits count.
int code_bits_in(const PpduUser& user, int sent_bits) {
    if (user.code == CodeKind::kLdpc) return sent_bits;
    return 2 * (sent_bits * user.modulation->rate_numerator / user.modulation->rate_denominator);
}

// A symbol's share of one encoder's code. Where BCC has an odd number of bits to fill, it ends in a pad bit.
int code_share(const PpduUser& user) {
    return std::max(code_bits_in(user, user.coded_bits_per_symbol), user.coded_bits_per_symbol) /
           user.encoders;
}

// Where in that share each bit stands that the encoder sends.
Order unpunctured(const PpduUser& user) {
    const std::string_view pattern = user.code == CodeKind::kBcc ? user.modulation->puncturing : "1";
    const std::size_t count = user.coded_bits_per_symbol / user.encoders;
    Order places;
    for (int place = 0; places.size() < count; ++place) {
        if (pattern[place % pattern.size()] == '1') places.push_back(place);
    }
    return places;
}

// The stream parser (21.3.10.6) gives each stream a block of one axis's bits from each encoder in turn.
Order make_order(const PpduUser& user) {
    const int bits_per_carrier = user.modulation->bits_per_carrier;
    const int block_bits = bits_per_axis(bits_per_carrier);
    const int points = user.coded_carriers().points_per_symbol();
    const Order sent = unpunctured(user);
    Order order(user.coded_bits_per_symbol);
    for (int stream = 0; stream < user.streams; ++stream) {
        const Order places = places_on_carriers(user, stream);
        for (int i = 0; i < bits_per_carrier * points; ++i) {
            const int block = i / block_bits;
            const int encoder = block % user.encoders;
            const int encoders_block = block / user.encoders * user.streams + stream;
            const int in_share = sent[encoders_block * block_bits + i % block_bits];
            const int bit = places[i] % bits_per_carrier;
            const int carrier = places[i] / bits_per_carrier;
            order[(stream * bits_per_carrier + bit) * points + carrier] =
                encoder * code_share(user) + in_share;
        }
    }
    return order;
}

// Calls `pair(place in air order, place in the code)` for every bit sent. For LDPC the code is what the
// words send, one after another.
template <typename Pair>
void for_each_bit(const PpduUser& user, Pair pair) {
    const Order& order = symbol_order(user);
    const std::size_t symbol_bits = order.size();
    const std::size_t symbols = user.symbols;
    const std::uint32_t share = code_share(user);

    // There are at most two encoders. The second's code begins after the first's shares of all the symbols.
    const std::uint32_t to_second_encoder = (symbols - 1) * share;
    simd::Scratch<std::uint32_t> scratch(symbol_bits);
    std::uint32_t* const places = scratch.at(0);
    for (std::size_t i = 0; i < symbol_bits; ++i)
        places[i] = order[i] < share ? order[i] : order[i] + to_second_encoder;

    for (std::size_t symbol = 0; symbol < symbols; ++symbol) {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < symbol_bits; ++i)
            pair(symbol * symbol_bits + i, symbol * share + places[i]);
    }
}

template <typename T>
void gather(const PpduUser& user, const T* code, T* air) {
    for_each_bit(user, [=](std::size_t on_air, std::size_t in_code) { air[on_air] = code[in_code]; });
}

void scatter(const PpduUser& user, const float* air, float* code) {
    for_each_bit(user, [=](std::size_t on_air, std::size_t in_code) { code[in_code] = air[on_air]; });
}

// Leaves out the shortened and the punctured bits of each word, and adds the repeated ones.
template <typename T>
void match_ldpc_rate(const LdpcPlan& plan, const T* code, T* sent) {
    for (int index = 0; index < plan.words; ++index) {
        const LdpcWord word = plan.word(index);
        const T* const first = sent;
        sent = std::copy_n(code, word.data, sent);
        sent = std::copy(code + plan.word_data, code + plan.word_length - word.punctured, sent);
        for (int i = 0; i < word.repeated; ++i) sent[i] = first[i];  // In order: a repeat may be repeated.
        sent += word.repeated;
        code += plan.word_length;
    }
}

// The inverse, for LLRs. It spoils `sent`.
void unmatch_ldpc_rate(const LdpcPlan& plan, float* sent, float* code) {
    for (int index = 0; index < plan.words; ++index) {
        const LdpcWord word = plan.word(index);
        const int parity = plan.word_length - plan.word_data - word.punctured;
        const int sent_once = word.data + parity;
        for (int i = word.repeated - 1; i >= 0; --i) sent[i] += sent[sent_once + i];
        code = std::copy_n(sent, word.data, code);
        code = std::fill_n(code, word.shortened, std::numeric_limits<float>::infinity());
        code = std::copy_n(sent + word.data, parity, code);
        code = std::fill_n(code, word.punctured, 0.0f);
        sent += sent_once + word.repeated;
    }
}

// ---- Padding after the code

bool is_padded(const PpduUser& user) {
    const bool has_odd_bit = code_bits_in(user, user.coded_bits_per_symbol) < user.coded_bits_per_symbol;
    return user.post_fec_pad_bits > 0 || has_odd_bit;
}

// Calls `run(place in the symbols' shares, place in the code, count)` for the bits that each symbol has of
// the code.
template <typename Run>
void for_each_unpadded_run(const PpduUser& user, Run run) {
    const std::size_t share = code_share(user);
    std::size_t in_code = 0;
    for (int symbol = 0; symbol < user.symbols; ++symbol) {
        const bool is_last = symbol >= user.symbols - user.symbols_per_group();
        const int count =
            code_bits_in(user, user.coded_bits_per_symbol - (is_last ? user.post_fec_pad_bits : 0));
        run(symbol * share, in_code, count);
        in_code += count;
    }
}

void fill_with_padding(const PpduUser&, float* priors, std::size_t count) {
    std::fill_n(priors, count, 0.0f);
}

// A constant would make high peaks, and so would the same bits in every resource unit.
void fill_with_padding(const PpduUser& user, std::uint8_t* bits, std::size_t count) {
    const int carriers_below = user.numerology->fft_size / 2 + user.numerology->carriers.front();
    std::fill_n(bits, count, 0);
    scramble(bits, count, 1 + carriers_below % kScramblerPeriod);
}

template <typename T>
void pad_and_gather(const PpduUser& user, const T* code, T* air) {
    if (!is_padded(user)) return gather(user, code, air);
    const std::size_t size = user.symbols * code_share(user);
    const simd::Scratch<T> shares(size);
    fill_with_padding(user, shares.at(0), size);
    for_each_unpadded_run(user, [&](std::size_t in_shares, std::size_t in_code, int count) {
        std::copy_n(code + in_code, count, shares.at(in_shares));
    });
    gather<T>(user, shares.at(0), air);
}

// Moves the symbols' shares together, in place.
void drop_padding(const PpduUser& user, float* shares) {
    for_each_unpadded_run(user, [&](std::size_t in_shares, std::size_t in_code, int count) {
        if (in_code < in_shares) std::copy_n(shares + in_shares, count, shares + in_code);
    });
}

// ---- DCM (27.3.12.9), which as bits is a repetition code

// Calls `copy(place without DCM, place on the lower carrier, place on the upper, whether that is inverted)`.
template <typename Copy>
void for_each_dcm_bit(const PpduUser& user, Copy copy) {
    const int bits_per_carrier = user.modulation->bits_per_carrier;
    const int points = user.coded_carriers().points_per_symbol();
    const int distance = user.code == CodeKind::kLdpc ? user.coded_carriers().tone_distance : 1;
    const std::size_t rows = user.symbols * user.streams * bits_per_carrier;
    for (std::size_t row = 0; row < rows; ++row) {
        // BPSK changes the sign of every other point, QPSK is conjugated, and 16-QAM swaps the bits of each
        // axis.
        const std::size_t upper_row = bits_per_carrier == 4 ? row ^ 1 : row;
        for (int carrier = 0; carrier < points; ++carrier) {
            const int point = carrier % distance * (points / distance) + carrier / distance;
            const bool is_inverted =
                bits_per_carrier == 1 ? (point + points) % 2 : bits_per_carrier == 2 && row % 2;
            copy(row * points + carrier, 2 * row * points + carrier, (2 * upper_row + 1) * points + carrier,
                 is_inverted);
        }
    }
}

float inverse(float llr) { return -llr; }
std::uint8_t inverse(std::uint8_t bit) { return bit ^ 1; }

template <typename T>
void repeat_for_dcm(const PpduUser& user, const T* once, T* air) {
    for_each_dcm_bit(user, [=](std::size_t place, std::size_t lower, std::size_t upper, bool is_inverted) {
        air[lower] = once[place];
        air[upper] = is_inverted ? inverse(once[place]) : once[place];
    });
}

void combine_dcm(const PpduUser& user, const float* air, float* once) {
    for_each_dcm_bit(user, [=](std::size_t place, std::size_t lower, std::size_t upper, bool is_inverted) {
        once[place] = air[lower] + (is_inverted ? -air[upper] : air[upper]);
    });
}

// ---- The whole way, but for DCM

template <typename T>
void code_to_carriers(const PpduUser& user, const T* code, T* air) {
    if (user.code == CodeKind::kBcc) return pad_and_gather(user, code, air);
    const simd::Scratch<T> sent(user.symbols * user.coded_bits_per_symbol);
    match_ldpc_rate(user.ldpc, code, sent.at(0));
    pad_and_gather<T>(user, sent.at(0), air);
}

void carriers_to_code(const PpduUser& user, const float* air, float* code) {
    const std::size_t size = user.symbols * code_share(user) * user.encoders;
    const auto fill_shares = [&](float* shares) {
        const bool is_punctured = code_share(user) * user.encoders > user.coded_bits_per_symbol;
        if (is_punctured) std::fill_n(shares, size, 0.0f);
        scatter(user, air, shares);
    };
    if (user.code == CodeKind::kBcc && !is_padded(user)) return fill_shares(code);
    const simd::Scratch<float> shares(size);
    fill_shares(shares.at(0));
    if (is_padded(user)) drop_padding(user, shares.at(0));
    if (user.code == CodeKind::kLdpc) return unmatch_ldpc_rate(user.ldpc, shares.at(0), code);
    std::copy_n(shares.at(0), user.code_length, code);
}

template <typename T>
void code_to_air(const PpduUser& user, const T* code, T* air) {
    if (!user.dcm) return code_to_carriers(user, code, air);
    const simd::Scratch<T> once(user.symbols * user.coded_bits_per_symbol);
    code_to_carriers(user, code, once.at(0));
    repeat_for_dcm<T>(user, once.at(0), air);
}

}  // namespace

// Its three permutations (17.3.5.7 and 19.3.11.8.3) spread neighbours over the carriers, then over the bits
// of an axis, and then move each stream along the band.
Order interleaver(const Numerology& numerology, int bits_per_carrier, int stream) {
    const int size = numerology.points_per_symbol() * bits_per_carrier;
    const int columns = numerology.interleaver_columns;
    const int axis_bits = bits_per_axis(bits_per_carrier);
    const int rotation = 2 * stream * numerology.interleaver_rotation * bits_per_carrier;
    Order places(size);
    for (int i = 0; i < size; ++i) {
        const int first = size / columns * (i % columns) + i / columns;
        const int second =
            axis_bits * (first / axis_bits) + (first + size - columns * first / size) % axis_bits;
        places[i] = (second + size - rotation) % size;
    }
    return places;
}

const Order& symbol_order(const PpduUser& user) {
    // A numerology and a modulation are known by their addresses, since they live as long as the program.
    using Key = std::tuple<const Numerology*, const Modulation*, int, CodeKind>;
    static std::mutex mutex;
    static std::map<Key, Order> made;

    const std::lock_guard lock(mutex);
    Order& order = made[{&user.coded_carriers(), user.modulation, user.streams, user.code}];
    if (order.empty()) order = make_order(user);
    return order;
}

void to_air(const PpduUser& user, const std::uint8_t* code, std::uint8_t* air) {
    code_to_air(user, code, air);
}
void to_air(const PpduUser& user, const float* code, float* air) { code_to_air(user, code, air); }

void from_air(const PpduUser& user, const float* air, float* code) {
    if (!user.dcm) return carriers_to_code(user, air, code);
    const simd::Scratch<float> once(user.symbols * user.coded_bits_per_symbol);
    combine_dcm(user, air, once.at(0));
    carriers_to_code(user, once.at(0), code);
}

}  // namespace pacd::phy
