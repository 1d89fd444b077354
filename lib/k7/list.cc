// SPDX-License-Identifier: GPL-3.0-or-later
// The tree-trellis algorithm, in the form of a k-shortest-paths search.
//
// After the forward pass the survivors form a tree, whose trunk is the best path. Any other path, read
// backwards, follows survivors except at a few sidetracks, where it takes the branch that lost:
//
//     trunk    --o--o--o--o--o--o--o--o--      A sidetrack at B starts a detour, which rejoins the trunk at
//     A.
//                A \           / B             The next sidetrack may leave the detour, or the trunk up to A.
//     detour        o--o--o--o
//
// A sidetrack adds its margin to the path's cost and a fixed word to its syndrome, whatever the rest of the
// path is. So a detour is traced once, and from then on a candidate costs a heap operation and an XOR at any
// frame length.
#include <gnuradio/pacd/k7_list.h>

#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "k7/radix_heap.h"
#include "k7/survivors.h"
#include "simd/fast_math.h"

namespace pacd::k7 {
namespace {

using Index = std::uint32_t;
constexpr Index kNone = ~Index{0}, kUnknown = kNone - 1;

std::uint32_t syndrome_of(const std::uint8_t* bits, std::size_t n, ParityChecks checks) {
    return simd::vectorised([=] {
        std::uint32_t syndrome = checks.target;
        for (std::size_t i = 0; i < n; ++i) syndrome ^= checks.words[i] & -std::uint32_t{bits[i]};
        return syndrome;
    });
}

// Floats that are not negative sort as their bits do.
std::uint32_t order_of(float cost) { return simd::same_bits<std::uint32_t>(cost); }

// The sidetracks met so far. They are found as they are needed, each list of them cheapest first.
class Sidetracks {
 public:
    struct Sidetrack {
        Node node;
        float margin;
        std::uint32_t syndrome;  // Until traced, that of the survivor into `node` over the trunk's.
        Index leaves;            // The sidetrack whose detour it leaves, or kNone for the trunk.
        Index next = kUnknown;   // The next cheapest to leave the same detour, or to leave the trunk earlier.
        Index first = kUnknown;  // The cheapest to leave its own.
        std::int32_t rejoins = 0;
    };

    Sidetracks(const Frame& frame, ParityChecks checks, std::size_t list_size, float most_surprise)
        : n_(frame.n),
          words_(checks.words),
          survivors_(frame, most_surprise),
          trunk_(frame.steps()),
          bits_(frame.steps()) {
        std::vector<std::uint64_t> ranks = follow_trunk(std::max(most_surprise, kFaintMargin));
        surprise_ = surprise_of(ranks);
        const auto too_dear = [&](std::uint64_t rank) {
            return !(margin_of(rank) < most_surprise - surprise_);
        };
        ranks.erase(std::remove_if(ranks.begin(), ranks.end(), too_dear), ranks.end());
        on_trunk_ = std::min(list_size, ranks.size());
        std::nth_element(ranks.begin(), ranks.begin() + on_trunk_, ranks.end());
        std::sort(ranks.begin(), ranks.begin() + on_trunk_);
        all_.reserve(on_trunk_ + std::min<std::size_t>(list_size, 4096));
        for (Index i = 0; i < on_trunk_; ++i) {
            const auto step = static_cast<std::int32_t>(ranks[i]);
            add({step, trunk_[step]}, 0, kNone);
        }
        // From the dearest on, so that each search can follow the links of those after it.
        for (Index i = on_trunk_; i-- > 0;) all_[i].next = on_trunk(i + 1, all_[i].node.step - 1);
    }

    const Sidetrack& operator[](Index index) const { return all_[index]; }
    const Survivors& survivors() const { return survivors_; }
    Node end() const { return {std::int32_t(trunk_.size() - 1), 0}; }

    const std::uint8_t* trunk_bits() const { return bits_.at(0); }
    bool is_on_trunk(Node node) const { return node.step < 0 || node.position == trunk_[node.step]; }

    // Minus the logarithm of the trunk's probability.
    float surprise() const { return surprise_; }

    // Trellis steps walked and list entries passed over so far.
    std::size_t effort() const { return effort_; }

    // The cheapest from `index` on that leaves the trunk no later than `last_step`.
    Index on_trunk(Index index, std::int32_t last_step) {
        if (last_step < std::int32_t(kTailBits)) return kNone;  // Until then, each node has but one way in.
        for (; index < on_trunk_; index = all_[index].next, ++effort_) {
            if (all_[index].node.step <= last_step) return index;
        }
        return kNone;
    }

    Index next_on_detour(Index index) {
        if (all_[index].next == kUnknown) {
            const Index next = walk(all_[index].leaves, rank_of(all_[index].node) + 1).cheapest;
            all_[index].next = next;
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
    static constexpr std::uint64_t kImpossible = std::uint64_t{0x7F800000}
                                                 << 32;  // The rank of an infinite margin

    static constexpr float kFaintMargin = 7;

    float margin_of(std::uint64_t rank) const { return survivors_.margin(rank >> 32); }

    // Returns the ranks of its sidetracks whose margin is under `limit`.
    std::vector<std::uint64_t> follow_trunk(float limit) {
        const simd::Scratch<std::uint64_t> ranks(trunk_.size());
        std::uint64_t* next = ranks.at(0);
        std::uint8_t *const positions = trunk_.data(), *const bits = bits_.at(0);
        for (Node node = end(), before; node.step >= 0; node = before) {
            survivors_.prefetch(node.step - 24);
            const std::uint64_t rank = *next = rank_of(node);
            next += margin_of(rank) < limit;
            before = survivors_.winner(node);
            positions[node.step] = node.position;
            bits[node.step] = node.bit();
        }
        return {ranks.at(0), next};
    }

    // Each sidetrack is a way for the trunk to be wrong, and they are nearly independent.
    float surprise_of(const std::vector<std::uint64_t>& ranks) const {
        double sum = 0, product = 1;
        for (const std::uint64_t rank : ranks) {
            if (margin_of(rank) < kFaintMargin) product *= 1 + simd::fast_exp(-margin_of(rank));
            if (product > 1e300) sum += std::log(std::exchange(product, 1));
        }
        return sum + std::log(product);
    }

    struct Detour {
        std::uint32_t syndrome;
        std::int32_t rejoins;
        Index cheapest;
    };

    std::uint64_t rank_of(Node node) const { return std::uint64_t{survivors_.key(node)} << 32 | node.step; }

    // What the data bit of `node` adds to the syndrome, over the trunk's bit.
    std::uint32_t change(Node node) const {
        const unsigned differs = (node.position ^ trunk_[node.step]) >> node.slot() & 1;
        return std::size_t(node.step) < n_ ? words_[node.step] & -differs : 0;
    }

    Index add(Node node, std::uint32_t syndrome, Index leaves) {
        all_.push_back({node, margin_of(rank_of(node)), syndrome, leaves});
        return all_.size() - 1;
    }

    // Follows a detour, and adds the cheapest sidetrack off it that ranks `lowest` or higher. Few detours are
    // ever asked for a second, so walking again is cheaper than keeping them all.
    Detour walk(Index sidetrack, std::uint64_t lowest) {
        const Node start = all_[sidetrack].node;
        Node node = survivors_.loser(start);
        std::uint32_t syndrome = 0;
        std::uint64_t best = kImpossible - lowest, best_place = 0;
        for (; !is_on_trunk(node); node = survivors_.winner(node)) {
            const std::uint64_t rank = rank_of(node) - lowest,
                                place = std::uint64_t{syndrome} << 32 | node.position;
            best_place ^=
                (best_place ^ place) & -std::uint64_t{rank < best};  // A branch here would be a coin toss.
            best = std::min(best, rank);
            syndrome ^= change(node);
        }
        effort_ += start.step - node.step;
        if (best + lowest == kImpossible) return {syndrome, node.step, kNone};
        const Node cheapest{static_cast<std::int32_t>(best + lowest), static_cast<unsigned>(best_place)};
        return {syndrome, node.step, add(cheapest, syndrome ^ best_place >> 32, sidetrack)};
    }

    std::size_t n_;
    const std::uint32_t* words_;
    Survivors survivors_;
    std::vector<std::uint8_t> trunk_;  // Its positions.
    simd::Scratch<std::uint8_t> bits_;
    std::vector<Sidetrack> all_;  // Those that leave the trunk come first.
    Index on_trunk_;
    std::size_t effort_ = 0;
    float surprise_ = 0;
};

// The paths in order of cost, starting with the trunk.
class Paths {
 public:
    Paths(const Frame& frame, ParityChecks checks, std::size_t list_size, float most_surprise = kInfinity)
        : n_(frame.n),
          effort_limit_(kEffortPerPath * list_size + kStates * frame.steps()),
          sidetracks_(frame, checks, list_size, most_surprise),
          most_cost_(most_surprise - sidetracks_.surprise()),
          queue_(3 * list_size + 1) {
        paths_.reserve(list_size + 1);
        paths_.push_back({kNone, kNone, 0, 0, sidetracks_.end().step});
        paths_[0].syndrome = syndrome_of(sidetracks_.trunk_bits(), n_, checks);
        offer(0, sidetracks_.on_trunk(0, paths_[0].rejoins));
    }

    std::uint32_t syndrome() const { return paths_.back().syndrome; }
    float surprise() const { return sidetracks_.surprise(); }

    // Moves on to the next path. Returns false if there is none, or the effort is spent.
    bool advance() {
        if (queue_.empty() || sidetracks_.effort() > effort_limit_) return false;
        const Offer taken = queue_.pop();
        sidetracks_.trace(taken.sidetrack);
        const Path parent = paths_[taken.parent];
        const Sidetracks::Sidetrack sidetrack = sidetracks_[taken.sidetrack];
        const Index path = paths_.size();
        paths_.push_back({taken.parent, taken.sidetrack, parent.cost + sidetrack.margin,
                          parent.syndrome ^ sidetrack.syndrome, sidetrack.rejoins});
        // Its successors: the parent's next choice in place of this one, or one more sidetrack further back.
        offer(taken.parent, sidetrack.leaves == kNone
                                ? sidetracks_.on_trunk(taken.sidetrack + 1, parent.rejoins)
                                : sidetracks_.next_on_detour(taken.sidetrack));
        offer(path, sidetracks_.on_trunk(0, sidetrack.rejoins));
        offer(path, sidetrack.first);
        return true;
    }

    void write(std::uint8_t* bits) const {
        std::vector<Node> turns;  // The earliest comes first.
        for (const Path* path = &paths_.back(); path->parent != kNone; path = &paths_[path->parent]) {
            turns.push_back(sidetracks_[path->sidetrack].node);
        }
        std::copy_n(sidetracks_.trunk_bits(), n_, bits);
        for (Node node = sidetracks_.end(); !turns.empty() || !sidetracks_.is_on_trunk(node);) {
            if (sidetracks_.is_on_trunk(node)) node = turns.back();
            if (std::size_t(node.step) < n_) bits[node.step] = node.bit();
            const bool turn = !turns.empty() && turns.back() == node;
            if (turn) turns.pop_back();
            node = turn ? sidetracks_.survivors().loser(node) : sidetracks_.survivors().winner(node);
        }
    }

 private:
    // Its parent, with one more sidetrack before all of the parent's.
    struct Path {
        Index parent, sidetrack;
        float cost;
        std::uint32_t syndrome;
        std::int32_t rejoins;
    };

    struct Offer {
        std::uint32_t key;
        Index parent, sidetrack;
    };

    void offer(Index parent, Index sidetrack) {
        if (sidetrack == kNone) return;
        const float cost = paths_[parent].cost + sidetracks_[sidetrack].margin;
        if (cost < most_cost_) queue_.push({order_of(cost), parent, sidetrack});
    }

    std::size_t n_, effort_limit_;
    Sidetracks sidetracks_;
    float most_cost_;
    std::vector<Path> paths_;
    RadixHeap<Offer> queue_;
};

void check_limits(std::size_t n, std::size_t list_size) {
    if (list_size < 1 || list_size > kMaxListSize) {
        throw std::invalid_argument("the list size must be from 1 to " + std::to_string(kMaxListSize));
    }
    if (n > kMaxListFrameBits) {
        throw std::invalid_argument("the list decoder takes frames of up to " +
                                    std::to_string(kMaxListFrameBits) +
                                    " bits; use the Viterbi decoder for longer ones");
    }
}

}  // namespace

ListOutcome list_viterbi(const float* llr, const float* prior, std::size_t n, ParityChecks checks,
                         std::size_t list_size, std::uint8_t* bits) {
    check_limits(n, list_size);
    viterbi(llr, prior, n, bits);
    const std::uint32_t first_syndrome = syndrome_of(bits, n, checks);
    if (first_syndrome == 0 || list_size == 1) return {first_syndrome == 0, 1};

    // Rounding may rank the path just tried a little lower here. It is skipped wherever it turns up.
    Paths paths({llr, prior, n}, checks, list_size);
    std::size_t candidates = 1;
    bool skipped = false;
    do {
        if (!skipped && paths.syndrome() == first_syndrome) {
            skipped = true;
            continue;
        }
        ++candidates;
        if (paths.syndrome() == 0) {
            paths.write(bits);
            return {true, candidates};
        }
    } while (candidates < list_size && paths.advance());
    return {false, candidates};
}

ListOutcome list_search(const float* llr, const float* prior, std::size_t n, ParityChecks checks,
                        std::size_t list_size, float most_surprise, std::uint8_t* bits) {
    if (list_size == 1) return list_viterbi(llr, prior, n, checks, 1, bits);
    check_limits(n, list_size);
    Paths paths({llr, prior, n}, checks, list_size, most_surprise);
    std::size_t candidates = 1;
    while (paths.syndrome() != 0 && candidates < list_size && paths.advance()) ++candidates;
    if (paths.syndrome() == 0) paths.write(bits);
    return {paths.syndrome() == 0, candidates, paths.surprise()};
}

std::size_t list_paths(const float* llr, const float* prior, std::size_t n, std::size_t count,
                       std::uint8_t* bits) {
    check_limits(n, count);
    const std::vector<std::uint32_t> no_words(n);
    Paths paths({llr, prior, n}, {no_words.data(), 0}, count);
    std::size_t written = 0;
    do paths.write(bits + n * written++);
    while (written < count && paths.advance());
    return written;
}

}  // namespace pacd::k7
