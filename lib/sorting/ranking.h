// SPDX-License-Identifier: GPL-3.0-or-later
// A stable sort by a numeric key. Its one copy serves every type, where std::stable_sort is compiled anew for
// each caller.
#pragma once

#include <iterator>
#include <vector>

namespace pacd {

// The indices of the keys, that of the largest first. Equal keys keep their order.
std::vector<int> ranking(const std::vector<double>& keys);

// Sorts the values so that `key_of(value)` falls. Those with equal keys keep their order.
template <typename Iterator, typename KeyOf>
void sort_descending(Iterator first, Iterator last, KeyOf key_of) {
    if (last - first < 2) return;
    std::vector<double> keys(last - first);
    for (std::size_t i = 0; i < keys.size(); ++i) keys[i] = key_of(first[i]);
    using Value = typename std::iterator_traits<Iterator>::value_type;
    std::vector<Value> unsorted(std::make_move_iterator(first), std::make_move_iterator(last));
    for (const int index : ranking(keys)) *first++ = std::move(unsorted[index]);
}

template <typename Values, typename KeyOf>
void sort_descending(Values& values, KeyOf key_of) {
    sort_descending(values.begin(), values.end(), key_of);
}

}  // namespace pacd
