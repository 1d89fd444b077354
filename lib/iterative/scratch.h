// Zeroed, aligned memory that goes back to a pool of its thread. Fresh pages from the system for every call
// would cost a small batch as much as its decoding.
#pragma once

#include <cstddef>
#include <vector>

namespace pacd::iterative {

class Scratch {
 public:
    struct alignas(64) Line {
        std::byte bytes[64];
    };

    explicit Scratch(std::size_t bytes);
    ~Scratch();
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;

    void* data() const { return data_; }

 private:
    std::vector<Line> lines_;
    void* data_;
};

}  // namespace pacd::iterative
