// SPDX-License-Identifier: GPL-3.0-or-later
// One extension holds every module but `blocks`, so that pybind11 is compiled once and not for each of them.
// NAME_module.h becomes gnuradio.pacd.bindings.NAME.
#include <stdexcept>

#include "assist_module.h"
#include "block_codes_module.h"
#include "bpsk_module.h"
#include "crc_module.h"
#include "iterative_module.h"
#include "k7_module.h"
#include "learning_module.h"
#include "phy_module.h"
#include "random_module.h"
#include "reed_solomon_module.h"
#include "resample_module.h"
#include "simd_module.h"
#include "traffic_log_module.h"
#include "trellis_module.h"
#include "wlan_module.h"

namespace {

void add_module(const char* name, void (*bind)(Module&)) {
    Module module(pybind11::module_::import("gnuradio.pacd.bindings").def_submodule(name));
    bind(module);
}

void raise_as_input_error(std::exception_ptr thrown) {
    try {
        if (thrown) std::rethrow_exception(thrown);
    } catch (const std::invalid_argument& error) {
        PyErr_SetString(pybind11::module_::import("gnuradio.pacd.errors").attr("InputError").ptr(),
                        error.what());
    }
}

}  // namespace

PYBIND11_MODULE(kernels, extension) {
    extension.doc() = "Importing this adds the modules of the kernels to its package.";
    pybind11::register_local_exception_translator(raise_as_input_error);
    // A module comes after those whose types it takes.
    add_module("assist", assist_module::bind);
    add_module("block_codes", block_codes_module::bind);
    add_module("bpsk", bpsk_module::bind);
    add_module("crc", crc_module::bind);
    add_module("iterative", iterative_module::bind);
    add_module("k7", k7_module::bind);
    add_module("learning", learning_module::bind);
    add_module("phy", phy_module::bind);
    add_module("random", random_module::bind);
    add_module("reed_solomon", reed_solomon_module::bind);
    add_module("resample", resample_module::bind);
    add_module("simd", simd_module::bind);
    add_module("traffic_log", traffic_log_module::bind);
    add_module("trellis", trellis_module::bind);
    add_module("wlan", wlan_module::bind);
}
