// SPDX-License-Identifier: GPL-3.0-or-later
// Arrays whose last axis is a frame and whose other axes are a batch, made and read with little overhead.
#pragma once

#include <algorithm>

#include "arrays.h"

template <typename T>
py::handle dtype_of() {
    static const py::handle dtype = py::dtype::of<T>().release();
    return dtype;
}

// Whether `values` is a contiguous and aligned array of that type, with at least one axis.
template <typename T>
bool is_ready(py::handle values) {
    constexpr int kFlags = py::array::c_style | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
    if (!py::isinstance<py::array>(values)) return false;
    const auto* array = py::detail::array_proxy(values.ptr());
    return array->descr == dtype_of<T>().ptr() && array->nd > 0 && (array->flags & kFlags) == kFlags;
}

// A new array of `like`'s batch shape, with `length` values a frame.
template <typename T>
py::array frames_like(const py::array& like, std::size_t length) {
    constexpr std::size_t kMostAxes = 64;  // NumPy's limit
    Py_intptr_t shape[kMostAxes];
    std::copy_n(like.shape(), like.ndim(), shape);
    shape[like.ndim() - 1] = length;
    const auto& numpy = py::detail::npy_api::get();
    PyObject* array = numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, dtype_of<T>().inc_ref().ptr(),
                                                  like.ndim(), shape, nullptr, nullptr, 0, nullptr);
    if (!array) throw py::error_already_set();
    return py::reinterpret_steal<py::array>(array);
}

template <typename T>
T* data_of(const py::array& array) {
    return static_cast<T*>(const_cast<void*>(array.data()));
}

inline std::size_t frame_length(const py::array& array) { return array.shape()[array.ndim() - 1]; }

inline std::size_t frame_count(const py::array& array) {
    std::size_t count = 1;
    for (py::ssize_t axis = 0; axis + 1 < array.ndim(); ++axis) count *= array.shape()[axis];
    return count;
}
