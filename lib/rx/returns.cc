// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/returns.h"

#include <utility>

#include "rx/reception.h"

namespace pacd::wlan {

struct Returns::Owner {
    ~Owner() {
        if (returns) returns->empty(/*is_last_time=*/true);
    }

    std::shared_ptr<Returns> returns;
};

thread_local Returns::Owner Returns::owner_;

const std::shared_ptr<Returns>& Returns::of_this_thread() { return owner_.returns; }

void Returns::free_all() {
    if (!owner_.returns) owner_.returns.reset(new Returns);
    owner_.returns->empty(/*is_last_time=*/false);
}

void Returns::take(Burst&& burst) {
    const std::lock_guard lock(mutex_);
    if (!is_closed_) bursts_.push_back(std::move(burst));
}

void Returns::take(std::unique_ptr<Reception> reception) {
    const std::lock_guard lock(mutex_);
    if (!is_closed_) receptions_.push_back(std::move(reception));
}

void Returns::empty(bool is_last_time) {
    // These are destroyed after the lock.
    std::vector<Burst> bursts;
    std::vector<std::unique_ptr<Reception>> receptions;
    const std::lock_guard lock(mutex_);
    bursts.swap(bursts_);
    receptions.swap(receptions_);
    is_closed_ = is_last_time;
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
