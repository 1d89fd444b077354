// The 802.11a front end: from samples at one a hertz of bandwidth, to frames and soft bits.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace pacd::wlan {

struct SignalCandidate {
    int rate_mbps, length;
    float log_likelihood;  // Half the sum of `signal_llr`, signed by the field's coded bits.
};

// One detected preamble, and what came of it. Its methods may be called from several threads at once.
struct Burst {
    std::int64_t sample;  // The preamble's first.
    float score;          // The log likelihood ratio of a preamble against noise.
    float snr_db;         // Against the noise in the whole band.
    float cfo_hz;
    float signal_dbfs, noise_dbfs;
    std::array<std::complex<float>, 52> channel;  // Carriers -26 to -1 and 1 to 26.

    std::array<float, 48> signal_llr;  // Deinterleaved.
    int rate_mbps = 0, length = 0;     // Both 0 if SIGNAL was not valid.

    std::vector<std::uint8_t> psdu;  // Empty unless soft Viterbi alone gave a frame whose FCS holds.
    int scrambler_seed = 0;          // Likewise 0.
    int attempts = 0;                // How many decoded frames were put to the FCS.

    // The likeliest valid SIGNAL fields, best first.
    std::vector<SignalCandidate> signal_candidates(std::size_t count) const;

    // The LLRs of the mother code of all data symbols, as if SIGNAL had named this rate and length: 0 where
    // punctured, and where the samples ran out. `prior` is null, or an LLR for each of those bits, which then
    // serve as pilots. No result holds its own prior. Throws std::invalid_argument if the arguments are
    // wrong.
    std::vector<float> demodulate(int rate_mbps, int length, const float* prior = nullptr,
                                  std::size_t prior_size = 0) const;

    // The equalised data carriers of the frame that SIGNAL named, 48 a symbol.
    std::vector<std::complex<float>> points() const;

    struct Evidence;
    std::shared_ptr<const Evidence> evidence;
};

struct Counts {
    std::int64_t samples = 0;
    std::int64_t not_finite = 0;  // Samples that were taken as zero.
    std::int64_t preambles = 0;
    std::int64_t signal_fields = 0;  // The valid ones. Each ends up in one of the next four.
    std::int64_t fcs_good = 0, fcs_failures = 0, unsupported = 0, cut_off = 0;
};

// The results depend on the samples alone, and not on how they are cut into calls.
class FrontEnd {
 public:
    explicit FrontEnd(bool deep = false, double bandwidth_hz = 20e6);
    ~FrontEnd();

    // Returns bursts in order. One that failed waits until the longest frame would have ended.
    std::vector<Burst> push(const std::complex<float>* samples, std::size_t count);

    // Ends the stream, and returns what was waiting. Samples pushed later start a new one, numbered on from
    // here.
    std::vector<Burst> flush();

    const Counts& counts() const { return counts_; }

 private:
    class Stream;

    bool deep_;
    double bandwidth_hz_;
    Counts counts_;
    std::unique_ptr<Stream> stream_;
};

// A yardstick, not a receiver: the PSDU, or nothing, when told that the frame starts at `samples[0]` with no
// carrier offset, and told the channel's response on the 52 carriers, the noise power and the format.
std::vector<std::uint8_t> decode_told_the_channel(const std::complex<float>* samples, std::size_t count,
                                                  const std::array<std::complex<float>, 52>& channel,
                                                  int window, double noise_power, int rate_mbps, int length);

}  // namespace pacd::wlan
