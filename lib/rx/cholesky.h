// SPDX-License-Identifier: GPL-3.0-or-later
// The normal equations of a least-squares fit, and their solution by Cholesky's factors.
#pragma once

#include <complex>
#include <vector>

namespace pacd::rx {

using Precise = std::complex<double>;

// Only the lower triangle is kept, so `place` must not exceed `row`.
class HermitianMatrix {
 public:
    explicit HermitianMatrix(int size) : size_(size), entries_(index(size, 0)) {}

    int size() const { return size_; }
    Precise& operator()(int row, int place) { return entries_[index(row, place)]; }
    const Precise& operator()(int row, int place) const { return entries_[index(row, place)]; }

 private:
    static std::size_t index(std::size_t row, int place) { return row * (row + 1) / 2 + place; }

    int size_;
    std::vector<Precise> entries_;
};

class Cholesky {
 public:
    // The matrix must be positive definite.
    explicit Cholesky(HermitianMatrix matrix);

    // Returns the vector that the matrix turns into these values.
    std::vector<Precise> solve(std::vector<Precise> values) const;
    std::vector<double> diagonal_of_inverse() const;

 private:
    HermitianMatrix factor_;
};

}  // namespace pacd::rx
