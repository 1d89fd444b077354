// SPDX-License-Identifier: GPL-3.0-or-later
// Names that are looked up on every call. Making a Python string each time would cost more than the lookup.
#pragma once

#include <pybind11/pybind11.h>

#include <unordered_map>

// Returns the one Python string of a string literal. The GIL must be held.
inline pybind11::handle interned(const char* literal) {
    static std::unordered_map<const char*, pybind11::handle> by_address;
    pybind11::handle& name = by_address[literal];
    if (!name) name = PyUnicode_InternFromString(literal);
    return name;
}
