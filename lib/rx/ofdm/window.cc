// SPDX-License-Identifier: GPL-3.0-or-later
// Demodulator::quieter_window: places the FFT's window by the guard intervals themselves.
//
// A sample of a guard interval comes again one FFT later. The two differ by the noise, and by what the
// neighbouring symbols add: the earlier one through its echoes, and the later one through its first paths. A
// window that starts where they differ least takes in least of both. This shows echoes that are too faint
// for a delay profile, and it is not misled by a cyclic shift, which looks like an early path.
#include <algorithm>
#include <numeric>

#include "rx/ofdm/demodulator.h"

namespace pacd::wlan {
namespace {

constexpr int kMostSymbols = 32;
// A difference counts as quiet up to this many times the least.
constexpr float kQuiet = 1.5f;
// A leak of this share of the noise costs 0.15 dB.
constexpr float kHarmlessShare = 0.035f;

// The least mean of three neighbours, since chance makes a single value too low.
float least_level(const std::vector<float>& powers) {
    float least = INFINITY;
    for (std::size_t i = 2; i < powers.size(); ++i)
        least = smaller(least, (powers[i - 2] + powers[i - 1] + powers[i]) / 3);
    return least;
}

}  // namespace

// It has a value for each start from one guard interval before the present one to one after it.
std::vector<float> Demodulator::guard_differences() const {
    const int starts = 2 * schedule_.guard + 1;
    const int size = schedule_.fft_size();
    const double cfo = estimate_.cfo + phase_.slope / (kSymbolSamples * schedule_.rate_ratio());
    const Complex turn = phasor(wrapped(cfo * size));
    const int count = std::min(data_symbols(), kMostSymbols);
    std::vector<float> powers(starts);
    std::vector<Complex> early(starts);
    std::vector<Complex> late(starts);
    for (int antenna = 0; antenna < antennas(); ++antenna) {
        const float gain = estimate_.antennas[antenna].gain;
        const float weight = gain * gain / estimate_.noise_power(schedule_, antenna);
        for (int taken = 0; taken < count; ++taken) {
            const Symbol& symbol = symbols_[schedule_.index_of_data(taken * data_symbols() / count)];
            const std::int64_t first = symbol.body + symbol.window - schedule_.guard;
            reader_.samples().read(antenna, first, starts, early.data());
            reader_.samples().read(antenna, first + size, starts, late.data());
            for (int i = 0; i < starts; ++i) powers[i] += weight * power(late[i] - early[i] * turn);
        }
    }
    return powers;
}

int Demodulator::quieter_window() const {
    const std::vector<float> powers = guard_differences();
    const float least = least_level(powers);
    const float noise_in_window = schedule_.fft_size() * least / 2;
    const int present = schedule_.guard;
    for (int distance = 0; distance <= schedule_.guard; ++distance) {
        for (const int shift : {distance, -distance}) {
            if (!(powers[present + shift] <= kQuiet * least)) continue;
            const auto passed = powers.begin() + present + std::min(shift, 0);
            const float leak = std::accumulate(passed, passed + distance, 0.0f) - distance * least;
            return leak > kHarmlessShare * noise_in_window ? shift : 0;
        }
    }
    return 0;
}

}  // namespace pacd::wlan
