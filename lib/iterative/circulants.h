// SPDX-License-Identifier: GPL-3.0-or-later
// A parity-check matrix as layers of turned identity blocks, laid out for circulants-inl.h.
#pragma once

#include <gnuradio/pacd/iterative.h>

namespace pacd::iterative {

constexpr int kFewestCirculantsInALayer = 2;
constexpr int kMostCirculantsInALayer = 32;

struct Circulants {
    static constexpr unsigned kLaneCounts = 7;  // Vectors have 1, 2, 4 and so on.

    // Where the values lie, for one number of lanes. An edge is a block of the matrix. Each has a record, and
    // after them so has each column, for the word as it came. A table has an entry for each vector of a
    // block.
    struct Layout {
        std::size_t vectors;        // In a block.
        std::size_t beliefs_start;  // In a record. Before that it has what the bits said to the edge.
        std::size_t record_length;
        Positions first_loads;  // For each edge, its beliefs in the first iteration.
        Positions loads;        // The same in later iterations.
        Positions checked;      // The same after an iteration.
        Positions columns;      // For each column, its beliefs after an iteration.
    };

    std::size_t size;  // Of a block.
    std::size_t columns;
    std::size_t edges;
    std::vector<int> degrees;  // Of each layer.
    std::array<Layout, kLaneCounts> layouts;
};

}  // namespace pacd::iterative
