// SPDX-License-Identifier: GPL-3.0-or-later
// The enum Format, whose members carry their FormatFacts as attributes.
#pragma once

#include "arguments.h"

namespace pacd::phy::bindings {

inline Format format_named(const std::string& name) {
    for (const FormatFacts& facts : all_formats()) {
        if (facts.name == name) return facts.format;
    }
    std::string choices(all_formats().front().name);
    for (int index = 1; index < kFormats; ++index) {
        choices += index + 1 < kFormats ? ", " : " or ";
        choices += all_formats()[index].name;
    }
    throw std::invalid_argument("there is no PHY named '" + name + "'; choose " + choices);
}

inline void attach_facts(const py::object& member, const FormatFacts& facts) {
    member.attr("standard") = facts.standard;
    member.attr("label") = facts.label;
    member.attr("mcs_count") = facts.mcs_count;
    member.attr("widest_mhz") = facts.widest_mhz;
    member.attr("named_by_mcs") = facts.named_by_mcs;
    member.attr("is_ofdm") = facts.is_ofdm;
    member.attr("has_short_preamble") = facts.has_short_preamble;
    member.attr("has_he_vector") = facts.has_he_vector;
    member.attr("has_aggregates") = facts.has_aggregates;
    member.attr("always_aggregated") = facts.always_aggregated;
    member.attr("has_end_of_frame") = facts.has_end_of_frame;
    member.attr("unseen_probability") = facts.unseen_probability;
    member.attr("max_length") = max_length(facts.format);
    member.attr("max_aggregated_mpdu") = max_aggregated_mpdu(facts.format);
}

inline void bind_formats(Module& module) {
    py::dict members;
    for (const FormatFacts& facts : all_formats()) {
        const py::object name = py::cast(facts.name);
        members[name.attr("upper")()] = name;
    }
    const py::object format_enum = add_enum(module, "Format", members);
    for (const FormatFacts& facts : all_formats()) attach_facts(format_enum(facts.name), facts);

    module.attr("MAX_DURATION_US") = kMaxDurationUs;
    module.def("max_length", [](const std::string& phy) { return max_length(format_named(phy)); });
    module.def("max_aggregated_mpdu",
               [](const std::string& phy) { return max_aggregated_mpdu(format_named(phy)); });
}

}  // namespace pacd::phy::bindings
