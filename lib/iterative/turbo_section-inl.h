// SPDX-License-Identifier: GPL-3.0-or-later
// One step of a turbo code's trellis, in every lane at once.
#if defined(PACD_ITERATIVE_TURBO_SECTION_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_ITERATIVE_TURBO_SECTION_INL_H_
#undef PACD_ITERATIVE_TURBO_SECTION_INL_H_
#else
#define PACD_ITERATIVE_TURBO_SECTION_INL_H_
#endif

#include "iterative/turbo_metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

// Calls `body` for each state, or for the first of every kShare of them. Only a trellis that the compiler
// knows gains from unrolling.
template <unsigned kShare = 1, typename Wiring, typename Body>
HWY_INLINE void for_each_state(const Wiring& wiring, Body body) {
    if constexpr (std::is_same_v<Wiring, LteWiring>) {
        unrolled<LteWiring::trellis.states / kShare>(body);
    } else {
#pragma GCC unroll 1
        for (unsigned state = 0; state < wiring.trellis.states / kShare; ++state) {
            body(state);
            asm("");  // Or a short copy becomes a call of memcpy.
        }
    }
}

template <typename Wiring, typename Vector>
HWY_INLINE void copy_metrics(const Wiring& wiring, const Vector* from, Vector* to) {
    for_each_state(wiring, [&](unsigned state) PACD_INLINE_LAMBDA { to[state] = from[state]; });
}

template <typename Metrics, typename Wiring>
class Section : public Metrics {
 public:
    using Metrics::either;
    using Metrics::join;
    using typename Metrics::Input;
    using typename Metrics::Vector;

    // A state's metric where an encoder must be in state 0.
    static constexpr typename Metrics::T at_start(unsigned state) {
        return state == 0 ? Metrics::kCertain : Metrics::kImpossible;
    }

    HWY_INLINE Section(const Wiring& wiring, Input input, typename Metrics::Parity parity)
        : Metrics(input, parity), wiring_(wiring) {}

    // Moves `forward` one step on.
    HWY_INLINE void advance(Vector* forward) const {
        Vector next[kMaxStates];
        for_each_state<2>(wiring_, [&](unsigned low) PACD_INLINE_LAMBDA {
            const unsigned high = states() / 2 + low;
            next[low] = either(arriving(2 * low, forward), arriving(2 * low + 1, forward));
            next[high] = either(arriving(2 * high, forward), arriving(2 * high + 1, forward));
        });
        copy_metrics(wiring_, next, forward);
    }

    // Moves `backward` one step back. `forward` has the metrics before this step. Sets `paths` to the metric
    // of all the paths with each label here, less this step's own share.
    //
    // It goes a butterfly at a time, so that most of LTE's metrics fit in AVX2's 16 registers.
    HWY_INLINE void retreat(const Vector* forward, Vector* backward, Vector* paths) const {
        Vector earlier[kMaxStates];
        Vector penalties[2 * kMaxStates];
        if constexpr (Metrics::kSova) keep_competitors(forward, backward, penalties);
        for_each_state(wiring_, [&](unsigned state) PACD_INLINE_LAMBDA {
            Vector onward[2];
            unrolled<2>([&](auto bit) PACD_INLINE_LAMBDA {
                const unsigned branch = bit * states() + state;
                const unsigned label = wiring_.trellis.labels[branch];
                Vector after = backward[branch / 2];
                if constexpr (Metrics::kSova) after = join(after, penalties[branch]);
                const Vector path = join(forward[state], after);
                paths[label] = wiring_.trellis.first_of_label[branch] ? path : either(paths[label], path);
                onward[bit] = along(branch, after);
            });
            earlier[state] = either(onward[0], onward[1]);
        });
        copy_metrics(wiring_, earlier, backward);
    }

    // Moves `backward` one step back, and finds no paths.
    HWY_INLINE void go_back(Vector* backward) const {
        Vector earlier[kMaxStates];
        for_each_state(wiring_, [&](unsigned state) PACD_INLINE_LAMBDA {
            const unsigned other = states() + state;
            earlier[state] = either(along(state, backward[state / 2]), along(other, backward[other / 2]));
        });
        copy_metrics(wiring_, earlier, backward);
    }

    static HWY_INLINE void normalise(const Wiring& wiring, std::size_t step, Vector* metrics) {
        if (HWY_LIKELY(step % kResetPeriod != 0)) return;
        Vector origin = metrics[0];
        if constexpr (Metrics::kResetsToBest) {
            for_each_state(
                wiring, [&](unsigned state) PACD_INLINE_LAMBDA { origin = either(origin, metrics[state]); });
        }
        if constexpr (Metrics::kCertain != 0)
            origin = hn::Sub(origin, hn::Set(hn::DFromV<Vector>(), Metrics::kCertain));
        for_each_state(wiring, [&](unsigned state)
                                   PACD_INLINE_LAMBDA { metrics[state] = hn::Sub(metrics[state], origin); });
    }

 private:
    HWY_INLINE unsigned states() const { return wiring_.trellis.states; }

    HWY_INLINE Vector along(unsigned branch, Vector metric) const {
        return Metrics::along(wiring_.trellis.labels[branch], metric);
    }

    HWY_INLINE Vector arriving(unsigned branch, const Vector* forward) const {
        return along(branch, forward[branch & (states() - 1)]);
    }

    // SOVA weighs only the paths that lose to the best path where they meet it. That is max-log without the
    // branches that lose anywhere else.
    HWY_INLINE void keep_competitors(const Vector* forward, const Vector* backward, Vector* penalties) const {
        using A = typename Metrics::A;
        Vector arrivals[2 * kMaxStates];
        Vector through[kMaxStates];
        Vector best = A::constant(hwy::LowestValue<typename Metrics::T>());
        for_each_state(wiring_, [&](unsigned state) PACD_INLINE_LAMBDA {
            arrivals[2 * state] = arriving(2 * state, forward);
            arrivals[2 * state + 1] = arriving(2 * state + 1, forward);
            through[state] = hn::Add(hn::Max(arrivals[2 * state], arrivals[2 * state + 1]), backward[state]);
            best = hn::Max(best, through[state]);
        });
        for_each_state(wiring_, [&](unsigned state) PACD_INLINE_LAMBDA {
            const Vector penalty =
                hn::IfThenZeroElse(hn::Eq(through[state], best), A::constant(Metrics::kImpossible));
            const auto odd_wins = hn::Gt(arrivals[2 * state + 1], arrivals[2 * state]);
            penalties[2 * state] = hn::IfThenElseZero(odd_wins, penalty);
            penalties[2 * state + 1] = hn::IfThenZeroElse(odd_wins, penalty);
        });
    }

    const Wiring& wiring_;
};

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
