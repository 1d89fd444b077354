// SPDX-License-Identifier: GPL-3.0-or-later
// Names that are looked up on every call. Making a Python string each time would cost more than the lookup.
#pragma once

#include <pybind11/pybind11.h>

#include <array>
#include <cstdint>

// Returns the one Python string of a string literal, which is never freed. The GIL must be held.
inline pybind11::handle interned(const char* literal) {
    static std::array<std::pair<const char*, pybind11::handle>, 2048> by_address;
    auto& [known, name] = by_address[reinterpret_cast<std::uintptr_t>(literal) / 2 % by_address.size()];
    if (known != literal) {
        name = PyUnicode_InternFromString(literal);
        known = literal;
    }
    return name;
}
