// SPDX-License-Identifier: GPL-3.0-or-later
// A priority queue for a search whose keys never fall below the last one taken, as in Dijkstra's algorithm.
//
// An item waits in a bucket chosen by the highest byte in which its key differs from that last key, and by
// its value there. A bucket is split up only when its turn comes, so an item that is never taken costs one
// link.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace pacd::list {

// `Item` has a 32-bit unsigned `key`.
template <typename Item>
class RadixHeap {
 public:
    explicit RadixHeap(std::size_t capacity) {
        links_.reserve(capacity);
        heads_.fill(kEnd);
    }

    bool empty() const { return occupied_words_ == 0; }

    void push(const Item& item) {
        links_.emplace_back().item = item;
        put_in_bucket(links_.size() - 1, item.key);
    }

    // Takes the item with the least key.
    Item pop() {
        const unsigned bucket = first_occupied_bucket();
        const std::uint32_t head = heads_[bucket];
        const bool keys_are_equal = bucket < kByteValues;
        if (keys_are_equal) {
            heads_[bucket] = links_[head].next;
            if (heads_[bucket] == kEnd) mark_empty(bucket);
            last_key_ = links_[head].item.key;
            return links_[head].item;
        }
        const std::uint32_t least = least_from(head);
        heads_[bucket] = kEnd;
        mark_empty(bucket);
        last_key_ = links_[least].item.key;
        std::uint32_t link = head;
        while (link != kEnd) {
            const std::uint32_t next = links_[link].next;
            if (link != least) put_in_bucket(link, links_[link].item.key);
            link = next;
        }
        return links_[least].item;
    }

 private:
    static constexpr std::uint32_t kEnd = ~std::uint32_t{0};
    static constexpr unsigned kByteValues = 256;
    static constexpr unsigned kBuckets = sizeof(std::uint32_t) * kByteValues;

    struct Link {
        Item item;
        std::uint32_t next;
    };

    unsigned first_occupied_bucket() const {
        const unsigned word = __builtin_ctz(occupied_words_);
        return 64 * word + __builtin_ctzll(occupied_[word]);
    }

    std::uint32_t least_from(std::uint32_t head) const {
        std::uint32_t least = head;
        for (std::uint32_t link = links_[head].next; link != kEnd; link = links_[link].next) {
            if (links_[link].item.key < links_[least].item.key) least = link;
        }
        return least;
    }

    void put_in_bucket(std::uint32_t link, std::uint32_t key) {
        const unsigned highest_differing_bit = 31 - __builtin_clz((key ^ last_key_) | 1);
        const unsigned byte = highest_differing_bit / 8;
        const unsigned bucket = kByteValues * byte + (key >> 8 * byte) % kByteValues;
        links_[link].next = heads_[bucket];
        heads_[bucket] = link;
        occupied_[bucket / 64] |= std::uint64_t{1} << bucket % 64;
        occupied_words_ |= 1u << bucket / 64;
    }

    void mark_empty(unsigned bucket) {
        const unsigned word = bucket / 64;
        occupied_[word] &= ~(std::uint64_t{1} << bucket % 64);
        const unsigned is_empty = occupied_[word] == 0;  // A branch on this would be unpredictable.
        occupied_words_ &= ~(is_empty << word);
    }

    std::vector<Link> links_;
    std::array<std::uint32_t, kBuckets> heads_;
    std::array<std::uint64_t, kBuckets / 64> occupied_{};  // A bit for each bucket.
    unsigned occupied_words_ = 0;                          // A bit for each word of those.
    std::uint32_t last_key_ = 0;
};

}  // namespace pacd::list
