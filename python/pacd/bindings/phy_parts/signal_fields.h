// SPDX-License-Identifier: GPL-3.0-or-later
// The words of the signal fields, and their bits on the air.
#pragma once

#include <gnuradio/pacd/k7.h>

#include "arguments.h"

namespace pacd::phy::bindings {

inline int checked_signal_bits(int bits) {
    if (bits == kLSigBits || bits == kHtSigBits) return bits;
    throw std::invalid_argument("a signal field has 18 or 42 bits");
}

inline py::tuple verdict_and_tx(const Signal& signal) {
    constexpr const char* kVerdicts[] = {
        "supported", "invalid",   "multi-user",    "too many streams",  "too wide",     "sounding",
        "other mcs", "punctured", "later version", "needs user fields", "needs trigger"};
    return py::make_tuple(kVerdicts[static_cast<int>(signal.verdict)], signal.tx);
}

inline void bind_signal_fields(Module& module) {
    module.attr("L_SIG_BITS") = kLSigBits;
    module.attr("HT_SIG_BITS") = kHtSigBits;

    module.def("l_sig", [](const TxVector& tx) { return l_sig(checked_ofdm(tx)); });
    module.def("ht_sig", [](const TxVector& tx) { return ht_sig(checked_ofdm(tx)); });
    module.def("vht_sig_a", [](const TxVector& tx) { return vht_sig_a(checked_ofdm(tx)); });
    module.def("vht_sig_b", [](const TxVector& tx) { return vht_sig_b(checked_ofdm(tx)); });

    module.def("parse_l_sig", &parse_l_sig);
    module.def("parse_ht_sig", [](std::uint64_t word) { return verdict_and_tx(parse_ht_sig(word)); });
    module.def("parse_vht_sig_a", [](std::uint64_t word, std::uint16_t l_sig_length) {
        return verdict_and_tx(parse_vht_sig_a(word, l_sig_length));
    });
    module.def("parse_vht_sig_b", &parse_vht_sig_b);

    module.def("signal_to_air", [](std::uint64_t word, int bits) {
        return array_of(signal_to_air(word, checked_signal_bits(bits)));
    });
    module.def("signal_from_air", [](const Array<float>& air, int bits) {
        const std::size_t coded_bits = k7::coded_length(checked_signal_bits(bits));
        return array_of(signal_from_air(exactly(coded_bits, air), bits));
    });
}

}  // namespace pacd::phy::bindings
