// SPDX-License-Identifier: GPL-3.0-or-later
// The one module that links to GNU Radio.
#include "binding.h"
#include "blocks_flowgraph.h"
#include "blocks_frame_block.h"
#include "blocks_frames.h"
#include "blocks_pdus.h"
#include "blocks_threads.h"
#include "pmt_values.h"

PYBIND11_MODULE(blocks, extension) {
    py::module::import("gnuradio.gr");  // It binds the base classes.

    Module module(extension);
    module.def("to_pmt", &to_pmt);
    module.def("from_pmt", &from_pmt);
    bind_flowgraph(module);
    bind_threads(module);
    bind_pdus(module);
    bind_frames(module);
    bind_frame_block(module);
}
