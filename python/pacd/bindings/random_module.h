// SPDX-License-Identifier: GPL-3.0-or-later
// Random numbers and permutations. Each array has one row for each frame.
#pragma once

#include <gnuradio/pacd/permute.h>
#include <gnuradio/pacd/random.h>

#include <stdexcept>

#include "arrays.h"

namespace random_module {
namespace {

using std::size_t;
using std::uint64_t;

// A (count, n) array whose row r is filled by `fill(r, row)`.
template <typename Value, typename Fill>
Array<Value> rows(size_t count, size_t n, Fill fill) {
    Array<Value> result({count, n});
    Value* out = result.mutable_data();
    py::gil_scoped_release released;
    for (size_t row = 0; row < count; ++row) fill(row, out + row * n);
    return result;
}

template <typename Value, void (*draw)(uint64_t, uint64_t, size_t, Value*)>
Array<Value> frames(uint64_t key, uint64_t first, size_t count, size_t n) {
    return rows<Value>(count, n, [=](size_t row, Value* out) { draw(key, first + row, n, out); });
}

void standard_normal(uint64_t key, uint64_t frame, size_t n, float* out) {
    pacd::random::normal(key, frame, n, nullptr, 1, out);
}

Array<float> add_normal(uint64_t key, uint64_t first, const Array<float>& mean, float deviation) {
    const size_t n = mean.shape(1);
    const float* means = mean.data();
    return rows<float>(mean.shape(0), n, [=](size_t row, float* out) {
        pacd::random::normal(key, first + row, n, means + row * n, deviation, out);
    });
}

template <typename Value>
Array<Value> permute(const Array<Value>& values, const Array<std::int32_t>& order, bool inverse) {
    const bool lengths_fit = values.ndim() == 2 && order.ndim() == 2 && order.shape(1) == values.shape(1);
    const bool counts_fit = lengths_fit && (order.shape(0) == 1 || order.shape(0) == values.shape(0));
    if (!counts_fit) {
        throw std::invalid_argument("an order must be as long as a frame; give one, or one for each frame");
    }
    Array<Value> result({values.shape(0), values.shape(1)});
    const pacd::Orders orders{order.data(), size_t(order.shape(0)), size_t(order.shape(1))};
    const size_t count = values.shape(0);
    Value* out = result.mutable_data();
    py::gil_scoped_release released;
    pacd::permute(values.data(), count, orders, inverse, out);
    return result;
}

}  // namespace

inline void bind(Module& module) {
    module.def("words", frames<std::uint32_t, pacd::random::words>);
    module.def("normal", frames<float, standard_normal>);
    module.def("permutations", frames<std::int32_t, pacd::random::permutation>);
    module.def("add_normal", add_normal);
    module.def("permute_bytes", permute<std::uint8_t>);
    module.def("permute_floats", permute<float>);
}

}  // namespace random_module
