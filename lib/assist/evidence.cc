// SPDX-License-Identifier: GPL-3.0-or-later
#include "assist/evidence.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "simd/fast_math.h"

namespace pacd::assist {
namespace {

constexpr std::size_t kStates = 1 << k7::kTailBits;

// No single bit may rule a guess out: interference makes some of them confidently wrong.
constexpr float kMostSure = 0.999f;

// Lambert's continued fraction, which is within 1e-4 of tanh(llr / 2). Magnitudes sort as their bits do, and
// so the clamp needs no branch.
inline float soft_value(float llr) {
    constexpr std::uint32_t kSign = 0x80000000, kLargest = 0x411F0000;  // 9.94, where the fraction reaches 1
    std::uint32_t bits;
    __builtin_memcpy(&bits, &llr, sizeof bits);
    bits = (bits & kSign) | std::min(bits & ~kSign, kLargest);
    __builtin_memcpy(&llr, &bits, sizeof bits);
    const float x = llr / 2, square = x * x;
    return x * (135135 + square * (17325 + square * (378 + square))) /
           (135135 + square * (62370 + square * (3150 + 28 * square)));
}

// P(0) and P(1). The floor keeps a sum over paths above zero when certainties contradict each other.
std::array<double, 2> probabilities(float llr) {
    const double odds = std::exp(std::isnan(llr) ? 0.0f : std::clamp(llr, -60.0f, 60.0f));
    return {odds / (1 + odds), 1 / (1 + odds)};
}

}  // namespace

void soften(const float* llr, std::size_t count, float* soft) {
    simd::vectorised([=] {
        for (std::size_t i = 0; i < count; ++i) soft[i] = soft_value(llr[i]);
    });
}

float information(const float* llr, std::size_t count) {
    return simd::vectorised([=] {
        constexpr std::size_t kLanes = 16;
        float sums[kLanes] = {};
        std::size_t i = 0;
        for (; i + kLanes <= count; i += kLanes) {
#pragma GCC unroll 1
            for (std::size_t lane = 0; lane < kLanes; ++lane) {
                const float soft = soft_value(llr[i + lane]);
                sums[lane] += soft * soft;
            }
        }
        for (; i < count; ++i) sums[0] += soft_value(llr[i]) * soft_value(llr[i]);
        return std::accumulate(sums, sums + kLanes, 0.0f);
    });
}

Llrs flipped(const float* values, const Bits& flips, std::size_t count) {
    Llrs result(count);
    simd::vectorised([=, signs = flips.data(), out = result.data()] {
        for (std::size_t i = 0; i < count; ++i) out[i] = values[i] * (1 - 2 * signs[i]);
    });
    return result;
}

void SeedTally::add(const float* heard, const float* expected, const std::uint8_t* masks, std::size_t count) {
    constexpr std::size_t kPart = 64;
    for (std::size_t start = 0; start < count; start += kPart) {
        const std::size_t size = std::min(kPart, count - start);
        float kept[kPart], changed[kPart], common = 0;
        simd::vectorised([&, size, heard = heard + start, expected = expected + start] {
            for (std::size_t i = 0; i < size; ++i) {
                const float agreement = kMostSure * heard[i] * expected[i];
                kept[i] = simd::fast_log(1 + agreement) / 2;
                changed[i] = simd::fast_log(1 - agreement) / 2;
            }
        });
        for (std::size_t i = 0; i < size; ++i) {
            by_mask_[masks[start + i]] += kept[i] - changed[i];
            common += kept[i] + changed[i];
        }
        common_ += common;
    }
}

SeedScores SeedTally::scores() const {
    SeedScores scores = by_mask_;
    scores[0] += common_;
#pragma GCC unroll 7
    for (std::size_t half = 1; half < kSeeds; half *= 2) {
        for (std::size_t start = 0; start < kSeeds; start += 2 * half) {
            for (std::size_t i = start; i < start + half; ++i) {
                const float sum = scores[i] + scores[i + half];
                scores[i + half] = scores[i] - scores[i + half];
                scores[i] = sum;
            }
        }
    }
    return scores;
}

float contradiction(const Llrs& agreement) {
    // log((1 + exp(-x)) / 2) is max(-x, 0) - log(1 + tanh(|x| / 2)), and the cubic is within 0.002 of that
    // log.
    Llrs against(agreement.size());
    simd::vectorised([&] {
        for (std::size_t i = 0; i < agreement.size(); ++i) {
            const float x = agreement[i], t = std::abs(soft_value(x));
            against[i] = (std::abs(x) - x) / 2 - t * (0.9874f + t * (-0.4084f + t * 0.1141f));
        }
    });
    double most = 0, sum = 0, lowest = 0;
    for (const float value : against) {
        lowest = std::min(lowest, sum += value);
        most = std::max(most, sum - lowest);
    }
    return most;
}

SeedScores compare_copies(const float* llr, const float* other, const std::uint8_t* masks,
                          std::size_t steps) {
    Llrs first(2 * steps), second(2 * steps);
    Masks coded(2 * steps);
    soften(llr, first.size(), first.data());
    soften(other, second.size(), second.data());
    convolve(masks + k7::kTailBits, steps, coded.data(), std::bit_xor<std::uint8_t>());
    SeedTally tally;
    tally.add(first.data(), second.data(), coded.data(), coded.size());
    return tally.scores();
}

double score_prior(const float* llr, const float* prior, std::size_t steps) {
    // A state has the newest bit in its highest place, as the generators have. While all bits are certain,
    // there is only one.
    std::size_t step = 0, only = 0;
    double score = 0;
    for (; step < steps && std::isinf(prior[step]); ++step) {
        const std::size_t branch = only | std::size_t{prior[step] < 0} << k7::kTailBits;
        score += std::log(4 * probabilities(llr[2 * step])[__builtin_parity(branch & 0133)] *
                          probabilities(llr[2 * step + 1])[__builtin_parity(branch & 0171)]);
        only = branch >> 1;
    }
    std::array<double, kStates> forward{}, next;
    forward[only] = 1;
    for (; step < steps; ++step) {
        const auto first = probabilities(llr[2 * step]), second = probabilities(llr[2 * step + 1]);
        const auto input = probabilities(prior[step]);
#pragma GCC unroll 64
        for (std::size_t state = 0; state < kStates; ++state) {
            // Both generators tap the oldest bit, so the two branches into a state send opposite pairs.
            const int a = __builtin_parity(2 * state & 0133), b = __builtin_parity(2 * state & 0171);
            const std::size_t from = 2 * state % kStates;
            next[state] = input[state / (kStates / 2)] * (forward[from] * (first[a] * second[b]) +
                                                          forward[from + 1] * (first[!a] * second[!b]));
        }
        const double total = std::reduce(next.begin(), next.end(), 0.0);
        for (std::size_t state = 0; state < kStates; ++state) forward[state] = next[state] * (1 / total);
        score += std::log(4 * total);
    }
    return score;
}

}  // namespace pacd::assist
