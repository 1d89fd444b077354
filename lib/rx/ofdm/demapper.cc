// SPDX-License-Identifier: GPL-3.0-or-later
// The real and the imaginary axis carry bits of their own, so each is treated as 2 to 64 levels on a line.
#include "rx/ofdm/demapper.h"

#include <algorithm>
#include <cmath>

#include "rx/measurements.h"

namespace pacd::wlan {
namespace {

// A certain prior is held at this, so that a wrong one can still be overruled by a clear signal.
constexpr float kLargestPrior = 14;

// Where the rows of one axis's bits lie, among the priors and among the LLRs.
struct AxisBits {
    int first;
    int stride;
    int count;  // Of the LLRs that are written in each row.
    const float* prior;

    Reals priors(int bit) const {
        Reals values{};
        if (!prior) return values;
        std::copy_n(prior + first + bit * stride, kSlots, values.begin());
        for (float& value : values) value = std::isnan(value) ? 0 : within(value, kLargestPrior);
        return values;
    }

    template <int kRow>
    void store(int bit, const Reals& values, float* llr) const {
        float* __restrict row = llr + first + bit * stride;
        if (count == kSignalBits) {
            std::copy_n(values.begin(), kSignalBits, row);
            return;
        }
        // A loop of fixed length vectorises, so the values past `count` are written back as they were.
        for (int slot = 0; slot < kRow; ++slot) row[slot] = slot < count ? values[slot] : row[slot];
    }
};

// Levels at odd multiples of `spacing`, in the first kRow slots.
template <int kRow>
class AxisLevels {
 public:
    AxisLevels(int bit_count, const Reals& matched, const Reals& snr, float spacing, const AxisBits& bits)
        : bit_count_(bit_count), levels_(1 << bit_count), spacing_(spacing), bits_(bits) {
        Reals best;
        best.fill(-INFINITY);
        for (int level = 0; level < levels_; ++level) {
            const float point = amplitude(level);
            Reals& metrics = weight_[level];
            for (int slot = 0; slot < kRow; ++slot) {
                metrics[slot] = point * (2 * matched[slot] - point * snr[slot]);
                best[slot] = larger(best[slot], metrics[slot]);
            }
        }
        for (int level = 0; level < levels_; ++level) {
            Reals& weights = weight_[level];
            for (int slot = 0; slot < kRow; ++slot)
                weights[slot] = fast_exp(larger(weights[slot] - best[slot], -kLargestLlr));
        }
        if (bits.prior) apply_priors();
    }

    // Sets the mean on this axis, and adds to the variance of both.
    void moments(Reals& mean, Reals& variance) const {
        Reals total{};
        Reals first{};
        Reals second{};
        for (int level = 0; level < levels_; ++level) {
            const float point = amplitude(level);
            for (int slot = 0; slot < kRow; ++slot) {
                total[slot] += weight_[level][slot];
                first[slot] += weight_[level][slot] * point;
                second[slot] += weight_[level][slot] * (point * point);
            }
        }
        for (int slot = 0; slot < kRow; ++slot) {
            const float scale = 1 / total[slot];
            const float average = first[slot] * scale;
            mean[slot] = average;
            variance[slot] += larger(second[slot] * scale - average * average, 0);
        }
    }

    // A bit is set in the upper half of the levels. The Gray code then folds that half onto the lower one,
    // for the next bit. That uses the weights up.
    void extrinsics(float* llr) {
        for (int bit = 0; bit < bit_count_; ++bit) {
            const int levels = levels_ >> bit;
            Reals zero{};
            Reals one{};
            for (int level = 0; level < levels / 2; ++level) {
                Reals& lower = weight_[level];
                const Reals& upper = weight_[levels - 1 - level];
#pragma GCC ivdep
                for (int slot = 0; slot < kRow; ++slot) {
                    zero[slot] += lower[slot];
                    one[slot] += upper[slot];
                    lower[slot] += upper[slot];
                }
            }
            Reals values;
            for (int slot = 0; slot < kRow; ++slot) values[slot] = fast_log(zero[slot] / one[slot]);
            if (bits_.prior) {
                for (int slot = 0; slot < kRow; ++slot) values[slot] -= prior_[bit][slot];
            }
            for (int slot = 0; slot < kRow; ++slot) values[slot] = within(values[slot], kLargestLlr);
            bits_.template store<kRow>(bit, values, llr);
        }
    }

 private:
    static constexpr int kMostBits = 6;

    // The levels are Gray coded, and the first bit sent is the most significant.
    bool is_set(int level, int bit) const {
        const int gray = level ^ level >> 1;
        return gray >> (bit_count_ - 1 - bit) & 1;
    }
    float amplitude(int level) const { return spacing_ * (2 * level + 1 - levels_); }

    void apply_priors() {
        for (int bit = 0; bit < bit_count_; ++bit) {
            prior_[bit] = bits_.priors(bit);
            Reals odds = prior_[bit];
            for (float& value : odds) value = fast_exp(-value);
            for (int level = 0; level < levels_; ++level) {
                if (!is_set(level, bit)) continue;
                for (int slot = 0; slot < kRow; ++slot) weight_[level][slot] *= odds[slot];
            }
        }
    }

    alignas(64) Reals weight_[1 << kMostBits];  // Each level's posterior, but for a factor.
    alignas(64) Reals prior_[kMostBits];
    const int bit_count_;
    const int levels_;
    const float spacing_;
    const AxisBits bits_;
};

// With two levels the LLR is linear.
class TwoLevels {
 public:
    TwoLevels(int, const Reals& matched, const Reals&, float spacing, const AxisBits& bits)
        : spacing_(spacing), bits_(bits) {
        for (int slot = 0; slot < kSlots; ++slot)
            llr_[slot] = within(-4 * spacing * matched[slot], kLargestLlr);
    }

    void moments(Reals& mean, Reals& variance) const {
        const Reals prior = bits_.priors(0);
        for (int slot = 0; slot < kSlots; ++slot) {
            const float one = 1 / (1 + fast_exp(llr_[slot] + prior[slot]));
            mean[slot] = spacing_ * (2 * one - 1);
            variance[slot] += 4 * spacing_ * spacing_ * one * (1 - one);
        }
    }

    void extrinsics(float* llr) const { bits_.store<kSlots>(0, llr_, llr); }

 private:
    Reals llr_;
    float spacing_;
    AxisBits bits_;
};

// Half the distance between levels, for points of mean power 1.
float spacing_of(int bits_per_carrier) {
    constexpr int kMostBits = 12;
    static const auto kSpacings = [] {
        std::array<float, kMostBits + 1> spacings{0, 1};
        for (int bits = 2; bits <= kMostBits; ++bits) spacings[bits] = std::sqrt(1.5f / ((1 << bits) - 1));
        return spacings;
    }();
    return kSpacings[bits_per_carrier];
}

// Calls `use(axis, is_real)` for each axis that carries bits.
template <typename Levels, typename BitCount, typename Use>
void each_axis_of(const Observation& seen, const Points& points, BitCount bits_per_axis, int count, Use use) {
    const int axes = points.bits_per_carrier / bits_per_axis;
    const float spacing = spacing_of(points.bits_per_carrier);
    vectorised([&] {
        for (int axis = 0; axis < axes; ++axis) {
            const AxisBits bits{axis * bits_per_axis * points.stride, points.stride, count, points.prior};
            const bool is_real = axis == 0;
            const Reals& matched = is_real ? seen.matched.real : seen.matched.imag;
            Levels levels(bits_per_axis, matched, seen.snr, spacing, bits);
            use(levels, is_real);
        }
    });
}

// The same, with the sizes of the commonest constellations made known to the compiler.
template <typename Use>
void each_axis(const Observation& seen, const Points& points, int count, Use use) {
    constexpr std::integral_constant<int, 2> kOf16Qam;
    constexpr std::integral_constant<int, 3> kOf64Qam;
    const int bits_per_axis = (points.bits_per_carrier + 1) / 2;
    const bool has_short_rows = points.stride == kSignalBits;
    if (bits_per_axis == 1) return each_axis_of<TwoLevels>(seen, points, bits_per_axis, count, use);
    if (bits_per_axis == kOf16Qam && has_short_rows)
        return each_axis_of<AxisLevels<kSignalBits>>(seen, points, kOf16Qam, count, use);
    if (bits_per_axis == kOf64Qam && has_short_rows)
        return each_axis_of<AxisLevels<kSignalBits>>(seen, points, kOf64Qam, count, use);
    if (bits_per_axis == kOf64Qam)
        return each_axis_of<AxisLevels<kSlots>>(seen, points, kOf64Qam, count, use);
    each_axis_of<AxisLevels<kSlots>>(seen, points, bits_per_axis, count, use);
}

// The Gray code folds the axis once for each bit, and a bit's LLR goes by the distance to its fold.
void demap_bits_roughly(const Observation& seen, const Points& points, int count, float* llr) {
    const int axes = std::min(points.bits_per_carrier, 2);
    const int bits_per_axis = points.bits_per_carrier / axes;
    const float spacing = spacing_of(points.bits_per_carrier);
    vectorised([&] {
        for (int axis = 0; axis < axes; ++axis) {
            const AxisBits bits{axis * bits_per_axis * points.stride, points.stride, count, nullptr};
            Reals distance = axis == 0 ? seen.matched.real : seen.matched.imag;
            for (int bit = 0; bit < bits_per_axis; ++bit) {
                const float fold = spacing * (1 << (bits_per_axis - 1 - bit));
                Reals values;
                for (int slot = 0; slot < kSlots; ++slot) {
                    values[slot] = within(-4 * spacing * distance[slot], kLargestLlr);
                    distance[slot] = fold * seen.snr[slot] - std::abs(distance[slot]);
                }
                bits.store<kSlots>(bit, values, llr);
            }
        }
    });
}

}  // namespace

void expect_points(const Observation& seen, const Points& points, Spectrum& mean, Reals& variance) {
    each_axis(seen, points, /*count=*/0, [&](const auto& axis, bool is_real) {
        if (is_real) {  // It comes first. Here the clearing takes whole vectors.
            variance.fill(0);
            mean = {};
        }
        Reals& mean_on_axis = is_real ? mean.real : mean.imag;
        axis.moments(mean_on_axis, variance);
    });
}

void demap_bits(const Observation& seen, const Points& points, Precision precision, int count, float* llr) {
    if (precision == Precision::kRough) {
        demap_bits_roughly(seen, points, count, llr);
        return;
    }
    each_axis(seen, points, count, [&](auto& axis, bool) { axis.extrinsics(llr); });
}

void equalise(const Observation& seen, int bits_per_carrier, Spectrum& points, Reals& error) {
    constexpr float kLargestSize = 1e4f;  // It must fit an int.
    const float spacing = spacing_of(bits_per_carrier);
    const int bits_on_real_axis = (bits_per_carrier + 1) / 2;
    const float outermost = (1 << bits_on_real_axis) - 1;
    vectorised([&] {
        const auto miss = [&](float value) {
            const float size = smaller(std::abs(value) * (1 / spacing), kLargestSize);
            const float nearest_level = smaller(2 * int(size / 2) + 1, outermost);
            return spacing * (size - nearest_level);
        };
        // BPSK has no levels on the imaginary axis. A factor chooses, since a branch would not vectorise.
        const float has_levels = bits_per_carrier > 1 ? 1 : 0;
#pragma GCC ivdep
        for (int slot = 0; slot < kSlots; ++slot) {
            const Complex point = seen.matched[slot] * (1 / (seen.snr[slot] + 1e-9f));
            points.set(slot, point);
            const float real_miss = miss(point.real());
            const float imag_miss = has_levels * miss(point.imag()) + (1 - has_levels) * point.imag();
            error[slot] = power({real_miss, imag_miss});
        }
    });
}

}  // namespace pacd::wlan
