// SPDX-License-Identifier: GPL-3.0-or-later
// The code and the check are linear, so the differences between valid frames form a code of their own. A
// dangerous difference lies where the soft bits are weak or against the candidate. So it has few ones among
// the coded bits that support the candidate best, and information-set decoding finds it (Stern's form). That
// suits any check, puncturing and fading, which a table of differences would not.
#include <algorithm>
#include <utility>

#include "assist/neighbours.h"
#include "simd/scratch.h"
#include "simd/vectorised.h"

namespace pacd::assist {
namespace {

using Word = std::uint64_t;
constexpr std::size_t kWordBits = 64;
constexpr std::size_t kSyndromeBits = 32;

constexpr float kLargestBlur = 2;  // What is added to an LLR at most, to make the sets differ.

// A rival has few ones in its sample, and is found if it has none in one of the sample's five keys.
constexpr unsigned kKeyBits = 12;
constexpr unsigned kKeys = 5;
constexpr int kMostSampleOnes = 18;
// A column in which fewer than one row in five has a one would hardly tell rows apart.
constexpr std::size_t kSparsestSampledColumn = 5;
// This bounds the time where the rows are much alike.
constexpr int kMostPairsWithOneKey = 32;

int ones(Word word) { return __builtin_popcountll(word); }

// Returns the places in order of their keys, the largest first. For so few, it is quicker to count those that
// go before each than to sort, whose branches cannot be predicted.
Places sorted_by(const Llrs& keys, const Places& places) {
    Places sorted(places.size());
    simd::vectorised([&, count = places.size(), key = keys.data()] {
        for (std::size_t i = 0; i < count; ++i) {
            std::uint32_t before = 0;
            for (std::size_t earlier = 0; earlier < i; ++earlier) before += key[earlier] >= key[i];
            for (std::size_t later = i + 1; later < count; ++later) before += key[later] > key[i];
            sorted[before] = places[i];
        }
    });
    return sorted;
}

// A basis of the differences that leave the check unchanged, in systematic form on the best supported coded
// bits. Word 0 of a row is its signature. Then come the coded bits, from the best supported down. The same
// word of all rows lies together, so that a step of the elimination vectorises.
class Differences {
 public:
    // Each `blur` but 0 disturbs the order of the coded bits in its own way.
    Differences(const Llrs& agreement, const Evidence& evidence, const std::vector<Places>& responses,
                const std::vector<Signature>& signatures, unsigned blur)
        : evidence_(evidence), rows_(responses.size()) {
        const Places order = best_supported_first(agreement, responses, blur);
        std::vector<std::uint32_t> column_of(agreement.size());
        for (const std::uint32_t place : order) {
            column_of[place] = kWordBits + agreement_.size();
            agreement_.push_back(agreement[place]);
        }
        column_evidence_ = evidence.of_each(agreement_, kSearchTilt);

        width_ = 1 + (order.size() + kWordBits - 1) / kWordBits;
        words_.resize(rows_ * width_);
        for (std::size_t i = 0; i < rows_; ++i) {
            words_at(0)[i] = Word{signatures[i].fingerprint} << kSyndromeBits | signatures[i].syndrome;
            for (const std::uint32_t place : responses[i]) {
                if (agreement[place] != 0) set(i, column_of[place]);
            }
        }
        simd::vectorised([&] {
            cancel_syndromes();
            take_samples(make_systematic());
        });
    }

    // Difference 0 is all zeros, so that a sum of four also stands for one of fewer.
    std::size_t size() const { return samples_.size(); }

    // Returns the bits of a difference in the best supported columns outside the information set.
    Word sample(std::size_t difference) const { return samples_[difference]; }

    [[gnu::noinline]] bool is_rival(const std::array<std::size_t, 4>& differences) const {
        if (word_of_sum(differences, 0) == 0) return false;  // No bit of the frame changes.
        float evidence = 0;
        for_each_column(differences, [&](std::size_t column) { evidence += column_evidence_[column]; });
        if (evidence >= kEnoughEvidence) return false;
        Llrs agreement;
        for_each_column(differences, [&](std::size_t column) { agreement.push_back(agreement_[column]); });
        return !evidence_.rules_out(agreement);
    }

 private:
    // Returns the coded bits that were received and that some response changes.
    static Places best_supported_first(const Llrs& agreement, const std::vector<Places>& responses,
                                       unsigned blur) {
        Bits is_changed(agreement.size());
        for (const Places& response : responses) {
            for (const std::uint32_t place : response) is_changed[place] = 1;
        }
        Places places;
        Llrs support;
        for (std::uint32_t place = 0; place < agreement.size(); ++place) {
            if (!is_changed[place] || agreement[place] == 0) continue;
            const std::uint8_t random_byte = (place + 1) * blur * 0x9E3779B9u >> 24;
            support.push_back(agreement[place] + kLargestBlur * random_byte / 256);
            places.push_back(place);
        }
        return sorted_by(support, places);
    }

    // One word of each row.
    Word* words_at(std::size_t index) { return &words_[index * rows_]; }
    void set(std::size_t i, std::size_t column) {
        words_at(column / kWordBits)[i] |= Word{1} << column % kWordBits;
    }

    Word word_of_sum(const std::array<std::size_t, 4>& differences, std::size_t index) const {
        Word word = 0;
        for (const std::size_t difference : differences) {
            if (difference != 0) word ^= words_[index * rows_ + first_valid_ + difference - 1];
        }
        return word;
    }

    // Visits the coded bits that a sum changes, by their place in `agreement_`.
    template <typename Visit>
    void for_each_column(const std::array<std::size_t, 4>& differences, Visit visit) const {
        for (std::size_t index = 1; index < width_; ++index) {
            for (Word word = word_of_sum(differences, index); word; word &= word - 1) {
                visit(kWordBits * (index - 1) + __builtin_ctzll(word));
            }
        }
    }

    // Makes row `target` the only one from `first_valid_` on with a one in that column. Returns false if no
    // row from `target` on has one.
    bool pivot(std::size_t target, std::size_t column) {
        const std::size_t rows = rows_;
        const std::size_t first = first_valid_;
        const Word* const holding_column = words_at(column / kWordBits);
        const auto bit_of = [&](std::size_t i) { return holding_column[i] >> column % kWordBits & 1; };
        std::size_t found = target;
        while (found < rows && !bit_of(found)) ++found;
        if (found == rows) return false;

        Word takes_pivot_row[kMostFreeBits];  // All ones or all zeros.
        for (std::size_t i = first; i < rows; ++i) takes_pivot_row[i] = -bit_of(i);
        for (std::size_t index = 0; index < width_; ++index) {
            Word* const words = words_at(index);
            const Word of_pivot_row = words[found];
            for (std::size_t i = first; i < rows; ++i) words[i] ^= of_pivot_row & takes_pivot_row[i];
            words[found] = words[target];
            words[target] = of_pivot_row;
        }
        return true;
    }

    // Afterwards the rows from `first_valid_` on leave the check unchanged.
    void cancel_syndromes() {
        for (std::size_t column = 0; column < kSyndromeBits; ++column) {
            if (pivot(first_valid_, column)) ++first_valid_;
        }
    }

    // Returns the columns outside the information set.
    std::vector<std::size_t> make_systematic() {
        std::vector<std::size_t> redundant;
        std::size_t target = first_valid_;
        for (std::size_t column = kWordBits; column < kWordBits + agreement_.size(); ++column) {
            if (pivot(target, column)) {
                ++target;
            } else {
                redundant.push_back(column);
            }
        }
        return redundant;
    }

    void take_samples(const std::vector<std::size_t>& redundant) {
        const std::size_t valid_rows = rows_ - first_valid_;
        samples_.resize(1 + valid_rows);
        Word* const samples = samples_.data() + 1;
        unsigned taken = 0;
        for (const std::size_t column : redundant) {
            if (taken == kWordBits) break;
            const Word* const holding_column = words_at(column / kWordBits) + first_valid_;
            const auto bit_of = [&](std::size_t i) { return holding_column[i] >> column % kWordBits & 1; };
            std::size_t count = 0;
            for (std::size_t i = 0; i < valid_rows; ++i) count += bit_of(i);
            if (kSparsestSampledColumn * count < size()) continue;
            for (std::size_t i = 0; i < valid_rows; ++i) samples[i] |= bit_of(i) << taken;
            ++taken;
        }
    }

    const Evidence& evidence_;
    std::size_t rows_;
    std::size_t width_ = 0;
    std::size_t first_valid_ = 0;
    std::vector<Word> words_;
    std::vector<Word> samples_;
    Llrs agreement_;  // Of the columns, in their order.
    Llrs column_evidence_;
};

// A sum of two differences, and its link to an earlier pair whose sample has the same key. 0 links to none.
struct Pair {
    std::uint8_t first;
    std::uint8_t second;
    std::uint16_t link;
};
static_assert(kMostFreeBits < 256, "a pair holds its differences in bytes");

// Tries the sums of up to four differences that vanish on one key of the sample: two pairs that agree there.
// The pairs that have a link are listed with no branch, since the processor could not predict one.
bool finds_rival(const Differences& differences, unsigned key) {
    const std::size_t size = differences.size();
    const simd::Scratch<Pair> space(size * size + 4);
    Pair* const chained = space.at(0);  // Links lead here.
    Pair* const seeking = space.at(size * size / 2 + 2);
    std::uint16_t chained_count = 1;
    std::size_t seeking_count = 0;
    std::array<std::uint16_t, 1 << kKeyBits> heads{};
    const auto sample_of = [&](Pair pair) {
        return differences.sample(pair.first) ^ differences.sample(pair.second);
    };
    const auto head_for = [&](Pair pair) -> std::uint16_t& {
        return heads[(sample_of(pair) >> key * kKeyBits) % heads.size()];
    };
    const auto are_a_rival = [&](Pair one, Pair other) {
        return ones(sample_of(one) ^ sample_of(other)) <= kMostSampleOnes &&
               differences.is_rival({one.first, one.second, other.first, other.second});
    };

    // A pair meets only those wholly before it, or with difference 0, so each sum comes up about once.
    for (std::uint8_t middle = 0; middle < size; ++middle) {
        for (std::uint8_t later = middle + 1; later < size; ++later) {
            Pair pair{middle, later, 0};
            if (key == 0 && are_a_rival({}, pair))
                return true;  // Alone it needs no key, so it is tried once.
            pair.link = head_for(pair);
            seeking[seeking_count] = pair;
            seeking_count += pair.link != 0;
        }
        for (std::uint8_t earlier = 0; earlier < middle; ++earlier) {
            Pair pair{earlier, middle, 0};
            pair.link = std::exchange(head_for(pair), chained_count);
            chained[chained_count++] = pair;
        }
    }

    for (int tries = 0; tries < kMostPairsWithOneKey; ++tries) {
        const std::size_t count = std::exchange(seeking_count, 0);
        for (std::size_t i = 0; i < count; ++i) {
            Pair pair = seeking[i];
            const Pair met = chained[pair.link];
            if (are_a_rival(met, pair)) return true;
            pair.link = met.link;
            seeking[seeking_count] = pair;
            seeking_count += pair.link != 0;
        }
    }
    return false;
}

}  // namespace

Verdict search_information_sets(const Llrs& agreement, const Evidence& evidence,
                                const std::vector<Places>& responses,
                                const std::vector<Signature>& signatures, unsigned sets) {
    for (unsigned blur = 0; blur < sets; ++blur) {
        const Differences differences(agreement, evidence, responses, signatures, blur);
        for (unsigned key = 0; key < kKeys; ++key) {
            // It is vectorised for the sake of the instruction that counts ones.
            if (simd::vectorised([&] { return finds_rival(differences, key); })) return Verdict::kRival;
        }
    }
    return Verdict::kNoRival;
}

}  // namespace pacd::assist
