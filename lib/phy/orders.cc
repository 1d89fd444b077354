// SPDX-License-Identifier: GPL-3.0-or-later
// Between code order and air order.
#include <gnuradio/pacd/phy.h>

#include <algorithm>
#include <limits>
#include <mutex>

#include "simd/scratch.h"

namespace pacd::phy {
namespace {

using Order = std::vector<std::uint16_t>;

// 21.3.10.9.2
Order tone_mapping(const Numerology& numerology, int bits_per_carrier) {
    const int points = numerology.points_per_symbol(), distance = numerology.tone_distance;
    Order places(points * bits_per_carrier);
    for (int i = 0; i < points * bits_per_carrier; ++i) {
        const int point = i / bits_per_carrier;
        const int carrier = distance * (point % (points / distance)) + point * distance / points;
        places[i] = carrier * bits_per_carrier + i % bits_per_carrier;
    }
    return places;
}

// Where in its mother code each bit stands that one encoder sends in a symbol.
Order unpunctured(const TxVector& tx) {
    const std::string_view pattern = tx.coding == Coding::kBcc ? tx.modulation().puncturing : "1";
    const std::size_t count = tx.coded_bits_per_symbol() / tx.encoders();
    Order places;
    for (int place = 0; places.size() < count; ++place) {
        if (pattern[place % pattern.size()] == '1') places.push_back(place);
    }
    return places;
}

Order make_order(const TxVector& tx) {
    const Numerology& numerology = tx.numerology();
    const int depth = tx.modulation().bits_per_carrier, points = numerology.points_per_symbol();
    const int encoders = tx.encoders(), share = 2 * tx.data_bits_per_symbol() / encoders;
    const Order sent = unpunctured(tx);
    // The stream parser (21.3.10.6): each stream takes the bits of one axis from each encoder in turn.
    const int axis = std::max(depth / 2, 1);
    Order order(tx.coded_bits_per_symbol());
    for (int stream = 0; stream < tx.streams; ++stream) {
        const Order places = tx.coding == Coding::kBcc ? interleaver(numerology, depth, stream)
                                                       : tone_mapping(numerology, depth);
        for (int i = 0; i < depth * points; ++i) {
            const int encoder = i / axis % encoders;
            const int taken = axis * (stream + tx.streams * (i / axis / encoders)) + i % axis;
            const int bit = places[i] % depth, carrier = places[i] / depth;
            order[(stream * depth + bit) * points + carrier] = encoder * share + sent[taken];
        }
    }
    return order;
}

// Calls `pair(place in air order, place in the code)` for every bit sent. For LDPC the code is what the
// words send, one after another.
template <typename Pair>
void for_each_bit(const TxVector& tx, Pair pair) {
    const Order& order = symbol_order(tx);
    const std::size_t size = order.size(), symbols = tx.symbols(), encoders = tx.encoders();
    const std::size_t share = tx.coding == Coding::kBcc ? 2 * tx.data_bits_per_symbol() / encoders : size;
    simd::Scratch<std::uint32_t> scratch(size);
    std::uint32_t* const places = scratch.at(0);
    const std::uint32_t to_second = (symbols - 1) * share, half = share;  // There are at most two encoders.
    for (std::size_t i = 0; i < size; ++i) places[i] = order[i] + (order[i] >= half ? to_second : 0);
    for (std::size_t symbol = 0; symbol < symbols; ++symbol) {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < size; ++i) pair(symbol * size + i, symbol * share + places[i]);
    }
}

template <typename T>
void gather(const TxVector& tx, const T* code, T* air) {
    for_each_bit(tx, [=](std::size_t on_air, std::size_t in_code) { air[on_air] = code[in_code]; });
}

void scatter(const TxVector& tx, const float* air, float* code) {
    for_each_bit(tx, [=](std::size_t on_air, std::size_t in_code) { code[in_code] = air[on_air]; });
}

template <typename T>
void code_to_air(const TxVector& tx, const T* code, T* air) {
    if (tx.coding == Coding::kBcc) return gather(tx, code, air);
    const LdpcPlan plan = ldpc_plan(tx);
    const simd::Scratch<T> sent(plan.symbols * tx.coded_bits_per_symbol());
    T* next = sent.at(0);
    for (int index = 0; index < plan.words; ++index, code += plan.word_length) {
        const LdpcWord word = plan.word(index);
        const T* const first = next;
        next = std::copy_n(code, word.data, next);
        next = std::copy(code + plan.word_data, code + plan.word_length - word.punctured, next);
        for (int i = 0; i < word.repeated; ++i) *next++ = first[i];
    }
    gather<T>(tx, sent.at(0), air);
}

}  // namespace

// 17.3.5.7 and 19.3.11.8.3
Order interleaver(const Numerology& numerology, int bits_per_carrier, int stream) {
    const int size = numerology.points_per_symbol() * bits_per_carrier;
    const int columns = numerology.interleaver_columns, axis = std::max(bits_per_carrier / 2, 1);
    const int turn = 2 * stream * numerology.interleaver_rotation * bits_per_carrier;
    Order places(size);
    for (int i = 0; i < size; ++i) {
        const int spread = size / columns * (i % columns) + i / columns;
        const int place = axis * (spread / axis) + (spread + size - columns * spread / size) % axis;
        places[i] = (place + size - turn) % size;
    }
    return places;
}

const Order& symbol_order(const TxVector& tx) {
    static struct {
        std::once_flag once;
        Order order;
    } made[4][3][16][kMaxStreams][2];
    auto& entry = made[static_cast<int>(tx.format)][tx.width_mhz / 40][tx.mcs][tx.streams - 1]
                      [static_cast<int>(tx.coding)];
    std::call_once(entry.once, [&] { entry.order = make_order(tx); });
    return entry.order;
}

void to_air(const TxVector& tx, const std::uint8_t* code, std::uint8_t* air) { code_to_air(tx, code, air); }
void to_air(const TxVector& tx, const float* code, float* air) { code_to_air(tx, code, air); }

void from_air(const TxVector& tx, const float* air, float* code) {
    if (tx.coding == Coding::kBcc) {
        if (tx.modulation().rate_numerator > 1) std::fill_n(code, tx.code_length(), 0.0f);
        return scatter(tx, air, code);
    }
    const LdpcPlan plan = ldpc_plan(tx);
    const simd::Scratch<float> sent(plan.symbols * tx.coded_bits_per_symbol());
    scatter(tx, air, sent.at(0));
    float* next = sent.at(0);
    for (int index = 0; index < plan.words; ++index) {
        const LdpcWord word = plan.word(index);
        const int parity = plan.word_length - plan.word_data - word.punctured, once = word.data + parity;
        for (int i = word.repeated; i-- > 0;) next[i] += next[once + i];
        code = std::copy_n(next, word.data, code);
        code = std::fill_n(code, word.shortened, std::numeric_limits<float>::infinity());
        code = std::copy_n(next + word.data, parity, code);
        code = std::fill_n(code, word.punctured, 0.0f);
        next += once + word.repeated;
    }
}

}  // namespace pacd::phy
