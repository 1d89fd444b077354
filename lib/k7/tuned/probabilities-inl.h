// SPDX-License-Identifier: GPL-3.0-or-later
// The arithmetic of exact BCJR. Include it after arithmetic-inl.h, which says what each member does.
HWY_BEFORE_NAMESPACE();
namespace pacd::k7::HWY_NAMESPACE {

// Exact BCJR on probabilities, which needs no logarithm inside the passes. Doubles hold posteriors up to
// about 650. What underflows is below 2^-1022, so `finish` can tell afterwards whether it could have
// mattered.
class Probabilities {
 public:
    using T = double;
    using V = Vector<T>;
    static constexpr T kNeutral = 1;
    static constexpr unsigned kSegmentsPerRescale = 4;
    static constexpr bool kIsCheap = true;

#if HWY_ARCH_X86  // Its denormals are slow.
    Probabilities() { _mm_setcsr(saved_mode_ | _MM_FLUSH_ZERO_ON); }
    Probabilities(const Probabilities&) = delete;
    ~Probabilities() { _mm_setcsr(saved_mode_); }
#endif

    static HWY_INLINE V extend(V a, V b) { return Mul(a, b); }
    static HWY_INLINE V merge(V a, V b) { return Add(a, b); }

    HWY_INLINE V compare(V zero, V one) {
        smallest_total_ = Min(smallest_total_, Add(zero, one));
        return Div(zero, one);
    }

    HWY_INLINE V rescaler(const States<T>& states) {
        V sums[] = {states.at[0], states.at[1]};
        for (unsigned i = 2; i < kVectors<T>; ++i) sums[i % 2] = Add(sums[i % 2], states.at[i]);
        const double sum = GetLane(SumOfLanes(Tag<T>(), Add(sums[0], sums[1])));
        smallest_sum_ = std::min(smallest_sum_, sum);
        return Set(Tag<T>(), 1 / sum);
    }

    template <unsigned kLabel>
    static HWY_INLINE V branches(const BranchShuffles& shuffles, const T* step) {
        return branches_from_pairs<Probabilities, kLabel>(shuffles.of_doubles, step);
    }

    bool weigh(const Frame& frame, const Weights<T>& weights) {
        const float largest = largest_magnitude(frame);
        if (!(largest < kRange)) return false;
        // A path that defies such a prior has a twin e^20 times as likely.
        certain_prior_ = frame.code->impulse_weight * largest + 20;
        store_probabilities(frame.llr, coded_length(frame.n), weights.segment_after(0));
        if (frame.prior) store_probabilities(frame.prior, frame.n, weights.priors_at(1));
        weights.pad(kNeutral, 1, 0, frame.prior ? frame.n : 0);
        return true;
    }

    bool finish(const Frame frame, const Weights<T>&, const T* ratios, float* posterior) const {
        const Tag<float> d;
        auto largest = Zero(d);
        for_each_run(frame.n, kLanes<float>, [&, limit = certain_prior_](std::size_t t) PACD_INLINE_LAMBDA {
            const auto prior = frame.prior ? load_without_nan(frame.prior + t) : Zero(d);
            const auto llr = logarithms(ratios + t);
            largest = Max(largest, IfThenZeroElse(IsInf(prior), Abs(llr)));
            const auto clipped_off = Sub(prior, clip(prior, limit));
            StoreU(Add(llr, clipped_off), d, posterior + t);
        });
        const double smallest = smallest_sum_ * GetLane(MinOfLanes(Tag<T>(), smallest_total_));
        return GetLane(MaxOfLanes(d, largest)) - std::log(smallest) < kRange;
    }

 private:
    using Floats = hn::Rebind<float, Tag<T>>;
    static constexpr float kRange = 650;

    // Mantissa and exponent each fit in a float. Zero, infinity and NaN come out near +-709.
    static HWY_INLINE Vector<float> logarithms(const T* values) {
        const Tag<T> wide;
        const Tag<float> d;
        const V whole = Set(wide, 0x1p52);  // An integer put in its low bits is added to it.
        const V exponent_bias = Set(wide, 0x1p52 + 1023);
        const V sign_and_exponent_bits = Set(wide, -kInfinity);
        hn::Vec<Floats> mantissas[2];
        hn::Vec<Floats> exponents[2];
        for (unsigned half = 0; half < 2; ++half) {
            const V value = LoadU(wide, values + half * kLanes<T>);
            const V exponent = BitCast(wide, hn::ShiftRight<52>(BitCast(Tag<std::uint64_t>(), value)));
            mantissas[half] = DemoteTo(Floats(), Or(AndNot(sign_and_exponent_bits, value), Set(wide, 1)));
            exponents[half] = DemoteTo(Floats(), Sub(Or(exponent, whole), exponent_bias));
        }
        const Vector<float> of_mantissas = hn::Log(d, Combine(d, mantissas[1], mantissas[0]));
        return MulAdd(Combine(d, exponents[1], exponents[0]), Set(d, M_LN2), of_mantissas);
    }

    // Eighth roots fit in floats, of which a vector holds twice as many.
    HWY_NOINLINE void store_probabilities(const float* llr, std::size_t count, T* table) const {
        const Tag<float> d;
        const auto limit = Set(d, certain_prior_);
        const auto one = Set(d, 1);
        for_each_run(count, kLanes<float>, [=](std::size_t i) PACD_INLINE_LAMBDA {
            const auto values = load_without_nan(llr + i);
            auto unlikely = one;
            if (!AllTrue(d, Eq(values, Zero(d)))) {
                const auto log_of_root = Mul(Min(Abs(values), limit), Set(d, -0.125f));
                unlikely = IfThenZeroElse(IsInf(values), hn::Exp(d, log_of_root));
            }
            const auto negative = Lt(values, Zero(d));
            HWY_ALIGN float roots[2 * kLanes<float>];
            const auto of_zero = IfThenElse(negative, unlikely, one);
            const auto of_one = IfThenElse(negative, one, unlikely);
            StoreInterleaved2(of_zero, of_one, d, roots);
            for (unsigned j = 0; j < std::size(roots); j += kLanes<T>) {
                V power = PromoteTo(Tag<T>(), Load(Floats(), roots + j));
                for (int squarings = 0; squarings < 3; ++squarings) power = Mul(power, power);
                StoreU(power, Tag<T>(), table + 2 * i + j);
            }
        });
    }

    V smallest_total_ = Set(Tag<T>(), 1);
    double smallest_sum_ = 1;
    float certain_prior_ = 0;
#if HWY_ARCH_X86
    const unsigned saved_mode_ = _mm_getcsr();
#endif
};

}  // namespace pacd::k7::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
