// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/filters.h"

#include <algorithm>
#include <cmath>

namespace pacd::rx {
namespace {

constexpr double kRidge = 1e-5;  // A signal that does not fill its band leaves some filters undetermined.

// The interpolator is a windowed sinc, with a set of taps for each of many fractions of a sample.
constexpr int kPhases = 128;
constexpr int kTaps = 8;
constexpr int kEarlyTaps = kTaps / 2 - 1;
constexpr double kKaiserBeta = 3;

std::vector<float> interpolator_taps() {
    std::vector<float> taps;
    for (int phase = 0; phase < kPhases; ++phase) {
        for (int tap = 0; tap < kTaps; ++tap) {
            const double distance = tap - kEarlyTaps - double(phase) / kPhases;
            const double angle = kTwoPi / 2 * distance;
            const double sinc = angle == 0 ? 1 : std::sin(angle) / angle;
            const float value = sinc * kaiser_window(2 * distance / kTaps, kKaiserBeta);
            taps.insert(taps.end(), 2, value);  // Once for I, and once for Q.
        }
    }
    return taps;
}

// The modified Bessel function of order 0, by its series.
double bessel_i0(double x) {
    constexpr int kTerms = 30;
    double term = 1;
    double sum = term;
    for (int k = 1; k < kTerms; ++k) {
        term *= x * x / (4 * k * k);
        sum += term;
    }
    return sum;
}

HermitianMatrix with_ridge(HermitianMatrix products, double least_ridge) {
    double largest = 0;
    for (int row = 0; row < products.size(); ++row) largest = std::max(largest, products(row, row).real());
    const double ridge = std::max(kRidge * largest, least_ridge) + 1e-30;
    for (int row = 0; row < products.size(); ++row) products(row, row) += ridge;
    return products;
}

}  // namespace

double kaiser_window(double position, double beta) {
    return bessel_i0(beta * std::sqrt(std::max(1 - position * position, 0.0))) / bessel_i0(beta);
}

void interpolate(const Complex* samples, std::size_t size, double first, double step, Complex* values,
                 std::size_t count) {
    static const std::vector<float> kBank = interpolator_taps();
    resample({kBank.data(), kPhases, kTaps}, step, samples, size, 0, 0, values, count, first - kEarlyTaps);
}

// Each sample's factor is that of its run times that of its place in the run.
void turn(Complex* samples, std::size_t count, double phase, double slope, float gain) {
    constexpr int kRun = 64;
    vectorised([&] {
        float fine[2 * kRun];
        for (int i = 0; i < kRun; ++i) {
            const Complex value = gain * phasor(float(slope) * i);
            fine[2 * i] = value.real();
            fine[2 * i + 1] = value.imag();
        }
        for (std::size_t first = 0; first < count; first += kRun) {
            const Complex coarse = phasor(wrapped(phase + slope * first));
            float* __restrict values = reinterpret_cast<float*>(samples + first);
            const int run = std::min<std::size_t>(kRun, count - first);
            for (int i = 0; i < run; ++i) {
                const Complex value = Complex(values[2 * i], values[2 * i + 1]) *
                                      Complex(fine[2 * i], fine[2 * i + 1]) * coarse;
                values[2 * i] = value.real();
                values[2 * i + 1] = value.imag();
            }
        }
    });
}

Complex correlate(const Complex* values, const Complex* reference, std::size_t count) {
    const float* const a = reinterpret_cast<const float*>(values);
    const float* const b = reinterpret_cast<const float*>(reference);
    return vectorised([a, b, count] {
        float real = 0;
        float imag = 0;
        for (std::size_t i = 0; i < count; ++i) {
            real += a[2 * i] * b[2 * i] + a[2 * i + 1] * b[2 * i + 1];
            imag += a[2 * i + 1] * b[2 * i] - a[2 * i] * b[2 * i + 1];
        }
        return Complex(real, imag);
    });
}

double level_of(const Complex* samples, std::size_t count) {
    const float* const values = reinterpret_cast<const float*>(samples);
    const auto energy = [values, count](auto sum) {
        for (std::size_t i = 0; i < 2 * count; ++i) sum += decltype(sum)(values[i]) * values[i];
        return sum;
    };
    return vectorised([&] {
        const float usual = energy(0.0f);
        const bool fits_a_float = usual > 1e-25f && usual < 1e35f;
        return std::sqrt((fits_a_float ? usual : energy(0.0)) / count);
    });
}

void add_filtered(const Complex* input, const Complex* taps, int tap_count, Complex* output,
                  std::size_t count) {
    vectorised([&] {
        float* __restrict sums = reinterpret_cast<float*>(output);
        for (int tap = 0; tap < tap_count; ++tap) {
            const float* delayed = reinterpret_cast<const float*>(input + tap_count - 1 - tap);
            const float real = taps[tap].real();
            const float imag = taps[tap].imag();
            for (std::size_t i = 0; i < count; ++i) {
                sums[2 * i] += real * delayed[2 * i] - imag * delayed[2 * i + 1];
                sums[2 * i + 1] += real * delayed[2 * i + 1] + imag * delayed[2 * i];
            }
        }
    });
}

std::vector<const Complex*> pointers_to(const std::vector<std::vector<Complex>>& rows) {
    std::vector<const Complex*> pointers;
    for (const std::vector<Complex>& row : rows) pointers.push_back(row.data());
    return pointers;
}

HermitianMatrix products_of_taps(const std::vector<const Complex*>& inputs, int taps, int stride,
                                 std::size_t count) {
    const auto delayed = [&](int index) { return inputs[index / taps] + (taps - 1 - index % taps) * stride; };
    HermitianMatrix products(taps * inputs.size());
    for (int row = 0; row < products.size(); ++row) {
        for (int place = 0; place <= row; ++place) {
            const Complex* first = delayed(place);
            const Complex* second = delayed(row);
            if (row % taps == 0 || place % taps == 0) {
                products(row, place) = correlate(first, second, count);
                continue;
            }
            // One tap on, two columns have the same products, but for a few at each end.
            Complex change = 0;
            for (int i = 0; i < stride; ++i)
                change += first[i] * conj(second[i]) - first[count + i] * conj(second[count + i]);
            products(row, place) = products(row - 1, place - 1) + Precise(change);
        }
    }
    return products;
}

FilterFit::FilterFit(std::vector<const Complex*> inputs, int taps, std::size_t count, double ridge)
    : inputs_(std::move(inputs)),
      taps_(taps),
      count_(count),
      equations_(with_ridge(products_of_taps(inputs_, taps, /*stride=*/1, count), ridge)) {}

std::vector<Complex> FilterFit::solve(const Complex* received) const {
    std::vector<Precise> matches;
    for (const Complex* input : inputs_) {
        for (int tap = 0; tap < taps_; ++tap)
            matches.push_back(correlate(received, input + taps_ - 1 - tap, count_));
    }
    const std::vector<Precise> taps = equations_.solve(std::move(matches));
    return {taps.begin(), taps.end()};
}

void FilterFit::apply(const std::vector<Complex>& taps, Complex* output) const {
    std::fill_n(output, count_, 0);
    for (std::size_t input = 0; input < inputs_.size(); ++input)
        add_filtered(inputs_[input], &taps[input * taps_], taps_, output, count_);
}

}  // namespace pacd::rx
