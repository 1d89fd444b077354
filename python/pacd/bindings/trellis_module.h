// SPDX-License-Identifier: GPL-3.0-or-later
// Any trellis, with its encoder and its decoders. Each array has one row for each frame.
#pragma once

#include <gnuradio/pacd/trellis.h>
#include <gnuradio/pacd/trellis_list.h>
#include <gnuradio/pacd/turbo_weights.h>

#include <stdexcept>

#include "arrays.h"
#include "enums.h"

template <>
class py::detail::type_caster<pacd::trellis::Ending> : public EnumArgument<pacd::trellis::Ending> {};
template <>
class py::detail::type_caster<pacd::trellis::Algorithm> : public EnumArgument<pacd::trellis::Algorithm> {};

namespace trellis_module {
namespace {

using namespace pacd::trellis;

template <typename T>
Array<T> table(py::ssize_t rows, std::size_t columns) {
    return Array<T>({rows, static_cast<py::ssize_t>(columns)});
}

// A batch's channel values and optional priors, checked against the sizes that the kernels will read.
class Evidence {
 public:
    Evidence(const Array<float>& channel, std::size_t channel_size, const py::object& prior,
             std::size_t prior_size)
        : channel_(checked(channel, channel.shape(0), channel_size)), has_prior_(!prior.is_none()) {
        if (has_prior_) prior_ = checked(prior.cast<Array<float>>(), frames(), prior_size);
    }

    py::ssize_t frames() const { return channel_.shape(0); }

    // Calls decode(frame, channel, prior) without the GIL.
    template <class Decode>
    void for_each(Decode decode) const {
        py::gil_scoped_release released;
        for (py::ssize_t frame = 0; frame < frames(); ++frame) {
            const float* channel = channel_.data() + frame * channel_.shape(1);
            const float* prior = has_prior_ ? prior_.data() + frame * prior_.shape(1) : nullptr;
            decode(frame, channel, prior);
        }
    }

 private:
    static Array<float> checked(const Array<float>& array, py::ssize_t rows, py::ssize_t columns) {
        if (array.ndim() != 2 || array.shape(0) != rows || array.shape(1) != columns) {
            throw std::invalid_argument("the arrays' shapes do not fit the trellis and the number of steps");
        }
        return array;
    }

    Array<float> channel_;
    Array<float> prior_;
    bool has_prior_;
};

template <typename T>
T* row(Array<T>& array, py::ssize_t frame) {
    return array.mutable_data() + frame * array.shape(1);
}

Trellis make_trellis(int inputs, int outputs, const Array<int>& next_state, const Array<int>& output) {
    std::vector<int> next_states(next_state.data(), next_state.data() + next_state.size());
    std::vector<int> output_symbols(output.data(), output.data() + output.size());
    return Trellis(inputs, outputs, std::move(next_states), std::move(output_symbols));
}

// Returns the output symbols, and the state in which each frame starts.
py::tuple encode(const Trellis& trellis, Ending ending, const Array<std::uint8_t>& input) {
    const py::ssize_t frames = input.shape(0);
    const py::ssize_t steps = input.shape(1);
    auto output = table<std::uint16_t>(frames, trellis.total_steps(steps, ending));
    Array<int> first_states(frames);
    {
        py::gil_scoped_release released;
        for (py::ssize_t frame = 0; frame < frames; ++frame) {
            first_states.mutable_data()[frame] =
                trellis.encode(input.data() + frame * steps, steps, ending, row(output, frame));
        }
    }
    return py::make_tuple(output, first_states);
}

Evidence bit_evidence(const Trellis& trellis, Ending ending, std::size_t steps, const Array<float>& llr,
                      const py::object& prior) {
    return {llr, trellis.total_steps(steps, ending) * trellis.output_bits(), prior,
            steps * trellis.input_bits()};
}

Evidence symbol_evidence(const Trellis& trellis, Ending ending, std::size_t steps,
                         const Array<float>& log_likelihood, const py::object& log_prior) {
    return {log_likelihood, trellis.total_steps(steps, ending) * trellis.outputs(), log_prior,
            steps * trellis.inputs()};
}

Array<std::uint8_t> viterbi(const Trellis& trellis, Ending ending, std::size_t steps, const Array<float>& llr,
                            const py::object& prior) {
    const Evidence evidence = bit_evidence(trellis, ending, steps, llr, prior);
    auto bits = table<std::uint8_t>(evidence.frames(), steps * trellis.input_bits());
    Decoder decoder(trellis, ending);
    evidence.for_each([&](py::ssize_t frame, const float* channel, const float* known) {
        decoder.viterbi(channel, known, steps, row(bits, frame));
    });
    return bits;
}

// `words` has one row for all frames, or one for each. Returns the bits, and for each frame whether they were
// found and among how many candidates.
py::tuple search_list(const Trellis& trellis, Ending ending, std::size_t steps, const Array<float>& llr,
                      const py::object& prior, const Array<std::uint32_t>& words, std::uint32_t target,
                      std::size_t list_size) {
    const Evidence evidence = bit_evidence(trellis, ending, steps, llr, prior);
    auto bits = table<std::uint8_t>(evidence.frames(), steps * trellis.input_bits());
    auto found = table<bool>(evidence.frames(), 1);
    auto candidates = table<std::int64_t>(evidence.frames(), 1);
    const bool is_shared = words.size() == bits.shape(1);
    if (!is_shared && words.size() != bits.size()) {
        throw std::invalid_argument("give one word of the checks for each data bit");
    }
    const std::size_t words_stride = is_shared ? 0 : bits.shape(1);
    evidence.for_each([&](py::ssize_t frame, const float* channel, const float* known) {
        const pacd::k7::ParityChecks checks{words.data() + frame * words_stride, target};
        const auto outcome =
            list_viterbi({trellis, ending, channel, known, steps}, checks, list_size, row(bits, frame));
        *row(found, frame) = outcome.found;
        *row(candidates, frame) = outcome.candidates;
    });
    return py::make_tuple(bits, found, candidates);
}

// Returns a row for each of one frame's likeliest paths, and how many of the rows were written.
py::tuple likeliest_paths(const Trellis& trellis, Ending ending, std::size_t steps, const Array<float>& llr,
                          const py::object& prior, std::size_t count) {
    const Evidence evidence = bit_evidence(trellis, ending, steps, llr, prior);
    auto bits = table<std::uint8_t>(count, steps * trellis.input_bits());
    std::size_t written = 0;
    evidence.for_each([&](py::ssize_t, const float* channel, const float* known) {
        written = list_paths({trellis, ending, channel, known, steps}, count, bits.mutable_data());
    });
    return py::make_tuple(bits, written);
}

// With no `everything`, only the first of the four arrays has any rows.
py::tuple soft_output(const Trellis& trellis, Ending ending, std::size_t steps, const Array<float>& llr,
                      const py::object& prior, Algorithm algorithm, bool everything) {
    const Evidence evidence = bit_evidence(trellis, ending, steps, llr, prior);
    const py::ssize_t optional_rows = everything ? evidence.frames() : 0;
    auto posterior = table<float>(evidence.frames(), steps * trellis.input_bits());
    auto extrinsic = table<float>(optional_rows, posterior.shape(1));
    auto coded_posterior = table<float>(optional_rows, llr.shape(1));
    auto coded_extrinsic = table<float>(optional_rows, llr.shape(1));
    Decoder decoder(trellis, ending);
    std::vector<Decoder::Frame> group;
    evidence.for_each([&](py::ssize_t frame, const float* channel, const float* known) {
        SoftBits out;
        out.posterior = row(posterior, frame);
        if (everything) {
            out.extrinsic = row(extrinsic, frame);
            out.coded_posterior = row(coded_posterior, frame);
            out.coded_extrinsic = row(coded_extrinsic, frame);
        }
        group.push_back({channel, known, out});
        if (group.size() == Decoder::kLanes || frame + 1 == posterior.shape(0)) {
            decoder.soft_outputs(algorithm, group, steps);
            group.clear();
        }
    });
    return py::make_tuple(posterior, extrinsic, coded_posterior, coded_extrinsic);
}

Array<std::uint8_t> viterbi_symbols(const Trellis& trellis, Ending ending, std::size_t steps,
                                    const Array<float>& log_likelihood, const py::object& log_prior) {
    const Evidence evidence = symbol_evidence(trellis, ending, steps, log_likelihood, log_prior);
    auto symbols = table<std::uint8_t>(evidence.frames(), steps);
    Decoder decoder(trellis, ending);
    evidence.for_each([&](py::ssize_t frame, const float* channel, const float* known) {
        decoder.viterbi_symbols(channel, known, steps, row(symbols, frame));
    });
    return symbols;
}

Array<float> soft_symbols(const Trellis& trellis, Ending ending, std::size_t steps,
                          const Array<float>& log_likelihood, const py::object& log_prior,
                          Algorithm algorithm) {
    const Evidence evidence = symbol_evidence(trellis, ending, steps, log_likelihood, log_prior);
    auto log_posterior = table<float>(evidence.frames(), steps * trellis.inputs());
    Decoder decoder(trellis, ending);
    evidence.for_each([&](py::ssize_t frame, const float* channel, const float* known) {
        decoder.soft_symbols(algorithm, channel, known, steps, row(log_posterior, frame));
    });
    return log_posterior;
}

Array<std::uint8_t> push(StreamViterbi& stream, std::size_t steps, const Array<float>& llr,
                         const py::object& prior) {
    const Evidence evidence = bit_evidence(stream.trellis(), Ending::kOpen, steps, llr, prior);
    if (evidence.frames() != 1) throw std::invalid_argument("a stream takes one row at a time");
    Array<std::uint8_t> bits(stream.decided_by(steps) * stream.trellis().input_bits());
    evidence.for_each([&](py::ssize_t, const float* channel, const float* known) {
        stream.push(channel, known, steps, bits.mutable_data());
    });
    return bits;
}

Array<std::uint8_t> flush(StreamViterbi& stream) {
    Array<std::uint8_t> bits(stream.pending() * stream.trellis().input_bits());
    stream.flush(bits.mutable_data());
    return bits;
}

// `sent` and `tails` have a row for each encoder. Gives (least weight, words, their input ones) for up to 1,
// 2 and more ones, as far as the tries last.
py::list lightest(const Trellis& constituent, const Array<int>& order, const Array<bool>& sent,
                  const Array<int>& tails, int most_ones, int terms, std::int64_t most_tries) {
    const auto parity = [&](int side) {
        return SentParity{{sent.at(side, 0), sent.at(side, 1)},
                          {tails.data(side), tails.data(side) + tails.shape(1)}};
    };
    std::vector<LightWords> so_far;
    lightest_turbo_words(constituent, {order.data(), order.data() + order.size()}, {parity(0), parity(1)},
                         most_ones, terms, most_tries, &so_far);
    py::list counts;
    for (const LightWords& found : so_far) {
        counts.append(py::make_tuple(found.least_weight, Array<std::int64_t>(terms, found.words.data()),
                                     Array<std::int64_t>(terms, found.input_ones.data())));
    }
    return counts;
}

}  // namespace

inline void bind(Module& module) {
    module.attr("MOST_BRANCHES") = Trellis::kMostBranches;
    module.attr("MOST_DEPTH") = StreamViterbi::kMostDepth;

    EnumArgument<Ending>::bind(module, "Ending", {"OPEN", "ZERO_STATE", "TAIL", "TAIL_BITING"});

    EnumArgument<Algorithm>::bind(module, "Algorithm", {"LOG_MAP", "MAX_LOG", "SOVA"});

    Class<Trellis>(module, "Trellis")
        .def(py::init(&make_trellis))
        .def("tail_steps", &Trellis::tail_steps)
        .def("tail_input", &Trellis::tail_input)
        .def("encode", &encode)
        .def("viterbi", &viterbi)
        .def("list_viterbi", &search_list)
        .def("list_paths", &likeliest_paths)
        .def("soft_output", &soft_output)
        .def("viterbi_symbols", &viterbi_symbols)
        .def("soft_symbols", &soft_symbols);

    module.def("lightest_turbo_words", &lightest);

    Class<StreamViterbi>(module, "StreamViterbi")
        .def(py::init<const Trellis&, std::size_t, bool>(), py::keep_alive<1, 2>())
        .def("push", &push)
        .def("flush", &flush);
}

}  // namespace trellis_module
