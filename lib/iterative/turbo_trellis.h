// The trellis of a recursive systematic encoder.
//
// A state is the register's content, newest bit on top, and a branch is named by the bit that enters the
// register. So all trellises of one size are wired alike, and differ only in their branches' labels.
#pragma once

#include <array>

namespace pacd::iterative {

constexpr unsigned kMaxMemory = 4;
constexpr unsigned kMaxStates = 1 << kMaxMemory;

// 2 * input bit + parity bit.
constexpr unsigned branch_label(unsigned taps, unsigned feedback, unsigned feedforward) {
    return 2 * __builtin_parity(taps & feedback) + __builtin_parity(taps & feedforward);
}

// Branch `taps` leaves the state in its low bits and enters the state taps / 2.
struct AnyTrellis {
    AnyTrellis(unsigned memory, unsigned feedback, unsigned feedforward) : states(1 << memory) {
        for (unsigned taps = 0; taps < 2 * states; ++taps)
            labels[taps] = branch_label(taps, feedback, feedforward);
    }
    unsigned label(unsigned taps) const { return labels[taps]; }

    unsigned states;
    std::array<unsigned, 2 * kMaxStates> labels{};
};

// The trellis of UMTS and LTE, known to the compiler, which then keeps all its metrics in registers.
struct LteTrellis {
    static constexpr unsigned kFeedback = 013, kFeedforward = 015, states = 8;
    static constexpr unsigned label(unsigned taps) { return branch_label(taps, kFeedback, kFeedforward); }
};

}  // namespace pacd::iterative
