// SPDX-License-Identifier: GPL-3.0-or-later
// The Trigger frame (9.3.1.22) and the TRS Control field (9.2.4.6a.1), which alone say how the uplink burst
// that follows them is sent.
#include <algorithm>
#include <stdexcept>

#include "phy/formats/he.h"

namespace pacd::phy {
namespace he {
namespace {

constexpr std::uint8_t kFrameControl = 0x24;
constexpr std::size_t kHeaderBytes = 16;

// Common Info
constexpr std::size_t kCommonInfoBytes = 8;
constexpr BitField kType{0, 4};
constexpr BitField kLength{4, 12};
constexpr BitField kWidth{18, 2};
constexpr BitField kTiming{20, 2};
constexpr BitField kTraining{23, 3};
constexpr BitField kStbc{26, 1};
constexpr BitField kExtraSegment{27, 1};
constexpr BitField kPadding{34, 2};
constexpr BitField kAmbiguous{36, 1};
constexpr BitField kSpatialReuse{37, 16};
constexpr BitField kDoppler{53, 1};
constexpr BitField kReservedOnes{54, 9};
constexpr BitField kAsksForHe{
    54, 2};  // 802.11be clears the second of these, and the first too for its own bursts.

// User Info
constexpr std::size_t kUserInfoBytes = 5;
constexpr BitField kAid{0, 12};
constexpr BitField kUnit{13, 7};
constexpr BitField kLdpc{20, 1};
constexpr BitField kMcs{21, 4};
constexpr BitField kDcm{25, 1};
constexpr BitField kFirstStream{26, 3};
constexpr BitField kStreams{29, 3};       // The spatial streams, less one.
constexpr BitField kFurtherUnits{26, 5};  // In the place of those two, where any station may answer.
constexpr BitField kTargetPower{32, 7};

constexpr int kAnyMember = 0;
constexpr int kAnyOtherStation = 2045;
constexpr int kEhtSpecialUser = 2007;
constexpr int kStartOfPadding = 4095;

enum Type {
    kBasic,
    kBeamformingPoll,
    kBlockAckRequest,
    kRts,
    kBufferPoll,
    kGroupBlockAckRequest,
    kBandwidthPoll
};

// The units are numbered through these sizes, each with as many as 80 MHz holds.
constexpr int kTones[] = {26, 52, 106, 242, 484, 996};

std::uint64_t little_endian(const std::uint8_t* bytes, std::size_t count) {
    std::uint64_t word = 0;
    for (std::size_t i = 0; i < count; ++i) word |= std::uint64_t{bytes[i]} << 8 * i;
    return word;
}

void append(Bytes& bytes, std::uint64_t word, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) bytes.push_back(word >> 8 * i);
}

// A number past the last is given the largest size, and an index that does not exist.
Unit unit_numbered(int number) {
    for (const int tones : kTones) {
        if (number < unit_count(80, tones)) return {tones, number + 1};
        number -= unit_count(80, tones);
    }
    return {996, 2};
}

int number_of(Unit unit) {
    int number = unit.index - 1;
    for (const int tones : kTones) {
        if (tones < unit.tones) number += unit_count(80, tones);
    }
    return number;
}

// The bytes after a User Info field that depend on the trigger's type. They may be more than remain.
std::size_t dependent_bytes(int type, const std::uint8_t* bytes, std::size_t remaining) {
    constexpr BitField kBarType{1, 4};
    constexpr BitField kFurtherTids{12, 4};
    constexpr int kMultiTid = 3;
    constexpr std::size_t kBarControlBytes = 2;
    if (type == kBasic || type == kBeamformingPoll) return 1;
    if (type != kBlockAckRequest) return 0;
    if (remaining < kBarControlBytes) return kBarControlBytes;
    const std::uint64_t control = little_endian(bytes, kBarControlBytes);
    const bool is_multi_tid = kBarType.read(control) == kMultiTid;
    return kBarControlBytes + (is_multi_tid ? 4 * (kFurtherTids.read(control) + 1) : 2);
}

struct Request {
    TxVector tx;
    int first_stream;
};

void add_requests(TxVector tx, std::uint64_t info, std::vector<Request>& requests) {
    const int aid = kAid.read(info);
    if (aid > kAnyOtherStation || aid == kEhtSpecialUser) return;
    const bool is_random_access = aid == kAnyMember || aid == kAnyOtherStation;
    const Unit first = unit_numbered(kUnit.read(info));
    tx.mcs = kMcs.read(info);
    tx.coding = kLdpc.is_set(info) ? Coding::kLdpc : Coding::kBcc;
    tx.streams = is_random_access ? 1 : kStreams.read(info) + 1;
    tx.he.dcm = kDcm.is_set(info);
    tx.he.sta_id = aid;
    tx.he.ru = first.tones;
    const int further_units = is_random_access ? kFurtherUnits.read(info) : 0;
    for (int step = 0; step <= further_units; ++step) {
        tx.he.ru_index = first.index + step;
        requests.push_back({tx, is_random_access ? 0 : kFirstStream.read(info)});
    }
}

TxVector uplink_burst(int width_mhz) {
    TxVector tx{Format::kHe};
    tx.aggregated = true;
    tx.width_mhz = width_mhz;
    tx.he.variant = Variant::kTriggerBased;
    tx.he.uplink = true;
    return tx;
}

// What all users share. Nothing if the frame asks for no HE burst with data.
std::optional<TxVector> read_common_info(std::uint64_t info) {
    const int type = kType.read(info);
    const Timings& timings = timings_of(Variant::kTriggerBased);
    if (type == kRts || type > kBandwidthPoll || kAsksForHe.read(info) == 0) return {};
    if (kLength.read(info) % 3 != 1 || kTiming.read(info) >= static_cast<int>(timings.size())) return {};
    TxVector tx = uplink_burst(20 << kWidth.read(info));
    tx.stbc = kStbc.is_set(info);
    tx.he.spatial_reuse = kSpatialReuse.read(info);
    set_timing(tx, timings[kTiming.read(info)]);
    if (!read_training_code(kTraining.read(info), kDoppler.is_set(info), tx)) return {};
    return tx;
}

Signal signal_of(const Request& request, const std::vector<Request>& all, const Ending& ending) {
    const TxVector& tx = request.tx;
    const auto shares_the_unit = [&](const Request& other) { return unit_of(other.tx) == unit_of(tx); };
    if (tx.width_mhz > facts_of(tx.format).widest_mhz) return {Verdict::kTooWide, tx};
    if (request.first_stream > 0 || std::count_if(all.begin(), all.end(), shares_the_unit) > 1)
        return {Verdict::kMultiUser, tx};
    return with_streams_and_length(tx, tx.space_time_streams(), ending);
}

std::optional<Trigger> parse_trigger_frame(const std::uint8_t* mpdu, std::size_t length) {
    constexpr std::size_t kGroupBarBytes = 4;
    constexpr std::size_t kMostRequests = 74;  // The units of 26 tones in 160 MHz.
    if (length < kHeaderBytes + kCommonInfoBytes + kFcsBytes || mpdu[0] != kFrameControl) return {};
    const std::uint64_t info = little_endian(mpdu + kHeaderBytes, kCommonInfoBytes);
    const std::optional<TxVector> common = read_common_info(info);
    if (!common) return {};

    const int type = kType.read(info);
    const std::size_t end = length - kFcsBytes;
    std::size_t at = kHeaderBytes + kCommonInfoBytes + (type == kGroupBlockAckRequest ? kGroupBarBytes : 0);
    std::vector<Request> requests;
    while (at + kUserInfoBytes <= end && requests.size() < kMostRequests) {
        const std::uint64_t user_info = little_endian(mpdu + at, kUserInfoBytes);
        if (kAid.read(user_info) == kStartOfPadding) break;
        add_requests(*common, user_info, requests);
        at += kUserInfoBytes;
        at += dependent_bytes(type, mpdu + at, end - at);
    }

    const Ending ending{kLength.read(info), kPadding.read(info), kExtraSegment.is_set(info),
                        kAmbiguous.is_set(info)};
    Trigger trigger{ending.l_sig_length, common->width_mhz, {}};
    for (const Request& request : requests) trigger.users.push_back(signal_of(request, requests, ending));
    return trigger;
}

std::vector<Trigger> retimed_trigger_frames(const std::uint8_t* mpdu, std::size_t length, int l_sig_length) {
    const std::uint64_t ending =
        kLength.filled() | kPadding.filled() | kExtraSegment.filled() | kAmbiguous.filled();
    const std::uint64_t kept = little_endian(mpdu + kHeaderBytes, kCommonInfoBytes) & ~ending;
    std::vector<Trigger> triggers;
    for (const bool is_ambiguous : {false, true}) {
        for (const bool has_extra_segment : {false, true}) {
            for (int padding = 0; padding <= kPadding.all_ones(); ++padding) {
                std::uint64_t info = kept | kLength.holding(l_sig_length) | kPadding.holding(padding);
                info |= kExtraSegment.set_if(has_extra_segment) | kAmbiguous.set_if(is_ambiguous);
                Bytes frame(mpdu, mpdu + kHeaderBytes);
                he::append(frame, info, kCommonInfoBytes);
                frame.insert(frame.end(), mpdu + frame.size(), mpdu + length);
                const std::optional<Trigger> trigger = parse_trigger_frame(frame.data(), frame.size());
                if (trigger) triggers.push_back(*trigger);
            }
        }
    }
    return triggers;
}

// ---- The TRS Control field, which asks one station for a short answer

namespace trs {

// The HT Control field
constexpr std::size_t kBytes = 4;
constexpr BitField kVariantAndId{0, 6};
constexpr int kHeVariantWithTrs = 3;
constexpr BitField kSymbols{6, 5};  // Less one.
constexpr BitField kUnit{12, 7};
constexpr BitField kMcs{29, 2};

constexpr Timing kShortTiming{2, 1600};
constexpr Timing kLongTiming{4, 3200};
constexpr int kLongestExtensionUs = 16;

// The frame's HT Control field, if it is one of these.
std::optional<std::uint64_t> find(const std::uint8_t* mpdu, std::size_t length, const TxVector& carrier) {
    constexpr std::size_t kShortestHeaderBytes = 24;
    constexpr BitField kVersionAndType{0, 4};
    constexpr BitField kHasQos{7, 1};
    constexpr BitField kDirection{8, 2};
    constexpr BitField kHasHtControl{15, 1};
    constexpr int kManagement = 0;
    constexpr int kData = 8;
    if (carrier.format != Format::kHe || carrier.he.uplink || length < kShortestHeaderBytes) return {};
    const std::uint64_t control = little_endian(mpdu, 2);
    const bool is_qos_data = kVersionAndType.read(control) == kData && kHasQos.is_set(control);
    const bool may_have_it = is_qos_data || kVersionAndType.read(control) == kManagement;
    if (!may_have_it || !kHasHtControl.is_set(control)) return {};

    std::size_t at = kShortestHeaderBytes;
    const bool has_four_addresses = kDirection.read(control) == kDirection.all_ones();
    if (is_qos_data) at += has_four_addresses ? 8 : 2;
    if (at + kBytes + kFcsBytes > length) return {};
    const std::uint64_t field = little_endian(mpdu + at, kBytes);
    if (kVariantAndId.read(field) != kHeVariantWithTrs) return {};
    return field;
}

// The standard fixes what the field has no room for, or takes it from the burst that asks (26.5.2.3.4).
Timing timing_after(const TxVector& carrier) {
    return carrier.he.guard_ns > 800 && carrier.he.ltf_size > 1 ? kLongTiming : kShortTiming;
}

// What all its users share.
TxVector common_of(const TxVector& carrier, Timing timing) {
    TxVector tx = uplink_burst(carrier.width_mhz);
    tx.he.spatial_reuse = kSpatialReuse.all_ones();
    tx.he.ltf_symbols = 1;
    set_timing(tx, timing);
    return tx;
}

Trigger trigger_of(std::uint64_t field, const TxVector& carrier, Timing timing, int l_sig_length,
                   bool is_ambiguous) {
    constexpr int kLeastLdpcTones = 484;
    constexpr int kMcsWithoutDcm = 2;
    const Unit unit = unit_numbered(kUnit.read(field));
    const bool has_ldpc = unit.tones >= kLeastLdpcTones;
    TxVector tx = common_of(carrier, timing);
    tx.mcs = kMcs.read(field);
    tx.coding = has_ldpc ? Coding::kLdpc : Coding::kBcc;
    tx.he.dcm = carrier.he.dcm && tx.mcs != kMcsWithoutDcm;
    tx.he.sta_id = carrier.he.sta_id;
    tx.he.ru = unit.tones;
    tx.he.ru_index = unit.index;
    const Ending ending{l_sig_length, /*padding_code=*/0, /*extra_segment=*/has_ldpc, is_ambiguous};
    return {l_sig_length, tx.width_mhz, {with_streams_and_length(tx, tx.space_time_streams(), ending)}};
}

Trigger parse(std::uint64_t field, const TxVector& carrier) {
    constexpr int kSegmentsInASymbol = 4;
    const Timing timing = timing_after(carrier);
    TxVector whole_width = common_of(carrier, timing);
    whole_width.coding = Coding::kLdpc;
    whole_width.length = 1;
    whole_width.he.segments = kSegmentsInASymbol * (kSymbols.read(field) + 1);
    const int l_sig_length = l_sig_length_of(*layout_of(whole_width));
    Trigger trigger = trigger_of(field, carrier, timing, l_sig_length, /*is_ambiguous=*/false);
    trigger.leaves_extension_open = true;
    return trigger;
}

std::vector<Trigger> retimed(std::uint64_t field, const TxVector& carrier, int l_sig_length) {
    std::vector<Trigger> triggers;
    for (const Timing timing : {kShortTiming, kLongTiming}) {
        for (const bool is_ambiguous : {false, true})
            triggers.push_back(trigger_of(field, carrier, timing, l_sig_length, is_ambiguous));
    }
    return triggers;
}

}  // namespace trs
}  // namespace
}  // namespace he

bool is_triggering(const std::uint8_t* mpdu, std::size_t length, const TxVector& carrier) {
    return length > 0 && (mpdu[0] == he::kFrameControl || he::trs::find(mpdu, length, carrier));
}

std::optional<Trigger> parse_trigger(const std::uint8_t* mpdu, std::size_t length, const TxVector& carrier) {
    const std::optional<std::uint64_t> field = he::trs::find(mpdu, length, carrier);
    return field ? he::trs::parse(*field, carrier) : he::parse_trigger_frame(mpdu, length);
}

// L-SIG counts three bytes for every 4 us.
std::optional<Trigger> as_answered(Trigger trigger, int l_sig_length) {
    const int more_bytes = l_sig_length - trigger.l_sig_length;
    if (more_bytes == 0) return trigger;
    const int extension_us = more_bytes / 3 * 4;
    const bool is_an_extension =
        more_bytes > 0 && more_bytes % 3 == 0 && extension_us <= he::trs::kLongestExtensionUs;
    if (!trigger.leaves_extension_open || !is_an_extension) return {};
    trigger.l_sig_length = l_sig_length;
    trigger.leaves_extension_open = false;
    for (Signal& user : trigger.users) user.tx.he.extension_us = extension_us;
    return trigger;
}

std::vector<Trigger> retimed_triggers(const std::uint8_t* mpdu, std::size_t length, const TxVector& carrier,
                                      int l_sig_length) {
    using namespace he;
    const bool is_an_uplink_length = l_sig_length % 3 == 1 && l_sig_length <= kLength.all_ones();
    if (!is_an_uplink_length || !parse_trigger(mpdu, length, carrier)) return {};
    const std::optional<std::uint64_t> field = trs::find(mpdu, length, carrier);
    return field ? trs::retimed(*field, carrier, l_sig_length)
                 : retimed_trigger_frames(mpdu, length, l_sig_length);
}

Trigger joined_triggers(const std::vector<Trigger>& triggers) {
    Trigger joined = triggers.at(0);
    for (const Trigger& trigger : triggers) {
        const std::size_t earlier = joined.users.size();
        for (const Signal& user : trigger.users) {
            const auto has_its_unit = [&](const Signal& other) {
                return he::unit_of(other.tx) == he::unit_of(user.tx);
            };
            const auto end = joined.users.begin() + earlier;
            const auto holder = std::find_if(joined.users.begin(), end, has_its_unit);
            if (holder == end) {
                joined.users.push_back(user);
            } else if (holder->tx.he.sta_id != user.tx.he.sta_id) {
                holder->verdict = Verdict::kMultiUser;
            }
        }
    }
    return joined;
}

Bytes trigger_body(const std::vector<TxVector>& users) {
    using namespace he;
    const std::vector<TxVector> shared = share_burst(users);
    const TxVector& first = shared.front();
    if (first.he.variant != Variant::kTriggerBased)
        throw std::invalid_argument("a Trigger frame asks for bursts of the format tb");
    const auto layout = layout_of(first);
    std::uint64_t info = kType.holding(kBasic) | kReservedOnes.filled();
    info |= kLength.holding(l_sig_length_of(*layout));
    info |= kWidth.holding(first.width_mhz / 40);
    info |= kTiming.holding(place_of(timings_of(first.he.variant), first));
    info |= kTraining.holding(training_code(first));
    info |= kStbc.set_if(first.stbc);
    info |= kExtraSegment.set_if(first.he.extra_segment);
    info |= kPadding.holding(padding_code(layout->user()));
    info |= kAmbiguous.set_if(is_length_ambiguous(*layout));
    info |= kSpatialReuse.holding(first.he.spatial_reuse);
    info |= kDoppler.set_if(first.he.midamble_period > 0);

    Bytes body;
    he::append(body, info, kCommonInfoBytes);
    for (const TxVector& user : shared) {
        std::uint64_t user_info = kAid.holding(user.he.sta_id) | kTargetPower.filled();
        user_info |= kUnit.holding(number_of(unit_of(user)));
        user_info |= kLdpc.set_if(user.coding == Coding::kLdpc);
        user_info |= kMcs.holding(user.mcs);
        user_info |= kDcm.set_if(user.he.dcm);
        user_info |= kStreams.holding(user.streams - 1);
        he::append(body, user_info, kUserInfoBytes + dependent_bytes(kBasic, nullptr, 0));
    }
    return body;
}

}  // namespace pacd::phy
