// SPDX-License-Identifier: GPL-3.0-or-later
// Any time-invariant trellis, with its encoder and its Viterbi, BCJR and SOVA decoders.
//
// Bits are one a byte, and a symbol's first bit is its most significant. An LLR is log P(0) / P(1).
// Infinite means certain, NaN means unknown, and a certain prior overrules a certain channel.
// Every output is finite.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace pacd::trellis {

// Every frame but a tail-biting one starts in state 0.
enum class Ending {
    kOpen,        // in any state
    kZeroState,   // in state 0: the caller's own steps lead there
    kTail,        // in state 0, by tail_steps() more steps that carry no data
    kTailBiting,  // in the state where it started
};

enum class Algorithm { kLogMap, kMaxLog, kSova };

// What a branch carries. Branches share labels, so a step weighs each label only once.
struct Label {
    int input;
    int output;
};

// The branches of one step. Each state has a row, padded with the label that is one past the last.
struct Section {
    struct Branch {
        std::uint16_t state;  // at the far end
        std::uint16_t label;
    };
    std::vector<Branch> incoming;  // fan_in for each state
    std::vector<Branch> outgoing;  // one for each input of each state
    int fan_in = 0;
};

class Trellis {
 public:
    static constexpr int kMostBranches = 1 << 14;

    // Both tables are indexed by state * inputs + input. `inputs` and `outputs` are sizes of alphabets.
    Trellis(int inputs, int outputs, std::vector<int> next_state, std::vector<int> output);

    int states() const { return static_cast<int>(next_state_.size()) / inputs_; }
    int inputs() const { return inputs_; }
    int outputs() const { return outputs_; }
    // These two throw unless the alphabet's size is a power of two.
    int input_bits() const;
    int output_bits() const;

    int next_state(int state, int input) const { return next_state_[state * inputs_ + input]; }
    int output(int state, int input) const { return output_[state * inputs_ + input]; }

    // The fewest steps that lead from every state to state 0. Throws if there are none.
    std::size_t tail_steps() const;
    int tail_input(std::size_t tail_step, int state) const { return tail_inputs_.at(tail_step).at(state); }
    std::size_t total_steps(std::size_t steps, Ending ending) const {
        return ending == Ending::kTail ? steps + tail_steps() : steps;
    }

    // `steps` input symbols to total_steps() output symbols. Returns the first state.
    int encode(const std::uint8_t* input, std::size_t steps, Ending ending, std::uint16_t* output) const;

    const std::vector<Label>& labels() const { return labels_; }
    const Section& section() const { return section_; }
    const Section& tail_section(std::size_t tail_step) const { return tail_sections_[tail_step]; }

 private:
    void find_tail();
    Section make_section(const std::vector<int>& label_of_branch) const;
    int circulation_state(const std::uint8_t* input, std::size_t steps) const;

    int inputs_;
    int outputs_;
    std::vector<int> next_state_;
    std::vector<int> output_;
    std::vector<Label> labels_;
    Section section_;
    std::vector<std::vector<int>> tail_inputs_;
    std::vector<Section> tail_sections_;
};

// Where soft output goes. Any may be null, which saves its work; none may overlap an input.
struct SoftBits {
    float* posterior = nullptr;  // as long as `prior`
    float* extrinsic = nullptr;
    float* coded_posterior = nullptr;  // as long as `llr`
    float* coded_extrinsic = nullptr;
};

// Decodes whole frames of any length in some 16 MB, which it keeps between calls. Use one for each thread.
// The trellis must outlive it. `steps` never counts the tail, and a prior may be null.
//
// Tail-biting frames of up to 256 steps are decoded exactly. Longer ones are wrapped by 256 steps each way.
class Decoder {
 public:
    // The arguments of soft_output() that differ from frame to frame.
    struct Frame {
        const float* llr;
        const float* prior;
        SoftBits out;
    };
    static constexpr std::size_t kLanes = 4;

    Decoder(const Trellis& trellis, Ending ending) : trellis_(trellis), ending_(ending) {}

    // `llr` has output_bits() values for each of total_steps(), 0 where punctured.
    // `prior` and `bits` have input_bits() for each of `steps`.
    void viterbi(const float* llr, const float* prior, std::size_t steps, std::uint8_t* bits);
    void soft_output(Algorithm algorithm, const float* llr, const float* prior, std::size_t steps,
                     const SoftBits& out);
    // Gives the same as soft_output() on each frame. All must want the same outputs.
    // BCJR is fastest on just kLanes frames, which it takes side by side.
    void soft_outputs(Algorithm algorithm, const std::vector<Frame>& frames, std::size_t steps);

    // The same on symbols. `log_likelihood` has outputs() values for each of total_steps().
    // `log_prior` and `log_posterior` have inputs() for each of `steps`; the likeliest posterior is 0.
    void viterbi_symbols(const float* log_likelihood, const float* log_prior, std::size_t steps,
                         std::uint8_t* symbols);
    void soft_symbols(Algorithm algorithm, const float* log_likelihood, const float* log_prior,
                      std::size_t steps, float* log_posterior);

 private:
    const Trellis& trellis_;
    Ending ending_;
    std::vector<double> workspace_;
};

// Viterbi on an endless stream. A step is decided `depth` steps later, from the best state at that time.
// The trellis must outlive it.
class StreamViterbi {
 public:
    static constexpr std::size_t kMostDepth = 1 << 14;

    // The stream starts in state 0 if `known_start`, else anywhere.
    StreamViterbi(const Trellis& trellis, std::size_t depth, bool known_start);

    const Trellis& trellis() const { return trellis_; }
    // Steps taken and not yet decided: at most `depth`.
    std::size_t pending() const { return taken_ < depth_ ? taken_ : depth_; }
    // How many steps a push of `steps` will decide.
    std::size_t decided_by(std::size_t steps) const {
        return pending() + steps > depth_ ? pending() + steps - depth_ : 0;
    }

    void push(const float* llr, const float* prior, std::size_t steps, std::uint8_t* bits);
    // Decides the pending steps, and starts a new stream.
    void flush(std::uint8_t* bits);

 private:
    void restart();
    void advance(const double* weights);
    void trace_back(int state);
    std::uint8_t* write_step(std::size_t step, std::uint8_t* bits) const;
    Section::Branch survivor(std::size_t step, int state) const;

    const Trellis& trellis_;
    std::size_t depth_;
    bool known_start_;
    std::size_t taken_ = 0;
    std::vector<double> metrics_;
    std::vector<double> next_metrics_;
    // Rings over the last steps: each state's surviving branch, and the best path's state after the step.
    std::size_t ring_mask_ = 0;
    std::vector<std::uint8_t> survivors_;
    std::vector<int> path_;
};

}  // namespace pacd::trellis
