// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/distortions.h"

#include <algorithm>
#include <cmath>

#include "rx/filters.h"

namespace pacd::rx {
namespace {

// A raised cosine, which is one half at the edge. `depth` is negative outside the symbol.
float symbol_window(int depth, int ramp) {
    if (2 * depth >= ramp) return 1;
    if (2 * depth <= -ramp) return 0;
    return (1 + std::sin(kTwoPi / 2 * depth / ramp)) / 2;
}

}  // namespace

std::vector<Complex> mirrored(std::vector<Complex> samples) {
    for (Complex& value : samples) value = conj(value);
    return samples;
}

// The term is three times as wide as the signal. So it is formed between the samples too, and what would
// alias is taken out.
std::vector<Complex> cubed(const std::vector<Complex>& samples) {
    const auto cube = [](Complex value) { return value * power(value); };
    const auto shifted = [](std::vector<Complex> values, double by) {
        const std::size_t count = values.size();
        values.insert(values.begin(), kInterpolationReach + 1, 0);
        values.insert(values.end(), kInterpolationReach + 1, 0);
        std::vector<Complex> between(count);
        interpolate(values.data(), values.size(), kInterpolationReach + 1 + by, 1, between.data(), count);
        return between;
    };
    std::vector<Complex> terms = shifted(samples, 0.5);
    std::transform(terms.begin(), terms.end(), terms.begin(), cube);
    terms = shifted(std::move(terms), -0.5);
    for (std::size_t i = 0; i < terms.size(); ++i) terms[i] += cube(samples[i]);
    return terms;
}

std::vector<Complex> reshaped(const Section& section, int row, SymbolShape shape, std::int64_t first,
                              int count) {
    std::vector<Complex> sent(count);
    for (std::size_t symbol = 0; symbol < section.periods.size(); ++symbol) {
        const std::int64_t start = section.edges[symbol];
        const int length = section.edges[symbol + 1] - start;
        const int period = section.periods[symbol];
        const Complex* const content = &section.rows[row][start - section.first];
        const int from = std::max<std::int64_t>(-shape.ramp, first - start);
        const int end = std::min<std::int64_t>(length + shape.ramp, first + count - start);
        for (int time = from; time < end; ++time) {
            int place = time + shape.advance;
            if (place < 0) place += period;
            if (place >= length) place -= period;
            const float weight = symbol_window(std::min(time, length - time), shape.ramp);
            sent[start + time - first] += weight * content[place];
        }
    }
    return sent;
}

}  // namespace pacd::rx
