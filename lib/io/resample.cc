// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pacd/resample.h>

#include <cstring>
#include <stdexcept>

#include "simd/vectorised.h"

namespace pacd {
namespace {

// Even lanes hold I and odd lanes Q. A target with narrower vectors takes two for each.
using Octet = float __attribute__((vector_size(32)));

constexpr std::size_t kOctetLanes = sizeof(Octet) / sizeof(float);
static_assert(kResampleLanes == 2 * kOctetLanes,
              "`filter` has two chains of additions, which run side by side");

// The values need not be aligned.
void add_products(const float* taps, const float* values, Octet& sum) {
    Octet tap_octet;
    Octet value_octet;
    std::memcpy(&tap_octet, taps, sizeof(Octet));
    std::memcpy(&value_octet, values, sizeof(Octet));
    sum += tap_octet * value_octet;
}

std::complex<float> filter(const float* taps, const std::complex<float>* samples, std::size_t length) {
    using Quad = float __attribute__((vector_size(16)));
    const float* const values = reinterpret_cast<const float*>(samples);
    Octet even{};
    Octet odd{};
    for (std::size_t lane = 0; lane < 2 * length; lane += kResampleLanes) {
        add_products(taps + lane, values + lane, even);
        add_products(taps + lane + kOctetLanes, values + lane + kOctetLanes, odd);
    }
    const Octet both = even + odd;
    Quad sum = Quad{both[0], both[1], both[2], both[3]} + Quad{both[4], both[5], both[6], both[7]};
    sum += Quad{sum[2], sum[3], sum[2], sum[3]};
    return {sum[0], sum[1]};
}

bool is_power_of_two(std::size_t number) { return number != 0 && (number & (number - 1)) == 0; }

}  // namespace

std::size_t resample(const PolyphaseBank& bank, double step, const std::complex<float>* input,
                     std::size_t input_size, std::int64_t first_input, std::int64_t first_output,
                     std::complex<float>* output, std::size_t capacity, double origin) {
    const std::size_t row_floats = 2 * bank.length;
    if (row_floats % kResampleLanes != 0 || !is_power_of_two(bank.phases) || !(step > 0)) {
        throw std::invalid_argument(
            "resample needs a multiple of 8 taps, a power of two of phases and a step over 0");
    }
    // A fine position counts phases: its high bits are the sample, and its low bits choose the filter.
    const int phase_bits = __builtin_ctzll(bank.phases);
    const double fine_step = step * static_cast<double>(bank.phases);
    const double fine_origin = origin * static_cast<double>(bank.phases) + 0.5;  // The half rounds.
    const std::int64_t last_start =
        static_cast<std::int64_t>(input_size) - static_cast<std::int64_t>(bank.length);
    return simd::vectorised([=, bank = bank] {
        std::size_t count = 0;
        for (; count < capacity; ++count) {
            // From the output's number, not by accumulation, so that it is the same however the stream is
            // cut.
            const auto number = static_cast<double>(first_output + static_cast<std::int64_t>(count));
            const auto fine_position = static_cast<std::int64_t>(number * fine_step + fine_origin);
            const std::int64_t start = (fine_position >> phase_bits) - first_input;
            if (start < 0 || start > last_start) break;
            const std::size_t phase = static_cast<std::size_t>(fine_position) & (bank.phases - 1);
            output[count] = filter(bank.taps + row_floats * phase, input + start, bank.length);
        }
        return count;
    });
}

}  // namespace pacd
