// SPDX-License-Identifier: GPL-3.0-or-later
// Consecutive words of an LDPC code, as the code of a frame that lies in them.
//
//     a word    | data bits | shortened | parity |
//
// The LLRs are those of whole words. Data bits and priors follow one another, without the shortened ones.
#pragma once

#include <gnuradio/pacd/assist.h>
#include <gnuradio/pacd/iterative.h>

#include <mutex>

namespace pacd::assist {

// An LDPC code together with its encoder, which chooses where the data bits stand.
struct EncodedLdpcCode : iterative::LdpcCode {
    explicit EncodedLdpcCode(const iterative::Checks& given);
    iterative::LdpcEncoder encoder;
};

class LdpcWords : public Code {
 public:
    struct Word {
        std::size_t data_bits;
        bool is_shared;  // Whether it holds unknown bits of another frame.
    };

    // The code's data bits come first. `check_words` are those of the frame's CRC, one for each data bit, and
    // `tilt` is as in `UnknownStructure`.
    LdpcWords(const EncodedLdpcCode& code, std::vector<Word> words, std::vector<std::uint32_t> check_words,
              float tilt);

    std::size_t data_bits() const { return starts_.back(); }
    std::size_t coded_bits() const { return words_.size() * length_; }

    // Returns the posteriors of the data bits. A word with too little information stays as it came.
    Llrs decode(const Llrs& llr, const Llrs& prior) const;

    // Decodes, and flips the least reliable bits until the CRC holds. It serves as the frame's `Chooser`.
    Attempt choose(const Llrs& llr, const Llrs& prior, const Bits& scrambling, std::uint32_t target,
                   std::size_t allowance) const;

    // The data bits are sent as they are, so guesses are scored on their LLRs with no decoding.
    Llrs posterior(const Llrs& llr) const override;
    // It is zero where a coded bit says nothing of the frame.
    Llrs agreement(const Llrs& llr, const Bits& bits) const override;
    Llrs coded_extrinsic(const Llrs& llr, const Llrs& prior, const Bits&) const override;
    Structure structure() const override { return UnknownStructure{tilt_}; }
    std::vector<Bits> responses(const Places& places) const override;
    bool decodes_to(const Llrs& llr, const Llrs& standard, const Bits& bits) const override;

 private:
    struct Decoding {
        Llrs given;
        Llrs posteriors;
    };

    bool is_checked(std::size_t data_bit) const { return check_words_[data_bit] != 0; }
    Llrs with_priors(const Llrs& llr, const Llrs& prior) const;
    Llrs decode_each(const Llrs& given) const;
    void decode_word(std::size_t index, const float* word, float* posteriors) const;
    float doubtful_bits(std::size_t index, const Llrs& posteriors) const;
    void decide_around_frame(const Llrs& llr, Llrs prior, Bits& bits) const;

    const EncodedLdpcCode& code_;
    const std::size_t length_;
    const std::size_t dimension_;
    const std::vector<Word> words_;
    const std::vector<std::uint32_t> check_words_;
    const float tilt_;
    std::vector<std::size_t> starts_;  // The first data bit of each word, and then the number of them all.

    // Hypotheses mostly differ in the first word only, so a word that is unchanged is not decoded again.
    mutable std::vector<Decoding> latest_;
    mutable std::mutex latest_mutex_;
};

}  // namespace pacd::assist
