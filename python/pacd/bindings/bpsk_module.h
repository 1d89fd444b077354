// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pacd/bpsk.h>

#include <algorithm>
#include <cmath>

#include "arrays.h"

namespace bpsk_module {
namespace {

using namespace pacd::bpsk;
using Samples = Array<std::complex<float>>;

py::tuple search_samples(const Array<float>& preamble, const Samples& samples) {
    if (preamble.size() != kPreambleSymbols) throw std::invalid_argument("the preamble has another length");
    const py::ssize_t positions = std::max<py::ssize_t>(samples.size() - kSearchReach, 0);
    const py::ssize_t blocks = positions / kSearchBlock;
    Array<float> scores(blocks * kSearchBlock);
    Array<float> frequencies(blocks * kSearchBlock);
    {
        const py::gil_scoped_release unlocked;
        search(preamble.data(), samples.data(), blocks, scores.mutable_data(), frequencies.mutable_data());
    }
    return py::make_tuple(scores, frequencies);
}

py::tuple demodulate_burst(const Samples& samples, double start, double frequency,
                           const Array<float>& prior) {
    const bool has_preamble = prior.size() >= kPreambleSymbols;
    const bool starts_inside = start >= 0 && start <= samples.size();
    const bool frequency_fits = std::fabs(frequency) < 1;
    if (!has_preamble || !starts_inside || !frequency_fits) {
        throw std::invalid_argument("a burst begins within the samples, with a preamble");
    }
    Array<float> llr(prior.size());
    Reception reception;
    {
        const py::gil_scoped_release unlocked;
        reception = demodulate(samples.data(), samples.size(), start, frequency, prior.data(), prior.size(),
                               llr.mutable_data());
    }
    return py::make_tuple(llr, reception);
}

}  // namespace

inline void bind(Module& module) {
    Class<Reception>(module, "Measurements")
        .def_readonly("start", &Reception::start)
        .def_readonly("frequency", &Reception::frequency)
        .def_readonly("clock_offset", &Reception::clock_offset)
        .def_readonly("amplitude", &Reception::amplitude)
        .def_readonly("snr", &Reception::snr);

    module.def("search", &search_samples);
    module.def("demodulate", &demodulate_burst);
}

}  // namespace bpsk_module
