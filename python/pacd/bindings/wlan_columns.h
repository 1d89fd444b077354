// SPDX-License-Identifier: GPL-3.0-or-later
// Bursts and their frames as NumPy columns, so that Python does nothing for each frame that decodes.
#pragma once

#include <gnuradio/pacd/phy_layout.h>
#include <gnuradio/pacd/wlan.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "arrays.h"
#include "names.h"

namespace columns {

using pacd::phy::Mpdu;
using pacd::phy::TxVector;
using pacd::wlan::Burst;
using Bursts = std::vector<const Burst*>;

// Most bursts are sent as a recent one was, and share its Python object.
inline py::object shared_tx(const std::optional<TxVector>& tx) {
    static std::array<std::pair<TxVector, py::handle>, 509> recent;
    if (!tx) return py::none();
    auto& [known, object] = recent[tx->hash() % recent.size()];
    if (!object || !(known == *tx)) {
        object.dec_ref();
        object = py::cast(*tx).release();
        known = *tx;
    }
    return py::reinterpret_borrow<py::object>(object);
}

// The array of `get(row)` for each of the rows.
template <typename Value, typename Row, typename Get>
Array<Value> column(const std::vector<Row>& rows, Get get) {
    Array<Value> values(rows.size());
    Value* next = values.mutable_data();
    for (const Row& row : rows) *next++ = get(row);
    return values;
}

// The same for Python objects. A new array of them holds null pointers, which own nothing.
template <typename Row, typename Get>
py::array object_column(const std::vector<Row>& rows, Get get) {
    static const py::handle kObjects = py::dtype("O").release();
    py::array values(py::reinterpret_borrow<py::dtype>(kObjects),
                     std::vector<py::ssize_t>{py::ssize_t(rows.size())});
    auto* const objects = static_cast<PyObject**>(values.mutable_data());
    for (std::size_t i = 0; i < rows.size(); ++i) Py_XSETREF(objects[i], get(rows[i]).release().ptr());
    return values;
}

// For each burst: its first sample, its duration, the number of its reason, whether it was overlapped, and
// whether it holds a Trigger frame.
inline py::list outline(const Bursts& bursts) {
    py::list outlines;
    for (const Burst* burst : bursts)
        outlines.append(py::make_tuple(burst->sample, burst->duration_us, int(burst->reason),
                                       burst->overlapped, burst->holds_trigger));
    return outlines;
}

// The columns that BURST_COLUMNS names, as the plain decoder left them. They are numbered from
// `first_number`.
inline py::dict of_bursts(const std::vector<py::object>& objects, std::int64_t first_number) {
    Bursts bursts;
    for (const py::object& object : objects) bursts.push_back(&object.cast<const Burst&>());
    const auto measured = [&](float pacd::wlan::Measurements::*member) {
        return column<float>(bursts, [&](const Burst* burst) { return burst->*member; });
    };
    py::dict columns;
    std::int64_t number = first_number;
    columns[interned("burst")] = column<std::int64_t>(bursts, [&](const Burst*) { return number++; });
    columns[interned("measurements")] =
        object_column(objects, [](const py::object& object) { return object; });
    columns[interned("lost")] = column<std::int64_t>(bursts, [](const Burst*) { return 0; });
    columns[interned("sample")] =
        column<std::int64_t>(bursts, [](const Burst* burst) { return burst->sample; });
    columns[interned("tx")] = object_column(bursts, [](const Burst* burst) { return shared_tx(burst->tx); });
    columns[interned("snr_db")] = measured(&Burst::snr_db);
    columns[interned("signal_dbfs")] = measured(&Burst::signal_dbfs);
    columns[interned("noise_dbfs")] = measured(&Burst::noise_dbfs);
    columns[interned("cfo_hz")] = measured(&Burst::cfo_hz);
    columns[interned("offset_hz")] = measured(&Burst::offset_hz);
    columns[interned("evm_db")] = measured(&Burst::evm_db);
    columns[interned("clock_ppm")] = measured(&Burst::clock_ppm);
    columns[interned("duration_us")] = column<double>(
        bursts, [](const Burst* burst) { return burst->tx ? burst->tx->duration_us() : burst->duration_us; });
    columns[interned("width_mhz")] = column<std::int64_t>(bursts, [](const Burst* burst) {
        return std::max(burst->width_mhz, burst->tx ? burst->tx->width_mhz : 0);
    });
    columns[interned("frames")] =
        column<std::int64_t>(bursts, [](const Burst* burst) { return burst->mpdus.size(); });
    columns[interned("reason")] =
        column<std::uint8_t>(bursts, [](const Burst* burst) { return int(burst->reason); });
    return columns;
}

// The number of the Recovery of the good MPDU at this offset. Recovery begins with the members of Repair.
inline std::uint8_t recovery_at(const Burst& burst, int offset) {
    const auto found = burst.repairs.find(offset);
    return std::uint8_t(found == burst.repairs.end() ? pacd::wlan::Repair::kNone : found->second);
}

// One good frame, and what it shares with the others of its burst.
struct FrameRow {
    const Burst* burst;
    std::int64_t burst_number;
    std::int64_t index;
    std::int64_t offset;
    std::int64_t length;
    double start_s;
    double end_s;
    std::uint8_t recovery;
    int scrambler_seed;
};

// The only frame of a burst on which the plain decoder failed: its bytes, its seed and its Recovery.
using Rescued = std::tuple<std::string_view, int, int>;

// The columns that SOURCE_COLUMNS names, and the bytes, for bursts that the plain decoder gave whole or
// whose places are in `rescued`. They are numbered from `first_number`. `clock` is the channel's clock over
// that of one of 20 MHz.
inline py::tuple of_frames(const Bursts& bursts, const py::dict& rescued, std::int64_t first_number,
                           double sample_rate_hz, double clock) {
    constexpr std::int64_t kNoIndex = -1;
    std::vector<FrameRow> rows;
    std::string data;
    std::int64_t number = first_number;
    for (const Burst* burst : bursts) {
        if (!burst || !burst->tx) throw std::invalid_argument("a burst's signal fields were not read");
        const double start_s = burst->sample / sample_rate_hz;
        const double end_s = start_s + burst->tx->duration_us() / (1e6 * clock);
        const auto add = [&](std::string_view frame, std::int64_t index, std::uint8_t recovery, int seed) {
            rows.push_back({burst, number, index, std::int64_t(data.size()), std::int64_t(frame.size()),
                            start_s, end_s, recovery, seed});
            data.append(frame);
        };
        if (burst->psdu.empty()) {
            const auto [frame, seed, recovery] = rescued[py::int_(number - first_number)].cast<Rescued>();
            add(frame, kNoIndex, recovery, seed);
        } else {
            const char* const psdu = reinterpret_cast<const char*>(burst->psdu.data());
            std::int64_t index = 0;
            for (const Mpdu& mpdu : burst->mpdus) {
                add({psdu + mpdu.offset, std::size_t(mpdu.length)}, burst->tx->aggregated ? index : kNoIndex,
                    recovery_at(*burst, mpdu.offset), burst->scrambler_seed);
                ++index;
            }
        }
        ++number;
    }

    py::dict columns;
    columns[interned("offset")] = column<std::int64_t>(rows, [](const FrameRow& row) { return row.offset; });
    columns[interned("length")] = column<std::int64_t>(rows, [](const FrameRow& row) { return row.length; });
    columns[interned("fcs_ok")] = column<bool>(rows, [](const FrameRow&) { return true; });
    columns[interned("recovered_by")] =
        column<std::uint8_t>(rows, [](const FrameRow& row) { return row.recovery; });
    columns[interned("header_probability")] = column<double>(rows, [](const FrameRow&) { return 1.0; });
    columns[interned("scrambler_seed")] =
        column<std::int64_t>(rows, [](const FrameRow& row) { return row.scrambler_seed; });
    columns[interned("start_s")] = column<double>(rows, [](const FrameRow& row) { return row.start_s; });
    columns[interned("end_s")] = column<double>(rows, [](const FrameRow& row) { return row.end_s; });
    columns[interned("rate_mbps")] = column<double>(
        rows, [](const FrameRow& row) { return std::nearbyint(10 * row.burst->rate_mbps) / 10; });
    columns[interned("mode")] = object_column(rows, [](const FrameRow& row) {
        const bool is_named_by_mcs = pacd::phy::facts_of(row.burst->tx->format).named_by_mcs;
        return is_named_by_mcs ? shared_tx(row.burst->tx) : py::object(py::none());
    });
    columns[interned("index")] = column<std::int64_t>(rows, [](const FrameRow& row) { return row.index; });
    columns[interned("burst")] =
        column<std::int64_t>(rows, [](const FrameRow& row) { return row.burst_number; });
    columns[interned("tx")] =
        object_column(rows, [](const FrameRow& row) { return shared_tx(row.burst->tx); });
    return py::make_tuple(columns, py::bytes(data));
}

}  // namespace columns
