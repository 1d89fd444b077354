// SPDX-License-Identifier: GPL-3.0-or-later
// The arithmetics that the kernels run on, with one more in probabilities-inl.h. Each is a semiring, with the
// way into it and out of it:
//
//     extend(a, b)     one stretch of path, and then another
//     merge(a, b)      one path or the other
//     weigh(...)       fills a frame's weights, or refuses the frame
//     branches(...)    the weight of each lane's branch at one step
//     rescaler(...)    what extends the states into a safe range
//     compare(a, b)    the weight of a 0 against that of a 1
//     finish(...)      turns those into LLRs, or refuses the frame
//     kIsCheap         whether a merge is one instruction, so that loops of them are worth unrolling
#include "k7/tuned/quantiser-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::k7::HWY_NAMESPACE {

template <typename T>
constexpr unsigned kVectors = kStates / kLanes<T>;

// A value for each position, the low bits of which are the lane.
template <typename T>
struct States {
    States() = default;
    HWY_INLINE States(const States& other) { *this = other; }

    // The compiler's own copy moves narrower pieces, and a vector load then stalls on them.
    HWY_INLINE States& operator=(const States& other) {
        unrolled<kVectors<T>>([&](auto i) PACD_INLINE_LAMBDA { at[i] = other.at[i]; });
        return *this;
    }

    Vector<T> at[kVectors<T>];
};

// Max-log in 16 bits. It is exact for its quantised input.
class FixedPoint {
 public:
    using T = std::int16_t;
    using V = Vector<T>;
    static constexpr T kNeutral = 0;
    static constexpr unsigned kSegmentsPerRescale = 1;
    static constexpr bool kIsCheap = true;

    static HWY_INLINE V extend(V a, V b) { return Add(a, b); }
    static HWY_INLINE V merge(V a, V b) { return Min(a, b); }
    HWY_INLINE V compare(V zero, V one) { return Sub(one, zero); }
    HWY_INLINE V rescaler(const States<T>& states) { return Neg(broadcast_first(states.at[0])); }

    // The weights of one step's branches, for positions whose vector adds `kLabel` to the lane's straight
    // label. Costs are symmetric, so inverting both coded bits negates them.
    template <unsigned kLabel>
    static HWY_INLINE V branches(const BranchShuffles& shuffles, const T* step) {
        constexpr unsigned kFirstBit = kLabel & 1;
        constexpr unsigned kSecondBit = kLabel >> 1;
        const V weights = look_up<kWeightsPerStep>(step, shuffles.of_integers[kFirstBit ^ kSecondBit]);
        return kFirstBit ? Neg(weights) : weights;
    }

    HWY_NOINLINE bool weigh(const Frame& frame, const Weights<T>& weights) {
        // Stores each half h as the pair of 16-bit costs -h and h.
        const auto pairs_into = [](T* table) PACD_INLINE_LAMBDA {
            return [table](std::size_t i, Vector<std::int32_t> halves) PACD_INLINE_LAMBDA {
                const Tag<T> d;
                const V signs = BitCast(d, Set(Tag<std::int32_t>(), 0x0001FFFF));  // -1 and 1
                const V twice = shuffle_bytes<T>(BitCast(d, halves), kEvenLanesTwice);
                StoreU(Mul(twice, signs), d, table + 2 * i);
            };
        };
        if (!quantiser_.quantise_channel(frame, pairs_into(weights.segment_after(0)))) return false;
        const std::size_t priors = quantiser_.quantise_priors(frame, pairs_into(weights.priors_at(1)));
        weights.pad(kNeutral, -Quantiser::kCertainHalf, Quantiser::kCertainHalf, priors);
        return true;
    }

    bool finish(const Frame& frame, const Weights<T>& weights, const T* differences, float* posterior) const {
        const T* prior_pairs = weights.priors_at(1);
        const auto extrinsics_at = [=](std::size_t t) PACD_INLINE_LAMBDA {
            const auto pairs = BitCast(Tag<std::int32_t>(), LoadU(Tag<T>(), prior_pairs + 2 * t));
            const auto half_priors = hn::ShiftRight<16>(pairs);
            return Sub(load_widened(differences + t), Add(half_priors, half_priors));
        };
        quantiser_.restore(frame, posterior, extrinsics_at);
        return true;
    }

    float unit() const { return quantiser_.unit(); }

 private:
    Quantiser quantiser_;
};

// In floating point, each coded bit has a pair of weights of its own.
template <typename Arithmetic, unsigned kLabel, typename T>
HWY_INLINE Vector<T> branches_from_pairs(const Shuffle (&shuffles)[2][2], const T* step) {
    const Vector<T> first = look_up<2>(step, shuffles[0][kLabel & 1]);
    const Vector<T> second = look_up<2>(step + 2, shuffles[1][kLabel >> 1]);
    return Arithmetic::extend(first, second);
}

// Costs in floats, as in the plain decoders. This takes any input.
template <Algorithm kAlgorithm>
class FloatCosts {
 public:
    using T = float;
    using V = Vector<T>;
    static constexpr T kNeutral = 0;
    static constexpr unsigned kSegmentsPerRescale = 1;
    static constexpr bool kIsCheap = kAlgorithm == Algorithm::kMaxLog;

    static HWY_INLINE V extend(V a, V b) { return Add(a, b); }

    static HWY_INLINE V merge(V a, V b) {
        if constexpr (kAlgorithm == Algorithm::kMaxLog) return Min(a, b);
        return Sub(Min(a, b), correction(Abs(Sub(a, b))));
    }

    HWY_INLINE V compare(V zero, V one) { return Sub(one, zero); }

    HWY_INLINE V rescaler(const States<T>& states) {
        V best = states.at[0];
        for (unsigned i = 1; i < kVectors<T>; ++i) best = Min(best, states.at[i]);
        return Neg(MinOfLanes(Tag<T>(), best));
    }

    template <unsigned kLabel>
    static HWY_INLINE V branches(const BranchShuffles& shuffles, const T* step) {
        return branches_from_pairs<FloatCosts, kLabel>(shuffles.of_floats, step);
    }

    bool weigh(const Frame& frame, const Weights<T>& weights) {
        store_costs(frame.llr, coded_length(frame.n), kLargestLlr, weights.segment_after(0));
        if (frame.prior) store_costs(frame.prior, frame.n, kInfinity, weights.priors_at(1));
        weights.pad(kNeutral, 0, kInfinity, frame.prior ? frame.n : 0);
        return true;
    }

    bool finish(const Frame& frame, const Weights<T>&, const T* differences, float* posterior) const {
        std::copy_n(differences, frame.n, posterior);
        return true;
    }

 private:
    static HWY_NOINLINE void store_costs(const float* llr, std::size_t count, float limit, T* table) {
        const Tag<T> d;
        for_each_run(count, kLanes<T>, [=](std::size_t i) PACD_INLINE_LAMBDA {
            const V values = clip(load_without_nan(llr + i), limit);
            const V cost_of_zero = Max(Neg(values), Zero(d));
            const V cost_of_one = Max(values, Zero(d));
            StoreInterleaved2(cost_of_zero, cost_of_one, d, table + 2 * i);
        });
    }

    // log(1 + exp(-gap)) to within 1e-5, from a fit to its eighth root. Between two impossible paths the gap
    // is NaN.
    static HWY_INLINE V correction(V gap) {
        constexpr float kFit[] = {2.49327582e-08f,  -1.00775600e-06f, 1.54497280e-05f,
                                  -1.06517395e-04f, 2.06060106e-04f,  1.49250894e-03f,
                                  -5.78546837e-03f, -8.60948079e-02f, 9.55218145e-01f};
        constexpr float kEndOfFit = 14;
        const Tag<T> d;
        V value = Set(d, kFit[0]);
        for (std::size_t i = 1; i < std::size(kFit); ++i) value = MulAdd(value, gap, Set(d, kFit[i]));
        for (int squarings = 0; squarings < 3; ++squarings) value = Mul(value, value);
        return IfThenElseZero(Lt(gap, Set(d, kEndOfFit)), value);
    }
};

namespace {  // So that the compiler knows which registers a call leaves alone.

// An arithmetic for code in which merges are written out many times. If they are not cheap, each is a call.
template <typename Arithmetic>
struct Compact : Arithmetic {
    using V = typename Arithmetic::V;

    static HWY_INLINE V merge(V a, V b) {
        if constexpr (Arithmetic::kIsCheap) return Arithmetic::merge(a, b);
        return merge_by_call(a, b);
    }

    static HWY_NOINLINE V merge_by_call(V a, V b) { return Arithmetic::merge(a, b); }
};

}  // namespace

// Each slot's 0 compared with its 1, from `weight_at(position)`. Here every lane is a trellis of its own.
template <typename Arithmetic, typename WeightAt, typename V>
HWY_INLINE void compare_slots(Arithmetic& arithmetic, WeightAt weight_at, V* slots) {
    const auto merge = [](V a, V b) PACD_INLINE_LAMBDA { return Compact<Arithmetic>::merge(a, b); };
    // The sums for each value of slots 0 to 2, and for each value of slots 3 to 5.
    V by_three_slots[2][8];
#pragma GCC unroll 8
    for (unsigned high = 0; high < 8; ++high) {
        unrolled<8>([&](auto low) PACD_INLINE_LAMBDA {
            const V weight = weight_at(8 * high + low);
            by_three_slots[0][low] = high ? merge(by_three_slots[0][low], weight) : weight;
            by_three_slots[1][high] = low ? merge(by_three_slots[1][high], weight) : weight;
        });
    }
    for (unsigned half = 0; half < 2; ++half) {
        const V* three = by_three_slots[half];
        const V two[] = {merge(three[0], three[4]), merge(three[1], three[5]), merge(three[2], three[6]),
                         merge(three[3], three[7])};
        slots[3 * half] = arithmetic.compare(merge(two[0], two[2]), merge(two[1], two[3]));
        slots[3 * half + 1] = arithmetic.compare(merge(two[0], two[1]), merge(two[2], two[3]));
        const V third_is_zero = merge(merge(three[0], three[1]), merge(three[2], three[3]));
        const V third_is_one = merge(merge(three[4], three[5]), merge(three[6], three[7]));
        slots[3 * half + 2] = arithmetic.compare(third_is_zero, third_is_one);
    }
}

}  // namespace pacd::k7::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
