// SPDX-License-Identifier: GPL-3.0-or-later
// One parity check in each lane. A rule's Check begins with what the first bit says, takes in the others,
// is closed, and then replies to the bits from the last to the first.
#if defined(PACD_ITERATIVE_CHECKS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_ITERATIVE_CHECKS_INL_H_
#undef PACD_ITERATIVE_CHECKS_INL_H_
#else
#define PACD_ITERATIVE_CHECKS_INL_H_
#endif

#include "iterative/arithmetic-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

// A vector that a loop carries. On x86 Highway holds all integers as 64-bit lanes, and GCC then copies the
// vector to its true type and back in every round.
template <typename Vector>
class Carried {
 public:
    explicit HWY_INLINE Carried(Vector vector) { set(vector); }
    HWY_INLINE void set(Vector vector) { lanes_ = __builtin_bit_cast(Lanes, vector); }
    HWY_INLINE Vector get() const { return __builtin_bit_cast(Vector, lanes_); }

 private:
    typedef hn::TFromV<Vector> Lanes __attribute__((vector_size(sizeof(Vector))));
    Lanes lanes_;
};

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

        HWY_INLINE void begin(Vector incoming, Vector*) {
            least_.set(hn::Min(size_of(incoming), sizes(kMessageLimit)));
            parity_ = incoming;
        }

        HWY_INLINE void take(Vector incoming, Vector*) {
            const Sizes size = size_of(incoming);
            const Sizes larger = hn::Max(least_.get(), size);
            least_.set(hn::Min(least_.get(), size));
            second_.set(hn::Min(second_.get(), larger));
            parity_ = hn::Xor(parity_, incoming);
        }

        // The bit with the least magnitude gets the second least, and every other bit the least.
        HWY_INLINE void close(const MinSum& rule) {
            const Sizes least = least_.get();
            const Sizes second = second_.get();
            // The least counts for less when the second is near it, as in sum-product.
            const Sizes near = hn::SaturatedSub(hn::AverageRound(least, second), rule.offset_);
            Sizes usual = hn::SaturatedSub(hn::Min(least, near), rule.offset_);
            Sizes to_least = hn::SaturatedSub(second, rule.offset_);
            if (HWY_UNLIKELY(rule.has_scale_)) {
                usual = rule.scaled(usual);
                to_least = rule.scaled(to_least);
            }
            total_ = hn::Add(least, to_least);
            most_taken_ = hn::Sub(total_, usual);
        }

        // A minimum and a difference choose between the two, which is quicker than a comparison and a blend.
        HWY_INLINE Vector reply(Vector incoming, const Vector*) const {
            const Sizes size = hn::Sub(total_, hn::Min(size_of(incoming), most_taken_));
            return signed_by(hn::BitCast(Tag(), size), hn::Xor(parity_, incoming));
        }

     private:
        Carried<Sizes> least_{sizes(kMessageLimit)};
        Carried<Sizes> second_{sizes(kMessageLimit)};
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

        HWY_INLINE void begin(Vector incoming, Vector* before) {
            *before = A::constant(kMessageLimit);
            gathered_ = hn::Min(*before, hn::Abs(incoming));
            parity_ = incoming;
        }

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

// Updates kWidth vectors of checks side by side. For vector i, `take_out(edge, i)` gives the beliefs less
// their old messages, and `put_in(edge, i, reply)` adds the new ones, which `reply(incoming)` makes of those.
// `notes` has a vector for each i of each edge, if the rule keeps any.
//
// The first kUnrolled edges are given as constants. The degree is at least that, and at least 1.
template <int kWidth, int kUnrolled, typename Rule, typename TakeOut, typename PutIn>
HWY_INLINE void update_checks(const Rule& rule, std::ptrdiff_t degree, typename Rule::Vector* notes,
                              TakeOut take_out, PutIn put_in) {
    using Vector = typename Rule::Vector;
    typename Rule::Check checks[kWidth];
    const auto note = [=](std::ptrdiff_t edge, unsigned i) {
        return Rule::kKeepsNotes ? notes + edge * kWidth + i : nullptr;
    };
    const auto take = [&](auto edge, bool is_first) PACD_INLINE_LAMBDA {
        unrolled<kWidth>([&](auto i) PACD_INLINE_LAMBDA {
            if (is_first) return checks[i].begin(take_out(edge, i), note(edge, i));
            checks[i].take(take_out(edge, i), note(edge, i));
        });
    };
    const auto reply = [&](auto edge) PACD_INLINE_LAMBDA {
        unrolled<kWidth>([&](auto i) PACD_INLINE_LAMBDA {
            put_in(edge, i, [&](Vector incoming) PACD_INLINE_LAMBDA {
                return checks[i].reply(incoming, note(edge, i));
            });
        });
    };

    if constexpr (kUnrolled == 0) {
        take(std::ptrdiff_t{0}, true);
    } else {
        unrolled<kUnrolled>([&](auto edge) PACD_INLINE_LAMBDA { take(edge, edge == 0); });
    }
    for (std::ptrdiff_t edge = std::max(kUnrolled, 1); edge < degree; ++edge) take(edge, false);
    unrolled<kWidth>([&](auto i) PACD_INLINE_LAMBDA { checks[i].close(rule); });
    for (std::ptrdiff_t edge = degree; edge-- > kUnrolled;) reply(edge);
    if constexpr (kUnrolled > 0) {
        unrolled<kUnrolled>([&](auto step) PACD_INLINE_LAMBDA {
            reply(std::integral_constant<unsigned, kUnrolled - 1 - step()>());
        });
    }
}

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
