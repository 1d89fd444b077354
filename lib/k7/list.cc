// The tree-trellis algorithm, in the form of a k-shortest-paths search.
//
// After the forward pass the survivors form a tree, whose trunk is the best path. Any other path, read
// backwards, follows survivors except at a few sidetracks, where it takes the branch that lost. Each
// sidetrack adds its margin to the path's cost and a fixed word to its syndrome, whatever the rest of the
// path is. So a sidetrack is traced once, as far as the trunk, and from then on a candidate costs a heap
// operation and an XOR at any frame length.
#include <gnuradio/pacd/k7_list.h>

#include <cstring>
#include <memory>
#include <queue>
#include <stdexcept>
#include <string>
#include <vector>

#include "k7/plain.h"

namespace pacd::k7 {
namespace {

using Index = std::uint32_t;
constexpr Index kNone = ~Index{0};

// A node is step * 64 + the state after that step.
constexpr Index step_of(Index node) { return node / kStates; }

std::uint32_t syndrome_of(const std::uint8_t* bits, std::size_t n, ParityChecks checks) {
    std::uint32_t syndrome = checks.target;
    for (std::size_t i = 0; i < n; ++i) syndrome ^= checks.words[i] & -std::uint32_t{bits[i]};
    return syndrome;
}

class Survivors {
 public:
    explicit Survivors(const Frame& frame)
        : margins_(new float[frame.steps() * kStates]), trunk_(frame.steps()) {
        plain::ForwardPass pass;
        for (std::size_t t = 0; t < frame.steps(); ++t) pass.advance(frame.step(t), &margins_[t * kStates]);
        trunk_.back() = (frame.steps() - 1) * kStates;
        for (std::size_t t = frame.steps() - 1; t > 0; --t) trunk_[t - 1] = winner(trunk_[t]);
    }

    const std::vector<Index>& trunk() const { return trunk_; }
    bool on_trunk(Index node) const { return trunk_[step_of(node)] == node; }

    // Infinite where the losing branch contradicts a certain prior or the starting state.
    float margin(Index node) const { return std::abs(margins_[node]); }

    // The node before. All paths share the state before step 0, so that step has none.
    Index winner(Index node) const {
        return (step_of(node) - 1) * kStates + plain::predecessor(node % kStates, margins_[node] < 0);
    }
    Index loser(Index node) const { return winner(node) ^ kButterflies; }

 private:
    std::unique_ptr<float[]> margins_;
    std::vector<Index> trunk_;
};

class Search {
 public:
    Search(const Frame& frame, ParityChecks checks, std::size_t list_size)
        : n_(frame.n), checks_(checks), survivors_(frame) {
        for (Index node : survivors_.trunk()) add_sidetrack(node, 0);
        const auto kept = sidetracks_.begin() + std::min(list_size, sidetracks_.size());
        std::nth_element(sidetracks_.begin(), kept, sidetracks_.end());
        sidetracks_.erase(kept, sidetracks_.end());
        std::sort(sidetracks_.begin(), sidetracks_.end());
        trunk_sidetracks_ = sidetracks_.size();
        std::vector<std::uint8_t> bits(n_);
        paths_.push_back({kNone, kNone, 0, 0});
        write(bits.data());
        paths_[0].syndrome = syndrome_of(bits.data(), n_, checks);
        offer_trunk_sidetrack(0, 0);
    }

    std::uint32_t syndrome() const { return paths_[current_].syndrome; }

    // Moves on to the next most likely path, if there is one.
    bool advance() {
        if (queue_.empty()) return false;
        current_ = static_cast<Index>(queue_.top());
        queue_.pop();
        const Index parent = paths_[current_].parent, taken = paths_[current_].sidetrack;
        if (sidetracks_[taken].rejoins == kNone) trace(taken);
        paths_[current_].syndrome = paths_[parent].syndrome ^ sidetracks_[taken].syndrome;
        // Its successors: the parent's next choice in place of this one, or one more sidetrack further back.
        if (taken < trunk_sidetracks_) {
            offer_trunk_sidetrack(parent, taken + 1);
        } else {
            offer_own_sidetrack(parent, taken + 1);
        }
        offer_trunk_sidetrack(current_, 0);
        offer_own_sidetrack(current_, sidetracks_[taken].first_own);
        return true;
    }

    void write(std::uint8_t* bits) const {
        std::vector<Index> turns;  // The earliest comes first.
        for (Index path = current_; path != 0; path = paths_[path].parent) {
            turns.push_back(sidetracks_[paths_[path].sidetrack].node);
        }
        for (Index node = survivors_.trunk().back();;) {
            if (step_of(node) < n_) bits[step_of(node)] = node & 1;
            if (step_of(node) == 0) return;
            const bool turn = !turns.empty() && turns.back() == node;
            if (turn) turns.pop_back();
            node = turn ? survivors_.loser(node) : survivors_.winner(node);
        }
    }

 private:
    struct Sidetrack {
        float margin;
        Index node;
        std::uint32_t syndrome;  // Until traced, that of the survivor into `node` against the trunk's.
        Index rejoins = kNone;   // The last step before which it is on the trunk again; kNone until traced.
        Index first_own = 0, end_own = 0;  // The sidetracks that leave its detour, cheapest first.

        bool operator<(const Sidetrack& other) const { return margin < other.margin; }
    };

    struct Path {
        Index parent, sidetrack;  // The parent, with one more sidetrack before all of the parent's.
        float cost;
        std::uint32_t syndrome;
    };

    void add_sidetrack(Index node, std::uint32_t syndrome) {
        if (survivors_.margin(node) < kInfinity)
            sidetracks_.push_back({survivors_.margin(node), node, syndrome});
    }

    // What the data bit of `node` adds to the syndrome, over the trunk's bit.
    std::uint32_t change(Index node) const {
        const Index t = step_of(node);
        return t < n_ ? checks_.words[t] & -((node ^ survivors_.trunk()[t]) & 1) : 0;
    }

    void trace(Index index) {
        const Index first = sidetracks_.size(), start = sidetracks_[index].node;
        std::uint32_t syndrome = 0;
        Index node = survivors_.loser(start), rejoins = 0;
        for (; !survivors_.on_trunk(node); node = survivors_.winner(node)) {
            add_sidetrack(node, syndrome);
            syndrome ^= change(node);
            if (step_of(node) == 0) break;
        }
        if (survivors_.on_trunk(node)) rejoins = step_of(node) + 1;
        for (Index own = first; own < sidetracks_.size(); ++own) sidetracks_[own].syndrome ^= syndrome;
        std::sort(sidetracks_.begin() + first, sidetracks_.end());
        Sidetrack& traced = sidetracks_[index];
        traced = {traced.margin, start, traced.syndrome ^ change(start) ^ syndrome,
                  rejoins,       first, Index(sidetracks_.size())};
    }

    void offer_trunk_sidetrack(Index parent, Index from) {
        const Index before = parent == 0 ? kNone : sidetracks_[paths_[parent].sidetrack].rejoins;
        while (from < trunk_sidetracks_ && step_of(sidetracks_[from].node) >= before) ++from;
        if (from < trunk_sidetracks_) offer(parent, from);
    }

    void offer_own_sidetrack(Index parent, Index index) {
        if (index < sidetracks_[paths_[parent].sidetrack].end_own) offer(parent, index);
    }

    void offer(Index parent, Index sidetrack) {
        const float cost = paths_[parent].cost + sidetracks_[sidetrack].margin;
        std::uint32_t order;  // Floats that are not negative sort as their bits do.
        std::memcpy(&order, &cost, sizeof order);
        queue_.push(std::uint64_t{order} << 32 | paths_.size());
        paths_.push_back({parent, sidetrack, cost, 0});
    }

    std::size_t n_;
    ParityChecks checks_;
    Survivors survivors_;
    std::vector<Sidetrack> sidetracks_;  // Those that leave the trunk come first, cheapest first.
    Index trunk_sidetracks_;
    std::vector<Path> paths_;
    Index current_ = 0;
    std::priority_queue<std::uint64_t, std::vector<std::uint64_t>, std::greater<>> queue_;
};

}  // namespace

ListOutcome list_viterbi(const float* llr, const float* prior, std::size_t n, ParityChecks checks,
                         std::size_t list_size, std::uint8_t* bits) {
    if (list_size < 1 || list_size > kMaxListSize) {
        throw std::invalid_argument("the list size must be from 1 to " + std::to_string(kMaxListSize));
    }
    if (n > kMaxListFrameBits) {
        throw std::invalid_argument("the list decoder takes frames of up to " +
                                    std::to_string(kMaxListFrameBits) +
                                    " bits; use the Viterbi decoder for longer ones");
    }
    viterbi(llr, prior, n, bits);
    const std::uint32_t first_syndrome = syndrome_of(bits, n, checks);
    if (first_syndrome == 0 || list_size == 1) return {first_syndrome == 0, 1};

    // Rounding may rank the path just tried a little lower here. It is skipped wherever it turns up.
    Search search({llr, prior, n}, checks, list_size);
    std::size_t candidates = 1;
    bool skipped = false;
    do {
        if (!skipped && search.syndrome() == first_syndrome) {
            skipped = true;
            continue;
        }
        ++candidates;
        if (search.syndrome() == 0) {
            search.write(bits);
            return {true, candidates};
        }
    } while (candidates < list_size && search.advance());
    return {false, candidates};
}

}  // namespace pacd::k7
