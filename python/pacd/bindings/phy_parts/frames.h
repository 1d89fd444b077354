// SPDX-License-Identifier: GPL-3.0-or-later
// The FCS, and A-MPDUs.
#pragma once

#include <gnuradio/pacd/crc.h>

#include "formats.h"

namespace pacd::phy::bindings {

inline void bind_fcs(Module& module) {
    module.attr("FCS_BYTES") = kFcsBytes;
    module.def("fcs", [](const py::buffer& body) {
        const Bytes bytes = bytes_of(body);
        return crc32().of_bytes(bytes.data(), bytes.size());
    });
    module.def("fcs_holds", [](const py::buffer& mpdu) {
        const Bytes bytes = bytes_of(mpdu);
        return fcs_holds(bytes.data(), bytes.size());
    });
}

inline void bind_aggregates(Module& module) {
    module.attr("DELIMITER_BYTES") = kDelimiterBytes;
    module.def("delimiter", &delimiter, "mpdu_length"_a, "end_of_frame"_a = false);
    module.def("aggregate", [](const std::string& phy, const py::iterable& mpdus) {
        std::vector<Bytes> all;
        for (const py::handle mpdu : mpdus) all.push_back(bytes_of(mpdu.cast<py::buffer>()));
        return to_bytes(aggregate(format_named(phy), all));
    });
    module.def("padded", [](const TxVector& tx, const py::buffer& psdu) {
        const int length = checked(tx).length;
        return to_bytes(padded(tx, exactly(length, bytes_of(psdu))));
    });

    Class<Mpdu>(module, "Mpdu",
                "A stretch of a PSDU: one MPDU if `delimited`, else all after a bad delimiter.")
        .def_readonly("offset", &Mpdu::offset)
        .def_readonly("length", &Mpdu::length)
        .def_readonly("fcs_ok", &Mpdu::fcs_ok)
        .def_readonly("delimited", &Mpdu::delimited)
        .def("__repr__", [](const Mpdu& mpdu) {
            return "Mpdu(offset={}, length={}, fcs_ok={}, delimited={})"_s.format(
                mpdu.offset, mpdu.length, mpdu.fcs_ok, mpdu.delimited);
        });
    module.def("split", [](const TxVector& tx, const py::buffer& psdu) {
        const int length = checked(tx).psdu_length();
        return split(tx, exactly(length, bytes_of(psdu)));
    });
}

inline void bind_frames(Module& module) {
    bind_fcs(module);
    bind_aggregates(module);
}

}  // namespace pacd::phy::bindings
