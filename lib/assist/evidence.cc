// SPDX-License-Identifier: GPL-3.0-or-later
#include "assist/evidence.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "assist/scores.h"
#include "simd/fast_math.h"

namespace pacd::assist {
namespace {

constexpr float kLargestLlr = 80;  // Within the range of `fast_exp`.
constexpr float kTilts[] = {kSearchTilt, 0.35f, 0.25f, 0.15f, 0.7f, 1};

// Rayleigh fading on each carrier has this much excess variance even at the weakest useful signal.
constexpr float kFullyUnevenExcess = 0.5f;

// The search for the true scale halves a range of seven octaves, down to 1%.
constexpr float kSmallestScale = 1.0f / 128;
constexpr int kScaleSteps = 9;

// ln(2 cosh(x / 2))
inline float log_cosh_of_half(float x) {
    const float size = std::abs(x);
    return size / 2 + simd::fast_log(1 + simd::fast_exp(-size));
}

inline float own_bonus(float llr, float tilt) {
    return log_cosh_of_half(llr) - log_cosh_of_half((2 * tilt - 1) * llr);
}

float sum_of(const Llrs& values) { return std::reduce(values.begin(), values.end(), 0.0f); }

// Whether the errors outweigh what LLRs at this scale expect by more than one standard deviation. This is the
// score test of a logistic regression. If a neighbour was sent, its differences add to the errors, and so the
// scale errs on the safe side.
bool is_too_sure(const Llrs& agreement, float scale) {
    Llrs slopes(agreement.size());
    Llrs variances(agreement.size());
    simd::vectorised([&] {
        for (std::size_t i = 0; i < agreement.size(); ++i) {
            const float llr = within(scale * agreement[i], kLargestLlr);
            const float error_probability = 1 / (1 + simd::fast_exp(llr));
            slopes[i] = llr * error_probability;
            variances[i] = llr * llr * error_probability * (1 - error_probability);
        }
    });
    return sum_of(slopes) < -std::sqrt(sum_of(variances));
}

float true_scale(const Llrs& agreement) {
    if (!is_too_sure(agreement, 1)) return 1;
    float low = kSmallestScale;
    float high = 1;
    for (int step = 0; step < kScaleSteps; ++step) {
        const float middle = std::sqrt(low * high);
        if (is_too_sure(agreement, middle)) {
            high = middle;
        } else {
            low = middle;
        }
    }
    return low;
}

// The true LLRs of equally reliable bits have a variance of twice their mean. Unequal ones have more.
float unevenness(const Llrs& agreement, float scale) {
    const float count = agreement.size();
    const float mean = scale * sum_of(agreement) / count;
    if (!(mean > 0)) return 1;
    const float sum_of_squares =
        std::transform_reduce(agreement.begin(), agreement.end(), agreement.begin(), 0.0f);
    const float variance = scale * scale * sum_of_squares / count - mean * mean;
    const float excess = variance / (2 * mean) - 1;
    const float excess_by_chance = std::sqrt((2 + 2 / mean) / count);  // One standard deviation.
    return std::clamp((excess - excess_by_chance) / kFullyUnevenExcess, 0.0f, 1.0f);
}

Llrs without_zeros(const Llrs& values) {
    Llrs result(values.size());
    result.erase(std::remove_copy(values.begin(), values.end(), result.begin(), 0.0f), result.end());
    return result;
}

// Gives each bit that was received the bonus of a bit that is drawn at random from its peers.
void share_among_peers(Llrs& bonuses, const Llrs& agreement, const Places& peers) {
    Llrs sums(*std::max_element(peers.begin(), peers.end()) + 1);
    Llrs counts(sums.size());
    for (std::size_t i = 0; i < agreement.size(); ++i) {
        if (agreement[i] == 0) continue;
        sums[peers[i]] += simd::fast_exp(-bonuses[i]);
        ++counts[peers[i]];
    }
    for (std::size_t group = 0; group < sums.size(); ++group) {
        if (counts[group] > 0) sums[group] = -std::log(sums[group] / counts[group]);
    }
    for (std::size_t i = 0; i < agreement.size(); ++i) bonuses[i] = sums[peers[i]];
}

// Sums over a stretch of terms. Each of the largest may be empty.
struct Stretch {
    float sum;
    float best_head;
    float best_tail;
    float best;  // Of any part.
};

Stretch joined(Stretch early, Stretch late) {
    const auto larger = [](float a, float b) { return a > b ? a : b; };
    return {early.sum + late.sum, larger(early.best_head, early.sum + late.best_head),
            larger(late.best_tail, early.best_tail + late.sum),
            larger(larger(early.best, late.best), early.best_tail + late.best_head)};
}

constexpr std::size_t kPiece = 1024;

// It joins neighbours in pairs, again and again, since a running sum would not vectorise.
Stretch stretch_of(const float (&terms)[kPiece]) {
    // Each row holds the terms, then their pairs, and so on up to the whole.
    float sum[2 * kPiece];
    float head[2 * kPiece];
    float tail[2 * kPiece];
    float best[2 * kPiece];
    const auto at = [&](std::size_t i) { return Stretch{sum[i], head[i], tail[i], best[i]}; };
    const auto set = [&](std::size_t i, Stretch stretch) {
        sum[i] = stretch.sum;
        head[i] = stretch.best_head;
        tail[i] = stretch.best_tail;
        best[i] = stretch.best;
    };
    for (std::size_t i = 0; i < kPiece; ++i) {
        const float gain = terms[i] > 0 ? terms[i] : 0;
        set(i, {terms[i], gain, gain, gain});
    }
    std::size_t first = 0;
    for (std::size_t count = kPiece; count > 1; first += count, count /= 2) {
#pragma GCC ivdep
        for (std::size_t i = 0; i < count / 2; ++i)
            set(first + count + i, joined(at(first + 2 * i), at(first + 2 * i + 1)));
    }
    return at(first);
}

}  // namespace

Evidence::Evidence(const Llrs& agreement, const std::function<Places()>& peers)
    : received_(without_zeros(agreement)),
      scale_(true_scale(received_)),
      unevenness_(unevenness(received_, scale_)) {
    if (peers && unevenness_ > 0) peers_ = peers();
}

Llrs Evidence::of_each(const Llrs& agreement, float tilt) const {
    return with_bonuses(agreement, own_bonuses(agreement, tilt), tilt);
}

Llrs Evidence::of_frame(const Llrs& agreement, float tilt) const {
    Llrs bonuses = own_bonuses(agreement, tilt);
    if (!peers_.empty() && peers_.size() >= agreement.size()) share_among_peers(bonuses, agreement, peers_);
    return with_bonuses(agreement, std::move(bonuses), tilt);
}

Llrs Evidence::own_bonuses(const Llrs& agreement, float tilt) const {
    Llrs bonuses(agreement.size());
    simd::vectorised(
        [=, scale = scale_, count = agreement.size(), in = agreement.data(), out = bonuses.data()] {
            for (std::size_t i = 0; i < count; ++i)
                out[i] = own_bonus(within(scale * in[i], kLargestLlr), tilt);
        });
    return bonuses;
}

// The more even the bits are, the more of the shared bonus takes the place of these.
Llrs Evidence::with_bonuses(const Llrs& agreement, Llrs bonuses, float tilt) const {
    const float shared_part = (1 - unevenness_) * shared_bonus(tilt);
    Llrs evidence = std::move(bonuses);
    for (std::size_t i = 0; i < agreement.size(); ++i) {
        const float llr = within(scale_ * agreement[i], kLargestLlr);
        const float bonus = unevenness_ * evidence[i] + shared_part;
        evidence[i] = agreement[i] == 0 ? 0 : tilt * llr + bonus;
    }
    return evidence;
}

bool Evidence::rules_out(const Llrs& agreement) const {
    const auto is_enough = [&](float tilt) { return sum_of(of_each(agreement, tilt)) >= kEnoughEvidence; };
    return std::any_of(std::begin(kTilts), std::end(kTilts), is_enough);
}

// A bit's own bonus is at least half its size, less ln 2.
float Evidence::agreement_for(float evidence) const {
    const float least_bonus = (1 - unevenness_) * shared_bonus(kSearchTilt) - unevenness_ * std::log(2.0f);
    const float slope = kSearchTilt + unevenness_ / 2;
    return std::max(evidence - least_bonus, 0.0f) / slope / scale_;
}

// It is the bonus of a bit that is drawn at random from the frame.
float Evidence::shared_bonus(float tilt) const {
    for (const auto& [known_tilt, bonus] : shared_bonuses_) {
        if (known_tilt == tilt) return bonus;
    }
    Llrs factors(received_.size());
    simd::vectorised(
        [=, scale = scale_, count = received_.size(), in = received_.data(), out = factors.data()] {
            for (std::size_t i = 0; i < count; ++i) {
                out[i] = simd::fast_exp(-own_bonus(within(scale * in[i], kLargestLlr), tilt));
            }
        });
    const float bonus = factors.empty() ? 0 : -std::log(sum_of(factors) / factors.size());
    shared_bonuses_.emplace_back(tilt, bonus);
    return bonus;
}

// A bit's term is ln((1 + exp(-x)) / 2), which is max(-x, 0) - ln(1 + tanh(|x| / 2)).
float contradiction(const Llrs& agreement) {
    Stretch whole{};
    simd::vectorised([&] {
        for (std::size_t first = 0; first < agreement.size(); first += kPiece) {
            const std::size_t count = std::min(kPiece, agreement.size() - first);
            float terms[kPiece] = {};
            for (std::size_t i = 0; i < count; ++i) {
                const float x = agreement[first + i];
                const float t = std::abs(soft_value(x));
                const float log_one_plus_t =
                    t * (0.9874f + t * (-0.4084f + t * 0.1141f));  // To within 0.002.
                terms[i] = (std::abs(x) - x) / 2 - log_one_plus_t;
            }
            whole = joined(whole, stretch_of(terms));
        }
    });
    return whole.best;
}

}  // namespace pacd::assist
