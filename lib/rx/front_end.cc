// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "rx/cancellation.h"
#include "rx/pipeline.h"
#include "rx/true_reason.h"

namespace pacd::wlan {
namespace {

// Some of the samples that a burst kept, from which other bursts are subtracted.
class Residual {
 public:
    // `first` is counted at 20 MHz. The samples are those of the channel of that width, at that sample rate.
    Residual(const Band& band, std::int64_t first, int width_mhz, double sample_rate_hz)
        : band_(band), first_(first), width_mhz_(width_mhz), sample_rate_hz_(sample_rate_hz) {
        const SampleStore& store = band.at(width_mhz);
        count_ = std::max<std::int64_t>(store.end() - rate_ratio() * first, 0);
        samples_.resize(band.antennas() * count_);
        for (int antenna = 0; antenna < band.antennas(); ++antenna)
            store.read(antenna, rate_ratio() * first, count_, row(antenna));
    }

    // A burst in another channel, or of another width, is left in.
    void subtract(const Rebuilt& other, const HasTime& has_time) {
        const Evidence& evidence = *other.burst->evidence;
        if (other.width_mhz != width_mhz_) return;
        if (evidence.samples.offset_mhz(width_mhz_) != band_.offset_mhz(width_mhz_)) return;

        const std::int64_t start = evidence.start - first_;
        const bool is_uplink = other.tx && other.tx->he.variant == phy::Variant::kTriggerBased;
        const Arrival arrival{rate_ratio() * start, kTwoPi * other.burst->cfo_hz / sample_rate_hz_,
                              1e-6 * other.burst->clock_ppm, is_uplink};
        const auto layout = other.tx ? phy::layout_of(*other.tx) : nullptr;
        std::vector<Section> sections = sections_of(other.rows, layout.get());
        if (layout) add_extension(*layout, row(0), count_, arrival.start, sections.back());
        for (int antenna = 0; antenna < band_.antennas(); ++antenna)
            cancel(row(antenna), count_, sections, arrival, rate_ratio(), has_time);
        const std::int64_t length = other.rows[0].size() / rate_ratio();
        subtracted_end_ = std::max(subtracted_end_, start + length);
    }

    // A row of `count` for each antenna.
    const Complex* samples() const { return samples_.data(); }
    std::size_t count() const { return count_; }
    // Where the last of the subtracted bursts ends, counted at 20 MHz from `first`.
    std::int64_t subtracted_end() const { return subtracted_end_; }

 private:
    int rate_ratio() const { return width_mhz_ / 20; }
    Complex* row(int antenna) { return samples_.data() + antenna * count_; }

    const Band& band_;
    const std::int64_t first_;
    const int width_mhz_;
    const double sample_rate_hz_;
    std::size_t count_;
    std::vector<Complex> samples_;
    std::int64_t subtracted_end_ = 0;
};

// An error ends the stream, so that no job goes on reading the caller's samples.
std::vector<Burst> collect_from(std::unique_ptr<Pipeline>& pipeline,
                                std::vector<Burst> (Pipeline::*collect)()) {
    try {
        return (*pipeline.*collect)();
    } catch (...) {
        pipeline.reset();
        throw;
    }
}

}  // namespace

FrontEnd::FrontEnd(const Settings& settings)
    : settings_(settings), allowances_(std::make_unique<Allowances>()) {
    if (settings.antennas < 1 || settings.antennas > kMaxAntennas || settings.jobs < 1)
        throw std::invalid_argument("the front end takes 1 or 2 antennas, and 1 job or more");
}

FrontEnd::~FrontEnd() = default;

std::vector<Burst> FrontEnd::push(const Complex* samples, std::size_t count) {
    start(samples, count);
    return collect_from(pipeline_, &Pipeline::collect_all);
}

void FrontEnd::start(const Complex* samples, std::size_t count) {
    if (!pipeline_) {
        const Stream::Numbering numbering{counts_.samples, settings_.width_mhz() / 20};
        pipeline_ = std::make_unique<Pipeline>(settings_, counts_, *allowances_, numbering);
    }
    counts_.samples += count;
    pipeline_->start(samples, count);
}

std::vector<Burst> FrontEnd::collect() {
    if (!pipeline_) return {};
    return collect_from(pipeline_, &Pipeline::collect);
}

std::vector<Burst> FrontEnd::flush() {
    const std::unique_ptr<Pipeline> ended = std::move(pipeline_);
    if (!ended) return {};
    return ended->finish();
}

void FrontEnd::allow_retries(double seconds) {
    if (std::isnan(seconds)) throw std::invalid_argument("the time allowed for retries must be a number");
    allowances_->retries.allow(seconds);
}

double FrontEnd::retry_seconds() const { return allowances_->retries.spent_seconds(); }

void FrontEnd::allow_repairs(double seconds, int most_attempts) {
    if (std::isnan(seconds)) throw std::invalid_argument("the time allowed for repairs must be a number");
    allowances_->repairs.allow(seconds);
    allowances_->most_attempts = most_attempts;
}

double FrontEnd::repair_seconds() const { return allowances_->repairs.spent_seconds(); }

std::int64_t FrontEnd::horizon() const { return pipeline_ ? pipeline_->horizon() : counts_.samples; }

// What is left goes through a stream of its own, which is as wide as the subtracted bursts.
std::vector<Burst> FrontEnd::without(const Burst& host, const std::vector<Rebuilt>& others,
                                     double most_seconds) const {
    if (others.empty()) return {};
    const int width_mhz = others.front().width_mhz;
    const int residual_parts = width_mhz / 20;
    const int stream_parts = settings_.width_mhz() / 20;
    if (stream_parts < residual_parts || stream_parts % residual_parts != 0)
        throw std::invalid_argument("that burst is wider than the stream");
    Settings settings = settings_;
    settings.jobs = 1;
    settings.bandwidth_hz = settings_.bandwidth_hz * residual_parts / stream_parts;

    const Band& band = host.evidence->samples;
    const std::int64_t host_start = std::max<std::int64_t>(host.evidence->start, 0);
    const std::int64_t first = std::max<std::int64_t>(host_start - kLeadSamples, 0);
    Residual residual(band, first, width_mhz, settings.bandwidth_hz);
    // The retries get whatever time the subtraction leaves.
    Allowances retries_alone;
    retries_alone.retries.allow(most_seconds);
    {
        RetryTimer timer(retries_alone.retries);
        const HasTime has_time = [&] { return timer.may_retry(); };
        for (const Rebuilt& other : others) residual.subtract(other, has_time);
        if (!has_time()) return {};
    }

    Counts counts;
    const Stream::Numbering numbering{host.sample - stream_parts * (host_start - first), stream_parts};
    Pipeline pipeline(settings, counts, retries_alone, numbering, /*last_start=*/residual.subtracted_end());
    pipeline.start(residual.samples(), residual.count());
    std::vector<Burst> bursts = pipeline.finish();
    for (Burst& burst : bursts) {
        burst.offset_hz += 1e6 * band.offset_mhz(width_mhz);
        if (is_unexplained(burst.reason)) burst.reason = Reason::kCollision;
    }
    return bursts;
}

}  // namespace pacd::wlan
