// SPDX-License-Identifier: GPL-3.0-or-later
// The loops run along a row of the normal equations, so none has to add up the lanes of a vector.
#include "rx/ofdm/shapes.h"

#include <algorithm>
#include <cmath>

namespace pacd::wlan {
namespace {

constexpr int kRun = 16;  // A row is worked on in runs of so many terms.
constexpr int kRowsAtOnce = 6;

// The products of kRowsAtOnce spectra with the run of shapes from `first`.
void multiply(const Reals* spectra, const Shapes& shapes, int first, Terms* rows) {
    float sums[kRowsAtOnce][kRun] = {};
#pragma GCC unroll 1
    for (int slot = 0; slot < shapes.carriers; ++slot) {
        // In this order AVX2 has registers for all the sums.
#pragma GCC unroll 6
        for (int row = 0; row < kRowsAtOnce; ++row) {
#pragma GCC unroll 2
            for (int i = 0; i < kRun; ++i)
                sums[row][i] += spectra[row][slot] * shapes.by_slot[slot][first + i];
        }
    }
    for (int row = 0; row < kRowsAtOnce; ++row) std::copy_n(sums[row], kRun, &rows[row][first]);
}

}  // namespace

// The Cholesky factor of the covariance across carriers, pivoted so that it can stop after a few columns.
Shapes::Shapes(const Tile& tile, double width) : carriers(tile.count) {
    constexpr double kNegligibleVariance = 1e-5;  // Once no carrier has more left, no further term is needed.
    const auto covariance = [&](int a, int b) {
        const double angle = kRadiansPerSample * width / 2 * (tile.carrier[a] - tile.carrier[b]);
        return a == b ? 1 : std::sin(angle) / angle;
    };
    std::vector<std::array<double, kSlots>> columns;
    std::vector<double> left(tile.count, 1);
    for (; count < kMostTerms; ++count) {
        const int pivot = std::max_element(left.begin(), left.end()) - left.begin();
        if (left[pivot] < kNegligibleVariance) break;
        std::array<double, kSlots> column{};
        const double scale = 1 / std::sqrt(left[pivot]);
        for (int slot = 0; slot < tile.count; ++slot) {
            double value = covariance(slot, pivot);
            for (const auto& earlier : columns) value -= earlier[slot] * earlier[pivot];
            column[slot] = value * scale;
            left[slot] -= column[slot] * column[slot];
            by_term[count][slot] = column[slot];
            by_slot[slot][count] = column[slot];
        }
        columns.push_back(column);
    }
}

ShapeFit::ShapeFit(const Shapes& shapes, const Spectrum& measured, const Reals& weight, float strength)
    : shapes_(shapes) {
    vectorised([&] {
        fill_normal_equations(measured, weight);
        eliminate(strength);
        const float factor_energy = substitute_back();
        misfit = slot_sum([&](int slot) { return weight[slot] * power(measured[slot] - estimate[slot]); });
        float complexity = 0;
        for (const float inverse : inverse_pivots_) complexity += fast_log(strength / inverse);
        log_evidence = -(misfit + factor_energy / strength + complexity);
    });
}

void ShapeFit::fill_normal_equations(const Spectrum& measured, const Reals& weight) {
    const int count = shapes_.count;
    alignas(64) Reals weighted[kMostTerms + kRowsAtOnce];
    const auto weigh = [&](int row, const Reals& values) {
        for (int slot = 0; slot < kSlots; ++slot) weighted[row][slot] = weight[slot] * values[slot];
    };
    for (int term = 0; term < count; ++term) weigh(term, shapes_.by_term[term]);
    weigh(count, measured.real);
    weigh(count + 1, measured.imag);
    const int rows = count + 2;
    for (int row = rows; row % kRowsAtOnce != 0; ++row) weighted[row].fill(0);

    for (int first_row = 0; first_row < rows; first_row += kRowsAtOnce) {
        const bool has_only_terms = first_row + kRowsAtOnce <= count;
        const int first_needed = has_only_terms ? first_row / kRun * kRun : 0;  // The rest is symmetric.
        for (int first = first_needed; first < count; first += kRun)
            multiply(weighted + first_row, shapes_, first, rows_ + first_row);
    }
}

// Gauss's elimination, which leaves the upper triangle. The prior adds 1 / `strength` to each pivot.
void ShapeFit::eliminate(float strength) {
    const int count = shapes_.count;
    Terms& real = rows_[count];
    Terms& imag = rows_[count + 1];
    inverse_pivots_.fill(strength);
    for (int term = 0; term < count; ++term) {
        const Terms& pivot_row = rows_[term];
        const float inverse = 1 / (larger(pivot_row[term], 0) + 1 / strength);
        inverse_pivots_[term] = inverse;
        const Complex side(real[term], imag[term]);
        factors_[term] = side;
        for (int first = term / kRun * kRun; first < count; first += kRun) {
            const auto subtract = [&](Terms& row, float share) {
#pragma GCC ivdep
#pragma GCC unroll 1
                for (int i = 0; i < kRun; ++i) row[first + i] -= share * inverse * pivot_row[first + i];
            };
            for (int row = term + 1; row < std::min(first + kRun, count); ++row)
                subtract(rows_[row], pivot_row[row]);
            subtract(real, side.real());
            subtract(imag, side.imag());
        }
    }
}

// Finds the shapes' factors and their sum, and returns the factors' energy.
float ShapeFit::substitute_back() {
    Spectrum sum{};
    float energy = 0;
    for (int term = shapes_.count - 1; term >= 0; --term) {
        const Complex factor = factors_[term] * inverse_pivots_[term];
        for (int row = term - 1; row >= 0; --row) factors_[row] -= rows_[row][term] * factor;
        for (int slot = 0; slot < kSlots; ++slot)
            sum.set(slot, sum[slot] + factor * shapes_.by_term[term][slot]);
        energy += power(factor);
    }
    estimate = sum;
    return energy;
}

// The elimination makes the shapes orthogonal, and then their variances add up.
Reals ShapeFit::variance() const {
    return vectorised([&] {
        alignas(64) Reals orthogonal[kMostTerms];
        Reals sum{};
        for (int term = 0; term < shapes_.count; ++term) {
            Reals shape = shapes_.by_term[term];
            for (int earlier = 0; earlier < term; ++earlier) {
                const float share = rows_[earlier][term] * inverse_pivots_[earlier];
                for (int slot = 0; slot < kSlots; ++slot) shape[slot] -= share * orthogonal[earlier][slot];
            }
            for (int slot = 0; slot < kSlots; ++slot) {
                orthogonal[term][slot] = shape[slot];
                sum[slot] += shape[slot] * shape[slot] * inverse_pivots_[term];
            }
        }
        return sum;
    });
}

}  // namespace pacd::wlan
