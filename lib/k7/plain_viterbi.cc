#include <vector>

#include "k7/plain.h"

namespace pacd::k7::plain {
namespace {

// Each coded bit of each butterfly's straight branches, as a factor: arithmetic vectorises where a look-up
// would not.
constexpr auto kStraightBits = [] {
    std::array<std::array<float, kButterflies>, 2> bits{};
    for (unsigned j = 0; j < kButterflies; ++j) {
        bits[0][j] = label(2 * j) & 1;
        bits[1][j] = label(2 * j) >> 1;
    }
    return bits;
}();

float smallest(std::array<float, kStates> costs) {
    for (unsigned half = kStates / 2; half > 0; half /= 2) {
        for (unsigned i = 0; i < half; ++i) costs[i] = std::min(costs[i], costs[i + half]);
    }
    return costs[0];
}

}  // namespace

ForwardPass::ForwardPass() {
    costs_.fill(kInfinity);
    costs_[0] = 0;
}

void ForwardPass::advance(const Step& step, float* __restrict margins) {
    const float first[] = {cost(step.first, 0), cost(step.first, 1)};
    const float second[] = {cost(step.second, 0), cost(step.second, 1)};
    const float prior[] = {cost(step.prior, 0), cost(step.prior, 1)};
    std::array<float, kStates> next;
    for (std::size_t j = 0; j < kButterflies; ++j) {
        const float a = kStraightBits[0][j], b = kStraightBits[1][j];
        const float straight = (1 - a) * first[0] + a * first[1] + (1 - b) * second[0] + b * second[1];
        const float crossed = a * first[0] + (1 - a) * first[1] + b * second[0] + (1 - b) * second[1];
        const float low = costs_[j], high = costs_[j + kButterflies];
        margins[2 * j] = (high + crossed) - (low + straight);
        margins[2 * j + 1] = (high + straight) - (low + crossed);
        next[2 * j] = std::min(low + straight, high + crossed) + prior[0];
        next[2 * j + 1] = std::min(low + crossed, high + straight) + prior[1];
    }
    const float best = smallest(next);
    for (unsigned state = 0; state < kStates; ++state) costs_[state] = next[state] - best;
}

void viterbi(const Frame& frame, std::uint8_t* bits) {
    std::vector<std::uint64_t> decisions(frame.steps());
    ForwardPass pass;
    for (std::size_t t = 0; t < frame.steps(); ++t) {
        float margins[kStates];
        pass.advance(frame.step(t), margins);
        for (unsigned state = 0; state < kStates; ++state)
            decisions[t] |= std::uint64_t{margins[state] < 0} << state;
    }
    unsigned state = 0;
    for (std::size_t t = frame.steps(); t-- > 0;) {
        if (t < frame.n) bits[t] = state & 1;
        state = predecessor(state, decisions[t] >> state & 1);
    }
}

}  // namespace pacd::k7::plain
