// SPDX-License-Identifier: GPL-3.0-or-later
// Decoders of short block codes. Each array has one word a row.
#pragma once

#include <gnuradio/pacd/block_codes.h>

#include <algorithm>

#include "words.h"

namespace block_codes_module {
namespace {

using namespace pacd::block_codes;

template <typename Kernel>
Kernel* from_columns(const Array<std::uint32_t>& columns, unsigned checks) {
    return new Kernel(to_vector(columns), checks);
}

WordList* from_words(const Array<std::uint8_t>& words) {
    const std::size_t length = words.shape(1);
    return new WordList(words.data(), count_words(words, length), length);
}

Array<std::uint8_t> correct(const SyndromeTable& table, const Array<std::uint8_t>& received) {
    const std::size_t count = count_words(received, table.length());
    return filled_words<std::uint8_t>(count, table.length(), [&](std::uint8_t* words) {
        std::copy_n(received.data(), count * table.length(), words);
        table.correct(words, count);
    });
}

Array<std::uint8_t> likeliest(const WordSearch& search, const Array<float>& llr) {
    const std::size_t count = count_words(llr, search.length());
    const auto fill = [&](std::uint8_t* words) { search.likeliest(llr.data(), count, words); };
    return filled_words<std::uint8_t>(count, search.length(), fill);
}

Array<float> extrinsics(const WordSearch& search, const Array<float>& llr, bool exact) {
    const std::size_t count = count_words(llr, search.length());
    const auto fill = [&](float* extrinsic) { search.extrinsics(llr.data(), count, exact, extrinsic); };
    return filled_words<float>(count, search.length(), fill);
}

}  // namespace

inline void bind(Module& module) {
    Class<SyndromeTable>(module, "SyndromeTable")
        .def(py::init(&from_columns<SyndromeTable>))
        .def("correct", correct);
    Class<WordSearch>(module, "WordSearch").def("likeliest", likeliest).def("extrinsics", extrinsics);
    Class<WordList, WordSearch>(module, "WordList").def(py::init(&from_words));
    Class<SyndromeTrellis, WordSearch>(module, "SyndromeTrellis")
        .def(py::init(&from_columns<SyndromeTrellis>));
}

}  // namespace block_codes_module
