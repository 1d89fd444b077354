// SPDX-License-Identifier: GPL-3.0-or-later
// The C++ half of the Python class FrameBlock.
#pragma once

#include <gnuradio/pacd/frame_block.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <thread>

#include "blocks_flowgraph.h"
#include "blocks_frames.h"

// A thread that asks for the GIL while Python exits is killed, which aborts the process. So the blocks of a
// flowgraph that is still running then call Python no more. Hold one of these around each call.
class PythonCall {
 public:
    PythonCall() { ++under_way; }
    ~PythonCall() { --under_way; }
    bool allowed() const { return !exiting; }

    // Forbids new calls, and waits for those that are under way.
    static void forbid() {
        constexpr std::chrono::milliseconds kPause(1);
        constexpr std::chrono::seconds kLongestWait(5);
        const py::gil_scoped_release released;
        exiting = true;
        for (auto waited = kPause; under_way > 0 && waited <= kLongestWait; waited += kPause) {
            std::this_thread::sleep_for(kPause);
        }
    }

 private:
    static inline std::atomic<int> under_way = 0;
    static inline std::atomic<bool> exiting = false;
};

// The tags of a batch that is being emitted: those that the block sets, and the others of its origin.
class OutputTags {
 public:
    OutputTags(const ArrayFrames* origin, const py::dict& changes, std::size_t length)
        : d_origin(origin), d_length(length) {
        for (const auto& [key, value] : changes) {
            d_changed_keys.push_back(to_pmt(key));
            if (value.is_none()) continue;  // The tag is just taken away.
            const pmt::pmt_t converted = to_pmt(value);
            if (pmt::is_null(converted)) continue;
            d_changes.push_back({d_changed_keys.back(), converted, pmt::is_vector(converted)});
        }
        std::reverse(d_changes.begin(), d_changes.end());  // A frame's tags have the latest first.
    }

    gr::pacd::FrameTags of_row(std::size_t row) const {
        static const gr::pacd::FrameTags none;
        const gr::pacd::FrameTags& inherited = d_origin ? d_origin->tags.at(row) : none;
        gr::pacd::FrameTags tags;
        tags.reserve(d_changes.size() + inherited.size());
        for (const Change& change : d_changes) {
            pmt::pmt_t value = change.differs_by_frame ? pmt::vector_ref(change.value, row) : change.value;
            if (change.differs_by_frame && pmt::is_null(value)) continue;
            gr::tag_t& tag = tags.emplace_back();
            tag.key = change.key;
            tag.value = std::move(value);
            tag.offset = offset_for(tag.key, 0);
        }
        for (const gr::tag_t& tag : inherited) {
            if (is_changed(tag.key)) continue;
            // It stays at the same fraction of its frame.
            const std::uint64_t stretched = tag.offset * d_length / d_origin->values.shape(1);
            tags.push_back(tag);
            tags.back().offset = offset_for(tag.key, stretched);
        }
        return tags;
    }

 private:
    struct Change {
        pmt::pmt_t key;
        pmt::pmt_t value;
        bool differs_by_frame;  // The value is then a vector, with nil for a frame that has no such tag.
    };

    bool is_changed(const pmt::pmt_t& key) const {
        return std::find(d_changed_keys.begin(), d_changed_keys.end(), key) != d_changed_keys.end();
    }

    // The end of a burst is on its last item, wherever it was before.
    std::uint64_t offset_for(const pmt::pmt_t& key, std::uint64_t offset) const {
        static const pmt::pmt_t end_of_burst = pmt::intern("tx_eob");
        return key == end_of_burst ? d_length - 1 : offset;
    }

    const ArrayFrames* d_origin;
    std::size_t d_length;
    std::vector<pmt::pmt_t> d_changed_keys;
    std::vector<Change> d_changes;
};

// Calls the methods of its Python subclass, which catch every exception.
class PythonFrameBlock : public gr::pacd::frame_block {
 public:
    PythonFrameBlock(const std::string& name, const py::dict& inputs, int required_inputs,
                     std::size_t output_size, const py::tuple& batch_keys, bool untagged)
        : frame_block(name, described(inputs, untagged), required_inputs, output_size, interned(batch_keys)) {
        for (const auto& input : inputs) d_types.push_back(input.second.cast<py::dtype>().num());
    }

    std::uint64_t unpaired() const { return d_unpaired; }
    bool second_input_ended() const { return d_second_input_ended; }

    void emit_rows(const py::array& values, const ArrayFrames* origin, const py::dict& changes) {
        const std::size_t length = values.shape(1);
        const OutputTags tags(origin, changes, length);
        for (py::ssize_t row = 0; row < values.shape(0); ++row) {
            queue_frame(values.data(row), length, tags.of_row(row));
        }
    }

    py::list subscribers(const std::string& port) { return subscriber_aliases(*this, pmt::intern(port)); }

    void publish(const std::string& port, py::handle message) {
        message_port_pub(pmt::intern(port), to_pmt(message));
    }

    bool start() override { return frame_block::start() && call("_on_start"); }

 private:
    static std::vector<gr::pacd::FrameInput> described(const py::dict& inputs, bool untagged) {
        std::vector<gr::pacd::FrameInput> ports;
        for (const auto& [name, type] : inputs) {
            const std::size_t item_size = type.cast<py::dtype>().itemsize();
            ports.push_back({name.cast<std::string>(), item_size, untagged});
        }
        return ports;
    }

    static std::vector<pmt::pmt_t> interned(const py::tuple& names) {
        std::vector<pmt::pmt_t> keys;
        for (py::handle name : names) keys.push_back(to_pmt(name));
        return keys;
    }

    // Returns whether the block goes on.
    template <typename... Arguments>
    bool call(const char* method, Arguments&&... arguments) {
        const PythonCall call;
        if (!call.allowed()) return false;
        const py::gil_scoped_acquire gil;
        const py::object self = py::cast(this, py::return_value_policy::reference);
        return py::cast<bool>(self.attr(method)(arguments...));
    }

    bool process(std::vector<gr::pacd::Frames> batch) override {
        const PythonCall conversion;
        if (!conversion.allowed()) return false;
        const py::gil_scoped_acquire gil;
        py::list inputs;
        for (std::size_t port = 0; port < batch.size(); ++port) {
            if (batch[port].tags.empty()) {
                inputs.append(py::none());
            } else {
                inputs.append(ArrayFrames(std::move(batch[port]), py::dtype(d_types[port])));
            }
        }
        return call("_on_frames", inputs);
    }

    bool receive(const pmt::pmt_t& port, const pmt::pmt_t& message) override {
        return call("_on_message", pmt::symbol_to_string(port), message);
    }

    void refuse(const std::string& reason) override { call("_on_fault", reason); }
    void finish() override { call("_on_finish"); }

    std::vector<int> d_types;  // They are numbers, since the block may be destroyed without the GIL.
};

inline void bind_frame_block(Module& module) {
    py::module::import("atexit").attr("register")(py::cpp_function(&PythonCall::forbid));

    // pybind11 finds a GNU Radio base class by trying every class derived from it, which takes up to a
    // millisecond. So what is called often is bound for this class too: alias, finished and in_flowgraph.
    Class<PythonFrameBlock, gr::block, std::shared_ptr<PythonFrameBlock>>(module, "frame_block")
        .def(py::init<const std::string&, const py::dict&, int, std::size_t, const py::tuple&, bool>())
        .def("alias", [](const PythonFrameBlock& block) { return block.alias(); })
        .def("finished", [](PythonFrameBlock& block) { return block.finished(); })
        .def("subscribers", &PythonFrameBlock::subscribers)
        .def("publish", &PythonFrameBlock::publish)
        .def_property_readonly("_unpaired", &PythonFrameBlock::unpaired)
        .def_property_readonly("_second_input_ended", &PythonFrameBlock::second_input_ended)
        .def("_emit", &PythonFrameBlock::emit_rows)
        .def("_widen_inputs", &PythonFrameBlock::widen_inputs)
        .def("_read_apart", &PythonFrameBlock::read_apart)
        .def("_listen", &PythonFrameBlock::listen);
    module.def(
        "in_flowgraph", [](PythonFrameBlock& block) { return in_flowgraph(block); }, py::prepend());
}
