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
        : code_(code), input_taps_(code.feedback ? code.feedback : states()) {}

    unsigned states() const { return 1u << code_.memory; }
    std::size_t outputs() const { return code_.generators.size(); }
    std::size_t tail_steps() const { return code_.memory; }

    unsigned branch(unsigned state, unsigned newest) const { return newest << code_.memory | state; }
    static unsigned next_state(unsigned branch) { return branch >> 1; }
    unsigned input(unsigned branch) const { return __builtin_parity(branch & input_taps_); }
    unsigned output(unsigned branch, std::size_t index) const {
        return __builtin_parity(branch & code_.generators[index]);
    }

    // Appends the coded bits that a branch sets, if those of its step start at `first`.
    void add_outputs(unsigned branch, std::size_t first, Places& places) const {
        for (std::size_t index = 0; index < outputs(); ++index) {
            if (output(branch, index)) places.push_back(first + index);
        }
    }

 private:
    const ConvolutionalStructure& code_;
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
          evidence_(evidence),
          data_(data),
          branch_bits_(branch_bits()),
          ways_back_((encoder.steps + 1) * trellis.states()) {
        simd::vectorised([&] { find_ways_back(); });
    }

    // Adds them to `found`. Returns false, and stops, once that is sure to hold more than `limit`. The walk
    // is breadth first, which shows that soonest: each fork that waits will end in an event of its own.
    bool add_events(ErrorEvents& found, std::size_t limit) {
        for (std::uint32_t start = 0; start < encoder_.data_steps; ++start)
            offer({start, trellis_.branch(0, 1), 0, {}, kNoFork});
        std::vector<std::uint32_t> last_forks;
        for (std::uint32_t index = 0; index < forks_.size(); ++index) {
            const std::size_t waiting = forks_.size() - index;
            if (found.events.size() + last_forks.size() + waiting > limit) return false;
            if (index == kMostBranchesPerEvent * limit) return false;
            const Fork fork = forks_[index];
            const unsigned state = Trellis::next_state(fork.branch);
            if (state != 0) {
                for (const unsigned newest : {0, 1})
                    offer({fork.step + 1, trellis_.branch(state, newest), fork.evidence, fork.signature,
                           index});
            } else if (fork.signature.changes_frame()) {
                last_forks.push_back(index);
            }
        }
        for (const std::uint32_t last : last_forks) add_event(last, found);
        return true;
    }

 private:
    static constexpr std::uint32_t kNoFork = ~0u;

    // A branch that leads on to an event, with the sums over the path up to it.
    struct Fork {
        std::uint32_t step;
        unsigned branch;
        float evidence;
        Signature signature;
        std::uint32_t previous;
    };

    // The least evidence on any way from each state at this step back to state 0.
    float* ways_back(std::size_t step) const { return ways_back_.at(step * trellis_.states()); }

    bool is_given(std::size_t step) const {
        return step < encoder_.data_steps && data_.is_given[encoder_.data_bit(step)];
    }

    // A row of zeros and ones for each output, and a last row for the input, with a column for each branch.
    Llrs branch_bits() const {
        const unsigned branches = 2 * trellis_.states();
        Llrs bits;
        for (std::size_t index = 0; index < trellis_.outputs(); ++index) {
            for (unsigned branch = 0; branch < branches; ++branch)
                bits.push_back(trellis_.output(branch, index));
        }
        for (unsigned branch = 0; branch < branches; ++branch) bits.push_back(trellis_.input(branch));
        return bits;
    }

    void find_ways_back() {
        const std::size_t states = trellis_.states();
        const std::size_t branches = 2 * states;
        Llrs totals(branches);
        float* __restrict const total = totals.data();
        const auto add_row = [&](std::size_t row, float weight) {
            const float* __restrict const ones = &branch_bits_[row * branches];
            for (std::size_t branch = 0; branch < branches; ++branch) total[branch] += weight * ones[branch];
        };

        std::fill_n(ways_back(encoder_.steps), states, kBarred);
        ways_back(encoder_.steps)[0] = 0;
        for (std::size_t step = encoder_.steps; step-- > 0;) {
            const float* __restrict const later = ways_back(step + 1);
            for (std::size_t next = 0; next < states; ++next) {
                total[2 * next] = later[next];
                total[2 * next + 1] = later[next];
            }
            const float* const evidence = &evidence_[encoder_.first_coded_bit(step)];
            for (std::size_t index = 0; index < encoder_.outputs; ++index) add_row(index, evidence[index]);
            if (is_given(step)) add_row(encoder_.outputs, kBarred);

            float* __restrict const now = ways_back(step);
            for (std::size_t state = 0; state < states; ++state) {
                const float by_zero = total[state];
                const float by_one = total[states + state];
                now[state] = by_zero < by_one ? by_zero : by_one;
            }
            now[0] = 0;
        }
    }

    // Takes the branch into its sums, and keeps it if it can still end in an event that is in doubt.
    void offer(Fork fork) {
        const float* const evidence = &evidence_[encoder_.first_coded_bit(fork.step)];
        const auto bit_in_row = [&](std::size_t row) {
            return branch_bits_[2 * trellis_.states() * row + fork.branch];
        };
        for (std::size_t index = 0; index < encoder_.outputs; ++index)
            fork.evidence += bit_in_row(index) * evidence[index];
        const float way_back = ways_back(fork.step + 1)[Trellis::next_state(fork.branch)];
        if (fork.evidence + way_back >= kEventDepth) return;
        if (fork.step < encoder_.data_steps && bit_in_row(encoder_.outputs) != 0) {
            if (is_given(fork.step)) return;
            fork.signature ^= data_.signatures[encoder_.data_bit(fork.step)];
        }
        forks_.push_back(fork);
    }

    void add_event(std::uint32_t last_fork, ErrorEvents& found) const {
        const std::uint32_t begin = found.places.size();
        for (std::uint32_t index = last_fork; index != kNoFork; index = forks_[index].previous) {
            const Fork& fork = forks_[index];
            trellis_.add_outputs(fork.branch, encoder_.first_coded_bit(fork.step), found.places);
        }
        const std::uint32_t end = found.places.size();
        found.events.push_back({forks_[last_fork].evidence, forks_[last_fork].signature, begin, end});
    }

    const Trellis& trellis_;
    const Encoder encoder_;
    const Llrs& evidence_;
    const DataBits& data_;
    const Llrs branch_bits_;
    const simd::Scratch<float> ways_back_;
    std::vector<Fork> forks_;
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
        EventWalk walk(trellis, encoder, bit_evidence, data);
        if (!walk.add_events(found, limit)) return std::nullopt;
    }
    found.agreement = agreement;
    return found;
}

std::vector<Places> convolutional_responses(const ConvolutionalStructure& code, std::size_t n,
                                            const Places& places) {
    const Trellis trellis(code);
    std::vector<Places> responses;
    for (const std::size_t place : places) {
        const Encoder encoder(code, n, place % code.encoders);
        Places& response = responses.emplace_back();
        unsigned branch = trellis.branch(0, 1);
        for (std::size_t step = place / code.encoders; step < encoder.steps && branch != 0; ++step) {
            trellis.add_outputs(branch, encoder.first_coded_bit(step), response);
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
