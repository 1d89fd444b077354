// SPDX-License-Identifier: GPL-3.0-or-later
// Cyclic redundancy checks. An array's last axis is a frame.
#pragma once

#include <gnuradio/pacd/crc_trellis.h>

#include "frame_arrays.h"

namespace crc_module {
namespace {

using pacd::Crc;

py::array check_bits(const Crc& crc, const Array<std::uint8_t>& bits) {
    const std::size_t n = frame_length(bits);
    const std::size_t frames = frame_count(bits);
    const unsigned width = crc.width();
    py::array result = frames_like<std::uint8_t>(bits, width);
    std::uint8_t* const out = data_of<std::uint8_t>(result);
    for (std::size_t frame = 0; frame < frames; ++frame) {
        const std::uint32_t check = crc.of_bits(bits.data() + frame * n, n);
        for (unsigned i = 0; i < width; ++i) out[frame * width + i] = check >> i & 1;
    }
    return result;
}

py::array of_bytes(const Crc& crc, const Array<std::uint8_t>& bytes) {
    const std::size_t n = frame_length(bytes);
    const std::size_t frames = frame_count(bytes);
    py::array checks = frames_like<std::uint32_t>(bytes, 1);
    for (std::size_t frame = 0; frame < frames; ++frame) {
        data_of<std::uint32_t>(checks)[frame] = crc.of_bytes(bytes.data() + frame * n, n);
    }
    return checks;
}

py::array parity_words(const Crc& crc, std::size_t n) {
    Array<std::uint32_t> words(n);
    crc.parity_checks(n, words.mutable_data());
    return words;
}

std::uint32_t of_zeros(const Crc& crc, std::size_t n) {
    const std::vector<std::uint8_t> zeros(n);
    return crc.of_bits(zeros.data(), n);
}

py::array extrinsics(const Crc& crc, const Array<float>& llr) {
    py::array result = frames_like<float>(llr, frame_length(llr));
    {
        const py::gil_scoped_release released;
        pacd::crc_extrinsics(crc, llr.data(), frame_count(llr), frame_length(llr), data_of<float>(result));
    }
    return result;
}

}  // namespace

inline void bind(Module& module) {
    module.attr("MAX_TRELLIS_WIDTH") = pacd::kMaxCrcTrellisWidth;
    Class<Crc>(module, "Crc")
        .def(py::init<unsigned, std::uint32_t, std::uint32_t, std::uint32_t>())
        .def("check_bits", check_bits)
        .def("of_bytes", of_bytes)
        .def("parity_words", parity_words)
        .def("of_zeros", of_zeros)
        .def("extrinsics", extrinsics);
}

}  // namespace crc_module
