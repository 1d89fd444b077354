// SPDX-License-Identifier: GPL-3.0-or-later
// What a Python block needs to know of its flowgraph, and GNU Radio's own bindings do not tell.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/flowgraph.h>
#include <gnuradio/hier_block2.h>

#include "arrays.h"
#include "pmt_values.h"

// The aliases of the blocks that listen to one of a block's message ports.
inline py::list subscriber_aliases(gr::basic_block& block, const pmt::pmt_t& port) {
    py::list aliases;
    for (pmt::pmt_t rest = block.message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        aliases.append(from_pmt(pmt::caar(rest)));
    }
    return aliases;
}

inline py::list listeners(gr::basic_block& block) {
    py::list aliases;
    const pmt::pmt_t ports = block.message_ports_out();
    for (std::size_t port = 0; port < pmt::length(ports); ++port) {
        aliases += subscriber_aliases(block, pmt::vector_ref(ports, port));
    }
    return aliases;
}

// Python holds one reference to a block. Any other is a flowgraph's.
inline bool in_flowgraph(gr::basic_block& block) { return block.weak_from_this().use_count() > 1; }

inline gr::basic_block_vector_t blocks_of(gr::hier_block2& graph) {
    // GNU Radio installs no header for the flat graph, only for its one base class.
    return std::reinterpret_pointer_cast<gr::flowgraph>(graph.flatten())->calc_used_blocks();
}

inline py::set block_ids(gr::hier_block2& graph) {
    py::set ids;
    for (const auto& block : blocks_of(graph)) ids.add(block->unique_id());
    return ids;
}

inline py::set upstream_ids(gr::block& block) {
    py::set ids;
    std::vector<gr::block_detail_sptr> unvisited = {block.detail()};
    while (!unvisited.empty()) {
        const gr::block_detail_sptr reader = unvisited.back();
        unvisited.pop_back();
        for (int port = 0; reader && port < reader->ninputs(); ++port) {
            const gr::block_sptr writer = reader->input(port)->buffer()->link();
            if (ids.contains(writer->unique_id())) continue;
            ids.add(writer->unique_id());
            unvisited.push_back(writer->detail());
        }
    }
    return ids;
}

inline py::list writers(gr::block& block) {
    py::list found;
    const gr::block_detail_sptr reader = block.detail();
    for (int port = 0; port < reader->ninputs(); ++port) found.append(reader->input(port)->buffer()->link());
    return found;
}

inline bool output_ended(gr::block& block) { return block.detail()->output(0)->done(); }

inline int items_before_end(gr::block& block) {
    constexpr int kNoneHasEnded = -1;
    int fewest = kNoneHasEnded;
    for (int port = 0; port < block.detail()->ninputs(); ++port) {
        const gr::buffer_reader_sptr reader = block.detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (!reader->done()) continue;
        const int left = reader->items_available();
        if (fewest == kNoneHasEnded || left < fewest) fewest = left;
    }
    return fewest;
}

inline void mark_done(gr::block& block, const pmt::pmt_t& message) { block.system_handler(message); }

// One buffer, and the way from the source to it. It outlives a restart, which makes new ones.
class Stream {
 public:
    explicit Stream(gr::buffer_sptr buffer) : d_buffer(std::move(buffer)), d_reader(first_reader(d_buffer)) {
        gr::block_sptr block = d_buffer->link();
        while (block->detail() && block->detail()->ninputs() > 0) {
            rate_ratio *= block->relative_rate();
            d_earlier.push_back({block->detail()->input(0), rate_ratio});
            block = block->detail()->input(0)->buffer()->link();
        }
        source_name = block->name();
        source_id = block->unique_id();
    }

    static Stream at_input(gr::block& block) { return Stream(block.detail()->input(0)->buffer()); }
    static Stream at_output(gr::block& block) { return Stream(block.detail()->output(0)); }

    bool operator==(const Stream& other) const { return d_buffer == other.d_buffer; }
    int capacity() const { return d_buffer->bufsize(); }
    int unread() const { return d_reader ? d_reader->items_available() : 0; }
    bool done() const { return d_reader && d_reader->done() && d_reader->items_available() == 0; }

    // The number in this buffer of the item that the source writes next.
    std::int64_t source_position() const {
        double on_the_way = 0;
        for (const Earlier& each : d_earlier) on_the_way += each.reader->items_available() * each.rate_ratio;
        return d_buffer->nitems_written() + std::llround(on_the_way);
    }

    std::string source_name;
    long source_id;
    double rate_ratio = 1;

 private:
    // A buffer between the source and this one.
    struct Earlier {
        gr::buffer_reader_sptr reader;
        double rate_ratio;
    };

    // A buffer knows its readers by plain pointers, so the owning one is fetched from the block that reads.
    static gr::buffer_reader_sptr first_reader(const gr::buffer_sptr& buffer) {
        for (std::size_t index = 0; index < buffer->nreaders(); ++index) {
            const gr::block_detail_sptr next = buffer->reader(index)->link()->detail();
            for (int port = 0; next && port < next->ninputs(); ++port) {
                const gr::buffer_reader_sptr reader = next->input(port);
                if (reader && reader->buffer() == buffer) return reader;
            }
        }
        return nullptr;
    }

    gr::buffer_sptr d_buffer;
    gr::buffer_reader_sptr d_reader;
    std::vector<Earlier> d_earlier;
};

inline void bind_flowgraph(Module& module) {
    Class<Stream>(module, "Stream")
        .def("__eq__", &Stream::operator==, py::is_operator())
        .def_property_readonly("capacity", &Stream::capacity)
        .def_property_readonly("unread", &Stream::unread)
        .def_property_readonly("done", &Stream::done)
        .def_property_readonly("source_position", &Stream::source_position)
        .def_readonly("source_name", &Stream::source_name)
        .def_readonly("source_id", &Stream::source_id)
        .def_readonly("rate_ratio", &Stream::rate_ratio);

    module.def("input_stream", &Stream::at_input);
    module.def("output_stream", &Stream::at_output);
    module.def("in_flowgraph", &in_flowgraph, kByPybind11);
    module.def("block_ids", &block_ids);
    module.def("upstream_ids", &upstream_ids);
    module.def("writers", &writers);
    module.def("output_ended", &output_ended);
    module.def("items_before_end", &items_before_end);
    module.def("mark_done", &mark_done);
    module.def("listeners", &listeners);
}
