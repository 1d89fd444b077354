// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_gatherer.h"

#include <gnuradio/block_detail.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::pacd {
namespace {

constexpr std::uint64_t kMaxFrameItems = 1 << 26;

// 0 if the value is not a positive whole number.
std::uint64_t length_in(const pmt::pmt_t& value) {
    if (pmt::is_integer(value)) return std::max(pmt::to_long(value), 0L);
    if (pmt::is_real(value)) {
        const double length = pmt::to_double(value);
        return length >= 1 && length <= kMaxFrameItems && length == std::floor(length) ? length : 0;
    }
    return pmt::is_uint64(value) ? pmt::to_uint64(value) : 0;
}

std::size_t items_available(buffer_reader& reader) {
    const thread::scoped_lock lock(*reader.mutex());
    return reader.items_available();
}

// Any reader that ends marks its buffer done, and so ends the writer and the other readers too.
bool abandoned(buffer& stream) {
    const block_detail_sptr writer = stream.link()->detail();
    for (std::size_t index = 0; stream.nreaders() > 1 && index < stream.nreaders(); ++index) {
        buffer_reader& reader = *stream.reader(index);
        if (!reader.link()->detail()->done()) continue;
        // One item left over is a frame_block that read to the end, unless it says that it quit there.
        const auto* frames = dynamic_cast<const frame_block*>(reader.link().get());
        if (!writer->done() || items_available(reader) > 1 || (frames && frames->has_quit())) return true;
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
    auto tag = d_tags.begin();
    if (untagged()) d_frames.push_back({count, {}});
    while (d_seen < limit && !untagged()) {
        if (!inside_frame() && !begin_frame(tag, d_tags.end())) break;
        if (!continue_frame(tag, d_tags.end(), limit)) break;
    }
    d_seen = limit;
    return static_cast<int>(held + count - 1);
}

void FrameGatherer::store(const char* items, std::size_t count) {
    if (d_storage.use_count() > 1) {  // Someone kept the frames that they were given.
        d_storage =
            std::make_shared<std::vector<char>>(d_storage->begin() + d_storage_taken, d_storage->end());
        d_storage_taken = 0;
    } else if (2 * d_storage_taken >= d_storage->size()) {
        d_storage->erase(d_storage->begin(), d_storage->begin() + std::exchange(d_storage_taken, 0));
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
    d_partial.length = d_missing = length;
    return true;
}

bool FrameGatherer::continue_frame(TagIterator& tag, TagIterator end, std::uint64_t limit) {
    const std::uint64_t start = d_seen - (d_partial.length - d_missing);
    const std::uint64_t stop = std::min<std::uint64_t>(limit, d_seen + d_missing);
    for (; tag != end && tag->offset < stop; ++tag) {
        tag->offset -= start;
        if (tag->key != length_key()) {
            d_partial.tags.push_back(*tag);
        } else if (tag->offset > 0 || length_in(tag->value) != d_partial.length) {
            return reject("has a packet_len of " + std::to_string(d_partial.length) + ", but another (" +
                          pmt::write_string(tag->value) + ") follows after " + std::to_string(tag->offset) +
                          " items; correct the tag after any block that changes a frame's length");
        }
    }
    d_missing -= stop - d_seen;
    d_seen = stop;
    if (!inside_frame()) d_frames.push_back(std::exchange(d_partial, {}));
    return true;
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
    const auto differs = [&](const Frame& frame) {
        for (const pmt::pmt_t& key : keys) {
            const pmt::pmt_t *value = find_tag(frame.tags, key), *expected = find_tag(first.tags, key);
            if (value && expected ? !pmt::eqv(*value, *expected) : value != expected) return true;
        }
        return frame.length != first.length;
    };
    const std::optional<std::uint64_t> number = tagged(number_key());
    const std::size_t most = std::min(d_frames.size(), 2 * kBatchItems / first.length + 1);
    std::size_t count = 1;
    while (count < most && !differs(d_frames[count]) &&
           (!number || tagged(number_key(), count) == *number + count))
        ++count;
    return count;
}

std::optional<std::uint64_t> FrameGatherer::tagged(const pmt::pmt_t& key, std::size_t frame) const {
    const pmt::pmt_t* value = find_tag(d_frames[frame].tags, key);
    if (!value || !pmt::is_integer(*value) || pmt::to_long(*value) < 0) return {};
    return pmt::to_long(*value);
}

Frames FrameGatherer::take(std::size_t count) {
    Frames frames{{d_storage, d_storage->data() + d_storage_taken},
                  d_frames.front().length,
                  tagged(number_key()).value_or(d_taken),
                  {}};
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
