// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/trend.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "rx/fast_math.h"
#include "simd/scratch.h"

namespace pacd::rx {
namespace {

double interval_before(const std::vector<Measurement>& measurements, std::size_t index) {
    if (index == 0) return 0;
    return measurements[index].time - measurements[index - 1].time;
}

// The filter's pass over the measurements, under one wander.
struct Pass {
    struct Step {
        Trend predicted;
        double weight;
    };

    Step* steps;
    double wander;
    Trend trend;
    double cost = 0;  // Minus twice the log likelihood of the measurements.
};

// Passes go two at a time, since each step waits for the division in the one before.
void run(const std::vector<Measurement>& measurements, std::array<Pass, 2>& passes) {
    constexpr double kLargestProduct = 1e100;
    std::array<Pass, 2> own = passes;  // These stay in registers.
    std::array<double, 2> spreads{1,
                                  1};  // The product of the misses' variances, in units of the measurements'.
    for (std::size_t i = 0; i < measurements.size(); ++i) {
        const auto [time, value, information] = measurements[i];
#pragma GCC unroll 2
        for (std::size_t each = 0; each < 2; ++each) {
            Pass& pass = own[each];
            pass.trend.predict(interval_before(measurements, i), pass.wander);
            pass.steps[i].predicted = pass.trend;
            const double miss = value - pass.trend.value;
            spreads[each] *= 1 + information * pass.trend.value_variance;
            pass.steps[i].weight = pass.trend.update(value, information);
            pass.cost += miss * miss * pass.steps[i].weight;
            if (spreads[each] > kLargestProduct) pass.cost += std::log(std::exchange(spreads[each], 1));
        }
    }
    for (std::size_t each = 0; each < 2; ++each) own[each].cost += std::log(spreads[each]);
    passes = own;
}

// Goes through the wanders for as long as each is clearly likelier than the last. `space` has room for three
// passes.
Pass likeliest_pass(const std::vector<Measurement>& measurements, const Trend& prior,
                    std::initializer_list<double> choices, Pass::Step* space) {
    constexpr double kCostOfAStep = 2;
    const double* const wanders = choices.begin();
    const auto start = [&](std::size_t index) {
        return Pass{space + index % 3 * measurements.size(), wanders[std::min(index, choices.size() - 1)],
                    prior};
    };
    Pass best{};
    for (std::size_t first = 0; first < choices.size(); first += 2) {
        std::array<Pass, 2> pair{start(first), start(first + 1)};
        run(measurements, pair);
        for (std::size_t index = first; index < std::min(first + 2, choices.size()); ++index) {
            const Pass& next = pair[index - first];
            if (index > 0 && !(next.cost + kCostOfAStep < best.cost)) return best;
            best = next;
        }
    }
    return best;
}

// The Bryson-Frazier form of the smoother, which inverts no matrix.
void run_backwards(const std::vector<Measurement>& measurements, const Pass& pass, Smoothed::Point* points) {
    const Pass::Step* const steps = pass.steps;
    const Trend& trend = pass.trend;
    // These two are the gradient of the later measurements' log likelihood.
    double value_pull = 0;
    double slope_pull = 0;
    for (int i = int(measurements.size()) - 1; i >= 0; --i) {
        const Trend& predicted = steps[i].predicted;
        const double weight = steps[i].weight;
        const double kept_share = 1 - weight * predicted.value_variance;
        const double miss = measurements[i].value - predicted.value;
        value_pull = kept_share * value_pull + weight * (miss - predicted.covariance * slope_pull);
        const double shift = predicted.value_variance * value_pull + predicted.covariance * slope_pull;
        // The filter's own variance is that of the past alone. The future is taken to be as telling.
        const double variance = std::min(kept_share * predicted.value_variance, trend.value_variance) / 2;
        points[i] = {float(predicted.value + shift), float(variance)};
        slope_pull += interval_before(measurements, i) * value_pull;
    }
}

}  // namespace

Smoothed smooth(const std::vector<Measurement>& measurements, const Trend& prior,
                std::initializer_list<double> wanders) {
    const simd::Scratch<Pass::Step> space(3 * measurements.size());
    Smoothed result{std::vector<Smoothed::Point>(measurements.size()), /*slope=*/0, /*wander=*/0};
    vectorised([&] {
        const Pass pass = likeliest_pass(measurements, prior, wanders, space.at(0));
        run_backwards(measurements, pass, result.points.data());
        result.slope = pass.trend.slope;
        result.wander = pass.wander;
    });
    return result;
}

// The prior counts as one more measurement of the first value, and one of the slope.
Smoothed fit_line(const std::vector<Measurement>& measurements, const Trend& prior) {
    Smoothed result{std::vector<Smoothed::Point>(measurements.size()), /*slope=*/0, /*wander=*/0};
    if (measurements.empty()) return result;
    const float start = measurements.front().time;
    double weight = 1 / prior.value_variance;
    double time_sum = 0;
    double value_sum = 0;
    double square_sum = 1 / prior.slope_variance;
    double product_sum = 0;
    for (const auto& [time, value, information] : measurements) {
        const double weighted_time = double(information) * (time - start);
        weight += information;
        time_sum += weighted_time;
        value_sum += double(information) * value;
        square_sum += weighted_time * (time - start);
        product_sum += weighted_time * value;
    }

    const double mean_time = time_sum / weight;
    const double mean_value = value_sum / weight;
    const double slope_variance = 1 / (square_sum - mean_time * time_sum);
    const double slope = (product_sum - mean_time * value_sum) * slope_variance;
    const double mean_variance = 1 / weight;
    for (std::size_t i = 0; i < measurements.size(); ++i) {
        const double distance = measurements[i].time - start - mean_time;
        result.points[i] = {float(mean_value + slope * distance),
                            float(mean_variance + slope_variance * distance * distance)};
    }
    result.slope = slope;
    return result;
}

}  // namespace pacd::rx
