// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pacd/resample.h>

#include "arrays.h"

namespace resample_module {

inline void bind(Module& module) {
    using Samples = Array<std::complex<float>>;
    module.def("resample", [](const Array<float>& bank, double step, const Samples& input,
                              std::int64_t first_input, std::int64_t first_output, py::ssize_t capacity) {
        const pacd::PolyphaseBank filters{bank.data(), static_cast<std::size_t>(bank.shape(0)),
                                          static_cast<std::size_t>(bank.shape(1)) / 2};
        Samples output(capacity);
        std::complex<float>* values = output.mutable_data();
        py::ssize_t count;
        {
            py::gil_scoped_release unlocked;
            count = pacd::resample(filters, step, input.data(), input.size(), first_input, first_output,
                                   values, capacity);
        }
        return py::object(output[py::slice(0, count, 1)]);
    });
}

}  // namespace resample_module
