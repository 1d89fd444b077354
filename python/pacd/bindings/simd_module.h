// SPDX-License-Identifier: GPL-3.0-or-later
// The choice of the instruction set that the kernels use.
#pragma once

#include <gnuradio/pacd/simd.h>

#include "binding.h"

namespace simd_module {
namespace {

pybind11::list supported_targets() {
    pybind11::list names;
    for (const pacd::simd::Target target : pacd::simd::supported()) names.append(pacd::simd::name(target));
    return names;
}

std::string current_target() { return pacd::simd::name(pacd::simd::current()); }

std::string best_runnable_target() { return pacd::simd::name(pacd::simd::runnable().front()); }

}  // namespace

inline void bind(Module& module) {
    module.def("supported_targets", supported_targets);
    module.def("best_runnable_target", best_runnable_target);
    module.def("current_target", current_target);
    module.def("select_target", pacd::simd::select);
}

}  // namespace simd_module
