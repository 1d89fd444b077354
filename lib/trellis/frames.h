// SPDX-License-Identifier: GPL-3.0-or-later
// A frame's evidence, as bits or as symbols, and the soft output in the same form.
//
// Either way a label's weight is a product of factors: one for each of its bits, or one for each of its two
// symbols. A step's evidence is a row that holds the weight of each label, a zero for the padding label,
// and then the values that the factors can take. An extrinsic leaves its own factor out of the product, so
// it stays exact even beside a certain input.
#pragma once

#include <gnuradio/pacd/trellis.h>

#include "semirings.h"

namespace pacd::trellis {

// What both forms share: the products of factors.
class Factors {
 public:
    int row_size() const { return labels_ + 1 + values_; }

 protected:
    Factors(const Trellis& trellis, int factors, int values)
        : labels_(trellis.labels().size()), factors_(factors), values_(values) {}

    template <class Value>
    Value* values_of(Value* row) const {
        return row + labels_ + 1;
    }

    template <class Ring, class Value>
    void weigh_labels(Value* row) const {
        const Value* values = values_of(row);
        const int* value = value_of_factor_.data();
        for (int label = 0; label < labels_; ++label, value += factors_) {
            Value weight = Ring::times(values[value[0]], values[value[1]]);
            for (int factor = 2; factor < factors_; ++factor) {
                weight = Ring::times(weight, values[value[factor]]);
            }
            row[label] = weight;
        }
        row[labels_] = Ring::kZero;
    }

    // `mass` is, for each label, the weight of the paths through it less this step's own evidence.
    // `sums` gets one for each of the `count` values of `factor`, which begin at `first_value`.
    template <class Ring, class Value>
    void leave_out(int factor, int first_value, int count, const Value* row, const Value* mass,
                   Value* sums) const {
        const Value* values = row + labels_ + 1;
        const int* value = value_of_factor_.data();
        std::fill_n(sums, count, Ring::kZero);
        for (int label = 0; label < labels_; ++label, value += factors_) {
            Value weight = mass[label];
            for (int other = 0; other < factors_; ++other) {
                if (other != factor) weight = Ring::times(weight, values[value[other]]);
            }
            Value& sum = sums[value[factor] - first_value];
            sum = Ring::plus(sum, weight);
        }
    }

    int labels_;
    int factors_;
    int values_;
    std::vector<int> value_of_factor_;  // factors_ for each label
};

// Writes a symbol's `count` bits, the most significant first, and returns their end.
inline std::uint8_t* write_bits(int symbol, int count, std::uint8_t* bits) {
    for (int bit = 0; bit < count; ++bit) bits[bit] = symbol >> (count - 1 - bit) & 1;
    return bits + count;
}

// A factor for each input bit and each output bit, which has a value for a 0 and one for a 1.
class BitFrame : public Factors {
 public:
    BitFrame(const Trellis& trellis, const float* llr, const float* prior, std::size_t steps,
             const SoftBits& out = {})
        : Factors(trellis, trellis.input_bits() + trellis.output_bits(),
                  2 * (trellis.input_bits() + trellis.output_bits())),
          input_bits_(trellis.input_bits()),
          output_bits_(trellis.output_bits()),
          llr_(llr),
          prior_(prior),
          steps_(steps),
          out_(out) {
        for (const Label& label : trellis.labels()) {
            const int word = label.input << output_bits_ | label.output;
            for (int bit = 0; bit < factors_; ++bit) {
                const int value = word >> (factors_ - 1 - bit) & 1;
                value_of_factor_.push_back(2 * bit + value);
            }
        }
    }

    template <class Ring>
    void weigh(std::size_t step, double* row) const {
        double* pair = values_of(row);
        for (int bit = 0; bit < input_bits_; ++bit, pair += 2) weigh_bit<Ring>(prior(step, bit), pair);
        for (int bit = 0; bit < output_bits_; ++bit, pair += 2) weigh_bit<Ring>(llr(step, bit), pair);
        weigh_labels<Ring>(row);
    }

    template <class Ring>
    void report(std::size_t step, const double* row, const double* mass) const {
        for (int factor = first_reported(step); factor < end_of_reported(); ++factor) {
            double pair[2];
            leave_out<Ring>(factor, 2 * factor, 2, row, mass, pair);
            report_bit(step, factor, Ring::log_ratio(pair[0], pair[1]));
        }
    }

 private:
    friend class BitFrameLanes;

    // The factors for which there is somewhere to report. The input bits come first.
    int first_reported(std::size_t step) const {
        return step < steps_ && (out_.posterior || out_.extrinsic) ? 0 : input_bits_;
    }
    int end_of_reported() const {
        return out_.coded_posterior || out_.coded_extrinsic ? factors_ : input_bits_;
    }

    void report_bit(std::size_t step, int factor, double log_ratio) const {
        const double extrinsic = clip(log_ratio, kCertainExtrinsic);
        if (factor < input_bits_) {
            store(extrinsic, prior(step, factor), step * input_bits_ + factor, out_.posterior,
                  out_.extrinsic);
        } else {
            const int bit = factor - input_bits_;
            store(extrinsic, llr(step, bit), step * output_bits_ + bit, out_.coded_posterior,
                  out_.coded_extrinsic);
        }
    }

    static double clip(double value, double limit) {
        if (std::isnan(value)) return 0;
        return std::min(std::max(value, -limit), limit);
    }

    double llr(std::size_t step, int bit) const { return clip(llr_[step * output_bits_ + bit], kCertainLlr); }

    double prior(std::size_t step, int bit) const {
        if (!prior_ || step >= steps_) return 0;
        return clip(prior_[step * input_bits_ + bit], kCertainPrior);
    }

    // Only the less likely value is penalised, so a huge LLR costs the good paths no precision.
    template <class Ring>
    static void weigh_bit(double llr, double* pair) {
        const int likelier = std::signbit(llr) ? 1 : 0;
        pair[likelier] = Ring::kOne;
        pair[1 - likelier] = llr == 0 ? Ring::kOne : Ring::from_log(-std::abs(llr));
    }

    static void store(double extrinsic, double own, std::size_t index, float* posteriors, float* extrinsics) {
        if (posteriors) posteriors[index] = extrinsic + own;
        if (extrinsics) extrinsics[index] = extrinsic;
    }

    int input_bits_;
    int output_bits_;
    const float* llr_;
    const float* prior_;
    std::size_t steps_;
    SoftBits out_;
};

// Frames side by side, which all want the same outputs.
class BitFrameLanes : public Factors {
 public:
    BitFrameLanes(const Trellis& trellis, const std::vector<Decoder::Frame>& frames, std::size_t steps)
        : Factors(BitFrame(trellis, nullptr, nullptr, steps)) {
        for (const auto& frame : frames)
            lanes_.emplace_back(trellis, frame.llr, frame.prior, steps, frame.out);
    }

    template <class Ring>
    void weigh(std::size_t step, Lanes* row) const {
        Lanes* pair = values_of(row);
        for (int bit = 0; bit < lanes_[0].input_bits_; ++bit, pair += 2) {
            weigh_bits<Ring>([=](const BitFrame& frame) { return frame.prior(step, bit); }, pair);
        }
        for (int bit = 0; bit < lanes_[0].output_bits_; ++bit, pair += 2) {
            weigh_bits<Ring>([=](const BitFrame& frame) { return frame.llr(step, bit); }, pair);
        }
        weigh_labels<Ring>(row);
    }

    template <class Ring>
    void report(std::size_t step, const Lanes* row, const Lanes* mass) const {
        for (int factor = lanes_[0].first_reported(step); factor < lanes_[0].end_of_reported(); ++factor) {
            Lanes pair[2];
            leave_out<Ring>(factor, 2 * factor, 2, row, mass, pair);
            for (std::size_t lane = 0; lane < Decoder::kLanes; ++lane) {
                lanes_[lane].report_bit(step, factor, Ring::Scalar::log_ratio(pair[0][lane], pair[1][lane]));
            }
        }
    }

 private:
    // This is BitFrame::weigh_bit() in each lane.
    template <class Ring, class Read>
    void weigh_bits(Read llr_of, Lanes* pair) const {
        const auto weigh_two = [&](int lane, Lanes::Pair& zero, Lanes::Pair& one) {
            const Lanes::Pair llr{llr_of(lanes_[lane]), llr_of(lanes_[lane + 1])};
            const Lanes::Pair penalty{Ring::Scalar::from_log(-std::abs(llr[0])),
                                      Ring::Scalar::from_log(-std::abs(llr[1]))};
            zero = llr < 0 ? penalty : Ring::kOne.low;
            one = llr > 0 ? penalty : Ring::kOne.low;
        };
        weigh_two(0, pair[0].low, pair[1].low);
        weigh_two(2, pair[0].high, pair[1].high);
    }

    std::vector<BitFrame> lanes_;
};

// A factor for the input symbol and one for the output symbol, with a value for each symbol of the alphabet.
class SymbolFrame : public Factors {
 public:
    SymbolFrame(const Trellis& trellis, const float* log_likelihood, const float* log_prior,
                std::size_t steps, float* log_posterior = nullptr)
        : Factors(trellis, 2, trellis.inputs() + trellis.outputs()),
          inputs_(trellis.inputs()),
          outputs_(trellis.outputs()),
          log_likelihood_(log_likelihood),
          log_prior_(log_prior),
          steps_(steps),
          log_posterior_(log_posterior) {
        for (const Label& label : trellis.labels()) {
            value_of_factor_.insert(value_of_factor_.end(), {label.input, inputs_ + label.output});
        }
    }

    template <class Ring>
    void weigh(std::size_t step, double* row) const {
        const float* log_prior = log_prior_ && step < steps_ ? log_prior_ + step * inputs_ : nullptr;
        weigh_symbol<Ring>(log_prior, inputs_, kCertainPrior, values_of(row));
        weigh_symbol<Ring>(log_likelihood_ + step * outputs_, outputs_, kCertainLlr,
                           values_of(row) + inputs_);
        weigh_labels<Ring>(row);
    }

    template <class Ring>
    void report(std::size_t step, const double* row, const double* mass) {
        if (step >= steps_) return;
        leave_out<Ring>(0, 0, inputs_, row, mass, extrinsic_.data());
        const auto posterior = [&](int input) {
            return Ring::times(extrinsic_[input], row[labels_ + 1 + input]);
        };
        double best = Ring::kZero;
        for (int input = 0; input < inputs_; ++input) best = std::max(best, posterior(input));
        for (int input = 0; input < inputs_; ++input) {
            // With the limit first, a frame that has no path at all gives the limit rather than NaN.
            log_posterior_[step * inputs_ + input] =
                std::max(-kCertainPrior, Ring::log_ratio(posterior(input), best));
        }
    }

 private:
    template <class Ring>
    static void weigh_symbol(const float* logs, int count, double limit, double* values) {
        if (!logs || std::any_of(logs, logs + count, [](float value) { return std::isnan(value); })) {
            std::fill_n(values, count, Ring::kOne);
            return;
        }
        const double best = *std::max_element(logs, logs + count);
        for (int symbol = 0; symbol < count; ++symbol) {
            if (logs[symbol] == best) {
                values[symbol] = Ring::kOne;  // Even if it is infinite.
            } else {
                values[symbol] = Ring::from_log(std::max(logs[symbol] - best, -limit));
            }
        }
    }

    int inputs_;
    int outputs_;
    const float* log_likelihood_;
    const float* log_prior_;
    std::size_t steps_;
    float* log_posterior_;
    std::vector<double> extrinsic_ = std::vector<double>(inputs_);
};

}  // namespace pacd::trellis
