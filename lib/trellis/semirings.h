// SPDX-License-Identifier: GPL-3.0-or-later
// The three arithmetics in which paths are weighed: `times` extends a path and `plus` merges two.
#pragma once

#include <gnuradio/pacd/trellis.h>

#include <algorithm>
#include <cfenv>
#include <cmath>
#include <limits>
#include <type_traits>

namespace pacd::trellis {

// Input is clipped so that doubles keep ordinary values exact beside certain ones, and so that a certain
// prior outweighs any extrinsic, which outweighs a certain channel.
constexpr double kCertainLlr = 1e9;
constexpr double kCertainExtrinsic = 1e12;
constexpr double kCertainPrior = 1e13;

struct MaxLog {
    using Value = double;
    static constexpr double kZero = -std::numeric_limits<double>::infinity();
    static constexpr double kOne = 0;
    static double plus(double left, double right) { return left > right ? left : right; }
    static double larger(double left, double right) { return plus(left, right); }
    static double times(double left, double right) { return left + right; }
    static double inverse(double weight) { return -weight; }
    static double from_log(double value) { return value; }
    static double log_ratio(double above, double below) { return above - below; }
    static void check_range() {}
};

struct LogSum : MaxLog {
    static double plus(double left, double right) {
        constexpr double kNegligible = 18;  // e^-18 is below the precision of the float outputs.
        const double gap = std::abs(left - right);
        const double larger = MaxLog::plus(left, right);
        return gap < kNegligible ? larger + std::log(1 + std::exp(-gap)) : larger;
    }
};

// Several times faster than LogSum, and as exact unless a double leaves its range, which the FPU records.
struct Probability {
    struct OutOfRange {};
    static constexpr int kFaults = FE_UNDERFLOW | FE_OVERFLOW | FE_INVALID;

    using Value = double;
    static constexpr double kZero = 0;
    static constexpr double kOne = 1;
    static double plus(double left, double right) { return left + right; }
    static double larger(double left, double right) { return MaxLog::plus(left, right); }
    static double times(double left, double right) { return left * right; }
    static double inverse(double weight) { return 1 / weight; }
    static double from_log(double value) { return value <= -kCertainLlr ? 0 : std::exp(value); }
    static double log_ratio(double above, double below) { return std::log(above / below); }
    static void check_range() {
        if (std::fetestexcept(kFaults)) throw OutOfRange{};
    }
};

// A weight for each of several frames, which share every look into the trellis. Every CPU has vectors of two.
struct Lanes {
    using Pair = double __attribute__((vector_size(16), aligned(8)));
    static_assert(Decoder::kLanes == 4);

    double operator[](int lane) const { return lane < 2 ? low[lane] : high[lane - 2]; }

    Pair low;
    Pair high;
};

// MaxLog or Probability, in every lane.
template <class Ring>
struct InLanes {
    using Scalar = Ring;
    using Value = Lanes;
    static constexpr bool kIsLog = std::is_same_v<Ring, MaxLog>;
    static constexpr Lanes kZero{{Ring::kZero, Ring::kZero}, {Ring::kZero, Ring::kZero}};
    static constexpr Lanes kOne{{Ring::kOne, Ring::kOne}, {Ring::kOne, Ring::kOne}};

    static Lanes sum(Lanes left, Lanes right) { return {left.low + right.low, left.high + right.high}; }
    static Lanes product(Lanes left, Lanes right) { return {left.low * right.low, left.high * right.high}; }
    static Lanes larger(Lanes left, Lanes right) {
        return {left.low > right.low ? left.low : right.low, left.high > right.high ? left.high : right.high};
    }
    static Lanes plus(Lanes left, Lanes right) { return kIsLog ? larger(left, right) : sum(left, right); }
    static Lanes times(Lanes left, Lanes right) { return kIsLog ? sum(left, right) : product(left, right); }
    static Lanes inverse(Lanes weight) {
        return kIsLog ? Lanes{-weight.low, -weight.high} : Lanes{1 / weight.low, 1 / weight.high};
    }
    static void check_range() { Ring::check_range(); }
};

}  // namespace pacd::trellis
