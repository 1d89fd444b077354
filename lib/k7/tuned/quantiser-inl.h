// SPDX-License-Identifier: GPL-3.0-or-later
// From floats to 16-bit costs and back, with a scale fitted to each frame.
//
// No channel value is clipped: the largest becomes kLevels. In (133, 171), flipping one data bit flips ten
// coded bits. So a prior above ten times that is as good as certain, and clipping it there changes no other
// bit's posterior. A code in which it flips more has fewer levels. A frame whose values span too wide a range
// for this is refused, and decoded in floating point.
#include "k7/tuned/lanes-inl.h"
#include "k7/tuned/weights.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::k7::HWY_NAMESPACE {

// Magnitudes sort as their bits do, with infinity and then NaN on top.
HWY_INLINE Vector<std::int32_t> magnitude_bits(Vector<float> values) {
    return BitCast(Tag<std::int32_t>(), Abs(values));
}

inline HWY_NOINLINE float largest_magnitude(const Frame& frame) {
    const Tag<float> d;
    const Tag<std::int32_t> ints;
    auto largest = Zero(ints);
    constexpr std::size_t kValuesInARound = 32;
    static_assert(kValuesInARound <= 2 * kShortestTunedFrame);
    for_each_run(coded_length(frame.n), kValuesInARound, [&](std::size_t start) PACD_INLINE_LAMBDA {
        unrolled<kValuesInARound / kLanes<float> / 2>([&](auto pair) PACD_INLINE_LAMBDA {
            const float* const values = frame.llr + start + 2 * pair * kLanes<float>;
            const auto first = magnitude_bits(LoadU(d, values));
            const auto second = magnitude_bits(LoadU(d, values + kLanes<float>));
            largest = Max(largest, Max(first, second));
        });
    });
    return GetLane(BitCast(d, MaxOfLanes(ints, largest)));
}

HWY_INLINE Vector<float> load_without_nan(const float* values) {
    const auto loaded = LoadU(Tag<float>(), values);
    return IfThenElseZero(Eq(loaded, loaded), loaded);
}

HWY_INLINE Vector<std::int32_t> load_widened(const std::int16_t* values) {
    return PromoteTo(Tag<std::int32_t>(), LoadU(hn::Rebind<std::int16_t, Tag<std::int32_t>>(), values));
}

HWY_INLINE Vector<float> clip(Vector<float> values, float limit) {
    return Clamp(values, Set(Tag<float>(), -limit), Set(Tag<float>(), limit));
}

// Costs are symmetric: a soft value v costs -v / 2 for a 0 and v / 2 for a 1.
class Quantiser {
 public:
    // Calls `store(i, halves)` for the LLRs from i on, with each step's two as (first + second) / 2 and
    // (first - second) / 2, which are its four branch costs but for sign. Each is the low 16 bits of its
    // lane. Returns false if it refuses the frame.
    template <typename Store>
    HWY_INLINE bool quantise_channel(const Frame frame, Store store) {
        if (frame.n < kShortestFrame) return false;
        const float largest = largest_magnitude(frame);
        const bool is_scalable = largest > kLevels / kLargestLlr && largest <= kLargestLlr;
        if (!is_scalable) return false;
        unit_ = largest / levels_of(*frame.code);

        const Tag<float> d;
        const auto to_halves = Set(d, 0.5f / unit_);
        const auto signs = OddEven(Set(d, -1), Set(d, 1));
        const Tag<std::int32_t> ints;
        // With this added, the bits of a magnitude above zero and below a limit are the lowest integers.
        const auto wrap = Set(ints, std::numeric_limits<std::int32_t>::max());
        const auto faint_limit = Add(magnitude_bits(Set(d, kFaintLevel * unit_)), wrap);
        auto most_faint = Zero(ints);
        for_each_run(coded_length(frame.n), kStretch, [&](std::size_t start) PACD_INLINE_LAMBDA {
            auto faint = Zero(ints);
            unrolled<kStretch / kLanes<float>>([&](auto vector) PACD_INLINE_LAMBDA {
                const std::size_t i = start + vector * kLanes<float>;
                const auto values = LoadU(d, frame.llr + i);
                faint = Sub(faint, VecFromMask(ints, Lt(Add(magnitude_bits(values), wrap), faint_limit)));
                const auto sums_and_differences = MulAdd(values, signs, Shuffle2301(values));
                store(i, rounded(sums_and_differences, to_halves));
            });
            most_faint = Max(most_faint, SumOfLanes(ints, faint));
        });
        return GetLane(most_faint) <= int{kStretch / 4};
    }

    // Calls `store(t, halves)` for the priors from t on. Returns how many it stored, and the rest are zero.
    template <typename Store>
    HWY_INLINE std::size_t quantise_priors(const Frame frame, Store store) {
        priors_end_ = frame.prior ? end_of_priors(frame) : 0;
        const auto to_halves = Set(Tag<float>(), 0.5f / unit_);
        const float certain = 2 * kCertainHalf * unit_;
        for_each_vector(0, priors_end_, [=](std::size_t t) PACD_INLINE_LAMBDA {
            store(t, rounded(clip(load_without_nan(frame.prior + t), certain), to_halves));
        });
        return priors_end_;
    }

    // Posteriors in the input's units, from the quantised `extrinsics_at(t)` and each prior as it came.
    template <typename ExtrinsicsAt>
    HWY_INLINE void restore(const Frame frame, float* posterior, ExtrinsicsAt extrinsics_at) const {
        const Tag<float> d;
        const auto unit = Set(d, unit_);
        for_each_vector(0, priors_end_, [=](std::size_t t) PACD_INLINE_LAMBDA {
            const auto prior = load_without_nan(frame.prior + t);
            StoreU(MulAdd(ConvertTo(d, extrinsics_at(t)), unit, prior), d, posterior + t);
        });
        for_each_vector(priors_end_, frame.n, [=](std::size_t t) PACD_INLINE_LAMBDA {
            StoreU(Mul(ConvertTo(d, extrinsics_at(t)), unit), d, posterior + t);
        });
    }

    // What a cost of 1 is worth as an LLR, once the channel is quantised.
    float unit() const { return unit_; }

    // Forward and backward costs each stay within twelve coded bits of state 0's, and a boundary has six
    // priors.
    static constexpr int kLevels = 600;
    static constexpr int kMostFlipCost = kStandardCode.impulse_weight * (kLevels + 1);
    static constexpr int kCertainHalf = kMostFlipCost / 2 + 1;
    static_assert(2 * 12 * (kLevels + 1) + kSlots * kCertainHalf < 1 << 15, "sums must not wrap around");

    // Below this, floating point costs little more.
    static constexpr std::size_t kShortestFrame = 64;

 private:
    // A frame is refused if, in any stretch, over a quarter of the values are faint but not zero.
    static constexpr std::size_t kStretch = 64;
    static constexpr float kFaintLevel = 8;

    static constexpr std::size_t kRound = 4 * kLanes<float>;  // So many values go in a round of a loop.
    static_assert(kRound <= kShortestFrame);

    // Calls `body(t)` for vectors that cover a range. That is empty, or at least a round long.
    template <typename Body>
    static HWY_INLINE void for_each_vector(std::size_t begin, std::size_t end, Body body) {
        for_each_run(end - begin, kRound, [=](std::size_t first) PACD_INLINE_LAMBDA {
            unrolled<kRound / kLanes<float>>(
                [=](auto i) PACD_INLINE_LAMBDA { body(begin + first + i * kLanes<float>); });
        });
    }

    // Often only a header has priors. Returns a place from which on all are zero, a round or more from the
    // start.
    static HWY_NOINLINE std::size_t end_of_priors(const Frame& frame) {
        const Tag<float> d;
        const Tag<std::int32_t> ints;
        std::size_t end = frame.n;
        for (; end >= 2 * kRound; end -= kRound) {
            const float* const last = frame.prior + end - kRound;
            auto any = LoadU(d, last);
            for (std::size_t i = kLanes<float>; i < kRound; i += kLanes<float>)
                any = Or(any, LoadU(d, last + i));
            if (!AllTrue(ints, Eq(magnitude_bits(any), Zero(ints)))) break;
        }
        return end;
    }

    // So few that flipping one data bit never costs the channel as much as defying a certain prior.
    static HWY_INLINE int levels_of(const Code& code) {
        if (code.impulse_weight <= kStandardCode.impulse_weight) return kLevels;
        return kMostFlipCost / code.impulse_weight - 1;
    }

    // The bits of 1.5 * 2^23 + v end with v, rounded. That is quicker than a conversion that checks its
    // range.
    static HWY_INLINE Vector<std::int32_t> rounded(Vector<float> values, Vector<float> factor) {
        return BitCast(Tag<std::int32_t>(), MulAdd(values, factor, Set(Tag<float>(), 0x1.8p23f)));
    }

    float unit_ = 0;
    std::size_t priors_end_ = 0;
};

}  // namespace pacd::k7::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
