// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/pacd/frame_block.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "frame_gatherer.h"

namespace gr::pacd {
namespace {

// Nothing wakes an idle source when its readers end, so it looks this often.
constexpr unsigned kIdleLookMs = 50;
// While frames are lost, those that were sent pile up at a sink. Holding them back would stop the transmitter
// too.
constexpr std::size_t kSinkBacklogItems = 1 << 26;

io_signature::sptr signature_of(const std::vector<FrameInput>& inputs, int required) {
    std::vector<int> sizes;
    for (const FrameInput& input : inputs) sizes.push_back(static_cast<int>(input.item_size));
    return sizes.empty() ? io_signature::make(0, 0, 0) : io_signature::makev(required, sizes.size(), sizes);
}

// Whether all that a block's outputs lead to has ended. Left to itself, the scheduler would go on until every
// buffer on the way is full, which for an idle source is never.
bool unheard(block_detail& writer) {
    for (int port = 0; port < writer.noutputs(); ++port) {
        const buffer_sptr output = writer.output(port);
        for (std::size_t index = 0; index < output->nreaders(); ++index) {
            const block_detail_sptr reader = output->reader(index)->link()->detail();
            if (!reader->done() && !unheard(*reader)) return false;
        }
    }
    return writer.noutputs() > 0;
}

}  // namespace

frame_block::frame_block(const std::string& name, const std::vector<FrameInput>& inputs, int required_inputs,
                         std::size_t output_size, std::vector<pmt::pmt_t> batch_keys)
    : block(name, signature_of(inputs, required_inputs),
            io_signature::make(output_size && inputs.empty(), output_size > 0, output_size)),
      d_output_size(output_size),
      d_batch_keys(std::move(batch_keys)) {
    for (const FrameInput& input : inputs) d_inputs.push_back(std::make_unique<FrameGatherer>(input));
    set_tag_propagation_policy(TPP_DONT);
    set_blkd_input_timer_value(kIdleLookMs);
    if (output_size) set_min_output_buffer(0, 2 * kBatchItems);
}

frame_block::~frame_block() = default;

bool frame_block::check_topology(int, int outputs) {
    // GNU Radio takes the last run's buffer size for a limit, and would then ignore the minimum.
    if (detail() && detail()->noutputs() && max_output_buffer(0) >= min_output_buffer(0))
        set_max_output_buffer(0, -1);
    // The scheduler gives a block that claims to decimate input buffers to match. Without an output, the
    // claim would make it wait for that many items.
    set_relative_rate(1, d_wide_inputs && outputs ? kBatchItems : 1);
    return true;
}

bool frame_block::start() {
    d_connected = detail()->ninputs();
    for (std::size_t port = 0; port < d_connected; ++port)
        d_inputs[port]->attach(detail()->input(port),
                               port && !d_output_size ? kSinkBacklogItems : kBatchItems);
    d_unpaired = 0;
    d_queued.clear();
    d_queued_tags.clear();
    d_written = 0;
    // A neighbour's word that it has ended may have come too late for the last run, and would end this one.
    while (d_finished && delete_head_nowait(pmt::intern("system"))) continue;
    d_quit = d_numbered = d_ended = d_finished = false;
    return true;
}

bool frame_block::stop() {
    if (std::exchange(d_finished, true)) return true;
    // The scheduler ends a sink unasked if an input ends without one item.
    if (d_connected > 1 && !d_output_size && !d_inputs[0]->frames_seen() && d_inputs[1]->exhausted())
        d_unpaired = d_inputs[1]->frames_waiting();
    receive_waiting();
    finish();
    return true;
}

void frame_block::listen(const pmt::pmt_t& port) {
    message_port_register_in(port);
    set_msg_handler(port, [this, port](const pmt::pmt_t& message) { d_ended |= !receive(port, message); });
    d_listened.push_back(port);
}

void frame_block::receive_waiting() {
    for (const pmt::pmt_t& port : d_listened) {
        while (const pmt::pmt_t message = delete_head_nowait(port)) d_ended |= !receive(port, message);
    }
}

void frame_block::queue_frame(const void* items, std::size_t length, FrameTags tags) {
    if (detail()->noutputs() == 0) return;
    const std::size_t start = d_queued.size() / d_output_size;
    tag_t& length_tag = d_queued_tags.emplace_back();
    length_tag.offset = start;
    length_tag.key = length_key();
    length_tag.value = pmt::from_long(length);
    for (tag_t& tag : tags) {
        tag.offset += start;
        d_queued_tags.push_back(tag);
    }
    const char* bytes = static_cast<const char*>(items);
    d_queued.insert(d_queued.end(), bytes, bytes + length * d_output_size);
}

FrameGatherer* frame_block::starved_input() {
    for (std::size_t port = 0; port < d_connected; ++port) {
        if (!d_inputs[port]->has_frame()) return d_inputs[port].get();
    }
    return nullptr;
}

// Asks for input only in order to sleep. Asking of an input that has ended would end the block unasked.
void frame_block::forecast(int, gr_vector_int& required) {
    std::fill(required.begin(), required.end(), 0);
    FrameGatherer* starved = starved_input();
    if (d_ended || !d_queued.empty() || !starved || !starved->fault().empty() || starved->exhausted()) return;
    for (std::size_t port = 0; port < d_connected; ++port) {
        if (d_inputs[port]->can_gather()) return;
    }
    for (std::size_t port = 0; port < d_connected; ++port) {
        if (d_inputs[port].get() == starved) required[port] = starved->items_to_wait_for();
    }
}

int frame_block::general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs) {
    for (std::size_t port = 0; port < d_connected; ++port) {
        consume(port, d_inputs[port]->gather(inputs[port], available[port], unique_id()));
    }
    d_ended |= unheard(*detail());
    int produced = 0;
    do {
        if (!d_queued.empty())
            produced += write(static_cast<char*>(outputs[0]), produced, noutput_items - produced);
    } while (d_queued.empty() && !d_ended && (d_connected ? advance() : produced == 0 && advance_source()));
    if (produced > 0 || !d_ended || !d_queued.empty()) return produced;
    frame_block::stop();
    return WORK_DONE;
}

// Drops the frames of the other inputs that belong to lost ones of the first. False if it is not done yet.
bool frame_block::pair_up() {
    static const pmt::pmt_t period_key = pmt::intern("repeats_after");
    const std::optional<std::uint64_t> number = d_inputs[0]->tagged(number_key());
    d_numbered |= number.has_value();
    for (std::size_t port = 1; number && port < d_connected; ++port) {
        FrameGatherer& other = *d_inputs[port];
        const std::uint64_t own = other.tagged(number_key()).value_or(other.frames_taken());
        const std::uint64_t period = other.tagged(period_key).value_or(0);
        if (!period && own > *number) {
            d_ended = true;
            refuse("frame " + std::to_string(*number) + " came when the " + other.name() +
                   " input was at frame " + std::to_string(own) +
                   "; if the transmitter may start again, leave that input unconnected");
            return false;
        }
        if (const std::uint64_t behind =
                period ? (*number % period + period - own % period) % period : *number - own) {
            other.take(std::min<std::uint64_t>(behind, other.alike_frames({})));
            return false;
        }
    }
    return true;
}

// Processes one batch, if there is one.
bool frame_block::advance() {
    if (FrameGatherer* starved = starved_input()) {
        if (!starved->fault().empty() || starved->exhausted()) end_at(*starved);
        return false;
    }
    if (!pair_up()) return true;
    std::size_t count = SIZE_MAX;
    for (std::size_t port = 0; port < d_connected; ++port) {
        count = std::min(count, d_inputs[port]->alike_frames(d_batch_keys));
    }
    std::vector<Frames> batch;
    for (std::size_t port = 0; port < d_connected; ++port) batch.push_back(d_inputs[port]->take(count));
    d_quit = d_ended = !process(std::move(batch));
    return true;
}

bool frame_block::advance_source() {
    // A sender's last messages can be overtaken by its word that it has ended.
    receive_waiting();
    d_ended = d_ended || !process({});
    return !d_queued.empty();
}

void frame_block::end_at(FrameGatherer& starved) {
    const bool lead_ended = &starved == d_inputs[0].get() && starved.fault().empty() && !starved.cut_short();
    if (lead_ended && d_connected > 1 && !d_output_size && d_numbered) {
        FrameGatherer& other = *d_inputs[1];
        if (!other.exhausted() && other.wants_more()) return;
        d_unpaired = other.exhausted() ? other.frames_waiting() : 0;
    }
    d_ended = true;
    if (lead_ended && starved.untagged()) process({});
    if (!starved.fault().empty()) return refuse(starved.fault());
    if (starved.cut_short() || (detail()->noutputs() && detail()->output(0)->done())) return;
    if (starved.inside_frame()) return refuse(starved.truncation());
    if (&starved != d_inputs[0].get()) {
        refuse("the " + starved.name() + " input ended after " + std::to_string(starved.frames_seen()) +
               " frames, but the " + d_inputs[0]->name() + " input has more; give both the same number");
    }
}

int frame_block::write(char* output, int start, int space) {
    const std::size_t count = std::min<std::size_t>(space, d_queued.size() / d_output_size - d_written);
    std::memcpy(output + start * d_output_size, d_queued.data() + d_written * d_output_size,
                count * d_output_size);
    const std::uint64_t origin = nitems_written(0) + start - d_written;
    d_written += count;
    for (; !d_queued_tags.empty() && d_queued_tags.front().offset < d_written; d_queued_tags.pop_front()) {
        d_queued_tags.front().offset += origin;
        add_item_tag(0, d_queued_tags.front());
    }
    if (d_written * d_output_size == d_queued.size()) {
        d_queued.clear();
        d_written = 0;
    }
    return static_cast<int>(count);
}

}  // namespace gr::pacd
