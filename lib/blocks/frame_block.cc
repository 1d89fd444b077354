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
constexpr long kNoBufferLimit = -1;

io_signature::sptr input_signature_of(const std::vector<FrameInput>& inputs, int required) {
    if (inputs.empty()) return io_signature::make(0, 0, 0);
    std::vector<int> sizes;
    for (const FrameInput& input : inputs) sizes.push_back(static_cast<int>(input.item_size));
    return io_signature::makev(required, sizes.size(), sizes);
}

// A source's output must be connected. That of any other block is optional.
io_signature::sptr output_signature_of(std::size_t item_size, bool is_source) {
    if (item_size == 0) return io_signature::make(0, 0, 0);
    const int required = is_source ? 1 : 0;
    return io_signature::make(required, 1, item_size);
}

// Whether all that a block's outputs lead to has ended. Left to itself, the scheduler would go on until every
// buffer on the way is full, which for an idle source is never.
bool readers_have_ended(block_detail& writer) {
    for (int port = 0; port < writer.noutputs(); ++port) {
        const buffer_sptr output = writer.output(port);
        for (std::size_t index = 0; index < output->nreaders(); ++index) {
            const block_detail_sptr reader = output->reader(index)->link()->detail();
            if (!reader->done() && !readers_have_ended(*reader)) return false;
        }
    }
    return writer.noutputs() > 0;
}

bool is_read_only_by_frame_blocks(buffer& output) {
    for (std::size_t index = 0; index < output.nreaders(); ++index) {
        if (!dynamic_cast<const frame_block*>(output.reader(index)->link().get())) return false;
    }
    return true;
}

// Whether two frames have the same keys in the same order, each just once and on the first item.
bool have_same_keys(const FrameTags& one, const FrameTags& other) {
    if (one.size() != other.size()) return false;
    for (std::size_t index = 0; index < one.size(); ++index) {
        const tag_t& tag = one[index];
        if (tag.key != other[index].key || tag.offset != 0 || other[index].offset != 0) return false;
        if (find_tag(one, tag.key) != &tag.value) return false;
    }
    return true;
}

// How many frames an input at frame `own` must drop to reach frame `wanted`. Its frames are the same again
// after `period`, unless that is 0.
std::uint64_t frames_behind(std::uint64_t own, std::uint64_t wanted, std::uint64_t period) {
    if (period == 0) return wanted - own;
    return (wanted % period + period - own % period) % period;
}

}  // namespace

frame_block::frame_block(const std::string& name, const std::vector<FrameInput>& inputs, int required_inputs,
                         std::size_t output_size, std::vector<pmt::pmt_t> batch_keys)
    : block(name, input_signature_of(inputs, required_inputs),
            output_signature_of(output_size, inputs.empty())),
      d_output_size(output_size),
      d_batch_keys(std::move(batch_keys)) {
    for (const FrameInput& input : inputs) d_inputs.push_back(std::make_unique<FrameGatherer>(input));
    set_tag_propagation_policy(TPP_DONT);
    set_blkd_input_timer_value(kIdleLookMs);
    if (output_size > 0) set_min_output_buffer(0, 2 * kBatchItems);
}

frame_block::~frame_block() = default;

bool frame_block::check_topology(int, int) {
    // GNU Radio takes the last run's buffer size for a limit, and would then ignore the minimum.
    const bool had_output = detail() && detail()->noutputs() > 0;
    if (had_output && max_output_buffer(0) >= min_output_buffer(0)) set_max_output_buffer(0, kNoBufferLimit);
    // The scheduler gives a block that claims to decimate input buffers to match.
    set_relative_rate(1, d_wide_inputs ? kBatchItems : 1);
    return true;
}

bool frame_block::start() {
    // Without an output, that claim would make the block wait for so many items.
    if (detail()->noutputs() == 0) set_relative_rate(1, 1);
    d_connected = detail()->ninputs();
    for (std::size_t port = 0; port < d_connected; ++port) {
        const bool piles_up = port > 0 && is_pairing_sink();
        d_inputs[port]->attach(detail()->input(port), piles_up ? kSinkBacklogItems : kBatchItems);
    }
    d_omits_repeated_tags = detail()->noutputs() > 0 && is_read_only_by_frame_blocks(*detail()->output(0));
    d_last_tags.clear();
    d_queued.clear();
    d_queued_tags.clear();
    d_written = 0;
    if (d_finished) {
        // A neighbour's word that it has ended may have come too late for the last run, and would end this.
        while (delete_head_nowait(pmt::intern("system"))) continue;
    }
    d_unpaired = 0;
    d_second_input_ended = false;
    d_second_frames_wanted.reset();
    d_loses_frames = false;
    d_quit = false;
    d_ended = false;
    d_finished = false;
    return true;
}

bool frame_block::stop() {
    if (d_finished) return true;
    d_finished = true;
    // The scheduler ends a sink unasked if an input ends without one item.
    if (is_pairing_sink() && d_inputs[0]->frames_seen() == 0) note_unpaired();
    receive_waiting();
    finish();
    return true;
}

void frame_block::listen(const pmt::pmt_t& port) {
    message_port_register_in(port);
    set_msg_handler(port, [this, port](const pmt::pmt_t& message) { handle(port, message); });
    d_listened.push_back(port);
}

void frame_block::handle(const pmt::pmt_t& port, const pmt::pmt_t& message) {
    if (!receive(port, message)) d_ended = true;
}

void frame_block::receive_waiting() {
    for (const pmt::pmt_t& port : d_listened) {
        while (const pmt::pmt_t message = delete_head_nowait(port)) handle(port, message);
    }
}

void frame_block::read_apart(std::uint64_t second_frames) {
    if (!is_pairing_sink()) return;
    d_second_frames_wanted = second_frames;
    d_loses_frames = true;
}

void frame_block::queue_frame(const void* items, std::size_t length, FrameTags tags) {
    if (detail()->noutputs() == 0) return;
    const std::size_t start = d_queued.size() / d_output_size;
    tag_t& length_tag = d_queued_tags.emplace_back();
    length_tag.offset = start;
    length_tag.key = length_key();
    length_tag.value = pmt::from_long(length);
    const bool omits = d_omits_repeated_tags && have_same_keys(tags, d_last_tags);
    if (omits) length_tag.srcid = repeated_tags_mark();
    for (std::size_t index = 0; index < tags.size(); ++index) {
        const tag_t& tag = tags[index];
        if (omits && tag.value == d_last_tags[index].value && tag.srcid == d_last_tags[index].srcid) continue;
        d_queued_tags.push_back(tag);
        d_queued_tags.back().offset += start;
    }
    d_last_tags = std::move(tags);

    const char* bytes = static_cast<const char*>(items);
    d_queued.insert(d_queued.end(), bytes, bytes + length * d_output_size);
}

// The first input whose next frame the block is waiting for, or null if there is a batch to process.
FrameGatherer* frame_block::starved_input() {
    if (d_second_frames_wanted) {
        const bool has_batch = d_inputs[0]->has_frame() || second_frames_due() > 0;
        return has_batch ? nullptr : d_inputs[0].get();
    }
    for (std::size_t port = 0; port < d_connected; ++port) {
        if (!d_inputs[port]->has_frame()) return d_inputs[port].get();
    }
    return nullptr;
}

// Asks for input only in order to sleep. Asking of an input that has ended would end the block unasked.
void frame_block::forecast(int, gr_vector_int& required) {
    std::fill(required.begin(), required.end(), 0);
    if (d_ended || !d_queued.empty()) return;
    FrameGatherer* starved = starved_input();
    if (!starved || starved->gives_no_more()) return;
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
        const int gathered = d_inputs[port]->gather(inputs[port], available[port], unique_id());
        consume(port, gathered);
    }
    if (readers_have_ended(*detail())) d_ended = true;

    int produced = 0;
    bool progressed = true;
    while (progressed) {
        if (!d_queued.empty()) {
            produced += write(static_cast<char*>(outputs[0]), produced, noutput_items - produced);
        }
        const bool output_is_full = !d_queued.empty();
        if (output_is_full || d_ended) break;
        if (d_connected > 0) {
            progressed = advance();
        } else {
            progressed = produced == 0 && advance_source();  // A source makes one batch a call.
        }
    }

    const bool is_over = d_ended && produced == 0 && d_queued.empty();
    if (!is_over) return produced;
    frame_block::stop();
    return WORK_DONE;
}

// Drops the frames of the other inputs that belong to lost ones of the first. False if it is not done yet.
bool frame_block::pair_up() {
    static const pmt::pmt_t period_key = pmt::intern("repeats_after");
    const std::optional<std::uint64_t> number = d_inputs[0]->tagged(number_key());
    if (!number) return true;
    d_loses_frames = true;
    for (std::size_t port = 1; port < d_connected; ++port) {
        FrameGatherer& other = *d_inputs[port];
        const std::uint64_t own = other.next_number();
        const std::uint64_t period = other.tagged(period_key).value_or(0);
        if (period == 0 && own > *number) {
            d_ended = true;
            refuse("frame " + std::to_string(*number) + " came when the " + other.name() +
                   " input was at frame " + std::to_string(own) +
                   "; if the transmitter may start again, leave that input unconnected");
            return false;
        }
        const std::uint64_t behind = frames_behind(own, *number, period);
        if (behind > 0) {
            other.take(std::min<std::uint64_t>(behind, other.alike_frames({})));
            return false;
        }
    }
    return true;
}

// Processes one batch, if there is one.
bool frame_block::advance() {
    if (FrameGatherer* starved = starved_input()) {
        if (starved->gives_no_more()) end_at(*starved);
        return false;
    }
    if (!d_second_frames_wanted && !pair_up()) return true;
    const bool goes_on = process(d_second_frames_wanted ? take_of_one_input() : take_of_each_input());
    d_ended = !goes_on;
    d_quit = !goes_on;
    return true;
}

std::vector<Frames> frame_block::take_of_each_input() {
    std::size_t count = SIZE_MAX;
    for (std::size_t port = 0; port < d_connected; ++port) {
        count = std::min(count, d_inputs[port]->alike_frames(d_batch_keys));
    }
    std::vector<Frames> batch;
    for (std::size_t port = 0; port < d_connected; ++port) batch.push_back(d_inputs[port]->take(count));
    return batch;
}

std::vector<Frames> frame_block::take_of_one_input() {
    std::vector<Frames> batch(d_connected);
    const std::size_t due = second_frames_due();
    if (due > 0) {
        batch[1] = d_inputs[1]->take(std::min(due, d_inputs[1]->alike_frames(d_batch_keys)));
    } else {
        batch[0] = d_inputs[0]->take(d_inputs[0]->alike_frames(d_batch_keys));
    }
    return batch;
}

// How many of the frames that read_apart() asked for are waiting on the second input.
std::size_t frame_block::second_frames_due() const {
    const FrameGatherer& second = *d_inputs[1];
    if (second.frames_taken() >= *d_second_frames_wanted) return 0;
    return std::min<std::uint64_t>(*d_second_frames_wanted - second.frames_taken(), second.frames_waiting());
}

bool frame_block::advance_source() {
    // A sender's last messages can be overtaken by its word that it has ended.
    receive_waiting();
    if (!d_ended) d_ended = !process({});
    return !d_queued.empty();
}

void frame_block::note_unpaired() {
    FrameGatherer& second = *d_inputs[1];
    d_second_input_ended = second.exhausted();
    d_unpaired = d_second_input_ended ? second.frames_waiting() : 0;
}

// Ends the block, because an input gives no more frames. If that is a fault of the data, it says so.
void frame_block::end_at(FrameGatherer& starved) {
    const bool is_lead = &starved == d_inputs[0].get();
    const bool lead_ended = is_lead && starved.fault().empty() && !starved.cut_short();
    if (lead_ended && is_pairing_sink() && d_loses_frames) {
        FrameGatherer& second = *d_inputs[1];
        const bool more_will_come = !second.exhausted() && second.wants_more();
        if (more_will_come) return;  // They were all lost, and have to be counted.
        note_unpaired();
    }
    d_ended = true;
    if (lead_ended && starved.untagged()) process({});

    if (!starved.fault().empty()) {
        refuse(starved.fault());
        return;
    }
    const bool output_ended = detail()->noutputs() > 0 && detail()->output(0)->done();
    // A source further up may have seen the last reader end before this block did.
    if (starved.cut_short() || output_ended || readers_have_ended(*detail())) return;
    if (starved.inside_frame()) {
        refuse(starved.truncation());
    } else if (!is_lead) {
        refuse("the " + starved.name() + " input ended after " + std::to_string(starved.frames_seen()) +
               " frames, but the " + d_inputs[0]->name() + " input has more; give both the same number");
    }
}

// Copies up to `space` queued items to the output, from its item `start` on. Returns how many.
int frame_block::write(char* output, int start, int space) {
    const std::size_t queued = d_queued.size() / d_output_size;
    const std::size_t count = std::min<std::size_t>(space, queued - d_written);
    std::memcpy(output + start * d_output_size, d_queued.data() + d_written * d_output_size,
                count * d_output_size);

    const std::uint64_t queue_start = nitems_written(0) + start - d_written;
    d_written += count;
    while (!d_queued_tags.empty() && d_queued_tags.front().offset < d_written) {
        d_queued_tags.front().offset += queue_start;
        add_item_tag(0, d_queued_tags.front());
        d_queued_tags.pop_front();
    }
    if (d_written == queued) {
        d_queued.clear();
        d_written = 0;
    }
    return static_cast<int>(count);
}

}  // namespace gr::pacd
