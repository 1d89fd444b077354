// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pacd/phy.h>

#include "assist_search.h"

namespace assist_module {
namespace {

using namespace pacd::assist;
using namespace py::literals;

constexpr unsigned kLongestMemory = 8;
constexpr int kDsssModes = 4;

void check_dsss(int mcs, std::size_t n) {
    if (mcs < 0 || mcs >= kDsssModes || n % 8 != 0) {
        throw py::value_error("802.11b sends whole bytes, at MCS 0 to 3");
    }
}

ConvolutionalStructure convolutional_structure(std::vector<unsigned> generators, unsigned feedback,
                                               unsigned memory, std::size_t encoders) {
    if (generators.empty() || memory < 1 || memory > kLongestMemory || encoders < 1) {
        throw py::value_error("a trellis has generators, a memory of 1 to 8, and one encoder or more");
    }
    return {std::move(generators), feedback, memory, encoders};
}

DsssStructure dsss_structure(int mcs) {
    check_dsss(mcs, 0);
    return {mcs};
}

UnknownStructure unknown_structure(std::optional<float> tilt) {
    if (tilt && !(*tilt >= 0.5f && *tilt <= 1)) throw py::value_error("a tilt is from 0.5 to 1");
    return {tilt};
}

py::tuple search_flips(const Array<float>& posterior, py::handle words, std::uint32_t target,
                       std::size_t allowance) {
    const auto checks = vector_of<std::uint32_t>(words, posterior.size());
    return tuple_of(flip_search(posterior.data(), posterior.size(), {checks.data(), target}, allowance));
}

Attempt run_dsss_search(int mcs, py::handle llr, const Array<float>& prior, ParityChecks checks,
                        std::size_t allowance) {
    const std::size_t n = prior.size();
    check_dsss(mcs, n);
    const Llrs received = vector_of<float>(llr, pacd::phy::kSeedBits + n);
    const float* priors = prior.data();
    const py::gil_scoped_release released;
    return dsss_search(mcs, received.data(), priors, n, checks, allowance);
}

py::tuple search_dsss(int mcs, py::handle llr, const Array<float>& prior, py::handle words,
                      std::uint32_t target, std::size_t allowance) {
    const auto checks = vector_of<std::uint32_t>(words, prior.size());
    return tuple_of(run_dsss_search(mcs, llr, prior, {checks.data(), target}, allowance));
}

py::array decide_dsss(int mcs, py::handle llr, const Array<float>& prior) {
    return array_of(*run_dsss_search(mcs, llr, prior, {nullptr, 0}, 0).bits);
}

py::array score_copies(const Array<float>& llr, const std::vector<Array<float>>& others, py::handle masks) {
    const Masks seed_masks = vector_of<std::uint8_t>(masks, llr.size());
    std::vector<const float*> rows;
    for (const Array<float>& other : others) {
        if (other.size() != llr.size()) throw py::value_error("copies have the same number of values");
        rows.push_back(other.data());
    }
    const std::vector<SeedScores> scores = compare_copies(llr.data(), rows, seed_masks.data(), llr.size());
    return Array<float>({rows.size(), kSeeds}, reinterpret_cast<const float*>(scores.data()));
}

py::array k7_pilots(py::handle llr, py::handle prior) {
    const Llrs priors = vector_of<float>(prior);
    const Llrs received = vector_of<float>(llr, pacd::k7::coded_length(priors.size()));
    Llrs extrinsic;
    {
        const py::gil_scoped_release released;
        extrinsic = K7Code(priors.size(), /*scattered=*/false).coded_extrinsic(received, priors, {});
    }
    return array_of(extrinsic);
}

double score_all_frames(py::handle llr, const Array<float>& prior) {
    const Llrs received = vector_of<float>(llr, 2 * prior.size());
    return score_prior(received.data(), prior.data(), prior.size());
}

}  // namespace

inline void bind(Module& module) {
    Class<ConvolutionalStructure>(module, "ConvolutionalStructure")
        .def(py::init(&convolutional_structure), "generators"_a, "feedback"_a, "memory"_a, "encoders"_a = 1);
    Class<DsssStructure>(module, "DsssStructure").def(py::init(&dsss_structure), "mcs"_a);
    Class<UnknownStructure>(module, "UnknownStructure")
        .def(py::init(&unknown_structure), "tilt"_a = py::none());

    Class<BoundSearch>(module, "Search")
        .def(py::init(&make_search))
        .def("copy", [](const BoundSearch& bound) { return bound; })
        .def("rank", &rank)
        .def("was_sent", &was_sent)
        .def("llr", [](const BoundSearch& bound) { return array_of(bound.search.llr()); })
        .def("is_unconfirmed", [](const BoundSearch& bound) { return bound.search.is_unconfirmed(); })
        .def("refinements", [](const BoundSearch& bound) { return bound.search.refinements(); })
        .def("candidates", [](const BoundSearch& bound) { return bound.search.candidates(); });
    module.def("run_each", &run_each);

    module.def("information", [](const Array<float>& llr) { return information(llr.data(), llr.size()); });
    module.def("flip_search", &search_flips);
    module.def("dsss_search", &search_dsss);
    module.def("dsss_decide", &decide_dsss);
    module.def("compare_copies", &score_copies);
    module.def("k7_pilots", &k7_pilots);
    module.def("ldpc_pilots", &ldpc_pilots);
    module.def("decode_words", &decode_words);
    module.def("score_prior", &score_all_frames);
}

}  // namespace assist_module
