// SPDX-License-Identifier: GPL-3.0-or-later
// Viterbi from both ends at once. The two halves fill each other's latencies, in the passes and in the
// traceback, and the best path goes through the best state in the middle:
//
//     boundary    0  ---- alpha ---->  middle  <---- beta ----  2 * middle
//
// Each pass has the 64 states across the lanes, as segment-inl.h shows.
#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "k7/tuned/viterbi.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// In every pass, or its include guard falls out of step.
#include "simd/columns-inl.h"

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
        const auto crossed_wins = [&](unsigned i)
                                      PACD_INLINE_LAMBDA { return Lt(crossed.at[i], straight.at[i]); };
        std::uint8_t* out = reinterpret_cast<std::uint8_t*>(&bits_);
        if constexpr (kPaired) {
            unrolled<kVectors<T> / 2>([&](auto i) PACD_INLINE_LAMBDA {
                out += StoreMaskBits(Tag<std::int8_t>(), paired_wins(straight.at + 2 * i, crossed.at + 2 * i),
                                     out);
            });
        } else if constexpr (kLanes<T> >= 8) {
            unrolled<kVectors<T>>([&](auto i)
                                      PACD_INLINE_LAMBDA { out += StoreMaskBits(d, crossed_wins(i), out); });
        } else {
            std::uint64_t gathered = 0;
            unrolled<kVectors<T>>([&](auto i) PACD_INLINE_LAMBDA {
                std::uint8_t mask[8];
                StoreMaskBits(d, crossed_wins(i), mask);
                gathered |= std::uint64_t{mask[0]} << i * kLanes<T>;
            });
            bits_ = gathered;
        }
    }

    // Which of these bits belongs to a position. The traceback follows such indices in place of positions.
    static constexpr unsigned index_of(unsigned position) {
        if (!kPaired) return position;
        const unsigned vector = position / kLanes<T>;
        const unsigned lane = position % kLanes<T>;
        const unsigned start_of_pair = vector / 2 * 2 * kLanes<T>;
        return start_of_pair + lane / kRun * 2 * kRun + vector % 2 * kRun + lane % kRun;
    }

    // The index at the other end of the branch that won.
    HWY_INLINE unsigned follow(unsigned index, unsigned slot) const {
        const bool crossed = bits_ >> index & 1;
        const unsigned other = index ^ index_of(1 << slot);
        return __builtin_expect_with_probability(crossed, true, 0.5) ? other : index;
    }

 private:
    // Before AVX-512, masks come out by the byte, so two vectors of 16-bit lanes share one extraction.
    static constexpr bool kPaired = sizeof(T) == 2 && HWY_TARGET != HWY_AVX3;
    // The two take turns in runs of so many lanes.
    static constexpr unsigned kRun = HWY_ARCH_X86 ? kPartLanes<T> : 1;

    static HWY_INLINE auto paired_wins(const Vector<T>* straight, const Vector<T>* crossed) {
        // These never saturate. But GCC would expand a plain difference into its terms, and take more steps.
        const Vector<T> margins[] = {SaturatedSub(crossed[0], straight[0]),
                                     SaturatedSub(crossed[1], straight[1])};
        // A pack keeps the signs, and they are all that the extraction reads.
#if HWY_TARGET == HWY_AVX2
        return hn::Mask<Tag<std::int8_t>>{_mm256_packs_epi16(margins[0].raw, margins[1].raw)};
#elif HWY_TARGET == HWY_SSE4
        return hn::Mask<Tag<std::int8_t>>{_mm_packs_epi16(margins[0].raw, margins[1].raw)};
#else
        const Tag<std::int8_t> bytes;
        const auto even = BitCast(bytes, BroadcastSignBit(margins[0]));
        return Lt(OddEven(BitCast(bytes, margins[1]), even), Zero(bytes));
#endif
    }

    std::uint64_t bits_;
};

// For each index of a decision, the six bits of its position, one a byte. A row is as long as a word, so that
// it is copied in one move.
constexpr std::size_t kBytesOfRow = 8;
template <typename T>
constexpr auto kBitsAt = [] {
    std::array<std::array<std::uint8_t, kBytesOfRow>, kStates> table{};
    for (unsigned position = 0; position < kStates; ++position) {
        for (unsigned slot = 0; slot < kSlots; ++slot) {
            table[Decisions<T>::index_of(position)][slot] = position >> slot & 1;
        }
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

// Fills a segment's decisions.
template <typename T>
struct Recorder {
    Decisions<T>* by_slot;

    HWY_INLINE void operator()(unsigned slot, const States<T>& straight, const States<T>& crossed) const {
        by_slot[slot].record(straight, crossed);
    }
};

// Returns the best position at boundary `middle`.
template <typename Arithmetic, typename Wiring, typename T>
HWY_NOINLINE unsigned run_passes(Arithmetic& arithmetic, Wiring wiring, const Weights<T>& weights,
                                 std::size_t middle, Decisions<T>* decisions) {
    const T* priors = weights.priors_at(0);
    const T* segments = weights.segment_after(0);
    States<T> alpha = all_states(Arithmetic::kNeutral);
    States<T> beta = alpha;
    for (std::size_t up = 0, down = 2 * middle - 1; up < middle; ++up, --down) {
        rescale(arithmetic, alpha);
        rescale(arithmetic, beta);
        add_priors<Arithmetic>(alpha, priors + kWeightsPerBoundary * up);
        add_priors<Arithmetic>(beta, priors + kWeightsPerBoundary * (down + 1));
        const Pass<T, Recorder<T>> forward{
            alpha, segments + kWeightsPerSegment * up, {decisions + kSlots * up}};
        const Pass<T, Recorder<T>> backward{
            beta, segments + kWeightsPerSegment * down, {decisions + kSlots * down}};
        advance_both<Arithmetic>(wiring, forward, backward);
    }
    rescale(arithmetic, alpha);
    rescale(arithmetic, beta);
    States<T> both = extended<Arithmetic>(alpha, beta);
    add_priors<Arithmetic>(both, weights.priors_at(middle));
    return cheapest_position(both);
}

// Writes the index of the path's position at each boundary, from the middle outwards.
template <typename T>
void trace_back(const Decisions<T>* decisions, std::size_t middle, unsigned position, std::uint8_t* path) {
    unsigned early = Decisions<T>::index_of(position);
    unsigned late = early;
    path[middle] = early;
    for (std::size_t down = middle, up = middle; down-- > 0; ++up) {
        unrolled<kSlots>([&](auto slot) PACD_INLINE_LAMBDA {
            const unsigned early_slot = kSlots - 1 - slot;
            early = decisions[down * kSlots + early_slot].follow(early, early_slot);
            late = decisions[up * kSlots + slot].follow(late, slot);
        });
        path[down] = early;
        path[up + 1] = late;
    }
}

// Writes n data bits from the path's indices at boundary 1 and after.
template <typename T>
void write_bits(const std::uint8_t* indices, std::size_t n, std::uint8_t* bits) {
    std::size_t t = 0;
    for (; t + kBytesOfRow <= n; t += kSlots) {
        std::memcpy(bits + t, kBitsAt<T>[*indices].data(), kBytesOfRow);
        ++indices;
    }
    for (unsigned i = 0; t + i < n; ++i) bits[t + i] = kBitsAt<T>[indices[i / kSlots]][i % kSlots];
}

// Returns false if the arithmetic refuses the frame.
template <typename Arithmetic, typename T = typename Arithmetic::T>
bool decode_with(const Frame& frame, std::uint8_t* bits) {
    Arithmetic arithmetic;
    const Weights<T> weights(frame.n);
    if (!arithmetic.weigh(frame, weights)) return false;
    const std::size_t middle = weights.boundaries() / 2;
    const simd::Scratch<Decisions<T>> decisions(2 * middle * kSlots);
    const simd::Scratch<std::uint8_t> path(2 * middle + 1);
    const unsigned best = with_wiring<T>(frame, [&](auto wiring) PACD_INLINE_LAMBDA {
        return run_passes(arithmetic, wiring, weights, middle, decisions.at(0));
    });
    trace_back(decisions.at(0), middle, best, path.at(0));
    write_bits<T>(path.at(1), frame.n, bits);
    return true;
}

// Writes a segment's margins as Survivors reads them.
template <typename T>
struct MarginKeeper {
    T* margins;

    HWY_INLINE void operator()(unsigned slot, const States<T>& straight, const States<T>& crossed) const {
        unrolled<kVectors<T>>([&](auto i) PACD_INLINE_LAMBDA {
            Vector<T> margin = Sub(crossed.at[i], straight.at[i]);
            if constexpr (sizeof(T) == 2) {
                const Vector<T> sign = And(margin, Set(Tag<T>(), -0x8000));
                margin = Or(Abs(margin), sign);
            }
            Store(margin, Tag<T>(), margins + slot * kStates + i * kLanes<T>);
        });
    }
};

template <typename Arithmetic, typename T>
HWY_NOINLINE void find_margins(Arithmetic& arithmetic, const Frame& frame, const Weights<T>& weights,
                               T* margins) {
    States<T> alpha = all_states(Arithmetic::kNeutral);
    for (std::size_t boundary = 0; boundary + 1 < weights.boundaries(); ++boundary) {
        rescale(arithmetic, alpha);
        add_priors<Arithmetic>(alpha, weights.priors_at(boundary));
        const MarginKeeper<T> keeper{margins + boundary * kSlots * kStates};
        advance<Arithmetic, Direction::kForward>(CalledWiring{*frame.code}, alpha,
                                                 weights.segment_after(boundary), keeper);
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
        const bool fits = arithmetic.weigh(frame, weights);
        if (fits && horizon < Quantiser::kCertainHalf * arithmetic.unit()) {
            find_margins(arithmetic, frame, weights, reinterpret_cast<std::int16_t*>(margins));
            return arithmetic.unit();
        }
    }
    FloatCosts<Algorithm::kMaxLog> arithmetic;
    const Weights<float> weights(frame.n);
    arithmetic.weigh(frame, weights);
    find_margins(arithmetic, frame, weights, margins);
    return 0;
}

void tuned_viterbi(const Frame& frame, std::uint8_t* bits) {
    if (frame.n < kShortestTunedFrame) {
        plain::viterbi(frame, bits);
        return;
    }
    const bool decoded = decode_with<FixedPoint>(frame, bits);
    if (!decoded) decode_with<FloatCosts<Algorithm::kMaxLog>>(frame, bits);
}

}  // namespace pacd::k7::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#if HWY_ONCE
namespace pacd::k7 {
namespace {

float plain_survivors(const Frame& frame, float, float* margins) {
    plain::find_survivors(frame, nullptr, margins);
    return 0;
}

}  // namespace

void viterbi(const Frame& frame, std::uint8_t* bits) {
    PACD_DISPATCH(tuned_viterbi, plain::viterbi)(frame, bits);
}

Survivors::Survivors(const Frame& frame, float horizon)
    : margins_((frame.steps() + kSlots) * kStates),
      unit_(PACD_DISPATCH(tuned_survivors, plain_survivors)(frame, horizon, margins_.at(0))) {}

}  // namespace pacd::k7
#endif
