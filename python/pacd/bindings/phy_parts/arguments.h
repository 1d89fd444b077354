// SPDX-License-Identifier: GPL-3.0-or-later
// The conversions and checks that the parts of the module share.
#pragma once

#include <gnuradio/pacd/phy_layout.h>
#include <pybind11/stl.h>

#include <stdexcept>
#include <string>

#include "../arrays.h"
#include "../enums.h"

namespace pacd::phy::bindings {

using namespace pybind11::literals;

inline Bytes bytes_of(const py::buffer& buffer) {
    const py::buffer_info info = buffer.request();
    const bool is_row_of_bytes = info.itemsize == 1 && info.ndim == 1;
    if (!is_row_of_bytes || (info.size > 1 && info.strides[0] != 1))
        throw std::invalid_argument("give bytes, or one contiguous row of uint8");
    const auto* first = static_cast<const std::uint8_t*>(info.ptr);
    return {first, first + info.size};
}

inline py::bytes to_bytes(const Bytes& bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

template <typename Values>
auto array_of(const Values& values) {
    return Array<typename Values::value_type>(values.size(), values.data());
}

// The first of the values, of which there must be exactly `size`.
template <typename Values>
auto exactly(std::size_t size, const Values& values) {
    if (static_cast<std::size_t>(values.size()) == size) return values.data();
    throw std::invalid_argument("this stage takes " + std::to_string(size) + " values for this burst, not " +
                                std::to_string(values.size()));
}

// Python's TxVectors are valid, unless they come from a signal field that we cannot follow.
inline const TxVector& checked(const TxVector& tx) {
    tx.validate();
    return tx;
}

// The same, for a stage that needs carriers.
inline const TxVector& checked_ofdm(const TxVector& tx) {
    checked(tx).numerology();
    return tx;
}

}  // namespace pacd::phy::bindings
