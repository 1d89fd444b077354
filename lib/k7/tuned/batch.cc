// Max-log BCJR on a batch, with a frame in each lane:
//
//                    lane 0    lane 1   ...
//     vector 0       frame 0   frame 1        position 000000
//     vector 1       frame 0   frame 1        position 000001
//     ...
//
// A butterfly is then six plain operations, and nothing is shuffled but the input and the output. Eight
// positions stay in registers for three steps. The arithmetic is that of the one-frame kernel, so both give
// the same result.
#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "k7/tuned/batch.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "k7/trellis.h"

#if PACD_SIMD_PASS
#include "k7/tuned/arithmetic-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::k7::HWY_NAMESPACE {
namespace {

using T = FixedPoint::T;
using V = FixedPoint::V;
constexpr unsigned kFrames = kLanes<T>;

// Rows take 21 bytes a bit for each lane. Past this length they outgrow the caches, and one frame at a time
// is faster.
constexpr std::size_t kLongestFrame = 20'000;

struct Row {
    V at[kStates];
};

// Three steps, on the slots from kFirstSlot on. `load(position)` and `store(position, cost)` supply the
// states.
template <unsigned kFirstSlot, bool kForward, typename Load, typename Store>
HWY_INLINE void three_steps(const V* segment, Load load, Store store) {
    V halves[6];
    for (unsigned i = 0; i < 6; ++i) halves[i] = segment[2 * kFirstSlot + i];
    unrolled<8>([&](auto group) PACD_INLINE_LAMBDA {
        constexpr unsigned kBase = group() << (3 - kFirstSlot);
        V costs[8];
        for (unsigned i = 0; i < 8; ++i) costs[i] = load(kBase | i << kFirstSlot);
        unrolled<12>([&](auto butterfly) PACD_INLINE_LAMBDA {
            constexpr unsigned kStep = kForward ? butterfly() / 4 : 2 - butterfly() / 4, kBit = 1 << kStep;
            constexpr unsigned kLow = butterfly() % 4 / kBit * 2 * kBit + butterfly() % 4 % kBit,
                               kHigh = kLow + kBit;
            constexpr unsigned kLabel = straight_label(kFirstSlot + kStep, kBase | kLow << kFirstSlot);
            const V half = halves[2 * kStep + (kLabel == 1 || kLabel == 2)], low = costs[kLow],
                    high = costs[kHigh];
            costs[kLabel & 1 ? kLow : kHigh] = Min(Add(low, half), Sub(high, half));
            costs[kLabel & 1 ? kHigh : kLow] = Min(Sub(low, half), Add(high, half));
        });
        for (unsigned i = 0; i < 8; ++i) store(kBase | i << kFirstSlot, costs[i]);
    });
}

// The costs of three slots' priors, for each value of the three, plus `offset`.
struct ThreePriors {
    HWY_INLINE ThreePriors(const V* halves, V offset) {
        at[0] = offset;
        for (unsigned slot = 0; slot < 3; ++slot) {
            for (unsigned i = 0; i < 1u << slot; ++i) {
                at[i + (1 << slot)] = Add(at[i], halves[slot]);
                at[i] = Sub(at[i], halves[slot]);
            }
        }
    }
    V at[8];
};

// From the costs on arrival at one boundary to those at the next. State 0's cost is taken out on the way.
template <bool kForward>
HWY_NOINLINE void advance(const Row& from, const V* priors, const V* segment, Row& to) {
    constexpr unsigned kFirst = kForward ? 0 : 3, kSecond = 3 - kFirst;
    const ThreePriors first(priors + kFirst, Neg(from.at[0])), second(priors + kSecond, Zero(Tag<T>()));
    Row halfway;
    three_steps<kFirst, kForward>(
        segment, [&](unsigned p) PACD_INLINE_LAMBDA { return Add(from.at[p], first.at[p >> kFirst & 7]); },
        [&](unsigned p, V cost) PACD_INLINE_LAMBDA { halfway.at[p] = cost; });
    three_steps<kSecond, kForward>(
        segment,
        [&](unsigned p) PACD_INLINE_LAMBDA { return Add(halfway.at[p], second.at[p >> kSecond & 7]); },
        [&](unsigned p, V cost) PACD_INLINE_LAMBDA { to.at[p] = cost; });
}

HWY_NOINLINE void compare(const Row& alpha, const Row& beta, const V* priors, V* differences) {
    const ThreePriors low(priors, Neg(alpha.at[0])), high(priors + 3, Neg(beta.at[0]));
    FixedPoint arithmetic;
    const auto total = [&](unsigned p) PACD_INLINE_LAMBDA {
        return Add(Add(alpha.at[p], beta.at[p]), Add(low.at[p % 8], high.at[p / 8]));
    };
    compare_slots(arithmetic, total, differences);
}

class Lanes {
 public:
    explicit Lanes(std::size_t n)
        : boundaries_(boundaries_of(n)),
          width_(round_up(boundaries_ * kSlots, 2 * kFrames) + kFrames),
          by_frame_(3 * width_ * kFrames),
          by_step_(3 * width_),
          alphas_(boundaries_) {}

    // Decodes up to kFrames frames of the batch, from `first` on.
    void decode(const Batch& batch, std::size_t first, std::size_t count, float* posterior) {
        Quantiser quantisers[kFrames];
        bool fits[kFrames];
        const auto frame = [&](unsigned lane) {
            return Frame{batch.llr_of(first + lane), batch.prior_of(first + lane), batch.n};
        };
        for (unsigned lane = 0; lane < count; ++lane)
            fits[lane] = quantise(frame(lane), quantisers[lane], lane_row(lane));
        std::fill(lane_row(count), lane_row(kFrames), 0);
        for (std::size_t i = 0; i < 3 * width_; i += kPartLanes<T>)
            load_columns(lane_row(0) + i, 3 * width_, by_step_.at(i));
        run_passes();
        for (std::size_t t = 0; t < batch.n; t += kPartLanes<T>) {
            store_columns<kPartLanes<T>>(priors_at(1) + t, lane_row(0) + t, 3 * width_);
        }
        for (unsigned lane = 0; lane < count; ++lane) {
            float* out = posterior + (first + lane) * batch.n;
            if (fits[lane]) {
                quantisers[lane].restore(frame(lane), lane_row(lane), out);
            } else {
                bcjr(Algorithm::kMaxLog, frame(lane).llr, frame(lane).prior, batch.n, out);
            }
        }
    }

 private:
    // Each frame has `width_` priors, from boundary 0's on, and then twice as many channel values.
    T* lane_row(std::size_t lane) const { return by_frame_.at(3 * width_ * lane); }
    V* priors_at(std::size_t boundary) const { return by_step_.at(kSlots * boundary); }
    V* segment_after(std::size_t boundary) const { return by_step_.at(width_ + 2 * kSlots * boundary); }

    bool quantise(const Frame& frame, Quantiser& quantiser, T* row) const {
        const auto into = [](T* values) PACD_INLINE_LAMBDA {
            return [values](std::size_t i, Vector<std::int32_t> halves) PACD_INLINE_LAMBDA {
                const hn::Rebind<T, Tag<std::int32_t>> narrow;
                StoreU(DemoteTo(narrow, halves), narrow, values + i);
            };
        };
        if (!quantiser.quantise_channel(frame, into(row + width_))) {
            std::fill_n(row, 3 * width_, 0);
            return false;
        }
        std::fill(row + width_ + coded_length(frame.n), row + 3 * width_, 0);
        std::fill_n(row, kSlots, Quantiser::kCertainHalf);
        if (!frame.prior) std::fill_n(row + kSlots, frame.n, 0);
        quantiser.quantise_priors(frame, into(row + kSlots));
        std::fill(row + kSlots + frame.n, row + width_, Quantiser::kCertainHalf);
        return true;
    }

    // Each boundary's output takes the place of its priors.
    void run_passes() {
        const std::size_t last = boundaries_ - 1;
        Row beta;
        for (unsigned p = 0; p < kStates; ++p) alphas_.at(0)->at[p] = beta.at[p] = Zero(Tag<T>());
        for (std::size_t i = 0; i + 1 < last; ++i)
            advance<true>(*alphas_.at(i), priors_at(i), segment_after(i), *alphas_.at(i + 1));
        advance<false>(beta, priors_at(last), segment_after(last - 1), beta);
        for (std::size_t i = last - 1; i > 0; --i) {
            V differences[kSlots];
            compare(*alphas_.at(i), beta, priors_at(i), differences);
            advance<false>(beta, priors_at(i), segment_after(i - 1), beta);
            for (unsigned slot = 0; slot < kSlots; ++slot) priors_at(i)[slot] = differences[slot];
        }
    }

    std::size_t boundaries_, width_;
    Buffer<T> by_frame_;
    Buffer<V> by_step_;
    Buffer<Row> alphas_;
};

}  // namespace

std::size_t decode_across_lanes(const Batch& batch, float* posterior) {
    constexpr std::size_t kFewestFrames = kFrames * 3 / 4;  // Empty lanes cost as much as full ones.
    if (batch.frames < kFewestFrames || batch.n < Quantiser::kShortestFrame || batch.n > kLongestFrame)
        return 0;
    Lanes lanes(batch.n);
    std::size_t done = 0;
    for (; done + kFewestFrames <= batch.frames; done += kFrames) {
        lanes.decode(batch, done, std::min<std::size_t>(kFrames, batch.frames - done), posterior);
    }
    return done;
}

}  // namespace pacd::k7::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#if HWY_ONCE
namespace pacd::k7 {
namespace {

std::size_t decode_none(const Batch&, float*) { return 0; }

}  // namespace

void bcjr(Algorithm algorithm, const Batch& batch, float* posterior) {
    std::size_t frame = 0;
    if (algorithm == Algorithm::kMaxLog)
        frame = PACD_DISPATCH(decode_across_lanes, decode_none)(batch, posterior);
    for (; frame < batch.frames; ++frame) {
        bcjr(algorithm, batch.llr_of(frame), batch.prior_of(frame), batch.n, posterior + frame * batch.n);
    }
}

}  // namespace pacd::k7
#endif
