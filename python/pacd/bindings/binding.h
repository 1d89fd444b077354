// SPDX-License-Identifier: GPL-3.0-or-later
// `Module` and `Class` are pybind11's `module_` and `class_`, with a shorter way for the usual case.
//
// A function that is bound by its name alone takes positional arguments only, and has no overloads. It
// becomes a bare CPython function, which is quicker to call and far quicker to compile. pybind11 still
// converts each value. It also binds constructors, and whatever has keywords, a docstring or options.
#pragma once

#include <pybind11/pybind11.h>

#include <exception>
#include <string>
#include <type_traits>
#include <utility>

namespace py = pybind11;

namespace binding {

// Call it in a handler. The exception is thrown again under pybind11, which knows how to translate it.
inline PyObject* raise_in_python() {
    const std::exception_ptr thrown = std::current_exception();
    if (!thrown) throw;  // It is no C++ exception: Python is ending this thread.
    const py::cpp_function rethrow([thrown] { std::rethrow_exception(thrown); });
    return PyObject_CallNoArgs(rethrow.ptr());
}

[[noreturn]] inline void refuse_argument(py::handle value) {
    throw py::type_error(std::string("an argument cannot be this ") + Py_TYPE(value.ptr())->tp_name);
}

// One argument as its C++ type. Its code is shared by all the functions that take that type.
template <typename T>
struct Converted {
    [[gnu::noinline]] explicit Converted(py::handle value) {
        if (!caster.load(value, /*convert=*/true)) refuse_argument(value);
    }
    [[gnu::noinline]] ~Converted() {}

    py::detail::make_caster<T> caster;
};

// A bound function with its types erased. Like its module, it is never destroyed.
struct Function {
    using Call = py::handle (*)(const Function&, PyObject* const* values);

    PyMethodDef definition;
    Py_ssize_t arguments;
    py::return_value_policy policy;
    const void* callable;
    Call call;
};

// pybind11 may take a capsule without a name for its own.
constexpr const char* kCapsuleName = "pacd";

inline PyObject* dispatch(PyObject* capsule, PyObject* const* values, Py_ssize_t count) {
    const auto& function = *static_cast<const Function*>(PyCapsule_GetPointer(capsule, kCapsuleName));
    const char* const name = function.definition.ml_name;
    if (count != function.arguments)
        return PyErr_Format(PyExc_TypeError, "%s() takes %zd arguments, not %zd", name, function.arguments,
                            count);
    try {
        const py::detail::loader_life_support temporaries;
        return function.call(function, values).ptr();
    } catch (const py::reference_cast_error&) {
        return PyErr_Format(PyExc_TypeError, "%s() was given None for an object", name);
    } catch (...) {
        return raise_in_python();
    }
}

// This is std::invoke, which would make the compiler write three more functions for each one that is bound.
template <typename Callable, typename First, typename... Rest>
decltype(auto) invoke(const Callable& callable, First&& first, Rest&&... rest) {
    if constexpr (std::is_member_function_pointer_v<Callable>) {
        return (first.*callable)(std::forward<Rest>(rest)...);
    } else if constexpr (std::is_member_object_pointer_v<Callable>) {
        return (first.*callable);
    } else {
        return callable(std::forward<First>(first), std::forward<Rest>(rest)...);
    }
}

template <typename Callable>
decltype(auto) invoke(const Callable& callable) {
    return callable();
}

template <typename Result, typename... Arguments>
struct Signature {
    static constexpr std::size_t kArguments = sizeof...(Arguments);

    template <typename Callable, std::size_t... kPlaces>
    static constexpr Function::Call caller(std::index_sequence<kPlaces...>) {
        return &call<Callable, kPlaces...>;
    }

    // Each `Converted` lives to the end of its statement, so the result may refer to it.
    template <typename Callable, std::size_t... kPlaces>
    static py::handle call(const Function& function, [[maybe_unused]] PyObject* const* values) {
        using py::detail::cast_op, py::detail::intrinsic_t;
        const Callable& callable = *static_cast<const Callable*>(function.callable);
        if constexpr (std::is_void_v<Result>) {
            binding::invoke(callable,
                            cast_op<Arguments>(Converted<intrinsic_t<Arguments>>(values[kPlaces]).caster)...);
            return py::none().release();
        } else {
            const auto policy = py::detail::return_value_policy_override<Result>::policy(function.policy);
            const py::handle owner = kArguments > 0 ? values[0] : nullptr;
            return py::detail::make_caster<Result>::cast(
                binding::invoke(callable, cast_op<Arguments>(
                                              Converted<intrinsic_t<Arguments>>(values[kPlaces]).caster)...),
                policy, owner);
        }
    }
};

// The signatures of a function, a method, a data member and a lambda. They serve only `decltype`.
template <typename Result, typename... Arguments>
Signature<Result, Arguments...> signature_of(Result (*)(Arguments...));
template <typename Result, typename Owner, typename... Arguments>
Signature<Result, Owner&, Arguments...> signature_of(Result (Owner::*)(Arguments...));
template <typename Result, typename Owner, typename... Arguments>
Signature<Result, const Owner&, Arguments...> signature_of(Result (Owner::*)(Arguments...) const);
template <typename Member, typename Owner, typename = std::enable_if_t<std::is_object_v<Member>>>
Signature<const Member&, const Owner&> signature_of(Member Owner::*);
template <typename Result, typename Lambda, typename... Arguments>
Signature<Result, Arguments...> signature_of_lambda(Result (Lambda::*)(Arguments...) const);
template <typename Lambda>
decltype(signature_of_lambda(&Lambda::operator())) signature_of(const Lambda&);

enum class Kind { kFunction, kMethod, kProperty };

[[gnu::noinline]] inline void add_erased(py::handle scope, Kind kind, const char* name, Py_ssize_t arguments,
                                         const void* callable, Function::Call call) {
    if (!scope.attr("__dict__").attr("get")(name).is_none())
        py::pybind11_fail(std::string(name) + " is bound twice");

    const auto entry = reinterpret_cast<PyCFunction>(reinterpret_cast<void*>(dispatch));
    const auto policy = kind == Kind::kProperty ? py::return_value_policy::reference_internal
                                                : py::return_value_policy::automatic;
    auto* const function =
        new Function{{name, entry, METH_FASTCALL, nullptr}, arguments, policy, callable, call};
    const py::capsule capsule(function, kCapsuleName);
    auto bound = py::reinterpret_steal<py::object>(PyCFunction_New(&function->definition, capsule.ptr()));
    if (kind == Kind::kMethod) bound = py::reinterpret_steal<py::object>(PyInstanceMethod_New(bound.ptr()));
    if (kind == Kind::kProperty) bound = py::handle(reinterpret_cast<PyObject*>(&PyProperty_Type))(bound);
    scope.attr(name) = bound;
}

template <typename Callable>
void add(py::handle scope, Kind kind, const char* name, const Callable& callable) {
    using Types = decltype(signature_of(callable));
    constexpr auto kCall = Types::template caller<Callable>(std::make_index_sequence<Types::kArguments>());
    add_erased(scope, kind, name, Types::kArguments, new Callable(callable), kCall);
}

}  // namespace binding

// An empty docstring, which leaves a function to pybind11. Overloads need that. So does a public method,
// since help() and the manual show the signature that pybind11 adds.
constexpr const char* kByPybind11 = "";

class Module : public py::module_ {
 public:
    explicit Module(const py::module_& module) : py::module_(module) {}

    using py::module_::def;

    template <typename Callable>
    void def(const char* name, Callable callable) {
        binding::add(*this, binding::Kind::kFunction, name, callable);
    }
};

template <typename... Types>
class Class : public py::class_<Types...> {
    using Base = py::class_<Types...>;
    using Type = typename Base::type;

 public:
    using Base::Base;

    template <typename... Details>
    Class& def(Details&&... details) {
        Base::def(std::forward<Details>(details)...);
        return *this;
    }

    template <typename Callable>
    Class& def(const char* name, Callable callable) {
        binding::add(*this, binding::Kind::kMethod, name, py::method_adaptor<Type>(callable));
        return *this;
    }

    template <typename... Details>
    Class& def_property_readonly(Details&&... details) {
        Base::def_property_readonly(std::forward<Details>(details)...);
        return *this;
    }

    template <typename Getter>
    Class& def_property_readonly(const char* name, Getter getter) {
        binding::add(*this, binding::Kind::kProperty, name, py::method_adaptor<Type>(getter));
        return *this;
    }

    template <typename Member, typename Owner>
    Class& def_readonly(const char* name, Member Owner::*member) {
        Member Type::*const own_member = member;
        return def_property_readonly(name, own_member);
    }
};
