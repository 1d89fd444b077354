// SPDX-License-Identifier: GPL-3.0-or-later
// The search for a frame that plain decoding failed on, over any code, scrambler and check.
//
// A frame is n data bits in the encoder's order. Its priors and its result are of those bits before
// scrambling, and its soft bits are as they were sent.
#pragma once

#include <gnuradio/pacd/k7_list.h>

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

namespace pacd::assist {

using Llrs = std::vector<float>;
using Bits = std::vector<std::uint8_t>;
using k7::ParityChecks;

// The scrambler adds to bit i the parity of `seed & masks[i]`.
using Masks = std::vector<std::uint8_t>;
constexpr std::size_t kSeeds = 128;
// Natural logarithms of the likelihood of a guess under each seed, over that of bits drawn at random.
using SeedScores = std::array<float, kSeeds>;

// The received values on which guesses are scored: tanh(LLR / 2) of bits that the scrambler flips by `masks`.
struct Heard {
    Llrs values;
    Masks masks;
};

// The outcome of putting a list of candidates to the check.
struct Attempt {
    std::optional<Bits> bits;  // The candidate that passed, scrambled.
    std::size_t candidates = 0;
    float surprise = 0;  // The cost of the best path, as in k7::ListOutcome, or 0 if it is not known.
};

// A terminated convolutional code with one input. A polynomial's top bit is on the newest value.
struct ConvolutionalStructure {
    std::vector<unsigned> generators;
    unsigned feedback = 0;  // Zero if the encoder is not recursive.
    unsigned memory = 0;
    // Several encoders take the data bits in turn, and their coded bits follow one another in whole blocks.
    std::size_t encoders = 1;
};

// 802.11b's scrambler and differential coding, with soft bits in code order.
struct DsssStructure {
    int mcs = 0;
};

// Any other code. The acceptance rule can only encode and decode with it.
struct UnknownStructure {
    // How far soft bits may be tilted towards a candidate before they are decoded again: from 1, not at all,
    // down to 0.5. Give it only if the code's distance is known. By default it follows from the check's
    // width.
    std::optional<float> tilt;
};

// What tells the acceptance rule where to look for a candidate's valid neighbours.
using Structure = std::variant<UnknownStructure, ConvolutionalStructure, DsssStructure>;

// The indices of some data bits, or of some coded bits.
using Places = std::vector<std::uint32_t>;

// What the search asks of a code. All bits and priors here are scrambled.
class Code {
 public:
    virtual ~Code() = default;

    // Returns the posterior LLRs of the data bits, with no priors.
    virtual Llrs posterior(const Llrs& llr) const = 0;

    // Encodes `bits`, and returns the LLR of each coded bit, positive where it agrees with them. The result
    // may be empty, and priors then choose no frame.
    virtual Llrs agreement(const Llrs& llr, const Bits& bits) const = 0;

    // Returns the values on which guesses are scored. By default they are the posteriors.
    virtual Heard hear(const Llrs& llr, const Masks& masks) const;

    // Scores the priors of one guess against those values.
    virtual SeedScores score(const Heard& heard, const float* prior) const;

    // Returns the extrinsic LLR of each value of `llr`, or nothing if the decoder gives none.
    virtual Llrs coded_extrinsic(const Llrs& llr, const Llrs& prior, const Bits& scrambling) const = 0;

    // Returns whether the soft bits fail to prefer a frame to every valid one that is close to it. A code of
    // unknown structure can refuse a candidate with it, but never has one accepted.
    virtual bool has_rival(const Llrs&, const Bits&, ParityChecks) const { return false; }

    virtual Structure structure() const { return UnknownStructure{}; }

    // Returns how all the coded bits change with each of these data bits, or nothing if the code is not
    // linear.
    virtual std::vector<Bits> responses(const Places&) const { return {}; }

    // Returns whether plain decoding gives `bits`. `standard` has the priors that hold for every frame.
    virtual bool decodes_to(const Llrs& llr, const Llrs& standard, const Bits& bits) const;
};

// The (133, 171) code. `llr` is its mother code, for `n` bits, the tail, and any pad of scrambled zeros.
class K7Code : public Code {
 public:
    // `scattered` says that known bits lie among unknown ones, and so fix few coded bits.
    K7Code(std::size_t n, bool scattered) : n_(n), scattered_(scattered) {}

    Llrs posterior(const Llrs& llr) const override;
    Llrs agreement(const Llrs& llr, const Bits& bits) const override;
    Heard hear(const Llrs& llr, const Masks& masks) const override;
    SeedScores score(const Heard& heard, const float* prior) const override;
    Llrs coded_extrinsic(const Llrs& llr, const Llrs& prior, const Bits& scrambling) const override;
    bool has_rival(const Llrs& llr, const Bits& bits, ParityChecks checks) const override;
    Structure structure() const override;

 private:
    std::size_t n_;
    bool scattered_;
};

// Puts at most `allowance` candidates to the check.
using Chooser =
    std::function<Attempt(const Llrs& llr, const Llrs& prior, const Bits& scrambling, std::size_t allowance)>;

// Demodulates a frame again, given LLRs of its coded bits from another source than its own samples.
using Demodulator = std::function<Llrs(const Llrs& coded_prior)>;

// One transmission of a frame, and all that is known of it without a guess.
struct Frame {
    Llrs llr;
    std::shared_ptr<const Code> code;
    Llrs standard;  // The priors that hold whatever the frame is. One for each data bit.
    Masks masks;    // For the data bits, and for any tail and pad.
    std::array<float, kSeeds> seed_log_prior;
    std::vector<std::uint32_t> words;  // The check as ParityChecks, if it is linear.
    std::uint32_t target = 0;
    std::size_t check_bits = 0;
    Chooser choose;  // If empty, the list Viterbi decoder of the K=7 code, against `words`.
    Demodulator demodulate;
    bool takes_pilots = true;  // If not, `demodulate` has pilots of its own, and is given none.
    // Gives a number for each of `llr`. Bits with the same number came over the same channel, so only noise
    // and the other data decide which of them is the more reliable. It may be empty.
    std::function<Places()> peers;
};

// A hypothesis about the frame's bits.
struct Guess {
    Llrs prior;  // If empty, the frame's standard priors.
    float log_weight = 0;
    std::optional<SeedScores> seed_log_prior;
};

// The limits on one run of a search.
struct Effort {
    std::size_t contenders;  // Pairs of guess and seed that are decoded.
    std::size_t refinements;
    std::size_t list_size;  // The most candidates for one of them in one pass.
    // The cost limit: no path is tried whose probability is under exp(-most_surprise). If it is finite, the
    // search also gives up on a frame that looks hopeless.
    float most_surprise;
};

enum class Mechanism { kPriors, kRefinement, kList };

// A frame whose check holds, descrambled.
struct Found {
    Bits bits;
    unsigned seed;
    Mechanism mechanism;
};

// Keeps the count of candidates and the best soft bits of one frame, however many runs are made on it. A copy
// shares the frame, which never changes, and has its own progress. Each can be on a thread of its own.
class Search {
 public:
    explicit Search(Frame frame);

    // Goes on until `allowance` candidates in all have been checked. `earlier` is added to the soft bits.
    std::optional<Found> run(const std::vector<Guess>& guesses, const Effort& effort, std::size_t allowance,
                             const Llrs& earlier = {});

    // A guess together with a seed.
    struct Contender {
        const Llrs* prior;
        unsigned seed;
        float log_weight;  // Before the soft bits are looked at.
        float share;       // Its part of the candidates, now that they were.
    };

    // Returns at most `limit` contenders, the best first.
    std::vector<Contender> rank(const Llrs& llr, const std::vector<Guess>& guesses, std::size_t limit) const;

    // The acceptance rule. Returns whether this transmission's own soft bits confirm these scrambled bits,
    // whose check holds. `swayed` says that anything else had a part in choosing them.
    bool was_sent(const Bits& bits, bool swayed) const;

    // Returns how many bits a guess must know for a run with no earlier copy to be worth making.
    float least_useful_knowledge(const Effort& effort) const;

    // Whether the latest run found a frame whose check holds, which the acceptance rule then refused. It is
    // very likely the frame that was sent, so no further knowledge can help, and the run ends early.
    bool is_unconfirmed() const { return is_unconfirmed_; }

    Bits scrambling(unsigned seed) const;
    float received_information() const { return information_; }
    const Frame& frame() const { return *frame_; }
    const Llrs& llr() const { return refined_.empty() ? frame_->llr : refined_; }

    std::size_t candidates() const { return candidates_; }
    std::size_t passes() const { return passes_; }
    std::size_t refinements() const { return refinements_; }

 private:
    struct Run;

    // The longest list so far with no guess, no earlier copy and no refinement.
    struct PlainList {
        unsigned seed = 0;
        std::size_t paths = 0;
    };

    std::size_t candidates_left(const Run& run) const;
    const Llrs& soft_bits(const Run& run) const;
    void combine(Run& run) const;
    bool is_hopeless(const Run& run) const;
    bool may_refine(const Effort& effort) const;
    std::size_t short_list_size(const Run& run) const;
    bool is_beyond_refinement(const Effort& effort) const;
    bool refine(const Run& run);
    std::optional<Found> try_paths(const Run& run, std::size_t paths);
    Attempt try_contender(const Run& run, const Contender& contender, const Bits& scrambling,
                          std::size_t paths);
    Attempt choose(const Llrs& llr, const Llrs& prior, const Bits& scrambling, std::size_t allowance,
                   float cost_limit) const;
    bool is_swayed(const Run& run, const Contender& contender) const;
    bool accepts(const Bits& bits, bool swayed);

    std::shared_ptr<const Frame> frame_;
    float information_;  // In the frame's own soft bits.
    Llrs refined_;
    bool refined_is_swayed_ = false;
    float best_path_cost_ = 0;  // Under the best contender, in the latest pass.
    PlainList plain_list_;
    Bits refused_;  // The latest swayed candidate that was refused. Later runs tend to find it again.
    bool is_unconfirmed_ = false;
    std::size_t candidates_ = 0;
    std::size_t passes_ = 0;
    std::size_t refinements_ = 0;
};

// Returns a little more than the bits of information in these LLRs, so it errs towards hope.
float information(const float* llr, std::size_t count);

// Flips the least reliable bits, the likeliest set first, until the checks hold. For a decoder with no list.
Attempt flip_search(const float* posterior, std::size_t n, ParityChecks checks, std::size_t allowance);

// Searches for `n` bits of 802.11b, whose `llr` is in code order. At 1 and 2 Mb/s the scrambler and the
// differential coding form a trellis, whose best path under the priors comes first; CCK starts from its
// decisions. Then the least reliable symbols are changed, the likeliest set first, until the checks hold.
// With an `allowance` of 0 it returns that first frame unchecked.
Attempt dsss_search(int mcs, const float* llr, const float* prior, std::size_t n, ParityChecks checks,
                    std::size_t allowance);

// Scores each of `others` as a copy of the same bits as `llr`, under each difference of their seeds. All have
// `count` values, and so has `masks`.
std::vector<SeedScores> compare_copies(const float* llr, const std::vector<const float*>& others,
                                       const std::uint8_t* masks, std::size_t count);

// Scores all frames of the K=7 code together, each weighted by its prior: the forward half of BCJR. `llr` has
// two values for each of `steps` priors. The encoder starts in state 0 and may end in any.
double score_prior(const float* llr, const float* prior, std::size_t steps);

}  // namespace pacd::assist
