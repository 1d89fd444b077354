// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pacd/crc.h>

#include <stdexcept>

#include "crc/packing.h"

namespace pacd {
namespace {

std::uint32_t reflect(std::uint32_t word, unsigned width) {
    if (width < 1 || width > 32) throw std::invalid_argument("a CRC is from 1 to 32 bits wide");
    std::uint32_t reflected = 0;
    for (unsigned i = 0; i < width; ++i) reflected |= (word >> i & 1) << (width - 1 - i);
    return reflected;
}

// What a word becomes, from what each of its bytes does.
template <typename Table>
std::uint32_t sum_over_bytes(const Table& table, std::uint32_t word) {
    return table[0][word & 255] ^ table[1][word >> 8 & 255] ^ table[2][word >> 16 & 255] ^
           table[3][word >> 24];
}

std::uint32_t word_at(const std::uint8_t* bytes) {
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | std::uint32_t{bytes[3]} << 24;
}

}  // namespace

Crc::Crc(unsigned width, std::uint32_t polynomial, std::uint32_t initial, std::uint32_t final_xor)
    : width_(width),
      polynomial_(reflect(polynomial, width)),
      initial_(reflect(initial, width)),
      final_xor_(reflect(final_xor, width)) {
    for (unsigned place = 0; place < 4; ++place) {
        for (std::uint32_t byte = 0; byte < 256; ++byte) {
            std::uint32_t remainder = byte << 8 * place;
            for (int i = 0; i < 32; ++i) remainder = shift(remainder);
            shifted_bytes_[place][byte] = remainder;
        }
    }
    for (unsigned place = 0; place < 4; ++place) {
        for (std::uint32_t byte = 0; byte < 256; ++byte)
            twice_shifted_bytes_[place][byte] = shift_32(shifted_bytes_[place][byte]);
    }
}

// The register after one more zero.
std::uint32_t Crc::shift(std::uint32_t remainder) const {
    return remainder >> 1 ^ (polynomial_ & -(remainder & 1));
}

// The register after 32 more zeros.
std::uint32_t Crc::shift_32(std::uint32_t remainder) const {
    return sum_over_bytes(shifted_bytes_, remainder);
}

std::uint32_t Crc::of_bits(const std::uint8_t* bits, std::size_t n) const {
    std::uint32_t remainder = initial_;
    for (; n >= 32; n -= 32, bits += 32) {
        for (unsigned place = 0; place < 4; ++place) remainder ^= pack_byte(bits + 8 * place) << 8 * place;
        remainder = shift_32(remainder);
    }
    for (std::size_t i = 0; i < n; ++i) remainder = shift(remainder ^ bits[i]);
    return remainder ^ final_xor_;
}

std::uint32_t Crc::of_bytes(const std::uint8_t* bytes, std::size_t n) const {
    std::uint32_t remainder = initial_;
    // The second word need not wait for the first.
    for (; n >= 8; n -= 8, bytes += 8)
        remainder =
            sum_over_bytes(twice_shifted_bytes_, remainder ^ word_at(bytes)) ^ shift_32(word_at(bytes + 4));
    // A word's last byte meets only its last eight shifts.
    for (std::size_t i = 0; i < n; ++i) {
        const std::uint8_t leaving = remainder ^ bytes[i];
        remainder = remainder >> 8 ^ shifted_bytes_[3][leaving];
    }
    return remainder ^ final_xor_;
}

std::uint32_t Crc::parity_checks(std::size_t n, std::uint32_t* words) const {
    if (n < width_) {
        throw std::invalid_argument("the span is shorter than its CRC; it must end with the check bits");
    }
    const std::size_t message_bits = n - width_;
    for (unsigned i = 0; i < width_; ++i) words[message_bits + i] = 1u << i;
    // A bit's word is what it has become in the register by the end of the message.
    std::uint32_t word = 1;
    std::uint32_t of_zeros = initial_;
    for (std::size_t i = message_bits; i-- > 0;) {
        word = shift(word);
        words[i] = word;
        of_zeros = shift(of_zeros);
    }
    return of_zeros ^ final_xor_;
}

const Crc& crc32() {
    static const Crc crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF);
    return crc;
}

}  // namespace pacd
