// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/signal_words.h"

#include <gnuradio/pacd/k7_list.h>

#include <algorithm>

#include "phy/arithmetic.h"
#include "rx/measurements.h"

namespace pacd::wlan {
namespace {

constexpr int kMostBits = 64;

}  // namespace

std::uint64_t viterbi_word(const float* llr, int bits, const float* prior) {
    std::uint8_t path[kMostBits];
    k7::viterbi(llr, prior, bits, path);
    return phy::word_of(path, bits);
}

std::vector<std::uint64_t> likeliest_words(const float* llr, int bits, std::size_t count) {
    if (count == 1) return {viterbi_word(llr, bits)};
    std::vector<std::uint8_t> paths(count * bits);
    std::vector<std::uint64_t> words(k7::list_paths(llr, nullptr, bits, count, paths.data()));
    for (std::size_t path = 0; path < words.size(); ++path)
        words[path] = phy::word_of(&paths[path * bits], bits);
    return words;
}

float word_fit(const float* llr, std::uint64_t word, int bits) {
    std::uint8_t path[kMostBits];
    std::uint8_t coded[k7::coded_length(kMostBits)];
    phy::unpack_word(word, bits, path);
    k7::encode(path, bits, coded);
    return bits_fit(llr, coded, k7::coded_length(bits));
}

// Bytes and floats in one loop would make its step 64 values, and leave most of a short field to scalar code.
float bits_fit(const float* llr, const std::uint8_t* coded, std::size_t count) {
    constexpr std::size_t kRun = 128;
    return rx::vectorised([&] {
        float sum = 0;
        for (std::size_t first = 0; first < count; first += kRun) {
            const std::size_t length = std::min(kRun, count - first);
            float signs[kRun];
            for (std::size_t i = 0; i < length; ++i) signs[i] = 2 * coded[first + i] - 1;
            // The sum of several copies can be larger than the limit.
            for (std::size_t i = 0; i < length; ++i)
                sum += bit_fit(within(signs[i] * llr[first + i], kLargestLlr));
        }
        return sum;
    });
}

}  // namespace pacd::wlan
