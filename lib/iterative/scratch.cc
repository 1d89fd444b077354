#include "iterative/scratch.h"

#include <array>
#include <cstring>

namespace pacd::iterative {
namespace {

constexpr std::size_t kMostLinesKept = (2 << 20) / sizeof(Scratch::Line);

// A stack: a decoder frees its parts in the reverse of the order that it takes them, so each gets its own
// back.
struct Pool {
    std::array<std::vector<Scratch::Line>, 16> kept;
    std::size_t count = 0;
};

thread_local Pool pool;

}  // namespace

Scratch::Scratch(std::size_t bytes) {
    if (pool.count > 0) lines_.swap(pool.kept[--pool.count]);
    const std::size_t lines = bytes / sizeof(Line) + 1;
    if (lines_.size() < lines) lines_ = std::vector<Line>(lines);
    data_ = std::memset(static_cast<void*>(lines_.data()), 0, bytes);
}

Scratch::~Scratch() {
    if (lines_.size() > kMostLinesKept) lines_ = std::vector<Line>();
    if (pool.count < pool.kept.size()) lines_.swap(pool.kept[pool.count++]);
}

}  // namespace pacd::iterative
