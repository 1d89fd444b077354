// SPDX-License-Identifier: GPL-3.0-or-later
// A short burst has fewer edges than there are weights. So the weights have a prior, whose size is the power
// by which the residual at that distance exceeds the residual far from any edge. Where there is no excess,
// nothing is fitted, and a weaker burst beneath loses nothing.
#include "rx/symbol_edges.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "rx/filters.h"
#include "sorting/ranking.h"

namespace pacd::rx {
namespace {

// The shares of the excess that are expected from a changeover that is early or late on all paths alike, from
// a dip in the window, and from paths that change over each at its own moment.
constexpr float kChangeoverShare = 0.4f;
constexpr float kDipShare = 0.1f;
constexpr float kPathsShare = 0.5f;
// The strongest taps get a weight of their own. They are this share of one row's.
constexpr float kOwnTapsShare = 0.27f;
// An excess of fewer standard deviations than this is taken for chance.
constexpr float kLeastDeviations = 1.5f;

// The two symbols at an edge, continued cyclically past it. They are indexed like a filter's inputs.
struct Edge {
    int place;  // In the residual.
    Rows earlier;
    Rows later;
};

// The remainder that is never negative.
int within_period(int place, int period) { return (place % period + period) % period; }

// The section is silent before its first edge and after its last, so any period does there.
Edge edge_at(const Section& section, std::size_t index, std::int64_t origin, int reach) {
    const std::int64_t edge = section.edges[index];
    const int earlier_period = section.periods[index > 0 ? index - 1 : 0];
    const int later_period = section.periods[std::min(index, section.periods.size() - 1)];
    Edge made{int(edge - origin), {}, {}};
    for (std::size_t row = 0; row < section.rows.size(); ++row) {
        std::vector<Complex>& earlier = made.earlier.emplace_back();
        std::vector<Complex>& later = made.later.emplace_back();
        for (int distance = -reach; distance < reach; ++distance) {
            earlier.push_back(
                section.at(row, edge - earlier_period + within_period(distance, earlier_period)));
            later.push_back(section.at(row, edge + within_period(distance, later_period)));
        }
    }
    return made;
}

class EdgeFit {
 public:
    EdgeFit(const Section& section, const PathFilter& filter, std::int64_t origin,
            const std::vector<Complex>& residual)
        : filter_(filter), residual_(residual), explained_(residual.size()) {
        const int reach = filter.taps_per_row;
        const std::int64_t end = origin + std::int64_t(residual.size());
        for (std::size_t index = 0; index < section.edges.size(); ++index) {
            const std::int64_t edge = section.edges[index];
            if (edge > origin - reach && edge < end + reach)
                edges_.push_back(edge_at(section, index, origin, reach));
        }
        choose_own_taps(kOwnTapsShare * filter.taps_per_row);
    }

    std::vector<Complex> run() && {
        const std::optional<float> noise = power_between_edges();
        if (!noise) return std::move(explained_);
        for (int distance = -filter_.early_taps; distance < late_reach(); ++distance)
            fit_at(distance, *noise);
        return std::move(explained_);
    }

 private:
    int late_reach() const { return filter_.taps_per_row - filter_.early_taps; }
    bool holds(int place) const { return place >= 0 && place < int(residual_.size()); }

    void choose_own_taps(std::size_t count) {
        own_taps_.resize(filter_.taps.size());
        std::iota(own_taps_.begin(), own_taps_.end(), 0);
        sort_descending(own_taps_, [&](int tap) { return power(filter_.taps[tap]); });
        own_taps_.resize(std::min(count, own_taps_.size()));
        for (const int tap : own_taps_) own_taps_power_ += power(filter_.taps[tap]);
    }

    std::optional<float> power_between_edges() const {
        float energy = 0;
        int count = 0;
        for (std::size_t next = 1; next < edges_.size(); ++next) {
            const int end = edges_[next].place - filter_.early_taps;
            for (int place = edges_[next - 1].place + late_reach(); place < end; ++place) {
                if (!holds(place)) continue;
                energy += power(residual_[place]);
                ++count;
            }
        }
        if (count == 0) return std::nullopt;
        return energy / count;
    }

    // What one tap sees of a symbol, at this distance after the edge.
    Complex seen_by(int tap, const Rows& symbol, int distance) const {
        const int reach = filter_.taps_per_row;
        const int delay = tap % reach - filter_.early_taps;
        return symbol[tap / reach][reach + distance - delay];
    }

    Complex filtered(const Rows& symbol, int distance) const {
        Complex sum = 0;
        for (std::size_t tap = 0; tap < filter_.taps.size(); ++tap)
            sum += filter_.taps[tap] * seen_by(tap, symbol, distance);
        return sum;
    }

    // A row for each weight, with a value for each edge. A row's power is its share of the excess.
    Rows regressors(const std::vector<const Edge*>& edges, int distance, float excess) const {
        Rows rows(2 + own_taps_.size());
        for (const Edge* edge : edges) {
            const Complex earlier = filtered(edge->earlier, distance);
            const Complex later = filtered(edge->later, distance);
            rows[0].push_back(earlier - later);
            rows[1].push_back(earlier + later);
            for (std::size_t rank = 0; rank < own_taps_.size(); ++rank) {
                const int tap = own_taps_[rank];
                rows[2 + rank].push_back(seen_by(tap, edge->earlier, distance) -
                                         seen_by(tap, edge->later, distance));
            }
        }

        std::vector<float> shares = {kChangeoverShare, kDipShare};
        for (const int tap : own_taps_)
            shares.push_back(kPathsShare * power(filter_.taps[tap]) / own_taps_power_);
        for (std::size_t index = 0; index < rows.size(); ++index) {
            const double level = level_of(rows[index].data(), edges.size());
            const float scale = level > 0 ? std::sqrt(shares[index] * excess) / level : 0;
            for (Complex& value : rows[index]) value *= scale;
        }
        return rows;
    }

    void fit_at(int distance, float noise) {
        std::vector<const Edge*> edges;
        std::vector<Complex> values;
        for (const Edge& edge : edges_) {
            if (!holds(edge.place + distance)) continue;
            edges.push_back(&edge);
            values.push_back(residual_[edge.place + distance]);
        }
        if (edges.empty()) return;
        const float level = level_of(values.data(), values.size());
        const float excess = level * level - noise * (1 + kLeastDeviations / std::sqrt(float(values.size())));
        if (excess <= 0) return;

        const Rows rows = regressors(edges, distance, excess);
        const FilterFit fit(pointers_to(rows), /*taps=*/1, values.size(), /*ridge=*/noise);
        fit.apply(fit.solve(values.data()), values.data());
        for (std::size_t index = 0; index < edges.size(); ++index)
            explained_[edges[index]->place + distance] = values[index];
    }

    const PathFilter& filter_;
    const std::vector<Complex>& residual_;
    std::vector<Complex> explained_;
    std::vector<Edge> edges_;
    std::vector<int> own_taps_;
    float own_taps_power_ = 1e-30f;
};

}  // namespace

std::vector<Complex> fit_edges(const Section& section, const PathFilter& filter, std::int64_t origin,
                               const std::vector<Complex>& residual) {
    return EdgeFit(section, filter, origin, residual).run();
}

}  // namespace pacd::rx
