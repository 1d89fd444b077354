// SPDX-License-Identifier: GPL-3.0-or-later
// A code, a check and a demodulator that are written in Python, as the native search calls them. It runs
// without the GIL, so each call takes it.
#pragma once

#include <pybind11/stl.h>

#include "assist_arrays.h"

namespace pacd::assist {

// Any code, through the Python object's methods of the same names.
class PythonCode : public Code {
 public:
    PythonCode(py::object code, std::size_t n)
        : code_(std::move(code)), n_(n), structure_(code_.attr("structure").cast<Structure>()) {}

    Llrs posterior(const Llrs& llr) const override {
        const py::gil_scoped_acquire held;
        return vector_of<float>(code_.attr("posterior")(array_of(llr)), n_);
    }

    Llrs agreement(const Llrs& llr, const Bits& bits) const override {
        const py::gil_scoped_acquire held;
        return vector_of<float>(code_.attr("agreement")(array_of(llr), array_of(bits)));
    }

    Llrs coded_extrinsic(const Llrs& llr, const Llrs& prior, const Bits&) const override {
        const py::gil_scoped_acquire held;
        return vector_of<float>(code_.attr("coded_extrinsic")(array_of(llr), array_of(prior)));
    }

    Structure structure() const override { return structure_; }

    std::vector<Bits> responses(const Places& places) const override {
        const py::gil_scoped_acquire held;
        const auto rows = code_.attr("responses")(array_of(places)).cast<Array<std::uint8_t>>();
        std::vector<Bits> result;
        for (py::ssize_t row = 0; row < rows.shape(0); ++row) {
            result.emplace_back(rows.data(row), rows.data(row) + rows.shape(1));
        }
        return result;
    }

    bool decodes_to(const Llrs& llr, const Llrs& standard, const Bits& bits) const override {
        const py::gil_scoped_acquire held;
        return code_.attr("decodes_to")(array_of(llr), array_of(standard), array_of(bits)).cast<bool>();
    }

 private:
    py::object code_;
    std::size_t n_;
    Structure structure_;
};

// The K=7 code under a check that corrects errors, which takes part in plain decoding.
class CorrectedK7Code : public K7Code {
 public:
    CorrectedK7Code(py::object code, std::size_t n, bool scattered)
        : K7Code(n, scattered), in_python_(std::move(code), n) {}

    bool decodes_to(const Llrs& llr, const Llrs& standard, const Bits& bits) const override {
        return in_python_.decodes_to(llr, standard, bits);
    }

 private:
    PythonCode in_python_;
};

inline Chooser python_chooser(py::object choose, std::size_t n) {
    return [choose, n](const Llrs& llr, const Llrs& prior, const Bits& scrambling, std::size_t allowance) {
        const py::gil_scoped_acquire held;
        const py::object result = choose(array_of(llr), array_of(prior), array_of(scrambling), allowance);
        const py::object bits = result.attr("bits");
        Attempt attempt{std::nullopt, result.attr("candidates").cast<std::size_t>()};
        if (!bits.is_none()) attempt.bits = vector_of<std::uint8_t>(bits, n);
        return attempt;
    };
}

inline std::function<Places()> python_peers(py::object peers, std::size_t llr_count) {
    return [peers, llr_count] {
        const py::gil_scoped_acquire held;
        return vector_of<std::uint32_t>(peers(), llr_count);
    };
}

inline Demodulator python_demodulator(py::object demodulate, std::size_t llr_count) {
    return [demodulate, llr_count](const Llrs& prior) {
        const py::gil_scoped_acquire held;
        return vector_of<float>(demodulate(array_of(prior)), llr_count);
    };
}

}  // namespace pacd::assist
