// SPDX-License-Identifier: GPL-3.0-or-later
// In a light word, the lighter of the two encoders sends at most half of the parity ones. So the search walks
// along each encoder in turn, placing ones while its own parity stays within that half, and then weighs the
// other encoder. A run of zeros takes one look in a table, and so does the least parity still to come.
#include <gnuradio/pacd/turbo_weights.h>

#include <algorithm>
#include <map>
#include <stdexcept>

namespace pacd::trellis {
namespace {

constexpr int kMostOnes = 12;
constexpr int kNoLimit = 1 << 28;

// Where an encoder stands after some steps, and how many parity ones it has sent.
struct Walk {
    int state = 0;
    int weight = 0;
};

class Encoder {
 public:
    Encoder(const Trellis& trellis, const SentParity& sent, int length)
        : trellis_(trellis), sent_(sent), length_(length), runs_(2 * trellis.states()) {
        for (int state = 1; state < trellis.states(); ++state) {
            for (int first_step = 0; first_step < 2; ++first_step) {
                std::vector<Walk>& run = runs_[2 * state + first_step];
                run.push_back({state, 0});
                for (int step = 0; step < length; ++step)
                    run.push_back(take(run.back(), first_step + step, 0));
            }
        }
        allow_another_one();
        note_longest_runs();
    }

    Walk take(Walk walk, int step, int input) const {
        const int parity_mask = sent_.at_step[step & 1] ? 1 : 0;
        const int parity = trellis_.output(walk.state, input) & parity_mask;
        return {trellis_.next_state(walk.state, input), walk.weight + parity};
    }

    // Takes a zero at each step from `from` up to `to`.
    Walk take_zeros(Walk walk, int from, int to) const {
        if (walk.state == 0) return walk;
        const Walk run = runs_[2 * walk.state + (from & 1)][to - from];
        return {run.state, walk.weight + run.weight};
    }

    // Extends the table of `least_weight` to one more one, by a backward pass over the trellis.
    void allow_another_one() {
        const int ones = least_.size();
        const int states = trellis_.states();
        std::vector<int>& least = least_.emplace_back(std::size_t(length_ + 1) * states, kNoLimit);
        if (ones == 0) std::copy(sent_.tail_weight.begin(), sent_.tail_weight.end(), least.end() - states);
        for (int step = length_ - 1; step >= 0; --step) {
            for (int state = 0; state < states; ++state) {
                const int by_zero = least_weight(take({state, 0}, step, 0), step + 1, ones);
                const int by_one =
                    ones ? least_weight(take({state, 0}, step, 1), step + 1, ones - 1) : kNoLimit;
                least[std::size_t(step) * states + state] = std::min({by_zero, by_one, kNoLimit});
            }
        }
    }

    // The least weight with which the word and its tail can end, if so many ones come from step `from` on.
    int least_weight(Walk walk, int from, int ones) const {
        return walk.weight + least_[ones][std::size_t(from) * trellis_.states() + walk.state];
    }

    // The most zeros in a row that the encoder can take outside state 0, and send no more than `parity` ones.
    int longest_run(int parity) const { return longest_runs_[std::min(parity, length_)]; }

 private:
    void note_longest_runs() {
        longest_runs_.assign(length_ + 1, trellis_.next_state(0, 1) == 0 ? length_ : 0);
        for (const std::vector<Walk>& run : runs_) {
            for (int zeros = 0; zeros < int(run.size()); ++zeros) {
                int& longest = longest_runs_[run[zeros].weight];
                longest = std::max(longest, zeros);
            }
        }
        for (int parity = 1; parity <= length_; ++parity) {
            longest_runs_[parity] = std::max(longest_runs_[parity], longest_runs_[parity - 1]);
        }
    }

    const Trellis& trellis_;
    const SentParity& sent_;
    int length_;
    // By state and by whether the first step is odd, then by the number of zeros.
    std::vector<std::vector<Walk>> runs_;
    // By the number of ones to come, then by step and state.
    std::vector<std::vector<int>> least_;
    std::vector<int> longest_runs_;  // By parity.
};

class Search {
 public:
    Search(const Trellis& trellis, const std::vector<int>& order, const std::array<SentParity, 2>& sent,
           int terms, std::int64_t most_tries)
        : length_(order.size()),
          terms_(terms),
          tries_left_(most_tries),
          encoders_{Encoder(trellis, sent[0], length_), Encoder(trellis, sent[1], length_)},
          other_step_{std::vector<int>(length_), order} {
        for (int step = 0; step < length_; ++step) other_step_[0].at(order[step]) = step;
    }

    // Counts the words whose input has one more one than before. Returns false if the tries ran out.
    bool count_heavier_inputs() {
        ++ones_;
        for (Encoder& encoder : encoders_) encoder.allow_another_one();
        for (side_ = 0; side_ < 2; ++side_) place(0, 0, {});
        return tries_left_ >= 0;
    }

    LightWords result() const {
        LightWords found;
        found.least_weight = tallies_.begin()->first;
        for (int weight = found.least_weight; weight <= heaviest_; ++weight) {
            const auto entry = tallies_.find(weight);
            const Tally tally = entry == tallies_.end() ? Tally() : entry->second;
            found.words.push_back(tally.words);
            found.input_ones.push_back(tally.input_ones);
        }
        return found;
    }

 private:
    struct Tally {
        std::int64_t words = 0;
        std::int64_t input_ones = 0;
    };

    bool within_half(int parity) const { return 2 * parity + ones_ <= heaviest_; }

    // With `placed` ones before step `from`, tries each step for the next.
    void place(int placed, int from, Walk walk) {
        const Encoder& own = encoders_[side_];
        const int to_come = ones_ - placed;
        for (int step = from; within_half(own.least_weight(walk, step, to_come)); ++step) {
            --tries_left_;
            if (tries_left_ < 0) return;
            const Walk with_one = own.take(walk, step, 1);
            walk = own.take(walk, step, 0);
            const int parity = own.least_weight(with_one, step + 1, to_come - 1);
            if (!within_half(parity)) continue;
            note_other_step(placed, other_step_[side_][step]);
            if (to_come == 1) {
                weigh(parity);
            } else if (lone_ones(placed + 1, parity) < to_come) {
                place(placed + 1, step + 1, with_one);
            }
        }
    }

    // Sorts the step at which the other encoder takes the newest one among those of the `placed` before it.
    void note_other_step(int placed, int step) {
        auto& steps = others_[placed + 1];
        steps = others_[placed];
        int slot = placed;
        for (; slot > 0 && steps[slot - 1] > step; --slot) steps[slot] = steps[slot - 1];
        steps[slot] = step;
    }

    // Counts the ones that the other encoder takes far from the rest and from the end. Each would make it
    // send too much, unless one of the ones to come falls near it, and that can be near no other.
    int lone_ones(int placed, int own_parity) const {
        const int reach = 1 + encoders_[1 - side_].longest_run(heaviest_ - ones_ - own_parity);
        const auto& steps = others_[placed];
        int lone = 0;
        bool is_far_from_earlier = true;
        for (int one = 0; one + 1 < placed; ++one) {
            const bool is_far_from_later = steps[one + 1] - steps[one] > 2 * reach;
            lone += is_far_from_earlier && is_far_from_later;
            is_far_from_earlier = is_far_from_later;
        }
        return lone + (is_far_from_earlier && steps[placed - 1] + reach < length_);
    }

    // Runs the other encoder, and counts the word if it is light enough.
    void weigh(int own_parity) {
        const Encoder& other = encoders_[1 - side_];
        Walk walk;
        int from = 0;
        for (int one = 0; one < ones_; ++one) {
            const int step = others_[ones_][one];
            walk = other.take_zeros(walk, from, step);
            walk = other.take(walk, step, 1);
            if (ones_ + own_parity + walk.weight > heaviest_) return;
            from = step + 1;
        }
        const int other_parity = other.least_weight(walk, from, 0);
        const int weight = ones_ + own_parity + other_parity;
        // A word is counted from its lighter encoder, and a tie from the first.
        const bool is_lighter = own_parity < other_parity || (own_parity == other_parity && side_ == 0);
        if (weight > heaviest_ || !is_lighter) return;
        tallies_[weight].words += 1;
        tallies_[weight].input_ones += ones_;
        heaviest_ = std::min(heaviest_, weight + terms_ - 1);
    }

    const int length_;
    const int terms_;
    std::int64_t tries_left_;
    std::array<Encoder, 2> encoders_;
    std::array<std::vector<int>, 2> other_step_;  // For each encoder's step, the other's with the same bit.
    // For each number of ones placed, the other encoder's steps of those ones, in order.
    std::array<std::array<int, kMostOnes>, kMostOnes + 1> others_{};
    std::map<int, Tally> tallies_;  // By weight.
    int heaviest_ = kNoLimit;       // The greatest weight that is still of interest.
    int ones_ = 0;
    int side_ = 0;  // The encoder along which the ones are placed.
};

}  // namespace

std::optional<LightWords> lightest_turbo_words(const Trellis& constituent, const std::vector<int>& order,
                                               const std::array<SentParity, 2>& sent, int most_ones,
                                               int terms, std::int64_t most_tries,
                                               std::vector<LightWords>* so_far) {
    const auto fits = [&](const SentParity& each) {
        return std::size_t(constituent.states()) == each.tail_weight.size();
    };
    if (constituent.inputs() != 2 || order.empty() || most_ones < 1 || most_ones > kMostOnes || terms < 1 ||
        !fits(sent[0]) || !fits(sent[1])) {
        throw std::invalid_argument(
            "the search needs a binary trellis, a tail for each state, and 1 to 12 ones");
    }
    Search search(constituent, order, sent, terms, most_tries);
    for (int ones = 1; ones <= most_ones; ++ones) {
        if (!search.count_heavier_inputs()) return std::nullopt;
        if (so_far) so_far->push_back(search.result());
    }
    return search.result();
}

}  // namespace pacd::trellis
