// SPDX-License-Identifier: GPL-3.0-or-later
// The learners of a flow's fields and body. knowledge/field_models.py describes a table to them.
#pragma once

#include <gnuradio/pacd/learning.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>

#include "arrays.h"
#include "enums.h"
#include "learning/seed_mixture.h"

template <>
class py::detail::type_caster<pacd::learning::Source> : public EnumArgument<pacd::learning::Source> {};

namespace learning_module {

using namespace pacd::learning;

namespace {

// A rule may return any whole number. It wraps around, as the field does.
std::vector<Hint> to_hints(const py::list& values) {
    std::vector<Hint> hints;
    hints.reserve(values.size());
    for (py::handle value : values) {
        if (value.is_none()) {
            hints.emplace_back();
            continue;
        }
        if (!PyIndex_Check(value.ptr())) {
            throw std::invalid_argument("a field's rule returned " + py::repr(value).cast<std::string>() +
                                        "; make it return a whole number, or None");
        }
        hints.emplace_back(PyLong_AsUnsignedLongLongMask(value.ptr()));
        if (PyErr_Occurred()) throw py::error_already_set();
    }
    return hints;
}

// `values` is flow_predictor's _Interval, which has the same members in the same order.
Interval to_interval(const py::tuple& values) {
    Interval interval;
    interval.missed = values[0].cast<std::int64_t>();
    interval.missed_alike = values[1].cast<std::int64_t>();
    const py::object elapsed_s = values[2];
    interval.elapsed_s = elapsed_s.is_none() ? NAN : elapsed_s.cast<double>();
    interval.doubt = values[3].cast<double>();
    return interval;
}

Expert to_expert(py::handle row) {
    Expert expert;
    expert.source = row.attr("source").cast<Source>();
    expert.reference = row.attr("reference").cast<int>();
    expert.weight = row.attr("weight").cast<double>();
    expert.below = row.attr("below").cast<int>();
    expert.above = row.attr("above").cast<int>();
    return expert;
}

std::vector<std::size_t> to_places(const py::list& values) {
    std::vector<std::size_t> places;
    for (py::handle value : values) places.push_back(value.cast<std::size_t>());
    return places;
}

void add_field(FrameModel& model, const py::list& places, int rules, bool drifts, const py::list& rows) {
    std::vector<Expert> experts;
    for (py::handle row : rows) experts.push_back(to_expert(row));
    model.fields.push_back(
        std::make_shared<FieldModel>(to_places(places), rules, drifts, std::move(experts)));
}

void add_identity(FrameModel& model, const py::list& places) {
    for (const std::size_t place : to_places(places)) model.identity_bits.push_back(place);
}

void set_body(FrameModel& model, std::size_t start, const py::tuple& shares,
              const py::object& elastic_length_at) {
    BodyModel body{start, {}, {}};
    for (int c = 0; c < kByteClasses; ++c) body.shares[c] = shares[c].cast<float>();
    if (!elastic_length_at.is_none()) body.elastic_length_at = elastic_length_at.cast<std::size_t>();
    model.body = body;
}

void observe(FrameLearner& learner, const py::bytes& frame, std::size_t length, const py::list& hints,
             const py::tuple& interval) {
    learner.observe(std::string_view(frame), length, to_hints(hints), to_interval(interval));
}

Array<float> predict(const FrameLearner& learner, std::size_t length, std::size_t check_bytes,
                     const py::list& hints, const py::tuple& interval) {
    Array<float> prior(8 * (length + check_bytes));
    std::fill_n(prior.mutable_data(), prior.size(), 0.0f);
    learner.predict(length, to_hints(hints), to_interval(interval), prior.mutable_data());
    return prior;
}

std::vector<SeedRun> to_runs(const py::list& pairs) {
    std::vector<SeedRun> runs;
    runs.reserve(pairs.size());
    for (py::handle pair : pairs) {
        const auto [first, count] = pair.cast<std::pair<int, int>>();
        runs.push_back({first, count});
    }
    return runs;
}

void observe_seed(SeedMixture& mixture, const py::list& runs, int seed) {
    mixture.observe(to_runs(runs), seed);
}

Array<float> predict_seed(const SeedMixture& mixture, const py::list& runs) {
    Array<float> log_prior(kSeedCount);
    mixture.predict(to_runs(runs), log_prior.mutable_data());
    return log_prior;
}

}  // namespace

inline void bind(Module& module) {
    module.attr("MAX_RULES") = kMaxRules;
    EnumArgument<Source>::bind(
        module, "Source",
        {"ANYWHERE", "BITS", "RUNS", "VALUES", "RECALLED", "OFFSETS", "CLOCK", "REFERENCE", "ONE_STEP",
         "CLOCK_STEPS", "ALL_ALIKE", "HALF_ALIKE", "SOME_ALIKE", "SOME_MISSED", "SOME_UNSEEN"});
    Class<FrameModel>(module, "FrameModel")
        .def(py::init<>())
        .def("add_field", add_field)
        .def("add_identity", add_identity)
        .def("set_body", set_body);
    Class<FrameLearner>(module, "FrameLearner")
        .def(py::init<const FrameModel&>())
        .def("observe", observe)
        .def("predict", predict);
    Class<SeedMixture>(module, "SeedMixture")
        .def(py::init<const std::vector<double>&>())
        .def("weight", [](const SeedMixture& mixture, int scheme) { return mixture.weights().at(scheme); })
        .def("observe", observe_seed)
        .def("predict", predict_seed);
}

}  // namespace learning_module
