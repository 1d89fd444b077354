// SPDX-License-Identifier: GPL-3.0-or-later
// The search for one failed frame:
//
//     soft bits -> combine -> rank the guesses -> list decoder -> check -> acceptance rule -> frame
//         ^                          |
//         +--------- refine <--------+
#include <algorithm>
#include <cmath>
#include <functional>

#include "assist/acceptance.h"
#include "assist/scores.h"

namespace pacd::assist {
namespace {

// Scores treat bits as independent, which overstates the gaps between them. Shares shrink the gaps again.
constexpr float kScoreTrust = 0.5f;
// A contender whose share would be less than this part of the best one's is dropped.
constexpr float kLeastShare = 0.02f;

// A list of this size costs little more than one path, and far less than a refinement.
constexpr std::size_t kShortList = 64;
// Max-log is too sure of a wrong path, which would then be demodulated in its favour.
constexpr float kPilotDamping = 0.6f;
// A refinement seldom does more than halve the best path's cost.
constexpr float kRefinementGain = 2;
// Priors on less of a frame than this, such as the header of a long one, change little in its list.
constexpr float kLeastUsefulPart = 1.0f / 16;

float information_in(const Llrs& llr) { return information(llr.data(), llr.size()); }

// The bits of a frame that neither its check nor so many bits of received information account for.
float missing_information(const Frame& frame, float received) {
    return std::max(frame.standard.size() - (received + frame.check_bits), 0.0f);
}

Llrs added(Llrs values, const Llrs& more) {
    const std::size_t count = std::min(values.size(), more.size());
    for (std::size_t i = 0; i < count; ++i) values[i] += more[i];
    return values;
}

// The difference, or zero where that would be negative.
std::size_t excess(std::size_t count, std::size_t other) { return count - std::min(count, other); }

Llrs scrambled(const Llrs& prior, const Bits& scrambling) {
    return flipped(prior.data(), scrambling, prior.size());
}

Bits descrambled(Bits bits, const Bits& scrambling) {
    std::transform(bits.begin(), bits.end(), scrambling.begin(), bits.begin(), std::bit_xor<>());
    return bits;
}

// Keeps the best `limit` of these contenders, whose `share` holds a score, and gives them shares that add
// to 1.
void share_out(std::vector<Search::Contender>& contenders, std::size_t limit) {
    const auto is_better = [](const auto& a, const auto& b) { return a.share > b.share; };
    std::stable_sort(contenders.begin(), contenders.end(), is_better);
    contenders.resize(std::min(contenders.size(), limit));
    if (contenders.empty()) return;

    const float best_score = contenders[0].share;
    float total = 0;
    for (Search::Contender& contender : contenders) {
        contender.share = std::exp(kScoreTrust * (contender.share - best_score));
        total += contender.share;
    }
    for (Search::Contender& contender : contenders) contender.share /= total;
}

// With one guess and one seed there is nothing to rank.
std::optional<Search::Contender> only_contender(const Frame& frame, const std::vector<Guess>& guesses) {
    const SeedScores& seeds = frame.seed_log_prior;
    const bool has_one_seed = std::count(seeds.begin(), seeds.end(), -INFINITY) == kSeeds - 1;
    if (!has_one_seed || guesses.size() != 1 || !guesses[0].prior.empty()) return std::nullopt;
    const unsigned seed = std::max_element(seeds.begin(), seeds.end()) - seeds.begin();
    return Search::Contender{&frame.standard, seed, guesses[0].log_weight + seeds[seed], /*share=*/1};
}

}  // namespace

// The arguments of one call to `run`, and how far it has come.
struct Search::Run {
    const std::vector<Guess>& guesses;
    const Effort& effort;
    std::size_t allowance;
    const Llrs& earlier;

    Llrs combined = {};  // The soft bits with the earlier copy's added, if there is one.
    std::vector<Contender> contenders = {};
    Mechanism credit = Mechanism::kPriors;  // For a frame that is a contender's best path.
};

Search::Search(Frame frame)
    : frame_(std::make_shared<const Frame>(std::move(frame))), information_(information_in(frame_->llr)) {}

std::optional<Found> Search::run(const std::vector<Guess>& guesses, const Effort& effort,
                                 std::size_t allowance, const Llrs& earlier) {
    Run run{guesses, effort, allowance, earlier};
    is_unconfirmed_ = false;
    combine(run);
    if (candidates_left(run) == 0 || is_hopeless(run)) return std::nullopt;

    run.contenders = rank(soft_bits(run), guesses, effort.contenders);
    if (run.contenders.empty()) return std::nullopt;
    if (!may_refine(effort)) return try_paths(run, candidates_left(run));

    const std::optional<Found> found = try_paths(run, short_list_size(run));
    if (found || is_unconfirmed_ || is_beyond_refinement(effort)) return found;

    for (std::size_t round = 0; round < effort.refinements; ++round) {
        if (!refine(run)) break;
        combine(run);
        run.contenders = rank(soft_bits(run), guesses, effort.contenders);
        run.credit = Mechanism::kRefinement;
    }
    return try_paths(run, candidates_left(run));
}

std::size_t Search::candidates_left(const Run& run) const { return excess(run.allowance, candidates_); }

const Llrs& Search::soft_bits(const Run& run) const { return run.earlier.empty() ? llr() : run.combined; }

void Search::combine(Run& run) const {
    if (!run.earlier.empty()) run.combined = added(llr(), run.earlier);
}

bool Search::is_hopeless(const Run& run) const {
    if (!std::isfinite(run.effort.most_surprise)) return false;
    float known = information_in(frame_->standard);
    for (const Guess& guess : run.guesses) known = std::max(known, information_in(guess.prior));
    if (run.earlier.empty()) return known < least_useful_knowledge(run.effort);
    return known < missing_information(*frame_, information_in(run.combined));
}

// A frame that has been refined has been listed twice, so only something new can help it. The same holds for
// one that was too far gone for a refinement.
float Search::least_useful_knowledge(const Effort& effort) const {
    if (!std::isfinite(effort.most_surprise)) return 0;
    const float missing = missing_information(*frame_, information_);
    const bool is_past_refinement = refinements_ > 0 || (may_refine(effort) && is_beyond_refinement(effort));
    return is_past_refinement ? std::max(missing, kLeastUsefulPart * frame_->standard.size()) : missing;
}

std::vector<Search::Contender> Search::rank(const Llrs& llr, const std::vector<Guess>& guesses,
                                            std::size_t limit) const {
    if (const std::optional<Contender> only = only_contender(*frame_, guesses)) return {*only};

    const Heard received = frame_->code->hear(llr, frame_->masks);
    const float widest_gap = -std::log(kLeastShare) / kScoreTrust;
    std::vector<Contender> contenders;
    float best_score = -INFINITY;
    for (const Guess& guess : guesses) {
        const Llrs& prior = guess.prior.empty() ? frame_->standard : guess.prior;
        const SeedScores fits = frame_->code->score(received, prior.data());
        const SeedScores& seeds = guess.seed_log_prior ? *guess.seed_log_prior : frame_->seed_log_prior;
        for (unsigned seed = 0; seed < kSeeds; ++seed) {
            const float log_weight = guess.log_weight + seeds[seed];
            const float score = log_weight + fits[seed];
            if (score > best_score - widest_gap) {
                contenders.push_back({&prior, seed, log_weight, score});
                best_score = std::max(best_score, score);
            }
        }
    }
    const auto is_far_behind = [&](const Contender& each) { return each.share <= best_score - widest_gap; };
    contenders.erase(std::remove_if(contenders.begin(), contenders.end(), is_far_behind), contenders.end());
    share_out(contenders, limit);
    return contenders;
}

bool Search::may_refine(const Effort& effort) const { return effort.refinements > 0 && frame_->demodulate; }

// The list before a refinement is left out if it would only repeat an earlier one.
std::size_t Search::short_list_size(const Run& run) const {
    const auto knows_much = [&] {
        return information_in(*run.contenders[0].prior) > kLeastUsefulPart * frame_->standard.size();
    };
    const bool is_new = candidates_ == 0 || !run.earlier.empty() || knows_much();
    return is_new ? std::min(kShortList, candidates_left(run)) : 0;
}

bool Search::is_beyond_refinement(const Effort& effort) const {
    return best_path_cost_ > kRefinementGain * effort.most_surprise;
}

// Demodulates again, with the best contender's extrinsic LLRs as pilots. Returns whether that gave anything
// new.
bool Search::refine(const Run& run) {
    if (run.contenders.empty()) return false;
    if (!frame_->takes_pilots) {
        if (refinements_ > 0) return false;
        refined_ = frame_->demodulate({});
        ++refinements_;
        return true;
    }
    const Contender& best = run.contenders[0];
    const Bits sequence = scrambling(best.seed);
    Llrs pilots = frame_->code->coded_extrinsic(soft_bits(run), scrambled(*best.prior, sequence), sequence);
    if (pilots.empty()) return false;
    for (float& value : pilots) value *= kPilotDamping;
    refined_ = frame_->demodulate(added(std::move(pilots), run.earlier));
    refined_is_swayed_ = is_swayed(run, best);
    ++refinements_;
    return true;
}

// Shares `paths` candidates among the contenders, and returns the first frame that is accepted.
std::optional<Found> Search::try_paths(const Run& run, std::size_t paths) {
    const std::size_t limit = candidates_ + paths;
    for (const Contender& contender : run.contenders) {
        const std::size_t share = std::ceil(paths * contender.share);
        const std::size_t size = std::min({share, excess(limit, candidates_), run.effort.list_size});
        if (size == 0) break;
        if (is_unconfirmed_ && is_swayed(run, contender)) continue;

        const Bits sequence = scrambling(contender.seed);
        Attempt attempt = try_contender(run, contender, sequence, size);
        if (&contender == &run.contenders[0]) best_path_cost_ = attempt.surprise;
        if (!attempt.bits || !accepts(*attempt.bits, is_swayed(run, contender))) continue;

        const Mechanism mechanism = attempt.candidates == 1 ? run.credit : Mechanism::kList;
        return Found{descrambled(std::move(*attempt.bits), sequence), contender.seed, mechanism};
    }
    return std::nullopt;
}

// Puts up to `paths` new candidates of one contender to the check, and counts them.
Attempt Search::try_contender(const Run& run, const Contender& contender, const Bits& scrambling,
                              std::size_t paths) {
    // A list that was begun before starts with the same paths, and they are no new risk.
    const bool is_plain = refined_.empty() && !is_swayed(run, contender);
    const bool was_begun = is_plain && contender.seed == plain_list_.seed;
    const std::size_t repeated = was_begun ? plain_list_.paths : 0;

    const std::size_t list_size = std::min(paths + repeated, k7::kMaxListSize);
    const Llrs prior = scrambled(*contender.prior, scrambling);
    Attempt attempt = choose(soft_bits(run), prior, scrambling, list_size, run.effort.most_surprise);

    candidates_ += excess(attempt.candidates, repeated);
    ++passes_;
    if (is_plain && attempt.candidates > repeated) plain_list_ = {contender.seed, attempt.candidates};
    return attempt;
}

Attempt Search::choose(const Llrs& llr, const Llrs& prior, const Bits& scrambling, std::size_t allowance,
                       float cost_limit) const {
    if (frame_->choose) return frame_->choose(llr, prior, scrambling, allowance);

    // The list decoder sees scrambled bits, so the scrambler's sequence goes into the check's target.
    const std::size_t n = prior.size();
    ParityChecks checks{frame_->words.data(), frame_->target};
    checks.target ^= syndrome_of(scrambling.data(), checks.words, n);
    Bits bits(n);
    const k7::ListOutcome outcome =
        k7::list_search(llr.data(), prior.data(), n, checks, allowance, cost_limit, bits.data());
    Attempt attempt{std::nullopt, outcome.candidates, outcome.surprise};
    if (outcome.found) attempt.bits = std::move(bits);
    return attempt;
}

// Whether anything but this transmission has a part in the contender's list.
bool Search::is_swayed(const Run& run, const Contender& contender) const {
    const bool has_guess = contender.prior != &frame_->standard;
    return has_guess || !run.earlier.empty() || refined_is_swayed_;
}

// As `was_sent`, but it does not weigh the same candidate again.
bool Search::accepts(const Bits& bits, bool swayed) {
    if (!swayed) return was_sent(bits, swayed);
    is_unconfirmed_ = bits == refused_ || !was_sent(bits, swayed);
    if (is_unconfirmed_) refused_ = bits;
    return !is_unconfirmed_;
}

// The rule takes the soft bits as they first came. Refinement takes a wrong prior for noise, and so weakens
// what contradicts it.
bool Search::was_sent(const Bits& bits, bool swayed) const { return is_acceptable(*frame_, bits, swayed); }

Bits Search::scrambling(unsigned seed) const {
    Bits sequence = frame_->masks;
    for (std::uint8_t& bit : sequence) {
        // Folding takes the parity in a way that vectorises.
        bit &= seed;
        bit ^= bit >> 4;
        bit ^= bit >> 2;
        bit ^= bit >> 1;
        bit &= 1;
    }
    return sequence;
}

}  // namespace pacd::assist
