// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/pool.h"

#include <utility>

namespace pacd::rx {

Pool::Pool(int jobs, Tidy tidy) {
    for (int job = 1; job < jobs; ++job) threads_.emplace_back(&Pool::serve, this, tidy);
}

Pool::~Pool() {
    {
        const std::lock_guard lock(mutex_);
        closing_ = true;
    }
    changed_.notify_all();
    for (std::thread& thread : threads_) thread.join();
}

std::future<void> Pool::append(Task task) {
    const std::lock_guard lock(mutex_);
    changed_.notify_one();
    return queue_.emplace_back(std::move(task)).get_future();
}

std::future<void> Pool::prepend(Task task) {
    const std::lock_guard lock(mutex_);
    changed_.notify_one();
    return queue_.emplace_front(std::move(task)).get_future();
}

void Pool::work_until_done(std::future<void>& task) {
    while (!is_done(task)) {
        std::unique_lock lock(mutex_);
        if (!run_next(lock)) break;
    }
    task.get();
}

// The whole life of one of the pool's threads.
void Pool::serve(Tidy tidy) {
    while (true) {
        tidy(/*is_last_time=*/false);
        std::unique_lock lock(mutex_);
        if (closing_) break;
        if (!run_next(lock)) changed_.wait(lock);
    }
    tidy(/*is_last_time=*/true);
}

// Returns whether there was a task. The lock is held except while it runs.
bool Pool::run_next(std::unique_lock<std::mutex>& lock) {
    if (queue_.empty()) return false;
    Task task = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    task();
    lock.lock();
    return true;
}

}  // namespace pacd::rx
