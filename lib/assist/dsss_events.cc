// SPDX-License-Identifier: GPL-3.0-or-later
// The error events of 802.11b. Each symbol is received by itself, so an event is another label for one
// symbol. Their effects on the frame add up, with one exception: where two symbols in a row each move by a
// quarter turn, both bits of the turn between them flip as well. So a run of such symbols is an event of its
// own.
#include <cmath>

#include "assist/dsss_labels.h"
#include "assist/neighbours.h"

namespace pacd::assist {
namespace {

// Another label for one symbol.
struct Change {
    std::uint32_t symbol;
    bool is_quarter_turn;
    Signature signature;
};

// Returns how much less likely a label is than the hard decision. CCK's LLRs come from max-log, so they give
// only the least that this can be, and the label may seem more dangerous than it is.
float label_cost(int mcs, const float* llr, unsigned label) {
    float cost = 0;
    for (int bit = 0; bit < phy::dsss::bits_per_symbol(mcs); ++bit) {
        const float against = label >> bit & 1 ? llr[bit] : -llr[bit];
        if (against <= 0) continue;
        cost = phy::dsss::is_cck(mcs) ? std::max(cost, against) : cost + against;
    }
    return cost;
}

class DsssEvents {
 public:
    DsssEvents(int mcs, const Llrs& llr, const Bits& bits, const Evidence& evidence, const DataBits& data)
        : mcs_(mcs),
          llr_(llr),
          evidence_(evidence),
          largest_agreement_in_doubt_(evidence.agreement_for(kEventDepth)),
          data_(data),
          labels_(mcs, llr.data(), bits.size()) {
        labels_.encode(bits);
    }

    std::optional<ErrorEvents> find(std::size_t limit) {
        for (std::size_t symbol = 0; symbol < labels_.symbols(); ++symbol) {
            add_changes(symbol);
            if (changes_.size() > limit) return std::nullopt;
        }
        const Llrs evidence = evidence_.of_each(found_.agreement, kSearchTilt);

        // The runs that end on the symbol before, and those that end on this one.
        std::vector<ErrorEvent> earlier_runs;
        std::vector<ErrorEvent> runs;
        for (std::uint32_t index = 0; index < changes_.size(); ++index) {
            const Change& change = changes_[index];
            const std::uint32_t previous_symbol = index == 0 ? change.symbol : changes_[index - 1].symbol;
            if (change.symbol != previous_symbol) {
                earlier_runs.swap(runs);
                runs.clear();
                if (change.symbol != previous_symbol + 1) earlier_runs.clear();
            }
            const ErrorEvent alone =
                add_event({0, {}, EventPiece::kNone}, index, evidence[index], change.signature);
            if (!change.is_quarter_turn) continue;

            runs.push_back(alone);
            const Signature carry =
                signature_of(change.symbol, labels_.descrambled(change.symbol, kPhaseBits));
            for (const ErrorEvent& run : earlier_runs) {
                if (run.evidence + evidence[index] >= kEventDepth) continue;
                runs.push_back(add_event(run, index, evidence[index], change.signature ^ carry));
            }
            if (found_.events.size() > limit) return std::nullopt;
        }
        return std::move(found_);
    }

 private:
    Signature signature_of(std::size_t symbol, std::uint32_t data_flips) const {
        Signature signature;
        labels_.for_each_flip(symbol, data_flips, [&](std::size_t i) { signature ^= data_.signatures[i]; });
        return signature;
    }

    void add_changes(std::uint32_t symbol) {
        const float* const llr = &llr_[labels_.first_coded_bit(symbol)];
        const unsigned label = labels_.label(symbol);
        const float own_cost = label_cost(mcs_, llr, label);

        // A bit that is surer than this is the same in all the labels that are in doubt.
        unsigned doubtful_bits = 0;
        for (int bit = 0; bit < labels_.width(); ++bit) {
            if (std::abs(llr[bit]) < own_cost + largest_agreement_in_doubt_) doubtful_bits |= 1 << bit;
        }
        for (unsigned change = doubtful_bits; change != 0; change = (change - 1) & doubtful_bits) {
            const float agreement = label_cost(mcs_, llr, label ^ change) - own_cost;
            if (agreement >= largest_agreement_in_doubt_) continue;
            const bool is_quarter_turn = mcs_ > 0 && __builtin_parity(change & kPhaseBits);
            changes_.push_back(
                {symbol, is_quarter_turn, signature_of(symbol, labels_.data_flips(symbol, change))});
            found_.agreement.push_back(agreement);
        }
    }

    // Adds the event that is `run` with one more change, and returns it.
    ErrorEvent add_event(const ErrorEvent& run, std::uint32_t change, float evidence, Signature signature) {
        const std::uint32_t piece = found_.pieces.size();
        found_.pieces.push_back({run.last_piece, change, /*changes=*/1});
        found_.events.push_back({run.evidence + evidence, run.signature ^ signature, piece});
        return found_.events.back();
    }

    const int mcs_;
    const Llrs& llr_;
    const Evidence& evidence_;
    const float largest_agreement_in_doubt_;
    const DataBits& data_;
    DsssLabels labels_;
    std::vector<Change> changes_;  // In the order of their symbols. `found_.agreement` has an LLR for each.
    ErrorEvents found_;
};

}  // namespace

std::optional<ErrorEvents> dsss_events(int mcs, const Llrs& llr, const Bits& bits, const Evidence& evidence,
                                       const DataBits& data, std::size_t limit) {
    if (llr.size() != phy::kSeedBits + bits.size()) return std::nullopt;
    return DsssEvents(mcs, llr, bits, evidence, data).find(limit);
}

}  // namespace pacd::assist
