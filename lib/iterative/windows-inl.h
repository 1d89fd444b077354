// SPDX-License-Identifier: GPL-3.0-or-later
// Max-log turbo decoding of one word, in bytes, with its windows across the lanes.
//
//                lane 0     lane 1       ...   lane 31
//     row 0      bit 0      bit L              bit 31 L
//     row 1      bit 1      bit L + 1          bit 31 L + 1
//     ...
//
// There are 32 windows on every target, so the results agree. A narrow target takes a few at a time.
//
// A window's first forward metrics come from the window before it, which runs over its own last kOverlap
// steps from where it stood in the iteration before. The backward ones come likewise from the window after
// it.
#if defined(PACD_ITERATIVE_WINDOWS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_ITERATIVE_WINDOWS_INL_H_
#undef PACD_ITERATIVE_WINDOWS_INL_H_
#else
#define PACD_ITERATIVE_WINDOWS_INL_H_
#endif

#include "iterative/turbo_section-inl.h"
#include "iterative/windows.h"
#include "iterative/words.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

template <typename Wiring>
class WindowEngine : public WordEngine<std::int8_t> {
    using T = std::int8_t;
    using A = ByteCosts::A;
    using Vector = A::Vector;
    using Costs = ByteCosts::Vector;
    using Step = Section<ByteCosts, Wiring>;
    static constexpr std::size_t kCount = Windows::kCount;
    static constexpr std::size_t kOverlap = Windows::kOverlap;
    // Metrics at one end of each window: a row for each state, with spare windows on either side.
    using Edge = ByteCosts::T[kMaxStates][3 * kCount];

 public:
    WindowEngine(const Wiring& wiring, const TurboCode& code, const Settings& settings)
        : wiring_(wiring),
          code_(code),
          windows_(*code.windows),
          size_(windows_.steps * kCount),
          scale_(A::fraction(settings.scale)),
          memory_(kArrays * size_),
          forward_(windows_.steps * wiring.trellis.states) {}

    void begin(T* word) override {
        word[code_.shape.total] = kLimit<T>;
        if (windows_.is_regular) {
            transpose(word);
        } else {
            for (const Array part : {kFirstChannel, kFirstParity, kSecondParity})
                gather(word, windows_.sources[part].data(), array(part));
        }
        weigh_parity(array(kFirstParity), array(kFirstParityAtOne));
        weigh_parity(array(kSecondParity), array(kSecondParityAtOne));
        interleave(1, array(kFirstChannel), array(kSecondChannel));
        std::fill_n(array(kFromFirst), size_, 0);
        std::fill_n(array(kFromSecond), size_, 0);
        std::memset(marks_, Step::kCertain, sizeof marks_);
        for (const int half : {0, 1}) run_back_through_tail(half, word);
    }

    // Returns whether no decision changed, if that is `asked`.
    bool iterate(bool asked) override {
        T* const spare = array(kSpare);
        if (asked) sum_beliefs(array(kEarlierBeliefs));
        run_half(0, {array(kFirstChannel), array(kFromSecond), array(kFirstParity), array(kFirstParityAtOne)},
                 array(kFromFirst));
        const bool settled = asked && agrees(array(kEarlierBeliefs));
        interleave(1, array(kFromFirst), spare);
        run_half(1, {array(kSecondChannel), spare, array(kSecondParity), array(kSecondParityAtOne)}, spare);
        interleave(0, spare, array(kFromSecond));
        return settled && agrees(array(kEarlierBeliefs));
    }

    bool writes_data_only() const override { return true; }

    void write(T* data, std::size_t) const override {
        sum_beliefs(array(kSpare));
        if (windows_.pad == 0) {
            transpose_back(array(kSpare), data);
        } else {
            gather(array(kSpare), windows_.places.data(), data);
        }
    }

 private:
    // Each trellis's inputs are in its own order. Messages and beliefs are in the first trellis's.
    enum Array {
        kFirstChannel,
        kFirstParity,
        kSecondParity,
        kFirstParityAtOne,
        kSecondParityAtOne,
        kSecondChannel,
        kFromFirst,
        kFromSecond,
        kSpare,
        kEarlierBeliefs,
        kArrays
    };

    // Where a trellis stood in the iteration before: forward kOverlap steps from each window's end, and
    // backward as far from its start.
    struct Marks {
        Edge forward;
        Edge backward;
    };

    HWY_NOINLINE void run_back_through_tail(int half, const T* word) {
        Costs metrics[kMaxStates];
        for_each_state(wiring_, [&](unsigned state) PACD_INLINE_LAMBDA {
            metrics[state] = hn::Set(ByteCosts::Tag(), Step::at_start(state));
        });
        for (std::size_t step = code_.inputs[half].size(); step-- > code_.shape.data.size();) {
            const Vector input = A::constant(word[code_.inputs[half][step]]);
            const Vector parity = A::constant(word[code_.parities[half][step]]);
            Step(wiring_, input, Step::parity_costs(parity)).go_back(metrics);
        }
        for_each_state(wiring_, [&](unsigned state)
                                    PACD_INLINE_LAMBDA { ends_[half][state] = hn::GetLane(metrics[state]); });
    }

    T* array(Array index) const { return memory_.at(index * size_); }
    HWY_INLINE unsigned states() const { return wiring_.trellis.states; }
    static HWY_INLINE Vector get(const T* values) { return hn::LoadU(A::Tag(), values); }
    static HWY_INLINE void put(Vector values, T* to) { hn::StoreU(values, A::Tag(), to); }

    // Replaces a parity's LLRs by its costs at 0, and writes those at 1.
    HWY_NOINLINE void weigh_parity(T* parity, T* at_one) const {
        for (std::size_t at = 0, size = size_; at < size; at += A::kLanes) {
            const auto costs = Step::parity_costs(get(parity + at));
            put(hn::BitCast(A::Tag(), costs[0]), parity + at);
            put(hn::BitCast(A::Tag(), costs[1]), at_one + at);
        }
    }

    HWY_INLINE Vector belief(std::size_t at) const {
        const Vector messages = A::add(get(array(kFromFirst) + at), get(array(kFromSecond) + at));
        return A::add(get(array(kFirstChannel) + at), messages);
    }

    HWY_NOINLINE void sum_beliefs(T* beliefs) const {
        for (std::size_t at = 0; at < size_; at += A::kLanes) put(belief(at), beliefs + at);
    }

    // Whether every bit is decided, and as it was in `earlier`.
    HWY_NOINLINE bool agrees(const T* earlier) const {
        Vector changed = A::constant(0);
        for (std::size_t at = 0; at < size_; at += A::kLanes) {
            const Vector flipped = hn::Xor(belief(at), get(earlier + at));
            changed = hn::Or(changed, hn::Or(flipped, A::undecided(belief(at))));
        }
        return hn::AllFalse(A::Tag(), hn::Lt(changed, A::constant(0)));
    }

    // Sorts a regular word into the first three arrays.
    HWY_NOINLINE void transpose(const T* word) const {
        constexpr std::size_t kParts = 3;
        constexpr std::size_t kSteps = kPartLanes<T>;
        const std::size_t stride = kParts * windows_.steps;
        T* const arrays[] = {array(kFirstChannel), array(kFirstParity), array(kSecondParity)};
        for (std::size_t window = 0; window < kCount; window += A::kLanes) {
            for_each_run(windows_.steps, kSteps, [&](std::size_t first) PACD_INLINE_LAMBDA {
                Vector columns[kParts * kSteps];
#pragma GCC unroll 1
                for (std::size_t at = 0; at < kParts * kSteps; at += kSteps) {
                    load_columns(A::Tag(), word + window * stride + kParts * first + at, stride,
                                 columns + at);
                }
#pragma GCC unroll 1
                for (std::size_t step = 0; step < kSteps; ++step) {
                    const std::size_t at = (first + step) * kCount + window;
                    for (std::size_t part = 0; part < kParts; ++part)
                        put(columns[kParts * step + part], arrays[part] + at);
                }
            });
        }
    }

    HWY_NOINLINE void transpose_back(const T* values, T* data) const {
        const std::size_t steps = windows_.steps;
        for (std::size_t window = 0; window < kCount; window += A::kLanes) {
            for_each_run(steps, kPartLanes<T>, [&](std::size_t first) PACD_INLINE_LAMBDA {
                Vector columns[kPartLanes<T>];
                for (std::size_t step = 0; step < kPartLanes<T>; ++step)
                    columns[step] = get(values + (first + step) * kCount + window);
                store_columns(A::Tag(), columns, data + window * steps + first, steps);
            });
        }
    }

    HWY_NOINLINE void gather(const T* __restrict from, const std::uint32_t* __restrict places,
                             T* __restrict to) const {
        constexpr unsigned kRun = 8;
        for (std::size_t at = 0, size = size_; at < size; at += kRun) {
            unrolled<kRun>([&](auto i) PACD_INLINE_LAMBDA {
                to[at + i] = from[places[at + i]];
                asm("" ::: "memory");  // The compiler's own gathers are slower.
            });
        }
    }

    // Puts values into the order of trellis `half`.
    HWY_NOINLINE void interleave(int half, const T* from, T* to) const {
        if (windows_.lanes[half].empty()) {
            gather(from, windows_.partners[half].data(), to);
            return;
        }
        const T* lanes = windows_.lanes[half].data();
        for (const std::uint32_t row : windows_.rows[half]) {
            for (std::size_t lane = 0; lane < kCount; lane += A::kLanes) {
                put(picked(from + row * kCount, get(lanes + lane)), to + lane);
            }
            lanes += kCount;
            to += kCount;
        }
    }

    // Those `lanes` of a row. No shuffle is that wide, so each 16 bytes of the row give what they hold.
    static HWY_INLINE Vector picked(const T* row, Vector lanes) {
#if HWY_TARGET == HWY_SCALAR
        return A::constant(row[hn::GetLane(lanes)]);
#else
        static_assert(kCount == 32);
        const Vector places = hn::And(lanes, A::constant(15));
        const Vector from_lower = hn::TableLookupBytes(hn::LoadDup128(A::Tag(), row), places);
        const Vector from_upper = hn::TableLookupBytes(hn::LoadDup128(A::Tag(), row + 16), places);
        return hn::IfThenElse(hn::Eq(places, lanes), from_lower, from_upper);
#endif
    }

    // What one of the two trellises reads.
    struct Half {
        const T* channel;
        const T* prior;
        const T* parity_at_zero;
        const T* parity_at_one;

        HWY_INLINE Vector input(std::size_t at) const { return A::add(get(channel + at), get(prior + at)); }
        HWY_INLINE ByteCosts::Parity parity(std::size_t at) const {
            return {hn::BitCast(ByteCosts::Tag(), get(parity_at_zero + at)),
                    hn::BitCast(ByteCosts::Tag(), get(parity_at_one + at))};
        }
        HWY_INLINE Step section(const Wiring& wiring, std::size_t at) const {
            return {wiring, input(at), parity(at)};
        }
    };

    HWY_INLINE void restore(const Edge& edge, std::size_t window, Costs* metrics) const {
        for_each_state(wiring_, [&](unsigned state) PACD_INLINE_LAMBDA {
            metrics[state] = hn::LoadU(ByteCosts::Tag(), &edge[state][kCount] + window);
        });
    }

    HWY_INLINE void keep(const Costs* metrics, Edge& edge, std::size_t window) const {
        for_each_state(wiring_, [&](unsigned state) PACD_INLINE_LAMBDA {
            hn::StoreU(metrics[state], ByteCosts::Tag(), &edge[state][kCount] + window);
        });
    }

    // `messages` may be the half's `prior`.
    HWY_NOINLINE void run_half(int index, const Half& half, T* messages) {
        Marks& marks = marks_[index];
        Edge starts;
        Edge ends;
        for (std::size_t window = 0; window < kCount; window += A::kLanes) {
            warm_up(half, window, marks, starts, ends);
        }
        // The first window starts with the word, and the last ends at its tail.
        for_each_state(wiring_, [&](unsigned state) PACD_INLINE_LAMBDA {
            starts[state][kCount] = Step::at_start(state);
            ends[state][2 * kCount - 1] = ends_[index][state];
        });
        for (std::size_t window = 0; window < kCount; window += A::kLanes) {
            advance(half, window, starts, marks.forward);
            retreat(half, window, ends, marks.backward, messages);
        }
    }

    // Runs from the marks to both ends of these windows, which gives their neighbours' first metrics.
    HWY_NOINLINE void warm_up(const Half half, std::size_t window, const Marks& marks, Edge& starts,
                              Edge& ends) const {
        Costs metrics[kMaxStates];
        restore(marks.forward, window, metrics);
        const std::size_t at_mark = size_ - kOverlap * kCount + window;
        for (std::size_t step = 0; step < kOverlap; ++step) {
            const Step section = half.section(wiring_, at_mark + step * kCount);
            section.advance(metrics);
            Step::normalise(wiring_, step + 1, metrics);
        }
        keep(metrics, starts, window + 1);
        restore(marks.backward, window, metrics);
        for (std::size_t step = kOverlap; step-- > 0;) {
            const Step section = half.section(wiring_, step * kCount + window);
            section.go_back(metrics);
            Step::normalise(wiring_, step, metrics);
        }
        keep(metrics, ends, window - 1);
    }

    HWY_NOINLINE void advance(const Half half, std::size_t window, const Edge& starts, Edge& mark) const {
        Costs metrics[kMaxStates];
        restore(starts, window, metrics);
        Costs* rows = forward_.at(0);
        // Each input is read a step early, so that the recursion need not wait for it.
        Vector input = half.input(window);
        for (std::size_t step = 0, steps = windows_.steps; step < steps;) {
            const std::size_t next_reset = std::min(step + kResetPeriod, steps);
#pragma GCC unroll 2
            for (; step < next_reset; ++step) {
                const Step section(wiring_, input, half.parity(step * kCount + window));
                input = half.input((step + 1) * kCount + window);
                copy_metrics(wiring_, metrics, rows);
                rows += states();
                section.advance(metrics);
            }
            Step::normalise(wiring_, step, metrics);
        }
        keep(forward_.at((windows_.steps - kOverlap) * states()), mark, window);
    }

    HWY_NOINLINE void retreat(const Half half, std::size_t window, const Edge& ends, Edge& mark,
                              T* messages) const {
        Costs metrics[kMaxStates];
        Costs paths[kLabels] = {};
        restore(ends, window, metrics);
        const A::Fraction scale = scale_;
        const Costs* rows = forward_.at(windows_.steps * states());
        static_assert(kOverlap % kResetPeriod == 0);
        for (std::size_t step = windows_.steps; step > 0;) {
            do {
                --step;
                rows -= states();
                const Step section = half.section(wiring_, step * kCount + window);
                section.retreat(rows, metrics, paths);
                const Vector extrinsic = section.input_extrinsic(paths);
                put(A::scaled(extrinsic, scale), messages + step * kCount + window);
            } while (step % kResetPeriod != 0);
            Step::normalise(wiring_, step, metrics);
            if (step == kOverlap) keep(metrics, mark, window);
        }
    }

    const Wiring wiring_;
    const TurboCode& code_;
    const Windows& windows_;
    const std::size_t size_;
    const A::Fraction scale_;
    simd::Scratch<T> memory_;
    simd::Scratch<Costs> forward_;
    Marks marks_[2];
    ByteCosts::T ends_[2][kMaxStates];  // The backward metrics before each trellis's tail.
};

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
