// SPDX-License-Identifier: GPL-3.0-or-later
// What the search asks of a code: in general, and of the K=7 code.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "assist/evidence.h"
#include "assist/neighbours.h"
#include "simd/fast_math.h"

namespace pacd::assist {
namespace {

constexpr std::size_t kMemory = k7::kTailBits;

// A decoder's errors come in bursts, and some are confident. No one posterior may outvote many others.
constexpr float kPosteriorTrust = 0.95f;

constexpr float kPadLlr = 8;  // Finite, as the frame's length and seed are themselves guesses.

constexpr float kSurest = 1e4;

// The LLR of the sum of two bits, by min-sum. Magnitudes sort as their bits do.
constexpr auto least_of = [](float first, float second) {
    const auto a = simd::same_bits<std::int32_t>(first), b = simd::same_bits<std::int32_t>(second);
    return simd::same_bits<float>(std::min(a & INT32_MAX, b & INT32_MAX) | ((a ^ b) & INT32_MIN));
};

// For the data bits and what follows them. The tail is not scrambled.
Bits coded_scrambling(const Bits& data, std::size_t n, std::size_t steps) {
    Bits padded(kMemory + steps), coded(2 * steps);
    std::copy_n(data.begin(), std::min(steps, data.size()), padded.begin() + kMemory);
    std::fill_n(padded.begin() + kMemory + n, kMemory, 0);
    convolve(padded.data() + kMemory, steps, coded.data(), std::bit_xor<std::uint8_t>());
    return coded;
}

}  // namespace

Heard Code::hear(const Llrs& llr, const Masks& masks) const {
    Heard heard{posterior(llr), masks};
    soften(heard.values.data(), heard.values.size(), heard.values.data());
    for (float& value : heard.values) value *= kPosteriorTrust;
    return heard;
}

SeedScores Code::score(const Heard& heard, const float* prior) const {
    Llrs expected(heard.values.size());
    soften(prior, expected.size(), expected.data());
    SeedTally tally;
    tally.add(heard.values.data(), expected.data(), heard.masks.data(), expected.size());
    return tally.scores();
}

Llrs K7Code::posterior(const Llrs& llr) const {
    Llrs result(n_);
    k7::bcjr(k7::Algorithm::kMaxLog, llr.data(), nullptr, n_, result.data());
    return result;
}

Llrs K7Code::agreement(const Llrs& llr, const Bits& bits) const {
    Bits coded(k7::coded_length(n_));
    k7::encode(bits.data(), n_, coded.data());
    return flipped(llr.data(), coded, coded.size());
}

// Far below the code's threshold its posteriors say nothing, but the coded bits that a guess implies still
// do.
Heard K7Code::hear(const Llrs& llr, const Masks& masks) const {
    if (scattered_) return Code::hear(llr, masks);
    Heard heard{Llrs(llr.size()), coded_scrambling(masks, n_, llr.size() / 2)};
    soften(llr.data(), llr.size(), heard.values.data());
    return heard;
}

SeedScores K7Code::score(const Heard& heard, const float* prior) const {
    if (scattered_) return Code::score(heard, prior);
    // A bit with no prior leaves its coded bits unknown, so most of a long frame can be passed over.
    constexpr std::size_t kPart = 32;
    const std::size_t steps = heard.values.size() / 2;
    SeedTally tally;
    for (std::size_t start = 0; start < steps; start += kPart) {
        const std::size_t count = std::min(kPart, steps - start);
        if (start + kPart <= n_) {
            std::uint32_t known = 0;
            for (std::size_t i = 0; i < kPart; ++i) known |= simd::same_bits<std::uint32_t>(prior[start + i]);
            if (!(known << 1)) continue;
        }
        float data[kMemory + kPart], expected[2 * kPart];
        for (std::size_t i = 0; i < kMemory + count; ++i) {
            const std::size_t step = start + i - kMemory;  // Before the start it wraps, and is a zero too.
            data[i] = step < n_ ? prior[step] : INFINITY;
        }
        soften(data, kMemory + count, data);
        convolve(data + kMemory, count, expected, std::multiplies<float>());
        tally.add(&heard.values[2 * start], expected, &heard.masks[2 * start], 2 * count);
    }
    return tally.scores();
}

// A coded bit is as sure as the least sure of its data bits, if not more. That takes a fifth of the time of
// its own posterior.
Llrs K7Code::coded_extrinsic(const Llrs& llr, const Llrs& prior, const Bits& scrambling) const {
    Llrs data(n_ + 2 * kMemory, kSurest), coded(llr.size());
    k7::bcjr(k7::Algorithm::kMaxLog, llr.data(), prior.data(), n_, data.data() + kMemory);
    simd::vectorised([&, count = k7::coded_length(n_), heard = llr.data(), out = coded.data()] {
        convolve(data.data() + kMemory, count / 2, out, least_of);
        for (std::size_t i = 0; i < count; ++i) {
            const float others = out[i] - heard[i];
            out[i] = std::signbit(others) == std::signbit(out[i]) ? others : 0;
        }
    });
    const Bits pad = coded_scrambling(scrambling, n_, llr.size() / 2);
    for (std::size_t i = k7::coded_length(n_); i < coded.size(); ++i) coded[i] = pad[i] ? -kPadLlr : kPadLlr;
    return coded;
}

bool K7Code::has_rival(const Llrs& llr, const Bits& bits, ParityChecks checks) const {
    return has_close_rival(agreement(llr, bits), checks.words);
}

}  // namespace pacd::assist
