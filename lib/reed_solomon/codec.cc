// SPDX-License-Identifier: GPL-3.0-or-later
// Berlekamp-Massey started from the erasures' locator, then Chien's search and Forney's formula.
#include <gnuradio/pacd/reed_solomon.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>

namespace pacd::reed_solomon {
namespace {

constexpr unsigned kByteValues = 256;
constexpr unsigned kNibbleValues = 16;

// Each power of x has a row of `terms_` for each low nibble, and then one for each high nibble.
constexpr unsigned kRowsPerPower = 2 * kNibbleValues;

// The division works on eight symbols at a time, with the first in the lowest byte.
using Chunk = std::uint64_t;
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

std::size_t chunks_of(std::size_t symbols) { return (symbols + sizeof(Chunk) - 1) / sizeof(Chunk); }

// CCSDS has 32 checks. With a constant count, the shift register stays in the CPU's registers.
constexpr std::size_t kUsualChunks = 4;

using ShiftRegister = std::array<Chunk, kByteValues / sizeof(Chunk) + 1>;  // The last is always zero.

// Long division by the generator, of which `multiples` has a row for each symbol.
[[gnu::always_inline]] inline ShiftRegister divide(const Symbol* data, std::size_t count,
                                                   const Symbol* multiples, std::size_t chunks) {
    ShiftRegister rest{};
    for (std::size_t i = 0; i < count; ++i) {
        const Symbol feedback = data[i] ^ Symbol(rest[0]);
        const Symbol* const multiple = &multiples[feedback * chunks * sizeof(Chunk)];
        Chunk next = rest[0];
#pragma GCC unroll 4
        for (std::size_t j = 0; j < chunks; ++j) {
            Chunk subtracted;
            std::memcpy(&subtracted, multiple + j * sizeof(Chunk), sizeof(Chunk));
            const Chunk own = std::exchange(next, rest[j + 1]);
            rest[j] = (own >> 8 | next << 56) ^ subtracted;
        }
    }
    return rest;
}

}  // namespace

Codec::Codec(const std::vector<Symbol>& powers, unsigned first_root, unsigned length, unsigned checks)
    : order_(powers.size()), first_root_(first_root), length_(length), checks_(checks) {
    if (order_ > 255 || length > order_ || checks < 1 || checks >= length || first_root >= order_) {
        throw std::invalid_argument("no Reed-Solomon code has these sizes");
    }
    log_.fill(kLogOfZero);
    for (unsigned i = 0; i < order_; ++i) {
        exp_[i] = powers[i];
        exp_[i + order_] = powers[i];
        log_[powers[i]] = i;
    }
    Polynomial generator{1};  // Highest power first, as a word is.
    for (unsigned i = 0; i < checks; ++i) {
        for (unsigned j = i + 1; j > 0; --j) generator[j] ^= times(generator[j - 1], power(first_root + i));
    }
    const std::size_t row_symbols = chunks_of(checks) * sizeof(Chunk);
    multiples_.resize(kByteValues * row_symbols);
    for (unsigned symbol = 0; symbol < kByteValues; ++symbol) {
        for (unsigned j = 0; j < checks; ++j) {
            multiples_[symbol * row_symbols + j] = times(symbol, generator[j + 1]);
        }
    }
    terms_.resize(kRowsPerPower * (checks + 1));
    for (unsigned degree = 0; degree <= checks; ++degree) {
        Values of_one{};
        for (unsigned x = 0; x < order_; ++x) of_one[x] = power(degree * (order_ - x));
        for (unsigned row = 0; row < kRowsPerPower; ++row) {
            const unsigned nibble = row % kNibbleValues;
            const Symbol coefficient = row >= kNibbleValues ? nibble * kNibbleValues : nibble;
            Values values{};
            for (unsigned x = 0; x < order_; ++x) values[x] = times(coefficient, of_one[x]);
            terms_[kRowsPerPower * degree + row] = values;
        }
    }
}

// The checks that the word's data should have.
void Codec::remainder(const Symbol* word, Symbol* checks) const {
    const std::size_t chunks = chunks_of(checks_);
    const std::size_t count = length_ - checks_;
    const ShiftRegister rest = chunks == kUsualChunks ? divide(word, count, multiples_.data(), kUsualChunks)
                                                      : divide(word, count, multiples_.data(), chunks);
    std::memcpy(checks, rest.data(), checks_);
}

void Codec::encode(Symbol* word) const { remainder(word, word + length_ - checks_); }

Codec::Values Codec::evaluate(const Polynomial& polynomial, unsigned degree) const {
    Values sum{};
    for (unsigned i = 0; i <= degree; ++i) {
        const Values* rows = &terms_[kRowsPerPower * i];
        const Values& low = rows[polynomial[i] % kNibbleValues];
        const Values& high = rows[kNibbleValues + polynomial[i] / kNibbleValues];
        for (std::size_t x = 0; x < sum.size(); ++x) sum[x] ^= low[x] ^ high[x];
    }
    return sum;
}

// Extends the erasures' `locator` to the errors. Fails as soon as they are too many.
bool Codec::find_locator(const Polynomial& syndromes, Trial trial, Polynomial& locator,
                         unsigned& degree) const {
    const unsigned erasures = trial.erasures;
    const unsigned most = erasures + std::min<unsigned>(trial.errors, (checks_ - erasures) / 2);
    degree = erasures;
    // The locator as it was before its degree last grew, which was `shift` steps ago.
    Polynomial earlier = locator;
    unsigned earlier_degree = erasures;
    unsigned shift = 1;
    Symbol earlier_discrepancy = 1;
    for (unsigned step = erasures; step < checks_; ++step, ++shift) {
        Symbol discrepancy = 0;
        for (unsigned i = 0; i <= degree; ++i) discrepancy ^= times(locator[i], syndromes[step - i]);
        if (discrepancy == 0) continue;
        const unsigned needed = std::max(degree, earlier_degree + shift);
        if (needed > most) return false;
        const Polynomial before = locator;
        const Symbol factor = over(discrepancy, earlier_discrepancy);
        for (unsigned i = 0; i <= earlier_degree; ++i) locator[i + shift] ^= times(factor, earlier[i]);
        if (needed > degree) {
            earlier = before;
            earlier_degree = degree;
            earlier_discrepancy = discrepancy;
            degree = needed;
            shift = 0;
        }
    }
    return true;
}

// Corrects the word if the locator has all its roots within it.
bool Codec::repair(const Polynomial& syndromes, const Polynomial& locator, unsigned degree,
                   Symbol* word) const {
    if (degree == 0) return true;
    const Values located = evaluate(locator, degree);
    std::uint8_t roots = 0;
    for (unsigned exponent = 0; exponent < length_; ++exponent) roots += located[exponent] == 0 ? 1 : 0;
    if (roots < degree) return false;

    Polynomial evaluator{};
    Polynomial derivative{};
    for (unsigned i = 0; i < degree; ++i) {
        for (unsigned j = 0; j <= i; ++j) evaluator[i] ^= times(locator[j], syndromes[i - j]);
        derivative[i] = i % 2 ? 0 : locator[i + 1];
    }
    const Values numerators = evaluate(evaluator, degree);
    const Values denominators = evaluate(derivative, degree);
    for (unsigned exponent = 0; exponent < length_; ++exponent) {
        if (located[exponent]) continue;
        const Symbol ratio = over(numerators[exponent], denominators[exponent]);
        word[length_ - 1 - exponent] ^= times(ratio, power(exponent * (order_ + 1 - first_root_)));
    }
    return true;
}

int Codec::correct(Symbol* word, const std::uint8_t* doubtful, const Trial* trials, std::size_t count) const {
    // The word and its remainder have the same syndromes, and the remainder is shorter.
    Polynomial rest{};
    remainder(word, rest.data());
    for (unsigned i = 0; i < checks_; ++i) rest[i] ^= word[length_ - checks_ + i];
    Polynomial syndromes{};
    if (rest != Polynomial{}) {
        std::reverse(rest.begin(), rest.begin() + checks_);
        const Values values = evaluate(rest, checks_ - 1);
        for (unsigned i = 0; i < checks_; ++i) syndromes[i] = values[(2 * order_ - first_root_ - i) % order_];
    }

    // The erasures' locator grows from one trial to the next.
    Polynomial erased{1};
    unsigned erasures = 0;
    for (std::size_t index = 0; index < count; ++index) {
        const Trial trial = trials[index];
        if (trial.erasures > checks_) continue;
        if (trial.erasures < erasures) {
            erased = {1};
            erasures = 0;
        }
        for (; erasures < trial.erasures; ++erasures) {
            const Symbol place = exp_[length_ - 1 - doubtful[erasures]];
            for (unsigned j = erasures + 1; j > 0; --j) erased[j] ^= times(erased[j - 1], place);
        }
        Polynomial locator = erased;
        unsigned degree;
        if (!find_locator(syndromes, trial, locator, degree)) continue;
        if (repair(syndromes, locator, degree, word)) return index;
    }
    return -1;
}

}  // namespace pacd::reed_solomon
