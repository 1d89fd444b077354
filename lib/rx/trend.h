// SPDX-License-Identifier: GPL-3.0-or-later
// Kalman filtering of a quantity that follows a straight line and wanders from it: phase, gain and clock.
#pragma once

#include <initializer_list>
#include <vector>

namespace pacd::rx {

// What is believed of the quantity at one time. Times are in symbols.
struct Trend {
    double value;
    double slope;
    double value_variance;
    double covariance;
    double slope_variance;

    // `wander` is the variance that the value gains in a unit of time.
    void predict(double interval, double wander) {
        value += slope * interval;
        value_variance += interval * (2 * covariance + interval * slope_variance + wander);
        covariance += interval * slope_variance;
    }

    // Takes in a measurement of variance 1 / `information`, and returns the weight that its miss was given.
    double update(double measured, double information) {
        const double weight = information / (1 + information * value_variance);
        const double miss = measured - value;
        value += weight * value_variance * miss;
        slope += weight * covariance * miss;
        slope_variance -= weight * covariance * covariance;
        covariance -= weight * covariance * value_variance;
        value_variance -= weight * value_variance * value_variance;
        return weight;
    }
};

struct Measurement {
    float time;
    float value;
    float information;  // One over the value's variance.
};

struct Smoothed {
    struct Point {
        float value;
        float variance;
    };
    std::vector<Point> points;
    float slope;
    float wander;  // The one that was chosen.
};

// The estimate at each time from all measurements, earlier and later, with the likeliest of the `wanders`.
// The first of those is the one expected, and the others need clear evidence.
Smoothed smooth(const std::vector<Measurement>& measurements, const Trend& prior,
                std::initializer_list<double> wanders);

// The same for a quantity that does not wander, which needs no pass from step to step. The prior must be
// about zero, with no covariance.
Smoothed fit_line(const std::vector<Measurement>& measurements, const Trend& prior);

}  // namespace pacd::rx
