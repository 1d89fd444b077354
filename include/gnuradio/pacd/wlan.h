// SPDX-License-Identifier: GPL-3.0-or-later
// The 802.11 front end: from samples at one a hertz of bandwidth, to frames and soft bits.
#pragma once

#include <gnuradio/pacd/phy.h>

#include <limits>
#include <map>
#include <memory>

namespace pacd::phy {
struct Trigger;
}

namespace pacd::wlan {

// Why a burst did not give all its frames.
enum class Reason : std::uint8_t {
    kNone,
    kTooWeak,
    kCutOff,
    kNoSignalField,
    // From here to kNotSelected, they are not decoded at any strength.
    kHe,   // A strong burst with a repeated L-SIG, whose next field is not valid.
    kEht,  // The same, or one of a later version.
    kGreenfield,
    kMultiUser,
    kSounding,
    kOtherMcs,
    kTooManyStreams,
    kTooWide,
    kNotSelected,
    // More gain would not mend these.
    kCollision,  // Another transmission overlapped it.
    kBadFcs,     // It was received without error, so it was sent with a wrong FCS.
    kClipped,    // Its samples reached the converter's limit.
    // These are not decoded at any strength either.
    kNoTrigger,  // An uplink burst of HE, which only its Trigger frame describes.
    kPunctured,  // A part of its channel is left out.
};
constexpr int kReasons = static_cast<int>(Reason::kPunctured) + 1;

constexpr bool is_unsupported(Reason reason) {
    return (reason >= Reason::kHe && reason <= Reason::kNotSelected) || reason >= Reason::kNoTrigger;
}

// In words, such as "too weak". Empty for kNone.
std::string_view describe(Reason reason);

// What a burst showed of the radios and the channel. It holds no samples.
struct Measurements {
    static constexpr std::size_t kMostPoints = 4608;
    static constexpr float kPointScale = 64;

    float snr_db = 0;       // Against the noise in the burst's whole width, with the antennas combined.
    float signal_dbfs = 0;  // At the better antenna, as is the noise.
    float noise_dbfs = 0;
    float cfo_hz = 0;
    float offset_hz = 0;  // From the centre of the stream to that of the burst's channel.
    float evm_db = 0;
    float clock_ppm = 0;  // Positive if the transmitter's clock is the faster.

    std::array<std::complex<float>, 52> channel{};  // Of the legacy fields at the better antenna.
    const std::vector<int>* carriers = nullptr;
    int antennas = 0;
    int streams = 0;                        // Space-time streams.
    std::vector<std::complex<float>> csi;   // [antenna][space-time stream][carrier]
    std::vector<std::int8_t> first_points;  // The first equalised points: I and Q, times kPointScale.
};

struct Reading {
    phy::TxVector tx;
    float log_likelihood;  // Of its signal fields, against random bits.
};

// What a transmitter chose that its TxVector does not tell.
struct SignalAsSent {
    std::vector<std::uint64_t> words;         // Of the signal fields that were read, in order.
    unsigned preamble_seed = 0;               // The state in which 802.11b's scrambler began.
    std::vector<phy::Bits> user_signal = {};  // Each content channel of HE-SIG-B or EHT-SIG, in air order.
};

struct SignalCandidate {
    int rate_mbps;
    int length;
    float log_likelihood;  // Half the sum of `signal_llr`, signed by the field's coded bits.
};

// A fault of the signal that the front end undoes, with the decoder's soft output, when a burst has failed.
enum class Repair : std::uint8_t {
    kNone,
    kDeclipping,
    kSuppression,  // Of narrowband interference.
    kTracking,     // Of a channel that moves.
};

class Evidence;

// One detected preamble, and what came of it. With OFDMA there is one for each user. Its methods may be
// called from several threads at once.
struct Burst : Measurements {
    std::int64_t sample = 0;  // The preamble's first.
    float score = 0;          // The log likelihood ratio of a preamble against noise.

    std::optional<phy::TxVector> tx;  // If the signal fields were valid, and named one.
    double rate_mbps = 0;             // Views of `tx`, or 0.
    int length = 0;
    int width_mhz = 20;      // Of a legacy burst, that of all its duplicates.
    double duration_us = 0;  // In a 20 MHz channel's microseconds. 0 if it is not known.
    Reason reason = Reason::kNoSignalField;
    bool rescuable = false;   // It failed, and there is something for assistance to work on.
    bool overlapped = false;  // Some of it is much noisier than the air before it.

    // These are for HE and EHT.
    int user = 0;                // Its place among the users of its burst, which come one after another.
    int l_sig_length = 0;        // As L-SIG and RL-SIG gave it together.
    bool holds_trigger = false;  // One of its good frames is a Trigger frame.
    // If there is no `tx`, what the signal fields said as far as they were read. It need not be valid.
    std::optional<phy::TxVector> announced;

    std::array<float, 48> signal_llr{};  // Of L-SIG, deinterleaved.

    // The plain decoder's PSDU is in `psdu` if every FCS holds, and else in `damaged`.
    phy::Bytes psdu;
    phy::Bytes damaged;
    std::vector<phy::Mpdu> mpdus;
    int scrambler_seed = 0;  // 0 unless an FCS held.
    int damaged_seed = 0;    // The one that `damaged` was descrambled with.
    int attempts = 0;        // How many decoded PSDUs were put to the FCS.

    // The repair that each good MPDU needed, by its offset. Those that needed none are left out.
    std::map<int, Repair> repairs;

    // The likeliest signal fields that `soft_bits` can follow, best first.
    std::vector<Reading> readings(std::size_t count) const;
    // As in a Reading. Minus infinity if `soft_bits` cannot follow it.
    float log_likelihood(const phy::TxVector& tx) const;
    // The likeliest signal fields that name `tx`. Throws std::invalid_argument like `soft_bits`.
    SignalAsSent signal_as_sent(const phy::TxVector& tx) const;
    // The LLRs of an OFDM burst's data symbols in air order, and so also of the pad after the code.
    std::vector<float> air_llrs(const phy::TxVector& tx) const;

    // The LLRs in code order, as if the signal fields had named `tx`: 0 where punctured, and where the
    // samples ran out. `prior` is null, or an LLR for each of those bits, which then serve as pilots. No
    // result holds its own prior. Throws std::invalid_argument if the arguments are wrong.
    std::vector<float> soft_bits(const phy::TxVector& tx, const float* prior = nullptr,
                                 std::size_t prior_size = 0) const;

    // `readings` and `soft_bits` for 802.11a alone.
    std::vector<SignalCandidate> signal_candidates(std::size_t count) const;
    std::vector<float> demodulate(int rate_mbps, int length, const float* prior = nullptr,
                                  std::size_t prior_size = 0) const;

    // The equalised points of all the data symbols.
    std::vector<std::complex<float>> points() const;

    std::shared_ptr<const Evidence> evidence;
};

// Has a burst's memory freed by the job that made it. With several jobs, that is faster than dropping it.
void discard(Burst&& burst);

struct Counts {
    std::int64_t samples = 0;
    std::int64_t not_finite = 0;  // Samples that were taken as zero.
    std::int64_t preambles = 0;
    std::int64_t signal_fields = 0;  // The valid ones. Each of their users is in one of the next four.
    std::int64_t fcs_good = 0;
    std::int64_t fcs_failures = 0;
    std::int64_t unsupported = 0;
    std::int64_t cut_off = 0;
};

constexpr int kMaxAntennas = 2;

struct Settings {
    bool deep = false;
    double bandwidth_hz = 20e6;  // 40 and 80 MHz hold several channels. Any other is one, at another clock.
    int antennas = 1;
    unsigned formats = (1u << phy::kFormats) - 1;  // A bit for each phy::Format.
    int jobs = 1;

    bool wants(phy::Format format) const { return formats >> static_cast<int>(format) & 1; }
    int width_mhz() const {
        if (bandwidth_hz == 80e6) return 80;
        return bandwidth_hz == 40e6 ? 40 : 20;
    }
};

// A decoded burst, and the samples that its transmitter made of it: a row for each of its antennas.
struct Rebuilt {
    const Burst* burst;
    int width_mhz;
    std::vector<std::vector<std::complex<float>>> rows;
    std::optional<phy::TxVector> tx = {};  // Without it, the edges of OFDM symbols are subtracted less well.
};

struct Allowances;
class Pipeline;

// Unless retries or repairs are limited, the results depend on the samples alone, and not on how they are cut
// into calls, or on the jobs.
class FrontEnd {
 public:
    explicit FrontEnd(const Settings& settings);
    explicit FrontEnd(bool deep = false, double bandwidth_hz = 20e6)
        : FrontEnd(Settings{deep, bandwidth_hz}) {}
    ~FrontEnd();

    // Takes `count` samples of each antenna, one row after another. Returns bursts in order. One that failed,
    // was overlapped or holds a Trigger frame waits until the longest frame would have ended.
    std::vector<Burst> push(const std::complex<float>* samples, std::size_t count);

    // The same in two halves. `start` gives the further jobs a piece of the stream, whose samples must stay
    // as they are until it has been collected. `collect` helps to finish the oldest piece, and returns its
    // bursts. A `push` or a `flush` collects all pieces.
    void start(const std::complex<float>* samples, std::size_t count);
    std::vector<Burst> collect();

    // Ends the stream, and returns what was waiting. Samples pushed later start a new one, numbered on from
    // here.
    std::vector<Burst> flush();

    // No burst still to come starts before this sample.
    std::int64_t horizon() const;

    // The bursts that show in the samples kept by `host`, once those others are subtracted. It changes
    // nothing, and may be called while another thread pushes. It gives up, and returns none, once subtracting
    // has taken `most_seconds` of CPU time.
    std::vector<Burst> without(const Burst& host, const std::vector<Rebuilt>& others,
                               double most_seconds = std::numeric_limits<double>::infinity()) const;

    // The users of an uplink burst, if it answers that trigger. Their attempts count on from
    // `earlier_attempts`. A guess gets neither retries nor repairs. It may be called while another thread
    // pushes, and adds nothing to the counts.
    std::vector<Burst> uplink_users(const Burst& host, const phy::Trigger& trigger, int earlier_attempts = 0,
                                    bool is_guess = false) const;

    // The same for an answer whose preamble was not detected. It is taken to start at that sample, on the
    // carrier of the burst that asked for it.
    std::vector<Burst> undetected_users(const Burst& asking, const phy::Trigger& trigger,
                                        std::int64_t sample) const;

    const Counts& counts() const { return counts_; }

    // A retry is all the work on a burst after its first decoding has failed. From now on retries may take
    // this many seconds of CPU time, over all the jobs; at first there is no limit. Once those are used up,
    // each burst is decoded once. A round that has begun is finished. Any thread may call this and the next.
    void allow_retries(double seconds);

    // The CPU time that retries have taken so far. Nothing that `without` does is counted or limited.
    double retry_seconds() const;

    // The same two for repairs, which follow the retries and have an allowance of their own. At first they
    // have none. They stop when a burst has had `most_attempts`.
    void allow_repairs(double seconds, int most_attempts);
    double repair_seconds() const;

 private:
    const Settings settings_;
    Counts counts_;
    const std::unique_ptr<Allowances> allowances_;
    std::unique_ptr<Pipeline> pipeline_;  // There is none between two streams.
};

// A yardstick, not a receiver: the PSDU when told that the burst starts at `samples[0]` with no carrier
// offset, and told the noise power, the format, and the channel as Measurements::csi has it.
phy::Bytes decode_told_the_channel(const std::complex<float>* samples, std::size_t count, int antennas,
                                   const std::complex<float>* csi, int window, double noise_power,
                                   const phy::TxVector& tx);

}  // namespace pacd::wlan
