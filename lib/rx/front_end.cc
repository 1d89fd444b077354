// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "rx/cancellation.h"
#include "rx/stream.h"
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
    void subtract(const Rebuilt& other) {
        const Evidence& evidence = *other.burst->evidence;
        if (other.width_mhz != width_mhz_) return;
        if (evidence.samples.offset_mhz(width_mhz_) != band_.offset_mhz(width_mhz_)) return;

        const std::int64_t start = evidence.start - first_;
        const bool is_uplink = other.tx && other.tx->he.variant == phy::Variant::kTriggerBased;
        const Arrival arrival{rate_ratio() * start, kTwoPi * other.burst->cfo_hz / sample_rate_hz_,
                              1e-6 * other.burst->clock_ppm, /*is_shared=*/is_uplink};
        const auto layout = other.tx ? phy::layout_of(*other.tx) : nullptr;
        std::vector<Section> sections = sections_of(other.rows, layout.get());
        if (layout) add_extension(*layout, row(0), count_, arrival.start, sections.back());
        for (int antenna = 0; antenna < band_.antennas(); ++antenna)
            cancel(row(antenna), count_, sections, arrival, rate_ratio());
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

}  // namespace

FrontEnd::FrontEnd(const Settings& settings)
    : settings_(settings), allowances_(std::make_unique<Allowances>()) {
    if (settings.antennas < 1 || settings.antennas > kMaxAntennas || settings.jobs < 1)
        throw std::invalid_argument("the front end takes 1 or 2 antennas, and 1 job or more");
    intake_ = std::make_unique<Intake>(settings.antennas);
}

FrontEnd::~FrontEnd() = default;

std::vector<Burst> FrontEnd::push(const Complex* samples, std::size_t count) {
    Stream& stream = stream_for(count);
    std::vector<Burst> bursts;
    intake_->take(samples, count, [&](CleanBlock block) { stream.push(std::move(block), bursts); });
    stream.catch_up(bursts);
    return bursts;
}

CleanSamples FrontEnd::clean(const Complex* samples, std::size_t count) {
    const auto blocks = std::make_shared<std::vector<CleanBlock>>();
    intake_->take(samples, count, [&](CleanBlock block) { blocks->push_back(std::move(block)); });
    return {count, blocks};
}

std::vector<Burst> FrontEnd::push(const CleanSamples& samples) {
    Stream& stream = stream_for(samples.count);
    std::vector<Burst> bursts;
    for (CleanBlock& block : std::exchange(*samples.blocks, {})) stream.push(std::move(block), bursts);
    stream.catch_up(bursts);
    return bursts;
}

// Counts so many more samples, and starts a stream if there is none.
FrontEnd::Stream& FrontEnd::stream_for(std::size_t count) {
    if (!stream_) {
        const Stream::Numbering numbering{counts_.samples, settings_.width_mhz() / 20};
        stream_ = std::make_unique<Stream>(settings_, counts_, *allowances_, numbering);
    }
    counts_.samples += count;
    return *stream_;
}

std::vector<Burst> FrontEnd::flush() {
    const std::unique_ptr<Stream> ended = std::move(stream_);
    const std::unique_ptr<Intake> intake =
        std::exchange(intake_, std::make_unique<Intake>(settings_.antennas));
    std::vector<Burst> bursts;
    if (ended) ended->finish(intake->finish(), bursts);
    return bursts;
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

std::int64_t FrontEnd::horizon() const { return stream_ ? stream_->horizon() : counts_.samples; }

// What is left goes through a stream of its own, which is as wide as the subtracted bursts.
std::vector<Burst> FrontEnd::without(const Burst& host, const std::vector<Rebuilt>& others) const {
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
    for (const Rebuilt& other : others) residual.subtract(other);

    Counts counts;
    Allowances retries_alone;
    const Stream::Numbering numbering{host.sample - stream_parts * (host_start - first), stream_parts};
    Stream stream(settings, counts, retries_alone, numbering, /*last_start=*/residual.subtracted_end());
    std::vector<Burst> bursts;
    Intake intake(settings.antennas);
    intake.take(residual.samples(), residual.count(),
                [&](CleanBlock block) { stream.push(std::move(block), bursts); });
    stream.finish(intake.finish(), bursts);
    for (Burst& burst : bursts) {
        burst.offset_hz += 1e6 * band.offset_mhz(width_mhz);
        if (is_unexplained(burst.reason)) burst.reason = Reason::kCollision;
    }
    return bursts;
}

}  // namespace pacd::wlan
