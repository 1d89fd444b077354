// SPDX-License-Identifier: GPL-3.0-or-later
// The two ways to weigh a turbo code's paths. An object holds the metrics of one step's branches.
//
//     either(a, b)          one path or the other
//     join(a, b)            one stretch of path, and then another
//     along(label, a)       a stretch, and then a branch with that label
#if defined(PACD_ITERATIVE_TURBO_METRICS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_ITERATIVE_TURBO_METRICS_INL_H_
#undef PACD_ITERATIVE_TURBO_METRICS_INL_H_
#else
#define PACD_ITERATIVE_TURBO_METRICS_INL_H_
#endif

#include "iterative/arithmetic-inl.h"
#include "iterative/turbo_trellis.h"
#include "iterative/windows.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

// The metrics are brought back to zero after so many steps.
constexpr unsigned kResetPeriod = 8;

// Log probabilities: in 16 bits for max-log, and else in floats.
template <Algorithm kAlgorithm>
class LogMetrics {
 public:
    using T = std::conditional_t<kAlgorithm == Algorithm::kMaxLog, std::int16_t, float>;
    using A = Arithmetic<T>;
    using Vector = typename A::Vector;
    using Input = Vector;
    using Parity = Vector;
    static constexpr bool kSova = kAlgorithm == Algorithm::kSova;
    static constexpr bool kResetsToBest = kSova;  // It may have cut state 0 off.

    // Sums that saturate run at half speed, so these limits keep them within 16 bits. One step moves a metric
    // by at most kStep, and after kMaxMemory steps every state has been reached from every other.
    static constexpr T kInputLimit = 767;
    static constexpr T kParityLimit = 255;
    static constexpr T kStep = kInputLimit + kParityLimit;
    static constexpr T kMessageLimit = 511;
    static constexpr T kCertain = 0;
    static constexpr T kImpossible = -T{kMaxMemory + 1} * kStep;
    static_assert(2 * (-kImpossible + (kMaxMemory + kResetPeriod - 2) * kStep) + kStep <= 32767);
    // The quartile is small, since a path sums many values.
    static constexpr Fit kFit{A::kFloat ? Scaling::kOnlyDown : Scaling::kPowerOfTwo, 8};

    // `input` and `parity` must be within their limits.
    HWY_INLINE LogMetrics(Vector input, Vector parity)
        : by_label_{hn::Add(input, parity), input, parity, A::constant(0)} {}

    static HWY_INLINE Vector either(Vector first, Vector second) {
        if constexpr (kAlgorithm == Algorithm::kExact) {
            return hn::Add(hn::Max(first, second), A::correction(hn::AbsDiff(first, second)));
        } else {
            return hn::Max(first, second);
        }
    }

    static HWY_INLINE Vector join(Vector first, Vector second) { return hn::Add(first, second); }

    HWY_INLINE Vector along(unsigned label, Vector metric) const { return hn::Add(metric, by_label_[label]); }

    // `paths` has the metric of all the paths with each label, less this step's own share.
    HWY_INLINE Vector input_extrinsic(const Vector* paths) const {
        const Vector parity = by_label_[2];
        const Vector zero = either(hn::Add(paths[0], parity), paths[1]);
        const Vector one = either(hn::Add(paths[2], parity), paths[3]);
        return A::subtract(zero, one);
    }

    HWY_INLINE Vector parity_extrinsic(const Vector* paths) const {
        const Vector input = by_label_[1];
        const Vector zero = either(hn::Add(paths[0], input), paths[2]);
        const Vector one = either(hn::Add(paths[1], input), paths[3]);
        return A::subtract(zero, one);
    }

 private:
    const Vector by_label_[kLabels];
};

// Max-log on costs in a byte, for the windows of one word. A bit that agrees with its LLR costs nothing, so
// the best path's cost grows slowly, and only hopeless ones saturate.
class ByteCosts {
 public:
    using T = std::uint8_t;
    using Tag = hn::CappedTag<T, Windows::kCount>;
    using Vector = hn::Vec<Tag>;
    using A = Arithmetic<std::int8_t, hn::RebindToSigned<Tag>>;  // That of the LLRs.
    using Input = A::Vector;
    static constexpr bool kSova = false;
    static constexpr bool kResetsToBest = true;

    static constexpr std::int8_t kParityLimit = 63;
    // A state's metric is this plus its cost. Two then wrap round to the sum of their costs, with no need of
    // saturation, for which Intel's processors have fewer ports.
    static constexpr T kCertain = 128;
    static constexpr T kImpossible = 255;
    static constexpr Fit kFit{Scaling::kByRate, 8};  // A unit is then worth an LLR of about 1/6.

    // The costs of a parity bit at 0 and at 1. They stay the same in every iteration.
    using Parity = std::array<Vector, 2>;
    static HWY_INLINE Parity parity_costs(Input llr) {
        const Input limited = A::clip(llr, kParityLimit);
        return {with_zero(cost_of_one(limited), limited), cost_of_one(limited)};
    }

    HWY_INLINE ByteCosts(Input input, Parity parity) : of_parity_(parity) {
        by_label_[3] = hn::Add(cost_of_one(input), parity[1]);
        by_label_[2] = hn::Add(cost_of_one(input), parity[0]);
        by_label_[1] = with_zero(by_label_[3], input);
        by_label_[0] = with_zero(by_label_[2], input);
    }

    static HWY_INLINE Vector either(Vector first, Vector second) { return hn::Min(first, second); }
    static HWY_INLINE Vector join(Vector first, Vector second) { return hn::Add(first, second); }
    HWY_INLINE Vector along(unsigned label, Vector cost) const {
        return hn::SaturatedAdd(cost, by_label_[label]);
    }

    HWY_INLINE Input input_extrinsic(const Vector* paths) const {
        const Vector zero = either(with_parity(paths[0], 0), with_parity(paths[1], 1));
        const Vector one = either(with_parity(paths[2], 0), with_parity(paths[3], 1));
        return A::subtract(less_128(one), less_128(zero));
    }

 private:
    HWY_INLINE Vector with_parity(Vector cost, int bit) const {
        return hn::SaturatedAdd(cost, of_parity_[bit]);
    }
    static HWY_INLINE Vector cost_of_one(Input llr) {
        return hn::BitCast(Tag(), hn::Max(llr, A::constant(0)));
    }
    // From the cost with a bit at 1 to that with it at 0.
    static HWY_INLINE Vector with_zero(Vector cost, Input llr) {
        return hn::Sub(cost, hn::BitCast(Tag(), llr));
    }
    static HWY_INLINE Input less_128(Vector cost) {
        return hn::BitCast(A::Tag(), hn::Xor(cost, hn::Set(Tag(), 128)));
    }

    Parity of_parity_;
    Vector by_label_[kLabels];
};

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
