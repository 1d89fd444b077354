// SPDX-License-Identifier: GPL-3.0-or-later
// A basis of the differences that leave a frame's check unchanged, for the search in information_sets.cc.
//
// Each difference is a row, whose columns are the coded bits that were received, and then the bits of its
// signature. A slice holds 32 rows, in one word for each column, so that a step of the elimination
// vectorises.
//
//     slice 0     | coded bits ... | syndrome | fingerprint |      rows 0 to 31
//     slice 1     | coded bits ... | syndrome | fingerprint |      rows 32 to 63
#pragma once

#include "assist/neighbours.h"

namespace pacd::assist {

// The sum of these differences. Difference 0 is all zeros, so that it also stands for a sum of fewer.
using Quartet = std::array<std::size_t, 4>;

// A difference's bits in the best supported columns outside the information set.
using Sample = std::uint64_t;

class Differences {
 public:
    Differences(const Llrs& agreement, const Evidence& evidence, const std::vector<Bits>& responses,
                const std::vector<Signature>& signatures);

    // Makes the basis systematic on the best supported coded bits. Each `blur` but 0 disturbs their order in
    // its own way.
    void choose_information_set(unsigned blur);

    const std::vector<Sample>& samples() const { return samples_; }

    // Returns whether a sum leads to another frame, which the soft bits do not rule out.
    [[gnu::noinline]] bool is_rival(const Quartet& sum) const;

 private:
    using Word = std::uint32_t;
    static constexpr std::size_t kSliceRows = 32;
    static constexpr std::size_t kMostSlices = kMostFreeBits / kSliceRows + 1;
    static constexpr std::size_t kSignatureBits = 32;  // Of its syndrome, and of its fingerprint.
    using Column = std::array<Word, kMostSlices>;      // A bit for each row.

    std::size_t first_syndrome_column() const { return agreement_.size(); }
    std::size_t first_fingerprint_column() const { return agreement_.size() + kSignatureBits; }
    Column column_at(std::size_t column) const;
    auto bits_of(std::size_t row) const;
    auto bits_of(const Quartet& sum) const;

    void take_columns(const Llrs& agreement, const std::vector<Bits>& responses);
    void take_signatures(const std::vector<Signature>& signatures);
    bool pivot(std::size_t column, Column& unused);
    void cancel_syndromes(std::size_t count);
    Places make_systematic(const Places& order);
    void take_samples(const Places& redundant);

    float evidence_against(const Quartet& sum) const;
    bool changes_frame(const Quartet& sum) const;
    Llrs agreement_on(const Quartet& sum) const;

    const Evidence& evidence_;
    std::vector<std::vector<Word>> slices_;
    Column valid_ = {};  // The rows that leave the check unchanged.
    Places rows_;        // Of each difference.
    Places places_;      // Of each column among the coded bits.
    Llrs agreement_;
    Llrs column_evidence_;  // Zeros follow, for the columns of the signature.
    std::vector<Sample> samples_;
};

}  // namespace pacd::assist
