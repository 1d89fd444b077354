// SPDX-License-Identifier: GPL-3.0-or-later
// The CPU time that the front end may spend on bursts whose first decoding has failed.
#pragma once

#include <atomic>
#include <cstdint>
#include <limits>

namespace pacd::wlan {

// Several threads may use one at once.
class RetryBudget {
 public:
    // Retries may take this long from now on.
    void allow(double seconds) { limit_seconds_ = spent_seconds() + seconds; }

    bool is_limited() const { return limit_seconds_ < std::numeric_limits<double>::infinity(); }
    bool is_used_up() const { return spent_seconds() >= limit_seconds_; }
    double spent_seconds() const { return 1e-9 * spent_nanoseconds_; }
    void charge(std::int64_t nanoseconds) { spent_nanoseconds_ += nanoseconds; }

 private:
    std::atomic<std::int64_t> spent_nanoseconds_ = 0;
    std::atomic<double> limit_seconds_ = std::numeric_limits<double>::infinity();
};

// All that limits a front end's work on failed bursts.
struct Allowances {
    RetryBudget retries;
    RetryBudget repairs;
    std::atomic<int> most_attempts = 0;  // No repair takes a burst past so many.
};

// Charges a budget with its thread's CPU time, from the first retry of one burst until it is destroyed. For a
// burst that needs no retry it reads no clock.
class RetryTimer {
 public:
    explicit RetryTimer(RetryBudget& budget) : budget_(budget) {}
    RetryTimer(const RetryTimer&) = delete;
    RetryTimer& operator=(const RetryTimer&) = delete;
    ~RetryTimer();

    // Whether the budget allows another round. If so, the time from here on is charged.
    bool may_retry();

 private:
    void charge_time_so_far();

    RetryBudget& budget_;
    bool running_ = false;
    std::int64_t charged_until_nanoseconds_ = 0;
};

}  // namespace pacd::wlan
