// SPDX-License-Identifier: GPL-3.0-or-later
// The users of an HE or EHT burst. Each has a TxVector of its own, whose layout holds that user's resource
// unit.
//
// A receiver that finds L-SIG repeated reads on by the CommonSignalRules of phy_layout.h:
//
//     parse(HE-SIG-A or U-SIG) -> kSupported        the one user
//                              -> kNeedsUserFields  read_users(HE-SIG-B or EHT-SIG)
//                              -> kNeedsTrigger     parse_trigger(the frame before)
#pragma once

#include <gnuradio/pacd/phy_layout.h>

namespace pacd::phy {

// Of HE-SIG-A and U-SIG, with the CRC and without the tail.
constexpr int kCommonSignalBits = 46;

// Whether the last four of a block's bits are the CRC of those before. It holds for all these fields.
bool signal_block_holds(std::uint64_t word, int bits);

// ---- Sending

// Gives the users of one burst the padding, the LTF symbols and the length of HE-SIG-B that they must share.
// Throws std::invalid_argument, with the cause, if they cannot be sent together.
std::vector<TxVector> share_burst(std::vector<TxVector> users);

// The bits of each content channel of HE-SIG-B or EHT-SIG, in the air order of the layout's `user_signal`.
std::vector<Bits> user_signal_to_air(const std::vector<TxVector>& users);

// What follows the MAC header in a Basic Trigger frame that asks these users for a burst, less the FCS.
Bytes trigger_body(const std::vector<TxVector>& users);

// ---- Reading

// Whether a burst can be decoded, for all that is known of it so far.
constexpr bool leads_to_data(Verdict verdict) {
    return verdict == Verdict::kSupported || verdict == Verdict::kNeedsUserFields ||
           verdict == Verdict::kNeedsTrigger;
}

// The carriers in one 20 MHz: of L-SIG and RL-SIG, and of HE-SIG-A or U-SIG.
const Numerology& l_sig_carriers(bool is_boosted);
const Numerology& common_signal_carriers();

// Of HE-SIG-B or EHT-SIG. They take turns over the 20 MHz parts, from the lowest up.
int content_channels(const TxVector& common);

// The bits of HE-SIG-B or EHT-SIG that depend on this user alone.
SignalWord user_field_of(const TxVector& user);

// How the first bits of a content channel are coded in one 20 MHz, by what HE-SIG-A or U-SIG said. In code
// order, the block that starts at bit n starts at 2n, and has a tail.
PpduUser user_signal_coding(TxVector common, int bits);

struct Trigger {
    // The burst that answers it has these.
    int l_sig_length;
    int width_mhz;
    // They lack the BSS colour and the TXOP, which are in that burst's HE-SIG-A. A unit may stay unused.
    std::vector<Signal> users;
    // A TRS Control field does not name the packet extension. The length and the users then have none.
    bool leaves_extension_open = false;
};

// Whether this MPDU, with its FCS, is a Trigger frame or has a TRS Control field. `carrier` is how it was
// sent.
bool is_triggering(const std::uint8_t* mpdu, std::size_t length, const TxVector& carrier);

// Nothing unless it is such a frame, and asks for an HE burst with data.
std::optional<Trigger> parse_trigger(const std::uint8_t* mpdu, std::size_t length, const TxVector& carrier);

// The trigger as a burst of this length answers it. Nothing if no such burst does.
std::optional<Trigger> as_answered(Trigger trigger, int l_sig_length);

// What such a frame could have said in asking the same users for a burst of another length. There is one for
// each way to pad it.
std::vector<Trigger> retimed_triggers(const std::uint8_t* mpdu, std::size_t length, const TxVector& carrier,
                                      int l_sig_length);

// All the users that one or more Trigger frames of the same burst ask for, each unit once.
Trigger joined_triggers(const std::vector<Trigger>& triggers);

}  // namespace pacd::phy
