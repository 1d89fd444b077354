// The K=7 (133, 171) code of 802.11a, terminated: n data bits give 2 * (n + 6) coded bits.
#pragma once

#include <cstddef>
#include <cstdint>

namespace pacd::k7 {

constexpr std::size_t kTailBits = 6;

// Bits are one a byte.
void encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded);

}  // namespace pacd::k7
