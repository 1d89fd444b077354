// SPDX-License-Identifier: GPL-3.0-or-later
// Carriers and modulations.
#pragma once

#include <pybind11/complex.h>

#include "formats.h"

namespace pacd::phy::bindings {

// [stream][symbol][pilot]
inline Array<float> pilots(const Numerology& numerology, int first_symbol, int symbols, int streams,
                           unsigned polarity_offset) {
    if (first_symbol < -1 || symbols < 0 || streams < 1 || streams > kMaxStreams)
        throw std::invalid_argument("pilots start at symbol -1, on one or two streams");
    const int carriers = numerology.pilot_carriers.size();
    Array<float> values({streams, symbols, carriers});
    float* next = values.mutable_data();
    for (int stream = 0; stream < streams; ++stream) {
        for (int symbol = first_symbol; symbol < first_symbol + symbols; ++symbol) {
            for (int pilot = 0; pilot < carriers; ++pilot)
                *next++ = numerology.pilot(symbol, pilot, stream, streams, polarity_offset);
        }
    }
    return values;
}

inline py::tuple puncturing_of(const Modulation& modulation) {
    py::list sent;
    for (const char digit : modulation.puncturing) sent.append(digit - '0');
    return py::tuple(sent);
}

inline void bind_numerology(Module& module) {
    Class<Modulation>(module, "Modulation")
        .def_readonly("bits_per_carrier", &Modulation::bits_per_carrier)
        .def_readonly("rate_numerator", &Modulation::rate_numerator)
        .def_readonly("rate_denominator", &Modulation::rate_denominator)
        .def_property_readonly("puncturing", &puncturing_of);

    Class<Numerology> type(module, "Numerology", "The carriers of one format at one width.");
    const auto def_array = [&](const char* name, auto member) {
        type.def_property_readonly(name, [member](const Numerology& of) { return array_of(of.*member); });
    };
    def_array("carriers", &Numerology::carriers);
    def_array("data_carriers", &Numerology::data_carriers);
    def_array("pilot_carriers", &Numerology::pilot_carriers);
    def_array("short_training", &Numerology::short_training);
    def_array("long_training", &Numerology::long_training);
    def_array("rotation", &Numerology::rotation);
    type.def_readonly("width_mhz", &Numerology::width_mhz)
        .def_readonly("fft_size", &Numerology::fft_size)
        .def_readonly("copies", &Numerology::copies)
        .def_property_readonly("points_per_symbol", &Numerology::points_per_symbol)
        .def("pilots", &pilots, "first"_a, "count"_a, "space_time_streams"_a = 1, "polarity_offset"_a = 0)
        .def("training_factor", &Numerology::training_factor)
        .def("cyclic_shift", &Numerology::cyclic_shift);
    module.def(
        "numerology",
        [](const std::string& phy, int width_mhz) { return &numerology(format_named(phy), width_mhz); },
        "phy"_a = facts_of(TxVector().format).name, "width_mhz"_a = 20, py::return_value_policy::reference);
}

}  // namespace pacd::phy::bindings
