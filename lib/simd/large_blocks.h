// SPDX-License-Identifier: GPL-3.0-or-later
// Blocks of working memory. All threads share the large ones, since the heap would keep each thread's largest
// need for that thread alone, and so take more memory with every job.
#pragma once

#include <cstddef>
#include <vector>

namespace pacd::simd {

constexpr bool is_large(std::size_t bytes) {
#ifdef __SANITIZE_ADDRESS__
    return false;  // A block larger than was asked for would hide an overrun.
#else
    return bytes > 256 << 10;
#endif
}

// The block is aligned to a page, and not cleared.
void* take_large_block(std::size_t bytes);
void give_large_block_back(void* block);

// A smaller block is aligned to a vector. Each thread keeps some, since the heap is slow to find them.
void* take_small_block(std::size_t bytes);
void give_small_block_back(void* block, std::size_t bytes);

// An allocator for whatever comes and goes with every burst.
template <typename T>
struct WorkingMemory {
    using value_type = T;

    WorkingMemory() = default;
    template <typename Other>
    WorkingMemory(const WorkingMemory<Other>&) {}

    T* allocate(std::size_t count) {
        const std::size_t bytes = count * sizeof(T);
        return static_cast<T*>(is_large(bytes) ? take_large_block(bytes) : take_small_block(bytes));
    }

    void deallocate(T* values, std::size_t count) {
        const std::size_t bytes = count * sizeof(T);
        if (is_large(bytes)) return give_large_block_back(values);
        give_small_block_back(values, bytes);
    }

    bool operator==(const WorkingMemory&) const { return true; }
    bool operator!=(const WorkingMemory&) const { return false; }
};

template <typename T>
using WorkingVector = std::vector<T, WorkingMemory<T>>;

}  // namespace pacd::simd
