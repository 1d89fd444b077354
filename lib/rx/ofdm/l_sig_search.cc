// SPDX-License-Identifier: GPL-3.0-or-later
// A best-first search. Its bound is exact, so whole fields leave the queue in order of likelihood.
#include "rx/ofdm/l_sig_search.h"

#include <gnuradio/pacd/k7.h>

#include <algorithm>
#include <queue>

namespace pacd::wlan {
namespace {

using phy::kLSigBits;

constexpr int kSteps = kLSigBits + k7::kTailBits;
constexpr unsigned kStates = 1 << k7::kTailBits;
constexpr unsigned kFirstGenerator = 0133;
constexpr unsigned kSecondGenerator = 0171;

constexpr float sign_of(unsigned history, unsigned generator) {
    return __builtin_parity(history & generator) ? -1 : 1;
}

// The encoder's register holds the new bit in bit 6, and the state below it.
float branch_metric(const SignalLlr& llr, int step, unsigned history) {
    const float first = sign_of(history, kFirstGenerator) * llr[2 * step];
    const float second = sign_of(history, kSecondGenerator) * llr[2 * step + 1];
    return (first + second) / 2;
}

// States 2k and 2k + 1 lead to k and k + 32. Both generators tap both ends of the register, so these four
// branches have one metric, but for its sign.
constexpr int kButterflies = kStates / 2;

constexpr std::array<float, kButterflies> butterfly_signs(unsigned generator) {
    std::array<float, kButterflies> signs{};
    for (int k = 0; k < kButterflies; ++k) signs[k] = sign_of(2 * k, generator);
    return signs;
}

// For each step and state, the metric of the best way from there to the end.
auto best_completions(const SignalLlr& llr) {
    static constexpr auto kFirstSigns = butterfly_signs(kFirstGenerator);
    static constexpr auto kSecondSigns = butterfly_signs(kSecondGenerator);
    constexpr float kNoWay = -1e30f;
    std::array<std::array<float, kStates>, kSteps + 1> best;
    best[kSteps].fill(0);
    vectorised([&] {
        for (int step = kSteps - 1; step >= 0; --step) {
            const float first = llr[2 * step] / 2;
            const float second = llr[2 * step + 1] / 2;
            const float price_of_a_one = step >= kLSigBits ? kNoWay : 0;
            const float* __restrict later = best[step + 1].data();
            float* __restrict now = best[step].data();
#pragma GCC ivdep
            for (int k = 0; k < kButterflies; ++k) {
                const float metric = kFirstSigns[k] * first + kSecondSigns[k] * second;
                const float after_zero = later[k];
                const float after_one = later[k + kButterflies] + price_of_a_one;
                now[2 * k] = larger(after_zero + metric, after_one - metric);
                now[2 * k + 1] = larger(after_zero - metric, after_one + metric);
            }
        }
    });
    return best;
}

// The first bits of a field.
struct Prefix {
    float bound;  // The metric of its best completion.
    float metric;
    unsigned word;
    unsigned state;
    int bits;

    // Among equals the longer goes first, or a tie would be searched breadth first.
    bool operator<(const Prefix& other) const {
        return std::pair(bound, bits) < std::pair(other.bound, other.bits);
    }

    // Every rate has R4 set, and the reserved bit after it is clear.
    bool has_no_rate() const { return bits == 5 && word >> 3 != 0b01; }
};

}  // namespace

std::vector<Reading> likeliest_l_sigs(const SignalLlr& llr, std::size_t count, float margin) {
    const auto best = best_completions(llr);
    std::vector<Reading> found;
    std::priority_queue<Prefix> queue;
    Prefix empty{};
    empty.bound = best[0][0];
    queue.push(empty);
    while (!queue.empty() && found.size() < count) {
        const Prefix prefix = queue.top();
        if (prefix.bound < empty.bound - margin) break;
        queue.pop();
        if (prefix.has_no_rate()) continue;
        if (prefix.bits == kLSigBits) {
            const std::optional<phy::TxVector> tx = phy::parse_l_sig(prefix.word);
            if (tx) found.push_back({*tx, prefix.bound});
            continue;
        }
        for (const unsigned bit : {0, 1}) {
            const unsigned history = prefix.state | bit << k7::kTailBits;
            Prefix longer;
            longer.word = prefix.word | bit << prefix.bits;
            longer.state = history >> 1;
            longer.bits = prefix.bits + 1;
            longer.metric = prefix.metric + branch_metric(llr, prefix.bits, history);
            longer.bound = longer.metric + best[longer.bits][longer.state];
            queue.push(longer);
        }
    }
    return found;
}

}  // namespace pacd::wlan
