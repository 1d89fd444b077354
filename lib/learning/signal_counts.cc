// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal_counts.h"

#include <algorithm>

#include "sorting/ranking.h"

namespace pacd::learning {
namespace {

constexpr std::size_t kKeptSignals = 256;
// Each frame weighs a little more than the one before, which forgets the old ones at no cost.
constexpr double kWeightGrowth = 1.002;
constexpr double kLargestWeight = 1e30;

std::vector<WeightedSignal> heaviest(std::vector<WeightedSignal> signals, std::size_t count) {
    sort_descending(signals, [](const WeightedSignal& signal) { return signal.weight; });
    signals.resize(std::min(signals.size(), count));
    return signals;
}

}  // namespace

std::size_t Signal::hash() const { return std::hash<double>{}(rate_mbps) + length + mode.hash(); }

bool Signal::operator==(const Signal& other) const {
    return rate_mbps == other.rate_mbps && length == other.length && mode == other.mode;
}

std::optional<Signal> signal_of(const Context& context) {
    if (!context.rate_mbps || context.index.value_or(0) != 0) return std::nullopt;
    if (context.mode) return Signal{*context.rate_mbps, 0, Key(context.mode)};
    return Signal{*context.rate_mbps, context.length, Key()};
}

void SignalCounts::add(const Signal& signal) {
    newest_weight_ *= kWeightGrowth;
    const auto [place, is_new] = places_.try_emplace(signal, signals_.size());
    if (is_new) signals_.push_back({signal, 0});
    signals_[place->second].weight += newest_weight_;
    if (signals_.size() > 2 * kKeptSignals || newest_weight_ > kLargestWeight) drop_rare();
}

std::vector<WeightedSignal> SignalCounts::most_frequent(std::size_t count) const {
    double total = 0;
    for (const WeightedSignal& each : signals_) total += each.weight;
    total += newest_weight_;  // The next frame may have a new signal.

    std::vector<WeightedSignal> shares = heaviest(signals_, count);
    for (WeightedSignal& each : shares) each.weight /= total;
    return shares;
}

void SignalCounts::drop_rare() {
    signals_ = heaviest(std::move(signals_), kKeptSignals);
    places_.clear();
    for (std::size_t place = 0; place < signals_.size(); ++place) {
        signals_[place].weight /= newest_weight_;
        places_.emplace(signals_[place].signal, place);
    }
    newest_weight_ = 1;
}

}  // namespace pacd::learning
