// One step of a turbo code's trellis, in every lane at once. Metrics are log probabilities.
#if defined(PACD_ITERATIVE_TURBO_SECTION_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_ITERATIVE_TURBO_SECTION_INL_H_
#undef PACD_ITERATIVE_TURBO_SECTION_INL_H_
#else
#define PACD_ITERATIVE_TURBO_SECTION_INL_H_
#endif

#include <gnuradio/pacd/iterative.h>

#include "iterative/arithmetic-inl.h"
#include "iterative/turbo_trellis.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

template <Algorithm kAlgorithm>
using Number = std::conditional_t<kAlgorithm == Algorithm::kMaxLog, std::int16_t, float>;

template <Algorithm kAlgorithm, typename Trellis>
struct Section {
    using T = Number<kAlgorithm>;
    using A = Arithmetic<T>;
    using Vector = typename A::Vector;

    // With these limits, a forward and a backward metric of 16 states add up within 16 bits.
    static constexpr T kInputLimit = 3071, kParityLimit = 1023, kImpossible = -24000;

    HWY_INLINE Section(const Trellis& trellis, Vector input, Vector parity)
        : trellis(trellis), input(A::clip(input, kInputLimit)), parity(A::clip(parity, kParityLimit)) {
        by_label[0] = A::add(this->input, this->parity);
        by_label[1] = this->input;
        by_label[2] = this->parity;
        by_label[3] = A::constant(0);
    }

    static HWY_INLINE Vector either(Vector first, Vector second) {
        if constexpr (kAlgorithm == Algorithm::kExact) {
            return hn::Add(hn::Max(first, second), A::correction(hn::AbsDiff(first, second)));
        } else {
            return hn::Max(first, second);
        }
    }

    HWY_INLINE Vector along(unsigned branch, Vector metric) const {
        if (std::is_same_v<Trellis, LteTrellis> && trellis.label(branch) == 3) return metric;
        return A::add(metric, by_label[trellis.label(branch)]);
    }

    HWY_INLINE Vector arriving(unsigned branch, const Vector* forward) const {
        return along(branch, forward[branch & (trellis.states - 1)]);
    }

    HWY_INLINE void advance(Vector* forward) const {
        Vector next[kMaxStates];
        next[0] = either(arriving(0, forward), arriving(1, forward));
        for (unsigned state = 1; state < trellis.states; ++state) {
            next[state] = either(arriving(2 * state, forward), arriving(2 * state + 1, forward));
        }
        forward[0] = A::constant(0);
        for (unsigned state = 1; state < trellis.states; ++state)
            forward[state] = A::subtract(next[state], next[0]);
    }

    // Moves `backward` one step back, and leaves in `onward` the metric from the start of each branch to the
    // end. `on_best` is SOVA's: all ones in the state that the best path is in.
    HWY_INLINE void retreat(const Vector* forward, Vector* backward, Vector* on_best, Vector* onward) const {
        for (unsigned state = 0; state < trellis.states; ++state) {
            onward[2 * state] = along(2 * state, backward[state]);
            onward[2 * state + 1] = along(2 * state + 1, backward[state]);
        }
        if constexpr (kAlgorithm == Algorithm::kSova) keep_competitors(forward, on_best, onward);
        for (unsigned state = 0; state < trellis.states; ++state) {
            backward[state] = either(onward[state], onward[trellis.states + state]);
        }
        Vector origin = backward[0];
        if constexpr (kAlgorithm == Algorithm::kSova) {  // It may have cut state 0 off.
            for (unsigned state = 1; state < trellis.states; ++state)
                origin = hn::Max(origin, backward[state]);
        }
        for (unsigned state = 0; state < trellis.states; ++state)
            backward[state] = A::subtract(backward[state], origin);
    }

    // SOVA weighs only the paths that lose to the best path where they meet it. That is max-log without the
    // branches that lose anywhere else.
    HWY_INLINE void keep_competitors(const Vector* forward, Vector* on_best, Vector* onward) const {
        const typename A::Tag tag;
        const Vector removed = A::constant(kImpossible);
        Vector was_best[2 * kMaxStates];
        for (unsigned state = 0; state < trellis.states; ++state) {
            const unsigned even = 2 * state, odd = even + 1;
            const Vector odd_wins =
                hn::VecFromMask(tag, hn::Gt(arriving(odd, forward), arriving(even, forward)));
            was_best[even] = hn::AndNot(odd_wins, on_best[state]);
            was_best[odd] = hn::And(odd_wins, on_best[state]);
            onward[even] = hn::IfVecThenElse(hn::AndNot(on_best[state], odd_wins), removed, onward[even]);
            onward[odd] = hn::IfVecThenElse(hn::Or(on_best[state], odd_wins), onward[odd], removed);
        }
        for (unsigned state = 0; state < trellis.states; ++state) {
            on_best[state] = hn::Or(was_best[state], was_best[trellis.states + state]);
        }
    }

    // Each state has one branch for each input bit, so the sums are even trees.
    HWY_INLINE Vector input_extrinsic(const Vector* forward, const Vector* onward) const {
        Vector zero[kMaxStates], one[kMaxStates];
        for (unsigned state = 0; state < trellis.states; ++state) {
            const unsigned with_zero = state + (trellis.label(state) >> 1) * trellis.states;
            zero[state] = A::add(forward[state], onward[with_zero]);
            one[state] = A::add(forward[state], onward[with_zero ^ trellis.states]);
        }
        return A::subtract(A::subtract(any_state(zero), any_state(one)), input);
    }

    HWY_INLINE Vector any_state(Vector* metrics) const {
        for (unsigned half = trellis.states / 2; half > 0; half /= 2) {
            for (unsigned state = 0; state < half; ++state)
                metrics[state] = either(metrics[state], metrics[half + state]);
        }
        return metrics[0];
    }

    HWY_INLINE Vector parity_extrinsic(const Vector* forward, const Vector* onward) const {
        Vector by_bit[2] = {A::constant(kImpossible), A::constant(kImpossible)};
        for (unsigned branch = 0; branch < 2 * trellis.states; ++branch) {
            Vector& sum = by_bit[trellis.label(branch) & 1];
            sum = either(sum, A::add(forward[branch & (trellis.states - 1)], onward[branch]));
        }
        return A::subtract(A::subtract(by_bit[0], by_bit[1]), parity);
    }

    const Trellis& trellis;
    Vector input, parity, by_label[4];
};

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
