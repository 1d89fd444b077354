// SPDX-License-Identifier: GPL-3.0-or-later
// Turbo decoding: each trellis in turn takes its old messages out of the beliefs and puts new ones in.
// lanes.h has the lane layout. Max-log runs on 16-bit integers; log-MAP and SOVA run on floats. A long
// word under max-log goes to windows-inl.h instead.
//
// Forward metrics are kept only at the start of each window, and worked out again on the way back. The result
// is that of the whole trellis, and the metrics never leave the first-level cache.
#include <stdexcept>

#include "simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "iterative/turbo.cc"
#include <hwy/foreach_target.h>

#include "iterative/lanes-inl.h"
#include "iterative/windows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

template <Algorithm kAlgorithm, typename Wiring>
class TurboEngine : public VectorEngine<typename LogMetrics<kAlgorithm>::T> {
    using T = typename LogMetrics<kAlgorithm>::T;
    using A = Arithmetic<T>;
    using Vector = typename A::Vector;
    using Signs = typename A::Signs;
    using Step = Section<LogMetrics<kAlgorithm>, Wiring>;
    static constexpr std::size_t kWindow = 32;
    static constexpr T kMessageLimit = Step::kMessageLimit;

    // What one of the two trellises reads and writes.
    struct Half {
        const std::uint32_t* inputs;
        const std::uint32_t* parities;
        T* beliefs;
        T* messages;
        T* parity_messages;  // Null unless they are wanted.
        Vector kept;         // All ones in the lanes whose old messages count.

        // The processor cannot foresee the interleaver.
        HWY_INLINE void prefetch(std::size_t step) const {
            __builtin_prefetch(beliefs + inputs[step] * A::kLanes);
        }
        HWY_INLINE Vector input(std::size_t step) const {
            return hn::Sub(load(beliefs, inputs[step]), hn::And(load(messages, step), kept));
        }
        HWY_INLINE Vector parity(std::size_t step) const {
            const Vector belief = load(beliefs, parities[step]);
            if (!parity_messages) return belief;
            return hn::Sub(belief, hn::And(load(parity_messages, step), kept));
        }
    };

 public:
    // Parity bits get messages only if `whole_word`, since decoding does not need them.
    TurboEngine(const Wiring& wiring, const TurboCode& code, const Settings& settings, bool whole_word)
        : wiring_(wiring),
          code_(code),
          steps_(code.inputs[0].size()),
          scale_(A::fraction(settings.scale)),
          stop_early_(settings.stop_early),
          whole_word_(whole_word),
          messages_((whole_word ? 4 : 2) * steps_),
          checkpoints_((steps_ / kWindow + 1) * states()),
          window_(kWindow * stride()),
          backward_(states()) {}

    void iterate(T* beliefs, const T* keep, hwy::MakeSigned<T>* unsettled) override {
        Signs changed = A::signs(A::constant(0));
        for (std::size_t index = 0; index < 2; ++index) {
            T* const parity_messages = whole_word_ ? messages_[(2 + index) * steps_] : nullptr;
            const Half half{code_.inputs[index].data(),
                            code_.parities[index].data(),
                            beliefs,
                            messages_[index * steps_],
                            parity_messages,
                            load(keep, 0)};
            changed = hn::Or(changed, run_half(half));
        }
        store(changed, unsettled, 0);
    }

 private:
    // Runs one trellis. The result is as that of `retreat`.
    HWY_NOINLINE Signs run_half(const Half& half) const {
        const std::size_t windows = (steps_ + kWindow - 1) / kWindow;
        start_in_state_zero(checkpoints_[0]);
        for (std::size_t window = 0; window + 1 < windows; ++window) {
            advance(half, window * kWindow, (window + 1) * kWindow, /*fills_window=*/false);
        }
        start_in_state_zero(backward_[0]);
        Signs changed = A::signs(A::constant(0));
        for (std::size_t window = windows; window-- > 0;) {
            const std::size_t first = window * kWindow;
            const std::size_t end = std::min(first + kWindow, steps_);
            advance(half, first, end, /*fills_window=*/true);
            changed = hn::Or(changed, retreat(half, first, end));
        }
        return changed;
    }

    HWY_INLINE unsigned states() const { return wiring_.trellis.states; }

    // For each step, the window has a row for each forward metric, then the input and the parity within their
    // limits.
    HWY_INLINE std::size_t stride() const { return states() + 2; }

    void start_in_state_zero(T* rows) const {
        for_each_state(wiring_, [&](unsigned state) PACD_INLINE_LAMBDA {
            store(A::constant(Step::at_start(state)), rows, state);
        });
    }

    HWY_INLINE void save(const Vector* metrics, T* rows) const {
        copy_metrics(wiring_, metrics, reinterpret_cast<Vector*>(rows));
    }

    HWY_INLINE void restore(const T* rows, Vector* metrics) const {
        copy_metrics(wiring_, reinterpret_cast<const Vector*>(rows), metrics);
    }

    // From the checkpoint at step `first`, either fills the window or finds the next checkpoint.
    HWY_NOINLINE void advance(const Half half, std::size_t first, std::size_t end, bool fills_window) const {
        Vector forward[kMaxStates];
        restore(checkpoints_[first / kWindow * states()], forward);
        T* rows = window_[0];
        const std::size_t final_step = steps_ - 1;
        for (std::size_t step = first; step < end; ++step, rows += stride() * A::kLanes) {
            // Windows are filled from the last to the first. Before the first, this wraps round to the end.
            const std::size_t in_next_window = fills_window ? step - kWindow : step + kWindow;
            half.prefetch(std::min(in_next_window, final_step));
            const Vector input = A::clip(half.input(step), Step::kInputLimit);
            const Vector parity = A::clip(half.parity(step), Step::kParityLimit);
            if (fills_window) {
                save(forward, rows);
                store(input, rows, states());
                store(parity, rows, states() + 1);
            }
            const Step section(wiring_, input, parity);
            section.advance(forward);
            Step::normalise(wiring_, step + 1, forward);
        }
        if (!fills_window) save(forward, checkpoints_[end / kWindow * states()]);
    }

    // Goes back through the window and sends its messages. If the decoder may stop early, the result is
    // negative where a decision has changed or is still open.
    HWY_NOINLINE Signs retreat(const Half half, std::size_t first, std::size_t end) const {
        Vector backward[kMaxStates];
        Vector paths[kLabels] = {};
        restore(backward_[0], backward);
        const typename A::Fraction scale = scale_;
        const bool stop_early = stop_early_;
        const T* rows = window_[(end - first) * stride()];
        Signs changed = A::signs(A::constant(0));
        for (std::size_t step = end; step-- > first;) {
            rows -= stride() * A::kLanes;
            const Step section(wiring_, load(rows, states()), load(rows, states() + 1));
            section.retreat(reinterpret_cast<const Vector*>(rows), backward, paths);
            const Vector message = A::scaled(A::clip(section.input_extrinsic(paths), kMessageLimit), scale);
            const Vector belief = hn::Add(half.input(step), message);
            if (stop_early) {
                const Signs flipped =
                    hn::Xor(A::signs(belief), A::signs(load(half.beliefs, half.inputs[step])));
                changed = hn::Or(changed, hn::Or(flipped, A::undecided(belief)));
            }
            store(belief, half.beliefs, half.inputs[step]);
            store(message, half.messages, step);
            if (half.parity_messages) {
                const Vector gain = A::clip(section.parity_extrinsic(paths), kMessageLimit);
                store(hn::Add(half.parity(step), gain), half.beliefs, half.parities[step]);
                store(gain, half.parity_messages, step);
            }
            Step::normalise(wiring_, step, backward);
        }
        save(backward, backward_[0]);
        return changed;
    }

    const Wiring wiring_;
    const TurboCode& code_;
    const std::size_t steps_;
    const typename A::Fraction scale_;
    const bool stop_early_;
    const bool whole_word_;
    Rows<T> messages_;
    Rows<T> checkpoints_;
    Rows<T> window_;
    Rows<T> backward_;
};

template <Algorithm kAlgorithm, typename Wiring>
void run_turbo(const Wiring& wiring, const TurboCode& code, const Settings& settings, const Batch& batch) {
    if constexpr (kAlgorithm == Algorithm::kMaxLog) {
        if (code.windows && !batch.gain) {
            WindowEngine<Wiring> engine(wiring, code, settings);
            decode_word_by_word(code.shape, settings, batch, ByteCosts::kFit, engine);
            return;
        }
    }
    TurboEngine<kAlgorithm, Wiring> engine(wiring, code, settings, batch.gain != nullptr);
    decode_in_lanes(code.shape, settings, batch, LogMetrics<kAlgorithm>::kFit, engine);
}

void decode_turbo(const TurboCode& code, const Settings& settings, const Batch& batch) {
    const AnyWiring any{{code.memory, code.feedback, code.feedforward}};
    if (settings.algorithm == Algorithm::kExact) {
        run_turbo<Algorithm::kExact>(any, code, settings, batch);
    } else if (settings.algorithm == Algorithm::kSova) {
        run_turbo<Algorithm::kSova>(any, code, settings, batch);
#if PACD_SIMD_PASS
    } else if (code.feedback == LteWiring::kFeedback && code.feedforward == LteWiring::kFeedforward) {
        run_turbo<Algorithm::kMaxLog>(LteWiring(), code, settings, batch);
#endif
    } else {
        run_turbo<Algorithm::kMaxLog>(any, code, settings, batch);
    }
}

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pacd::iterative {

void validate(const TurboCode& code) {
    validate(code.shape.data, code.shape.sent);
    const bool memory_fits = code.memory >= 1 && code.memory <= kMaxMemory;
    const bool lengths_fit =
        memory_fits && code.feedback >> code.memory == 1 && code.feedforward >> code.memory <= 1;
    if (!lengths_fit || code.feedforward == 0 || code.feedforward == code.feedback) {
        throw std::invalid_argument(
            "a turbo code has a memory of 1 to 4 bits, and two different polynomials one bit longer");
    }
    for (const Positions* positions :
         {&code.inputs[0], &code.inputs[1], &code.parities[0], &code.parities[1]}) {
        validate(*positions, code.shape.total);
        if (positions->size() != code.shape.data.size() + code.memory) {
            throw std::invalid_argument(
                "each encoder needs positions for every data bit and every step of its tail");
        }
    }
}

void decode(const TurboCode& code, const Settings& settings, const Batch& batch) {
    validate(code.shape, settings);
    if (!code.windows) validate(code);
    PACD_DISPATCH(decode_turbo, HWY_STATIC_DISPATCH(decode_turbo))(code, settings, batch);
}

}  // namespace pacd::iterative
#endif
