// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/sample_store.h"

#include <algorithm>
#include <atomic>
#include <mutex>

namespace pacd::rx {
namespace {

// Blocks come and go by the dozen. Left to the heap, their pages would go back to the system each time.
class Spares {
 public:
    // Returns null if it has none.
    Block* take(int antennas) {
        const std::lock_guard lock(mutex_);
        std::vector<Block*>& kept = by_antennas_[antennas - 1];
        if (kept.empty()) return nullptr;
        Block* const blocks = kept.back();
        kept.pop_back();
        return blocks;
    }

    void give_back(Block* blocks, int antennas) {
        const std::lock_guard lock(mutex_);
        std::vector<Block*>& kept = by_antennas_[antennas - 1];
        if (kept.size() < kMost) {
            kept.push_back(blocks);
        } else {
            delete[] blocks;
        }
    }

 private:
    static constexpr std::size_t kMost = 1024;

    alignas(64) std::mutex mutex_;
    std::vector<Block*> by_antennas_[2];
};

// `samples` are those of a block from its sample `first` on.
void put_back(const RemovedTone& tone, int first, int count, Complex* samples) {
    for (int i = 0; i < count; ++i) {
        const float time = (first + i - (kBlockSamples - 1) / 2.0f) / kBlockSamples;
        const Complex turn = tone.frequency == 0 ? 1 : phasor(wrapped(tone.frequency * (first + i)));
        samples[i] += (tone.amplitude + tone.slope * time) * turn;
    }
}

}  // namespace

// Each thread takes back its own blocks first, since writing to those in another core's cache is slow.
Blocks make_blocks(int antennas) {
    constexpr int kLists = 8;
    static Spares* const lists = new Spares[kLists];  // A burst may outlive the static objects.
    static std::atomic<unsigned> threads = 0;
    thread_local const int own = threads++ % kLists;
    Block* blocks = nullptr;
    for (int i = 0; i < kLists && !blocks; ++i) blocks = lists[(own + i) % kLists].take(antennas);
    if (!blocks) blocks = new Block[antennas];
    return {blocks, [list = &lists[own], antennas](Block* blocks) { list->give_back(blocks, antennas); }};
}

SampleStore::SampleStore(int antennas, const Complex* samples, std::size_t count) : SampleStore(antennas) {
    for (std::size_t first = 0; first < count; first += kBlockSamples) {
        const int taken = std::min<std::size_t>(kBlockSamples, count - first);
        const Blocks blocks = make_blocks(antennas);
        for (int antenna = 0; antenna < antennas; ++antenna)
            std::copy_n(samples + antenna * count + first, taken, blocks[antenna].samples());
        append(blocks, taken);
    }
}

void SampleStore::append(Blocks blocks, int count) {
    blocks_.push_back(std::move(blocks));
    end_ += count;
}

void SampleStore::read(int antenna, std::int64_t first, int count, Complex* samples) const {
    if (first < begin_ || first + count > end_) std::fill_n(samples, count, Complex());
    const std::int64_t end = std::min(first + count, end_);
    std::int64_t next = std::max(first, begin_);
    while (next < end) {
        const Block& block = blocks_[(next - begin_) / kBlockSamples][antenna];
        const int offset = (next - begin_) % kBlockSamples;
        const int run = std::min<std::int64_t>(kBlockSamples - offset, end - next);
        std::copy_n(block.samples() + offset, run, samples + (next - first));
        next += run;
    }
}

void SampleStore::read_as_recorded(int antenna, std::int64_t first, int count, Complex* samples) const {
    read(antenna, first, count, samples);
    const std::int64_t end = std::min(first + count, end_);
    std::int64_t next = std::max(first, begin_);
    while (next < end) {
        const Block& block = blocks_[(next - begin_) / kBlockSamples][antenna];
        const int offset = (next - begin_) % kBlockSamples;
        const int run = std::min<std::int64_t>(kBlockSamples - offset, end - next);
        for (const RemovedTone& tone : block.removed) put_back(tone, offset, run, samples + (next - first));
        next += run;
    }
}

const float* SampleStore::view(int antenna, std::int64_t first, int count, float* spare) const {
    const std::int64_t offset = (first - begin_) % kBlockSamples;
    if (first >= begin_ && first + count <= end_ && offset + count <= kBlockSamples)
        return blocks_[(first - begin_) / kBlockSamples][antenna].values + 2 * offset;
    read(antenna, first, count, reinterpret_cast<Complex*>(spare));
    return spare;
}

SampleStore SampleStore::excerpt(std::int64_t first, std::int64_t end) const {
    const std::int64_t skipped = (std::clamp(first, begin_, end_) - begin_) / kBlockSamples;
    SampleStore part(antennas_, begin_ + skipped * kBlockSamples);
    part.end_ = std::clamp(end, part.begin_, end_);
    const std::int64_t kept = (part.end_ - part.begin_ + kBlockSamples - 1) / kBlockSamples;
    part.blocks_.assign(blocks_.begin() + skipped, blocks_.begin() + skipped + kept);
    return part;
}

void SampleStore::forget_before(std::int64_t first) {
    const std::int64_t dropped = (std::clamp(first, begin_, end_) - begin_) / kBlockSamples;
    blocks_.erase(blocks_.begin(), blocks_.begin() + dropped);
    begin_ += dropped * kBlockSamples;
}

}  // namespace pacd::rx
