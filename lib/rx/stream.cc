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
// So many blocks are gathered for each further job, so that each gets a few bursts even of long ones.
constexpr int kBlocksPerFurtherJob = 128;

// Whether `other`, which began with it in another channel, is a duplicate of `burst` or what leaked from it.
bool repeats(const Burst& other, const Burst& burst) {
    constexpr float kLeakageDb = 25;
    const bool is_decoded = !other.psdu.empty();
    if (!is_decoded && other.signal_dbfs < burst.signal_dbfs - kLeakageDb) return true;
    if (is_unsupported(burst.reason)) return other.reason == burst.reason || !other.tx;
    if (is_decoded) return other.psdu == burst.psdu;
    return !burst.psdu.empty() && (!other.tx || other.tx == burst.tx);
}

// The narrowest width that holds those channels, of which each has a bit.
int width_holding(unsigned channels) {
    if (__builtin_popcount(channels) == 1) return 20;
    return channels == 0b0011 || channels == 0b1100 ? 40 : 80;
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

FrontEnd::Stream::Stream(const Settings& settings, Counts& counts, Allowances& allowances,
                         Numbering numbering, std::int64_t last_start)
    : settings_(settings),
      counts_(counts),
      allowances_(allowances),
      numbering_(numbering),
      last_start_(last_start),
      pool_(settings.jobs),
      bands_(settings.width_mhz(), settings.antennas),
      detectors_(bands_.channels(), Detector(settings.deep)) {}

// The block diagram.
void FrontEnd::Stream::process(bool is_last, std::vector<Burst>& bursts) {
    waiting_blocks_ = 0;
    bands_.split(is_last, pool_);
    detect(is_last);
    const std::int64_t end = is_last ? kForEver : bands_.end();
    if (settings_.jobs > 1) receive_ahead(end);
    while (receive_next(end, bursts)) continue;
    bands_.forget_before(oldest() - kLeadSamples - dsss::kLongestLead);
}

void FrontEnd::Stream::push(CleanBlock block, std::vector<Burst>& bursts) {
    append(std::move(block));
    if (waiting_blocks_ >= kBlocksPerFurtherJob * (settings_.jobs - 1)) catch_up(bursts);
}

void FrontEnd::Stream::catch_up(std::vector<Burst>& bursts) {
    if (waiting_blocks_ > 0) process(/*is_last=*/false, bursts);
}

void FrontEnd::Stream::finish(CleanBlock last, std::vector<Burst>& bursts) {
    append(std::move(last));
    process(/*is_last=*/true, bursts);
}

void FrontEnd::Stream::append(CleanBlock block) {
    counts_.not_finite += block.not_finite;
    bands_.append(std::move(block.blocks), block.count);
    ++waiting_blocks_;
}

// ---- Blocks to receptions

void FrontEnd::Stream::detect(bool is_last) {
    const std::int64_t readable_end =
        is_last ? bands_.end() + kBlockSamples - 1 : bands_.end() - kShortTrainingReach;
    const std::int64_t end = std::min(readable_end, last_start_ + kBlockSamples);
    const std::size_t blocks = std::max<std::int64_t>(end - scanned_, 0) / kBlockSamples;
    const std::vector<Matches> found = search(blocks);

    for (std::size_t block = 0; block < blocks; ++block) {
        scanned_ += kBlockSamples;
        const bool search_has_ended = (is_last && block + 1 == blocks) || scanned_ > last_start_;
        const std::int64_t searched_to = search_has_ended ? kForEver : scanned_;
        for (int channel = 0; channel < bands_.channels(); ++channel) {
            const Matches& matches = found[block * bands_.channels() + channel];
            for (const Detection& detection : detectors_[channel].take(matches.ofdm, searched_to))
                enqueue(std::make_unique<OfdmReception>(detection, channel, settings_, allowances_));
            for (const dsss::Detection& detection : matches.dsss)
                enqueue(std::make_unique<dsss::DsssReception>(detection, channel, settings_));
        }
    }
    frontier_ = is_last ? kForEver : Detector::frontier(scanned_);
}

// Searches the next blocks on all threads. The result is [block][channel].
std::vector<FrontEnd::Stream::Matches> FrontEnd::Stream::search(std::size_t blocks) {
    const bool has_room_for_dsss = settings_.bandwidth_hz >= 20e6;
    const std::size_t channels = bands_.channels();
    std::vector<Matches> found(blocks * channels);
    pool_.run(found.size(), [&](std::size_t index) {
        const int channel = index % channels;
        const std::int64_t first = scanned_ + index / channels * kBlockSamples;
        found[index].ofdm = detectors_[channel].search(bands_.channel(channel), first);
        if (has_room_for_dsss) found[index].dsss = dsss::search(bands_.channel(channel), first);
    });
    return found;
}

void FrontEnd::Stream::enqueue(std::unique_ptr<Reception> reception) {
    if (reception->start > last_start_) return;
    auto place = queue_.end();
    while (place != queue_.begin() && place[-1]->start > reception->start) --place;
    queue_.insert(place, std::move(reception));
}

// No reception, whether in the queue or still to come, starts before this.
std::int64_t FrontEnd::Stream::oldest() const {
    if (queue_.empty()) return frontier_;
    return std::min(queue_.front()->start, frontier_);
}

std::int64_t FrontEnd::Stream::horizon() const { return numbering_.sample_at(oldest() - dsss::kLongestLead); }

// ---- Receptions to bursts

Band FrontEnd::Stream::samples_of(const Reception& reception, std::int64_t end) const {
    const std::int64_t start = std::min(reception.start, reception.burst.sample);
    return bands_.excerpt(reception.channel, start - kLeadSamples, end);
}

// Takes a reception as far as the samples up to `end` allow. Returns whether it is decided.
bool FrontEnd::Stream::advance(Reception& reception, std::int64_t end) const {
    while (!reception.decided() && reception.wanted_end() <= end)
        reception.step(samples_of(reception, reception.wanted_end()));
    return reception.decided();
}

// Does on all threads the work that `receive_next` is likely to want: the best of any that start close
// together.
void FrontEnd::Stream::receive_ahead(std::int64_t end) {
    std::vector<Reception*> likely;
    for (const auto& reception : queue_) {
        const bool is_apart = likely.empty() || reception->start >= likely.back()->start + dsss::kSameSync;
        if (is_apart) {
            likely.push_back(reception.get());
        } else if (reception->burst.score > likely.back()->burst.score) {
            likely.back() = reception.get();
        }
    }
    const auto is_decided = [](const Reception* each) { return each->decided(); };
    likely.erase(std::remove_if(likely.begin(), likely.end(), is_decided), likely.end());
    pool_.run(likely.size(), [&](std::size_t index) { advance(*likely[index], end); });
}

// Decides the oldest reception and any that began with it. Returns whether they are done with.
bool FrontEnd::Stream::receive_next(std::int64_t end, std::vector<Burst>& bursts) {
    if (queue_.empty() || queue_.front()->start + kSameStart >= frontier_) return false;
    const std::vector<Reception*> group = oldest_group();
    const std::optional<std::vector<Accepted>> chosen = choose(group, end);
    if (!chosen) return false;
    for (const Accepted& accepted : *chosen) release(accepted, bursts);
    queue_.erase(queue_.begin(), queue_.begin() + group.size());
    return true;
}

// The oldest reception and any that began with it, the best first.
std::vector<Reception*> FrontEnd::Stream::oldest_group() const {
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
std::optional<std::vector<FrontEnd::Stream::Accepted>> FrontEnd::Stream::choose(
    const std::vector<Reception*>& group, std::int64_t end) {
    const auto has_ended = [&](const Cover& each) {
        return std::max(each.suppression.preamble_end, each.suppression.end) <= queue_.front()->start;
    };
    covers_.erase(std::remove_if(covers_.begin(), covers_.end(), has_ended), covers_.end());
    std::vector<Cover> covers = covers_;
    std::vector<Accepted> chosen;
    for (Reception* reception : group) {
        const auto hides_it = [&](const Cover& each) {
            return (each.channels >> reception->channel & 1) && reception->is_suppressed_by(each.suppression);
        };
        const auto surely_hides_it = [&](const Cover& each) {
            return each.suppression.is_sure && hides_it(each);
        };
        if (std::any_of(covers.begin(), covers.end(), surely_hides_it)) continue;
        if (!advance(*reception, end)) return std::nullopt;
        const Burst& burst = reception->burst;
        if (!gave_a_frame(burst) &&
            (reception->is_false_alarm() || std::any_of(covers.begin(), covers.end(), hides_it)))
            continue;
        covers.push_back(cover_of(*reception));

        const unsigned channel_bit = 1u << reception->channel;
        const auto is_repeated = [&](const Accepted& each) { return repeats(burst, each.reception->burst); };
        const auto original = std::find_if(chosen.begin(), chosen.end(), is_repeated);
        if (original != chosen.end()) {
            if (burst.tx == original->reception->burst.tx) original->channels |= channel_bit;
            continue;
        }
        if (reception->kept_end() > end) return std::nullopt;
        chosen.push_back({reception, channel_bit});
    }
    covers_ = std::move(covers);
    return chosen;
}

FrontEnd::Stream::Cover FrontEnd::Stream::cover_of(const Reception& reception) const {
    const int covered = std::min(reception.burst.width_mhz / 20, bands_.channels());
    const int lowest = reception.channel / covered * covered;
    return {reception.suppression(), ((1u << covered) - 1) << lowest};
}

// Puts the burst, or each of its users, in the caller's terms, and counts it.
void FrontEnd::Stream::release(const Accepted& accepted, std::vector<Burst>& bursts) {
    Reception& reception = *accepted.reception;
    const std::size_t first = bursts.size();
    reception.release(samples_of(reception, reception.kept_end()), bursts);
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
