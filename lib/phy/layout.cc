// SPDX-License-Identifier: GPL-3.0-or-later
#include <stdexcept>

#include "phy/formats/definition.h"

namespace pacd::phy {

const PpduField& PpduLayout::field(FieldKind kind, int skipped) const {
    for (const PpduField& each : fields) {
        if (each.kind != kind) continue;
        if (skipped == 0) return each;
        --skipped;
    }
    throw std::invalid_argument(std::string(facts_of(format).standard) + " has no such field");
}

int PpduLayout::data_body(int symbol) const {
    const PpduField* part = &data();
    for (const PpduField& each : fields) {
        if (each.kind == FieldKind::kData && each.first_pilot_symbol <= symbol) part = &each;
    }
    return part->body(symbol - part->first_pilot_symbol);
}

const PpduField& PpduLayout::channel_training() const {
    const PpduField* latest = &field(FieldKind::kLongTraining);
    for (const PpduField& each : fields) {
        if (each.kind == FieldKind::kData) break;
        if (each.kind == FieldKind::kLongTraining) latest = &each;
    }
    return *latest;
}

namespace {

struct RecentLayout {
    TxVector tx;
    std::shared_ptr<const PpduLayout> layout;
};

// Inlined, it would look for the thread's storage again at each use of the result.
[[gnu::noinline]] RecentLayout& place_among_recent(const TxVector& tx) {
    thread_local std::array<RecentLayout, 127> recent;
    return recent[tx.hash() % recent.size()];
}

}  // namespace

std::shared_ptr<const PpduLayout> layout_of(const TxVector& tx) {
    RecentLayout& place = place_among_recent(tx);
    if (!place.layout || place.tx != tx) {
        place.layout = std::make_shared<const PpduLayout>(definition_of(tx.format).lay_out(tx));
        place.tx = tx;
    }
    return place.layout;
}

}  // namespace pacd::phy
