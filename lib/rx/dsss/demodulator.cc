// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx/dsss/demodulator.h"

#include <algorithm>
#include <cmath>

#include "rx/filters.h"
#include "rx/measurements.h"

namespace pacd::wlan::dsss {
namespace {

constexpr int kGroupSymbols = 8;                    // They share one measurement of the phase.
constexpr int kSegmentSymbols = 8 * kGroupSymbols;  // They share one of the clock.

// The phase's variance gained in a microsecond: for the forward filter, and the choices for the smoother.
constexpr double kAgileWander = 3e-4;
constexpr std::initializer_list<double> kWanders = {1e-5, 1e-4, 1e-3};
// The same for the delay, in square chips.
constexpr double kDelayWander = 1e-8;
constexpr double kClockError = 40e-6;
constexpr float kLargestDelayChips = 40;

// What a Barker symbol gives after despreading, which is also its signal-to-noise ratio.
float barker_energy(const Rake& rake) {
    float sum = 0;
    for (int chip = 0; chip < kChipsPerUs; ++chip) {
        const int first = std::max(chip - Rake::kLags, 0);
        const int end = std::min(chip + Rake::kLags + 1, kChipsPerUs);
        for (int other = first; other < end; ++other)
            sum += kBarker[chip] * kBarker[other] * rake.echo(chip - other).real();
    }
    return sum + 1e-20f;
}

Complex despread_symbol(const Complex* values) {
    Complex sum = 0;
    for (int chip = 0; chip < kChipsPerUs; ++chip) sum += kBarker[chip] * values[chip];
    return sum;
}

// The LLRs of a Barker symbol's label.
std::array<float, 2> barker_llr(int mcs, Complex value) {
    if (mcs == 0) return {4 * value.real(), 0};
    return {2 * (value.real() + value.imag()), 2 * (value.real() - value.imag())};
}

unsigned decide_barker(int mcs, Complex value) {
    const auto [first, second] = barker_llr(mcs, value);
    unsigned label = 0;
    if (first < 0) label |= 0b01;
    if (second < 0) label |= 0b10;
    return label;
}

// Takes each symbol's share of its segment's error, and keeps the largest of a whole segment.
class SegmentErrors {
 public:
    void add(int symbol, float share, Field& field) {
        sum_ += share;
        if (symbol % kSegmentSymbols != kSegmentSymbols - 1) return;
        field.largest_error = larger(field.largest_error, sum_);
        sum_ = 0;
    }

 private:
    float sum_ = 0;
};

}  // namespace

// One field, while it is being demodulated.
struct Demodulator::Pass {
    Pass(int mcs, int symbols, const Rake& rake)
        : mcs(mcs),
          symbols(symbols),
          symbol_chips(chips_per_symbol(mcs)),
          values(symbols * symbol_chips),
          segment_chips(kSegmentSymbols * symbol_chips),
          labels(symbols) {
        if (is_cck(mcs)) words.emplace(mcs, rake);
    }

    const int mcs;
    const int symbols;
    const int symbol_chips;
    std::optional<CckWords> words;
    std::vector<Complex> values;         // From the rake, one for each chip.
    std::vector<Complex> segment_chips;  // Those of the latest segment, as decided and at their phase.
    phy::Bytes labels;
    std::vector<Measurement> phases;

    using CckValues = std::array<Complex, kCckChips>;

    // A symbol's values, turned, less the echoes of the one before.
    CckValues without_previous(int symbol, Complex turn) const {
        CckValues own;
        for (int chip = 0; chip < kCckChips; ++chip) own[chip] = values[symbol * symbol_chips + chip] * turn;
        if (symbol > 0) subtract_echoes(symbol - 1, CckWords::kNext, own);
        return own;
    }

    // A symbol's values less the echoes of both its neighbours.
    CckValues without_neighbours(int symbol) const {
        CckValues own = without_previous(symbol, 1);
        if (symbol + 1 < symbols) subtract_echoes(symbol + 1, CckWords::kPrevious, own);
        return own;
    }

    // Decides a symbol whose values need this turn, and writes its chips.
    void decide(int symbol, Complex turn, Complex* chips) {
        if (words) {
            labels[symbol] = words->decide(without_previous(symbol, turn).data(), symbol);
            std::copy_n(words->chips(labels[symbol], symbol), symbol_chips, chips);
        } else {
            labels[symbol] = decide_barker(mcs, despread_symbol(&values[symbol * symbol_chips]) * turn);
            spread(mcs, labels[symbol], symbol, chips);
        }
    }

 private:
    void subtract_echoes(int neighbour, CckWords::Reach reach, CckValues& own) const {
        const Complex* echoes = words->response(labels[neighbour], neighbour, reach);
        for (int chip = 0; chip < kCckChips; ++chip) own[chip] -= echoes[chip];
    }
};

// The rake has the phase and the delay of the preamble's middle, as surely as the preamble's energy allows.
Demodulator::Demodulator(const SampleStore& samples, const Rake& rake, const Preamble& preamble)
    : samples_(samples), rake_(rake) {
    const double symbols = preamble.labels.size();
    const double energy = barker_energy(rake) * symbols;
    phase_.value_variance = 1e-3 + 1 / energy;
    phase_.slope_variance = 1e-7 + 24 / (energy * symbols * symbols);
    phase_time_us_ = -symbols / 2;
    delay_.value_variance = 1e-5 + 0.3 / energy;
    delay_.slope_variance = std::pow(kClockError * kChipsPerUs, 2);
    delay_time_us_ = phase_time_us_;
}

Field Demodulator::read(int mcs, int symbols) {
    Pass pass(mcs, symbols, rake_);
    const Trend phase_before = phase_;
    pass.phases.push_back({float(phase_time_us_), 0, 0});  // It gives the smoother the time of that prior.
    vectorised([&] { go_forwards(pass); });
    take_out_phase(pass, smooth(pass.phases, phase_before, kWanders));
    chips_ += symbols * pass.symbol_chips;

    Field field;
    field.llr.resize(symbols * bits_per_symbol(mcs));
    field.points.resize(symbols);
    if (is_cck(mcs)) {
        vectorised([&] { settle_cck(pass, field); });
    } else {
        settle_barker(pass, field);
    }
    constexpr double kFadedLevel = 0.5;
    const int last_quarter = symbols / 4;
    field.faded = last_quarter >= kGroupSymbols &&
                  level_of(&field.points[symbols - last_quarter], last_quarter) < kFadedLevel;
    return field;
}

// ---- The first pass

void Demodulator::go_forwards(Pass& pass) {
    const int each = pass.symbol_chips;
    const float symbol_energy = is_cck(pass.mcs) ? each * rake_.echo(0).real() : barker_energy(rake_);
    std::vector<Complex> between(kSegmentSymbols * each + 1);
    for (int segment = 0; segment < pass.symbols; segment += kSegmentSymbols) {
        const int end = std::min(segment + kSegmentSymbols, pass.symbols);
        const int segment_chips = (end - segment) * each;
        const double middle_us = (chips_ + (segment + end) * each / 2.0) / kChipsPerUs;
        delay_.predict(middle_us - delay_time_us_, kDelayWander);
        delay_time_us_ = middle_us;
        const double first_chip = chips_ + segment * each + within(delay_.value, kLargestDelayChips);
        rake_.match(samples_, first_chip, segment_chips, &pass.values[segment * each], between.data());

        for (int first = segment; first < end; first += kGroupSymbols) {
            const int count = std::min(kGroupSymbols, end - first);
            follow_phase(pass, first, count, symbol_energy, &pass.segment_chips[(first - segment) * each]);
        }
        follow_clock(pass.segment_chips.data(), segment_chips, between.data());
    }
}

// Decides a group of symbols, measures the phase on them, and writes their chips at that phase.
void Demodulator::follow_phase(Pass& pass, int first, int count, float symbol_energy, Complex* chips) {
    constexpr float kMostInformation = 2000;
    const int each = pass.symbol_chips;
    const double time_us = (chips_ + (first + count / 2.0) * each) / kChipsPerUs;
    phase_.predict(time_us - phase_time_us_, kAgileWander);
    phase_time_us_ = time_us;

    const Complex undo = phasor(-wrapped(phase_.value));
    Complex correlation = 0;
    for (int symbol = first; symbol < first + count; ++symbol) {
        Complex* const own = chips + (symbol - first) * each;
        const Complex* const values = &pass.values[symbol * each];
        pass.decide(symbol, undo, own);
        for (int chip = 0; chip < each; ++chip) correlation += values[chip] * conj(own[chip]);
    }

    const float measured = phase_.value + arg(correlation * undo);
    const float information = smaller(2 * count * symbol_energy, kMostInformation);
    pass.phases.push_back({float(time_us), measured, information});
    phase_.update(measured, information);
    turn(chips, count * each, phase_.value, /*slope=*/0);
}

// A late signal is stronger half a chip later than half a chip earlier.
void Demodulator::follow_clock(const Complex* chips, int count, const Complex* between) {
    constexpr float kLeastPeakSharpness = 0.2f;
    constexpr float kLargestMissChips = 0.3f;
    constexpr float kMostInformation = 3000;
    const float fall_in_a_chip = (rake_.echo(0) - rake_.echo(1)).real();
    const float slope =
        2 * count * larger(fall_in_a_chip, kLeastPeakSharpness * rake_.echo(0).real()) + 1e-20f;
    const Complex late_less_early = correlate(between + 1, chips, count) - correlate(between, chips, count);
    const float miss = late_less_early.real() / slope;
    delay_.update(delay_.value + within(miss, kLargestMissChips), smaller(slope, kMostInformation));
}

// ---- The second pass

// The first of the `phases` is from before the field, and then comes one for each group's middle.
void Demodulator::take_out_phase(Pass& pass, const Smoothed& phases) {
    const double slope = phases.slope / kChipsPerUs;
    for (int first = 0; first < pass.symbols; first += kGroupSymbols) {
        const int chips = std::min(kGroupSymbols, pass.symbols - first) * pass.symbol_chips;
        const float at_middle = phases.points[1 + first / kGroupSymbols].value;
        turn(&pass.values[first * pass.symbol_chips], chips, slope * chips / 2 - at_middle, -slope);
    }
}

void Demodulator::settle_barker(const Pass& pass, Field& field) const {
    const float energy = barker_energy(rake_);
    const int bits = bits_per_symbol(pass.mcs);
    SegmentErrors errors;
    for (int symbol = 0; symbol < pass.symbols; ++symbol) {
        const Complex value = despread_symbol(&pass.values[symbol * pass.symbol_chips]);
        const Complex point = value / energy;
        field.points[symbol] = point;
        const auto llr = barker_llr(pass.mcs, value);
        for (int bit = 0; bit < bits; ++bit) field.llr[symbol * bits + bit] = within(llr[bit], kLargestLlr);

        float along_nearest = std::abs(point.real());
        if (bits > 1) along_nearest = larger(along_nearest, std::abs(point.imag()));
        const float error = larger(power(point) - 2 * along_nearest + 1, 0);
        field.evm += error / pass.symbols;
        // Before despreading, the error was larger by the samples of a symbol.
        errors.add(symbol, error * kSymbolSamples / kSegmentSymbols, field);
    }
}

void Demodulator::settle_cck(Pass& pass, Field& field) const {
    // A changed word may change the one before it, which had the wrong echo taken out.
    constexpr int kMostStepsBack = 2;
    const int bits = bits_per_symbol(pass.mcs);
    for (int symbol = 0; symbol < pass.symbols; ++symbol) {
        for (int at = symbol; at >= std::max(symbol - kMostStepsBack, 0); --at) {
            const unsigned label =
                pass.words->soft_bits(pass.without_neighbours(at).data(), at, &field.llr[at * bits]);
            if (label == pass.labels[at]) break;
            pass.labels[at] = label;
        }
    }

    const float strength = rake_.echo(0).real() + 1e-20f;
    measure_cck(pass, strength, field);

    // Distortion makes the LLRs too sure. One scale for all keeps the bits of a rival word equal.
    const float for_distortion = 1 / larger(field.evm * strength, 1);
    const float scale = smaller(for_distortion, kLargestLlr / (kCckChips * strength));
    for (float& value : field.llr) value = within(value * scale, 2 * kLargestLlr);
}

// Fills in the points and the errors. `strength` is what one chip gives.
void Demodulator::measure_cck(const Pass& pass, float strength, Field& field) {
    SegmentErrors errors;
    for (int symbol = 0; symbol < pass.symbols; ++symbol) {
        const unsigned label = pass.labels[symbol];
        const Pass::CckValues values = pass.without_neighbours(symbol);
        const Complex* expected = pass.words->response(label, symbol, CckWords::kOwn);
        const Complex* shape = pass.words->chips(with_phase(pass.mcs, label, 0), symbol);
        float error = 0;
        for (int chip = 0; chip < kCckChips; ++chip) {
            error += power(values[chip] - expected[chip]) / (kCckChips * strength * strength);
            field.points[symbol] += values[chip] * conj(shape[chip]) / (kCckChips * strength);
        }
        field.evm += error / pass.symbols;
        errors.add(symbol, error / kSegmentSymbols, field);
    }
}

double Demodulator::cfo_hz() const { return phase_.slope / kTwoPi * 1e6; }

float Demodulator::clock_ppm() const { return -1e6 * delay_.slope / kChipsPerUs; }

}  // namespace pacd::wlan::dsss
