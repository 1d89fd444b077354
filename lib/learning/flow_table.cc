// SPDX-License-Identifier: GPL-3.0-or-later
#include "flow_table.h"

#include <algorithm>

#include "sorting/ranking.h"

namespace pacd::learning {
namespace {

constexpr std::size_t kMaxFlows = 1024;
constexpr std::size_t kMaxSenders = 2048;
// When the table is full, the most recent flows stay, and the most frequent among the others.
constexpr std::size_t kRecentSurvivors = 192;
constexpr std::size_t kFrequentSurvivors = 512;

template <typename Map, typename Predicate>
void keep_if(Map& map, Predicate is_kept) {
    for (auto item = map.begin(); item != map.end();) {
        if (is_kept(item->first, item->second)) {
            ++item;
        } else {
            item = map.erase(item);
        }
    }
}

void add_if_known(std::vector<FrameNumber>& numbers, std::optional<FrameNumber> number) {
    if (number) numbers.push_back(*number);
}

}  // namespace

std::size_t FlowTable::FlowKey::hash() const {
    return layout.hash() + breadth + std::hash<std::string>{}(identifying_bits);
}

bool FlowTable::FlowKey::operator==(const FlowKey& other) const {
    return breadth == other.breadth && identifying_bits == other.identifying_bits && layout == other.layout;
}

FlowId FlowTable::find_or_open(const std::shared_ptr<const Layout>& layout, const std::string& data,
                               const TopicSource& topics_of) {
    return find_or_open(layout, layout->identities.at(0), data, topics_of);
}

FlowId FlowTable::find_or_open(const std::shared_ptr<const Layout>& layout, const Identity& identity,
                               const std::string& data, const TopicSource& topics_of) {
    FlowKey key{layout->signature, identity.breadth, identity.mask};
    const std::size_t size = std::min(identity.mask.size(), data.size());
    for (std::size_t at = 0; at < size; ++at) key.identifying_bits[at] &= data[at];
    const auto known = ids_.find(key);
    if (known != ids_.end()) return known->second;

    Flow flow(layout, identity.breadth, topics_of());
    const FlowId id = next_id_++;
    flows_.emplace(id, std::move(flow));
    ids_.emplace(std::move(key), id);
    active_.push_back(id);
    return id;
}

std::optional<FlowId> FlowTable::file(const Frame& frame, FlowId own_id, const Key& sender, FrameLog& log) {
    Flow& own = flows_.at(own_id);
    const bool is_first = own.count() == 0;
    append_to(own, frame, sender, log);

    std::optional<FlowId> predictor = own_id;
    if (is_first) predictor = file_as_first(frame, own, sender, log);

    for (const Key& topic : own.topics->speaks_on) speakers_[topic] = Speaker{own_id, frame.number};
    last_by_sender_[own.sender] = frame.number;
    return predictor;
}

// Adds a flow's first frame to ever broader flows, up to the first that has had a frame before.
std::optional<FlowId> FlowTable::file_as_first(const Frame& frame, const Flow& own, const Key& sender,
                                               FrameLog& log) {
    const TopicSource own_topics = [&own] { return own.topics; };
    for (const Identity& identity : own.layout->identities) {
        if (identity.breadth == own.breadth) continue;
        const FlowId id = find_or_open(own.layout, identity, frame.data, own_topics);
        Flow& broader = flows_.at(id);
        const bool was_known = broader.count() > 0;
        append_to(broader, frame, sender, log);
        if (was_known) {
            broader.topics = own.topics;
            return id;
        }
    }
    return std::nullopt;
}

void FlowTable::append_to(Flow& flow, const Frame& frame, const Key& sender, FrameLog& log) {
    if (sender.has_value()) flow.sender = sender;
    FlowEntry entry = entry_for(flow, frame, sender);
    entry.is_retransmission = flow.count() > 0 && flow.is_repeated_by(frame.data, log);
    flow.append(std::move(entry), log);
    flow.missed_alike_before = missed_of_length(frame.context.length);
}

void FlowTable::count_missed(std::int64_t length) { ++missed_by_length_[length % kLengthSlots]; }

FlowEntry FlowTable::entry_for(const Flow& flow, const Frame& frame, const Key& sender) const {
    FlowEntry entry;
    entry.number = frame.number;
    entry.last_decoded = frame.previous;
    entry.length = frame.context.length;
    entry.rate_mbps = frame.context.rate_mbps;
    entry.gap_class = frame.gap_class;
    if (flow.count() == 0) return entry;

    entry.last_in_flow = flow.last().number;
    entry.missed_alike = missed_of_length(flow.last().length) - flow.missed_alike_before;

    const Key& known_sender = sender.has_value() ? sender : flow.sender;
    if (known_sender.has_value()) {
        const auto last = last_by_sender_.find(known_sender);
        if (last != last_by_sender_.end()) entry.last_from_sender = last->second;
    } else {
        entry.last_from_sender = entry.last_in_flow;
    }

    const std::vector<Key>& watches = flow.topics->watches;
    entry.last_on_topics.resize(watches.size());
    for (std::size_t place = 0; place < watches.size(); ++place) {
        const auto speaker = speakers_.find(watches[place]);
        if (speaker != speakers_.end()) entry.last_on_topics[place] = speaker->second.frame;
    }
    return entry;
}

std::optional<FlowId> FlowTable::speaker(const Key& topic) const {
    const auto speaker = speakers_.find(topic);
    if (speaker == speakers_.end()) return std::nullopt;
    return speaker->second.flow;
}

bool FlowTable::is_full() const { return active_.size() > kMaxFlows || last_by_sender_.size() > kMaxSenders; }

// However many new stations come, they cannot outrank a flow that has had more frames.
std::vector<FlowId> FlowTable::choose_survivors() const {
    const auto recency = [this](FlowId id) { return at(id).last().number; };
    const auto frequency = [this](FlowId id) { return std::min(at(id).count(), kEstablishedFrames); };
    std::vector<FlowId> ranked = active_;
    sort_descending(ranked, recency);
    const auto after_the_recent = ranked.begin() + std::min(ranked.size(), kRecentSurvivors);
    sort_descending(after_the_recent, ranked.end(), frequency);
    ranked.resize(std::min(ranked.size(), kRecentSurvivors + kFrequentSurvivors));
    return ranked;
}

void FlowTable::evict(const std::vector<FlowId>& referred_to) {
    active_ = choose_survivors();
    const std::unordered_set<FlowId> survivors(active_.begin(), active_.end());
    std::unordered_set<Key, OwnHash> senders;
    for (const FlowId id : active_) senders.insert(at(id).sender);
    std::unordered_set<FlowId> readable = survivors;
    readable.insert(referred_to.begin(), referred_to.end());

    keep_if(ids_, [&](const FlowKey&, FlowId id) { return survivors.count(id) > 0; });
    keep_if(speakers_, [&](const Key&, const Speaker& speaker) { return survivors.count(speaker.flow) > 0; });
    keep_if(last_by_sender_, [&](const Key& sender, FrameNumber) { return senders.count(sender) > 0; });
    keep_if(flows_, [&](FlowId id, const Flow&) { return readable.count(id) > 0; });
}

// A speaker's frame is the last of its flow, and so needs no listing of its own.
void FlowTable::list_frames(std::vector<FrameNumber>& numbers) const {
    for (const auto& [sender, number] : last_by_sender_) numbers.push_back(number);
    for (const auto& [id, flow] : flows_) {
        add_if_known(numbers, flow.history().front().last_in_flow);
        for (const FlowEntry& entry : flow.history()) {
            numbers.push_back(entry.number);
            add_if_known(numbers, entry.last_decoded);
            add_if_known(numbers, entry.last_from_sender);
            for (const std::optional<FrameNumber> number : entry.last_on_topics)
                add_if_known(numbers, number);
        }
    }
}

}  // namespace pacd::learning
