// SPDX-License-Identifier: GPL-3.0-or-later
// BCJR as in the textbook, on costs: negative logarithms of probabilities. Here a state is a shift register,
// with the newest bit in bit 0, and a branch is named by its seven data bits.
#include <type_traits>
#include <vector>

#include "k7/plain.h"

namespace pacd::k7::plain {
namespace {

using Costs = std::array<double, kStates>;
using KindCosts = std::array<double, kKinds>;

// Forward costs are kept at the start of each window only, and computed again, so memory stays small.
constexpr std::size_t kWindowSteps = 4096;

// A path that is this much dearer than another is lost in a float's rounding.
constexpr float kNegligibleGap = 17;

[[gnu::noinline]] double exact_either(double one, double other) {
    const double best = std::min(one, other);
    const float gap = std::abs(one - other);
    if (gap < kNegligibleGap) return best - std::log(1 + std::exp(-gap));
    return best;
}

Costs only_state_zero() {
    Costs costs;
    costs.fill(kInfinity);
    costs[0] = 0;
    return costs;
}

Costs normalised(Costs costs) {
    Costs least = costs;
    for (unsigned half = kStates / 2; half > 0; half /= 2) {
        for (unsigned i = 0; i < half; ++i) least[i] = std::min(least[i], least[i + half]);
    }
    const double best = least[0];
    for (double& value : costs) value -= best;
    return costs;
}

KindCosts costs_of(const Step& step) {
    KindCosts costs;
    for (unsigned kind = 0; kind < kKinds; ++kind) {
        const double channel = double{cost(step.first, kind & 1)} + cost(step.second, kind & 2);
        costs[kind] = channel + cost(step.prior, kind & kDataBitOfKind);
    }
    return costs;
}

template <Algorithm kAlgorithm, typename Wiring>
class Bcjr {
 public:
    Bcjr(Wiring wiring, const Frame& frame) : wiring_(wiring), frame_(frame) {}

    void run(float* extrinsic, float* coded_extrinsic) const {
        const std::vector<Costs> window_starts = find_window_starts();
        std::vector<Costs> alphas(std::min(kWindowSteps, frame_.steps()));
        Costs beta = only_state_zero();
        for (std::size_t window = window_starts.size(); window-- > 0;) {
            const std::size_t start = window * kWindowSteps;
            const std::size_t length = std::min(kWindowSteps, frame_.steps() - start);
            alphas[0] = window_starts[window];
            for (std::size_t i = 1; i < length; ++i) {
                alphas[i] = forward(alphas[i - 1], frame_.step(start + i - 1));
            }
            for (std::size_t t = start + length; t-- > start;) {
                const Step step = frame_.step(t);
                const KindCosts rest = around(alphas[t - start], beta);
                if (t < frame_.n) {
                    extrinsic[t] = extrinsic_of(kDataBitOfKind, rest, {step.first, step.second, 0});
                }
                if (coded_extrinsic) {
                    coded_extrinsic[2 * t] = extrinsic_of(1, rest, {0, step.second, step.prior});
                    coded_extrinsic[2 * t + 1] = extrinsic_of(2, rest, {step.first, 0, step.prior});
                }
                beta = backward(beta, step);
            }
        }
    }

 private:
    // The cost that one of two paths is taken.
    static double either(double one, double other) {
        return kAlgorithm == Algorithm::kMaxLog ? std::min(one, other) : exact_either(one, other);
    }

    unsigned kind_of(unsigned branch) const { return wiring_.code.kinds[branch]; }

    // A loop, which is written out where that lets the compiler know each branch's kind.
    template <unsigned kCount, typename Body>
    static void for_each(Body body) {
        if constexpr (std::is_same_v<Wiring, StandardWiring>) {
#pragma GCC unroll 128
            for (unsigned i = 0; i < kCount; ++i) body(i);
        } else {
            for (unsigned i = 0; i < kCount; ++i) body(i);
        }
    }

    std::vector<Costs> find_window_starts() const {
        std::vector<Costs> starts{only_state_zero()};
        for (std::size_t end = kWindowSteps; end < frame_.steps(); end += kWindowSteps) {
            Costs alpha = starts.back();
            for (std::size_t t = end - kWindowSteps; t < end; ++t) alpha = forward(alpha, frame_.step(t));
            starts.push_back(alpha);
        }
        return starts;
    }

    Costs forward(const Costs& alpha, const Step& step) const {
        const KindCosts gamma = costs_of(step);
        Costs next;
        for_each<kStates>([&](unsigned state) {
            const unsigned oldest_zero = state;
            const unsigned oldest_one = state + kStates;
            next[state] = either(alpha[oldest_zero / 2] + gamma[kind_of(oldest_zero)],
                                 alpha[oldest_one / 2] + gamma[kind_of(oldest_one)]);
        });
        return normalised(next);
    }

    Costs backward(const Costs& beta, const Step& step) const {
        const KindCosts gamma = costs_of(step);
        Costs previous;
        for_each<kStates>([&](unsigned state) {
            const unsigned newest_zero = 2 * state;
            const unsigned newest_one = 2 * state + 1;
            previous[state] = either(beta[newest_zero % kStates] + gamma[kind_of(newest_zero)],
                                     beta[newest_one % kStates] + gamma[kind_of(newest_one)]);
        });
        return normalised(previous);
    }

    // For each kind of branch, the cost of all paths through such a branch, without the branch itself.
    KindCosts around(const Costs& alpha, const Costs& beta) const {
        KindCosts costs;
        costs.fill(kInfinity);
        for_each<2 * kStates>([&](unsigned branch) {
            double& sum = costs[kind_of(branch)];
            sum = either(sum, alpha[branch / 2] + beta[branch % kStates]);
        });
        return costs;
    }

    // The LLR of one bit of the kind, from a step whose input for that bit has been set to 0.
    static float extrinsic_of(unsigned bit_of_kind, const KindCosts& rest, const Step& others) {
        const KindCosts gamma = costs_of(others);
        double zero = kInfinity;
        double one = kInfinity;
        for (unsigned kind = 0; kind < kKinds; ++kind) {
            double& sum = kind & bit_of_kind ? one : zero;
            sum = either(sum, rest[kind] + gamma[kind]);
        }
        return one - zero;
    }

    Wiring wiring_;
    const Frame& frame_;
};

}  // namespace

void extrinsics(Algorithm algorithm, const Frame& frame, float* extrinsic, float* coded_extrinsic) {
    const AnyWiring any{*frame.code};
    if (algorithm == Algorithm::kLogMap) {  // Its time goes into logarithms, whatever the wiring.
        Bcjr<Algorithm::kLogMap, AnyWiring>(any, frame).run(extrinsic, coded_extrinsic);
    } else if (frame.code->is_standard()) {
        Bcjr<Algorithm::kMaxLog, StandardWiring>({}, frame).run(extrinsic, coded_extrinsic);
    } else {
        Bcjr<Algorithm::kMaxLog, AnyWiring>(any, frame).run(extrinsic, coded_extrinsic);
    }
}

void bcjr(Algorithm algorithm, const Frame& frame, float* posterior) {
    extrinsics(algorithm, frame, posterior, nullptr);
    if (frame.prior) add_inputs(frame.prior, frame.n, posterior);
}

}  // namespace pacd::k7::plain
