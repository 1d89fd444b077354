// SPDX-License-Identifier: GPL-3.0-or-later
// Read-only attributes that Python reads for every frame. A pybind11 property takes ten times as long.
#pragma once

#include <pybind11/pybind11.h>

#include <functional>

namespace py = pybind11;

// Null, with Python's error set, if only `__new__` has made the object.
template <typename T>
const T* value_in(PyObject* self) {
    const auto held = reinterpret_cast<py::detail::instance*>(self)->get_value_and_holder();
    if (!held) PyErr_SetString(PyExc_TypeError, "the object was not initialised");
    return held.value_ptr<T>();
}

// `get` is a member, or a function of the object that throws nothing of its own.
template <typename Class, typename Get>
void def_field(Class& type, const char* name, Get get) {
    const auto getter = [](PyObject* self, void* own) -> PyObject* {
        const auto* value = value_in<typename Class::type>(self);
        if (!value) return nullptr;
        try {
            const auto result = std::invoke(*static_cast<Get*>(own), *value);
            if constexpr (std::is_base_of_v<py::handle, decltype(result)>) {
                return result.inc_ref().ptr();
            } else {
                return py::cast(result).release().ptr();
            }
        } catch (const std::exception&) {
            return PyErr_NoMemory();
        }
    };
    auto* const definition = new PyGetSetDef{name, getter, nullptr, nullptr, new Get(get)};  // For good.
    type.attr(name) = py::reinterpret_steal<py::object>(
        PyDescr_NewGetSet(reinterpret_cast<PyTypeObject*>(type.ptr()), definition));
}
