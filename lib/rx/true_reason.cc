// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/true_reason.h"

#include <gnuradio/pacd/phy_layout.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "rx/decoder_feedback.h"
#include "rx/filters.h"
#include "rx/ofdm/ofdm.h"
#include "rx/rails.h"
#include "rx/reception.h"

namespace pacd::wlan {
namespace {

// ---- A wrong FCS

// No error is likely if the bits' probabilities of error add up to less than this.
constexpr float kMostExpectedErrors = 0.01f;
// Honest soft bits are hardly ever wrong when they are as sure as this.
constexpr float kSureLlr = 16;

// So many bits show the margin of a burst that is not disturbed, and any other has errors.
constexpr std::size_t kJudgedBits = 4096;

float error_probability(float llr) { return 1 / (1 + fast_exp(smaller(std::abs(llr), kLargestLlr))); }

// Whether the soft bits are about 1 dB better than their code needs, which spares weak bursts a decoding.
// They are judged by Bhattacharyya's parameter, which gives a faded carrier the weight that it has for the
// code.
bool has_margin(const std::vector<float>& llr, const phy::PpduUser& user) {
    const float redundancy = 1 - float(user.modulation->rate_numerator) / user.modulation->rate_denominator;
    const float strength = user.code == phy::CodeKind::kLdpc ? 1.5f : 0.9f;
    const float limit = strength * redundancy * redundancy;
    const std::size_t count = std::min(llr.size(), kJudgedBits);
    const float* const middle = llr.data() + (llr.size() - count) / 2;
    return vectorised([&] {
        float sum = 0;
        int received = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const float value = middle[i];
            const float root_odds = fast_exp(-smaller(std::abs(value), kLargestLlr) / 2);
            const bool is_received =
                (value != 0) & (std::abs(value) != INFINITY);  // Shortened bits are certain.
            sum += is_received * 2 * root_odds / (1 + root_odds * root_odds);
            received += is_received;
        }
        return sum < limit * received;
    });
}

// Whether the code leaves no doubt about any coded bit, and overrules none that was sure.
bool is_decoded_surely(const Burst& burst, const std::vector<float>& llr, const phy::PpduUser& user) {
    const std::vector<float> extrinsic = decoder_feedback(burst, llr).extrinsic;
    const int stride = user.code_length / user.encoders;
    const int before_tail =
        user.code == phy::CodeKind::kBcc ? 2 * user.bits_before_tail / user.encoders : stride;
    float errors = 0;
    for (int first = 0; first < user.code_length; first += stride) {
        for (int i = first; i < first + before_tail; ++i) {
            const float posterior = llr[i] + extrinsic[i];
            if (std::abs(llr[i]) > kSureLlr && llr[i] * posterior < 0) return false;
            errors += error_probability(posterior);
        }
    }
    return errors < kMostExpectedErrors;
}

bool was_received_without_error(const Burst& burst) {
    const std::vector<float>& llr = burst.evidence->llr;
    if (burst.evidence->decoded != burst.tx || llr.empty()) return false;
    const auto layout = phy::layout_of(*burst.tx);
    const phy::PpduUser& user = layout->user();
    if (user.code != phy::CodeKind::kDsss)
        return has_margin(llr, user) && is_decoded_surely(burst, llr, user);
    return vectorised([&] {
        float errors = 0;
        for (const float value : llr) errors += error_probability(value);
        return errors < kMostExpectedErrors;
    });
}

// ---- Another transmission

constexpr int kPartSamples = 80;
constexpr float kPowerStep = 1.45f;

// The air next to a burst is measured in short parts.
constexpr int kAirPartSamples = 16;
constexpr int kPartsBefore = 11;
constexpr int kPartsAfter = 4;
constexpr float kLouderAir = 4;
// What is further below a burst than this spoils no rate.
constexpr float kHarmlessDb = 32;

std::int64_t end_of(const Burst& burst) {
    return burst.sample + std::int64_t(kSamplesPerUs * burst.duration_us);
}

// The power of each part from `first` on, as a mean over the antennas.
std::vector<float> powers_of(const SampleStore& samples, std::int64_t first, int parts, int part_samples) {
    std::vector<float> powers(std::max(parts, 0));
    float spare[2 * kPartSamples];
    const float scale = 1.0f / (part_samples * samples.antennas());
    vectorised([&] {
        for (int antenna = 0; antenna < samples.antennas(); ++antenna) {
            for (int part = 0; part < parts; ++part) {
                const float* values = samples.view(antenna, first + part * part_samples, part_samples, spare);
                float energy = 0;
                for (int i = 0; i < 2 * part_samples; ++i) energy += values[i] * values[i];
                powers[part] += scale * energy;
            }
        }
    });
    return powers;
}

// A burst's power may change where its format's own fields begin, since a beam may be steered from there on.
std::vector<float> powers_within(const Burst& burst, const SampleStore& samples) {
    const auto layout = phy::layout_of(*burst.tx);
    std::int64_t first = burst.sample;
    if (phy::facts_of(layout->format).named_by_mcs)
        first += layout->channel_training().start * 20 / burst.tx->width_mhz;
    const int parts = (std::min(end_of(burst), samples.end()) - first) / kPartSamples;
    return powers_of(samples, first, parts, kPartSamples);
}

// The mean of each run of `count` values.
std::vector<float> running_means(const std::vector<float>& values, int count) {
    std::vector<float> means;
    for (auto first = values.begin(); values.end() - first >= count; ++first)
        means.push_back(std::accumulate(first, first + count, 0.0f) / count);
    return means;
}

// Whether the burst's power changes more deeply, or more gradually, than a weaker transmission would make it.
// A fade or a dropout then explains any change in its errors.
bool fades(const std::vector<float>& powers) {
    constexpr float kGradualChange = 1.2f;
    constexpr float kDeepChange = 2;
    constexpr std::size_t kSuddenParts = 5;
    const std::vector<float> slow = running_means(powers, 12);
    if (slow.empty()) return false;
    const std::vector<float> quick = running_means(powers, kSuddenParts);
    float sudden_change = 1;
    for (std::size_t i = kSuddenParts; i < quick.size(); ++i) {
        const auto [lower, higher] = std::minmax(quick[i - kSuddenParts], quick[i]);
        sudden_change = std::max(sudden_change, higher / lower);
    }
    const auto [least, most] = std::minmax_element(slow.begin(), slow.end());
    return sudden_change > kDeepChange || *most > kGradualChange * sudden_change * *least;
}

// The power of the air just after a burst, or 0 if that was not recorded. It is that of the second quietest
// part, since the first parts may hold the burst's echoes.
float air_after(const Burst& burst, const SampleStore& samples) {
    if (end_of(burst) + kPartsAfter * kAirPartSamples > samples.end()) return 0;
    std::vector<float> powers = powers_of(samples, end_of(burst), kPartsAfter, kAirPartSamples);
    std::sort(powers.begin(), powers.end());
    return powers[1];
}

// The power of the air just before a burst, or 0 unless the air is steady there. With too little gain,
// noise only now and then reaches the converter's first step, and the air seems far quieter than a burst
// finds it.
float air_before(const Burst& burst, const SampleStore& samples) {
    constexpr float kMostRange = 12;
    // One part is left out, for the rise of the burst itself.
    const std::int64_t first = burst.sample - (kPartsBefore + 1) * kAirPartSamples;
    if (first < 0) return 0;
    const std::vector<float> powers = powers_of(samples, first, kPartsBefore, kAirPartSamples);
    const auto [least, most] = std::minmax_element(powers.begin(), powers.end());
    if (*most >= kMostRange * *least) return 0;
    return std::accumulate(powers.begin(), powers.end(), 0.0f) / kPartsBefore;
}

// Whether a short training field lies there, so that what is on the air has only just begun.
bool has_short_training(const SampleStore& samples, std::int64_t first) {
    constexpr int kPeriod = 16;
    constexpr int kCompared = 6 * kPeriod;
    float repeated_power = 0;
    float total_power = 0;
    for (int antenna = 0; antenna < samples.antennas(); ++antenna) {
        Complex field[kCompared + kPeriod];
        samples.read(antenna, first + kPeriod, kCompared + kPeriod, field);
        repeated_power += std::abs(rx::correlate(field, field + kPeriod, kCompared));
        total_power += rx::correlate(field, field, kCompared).real();
    }
    return 2 * repeated_power > total_power;
}

// Whether something else reached into one end of the burst, while the air at the other end was quiet. A
// neighbour that only abuts the burst does not count.
bool has_company_at_one_end(const Burst& burst, const SampleStore& samples, float before) {
    const float after = air_after(burst, samples);
    const auto [quieter, louder] = std::minmax(before, after);
    const bool is_loud = louder > kLouderAir * quieter && decibels(louder) > burst.signal_dbfs - kHarmlessDb;
    if (quieter == 0 || !is_loud) return false;
    if (after > before) return !has_short_training(samples, end_of(burst));
    // What reached into the preamble is most of the burst's noise.
    return burst.noise_dbfs > decibels(std::max(before / 3, 2.5f * after));
}

// Whether the two periods of an OFDM burst's long training field differ by much more than the air's noise, as
// when two bursts begin together. Echoes and an amplifier change both periods alike. Only the magnitudes are
// compared, since phase noise leaves those alone.
bool preamble_was_hit(const Burst& burst, const SampleStore& samples, float air) {
    constexpr float kLeastShare = 0.03f;
    constexpr int kFirstPeriod = 192;
    constexpr int kPeriod = 64;
    if (!phy::facts_of(burst.tx->format).is_ofdm) return false;
    const int compared = kPeriod * samples.antennas();
    float difference = 0;
    float total = 0;
    for (int antenna = 0; antenna < samples.antennas(); ++antenna) {
        Complex field[2 * kPeriod];
        samples.read(antenna, burst.sample + kFirstPeriod, 2 * kPeriod, field);
        for (int i = 0; i < kPeriod; ++i) {
            const float change = std::sqrt(power(field[i + kPeriod])) - std::sqrt(power(field[i]));
            difference += change * change / compared;
            total += power(field[i]) / compared;
        }
    }
    return air > 0 && difference > kLeastShare * total && difference > kLouderAir * air;
}

// ---- Too much gain

// The preamble is left out, since a gain control may let it clip.
bool was_clipped(const Burst& burst) {
    constexpr int kSignalSamples = 3 * kSymbolSamples;
    const Band& samples = burst.evidence->samples;
    const std::int64_t first = burst.sample + kPreambleSamples;
    const std::int64_t end = burst.tx ? end_of(burst) : first + kSignalSamples;
    if (!harmful_rails(samples, first, end, std::pow(10.0f, burst.snr_db / 10)).empty()) return true;
    return burst.tx && phy::facts_of(burst.tx->format).is_ofdm && has_square_cloud(samples, first, end);
}

// ---- Steps

constexpr int kShortRun = 3;
constexpr int kLongRun = 12;

// A profile as seen from one place, whose own value may hold some of each side.
struct Slope {
    const std::vector<float>& profile;
    int place;
    Step step;

    // Distances count towards the side that is expected to be higher.
    int index(int distance) const { return step == Step::kUp ? place + distance : place - distance; }
    float at(int distance) const { return profile[index(distance)]; }

    bool is_steep(float ratio) const {
        const float high = smaller(smaller(at(1), at(2)), at(3));
        const float low = larger(larger(at(-1), at(-2)), at(-3));
        return high > ratio * low;
    }

    // The mean of up to `count` values on one side, which is 1 for the higher and -1 for the lower.
    float level(int side, int count) const {
        float sum = 0;
        int taken = 0;
        for (; taken < count; ++taken) {
            const int next = index(side * (taken + 1));
            if (next < 0 || next >= int(profile.size())) break;
            sum += profile[next];
        }
        return sum / taken;
    }

    float rise(int count) const { return level(1, count) / level(-1, count); }

    // The flank of a fade may be steep too, but it goes on. From afar it then rises by more.
    bool is_step(float ratio) const {
        if (!is_steep(ratio)) return false;
        const float most_growth = std::pow(rise(kShortRun), 0.3f);
        return rise(kLongRun) <= most_growth * rise(kShortRun) &&
               level(1, kLongRun) <= most_growth * level(1, kShortRun);
    }
};

// A step up after a fall only means that the burst had stopped or faded.
bool first_steps_up(const std::vector<float>& profile, float ratio) {
    for (int place = kShortRun; place + kShortRun < int(profile.size()); ++place) {
        if (Slope{profile, place, Step::kUp}.is_step(ratio)) return true;
        if (Slope{profile, place, Step::kDown}.is_steep(ratio)) return false;
    }
    return false;
}

// Whether the power has risen within the signal fields, and later falls back to that of the preamble. A
// steered beam raises it too, but to the end.
bool falls_back(const Burst& burst, const SampleStore& samples, const std::vector<float>& powers) {
    const std::vector<float> parts = powers_of(samples, burst.sample, kShortRun, kPartSamples);
    const float preamble = std::accumulate(parts.begin(), parts.end(), 0.0f) / kShortRun;
    for (int place = kShortRun; place + kShortRun < int(powers.size()); ++place) {
        const Slope fall{powers, place, Step::kDown};
        if (!fall.is_step(kPowerStep)) continue;
        const float level = fall.level(-1, kLongRun);
        return level < kPowerStep * preamble && preamble < kPowerStep * level;
    }
    return false;
}

// ---- A fade

// Whether a burst whose pilots were lost has only faded. It never stopped, and its power falls where it
// should end.
bool fades_and_lasts(const Burst& burst, const SampleStore& samples, const std::vector<float>& powers) {
    constexpr float kFall = 2;
    const float after = air_after(burst, samples);
    const bool falls_at_its_end = after > 0 && !powers.empty() && powers.back() > kFall * after;
    return falls_at_its_end && fades(powers) && !has_step(powers, Step::kDown, kFall);
}

}  // namespace

bool has_step(const std::vector<float>& profile, Step step, float ratio) {
    for (int place = kShortRun; place + kShortRun < int(profile.size()); ++place)
        if (Slope{profile, place, step}.is_step(ratio)) return true;
    return false;
}

Reason true_reason(const Burst& burst, const SampleStore& samples, bool shows_interference) {
    // In a wide stream, clipping also makes faint copies of a burst in other channels.
    if (burst.reason == Reason::kNoSignalField && was_clipped(burst)) return Reason::kClipped;
    if (burst.reason != Reason::kTooWeak && burst.reason != Reason::kCutOff) return burst.reason;
    // Its signal ended before a length that was in doubt. What follows then is another burst, not a
    // collision.
    if (burst.reason == Reason::kTooWeak && burst.attempts == 0) return burst.reason;
    const std::vector<float> powers = powers_within(burst, samples);
    const bool power_steps = first_steps_up(powers, kPowerStep) || falls_back(burst, samples, powers);
    if (burst.reason == Reason::kCutOff) {
        // A much stronger transmission drowns the pilots, so that the burst seems to have ended.
        if (power_steps) return Reason::kCollision;
        return fades_and_lasts(burst, samples, powers) ? Reason::kTooWeak : Reason::kCutOff;
    }

    if (was_received_without_error(burst)) return Reason::kBadFcs;
    if (power_steps) return Reason::kCollision;
    if (was_clipped(burst)) return Reason::kClipped;
    const float air = air_before(burst, samples);
    if (preamble_was_hit(burst, samples, air) || has_company_at_one_end(burst, samples, air))
        return Reason::kCollision;
    return shows_interference && !fades(powers) ? Reason::kCollision : Reason::kTooWeak;
}

// ---- Bursts that began earlier

// It must account for a good part of what the later burst takes for noise.
bool Airtime::Occupation::disturbs(const Burst& burst) const {
    constexpr float kBelowNoiseDb = 6;
    const bool is_its_own_burst = burst.user > 0 && burst.sample == start;
    if (is_its_own_burst) return false;
    const bool shares_a_channel =
        2 * std::abs(offset_hz - burst.offset_hz) < 1e6f * (width_mhz + burst.width_mhz) - 1e6f;
    return shares_a_channel &&
           signal_dbfs > std::max(burst.noise_dbfs - kBelowNoiseDb, burst.signal_dbfs - kHarmlessDb);
}

void Airtime::add(Burst& burst) {
    // Above this SNR, signal fields that were valid are right. The score says the same of an OFDM preamble
    // alone.
    constexpr float kSureSnrDb = 3;
    constexpr float kSureScore = 220;
    const auto has_ended = [&](const Occupation& each) { return each.end <= burst.sample + kPartSamples; };
    occupations_.erase(std::remove_if(occupations_.begin(), occupations_.end(), has_ended),
                       occupations_.end());

    const bool is_sure = burst.score > kSureScore || burst.snr_db > kSureSnrDb;
    const bool lasts = burst.reason == Reason::kNone || (burst.reason != Reason::kCutOff && is_sure);
    const auto disturbs = [&](const Occupation& each) { return each.disturbs(burst); };
    // Any other detection may be a piece of the earlier burst itself.
    const bool is_real = burst.tx || burst.score > Suppression::kLargestFalseScore;
    const bool has_failed = is_unexplained(burst.reason) || burst.reason == Reason::kCutOff;
    if (is_real && has_failed && std::any_of(occupations_.begin(), occupations_.end(), disturbs))
        burst.reason = Reason::kCollision;
    if (lasts)
        occupations_.push_back(
            {burst.sample, end_of(burst), burst.offset_hz, burst.width_mhz, burst.signal_dbfs});
}

}  // namespace pacd::wlan
