// SPDX-License-Identifier: GPL-3.0-or-later
// Max-log turbo decoding of one word, with its windows across the lanes.
//
//                lane 0     lane 1       ...   lane 31
//     row 0      bit 0      bit L              bit 31 L       There are 32 windows on every target, so the
//     row 1      bit 1      bit L + 1                         results agree. A narrow one takes a few at a
//     time.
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
#include "iterative/word-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

template <typename Wiring>
class WindowEngine {
    using T = std::int16_t;
    using A = Arithmetic<T>;
    using Vector = A::Vector;
    using Step = Section<Algorithm::kMaxLog>;
    static constexpr std::size_t kCount = Windows::kCount, kOverlap = Windows::kOverlap;
    // A row for each state, with a spare window on either side.
    using Edge = T[kMaxStates][3 * kCount];

 public:
    using Number = T;

    WindowEngine(const Wiring& wiring, const TurboCode& code, const Settings& settings)
        : wiring_(wiring),
          code_(code),
          windows_(*code.windows),
          size_(windows_.steps * kCount),
          scale_(A::fraction(settings.scale)),
          memory_(kArrays * size_),
          forward_(windows_.steps * kMaxStates * A::kLanes) {}

    // `word` has room for one value more.
    void begin(T* word) {
        word[code_.shape.total] = kBeliefLimit;
        for (int part = 0; part < 3; ++part)
            gather(word, windows_.sources[part].data(), array(kChannel + part));
        for (std::size_t at = 0; at < 2 * size_; at += A::kLanes)
            put(A::clip(get(array(kParity) + at), Step::kParityLimit), array(kParity) + at);
        interleave(1, array(kChannel), array(kSecondChannel));
        std::memset(array(kMessages), 0, 2 * size_ * sizeof(T));
        std::memset(marks_, 0, sizeof marks_);
        for (int half : {0, 1}) {
            Vector metrics[kMaxStates];
            for (unsigned state = 0; state < states(); ++state)
                metrics[state] = A::constant(state ? Step::kImpossible : 0);
            for (std::size_t step = code_.inputs[half].size(); step-- > code_.shape.data.size();) {
                Step(wiring_.trellis, A::clip(A::constant(word[code_.inputs[half][step]]), Step::kInputLimit),
                     A::clip(A::constant(word[code_.parities[half][step]]), Step::kParityLimit))
                    .go_back(metrics);
            }
            for (unsigned state = 0; state < states(); ++state)
                ends_[half][state] = hn::GetLane(hn::Sub(metrics[state], metrics[0]));
        }
    }

    // Returns whether no decision changed, if that is `asked`.
    bool iterate(bool asked) {
        T* const spare = array(kSpare);
        if (asked) sum_beliefs(array(kDecided));
        run_half(0, array(kChannel), array(kMessages + 1), array(kMessages));
        bool settled = asked && agrees(array(kDecided));
        interleave(1, array(kMessages), spare);
        run_half(1, array(kSecondChannel), spare, spare);
        interleave(0, spare, array(kMessages + 1));
        return settled && agrees(array(kDecided));
    }

    void write(T* __restrict data, std::size_t count) const {
        const T* const beliefs = array(kSpare);
        sum_beliefs(array(kSpare));
        for (std::size_t window = 0, bit = -windows_.pad; window < kCount; ++window) {
#pragma GCC unroll 8
            for (std::size_t step = 0, steps = windows_.steps; step < steps; ++step, ++bit) {
                if (bit < count) data[bit] = beliefs[step * kCount + window];
            }
        }
    }

 private:
    // Messages and beliefs are in the first trellis's order.
    enum Array {
        kChannel,
        kParity,
        kSecondChannel = kParity + 2,
        kMessages,
        kSpare = kMessages + 2,
        kDecided,
        kArrays
    };

    T* array(int index) const { return memory_.at(index * size_); }
    HWY_INLINE unsigned states() const { return wiring_.trellis.states; }
    static HWY_INLINE Vector get(const T* values) { return hn::LoadU(A::Tag(), values); }
    static HWY_INLINE void put(Vector values, T* to) { hn::StoreU(values, A::Tag(), to); }

    HWY_INLINE Vector belief(std::size_t at) const {
        return hn::Add(get(array(kChannel) + at),
                       hn::Add(get(array(kMessages) + at), get(array(kMessages + 1) + at)));
    }

    void sum_beliefs(T* beliefs) const {
        for (std::size_t at = 0; at < size_; at += A::kLanes) put(belief(at), beliefs + at);
    }

    bool agrees(const T* earlier) const {
        Vector changed = A::constant(0);
        for (std::size_t at = 0; at < size_; at += A::kLanes)
            changed =
                hn::Or(changed, hn::Or(hn::Xor(belief(at), get(earlier + at)), A::undecided(belief(at))));
        return hn::AllFalse(A::Tag(), hn::Lt(changed, A::constant(0)));
    }

    // Four values are stored as one, since stores are what limits it.
    HWY_NOINLINE void gather(const T* __restrict from, const std::uint32_t* __restrict places,
                             T* __restrict to) const {
        for (std::size_t at = 0, size = size_; at < size; at += 4) {
            std::uint64_t four = 0;
            for (int i = 0; i < 4; ++i) four |= std::uint64_t{std::uint16_t(from[places[at + i]])} << 16 * i;
            asm("" : "+r"(four));  // The compiler's own gathers are slower.
            std::memcpy(to + at, &four, sizeof four);
        }
    }

    // Into the order of trellis `half`.
    void interleave(int half, const T* from, T* to) const {
        const std::uint32_t* partners = windows_.partners[half].data();
        if (windows_.lanes[half].empty()) return gather(from, partners, to);
        const T* const lanes = windows_.lanes[half].data();
        for (std::size_t at = 0, size = size_; at < size; at += kCount) {
            const T* const row = from + partners[at] / kCount * kCount;
#pragma GCC unroll 4
            for (std::size_t lane = 0; lane < kCount; lane += A::kLanes)
                put(picked(row, get(lanes + at + lane)), to + at + lane);
        }
    }

    // Those `lanes` of a row. Without a shuffle that wide, each 16 bytes of the row give what they hold.
    static HWY_INLINE Vector picked(const T* row, Vector lanes) {
#if HWY_TARGET == HWY_AVX3
        return Vector{_mm512_permutexvar_epi16(lanes.raw, get(row).raw)};
#elif HWY_TARGET == HWY_SCALAR
        return A::constant(row[hn::GetLane(lanes)]);
#else
        const hn::Repartition<std::uint8_t, A::Tag> bytes;
        const auto places =
            hn::BitCast(bytes, hn::Add(hn::Mul(lanes, A::constant(0x0202)), A::constant(0x0100)));
        auto found = hn::Zero(bytes);
#pragma GCC unroll 4
        for (unsigned first = 0; first < kCount * sizeof(T); first += 16) {
            auto own = hn::Xor(places, hn::Set(bytes, first));
            // The top bit asks for a zero. The shuffles of x86 ignore the three under it.
            own = HWY_ARCH_X86 && HWY_TARGET != HWY_EMU128
                      ? hn::Add(own, hn::Set(bytes, 0x70))
                      : hn::Or(own, hn::VecFromMask(bytes, hn::Gt(own, hn::Set(bytes, 15))));
            const auto part = hn::LoadDup128(bytes, reinterpret_cast<const std::uint8_t*>(row) + first);
            found = hn::Or(found, hn::TableLookupBytesOr0(part, own));
        }
        return hn::BitCast(A::Tag(), found);
#endif
    }

    struct Half {
        const T *channel, *prior, *parity;

        HWY_INLINE Step section(const Trellis& trellis, std::size_t at) const {
            return {trellis, A::clip(hn::Add(get(channel + at), get(prior + at)), Step::kInputLimit),
                    get(parity + at)};
        }
    };

    HWY_INLINE void restore(const Edge& edge, std::size_t window, Vector* metrics) const {
#pragma GCC unroll 8
        for (unsigned state = 0; state < wiring_.trellis.states; ++state)
            metrics[state] = get(&edge[state][kCount] + window);
    }

    HWY_INLINE void keep(const Vector* metrics, Edge& edge, std::size_t window) const {
#pragma GCC unroll 8
        for (unsigned state = 0; state < wiring_.trellis.states; ++state)
            put(hn::Sub(metrics[state], metrics[0]), &edge[state][kCount] + window);
    }

    // `messages` may be `prior`.
    void run_half(int index, const T* channel, const T* prior, T* messages) {
        const Half half{channel, prior, array(kParity + index)};
        Edge starts, ends;
        for (std::size_t window = 0; window < kCount; window += A::kLanes)
            warm_up(half, window, marks_[index], starts, ends);
        for (unsigned state = 0; state < states(); ++state) {
            starts[state][kCount] = state ? Step::kImpossible : 0;
            ends[state][2 * kCount - 1] = ends_[index][state];
        }
        for (std::size_t window = 0; window < kCount; window += A::kLanes) {
            advance(half, window, starts, marks_[index][0]);
            retreat(half, window, ends, marks_[index][1], messages);
        }
    }

    HWY_NOINLINE void warm_up(const Half half, std::size_t window, const Edge* marks, Edge& starts,
                              Edge& ends) const {
        Vector metrics[kMaxStates];
        restore(marks[0], window, metrics);
        for (std::size_t done = 0, at = size_ - kOverlap * kCount + window; done < kOverlap; at += kCount) {
            const Step section = half.section(wiring_.trellis, at);
            section.advance(metrics);
            section.normalise(++done, metrics);
        }
        keep(metrics, starts, window + 1);
        restore(marks[1], window, metrics);
        for (std::size_t step = kOverlap; step-- > 0;) {
            const Step section = half.section(wiring_.trellis, step * kCount + window);
            section.go_back(metrics);
            section.normalise(step, metrics);
        }
        keep(metrics, ends, window - 1);
    }

    HWY_NOINLINE void advance(const Half half, std::size_t window, const Edge& starts, Edge& mark) const {
        Vector metrics[kMaxStates];
        restore(starts, window, metrics);
        T* rows = forward_.at(0);
        for (std::size_t step = 0, steps = windows_.steps; step < steps; rows += states() * A::kLanes) {
            if (step + kOverlap == steps) keep(metrics, mark, window);
#pragma GCC unroll 8
            for (unsigned state = 0; state < wiring_.trellis.states; ++state)
                store(metrics[state], rows, state);
            const Step section = half.section(wiring_.trellis, step * kCount + window);
            section.advance(metrics);
            section.normalise(++step, metrics);
        }
    }

    HWY_NOINLINE void retreat(const Half half, std::size_t window, const Edge& ends, Edge& mark,
                              T* messages) const {
        Vector metrics[kMaxStates], paths[4] = {};
        restore(ends, window, metrics);
        const Vector scale = A::constant(scale_);
        const T* rows = forward_.at(windows_.steps * states() * A::kLanes);
        for (std::size_t step = windows_.steps; step-- > 0;) {
            rows -= states() * A::kLanes;
            const Step section = half.section(wiring_.trellis, step * kCount + window);
            section.retreat(rows, metrics, paths);
            put(A::scaled(A::clip(section.input_extrinsic(paths), Step::kMessageLimit), scale),
                messages + step * kCount + window);
            section.normalise(step, metrics);
            if (step == kOverlap) keep(metrics, mark, window);
        }
    }

    const Wiring wiring_;
    const TurboCode& code_;
    const Windows& windows_;
    const std::size_t size_;
    const T scale_;
    simd::Scratch<T> memory_, forward_;
    Edge marks_[2][2];  // Of each trellis: forward kOverlap steps from the end, and backward from the start.
    T ends_[2][kMaxStates];  // The backward metrics before each trellis's tail.
};

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
