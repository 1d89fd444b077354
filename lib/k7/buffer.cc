#include "k7/buffer.h"

#include <memory>
#include <new>
#include <vector>

namespace pacd::k7 {
namespace {

constexpr std::align_val_t kAlignment{64};

#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t kMostBytesKept = 0;  // A block larger than was asked for would hide an overrun.
#else
constexpr std::size_t kMostBytesKept = 48 << 20;
#endif

struct Release {
    void operator()(void* memory) const { ::operator delete(memory, kAlignment); }
};

struct Block {
    std::unique_ptr<void, Release> memory;
    std::size_t bytes = 0;
};

struct Stack {
    std::vector<Block> blocks;
    std::size_t taken = 0, bytes = 0;

    void release(Block& block) {
        bytes -= block.bytes;
        block = {};
    }
};

thread_local Stack this_thread;

}  // namespace

void* take_block(std::size_t bytes) {
    Stack& stack = this_thread;
    if (stack.taken == stack.blocks.size()) stack.blocks.emplace_back();
    Block& block = stack.blocks[stack.taken];
    if (block.bytes < bytes) {
        stack.release(block);
        block.memory.reset(::operator new(bytes, kAlignment));
        block.bytes = bytes;
        stack.bytes += bytes;
    }
    ++stack.taken;
    return block.memory.get();
}

void give_block_back() {
    Stack& stack = this_thread;
    Block& block = stack.blocks[--stack.taken];
    if (stack.bytes > kMostBytesKept) stack.release(block);
}

}  // namespace pacd::k7
