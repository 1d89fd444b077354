#include "wlan/acquisition.h"

#include <algorithm>
#include <cmath>

#include "wlan/demodulator.h"
#include "wlan/noise.h"

namespace pacd::wlan {
namespace {

// The two long training symbols are the same: their mean is the channel, and their difference noise.
Estimate first_estimate(const SampleStore& samples, const Detection& detection) {
    Estimate estimate{};
    estimate.start = detection.start;
    estimate.cfo = detection.cfo;
    estimate.gain = std::sqrt(float(kCarriers)) / kFftSize / detection.level;
    const SymbolReader reader(samples, estimate);
    const auto read = [&](int index) {
        Symbol symbol;
        reader.locate(index, 0, symbol);
        return reader.read(symbol);
    };
    const Spectrum first = read(kFirstLongSymbol), second = read(kFirstLongSymbol + 1);
    Spectrum measured;
    Reals noise, weight;
    for (int slot = 0; slot < kSlots; ++slot) {
        measured.set(slot, (first[slot] + second[slot]) * (kLayout.long_training.real[slot] / 2));
        noise[slot] = power(first[slot] - second[slot]) / 2;
    }
    estimate.noise = smooth_noise(noise, 1);
    for (int slot = 0; slot < kSlots; ++slot) weight[slot] = 2 * kLayout.used[slot] / estimate.noise[slot];
    estimate.channel = smooth_channel(measured, weight, estimate.channel.model);
    estimate.window = channel_timing(estimate.channel).window;
    return estimate;
}

// The log likelihood ratio of BPSK on the imaginary axis against BPSK on the real one.
float rotation_evidence(const Observation& seen) {
    const auto log_cosh = [](float value) {
        return std::abs(value) + fast_log(1 + fast_exp(-2 * smaller(std::abs(value), 20)));
    };
    float evidence = 0;
    for (int slot = 0; slot < kDataCarriers; ++slot) {
        // The limit keeps a few carriers that interference has hit from deciding.
        evidence += within(log_cosh(2 * seen.matched.imag[slot]) - log_cosh(2 * seen.matched.real[slot]), 2);
    }
    return evidence;
}

}  // namespace

Acquisition acquire(const SampleStore& samples, const Detection& detection) {
    Demodulator demodulator(samples, first_estimate(samples, detection), std::nullopt);
    demodulator.refine();
    Acquisition result{demodulator.estimate(), {}};
    std::copy_n(demodulator.soft_bits().begin(), kDataCarriers, result.signal_llr.begin());
    return result;
}

bool is_high_throughput(const SampleStore& samples, const Estimate& estimate, const Format& format) {
    constexpr float kCertain = 10;
    if (format.rate != &rates().front()) return false;
    const Demodulator demodulator(samples, estimate, format, Demodulator::Tracking::kWholeFrame, 2);
    if (demodulator.data_symbols() < 2) return false;
    return std::max(rotation_evidence(demodulator.observe(0)), 0.0f) +
               rotation_evidence(demodulator.observe(1)) >
           kCertain;
}

}  // namespace pacd::wlan
