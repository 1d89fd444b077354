// SPDX-License-Identifier: GPL-3.0-or-later
// One burst's way through a front end, from its detection to its Burst. Places are counted at 20 MHz.
#pragma once

#include <gnuradio/pacd/wlan.h>

#include "rx/bands.h"
#include "rx/measurements.h"
#include "rx/returns.h"

namespace pacd::wlan {

// Before a burst: where the air is measured, and where another may have begun unnoticed.
constexpr int kLeadSamples = 640;
// Room after a burst for its echoes, and for a slow clock.
constexpr int kSpareSamples = 32;
constexpr int kSamplesPerUs = 20;
constexpr int kLongestSamples = kSamplesPerUs * phy::kMaxDurationUs + kSpareSamples;

// What a front end keeps of a burst, so that it can be demodulated again. See Burst for the methods.
class Evidence {
 public:
    virtual ~Evidence() = default;

    virtual std::vector<Reading> readings(std::size_t count) const = 0;
    virtual float log_likelihood(const phy::TxVector& tx) const = 0;
    virtual SignalAsSent signal_as_sent(const phy::TxVector& tx) const = 0;
    virtual bool can_follow(const phy::TxVector& tx) const = 0;
    virtual std::vector<float> soft_bits(const phy::TxVector& tx, const float* prior) const = 0;
    virtual std::vector<Complex> points(const phy::TxVector& tx) const = 0;

    Band samples;
    std::int64_t start = 0;                // Of the burst, in those samples.
    std::optional<phy::TxVector> decoded;  // As the plain decoder took it.
    std::vector<float> llr;                // The soft bits that it had, if an FCS failed.
    const std::shared_ptr<Returns> returns = Returns::of_this_thread();
};

// Sorts readings, the likeliest first, and keeps at most `count`.
void keep_likeliest(std::vector<Reading>& readings, std::size_t count);

// Gives a released burst its channel's place in the stream, and a carrier offset at the stream's clock.
void set_frequencies(const Settings& settings, Burst& burst);

// A burst's own samples can pass for further preambles. This says which later detections are dropped for that
// reason, unless they give a frame.
struct Suppression {
    // A burst's samples hardly ever pass for an OFDM preamble with more than this.
    static constexpr float kLargestFalseScore = 65;

    std::int64_t preamble_end = 0;  // Until here they are its own training fields, or duplicates.
    std::int64_t end = 0;           // Until here OFDM's are false if they score less than `score`.
    float score = 0;
    bool is_sure = false;  // None of them can be decoded, so none is tried.
    // Only an 802.11b burst has this. Its data can pass for SYNC.
    std::optional<float> dsss_level_dbfs;
};

class Reception {
 public:
    virtual ~Reception() = default;

    // Until it is decided, the next `step` wants the stream up to this sample.
    virtual std::int64_t wanted_end() const = 0;
    virtual void step(const Band& samples) = 0;
    bool decided() const { return decided_; }

    // Whether this is no burst of its own, by what an earlier one showed.
    virtual bool is_suppressed_by(const Suppression& earlier) const = 0;

    // The rest is for after it is decided.
    virtual bool is_false_alarm() const = 0;
    virtual Suppression suppression() const = 0;

    // Up to here the burst keeps its samples: its signal fields may be wrong, or another burst may lie under
    // it.
    std::int64_t kept_end() const;

    // Appends the burst, or else each of its users. The reception cannot be used afterwards.
    void release(Band samples, std::vector<Burst>& bursts);

    const std::int64_t start;  // As detected.
    const int channel;
    const std::shared_ptr<Returns> returns = Returns::of_this_thread();
    Burst burst;  // Its `sample` is counted like `start`, and its frequencies are for a clock of 20 MHz.

 protected:
    Reception(std::int64_t start, int channel, float score, std::shared_ptr<Evidence> evidence);

    std::int64_t end() const { return burst.sample + std::int64_t(kSamplesPerUs * burst.duration_us); }

    // Takes this as what the signal fields said.
    void set_tx(const phy::TxVector& tx);

    // Decodes these soft bits, and keeps the good MPDUs of earlier attempts. Returns whether every FCS holds.
    bool attempt(const std::vector<float>& llr);
    // The same for bits that have been decided.
    bool check(phy::Decoded decoded);

    // `error` is the largest power of noise that a stretch of the burst showed, and `usual` that in its
    // preamble, both as shares of the signal's at that antenna.
    void look_for_overlap(const Band& samples, int antenna, float error, float usual);

    std::shared_ptr<Evidence> evidence_;
    // Those of a burst with several. Its own `burst` is then a copy of the one that did best.
    std::vector<std::unique_ptr<Reception>> users_;
    bool decided_ = false;
    bool shows_interference_ = false;  // It failed, and its symbols show another signal.

 private:
    void restore_good_subframes(phy::Bytes& psdu) const;
};

}  // namespace pacd::wlan
