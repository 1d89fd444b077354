// SPDX-License-Identifier: GPL-3.0-or-later
// Gram-Schmidt on the shapes, with each row scaled to unit variance. It keeps a float's precision where the
// normal equations would not. The values that were seen are one more column, which ends as the residuals.
//
// A panel holds some columns side by side, one in each lane. So no sum runs across the lanes of a vector.
#include "rx/ridge.h"

#include <algorithm>
#include <cmath>

#include "simd/scratch.h"

namespace pacd::rx {
namespace {

constexpr int kPanelWidth = 16;
constexpr float kLargestLeverage = 1 - 1e-6f;

struct PanelRow {
    float real[kPanelWidth];
    float imag[kPanelWidth];

    Complex operator[](int lane) const { return {real[lane], imag[lane]}; }
    void set(int lane, Complex value) {
        real[lane] = value.real();
        imag[lane] = value.imag();
    }
};

// A column that is orthogonal to those before it. Its further rows are zero.
struct Column {
    const Complex* values;
    int rows;
    float energy;
};

void make_orthogonal(PanelRow* __restrict panel, const Column& column) {
    const Complex* __restrict const values = column.values;
    PanelRow by_real{};  // The two are kept apart, since each sum waits for its last step.
    PanelRow by_imag{};
#pragma GCC unroll 1
    for (int row = 0; row < column.rows; ++row) {
        const Complex value = values[row];
#pragma GCC unroll 2
        for (int lane = 0; lane < kPanelWidth; ++lane) {
            by_real.set(lane, by_real[lane] + panel[row][lane] * value.real());
            by_imag.set(lane, by_imag[lane] + panel[row][lane] * value.imag());
        }
    }
    PanelRow shares;
    for (int lane = 0; lane < kPanelWidth; ++lane)
        shares.set(lane, (by_real[lane] + by_imag[lane] * Complex(0, -1)) * (1 / column.energy));
#pragma GCC unroll 1
    for (int row = 0; row < column.rows; ++row) {
        const Complex value = values[row];
#pragma GCC unroll 2
        for (int lane = 0; lane < kPanelWidth; ++lane)
            panel[row].set(lane, panel[row][lane] - shares[lane] * value);
    }
}

// Copies the first `rows` of a lane to `values`, and adds its share to each row's leverage.
Column take_column(const PanelRow* panel, int lane, int rows, Complex* values, float* leverages) {
    for (int row = 0; row < rows; ++row) values[row] = panel[row][lane];
    float energy = 0;
    for (int row = 0; row < rows; ++row) energy += power(values[row]);
    for (int row = 0; row < rows; ++row) leverages[row] += power(values[row]) * (1 / energy);
    return {values, rows, energy};
}

}  // namespace

RidgeFit fit_ridge(const std::vector<std::vector<Complex>>& shapes, const std::vector<float>& powers,
                   const Observations& seen) {
    const int observations = seen.values.size();
    const int factors = shapes.size();
    const int rows = observations + factors;
    std::vector<float> scales = seen.variances;
    scales.insert(scales.end(), powers.begin(), powers.end());
    const simd::Scratch<PanelRow> panel_space(rows);
    const simd::Scratch<Complex> column_space(factors * rows);
    PanelRow* const panel = panel_space.at(0);
    std::vector<Column> columns;
    columns.reserve(factors);
    RidgeFit fit{std::vector<Complex>(rows), std::vector<float>(rows)};

    const auto fill_panel = [&](int first) {
        std::fill_n(panel, rows, PanelRow{});
        for (int factor = first; factor < std::min(first + kPanelWidth, factors + 1); ++factor) {
            const Complex* const values = factor < factors ? shapes[factor].data() : seen.values.data();
            for (int row = 0; row < observations; ++row)
                panel[row].set(factor - first, values[row] * scales[row]);
            const int prior_row = observations + factor;
            if (factor < factors) panel[prior_row].set(factor - first, scales[prior_row]);
        }
    };
    vectorised([&] {
        for (float& scale : scales) scale = 1 / std::sqrt(scale);
        for (int first = 0; first <= factors; first += kPanelWidth) {
            fill_panel(first);
            for (int factor = 0; factor < std::min(first + kPanelWidth, factors); ++factor) {
                if (factor >= first) {
                    columns.push_back(take_column(panel, factor - first, observations + factor + 1,
                                                  column_space.at(factor * rows), fit.leverages.data()));
                }
                make_orthogonal(panel, columns[factor]);
            }
        }
        for (int row = 0; row < rows; ++row) {
            fit.residuals[row] = panel[row][factors % kPanelWidth] / scales[row];
            fit.leverages[row] = smaller(fit.leverages[row], kLargestLeverage);
        }
    });
    return fit;
}

}  // namespace pacd::rx
