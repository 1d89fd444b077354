// SPDX-License-Identifier: GPL-3.0-or-later
// A remembered frame passes its check whatever was sent, so the check alone cannot vouch for a candidate that
// priors chose. The candidate is encoded, and must beat each of its valid neighbours by `kEnoughEvidence`.
// There are three ways to find the neighbours. If none of them can decide, the candidate is refused.
#include "assist/acceptance.h"

#include <algorithm>
#include <cmath>

#include "assist/evidence.h"
#include "assist/neighbours.h"

namespace pacd::assist {
namespace {

// A frame that was sent with a wrong bit has a valid neighbour early in the list, which was never on the air.
// The limit is high, since an impulse also makes soft bits confidently wrong.
constexpr float kMostContradiction = 31;
// For a swayed candidate the limit is that which one true frame in exp(this) passes.
constexpr float kRareContradiction = 5;
constexpr std::size_t kWidestCrc = 32;

// A bit outside the frame is taken as given if its standard prior is at least this sure.
constexpr float kGivenLlr = 5;

// These bound the work on one candidate. A short frame has the information sets to fall back on.
constexpr std::size_t kMostEvents = 20'000;
constexpr std::size_t kMostEventsOfShortFrame = 1'000;
constexpr std::size_t kSumsPerEvent = 2;

// One information set misses about one rival in a hundred of a trellis code. A shortened LDPC word's
// neighbours differ in twice as many bits, and are missed more often. But if one was sent, so many bits
// nearly always show as excess errors.
constexpr unsigned kUsualSets = 8;
constexpr unsigned kSetsAfterExcessErrors = 32;

bool is_contradicted(const Llrs& agreement, std::size_t check_bits, bool swayed) {
    float limit = kMostContradiction;
    if (swayed) limit = std::log(1.0f + agreement.size()) + kRareContradiction;
    // A check that is a code in itself corrects bursts, and its valid frames lie much further apart.
    if (check_bits > kWidestCrc) limit += (check_bits - kWidestCrc) / 2.0f;
    return contradiction(agreement) > limit;
}

// A fixed random word for each data bit, from SplitMix64's mixing function.
std::uint32_t fingerprint_of(std::uint64_t place) {
    std::uint64_t word = (place + 1) * 0x9E3779B97F4A7C15u;
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9u;
    word = (word ^ word >> 27) * 0x94D049BB133111EBu;
    return word >> 32;
}

DataBits data_bits_of(const Frame& frame) {
    DataBits data;
    data.signatures.resize(frame.standard.size());
    for (std::size_t i = 0; i < frame.words.size(); ++i) {
        if (frame.words[i] != 0) data.signatures[i] = {frame.words[i], fingerprint_of(i)};
    }
    data.is_given.resize(frame.standard.size());
    const auto is_sure = [](float prior) { return std::abs(prior) >= kGivenLlr; };
    std::transform(frame.standard.begin(), frame.standard.end(), data.is_given.begin(), is_sure);
    return data;
}

Places free_places(const DataBits& data) {
    Places places;
    for (std::size_t i = 0; i < data.is_given.size(); ++i) {
        if (!data.is_given[i]) places.push_back(i);
    }
    return places;
}

// Tilting hides a neighbour that is close enough, and a wider check puts the nearest one further away. Where
// a decoder works, fewer than 2^w codewords are so near that noise leads to each once in 2^w times. So a
// check of w bits leaves about none of them valid. These tilts keep that distance at 4.2 standard deviations.
float tilt_for_crc(std::size_t check_bits) {
    if (check_bits >= 32) return 0.8f;
    if (check_bits >= 24) return 0.9f;
    return 1;
}

// A check that corrects errors hides a neighbour once half of its symbols are hidden. These tilts suit
// Reed-Solomon codes with 32 and with 16 check bytes.
float tilt_for_outer_code(std::size_t check_bits) {
    if (check_bits >= 256) return 0.5f;
    if (check_bits >= 128) return 0.75f;
    return 1;
}

// One candidate, and the three ways to weigh it against its neighbours.
class Trial {
 public:
    Trial(const Frame& frame, const Bits& bits, const Llrs& agreement)
        : frame_(frame),
          bits_(bits),
          structure_(frame.code->structure()),
          agreement_(agreement),
          evidence_(agreement, frame.peers),
          data_(data_bits_of(frame)),
          free_places_(free_places(data_)) {}

    // For a trellis and a CRC: lists the error events that the soft bits leave in doubt, and tries their
    // sums.
    Verdict search_error_events() const {
        if (!has_crc()) return Verdict::kUndecided;
        const std::size_t limit = suits_information_sets() ? kMostEventsOfShortFrame : kMostEvents;
        std::optional<ErrorEvents> events;
        if (const auto* convolutional = std::get_if<ConvolutionalStructure>(&structure_)) {
            events = convolutional_events(*convolutional, agreement_, evidence_, data_, limit);
        } else if (const auto* dsss = std::get_if<DsssStructure>(&structure_)) {
            events = dsss_events(dsss->mcs, frame_.llr, bits_, evidence_, data_, limit);
        }
        if (!events) return Verdict::kUndecided;
        return search_sums(std::move(*events), evidence_, frame_.check_bits, kSumsPerEvent * limit);
    }

    // For a short frame of any linear code: searches the whole code of valid differences.
    Verdict search_whole_code() const {
        if (!suits_information_sets()) return Verdict::kUndecided;
        std::vector<Bits> responses;
        if (const auto* convolutional = std::get_if<ConvolutionalStructure>(&structure_)) {
            responses =
                convolutional_responses(*convolutional, bits_.size(), agreement_.size(), free_places_);
        } else {
            responses = frame_.code->responses(free_places_);
        }
        const auto is_whole = [&](const Bits& response) { return response.size() == agreement_.size(); };
        if (responses.size() != free_places_.size() ||
            !std::all_of(responses.begin(), responses.end(), is_whole)) {
            return Verdict::kUndecided;
        }

        std::vector<Signature> signatures;
        for (const std::uint32_t place : free_places_) signatures.push_back(data_.signatures[place]);
        const bool needs_more = !has_trellis() && evidence_.shows_excess_errors();
        const unsigned sets = needs_more ? kSetsAfterExcessErrors : kUsualSets;
        return search_information_sets(agreement_, evidence_, responses, signatures, sets);
    }

    // For any other code or check: decodes again, with each soft bit replaced by its evidence. If a neighbour
    // was sent, the evidence where it differs adds up to less than zero, and the decoder leaves the
    // candidate.
    bool survives_decoding() const {
        if (has_crc() && has_trellis()) return false;  // With so many events in doubt, it would fail.
        if (!has_agreement_for_each_llr()) return false;

        const float tilt = allowed_tilt();
        const Llrs evidence = evidence_.of_frame(agreement_, tilt);
        // In white noise the tilt multiplies their mean by 2 - tilt, so this puts them at their true scale.
        const float scale = (2 - tilt) / tilt;
        Llrs tilted = frame_.llr;
        for (std::size_t i = 0; i < evidence.size(); ++i) {
            if (agreement_[i] == 0) continue;
            const bool is_zero_bit = (agreement_[i] < 0) == (frame_.llr[i] < 0);
            tilted[i] = (is_zero_bit ? evidence[i] : -evidence[i]) * scale;
        }
        Llrs given(bits_.size());
        for (std::size_t i = 0; i < bits_.size(); ++i) {
            if (data_.is_given[i]) given[i] = bits_[i] ? -INFINITY : INFINITY;
        }
        return frame_.code->decodes_to(tilted, given, bits_);
    }

    // Only a code whose distance is known gives a tilt of its own.
    bool has_known_distance() const { return !has_trellis() && std::get<UnknownStructure>(structure_).tilt; }

 private:
    bool has_crc() const { return !frame_.words.empty(); }
    bool has_trellis() const { return !std::holds_alternative<UnknownStructure>(structure_); }

    bool suits_information_sets() const {
        const bool may_be_linear = !std::holds_alternative<DsssStructure>(structure_);
        return has_crc() && may_be_linear && free_places_.size() <= kMostFreeBits;
    }

    // A convolutional code's soft bits may go on into a pad.
    bool has_agreement_for_each_llr() const {
        return has_trellis() ? agreement_.size() <= frame_.llr.size()
                             : agreement_.size() == frame_.llr.size();
    }

    float allowed_tilt() const {
        if (!has_crc()) return tilt_for_outer_code(frame_.check_bits);
        const std::optional<float> own_tilt = std::get<UnknownStructure>(structure_).tilt;
        return own_tilt.value_or(tilt_for_crc(frame_.check_bits));
    }

    const Frame& frame_;
    const Bits& bits_;
    const Structure structure_;
    const Llrs& agreement_;
    const Evidence evidence_;
    const DataBits data_;
    const Places free_places_;
};

// A code of unknown structure may know of rivals that the rule cannot see.
bool is_refused_by_code(const Frame& frame, const Bits& bits) {
    if (frame.words.empty() || !std::holds_alternative<UnknownStructure>(frame.code->structure()))
        return false;
    return frame.code->has_rival(frame.llr, bits, {frame.words.data(), 0});
}

}  // namespace

bool is_acceptable(const Frame& frame, const Bits& bits, bool swayed) {
    const Llrs agreement = frame.code->agreement(frame.llr, bits);
    if (is_contradicted(agreement, frame.check_bits, swayed)) return false;
    if (!swayed) return true;  // It is a random candidate, for which the check vouches.
    return !is_refused_by_code(frame, bits) && beats_neighbours(frame, bits, agreement);
}

bool beats_neighbours(const Frame& frame, const Bits& bits, const Llrs& agreement) {
    const Trial trial(frame, bits, agreement);
    Verdict verdict = trial.search_error_events();
    if (verdict != Verdict::kUndecided) return verdict == Verdict::kNoRival;
    if (trial.has_known_distance()) {
        // Decoding is then as safe as the search, and ten times as quick. But the search reaches weaker
        // frames.
        return trial.survives_decoding() || trial.search_whole_code() == Verdict::kNoRival;
    }
    verdict = trial.search_whole_code();
    if (verdict != Verdict::kUndecided) return verdict == Verdict::kNoRival;
    return trial.survives_decoding();
}

}  // namespace pacd::assist
