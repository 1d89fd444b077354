// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/retry_budget.h"

#include <ctime>

namespace pacd::wlan {
namespace {

std::int64_t thread_cpu_nanoseconds() {
    timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * std::int64_t{1'000'000'000} + now.tv_nsec;
}

}  // namespace

RetryTimer::~RetryTimer() {
    if (running_) charge_time_so_far();
}

bool RetryTimer::may_retry() {
    if (running_ && budget_.is_limited()) charge_time_so_far();  // Reading this clock takes a microsecond.
    if (budget_.is_used_up()) return false;
    if (!running_) {
        running_ = true;
        charged_until_nanoseconds_ = thread_cpu_nanoseconds();
    }
    return true;
}

void RetryTimer::charge_time_so_far() {
    const std::int64_t now = thread_cpu_nanoseconds();
    budget_.charge(now - charged_until_nanoseconds_);
    charged_until_nanoseconds_ = now;
}

}  // namespace pacd::wlan
