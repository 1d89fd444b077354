// SPDX-License-Identifier: GPL-3.0-or-later
// Working memory for the kernels: aligned, not cleared, and kept from one call to the next,
// since faulting fresh pages in takes longer than decoding into them.
#pragma once

#include <cstddef>

namespace pacd::simd {

// Blocks are given back in the reverse order of their taking, as locals and members are.
void* take_block(std::size_t bytes);
void give_block_back();

template <typename T>
class Scratch {
 public:
    explicit Scratch(std::size_t count) : data_(static_cast<T*>(take_block(count * sizeof(T)))) {}
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch() { give_block_back(); }

    T* at(std::size_t index) const { return data_ + index; }

 private:
    T* data_;
};

}  // namespace pacd::simd
