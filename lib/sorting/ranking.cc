// SPDX-License-Identifier: GPL-3.0-or-later
#include "sorting/ranking.h"

#include <algorithm>
#include <numeric>

namespace pacd {

std::vector<int> ranking(const std::vector<double>& keys) {
    std::vector<int> indices(keys.size());
    std::iota(indices.begin(), indices.end(), 0);
    const auto is_larger = [&](int one, int other) { return keys[one] > keys[other]; };
    std::stable_sort(indices.begin(), indices.end(), is_larger);
    return indices;
}

}  // namespace pacd
