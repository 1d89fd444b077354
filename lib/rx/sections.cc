// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/sections.h"

#include <algorithm>
#include <stdexcept>

#include "rx/filters.h"

namespace pacd::rx {
namespace {

using Field = std::vector<phy::PpduField>::const_iterator;

Section section_of(const Rows& rows, Field first, Field end) {
    Section section;
    section.first = first->start;
    section.is_legacy = first->is_legacy;
    for (Field field = first; field != end; ++field) {
        for (int symbol = 0; symbol < field->symbols; ++symbol) {
            section.edges.push_back(field->body(symbol) - field->guard);
            section.periods.push_back(field->numerology->fft_size / field->period_divisor);
        }
    }

    // Every antenna sends the same legacy fields, but for a cyclic shift, which is part of the channel.
    const std::size_t streams = first->is_legacy ? 1 : rows.size();
    const int last_edge = end[-1].end();
    for (std::size_t stream = 0; stream < streams; ++stream) {
        const std::vector<Complex>& row = rows[stream];
        std::vector<Complex>& own =
            section.rows.emplace_back(row.begin() + first->start, row.begin() + last_edge);
        // The example's window has changed the first sample of each symbol.
        for (std::size_t symbol = 0; symbol < section.edges.size(); ++symbol) {
            const std::int64_t edge = section.edges[symbol];
            own[edge - section.first] = row[edge + section.periods[symbol]];
        }
    }
    section.edges.push_back(last_edge);
    return section;
}

// The share of the samples' power that those `lag` earlier explain.
float likeness(const Complex* samples, int count, int lag) {
    const Complex* const earlier = samples - lag;
    const float scale = count * level_of(samples, count) * level_of(earlier, count) + 1e-30;
    return power(correlate(samples, earlier, count) / scale);
}

}  // namespace

std::optional<Reach> Section::reach(Delays delays, std::int64_t origin, int count) const {
    const std::int64_t from = std::max<std::int64_t>(first - delays.early - origin, 0);
    const std::int64_t until = std::min<std::int64_t>(end() + delays.late - origin, count);
    if (until - from <= 2 * delays.taps()) return std::nullopt;
    return Reach{int(from), int(until)};
}

std::vector<Section> sections_of(const Rows& rows, const phy::PpduLayout* layout) {
    if (!layout || !phy::facts_of(layout->format).is_ofdm) return {Section{0, rows, {}, {}}};
    if (rows[0].size() < std::size_t(layout->samples()))
        throw std::invalid_argument("a rebuilt burst has fewer samples than its TxVector needs");

    const std::vector<phy::PpduField>& fields = layout->fields;
    const Field own =
        std::find_if(fields.begin(), fields.end(), [](const auto& field) { return !field.is_legacy; });
    const Field end = fields.end() - (fields.back().kind == phy::FieldKind::kFiller ? 1 : 0);
    std::vector<Section> sections = {section_of(rows, fields.begin(), own)};
    if (own < end) sections.push_back(section_of(rows, own, end));
    return sections;
}

void add_extension(const phy::PpduLayout& layout, const Complex* received, std::int64_t count,
                   std::int64_t start, Section& last) {
    constexpr float kLeastLikeness = 0.35f;
    const phy::PpduField& extension = layout.fields.back();
    if (extension.kind != phy::FieldKind::kFiller) return;
    const int carried_on = layout.data().numerology->fft_size;
    const int repeated = layout.data().symbol_samples();
    const std::int64_t first = start + extension.start;
    const int length = std::min<std::int64_t>(extension.samples, count - first);
    if (first < repeated || length <= 0) return;

    const auto likeness_at = [&](int lag) { return likeness(received + first, length, lag); };
    const int lag = likeness_at(repeated) > likeness_at(carried_on) ? repeated : carried_on;
    if (!(likeness_at(lag) > kLeastLikeness)) return;
    for (std::vector<Complex>& row : last.rows) {
        for (int i = 0; i < extension.samples; ++i) row.push_back(row[row.size() - lag]);
    }
    last.edges.back() = last.end();
}

}  // namespace pacd::rx
