// SPDX-License-Identifier: GPL-3.0-or-later
// 802.11's tables and bit-level stages. The parts are headers, so that pybind11 is compiled only once.
#pragma once

#include "phy_parts/data_field.h"
#include "phy_parts/formats.h"
#include "phy_parts/frames.h"
#include "phy_parts/layout.h"
#include "phy_parts/numerology.h"
#include "phy_parts/signal_fields.h"
#include "phy_parts/tx_vector.h"
#include "phy_parts/users.h"

namespace phy_module {

inline void bind(Module& module) {
    using namespace pacd::phy::bindings;
    bind_formats(module);
    bind_numerology(module);
    bind_tx_vector(module);
    bind_layout(module);
    bind_signal_fields(module);
    bind_data_field(module);
    bind_frames(module);
    bind_users(module);
}

}  // namespace phy_module
