// SPDX-License-Identifier: GPL-3.0-or-later
// The ways in which a path can leave the survivors of a forward Viterbi pass.
//
// The survivors form a tree, whose trunk is the best path. Any other path, read backwards, follows survivors
// except at a few sidetracks, where it takes the branch that lost:
//
//     trunk    --o--o--o--o--o--o--o--o--      A sidetrack at B starts a detour, which rejoins the trunk
//                A \           / B             at A. The next sidetrack may leave the detour, or the trunk
//     detour        o--o--o--o                 up to A.
//
// A sidetrack adds its margin to the path's cost and a fixed word to its syndrome, whatever the rest of the
// path is. So a detour is traced once, and from then on a candidate costs a heap operation and an XOR at any
// frame length.
//
// A `Graph` has layers of nodes with at most two ways into each. It gives:
//
//     Position, Syndrome           unsigned types that hold a node's position and a path's syndrome
//     data_bits(), end()           the length of a frame, and the node where every path ends
//     winner(node), loser(node)    where the better and the worse way into a node come from
//     key(node), margin(key)       how much worse that is. Keys sort as margins do, and as floats' bits do
//     prefetch(layer)              a hint that a traceback has reached that layer
//     write(node, bits)            writes the data bits that a node stands for, if any
//     syndrome_of(trunk, bits)     the syndrome of the path with those positions and data bits
//     change(node, on_trunk)       what a node adds to the syndrome, over the trunk's position in its layer
//     is_codeword(syndrome)        whether such a path is a word of the code, whatever its checks say
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "list/node.h"
#include "simd/fast_math.h"
#include "simd/scratch.h"

namespace pacd::list {

using Index = std::uint32_t;
constexpr Index kNone = ~Index{0};
constexpr Index kUnknown = kNone - 1;

// The sidetracks met so far. They are found as they are needed, each list of them cheapest first.
template <typename Graph>
class Sidetracks {
 public:
    using Syndrome = typename Graph::Syndrome;

    struct Sidetrack {
        Sidetrack(Node node, float margin, Syndrome syndrome, Index leaves)
            : node(node), margin(margin), syndrome(syndrome), leaves(leaves) {}

        Node node;
        float margin;
        Syndrome syndrome;       // Until it is traced, that of the survivor into `node` over the trunk's.
        Index leaves;            // The sidetrack whose detour it leaves, or kNone for the trunk.
        Index next = kUnknown;   // The next cheapest to leave the same detour, or to leave the trunk earlier.
        Index first = kUnknown;  // The cheapest to leave its own detour.
        std::int32_t rejoins = 0;  // The layer where that detour is on the trunk again.
    };

    // It serves `most_paths` paths, of those whose cost is under `cost_limit`.
    Sidetracks(const Graph& graph, std::size_t most_paths, float cost_limit)
        : graph_(graph), trunk_(graph.end().layer + 1), trunk_bits_(graph.data_bits() + 1) {
        std::vector<Rank> ranks = follow_trunk(std::max(cost_limit, kNegligibleMargin));
        trunk_cost_ = cost_of_trunk(ranks);
        keep_cheapest(ranks, most_paths, cost_limit - trunk_cost_);
        leaving_trunk_ = ranks.size();
        all_.reserve(ranks.size() + std::min(most_paths, kUsualMostDetours));
        for (const Rank rank : ranks) {
            const std::int32_t layer = layer_of(rank);
            add({layer, trunk_[layer]}, 0, kNone);
            earliest_layer_ = std::min(earliest_layer_, layer);
        }
        // From the dearest on, so that each search can follow the links of those after it.
        for (Index i = leaving_trunk_; i-- > 0;) all_[i].next = on_trunk(i + 1, all_[i].node.layer - 1);
    }

    const Sidetrack& operator[](Index index) const { return all_[index]; }

    const std::uint8_t* trunk_bits() const { return trunk_bits_.at(0); }
    Syndrome trunk_syndrome() const { return graph_.syndrome_of(trunk_.data(), trunk_bits()); }
    bool is_on_trunk(Node node) const { return node.layer < 0 || node.position == trunk_[node.layer]; }

    // Minus the logarithm of the trunk's probability.
    float trunk_cost() const { return trunk_cost_; }

    // How many layers have been walked and list entries passed over so far.
    std::size_t effort() const { return effort_; }

    // The cheapest from `index` on that leaves the trunk no later than `last_layer`.
    Index on_trunk(Index index, std::int32_t last_layer) {
        if (last_layer < earliest_layer_) return kNone;
        while (index < leaving_trunk_) {
            if (all_[index].node.layer <= last_layer) return index;
            index = all_[index].next;
            ++effort_;
        }
        return kNone;
    }

    // The next cheapest to leave the same detour.
    Index next_on_detour(Index index) {
        if (all_[index].next == kUnknown) {
            const Detour detour = walk(all_[index].leaves, rank_of(all_[index].node) + 1);
            all_[index].next = detour.cheapest;
        }
        return all_[index].next;
    }

    // Completes a sidetrack's `syndrome`, `first` and `rejoins`.
    void trace(Index index) {
        if (all_[index].first != kUnknown) return;
        const Detour detour = walk(index, 0);
        Sidetrack& traced = all_[index];
        traced.syndrome ^= change(traced.node) ^ detour.syndrome;
        traced.first = detour.cheapest;
        traced.rejoins = detour.rejoins;
    }

 private:
    // A node's key above its layer. Ranks sort as margins do, and no two on one path are equal.
    using Rank = std::uint64_t;
    static constexpr Rank kRankOfInfinity = Rank{0x7F800000} << 32;

    // A sidetrack with a larger margin takes next to nothing from the trunk's probability.
    static constexpr float kNegligibleMargin = 7;
    static constexpr std::size_t kUsualMostDetours = 4096;

    struct Detour {
        Syndrome syndrome;
        std::int32_t rejoins;
        Index cheapest;
    };

    Rank rank_of(Node node) const { return Rank{graph_.key(node)} << 32 | node.layer; }
    float margin_of(Rank rank) const { return graph_.margin(rank >> 32); }
    static std::int32_t layer_of(Rank rank) { return static_cast<std::int32_t>(rank); }

    Syndrome change(Node node) const { return graph_.change(node, trunk_[node.layer]); }

    // Records the trunk, and returns the ranks of its sidetracks whose margin is under `limit`.
    std::vector<Rank> follow_trunk(float limit) {
        const simd::Scratch<Rank> ranks(trunk_.size());
        Rank* next = ranks.at(0);
        auto* const positions = trunk_.data();
        std::uint8_t* const bits = trunk_bits_.at(0);
        Node node = graph_.end();
        while (node.layer >= 0) {
            graph_.prefetch(node.layer);
            const Rank rank = rank_of(node);
            // Each is written, and only some are kept, since a branch would be unpredictable.
            *next = rank;
            next += margin_of(rank) < limit;
            const Node before = graph_.winner(node);
            positions[node.layer] = node.position;
            graph_.write(node, bits);
            node = before;
        }
        return {ranks.at(0), next};
    }

    // Each sidetrack is a way for the trunk to be wrong, and they are nearly independent.
    float cost_of_trunk(const std::vector<Rank>& ranks) const {
        constexpr double kLargestProduct = 1e300;
        double sum = 0;
        double product = 1;
        for (const Rank rank : ranks) {
            const float margin = margin_of(rank);
            if (margin < kNegligibleMargin) product *= 1 + simd::fast_exp(-margin);
            if (product > kLargestProduct) {
                sum += std::log(product);
                product = 1;
            }
        }
        return sum + std::log(product);
    }

    // Leaves, in order, at most `count` of the ranks whose margin is under `limit`.
    void keep_cheapest(std::vector<Rank>& ranks, std::size_t count, float limit) const {
        const auto too_dear = [&](Rank rank) { return !(margin_of(rank) < limit); };
        ranks.erase(std::remove_if(ranks.begin(), ranks.end(), too_dear), ranks.end());
        const std::size_t kept = std::min(count, ranks.size());
        std::nth_element(ranks.begin(), ranks.begin() + kept, ranks.end());
        ranks.resize(kept);
        std::sort(ranks.begin(), ranks.end());
    }

    Index add(Node node, Syndrome syndrome, Index leaves) {
        all_.emplace_back(node, graph_.margin(graph_.key(node)), syndrome, leaves);
        return all_.size() - 1;
    }

    // Follows a detour, and adds the cheapest sidetrack off it that ranks `lowest` or higher. Few detours are
    // ever asked for a second, so walking again is cheaper than keeping them all.
    Detour walk(Index sidetrack, Rank lowest) {
        const Node start = all_[sidetrack].node;
        Syndrome syndrome = 0;
        // Ranks count from `lowest` here, so those under it wrap around to the dearest.
        Rank best_rank = kRankOfInfinity - lowest;
        unsigned best_position = 0;
        Syndrome syndrome_to_best = 0;
        Node node = graph_.loser(start);
        for (; !is_on_trunk(node); node = graph_.winner(node)) {
            const Rank rank = rank_of(node) - lowest;
            const Syndrome if_better = -Syndrome{rank < best_rank};  // A branch here would be a coin toss.
            best_position ^= (best_position ^ node.position) & if_better;
            syndrome_to_best ^= (syndrome_to_best ^ syndrome) & if_better;
            best_rank = std::min(best_rank, rank);
            syndrome ^= change(node);
        }
        effort_ += start.layer - node.layer;

        Detour detour{syndrome, node.layer, kNone};
        if (best_rank + lowest != kRankOfInfinity) {
            const Node cheapest{layer_of(best_rank + lowest), best_position};
            detour.cheapest = add(cheapest, syndrome ^ syndrome_to_best, sidetrack);
        }
        return detour;
    }

    const Graph& graph_;
    std::vector<typename Graph::Position> trunk_;
    simd::Scratch<std::uint8_t> trunk_bits_;
    float trunk_cost_ = 0;
    std::vector<Sidetrack> all_;
    Index leaving_trunk_ = 0;                  // So many at the start of `all_` leave the trunk itself.
    std::int32_t earliest_layer_ = INT32_MAX;  // None of those leaves it before this.
    std::size_t effort_ = 0;
};

}  // namespace pacd::list
