// SPDX-License-Identifier: GPL-3.0-or-later
#include "assist/ldpc_words.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "assist/scores.h"
#include "sorting/ranking.h"

namespace pacd::assist {
namespace {

constexpr unsigned kIterations = 60;
// Extrinsic LLRs serve only as pilots, which gain little from further iterations.
constexpr unsigned kPilotIterations = 6;
// A word whose posteriors lack more bits of information than this has too many errors for a list to find.
constexpr float kMostDoubtfulBits = 60;
// At their true scale, a word's LLRs decode only if they hold more information than it has data bits, by this
// part of its data bits or of its parity bits, whichever are fewer.
constexpr float kLeastMargin = 0.12f;
// With one wrong data bit or more, a word's parity is about random, and its correlation with the soft bits
// near 0.
constexpr float kLeastParityCorrelation = 0.3f;

// Decodes one word by sum-product, and returns the posteriors of its data bits. `gain` is as in `Batch`.
Llrs run_decoder(const iterative::LdpcCode& code, unsigned iterations, const float* word, float* gain) {
    const iterative::Settings settings{iterative::Algorithm::kExact, iterations, /*scale=*/1,
                                       /*stop_early=*/true,          {},         0};
    Llrs posteriors(code.shape.data.size());
    std::int32_t iterations_taken;
    iterative::decode(code, settings,
                      {/*count=*/1, word, /*prior=*/nullptr, /*keep_history=*/false, posteriors.data(), gain,
                       &iterations_taken});
    return posteriors;
}

bool is_correlated(const float* agreement, std::size_t count) {
    float sum = 0;
    float sum_of_sizes = 0;
    for (std::size_t i = 0; i < count; ++i) {
        sum += agreement[i];
        sum_of_sizes += std::abs(agreement[i]);
    }
    return sum >= kLeastParityCorrelation * sum_of_sizes;
}

}  // namespace

EncodedLdpcCode::EncodedLdpcCode(const iterative::Checks& given)
    : LdpcCode{{}, given, iterative::find_circulants(given)}, encoder(given) {
    shape = {checks.length, checks.length, encoder.data_positions()};
}

LdpcWords::LdpcWords(const EncodedLdpcCode& code, std::vector<Word> words,
                     std::vector<std::uint32_t> check_words, float tilt)
    : code_(code),
      length_(code.shape.sent),
      dimension_(code.shape.data.size()),
      words_(std::move(words)),
      check_words_(std::move(check_words)),
      tilt_(tilt),
      starts_{0},
      latest_(words_.size()) {
    for (const Word& word : words_) {
        if (word.data_bits > dimension_)
            throw std::invalid_argument("a word has more data bits than its code");
        starts_.push_back(starts_.back() + word.data_bits);
    }
}

Llrs LdpcWords::decode(const Llrs& llr, const Llrs& prior) const {
    return decode_each(with_priors(llr, prior));
}

Llrs LdpcWords::decode_each(const Llrs& given) const {
    Llrs posteriors(data_bits());
    for (std::size_t index = 0; index < words_.size(); ++index)
        decode_word(index, &given[index * length_], posteriors.data() + starts_[index]);
    return posteriors;
}

// The weakest word is decoded first, since one that fails ends the search.
Attempt LdpcWords::choose(const Llrs& llr, const Llrs& prior, const Bits& scrambling, std::uint32_t target,
                          std::size_t allowance) const {
    const Llrs given = with_priors(llr, prior);
    std::vector<double> weakness;
    for (std::size_t index = 0; index < words_.size(); ++index)
        weakness.push_back(-information(&given[index * length_], length_));

    Llrs posteriors(data_bits());
    for (const std::size_t index : ranking(weakness)) {
        decode_word(index, &given[index * length_], posteriors.data() + starts_[index]);
        if (doubtful_bits(index, posteriors) > kMostDoubtfulBits) return {std::nullopt, 1};
    }
    // The decoder sees scrambled bits, so the scrambler's sequence goes into the check's target.
    target ^= syndrome_of(scrambling.data(), check_words_.data(), data_bits());
    Attempt attempt = flip_search(posteriors.data(), data_bits(), {check_words_.data(), target}, allowance);
    if (attempt.bits) decide_around_frame(llr, prior, *attempt.bits);
    return attempt;
}

Llrs LdpcWords::posterior(const Llrs& llr) const {
    Llrs systematic(data_bits());
    for (std::size_t index = 0; index < words_.size(); ++index)
        std::copy_n(&llr[index * length_], words_[index].data_bits, systematic.data() + starts_[index]);
    return systematic;
}

Llrs LdpcWords::agreement(const Llrs& llr, const Bits& bits) const {
    Bits data(words_.size() * dimension_);
    for (std::size_t index = 0; index < words_.size(); ++index)
        std::copy_n(bits.data() + starts_[index], words_[index].data_bits, &data[index * dimension_]);
    Bits coded(coded_bits());
    code_.encoder.encode(data.data(), words_.size(), coded.data());

    Llrs agreement = flipped(llr.data(), coded, coded.size());
    for (std::size_t index = 0; index < words_.size(); ++index) {
        float* const word = &agreement[index * length_];
        float* const parity = word + dimension_;
        std::fill(word + words_[index].data_bits, parity, 0);  // The shortened bits were not sent.
        // If another frame's bits were not recovered, the parity that follows from them is no evidence.
        if (words_[index].is_shared && !is_correlated(parity, length_ - dimension_))
            std::fill(parity, word + length_, 0);
    }
    return agreement;
}

Llrs LdpcWords::coded_extrinsic(const Llrs& llr, const Llrs& prior, const Bits&) const {
    const Llrs given = with_priors(llr, prior);
    Llrs gain(coded_bits());
    for (std::size_t index = 0; index < words_.size(); ++index)
        run_decoder(code_, kPilotIterations, &given[index * length_], &gain[index * length_]);
    return with_priors(gain, prior);
}

std::vector<Bits> LdpcWords::responses(const Places& places) const {
    Bits data(places.size() * dimension_);
    Places word_of_place;
    for (std::size_t row = 0; row < places.size(); ++row) {
        const std::size_t index =
            std::upper_bound(starts_.begin(), starts_.end(), places[row]) - starts_.begin() - 1;
        data[row * dimension_ + places[row] - starts_[index]] = 1;
        word_of_place.push_back(index);
    }
    Bits coded(places.size() * length_);
    code_.encoder.encode(data.data(), places.size(), coded.data());

    std::vector<Bits> responses(places.size(), Bits(coded_bits()));
    for (std::size_t row = 0; row < places.size(); ++row)
        std::copy_n(&coded[row * length_], length_, &responses[row][word_of_place[row] * length_]);
    return responses;
}

bool LdpcWords::decodes_to(const Llrs& llr, const Llrs& standard, const Bits& bits) const {
    const Llrs given = with_priors(llr, standard);
    for (std::size_t index = 0; index < words_.size(); ++index) {
        const Word& word = words_[index];
        const float needed = dimension_ + kLeastMargin * std::min(word.data_bits, length_ - dimension_);
        if (!word.is_shared && information(&given[index * length_], length_) < needed) return false;
    }
    const Llrs posteriors = decode_each(given);
    for (std::size_t i = 0; i < bits.size(); ++i) {
        if (is_checked(i) && (posteriors[i] < 0) != (bits[i] != 0)) return false;
    }
    return true;
}

Llrs LdpcWords::with_priors(const Llrs& llr, const Llrs& prior) const {
    Llrs sums = llr;
    for (std::size_t index = 0; index < words_.size(); ++index) {
        float* const word = &sums[index * length_];
        const float* const priors = prior.data() + starts_[index];
        for (std::size_t i = 0, end = words_[index].data_bits; i < end; ++i) word[i] += priors[i];
    }
    return sums;
}

void LdpcWords::decode_word(std::size_t index, const float* word, float* posteriors) const {
    const std::size_t count = words_[index].data_bits;
    if (information(word, length_) < dimension_) {
        std::copy_n(word, count, posteriors);
        return;
    }
    const std::lock_guard held(latest_mutex_);
    Decoding& latest = latest_[index];
    if (!std::equal(latest.given.begin(), latest.given.end(), word, word + length_)) {
        latest.given.assign(word, word + length_);
        latest.posteriors = run_decoder(code_, kIterations, word, /*gain=*/nullptr);
    }
    std::copy_n(latest.posteriors.begin(), count, posteriors);
}

// Returns how many bits of information a word's posteriors lack of the frame.
float LdpcWords::doubtful_bits(std::size_t index, const Llrs& posteriors) const {
    std::size_t first = starts_[index];
    std::size_t end = starts_[index + 1];
    while (first < end && !is_checked(first)) ++first;
    while (first < end && !is_checked(end - 1)) --end;
    return end - first - information(posteriors.data() + first, end - first);
}

// The parity depends on the bits around the frame too, and those are clearer once the frame is known.
void LdpcWords::decide_around_frame(const Llrs& llr, Llrs prior, Bits& bits) const {
    bool are_all_known = true;
    for (std::size_t i = 0; i < bits.size(); ++i) {
        if (is_checked(i)) prior[i] = bits[i] ? -INFINITY : INFINITY;
        are_all_known &= std::isinf(prior[i]);
    }
    const Llrs posteriors = are_all_known ? prior : decode(llr, prior);
    for (std::size_t i = 0; i < bits.size(); ++i) {
        if (!is_checked(i)) bits[i] = posteriors[i] < 0;
    }
}

}  // namespace pacd::assist
