// SPDX-License-Identifier: GPL-3.0-or-later
// Max-log BCJR on (133, 171), with a frame or a piece of one in each lane:
//
//                    lane 0    lane 1   ...
//     vector 0       frame 0   frame 1        position 000000
//     vector 1       frame 0   frame 1        position 000001
//     ...
//
// Nothing is shuffled but the input and the output. Eight positions stay in registers for three steps.
//
// Of the two branches into a state, one is taken for free: its cost stays owed, and the other branch pays the
// difference. So a butterfly is two additions and two minima, and each state's debt is paid after the third
// step. The costs are then those of the one-frame kernel, and both give the same result.
//
// Long frames are cut into pieces, so that their forward rows stay in the cache. A pass starts each piece
// knowing nothing, and then starts it again from where its neighbour ended. Survivors soon merge, and from
// there on the second run gives the very costs of the first. So it stops there, and the result is exact.
#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "k7/tuned/batch.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// In every pass, or its include guard falls out of step.
#include "simd/columns-inl.h"

#include "k7/trellis.h"

#if PACD_SIMD_PASS
#include "k7/tuned/arithmetic-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::k7::HWY_NAMESPACE {
namespace {

using T = FixedPoint::T;
using V = FixedPoint::V;
constexpr unsigned kFrames = kLanes<T>;

struct Row {
    V at[kStates];
};

// All states cost the same. `Row{}` would not do: it leaves NEON's vectors unset.
HWY_NOINLINE Row level_row() {
    Row row;
    for (V& cost : row.at) cost = Zero(Tag<T>());
    return row;
}

// Frames are cut until their rows fit the first size, and are left to the one-frame kernel past the second.
constexpr std::size_t kRowsInCache = (288 << 10) / sizeof(Row);
constexpr std::size_t kMostRows = (4 << 20) / sizeof(Row);

// In segments. Two runs merge within about 15, and are compared after every few.
constexpr std::size_t kShortestPiece = 56;
constexpr std::size_t kLongestOverlap = 96;
constexpr std::size_t kSegmentsPerComparison = 4;

constexpr std::size_t kCacheLineBytes = 64;

// A segment is taken in two parts of three steps. Those mix only the eight states of a group.
constexpr unsigned kPartSteps = 3;
constexpr unsigned kGroupSize = 1 << kPartSteps;
constexpr unsigned kGroups = kStates / kGroupSize;
constexpr unsigned kButterflies = kGroupSize / 2;

// Has an index worked out while compiling.
template <unsigned kValue>
constexpr unsigned constant = kValue;

constexpr unsigned reversed(unsigned bits, unsigned count) {
    unsigned result = 0;
    for (unsigned i = 0; i < count; ++i) result |= (bits >> i & 1) << (count - 1 - i);
    return result;
}

// The trellis as a pass meets it. A state's bit 0 is the next to leave, and a branch is the seven bits of the
// two states that it joins.
template <Direction kDirection>
struct Wiring {
    static constexpr bool kForward = kDirection == Direction::kForward;

    static constexpr unsigned position(unsigned state) { return kForward ? state : reversed(state, kSlots); }

    // The state in a group's register after so many steps, each of which replaces a bit of its index.
    static constexpr unsigned state_in(unsigned group, unsigned index, unsigned steps) {
        return ((index | group << kPartSteps | index << kSlots) >> steps) % kStates;
    }

    static constexpr unsigned label(unsigned branch) {
        return kStandardCode.label(kForward ? reversed(branch, kSlots + 1) : branch);
    }

    // It sends a 0 as the coded bit that does not tap the next bit to leave. So two paths that meet owe the
    // same for all steps but the last, which keeps the addends few.
    static constexpr unsigned free_branch_into(unsigned state) {
        return state << 1 | (label(state << 1) >> (kForward ? 1 : 0) & 1);
    }

    // Whether that branch's coded bits differ. It then costs a step's second half, and else the first.
    static constexpr unsigned half_owed(unsigned state) { return label(free_branch_into(state)) != 0; }

    // The halves that a state owes for so many steps, with the latest step's on top.
    static constexpr unsigned halves_owed(unsigned state, unsigned steps) {
        if (steps == 0) return 0;
        const unsigned before = free_branch_into(state) % kStates;
        return halves_owed(before, steps - 1) | half_owed(state) << (steps - 1);
    }
};

// What a step's other branch costs more than its free one.
struct Addends {
    V by_halves[2][2];  // By the half owed for this step, and by that for the step before.
    V gap;              // How much more the second half owes than the first.
};

// `halves` are a step's (first + second) / 2 and (first - second) / 2. Two zeros cost minus the former.
template <Direction kDirection, bool kIsFirstStep>
HWY_INLINE Addends addends_of(const V* halves, V gap_before) {
    constexpr bool kForward = kDirection == Direction::kForward;
    const V minus_owed[] = {halves[0], kForward ? Neg(halves[1]) : halves[1]};
    Addends addends;
    addends.gap = Sub(minus_owed[0], minus_owed[1]);
    for (unsigned half = 0; half < 2; ++half) {
        const V twice = Add(minus_owed[half], minus_owed[half]);
        addends.by_halves[half][0] = kIsFirstStep ? twice : Add(twice, gap_before);
        addends.by_halves[half][1] = kIsFirstStep ? twice : Sub(twice, gap_before);
    }
    return addends;
}

// The cost that a step leaves in register kIndex, from the two `costs` that differ in the step's bit.
template <Direction kDirection, unsigned kGroup, unsigned kStep, unsigned kIndex>
HWY_INLINE V merged(const Addends& addends, const V (&costs)[kGroupSize]) {
    using W = Wiring<kDirection>;
    constexpr unsigned kBit = 1 << kStep;
    constexpr unsigned kState = W::state_in(kGroup, kIndex, kStep + 1);
    constexpr unsigned kBefore = W::free_branch_into(kState) % kStates;
    constexpr unsigned kFree = kBefore & 1 ? kIndex | kBit : kIndex & ~kBit;
    static_assert((W::halves_owed(kBefore, kStep) ^ W::halves_owed(kBefore ^ 1, kStep)) == kBit / 2);
    const V addend = addends.by_halves[W::half_owed(kState)][W::half_owed(kBefore)];
    return Min(costs[kFree], Add(costs[kFree ^ kBit], addend));
}

// Three steps, of which the first has these `halves`. The results are less that of state 0. Meanwhile, half a
// row is fetched from `upcoming` on. Both parts of a segment share this code, so that it stays decoded.
template <Direction kDirection>
HWY_NOINLINE void three_steps(const Row& from, const V* halves, Row& to, const V* upcoming) {
    using W = Wiring<kDirection>;
    constexpr int kNextHalves = W::kForward ? 2 : -2;
    Addends addends[kPartSteps];
    addends[0] = addends_of<kDirection, true>(halves, Zero(Tag<T>()));
    addends[1] = addends_of<kDirection, false>(halves + kNextHalves, addends[0].gap);
    addends[2] = addends_of<kDirection, false>(halves + 2 * kNextHalves, addends[1].gap);

    V debts[kGroupSize];  // By the halves owed.
    unrolled<kGroups>([&](auto group) PACD_INLINE_LAMBDA {
        V costs[kGroupSize];
        unrolled<kGroupSize>([&](auto i) PACD_INLINE_LAMBDA {
            costs[i] = from.at[constant<W::position(W::state_in(group(), i(), 0))>];
            if (i % 2) keep_in_register(costs[i]);  // Or each is loaded twice, and the loads limit the speed.
        });
        unrolled<kPartSteps * kButterflies>([&](auto i) PACD_INLINE_LAMBDA {
            constexpr unsigned kStep = i() / kButterflies;
            constexpr unsigned kBit = 1 << kStep;
            constexpr unsigned kLow = i() % kButterflies / kBit * 2 * kBit + i() % kBit;
            const V low = merged<kDirection, group(), kStep, kLow>(addends[kStep], costs);
            costs[kLow + kBit] = merged<kDirection, group(), kStep, kLow + kBit>(addends[kStep], costs);
            costs[kLow] = low;
        });
        if constexpr (group() == 0) {
            debts[0] = Neg(costs[0]);
            unrolled<kPartSteps>([&](auto step) PACD_INLINE_LAMBDA {
                for (unsigned i = 0; i < 1u << step; ++i)
                    debts[i + (1 << step)] = Add(debts[i], addends[step].gap);
            });
        }
        unrolled<kGroupSize>([&](auto i) PACD_INLINE_LAMBDA {
            constexpr unsigned kState = W::state_in(group(), i(), kPartSteps);
            to.at[constant<W::position(kState)>] =
                Add(costs[i], debts[constant<W::halves_owed(kState, kPartSteps)>]);
        });
        for (unsigned i = 0; i < kGroupSize / 2; i += kCacheLineBytes / sizeof(V)) {
            __builtin_prefetch(upcoming + kGroupSize / 2 * group + i);
        }
        // Without this, the compiler carries each result to its next use by way of the stack.
        asm volatile("" ::: "memory");
    });
}

// From one boundary to the next. `to` may be `from`. The row `upcoming` is fetched meanwhile.
template <Direction kDirection>
HWY_INLINE void advance(const Row& from, const V* segment, Row& to, const Row& upcoming) {
    Row middle;
    three_steps<kDirection>(from, segment + 2 * slot_of_step(kDirection, 0), middle, upcoming.at);
    three_steps<kDirection>(middle, segment + 2 * slot_of_step(kDirection, kPartSteps), to,
                            upcoming.at + kStates / 2);
}

// The costs of some slots' priors, for each value of their bits, plus `offset`.
template <unsigned kCount>
HWY_INLINE void sum_priors(const V* halves, V offset, V (&sums)[1 << kCount]) {
    sums[0] = offset;
    unrolled<kCount>([&](auto slot) PACD_INLINE_LAMBDA {
        for (unsigned i = 0; i < 1u << slot; ++i) {
            sums[i + (1 << slot)] = Add(sums[i], halves[slot]);
            sums[i] = Sub(sums[i], halves[slot]);
        }
    });
}

// Adds a boundary's priors. Those of a position's complement are their negative.
HWY_NOINLINE void add_priors(const V* halves, Row& row) {
    V of_low_slots[kGroupSize];
    V of_high_slots[kGroups / 2];
    sum_priors<kPartSteps>(halves, Zero(Tag<T>()), of_low_slots);
    sum_priors<kPartSteps - 1>(halves + kPartSteps, Neg(halves[kSlots - 1]), of_high_slots);
    unrolled<kStates / 2>([&](auto position) PACD_INLINE_LAMBDA {
        const V priors = Add(of_low_slots[position % kGroupSize], of_high_slots[position / kGroupSize]);
        V& complement = row.at[kStates - 1 - position];
        row.at[position] = Add(row.at[position], priors);
        complement = Sub(complement, priors);
    });
}

// Most boundaries have none in any lane.
HWY_INLINE void add_any_priors(const V* halves, Row& row) {
    V any = halves[0];
    for (unsigned slot = 1; slot < kSlots; ++slot) any = Or(any, halves[slot]);
    if (!AllTrue(Tag<T>(), Eq(any, Zero(Tag<T>())))) add_priors(halves, row);
}

// For each slot, how much dearer its 1 is than its 0, less its prior, which `alpha` holds.
HWY_NOINLINE void find_extrinsics(const Row& alpha, const Row& beta, const V* halves, V* extrinsics) {
    FixedPoint arithmetic;
    const auto cost_at = [&](unsigned position)
                             PACD_INLINE_LAMBDA { return Add(alpha.at[position], beta.at[position]); };
    V differences[kSlots];
    compare_slots(arithmetic, cost_at, differences);
    for (unsigned slot = 0; slot < kSlots; ++slot) {
        extrinsics[slot] = Sub(differences[slot], Add(halves[slot], halves[slot]));
    }
}

HWY_NOINLINE bool are_equal(const Row& first, const Row& second) {
    V differences = Zero(Tag<T>());
#pragma GCC unroll 4
    for (unsigned i = 0; i < kStates; ++i) differences = Or(differences, Xor(first.at[i], second.at[i]));
    return AllTrue(Tag<T>(), Eq(differences, Zero(Tag<T>())));
}

// Each piece starts where the one before it in that direction has ended. A frame's first keeps its start.
HWY_NOINLINE void hand_over(Direction direction, const Row& ends, std::size_t pieces, Row& starts) {
    const Tag<T> d;
    const bool is_forward = direction == Direction::kForward;
    const auto is_first = Eq(And(Iota(d, 0), Set(d, pieces - 1)), Set(d, is_forward ? 0 : pieces - 1));
    T padded[(kStates + 2) * kFrames];
    StoreU(Zero(d), d, padded);
    StoreU(Zero(d), d, padded + (kStates + 1) * kFrames);
    std::memcpy(padded + kFrames, &ends, sizeof ends);
    const T* const neighbours = padded + kFrames + (is_forward ? -1 : 1);
#pragma GCC unroll 4
    for (unsigned i = 0; i < kStates; ++i) {
        starts.at[i] = IfThenElse(is_first, starts.at[i], LoadU(d, neighbours + i * kFrames));
    }
}

// Whether two backward runs are compared after so many segments. Late merges are rare.
constexpr bool is_compared(std::size_t segments) {
    constexpr std::size_t kLate = 32;
    if (segments > kLate) return segments % (kLate / 2) == 0;
    return segments % kSegmentsPerComparison == 0;
}

// Fetches as many values as the lanes take in a segment, and moves past them.
template <unsigned kValuesPerStep>
HWY_INLINE void fetch_some(const float*& values) {
    constexpr unsigned kCount = kValuesPerStep * kSlots * kFrames;
    for (unsigned i = 0; i < kCount; i += kCacheLineBytes / sizeof(float))
        __builtin_prefetch(values + i, 0, 2);
    values += kCount;
}

std::size_t segments_of_piece(std::size_t n, std::size_t pieces) {
    return (boundaries_of(n) - 1 + pieces - 1) / pieces;
}

// Decodes frames of one length, as many at a time as fill the lanes with their pieces.
class Lanes {
 public:
    Lanes(std::size_t n, std::size_t pieces)
        : n_(n), pieces_(pieces), segments_(segments_of_piece(n, pieces)), steps_(kSlots * segments_) {}

    // Decodes `count` frames of the batch, from `first` on. Returns false if two runs did not merge.
    bool decode(const Batch& batch, std::size_t first, std::size_t count, float* posterior) {
        const auto frame = [&](std::size_t index) {
            return Frame{batch.llr_of(index), batch.prior_of(index), n_};
        };
        const std::size_t next = first + count < batch.frames ? first + count : first;
        const Upcoming upcoming{batch.llr_of(next), batch.prior_of(next), posterior + first * n_};
        Quantiser quantisers[kFrames];
        bool fits[kFrames];
        for (std::size_t i = 0; i < count; ++i) fits[i] = quantise(frame(first + i), quantisers[i], i);
        if (std::count(fits, fits + count, true) > 0) {
            clear(count, kFrames / pieces_);
            frames_to_lanes();
            if (!run_forward(upcoming) || !run_backward(upcoming)) return false;
            extrinsics_to_frames();
        }

        for (std::size_t i = 0; i < count; ++i) {
            float* const output = posterior + (first + i) * n_;
            if (fits[i]) {
                restore(frame(first + i), quantisers[i], priors_of(i), output);
            } else {
                bcjr(Algorithm::kMaxLog, frame(first + i), output);
            }
        }
        return true;
    }

 private:
    // What is fetched into the cache during the passes: the next frames' input, and these frames' output.
    struct Upcoming {
        const float* llr;
        const float* prior;
        const float* posterior;
    };

    // Before and after the passes, the rows' memory holds the values frame by frame. A frame's priors start
    // with boundary 0's, and the next frame's serve as those of its last boundary. Its extrinsics later take
    // their place.
    T* channel_of(std::size_t frame) const {
        return reinterpret_cast<T*>(alphas_.at(0)) + 2 * frame * pieces_ * steps_;
    }
    T* priors_of(std::size_t frame) const { return channel_of(kFrames / pieces_) + frame * pieces_ * steps_; }
    const V* priors_at(std::size_t boundary) const { return priors_.at(kSlots * boundary); }
    const V* segment_after(std::size_t boundary) const { return channel_.at(2 * kSlots * boundary); }
    Row& alpha(std::size_t boundary) const { return *alphas_.at(boundary); }

    // Fills the frames from `first` up to `end` with certain zeros.
    HWY_NOINLINE void clear(std::size_t first, std::size_t end) const {
        std::fill(priors_of(first), priors_of(end) + kSlots, Quantiser::kCertainHalf);
        std::fill(channel_of(first), channel_of(end), 0);
    }

    // Fills in one of the frames, or returns false if 16 bits do not suit it.
    HWY_NOINLINE bool quantise(const Frame& frame, Quantiser& quantiser, std::size_t index) const {
        const auto into = [](T* values) PACD_INLINE_LAMBDA {
            return [=](std::size_t i, Vector<std::int32_t> halves) PACD_INLINE_LAMBDA {
                const hn::Rebind<std::uint16_t, Tag<std::int32_t>> narrow;
                const auto low_bits = TruncateTo(narrow, BitCast(Tag<std::uint32_t>(), halves));
                StoreU(low_bits, narrow, reinterpret_cast<std::uint16_t*>(values) + i);
            };
        };
        if (!quantiser.quantise_channel(frame, into(channel_of(index)))) {
            clear(index, index + 1);
            return false;
        }
        std::fill(channel_of(index) + coded_length(n_), channel_of(index + 1), 0);
        T* const priors = priors_of(index) + kSlots;
        std::fill(priors_of(index), priors, Quantiser::kCertainHalf);
        const std::size_t given = quantiser.quantise_priors(frame, into(priors));
        std::fill(priors + given, priors + n_, 0);
        std::fill(priors + n_, priors_of(index + 1), Quantiser::kCertainHalf);
        return true;
    }

    static HWY_NOINLINE void restore(const Frame& frame, const Quantiser& quantiser, const T* extrinsics,
                                     float* posterior) {
        const auto extrinsics_at = [=](std::size_t t)
                                       PACD_INLINE_LAMBDA { return load_widened(extrinsics + t); };
        quantiser.restore(frame, posterior, extrinsics_at);
    }

    static HWY_NOINLINE void to_lanes(const T* pieces, std::size_t stride, std::size_t count, V* columns) {
        for_each_run(count, kPartLanes<T>, [=](std::size_t i) PACD_INLINE_LAMBDA {
            load_columns(Tag<T>(), pieces + i, stride, columns + i);
        });
    }

    void frames_to_lanes() const {
        to_lanes(priors_of(0), steps_, steps_ + kSlots, priors_.at(0));
        to_lanes(channel_of(0), 2 * steps_, 2 * steps_, channel_.at(0));
    }

    void extrinsics_to_frames() const {
        const V* const columns = extrinsics_.at(0);
        T* const pieces = priors_of(0);
        const std::size_t steps = steps_;
        for_each_run(steps, kPartLanes<T>, [=](std::size_t t) PACD_INLINE_LAMBDA {
            store_columns(Tag<T>(), columns + t, pieces + t, steps);
        });
    }

    HWY_NOINLINE void step_forward(std::size_t from) const {
        advance<Direction::kForward>(alpha(from), segment_after(from), alpha(from + 1), alpha(from + 2));
        add_any_priors(priors_at(from + 1), alpha(from + 1));
    }

    bool run_forward(Upcoming upcoming) const {
        alpha(0) = level_row();
        add_priors(priors_at(0), alpha(0));
        for (std::size_t from = 0; from < segments_; ++from) {
            step_forward(from);
            fetch_some<2>(upcoming.llr);
        }
        if (pieces_ == 1) return true;

        hand_over(Direction::kForward, alpha(segments_), pieces_, alpha(0));
        for (std::size_t end = kSegmentsPerComparison; end <= overlap_; end += kSegmentsPerComparison) {
            const Row first_run = alpha(end);
            for (std::size_t from = end - kSegmentsPerComparison; from < end; ++from) step_forward(from);
            if (are_equal(alpha(end), first_run)) return true;
        }
        return false;
    }

    // Writes the extrinsics of the boundary where `beta` stands, and moves it to the one before.
    HWY_NOINLINE void step_back(std::size_t from, Row& beta) const {
        find_extrinsics(alpha(from), beta, priors_at(from), extrinsics_.at(kSlots * (from - 1)));
        add_any_priors(priors_at(from), beta);
        advance<Direction::kBackward>(beta, segment_after(from - 1), beta, alpha(from - 1));
    }

    bool run_backward(Upcoming upcoming) const {
        Row beta = level_row();
        Row second_run = beta;
        for (std::size_t done = 1; done <= segments_; ++done) {
            step_back(segments_ + 1 - done, beta);
            if (done <= overlap_ && is_compared(done)) first_run_after(done) = beta;
            if (upcoming.prior) fetch_some<1>(upcoming.prior);
            fetch_some<1>(upcoming.posterior);
        }
        if (pieces_ == 1) return true;

        hand_over(Direction::kBackward, beta, pieces_, second_run);
        for (std::size_t done = 1; done <= overlap_; ++done) {
            step_back(segments_ + 1 - done, second_run);
            if (is_compared(done) && are_equal(second_run, first_run_after(done))) return true;
        }
        return false;
    }

    Row& first_run_after(std::size_t segments) const { return *betas_.at(segments / kSegmentsPerComparison); }

    const std::size_t n_;
    const std::size_t pieces_;                                                             // Of a frame.
    const std::size_t segments_;                                                           // Of a piece.
    const std::size_t steps_;                                                              // Of a piece.
    const std::size_t overlap_ = pieces_ == 1 ? 0 : std::min(segments_, kLongestOverlap);  // At most.
    const simd::Scratch<V> priors_{steps_ + kSlots};
    const simd::Scratch<V> channel_{2 * steps_};
    const simd::Scratch<V> extrinsics_{steps_};
    const simd::Scratch<Row> alphas_{segments_ + 2};
    const simd::Scratch<Row> betas_{overlap_ / kSegmentsPerComparison + 1};
};

constexpr std::size_t kFewestLanes = kFrames * 3 / 4;  // Empty lanes cost as much as full ones.

// How many pieces to cut each frame into: a power of two.
std::size_t pieces_for(const Batch& batch) {
    std::size_t pieces = 1;
    while (pieces < kFrames && segments_of_piece(batch.n, 2 * pieces) >= kShortestPiece) {
        const bool fits_cache = segments_of_piece(batch.n, pieces) <= kRowsInCache;
        if (fits_cache && batch.frames * pieces >= kFewestLanes) break;
        pieces *= 2;
    }
    return pieces;
}

}  // namespace

// Returns the number of the first frame that it leaves to the one-frame kernel.
std::size_t decode_across_lanes(const Batch& batch, float* posterior) {
    const std::size_t pieces = pieces_for(batch);
    const bool length_suits =
        batch.n >= Quantiser::kShortestFrame && segments_of_piece(batch.n, pieces) <= kMostRows;
    if (batch.frames * pieces < kFewestLanes || !length_suits) return 0;
    Lanes lanes(batch.n, pieces);
    std::size_t done = 0;
    while ((batch.frames - done) * pieces >= kFewestLanes) {
        const std::size_t count = std::min(kFrames / pieces, batch.frames - done);
        if (!lanes.decode(batch, done, count, posterior)) break;
        done += count;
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
    if (algorithm == Algorithm::kMaxLog) {
        frame = PACD_DISPATCH(decode_across_lanes, decode_none)(batch, posterior);
    }
    for (; frame < batch.frames; ++frame) {
        bcjr(algorithm, batch.llr_of(frame), batch.prior_of(frame), batch.n, posterior + frame * batch.n);
    }
}

}  // namespace pacd::k7
#endif
