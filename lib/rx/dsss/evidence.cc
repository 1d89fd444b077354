// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/dsss/evidence.h"

#include <gnuradio/pacd/phy_layout.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "phy/arithmetic.h"
#include "sorting/ranking.h"

namespace pacd::wlan::dsss {
namespace {

// Other headers are tried by flipping a few of the least reliable bits.
constexpr int kUnreliableBits = 10;
constexpr int kMostFlips = 3;

// Makes the labels' phases count from `turns` quarter turns on.
void turn_labels_back(int mcs, unsigned turns, std::vector<float>& llr) {
    if (turns == 0) return;
    for (std::size_t first = 0; first < llr.size(); first += bits_per_symbol(mcs)) {
        float* const label = &llr[first];
        if (mcs == 0) {
            label[0] = -label[0];
            continue;
        }
        // A quarter turn back makes the second bit of a label the first, and the first the inverse of the
        // second.
        for (unsigned turn = 0; turn < turns; ++turn) {
            std::swap(label[0], label[1]);
            label[0] = -label[0];
        }
    }
}

}  // namespace

// ---- The header

Field DsssEvidence::demodulate_header(Demodulator& demodulator) const {
    return demodulator.read(mcs(), kHeaderBits / bits_per_symbol(mcs()));
}

std::optional<phy::TxVector> DsssEvidence::read_header(const SampleStore& store) {
    Demodulator demodulator(store, *rake, *preamble);
    header_llr_ = demodulate_header(demodulator).llr;
    return parse_header(word_of(decided_labels()), short_preamble);
}

// The bits of the header's labels, the first in bit 0.
std::uint64_t DsssEvidence::decided_labels() const {
    std::uint64_t labels = 0;
    for (int bit = 0; bit < kHeaderBits; ++bit) {
        if (header_llr_[bit] < 0) labels |= std::uint64_t{1} << bit;
    }
    return labels;
}

// The header that those labels stand for.
std::uint64_t DsssEvidence::word_of(std::uint64_t labels) const {
    Coder coder = preamble->coder;
    const int width = bits_per_symbol(mcs());
    std::uint64_t word = 0;
    for (int first = 0; first < kHeaderBits; first += width) {
        const phy::BitField symbol{first, width};
        word |= symbol.holding(coder.decode(mcs(), symbol.read(labels)));
    }
    return word;
}

DsssEvidence::Hypothesis DsssEvidence::hypothesis_of(std::uint64_t word) const {
    Hypothesis made{word, 0, preamble->coder};
    phy::Bytes labels;
    made.coder.encode_word(mcs(), word, kHeaderBits, labels);
    const int width = bits_per_symbol(mcs());
    for (int bit = 0; bit < kHeaderBits; ++bit) {
        const bool is_set = labels[bit / width] >> bit % width & 1;
        const float against = is_set ? header_llr_[bit] : -header_llr_[bit];
        made.log_likelihood += bit_fit(against);
    }
    return made;
}

// Several headers name the same burst, since SERVICE has bits that say nothing of it.
DsssEvidence::Hypothesis DsssEvidence::likeliest_header_of(const phy::TxVector& tx) const {
    const std::uint64_t decided = word_of(decided_labels());
    if (parse_header(decided, short_preamble) == tx) return hypothesis_of(decided);
    const Hypothesis locked = hypothesis_of(header(tx, /*locked=*/true));
    const Hypothesis unlocked = hypothesis_of(header(tx, /*locked=*/false));
    return locked.log_likelihood > unlocked.log_likelihood ? locked : unlocked;
}

std::vector<Reading> DsssEvidence::readings(std::size_t count) const {
    std::array<int, kHeaderBits> by_reliability;
    std::iota(by_reliability.begin(), by_reliability.end(), 0);
    sort_descending(by_reliability, [&](int bit) { return -std::abs(header_llr_[bit]); });

    std::vector<Reading> found;
    const std::uint64_t decided = decided_labels();
    for (unsigned flips = 0; flips < 1 << kUnreliableBits; ++flips) {
        if (__builtin_popcount(flips) > kMostFlips) continue;
        std::uint64_t labels = decided;
        for (int rank = 0; rank < kUnreliableBits; ++rank)
            labels ^= std::uint64_t{flips >> rank & 1} << by_reliability[rank];
        const std::uint64_t word = word_of(labels);
        const std::optional<phy::TxVector> tx = parse_header(word, short_preamble);
        if (tx) found.push_back({*tx, hypothesis_of(word).log_likelihood});
    }
    keep_likeliest(found, count);
    return found;
}

float DsssEvidence::log_likelihood(const phy::TxVector& tx) const {
    return likeliest_header_of(tx).log_likelihood;
}

SignalAsSent DsssEvidence::signal_as_sent(const phy::TxVector& tx) const {
    return {{likeliest_header_of(tx).word}, seed_before_preamble(short_preamble, preamble->coder.scrambled)};
}

bool DsssEvidence::can_follow(const phy::TxVector& tx) const {
    return selected && !phy::facts_of(tx.format).is_ofdm && tx.short_preamble == short_preamble;
}

// ---- The PSDU

Field DsssEvidence::read_data(const SampleStore& store, const phy::TxVector& tx,
                              Measurements* measurements) const {
    Demodulator demodulator(store, *rake, *preamble);
    demodulate_header(demodulator);
    Field field = demodulator.read(tx.mcs, 8 * tx.length / bits_per_symbol(tx.mcs));
    if (measurements) {
        measurements->cfo_hz += demodulator.cfo_hz();
        measurements->clock_ppm = demodulator.clock_ppm();
    }

    // Code order begins with the scrambler's state, and counts phases from the header's last symbol.
    const Coder coder = likeliest_header_of(tx).coder;
    turn_labels_back(tx.mcs, coder.phase, field.llr);
    field.llr.insert(field.llr.begin(), phy::kSeedBits, 0);
    for (int bit = 0; bit < phy::kSeedBits; ++bit)
        field.llr[bit] = coder.scrambled >> bit & 1 ? -kLargestLlr : kLargestLlr;
    return field;
}

std::vector<float> DsssEvidence::soft_bits(const phy::TxVector& tx, const float*) const {
    if (decoded == tx) return llr;
    return read_data(samples.at(20), tx).llr;
}

std::vector<Complex> DsssEvidence::points(const phy::TxVector& tx) const {
    return read_data(samples.at(20), tx).points;
}

}  // namespace pacd::wlan::dsss
