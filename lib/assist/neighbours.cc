// SPDX-License-Identifier: GPL-3.0-or-later
// The code and the check are linear, so the differences between valid frames form a code of their own. A
// dangerous difference is light, and lies where the soft bits are weak or against the candidate. So it has
// few ones among the coded bits that support the candidate best, and information-set decoding finds it
// (Stern's form). That suits any check, length, puncturing and fading, which a table of differences would
// not.
#include "assist/neighbours.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "simd/vectorised.h"

namespace pacd::assist {
namespace {

using Word = std::uint64_t;

// Had a neighbour been sent, the candidate's lead over it would be about normal, and below zero. The lead
// must be this many deviations above that, which noise achieves once in 75,000 times.
constexpr float kDeviations = 4.2f;
constexpr float kSurest = 8;  // A few strong carriers say nothing for the faded ones.
constexpr std::size_t kMostFreeBits = 160;
constexpr unsigned kKeyBits = 12, kKeys = 5;
constexpr unsigned kInformationSets = 8;  // One misses about one rival in a hundred.
constexpr int kMostSignatureOnes = 18;

int ones(Word word) { return __builtin_popcountll(word); }

// Had a neighbour been sent, the likeliest path would beat the candidate by about its weight in mean LLRs.
bool is_beyond_suspicion(const Llrs& agreement, std::size_t n, int check_bits) {
    Bits other(n), coded(agreement.size());
    k7::viterbi(agreement.data(), nullptr, n, other.data());
    k7::encode(other.data(), n, coded.data());
    float lead = 0, total = 0;
    for (std::size_t i = 0; i < coded.size(); ++i) {
        lead -= coded[i] * agreement[i];
        total += std::min(agreement[i], kSurest);
    }
    const float expected = std::max(0.85f * check_bits * total / coded.size(), 0.0f);
    return lead < expected - 4.5f * std::sqrt(2 * expected);
}

// The checked data bits that may differ: all of a short frame, and the most doubtful of a long one.
std::vector<std::size_t> free_bits(const Llrs& agreement, std::size_t n, const std::uint32_t* words) {
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < n; ++i) {
        if (words[i]) places.push_back(i);
    }
    if (places.size() <= kMostFreeBits) return places;
    Llrs biased = agreement, posterior(n);
    for (float& value : biased) value += value != 0 ? 0.5f : 0;  // Light differences are the ones sought.
    k7::bcjr(k7::Algorithm::kMaxLog, biased.data(), nullptr, n, posterior.data());
    Llrs doubt(n, INFINITY);  // A run of differing bits has gaps, which must be free too.
    for (std::size_t i = 0; i < n; ++i) {
        for (std::size_t j = i < 2 ? 0 : i - 2; j < std::min(i + 3, n); ++j)
            doubt[i] = std::min(doubt[i], posterior[j]);
    }
    std::stable_sort(places.begin(), places.end(),
                     [&](std::size_t a, std::size_t b) { return doubt[a] < doubt[b]; });
    places.resize(kMostFreeBits);
    return places;
}

// A basis of the differences that leave the check unchanged, as rows of coded bits. Word 0 of a row is its
// syndrome, and then come the columns, from the best supported down.
class Differences {
 public:
    Differences(const Llrs& agreement, const std::vector<std::size_t>& places, const std::uint32_t* words,
                unsigned shuffle)
        : rows_(places.size()) {
        const std::uint8_t one = 1;
        std::uint8_t response[k7::coded_length(1)];
        k7::encode(&one, 1, response);
        const auto each_coded_bit = [&](auto visit) {
            for (std::size_t row = 0; row < rows_; ++row) {
                for (std::size_t i = 0, at = 2 * places[row]; i < std::size(response); ++i, ++at) {
                    if (response[i] && agreement[at] != 0) visit(row, at);
                }
            }
        };
        std::vector<std::uint32_t> column(agreement.size()), touched;
        each_coded_bit([&](std::size_t, std::size_t at) {
            if (!column[at]++) touched.push_back(at);
        });
        const auto rank = [&](std::uint32_t at) {  // Each `shuffle` but 0 blurs the order in its own way.
            return agreement[at] + ((at + 1) * shuffle * 0x9E3779B9u >> 24) / 128.0f;
        };
        std::stable_sort(touched.begin(), touched.end(), [&](auto a, auto b) { return rank(a) > rank(b); });
        for (const auto at : touched) {
            column[at] = 64 + support_.size();
            support_.push_back(agreement[at]);
        }
        for (const float value : support_) {  // A true LLR's mean and variance follow from its sizes alone.
            const float size = std::min(std::fabs(value), kSurest);
            mean_ += size * std::tanh(size / 2) / support_.size();
            variance_ += size * size / support_.size();
        }
        variance_ -= mean_ * mean_;
        width_ = 1 + (support_.size() + 63) / 64;
        bits_.resize(rows_ * width_);
        for (std::size_t i = 0; i < rows_; ++i) row(i)[0] = words[places[i]];
        each_coded_bit(
            [&](std::size_t i, std::size_t at) { row(i)[column[at] / 64] |= Word{1} << column[at] % 64; });
        reduce();
    }

    // Row 0 is all zeros, so that two rows also stand for one.
    std::size_t size() const { return signatures_.size(); }

    // The row's bits in the best supported columns outside the information set.
    Word signature(std::size_t i) const { return signatures_[i]; }

    bool is_rival(const std::array<std::size_t, 4>& chosen, int heaviest) const {
        const auto sum = [&](std::size_t w) {
            Word word = 0;
            for (const std::size_t i : chosen) word ^= i ? bits_[(first_ + i - 1) * width_ + w] : 0;
            return word;
        };
        int weight = 0;
        for (std::size_t w = 1; w < width_; ++w) weight += ones(sum(w));
        if (weight == 0 || weight > heaviest) return false;
        float lead = 0;
        for (std::size_t w = 1; w < width_; ++w) {
            for (Word word = sum(w); word; word &= word - 1)
                lead += support_[64 * (w - 1) + __builtin_ctzll(word)];
        }
        return lead < kDeviations * std::sqrt(weight * variance_) - weight * mean_;
    }

 private:
    Word* row(std::size_t i) { return &bits_[i * width_]; }
    bool has(std::size_t i, std::size_t column) { return row(i)[column / 64] >> column % 64 & 1; }

    // Makes row `next` the only one from `first_` on with that column, if a row from there on has it.
    bool pivot(std::size_t next, std::size_t column) {
        std::size_t found = next;
        while (found < rows_ && !has(found, column)) ++found;
        if (found == rows_) return false;
        std::swap_ranges(row(found), row(found) + width_, row(next));
        const std::size_t width = width_;
        const Word* __restrict const chosen = row(next);
        std::uint8_t others[kMostFreeBits], count = 0;
        for (std::size_t i = first_; i < rows_; ++i) {
            others[count] = i;
            count += i != next && has(i, column);
        }
        for (unsigned place = 0; place < count; ++place) {
            Word* __restrict const other = row(others[place]);
            for (std::size_t w = 0; w < width; ++w) other[w] ^= chosen[w];
        }
        return true;
    }

    void reduce() {
        for (std::size_t column = 0; column < 32; ++column) first_ += pivot(first_, column);
        std::vector<std::size_t> others;
        for (std::size_t column = 64, next = first_; column < 64 + support_.size(); ++column) {
            if (pivot(next, column)) {
                ++next;
            } else {
                others.push_back(column);
            }
        }
        signatures_.resize(1 + rows_ - first_);
        unsigned used = 0;
        for (auto column = others.begin(); column != others.end() && used < 64; ++column) {
            std::size_t count = 0;
            for (std::size_t i = first_; i < rows_; ++i) count += has(i, *column);
            if (5 * count < size()) continue;  // It would hardly tell rows apart.
            for (std::size_t i = first_; i < rows_; ++i)
                signatures_[1 + i - first_] |= Word{has(i, *column)} << used;
            ++used;
        }
    }

    std::size_t rows_, width_ = 0, first_ = 0;
    std::vector<Word> bits_, signatures_;
    Llrs support_;
    float mean_ = 0, variance_ = 0;
};

// Sums of up to four rows that vanish on one key of the signature: two pairs of rows that agree there.
bool finds_rival(const Differences& differences, unsigned key, int heaviest) {
    struct Pair {
        Word signature;
        std::uint16_t first, second, next;
    };
    const std::size_t size = differences.size();
    std::vector<Pair> pairs(1);
    pairs.reserve(size * size / 2 + 2);
    std::vector<std::uint16_t> heads(1 << kKeyBits);
    for (std::uint16_t second = 0; second < size; ++second) {
        // A pair meets only those wholly before it, or with the zero row, so each sum comes up about once.
        for (std::uint16_t later = second + 1; later < size; ++later) {
            const Word signature = differences.signature(second) ^ differences.signature(later);
            int tries = 32;  // Bounds the time where the rows are much alike.
            for (auto at = heads[signature >> key * kKeyBits & (heads.size() - 1)]; at && tries--;
                 at = pairs[at].next) {
                if (ones(signature ^ pairs[at].signature) <= kMostSignatureOnes &&
                    differences.is_rival({pairs[at].first, pairs[at].second, second, later}, heaviest)) {
                    return true;
                }
            }
            if (key == 0 && ones(signature) <= kMostSignatureOnes &&
                differences.is_rival({0, 0, second, later}, heaviest)) {
                return true;
            }
        }
        for (std::uint16_t first = 0; first < second; ++first) {
            const Word signature = differences.signature(first) ^ differences.signature(second);
            auto& head = heads[signature >> key * kKeyBits & (heads.size() - 1)];
            pairs.push_back({signature, first, second, head});
            head = pairs.size() - 1;
        }
    }
    return false;
}

}  // namespace

bool has_close_rival(const Llrs& agreement, const std::uint32_t* words) {
    const std::size_t n = agreement.size() / 2 - k7::kTailBits;
    const int check_bits = ones(std::accumulate(words, words + n, 0u, std::bit_or<>()));
    if (is_beyond_suspicion(agreement, n, check_bits)) return false;
    const std::vector<std::size_t> places = free_bits(agreement, n, words);
    // Heavier differences are so many that one of them often beats a true frame, which is why priors help.
    const int heaviest = 10 + 5 * check_bits / 4;
    for (unsigned shuffle = 0; shuffle < kInformationSets; ++shuffle) {
        const Differences differences(agreement, places, words, shuffle);
        for (unsigned key = 0; key < kKeys; ++key) {
            // For the instruction that counts ones.
            if (simd::vectorised([&] { return finds_rival(differences, key, heaviest); })) return true;
        }
    }
    return false;
}

}  // namespace pacd::assist
