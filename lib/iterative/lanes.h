// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a batch of words through an iterative decoder, a word in each SIMD lane.
//
//                lane 0   lane 1   lane 2   ...
//     row 0      word 7   word 1   word 8         Row i holds the belief in bit i of each word: what came in,
//     row 1      word 7   word 1   word 8         plus the latest message from each check or trellis.
//     ...
//
// Lanes never mix, so there are no shuffles and any lane count works, down to the portable target's one. When
// a word stops, the next one takes over its lane: a slow word holds up no other.
#pragma once

#include <type_traits>

#include "iterative/input.h"

namespace pacd::iterative {

// Words go in and out in tiles, which have so many values of each lane's word, one word after another. That
// is few enough to stay in the first-level cache.
constexpr std::size_t kTileSize = 256;

// The rows of beliefs that a tile stands for.
struct TileRows {
    const std::uint32_t* positions;
    std::size_t count;
};

template <typename T>
class LaneEngine {
 public:
    // Integers as wide as T, of which mostly the sign bit matters.
    using Sign = std::conditional_t<std::is_same_v<T, float>, std::int32_t, T>;

    virtual std::size_t lanes() const = 0;
    // One iteration on `beliefs`. Messages are kept where the row `keep` is all ones, and forgotten where it
    // is zero. Sets the row `unsettled` negative where a word should go on.
    virtual void iterate(T* beliefs, const T* keep, Sign* unsettled) = 0;
    // Fills the lanes where `keep` is zero.
    virtual void put_tile(const T* tile, TileRows rows, const T* keep, T* beliefs) const = 0;
    virtual void get_tile(const T* beliefs, TileRows rows, T* tile) const = 0;
    // Sets the row `failed` to zero where the CRC holds and every data bit is decided.
    virtual void check_crc(const T* beliefs, const WordShape& shape, const Settings& settings,
                           Sign* failed) const = 0;

 protected:
    ~LaneEngine() = default;
};

template <typename T>
void decode_in_lanes(const WordShape& shape, const Settings& settings, const Batch& batch, Fit fit,
                     LaneEngine<T>& engine);

}  // namespace pacd::iterative
