// SPDX-License-Identifier: GPL-3.0-or-later
// What a forward Viterbi pass leaves behind: for each step and position, which branch won and by how much.
#pragma once

#include "k7/trellis.h"
#include "simd/fast_math.h"
#include "simd/scratch.h"

namespace pacd::k7 {

// A position just after a step.
struct Node {
    std::int32_t step;
    unsigned position;

    unsigned slot() const { return static_cast<unsigned>(step) % kSlots; }
    unsigned bit() const { return position >> slot() & 1; }
    bool operator==(const Node& other) const { return step == other.step && position == other.position; }

    // Where the straight or the crossed branch comes from. Before step 0 comes step -1.
    Node before(bool crossed) const { return {step - 1, position ^ unsigned{crossed} << slot()}; }
};

// Each node has a margin, whose sign bit is set if the crossed branch won. It is a float, or else a sign and
// a magnitude in 16 bits, which are twice as fast to make and to fetch.
class Survivors {
 public:
    // Margins past `horizon` need not be exact. If it is infinite, so is the margin of a branch that
    // contradicts a certain prior or the starting state.
    Survivors(const Frame& frame, float horizon);

    Node winner(Node node) const { return node.before(entry(node) & kSign); }
    Node loser(Node node) const { return node.before(~entry(node) & kSign); }

    // Of a step that a traceback will soon reach. A long frame's margins outgrow the inner caches.
    void prefetch(std::int32_t step) const {
        const std::size_t bytes = kStates * (unit_ ? sizeof(std::uint16_t) : sizeof(float));
        const char* const row = reinterpret_cast<const char*>(margins_.at(0)) + std::max(step, 0) * bytes;
        for (std::size_t line = 0; line < bytes; line += 64) __builtin_prefetch(row + line);
    }

    // Keys sort as their margins do.
    std::uint32_t key(Node node) const { return entry(node) & ~kSign; }
    float margin(std::uint32_t key) const {
        return unit_ ? unit_ * (key >> 16) : simd::same_bits<float>(key);
    }

 private:
    static constexpr std::uint32_t kSign = 0x80000000;

    std::uint32_t entry(Node node) const {
        const std::size_t index = std::size_t(node.step) * kStates + node.position;
        if (unit_) return std::uint32_t{reinterpret_cast<const std::uint16_t*>(margins_.at(0))[index]} << 16;
        return simd::same_bits<std::uint32_t>(*margins_.at(index));
    }

    simd::Scratch<float> margins_;
    float unit_;  // Of 16-bit margins, or 0 for floats.
};

}  // namespace pacd::k7
