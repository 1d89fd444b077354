// SPDX-License-Identifier: GPL-3.0-or-later
// What `run_flowgraph` needs in order to end a flowgraph in which a block has thrown.
//
// GNU Radio logs the exception and ends that block's thread, and tells nobody else. If it came from start(),
// every other thread, the caller's too, waits for ever at the barrier that follows.
#pragma once

#include <gnuradio/logger.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/sinks/dist_sink.h>

#include <boost/thread.hpp>

#include "blocks_flowgraph.h"

// Collects the errors that end blocks' threads, from its construction until `close`.
class ThreadLog {
 public:
    ThreadLog() : d_user_level(gr::logging::singleton().default_level()) {
        gr::logging::singleton().set_default_level(std::min(d_user_level, spdlog::level::err));
        backend().add_sink(d_sink);
    }

    void close() {
        backend().remove_sink(d_sink);
        if (d_user_level > spdlog::level::err) gr::logging::singleton().set_default_level(d_user_level);
    }

    py::list lines() const {
        py::list lines;
        for (const std::string& line : d_sink->lines()) lines.append(py::bytes(line));
        return lines;
    }

 private:
    class Sink : public spdlog::sinks::base_sink<std::mutex> {
     public:
        std::vector<std::string> lines() {
            const std::lock_guard<std::mutex> lock(mutex_);
            return d_lines;
        }

     private:
        void sink_it_(const spdlog::details::log_msg& message) override {
            if (message.logger_name != "thread_body_wrapper") return;
            d_lines.emplace_back(message.payload.data(), message.payload.size());
        }
        void flush_() override {}

        std::vector<std::string> d_lines;
    };

    static spdlog::sinks::dist_sink_mt& backend() {
        return static_cast<spdlog::sinks::dist_sink_mt&>(*gr::logging::singleton().default_backend());
    }

    const gr::log_level d_user_level;
    const std::shared_ptr<Sink> d_sink = std::make_shared<Sink>();
};

// Calls a function, which must raise nothing, on a thread of Boost's. Only such a thread can be called away
// from GNU Radio's barrier.
class InterruptibleCall {
 public:
    explicit InterruptibleCall(py::function function)
        : d_thread([handle = function.release()] {
              const py::gil_scoped_acquire gil;
              py::reinterpret_steal<py::function>(handle)();
          }) {}

    void interrupt_and_join() {
        d_thread.interrupt();
        const py::gil_scoped_release no_gil;
        d_thread.join();
    }

 private:
    boost::thread d_thread;
};

// The blocks of a flowgraph whose start() has returned, by their ids.
inline py::dict started_blocks(gr::hier_block2& graph) {
    py::dict started;
    for (const gr::basic_block_sptr& member : blocks_of(graph)) {
        const gr::block_sptr block = gr::cast_to_block_sptr(member);
        if (block->detail() && block->detail()->threaded) started[py::int_(block->unique_id())] = block;
    }
    return started;
}

inline void bind_threads(Module& module) {
    Class<ThreadLog>(module, "ThreadLog")
        .def(py::init<>())
        .def("lines", &ThreadLog::lines)
        .def("close", &ThreadLog::close);
    Class<InterruptibleCall>(module, "InterruptibleCall")
        .def(py::init<py::function>())
        .def("interrupt_and_join", &InterruptibleCall::interrupt_and_join);
    module.def("started_blocks", &started_blocks);
    module.def("stop_block", &gr::block::stop, py::call_guard<py::gil_scoped_release>());
}
