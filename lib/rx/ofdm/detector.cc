// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/detector.h"

#include <algorithm>

#include "rx/ofdm/ofdm.h"

namespace pacd::wlan {
namespace {

struct DetectionThresholds {
    float coherence;
    float score;
};

// Coherence sets how often the second stage runs, and the score how often noise is taken for a preamble.
constexpr DetectionThresholds kOrdinary{2.55f, 30};
constexpr DetectionThresholds kDeep{2, 22};

// Two detections this close are one preamble, or a preamble and its side lobe 64 samples off.
constexpr int kSamePreamble = 100;
// A preamble that starts within this many samples of another's start spoils that one's L-SIG.
constexpr int kCrowding = kPreambleSamples + kSymbolSamples / 2;

// The long training field repeats too, and so passes for a faint short one.
bool is_its_long_field(const Candidate& candidate, const Detection& match) {
    const std::int64_t delay = candidate.start - match.start;
    return delay >= kSamePreamble && delay < kPreambleSamples - kSymbolSamples &&
           2 * candidate.coherence < match.coherence;
}

// So does an L-SIG that is repeated, but more faintly still.
bool is_its_l_sig(const Candidate& candidate, const Detection& match) {
    const std::int64_t delay = candidate.start - match.start - kPreambleSamples;
    return delay >= -kGuardSamples && delay < kSymbolSamples && 3 * candidate.coherence < match.coherence;
}

// What an ordinary detector finds comes first.
auto rank(const Detection& detection) {
    const bool is_ordinary = detection.coherence > kOrdinary.coherence && detection.score > kOrdinary.score;
    return std::pair(is_ordinary, detection.score);
}

// Whether a later preamble, about as strong, begins during this one's L-SIG, or a much clearer one before it.
// With narrowband interference, the second kind's own short training field can pass for this one's long
// field.
bool crowds(const Detection& later, const Detection& detection) {
    constexpr float kLeastShareOfScore = 0.8f;
    constexpr float kMuchClearer = 3;
    const std::int64_t delay = later.start - detection.start;
    const bool begins_in_l_sig = delay > kPreambleSamples - kGuardSamples;
    return later.score > (begins_in_l_sig ? kLeastShareOfScore : kMuchClearer) * detection.score;
}

}  // namespace

std::vector<Detection> Detector::search(const SampleStore& samples, std::int64_t first) const {
    const DetectionThresholds& least = deep_ ? kDeep : kOrdinary;
    std::vector<Detection> matches;
    for (const Candidate& candidate : find_short_training(samples, first, least.coherence)) {
        if (!matches.empty() && is_its_long_field(candidate, matches.back())) continue;
        if (!matches.empty() && is_its_l_sig(candidate, matches.back())) continue;
        const auto match = match_preamble(samples, candidate);
        if (match && match->score > least.score) matches.push_back(*match);
    }
    return matches;
}

std::vector<Detection> Detector::take(const std::vector<Detection>& matches, std::int64_t scanned) {
    for (const Detection& match : matches) consider(match);
    auto peak = peaks_.begin();
    for (; peak != peaks_.end() && peak->start < frontier(scanned); ++peak) {
        for (auto next = peak + 1; next != peaks_.end() && next->start < peak->start + kCrowding; ++next) {
            if (crowds(*next, *peak)) peak->crowded = true;
        }
    }
    std::vector<Detection> sure(peaks_.begin(), peak);
    peaks_.erase(peaks_.begin(), peak);
    return sure;
}

std::int64_t Detector::frontier(std::int64_t scanned) { return scanned - kSearchRadius - kCrowding; }

// Keeps a match in place of any that are close to it, unless one of those is better.
void Detector::consider(const Detection& match) {
    const auto close = [&](const Detection& other) {
        return std::abs(other.start - match.start) < kSamePreamble;
    };
    const auto beats_it = [&](const Detection& other) { return close(other) && rank(other) >= rank(match); };
    if (std::any_of(peaks_.begin(), peaks_.end(), beats_it)) return;
    peaks_.erase(std::remove_if(peaks_.begin(), peaks_.end(), close), peaks_.end());
    const auto later = [&](const Detection& other) { return other.start > match.start; };
    peaks_.insert(std::find_if(peaks_.begin(), peaks_.end(), later), match);
}

}  // namespace pacd::wlan
