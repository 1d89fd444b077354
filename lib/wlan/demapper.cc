// The real and the imaginary axis carry bits of their own, so each is treated as 2, 4 or 8 levels on a line.
#include "wlan/demapper.h"

#include <cmath>

namespace pacd::wlan {
namespace {

// A certain prior is held at this, so that a wrong one can still be overruled by a clear signal.
constexpr float kLargestPrior = 14;

using Row = std::array<float, kDataCarriers>;

template <int kBits>
class Axis {
 public:
    static constexpr int kLevels = 1 << kBits;

    // `mother_index` is that of the axis's first bit.
    Axis(const Reals& matched, const Reals& snr, float spacing, const std::uint16_t* mother_index,
         const float* prior)
        : spacing_(spacing), mother_index_(mother_index), has_prior_(prior) {
        for (int slot = 0; slot < kDataCarriers; ++slot) {
            float metric[kLevels], best = -INFINITY;
            for (int level = 0; level < kLevels; ++level) {
                metric[level] = amplitude(level) * (2 * matched[slot] - amplitude(level) * snr[slot]);
                best = larger(best, metric[level]);
            }
#pragma GCC unroll 8
            for (int level = 0; level < kLevels; ++level) {
                weight_[level][slot] = fast_exp(larger(metric[level] - best, -kLargestLlr));
            }
        }
        if (prior) apply(prior);
    }

    void moments(Reals& mean, Reals& variance) const {
        for (int slot = 0; slot < kDataCarriers; ++slot) {
            float total = 0, first = 0, second = 0;
            for (int level = 0; level < kLevels; ++level) {
                total += weight_[level][slot];
                first += weight_[level][slot] * amplitude(level);
                second += weight_[level][slot] * amplitude(level) * amplitude(level);
            }
            const float scale = 1 / total, average = first * scale;
            mean[slot] = average;
            variance[slot] += larger(second * scale - average * average, 0);
        }
    }

    void extrinsics(float* llr) const {
#pragma GCC unroll 3
        for (int bit = 0; bit < kBits; ++bit) {
            Row values;
            for (int slot = 0; slot < kDataCarriers; ++slot) {
                float zero = 0, one = 0;
                for (int level = 0; level < kLevels; ++level)
                    (is_set(level, bit) ? one : zero) += weight_[level][slot];
                const float own = has_prior_ ? prior_[bit][slot] : 0;
                values[slot] = within(fast_log(zero / one) - own, kLargestLlr);
            }
            for (int slot = 0; slot < kDataCarriers; ++slot)
                llr[mother_index_[bit * kDataCarriers + slot]] = values[slot];
        }
    }

 private:
    // The levels are Gray coded, and the first bit sent is the most significant.
    static constexpr bool is_set(int level, int bit) { return (level ^ level >> 1) >> (kBits - 1 - bit) & 1; }
    float amplitude(int level) const { return spacing_ * (2 * level + 1 - kLevels); }

    void apply(const float* prior) {
        for (int bit = 0; bit < kBits; ++bit) {
            Row& values = prior_[bit];
            Row odds;
            for (int slot = 0; slot < kDataCarriers; ++slot)
                values[slot] = prior[mother_index_[bit * kDataCarriers + slot]];
            for (int slot = 0; slot < kDataCarriers; ++slot) {
                values[slot] = std::isnan(values[slot]) ? 0 : within(values[slot], kLargestPrior);
                odds[slot] = fast_exp(-values[slot]);
            }
            for (int level = 0; level < kLevels; ++level) {
                if (!is_set(level, bit)) continue;
                for (int slot = 0; slot < kDataCarriers; ++slot) weight_[level][slot] *= odds[slot];
            }
        }
    }

    alignas(64) Row weight_[kLevels], prior_[kBits];
    float spacing_;
    const std::uint16_t* mother_index_;
    bool has_prior_;
};

// Calls `use(axis, is_real)` for each axis that carries bits.
template <int kBits, typename Use>
void each_axis_of(const Observation& seen, const Rate& rate, const float* prior, Use use) {
    constexpr int kLevels = 1 << kBits;
    const int axes = rate.bits_per_carrier / kBits;
    const float spacing = std::sqrt(3.0f / (axes * (kLevels * kLevels - 1)));
    vectorised([&] {
        for (int axis = 0; axis < axes; ++axis) {
            const std::uint16_t* mother_index = &rate.mother_index[axis * kBits * kDataCarriers];
            use(Axis<kBits>(axis ? seen.matched.imag : seen.matched.real, seen.snr, spacing, mother_index,
                            prior),
                !axis);
        }
    });
}

template <typename Use>
void each_axis(const Observation& seen, const Rate& rate, const float* prior, Use use) {
    if (rate.bits_per_carrier <= 2) return each_axis_of<1>(seen, rate, prior, use);
    if (rate.bits_per_carrier == 4) return each_axis_of<2>(seen, rate, prior, use);
    each_axis_of<3>(seen, rate, prior, use);
}

}  // namespace

void expect_points(const Observation& seen, const Rate& rate, const float* prior, Spectrum& mean,
                   Reals& variance) {
    std::fill_n(variance.begin(), kDataCarriers, 0.0f);
    each_axis(seen, rate, prior, [&](const auto& axis, bool is_real) {
        axis.moments(is_real ? mean.real : mean.imag, variance);
    });
}

void demap_bits(const Observation& seen, const Rate& rate, const float* prior, float* llr) {
    each_axis(seen, rate, prior, [&](const auto& axis, bool) { axis.extrinsics(llr); });
}

}  // namespace pacd::wlan
