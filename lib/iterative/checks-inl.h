// SPDX-License-Identifier: GPL-3.0-or-later
// One parity check in each lane. A rule's Check takes in what each bit says, is closed, and then replies to
// the bits from the last to the first.
#if defined(PACD_ITERATIVE_CHECKS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_ITERATIVE_CHECKS_INL_H_
#undef PACD_ITERATIVE_CHECKS_INL_H_
#else
#define PACD_ITERATIVE_CHECKS_INL_H_
#endif

#include "iterative/arithmetic-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

// A check's messages come from its two least magnitudes.
template <typename Integer>
class MinSum {
 public:
    using T = Integer;
    using A = Arithmetic<T>;
    using Vector = typename A::Vector;
    static constexpr bool kKeepsNotes = false;

    explicit MinSum(const Settings& settings)
        : offset_(sizes(settings.offset ? kOffset : 0)),
          has_scale_(settings.scale < 1),
          scale_(A::fraction(settings.scale)) {}

    // The offset is then worth an LLR of about 0.45. Without one, 16 bits can take the input exactly.
    static Fit fit(const Settings& settings) {
        // A smaller offset would take a demodulator's largest LLRs past a byte, where they count as certain.
        constexpr float kLargestOffsetLlr = 0.8f;
        const float least_gain = settings.true_scale ? kOffset / kLargestOffsetLlr : 0;
        // A byte then holds LLRs up to 16.
        constexpr float kMostGain = sizeof(T) == 1 ? 8 : INFINITY;
        if (settings.offset) return {Scaling::kByRate, 3.4f * kOffset, least_gain, kMostGain};
        if (sizeof(T) == 1) return {Scaling::kByRate, 9, 0, kMostGain};
        return {Scaling::kPowerOfTwo, 16};
    }

    class Check {
        using Sizes = hn::Vec<hn::RebindToUnsigned<typename A::Tag>>;

     public:
        HWY_INLINE Check() {}

        HWY_INLINE void take(Vector incoming, Vector*) {
            const Sizes size = size_of(incoming);
            const Sizes larger = hn::Max(least_, size);
            least_ = hn::Min(least_, size);
            second_ = hn::Min(second_, larger);
            parity_ = hn::Xor(parity_, incoming);
        }

        // The bit with the least magnitude gets the second least, and every other bit the least.
        HWY_INLINE void close(const MinSum& rule) {
            // GCC would carry these through the loop twice, as two types, and then run out of registers.
            keep_in_register(least_);
            keep_in_register(second_);
            keep_in_register(parity_);
            // The least counts for less when the second is near it, as in sum-product.
            const Sizes near = hn::SaturatedSub(hn::AverageRound(least_, second_), rule.offset_);
            Sizes usual = hn::SaturatedSub(hn::Min(least_, near), rule.offset_);
            Sizes to_least = hn::SaturatedSub(second_, rule.offset_);
            if (HWY_UNLIKELY(rule.has_scale_)) {
                usual = rule.scaled(usual);
                to_least = rule.scaled(to_least);
            }
            total_ = hn::Add(least_, to_least);
            most_taken_ = hn::Sub(total_, usual);
        }

        // A minimum and a difference choose between the two, which is quicker than a comparison and a blend.
        HWY_INLINE Vector reply(Vector incoming, const Vector*) const {
            const Sizes size = hn::Sub(total_, hn::Min(size_of(incoming), most_taken_));
            return signed_by(hn::BitCast(Tag(), size), hn::Xor(parity_, incoming));
        }

     private:
        Sizes least_ = sizes(kMessageLimit);
        Sizes second_ = sizes(kMessageLimit);
        Vector parity_ = A::constant(0);
        Sizes total_;
        Sizes most_taken_;
    };

 private:
    using Tag = typename A::Tag;
    using SizeTag = hn::RebindToUnsigned<Tag>;  // As which the magnitude of the lowest value is right.
    using Sizes = hn::Vec<SizeTag>;
    static constexpr int kMessageLimit = sizeof(T) == 1 ? 79 : 1023;
    static constexpr int kOffset = sizeof(T) == 1 ? 2 : 8;

    static HWY_INLINE Sizes sizes(int value) { return hn::Set(SizeTag(), value); }
    static HWY_INLINE Sizes size_of(Vector values) { return hn::BitCast(SizeTag(), hn::Abs(values)); }

    // `values`, negated where `signs` is negative.
    static HWY_INLINE Vector signed_by(Vector values, Vector signs) {
#if HWY_TARGET == HWY_AVX2  // Which has no masked negation.
        if constexpr (sizeof(T) == 1)
            return Vector{_mm256_sign_epi8(values.raw, hn::Or(signs, A::constant(1)).raw)};
#endif
        return hn::IfThenElse(hn::Lt(signs, A::constant(0)), hn::Neg(values), values);
    }

    HWY_INLINE Sizes scaled(Sizes values) const {
        return hn::BitCast(SizeTag(), A::scaled(hn::BitCast(Tag(), values), scale_));
    }

    Sizes offset_;
    bool has_scale_;
    typename A::Fraction scale_;
};

// A bit's message combines the bits before it, noted on the way up, with those after it, on the way down.
class SumProduct {
 public:
    using T = float;
    using A = Arithmetic<T>;
    using Vector = A::Vector;
    static constexpr bool kKeepsNotes = true;

    explicit SumProduct(const Settings& settings) : scale_(settings.scale) {}

    static Fit fit(const Settings&) { return {Scaling::kOnlyDown, 16}; }

    class Check {
     public:
        HWY_INLINE Check() {}

        HWY_INLINE void take(Vector incoming, Vector* before) {
            *before = gathered_;
            gathered_ = box_plus(gathered_, hn::Abs(incoming));
            parity_ = hn::Xor(parity_, incoming);
        }

        HWY_INLINE void close(const SumProduct& rule) {
            gathered_ = A::constant(kMessageLimit);
            scale_ = rule.scale_;
        }

        HWY_INLINE Vector reply(Vector incoming, const Vector* before) {
            const Vector size = A::scaled(box_plus(*before, gathered_), scale_);
            gathered_ = box_plus(gathered_, hn::Abs(incoming));
            return hn::CopySignToAbs(size, hn::Xor(parity_, incoming));
        }

     private:
        Vector gathered_ = A::constant(kMessageLimit);
        Vector parity_ = A::constant(0);
        float scale_;
    };

 private:
    static constexpr float kMessageLimit = 1023;

    static HWY_INLINE Vector box_plus(Vector first, Vector second) {
        const Vector loss =
            hn::Sub(A::correction(hn::AbsDiff(first, second)), A::correction(hn::Add(first, second)));
        return hn::Max(A::constant(0), hn::Sub(hn::Min(first, second), loss));
    }

    float scale_;
};

// The memory of some checks that are updated side by side. Each array has a vector for each of them, edge
// after edge.
template <typename Vector>
struct CheckMemory {
    Vector* messages;
    Vector* incoming;  // May be `messages`.
    Vector* notes;     // If the rule keeps any.
};

// Takes the old messages of kWidth vectors of checks out of their beliefs, and puts new ones in.
// `load(edge, i)` gives the beliefs of vector i, and `store(edge, i, beliefs)` takes them back.
template <int kWidth, typename Rule, typename Degree, typename Load, typename Store>
HWY_INLINE void update_checks(const Rule& rule, Degree degree, CheckMemory<typename Rule::Vector> memory,
                              Load load, Store store) {
    using A = typename Rule::A;
    typename Rule::Check checks[kWidth];
    const auto take = [&](std::ptrdiff_t edge) PACD_INLINE_LAMBDA {
        unrolled<kWidth>([&](auto i) PACD_INLINE_LAMBDA {
            const std::ptrdiff_t at = edge * kWidth + i;
            const auto incoming = A::subtract(load(edge, i), memory.messages[at]);
            memory.incoming[at] = incoming;
            checks[i].take(incoming, Rule::kKeepsNotes ? memory.notes + at : nullptr);
        });
    };
    const auto reply = [&](std::ptrdiff_t edge) PACD_INLINE_LAMBDA {
        unrolled<kWidth>([&](auto i) PACD_INLINE_LAMBDA {
            const std::ptrdiff_t at = edge * kWidth + i;
            const auto incoming = memory.incoming[at];
            const auto message = checks[i].reply(incoming, Rule::kKeepsNotes ? memory.notes + at : nullptr);
            const auto belief = A::add(incoming, message);
            // What a saturated belief did not take must not be taken out of it later.
            memory.messages[at] = A::kFloat ? message : hn::Sub(belief, incoming);
            store(edge, i, belief);
        });
    };
    const auto close = [&]() PACD_INLINE_LAMBDA {
        unrolled<kWidth>([&](auto i) PACD_INLINE_LAMBDA { checks[i].close(rule); });
    };
    if constexpr (std::is_integral_v<Degree>) {
        for (std::ptrdiff_t edge = 0; edge < degree; ++edge) take(edge);
        close();
        for (std::ptrdiff_t edge = degree; edge-- > 0;) reply(edge);
    } else {
        unrolled<Degree::value>(take);
        close();
        unrolled<Degree::value>([&](auto step) PACD_INLINE_LAMBDA { reply(degree - 1 - step); });
    }
}

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
