// SPDX-License-Identifier: GPL-3.0-or-later
// The learner's log. It calls the protocol, which is Python, to classify each frame, and so keeps the GIL.
// Another thread may still run during any call into Python, so no reference into the log is held across one.
#pragma once

#include "learning/traffic_log.h"

#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>

#include "arrays.h"
#include "names.h"

namespace traffic_log_module {

using namespace pacd::learning;

namespace {

constexpr std::int64_t kMaxFrameBytes = 1 << 20;
constexpr std::int64_t kLargestSeed = 127;
// The seeds of 802.11be go up to this. Those past kLargestSeed are taken as unknown.
constexpr std::int64_t kLargestGivenSeed = 2047;
constexpr std::int64_t kNoIndex = -1;  // As prediction.NO_INDEX.
constexpr std::size_t kMaxCachedLayouts = 2048;

// Python objects as the log's opaque values.

struct PythonValue final : Opaque {
    explicit PythonValue(py::object object) : object(std::move(object)) {}

    std::size_t hash() const override { return py::hash(object); }
    bool equals(const Opaque& other) const override {
        return object.equal(static_cast<const PythonValue&>(other).object);
    }

    py::object object;
};

Handle to_handle(py::handle object) {
    if (object.is_none()) return nullptr;
    return std::make_shared<PythonValue>(py::reinterpret_borrow<py::object>(object));
}

py::object to_object(const Handle& handle) {
    if (!handle) return py::none();
    return static_cast<const PythonValue&>(*handle).object;
}

Key to_key(py::handle object) { return Key(to_handle(object)); }

// Python's records as the log's.

std::optional<double> unless_nan(std::optional<double> value) {
    if (value && std::isnan(*value)) return std::nullopt;
    return value;
}

py::object rate_to_object(std::optional<double> rate_mbps) {
    if (!rate_mbps) return py::none();
    const py::float_ rate(*rate_mbps);
    const bool is_whole = std::fmod(*rate_mbps, 1) == 0;
    if (is_whole) return py::int_(rate);
    return rate;
}

bool is_valid_length(std::int64_t length) { return 0 <= length && length <= kMaxFrameBytes; }

Context to_context(py::handle source) {
    Context context;
    context.length = source.attr(interned("length")).cast<std::int64_t>();
    if (!is_valid_length(context.length)) throw std::invalid_argument("a frame's length is out of range");
    context.rate_mbps = unless_nan(source.attr(interned("rate_mbps")).cast<std::optional<double>>());
    context.start_s = source.attr(interned("start_s")).cast<std::optional<double>>();
    context.end_s = source.attr(interned("end_s")).cast<std::optional<double>>();
    context.mode = to_handle(source.attr(interned("mode")));
    context.index = source.attr(interned("index")).cast<std::optional<std::int64_t>>();
    return context;
}

std::shared_ptr<const Layout> to_layout(py::handle source) {
    auto layout = std::make_shared<Layout>();
    layout->source = to_handle(source);
    layout->signature = to_key(source.attr("signature"));
    layout->size = source.attr("size").cast<std::int64_t>();
    layout->largest_size = source.attr("largest_size").cast<std::int64_t>();
    const py::object repeated_bit = source.attr("repeated_bit");
    if (!repeated_bit.is_none()) layout->repeated_from = repeated_bit.cast<std::size_t>() / 8;
    for (const py::handle identity : source.attr("identities")) {
        const auto [breadth, mask] = identity.cast<std::pair<int, std::string>>();
        layout->identities.push_back({breadth, mask});
    }
    return layout;
}

std::shared_ptr<const Topics> to_topics(py::handle source) {
    auto topics = std::make_shared<Topics>();
    topics->source = to_handle(source);
    for (const py::handle topic : source.attr("speaks_on")) topics->speaks_on.push_back(to_key(topic));
    for (const py::handle topic : source.attr("watches").attr("values")()) {
        topics->watches.push_back(to_key(topic));
    }
    return topics;
}

// knowledge.protocol.Classifier, read once for a run of frames.
struct Classifier {
    explicit Classifier(py::handle source)
        : layout(source.attr(interned("layout"))),
          topics(source.attr(interned("topics"))),
          sender(source.attr(interned("sender"))),
          sender_takes_bytes(source.attr(interned("sender_takes_bytes")).cast<bool>()) {}

    py::object layout;
    py::object topics;
    py::object sender;
    bool sender_takes_bytes;
};

// prediction.FrameColumns.
class Columns {
 public:
    explicit Columns(py::handle frames)
        : buffer_(frames.attr(interned("data"))),
          bytes_(buffer_.cast<std::string_view>()),
          offset_(frames[interned("offset")]),
          length_(frames[interned("length")]),
          fcs_ok_(frames[interned("fcs_ok")]),
          scrambler_seed_(frames[interned("scrambler_seed")]),
          rate_mbps_(frames[interned("rate_mbps")]),
          start_s_(frames[interned("start_s")]),
          end_s_(frames[interned("end_s")]),
          index_(frames[interned("index")]),
          mode_(frames[interned("mode")].attr(interned("tolist"))()) {}

    py::ssize_t size() const { return length_.size(); }
    bool fcs_ok(py::ssize_t row) const { return fcs_ok_.at(row); }

    Context context(py::ssize_t row) const {
        Context context;
        context.length = length_.at(row);
        if (!is_valid_length(context.length)) refuse(row, "length", context.length, "0 to 1,048,576 bytes");
        context.rate_mbps = unless_nan(rate_mbps_.at(row));
        context.start_s = unless_nan(start_s_.at(row));
        context.end_s = unless_nan(end_s_.at(row));
        context.mode = to_handle(mode_[row]);
        if (index_.at(row) != kNoIndex) context.index = index_.at(row);
        return context;
    }

    std::optional<int> scrambler_seed(py::ssize_t row) const {
        const std::int64_t seed = scrambler_seed_.at(row);
        if (seed < 0 || seed > kLargestGivenSeed)
            refuse(row, "scrambler seed", seed, "1 to 2047, or 0 for none");
        if (seed == 0) return std::nullopt;
        return seed;
    }

    // The frame without its check sequence. `context` has checked its length.
    py::bytes data(py::ssize_t row, std::int64_t check_bytes) const {
        const std::int64_t offset = offset_.at(row);
        const std::int64_t length = length_.at(row);
        const std::int64_t last_offset = std::int64_t(bytes_.size()) - length;
        if (offset < 0 || offset > last_offset)
            refuse(row, "offset", offset, "a frame within the table's data");
        return py::bytes(bytes_.data() + offset, std::clamp<std::int64_t>(length - check_bytes, 0, length));
    }

 private:
    [[noreturn]] static void refuse(py::ssize_t row, const std::string& column, std::int64_t value,
                                    const std::string& allowed) {
        throw std::invalid_argument("row " + std::to_string(row) + " of the table has the " + column + " " +
                                    std::to_string(value) + "; give " + allowed);
    }

    py::object buffer_;
    std::string_view bytes_;
    Array<std::int64_t> offset_;
    Array<std::int64_t> length_;
    Array<bool> fcs_ok_;
    Array<std::int64_t> scrambler_seed_;
    Array<double> rate_mbps_;
    Array<double> start_s_;
    Array<double> end_s_;
    Array<std::int64_t> index_;
    py::list mode_;
};

// The log as Python sees it. traffic_log.pyi describes each method.
class BoundLog {
 public:
    BoundLog(py::object frame_type, py::object context_type)
        : frame_type_(std::move(frame_type)), context_type_(std::move(context_type)) {}

    // Frames go in.

    void add(const py::bytes& data, py::handle context, std::optional<int> seed, py::handle classifier) {
        classify_and_add(data, to_context(context), seed, Classifier(classifier));
    }

    void extend(py::handle frames, std::int64_t check_bytes, py::handle classifier_source) {
        const Columns columns(frames);
        const Classifier classifier(classifier_source);
        for (py::ssize_t row = 0; row < columns.size(); ++row) {
            Context context = columns.context(row);
            if (columns.fcs_ok(row)) {
                const py::bytes data = columns.data(row, check_bytes);
                classify_and_add(data, std::move(context), columns.scrambler_seed(row), classifier);
            } else {
                log_.miss(context);
            }
        }
    }

    void miss(py::handle context) { log_.miss(to_context(context)); }
    void skip(std::uint32_t count) { log_.skip(count); }
    void end_recording() { log_.end_recording(); }

    // Frames come out.

    Frame next_frame(py::handle context) const { return log_.frames().next(to_context(context)); }

    py::list latest_frames() const { return views_of(log_.latest_frames()); }

    // These are one snapshot, and the log keeps no view of them.
    py::list frames_worth_saving() const {
        std::vector<Frame> frames;
        for (const FrameNumber number : log_.frames_worth_saving())
            frames.push_back(log_.frames().at(number));
        return new_views_of(frames);
    }

    // As `frames_worth_saving`, these are one snapshot.
    py::list frames_from(FrameNumber first) const {
        const std::vector<Frame>& rows = log_.frames().rows();
        const auto is_earlier = [&](const Frame& row) { return row.number < first; };
        return new_views_of({std::partition_point(rows.begin(), rows.end(), is_earlier), rows.end()});
    }

    py::object last_frame() const {
        const std::vector<Frame>& rows = log_.frames().rows();
        if (rows.empty()) return py::none();
        return view_of(rows.back().number);
    }

    // Who sends next.

    double unknown_flow_weight() const { return log_.unknown_flow_weight(); }

    std::vector<std::optional<FlowId>> speakers(const py::list& topics, std::int64_t size) const {
        std::vector<std::optional<FlowId>> flows;
        for (const py::handle topic : topics) {
            std::optional<FlowId> flow = log_.flows().speaker(to_key(topic));
            if (flow && !flow_at(*flow).layout->fits(size)) flow.reset();
            flows.push_back(flow);
        }
        return flows;
    }

    py::tuple weigh_flows(const Frame& frame, std::int64_t size,
                          const std::vector<std::pair<FlowId, double>>& implied_pairs,
                          std::size_t count) const {
        std::vector<WeightedFlow> implied;
        for (const auto& [flow, weight] : implied_pairs) implied.push_back({flow, weight});
        const Shortlist<WeightedFlow> shortlist = log_.weigh_flows(frame, size, implied, count);
        py::list rows;
        for (const auto& [id, weight] : shortlist.listed) {
            const Flow& flow = flow_at(id);
            const double retransmission = flow.retransmission_probability(frame, log_.frames());
            rows.append(py::make_tuple(id, weight, retransmission, flow.has_sent(frame.context.length)));
        }
        return py::make_tuple(rows, shortlist.others);
    }

    py::tuple weigh_signals(const Frame& frame, std::size_t count) const {
        const Shortlist<WeightedSignal> shortlist = log_.weigh_signals(frame, count);
        py::dict weights;
        for (const auto& [signal, weight] : shortlist.listed) {
            const py::object rate_mbps = rate_to_object(signal.rate_mbps);
            weights[py::make_tuple(rate_mbps, signal.length, to_object(signal.mode.value()))] = weight;
        }
        return py::make_tuple(weights, shortlist.others);
    }

    // One flow.

    py::tuple flow_kind(FlowId id) const {
        const Flow& flow = flow_at(id);
        return py::make_tuple(to_object(flow.layout->source), flow.breadth);
    }

    py::tuple flow_state(FlowId id) const {
        const Flow& flow = flow_at(id);
        const std::int64_t count = flow.count();
        const py::object topics = to_object(flow.topics->source);
        return py::make_tuple(count, view_of(flow.last().number), topics);
    }

    py::list latest_entries(FlowId id, std::size_t count) const {
        const std::deque<FlowEntry>& history = flow_at(id).history();
        const std::vector<FlowEntry> latest(history.end() - std::min(count, history.size()), history.end());
        py::list entries;
        for (const FlowEntry& entry : latest) entries.append(to_tuple(entry, view_of(entry.number)));
        return entries;
    }

    py::tuple next_entry(FlowId id, const Frame& frame, const py::object& view, py::handle sender) const {
        return to_tuple(log_.flows().entry_for(flow_at(id), frame, to_key(sender)), view);
    }

    py::list retransmissions(FlowId id) const {
        std::vector<FrameNumber> numbers;
        for (const FlowEntry& entry : flow_at(id).history()) {
            if (entry.is_retransmission) numbers.push_back(entry.number);
        }
        return views_of(numbers);
    }

 private:
    const Flow& flow_at(FlowId id) const { return log_.flows().at(id); }

    void classify_and_add(const py::bytes& data, Context context, std::optional<int> seed,
                          const Classifier& classifier) {
        if (seed > kLargestSeed) seed.reset();
        const py::object layout = classifier.layout(data);
        ClassifiedFrame frame{std::move(context), std::string(data), seed, cached_layout(layout), Key()};
        if (std::int64_t(frame.data.size()) < frame.layout->size) {
            throw std::invalid_argument("the layout " + std::string(py::repr(layout.attr("name"))) +
                                        " was chosen for a frame that is shorter; check its length");
        }
        if (classifier.sender_takes_bytes) {
            frame.sender = to_key(classifier.sender(data, last_data_));
        } else if (!classifier.sender.is_none()) {
            frame.sender = to_key(classifier.sender(data, last_frame()));
        }
        log_.add(std::move(frame), [&] { return to_topics(classifier.topics(data, layout)); });
        last_data_ = data;
    }

    // A cached layout keeps its Python object alive, so no other can have that address.
    std::shared_ptr<const Layout> cached_layout(py::handle source) {
        const auto known = layouts_.find(source.ptr());
        if (known != layouts_.end()) return known->second;
        if (layouts_.size() >= kMaxCachedLayouts) layouts_.clear();
        std::shared_ptr<const Layout> layout = to_layout(source);
        layouts_.emplace(source.ptr(), layout);
        return layout;
    }

    py::object make_view(const Frame& frame) const {
        const Context& context = frame.context;
        const py::object python_context =
            context_type_(context.length, rate_to_object(context.rate_mbps), context.start_s, context.end_s,
                          to_object(context.mode), context.index);
        return frame_type_(frame.number, py::bytes(frame.data), python_context, frame.scrambler_seed,
                           frame.missed, frame.recording, frame.gap_class);
    }

    py::list new_views_of(const std::vector<Frame>& frames) const {
        py::list views;
        for (const Frame& frame : frames) views.append(make_view(frame));
        return views;
    }

    // A row's LoggedFrame is made when it is first asked for, and is then the same object each time.
    py::object view_of(std::optional<FrameNumber> number) const {
        if (!number) return py::none();
        const Frame& row = log_.frames().at(*number);
        if (row.view) return to_object(row.view);
        const Frame copy = row;
        const py::object view = make_view(copy);
        log_.frames().at(*number).view = to_handle(view);
        return view;
    }

    template <typename Numbers>
    py::list views_of(const Numbers& numbers) const {
        py::list views;
        for (const std::optional<FrameNumber> number : numbers) views.append(view_of(number));
        return views;
    }

    // The members of Python's FlowEntry.
    py::tuple to_tuple(const FlowEntry& entry, const py::object& frame) const {
        return py::make_tuple(frame, view_of(entry.last_in_flow), view_of(entry.last_decoded),
                              view_of(entry.last_from_sender), views_of(entry.last_on_topics),
                              entry.missed_alike, entry.is_retransmission);
    }

    TrafficLog log_;
    py::object frame_type_;
    py::object context_type_;
    py::object last_data_ = py::none();
    std::unordered_map<PyObject*, std::shared_ptr<const Layout>> layouts_;
};

}  // namespace

inline void bind(Module& module) {
    module.attr("ANY_LENGTH") = kAnyLength;
    module.attr("MAX_FRAME_BYTES") = kMaxFrameBytes;
    module.attr("MAX_HEADER_BYTES") = kMaxHeaderBytes;
    module.attr("LARGEST_SEED") = kLargestSeed;
    module.attr("LARGEST_GIVEN_SEED") = kLargestGivenSeed;

    Class<Frame>(module, "NextFrame")
        .def_readonly("number", &Frame::number)
        .def_readonly("missed", &Frame::missed)
        .def_readonly("recording", &Frame::recording)
        .def_readonly("gap_class", &Frame::gap_class)
        .def_readonly("had_implausible_times", &Frame::had_implausible_times);

    Class<BoundLog>(module, "TrafficLog")
        .def(py::init<py::object, py::object>())
        .def("__deepcopy__", [](const BoundLog& log, py::handle) { return log; })
        .def("add", &BoundLog::add)
        .def("extend", &BoundLog::extend)
        .def("miss", &BoundLog::miss)
        .def("skip", &BoundLog::skip)
        .def("end_recording", &BoundLog::end_recording)
        .def("next_frame", &BoundLog::next_frame)
        .def("frames_from", &BoundLog::frames_from)
        .def("last_frame", &BoundLog::last_frame)
        .def("latest_frames", &BoundLog::latest_frames)
        .def("frames_worth_saving", &BoundLog::frames_worth_saving)
        .def("unknown_flow_weight", &BoundLog::unknown_flow_weight)
        .def("speakers", &BoundLog::speakers)
        .def("weigh_flows", &BoundLog::weigh_flows)
        .def("weigh_signals", &BoundLog::weigh_signals)
        .def("flow_kind", &BoundLog::flow_kind)
        .def("flow_state", &BoundLog::flow_state)
        .def("latest_entries", &BoundLog::latest_entries)
        .def("next_entry", &BoundLog::next_entry)
        .def("retransmissions", &BoundLog::retransmissions);
}

}  // namespace traffic_log_module
