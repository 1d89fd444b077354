// SPDX-License-Identifier: GPL-3.0-or-later
// Layered decoding: each check in turn takes its old messages out of the beliefs and puts new ones in.
// circulants-inl.h spreads one quasi-cyclic word over the lanes, and lanes.h gives each word a lane.
// Sum-product runs on floats. Min-sum runs on 8-bit integers if the code is quasi-cyclic, in either layout,
// and else on 16.
#include <stdexcept>
#include <type_traits>

#include "simd/dispatch.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "iterative/ldpc.cc"
#include <hwy/foreach_target.h>

#include "iterative/circulants-inl.h"
#include "iterative/lanes-inl.h"
#include "iterative/runs.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

template <typename Rule, typename T = typename Rule::T>
class LayeredEngine : public VectorEngine<T> {
    using A = Arithmetic<T>;
    using Vector = typename A::Vector;

 public:
    LayeredEngine(const Checks& checks, const Settings& settings)
        : checks_(checks),
          stop_early_(settings.stop_early),
          rule_(settings),
          runs_(runs_of(checks)),
          places_(checks.columns.size()),
          messages_(checks.columns.size()),
          notes_(largest_degree(runs_)) {
        const auto place_of = [](std::uint32_t bit) { return bit * A::kLanes; };
        std::transform(checks.columns.begin(), checks.columns.end(), places_.at(0), place_of);
    }

    void iterate(T* beliefs, const T* keep, hwy::MakeSigned<T>* unsettled) override {
        const Vector kept = load(keep, 0);
        if (!hn::AllFalse(typename A::Tag(), hn::Eq(kept, A::constant(0)))) forget_messages(kept);
        sweep(beliefs);
        if (stop_early_) store(failed_checks(beliefs), unsettled, 0);
    }

 private:
    void forget_messages(Vector kept) const {
        T* const messages = messages_[0];
        if (hn::AllTrue(typename A::Tag(), hn::Eq(kept, A::constant(0)))) {
            std::memset(messages, 0, checks_.columns.size() * sizeof(Vector));
            return;
        }
        for (std::size_t edge = 0, end = checks_.columns.size(); edge < end; ++edge) {
            store(hn::And(load(messages, edge), kept), messages, edge);
        }
    }

    // Where a sweep stands among the edges.
    struct Cursor {
        const std::uint32_t* places;
        Vector* messages;
    };

    HWY_NOINLINE void sweep(T* beliefs) const {
        const Rule rule = rule_;
        Cursor cursor{places_.at(0), reinterpret_cast<Vector*>(messages_[0])};
        for (const Run run : runs_) {
            // Bytes gain from keeping a check in registers. 802.11's checks have 7 edges or more.
            if constexpr (sizeof(T) == 1 && A::kLanes > 1) {
                if (run.degree == 7) {
                    update_run<7>(rule, {7, run.checks}, cursor, beliefs);
                    continue;
                }
                if (run.degree >= 8) {
                    update_run<8>(rule, run, cursor, beliefs);
                    continue;
                }
            }
            update_run<0>(rule, run, cursor, beliefs);
        }
    }

    template <int kHeld>
    HWY_INLINE void update_run(const Rule& rule, Run run, Cursor& cursor, T* beliefs) const {
        const Vector* const end = cursor.messages + std::size_t{run.checks} * run.degree;
        while (cursor.messages < end) {
            update<kHeld>(rule, run.degree, cursor.places, cursor.messages, beliefs);
            cursor.places += run.degree;
            cursor.messages += run.degree;
        }
    }

    // What the first kHeld bits say stays in registers. What the others say takes their messages' place
    // meanwhile.
    template <int kHeld>
    HWY_INLINE void update(const Rule& rule, int degree, const std::uint32_t* places, Vector* messages,
                           T* beliefs) const {
        const typename A::Tag tag;
        Vector held[std::max(kHeld, 1)];
        const auto take_out = [&](auto edge, unsigned) PACD_INLINE_LAMBDA {
            const Vector incoming = A::subtract(hn::Load(tag, beliefs + places[edge]), messages[edge]);
            if constexpr (std::is_integral_v<decltype(edge)>) {
                messages[edge] = incoming;
            } else {
                held[edge()] = incoming;
            }
            return incoming;
        };
        const auto put_in = [&](auto edge, unsigned, auto reply) PACD_INLINE_LAMBDA {
            Vector incoming = messages[edge];
            if constexpr (!std::is_integral_v<decltype(edge)>) incoming = held[edge()];
            const Vector message = reply(incoming);
            const Vector belief = A::add(incoming, message);
            // What a saturated belief did not take must not be taken out of it later.
            messages[edge] = A::kFloat ? message : hn::Sub(belief, incoming);
            hn::Store(belief, tag, beliefs + places[edge]);
        };
        update_checks<1, kHeld>(rule, degree, reinterpret_cast<Vector*>(notes_[0]), take_out, put_in);
    }

    // An erasure that is still open fails too, though as a zero it may satisfy every check.
    typename A::Signs failed_checks(const T* beliefs) const {
        auto failed = A::signs(A::constant(0));
        for (std::size_t bit = 0; bit < checks_.length; ++bit) {
            failed = hn::Or(failed, A::undecided(load(beliefs, bit)));
        }
        for (std::size_t check = 0; check + 1 < checks_.starts.size(); ++check) {
            auto parity = A::signs(A::constant(0));
            for (std::size_t edge = checks_.starts[check]; edge < checks_.starts[check + 1]; ++edge) {
                parity = hn::Xor(parity, A::signs(load(beliefs, checks_.columns[edge])));
            }
            failed = hn::Or(failed, parity);
        }
        return failed;
    }

    const Checks& checks_;
    const bool stop_early_;
    const Rule rule_;
    const std::vector<Run> runs_;
    const simd::Scratch<std::uint32_t> places_;  // For each edge, where its bit's row starts.
    Rows<T> messages_;
    Rows<T> notes_;
};

template <typename Rule>
void run_in_lanes(const LdpcCode& code, const Settings& settings, const Batch& batch) {
    LayeredEngine<Rule> engine(code.checks, settings);
    decode_in_lanes(code.shape, settings, batch, Rule::fit(settings), engine);
}

template <typename Rule>
void run_by_circulants(const LdpcCode& code, const Settings& settings, const Batch& batch) {
    CirculantEngine<Rule> engine(*code.circulants, settings);
    decode_word_by_word(code.shape, settings, batch, Rule::fit(settings), engine);
}

// Words that fill the lanes and all stop together need no turning, and waste no lane.
bool suits_lanes(const Settings& settings, const Batch& batch) {
    constexpr std::size_t kLanes = Arithmetic<std::int8_t>::kLanes;
    const bool stop_together = !settings.stop_early && settings.crc_words.empty();
    const std::size_t empty_lanes = (kLanes - batch.count % kLanes) % kLanes;
    return stop_together && 4 * empty_lanes < batch.count;
}

void decode_ldpc(const LdpcCode& code, const Settings& settings, const Batch& batch) {
    const bool is_exact = settings.algorithm == Algorithm::kExact;
    if (is_exact && code.circulants) {
        run_by_circulants<SumProduct>(code, settings, batch);
    } else if (is_exact) {
        run_in_lanes<SumProduct>(code, settings, batch);
    } else if (!code.circulants) {
        run_in_lanes<MinSum<std::int16_t>>(code, settings, batch);
    } else if (suits_lanes(settings, batch)) {
        run_in_lanes<MinSum<std::int8_t>>(code, settings, batch);
    } else {
        run_by_circulants<MinSum<std::int8_t>>(code, settings, batch);
    }
}

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pacd::iterative {

void decode(const LdpcCode& code, const Settings& settings, const Batch& batch) {
    validate(code.shape, settings);
    if (!code.circulants) validate(code.checks);
    if (settings.algorithm == Algorithm::kSova || code.checks.length != code.shape.total) {
        throw std::invalid_argument(
            "an LDPC code needs sum-product or min-sum, and checks as long as its word");
    }
    PACD_DISPATCH(decode_ldpc, HWY_STATIC_DISPATCH(decode_ldpc))(code, settings, batch);
}

}  // namespace pacd::iterative
#endif
