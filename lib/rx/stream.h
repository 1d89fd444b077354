// SPDX-License-Identifier: GPL-3.0-or-later
// One stream's way through the front end, from its blocks to its bursts. Places are counted at 20 MHz.
//
// Detection works on whole blocks at fixed places in the stream, and each step of a reception sees exactly
// the samples that it asked for. That is why neither the cuts between calls nor the threads can matter.
#pragma once

#include <deque>
#include <limits>

#include "rx/dsss/preamble.h"
#include "rx/intake.h"
#include "rx/ofdm/detector.h"
#include "rx/reception.h"
#include "rx/retry_budget.h"
#include "rx/true_reason.h"

namespace pacd::wlan {

using Receptions = std::deque<std::unique_ptr<Reception>>;

// A few blocks' worth of samples on their way through the stages of a Stream, each of which fills in some
// more.
struct Segment {
    // What the search found in one block of one channel.
    struct Matches {
        std::vector<Detection> ofdm;
        std::vector<dsss::Detection> dsss;
    };

    explicit Segment(const Rows& samples) : samples(samples) {}

    Rows samples;
    bool is_last = false;

    // These come from `take_in`.
    int not_finite = 0;
    Halvings halvings;
    std::int64_t end = 0;  // After those, the channels have samples up to here.
    std::int64_t search_begin = 0;
    std::int64_t search_end = 0;

    std::vector<Matches> matches;  // From `search`: [block][channel].
    Receptions receptions;         // From `detect`, in the order of their starts.
};

class Stream {
 public:
    // Past any sample, and yet far from overflow.
    static constexpr std::int64_t kForEver = std::numeric_limits<std::int64_t>::max() / 8;

    // How a place in this stream becomes the number of a sample for the caller.
    struct Numbering {
        std::int64_t first_sample;
        int samples_per_place;

        std::int64_t sample_at(std::int64_t place) const { return first_sample + samples_per_place * place; }
    };

    // No burst is looked for past `last_start`.
    Stream(const Settings& settings, Counts& counts, Allowances& allowances, Numbering numbering,
           std::int64_t last_start = kForEver);

    // Takes the next segment through its halvings and the stages below, and appends the bursts that are then
    // ready.
    void process(Segment& segment, std::vector<Burst>& bursts);

    // The stages may run on different threads at once. All but `search` take one segment at a time, in order.
    void take_in(Segment& segment);
    void search(Segment& segment) const;
    void detect(Segment& segment);
    void release(Segment& segment, std::vector<Burst>& bursts);

    // `release` does whatever is left to do on a reception. Any thread may do it ahead for these, which
    // `release` is likely to want.
    static std::vector<Reception*> likely_among(const Receptions& receptions);
    std::vector<Reception*> likely_in_queue() const { return likely_among(queue_); }
    // Returns those that want samples past `end`.
    std::vector<Reception*> receive_ahead(const std::vector<Reception*>& receptions, std::int64_t end) const;

    std::int64_t horizon() const;

 private:
    // A reception that will give a burst.
    struct Accepted {
        Reception* reception;
        unsigned channels;  // A bit for its own, and for each in which it has a duplicate.
    };

    // Where a burst's own samples can pass for further preambles.
    struct Cover {
        Suppression suppression;
        unsigned channels;  // A bit for each that the burst lies in.

        bool hides(const Reception& later) const;
        bool surely_hides(const Reception& later) const { return suppression.is_sure && hides(later); }
    };

    void insert(std::unique_ptr<Reception> reception, Receptions& receptions) const;
    std::int64_t oldest() const;

    bool receive_next(std::int64_t end, std::vector<Burst>& bursts);
    std::vector<Reception*> oldest_group() const;
    std::optional<std::vector<Accepted>> choose(const std::vector<Reception*>& group, std::int64_t end);
    Cover cover_of(const Reception& reception) const;
    void put_out(const Accepted& accepted, std::vector<Burst>& bursts);

    const Settings settings_;
    Counts& counts_;
    Allowances& allowances_;
    const Numbering numbering_;
    const std::int64_t last_start_;

    // These three belong to `take_in`.
    Intake intake_;
    Bands bands_;
    // The search starts early, for a preamble that lacks its start.
    std::int64_t search_end_ = -kShortTrainingReach;

    std::vector<Detector> detectors_;  // One for each channel. Only `detect` changes them.

    // The rest belongs to `release`. No detection to come starts before the frontier.
    std::int64_t frontier_ = Detector::frontier(search_end_);
    Receptions queue_;           // In the order of their starts.
    std::vector<Cover> covers_;  // Of every burst that is still on the air.
    Airtime airtime_;
};

}  // namespace pacd::wlan
