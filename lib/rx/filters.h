// SPDX-License-Identifier: GPL-3.0-or-later
// Filters that several front ends need: fractional delays, and the fit of a channel's taps.
#pragma once

#include <gnuradio/pacd/resample.h>

#include <vector>

#include "rx/cholesky.h"
#include "rx/fast_math.h"

namespace pacd::rx {

// For `position` from -1 to 1.
double kaiser_window(double position, double beta);

// Writes `count` values of a signal between its samples, at `first + k * step`. It reads from
// kInterpolationReach samples before the first to as many after the last.
constexpr int kInterpolationReach = 5;
void interpolate(const Complex* samples, std::size_t size, double first, double step, Complex* values,
                 std::size_t count);

// Multiplies sample k by gain * exp(j (phase + k * slope)).
void turn(Complex* samples, std::size_t count, double phase, double slope, float gain = 1);

// The sum of `values * conj(reference)`.
Complex correlate(const Complex* values, const Complex* reference, std::size_t count);

// The root of the mean power, at any scale.
double level_of(const Complex* samples, std::size_t count);

// Adds taps[t] * input[k + tap_count - 1 - t] to output k.
void add_filtered(const Complex* input, const Complex* taps, int tap_count, Complex* output,
                  std::size_t count);

std::vector<const Complex*> pointers_to(const std::vector<std::vector<Complex>>& rows);

// The products of all pairs of delayed inputs, each over `count` samples. An input has so many taps, which
// lie `stride` samples apart, and its last tap starts at its first sample.
HermitianMatrix products_of_taps(const std::vector<const Complex*>& inputs, int taps, int stride,
                                 std::size_t count);

// The linear filters through which known signals, added up, best explain what was received. Output k is the
// sum over the inputs of taps[t] * input[k + taps - 1 - t], so an input holds taps - 1 values more than
// `count`.
class FilterFit {
 public:
    // `ridge` is the noise's power over that which a tap is expected to have.
    FilterFit(std::vector<const Complex*> inputs, int taps, std::size_t count, double ridge = 0);

    // The taps of each input, one after another.
    std::vector<Complex> solve(const Complex* received) const;
    void apply(const std::vector<Complex>& taps, Complex* output) const;

 private:
    std::vector<const Complex*> inputs_;
    int taps_;
    std::size_t count_;
    Cholesky equations_;
};

}  // namespace pacd::rx
