// Turbo decoding: each trellis in turn takes its old messages out of the beliefs and puts new ones in.
// lanes-inl.h has the lane layout. Max-log runs on 16-bit integers; log-MAP and SOVA run on floats.
//
// Forward metrics are kept only at the start of each window, and worked out again on the way back. The result
// is that of the whole trellis, and the metrics never leave the first-level cache.
#include <stdexcept>

#include "simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "iterative/turbo.cc"
#include <hwy/foreach_target.h>

#include "iterative/lanes-inl.h"
#include "iterative/turbo_section-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

template <Algorithm kAlgorithm, typename Trellis>
class TurboEngine : public Engine<Number<kAlgorithm>> {
    using T = Number<kAlgorithm>;
    using A = Arithmetic<T>;
    using Vector = typename A::Vector;
    using Step = Section<kAlgorithm, Trellis>;
    static constexpr std::size_t kWindow = 32;
    static constexpr T kMessageLimit = 2047;

    // What one trellis reads and writes.
    struct Half {
        const std::uint32_t *inputs, *parities;
        T *beliefs, *messages, *parity_messages;
        Vector kept;

        HWY_INLINE Vector input(std::size_t step) const {
            return A::subtract(load(beliefs, inputs[step]), hn::And(load(messages, step), kept));
        }
        HWY_INLINE Vector parity(std::size_t step) const {
            const Vector belief = load(beliefs, parities[step]);
            return parity_messages ? A::subtract(belief, hn::And(load(parity_messages, step), kept)) : belief;
        }
    };

 public:
    // Parity bits get messages only if `whole_word`, since decoding does not need them.
    TurboEngine(const Trellis& trellis, const TurboCode& code, const Settings& settings, bool whole_word)
        : trellis_(trellis),
          code_(code),
          steps_(code.inputs[0].size()),
          scale_(A::fraction(settings.scale)),
          whole_word_(whole_word),
          messages_((whole_word ? 4 : 2) * steps_),
          checkpoints_((steps_ / kWindow + 1) * trellis.states) {}

    void iterate(T* beliefs, const T* keep, hwy::MakeSigned<T>* unsettled) override {
        auto changed = A::signs(A::constant(0));
        for (std::size_t index = 0; index < 2; ++index) {
            const Half half{code_.inputs[index].data(),
                            code_.parities[index].data(),
                            beliefs,
                            messages_[index * steps_],
                            whole_word_ ? messages_[(2 + index) * steps_] : nullptr,
                            load(keep, 0)};
            sweep_forward(half);
            changed = hn::Or(changed, sweep_back(half));
        }
        store(changed, unsettled, 0);
    }

 private:
    HWY_INLINE void start_in_state_zero(Vector* metrics) const {
        metrics[0] = A::constant(0);
        for (unsigned state = 1; state < trellis_.states; ++state)
            metrics[state] = A::constant(Step::kImpossible);
    }

    HWY_INLINE void save(const Vector* metrics, T* rows) const {
        for (unsigned state = 1; state < trellis_.states; ++state) store(metrics[state], rows, state);
    }

    HWY_INLINE void restore(const T* rows, Vector* metrics) const {
        metrics[0] = A::constant(0);
        for (unsigned state = 1; state < trellis_.states; ++state) metrics[state] = load(rows, state);
    }

    void sweep_forward(const Half half) const {
        Vector forward[kMaxStates];
        start_in_state_zero(forward);
        for (std::size_t step = 0, steps = steps_; step < steps; ++step) {
            if (step % kWindow == 0) save(forward, checkpoints_[step / kWindow * trellis_.states]);
            Step(trellis_, half.input(step), half.parity(step)).advance(forward);
        }
    }

    // Negative where a decision has changed, or is still open.
    typename A::Signs sweep_back(const Half half) const {
        HWY_ALIGN T window[kWindow][kMaxStates * A::kLanes];
        Vector forward[kMaxStates], backward[kMaxStates], onward[2 * kMaxStates], on_best[kMaxStates];
        start_in_state_zero(backward);
        for (unsigned state = 0; state < trellis_.states; ++state) {
            on_best[state] = hn::BitCast(typename A::Tag(), A::undecided(backward[state]));
        }
        auto changed = A::signs(A::constant(0));
        const Vector scale = A::constant(scale_);
        for (std::size_t end = steps_, first; end > 0; end = first) {
            first = (end - 1) / kWindow * kWindow;
            restore(checkpoints_[first / kWindow * trellis_.states], forward);
            for (std::size_t step = first; step < end; ++step) {
                save(forward, window[step - first]);
                Step(trellis_, half.input(step), half.parity(step)).advance(forward);
            }
            for (std::size_t step = end; step-- > first;) {
                const Vector input = half.input(step), parity = half.parity(step);
                const Step section(trellis_, input, parity);
                restore(window[step - first], forward);
                section.retreat(forward, backward, on_best, onward);
                const Vector message =
                    A::scaled(A::clip(section.input_extrinsic(forward, onward), kMessageLimit), scale);
                const Vector belief = A::add(input, message);
                const auto flipped =
                    hn::Xor(A::signs(belief), A::signs(load(half.beliefs, half.inputs[step])));
                changed = hn::Or(changed, hn::Or(flipped, A::undecided(belief)));
                store(message, half.messages, step);
                store(belief, half.beliefs, half.inputs[step]);
                if (half.parity_messages) {
                    const Vector gain = A::clip(section.parity_extrinsic(forward, onward), kMessageLimit);
                    store(gain, half.parity_messages, step);
                    store(A::add(parity, gain), half.beliefs, half.parities[step]);
                }
            }
        }
        return changed;
    }

    const Trellis trellis_;
    const TurboCode& code_;
    const std::size_t steps_;
    const T scale_;
    const bool whole_word_;
    Rows<T> messages_, checkpoints_;
};

template <Algorithm kAlgorithm, typename Trellis>
void run_turbo(const Trellis& trellis, const TurboCode& code, const Settings& settings, const Batch& batch) {
    TurboEngine<kAlgorithm, Trellis> engine(trellis, code, settings, batch.gain != nullptr);
    Lanes<Number<kAlgorithm>>(code.layout, settings, batch).run(engine);
}

void decode_turbo(const TurboCode& code, const Settings& settings, const Batch& batch) {
    const AnyTrellis any(code.memory, code.feedback, code.feedforward);
    if (settings.algorithm == Algorithm::kExact) {
        run_turbo<Algorithm::kExact>(any, code, settings, batch);
    } else if (settings.algorithm == Algorithm::kSova) {
        run_turbo<Algorithm::kSova>(any, code, settings, batch);
    } else if (code.feedback == LteTrellis::kFeedback && code.feedforward == LteTrellis::kFeedforward) {
        run_turbo<Algorithm::kMaxLog>(LteTrellis(), code, settings, batch);
    } else {
        run_turbo<Algorithm::kMaxLog>(any, code, settings, batch);
    }
}

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pacd::iterative {

void decode(const TurboCode& code, const Settings& settings, const Batch& batch) {
    validate(code.layout, settings);
    if (code.memory < 1 || code.memory > kMaxMemory || code.feedback >> code.memory != 1 ||
        code.feedforward >> code.memory > 1) {
        throw std::invalid_argument(
            "a turbo code has a memory of 1 to 4 bits, and polynomials one bit longer");
    }
    for (const Positions* positions :
         {&code.inputs[0], &code.inputs[1], &code.parities[0], &code.parities[1]}) {
        validate(*positions, code.layout.total);
        if (positions->size() != code.layout.data.size() + code.memory) {
            throw std::invalid_argument(
                "each encoder needs positions for every data bit and every step of its tail");
        }
    }
    PACD_DISPATCH(decode_turbo, HWY_STATIC_DISPATCH(decode_turbo))(code, settings, batch);
}

}  // namespace pacd::iterative
#endif
