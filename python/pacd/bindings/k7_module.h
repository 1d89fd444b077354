// SPDX-License-Identifier: GPL-3.0-or-later
// The K=7 codes' encoder and decoders. Each function's `format` is a K7Format of codes/k7.py.
#pragma once

#include "k7_input.h"

namespace k7_module {
namespace {

namespace k7 = pacd::k7;

// About how many of Viterbi's passes over a frame each of these takes, and how much quicker encoding is.
constexpr std::size_t kExactBcjrPasses = 4;
constexpr std::size_t kSoftOutputPasses = 4;
constexpr std::size_t kEncodingsPerPass = 16;

struct Settings {
    Format format;
    k7::Algorithm algorithm;
};

using Decode = py::array (*)(const Settings&, const Input&);

k7::Algorithm algorithm_for(bool exact) { return exact ? k7::Algorithm::kLogMap : k7::Algorithm::kMaxLog; }

py::array viterbi(const Settings& settings, const Input& input) {
    py::array bits = input.output<std::uint8_t>(input.n());
    input.for_each_part([&](const k7::Batch& batch, std::size_t first) {
        k7::viterbi(settings.format.generators(), batch, data_of<std::uint8_t>(bits) + first * batch.n);
    });
    return bits;
}

py::array bcjr(const Settings& settings, const Input& input) {
    py::array posterior = input.output<float>(input.n());
    const auto decode = [&](const k7::Batch& batch, std::size_t first) {
        float* out = data_of<float>(posterior) + first * batch.n;
        k7::bcjr(settings.format.generators(), settings.algorithm, batch, out);
    };
    input.for_each_part(decode, settings.algorithm == k7::Algorithm::kLogMap ? kExactBcjrPasses : 1);
    return posterior;
}

// The arguments of `decode(llr, prior=None)`. `llr` is null if the call does not fit that signature.
struct Arguments {
    PyObject* llr = nullptr;
    PyObject* prior = Py_None;
};

Arguments parse_arguments(PyObject* const* values, Py_ssize_t positional, PyObject* keywords) {
    if (positional > 2) return {};
    Arguments arguments;
    if (positional > 0) arguments.llr = values[0];
    if (positional > 1) arguments.prior = values[1];
    const Py_ssize_t named = keywords ? PyTuple_GET_SIZE(keywords) : 0;
    for (Py_ssize_t i = 0; i < named; ++i) {
        PyObject* keyword = PyTuple_GET_ITEM(keywords, i);
        if (positional < 2 && PyUnicode_CompareWithASCIIString(keyword, "prior") == 0) {
            arguments.prior = values[positional + i];
        } else if (positional < 1 && PyUnicode_CompareWithASCIIString(keyword, "llr") == 0) {
            arguments.llr = values[positional + i];
        } else {
            return {};
        }
    }
    return arguments;
}

// `decode` reads its own keywords, since pybind11's dispatch would add a fifth to a short frame.
template <Decode kDecode>
PyObject* call(PyObject* capsule, PyObject* const* values, Py_ssize_t positional, PyObject* keywords) {
    const Arguments arguments = parse_arguments(values, positional, keywords);
    if (!arguments.llr) return PyErr_Format(PyExc_TypeError, "decode() takes llr and, optionally, prior");
    try {
        const auto& settings = *static_cast<const Settings*>(PyCapsule_GetPointer(capsule, nullptr));
        const Input input(settings.format, arguments.llr, arguments.prior);
        return kDecode(settings, input).release().ptr();
    } catch (...) {
        return binding::raise_in_python();
    }
}

template <Decode kDecode>
py::object decode_function(const py::tuple& format, k7::Algorithm algorithm) {
    static PyMethodDef method{"decode", reinterpret_cast<PyCFunction>(reinterpret_cast<void*>(call<kDecode>)),
                              METH_FASTCALL | METH_KEYWORDS, "decode(llr, prior=None)\n--\n\n"};
    const py::capsule settings(new Settings{Format(format), algorithm},
                               [](void* pointer) { delete static_cast<Settings*>(pointer); });
    return py::reinterpret_steal<py::object>(PyCFunction_New(&method, settings.ptr()));
}

py::object viterbi_function(const py::tuple& format) { return decode_function<viterbi>(format, {}); }

py::object bcjr_function(const py::tuple& format, bool exact) {
    return decode_function<bcjr>(format, algorithm_for(exact));
}

// Returns the members of a SoftOutput.
py::tuple soft_output(const py::tuple& given_format, bool exact, py::handle llr, py::handle prior) {
    const Format format(given_format);
    if (!(format.generators() == k7::Generators())) refuse("only (133, 171) has a kernel for soft output");
    const Input input(format, llr, prior);
    const std::size_t n = input.n();
    const std::size_t sent = format.coded_length(n);
    const py::array posteriors = input.output<float>(n);
    const py::array extrinsics = input.output<float>(n);
    const py::array coded_posteriors = input.output<float>(sent);
    const py::array coded_extrinsics = input.output<float>(sent);
    std::vector<float> mother(k7::coded_length(n));
    const auto decode = [&](const k7::Batch& batch, std::size_t first) {
        for (std::size_t i = 0; i < batch.frames; ++i) {
            const std::size_t frame = first + i;
            float* extrinsic = data_of<float>(extrinsics) + frame * n;
            k7::extrinsics(algorithm_for(exact), batch.llr_of(i), batch.prior_of(i), n, extrinsic,
                           mother.data());

            float* posterior = data_of<float>(posteriors) + frame * n;
            std::copy_n(extrinsic, n, posterior);
            if (batch.prior) k7::add_inputs(batch.prior_of(i), n, posterior);

            format.from_mother(mother.data(), sent, data_of<float>(coded_extrinsics) + frame * sent);
            k7::add_inputs(batch.llr_of(i), mother.size(), mother.data());
            format.from_mother(mother.data(), sent, data_of<float>(coded_posteriors) + frame * sent);
        }
    };
    input.for_each_part(decode, kSoftOutputPasses);
    return py::make_tuple(posteriors, extrinsics, coded_posteriors, coded_extrinsics);
}

py::array encode(const py::tuple& given_format, const Array<std::uint8_t>& bits) {
    const Format format(given_format);
    const std::size_t n = frame_length(bits);
    const std::size_t frames = frame_count(bits);
    const std::size_t sent = format.coded_length(n);
    py::array coded = frames_like<std::uint8_t>(bits, sent);
    std::vector<std::uint8_t> mother(format.sends_mother_code() ? 0 : k7::coded_length(n));
    const WithoutGil released(frames * n / kEncodingsPerPass);
    for (std::size_t frame = 0; frame < frames; ++frame) {
        const std::uint8_t* data = bits.data() + frame * n;
        std::uint8_t* out = data_of<std::uint8_t>(coded) + frame * sent;
        if (format.sends_mother_code()) {
            k7::encode(format.generators(), data, n, out);
        } else {
            k7::encode(format.generators(), data, n, mother.data());
            format.from_mother(mother.data(), sent, out);
        }
    }
    return coded;
}

// `checks_for(shape of the bits)` gives the words, for all frames at once or for each, and the target.
// Returns the bits, and for each frame whether they were found and among how many candidates.
py::tuple list_viterbi(const py::tuple& given_format, py::handle llr, py::handle prior,
                       const py::function& checks_for, std::size_t list_size) {
    const Format format(given_format);
    const Input input(format, llr, prior);
    const std::size_t n = input.n();
    const py::array bits = input.output<std::uint8_t>(n);
    const py::array found = input.output<bool>(1);
    const py::array candidates = input.output<std::int64_t>(1);
    const py::tuple checks = checks_for(bits.attr("shape"));
    const auto words = checks[0].cast<Array<std::uint32_t>>();
    const auto target = checks[1].cast<std::uint32_t>();
    const std::size_t words_stride = words.ndim() > 1 ? n : 0;
    if (std::size_t(words.size()) != (words_stride ? frame_count(bits) * n : n)) {
        refuse("give one word of the checks for each data bit");
    }
    const auto search = [&](const k7::Batch& batch, std::size_t first) {
        for (std::size_t i = 0; i < batch.frames; ++i) {
            const std::size_t frame = first + i;
            const k7::ParityChecks own_checks{words.data() + frame * words_stride, target};
            const k7::ListOutcome outcome =
                k7::list_viterbi(format.generators(), batch.llr_of(i), batch.prior_of(i), n, own_checks,
                                 list_size, data_of<std::uint8_t>(bits) + frame * n);
            data_of<bool>(found)[frame] = outcome.found;
            data_of<std::int64_t>(candidates)[frame] = outcome.candidates;
        }
    };
    input.for_each_part(search, list_size);
    return py::make_tuple(bits, found, candidates);
}

// Returns a row for each of one frame's likeliest paths, and how many of the rows were written.
py::tuple list_paths(const py::tuple& given_format, const Array<float>& llr, py::handle prior,
                     std::size_t count) {
    const Format format(given_format);
    const Input input(format, llr, prior);
    const Array<std::uint8_t> bits({count, input.n()});
    std::size_t written = 0;
    const auto list = [&](const k7::Batch& batch, std::size_t) {
        written = k7::list_paths(format.generators(), batch.llr, batch.prior, batch.n, count,
                                 data_of<std::uint8_t>(bits));
    };
    input.for_each_part(list, count);
    return py::make_tuple(bits, written);
}

}  // namespace

inline void bind(Module& module) {
    module.attr("MAX_LIST_SIZE") = k7::kMaxListSize;
    module.attr("MAX_LIST_FRAME_BITS") = k7::kMaxListFrameBits;
    module.def("encode", encode);
    module.def("viterbi_function", viterbi_function);
    module.def("bcjr_function", bcjr_function);
    module.def("soft_output", soft_output);
    module.def("list_viterbi", list_viterbi);
    module.def("list_paths", list_paths);
}

}  // namespace k7_module
