// SPDX-License-Identifier: GPL-3.0-or-later
#include "traffic_log.h"

#include <algorithm>

#include "sorting/ranking.h"

namespace pacd::learning {
namespace {

constexpr std::size_t kLatestFrames = 8;

// The share of unpredictable frames is a running mean over about this many.
constexpr std::int64_t kUnpredictableMemory = 64;
constexpr double kLeastUnpredictableShare = 0.003;
// The probability of any one rate and silence, from an unknown station.
constexpr double kUnknownFlowLikelihood = 0.25;

// A precedent counts fully if it lies at most this many frames after the last decoded one.
constexpr double kNearPrecedent = 4;
// The part of its vote that a precedent keeps if it followed another sort of silence.
constexpr double kOtherGapShare = 0.3;
// The signal counts forget in about this many frames.
constexpr std::int64_t kSignalMemory = 500;

// Adds to the weight of the item whose `key` is that of `extra`, or else lists `extra`.
template <typename Weighted, typename Value>
void add_weight(std::vector<Weighted>& listed, const Weighted& extra, Value Weighted::*key) {
    for (Weighted& each : listed) {
        if (each.*key == extra.*key) {
            each.weight += extra.weight;
            return;
        }
    }
    listed.push_back(extra);
}

}  // namespace

void TrafficLog::add(ClassifiedFrame decoded, const TopicSource& topics_of) {
    Frame next = frames_.next(std::move(decoded.context));
    next.data = std::move(decoded.data);
    next.scrambler_seed = decoded.scrambler_seed;
    // These two call the caller's code, which may throw, so they come before any change.
    const std::optional<Signal> signal = signal_of(next.context);
    const FlowId own = flows_.find_or_open(decoded.layout, next.data, topics_of);

    const Frame& frame = frames_.append(std::move(next));
    const std::optional<FlowId> predictor = flows_.file(frame, own, decoded.sender, frames_);
    recent_[frame.number % kRecentFrames] = RecentFrame{frame.number, predictor.value_or(own)};
    count_decoded(!predictor);
    if (signal) signals_.add(*signal);

    if (flows_.is_full()) evict_flows();
    if (frames_.rows().size() > row_limit_) drop_unused_rows();
}

void TrafficLog::miss(const Context& context) {
    flows_.count_missed(context.length);
    frames_.miss(context);
}

void TrafficLog::count_decoded(bool was_unpredictable) {
    ++decoded_;
    const double rate = 1.0 / std::min(decoded_ + 1, kUnpredictableMemory);
    const double outcome = was_unpredictable ? 1 : 0;
    unpredictable_share_ += (outcome - unpredictable_share_) * rate;
}

void TrafficLog::evict_flows() {
    std::vector<FlowId> referred_to;
    for (const std::optional<RecentFrame>& recent : recent_) {
        if (recent) referred_to.push_back(recent->flow);
    }
    flows_.evict(referred_to);
}

// The log may grow to twice what is in use, so the cost of this for each frame is constant.
void TrafficLog::drop_unused_rows() {
    std::vector<FrameNumber> used = recent_numbers();
    for (const FrameNumber number : latest_frames()) used.push_back(number);
    flows_.list_frames(used);
    frames_.keep_only(std::move(used));
    row_limit_ = 2 * std::max(frames_.rows().size(), kRecentFrames);
}

std::vector<FrameNumber> TrafficLog::latest_frames() const {
    const std::vector<Frame>& rows = frames_.rows();
    std::vector<FrameNumber> numbers;
    for (auto row = rows.rbegin(); row != rows.rend() && numbers.size() < kLatestFrames; ++row) {
        numbers.push_back(row->number);
    }
    return numbers;
}

std::vector<FrameNumber> TrafficLog::recent_numbers() const {
    std::vector<FrameNumber> numbers;
    for (const std::optional<RecentFrame>& recent : recent_) {
        if (recent) numbers.push_back(recent->number);
    }
    return numbers;
}

// Each flow keeps as many frames as make it an established one again when the file is loaded.
std::vector<FrameNumber> TrafficLog::frames_worth_saving() const {
    std::vector<FrameNumber> numbers = recent_numbers();
    for (const FlowId id : flows_.active()) {
        const std::deque<FlowEntry>& history = flows_.at(id).history();
        const std::int64_t saved = std::min<std::int64_t>(history.size(), kEstablishedFrames);
        for (auto entry = history.end() - saved; entry != history.end(); ++entry) {
            numbers.push_back(entry->number);
        }
    }
    std::sort(numbers.begin(), numbers.end());
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
    return numbers;
}

double TrafficLog::unknown_flow_weight() const {
    return kUnknownFlowLikelihood * std::max(unpredictable_share_, kLeastUnpredictableShare);
}

std::optional<TrafficLog::RecentFrame> TrafficLog::recent_frame(FrameNumber number) const {
    const std::optional<RecentFrame>& recent = recent_[number % kRecentFrames];
    if (recent && recent->number == number) return recent;
    return std::nullopt;
}

// Precedents are the frames that came as long after the last flow's earlier frames as `frame` does after its
// last. Their votes count for less the more they disagree, as in Witten-Bell smoothing.
TrafficLog::Precedents TrafficLog::find_precedents(const Frame& frame) const {
    Precedents precedents;
    if (!frame.previous || frames_.at(*frame.previous).recording != frame.recording) return precedents;
    const Flow& last_flow = flows_.at(recent_frame(*frame.previous).value().flow);
    const FrameNumber distance = frame.number - *frame.previous;

    std::unordered_set<FlowId> distinct_flows;
    for (const FlowEntry& entry : last_flow.history()) {
        const std::optional<RecentFrame> follower = recent_frame(entry.number + distance);
        if (!follower) continue;
        precedents.frames.push_back(*follower);
        distinct_flows.insert(follower->flow);
    }
    precedents.vote = std::min(1.0, kNearPrecedent / distance) / (1 + distinct_flows.size());
    return precedents;
}

Shortlist<WeightedFlow> TrafficLog::most_frequent_flows(const Frame& frame, std::int64_t size,
                                                        std::size_t count) const {
    struct Ranked {
        WeightedFlow by_frequency;
        double rough_weight;  // It also allows for the length, and is quick to find for every flow.
    };
    std::vector<Ranked> ranked;
    for (const FlowId id : flows_.active()) {
        const Flow& flow = flows_.at(id);
        if (!flow.layout->fits(size)) continue;
        const double frequency = flow.frequency(frame.number);
        const double length_probability = flow.has_sent(frame.context.length) ? 1 : kAnyLength;
        ranked.push_back({{id, frequency}, frequency * length_probability});
    }
    if (ranked.size() > count) sort_descending(ranked, [](const Ranked& each) { return each.rough_weight; });

    Shortlist<WeightedFlow> shortlist;
    for (const Ranked& each : ranked) {
        if (shortlist.listed.size() < count) {
            shortlist.listed.push_back(each.by_frequency);
        } else {
            shortlist.others += each.rough_weight;
        }
    }
    return shortlist;
}

Shortlist<WeightedFlow> TrafficLog::weigh_flows(const Frame& frame, std::int64_t size,
                                                const std::vector<WeightedFlow>& implied,
                                                std::size_t count) const {
    std::vector<WeightedFlow> suggested;
    for (const WeightedFlow& each : implied) add_weight(suggested, each, &WeightedFlow::flow);
    const Precedents precedents = find_precedents(frame);
    for (const RecentFrame& precedent : precedents.frames)
        suggested.push_back({precedent.flow, precedents.vote});

    Shortlist<WeightedFlow> shortlist = most_frequent_flows(frame, size, count);
    for (const WeightedFlow& each : suggested) {
        if (flows_.at(each.flow).layout->fits(size)) add_weight(shortlist.listed, each, &WeightedFlow::flow);
    }
    for (WeightedFlow& each : shortlist.listed) each.weight *= flows_.at(each.flow).likelihood(frame);
    return shortlist;
}

Shortlist<WeightedSignal> TrafficLog::weigh_signals(const Frame& frame, std::size_t count) const {
    Shortlist<WeightedSignal> shortlist;
    shortlist.listed = signals_.most_frequent(count);
    double listed_share = 0;
    for (const WeightedSignal& each : shortlist.listed) listed_share += each.weight;
    const double new_signal_share = double(signals_.distinct()) / (std::min(decoded_, kSignalMemory) + 1);
    shortlist.others = 1 - listed_share + new_signal_share;

    const Precedents precedents = find_precedents(frame);
    for (const RecentFrame& precedent : precedents.frames) {
        const Frame& earlier = frames_.at(precedent.number);
        const std::optional<Signal> signal = signal_of(earlier.context);
        if (!signal) continue;
        const double share = earlier.gap_class == frame.gap_class ? 1 : kOtherGapShare;
        add_weight(shortlist.listed, WeightedSignal{*signal, precedents.vote * share},
                   &WeightedSignal::signal);
    }
    return shortlist;
}

}  // namespace pacd::learning
