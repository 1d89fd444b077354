// SPDX-License-Identifier: GPL-3.0-or-later
// Layered decoding of one quasi-cyclic word, with the checks of a layer across the lanes.
//
//     an edge's record    | i5 i6 i7 ... i4 | b5 b6 b7 ... b4 | b5 b6 b7 |
//     the column's next edge                     ^ loads from here
//
// A record holds what the bits said to a layer, and the beliefs as that layer left them: turned, and begun
// again, so that any other turn is an unaligned load. Their difference is the layer's message, less what a
// saturated belief did not take. So no message is stored. Lanes past the block's size repeat its first ones.
#if defined(PACD_ITERATIVE_CIRCULANTS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_ITERATIVE_CIRCULANTS_INL_H_
#undef PACD_ITERATIVE_CIRCULANTS_INL_H_
#else
#define PACD_ITERATIVE_CIRCULANTS_INL_H_
#endif

#include "iterative/checks-inl.h"
#include "iterative/circulants.h"
#include "iterative/words.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

template <typename Rule>
class CirculantEngine : public WordEngine<typename Rule::T> {
    using T = typename Rule::T;
    using A = typename Rule::A;
    using Vector = typename A::Vector;
    static constexpr std::size_t kLanes = A::kLanes;
    // So many vectors of a layer go side by side.
    static constexpr std::size_t kMostWidth = A::kFloat ? 2 : 3;

 public:
    CirculantEngine(const Circulants& code, const Settings& settings)
        : code_(code),
          layout_(code.layouts[hwy::CeilLog2(kLanes)]),
          rule_(settings),
          records_((code.edges + code.columns) * layout_.record_length + kLanes) {}

    void begin(T* word) override {
        is_first_iteration_ = true;
        const std::size_t size = code_.size;
        const std::size_t record_length = layout_.record_length;
        // The first iteration takes what it finds in a record from itself. Only a float could then be NaN.
        if constexpr (A::kFloat) std::fill_n(records_.at(0), code_.edges * record_length, 0);
        T* beliefs = records_.at(code_.edges * record_length + layout_.beliefs_start);
        for (const T* const end = word + code_.columns * size; word < end; word += size) {
            copy(word, size, beliefs);
            for (std::size_t done = 0; done < kLanes; done += size) copy(word, 1, beliefs + size + done);
            beliefs += record_length;
        }
    }

    // Returns whether every check holds, if that is `asked`.
    bool iterate(bool asked) override {
        sweep();
        is_first_iteration_ = false;
        return asked && checks_hold();
    }

    bool writes_data_only() const override { return false; }

    void write(T* word, std::size_t count) const override {
        const std::size_t size = code_.size;
        const T* const records = records_.at(0);
        const std::uint32_t* places = layout_.columns.data();
        for (const T* const end = word + count; word < end; word += size) {
            for (std::size_t bit = 0; bit < size; bit += kLanes) put(get(records + *places++), word + bit);
        }
    }

 private:
    static HWY_INLINE Vector get(const T* values) { return hn::LoadU(typename A::Tag(), values); }
    static HWY_INLINE void put(Vector values, T* to) { hn::StoreU(values, typename A::Tag(), to); }

    // Copies whole vectors, and so some values more.
    static HWY_INLINE void copy(const T* from, std::size_t count, T* to) {
#pragma GCC unroll 1
        for (std::size_t at = 0; at < count; at += kLanes) put(get(from + at), to + at);
    }

    // Some vectors of a layer. All but `records` are for its first edge.
    struct Group {
        const T* records;
        const std::uint32_t* loads;
        T* incoming;
        const T* old_beliefs;
        T* beliefs;
        T* copy;  // Where its first vector goes too.
    };

    HWY_NOINLINE void sweep() const {
        const Rule rule = rule_;
        const std::size_t size = code_.size;
        const std::size_t vectors = layout_.vectors;
        const std::size_t beliefs_start = vectors * kLanes;
        const std::size_t old_start = is_first_iteration_ ? 0 : beliefs_start;
        const std::uint32_t* loads = is_first_iteration_ ? layout_.first_loads.data() : layout_.loads.data();
        T* const records = records_.at(0);
        T* record = records;
        for (const std::ptrdiff_t degree : code_.degrees) {
            // The first vector goes last, since its copy replaces old beliefs of the last vector.
            std::size_t first = vectors;
            do {
                const std::size_t width = std::min(first, kMostWidth);
                first -= width;
                T* const incoming = record + first * kLanes;
                T* const beliefs = incoming + beliefs_start;
                // The other groups store twice to one place, which is quicker than to ask.
                T* const copy = first == 0 ? beliefs + size : beliefs;
                const Group group{records, loads + first, incoming, incoming + old_start, beliefs, copy};
                unrolled<kMostWidth>([&](auto fewer) PACD_INLINE_LAMBDA {
                    if (width == kMostWidth - fewer)
                        update<kMostWidth - fewer()>(rule, degree, vectors, group);
                });
            } while (first > 0);
            loads += degree * vectors;
            record += degree * (2 * vectors + 1) * kLanes;
        }
    }

    template <int kWidth>
    static HWY_INLINE void update(const Rule& rule, std::ptrdiff_t degree, std::size_t vectors,
                                  const Group group) {
        const std::size_t record_length = (2 * vectors + 1) * kLanes;
        const auto take_out = [&](std::ptrdiff_t edge, unsigned i) PACD_INLINE_LAMBDA {
            const std::size_t at = edge * record_length + i * kLanes;
            const Vector message = hn::Sub(get(group.old_beliefs + at), get(group.incoming + at));
            const Vector incoming =
                A::subtract(get(group.records + group.loads[edge * vectors + i]), message);
            put(incoming, group.incoming + at);
            return incoming;
        };
        const auto put_in = [&](std::ptrdiff_t edge, unsigned i, auto reply) PACD_INLINE_LAMBDA {
            const std::size_t at = edge * record_length + i * kLanes;
            Vector incoming = get(group.incoming + at);
            const Vector beliefs = A::add(incoming, reply(incoming));
            put(beliefs, group.beliefs + at);
            if (i == 0) put(beliefs, group.copy + at);
        };
        Vector notes[Rule::kKeepsNotes ? kMostCirculantsInALayer * kWidth : 1];
        if (degree < kFewestCirculantsInALayer) __builtin_unreachable();
        update_checks<kWidth, 0>(rule, degree, notes, take_out, put_in);
    }

    // An erasure that is still open fails too, though as a zero it may satisfy every check.
    HWY_NOINLINE bool checks_hold() const {
        const std::size_t vectors = layout_.vectors;
        const std::uint32_t* places = layout_.checked.data();
        const auto zeros = A::signs(A::constant(0));
        for (const int degree : code_.degrees) {
            auto failed = zeros;
            for (std::size_t vector = 0; vector < vectors; ++vector) {
                auto parity = zeros;
                for (int edge = 0; edge < degree; ++edge) {
                    const Vector values = get(records_.at(places[edge * vectors + vector]));
                    parity = hn::Xor(parity, A::signs(values));
                    failed = hn::Or(failed, A::undecided(values));
                }
                failed = hn::Or(failed, parity);
            }
            if (!hn::AllFalse(typename A::SignTag(), hn::Lt(failed, zeros))) return false;
            places += degree * vectors;
        }
        return true;
    }

    const Circulants& code_;
    const Circulants::Layout& layout_;
    const Rule rule_;
    simd::Scratch<T> records_;
    bool is_first_iteration_ = true;
};

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
