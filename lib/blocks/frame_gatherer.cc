// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_gatherer.h"

#include <gnuradio/block_detail.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::pacd {
namespace {

constexpr std::uint64_t kMaxFrameItems = 1 << 26;

// The length in a tag's value, or 0 if that is not a positive whole number.
std::uint64_t length_in(const pmt::pmt_t& value) {
    if (pmt::is_integer(value)) return std::max(pmt::to_long(value), 0L);
    if (pmt::is_uint64(value)) return pmt::to_uint64(value);
    if (!pmt::is_real(value)) return 0;
    const double length = pmt::to_double(value);
    const bool is_whole = length == std::floor(length);
    if (!is_whole || length < 1 || length > kMaxFrameItems) return 0;
    return length;
}

bool same_tag(const FrameTags& one, const FrameTags& other, const pmt::pmt_t& key) {
    const pmt::pmt_t* value = find_tag(one, key);
    const pmt::pmt_t* other_value = find_tag(other, key);
    if (!value || !other_value) return value == other_value;
    return *value == *other_value || pmt::eqv(*value, *other_value);
}

std::size_t items_available(buffer_reader& reader) {
    const thread::scoped_lock lock(*reader.mutex());
    return reader.items_available();
}

// Whether a block has quit, or one that its streams lead to. That ends it wherever it is.
bool leads_to_quitter(const block& start) {
    const auto* own = dynamic_cast<const frame_block*>(&start);
    if (own && own->has_quit()) return true;
    const block_detail_sptr detail = start.detail();
    for (int port = 0; port < detail->noutputs(); ++port) {
        const buffer_sptr stream = detail->output(port);
        for (std::size_t index = 0; index < stream->nreaders(); ++index) {
            if (leads_to_quitter(*stream->reader(index)->link())) return true;
        }
    }
    return false;
}

// Whether a reader ended before the end of its stream.
bool left_early(buffer_reader& reader, const block_detail& writer) {
    if (!reader.link()->detail()->done()) return false;
    if (!writer.done()) return true;
    // One item left over is a frame_block that read to the end, unless it or a later block quit there.
    return items_available(reader) > 1 || leads_to_quitter(*reader.link());
}

// Any reader that ends marks its buffer done, and so ends the writer and the other readers too. This tells
// whether that happened to the stream, or to one that leads to it.
bool abandoned(buffer& stream) {
    const block_detail_sptr writer = stream.link()->detail();
    if (stream.nreaders() > 1) {
        for (std::size_t index = 0; index < stream.nreaders(); ++index) {
            if (left_early(*stream.reader(index), *writer)) return true;
        }
    }
    for (int port = 0; port < writer->ninputs(); ++port) {
        if (abandoned(*writer->input(port)->buffer())) return true;
    }
    return false;
}

}  // namespace

const pmt::pmt_t& length_key() {
    static const pmt::pmt_t key = pmt::intern("packet_len");
    return key;
}

const pmt::pmt_t& number_key() {
    static const pmt::pmt_t key = pmt::intern("frame_number");
    return key;
}

const pmt::pmt_t& repeated_tags_mark() {
    static const pmt::pmt_t mark = pmt::intern("pacd: and the last frame's tags");
    return mark;
}

const pmt::pmt_t* find_tag(const FrameTags& tags, const pmt::pmt_t& key) {
    for (const tag_t& tag : tags) {
        if (tag.offset == 0 && tag.key == key) return &tag.value;
    }
    return nullptr;
}

void FrameGatherer::attach(const buffer_reader_sptr& reader, std::size_t most_items) {
    *this = FrameGatherer(d_input);
    d_reader = reader;
    d_most_items = most_items;
    d_seen = reader->nitems_read();
}

std::size_t FrameGatherer::held_items() const { return d_seen - d_reader.lock()->nitems_read(); }

bool FrameGatherer::wants_more() const {
    const std::size_t stored = (d_storage->size() - d_storage_taken) / d_input.item_size;
    return d_fault.empty() && (d_frames.empty() || stored < d_most_items);
}

bool FrameGatherer::can_gather() { return wants_more() && items_available(*d_reader.lock()) > held_items(); }

bool FrameGatherer::exhausted() {
    const buffer_reader_sptr reader = d_reader.lock();
    const thread::scoped_lock lock(*reader->mutex());
    return reader->done() && static_cast<std::size_t>(reader->items_available()) == held_items();
}

bool FrameGatherer::cut_short() const { return abandoned(*d_reader.lock()->buffer()); }

int FrameGatherer::gather(const void* items, int available, long block_id) {
    const std::size_t held = held_items();
    if (!wants_more() || static_cast<std::size_t>(available) <= held) return 0;
    const std::size_t count = std::min(available - held, kBatchItems);
    store(static_cast<const char*>(items) + held * d_input.item_size, count);

    const std::uint64_t limit = d_seen + count;
    d_reader.lock()->get_tags_in_range(d_tags, d_seen, limit, block_id);
    if (untagged()) {
        d_frames.push_back({count, {}});
    } else {
        cut_into_frames(limit);
    }
    d_seen = limit;
    return static_cast<int>(held + count - 1);
}

// Goes through the new items up to `limit`, and through their tags. It stops at a fault.
void FrameGatherer::cut_into_frames(std::uint64_t limit) {
    TagIterator tag = d_tags.begin();
    while (d_seen < limit) {
        if (!inside_frame()) {
            if (!begin_frame(tag, d_tags.end())) return;
        }
        if (!continue_frame(tag, d_tags.end(), limit)) return;
    }
}

void FrameGatherer::store(const char* items, std::size_t count) {
    const auto first_waiting = d_storage->begin() + d_storage_taken;
    if (d_storage.use_count() > 1) {  // Someone kept the frames that they were given.
        d_storage = std::make_shared<std::vector<char>>(first_waiting, d_storage->end());
        d_storage_taken = 0;
    } else if (2 * d_storage_taken >= d_storage->size()) {
        d_storage->erase(d_storage->begin(), first_waiting);
        d_storage_taken = 0;
    }
    d_storage->insert(d_storage->end(), items, items + count * d_input.item_size);
}

bool FrameGatherer::begin_frame(TagIterator tag, TagIterator end) {
    while (tag != end && tag->offset == d_seen && tag->key != length_key()) ++tag;
    if (tag == end || tag->offset != d_seen) {
        return reject("has no packet_len tag on its first item (item " + std::to_string(d_seen) +
                      "); receive with pacd.bpsk_receiver, or tag each frame with its length, as Stream to "
                      "Tagged Stream does");
    }
    const std::uint64_t length = length_in(tag->value);
    if (length == 0 || length > kMaxFrameItems) {
        return reject("has a packet_len of " + pmt::write_string(tag->value) +
                      "; make it a whole number from 1 to " + std::to_string(kMaxFrameItems));
    }
    d_partial.length = length;
    d_missing = length;
    d_repeats_tags = tag->srcid == repeated_tags_mark();
    if (d_repeats_tags) d_partial.tags = d_last_tags;
    return true;
}

bool FrameGatherer::continue_frame(TagIterator& tag, TagIterator end, std::uint64_t limit) {
    const std::uint64_t start = d_seen - (d_partial.length - d_missing);
    const std::uint64_t stop = std::min<std::uint64_t>(limit, d_seen + d_missing);
    const TagIterator last = std::find_if(tag, end, [&](const tag_t& each) { return each.offset >= stop; });
    if (d_partial.tags.empty()) d_partial.tags.reserve(last - tag);
    for (; tag != last; ++tag) {
        tag->offset -= start;
        if (tag->key != length_key()) {
            add_tag(*tag);
        } else if (tag->offset > 0 || length_in(tag->value) != d_partial.length) {
            return reject("has a packet_len of " + std::to_string(d_partial.length) + ", but another (" +
                          pmt::write_string(tag->value) + ") follows after " + std::to_string(tag->offset) +
                          " items; correct the tag after any block that changes a frame's length");
        }
    }
    d_missing -= stop - d_seen;
    d_seen = stop;
    if (!inside_frame()) {
        if (!d_repeats_tags) d_last_tags = d_partial.tags;
        d_frames.push_back(std::exchange(d_partial, {}));
    }
    return true;
}

void FrameGatherer::add_tag(const tag_t& tag) {
    if (!d_repeats_tags) {
        d_partial.tags.push_back(tag);
        return;
    }
    for (std::size_t index = 0; index < d_last_tags.size(); ++index) {
        if (d_last_tags[index].key != tag.key) continue;
        d_last_tags[index] = tag;
        d_partial.tags[index] = tag;
    }
}

bool FrameGatherer::reject(const std::string& problem) {
    d_fault = "frame " + std::to_string(frames_seen()) + " of the " + name() + " input " + problem;
    return false;
}

std::string FrameGatherer::truncation() const {
    return "the " + name() + " input ended inside frame " + std::to_string(frames_seen()) + ", after " +
           std::to_string(d_partial.length - d_missing) + " of its " + std::to_string(d_partial.length) +
           " items; send whole frames, or correct the packet_len tag";
}

std::size_t FrameGatherer::alike_frames(const std::vector<pmt::pmt_t>& keys) const {
    const Frame& first = d_frames.front();
    const std::optional<std::uint64_t> first_number = tagged(number_key());
    const auto is_alike = [&](std::size_t index) {
        const Frame& frame = d_frames[index];
        if (frame.length != first.length) return false;
        if (first_number && tagged(number_key(), index) != *first_number + index) return false;
        return std::all_of(keys.begin(), keys.end(),
                           [&](const pmt::pmt_t& key) { return same_tag(frame.tags, first.tags, key); });
    };
    const std::size_t largest_batch = 2 * kBatchItems / first.length + 1;
    const std::size_t most = std::min(d_frames.size(), largest_batch);
    std::size_t count = 1;
    while (count < most && is_alike(count)) ++count;
    return count;
}

std::optional<std::uint64_t> FrameGatherer::tagged(const pmt::pmt_t& key, std::size_t frame) const {
    const pmt::pmt_t* value = find_tag(d_frames[frame].tags, key);
    if (!value || !pmt::is_integer(*value) || pmt::to_long(*value) < 0) return {};
    return pmt::to_long(*value);
}

Frames FrameGatherer::take(std::size_t count) {
    Frames frames;
    frames.items = std::shared_ptr<void>(d_storage, d_storage->data() + d_storage_taken);
    frames.length = d_frames.front().length;
    frames.first = next_number();
    frames.tags.reserve(count);
    for (std::size_t index = 0; index < count; ++index) {
        frames.tags.push_back(std::move(d_frames.front().tags));
        d_frames.pop_front();
    }
    d_storage_taken += count * frames.length * d_input.item_size;
    d_taken += count;
    return frames;
}

}  // namespace gr::pacd
