#include <gnuradio/pacd/evidence.h>
#include <gnuradio/pacd/k7.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>
#include <vector>

namespace pacd::evidence {
namespace {

constexpr std::size_t kSeeds = std::tuple_size_v<SeedScores>;
constexpr std::size_t kMemory = k7::kTailBits;
constexpr std::size_t kStates = 1 << kMemory;

// No single coded bit may rule a guess out: interference makes some of them confidently wrong.
constexpr float kMostSure = 0.999f;

// Applies the generators 133 and 171 to a sequence that has kMemory values before its start.
template <typename T, typename Add>
void convolve(const T* input, std::size_t steps, T* coded, Add add) {
    for (const T* now = input; now != input + steps; ++now) {
        const T both = add(add(now[0], now[-2]), add(now[-3], now[-6]));
        *coded++ = add(both, now[-5]);
        *coded++ = add(both, now[-1]);
    }
}

// Every coded bit of the scrambler's sequence is the parity of some bits of the seed. This says which.
std::vector<std::uint8_t> seed_masks(std::size_t steps, std::size_t tail) {
    constexpr std::size_t kRegister = 7;
    std::vector<std::uint8_t> masks(kRegister + steps), coded(2 * steps);
    for (std::size_t i = 0; i < kRegister; ++i) masks[i] = 1 << (kRegister - 1 - i);
    for (std::size_t i = kRegister; i < masks.size(); ++i) masks[i] = masks[i - 7] ^ masks[i - 4];
    std::fill_n(masks.begin(), kRegister, 0);
    for (std::size_t i = tail; i < std::min(tail + kMemory, steps); ++i) masks[kRegister + i] = 0;
    convolve(masks.data() + kRegister, steps, coded.data(), std::bit_xor<std::uint8_t>());
    return coded;
}

void walsh_hadamard(SeedScores& values) {
    for (std::size_t half = 1; half < kSeeds; half *= 2) {
        for (std::size_t start = 0; start < kSeeds; start += 2 * half) {
            for (std::size_t i = start; i < start + half; ++i) {
                const float sum = values[i] + values[i + half];
                values[i + half] = values[i] - values[i + half];
                values[i] = sum;
            }
        }
    }
}

// P(0) and P(1). The floor keeps a sum over paths above zero when certainties contradict each other.
std::array<double, 2> probabilities(float llr) {
    const double odds = std::exp(std::isnan(llr) ? 0.0f : std::clamp(llr, -60.0f, 60.0f));
    return {odds / (1 + odds), 1 / (1 + odds)};
}

}  // namespace

SeedScores score_seeds(const float* heard, const float* expected, std::size_t steps, std::size_t tail) {
    // Bits with the same mask flip together, so their likelihoods multiply before any logarithm is taken.
    std::array<double, kSeeds> unflipped, flipped;
    unflipped.fill(1);
    flipped.fill(1);
    const auto masks = seed_masks(steps, tail);
    for (std::size_t i = 0; i < masks.size(); ++i) {
        const float agreement = kMostSure * heard[i] * expected[i];
        if (!(std::abs(agreement) > 0)) continue;
        unflipped[masks[i]] = std::clamp(unflipped[masks[i]] * (1 + agreement), 1e-150, 1e150);
        flipped[masks[i]] = std::clamp(flipped[masks[i]] * (1 - agreement), 1e-150, 1e150);
    }
    SeedScores scores;
    double common = 0;
    for (std::size_t mask = 0; mask < kSeeds; ++mask) {
        const double kept = std::log(unflipped[mask]), changed = std::log(flipped[mask]);
        common += (kept + changed) / 2;
        scores[mask] = (kept - changed) / 2;
    }
    scores[0] += common;
    walsh_hadamard(scores);
    return scores;
}

void encode_softly(const float* data, std::size_t steps, float* coded) {
    std::vector<float> padded(kMemory, 1.0f);
    padded.insert(padded.end(), data, data + steps);
    convolve(padded.data() + kMemory, steps, coded, std::multiplies<float>());
}

double score_prior(const float* llr, const float* prior, std::size_t steps) {
    // A state has the newest bit in its highest place, as the generators have.
    std::array<double, kStates> forward{1}, next;
    double score = 0;
    for (std::size_t step = 0; step < steps; ++step) {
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
        const double total = std::accumulate(next.begin(), next.end(), 0.0);
        for (std::size_t state = 0; state < kStates; ++state) forward[state] = next[state] * (1 / total);
        score += std::log(4 * total);
    }
    return score;
}

}  // namespace pacd::evidence
