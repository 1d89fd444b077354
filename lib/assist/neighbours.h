// SPDX-License-Identifier: GPL-3.0-or-later
// The searches for a rival: a valid frame close to the candidate, which the soft bits do not rule out.
//
// They all work on differences from the candidate. A difference leads to a valid frame if it leaves the check
// unchanged.
#pragma once

#include "assist/evidence.h"

namespace pacd::assist {

enum class Verdict { kNoRival, kRival, kUndecided };

// What a difference does to the frame. Both words are linear in the data bits that it flips.
struct Signature {
    std::uint32_t syndrome = 0;     // Zero if the check still holds.
    std::uint32_t fingerprint = 0;  // Zero if no bit of the frame changes, but only bits around it.

    Signature& operator^=(Signature other) {
        syndrome ^= other.syndrome;
        fingerprint ^= other.fingerprint;
        return *this;
    }
    bool changes_frame() const { return syndrome != 0 || fingerprint != 0; }
    bool is_valid_neighbour() const { return syndrome == 0 && fingerprint != 0; }
};

inline Signature operator^(Signature first, Signature second) { return first ^= second; }

// One entry for each bit that the encoder took.
struct DataBits {
    std::vector<Signature> signatures;
    Bits is_given;  // Whether it is the same in every frame that could have been sent here.
};

// An error event leaves the candidate's path and comes back once. Every difference is a sum of such events.
struct ErrorEvent {
    float evidence;  // Against it, under kSearchTilt.
    Signature signature;
    std::uint32_t last_piece;
};

// Events that begin alike share their first pieces.
struct EventPiece {
    static constexpr std::uint32_t kNone = ~0u;

    std::uint32_t previous;
    std::uint32_t first_place;  // An index into `ErrorEvents::agreement`.
    std::uint32_t changes;      // A bit for each place from there on, which is set if the piece changes it.
};

// All the error events with less evidence against them than `kEventDepth`.
struct ErrorEvents {
    std::vector<ErrorEvent> events;
    std::vector<EventPiece> pieces;
    Llrs agreement;
};

// An event of the frame that was sent has this much evidence against it once in 30,000 times at most.
constexpr float kEventDepth = 8;

// These two give nothing if more than `limit` events are in doubt. `llr` is in 802.11b's code order.
std::optional<ErrorEvents> convolutional_events(const ConvolutionalStructure& code, const Llrs& agreement,
                                                const Evidence& evidence, const DataBits& data,
                                                std::size_t limit);
std::optional<ErrorEvents> dsss_events(int mcs, const Llrs& llr, const Bits& bits, const Evidence& evidence,
                                       const DataBits& data, std::size_t limit);

// Looks for a rival among the sums of these events. It is undecided if it needs more than `limit` sums.
Verdict search_sums(ErrorEvents events, const Evidence& evidence, std::size_t check_bits, std::size_t limit);

// As `Code::responses`, for the `n` data bits that the encoders took and their `coded_length` coded bits.
std::vector<Bits> convolutional_responses(const ConvolutionalStructure& code, std::size_t n,
                                          std::size_t coded_length, const Places& places);

// The time that the next search takes grows with the fourth power of this.
constexpr std::size_t kMostFreeBits = 160;

// Looks for a rival among all the sums of up to `kMostFreeBits` responses, each with its signature, on so
// many information sets.
Verdict search_information_sets(const Llrs& agreement, const Evidence& evidence,
                                const std::vector<Bits>& responses, const std::vector<Signature>& signatures,
                                unsigned sets);

}  // namespace pacd::assist
