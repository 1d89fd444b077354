// SPDX-License-Identifier: GPL-3.0-or-later
// The native code of a frame in LDPC words, made from a `Words` of link/words.py.
#pragma once

#include <functional>

#include "assist/ldpc_words.h"
#include "assist_arrays.h"
#include "names.h"

namespace pacd::assist {

// It keeps the Python object that owns the code.
class BoundWords : public LdpcWords {
 public:
    BoundWords(py::handle words, std::vector<std::uint32_t> check_words)
        : BoundWords(words.attr(interned("word_code")).attr(interned("kernel")), words,
                     std::move(check_words)) {}

 private:
    BoundWords(py::object owner, py::handle words, std::vector<std::uint32_t> check_words)
        : LdpcWords(owner.cast<const EncodedLdpcCode&>(), words_of(words), std::move(check_words),
                    words.attr(interned("tilt")).cast<float>()),
          owner_(std::move(owner)) {}

    static std::vector<Word> words_of(py::handle words) {
        std::vector<Word> result;
        for (const std::uint32_t count : vector_of<std::uint32_t>(words.attr(interned("data_counts"))))
            result.push_back({count, /*is_shared=*/false});
        for (const py::handle index : words.attr(interned("shared_words")))
            result.at(index.cast<std::size_t>()).is_shared = true;
        return result;
    }

    py::object owner_;
};

// Gives a frame with a CRC its code, and the way to choose among its candidates.
inline void take_words(py::handle words, Frame& frame) {
    const auto code = std::make_shared<BoundWords>(words, frame.words);
    if (code->data_bits() != frame.words.size() || code->coded_bits() != frame.llr.size()) {
        throw py::value_error("the frame does not fit its words");
    }
    frame.code = code;
    frame.choose = [code, target = frame.target](const Llrs& llr, const Llrs& prior, const Bits& scrambling,
                                                 std::size_t allowance) {
        return code->choose(llr, prior, scrambling, target, allowance);
    };
}

// Returns what `step` makes of the words, their LLRs and their priors, which it does without the GIL.
template <typename Step>
py::array run_on_words(py::handle words, py::handle llr, py::handle prior, Step step) {
    const BoundWords code(words, {});
    const Llrs received = vector_of<float>(llr, code.coded_bits());
    const Llrs priors = prior.is_none() ? Llrs(code.data_bits()) : vector_of<float>(prior, code.data_bits());
    Llrs result;
    {
        const py::gil_scoped_release released;
        result = step(code, received, priors);
    }
    return array_of(result);
}

inline py::array decode_words(py::handle words, py::handle llr, py::handle prior) {
    return run_on_words(words, llr, prior, std::mem_fn(&LdpcWords::decode));
}

inline py::array ldpc_pilots(py::handle words, py::handle llr, py::handle prior) {
    return run_on_words(words, llr, prior,
                        [](const LdpcWords& code, const Llrs& received, const Llrs& priors) {
                            return code.coded_extrinsic(received, priors, {});
                        });
}

}  // namespace pacd::assist
