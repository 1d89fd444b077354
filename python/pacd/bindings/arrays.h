// SPDX-License-Identifier: GPL-3.0-or-later
// NumPy arrays as the kernels want them: contiguous, and converted if they are of another type.
#pragma once

#include <pybind11/numpy.h>

#include "binding.h"

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
