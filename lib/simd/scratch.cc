// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/scratch.h"

#include <cstdlib>
#include <memory>
#include <new>
#include <utility>
#include <vector>

#include "simd/large_blocks.h"

namespace pacd::simd {
namespace {

constexpr std::size_t kVectorBytes = 64;

#ifdef __SANITIZE_ADDRESS__
constexpr bool kKeepsBlocks = false;  // A block larger than was asked for would hide an overrun.
#else
constexpr bool kKeepsBlocks = true;
#endif

void* allocate(std::size_t bytes) {
    void* memory = nullptr;
    if (posix_memalign(&memory, kVectorBytes, bytes) != 0) throw std::bad_alloc();
    return memory;
}

struct Release {
    void operator()(void* memory) const { std::free(memory); }
};

struct Block {
    std::unique_ptr<void, Release> memory;
    std::size_t bytes = 0;
    void* borrowed = nullptr;  // A large block, while that is used in its place.
};

struct Stack {
    std::vector<Block> blocks;
    std::size_t taken = 0;  // So many blocks, from the first on, are in use.
};

thread_local Stack this_thread;

// glibc gives the free end of the heap back to the system once that is twice as large as the largest block
// that was ever freed. Until a program frees a large one, each piece of a stream would fault its pages in
// anew.
[[gnu::constructor]] void keep_freed_pages() {
    constexpr std::size_t kLargeBlockBytes = 4 << 20;
    void* volatile block = std::malloc(kLargeBlockBytes);
    std::free(block);
}

}  // namespace

void* take_block(std::size_t bytes) {
    Stack& stack = this_thread;
    if (stack.taken == stack.blocks.size()) stack.blocks.emplace_back();
    Block& block = stack.blocks[stack.taken];
    if (is_large(bytes)) {
        block.borrowed = take_large_block(bytes);
    } else if (block.bytes < bytes) {
        block.memory.reset(allocate(bytes));
        block.bytes = bytes;
    }
    ++stack.taken;
    return block.borrowed ? block.borrowed : block.memory.get();
}

void give_block_back() {
    Stack& stack = this_thread;
    --stack.taken;
    Block& block = stack.blocks[stack.taken];
    if (block.borrowed) give_large_block_back(std::exchange(block.borrowed, nullptr));
    if (!kKeepsBlocks) block = {};
}

}  // namespace pacd::simd
