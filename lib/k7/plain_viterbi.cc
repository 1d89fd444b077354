// SPDX-License-Identifier: GPL-3.0-or-later
#include <vector>

#include "k7/plain.h"
#include "k7/survivors.h"

namespace pacd::k7::plain {
namespace {

constexpr auto kStraightLabels = [] {
    std::array<std::array<std::uint8_t, kStates>, kSlots> labels{};
    for (unsigned slot = 0; slot < kSlots; ++slot) {
        for (unsigned position = 0; position < kStates; ++position)
            labels[slot][position] = straight_label(slot, position);
    }
    return labels;
}();

}  // namespace

void find_survivors(const Frame& frame, std::uint64_t* decisions, float* margins) {
    std::array<float, kStates> costs, next;
    costs.fill(kInfinity);
    costs[0] = 0;
    for (std::size_t t = 0; t < frame.steps(); ++t) {
        const Step step = frame.step(t);
        const unsigned slot = t % kSlots;
        const float prior[] = {cost(step.prior, 0), cost(step.prior, 1)};
        float pairs[4], best = kInfinity;
        for (unsigned pair = 0; pair < 4; ++pair)
            pairs[pair] = cost(step.first, pair & 1) + cost(step.second, pair & 2);
        std::uint64_t crossings = 0;
        for (unsigned position = 0; position < kStates; ++position) {
            const unsigned pair = kStraightLabels[slot][position];
            const float straight = costs[position] + pairs[pair],
                        crossed = costs[position ^ 1 << slot] + pairs[pair ^ 3];
            crossings |= std::uint64_t{crossed < straight} << position;
            if (margins) *margins++ = crossed - straight;
            next[position] = std::min(straight, crossed) + prior[position >> slot & 1];
            best = std::min(best, next[position]);
        }
        if (decisions) decisions[t] = crossings;
        for (unsigned position = 0; position < kStates; ++position) costs[position] = next[position] - best;
    }
}

void viterbi(const Frame& frame, std::uint8_t* bits) {
    std::vector<std::uint64_t> decisions(frame.steps());
    find_survivors(frame, decisions.data(), nullptr);
    for (Node node{std::int32_t(frame.steps() - 1), 0}; node.step >= 0;
         node = node.before(decisions[node.step] >> node.position & 1)) {
        if (std::size_t(node.step) < frame.n) bits[node.step] = node.bit();
    }
}

}  // namespace pacd::k7::plain
