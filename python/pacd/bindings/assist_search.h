// SPDX-License-Identifier: GPL-3.0-or-later
// The native search, with frames, hypotheses and plans as link/search.py has them.
#pragma once

#include <algorithm>
#include <cmath>

#include "assist_callbacks.h"
#include "assist_words.h"
#include "names.h"

namespace pacd::assist {

// Where the bits that a hypothesis speaks of lie among the encoder's.
struct Placement {
    std::size_t lead;                 // The bits before the frame.
    std::size_t guessed;              // The frame's bits before its check, which must come from the air.
    std::vector<std::int32_t> order;  // Of the spreading, if any.
};

// Every hypothesis is copied here, for every frame that fails, so this loop is worth vectorising.
inline void copy_without_nan(const float* from, std::size_t count, float* to) {
    for (std::size_t i = 0; i < count; ++i) to[i] = __builtin_isnan(from[i]) ? 0 : from[i];
}

// A search that takes hypotheses as Python has them: on the frame's own bits, in the frame's order.
class BoundSearch {
 public:
    BoundSearch(Frame frame, Placement placement)
        : search(std::move(frame)), placement_(std::move(placement)) {
        const SeedScores& seeds = search.frame().seed_log_prior;
        knows_seed_ = std::count(seeds.begin(), seeds.end(), -INFINITY) == kSeeds - 1;
    }

    // The last guess knows only the standard's priors. It wins when all that was learned is wrong.
    std::vector<Guess> guesses(const py::sequence& hypotheses, float unguessed_log_weight) const {
        std::vector<Guess> result;
        for (const py::handle hypothesis : hypotheses) {
            Guess& guess = result.emplace_back();
            guess.prior = whole_prior(hypothesis.attr(interned("prior")).cast<Array<float>>());
            guess.log_weight = hypothesis.attr(interned("log_weight")).cast<float>();
            const py::object seeds = hypothesis.attr(interned("seed_log_prior"));
            if (!knows_seed_ && !seeds.is_none()) guess.seed_log_prior = with_seed_zero(seeds);
        }
        result.push_back({{}, unguessed_log_weight, std::nullopt});
        return result;
    }

    // Whether one of the hypotheses may know enough for a run with this effort, and with no earlier copy.
    // That is far quicker to tell than `guesses` is to make.
    bool may_help(const py::sequence& hypotheses, const Effort& effort) const {
        const Llrs& standard = search.frame().standard;
        const float least = search.least_useful_knowledge(effort);
        if (least == 0) return true;
        const float missing = least - information(standard.data(), standard.size());
        for (const py::handle hypothesis : hypotheses) {
            const auto prior = hypothesis.attr(interned("prior")).cast<Array<float>>();
            const bool knows_too_little = information(prior.data(), prior.size()) < missing;
            if (!knows_too_little) return true;
        }
        return missing <= 0;
    }

    Search search;

 private:
    // A hypothesis leaves out seed 0, which no transmitter uses.
    static SeedScores with_seed_zero(py::handle seeds) {
        const Llrs given = vector_of<float>(seeds, kSeeds - 1);
        SeedScores log_prior;
        log_prior[0] = -INFINITY;
        std::copy(given.begin(), given.end(), log_prior.begin() + 1);
        return log_prior;
    }

    Llrs whole_prior(const Array<float>& given) const {
        const std::size_t lead = placement_.lead;
        const std::vector<std::int32_t>& order = placement_.order;
        const std::size_t guessed = std::min<std::size_t>(placement_.guessed, given.size());
        const float* values = given.data();
        Llrs prior = search.frame().standard;
        if (order.empty()) copy_without_nan(values, guessed, prior.data() + lead);
        for (std::size_t i = 0; i < order.size(); ++i) {
            const std::size_t place = order[i] - lead;  // In the lead it wraps, and is too large as well.
            if (place < guessed && !std::isnan(values[place])) prior[i] = values[place];
        }
        return prior;
    }

    Placement placement_;
    bool knows_seed_;
};

inline std::shared_ptr<const Code> code_of(py::object code, bool is_k7, std::size_t n, bool is_spread) {
    if (!is_k7) return std::make_shared<PythonCode>(code, n);
    if (code.is_none()) return std::make_shared<K7Code>(n, is_spread);
    return std::make_shared<CorrectedK7Code>(code, n, is_spread);
}

inline bool parts_fit(const Frame& frame, bool is_k7) {
    const std::size_t n = frame.standard.size();
    const std::size_t llr_count = frame.llr.size();
    if (!is_k7) return frame.masks.size() == n && frame.choose;
    const bool can_choose = frame.choose || !frame.words.empty();
    return can_choose && llr_count % 2 == 0 && llr_count >= k7::coded_length(n) &&
           frame.masks.size() == llr_count / 2;
}

// `parts` is a NativeFrame of link/search.py.
inline BoundSearch make_search(py::object parts) {
    const auto part = [&](const char* name) -> py::object { return parts.attr(interned(name)); };
    Frame frame;
    frame.llr = vector_of<float>(part("llr"));
    frame.standard = vector_of<float>(part("standard"));
    frame.masks = vector_of<std::uint8_t>(part("masks"));
    const Llrs seeds = vector_of<float>(part("seed_log_prior"), kSeeds);
    std::copy(seeds.begin(), seeds.end(), frame.seed_log_prior.begin());

    const std::size_t n = frame.standard.size();
    if (!part("words").is_none()) frame.words = vector_of<std::uint32_t>(part("words"), n);
    frame.target = part("target").cast<std::uint32_t>();
    frame.check_bits = part("check_bits").cast<std::size_t>();
    if (!part("ldpc_words").is_none()) take_words(part("ldpc_words"), frame);
    if (!part("choose").is_none()) frame.choose = python_chooser(part("choose"), n);
    if (!part("demodulate").is_none())
        frame.demodulate = python_demodulator(part("demodulate"), frame.llr.size());
    frame.takes_pilots = part("takes_pilots").cast<bool>();
    if (!part("peers").is_none()) frame.peers = python_peers(part("peers"), frame.llr.size());

    const auto lead = part("lead_bits").cast<std::size_t>();
    const auto length = part("frame_bits").cast<std::size_t>();
    const bool is_k7 = part("is_k7").cast<bool>();
    if (frame.check_bits > length || lead + length > n || !parts_fit(frame, is_k7)) {
        throw py::value_error("the parts of the frame do not fit together");
    }
    Placement placement{lead, length - frame.check_bits, {}};
    if (!part("order").is_none()) placement.order = vector_of<std::int32_t>(part("order"), n);
    if (!frame.code) frame.code = code_of(part("code"), is_k7, n, !placement.order.empty());
    return {std::move(frame), std::move(placement)};
}

// Runs that are made in turn on one search, until one finds the frame.
class Plan {
 public:
    // `plan` is a NativePlan of link/search.py.
    Plan(py::handle plan, float unguessed_log_weight) {
        BoundSearch& bound = plan.attr(interned("search")).cast<BoundSearch&>();
        search_ = &bound.search;
        earlier_ = vector_of<float>(plan.attr(interned("earlier")));
        for (const py::handle limits : plan.attr(interned("runs"))) {
            Run& run = runs_.emplace_back();
            run.effort.contenders = limits.attr(interned("contenders")).cast<std::size_t>();
            run.effort.refinements = limits.attr(interned("refinements")).cast<std::size_t>();
            run.effort.list_size = limits.attr(interned("list_size")).cast<std::size_t>();
            run.effort.most_surprise = limits.attr(interned("cost_limit")).cast<float>();
            run.allowance = limits.attr(interned("allowance")).cast<std::size_t>();
        }
        const py::sequence hypotheses = plan.attr(interned("hypotheses"));
        const auto is_worth_it = [&](const Run& run) { return bound.may_help(hypotheses, run.effort); };
        if (earlier_.empty() && std::none_of(runs_.begin(), runs_.end(), is_worth_it)) {
            runs_.clear();
        } else {
            guesses_ = bound.guesses(hypotheses, unguessed_log_weight);
        }
    }

    // This needs no GIL.
    void carry_out() {
        for (const Run& run : runs_) {
            found_ = search_->run(guesses_, run.effort, run.allowance, earlier_);
            if (found_) return;
        }
    }

    // Returns the frame's bits, its seed and the mechanism's name, or None.
    py::object result() const {
        constexpr const char* kMechanismNames[] = {"priors", "refinement", "list"};
        if (!found_) return py::none();
        const char* mechanism = kMechanismNames[static_cast<int>(found_->mechanism)];
        return py::make_tuple(array_of(found_->bits), found_->seed, mechanism);
    }

 private:
    struct Run {
        Effort effort;
        std::size_t allowance;
    };

    Search* search_;
    std::vector<Guess> guesses_;
    Llrs earlier_;
    std::vector<Run> runs_;
    std::optional<Found> found_;
};

inline py::list run_each(const py::sequence& given_plans, float unguessed_log_weight) {
    std::vector<Plan> plans;
    for (const py::handle plan : given_plans) plans.emplace_back(plan, unguessed_log_weight);
    if (!plans.empty()) {
        const py::gil_scoped_release released;
        for (Plan& plan : plans) plan.carry_out();
    }
    py::list results;
    for (const Plan& plan : plans) results.append(plan.result());
    return results;
}

inline py::list rank(const BoundSearch& bound, const py::sequence& hypotheses, float unguessed_log_weight,
                     std::size_t limit) {
    const std::vector<Guess> guesses = bound.guesses(hypotheses, unguessed_log_weight);
    py::list result;
    for (const Search::Contender& contender : bound.search.rank(bound.search.llr(), guesses, limit)) {
        result.append(py::make_tuple(array_of(*contender.prior), contender.seed, contender.log_weight));
    }
    return result;
}

inline bool was_sent(const BoundSearch& bound, py::handle bits) {
    const std::size_t n = bound.search.frame().standard.size();
    return bound.search.was_sent(vector_of<std::uint8_t>(bits, n), true);
}

}  // namespace pacd::assist
