// SPDX-License-Identifier: GPL-3.0-or-later
// C++ enums as Python's own, whose members `is` can compare. pybind11's `enum_` is far slower to compile.
#pragma once

#include <initializer_list>

#include "binding.h"

// Adds an enum to the module. `members` maps their names to their values, in the order of the C++ enum.
inline py::object add_enum(Module& module, const char* name, const py::dict& members) {
    const py::object base = py::module_::import("enum").attr("Enum");
    module.attr(name) = base(name, members, py::arg("module") = module.attr("__name__"));
    return module.attr(name);
}

// A getter that gives a member of a C++ enum as that of such a Python enum.
template <typename Class, typename Enum>
auto enum_getter(const py::object& python_enum, Enum Class::*member) {
    const py::tuple members(python_enum);
    return [members, member](const Class& of) -> py::object { return members[static_cast<int>(of.*member)]; };
}

// The base of pybind11's `type_caster` for an enum that functions take as an argument.
template <typename Enum>
class EnumArgument {
 public:
    PYBIND11_TYPE_CASTER(Enum, py::detail::_("Enum"));

    // Adds the Python enum. The names are in the order of the C++ enum.
    static void bind(Module& module, const char* enum_name, std::initializer_list<const char*> names) {
        py::dict numbered;
        int number = 0;
        for (const char* member : names) numbered[member] = number++;
        members_ = py::tuple(add_enum(module, enum_name, numbered)).release().ptr();
    }

    bool load(py::handle given, bool /*convert*/) {
        for (Py_ssize_t number = 0; number < PyTuple_GET_SIZE(members_); ++number) {
            if (PyTuple_GET_ITEM(members_, number) != given.ptr()) continue;
            value = static_cast<Enum>(number);
            return true;
        }
        return false;
    }

 private:
    static inline PyObject* members_ = nullptr;  // A tuple, which is never freed.
};
