// SPDX-License-Identifier: GPL-3.0-or-later
// A batch of frames as Python sees it: the items as an array, and the tags by name.
#pragma once

#include <gnuradio/pacd/frame_block.h>

#include "arrays.h"
#include "pmt_values.h"

struct ArrayFrames {
    py::array values;  // (frames, length)
    std::uint64_t first;
    std::vector<gr::pacd::FrameTags> tags;

    // The array shares the frames' storage, and keeps it alive.
    ArrayFrames(gr::pacd::Frames frames, const py::dtype& type)
        : first(frames.first), tags(std::move(frames.tags)) {
        using Storage = std::shared_ptr<void>;
        const py::capsule owner(new Storage(frames.items),
                                [](void* storage) { delete static_cast<Storage*>(storage); });
        values = py::array(type, {tags.size(), frames.length}, frames.items.get(), owner);
    }

    Array<long> integers(const std::string& name, long absent) const {
        const pmt::pmt_t key = pmt::intern(name);
        Array<long> numbers(tags.size());
        long* number = numbers.mutable_data();
        for (std::size_t row = 0; row < tags.size(); ++row) {
            const pmt::pmt_t* value = gr::pacd::find_tag(tags[row], key);
            number[row] = value ? whole_number(name, *value) : absent;
        }
        return numbers;
    }

    py::list column(const std::string& name) const {
        const pmt::pmt_t key = pmt::intern(name);
        py::list found;
        for (const gr::pacd::FrameTags& frame : tags) {
            const pmt::pmt_t* value = gr::pacd::find_tag(frame, key);
            found.append(value ? from_pmt(*value) : py::none());
        }
        return found;
    }

    py::dict start_tags(std::size_t row) const {
        py::dict found;
        for (const gr::tag_t& tag : tags.at(row)) {
            if (tag.offset == 0) found[from_pmt(tag.key)] = from_pmt(tag.value);
        }
        return found;
    }

    // Several checks look at the first frame's tags, so those are converted once.
    const py::object& first_tags() {
        if (!converted_first_tags) converted_first_tags = start_tags(0);
        return converted_first_tags;
    }

 private:
    py::object converted_first_tags;

    static long whole_number(const std::string& name, const pmt::pmt_t& value) {
        if (pmt::is_integer(value)) return pmt::to_long(value);
        if (pmt::is_uint64(value)) return pmt::to_uint64(value);
        throw std::invalid_argument("the " + name + " tag is " + pmt::write_string(value) +
                                    "; make it a whole number");
    }
};

inline void bind_frames(Module& module) {
    Class<ArrayFrames>(module, "Frames")
        .def_readonly("values", &ArrayFrames::values)
        .def_readonly("first", &ArrayFrames::first)
        .def_property_readonly("first_tags", &ArrayFrames::first_tags)
        .def("integers", &ArrayFrames::integers)
        .def("column", &ArrayFrames::column)
        .def("tags", &ArrayFrames::start_tags);
}
