// SPDX-License-Identifier: GPL-3.0-or-later
// Threads that take tasks from a queue. The caller is one of them whenever it would have to wait.
#pragma once

#include <condition_variable>
#include <deque>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

namespace pacd::rx {

inline bool is_done(const std::future<void>& work) {
    return work.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

class Pool {
 public:
    using Task = std::packaged_task<void()>;
    using Tidy = void (*)(bool is_last_time);

    // The caller is one of the `jobs`. The others call `tidy` before each task, and before they end.
    Pool(int jobs, Tidy tidy);
    // Tasks that have not begun are dropped.
    ~Pool();

    // Tasks begin in the order of the queue, so one may wait for an earlier one.
    std::future<void> append(Task task);
    std::future<void> prepend(Task task);

    // Runs tasks until that one is done, and throws whatever it threw.
    void work_until_done(std::future<void>& task);

 private:
    void serve(Tidy tidy);
    bool run_next(std::unique_lock<std::mutex>& lock);

    std::mutex mutex_;
    std::condition_variable changed_;
    std::deque<Task> queue_;
    bool closing_ = false;
    std::vector<std::thread> threads_;
};

}  // namespace pacd::rx
