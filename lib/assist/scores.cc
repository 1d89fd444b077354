// SPDX-License-Identifier: GPL-3.0-or-later
#include "assist/scores.h"

#include <cmath>
#include <numeric>

#include "simd/fast_math.h"

namespace pacd::assist {
namespace {

constexpr std::size_t kStates = 1 << k7::kTailBits;
constexpr unsigned kFirstGenerator = 0133;
constexpr unsigned kSecondGenerator = 0171;

// No single bit may rule a guess out: interference makes some of them confidently wrong.
constexpr float kMostSure = 0.999f;

// Returns P(0) and P(1). The floor keeps a sum over paths above zero when certainties contradict each other.
std::array<double, 2> probabilities(float llr) {
    constexpr float kLargestLlr = 60;
    const float bounded = std::isnan(llr) ? 0.0f : std::clamp(llr, -kLargestLlr, kLargestLlr);
    const double odds = std::exp(bounded);
    return {odds / (1 + odds), 1 / (1 + odds)};
}

// A pair of coded bits drawn at random has the probability 1/4. Scores are relative to that.
double score_of_pair(double probability) { return std::log(4 * probability); }

// Moves the state probabilities on by one step, and returns the probability of its pair of soft bits. A state
// has the newest bit in its highest place, as the generators have.
double step_forwards(std::array<double, kStates>& forward, const float* llr, float prior) {
    const auto first = probabilities(llr[0]);
    const auto second = probabilities(llr[1]);
    const auto input = probabilities(prior);
    std::array<double, kStates> next;
#pragma GCC unroll 64
    for (std::size_t state = 0; state < kStates; ++state) {
        // Both generators tap the oldest bit, so the two branches into a state send opposite pairs.
        const int a = __builtin_parity(2 * state & kFirstGenerator);
        const int b = __builtin_parity(2 * state & kSecondGenerator);
        const std::size_t from = 2 * state % kStates;
        const double by_zero = forward[from] * (first[a] * second[b]);
        const double by_one = forward[from + 1] * (first[1 - a] * second[1 - b]);
        const std::size_t newest = state / (kStates / 2);
        next[state] = input[newest] * (by_zero + by_one);
    }
    const double total = std::reduce(next.begin(), next.end(), 0.0);
    for (std::size_t state = 0; state < kStates; ++state) forward[state] = next[state] * (1 / total);
    return total;
}

}  // namespace

void soften(const float* llr, std::size_t count, float* soft) {
    simd::vectorised([=] {
        for (std::size_t i = 0; i < count; ++i) soft[i] = soft_value(llr[i]);
    });
}

// Returns a count beyond which all values are zero. Most priors end soon after the header.
static inline std::size_t without_silent_end(const float* llr, std::size_t count) {
    constexpr std::size_t kBlock = 256;
    for (; count >= kBlock; count -= kBlock) {
        const float* const block = llr + count - kBlock;
        std::uint32_t any_bits = 0;
        for (std::size_t i = 0; i < kBlock; ++i) any_bits |= simd::same_bits<std::uint32_t>(block[i]);
        if (any_bits != 0) break;
    }
    return count;
}

float information(const float* llr, std::size_t count) {
    return simd::vectorised([=]() mutable {
        count = without_silent_end(llr, count);
        // The compiler may not reorder a sum of floats, so each lane has its own.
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
        for (; i < count; ++i) {
            const float soft = soft_value(llr[i]);
            sums[0] += soft * soft;
        }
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

std::uint32_t syndrome_of(const std::uint8_t* bits, const std::uint32_t* words, std::size_t count) {
    std::uint32_t syndrome = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint32_t all_ones_if_set = -std::uint32_t{bits[i]};
        syndrome ^= words[i] & all_ones_if_set;
    }
    return syndrome;
}

void SeedTally::add(const float* received, const float* expected, const std::uint8_t* masks,
                    std::size_t count) {
    // The logarithms vectorise and the tally does not, so they take turns on small parts.
    constexpr std::size_t kPart = 64;
    for (std::size_t start = 0; start < count; start += kPart) {
        const std::size_t size = std::min(kPart, count - start);
        float if_kept[kPart];
        float if_flipped[kPart];
        simd::vectorised([&, size, received = received + start, expected = expected + start] {
            for (std::size_t i = 0; i < size; ++i) {
                const float agreement = kMostSure * received[i] * expected[i];
                if_kept[i] = simd::fast_log(1 + agreement) / 2;
                if_flipped[i] = simd::fast_log(1 - agreement) / 2;
            }
        });
        float common = 0;
        for (std::size_t i = 0; i < size; ++i) {
            by_mask_[masks[start + i]] += if_kept[i] - if_flipped[i];
            common += if_kept[i] + if_flipped[i];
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
                const float difference = scores[i] - scores[i + half];
                scores[i] = sum;
                scores[i + half] = difference;
            }
        }
    }
    return scores;
}

std::vector<SeedScores> compare_copies(const float* llr, const std::vector<const float*>& others,
                                       const std::uint8_t* masks, std::size_t count) {
    Llrs first(count);
    Llrs second(count);
    soften(llr, count, first.data());
    std::vector<SeedScores> scores;
    for (const float* other : others) {
        soften(other, count, second.data());
        SeedTally tally;
        tally.add(first.data(), second.data(), masks, count);
        scores.push_back(tally.scores());
    }
    return scores;
}

double score_prior(const float* llr, const float* prior, std::size_t steps) {
    double score = 0;
    std::size_t step = 0;

    // While all bits are certain, there is only one path.
    std::size_t state = 0;
    for (; step < steps && std::isinf(prior[step]); ++step) {
        const std::size_t bit = prior[step] < 0 ? 1 : 0;
        const std::size_t branch = bit << k7::kTailBits | state;
        const double first = probabilities(llr[2 * step])[__builtin_parity(branch & kFirstGenerator)];
        const double second = probabilities(llr[2 * step + 1])[__builtin_parity(branch & kSecondGenerator)];
        score += score_of_pair(first * second);
        state = branch >> 1;
    }

    std::array<double, kStates> forward{};
    forward[state] = 1;
    for (; step < steps; ++step) score += score_of_pair(step_forwards(forward, llr + 2 * step, prior[step]));
    return score;
}

}  // namespace pacd::assist
