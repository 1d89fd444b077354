// SPDX-License-Identifier: GPL-3.0-or-later
#include "assist/differences.h"

#include <algorithm>
#include <numeric>

#include "simd/fast_math.h"
#include "simd/vectorised.h"

namespace pacd::assist {
namespace {

constexpr float kLargestBlur = 2;  // What is added to an LLR at most, to make the sets differ.
constexpr std::size_t kSampleBits = 64;
// A column in which fewer than one row in five has a one would hardly tell rows apart.
constexpr std::size_t kSparsestSampledColumn = 5;
constexpr std::size_t kSideBySide = 16;  // So many sums are made at once, which lets a loop vectorise.

// Returns the places of the keys, that of the largest first. For so few, it is quicker to count those that go
// before each than to sort, whose branches cannot be predicted.
Places largest_first(const Llrs& keys) {
    // The place, in a key's last bits, makes them all differ.
    const std::size_t count = keys.size();
    const std::uint32_t place_mask = ~0u >> __builtin_clz(count | 1);
    std::vector<std::int32_t> ranks((count + kSideBySide) / kSideBySide * kSideBySide, INT32_MIN);
    for (std::size_t i = 0; i < count; ++i) {
        const auto bits = simd::same_bits<std::int32_t>(keys[i]);
        const std::int32_t ordered = bits < 0 ? bits ^ INT32_MAX : bits;
        ranks[i] = (ordered & ~place_mask) | i;
    }
    Places sorted(count);
    simd::vectorised([&, rank = ranks.data()] {
        for (std::size_t first = 0; first < count; first += kSideBySide) {
            std::uint32_t before[kSideBySide] = {};
            for (std::size_t other = 0; other < count; ++other) {
#pragma GCC unroll 1
                for (std::size_t lane = 0; lane < kSideBySide; ++lane)
                    before[lane] += rank[other] > rank[first + lane];
            }
            for (std::size_t i = first; i < std::min(first + kSideBySide, count); ++i)
                sorted[before[i - first]] = i;
        }
    });
    return sorted;
}

}  // namespace

Differences::Differences(const Llrs& agreement, const Evidence& evidence, const std::vector<Bits>& responses,
                         const std::vector<Signature>& signatures)
    : evidence_(evidence), slices_(responses.size() / kSliceRows + 1) {
    simd::vectorised([&] {
        take_columns(agreement, responses);
        take_signatures(signatures);
        cancel_syndromes(responses.size());
    });
    column_evidence_ = evidence.of_each(agreement_, kSearchTilt);
    column_evidence_.resize(agreement_.size() + kSignatureBits);
}

void Differences::choose_information_set(unsigned blur) {
    Llrs support(agreement_.size());
    for (std::size_t column = 0; column < support.size(); ++column) {
        const std::uint8_t random_byte = (places_[column] + 1) * blur * 0x9E3779B9u >> 24;
        support[column] = agreement_[column] + kLargestBlur * random_byte / 256;
    }
    const Places order = largest_first(support);
    simd::vectorised([&] { take_samples(make_systematic(order)); });
}

// Returns a function that gives a row's bit in any column.
auto Differences::bits_of(std::size_t row) const {
    return [words = slices_[row / kSliceRows].data(), shift = row % kSliceRows](std::size_t column) {
        return words[column] >> Word(shift) & 1;
    };
}

auto Differences::bits_of(const Quartet& sum) const {
    return [first = bits_of(rows_[sum[0]]), second = bits_of(rows_[sum[1]]), third = bits_of(rows_[sum[2]]),
            fourth = bits_of(rows_[sum[3]])](std::size_t column) {
        return first(column) ^ second(column) ^ third(column) ^ fourth(column);
    };
}

// Keeps the coded bits that were received and that some response changes.
void Differences::take_columns(const Llrs& agreement, const std::vector<Bits>& responses) {
    const std::size_t length = agreement.size();
    for (std::vector<Word>& slice : slices_) slice.resize(length);
    for (std::size_t row = 0; row < responses.size(); ++row) {
        Word* const words = slices_[row / kSliceRows].data();
        const std::uint8_t* const response = responses[row].data();
        const Word shift = row % kSliceRows;
        for (std::size_t place = 0; place < length; ++place) words[place] |= Word{response[place]} << shift;
    }
    for (std::uint32_t place = 0; place < length; ++place) {
        if (agreement[place] == 0 || column_at(place) == Column{}) continue;
        for (std::vector<Word>& slice : slices_) slice[places_.size()] = slice[place];
        places_.push_back(place);
        agreement_.push_back(agreement[place]);
    }
    for (std::vector<Word>& slice : slices_) slice.resize(places_.size());
}

void Differences::take_signatures(const std::vector<Signature>& signatures) {
    for (std::vector<Word>& slice : slices_) slice.resize(slice.size() + 2 * kSignatureBits);
    for (std::size_t row = 0; row < signatures.size(); ++row) {
        Word* const words = slices_[row / kSliceRows].data();
        const Signature signature = signatures[row];
        const Word shift = row % kSliceRows;
        for (Word bit = 0; bit < kSignatureBits; ++bit) {
            words[first_syndrome_column() + bit] |= (signature.syndrome >> bit & 1) << shift;
            words[first_fingerprint_column() + bit] |= (signature.fingerprint >> bit & 1) << shift;
        }
    }
}

Differences::Column Differences::column_at(std::size_t column) const {
    Column bits{};
    for (std::size_t i = 0; i < slices_.size(); ++i) bits[i] = slices_[i][column];
    return bits;
}

// Takes a row out of `unused` that has a one in this column, and adds it to the others that have. Returns
// false if there is none.
bool Differences::pivot(std::size_t column, Column& unused) {
    Column others = column_at(column);
    std::size_t slice = 0;
    while (slice < slices_.size() && !(others[slice] & unused[slice])) ++slice;
    if (slice == slices_.size()) return false;
    const Word shift = __builtin_ctz(others[slice] & unused[slice]);
    unused[slice] ^= Word{1} << shift;
    others[slice] ^= Word{1} << shift;

    const Word* const holding_pivot = slices_[slice].data();
    for (std::size_t i = 0; i < slices_.size(); ++i) {
        if (others[i] == 0) continue;
        Word* const words = slices_[i].data();
        const Word rows = others[i];
#pragma GCC ivdep
        for (std::size_t at = 0, end = slices_[i].size(); at < end; ++at)
            words[at] ^= rows & -(holding_pivot[at] >> shift & 1);
    }
    return true;
}

// Of the first `count` rows, it keeps those that then leave the check unchanged. The next is all zeros.
void Differences::cancel_syndromes(std::size_t count) {
    for (std::size_t row = 0; row < count; ++row) valid_[row / kSliceRows] |= Word{1} << row % kSliceRows;
    for (std::size_t bit = 0; bit < kSignatureBits; ++bit) pivot(first_syndrome_column() + bit, valid_);
    for (std::size_t i = 0; i < slices_.size(); ++i) {
        for (Word& word : slices_[i]) word &= valid_[i];
    }
    rows_.push_back(count);
    for (std::size_t row = 0; row < count; ++row) {
        if (valid_[row / kSliceRows] >> row % kSliceRows & 1) rows_.push_back(row);
    }
}

// Returns the columns outside the information set, in this order.
Places Differences::make_systematic(const Places& order) {
    Places redundant;
    redundant.reserve(order.size());
    Column unused = valid_;
    for (const std::uint32_t column : order) {
        if (unused == Column{} || !pivot(column, unused)) redundant.push_back(column);
    }
    return redundant;
}

void Differences::take_samples(const Places& redundant) {
    Word sampled[kMostSlices][kSampleBits] = {};
    std::size_t taken = 0;
    for (const std::uint32_t column : redundant) {
        if (taken == kSampleBits) break;
        std::size_t count = 0;
        for (const std::vector<Word>& slice : slices_) count += __builtin_popcount(slice[column]);
        if (kSparsestSampledColumn * count < rows_.size()) continue;
        for (std::size_t i = 0; i < slices_.size(); ++i) sampled[i][taken] = slices_[i][column];
        ++taken;
    }
    samples_.clear();
    for (const std::uint32_t row : rows_) {
        const Word* const words = sampled[row / kSliceRows];
        Sample sample = 0;
        for (Sample bit = 0; bit < kSampleBits; ++bit)
            sample |= Sample{words[bit] >> row % kSliceRows & 1} << bit;
        samples_.push_back(sample);
    }
}

float Differences::evidence_against(const Quartet& sum) const {
    const auto differs_in = bits_of(sum);
    float sums[kSideBySide] = {};
    for (std::size_t first = 0; first < agreement_.size(); first += kSideBySide) {
#pragma GCC unroll 1
        for (std::size_t lane = 0; lane < kSideBySide; ++lane)
            sums[lane] += column_evidence_[first + lane] * int(differs_in(first + lane));
    }
    return std::reduce(sums, sums + kSideBySide);
}

bool Differences::changes_frame(const Quartet& sum) const {
    const auto differs_in = bits_of(sum);
    for (std::size_t bit = 0; bit < kSignatureBits; ++bit) {
        if (differs_in(first_fingerprint_column() + bit)) return true;
    }
    return false;
}

Llrs Differences::agreement_on(const Quartet& sum) const {
    const auto differs_in = bits_of(sum);
    Llrs agreement;
    for (std::size_t column = 0; column < agreement_.size(); ++column) {
        if (differs_in(column)) agreement.push_back(agreement_[column]);
    }
    return agreement;
}

bool Differences::is_rival(const Quartet& sum) const {
    const float evidence = simd::vectorised([&] { return evidence_against(sum); });
    return evidence < kEnoughEvidence && changes_frame(sum) && !evidence_.rules_out(agreement_on(sum));
}

}  // namespace pacd::assist
