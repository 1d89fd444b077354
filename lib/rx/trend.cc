// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/trend.h"

#include <algorithm>
#include <cmath>

#include "rx/fast_math.h"

namespace pacd::rx {
namespace {

double interval_before(const std::vector<Measurement>& measurements, std::size_t index) {
    return index ? measurements[index].time - measurements[index - 1].time : 0;
}

double likeliest_wander(const std::vector<Measurement>& measurements, const Trend& prior,
                        std::initializer_list<double> wanders) {
    constexpr double kCostOfAStep = 2;  // Twice a log likelihood, as is `cost`.
    double best = *wanders.begin(), least = INFINITY, handicap = 0;
    if (wanders.size() == 1) return best;
    // Two at a time, since each step waits for the division in the one before.
    for (const double* pair = wanders.begin(); pair < wanders.end(); pair += 2) {
        const int count = pair + 1 < wanders.end() ? 2 : 1;
        Trend trends[] = {prior, prior};
        double costs[2] = {};
        for (std::size_t i = 0; i < measurements.size(); ++i) {
            const auto [time, value, information] = measurements[i];
            for (int each : {0, 1}) {
                Trend& trend = trends[each];
                trend.predict(interval_before(measurements, i), pair[each % count]);
                const double miss = value - trend.value;
                costs[each] += fast_log(1 + information * trend.value_variance);
                costs[each] += miss * miss * trend.update(value, information);
            }
        }
        for (int each = 0; each < count; ++each, handicap += kCostOfAStep) {
            if (!(costs[each] + handicap < least)) return best;
            best = pair[each];
            least = costs[each] + handicap;
        }
    }
    return best;
}

}  // namespace

// The Bryson-Frazier form of the smoother, which inverts no matrix.
Smoothed smooth(const std::vector<Measurement>& measurements, const Trend& prior,
                std::initializer_list<double> wanders) {
    struct Step {
        Trend predicted;
        double weight;
    };
    const double wander = likeliest_wander(measurements, prior, wanders);
    std::vector<Step> steps(measurements.size());
    Trend trend = prior;
    for (std::size_t i = 0; i < steps.size(); ++i) {
        trend.predict(interval_before(measurements, i), wander);
        steps[i].predicted = trend;
        steps[i].weight = trend.update(measurements[i].value, measurements[i].information);
    }

    Smoothed result{std::vector<Smoothed::Point>(steps.size()), float(trend.slope), float(wander)};
    double value_pull = 0, slope_pull = 0;  // The gradient of the later measurements' log likelihood.
    for (std::size_t i = steps.size(); i-- > 0;) {
        const auto& [predicted, weight] = steps[i];
        const auto shift = [&, &at = predicted] {
            return at.value_variance * value_pull + at.covariance * slope_pull;
        };
        value_pull += weight * (measurements[i].value - predicted.value - shift());
        // The filter's own variance is that of the past alone. The future is taken to be as telling.
        const double past = predicted.value_variance * (1 - weight * predicted.value_variance);
        const double variance = std::min(past, trend.value_variance) / 2;
        result.points[i] = {float(predicted.value + shift()), float(variance)};
        slope_pull += interval_before(measurements, i) * value_pull;
    }
    return result;
}

}  // namespace pacd::rx
