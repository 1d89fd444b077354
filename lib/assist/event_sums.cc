// SPDX-License-Identifier: GPL-3.0-or-later
// A valid neighbour is a sum of error events whose syndromes cancel. If it was sent, the soft bits favour
// most of its events, and say little against the rest. So the most doubtful events form a basis, of which any
// sum comes free by elimination. The others are added up in all the ways that cost little, and two such sums
// whose syndromes agree give a neighbour: they meet in the middle.
#include <algorithm>

#include "assist/neighbours.h"

namespace pacd::assist {
namespace {

// Sums of several events are formed up to this cost. Two of them then cover every neighbour that costs up to
// 1.5 times as much, however that is split among its events, and most that cost up to twice as much.
constexpr float kSumDepth = 5.5f;
// Only an event with less evidence against it than this enters the basis.
constexpr float kBasisDepth = 1;
// Events that overlap share coded bits, so the sum of their evidence may overstate that of their sum.
constexpr float kOverlapMargin = 4;
constexpr unsigned kHashBits = 15;
constexpr std::uint32_t kNone = ~0u;

// Some events, together with those of the basis that reduce their syndrome.
struct Sum {
    Signature signature;
    std::uint32_t basis_members = 0;  // A bit for each.
    float cost = 0;                   // The evidence against its own events, counting none as less than zero.
    std::uint32_t event = kNone;      // The last of its own events.
    std::uint32_t rest = kNone;       // The sum of the others.
    std::uint32_t next_single = kNone;  // The first sum of one event that may be added to it.
    std::uint32_t next_in_bucket = kNone;
};

class SumSearch {
 public:
    SumSearch(ErrorEvents found, const Evidence& evidence, std::size_t check_bits)
        : found_(std::move(found)), evidence_(evidence) {
        const auto is_more_doubtful = [](const auto& a, const auto& b) { return a.evidence < b.evidence; };
        std::stable_sort(found_.events.begin(), found_.events.end(), is_more_doubtful);
        // The other half of the check is left to tell the sums apart.
        basis_size_ = check_bits / 2;
    }

    Verdict run(std::size_t limit) {
        if (add_single_events()) return Verdict::kRival;
        return add_longer_sums(limit);
    }

 private:
    // Fills the basis, and then adds each other event by itself. Returns whether that shows a rival.
    bool add_single_events() {
        add(Sum{});
        for (std::uint32_t event = 0; event < found_.events.size(); ++event) {
            Sum single = reduced(event);
            single.next_single = sums_.size() + 1;
            if (joins_basis(single)) {
                basis_.push_back(single);
            } else if (add(single)) {
                return true;
            }
        }
        return false;
    }

    // The sums after the empty one are the single events, in order of cost. Each sum grows by every single
    // event that comes after its last.
    Verdict add_longer_sums(std::size_t limit) {
        const std::uint32_t singles_end = sums_.size();
        std::size_t formed = 0;
        for (std::uint32_t index = 1; index < sums_.size(); ++index) {
            for (std::uint32_t single = sums_[index].next_single; single < singles_end; ++single) {
                const Sum sum = extended(index, sums_[single]);
                if (sum.cost > kSumDepth) break;
                if (formed == limit) return Verdict::kUndecided;
                ++formed;
                if (add(sum)) return Verdict::kRival;
            }
        }
        return Verdict::kNoRival;
    }

    Sum reduced(std::uint32_t event) const {
        Sum sum;
        sum.signature = found_.events[event].signature;
        sum.cost = std::max(found_.events[event].evidence, 0.0f);
        sum.event = event;
        for (std::size_t member = 0; member < basis_.size(); ++member) {
            const std::uint32_t syndrome = basis_[member].signature.syndrome;
            const std::uint32_t pivot = syndrome & -syndrome;
            if (sum.signature.syndrome & pivot) {
                sum.signature ^= basis_[member].signature;
                sum.basis_members ^= basis_[member].basis_members ^ 1u << member;
            }
        }
        return sum;
    }

    // While the basis grows, all other sums have a syndrome of zero, which a new member leaves as it is.
    bool joins_basis(const Sum& single) const {
        return basis_.size() < basis_size_ && single.cost < kBasisDepth && single.signature.syndrome != 0;
    }

    Sum extended(std::uint32_t index, const Sum& single) const {
        Sum sum = single;
        sum.signature ^= sums_[index].signature;
        sum.basis_members ^= sums_[index].basis_members;
        sum.cost += sums_[index].cost;
        sum.rest = index;
        return sum;
    }

    // Keeps a sum, unless a cheaper one makes the same difference. Returns whether it completes a rival.
    bool add(Sum sum) {
        std::uint32_t& bucket = buckets_[sum.signature.syndrome * 0x9E3779B1u >> (32 - kHashBits)];
        for (std::uint32_t index = bucket; index != kNone; index = sums_[index].next_in_bucket) {
            const Sum& other = sums_[index];
            const Signature both = sum.signature ^ other.signature;
            if (!both.changes_frame() && other.cost <= sum.cost) return false;
            if (both.is_valid_neighbour() && is_rival(sum, other)) return true;
        }
        sum.next_in_bucket = bucket;
        bucket = sums_.size();
        sums_.push_back(sum);
        return false;
    }

    template <typename Visit>
    void for_each_event(const Sum& first, const Sum& second, Visit visit) const {
        for (const Sum* part : {&first, &second}) {
            while (part->event != kNone) {
                visit(found_.events[part->event]);
                if (part->rest == kNone) break;
                part = &sums_[part->rest];
            }
        }
        for (auto members = first.basis_members ^ second.basis_members; members; members &= members - 1) {
            visit(found_.events[basis_[__builtin_ctz(members)].event]);
        }
    }

    bool is_rival(const Sum& first, const Sum& second) const {
        float evidence = 0;
        for_each_event(first, second, [&](const ErrorEvent& event) { evidence += event.evidence; });
        if (evidence >= kEnoughEvidence + kOverlapMargin) return false;

        Places places;
        for_each_event(first, second, [&](const ErrorEvent& event) { add_places(event, places); });
        return !evidence_.rules_out(agreement_on_sum(std::move(places)));
    }

    void add_places(const ErrorEvent& event, Places& places) const {
        for (std::uint32_t index = event.last_piece; index != EventPiece::kNone;) {
            const EventPiece& piece = found_.pieces[index];
            for (std::uint32_t changes = piece.changes; changes; changes &= changes - 1)
                places.push_back(piece.first_place + __builtin_ctz(changes));
            index = piece.previous;
        }
    }

    // A coded bit that is flipped twice is not flipped.
    Llrs agreement_on_sum(Places places) const {
        std::sort(places.begin(), places.end());
        Llrs agreement;
        for (std::size_t i = 0; i < places.size(); ++i) {
            const bool is_paired = i + 1 < places.size() && places[i + 1] == places[i];
            if (is_paired) {
                ++i;
            } else {
                agreement.push_back(found_.agreement[places[i]]);
            }
        }
        return agreement;
    }

    ErrorEvents found_;
    const Evidence& evidence_;
    std::size_t basis_size_;
    std::vector<Sum> basis_;
    std::vector<Sum> sums_;
    std::vector<std::uint32_t> buckets_ = std::vector<std::uint32_t>(1 << kHashBits, kNone);
};

}  // namespace

Verdict search_sums(ErrorEvents events, const Evidence& evidence, std::size_t check_bits, std::size_t limit) {
    if (events.events.empty()) return Verdict::kNoRival;
    return SumSearch(std::move(events), evidence, check_bits).run(limit);
}

}  // namespace pacd::assist
