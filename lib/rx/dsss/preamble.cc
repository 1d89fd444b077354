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

using phy::kScramblerPeriod, phy::kSeedBits;

// One stretch of so many symbols is tested in every kStride samples.
constexpr int kStride = 512;
constexpr int kTestedSymbols = 24;
constexpr int kTestedSamples = kTestedSymbols * kSymbolSamples;
constexpr int kTestedTurns = kTestedSymbols - 1;

constexpr float kLeastPeak = 1.85f;       // Over the mean. Noise passes in 1% of the stretches.
constexpr float kLeastAgreement = 0.88f;  // Random data pass in about as many.

// ---- Barker symbols, and the turns between them

using Barker = std::array<float, kSymbolSamples>;

// Square chips, sampled from the middle of the first.
Barker sampled_barker() {
    constexpr int kParts = 32;  // Of a sample.
    Barker taps{};
    for (int part = 0; part < kSymbolSamples * kParts; ++part) {
        const int chip = 0.5 + ((part + 0.5) / kParts - 0.5) * kChipsPerUs / kSymbolSamples;
        if (chip < kChipsPerUs) taps[part / kParts] += kBarker[chip] / kParts;
    }
    return taps;
}

const Barker kTaps = sampled_barker();

Complex despread(const Complex* samples) {
    Complex sum = 0;
    for (int tap = 0; tap < kSymbolSamples; ++tap) sum += kTaps[tap] * samples[tap];
    return sum;
}

// Despreads from each sample on, with I and Q in turn. Four sums keep the multiplications from waiting for
// each other.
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
    constexpr float kLargestTurn = 1.5f;
    // Squaring a turn takes the data out of it, and leaves twice the carrier offset.
    Complex doubled = 0;
    float size = 1e-30f;
    for (int i = 0; i + 1 < count; ++i) {
        const Complex turn = symbols[i + 1] * conj(symbols[i]);
        doubled += turn * turn;
        size += std::sqrt(power(turn));
    }
    const Complex undo = phasor(-arg(doubled) / 2) * ((count - 1) / size);
    for (int i = 0; i + 1 < count; ++i)
        turns[i] = within((symbols[i + 1] * conj(symbols[i]) * undo).real(), kLargestTurn);
}

// ---- The search for SYNC

// The sample of a symbol at which despreading gathers most power.
struct Peak {
    int sample;
    float prominence;  // Its power over the mean.
};

// These count I and Q, which come in turn.
constexpr int kValues = 2 * kTestedSamples;
constexpr int kReadValues = kValues + 64;  // With room for the last symbol's taps, in whole vectors.
constexpr int kRun = 4 * kSymbolSamples;   // Two symbols fill whole vectors.

// `squares` holds the sums of each value's square over all the runs of a stretch.
Peak peak_of(const float* squares) {
    float powers[kSymbolSamples];
    for (int i = 0; i < kSymbolSamples; ++i) {
        const float* const other_symbol = squares + 2 * kSymbolSamples;
        powers[i] = squares[2 * i] + squares[2 * i + 1] + other_symbol[2 * i] + other_symbol[2 * i + 1];
    }
    const int peak = index_of_largest(powers, kSymbolSamples);
    const float total = std::accumulate(powers, powers + kSymbolSamples, 1e-35f);
    return {peak, powers[peak] * kSymbolSamples / total};
}

// Whether a stretch is worth despreading, at half the cost. Neighbouring taps are mostly alike, so a
// filter with half as many works on the sums of two samples. Its correlation with the true one is 0.985.
bool may_have_a_peak(const float* raw) {
    constexpr float kLeastRoughPeak = 1.7f;
    constexpr float kLeastSquare = 1e-25f;
    constexpr float kLargestSquare = 1e30f;
    return vectorised([raw] {
        alignas(64) float pairs[kReadValues - 16];
        for (int i = 0; i < kReadValues - 16; ++i) pairs[i] = raw[i] + raw[i + 2];
        alignas(64) float squares[kRun] = {};
        for (int first = 0; first < kValues; first += kRun) {
            for (int i = 0; i < kRun; ++i) {
                const auto one = [&](int tap) { return raw[first + i + 2 * tap]; };
                const auto two = [&](int tap) { return pairs[first + i + 2 * tap]; };
                const float whole = one(0) - one(2) + two(9) + two(11) + one(13) - two(16);
                const float sum = whole + 0.8f * (two(3) + two(5) - two(7) - two(14) - two(18));
                squares[i] += sum * sum;
            }
        }
        // At a scale where the squares overflow or vanish, they say nothing.
        const float total = std::accumulate(squares, squares + kRun, 0.0f);
        const bool is_in_range = total > kLeastSquare && total < kLargestSquare;
        return !is_in_range || peak_of(squares).prominence > kLeastRoughPeak;
    });
}

// Writes kTestedSamples despread values, and finds their peak.
Peak despread_stretch(const float* raw, float* despread) {
    return vectorised([raw, despread] {
        float sizes[kRun] = {};
        for (const float* from = raw; from < raw + kValues; from += kRun) {
            for (int i = 0; i < kRun; ++i) sizes[i] += std::abs(from[i]);
        }
        const float gain = kTestedSamples / std::accumulate(sizes, std::end(sizes), 1e-35f);
        despread_each<kValues>(raw, gain, despread);
        float squares[kRun] = {};
        for (const float* from = despread; from < despread + kValues; from += kRun) {
            for (int i = 0; i < kRun; ++i) squares[i] += from[i] * from[i];
        }
        return peak_of(squares);
    });
}

constexpr int kShifts = kScramblerPeriod + 1;  // The one more fills whole vectors.

// The scrambler's sequence as signs, for long enough to be read from any shift.
std::array<float, 2 * kShifts> sequence_signs() {
    std::array<float, 2 * kShifts> signs;
    for (std::size_t i = 0; i < signs.size(); ++i)
        signs[i] = 1 - 2 * phy::scrambler_period(1)[i % kScramblerPeriod];
    return signs;
}

struct SyncFit {
    bool short_preamble;  // Its SYNC is the scrambler's sequence, and the long one's is the inverse.
    unsigned scrambled;   // The scrambler's state before the first turn.
};

// Finds the place in SYNC that these turns fit, if any.
std::optional<SyncFit> fit_sync(const float (&turns)[kTestedTurns]) {
    static const auto kSigns = sequence_signs();
    float fits[kShifts] = {};
    float best_possible = 0;
    vectorised([&] {
        for (int i = 0; i < kTestedTurns; ++i) {
            best_possible += std::abs(turns[i]);
            for (int shift = 0; shift < kShifts; ++shift)
                fits[shift] += turns[i] * kSigns[shift + kSeedBits + i];
        }
    });
    const auto is_weaker = [](float first, float second) { return std::abs(first) < std::abs(second); };
    const int shift = std::max_element(fits, fits + kScramblerPeriod, is_weaker) - fits;
    if (!(std::abs(fits[shift]) > kLeastAgreement * best_possible)) return std::nullopt;

    const bool short_preamble = fits[shift] > 0;
    Coder before;
    for (int i = 0; i < kSeedBits; ++i) {
        const unsigned sequence_bit = kSigns[shift + i] < 0 ? 1 : 0;
        before.shift(sequence_bit ^ sync_bit(short_preamble));
    }
    return SyncFit{short_preamble, before.scrambled};
}

std::optional<Detection> test_stretch(const SampleStore& samples, int antenna, std::int64_t first) {
    constexpr int kRead = kReadValues / 2;
    constexpr float kScorePerProminence = 10;  // Which makes it comparable to OFDM's.
    alignas(64) float spare[2 * kRead];
    alignas(64) float despread[2 * kTestedSamples];
    const float* const raw = samples.view(antenna, first, kRead, spare);
    if (!may_have_a_peak(raw)) return std::nullopt;
    const Peak peak = despread_stretch(raw, despread);
    if (!(peak.prominence > kLeastPeak)) return std::nullopt;

    Complex symbols[kTestedSymbols];
    for (int i = 0; i < kTestedSymbols; ++i)
        symbols[i] = reinterpret_cast<Complex*>(despread)[peak.sample + i * kSymbolSamples];
    float turns[kTestedTurns];
    differential(symbols, kTestedSymbols, turns);
    const std::optional<SyncFit> sync = fit_sync(turns);
    if (!sync) return std::nullopt;

    Detection found;
    found.start = first + peak.sample;
    found.antenna = antenna;
    found.score = kScorePerProminence * peak.prominence;
    found.level = level_of(reinterpret_cast<const Complex*>(raw), kRead);
    found.short_preamble = sync->short_preamble;
    found.scrambled = sync->scrambled;
    return found;
}

// ---- The search for the SFD

// The symbols that are read, before a detection's own and from it on.
constexpr int kSymbolsBefore = 112;
constexpr int kSymbolsAfter = 150;
constexpr int kTurnsAfter = kSymbolsAfter - 1;

std::vector<Complex> symbols_around(const SampleStore& samples, const Detection& detection) {
    constexpr int kCount = kSymbolsBefore + kSymbolsAfter;
    std::vector<Complex> received(kCount * kSymbolSamples);
    samples.read(detection.antenna, detection.start - kSymbolsBefore * kSymbolSamples, received.size(),
                 received.data());
    std::vector<Complex> symbols(kCount);
    const float gain = 1 / detection.level;
    vectorised([&, gain] {
        for (int i = 0; i < kCount; ++i) symbols[i] = despread(&received[i * kSymbolSamples]) * gain;
    });
    return symbols;
}

// The log likelihood ratio of each scrambled bit after a detection against a random one. Turn i leads from
// its symbol i to the next.
class TurnFits {
 public:
    explicit TurnFits(const Complex* symbols) {
        // They go in runs as long as a tested stretch, so that the shortest SYNC still fills what sets the
        // scale.
        float turns[kTurnsAfter];
        for (int run = 0; run < kTurnsAfter; run += kTestedTurns) {
            const int first = std::min(run, kSymbolsAfter - kTestedSymbols);
            differential(&symbols[first], kTestedSymbols, &turns[first]);
        }
        vectorised([&] {
            for (int i = 0; i < kTurnsAfter; ++i) {
                // The margin keeps any single turn from ruling a bit out.
                const float kept_phase = 1.96f / (1 + fast_exp(-5 * turns[i]));
                fits_[0][i] = fast_log(0.02f + kept_phase);
                fits_[1][i] = fast_log(1.98f - kept_phase);
            }
        });
    }

    // Sends a bit through the coder's scrambler, and returns the fit of that turn to what comes out.
    float send(Coder& coder, unsigned bit, int turn) const {
        const unsigned scrambled = bit ^ coder.feedback();
        coder.shift(scrambled);
        return fits_[scrambled][turn];
    }

 private:
    float fits_[2][kTurnsAfter];
};

struct SfdPlace {
    int symbol;   // Its first, counted from the detection's.
    float score;  // Of SYNC up to there, and of the SFD.
};

std::optional<SfdPlace> likeliest_sfd(const TurnFits& fits, const Detection& detection) {
    constexpr float kLeastScore = 18;
    constexpr float kHopeless = -12;
    constexpr int kSpareTurns = 4;
    constexpr float kBestTurnFit = M_LN2;  // That of a sure turn.
    const bool short_preamble = detection.short_preamble;
    const int last_turn = std::min(sync_bits(short_preamble) + kSpareTurns, kTurnsAfter - kSfdBits);
    Coder sync{detection.scrambled};
    float sync_fit = 0;
    SfdPlace best{};
    float best_sfd_fit = 0;
    for (int turn = 0; turn <= last_turn; ++turn) {
        const float best_possible = sync_fit + kBestTurnFit * kSfdBits;
        if (best_possible + kBestTurnFit * (last_turn - turn) < kLeastScore) break;
        if (best_possible >= kLeastScore) {
            Coder coder = sync;
            float sfd_fit = 0;
            for (int bit = 0; bit < kSfdBits && sfd_fit > kHopeless; ++bit)
                sfd_fit += fits.send(coder, sfd(short_preamble) >> bit & 1, turn + bit);
            if (sync_fit + sfd_fit > best.score) {
                best = {turn + 1, sync_fit + sfd_fit};
                best_sfd_fit = sfd_fit;
            }
        }
        sync_fit += fits.send(sync, sync_bit(short_preamble), turn);
    }
    if (best.score < kLeastScore || best_sfd_fit < 0) return std::nullopt;
    return best;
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

// In radians a sample. Without their labels, the symbols are a tone at the carrier offset.
double carrier_offset(const Complex* symbols, const phy::Bytes& labels) {
    std::vector<Complex> tone(symbols, symbols + labels.size());
    for (std::size_t i = 0; i < tone.size(); ++i) {
        if (labels[i] != 0) tone[i] = -tone[i];
    }
    return rate_of_turn(tone) / kSymbolSamples;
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
    constexpr int kUnsettledSymbols = 8;  // A burst's first, while a radio's gain settles.
    const bool short_preamble = detection.short_preamble;
    const std::vector<Complex> symbols = symbols_around(samples, detection);
    const Complex* const from_detection = &symbols[kSymbolsBefore];
    const std::optional<SfdPlace> place = likeliest_sfd(TurnFits(from_detection), detection);
    if (!place) return std::nullopt;

    Preamble preamble{};
    preamble.end = detection.start + (place->symbol + kSfdBits) * kSymbolSamples;
    preamble.score = place->score;

    // The labels begin with this many of SYNC. The coder gets there from the detection by going forwards: the
    // sequence repeats, so nearly a period forwards is a little way back.
    const int known_sync =
        std::min(sync_bits(short_preamble) - kUnsettledSymbols, kSymbolsBefore + place->symbol - 1);
    const int first_known = place->symbol - known_sync;
    const int steps = (first_known - 1 + kScramblerPeriod) % kScramblerPeriod;
    Coder& coder = preamble.coder;
    coder.scrambled = detection.scrambled;
    for (int i = 0; i < steps; ++i) coder.encode(0, sync_bit(short_preamble));
    for (int i = 0; i < known_sync; ++i) preamble.labels.push_back(coder.encode(0, sync_bit(short_preamble)));
    coder.encode_word(0, sfd(short_preamble), kSfdBits, preamble.labels);

    preamble.cfo = carrier_offset(from_detection + first_known, preamble.labels);
    return preamble;
}

}  // namespace pacd::wlan::dsss
