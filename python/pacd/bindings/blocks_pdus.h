// SPDX-License-Identifier: GPL-3.0-or-later
// Sends and takes PDUs by the batch. A dict of PMTs is a linked list, and each entry costs six allocations.
// So the PDUs of a batch share the entries that they have in common, and the end of the list too.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pacd/wlan.h>
#include <pybind11/stl.h>

#include <unordered_map>

#include "pmt_values.h"

namespace pdus {

using pacd::wlan::Measurements;

inline pmt::pmt_t estimate_of(const Measurements& measured, const std::string& name) {
    if (name == "channel") return pmt::init_c32vector(measured.channel.size(), measured.channel.data());
    if (name == "csi") return pmt::init_c32vector(measured.csi.size(), measured.csi.data());
    if (name == "carriers") return pmt::init_s32vector(measured.carriers->size(), measured.carriers->data());
    throw std::invalid_argument("a burst has no estimate named " + name);
}

// Adds one key to each of the dicts. `to_value` is called for each value that differs from the one before.
template <typename ToValue>
void add_key(std::vector<pmt::pmt_t>& dicts, py::handle name, const py::list& values, ToValue to_value) {
    if (values.size() != dicts.size()) throw std::invalid_argument("give a value for each PDU");
    const pmt::pmt_t key = to_pmt(name);
    pmt::pmt_t entry;
    py::handle last_value;
    for (std::size_t row = 0; row < dicts.size(); ++row) {
        const py::handle value = PyList_GET_ITEM(values.ptr(), row);
        if (row == 0 || !value.equal(last_value)) entry = pmt::cons(key, to_value(value));
        last_value = value;
        dicts[row] = pmt::dcons(entry, dicts[row]);
    }
}

// The GIL is held throughout, so a subscriber in Python wakes once for all.
inline void publish(gr::block& block, const pmt::pmt_t& port, const py::list& frames,
                    std::vector<pmt::pmt_t> dicts, const py::dict& columns, const py::list& measurements,
                    const py::dict& estimates) {
    for (const auto& [key, values] : columns) add_key(dicts, key, values.cast<py::list>(), to_pmt);
    for (const auto& [key, estimate] : estimates) {
        const std::string name = estimate.cast<std::string>();
        add_key(dicts, key, measurements,
                [&](py::handle measured) { return estimate_of(measured.cast<const Measurements&>(), name); });
    }
    for (std::size_t row = 0; row < dicts.size(); ++row)
        block.message_port_pub(port, pmt::cons(dicts[row], to_pmt(frames[row])));
}

// Turns the metadata of one batch into Python's dicts. What several share is converted once.
class MetadataReader {
 public:
    explicit MetadataReader(bool with_vectors) : with_vectors_(with_vectors) {}

    py::dict read(const pmt::pmt_t& entries) {
        py::dict dict;
        if (!entries->is_dict()) return dict;
        for (pmt::pmt_t rest = entries; rest->is_pair(); rest = pmt::cdr(rest)) {
            constexpr int kOwnHolders = 2;  // The link before it, and `rest`.
            if (rest != entries && rest.use_count() > kOwnHolders) {
                PyDict_Update(dict.ptr(), shared_end(rest).ptr());
                break;
            }
            add(pmt::car(rest), dict);
        }
        return dict;
    }

 private:
    void add(const pmt::pmt_t& entry, py::dict& dict) {
        const pmt::pmt_t key = pmt::car(entry);
        const pmt::pmt_t value = pmt::cdr(entry);
        if (!key->is_symbol() || (!with_vectors_ && value->is_uniform_vector())) return;
        py::object& text = converted_[key];
        if (!text) text = from_pmt(key);
        dict[text] = from_pmt(value);
    }

    py::handle shared_end(const pmt::pmt_t& entries) {
        py::object& dict = converted_[entries];
        if (!dict) dict = from_pmt(entries);
        return dict;
    }

    const bool with_vectors_;
    std::unordered_map<pmt::pmt_t, py::object> converted_;
};

// Returns the bytes and the metadata of `first` and of up to `most` messages that wait behind it. They end
// before any message that is no PDU of bytes, and the second result is then false.
inline py::tuple take(gr::block& block, const pmt::pmt_t& port, const pmt::pmt_t& first, int most,
                      bool with_vectors) {
    MetadataReader reader(with_vectors);
    py::list taken;
    for (pmt::pmt_t message = first; message; message = block.delete_head_nowait(port)) {
        if (!message->is_pair() || !pmt::cdr(message)->is_u8vector()) return py::make_tuple(taken, false);
        taken.append(py::make_tuple(from_pmt(pmt::cdr(message)), reader.read(pmt::car(message))));
        if (int(taken.size()) > most) break;
    }
    return py::make_tuple(taken, true);
}

}  // namespace pdus

inline void bind_pdus(Module& module) {
    module.def("publish_pdus", pdus::publish);
    module.def("take_pdus", pdus::take);
}
