// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/stream.h"

#include <algorithm>
#include <utility>

#include "rx/dsss/reception.h"
#include "rx/ofdm/reception.h"

namespace pacd::wlan {
namespace {

// Bursts that start this close in different channels may be one.
constexpr int kSameStart = 24;
// So far before its start can a reception need samples.
constexpr int kLongestLookBack = kLeadSamples + dsss::kLongestLead;

// Whether `other` is weak enough to be what leaked from `burst` into another channel.
bool may_have_leaked(const Burst& other, const Burst& burst) {
    constexpr float kLeakageDb = 25;
    return other.signal_dbfs < burst.signal_dbfs - kLeakageDb;
}

// Whether `other`, which began with it in another channel, is a duplicate of `burst` or what leaked from it.
bool repeats(const Burst& other, const Burst& burst) {
    const bool is_decoded = !other.psdu.empty();
    if (!is_decoded && may_have_leaked(other, burst)) return true;
    if (is_unsupported(burst.reason)) return other.reason == burst.reason || !other.tx;
    if (is_decoded) return other.psdu == burst.psdu;
    return !burst.psdu.empty() && (!other.tx || other.tx == burst.tx);
}

// The narrowest width that holds those channels, of which each has a bit.
int width_holding(unsigned channels) {
    if (__builtin_popcount(channels) == 1) return 20;
    return channels == 0b0011 || channels == 0b1100 ? 40 : 80;
}

std::int64_t first_sample_of(const Reception& reception) {
    return std::min(reception.start, reception.burst.sample) - kLeadSamples;
}

// Takes a reception as far as the samples up to `end` allow, and returns whether it is decided.
// `excerpt(first, end)` gives those of its channel.
template <typename Excerpt>
bool advance(Reception& reception, std::int64_t end, Excerpt excerpt) {
    while (!reception.decided() && reception.wanted_end() <= end)
        reception.step(excerpt(first_sample_of(reception), reception.wanted_end()));
    return reception.decided();
}

bool gave_a_frame(const Burst& burst) { return burst.scrambler_seed != 0 || !burst.psdu.empty(); }

void count_burst(const Burst& burst, Counts& counts) {
    const bool is_first_user = burst.user == 0;
    if (is_first_user) ++counts.preambles;
    if (!burst.tx && !is_unsupported(burst.reason)) return;
    if (is_first_user) ++counts.signal_fields;
    if (burst.reason == Reason::kNone) {
        ++counts.fcs_good;
    } else if (burst.reason == Reason::kCutOff) {
        ++counts.cut_off;
    } else if (is_unsupported(burst.reason)) {
        ++counts.unsupported;
    } else {
        ++counts.fcs_failures;
    }
}

}  // namespace

Stream::Stream(const Settings& settings, Counts& counts, Allowances& allowances, Numbering numbering,
               std::int64_t last_start)
    : settings_(settings),
      counts_(counts),
      allowances_(allowances),
      numbering_(numbering),
      last_start_(last_start),
      intake_(settings.antennas),
      bands_(settings.width_mhz(), settings.antennas),
      detectors_(bands_.channels(), Detector(settings.deep)) {}

// The block diagram.
void Stream::process(Segment& segment, std::vector<Burst>& bursts) {
    take_in(segment);
    for (Halving& halving : segment.halvings) halving.carry_out();
    search(segment);
    detect(segment);
    release(segment, bursts);
}

// ---- Samples to receptions

// Cleans the samples, adds them to the stream, and notes which whole blocks of the channels they complete.
void Stream::take_in(Segment& segment) {
    std::vector<CleanBlock> cleaned = intake_.take(segment.samples);
    if (segment.is_last) cleaned.push_back(intake_.finish());
    for (CleanBlock& block : cleaned) {
        segment.not_finite += block.not_finite;
        bands_.append(std::move(block.blocks), block.count);
    }
    segment.halvings = bands_.extend_halves(segment.is_last);
    segment.end = bands_.end();

    const std::int64_t readable_end =
        segment.is_last ? segment.end + kBlockSamples - 1 : segment.end - kShortTrainingReach;
    const std::int64_t wanted_end = std::min(readable_end, last_start_ + kBlockSamples);
    const std::int64_t blocks = std::max<std::int64_t>(wanted_end - search_end_, 0) / kBlockSamples;
    segment.search_begin = search_end_;
    search_end_ += blocks * kBlockSamples;
    segment.search_end = search_end_;
}

void Stream::search(Segment& segment) const {
    const bool has_room_for_dsss = settings_.bandwidth_hz >= 20e6;
    const int channels = bands_.channels();
    const int blocks = (segment.search_end - segment.search_begin) / kBlockSamples;
    segment.matches.resize(blocks * channels);
    for (int channel = 0; channel < channels && blocks > 0; ++channel) {
        const SampleStore samples =
            bands_.channel(channel, segment.search_begin - kLongestLookBack, segment.end);
        for (int block = 0; block < blocks; ++block) {
            const std::int64_t first = segment.search_begin + block * kBlockSamples;
            Segment::Matches& matches = segment.matches[block * channels + channel];
            matches.ofdm = detectors_[channel].search(samples, first);
            if (has_room_for_dsss) matches.dsss = dsss::search(samples, first);
        }
    }
}

void Stream::detect(Segment& segment) {
    // The thread that made them frees them, for the reason that returns.h gives.
    const std::vector<Segment::Matches> all_matches = std::move(segment.matches);
    auto matches = all_matches.begin();
    for (std::int64_t first = segment.search_begin; first < segment.search_end; first += kBlockSamples) {
        const std::int64_t end = first + kBlockSamples;
        const bool search_has_ended = (segment.is_last && end == segment.search_end) || end > last_start_;
        const std::int64_t searched_to = search_has_ended ? kForEver : end;
        for (int channel = 0; channel < bands_.channels(); ++channel, ++matches) {
            for (const Detection& found : detectors_[channel].take(matches->ofdm, searched_to))
                insert(std::make_unique<OfdmReception>(found, channel, settings_, allowances_),
                       segment.receptions);
            for (const dsss::Detection& found : matches->dsss)
                insert(std::make_unique<dsss::DsssReception>(found, channel, settings_), segment.receptions);
        }
    }
}

void Stream::insert(std::unique_ptr<Reception> reception, Receptions& receptions) const {
    if (reception->start > last_start_) return;
    auto place = receptions.end();
    while (place != receptions.begin() && place[-1]->start > reception->start) --place;
    receptions.insert(place, std::move(reception));
}

// No reception, whether in the queue or still to come, starts before this.
std::int64_t Stream::oldest() const {
    if (queue_.empty()) return frontier_;
    return std::min(queue_.front()->start, frontier_);
}

std::int64_t Stream::horizon() const { return numbering_.sample_at(oldest() - dsss::kLongestLead); }

// ---- Receptions to bursts

void Stream::release(Segment& segment, std::vector<Burst>& bursts) {
    counts_.not_finite += segment.not_finite;
    for (auto& reception : segment.receptions) insert(std::move(reception), queue_);
    frontier_ = segment.is_last ? kForEver : Detector::frontier(segment.search_end);
    while (receive_next(segment.is_last ? kForEver : segment.end, bursts)) continue;
    bands_.forget_before(oldest() - kLongestLookBack);
}

// They are the best of any that start close together.
std::vector<Reception*> Stream::likely_among(const Receptions& receptions) {
    std::vector<Reception*> likely;
    for (const auto& reception : receptions) {
        const bool is_apart = likely.empty() || reception->start >= likely.back()->start + dsss::kSameSync;
        if (is_apart) {
            likely.push_back(reception.get());
        } else if (reception->burst.score > likely.back()->burst.score) {
            likely.back() = reception.get();
        }
    }
    return likely;
}

// One that the latest burst hides is passed over.
std::vector<Reception*> Stream::receive_ahead(const std::vector<Reception*>& receptions,
                                              std::int64_t end) const {
    std::vector<Reception*> unfinished;
    std::optional<Cover> latest;
    Band own;  // Each excerpt of `bands_` takes its lock, for which the other jobs compete.
    std::int64_t own_first = kForEver;
    for (Reception* reception : receptions) {
        if (latest && latest->surely_hides(*reception)) continue;
        const auto excerpt = [&](std::int64_t first, std::int64_t wanted_end) {
            if (own.channel != reception->channel || own_first > first) {
                own = bands_.excerpt(reception->channel, first, end);
                own_first = first;
            }
            return own.excerpt(first, wanted_end);
        };
        if (!advance(*reception, end, excerpt)) {
            unfinished.push_back(reception);
        } else if (!reception->is_false_alarm()) {
            latest = cover_of(*reception);
        }
    }
    return unfinished;
}

// Decides the oldest reception and any that began with it. Returns whether they are done with.
bool Stream::receive_next(std::int64_t end, std::vector<Burst>& bursts) {
    if (queue_.empty() || queue_.front()->start + kSameStart >= frontier_) return false;
    const std::vector<Reception*> group = oldest_group();
    const std::optional<std::vector<Accepted>> chosen = choose(group, end);
    if (!chosen) return false;
    for (const Accepted& accepted : *chosen) put_out(accepted, bursts);
    for (std::size_t left = group.size(); left > 0; --left) {
        discard(std::move(queue_.front()));
        queue_.pop_front();
    }
    return true;
}

// The oldest reception and any that began with it, the best first.
std::vector<Reception*> Stream::oldest_group() const {
    std::vector<Reception*> group;
    for (const auto& reception : queue_) {
        if (reception->start > queue_.front()->start + kSameStart) break;
        group.push_back(reception.get());
    }
    const auto rank = [](const Reception* each) { return std::pair(each->burst.score, each->channel); };
    std::sort(group.begin(), group.end(),
              [&](const Reception* first, const Reception* second) { return rank(first) > rank(second); });
    return group;
}

// Those of a group that are bursts of their own. If that takes samples past `end`, it returns nothing, and
// can be called again.
std::optional<std::vector<Stream::Accepted>> Stream::choose(const std::vector<Reception*>& group,
                                                            std::int64_t end) {
    const auto has_ended = [&](const Cover& each) {
        return std::max(each.suppression.preamble_end, each.suppression.end) <= queue_.front()->start;
    };
    covers_.erase(std::remove_if(covers_.begin(), covers_.end(), has_ended), covers_.end());
    std::vector<Cover> covers = covers_;
    std::vector<Accepted> chosen;
    for (Reception* reception : group) {
        const auto hides_it = [&](const Cover& each) { return each.hides(*reception); };
        const auto surely_hides_it = [&](const Cover& each) { return each.surely_hides(*reception); };
        if (std::any_of(covers.begin(), covers.end(), surely_hides_it)) continue;
        const auto excerpt = [&](std::int64_t first, std::int64_t wanted_end) {
            return bands_.excerpt(reception->channel, first, wanted_end);
        };
        if (!advance(*reception, end, excerpt)) return std::nullopt;
        const Burst& burst = reception->burst;
        if (!gave_a_frame(burst) &&
            (reception->is_false_alarm() || std::any_of(covers.begin(), covers.end(), hides_it)))
            continue;
        covers.push_back(cover_of(*reception));

        const unsigned channel_bit = 1u << reception->channel;
        const auto is_repeated = [&](const Accepted& each) { return repeats(burst, each.reception->burst); };
        const auto original = std::find_if(chosen.begin(), chosen.end(), is_repeated);
        if (original != chosen.end()) {
            const Burst& first = original->reception->burst;
            if (burst.tx == first.tx && !may_have_leaked(burst, first)) original->channels |= channel_bit;
            continue;
        }
        if (reception->kept_end() > end) return std::nullopt;
        chosen.push_back({reception, channel_bit});
    }
    covers_ = std::move(covers);
    return chosen;
}

bool Stream::Cover::hides(const Reception& later) const {
    return (channels >> later.channel & 1) && later.is_suppressed_by(suppression);
}

Stream::Cover Stream::cover_of(const Reception& reception) const {
    const int covered = std::min(reception.burst.width_mhz / 20, bands_.channels());
    const int lowest = reception.channel / covered * covered;
    return {reception.suppression(), ((1u << covered) - 1) << lowest};
}

// Puts the burst, or each of its users, in the caller's terms, and counts it.
void Stream::put_out(const Accepted& accepted, std::vector<Burst>& bursts) {
    Reception& reception = *accepted.reception;
    const std::size_t first = bursts.size();
    reception.release(bands_.excerpt(reception.channel, first_sample_of(reception), reception.kept_end()),
                      bursts);
    for (std::size_t index = first; index < bursts.size(); ++index) {
        Burst& burst = bursts[index];
        burst.width_mhz = std::max(burst.width_mhz, width_holding(accepted.channels));
        set_frequencies(settings_, burst);
        airtime_.add(burst);
        burst.sample = numbering_.sample_at(std::max<std::int64_t>(burst.sample, 0));
        count_burst(burst, counts_);
    }
}

}  // namespace pacd::wlan
