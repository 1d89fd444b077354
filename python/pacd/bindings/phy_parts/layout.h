// SPDX-License-Identifier: GPL-3.0-or-later
// PpduLayout, with its fields and its users.
#pragma once

#include "arguments.h"

namespace pacd::phy::bindings {

// [symbol][data carrier], as BPSK on either axis.
inline Array<std::complex<float>> signal_points(PpduField field, const py::object& word) {
    if (field.kind != FieldKind::kSignal || !field.numerology)
        throw std::invalid_argument("only a signal field of OFDM has such points");
    if (!word.is_none()) field.signal.value = word.cast<std::uint64_t>();
    const Bits air = signal_to_air(field.signal, *field.numerology);
    const int carriers = field.numerology->points_per_symbol();
    Array<std::complex<float>> points({field.symbols, carriers});
    for (int symbol = 0; symbol < field.symbols; ++symbol) {
        const bool in_quadrature = field.signal.quadrature_symbols >> symbol & 1;
        const std::complex<float> one = in_quadrature ? std::complex<float>(0, 1) : 1;
        std::complex<float>* const row = points.mutable_data(symbol);
        for (int carrier = 0; carrier < carriers; ++carrier)
            row[carrier] = air[symbol * carriers + carrier] ? one : -one;
    }
    return points;
}

inline void bind_field(Module& module) {
    const py::object kinds =
        add_enum(module, "FieldKind",
                 py::dict("SYNC"_a = 0, "SHORT_TRAINING"_a = 1, "LONG_TRAINING"_a = 2, "SIGNAL"_a = 3,
                          "DATA"_a = 4, "USER_SIGNAL"_a = 5, "FILLER"_a = 6));
    Class<PpduField>(module, "PpduField", "A run of symbols with the same carriers and timing.")
        .def_property_readonly("kind", enum_getter(kinds, &PpduField::kind))
        .def_readonly("name", &PpduField::name)
        .def_readonly("start", &PpduField::start)
        .def_readonly("samples", &PpduField::samples)
        .def_readonly("symbols", &PpduField::symbols)
        .def_readonly("guard", &PpduField::guard)
        .def_readonly("first_pilot_symbol", &PpduField::first_pilot_symbol)
        .def_readonly("polarity_offset", &PpduField::polarity_offset)
        .def_readonly("gain", &PpduField::gain)
        .def_property_readonly("symbol_samples", &PpduField::symbol_samples)
        .def_readonly("is_legacy", &PpduField::is_legacy)
        .def_property_readonly(
            "numerology", [](const PpduField& field) { return field.numerology; },
            py::return_value_policy::reference)
        .def_property_readonly("word", [](const PpduField& field) { return field.signal.value; })
        .def("signal_points", &signal_points, py::arg("word") = py::none());
}

inline void bind_user(Module& module) {
    const py::object codes =
        add_enum(module, "CodeKind", py::dict("DSSS"_a = "dsss", "BCC"_a = "bcc", "LDPC"_a = "ldpc"));
    Class<PpduUser>(module, "PpduUser", "One PSDU, and how it fills the data field.")
        .def_property_readonly("code", enum_getter(codes, &PpduUser::code))
        .def_readonly("encoders", &PpduUser::encoders)
        .def_readonly("seed_bits", &PpduUser::seed_bits)
        .def_readonly("post_fec_pad_bits", &PpduUser::post_fec_pad_bits)
        .def_readonly("dcm", &PpduUser::dcm)
        .def_readonly("service_bits", &PpduUser::service_bits)
        .def_readonly("known_service_bits", &PpduUser::known_service_bits)
        .def_readonly("psdu_length", &PpduUser::psdu_length)
        .def_readonly("bits_before_tail", &PpduUser::bits_before_tail)
        .def_readonly("data_length", &PpduUser::data_length)
        .def_readonly("code_length", &PpduUser::code_length);
}

inline void bind_layout(Module& module) {
    bind_field(module);
    bind_user(module);
    Class<PpduLayout>(module, "PpduLayout", "A burst's fields in time, and its user.")
        .def_property_readonly("format", enum_getter(module.attr("Format"), &PpduLayout::format))
        .def_readonly("fields", &PpduLayout::fields)
        .def_property_readonly("user", &PpduLayout::user)
        .def_property_readonly("samples", &PpduLayout::samples);
    module.def("lay_out", [](const TxVector& tx) { return PpduLayout(*layout_of(checked(tx))); });
}

}  // namespace pacd::phy::bindings
