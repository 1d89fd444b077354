// SPDX-License-Identifier: GPL-3.0-or-later
// TxVector, which Python builds from keywords and cannot change.
#pragma once

#include <algorithm>

#include "formats.h"

namespace pacd::phy::bindings {

template <typename Member>
struct Named {
    const char* name;
    Member member;
};

constexpr Named<int TxVector::*> kNumbers[] = {{"mcs", &TxVector::mcs},
                                               {"length", &TxVector::length},
                                               {"width_mhz", &TxVector::width_mhz},
                                               {"streams", &TxVector::streams},
                                               {"group_id", &TxVector::group_id},
                                               {"partial_aid", &TxVector::partial_aid}};

constexpr Named<bool TxVector::*> kFlags[] = {{"short_gi", &TxVector::short_gi},
                                              {"stbc", &TxVector::stbc},
                                              {"aggregated", &TxVector::aggregated},
                                              {"beamformed", &TxVector::beamformed},
                                              {"short_preamble", &TxVector::short_preamble}};

constexpr Named<int HeVector::*> kHeNumbers[] = {{"ltf_size", &HeVector::ltf_size},
                                                 {"midamble_period", &HeVector::midamble_period},
                                                 {"extension_us", &HeVector::extension_us},
                                                 {"ru", &HeVector::ru},
                                                 {"ru_index", &HeVector::ru_index},
                                                 {"sta_id", &HeVector::sta_id},
                                                 {"bss_color", &HeVector::bss_color},
                                                 {"txop", &HeVector::txop},
                                                 {"spatial_reuse", &HeVector::spatial_reuse},
                                                 {"signal_mcs", &HeVector::signal_mcs},
                                                 {"signal_symbols", &HeVector::signal_symbols},
                                                 {"ltf_symbols", &HeVector::ltf_symbols},
                                                 {"segments", &HeVector::segments}};

constexpr Named<bool HeVector::*> kHeFlags[] = {{"dcm", &HeVector::dcm},
                                                {"uplink", &HeVector::uplink},
                                                {"beam_change", &HeVector::beam_change},
                                                {"signal_dcm", &HeVector::signal_dcm},
                                                {"extra_segment", &HeVector::extra_segment}};

constexpr std::string_view kVariantNames[] = {"su", "er su", "mu", "tb"};

constexpr Named<int (TxVector::*)() const> kOfdmSizes[] = {
    {"training_symbols", &TxVector::training_symbols},
    {"encoders", &TxVector::encoders},
    {"coded_bits_per_symbol", &TxVector::coded_bits_per_symbol},
    {"data_bits_per_symbol", &TxVector::data_bits_per_symbol},
    {"symbols", &TxVector::symbols},
    {"data_length", &TxVector::data_length},
    {"preamble_samples", &TxVector::preamble_samples},
    {"guard_samples", &TxVector::guard_samples},
    {"symbol_samples", &TxVector::symbol_samples},
    {"samples", &TxVector::samples}};

inline std::string_view phy_name(const TxVector& tx) { return facts_of(tx.format).name; }

inline std::string_view coding_name(const TxVector& tx) { return tx.coding == Coding::kBcc ? "bcc" : "ldpc"; }

inline Coding coding_named(const std::string& name) {
    if (name == "bcc") return Coding::kBcc;
    if (name == "ldpc") return Coding::kLdpc;
    throw std::invalid_argument("there is no coding named '" + name + "'; choose bcc or ldpc");
}

inline std::string_view variant_name(const TxVector& tx) {
    return kVariantNames[static_cast<int>(tx.he.variant)];
}

inline Variant variant_named(const std::string& name) {
    const auto found = std::find(std::begin(kVariantNames), std::end(kVariantNames), name);
    if (found != std::end(kVariantNames)) return static_cast<Variant>(found - kVariantNames);
    throw std::invalid_argument("802.11ax has no format named '" + name + "'; choose su, 'er su', mu or tb");
}

inline double guard_us(const TxVector& tx) { return tx.he.guard_ns / 1000.0; }

inline int guard_ns_of(const py::handle& guard_us) {
    for (const int guard_ns : {800, 1600, 3200}) {
        if (guard_us.equal(py::float_(guard_ns / 1000.0))) return guard_ns;
    }
    throw std::invalid_argument("guard_us is 0.8, 1.6 or 3.2, not " + std::string(py::repr(guard_us)));
}

// It leaves out what the format does not have.
inline py::dict fields_of(const TxVector& tx) {
    py::dict fields("phy"_a = phy_name(tx));
    for (const auto& [name, member] : kNumbers) fields[name] = tx.*member;
    fields["coding"] = coding_name(tx);
    for (const auto& [name, member] : kFlags) fields[name] = tx.*member;
    if (tx.extension_streams != 0) fields["extension_streams"] = tx.extension_streams;
    if (!facts_of(tx.format).has_he_vector) return fields;
    fields["format"] = variant_name(tx);
    fields["guard_us"] = guard_us(tx);
    for (const auto& [name, member] : kHeNumbers) fields[name] = tx.he.*member;
    for (const auto& [name, member] : kHeFlags) fields[name] = tx.he.*member;
    return fields;
}

inline int whole_number(const std::string& name, const py::handle& value) {
    try {
        if (PyIndex_Check(value.ptr())) return value.cast<int>();
    } catch (const py::cast_error&) {
        // It is too large, and gets the same message.
    }
    throw std::invalid_argument(name + " must be a small whole number, not " + std::string(py::repr(value)));
}

// Returns whether one of these tables has the key.
template <typename Owner, typename Numbers, typename Flags>
bool assign_member(Owner& owner, const Numbers& numbers, const Flags& flags, const std::string& key,
                   const py::handle& value) {
    for (const auto& [name, member] : numbers) {
        if (key != name) continue;
        owner.*member = whole_number(key, value);
        return true;
    }
    for (const auto& [name, member] : flags) {
        if (key != name) continue;
        owner.*member = py::bool_(py::reinterpret_borrow<py::object>(value));
        return true;
    }
    return false;
}

inline void assign(TxVector& tx, const std::string& key, const py::handle& value) {
    if (assign_member(tx, kNumbers, kFlags, key, value)) return;
    if (assign_member(tx.he, kHeNumbers, kHeFlags, key, value)) return;
    if (key == "phy") {
        tx.format = format_named(py::str(value));
    } else if (key == "coding") {
        tx.coding = coding_named(py::str(value));
    } else if (key == "extension_streams") {
        tx.extension_streams = whole_number(key, value);
    } else if (key == "format") {
        tx.he.variant = variant_named(py::str(value));
    } else if (key == "guard_us") {
        tx.he.guard_ns = guard_ns_of(value);
    } else {
        throw py::type_error("a TxVector has no field '" + key + "'");
    }
}

inline void follow_he_changes(TxVector& tx, const TxVector& before, const py::dict& changes) {
    HeVector& he = tx.he;
    if (tx.format != before.format && !changes.contains("coding"))
        tx.coding = facts_of(tx.format).usual_coding;
    if (he.variant != before.he.variant && he.variant == Variant::kTriggerBased) {
        he.uplink = true;
        if (!changes.contains("guard_us")) he.guard_ns = he.ltf_size == 4 ? 3200 : 1600;
    }
    if (he.guard_ns != before.he.guard_ns && !changes.contains("ltf_size"))
        he.ltf_size = he.guard_ns == 3200 ? 4 : 2;
    if (he.variant == Variant::kExtendedRange && !changes.contains("ru_index"))
        he.ru_index = he.ru == 106 ? 2 : 1;
    if (tx.fields() != before.fields() && !changes.contains("segments")) {
        he.segments = 0;
        he.extra_segment = false;
    }
}

// What follows from the changes need not be among them.
inline TxVector changed(const TxVector& before, const py::dict& changes) {
    TxVector tx = before;
    for (const auto& [key, value] : changes) assign(tx, py::str(key), value);
    const FormatFacts& facts = facts_of(tx.format);
    if (facts.mcs_per_stream > 0 && !changes.contains("streams"))
        tx.streams = tx.mcs / facts.mcs_per_stream + 1;
    if (facts.always_aggregated && !changes.contains("aggregated")) tx.aggregated = true;
    if (facts.has_he_vector) follow_he_changes(tx, before, changes);
    return tx;
}

inline TxVector from_arguments(py::object phy, py::object mcs, py::object length, const py::kwargs& more) {
    const py::dict fields("phy"_a = phy, "mcs"_a = mcs, "length"_a = length, **more);
    return checked(changed({}, fields));
}

// It leaves out the keywords that have their usual values.
inline std::string repr_of(const TxVector& tx) {
    const py::dict usual =
        fields_of(changed({}, py::dict("phy"_a = phy_name(tx), "mcs"_a = tx.mcs, "length"_a = tx.length)));
    std::string text = "TxVector('" + std::string(phy_name(tx)) + "', mcs=" + std::to_string(tx.mcs) +
                       ", length=" + std::to_string(tx.length);
    for (const auto& [key, value] : fields_of(tx)) {
        if (usual.contains(key) && value.equal(usual[key])) continue;
        text += ", " + std::string(py::str(key)) + "=" + std::string(py::repr(value));
    }
    return text + ")";
}

inline void bind_tx_vector(Module& module) {
    Class<TxVector> type(module, "TxVector", R"(How one 802.11 burst is sent. It cannot be changed.

TxVector(phy="ofdm", mcs=0, length=1, *, width_mhz=20, streams=1, coding="bcc", short_gi=False, stbc=False,
aggregated=False, beamformed=False, short_preamble=False, group_id=0, partial_aid=0, extension_streams=0)

`phy` is "dsss", "ofdm", "ht", "vht", "he" or "eht". For the first two, `mcs` is the rate's rank from the slowest, and
`TxVector.legacy` takes the rate itself. `length` counts the bytes of the PSDU.

"he" and "eht" use LDPC unless told otherwise, and take these too: format="su" (or "er su", "mu", "tb"), guard_us=0.8,
ltf_size=2, dcm=False, midamble_period=0, extension_us=0, ru=0 (the whole width), ru_index=1, sta_id=0, bss_color=0,
uplink=False, beam_change=True, txop=127, spatial_reuse=0, signal_mcs=0, signal_dcm=False. A received one also has
signal_symbols, ltf_symbols, segments and extra_segment as they were signalled.

Example:
    >>> tx = pacd.TxVector("ht", mcs=7, length=1500)
    >>> print(tx.rate_mbps, tx.duration_us)
    65.0 224.0
)");
    type.def(py::init(&from_arguments), "phy"_a = phy_name({}), "mcs"_a = 0, "length"_a = 1)
        .def_static("legacy", &TxVector::legacy, "rate_mbps"_a, "length"_a = 1)
        .def(
            "replace",
            [](const TxVector& tx, const py::kwargs& changes) { return checked(changed(tx, changes)); },
            kByPybind11)
        .def("fields", &fields_of, kByPybind11)
        .def("__repr__", &repr_of)
        .def("__eq__", &TxVector::operator==, py::is_operator())
        .def("__hash__", &TxVector::hash)
        .def(py::pickle(&fields_of, [](const py::dict& fields) { return changed({}, fields); }));

    for (const auto& [name, member] : kNumbers) type.def_readonly(name, member);
    for (const auto& [name, member] : kFlags) type.def_readonly(name, member);
    type.def_readonly("extension_streams", &TxVector::extension_streams);
    for (const auto& number : kHeNumbers)
        type.def_property_readonly(number.name,
                                   [member = number.member](const TxVector& tx) { return tx.he.*member; });
    for (const auto& flag : kHeFlags)
        type.def_property_readonly(flag.name,
                                   [member = flag.member](const TxVector& tx) { return tx.he.*member; });
    type.def_property_readonly("format", &variant_name).def_property_readonly("guard_us", &guard_us);
    type.def_property_readonly("has_resource_units", &TxVector::has_resource_units);
    type.def_property_readonly("phy", &phy_name).def_property_readonly("coding", &coding_name);

    type.def_property_readonly("valid", &TxVector::valid)
        .def_property_readonly("rate_mbps", [](const TxVector& tx) { return checked(tx).rate_mbps(); })
        .def_property_readonly("duration_us", [](const TxVector& tx) { return checked(tx).duration_us(); })
        .def_property_readonly("psdu_length", [](const TxVector& tx) { return checked(tx).psdu_length(); })
        .def_property_readonly("code_length", [](const TxVector& tx) { return checked(tx).code_length(); })
        .def_property_readonly("space_time_streams", &TxVector::space_time_streams)
        .def_property_readonly("modulation", [](const TxVector& tx) { return checked(tx).modulation(); })
        .def_property_readonly("numerology", &TxVector::numerology, py::return_value_policy::reference);
    for (const auto& size : kOfdmSizes) {
        const auto view = size.member;
        type.def_property_readonly(size.name, [view](const TxVector& tx) { return (checked(tx).*view)(); });
    }
}

}  // namespace pacd::phy::bindings
