// SPDX-License-Identifier: GPL-3.0-or-later
// Turbo and LDPC codes. Each array has one word a row, but for those of `estimate`.
#pragma once

#include <gnuradio/pacd/iterative.h>

#include <optional>

#include "assist/ldpc_words.h"
#include "enums.h"
#include "frame_arrays.h"
#include "words.h"

template <>
class py::detail::type_caster<pacd::iterative::Algorithm> : public EnumArgument<pacd::iterative::Algorithm> {
};

namespace iterative_module {
namespace {

using namespace pacd::iterative;
using Ldpc = pacd::assist::EncodedLdpcCode;
using Indices = Array<std::uint32_t>;

Settings make_settings(Algorithm algorithm, unsigned iterations, float scale, bool offset, bool stop_early,
                       const Indices& crc_words, std::uint32_t crc_target) {
    return {algorithm, iterations, scale, stop_early, to_vector(crc_words), crc_target, offset};
}

std::array<Positions, 2> for_each_encoder(const py::sequence& rows) {
    return {to_vector(rows[0].cast<Indices>()), to_vector(rows[1].cast<Indices>())};
}

TurboCode make_turbo_code(std::size_t sent, std::size_t total, const Indices& data, unsigned memory,
                          unsigned feedback, unsigned feedforward, const py::sequence& inputs,
                          const py::sequence& parities) {
    const WordShape shape{sent, total, to_vector(data)};
    TurboCode code{
        shape, memory, feedback, feedforward, for_each_encoder(inputs), for_each_encoder(parities)};
    code.windows = find_windows(code);
    return code;
}

Ldpc* make_ldpc_code(std::size_t length, const Indices& starts, const Indices& columns) {
    return new Ldpc({length, to_vector(starts), to_vector(columns)});
}

Indices data_positions(const Ldpc& code) { return Indices(code.shape.data.size(), code.shape.data.data()); }

Array<std::uint8_t> encode(const Ldpc& code, const Array<std::uint8_t>& data) {
    const std::size_t count = count_words(data, code.shape.data.size());
    const auto fill = [&](std::uint8_t* words) { code.encoder.encode(data.data(), count, words); };
    return filled_words<std::uint8_t>(count, code.shape.sent, fill);
}

// Runs the decoder on `batch`, to which it adds the inputs. They may have any shape.
template <typename Code>
void run(const Code& code, const Settings& settings, const Array<float>& llr, py::handle prior, Batch batch) {
    batch.llr = llr.data();
    std::optional<Array<float>> priors;
    if (!prior.is_none()) {
        priors = prior.cast<Array<float>>();
        if (std::size_t(priors->size()) != batch.count * code.shape.data.size()) {
            throw std::invalid_argument("give one prior for each data bit");
        }
        batch.prior = priors->data();
    }
    py::gil_scoped_release released;
    decode(code, settings, batch);
}

// Returns the posteriors, the iterations taken, and the gains, which are empty unless wanted.
template <typename Code>
py::tuple decode_words(const Code& code, const Settings& settings, const Array<float>& llr, py::handle prior,
                       bool keep_history, bool with_gain) {
    const std::size_t count = count_words(llr, code.shape.sent);
    const std::size_t rows_per_word = keep_history ? settings.iterations : 1;
    Array<float> posterior({count, rows_per_word, code.shape.data.size()});
    Array<float> gain({with_gain ? count : 0, code.shape.sent});
    Array<std::int32_t> iterations(count);

    Batch batch{};
    batch.count = count;
    batch.keep_history = keep_history;
    batch.posterior = posterior.mutable_data();
    batch.iterations = iterations.mutable_data();
    if (with_gain) batch.gain = gain.mutable_data();
    run(code, settings, llr, prior, batch);
    return py::make_tuple(posterior, iterations, gain);
}

// Returns only the posteriors, or if `hard` the bits. Here a row is a frame of any number of words.
template <typename Code>
py::array estimate(const Code& code, const Settings& settings, const Array<float>& llr, py::handle prior,
                   bool hard) {
    Batch batch{};
    batch.count = llr.size() / code.shape.sent;
    std::vector<std::int32_t> iterations(batch.count);
    batch.iterations = iterations.data();

    const std::size_t length = frame_length(llr) / code.shape.sent * code.shape.data.size();
    py::array output = hard ? frames_like<std::uint8_t>(llr, length) : frames_like<float>(llr, length);
    if (hard) {
        batch.decisions = data_of<std::uint8_t>(output);
    } else {
        batch.posterior = data_of<float>(output);
    }
    run(code, settings, llr, prior, batch);
    return output;
}

// Returns `estimate` as a function of the last three arguments, for frames of `length` values. Converting the
// others on every call would add a twentieth to a short word. It gives None unless `llr` is an array of such
// frames in float32, so a caller can try it before any checks of its own.
template <typename Code>
py::cpp_function estimator(const py::object& owner, const Settings& settings, std::size_t length) {
    const Code* const code = owner.cast<const Code*>();
    if (length % code->shape.sent != 0) throw std::invalid_argument("give whole words");
    return py::cpp_function(
        [owner, code, settings, length](py::handle llr, py::handle prior, bool hard) -> py::object {
            if (!is_ready<float>(llr)) return py::none();
            const auto frames = py::reinterpret_borrow<Array<float>>(llr);
            if (frame_length(frames) != length) return py::none();
            return estimate(*code, settings, frames, prior, hard);
        });
}

}  // namespace

inline void bind(Module& module) {
    EnumArgument<Algorithm>::bind(module, "Algorithm", {"EXACT", "MAX_LOG", "SOVA"});
    Class<Settings>(module, "Settings").def(py::init(&make_settings));
    Class<TurboCode>(module, "TurboCode")
        .def(py::init(&make_turbo_code))
        .def("decode", &decode_words<TurboCode>)
        .def("estimator", &estimator<TurboCode>);
    Class<Ldpc>(module, "LdpcCode")
        .def(py::init(&make_ldpc_code))
        .def("data_positions", data_positions)
        .def("encode", encode)
        .def("decode", &decode_words<Ldpc>)
        .def("estimator", &estimator<Ldpc>);
}

}  // namespace iterative_module
