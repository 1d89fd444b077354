// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pacd/trellis.h>

#include <stdexcept>

#include "frames.h"
#include "steps.h"

namespace pacd::trellis {
namespace {

constexpr std::size_t kWorkspaceDoubles = 1 << 21;  // 16 MB

// A longer tail-biting frame is wrapped by this many steps each way. A shorter one is run from every state.
constexpr std::size_t kWrapSteps = 256;

// Asking the FPU for its faults is slow.
constexpr std::size_t kCheckRangeEvery = 64;

// The forward recursion over a frame, replayed backwards for whichever decoder needs it.
// A frame that outgrows the workspace keeps only the metrics that start each segment, and is computed twice.
// `time` counts steps of the recursion, which for a long tail-biting frame begins before the frame's step 0.
template <class Ring, class Frame>
class Sweep {
    using Value = typename Ring::Value;
    static constexpr std::size_t kLanes = sizeof(Value) / sizeof(double);

 public:
    Sweep(const Trellis& trellis, Ending ending, Frame& frame, std::size_t steps,
          std::vector<double>& workspace)
        : trellis_(trellis),
          frame_(frame),
          states_(trellis.states()),
          steps_(steps),
          wrap_(ending == Ending::kTailBiting && steps > kWrapSteps ? kWrapSteps : 0),
          tries_every_start_(ending == Ending::kTailBiting && !wrap_),
          ends_in_zero_(ending == Ending::kZeroState || ending == Ending::kTail),
          duration_(trellis.total_steps(steps, ending) + 2 * wrap_),
          stride_(states_ + frame.row_size()),
          segment_(std::max<std::size_t>(1, std::min(duration_, kWorkspaceDoubles / kLanes / stride_))),
          segments_(std::max<std::size_t>(1, (duration_ + segment_ - 1) / segment_)) {
        const std::size_t needed = kLanes * ((segment_ + 1) * stride_ + segments_ * states_);
        if (workspace.size() < needed) workspace.resize(needed);
        records_ = reinterpret_cast<Value*>(workspace.data());
        checkpoints_ = records_ + (segment_ + 1) * stride_;
    }

    // Calls write(step, input) for each data step of the best path.
    template <class Write>
    void viterbi(Write write) {
        const int start = tries_every_start_ ? best_start() : usual_start();
        int state = best_end(start, forward(start));
        backward([&](std::size_t time, const double* alpha, const double* row) {
            const Section::Branch branch = surviving_branch(section(time), state, row, alpha);
            state = branch.state;
            const bool is_data_step = time >= wrap_ && time - wrap_ < steps_;
            if (is_data_step) write(time - wrap_, trellis_.labels()[branch.label].input);
        });
    }

    // Reports each step's soft output to the frame.
    void soft_output(bool sova) {
        if (tries_every_start_) {
            report_over_every_start(sova);
        } else {
            report_in_one_pass(sova);
        }
        Ring::check_range();
    }

    // The same by BCJR alone, for frames in lanes, which do not bite their tails.
    void soft_output_in_lanes() {
        report_in_one_pass(false);
        Ring::check_range();
    }

 private:
    // A step has a mass for each label, and one for the label that pads the sections.
    std::size_t masses_per_step() const { return trellis_.labels().size() + 1; }

    void report_over_every_start(bool sova) {
        const std::size_t width = masses_per_step();
        std::vector<double> mass(steps_ * width, Ring::kZero);
        const auto do_nothing = [](std::size_t, const double*) {};
        for (int start = 0; start < states_; ++start) gather(start, sova, mass.data(), width, do_nothing);
        for (std::size_t step = 0; step < steps_; ++step) {
            frame_.template weigh<Ring>(step, records_);
            frame_.template report<Ring>(step, records_, &mass[step * width]);
        }
    }

    void report_in_one_pass(bool sova) {
        std::vector<Value> mass(masses_per_step(), Ring::kZero);
        gather(usual_start(), sova, mass.data(), 0, [&](std::size_t time, const Value* row) {
            const bool is_in_frame = time >= wrap_ && time < duration_ - wrap_;
            if (is_in_frame) frame_.template report<Ring>(time - wrap_, row, mass.data());
            std::fill(mass.begin(), mass.end(), Ring::kZero);
        });
    }

    int usual_start() const { return wrap_ ? kAnyState : 0; }

    int known_end(int start) const {
        if (tries_every_start_) return start;
        return ends_in_zero_ ? 0 : kAnyState;
    }

    int best_end(int start, const double* alpha) const {
        const int end = known_end(start);
        if (end == kAnyState) return std::max_element(alpha, alpha + states_) - alpha;
        if (!tries_every_start_ && alpha[end] == MaxLog::kZero) refuse_pathless_frame();
        return end;
    }

    // The best path that ends in a state, wherever it started, bounds the best that also started there.
    int best_start() {
        const double* alpha = forward(kAnyState);
        std::vector<double> bounds(alpha, alpha + states_);
        int best = kAnyState;
        double best_metric = Ring::kZero;
        while (true) {
            const int start = std::max_element(bounds.begin(), bounds.end()) - bounds.begin();
            if (bounds[start] <= best_metric) break;
            bounds[start] = Ring::kZero;
            const double metric = forward(start)[start];
            if (metric > best_metric) {
                best = start;
                best_metric = metric;
            }
        }
        if (best == kAnyState) refuse_pathless_frame();
        return best;
    }

    const Section& section(std::size_t time) const {
        if (wrap_ || time < steps_) return trellis_.section();
        return trellis_.tail_section(time - steps_);
    }

    std::size_t step_at(std::size_t time) const { return wrap_ ? (time + steps_ - wrap_) % steps_ : time; }

    // Runs from different starts must share one scale, and they are short enough to need no other.
    void keep_in_range(std::size_t time, Value* metrics) const {
        if (time % kNormaliseEvery == 0 && !tries_every_start_) normalise<Ring>(states_, metrics);
        if (time % kCheckRangeEvery == 0) Ring::check_range();
    }

    std::size_t end_of(std::size_t segment) const { return std::min(duration_, (segment + 1) * segment_); }

    // Leaves a record for each step, of the metrics before it and its evidence. Returns the last metrics.
    const Value* run_segment(std::size_t segment) {
        Value* record = records_;
        std::copy_n(checkpoints_ + segment * states_, states_, record);
        for (std::size_t time = segment * segment_; time < end_of(segment); ++time, record += stride_) {
            Value* const evidence = record + states_;
            Value* const next_record = record + stride_;
            frame_.template weigh<Ring>(step_at(time), evidence);
            step_forward<Ring>(section(time), states_, evidence, record, next_record);
            keep_in_range(time, next_record);
        }
        return record;
    }

    // Returns the metrics after the last step.
    const Value* forward(int start) {
        start_in<Ring>(start, states_, checkpoints_);
        for (std::size_t segment = 1; segment < segments_; ++segment) {
            std::copy_n(run_segment(segment - 1), states_, checkpoints_ + segment * states_);
        }
        return run_segment(segments_ - 1);
    }

    // After forward(), calls visit(time, alpha, row) from the last step to the first.
    template <class Visit>
    void backward(Visit visit) {
        for (std::size_t segment = segments_; segment-- > 0;) {
            if (segment != segments_ - 1) run_segment(segment);
            for (std::size_t time = end_of(segment); time-- > segment * segment_;) {
                const Value* record = records_ + (time - segment * segment_) * stride_;
                visit(time, record, record + states_);
            }
        }
    }

    // Adds each step's label masses at `mass + time * mass_stride`, then calls done(time, row).
    template <class Done>
    void gather(int start, bool sova, Value* mass, std::size_t mass_stride, Done done) {
        [[maybe_unused]] const Value* last_alpha = forward(start);
        [[maybe_unused]] int best_state = 0;
        if constexpr (kLanes == 1) best_state = best_end(start, last_alpha);
        std::vector<Value> beta(states_);
        std::vector<Value> earlier(states_);
        start_in<Ring>(known_end(start), states_, beta.data());
        backward([&](std::size_t time, const Value* alpha, const Value* row) {
            Value* step_mass = mass + time * mass_stride;
            if (!sova) {
                step_backward<Ring>(section(time), states_, trellis_.inputs(), row, alpha, beta.data(),
                                    earlier.data(), step_mass);
            } else if constexpr (kLanes == 1) {
                best_state = step_sova(section(time), states_, best_state, row, alpha, beta.data(),
                                       earlier.data(), step_mass);
            }
            beta.swap(earlier);
            keep_in_range(time, beta.data());
            done(time, row);
        });
    }

    const Trellis& trellis_;
    Frame& frame_;
    const int states_;
    const std::size_t steps_;
    const std::size_t wrap_;  // The steps that are run before the frame, and again after it.
    const bool tries_every_start_;
    const bool ends_in_zero_;
    const std::size_t duration_;  // In steps of the recursion.
    const std::size_t stride_;    // From one record to the next.
    const std::size_t segment_;   // In steps.
    const std::size_t segments_;
    Value* records_;
    Value* checkpoints_;
};

template <class Frame>
void decode_softly(Algorithm algorithm, const Trellis& trellis, Ending ending, Frame frame, std::size_t steps,
                   std::vector<double>& workspace) {
    if (algorithm != Algorithm::kLogMap) {
        Sweep<MaxLog, Frame>(trellis, ending, frame, steps, workspace)
            .soft_output(algorithm == Algorithm::kSova);
        return;
    }
    // Probabilities are faster, and logarithms take the frames that leave their range.
    try {
        std::feclearexcept(Probability::kFaults);
        Sweep<Probability, Frame>(trellis, ending, frame, steps, workspace).soft_output(false);
    } catch (const Probability::OutOfRange&) {
        Sweep<LogSum, Frame>(trellis, ending, frame, steps, workspace).soft_output(false);
    }
}

// Returns false if the frames must go one by one after all, since a probability has left its range.
bool decode_in_lanes(Algorithm algorithm, const Trellis& trellis, Ending ending, BitFrameLanes frames,
                     std::size_t steps, std::vector<double>& workspace) {
    if (algorithm == Algorithm::kMaxLog) {
        Sweep<InLanes<MaxLog>, BitFrameLanes>(trellis, ending, frames, steps, workspace)
            .soft_output_in_lanes();
        return true;
    }
    try {
        std::feclearexcept(Probability::kFaults);
        Sweep<InLanes<Probability>, BitFrameLanes>(trellis, ending, frames, steps, workspace)
            .soft_output_in_lanes();
        return true;
    } catch (const Probability::OutOfRange&) {
        return false;
    }
}

}  // namespace

void Decoder::viterbi(const float* llr, const float* prior, std::size_t steps, std::uint8_t* bits) {
    BitFrame frame(trellis_, llr, prior, steps);
    const int width = trellis_.input_bits();
    Sweep<MaxLog, BitFrame>(trellis_, ending_, frame, steps, workspace_)
        .viterbi([=](std::size_t step, int input) { write_bits(input, width, bits + step * width); });
}

void Decoder::soft_output(Algorithm algorithm, const float* llr, const float* prior, std::size_t steps,
                          const SoftBits& out) {
    decode_softly(algorithm, trellis_, ending_, BitFrame(trellis_, llr, prior, steps, out), steps,
                  workspace_);
}

void Decoder::soft_outputs(Algorithm algorithm, const std::vector<Frame>& frames, std::size_t steps) {
    const bool always_has_a_path = ending_ == Ending::kOpen || ending_ == Ending::kTail;
    const bool fills_lanes = frames.size() == kLanes && algorithm != Algorithm::kSova && always_has_a_path;
    if (fills_lanes &&
        decode_in_lanes(algorithm, trellis_, ending_, {trellis_, frames, steps}, steps, workspace_))
        return;
    for (const Frame& frame : frames) soft_output(algorithm, frame.llr, frame.prior, steps, frame.out);
}

void Decoder::viterbi_symbols(const float* log_likelihood, const float* log_prior, std::size_t steps,
                              std::uint8_t* symbols) {
    SymbolFrame frame(trellis_, log_likelihood, log_prior, steps);
    Sweep<MaxLog, SymbolFrame>(trellis_, ending_, frame, steps, workspace_)
        .viterbi([=](std::size_t step, int input) { symbols[step] = input; });
}

void Decoder::soft_symbols(Algorithm algorithm, const float* log_likelihood, const float* log_prior,
                           std::size_t steps, float* log_posterior) {
    decode_softly(algorithm, trellis_, ending_,
                  SymbolFrame(trellis_, log_likelihood, log_prior, steps, log_posterior), steps, workspace_);
}

}  // namespace pacd::trellis
