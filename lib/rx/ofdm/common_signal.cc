// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/ofdm/common_signal.h"

#include <gnuradio/pacd/phy_users.h>

#include <algorithm>

#include "rx/ofdm/signal_words.h"
#include "sorting/ranking.h"

namespace pacd::wlan {
namespace {

using phy::CommonSignalRule, phy::kCommonSignalBits, phy::kLSigBits, phy::Verdict;

// So many paths are listed for the plain decoder if the first is not valid, and so many for assistance. The
// CRC passes one in 16 by chance.
constexpr std::size_t kFewPaths = 16;
constexpr std::size_t kManyPaths = 200;
constexpr std::size_t kLSigsListed = 8;
// An L-SIG that is less likely than the best by more than this is left out.
constexpr float kLSigMargin = 12;
// Chance lets many words beat the readings in older formats narrowly. A true one wins by far more than this.
constexpr float kClearWin = 6;

// With all its bits sure, a field of two symbols fits by 72.
constexpr float kLeastFieldFit = 20;
constexpr float kSureFieldFit = 60;
// A weak field that passed its CRC by chance is more likely to name what cannot be decoded.
constexpr float kLeastUnsupportedFit = 48;
// There are about exp(36) valid contents of the three fields.
constexpr float kLeastFit = 42;

const std::vector<const CommonSignalRule*>& all_rules() {
    static const auto kRules = [] {
        std::vector<const CommonSignalRule*> rules;
        for (const phy::FormatFacts& facts : phy::all_formats()) {
            for (const CommonSignalRule& rule : facts.common_signals) rules.push_back(&rule);
        }
        return rules;
    }();
    return kRules;
}

void sort_by_fit(std::vector<CommonReading>& readings) {
    sort_descending(readings, [](const CommonReading& reading) { return reading.fit; });
}

}  // namespace

// The field that is repeated for range is also the one whose preamble is boosted.
CommonSignal::View::View(const Band& band, const Estimate& legacy, const phy::SignalWord& shape)
    : shape(shape) {
    SignalReader reader(band, legacy, /*width_mhz=*/20, /*part=*/0, /*is_boosted=*/shape.is_repeated);
    for (int symbol = 0; symbol < 2; ++symbol) {
        l_sig_llr[symbol] = phy::signal_from_air(reader.l_sig_air()[symbol].data(), kLSigBits);
        for (int bit = 0; bit < kSignalBits; ++bit) l_sig_sum[bit] += l_sig_llr[symbol][bit];
    }
    best_l_sig = viterbi_word(l_sig_sum.data(), kLSigBits);

    const phy::Numerology& carriers = phy::common_signal_carriers();
    const int symbols = shape.is_repeated ? 4 : 2;
    for (int symbol = 0; symbol < symbols; ++symbol)
        reader.read(carriers, /*bits_per_carrier=*/1, shape.quadrature_symbols >> symbol & 1, air);
    llr = phy::signal_from_air(air.data(), shape, carriers);
    best_word = viterbi_word(llr.data(), kCommonSignalBits);
    best_l_sig_fit = l_sig_word_fit(best_l_sig);
    best_word_fit = field_fit(best_word);
}

std::vector<std::uint64_t> CommonSignal::View::words(std::size_t count) const {
    return count == 1 ? std::vector{best_word} : likeliest_words(llr.data(), kCommonSignalBits, count);
}

// These formats name the slowest rate.
std::vector<int> CommonSignal::View::l_sig_lengths() const {
    constexpr float kCertainFit = 32.5f;  // With all its 48 bits sure, the fit is 33.2.
    std::vector<Reading> l_sigs;
    if (word_fit(l_sig_sum.data(), best_l_sig, kLSigBits) < kCertainFit) {
        l_sigs = likeliest_l_sigs(l_sig_sum, kLSigsListed, kLSigMargin);
    } else if (const std::optional<phy::TxVector> certain = phy::parse_l_sig(best_l_sig)) {
        l_sigs.push_back({*certain, 0});
    }
    std::vector<int> lengths;
    for (const Reading& l_sig : l_sigs) {
        if (l_sig.tx.mcs == 0) lengths.push_back(l_sig.tx.length);
    }
    return lengths;
}

float CommonSignal::View::l_sig_fit(int length) const {
    const std::uint32_t word = phy::l_sig({phy::Format::kOfdm, /*mcs=*/0, length});
    return word == best_l_sig ? best_l_sig_fit : l_sig_word_fit(word);
}

float CommonSignal::View::l_sig_word_fit(std::uint32_t word) const {
    return word_fit(l_sig_llr[0].data(), word, kLSigBits) + word_fit(l_sig_llr[1].data(), word, kLSigBits);
}

// On the air, so that a repeated field gains by its repetition.
float CommonSignal::View::field_fit(std::uint64_t word) const {
    if (!shape.is_repeated) return word_fit(llr.data(), word, shape.bits);
    phy::SignalWord sent = shape;
    sent.value = word;
    return bits_fit(air.data(), phy::signal_to_air(sent, phy::common_signal_carriers()).data(), air.size());
}

// The shapes are tried in turn, until a reading is sure.
CommonSignal::CommonSignal(const Band& band, const Estimate& legacy) : widest_mhz_(band.widest_mhz) {
    for (const CommonSignalRule* rule : all_rules()) {
        if (view_for(rule->shape)) continue;
        views_.emplace_back(band, legacy, rule->shape);
        choose_among(/*paths=*/1);
        if (best_ && best_->field_fit > kSureFieldFit) return;
    }
    choose_among(kFewPaths);
}

const CommonSignal::View* CommonSignal::view_for(const phy::SignalWord& shape) const {
    for (const View& view : views_) {
        if (view.shape.is_repeated == shape.is_repeated) return &view;
    }
    return nullptr;
}

int CommonSignal::l_sig_length() const {
    const std::vector<int> lengths = views_.front().l_sig_lengths();
    return lengths.empty() ? 0 : lengths.front();
}

void CommonSignal::add_readings(const View& view, const std::vector<std::uint64_t>& words,
                                std::vector<CommonReading>& found) const {
    std::vector<int> lengths;
    for (const std::uint64_t word : words) {
        if (!phy::signal_block_holds(word, kCommonSignalBits)) continue;
        const float field_fit = word == view.best_word ? view.best_word_fit : view.field_fit(word);
        if (field_fit < kLeastFieldFit / 2) continue;
        if (lengths.empty()) lengths = view.l_sig_lengths();
        if (lengths.empty()) return;
        for (const CommonSignalRule* rule : all_rules()) {
            if (view_for(rule->shape) != &view) continue;
            for (const int length : lengths) {
                if (length % 3 != rule->length_remainder) continue;
                const phy::Signal signal = rule->parse(word, length);
                if (signal.verdict == Verdict::kInvalid) continue;
                found.push_back({rule, length, word, view.l_sig_fit(length) + field_fit, field_fit, signal});
            }
        }
    }
}

void CommonSignal::choose_among(std::size_t paths) {
    std::vector<CommonReading> found;
    for (const View& view : views_) {
        // Most weak bursts of the older formats end here.
        if (view.best_l_sig_fit + view.best_word_fit > kLeastFit)
            add_readings(view, view.words(paths), found);
    }
    sort_by_fit(found);
    const auto is_credible = [&](const CommonReading& reading) {
        const auto& [verdict, tx] = reading.signal;
        const float least =
            leads_to_data(verdict) && tx.width_mhz <= widest_mhz_ ? kLeastFieldFit : kLeastUnsupportedFit;
        return reading.fit > kLeastFit && reading.field_fit > least;
    };
    const auto first = std::find_if(found.begin(), found.end(), is_credible);
    if (first != found.end()) best_ = *first;
}

std::vector<CommonReading> CommonSignal::readings(std::size_t count, float rival_fit) const {
    std::vector<CommonReading> found;
    for (const View& view : views_) {
        if (view.best_l_sig_fit + view.best_word_fit < rival_fit) continue;
        const std::vector<std::uint64_t> few = view.words(kFewPaths);
        const bool more_could_win = view.best_l_sig_fit + view.field_fit(few.back()) > rival_fit + kClearWin;
        add_readings(view, more_could_win ? view.words(kManyPaths) : few, found);
    }
    const auto is_hopeless = [&](const CommonReading& reading) { return reading.fit < rival_fit; };
    found.erase(std::remove_if(found.begin(), found.end(), is_hopeless), found.end());
    sort_by_fit(found);
    if (found.size() > count) found.erase(found.begin() + count, found.end());
    return found;
}

CommonReading CommonSignal::reading_of(const phy::PpduLayout& layout) const {
    const phy::SignalWord& field = layout.field(phy::FieldKind::kSignal, /*skipped=*/2).signal;
    const int length = phy::parse_l_sig(layout.field(phy::FieldKind::kSignal).signal.value)->length;
    CommonReading reading{nullptr, length, field.value, -INFINITY, -INFINITY, {}};
    for (const CommonSignalRule& rule : phy::facts_of(layout.format).common_signals) {
        if (rule.length_remainder == length % 3 && rule.shape.is_repeated == field.is_repeated)
            reading.rule = &rule;
    }
    reading.signal = reading.rule->parse(field.value, length);
    if (const View* view = view_for(field)) {
        reading.field_fit = view->field_fit(field.value);
        reading.fit = view->l_sig_fit(length) + reading.field_fit;
    }
    return reading;
}

}  // namespace pacd::wlan
