#include <gnuradio/pacd/k7.h>

#include "arrays.h"

PYBIND11_MODULE(k7, module) {
    module.def("encode", [](const Array<std::uint8_t>& bits) {
        Array<std::uint8_t> coded(2 * (bits.size() + pacd::k7::kTailBits));
        pacd::k7::encode(bits.data(), bits.size(), coded.mutable_data());
        return coded;
    });
}
