// SPDX-License-Identifier: GPL-3.0-or-later
// Takes bursts back to the thread that made them, which then frees them. A thread that frees another's memory
// locks that one's heap. With thousands of bursts a second, the two would keep putting each other to sleep.
#pragma once

#include <gnuradio/pacd/wlan.h>

#include <mutex>

namespace pacd::wlan {

class Reception;

class Returns {
 public:
    // It is null until the thread first calls `free_all`. The bursts of such a thread, and those of one that
    // has ended, are freed wherever they are dropped.
    static const std::shared_ptr<Returns>& of_this_thread();

    // Frees all that has come back to this thread. After the last time, nothing more comes back.
    static void free_all(bool is_last_time);

    void take(Burst& burst);
    void take(std::unique_ptr<Reception> reception);

 private:
    // The larger parts that a burst has on the heap.
    struct Remains {
        std::vector<std::complex<float>> csi;
        std::vector<std::int8_t> first_points;
        phy::Bytes psdu;
        phy::Bytes damaged;
        std::vector<phy::Mpdu> mpdus;
        std::shared_ptr<const Evidence> evidence;
    };

    struct Pile {
        std::vector<Remains> bursts;
        std::vector<std::unique_ptr<Reception>> receptions;
    };

    std::mutex mutex_;
    bool is_closed_ = false;
    Pile returned_;
    Pile being_freed_;  // The two change places, and keep their room.
};

// Has a reception freed by the thread that made it. For a burst, see wlan.h.
void discard(std::unique_ptr<Reception> reception);

}  // namespace pacd::wlan
