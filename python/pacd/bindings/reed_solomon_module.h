// SPDX-License-Identifier: GPL-3.0-or-later
// The Reed-Solomon codec. Each array has one word a row.
#pragma once

#include <gnuradio/pacd/reed_solomon.h>

#include <algorithm>

#include "words.h"

namespace reed_solomon_module {
namespace {

using namespace pacd::reed_solomon;

Codec* make_codec(const Array<Symbol>& powers, unsigned first_root, unsigned length, unsigned checks) {
    const std::vector<Symbol> table(powers.data(), powers.data() + powers.size());
    return new Codec(table, first_root, length, checks);
}

Array<Symbol> encode(const Codec& codec, const Array<Symbol>& data) {
    const std::size_t length = codec.length();
    const std::size_t dimension = length - codec.checks();
    const std::size_t count = count_words(data, dimension);
    return filled_words<Symbol>(count, length, [&](Symbol* words) {
        for (std::size_t i = 0; i < count; ++i) {
            std::copy_n(data.data() + i * dimension, dimension, words + i * length);
            codec.encode(words + i * length);
        }
    });
}

std::vector<Trial> trials_of(const Array<std::uint8_t>& pairs) {
    std::vector<Trial> trials(count_words(pairs, 2));
    for (std::size_t i = 0; i < trials.size(); ++i)
        trials[i] = {pairs.data()[2 * i], pairs.data()[2 * i + 1]};
    return trials;
}

// `doubtful` has a row of places for each word, and `pairs` are the trials' erasures and errors, for them
// all.
py::tuple correct(const Codec& codec, const Array<Symbol>& received, const Array<std::uint8_t>& doubtful,
                  const Array<std::uint8_t>& pairs) {
    const std::size_t length = codec.length();
    const std::size_t count = count_words(received, length);
    const std::size_t listed = doubtful.ndim() == 2 ? doubtful.shape(1) : 0;
    const std::vector<Trial> trials = trials_of(pairs);
    const auto needs_more_places = [&](Trial trial) { return trial.erasures > listed; };
    const auto is_outside = [&](std::uint8_t place) { return place >= length; };
    if (count_words(doubtful, listed) != count ||
        std::any_of(trials.begin(), trials.end(), needs_more_places) ||
        std::any_of(doubtful.data(), doubtful.data() + doubtful.size(), is_outside)) {
        throw std::invalid_argument("list a place within each word for each erasure");
    }
    Array<std::int32_t> outcomes(count);
    std::int32_t* const outcome = outcomes.mutable_data();
    const auto corrected = filled_words<Symbol>(count, length, [&](Symbol* words) {
        std::copy_n(received.data(), count * length, words);
        for (std::size_t i = 0; i < count; ++i) {
            const std::uint8_t* places = doubtful.data() + i * listed;
            outcome[i] = codec.correct(words + i * length, places, trials.data(), trials.size());
        }
    });
    return py::make_tuple(corrected, outcomes);
}

}  // namespace

inline void bind(Module& module) {
    Class<Codec>(module, "Codec").def(py::init(&make_codec)).def("encode", encode).def("correct", correct);
}

}  // namespace reed_solomon_module
