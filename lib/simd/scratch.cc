// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/scratch.h"

#include <sys/mman.h>

#include <cstdlib>
#include <memory>
#include <new>
#include <vector>

namespace pacd::simd {
namespace {

constexpr std::size_t kVectorBytes = 64;
constexpr std::size_t kHugePageBytes = 2 << 20;

#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t kMostBytesKept = 0;  // A block larger than was asked for would hide an overrun.
#else
constexpr std::size_t kMostBytesKept = 48 << 20;
#endif

void* allocate(std::size_t bytes) {
    const bool huge = bytes >= kHugePageBytes;
    const std::size_t alignment = huge ? kHugePageBytes : kVectorBytes;
    void* memory;
    if (posix_memalign(&memory, alignment, bytes) != 0) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (huge) madvise(memory, bytes, MADV_HUGEPAGE);  // Only a hint, so it may fail.
#endif
    return memory;
}

struct Release {
    void operator()(void* memory) const { std::free(memory); }
};

struct Block {
    std::unique_ptr<void, Release> memory;
    std::size_t bytes = 0;
};

struct Stack {
    std::vector<Block> blocks;
    std::size_t taken = 0;  // So many blocks, from the first on, are in use.
    std::size_t bytes = 0;  // Of all blocks together.

    void release(Block& block) {
        bytes -= block.bytes;
        block = {};
    }
};

thread_local Stack this_thread;

// glibc gives the free end of the heap back to the system once that is twice as large as the largest block
// that was ever freed. Until a program frees a large one, each piece of a stream would fault its pages in
// anew.
[[gnu::constructor]] void keep_freed_pages() {
    constexpr std::size_t kLargeBlockBytes = 8 << 20;
    void* volatile block = std::malloc(kLargeBlockBytes);
    std::free(block);
}

}  // namespace

void* take_block(std::size_t bytes) {
    Stack& stack = this_thread;
    if (stack.taken == stack.blocks.size()) stack.blocks.emplace_back();
    Block& block = stack.blocks[stack.taken];
    if (block.bytes < bytes) {
        stack.release(block);
        block.memory.reset(allocate(bytes));
        block.bytes = bytes;
        stack.bytes += bytes;
    }
    ++stack.taken;
    return block.memory.get();
}

void give_block_back() {
    Stack& stack = this_thread;
    --stack.taken;
    Block& block = stack.blocks[stack.taken];
    if (stack.bytes > kMostBytesKept) stack.release(block);
}

}  // namespace pacd::simd
