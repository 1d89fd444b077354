// SPDX-License-Identifier: GPL-3.0-or-later
// A list for a decoder that has none: sets of its least reliable bits, in order of their total cost.
#include <algorithm>
#include <cmath>

#include "assist/scores.h"
#include "list/radix_heap.h"

namespace pacd::assist {
namespace {

// Returns up to `count` of the bits that the check covers and that are not certain, the least reliable first.
Places least_reliable(const float* posterior, const std::uint32_t* words, std::size_t n, std::size_t count) {
    // With the place below the cost, equal costs keep the order of their places.
    std::vector<std::uint64_t> keys;
    keys.reserve(n);
    for (std::size_t i = 0; i < n; ++i) {
        if (words[i] == 0 || !std::isfinite(posterior[i])) continue;
        const std::uint64_t cost = simd::same_bits<std::uint32_t>(std::abs(posterior[i]));
        keys.push_back(cost << 32 | i);
    }
    const auto end = keys.begin() + std::min(keys.size(), count);
    std::nth_element(keys.begin(), end, keys.end());
    std::sort(keys.begin(), end);
    return Places(keys.begin(), end);
}

// A set is its parent with one more flip, of a higher rank. Set 0 is the empty one.
struct FlipSet {
    std::uint32_t parent;
    std::uint32_t rank;
    float cost;
    std::uint32_t syndrome;
};

// A set that waits for its turn. Costs sort as their bits do.
struct WaitingSet {
    std::uint32_t key;
    std::uint32_t index;
};

}  // namespace

Attempt flip_search(const float* posterior, std::size_t n, ParityChecks checks, std::size_t allowance) {
    Bits bits(n);
    std::transform(posterior, posterior + n, bits.begin(), [](float llr) { return llr < 0; });
    const std::uint32_t first_syndrome = checks.target ^ syndrome_of(bits.data(), checks.words, n);
    if (first_syndrome == 0) return {std::move(bits), 1};

    const Places places = least_reliable(posterior, checks.words, n, allowance);
    std::vector<FlipSet> sets{{0, 0, 0, first_syndrome}};
    const std::size_t most_sets = 2 * allowance + 1;
    sets.reserve(most_sets);
    list::RadixHeap<WaitingSet> cheapest(most_sets);
    const auto offer = [&](std::uint32_t parent, std::uint32_t rank) {
        if (rank >= places.size()) return;
        const float cost = sets[parent].cost + std::abs(posterior[places[rank]]);
        const std::uint32_t syndrome = sets[parent].syndrome ^ checks.words[places[rank]];
        cheapest.push({simd::same_bits<std::uint32_t>(cost), std::uint32_t(sets.size())});
        sets.push_back({parent, rank, cost, syndrome});
    };

    offer(0, 0);
    std::size_t candidates = 1;
    while (candidates < allowance && !cheapest.empty()) {
        const std::size_t index = cheapest.pop().index;
        ++candidates;
        const FlipSet set = sets[index];
        if (set.syndrome == 0) {
            for (std::size_t at = index; at != 0; at = sets[at].parent) bits[places[sets[at].rank]] ^= 1;
            return {std::move(bits), candidates};
        }
        // Its successors flip the next rank too, or instead.
        offer(index, set.rank + 1);
        offer(set.parent, set.rank + 1);
    }
    return {std::nullopt, candidates};
}

}  // namespace pacd::assist
