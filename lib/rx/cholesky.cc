// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/cholesky.h"

#include <algorithm>
#include <cmath>

#include "rx/fast_math.h"

namespace pacd::rx {
namespace {

// Rounding can leave a pivot with nothing. It then gets this share of its entry.
constexpr double kLeastPivot = 1e-6;

// The sum of `first * conj(second)`.
inline Precise inner_product(const Precise* first, const Precise* second, int count) {
    double real = 0;
    double imag = 0;
    for (int i = 0; i < count; ++i) {
        real += first[i].real() * second[i].real() + first[i].imag() * second[i].imag();
        imag += first[i].imag() * second[i].real() - first[i].real() * second[i].imag();
    }
    return {real, imag};
}

}  // namespace

Cholesky::Cholesky(HermitianMatrix matrix) : factor_(std::move(matrix)) {
    vectorised([&] {
        for (int row = 0; row < factor_.size(); ++row) {
            Precise* const own = &factor_(row, 0);
            for (int place = 0; place < row; ++place) {
                const Precise* const earlier = &factor_(place, 0);
                own[place] = (own[place] - inner_product(own, earlier, place)) / earlier[place].real();
            }
            const double entry = own[row].real();
            const double pivot = entry - inner_product(own, own, row).real();
            own[row] = std::sqrt(std::max(pivot, kLeastPivot * entry));
        }
    });
}

// Substitution forwards, and then backwards.
std::vector<Precise> Cholesky::solve(std::vector<Precise> values) const {
    const int size = factor_.size();
    for (int row = 0; row < size; ++row) {
        for (int k = 0; k < row; ++k) values[row] -= factor_(row, k) * values[k];
        values[row] /= factor_(row, row).real();
    }
    for (int row = size - 1; row >= 0; --row) {
        values[row] /= factor_(row, row).real();
        for (int k = 0; k < row; ++k) values[k] -= conj(factor_(row, k)) * values[row];
    }
    return values;
}

// Each entry is the energy of a column of the factor's inverse. That column is found as its conjugate.
std::vector<double> Cholesky::diagonal_of_inverse() const {
    const int size = factor_.size();
    std::vector<double> diagonal(size);
    std::vector<Precise> column(size);
    vectorised([&] {
        for (int first = 0; first < size; ++first) {
            column[0] = 1 / factor_(first, first).real();
            for (int row = first + 1; row < size; ++row) {
                const Precise sum = inner_product(column.data(), &factor_(row, first), row - first);
                column[row - first] = -sum / factor_(row, row).real();
            }
            diagonal[first] = inner_product(column.data(), column.data(), size - first).real();
        }
    });
    return diagonal;
}

}  // namespace pacd::rx
