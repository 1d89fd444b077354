// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/large_blocks.h"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <new>
#include <thread>
#include <utility>
#include <vector>

namespace pacd::simd {
namespace {

constexpr std::size_t kMostSpareBytes = 48 << 20;

void* map_pages(std::size_t bytes) {
    void* const memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    madvise(memory, bytes, MADV_HUGEPAGE);  // Only a hint, so it may fail.
#endif
    return memory;
}

// It holds no more blocks than have ever been in use at once.
class LargeBlocks {
 public:
    void* take(std::size_t bytes) {
        const std::lock_guard lock(mutex_);
        const auto best = best_spare(bytes);
        Block block{};
        if (best != spares_.end()) {
            block = *best;
            spares_.erase(best);
            spare_bytes_ -= block.bytes;
        }
        if (block.bytes < bytes) {
            if (block.memory) munmap(block.memory, block.bytes);
            block.memory = map_pages(bytes);
            block.bytes = bytes;
        }
        block.user = std::this_thread::get_id();
        in_use_.push_back(block);
        return block.memory;
    }

    void give_back(void* memory) {
        const std::lock_guard lock(mutex_);
        const auto is_it = [memory](const Block& each) { return each.memory == memory; };
        const auto block = std::find_if(in_use_.begin(), in_use_.end(), is_it);
        if (spare_bytes_ + block->bytes > kMostSpareBytes) {
            munmap(block->memory, block->bytes);
        } else {
            spares_.push_back(*block);
            spare_bytes_ += block->bytes;
        }
        in_use_.erase(block);
    }

 private:
    struct Block {
        void* memory;
        std::size_t bytes;
        std::thread::id user;  // The latest.
    };

    // Of those that are large enough, one that may still be in this thread's cache comes first.
    std::vector<Block>::iterator best_spare(std::size_t bytes) {
        const auto misfit = [bytes](const Block& each) {
            if (each.bytes < bytes) return std::pair(3, bytes - each.bytes);
            if (each.bytes > 2 * bytes) return std::pair(2, each.bytes);
            return std::pair(each.user == std::this_thread::get_id() ? 0 : 1, each.bytes);
        };
        const auto fits_better = [&](const Block& first, const Block& second) {
            return misfit(first) < misfit(second);
        };
        return std::min_element(spares_.begin(), spares_.end(), fits_better);
    }

    std::mutex mutex_;
    std::vector<Block> in_use_;
    std::vector<Block> spares_;
    std::size_t spare_bytes_ = 0;
};

LargeBlocks& large_blocks() {
    static LargeBlocks& blocks = *new LargeBlocks;  // Threads may outlive the static objects.
    return blocks;
}

// The small blocks that one thread has given back, by their size in vectors. Dense air frees thousands at
// once, and soon wants the same again.
class SmallBlocks {
 public:
    ~SmallBlocks() { free_all(); }

    void* take(std::size_t bytes) {
        const std::size_t size = vectors_for(bytes);
        if (size >= kSizesKept || !spares_[size]) return operator new(size* kVectorBytes, kAlignment);
        spare_vectors_ -= size;
        return std::exchange(spares_[size], spares_[size]->next);
    }

    void give_back(void* memory, std::size_t bytes) {
        const std::size_t size = vectors_for(bytes);
        if (size >= kSizesKept) return operator delete(memory, kAlignment);
        if (spare_vectors_ > kMostSpareVectors) free_all();  // Those sizes may never be wanted again.
        spares_[size] = new (memory) Spare{spares_[size]};
        spare_vectors_ += size;
    }

 private:
    static constexpr std::size_t kVectorBytes = 64;
    static constexpr std::align_val_t kAlignment{kVectorBytes};
    static constexpr std::size_t kMostSpareVectors = (8 << 20) / kVectorBytes;
#ifdef __SANITIZE_ADDRESS__
    static constexpr std::size_t kSizesKept = 1;
#else
    static constexpr std::size_t kSizesKept = (32 << 10) / kVectorBytes;
#endif

    struct Spare {
        Spare* next;
    };

    static std::size_t vectors_for(std::size_t bytes) {
        return std::max<std::size_t>((bytes + kVectorBytes - 1) / kVectorBytes, 1);
    }

    void free_all() {
        for (Spare*& first : spares_) {
            while (first) operator delete(std::exchange(first, first->next), kAlignment);
        }
        spare_vectors_ = 0;
    }

    std::array<Spare*, kSizesKept> spares_{};
    std::size_t spare_vectors_ = 0;
};

// Inlined, it would look for the thread's storage again at each use of the result.
[[gnu::noinline]] SmallBlocks& small_blocks() {
    thread_local SmallBlocks blocks;
    return blocks;
}

}  // namespace

void* take_small_block(std::size_t bytes) { return small_blocks().take(bytes); }

void give_small_block_back(void* block, std::size_t bytes) { small_blocks().give_back(block, bytes); }

void* take_large_block(std::size_t bytes) { return large_blocks().take(bytes); }

void give_large_block_back(void* block) { large_blocks().give_back(block); }

}  // namespace pacd::simd
