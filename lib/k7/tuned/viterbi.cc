// SPDX-License-Identifier: GPL-3.0-or-later
// Viterbi from both ends at once. The two halves fill each other's latencies, in the passes and in the
// traceback, and the best path goes through the best state in the middle.
#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "k7/tuned/viterbi.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// In every pass, or its include guard falls out of step.
#include <hwy/contrib/math/math-inl.h>

#include "k7/plain.h"
#include "k7/survivors.h"

#if PACD_SIMD_PASS
#include "k7/tuned/segment-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::k7::HWY_NAMESPACE {
namespace {

// One step's decisions: a bit for each position, set where the crossed branch won.
template <typename T>
class Decisions {
 public:
    HWY_INLINE void record(const States<T>& straight, const States<T>& crossed) {
        const Tag<T> d;
        const auto crossing = [&](unsigned i)
                                  PACD_INLINE_LAMBDA { return Lt(crossed.at[i], straight.at[i]); };
        std::uint8_t* out = reinterpret_cast<std::uint8_t*>(&bits_);
        std::uint64_t gathered = 0;
        unrolled<kVectors<T> / (kPaired ? 2 : 1)>([&](auto i) PACD_INLINE_LAMBDA {
            if constexpr (kPaired) {
                const Tag<std::uint8_t> bytes;
                const auto both = OddEven(BitCast(bytes, VecFromMask(d, crossing(2 * i + 1))),
                                          BitCast(bytes, VecFromMask(d, crossing(2 * i))));
                out += StoreMaskBits(bytes, MaskFromVec(both), out);
            } else if constexpr (kLanes<T> >= 8) {
                out += StoreMaskBits(d, crossing(i), out);
            } else {
                std::uint8_t few[8];
                StoreMaskBits(d, crossing(i), few);
                bits_ = gathered |= std::uint64_t{few[0]} << i * kLanes<T>;
            }
        });
    }

    // Positions are followed as indices of these bits.
    static constexpr unsigned index_of(unsigned position) {
        constexpr unsigned kWidth = kLanes<T>;
        return kPaired ? position / (2 * kWidth) * 2 * kWidth + position % kWidth * 2 + position / kWidth % 2
                       : position;
    }

    HWY_INLINE unsigned follow(unsigned index, unsigned slot) const {
        return index ^ (bits_ >> index & 1) * index_of(1 << slot);
    }

 private:
    // Before AVX-512, masks come out by the byte, so two vectors of 16-bit lanes share one extraction.
    static constexpr bool kPaired = sizeof(T) == 2 && HWY_TARGET != HWY_AVX3;
    std::uint64_t bits_;
};

// For each index of a decision, the six bits of its position, one a byte.
template <typename T>
constexpr auto kBitsAt = [] {
    std::array<std::array<std::uint8_t, 8>, kStates> table{};
    for (unsigned position = 0; position < kStates; ++position) {
        for (unsigned slot = 0; slot < kSlots; ++slot)
            table[Decisions<T>::index_of(position)][slot] = position >> slot & 1;
    }
    return table;
}();

template <typename T>
unsigned cheapest_position(const States<T>& states) {
    const Tag<T> d;
    Vector<T> best = states.at[0];
    for (const Vector<T>& vector : states.at) best = Min(best, vector);
    best = MinOfLanes(d, best);
    for (unsigned i = 0;; ++i) {
        const std::intptr_t lane = FindFirstTrue(d, Eq(states.at[i], best));
        if (lane >= 0) return i * kLanes<T> + lane;
    }
}

// Returns the best position at boundary `middle`.
template <typename Arithmetic, typename T>
HWY_NOINLINE unsigned run_passes(Arithmetic& arithmetic, const Weights<T>& weights, std::size_t middle,
                                 Decisions<T>* decisions) {
    const T *priors = weights.priors_at(0), *segments = weights.segment_after(0);
    const auto recorder = [=](std::size_t segment) PACD_INLINE_LAMBDA {
        return [=](unsigned slot, const States<T>& straight, const States<T>& crossed)
                   PACD_INLINE_LAMBDA { decisions[segment * kSlots + slot].record(straight, crossed); };
    };
    States<T> alpha = all_states(Arithmetic::kNeutral), beta = alpha;
    for (std::size_t up = 0, down = 2 * middle - 1; up < middle; ++up, --down) {
        alpha = with_priors<Arithmetic>(rescaled(arithmetic, alpha), priors + 2 * kSlots * up);
        beta = with_priors<Arithmetic>(rescaled(arithmetic, beta), priors + 2 * kSlots * (down + 1));
        const T *next = segments + 4 * kSlots * up, *previous = segments + 4 * kSlots * down;
        unrolled<kSlots>([&](auto slot) PACD_INLINE_LAMBDA {
            alpha = across_step<Arithmetic, slot()>(alpha, next, recorder(up));
            beta = across_step<Arithmetic, kSlots - 1 - slot()>(beta, previous, recorder(down));
        });
    }
    const States<T> both = extended<Arithmetic>(rescaled(arithmetic, alpha), rescaled(arithmetic, beta));
    return cheapest_position(with_priors<Arithmetic>(both, weights.priors_at(middle)));
}

// Writes the index of the path's position at each boundary.
template <typename T>
void trace_back(const Decisions<T>* decisions, std::size_t middle, unsigned position, std::uint8_t* path) {
    unsigned early = Decisions<T>::index_of(position), late = early;
    path[middle] = early;
    for (std::size_t down = middle, up = middle; down-- > 0; ++up) {
        unrolled<kSlots>([&](auto slot) PACD_INLINE_LAMBDA {
            early = decisions[down * kSlots + kSlots - 1 - slot].follow(early, kSlots - 1 - slot);
            late = decisions[up * kSlots + slot].follow(late, slot);
        });
        path[down] = early;
        path[up + 1] = late;
    }
}

template <typename Arithmetic, typename T = typename Arithmetic::T>
bool decode_with(const Frame& frame, std::uint8_t* bits) {
    Arithmetic arithmetic;
    const Weights<T> weights(frame.n);
    if (!arithmetic.weigh(frame, weights)) return false;
    const std::size_t middle = weights.boundaries() / 2, n = frame.n;
    const simd::Scratch<Decisions<T>> decisions(2 * middle * kSlots);
    const simd::Scratch<std::uint8_t> path(2 * middle + 1);
    trace_back(decisions.at(0), middle, run_passes(arithmetic, weights, middle, decisions.at(0)), path.at(0));
    const std::uint8_t* index = path.at(1);
    std::size_t t = 0;
    for (; t + 8 <= n; t += kSlots) std::memcpy(bits + t, kBitsAt<T>[*index++].data(), 8);
    for (unsigned i = 0; t + i < n; ++i) bits[t + i] = kBitsAt<T>[index[i / kSlots]][i % kSlots];
    return true;
}

// As Survivors reads them.
template <typename Arithmetic, typename T>
HWY_NOINLINE void find_margins(Arithmetic& arithmetic, const Weights<T>& weights, T* margins) {
    const auto keep = [&](unsigned, const States<T>& straight, const States<T>& crossed) PACD_INLINE_LAMBDA {
        unrolled<kVectors<T>>([&](auto i) PACD_INLINE_LAMBDA {
            Vector<T> margin = Sub(crossed.at[i], straight.at[i]);
            if constexpr (sizeof(T) == 2) margin = Or(Abs(margin), And(margin, Set(Tag<T>(), -0x8000)));
            Store(margin, Tag<T>(), margins + i * kLanes<T>);
        });
        margins += kStates;
    };
    States<T> alpha = all_states(Arithmetic::kNeutral);
    for (std::size_t boundary = 0; boundary + 1 < weights.boundaries(); ++boundary) {
        alpha = with_priors<Arithmetic>(rescaled(arithmetic, alpha), weights.priors_at(boundary));
        alpha = across_segment<Arithmetic, Direction::kForward>(alpha, weights.segment_after(boundary), keep);
    }
}

}  // namespace

// Returns the unit of 16-bit margins, or 0 if they are floats.
float tuned_survivors(const Frame& frame, float horizon, float* margins) {
    if (frame.n < kShortestTunedFrame) {
        plain::find_survivors(frame, nullptr, margins);
        return 0;
    }
    if (horizon < kInfinity) {
        FixedPoint arithmetic;
        const Weights<std::int16_t> weights(frame.n);
        if (arithmetic.weigh(frame, weights) && horizon < Quantiser::kCertainHalf * arithmetic.unit()) {
            find_margins(arithmetic, weights, reinterpret_cast<std::int16_t*>(margins));
            return arithmetic.unit();
        }
    }
    FloatCosts<Algorithm::kMaxLog> arithmetic;
    const Weights<float> weights(frame.n);
    arithmetic.weigh(frame, weights);
    find_margins(arithmetic, weights, margins);
    return 0;
}

void tuned_viterbi(const Frame& frame, std::uint8_t* bits) {
    if (frame.n < kShortestTunedFrame) {
        plain::viterbi(frame, bits);
    } else if (!decode_with<FixedPoint>(frame, bits)) {
        decode_with<FloatCosts<Algorithm::kMaxLog>>(frame, bits);
    }
}

}  // namespace pacd::k7::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#if HWY_ONCE
namespace pacd::k7 {

void viterbi(const float* llr, const float* prior, std::size_t n, std::uint8_t* bits) {
    PACD_DISPATCH(tuned_viterbi, plain::viterbi)({llr, prior, n}, bits);
}

static float plain_survivors(const Frame& frame, float, float* margins) {
    plain::find_survivors(frame, nullptr, margins);
    return 0;
}

Survivors::Survivors(const Frame& frame, float horizon)
    : margins_((frame.steps() + kSlots) * kStates),
      unit_(PACD_DISPATCH(tuned_survivors, plain_survivors)(frame, horizon, margins_.at(0))) {}

}  // namespace pacd::k7
#endif
