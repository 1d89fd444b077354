// SPDX-License-Identifier: GPL-3.0-or-later
// The code and the check are linear, so the differences between valid frames form a code of their own. A
// dangerous difference lies where the soft bits are weak or against the candidate. So it has few ones among
// the coded bits that support the candidate best, and information-set decoding finds it (Stern's form). That
// suits any check, puncturing and fading, which a table of differences would not.
#include <utility>

#include "assist/differences.h"
#include "simd/scratch.h"
#include "simd/vectorised.h"

namespace pacd::assist {
namespace {

// A rival has few ones in its sample, and is found if it has none in one of the sample's five keys.
constexpr unsigned kKeyBits = 12;
constexpr unsigned kKeys = 5;
constexpr int kMostSampleOnes = 18;
// This bounds the time where the rows are much alike.
constexpr int kMostPairsWithOneKey = 32;

bool is_sparse(Sample sample) { return __builtin_popcountll(sample) <= kMostSampleOnes; }

// A sum of two differences, and its link to an earlier pair whose sample has the same key. 0 links to none.
class Pair {
 public:
    Pair(std::uint32_t first, std::uint32_t second, std::uint32_t link)
        : packed_(first << 24 | second << 16 | link) {}

    std::size_t first() const { return packed_ >> 24; }
    std::size_t second() const { return packed_ >> 16 & 0xFF; }
    std::uint16_t link() const { return packed_; }

 private:
    static_assert(kMostFreeBits < 256, "a difference takes a byte");
    std::uint32_t packed_;
};

// Tries each difference, and each sum of two.
bool finds_rival_among_pairs(const Differences& differences) {
    const Sample* const samples = differences.samples().data();
    const std::size_t size = differences.samples().size();
    for (std::size_t first = 0; first < size; ++first) {
        for (std::size_t second = first + 1; second < size; ++second) {
            if (is_sparse(samples[first] ^ samples[second]) && differences.is_rival({0, 0, first, second}))
                return true;
        }
    }
    return false;
}

// Tries the sums of three or four differences that vanish on one key of the sample: two pairs that agree
// there. The pairs that have a link are listed with no branch, since the processor could not predict one.
bool finds_rival(const Differences& differences, unsigned key) {
    const Sample* const samples = differences.samples().data();
    const std::size_t size = differences.samples().size();
    std::array<std::uint16_t, 1 << kKeyBits> heads{};
    std::uint32_t keys[kMostFreeBits + 1];
    for (std::size_t i = 0; i < size; ++i) keys[i] = (samples[i] >> key * kKeyBits) % heads.size();

    const simd::Scratch<Pair> space(size * size + 4);
    Pair* const chained = space.at(0);  // Links lead here.
    Pair* const seeking = space.at(size * size / 2 + 2);
    std::size_t chained_count = 1;
    std::size_t seeking_count = 0;
    const auto seek = [&](Pair pair) {
        seeking[seeking_count] = pair;
        seeking_count += pair.link() != 0;
    };

    // A pair meets only those wholly before it, or with difference 0, so each sum comes up about once.
    for (std::size_t middle = 1; middle < size; ++middle) {
        const std::uint32_t middle_key = keys[middle];
        for (std::size_t later = middle + 1; later < size; ++later)
            seek(Pair(middle, later, heads[middle_key ^ keys[later]]));
        for (std::size_t earlier = 0; earlier < middle; ++earlier) {
            const std::uint16_t link = std::exchange(heads[middle_key ^ keys[earlier]], chained_count);
            chained[chained_count++] = Pair(earlier, middle, link);
        }
    }

    for (int tries = 0; tries < kMostPairsWithOneKey; ++tries) {
        const std::size_t count = std::exchange(seeking_count, 0);
        for (std::size_t i = 0; i < count; ++i) {
            const Pair pair = seeking[i];
            const Pair met = chained[pair.link()];
            const Quartet sum{met.first(), met.second(), pair.first(), pair.second()};
            const Sample sample = samples[sum[0]] ^ samples[sum[1]] ^ samples[sum[2]] ^ samples[sum[3]];
            if (is_sparse(sample) && differences.is_rival(sum)) return true;
            seek(Pair(pair.first(), pair.second(), met.link()));
        }
    }
    return false;
}

}  // namespace

Verdict search_information_sets(const Llrs& agreement, const Evidence& evidence,
                                const std::vector<Bits>& responses, const std::vector<Signature>& signatures,
                                unsigned sets) {
    Differences differences(agreement, evidence, responses, signatures);
    for (unsigned blur = 0; blur < sets; ++blur) {
        differences.choose_information_set(blur);
        // These are vectorised for the sake of the instruction that counts ones.
        if (simd::vectorised([&] { return finds_rival_among_pairs(differences); })) return Verdict::kRival;
        for (unsigned key = 0; key < kKeys; ++key) {
            if (simd::vectorised([&] { return finds_rival(differences, key); })) return Verdict::kRival;
        }
    }
    return Verdict::kNoRival;
}

}  // namespace pacd::assist
