// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pacd/learning.h>

#include <algorithm>
#include <cmath>

#include "bits.h"

namespace pacd::learning {
namespace {

// The classes of byte, as places in ClassShares.
enum ByteClass { kConstant, kRare, kBiased, kFlipping, kRandom };

constexpr std::size_t kMaxBytes = 4096;
constexpr std::size_t kAlwaysUseful =
    32;                                   // The first bytes of a body are predicted even if they look random.
constexpr float kConstantChange = 3e-4f;  // The probability that a constant byte changes after all.
constexpr float kRareChange = 0.06f;
constexpr float kLeastLikelihood = 1e-4f;  // So that a byte can change its class.
constexpr float kSameClass = 0.85f;        // The probability that a byte simply has its neighbour's class.
constexpr float kMisfit = 0.03f;           // Errors added where a change of length may have moved the bytes.
constexpr float kNegligibleShare = 2e-3f;
constexpr int kHalvingCount = 48;  // A byte's counts are then halved, so that they follow a change.

// The estimator of Krichevsky and Trofimov.
float frequency(int hits, int trials) { return (hits + 0.5f) / (trials + 1); }

// The product of those frequencies over the bits of a byte, each of which was set so many times.
template <typename Counts>
float likelihood_of(std::uint8_t byte, const Counts& times_set, int trials) {
    // The bits are random, so a branch on them could not be predicted. Eight counts fit in 64 bits.
    std::int64_t product = 1;
    for (int bit = 0; bit < 8; ++bit) {
        const int times_clear = trials - times_set[bit];
        const int hits = times_clear + bit_of(byte, bit) * (times_set[bit] - times_clear);
        product *= 2 * hits + 1;
    }
    const float squared = 4 * (trials + 1) * (trials + 1);
    return product / (squared * squared * (squared * squared));
}

// The likelihood of a byte's value, if the byte changes with this probability to any of the 255 others.
float change_likelihood(bool has_changed, float change_probability) {
    return has_changed ? change_probability / 255 : 1 - change_probability;
}

ClassShares normalised_product(const ClassShares& first, const ClassShares& second) {
    ClassShares product;
    float total = 0;
    for (int c = 0; c < kByteClasses; ++c) {
        product[c] = first[c] * second[c];
        total += product[c];
    }
    const float scale = 1 / total;
    for (float& share : product) share *= scale;
    return product;
}

}  // namespace

void BodyLearner::Byte::observe(std::uint8_t value) {
    std::uint8_t changed = 0;
    if (seen > 0) {
        changed = value ^ last;
        ClassShares fit{1, 1, 1, 1, 1};
        fit[kConstant] = change_likelihood(changed != 0, kConstantChange);
        fit[kRare] = change_likelihood(changed != 0, kRareChange);
        fit[kRandom] = 1.0f / 256;
        fit[kBiased] = likelihood_of(value, ones, seen);
        fit[kFlipping] = likelihood_of(changed, flips, seen - 1);
        likelihood = normalised_product(likelihood, fit);
        for (float& share : likelihood) share = std::max(share, kLeastLikelihood);
    }
    for (int bit = 0; bit < 8; ++bit) {
        ones[bit] += bit_of(value, bit);
        flips[bit] += bit_of(changed, bit);
    }
    last = value;
    ++seen;
    if (seen < kHalvingCount) return;
    seen /= 2;
    for (int bit = 0; bit < 8; ++bit) {
        ones[bit] /= 2;
        flips[bit] /= 2;
    }
}

// Finds for each bit the probability that it differs from the last frame's.
void BodyLearner::Byte::predict(const ClassShares& shares, float misfit, float* prior) const {
    if (seen == 0 || shares[kRandom] > 1 - kNegligibleShare) return;
    // A byte that takes a new value keeps half of its bits.
    const float by_new_value =
        (shares[kConstant] * kConstantChange + shares[kRare] * kRareChange + shares[kRandom]) / 2;
    float flip_before = -1;
    float llr = 0;
    for (int bit = 0; bit < 8; ++bit) {
        const bool was_one = bit_of(last, bit);
        const int other_values = was_one ? seen - ones[bit] : ones[bit];
        const float by_bias = shares[kBiased] * frequency(other_values, seen);
        const float by_flipping = shares[kFlipping] * frequency(flips[bit], seen - 1);
        const float flip = by_new_value + by_bias + by_flipping;
        if (flip != flip_before) {  // Neighbouring bits are often alike, and a logarithm is slow.
            const float error = flip + misfit * (1 - 2 * flip);
            llr = std::log(1 / error - 1);
        }
        flip_before = flip;
        prior[bit] = was_one ? -llr : llr;
    }
}

// Makes room for the elastic element as `frame` has it.
void BodyLearner::stretch(std::string_view frame) {
    const std::size_t at = model_.elastic_length_at.value_or(frame.size());
    if (at >= frame.size()) return;
    const std::size_t end = at + 1 + std::uint8_t(frame[at]);
    if (elastic_end_ && elastic_end_ <= bytes_.size()) {
        if (end > elastic_end_)
            bytes_.insert(bytes_.begin() + elastic_end_, end - elastic_end_, Byte{});
        else
            bytes_.erase(bytes_.begin() + end, bytes_.begin() + elastic_end_);
    }
    elastic_end_ = end;
}

void BodyLearner::observe(std::string_view frame, std::size_t length) {
    frame = frame.substr(0, kMaxBytes);
    stretch(frame);
    bytes_.resize(std::clamp(bytes_.size(), frame.size(), kMaxBytes));
    for (std::size_t at = model_.start; at < frame.size(); ++at) bytes_[at].observe(frame[at]);
    last_length_ = length;
    useful_end_ = find_useful_end();
}

// Most payloads are random after their first bytes, and there is no need to work through that part.
std::size_t BodyLearner::find_useful_end() const {
    if (model_.shares[kRandom] < 0.5f) return bytes_.size();
    const auto random = [this](std::size_t at) { return bytes_[at].likelihood[kRandom]; };
    std::size_t end = bytes_.size();
    while (end > model_.start + kAlwaysUseful && random(end - 1) * random(end - 2) > 2 * kLeastLikelihood)
        --end;
    return end;
}

// What is known of each byte of a frame of that length, if the elastic element makes up the difference.
std::vector<const BodyLearner::Byte*> BodyLearner::aligned(std::size_t length) const {
    static const Byte unknown;
    // The bytes after the element move from its old end to its new one. Without such an element, none move.
    std::size_t old_end = 0;
    std::size_t new_end = 0;
    std::size_t count = std::min(length, useful_end_);
    const bool stretches = elastic_end_ && elastic_end_ + length > last_length_ + *model_.elastic_length_at;
    if (stretches) {
        old_end = elastic_end_;
        new_end = elastic_end_ + length - last_length_;
        count = std::min(length, kMaxBytes);
    }
    std::vector<const Byte*> bytes(count, &unknown);
    for (std::size_t at = 0; at < count; ++at) {
        const bool is_new = old_end <= at && at < new_end;
        const std::size_t from = at < new_end ? at : at - new_end + old_end;
        if (!is_new && from < bytes_.size()) bytes[at] = &bytes_[from];
    }
    return bytes;
}

// Neighbours tend to share a class, so the classes are a hidden Markov chain along the frame. The
// forward-backward algorithm gives each byte's shares.
void BodyLearner::predict(std::size_t length, float* prior) const {
    const std::vector<const Byte*> bytes = aligned(length);
    const ClassShares& usual = model_.shares;
    std::vector<ClassShares> forward(bytes.size());
    ClassShares expected = usual;
    for (std::size_t at = model_.start; at < bytes.size(); ++at) {
        forward[at] = normalised_product(expected, bytes[at]->likelihood);
        for (int c = 0; c < kByteClasses; ++c)
            expected[c] = kSameClass * forward[at][c] + (1 - kSameClass) * usual[c];
    }
    const bool length_changed = elastic_end_ && length != last_length_;
    ClassShares backward{1, 1, 1, 1, 1};
    for (std::size_t end = bytes.size(); end > model_.start; --end) {
        const std::size_t at = end - 1;
        const bool may_have_moved = length_changed && at > *model_.elastic_length_at;
        const float misfit = may_have_moved ? kMisfit : 0;
        bytes[at]->predict(normalised_product(forward[at], backward), misfit, prior + 8 * at);
        const ClassShares later = normalised_product(backward, bytes[at]->likelihood);
        float if_new_class = 0;
        for (int c = 0; c < kByteClasses; ++c) if_new_class += usual[c] * later[c];
        for (int c = 0; c < kByteClasses; ++c)
            backward[c] = kSameClass * later[c] + (1 - kSameClass) * if_new_class;
    }
}

}  // namespace pacd::learning
