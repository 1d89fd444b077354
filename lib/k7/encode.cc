#include <gnuradio/pacd/k7.h>

namespace pacd::k7 {

void encode(const std::uint8_t* bits, std::size_t n, std::uint8_t* coded) {
    unsigned history = 0;  // The newest input is bit 6, as in the generators.
    for (std::size_t i = 0; i < n + kTailBits; ++i) {
        history = (history >> 1) | (i < n ? bits[i] << 6 : 0);
        coded[2 * i] = __builtin_parity(history & 0133);
        coded[2 * i + 1] = __builtin_parity(history & 0171);
    }
}

}  // namespace pacd::k7
