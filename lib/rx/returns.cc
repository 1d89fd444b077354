// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/returns.h"

#include <utility>

#include "rx/reception.h"

namespace pacd::wlan {
namespace {

thread_local std::shared_ptr<Returns> own_returns;

}  // namespace

const std::shared_ptr<Returns>& Returns::of_this_thread() { return own_returns; }

void Returns::free_all(bool is_last_time) {
    if (!own_returns) own_returns.reset(new Returns);
    // These are destroyed after the lock.
    std::vector<Burst> bursts;
    std::vector<std::unique_ptr<Reception>> receptions;
    const std::lock_guard lock(own_returns->mutex_);
    bursts.swap(own_returns->bursts_);
    receptions.swap(own_returns->receptions_);
    own_returns->is_closed_ = is_last_time;
}

void Returns::take(Burst&& burst) {
    const std::lock_guard lock(mutex_);
    if (!is_closed_) bursts_.push_back(std::move(burst));
}

void Returns::take(std::unique_ptr<Reception> reception) {
    const std::lock_guard lock(mutex_);
    if (!is_closed_) receptions_.push_back(std::move(reception));
}

void discard(Burst&& burst) {
    if (!burst.evidence || !burst.evidence->returns) return;
    Returns& returns = *burst.evidence->returns;
    returns.take(std::move(burst));
}

void discard(std::unique_ptr<Reception> reception) {
    if (!reception->returns) return;
    Returns& returns = *reception->returns;
    returns.take(std::move(reception));
}

}  // namespace pacd::wlan
