// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/pipeline.h"

#include <algorithm>
#include <chrono>
#include <utility>

namespace pacd::wlan {
namespace {

// A segment stays in a core's own cache. One that is shared must also be worth the locks, and be long beside
// what it reads of the one before, which lies in another core's cache.
constexpr std::size_t kBlocksAlone = 4;
constexpr std::size_t kBlocksSharedForEachChannel = 16;
// A short piece is cut finer, so that each job still gets so many segments.
constexpr std::size_t kSegmentsForEachJob = 2;

// A turn mostly comes sooner than a sleeping thread would wake, so this first spins. It throws if an earlier
// segment failed, and so broke its promise.
void await(std::future<void>& turn) {
    constexpr std::chrono::microseconds kLongestSpin(100);
    if (!turn.valid()) return;
    const auto spin_end = std::chrono::steady_clock::now() + kLongestSpin;
    while (!is_done(turn) && std::chrono::steady_clock::now() < spin_end) continue;
    turn.get();
}

}  // namespace

Pipeline::Pipeline(const Settings& settings, Counts& counts, Allowances& allowances,
                   Stream::Numbering numbering, std::int64_t last_start)
    : jobs_(settings.jobs),
      most_blocks_shared_(kBlocksSharedForEachChannel * settings.width_mhz() / 20),
      stream_(settings, counts, allowances, numbering, last_start),
      horizon_(stream_.horizon()),
      pool_(settings.jobs, Returns::free_all) {}

// ---- The caller's part

void Pipeline::start(const Complex* samples, std::size_t count) {
    const std::size_t blocks = count / kBlockSamples;
    const bool is_oldest = pieces_.empty();
    const bool is_shared = !is_oldest || (jobs_ > 1 && blocks > 1);
    Piece& piece = pieces_.emplace_back();
    piece.bursts.reserve(latest_bursts_ + latest_bursts_ / 4);  // Bursts are slow to move.
    if (is_shared && is_oldest) hand_unfinished_to(piece);

    const std::size_t blocks_shared =
        std::clamp<std::size_t>(blocks / (kSegmentsForEachJob * jobs_), 1, most_blocks_shared_);
    const std::size_t segment_samples = kBlockSamples * (is_shared ? blocks_shared : kBlocksAlone);
    for (std::size_t first = 0; first < count; first += segment_samples) {
        const Rows rows{samples + first, std::min(segment_samples, count - first), /*stride=*/count};
        if (is_shared) {
            share(piece, rows);
        } else {
            Segment segment(rows);
            stream_.process(segment, piece.bursts);
        }
    }
}

std::vector<Burst> Pipeline::collect() {
    if (pieces_.empty()) return {};
    Piece& piece = pieces_.front();
    for (std::future<void>& task : piece.tasks) pool_.work_until_done(task);
    std::vector<Burst> bursts = std::move(piece.bursts);
    for (Segment& segment : piece.segments) stream_.release(segment, bursts);
    horizon_ = stream_.horizon();
    latest_bursts_ = bursts.size();
    pieces_.pop_front();
    if (!pieces_.empty()) hand_unfinished_to(pieces_.front());
    return bursts;
}

std::vector<Burst> Pipeline::collect_all() {
    std::vector<Burst> bursts = collect();
    while (!pieces_.empty()) {
        for (Burst& burst : collect()) bursts.push_back(std::move(burst));
    }
    return bursts;
}

std::vector<Burst> Pipeline::finish() {
    std::vector<Burst> bursts = collect_all();
    Segment last(Rows{});
    last.is_last = true;
    stream_.process(last, bursts);
    return bursts;
}

void Pipeline::share(Piece& piece, const Rows& samples) {
    const auto turn_after = [](std::future<void>& latest) {
        Turn turn{std::move(latest), {}};
        latest = turn.ends.get_future();
        return turn;
    };
    Stages<Turn> turns{turn_after(latest_.take_in), turn_after(latest_.first_halving),
                       turn_after(latest_.second_halving), turn_after(latest_.detect)};
    Segment& segment = piece.segments.emplace_back(samples);
    auto task = [this, &piece, &segment, turns = std::move(turns)]() mutable {
        work_on(piece, segment, std::move(turns));
    };
    piece.tasks.push_back(pool_.append(Pool::Task(std::move(task))));
}

// The bursts that began in earlier pieces go on in this one. They are the oldest, so they come first.
void Pipeline::hand_unfinished_to(Piece& piece) {
    const auto task = [this, &piece, receptions = stream_.likely_in_queue()] {
        receive_ahead(piece, receptions);
    };
    piece.tasks.push_back(pool_.prepend(Pool::Task(task)));
}

// ---- Any job's part

void Pipeline::work_on(Piece& piece, Segment& segment, Stages<Turn> turns) {
    await(turns.take_in.begins);
    stream_.take_in(segment);
    turns.take_in.ends.set_value();

    // Several segments can be halved at once. Only the next step reads back into the one before.
    segment.halvings[0].carry_out();
    await(turns.first_halving.begins);
    turns.first_halving.ends.set_value();

    segment.halvings[1].carry_out();
    await(turns.second_halving.begins);
    {
        const std::lock_guard lock(piece.mutex);
        piece.end = segment.end;
    }
    turns.second_halving.ends.set_value();

    stream_.search(segment);

    await(turns.detect.begins);
    stream_.detect(segment);
    turns.detect.ends.set_value();

    receive_ahead(piece, Stream::likely_among(segment.receptions));
}

// Works on these receptions and on any that were waiting, until each is decided or awaits more samples.
void Pipeline::receive_ahead(Piece& piece, std::vector<Reception*> receptions) {
    while (true) {
        std::unique_lock lock(piece.mutex);
        const std::int64_t end = piece.end;
        std::vector<Reception*>& waiting = piece.awaiting_samples;
        waiting.insert(waiting.end(), receptions.begin(), receptions.end());
        const auto must_wait = [end](const Reception* each) { return each->wanted_end() > end; };
        const auto first_ready = std::stable_partition(waiting.begin(), waiting.end(), must_wait);
        const std::vector<Reception*> ready(first_ready, waiting.end());
        waiting.erase(first_ready, waiting.end());
        lock.unlock();

        if (ready.empty()) return;
        receptions = stream_.receive_ahead(ready, end);
    }
}

}  // namespace pacd::wlan
