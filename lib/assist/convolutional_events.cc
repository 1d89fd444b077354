// SPDX-License-Identifier: GPL-3.0-or-later
// The error events of a convolutional code. The code is linear, so a difference is a path through the same
// trellis that leaves state 0 and comes back. A backward pass finds the cheapest way back from every state,
// and so the walk forwards enters no branch that does not end in an event.
#include <algorithm>

#include "assist/neighbours.h"
#include "simd/scratch.h"
#include "simd/vectorised.h"

namespace pacd::assist {
namespace {

constexpr float kBarred = 1e6;  // More than the evidence of any path.
// Long events make a walk slow even if they are few, so it also gives up at this mean length.
constexpr std::size_t kMostBranchesPerEvent = 64;

// A branch is the content of the shift register: the newest bit on top, and below it the state that it
// leaves.
class Trellis {
 public:
    explicit Trellis(const ConvolutionalStructure& code)
        : code_(code), memory_(code.memory), input_taps_(code.feedback ? code.feedback : states()) {}

    unsigned states() const { return 1u << memory_; }
    std::size_t outputs() const { return code_.generators.size(); }

    unsigned branch(unsigned state, unsigned newest) const { return newest << memory_ | state; }
    static unsigned next_state(unsigned branch) { return branch >> 1; }
    unsigned input(unsigned branch) const { return __builtin_parity(branch & input_taps_); }
    unsigned output(unsigned branch, std::size_t index) const {
        return __builtin_parity(branch & code_.generators[index]);
    }

    // A bit for each output, and above them the input.
    unsigned label(unsigned branch) const {
        unsigned label = input(branch) << outputs();
        for (std::size_t index = 0; index < outputs(); ++index) label |= output(branch, index) << index;
        return label;
    }

 private:
    const ConvolutionalStructure& code_;
    unsigned memory_;
    unsigned input_taps_;
};

// Where one encoder's steps lie among the data bits and the coded bits.
struct Encoder {
    std::size_t index;
    std::size_t encoders;
    std::size_t data_steps;
    std::size_t steps;  // With the tail.
    std::size_t outputs;

    Encoder(const ConvolutionalStructure& code, std::size_t n, std::size_t index)
        : index(index),
          encoders(code.encoders),
          data_steps(n / code.encoders),
          steps(data_steps + code.memory),
          outputs(code.generators.size()) {}

    std::size_t data_bit(std::size_t step) const { return step * encoders + index; }
    std::size_t first_coded_bit(std::size_t step) const { return (index * steps + step) * outputs; }
};

// Finds the events of one encoder.
class EventWalk {
 public:
    EventWalk(const Trellis& trellis, const Encoder& encoder, const Llrs& evidence, const DataBits& data)
        : trellis_(trellis),
          encoder_(encoder),
          label_count_(2 << encoder.outputs),
          label_costs_(encoder.steps * label_count_),
          ways_back_((encoder.steps + 1) * trellis.states()),
          signatures_(encoder.steps) {
        for (unsigned branch = 0; branch < 2 * trellis.states(); ++branch)
            labels_.push_back(trellis.label(branch));
        for (std::size_t step = 0; step < encoder.data_steps; ++step)
            signatures_[step] = data.signatures[encoder.data_bit(step)];
        weigh_labels(evidence, data);
        simd::vectorised([&] { find_ways_back(); });
    }

    // Adds them to `found`. Returns false, and stops, once that is sure to hold more than `limit`. The walk
    // is breadth first, which shows that soonest: each fork that waits will end in an event of its own.
    bool add_events(ErrorEvents& found, std::size_t limit) const {
        const std::size_t most_forks = 2 * std::max(limit, encoder_.data_steps) + 1;
        const simd::Scratch<Fork> space(2 * most_forks);
        Fork* forks = space.at(0);
        Fork* next_forks = space.at(most_forks);
        std::size_t count = 0;
        for (std::uint32_t start = 0; start < encoder_.data_steps; ++start)
            count += go_on({start, 0, 0, {}, EventPiece::kNone}, /*newest=*/1, forks[count]);

        const std::size_t most_pieces = found.pieces.size() + kMostBranchesPerEvent * limit;
        while (count > 0) {
            if (found.events.size() + count > limit || found.pieces.size() > most_pieces) return false;
            count = take_step(forks, count, next_forks, found);
            std::swap(forks, next_forks);
        }
        return true;
    }

 private:
    // A path that leads on to an event, with the sums over its branches.
    struct Fork {
        std::uint32_t steps;  // From the start of the frame to the end of its last branch.
        unsigned branch;
        float evidence;
        Signature signature;
        std::uint32_t previous_piece;
    };

    // The evidence against each label at this step.
    float* label_costs(std::size_t step) const { return label_costs_.at(step * label_count_); }

    // The least evidence on any way from each state at this step back to state 0.
    float* ways_back(std::size_t step) const { return ways_back_.at(step * trellis_.states()); }

    void weigh_labels(const Llrs& evidence, const DataBits& data) {
        for (std::size_t step = 0; step < encoder_.steps; ++step) {
            const bool is_given = step < encoder_.data_steps && data.is_given[encoder_.data_bit(step)];
            const float* const of_outputs = &evidence[encoder_.first_coded_bit(step)];
            float* const costs = label_costs(step);
            costs[0] = 0;
            for (std::size_t bit = 0; bit <= encoder_.outputs; ++bit) {
                float cost = is_given ? kBarred : 0;
                if (bit < encoder_.outputs) cost = of_outputs[bit];
                const std::size_t with_bit = 1 << bit;
                for (std::size_t label = 0; label < with_bit; ++label)
                    costs[with_bit + label] = costs[label] + cost;
            }
        }
    }

    void find_ways_back() {
        const std::size_t states = trellis_.states();
        Llrs totals(2 * states);
        float* __restrict const total = totals.data();
        const std::uint32_t* __restrict const labels = labels_.data();

        std::fill_n(ways_back(encoder_.steps), states, kBarred);
        ways_back(encoder_.steps)[0] = 0;
        for (std::size_t step = encoder_.steps; step-- > 0;) {
            const float* __restrict const later = ways_back(step + 1);
            for (std::size_t next = 0; next < states; ++next) {
                total[2 * next] = later[next];
                total[2 * next + 1] = later[next];
            }
            for (std::size_t bit = 0; bit <= encoder_.outputs; ++bit) {
                const std::uint32_t mask = 1 << bit;
                const float cost = label_costs(step)[mask];
                if (cost == 0) continue;
                for (std::size_t branch = 0; branch < 2 * states; ++branch)
                    total[branch] += cost * (labels[branch] & mask ? 1.0f : 0.0f);
            }

            float* __restrict const now = ways_back(step);
            for (std::size_t state = 0; state < states; ++state) {
                const float by_zero = total[state];
                const float by_one = total[states + state];
                now[state] = by_zero < by_one ? by_zero : by_one;
            }
            now[0] = 0;
        }
    }

    // Writes the fork that has one more branch, and returns whether it can still end in an event that is in
    // doubt. The processor could not predict that, so nothing here depends on it.
    bool go_on(const Fork& fork, unsigned newest, Fork& longer) const {
        const std::uint32_t step = fork.steps;
        const unsigned branch = trellis_.branch(Trellis::next_state(fork.branch), newest);
        const std::uint32_t label = labels_[branch];
        const std::uint32_t if_input = -(label >> encoder_.outputs);
        const Signature flipped{signatures_[step].syndrome & if_input,
                                signatures_[step].fingerprint & if_input};
        const float evidence = fork.evidence + label_costs(step)[label];
        longer = {step + 1, branch, evidence, fork.signature ^ flipped, fork.previous_piece};
        return evidence + ways_back(step + 1)[Trellis::next_state(branch)] < kEventDepth;
    }

    // Notes the last branch of each fork, and ends its event or goes on. Returns how many forks go on.
    std::size_t take_step(const Fork* forks, std::size_t count, Fork* next_forks, ErrorEvents& found) const {
        const std::uint32_t first_piece = found.pieces.size();
        const std::uint32_t output_mask = (1 << encoder_.outputs) - 1;
        found.pieces.resize(first_piece + count);
        std::size_t next_count = 0;
        for (std::uint32_t index = 0; index < count; ++index) {
            Fork fork = forks[index];
            const std::uint32_t piece = first_piece + index;
            const std::uint32_t first_place = encoder_.first_coded_bit(fork.steps - 1);
            found.pieces[piece] = {fork.previous_piece, first_place, labels_[fork.branch] & output_mask};
            fork.previous_piece = piece;
            if (Trellis::next_state(fork.branch) != 0) {
                next_count += go_on(fork, 0, next_forks[next_count]);
                next_count += go_on(fork, 1, next_forks[next_count]);
            } else if (fork.signature.changes_frame()) {
                found.events.push_back({fork.evidence, fork.signature, piece});
            }
        }
        return next_count;
    }

    const Trellis trellis_;
    const Encoder encoder_;
    const std::size_t label_count_;
    const simd::Scratch<float> label_costs_;
    const simd::Scratch<float> ways_back_;
    std::vector<std::uint32_t> labels_;  // Of each branch.
    std::vector<Signature> signatures_;  // Of each step's data bit.
};

}  // namespace

std::optional<ErrorEvents> convolutional_events(const ConvolutionalStructure& code, const Llrs& agreement,
                                                const Evidence& evidence, const DataBits& data,
                                                std::size_t limit) {
    const Trellis trellis(code);
    const Llrs bit_evidence = evidence.of_frame(agreement, kSearchTilt);
    ErrorEvents found;
    for (std::size_t index = 0; index < code.encoders; ++index) {
        const Encoder encoder(code, data.signatures.size(), index);
        if (encoder.first_coded_bit(encoder.steps) > agreement.size()) return std::nullopt;
        const EventWalk walk(trellis, encoder, bit_evidence, data);
        if (!walk.add_events(found, limit)) return std::nullopt;
    }
    found.agreement = agreement;
    return found;
}

std::vector<Bits> convolutional_responses(const ConvolutionalStructure& code, std::size_t n,
                                          std::size_t coded_length, const Places& places) {
    const Trellis trellis(code);
    std::vector<Bits> responses;
    for (const std::size_t place : places) {
        const Encoder encoder(code, n, place % code.encoders);
        Bits& response = responses.emplace_back(coded_length);
        unsigned branch = trellis.branch(0, 1);
        for (std::size_t step = place / code.encoders; step < encoder.steps && branch != 0; ++step) {
            for (std::size_t index = 0; index < encoder.outputs; ++index)
                response.at(encoder.first_coded_bit(step) + index) = trellis.output(branch, index);
            // The later inputs are zeros, so the feedback alone enters the register. In the tail nothing
            // does.
            const unsigned state = Trellis::next_state(branch);
            const bool is_tail_next = step + 1 >= encoder.data_steps;
            branch = trellis.branch(state, is_tail_next ? 0 : trellis.input(state));
        }
    }
    return responses;
}

}  // namespace pacd::assist
