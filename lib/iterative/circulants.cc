// SPDX-License-Identifier: GPL-3.0-or-later
#include "iterative/circulants.h"

#include <algorithm>
#include <optional>

#include "sorting/ranking.h"

namespace pacd::iterative {
namespace {

constexpr std::size_t kSmallestBlock = 16;

// A matrix as it was given.
struct Layers {
    struct Block {
        std::uint32_t column;
        std::uint32_t shift;
    };
    std::size_t size;
    std::vector<int> degrees = {};
    std::vector<Block> blocks = {};
};

// Adds the layer whose first check has these sorted positions. Returns false if they make no such layer.
bool add_layer(const Positions& positions, Layers& layers) {
    if (positions.size() < kFewestCirculantsInALayer || positions.size() > kMostCirculantsInALayer)
        return false;
    layers.degrees.push_back(positions.size());
    for (std::size_t i = 0; i < positions.size(); ++i) {
        const std::uint32_t column = positions[i] / layers.size;
        const std::uint32_t shift = positions[i] % layers.size;
        if (i > 0 && column == positions[i - 1] / layers.size) return false;
        layers.blocks.push_back({column, shift});
    }
    return true;
}

// The next position round the same block.
std::uint32_t turned(std::uint32_t position, std::size_t size) {
    const bool is_last = (position + 1) % size == 0;
    return is_last ? position + 1 - size : position + 1;
}

// Returns nothing unless the checks come in layers of blocks of this size.
std::optional<Layers> layers_of(const Checks& checks, std::size_t size) {
    Layers layers{size};
    Positions expected;
    Positions given;
    for (std::size_t check = 0; check + 1 < checks.starts.size(); ++check) {
        given.assign(checks.columns.begin() + checks.starts[check],
                     checks.columns.begin() + checks.starts[check + 1]);
        std::sort(given.begin(), given.end());
        const bool starts_layer = check % size == 0;
        const bool fits = starts_layer ? add_layer(given, layers) : given == expected;
        if (!fits) return std::nullopt;
        expected = given;
        for (std::uint32_t& position : expected) position = turned(position, size);
    }
    return layers;
}

// A layer loads its blocks in order and stores them in reverse, and a load must wait for the store before it.
// So the columns that the layers on either side use too go last.
void put_shared_columns_last(Layers& layers, std::size_t columns) {
    const std::size_t count = layers.degrees.size();
    std::vector<std::size_t> starts{0};
    for (const int degree : layers.degrees) starts.push_back(starts.back() + degree);
    std::vector<int> neighbours(columns);
    for (std::size_t layer = 0; layer < count; ++layer) {
        const auto tally = [&](int change) {
            for (const std::size_t other : {(layer + count - 1) % count, (layer + 1) % count}) {
                for (std::size_t i = starts[other]; i < starts[other + 1]; ++i) {
                    neighbours[layers.blocks[i].column] += change;
                }
            }
        };
        const auto isolation = [&](Layers::Block block) { return -neighbours[block.column]; };
        tally(1);
        sort_descending(layers.blocks.data() + starts[layer], layers.blocks.data() + starts[layer + 1],
                        isolation);
        tally(-1);
    }
}

// Follows each column's beliefs from one record to the next.
Circulants::Layout lay_out(const Layers& layers, std::size_t columns, std::size_t lanes) {
    const std::size_t size = layers.size;
    const std::size_t vectors = (size + lanes - 1) / lanes;
    Circulants::Layout layout{vectors, vectors * lanes, (2 * vectors + 1) * lanes, {}, {}, {}, {}};

    struct Place {
        std::size_t record;
        std::size_t turn;
    };
    std::vector<Place> places;
    for (std::size_t column = 0; column < columns; ++column)
        places.push_back({layers.blocks.size() + column, 0});
    const auto add_vectors = [&](Layers::Block block, Positions& table) {
        const auto [record, turn] = places[block.column];
        const std::size_t start = record * layout.record_length + layout.beliefs_start;
        for (std::size_t bit = 0; bit < size; bit += lanes)
            table.push_back(start + (block.shift + bit + size - turn) % size);
    };
    for (Positions* const loads : {&layout.first_loads, &layout.loads}) {
        for (std::size_t edge = 0; edge < layers.blocks.size(); ++edge) {
            const Layers::Block block = layers.blocks[edge];
            add_vectors(block, *loads);
            places[block.column] = {edge, block.shift};
        }
    }
    for (const Layers::Block block : layers.blocks) add_vectors(block, layout.checked);
    for (std::uint32_t column = 0; column < columns; ++column) add_vectors({column, 0}, layout.columns);
    return layout;
}

Circulants circulants_of(const Layers& layers, std::size_t columns) {
    Circulants code{layers.size, columns, layers.blocks.size(), layers.degrees, {}};
    for (unsigned i = 0; i < Circulants::kLaneCounts; ++i) code.layouts[i] = lay_out(layers, columns, 1 << i);
    return code;
}

}  // namespace

std::shared_ptr<const Circulants> find_circulants(const Checks& checks) {
    validate(checks);
    const std::size_t count = checks.starts.size() - 1;
    for (std::size_t size = count; size >= kSmallestBlock; --size) {
        if (count % size != 0 || checks.length % size != 0) continue;
        std::optional<Layers> layers = layers_of(checks, size);
        if (!layers) continue;
        put_shared_columns_last(*layers, checks.length / size);
        return std::make_shared<Circulants>(circulants_of(*layers, checks.length / size));
    }
    return nullptr;
}

}  // namespace pacd::iterative
