// SPDX-License-Identifier: GPL-3.0-or-later
// List Viterbi decoding by the tree-trellis algorithm, in the form of a k-shortest-paths search.
// sidetracks.h says how a path is kept, and what a `Graph` is.
#pragma once

#include <gnuradio/pacd/k7_list.h>

#include <stdexcept>
#include <string>

#include "list/radix_heap.h"
#include "list/sidetracks.h"

namespace pacd::list {

using k7::ListOutcome;
using k7::ParityChecks;

inline void check_list_size(std::size_t list_size) {
    if (list_size < 1 || list_size > k7::kMaxListSize) {
        throw std::invalid_argument("the list size must be from 1 to " + std::to_string(k7::kMaxListSize));
    }
}

// Zero if the checks hold.
inline std::uint32_t syndrome_of(const std::uint8_t* bits, std::size_t n, ParityChecks checks) {
    return simd::vectorised([=] {
        std::uint32_t syndrome = checks.target;
        for (std::size_t i = 0; i < n; ++i) syndrome ^= checks.words[i] & -std::uint32_t{bits[i]};
        return syndrome;
    });
}

// Goes through a graph's code words in order of cost.
template <typename Graph>
class Paths {
 public:
    using Syndrome = typename Graph::Syndrome;

    // It looks at no more than `most_paths` paths, counting those that are no code word, and at none whose
    // cost reaches `cost_limit`.
    Paths(const Graph& graph, std::size_t most_paths, float cost_limit = INFINITY)
        : graph_(graph),
          most_paths_(most_paths),
          effort_limit_(k7::kEffortPerPath * most_paths + kEffortPerLayer * (graph.end().layer + 1)),
          sidetracks_(graph, most_paths, cost_limit),
          extra_cost_limit_(cost_limit - sidetracks_.trunk_cost()),
          queue_(kOffersPerPath * most_paths + 1) {
        paths_.reserve(most_paths);
    }

    // Moves on to the next word, and at first to the best. Returns false if there is none, or the effort is
    // spent.
    bool advance() {
        while (advance_one_path()) {
            if (Graph::is_codeword(syndrome())) return true;
        }
        return false;
    }

    Syndrome syndrome() const { return paths_.back().syndrome; }

    // Minus the logarithm of the best path's probability.
    float best_cost() const { return sidetracks_.trunk_cost(); }

    // Writes the data bits of the present word.
    void write(std::uint8_t* bits) const {
        std::vector<Node> turns;  // The earliest comes first.
        for (const Path* path = &paths_.back(); path->parent != kNone; path = &paths_[path->parent]) {
            turns.push_back(sidetracks_[path->sidetrack].node);
        }
        std::copy_n(sidetracks_.trunk_bits(), graph_.data_bits(), bits);
        Node node = graph_.end();
        while (!turns.empty() || !sidetracks_.is_on_trunk(node)) {
            if (sidetracks_.is_on_trunk(node)) node = turns.back();
            graph_.write(node, bits);
            if (!turns.empty() && turns.back() == node) {
                turns.pop_back();
                node = graph_.loser(node);
            } else {
                node = graph_.winner(node);
            }
        }
    }

 private:
    static constexpr std::size_t kEffortPerLayer = 64;  // As much as a forward pass of the K=7 code.
    static constexpr std::size_t kOffersPerPath = 3;
    static constexpr float kSmallCostLimit = 32;
    static constexpr float kKeysPerUnitCost = 16;

    // Its parent, with one more sidetrack before all of the parent's.
    struct Path {
        Path(Index parent, Index sidetrack, float extra_cost, Syndrome syndrome, std::int32_t rejoins)
            : parent(parent),
              sidetrack(sidetrack),
              extra_cost(extra_cost),
              syndrome(syndrome),
              rejoins(rejoins) {}

        Index parent;
        Index sidetrack;
        float extra_cost;  // Over the trunk's.
        Syndrome syndrome;
        std::int32_t rejoins;
    };

    // A path that waits for its turn.
    struct Offer {
        std::uint32_t key;
        Index parent;
        Index sidetrack;
    };

    // Flattened, it keeps its small records in registers.
    [[gnu::flatten]] bool advance_one_path() {
        if (paths_.empty()) {
            take_trunk();
            return true;
        }
        if (queue_.empty() || paths_.size() >= most_paths_ || sidetracks_.effort() > effort_limit_)
            return false;
        take(queue_.pop());
        return true;
    }

    void take_trunk() {
        const std::int32_t last_layer = graph_.end().layer;
        paths_.emplace_back(kNone, kNone, 0, sidetracks_.trunk_syndrome(), last_layer);
        offer(0, sidetracks_.on_trunk(0, last_layer));
    }

    void take(Offer taken) {
        sidetracks_.trace(taken.sidetrack);
        const Path& parent = paths_[taken.parent];  // There is room for all, so it stays in place.
        const auto& sidetrack = sidetracks_[taken.sidetrack];
        const std::int32_t rejoins = sidetrack.rejoins;
        const Index first = sidetrack.first;
        const Index path = paths_.size();
        paths_.emplace_back(taken.parent, taken.sidetrack, parent.extra_cost + sidetrack.margin,
                            parent.syndrome ^ sidetrack.syndrome, rejoins);

        // One successor has the parent's next choice in place of this sidetrack.
        if (sidetrack.leaves == kNone) {
            offer(taken.parent, sidetracks_.on_trunk(taken.sidetrack + 1, parent.rejoins));
        } else {
            offer(taken.parent, sidetracks_.next_on_detour(taken.sidetrack));
        }
        // The other two have one more sidetrack further back: off the trunk, or off this one's detour.
        offer(path, sidetracks_.on_trunk(0, rejoins));
        offer(path, first);
    }

    void offer(Index parent, Index sidetrack) {
        if (sidetrack == kNone) return;
        const float extra_cost = paths_[parent].extra_cost + sidetracks_[sidetrack].margin;
        if (extra_cost < extra_cost_limit_) queue_.push({key_of(extra_cost), parent, sidetrack});
    }

    // Floats that are not negative sort as their bits do. Under a small limit the costs are rounded, so that
    // the queue has next to nothing to sort.
    std::uint32_t key_of(float extra_cost) const {
        if (extra_cost_limit_ < kSmallCostLimit) return extra_cost * kKeysPerUnitCost;
        return simd::same_bits<std::uint32_t>(extra_cost);
    }

    const Graph& graph_;
    std::size_t most_paths_;
    std::size_t effort_limit_;
    Sidetracks<Graph> sidetracks_;
    float extra_cost_limit_;
    std::vector<Path> paths_;
    RadixHeap<Offer> queue_;
};

// Writes the first of `list_size` words whose checks hold. If there is none, `bits` stay as they are.
template <typename Graph>
ListOutcome find_passing(Paths<Graph>& paths, std::size_t list_size, std::uint8_t* bits) {
    std::size_t candidates = 0;
    while (candidates < list_size && paths.advance()) {
        ++candidates;
        if (paths.syndrome() == 0) {
            paths.write(bits);
            return {true, candidates, paths.best_cost()};
        }
    }
    return {false, candidates, paths.best_cost()};
}

// The same after Viterbi's word has failed with `first_syndrome`, and counts as the first candidate. Rounding
// may rank that word a little lower here, so it is skipped wherever it turns up.
template <typename Graph>
ListOutcome find_passing_after(std::uint32_t first_syndrome, Paths<Graph>& paths, std::size_t list_size,
                               std::uint8_t* bits) {
    std::size_t candidates = 1;
    bool skipped = false;
    while (candidates < list_size && paths.advance()) {
        if (!skipped && paths.syndrome() == first_syndrome) {
            skipped = true;
            continue;
        }
        ++candidates;
        if (paths.syndrome() == 0) {
            paths.write(bits);
            return {true, candidates};
        }
    }
    return {false, candidates};
}

// Writes up to `count` words of n data bits, one after another, and returns how many.
template <typename Graph>
std::size_t write_each(Paths<Graph>& paths, std::size_t count, std::size_t n, std::uint8_t* bits) {
    std::size_t written = 0;
    while (written < count && paths.advance()) {
        paths.write(bits + written * n);
        ++written;
    }
    return written;
}

}  // namespace pacd::list
