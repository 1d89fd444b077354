// SPDX-License-Identifier: GPL-3.0-or-later
// Cyclic redundancy checks of any polynomial, up to 32 bits wide.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace pacd {

// Bits enter in the order sent. In every result, bit i is the i-th check bit to be sent.
class Crc {
 public:
    // `polynomial` lacks its leading term. All three words have the highest power in their top bit.
    Crc(unsigned width, std::uint32_t polynomial, std::uint32_t initial, std::uint32_t final_xor);

    unsigned width() const { return width_; }

    // The check of `n` bits, one a byte.
    std::uint32_t of_bits(const std::uint8_t* bits, std::size_t n) const;

    // The check of `n` bytes, each sent least significant bit first.
    std::uint32_t of_bytes(const std::uint8_t* bytes, std::size_t n) const;

    // The CRC as parity checks on `n` >= width() bits that end with the check bits: it holds when the XOR of
    // `words[i]` over all set bits i equals the result.
    std::uint32_t parity_checks(std::size_t n, std::uint32_t* words) const;

 private:
    std::uint32_t shift(std::uint32_t remainder) const;
    std::uint32_t shift_32(std::uint32_t remainder) const;

    unsigned width_;
    std::uint32_t polynomial_, initial_, final_xor_;  // Reflected: the highest power is bit 0.
    std::array<std::array<std::uint32_t, 256>, 4> shifted_bytes_, twice_shifted_bytes_;
};

// The FCS of 802.11 and Ethernet, as zlib's crc32.
const Crc& crc32();

}  // namespace pacd
