// SPDX-License-Identifier: GPL-3.0-or-later
// Large blocks of working memory, which all threads share. The heap would keep each thread's largest need for
// that thread alone, and so take more memory with every job.
#pragma once

#include <cstddef>
#include <memory>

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

// An allocator for a vector that may be large, and does not live long.
template <typename T>
struct WorkingMemory {
    using value_type = T;

    T* allocate(std::size_t count) {
        if (!is_large(count * sizeof(T))) return std::allocator<T>().allocate(count);
        return static_cast<T*>(take_large_block(count * sizeof(T)));
    }

    void deallocate(T* values, std::size_t count) {
        if (!is_large(count * sizeof(T))) return std::allocator<T>().deallocate(values, count);
        give_large_block_back(values);
    }

    bool operator==(const WorkingMemory&) const { return true; }
    bool operator!=(const WorkingMemory&) const { return false; }
};

}  // namespace pacd::simd
