// SPDX-License-Identifier: GPL-3.0-or-later
// The number formats of the iterative decoders: integers that saturate, and floats.
#if defined(PACD_ITERATIVE_ARITHMETIC_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_ITERATIVE_ARITHMETIC_INL_H_
#undef PACD_ITERATIVE_ARITHMETIC_INL_H_
#else
#define PACD_ITERATIVE_ARITHMETIC_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <type_traits>

#include "iterative/input.h"
#include "simd/columns-inl.h"
#include "simd/scratch.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using namespace simd::HWY_NAMESPACE;

template <typename T, typename TagOfT = hn::ScalableTag<T>>
struct Arithmetic {
    using Tag = TagOfT;
    using Vector = hn::Vec<Tag>;
    // Integers of the same width, of which mostly the sign bit matters.
    using SignTag = hn::RebindToSigned<Tag>;
    using Signs = hn::Vec<SignTag>;

    static constexpr bool kFloat = std::is_same_v<T, float>;
    static constexpr std::size_t kLanes = hn::MaxLanes(Tag());

    static HWY_INLINE Vector constant(T value) { return hn::Set(Tag(), value); }
    static HWY_INLINE Signs signs(Vector values) { return hn::BitCast(SignTag(), values); }

    static HWY_INLINE Vector add(Vector first, Vector second) {
        if constexpr (kFloat) {
            return hn::Add(first, second);
        } else {
            return hn::SaturatedAdd(first, second);
        }
    }

    static HWY_INLINE Vector subtract(Vector first, Vector second) {
        if constexpr (kFloat) {
            return hn::Sub(first, second);
        } else {
            return hn::SaturatedSub(first, second);
        }
    }

    static HWY_INLINE Vector clip(Vector values, T limit) {
        return hn::Min(hn::Max(values, constant(-limit)), constant(limit));
    }

    // A number from 0 to 1, as `scaled` takes it. It is a shade low, so that halves round towards zero.
    using Fraction = std::conditional_t<kFloat, float, std::int16_t>;
    static Fraction fraction(float value) {
        if constexpr (kFloat) return value;
        return static_cast<Fraction>(std::max(0.0f, value * 32768 - 1));
    }

    static HWY_INLINE Vector scaled(Vector values, Fraction factor) {
        if constexpr (kFloat) {
            return hn::Mul(values, constant(factor));
        } else if constexpr (sizeof(T) == 2) {
            return hn::MulFixedPoint15(values, constant(factor));
        } else if constexpr (kLanes == 1) {
            return constant((hn::GetLane(values) * factor + 16384) >> 15);
        } else {  // Bytes have no multiplication, so the even and the odd ones take turns in 16 bits.
            const hn::Repartition<std::int16_t, Tag> pairs;
            const auto times = hn::Set(pairs, factor);
#if HWY_TARGET == HWY_AVX2  // Shuffles have a port to spare, where shifts share theirs with the recursions.
            const auto signs = hn::VecFromMask(Tag(), hn::Lt(values, constant(0)));
            const auto lower = hn::BitCast(pairs, hn::InterleaveLower(Tag(), values, signs));
            const auto upper = hn::BitCast(pairs, hn::InterleaveUpper(Tag(), values, signs));
            return Vector{_mm256_packs_epi16(hn::MulFixedPoint15(lower, times).raw,
                                             hn::MulFixedPoint15(upper, times).raw)};
#endif
            const auto both = hn::BitCast(pairs, values);
            const auto even = hn::MulFixedPoint15(hn::ShiftRight<8>(hn::ShiftLeft<8>(both)), times);
            const auto odd = hn::MulFixedPoint15(hn::ShiftRight<8>(both), times);
            return hn::BitCast(Tag(), hn::Or(hn::And(even, hn::Set(pairs, 255)), hn::ShiftLeft<8>(odd)));
        }
    }

    // Negative where a value is zero, and so decides nothing.
    static HWY_INLINE Signs undecided(Vector values) {
        return signs(hn::VecFromMask(Tag(), hn::Eq(values, constant(0))));
    }

    // log(1 + exp(-gap)) for gap >= 0, to within 0.0008: a minimax polynomial that reaches zero at 8.
    static HWY_INLINE Vector correction(Vector gap) {
        const Vector near = hn::Max(constant(0), hn::NegMulAdd(gap, constant(0.125f), constant(1)));
        const Vector square = hn::Mul(near, near);
        const Vector high = hn::MulAdd(near, constant(-1.93443388f), constant(5.86013755f));
        const Vector low = hn::MulAdd(near, constant(-4.61054565f), constant(1.37873382f));
        return hn::Mul(hn::Mul(square, square), hn::MulAdd(high, square, low));
    }
};

// Zeroed memory in rows of one vector.
template <typename T>
class Rows {
    using A = Arithmetic<T>;

 public:
    explicit Rows(std::size_t count) : memory_(count * A::kLanes + 1) {
        std::memset(memory_.at(0), 0, count * A::kLanes * sizeof(T));
    }
    HWY_INLINE T* operator[](std::size_t row) const { return memory_.at(row * A::kLanes); }

 private:
    simd::Scratch<T> memory_;
};

template <typename T>
HWY_INLINE auto load(const T* rows, std::size_t row) {
    return hn::Load(hn::ScalableTag<T>(), rows + row * Arithmetic<T>::kLanes);
}

template <typename T>
HWY_INLINE void store(typename Arithmetic<T>::Vector values, T* rows, std::size_t row) {
    hn::Store(values, hn::ScalableTag<T>(), rows + row * Arithmetic<T>::kLanes);
}

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
