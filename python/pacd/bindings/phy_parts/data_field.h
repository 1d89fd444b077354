// SPDX-License-Identifier: GPL-3.0-or-later
// The stages of the data field, between the PSDU and air order.
#pragma once

#include <gnuradio/pacd/phy_dsss.h>
#include <gnuradio/pacd/phy_ldpc.h>

#include <algorithm>

#include "arguments.h"

namespace pacd::phy::bindings {

inline void bind_scrambling(Module& module) {
    module.attr("SERVICE_BITS") = kServiceBits;
    module.attr("SCRAMBLER_PERIOD") = kScramblerPeriod;
    module.def("scrambler_period", [](unsigned seed) { return array_of(scrambler_period(seed)); });
    module.def("seed_of", [](const Array<std::uint8_t>& bits) { return seed_of(exactly(kSeedBits, bits)); });
    module.def("service_field", [](const TxVector& tx) { return service_field(checked(tx)); });
    module.def("data_bits", [](const TxVector& tx, const py::buffer& psdu, unsigned seed) {
        const int length = checked_ofdm(tx).psdu_length();
        return array_of(data_bits(tx, exactly(length, bytes_of(psdu)), seed));
    });
    module.def("psdu_of", [](const TxVector& tx, const Array<std::uint8_t>& bits, unsigned seed) {
        const py::ssize_t needed = kServiceBits + 8 * checked_ofdm(tx).psdu_length();
        const py::ssize_t with_any_surplus = std::max(bits.size(), needed);
        return to_bytes(psdu_of(tx, exactly(with_any_surplus, bits), seed));
    });
}

inline void bind_coding(Module& module) {
    module.def("encode", [](const TxVector& tx, const Array<std::uint8_t>& bits) {
        const int length = checked(tx).data_length();
        return array_of(encode(tx, exactly(length, bits)));
    });
    module.def("decode", [](const TxVector& tx, const Array<float>& llr) {
        const int length = checked(tx).code_length();
        const Decoded decoded = decode(tx, exactly(length, llr));
        return py::make_tuple(to_bytes(decoded.psdu), decoded.seed);
    });
}

inline void bind_ldpc(Module& module) {
    Class<LdpcPlan>(module, "LdpcPlan")
        .def_readonly("words", &LdpcPlan::words)
        .def_readonly("word_length", &LdpcPlan::word_length)
        .def_readonly("word_data", &LdpcPlan::word_data)
        .def_readonly("shortened", &LdpcPlan::shortened)
        .def_readonly("punctured", &LdpcPlan::punctured)
        .def_readonly("repeated", &LdpcPlan::repeated)
        .def_readonly("symbols", &LdpcPlan::symbols)
        .def_readonly("extra_symbol", &LdpcPlan::extra_symbol)
        .def("word", [](const LdpcPlan& plan, int index) {
            const LdpcWord word = plan.word(index);
            return py::make_tuple(word.data, word.shortened, word.punctured, word.repeated);
        });
    module.def("ldpc_plan", [](const TxVector& tx) {
        if (checked_ofdm(tx).coding != Coding::kLdpc)
            throw std::invalid_argument("this burst has no LDPC words");
        return ldpc_plan(tx);
    });
    module.def("ldpc_shifts", [](int word_length, int word_data) {
        return array_of(ldpc_shifts(word_length, word_data)).reshape({-1, kLdpcBlockColumns});
    });
}

template <typename T>
py::array in_air_order(const TxVector& tx, const Array<T>& code) {
    const int points = checked(tx).numerology().points_per_symbol();
    Array<T> air({tx.symbols(), tx.streams, tx.modulation().bits_per_carrier, points});
    to_air(tx, exactly(tx.code_length(), code), air.mutable_data());
    return std::move(air);
}

inline void bind_orders(Module& module) {
    module.def("symbol_order", [](const TxVector& tx) { return array_of(symbol_order(checked(tx))); });
    module.def("interleaver", [](const TxVector& tx) {
        const int bits_per_carrier = checked(tx).modulation().bits_per_carrier;
        return array_of(interleaver(tx.numerology(), bits_per_carrier));
    });
    module.def("to_air", [](const TxVector& tx, const py::array& code) {
        if (code.dtype().kind() == 'f') return in_air_order<float>(tx, code);
        return in_air_order<std::uint8_t>(tx, code);
    });
    module.def("from_air", [](const TxVector& tx, const Array<float>& air) {
        Array<float> code(checked(tx).code_length());
        from_air(tx, exactly(layout_of(checked_ofdm(tx))->user().air_length(), air), code.mutable_data());
        return code;
    });
}

// Code order for these bits, after those seven scrambled ones.
inline Array<std::uint8_t> dsss_encode(int mcs, const Array<std::uint8_t>& bits,
                                       const Array<std::uint8_t>& before) {
    if (mcs < 0 || mcs >= static_cast<int>(kDsssRates.size()) || bits.size() % 8 != 0)
        throw std::invalid_argument("802.11b sends whole bytes, at MCS 0 to 3");
    Array<std::uint8_t> code(kSeedBits + bits.size());
    std::copy_n(exactly(kSeedBits, before), kSeedBits, code.mutable_data());
    dsss::encode(mcs, bits.data(), bits.size(), code.mutable_data());
    return code;
}

// `choices` are none, or the header and the scrambler's seed.
template <typename... Choices>
auto dsss_chips(const TxVector& tx, const py::buffer& psdu, Choices... choices) {
    if (layout_of(checked(tx))->user().code != CodeKind::kDsss)
        throw std::invalid_argument("only 802.11b has chips");
    return array_of(dsss::burst_chips(tx, exactly(tx.length, bytes_of(psdu)), choices...));
}

inline void bind_dsss(Module& module) {
    module.def("dsss_chips", &dsss_chips<>, kByPybind11);
    module.def("dsss_chips", &dsss_chips<std::uint64_t, unsigned>, kByPybind11);
    module.def("dsss_encode", &dsss_encode);
}

inline void bind_data_field(Module& module) {
    bind_scrambling(module);
    bind_coding(module);
    bind_ldpc(module);
    bind_orders(module);
    bind_dsss(module);
}

}  // namespace pacd::phy::bindings
