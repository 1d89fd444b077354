// SPDX-License-Identifier: GPL-3.0-or-later
// One step of each recursion. `alpha` and `beta` hold a weight for each state, `weights` one for each label.
#pragma once

#include <gnuradio/pacd/trellis.h>

#include <stdexcept>

#include "semirings.h"

namespace pacd::trellis {

constexpr int kAnyState = -1;
constexpr std::size_t kNormaliseEvery = 4;

[[noreturn]] inline void refuse_pathless_frame() {
    throw std::invalid_argument("no path of this length ends as the code requires; change the length");
}

template <class Ring, class Value = typename Ring::Value>
void start_in(int state, int states, Value* metrics) {
    std::fill_n(metrics, states, state == kAnyState ? Ring::kOne : Ring::kZero);
    if (state != kAnyState) metrics[state] = Ring::kOne;
}

template <class Ring, class Value = typename Ring::Value>
void normalise(int states, Value* metrics) {
    Value best = metrics[0];
    for (int state = 1; state < states; ++state) best = Ring::larger(best, metrics[state]);
    const Value scale = Ring::inverse(best);
    for (int state = 0; state < states; ++state) metrics[state] = Ring::times(metrics[state], scale);
}

// Most codes have two branches at each state. Passing that as a constant lets the compiler unroll.
template <class Loop>
void with_fan(int fan, Loop loop) {
    if (fan == 2) {
        loop(std::integral_constant<int, 2>{});
    } else {
        loop(fan);
    }
}

template <class Ring, class Value = typename Ring::Value>
void step_forward(const Section& section, int states, const Value* weights, const Value* alpha,
                  Value* __restrict next_alpha) {
    with_fan(section.fan_in, [=, branch = section.incoming.data()](auto fan) mutable {
        for (int state = 0; state < states; ++state, branch += fan) {
            Value sum = Ring::times(alpha[branch->state], weights[branch->label]);
            for (int slot = 1; slot < fan; ++slot) {
                sum = Ring::plus(sum, Ring::times(alpha[branch[slot].state], weights[branch[slot].label]));
            }
            next_alpha[state] = sum;
        }
    });
}

// Also adds to each label's `mass` the paths through it, less this step's own evidence.
template <class Ring, class Value = typename Ring::Value>
void step_backward(const Section& section, int states, int inputs, const Value* weights, const Value* alpha,
                   const Value* beta, Value* __restrict earlier_beta, Value* __restrict mass) {
    with_fan(inputs, [=, branch = section.outgoing.data()](auto fan) mutable {
        for (int state = 0; state < states; ++state, branch += fan) {
            const Value before = alpha[state];
            Value sum = Ring::kZero;
            for (int slot = 0; slot < fan; ++slot) {
                const auto [next, label] = branch[slot];
                const Value after = beta[next];
                const Value onward = Ring::times(after, weights[label]);
                sum = slot == 0 ? onward : Ring::plus(sum, onward);
                mass[label] = Ring::plus(mass[label], Ring::times(before, after));
            }
            earlier_beta[state] = sum;
        }
    });
}

struct Survivor {
    int slot;  // among the state's incoming branches
    double metric;
};

// The best of the branches into one state.
inline Survivor select(const Section::Branch* incoming, int fan_in, const double* weights,
                       const double* alpha) {
    Survivor best{0, alpha[incoming->state] + weights[incoming->label]};
    for (int slot = 1; slot < fan_in; ++slot) {
        const double metric = alpha[incoming[slot].state] + weights[incoming[slot].label];
        best.slot += (slot - best.slot) * (metric > best.metric);  // A jump here would be unpredictable.
        best.metric = MaxLog::plus(best.metric, metric);
    }
    return best;
}

inline Section::Branch surviving_branch(const Section& section, int state, const double* weights,
                                        const double* alpha) {
    const Section::Branch* incoming = &section.incoming[state * section.fan_in];
    return incoming[select(incoming, section.fan_in, weights, alpha).slot];
}

// Hagenauer's rule with no window: max-log over only the paths that lost to the best one where they merged
// with it. So it follows every branch into `best_state`, but elsewhere only survivors.
// Returns the best path's earlier state.
inline int step_sova(const Section& section, int states, int best_state, const double* weights,
                     const double* alpha, const double* beta, double* earlier_beta, double* mass) {
    std::fill_n(earlier_beta, states, MaxLog::kZero);
    const auto follow = [&](Section::Branch branch, double after) {
        earlier_beta[branch.state] = MaxLog::plus(earlier_beta[branch.state], after + weights[branch.label]);
        mass[branch.label] = MaxLog::plus(mass[branch.label], alpha[branch.state] + after);
    };
    for (int state = 0; state < states; ++state) {
        if (beta[state] == MaxLog::kZero) continue;
        follow(surviving_branch(section, state, weights, alpha), beta[state]);
    }
    for (int slot = 0; slot < section.fan_in; ++slot) {
        follow(section.incoming[best_state * section.fan_in + slot], beta[best_state]);
    }
    return surviving_branch(section, best_state, weights, alpha).state;
}

}  // namespace pacd::trellis
