// SPDX-License-Identifier: GPL-3.0-or-later
// Shares a stream's work among the jobs. Each piece of samples is cut into segments, and one job takes a
// segment through all its stages, while its samples are in that core's cache. The caller releases the piece's
// bursts, and meanwhile the other jobs go on with the next piece.
#pragma once

#include "rx/pool.h"
#include "rx/stream.h"

namespace pacd::wlan {

class Pipeline {
 public:
    // The arguments are those of its Stream.
    Pipeline(const Settings& settings, Counts& counts, Allowances& allowances, Stream::Numbering numbering,
             std::int64_t last_start = Stream::kForEver);

    // Takes a piece of `count` samples of each antenna, one row after another, and begins to work on it.
    // They must stay as they are until the piece has been collected.
    void start(const Complex* samples, std::size_t count);

    // Returns the bursts that the oldest piece completes, if one has been started.
    std::vector<Burst> collect();
    std::vector<Burst> collect_all();

    // Ends the stream, and returns all bursts that are left.
    std::vector<Burst> finish();

    // No burst that is yet to be collected starts before this sample.
    std::int64_t horizon() const { return horizon_; }

 private:
    struct Piece {
        std::vector<Burst> bursts;  // If the piece is not shared, it has nothing else.
        std::deque<Segment> segments;
        std::vector<std::future<void>> tasks;

        std::mutex mutex;                          // It guards the next two.
        std::int64_t end = -Stream::kForEver;      // Of its segments whose channels are filled.
        std::vector<Reception*> awaiting_samples;  // Receptions that want more than those.
    };

    // A segment's place in the queue for a stage that takes them in order.
    struct Turn {
        std::future<void> begins;
        std::promise<void> ends;
    };

    // One for each such stage.
    template <typename Each>
    struct Stages {
        Each take_in;
        Each first_halving;
        Each second_halving;
        Each detect;
    };

    void share(Piece& piece, const Rows& samples);
    void work_on(Piece& piece, Segment& segment, Stages<Turn> turns);
    void receive_ahead(Piece& piece, std::vector<Reception*> receptions);
    void hand_unfinished_to(Piece& piece);

    const int jobs_;
    const std::size_t most_blocks_shared_;  // In one segment.
    Stream stream_;
    std::int64_t horizon_;
    std::size_t latest_bursts_ = 0;     // How many the last piece gave.
    std::deque<Piece> pieces_;          // Those that have been started and not collected.
    Stages<std::future<void>> latest_;  // Each comes true when the latest segment has passed that stage.
    Pool pool_;  // It comes last, so that its threads end before anything that they use.
};

}  // namespace pacd::wlan
