// SPDX-License-Identifier: GPL-3.0-or-later
// SYNC is scrambled ones or zeros, so the turns from symbol to symbol follow the scrambler's sequence, or its
// inverse. That is tested only where Barker's code gathers power at one of a symbol's 20 samples.
#include "rx/dsss/preamble.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "rx/filters.h"

namespace pacd::wlan::dsss {
namespace {

constexpr int kStride = 512, kTestedSymbols = 24;
constexpr float kLeastPeak = 1.85f;       // Over the mean. Noise passes in 1% of the stretches.
constexpr float kLeastAgreement = 0.88f;  // Random data pass in about as many.

using Barker = std::array<float, kSymbolSamples>;

// Square chips, sampled from the middle of the first.
Barker sampled_barker() {
    constexpr int kParts = 32;
    Barker taps{};
    for (int part = 0; part < kSymbolSamples * kParts; ++part) {
        const int chip = 0.5 + ((part + 0.5) / kParts - 0.5) * kChipsPerUs / kSymbolSamples;
        taps[part / kParts] += chip < kChipsPerUs ? kBarker[chip] / kParts : 0;
    }
    return taps;
}

const Barker kTaps = sampled_barker();

Complex despread(const Complex* samples) {
    Complex sum = 0;
    for (int tap = 0; tap < kSymbolSamples; ++tap) sum += kTaps[tap] * samples[tap];
    return sum;
}

// From each sample on, with I and Q in turn. Four sums keep the multiplications from waiting for each other.
template <int kCount>
void despread_each(const float* __restrict samples, float gain, float* __restrict sums) {
    const Barker taps = kTaps;
    for (int i = 0; i < kCount; ++i) {
        float parts[4] = {};
#pragma GCC unroll 20
        for (int tap = 0; tap < kSymbolSamples; ++tap) parts[tap % 4] += taps[tap] * samples[i + 2 * tap];
        sums[i] = (parts[0] + parts[1] + parts[2] + parts[3]) * gain;
    }
}

// For each symbol after the first, about 1 if it kept the phase and -1 if not.
void differential(const Complex* symbols, int count, float* turns) {
    Complex doubled = 0;
    float size = 1e-30f;
    for (int i = 0; i + 1 < count; ++i) {
        const Complex turn = symbols[i + 1] * conj(symbols[i]);
        doubled += turn * turn;
        size += std::sqrt(power(turn));
    }
    const Complex undo = phasor(-arg(doubled) / 2) * ((count - 1) / size);
    for (int i = 0; i + 1 < count; ++i)
        turns[i] = within((symbols[i + 1] * conj(symbols[i]) * undo).real(), 1.5f);
}

// Two periods of the scrambler's sequence, as signs.
std::array<float, 256 + kTestedSymbols> sequence_signs() {
    std::array<float, 256 + kTestedSymbols> signs;
    for (std::size_t i = 0; i < signs.size(); ++i)
        signs[i] = 1 - 2 * phy::scrambler_period(1)[i % phy::kScramblerPeriod];
    return signs;
}

std::optional<Detection> test_stretch(const SampleStore& samples, int antenna, std::int64_t first) {
    constexpr int kCount = kTestedSymbols * kSymbolSamples, kRead = kCount + kSymbolSamples + 12;
    alignas(64) float spare[2 * kRead], despread[2 * kCount];
    const float* const raw = samples.view(antenna, first, kRead, spare);
    float powers[2 * kSymbolSamples] = {};
    vectorised([&, raw] {
        float sizes[4 * kSymbolSamples] = {};
        for (const float* from = raw; from < raw + 2 * kCount; from += std::size(sizes)) {
            for (std::size_t i = 0; i < std::size(sizes); ++i) sizes[i] += std::abs(from[i]);
        }
        const float gain = kCount / std::accumulate(sizes, std::end(sizes), 1e-35f);
        despread_each<2 * kCount>(raw, gain, despread);
        float pairs[4 * kSymbolSamples] = {};  // Two symbols fill whole vectors.
        for (const float* from = despread; from < std::end(despread); from += std::size(pairs)) {
            for (std::size_t i = 0; i < std::size(pairs); ++i) pairs[i] += from[i] * from[i];
        }
        for (int i = 0; i < 2 * kSymbolSamples; ++i) powers[i] = pairs[i] + pairs[2 * kSymbolSamples + i];
    });
    for (int i = 0; i < kSymbolSamples; ++i) powers[i] = powers[2 * i] + powers[2 * i + 1];
    const int peak = index_of_largest(powers, kSymbolSamples);
    const float prominence =
        powers[peak] * kSymbolSamples / std::accumulate(powers, powers + kSymbolSamples, 1e-20f);
    if (!(prominence > kLeastPeak)) return {};

    static const auto kSigns = sequence_signs();
    Complex symbols[kTestedSymbols];
    float turns[kTestedSymbols - 1], fits[128] = {}, total = 0;
    for (int i = 0; i < kTestedSymbols; ++i)
        symbols[i] = reinterpret_cast<Complex*>(despread)[peak + i * kSymbolSamples];
    differential(symbols, kTestedSymbols, turns);
    vectorised([&] {
        for (int i = 0; i < kTestedSymbols - 1; ++i) {
            total += std::abs(turns[i]);
            for (int shift = 0; shift < 128; ++shift)
                fits[shift] += turns[i] * kSigns[shift + phy::kSeedBits + i];
        }
    });
    const float* best = std::max_element(fits, fits + phy::kScramblerPeriod,
                                         [](float a, float b) { return std::abs(a) < std::abs(b); });
    if (!(std::abs(*best) > kLeastAgreement * total)) return {};
    Coder before;
    for (int i = 0; i < phy::kSeedBits; ++i) before.shift((kSigns[best - fits + i] < 0) ^ (*best < 0));
    return Detection{first + peak,    antenna,
                     10 * prominence, level_of(reinterpret_cast<const Complex*>(raw), kRead),
                     *best > 0,       before.scrambled};
}

// In radians a symbol. Each lag is short enough for the last estimate to keep count of whole turns.
double rate_of_turn(const std::vector<Complex>& tone) {
    double rate = 0;
    for (const std::size_t lag : {1, 6, 28}) {
        if (2 * lag > tone.size()) break;
        rate += arg(correlate(&tone[lag], &tone[0], tone.size() - lag) * phasor(-rate * lag)) / lag;
    }
    return rate;
}

}  // namespace

std::vector<Detection> search(const SampleStore& samples, std::int64_t first) {
    std::vector<Detection> found;
    for (int offset = 0; offset < kBlockSamples; offset += kStride) {
        std::optional<Detection> best;
        for (int antenna = 0; antenna < samples.antennas(); ++antenna) {
            const auto own = test_stretch(samples, antenna, first + offset);
            if (own && (!best || own->score > best->score)) best = own;
        }
        if (best) found.push_back(*best);
    }
    return found;
}

std::optional<Preamble> find_sfd(const SampleStore& samples, const Detection& detection) {
    constexpr int kBefore = 112, kAfter = 150, kCount = kBefore + kAfter, kUnsettled = 8;
    const bool brief = detection.short_preamble;
    std::vector<Complex> heard(kCount * kSymbolSamples), symbols(kCount);
    samples.read(detection.antenna, detection.start - kBefore * kSymbolSamples, heard.size(), heard.data());
    vectorised([&, gain = float(1 / detection.level)] {
        for (int i = 0; i < kCount; ++i) symbols[i] = despread(&heard[i * kSymbolSamples]) * gain;
    });

    // Symbol i of the detection's own has the turn i - 1. The shortest SYNC still fills what sets the scale.
    float turns[kAfter - 1];
    for (int first = 0; first < kAfter - 1; first += kTestedSymbols - 1)
        differential(&symbols[kBefore + std::min(first, kAfter - kTestedSymbols)], kTestedSymbols,
                     &turns[std::min(first, kAfter - kTestedSymbols)]);
    float fits[2][kAfter - 1];  // If the phase was kept, and if it was not.
    vectorised([&] {
        for (int i = 0; i < kAfter - 1; ++i) {
            const float kept = 1.96f / (1 + fast_exp(-5 * turns[i]));
            fits[0][i] = fast_log(0.02f + kept);
            fits[1][i] = fast_log(1.98f - kept);
        }
    });
    const auto fit = [&](Coder& coder, unsigned bit, int turn) {
        const unsigned scrambled = bit ^ coder.feedback();
        coder.shift(scrambled);
        return fits[scrambled][turn];
    };
    Coder sync{detection.scrambled};
    float so_far = 0, best = 0, best_sfd = 0;
    int sfd_at = 0;
    for (int turn = 0; turn <= std::min(sync_bits(brief) + 4, kAfter - 1 - kSfdBits); ++turn) {
        Coder coder = sync;
        float own = 0;
        for (int bit = 0; bit < kSfdBits && own > -12; ++bit)
            own += fit(coder, sfd(brief) >> bit & 1, turn + bit);
        if (so_far + own > best) std::tie(best, best_sfd, sfd_at) = std::tuple(so_far + own, own, turn + 1);
        so_far += fit(sync, !brief, turn);
    }
    if (best < 18 || best_sfd < 0) return {};

    // The sequence repeats, so going forwards by nearly a period is going back.
    const int known = std::min(sync_bits(brief) - kUnsettled, kBefore + sfd_at - 1);
    Preamble preamble{
        detection.start + (sfd_at + kSfdBits) * kSymbolSamples, 0, best, {}, {detection.scrambled}};
    for (int i = 0; i < (sfd_at - 1 - known + phy::kScramblerPeriod) % phy::kScramblerPeriod; ++i)
        preamble.coder.encode(0, !brief);
    for (int i = 0; i < known; ++i) preamble.labels.push_back(preamble.coder.encode(0, !brief));
    preamble.coder.encode_word(0, sfd(brief), kSfdBits, preamble.labels);
    std::vector<Complex> tone(&symbols[kBefore + sfd_at - known], &symbols[kBefore + sfd_at + kSfdBits]);
    for (std::size_t i = 0; i < tone.size(); ++i) tone[i] *= preamble.labels[i] ? -1 : 1;
    preamble.cfo = rate_of_turn(tone) / kSymbolSamples;
    return preamble;
}

}  // namespace pacd::wlan::dsss
