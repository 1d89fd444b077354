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
    Returns& own = *own_returns;
    {
        const std::lock_guard lock(own.mutex_);
        std::swap(own.returned_, own.being_freed_);
        own.is_closed_ = is_last_time;
    }
    own.being_freed_.bursts.clear();
    own.being_freed_.receptions.clear();
}

void Returns::take(Burst& burst) {
    const std::lock_guard lock(mutex_);
    if (is_closed_) return;
    returned_.bursts.push_back({std::move(burst.csi), std::move(burst.first_points), std::move(burst.psdu),
                                std::move(burst.damaged), std::move(burst.mpdus), std::move(burst.evidence)});
}

void Returns::take(std::unique_ptr<Reception> reception) {
    const std::lock_guard lock(mutex_);
    if (!is_closed_) returned_.receptions.push_back(std::move(reception));
}

void discard(Burst&& burst) {
    if (burst.evidence && burst.evidence->returns) burst.evidence->returns->take(burst);
}

void discard(std::unique_ptr<Reception> reception) {
    if (!reception->returns) return;
    Returns& returns = *reception->returns;
    returns.take(std::move(reception));
}

}  // namespace pacd::wlan
