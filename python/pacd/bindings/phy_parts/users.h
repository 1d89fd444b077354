// SPDX-License-Identifier: GPL-3.0-or-later
// The users of an HE or EHT burst, and the fields and frames that announce them.
#pragma once

#include <gnuradio/pacd/phy_users.h>

#include "signal_fields.h"

namespace pacd::phy::bindings {

// [content channel][symbol][bit of the point][data carrier]
inline Array<std::uint8_t> user_signal_air(const std::vector<TxVector>& users) {
    for (const TxVector& user : users) checked(user);
    if (users.empty() || layout_of(users.front())->user_signal.symbols == 0)
        throw std::invalid_argument("this burst has no user fields");
    const PpduUser coding = layout_of(users.front())->user_signal;
    const std::vector<Bits> channels = user_signal_to_air(users);
    Array<std::uint8_t> air({static_cast<int>(channels.size()), coding.symbols,
                             coding.modulation->bits_per_carrier, coding.numerology->points_per_symbol()});
    std::uint8_t* next = air.mutable_data();
    for (const Bits& bits : channels) next = std::copy(bits.begin(), bits.end(), next);
    return air;
}

inline py::list verdicts_and_users(const std::vector<Signal>& users) {
    py::list pairs;
    for (const Signal& user : users) pairs.append(verdict_and_tx(user));
    return pairs;
}

// `read_block(channel, first_bit, bits)` is a BlockReader.
inline py::list parse_common_signal(std::uint64_t word, std::uint16_t l_sig_length, bool is_repeated,
                                    const py::function& read_block) {
    const BlockReader read = [&](int channel, int first_bit, int bits) {
        return read_block(channel, first_bit, bits).cast<std::optional<std::uint64_t>>();
    };
    for (const FormatFacts& facts : all_formats()) {
        for (const CommonSignalRule& rule : facts.common_signals) {
            if (rule.length_remainder != l_sig_length % 3 || rule.shape.is_repeated != is_repeated) continue;
            const Signal common = rule.parse(word, l_sig_length);
            if (common.verdict != Verdict::kNeedsUserFields) return verdicts_and_users({common});
            return verdicts_and_users(rule.read_users(word, l_sig_length, read));
        }
    }
    return py::list();
}

inline void bind_users(Module& module) {
    module.def("share_burst", &share_burst);
    module.def("user_signal_air", &user_signal_air);
    module.def("trigger_body",
               [](const std::vector<TxVector>& users) { return to_bytes(trigger_body(users)); });
    module.def("parse_common_signal", &parse_common_signal);
}

}  // namespace pacd::phy::bindings
