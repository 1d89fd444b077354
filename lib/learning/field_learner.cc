#include <gnuradio/pacd/learning.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace pacd::learning {
namespace {

constexpr std::size_t kRemembered = 16;
constexpr std::size_t kMaxExperts = 96;
constexpr double kPriorLessons = 1;    // The first weights count as this many frames.
constexpr double kSlowestRate = 0.06;  // So the weights forget in some twenty frames.
constexpr double kPriorShare = 0.02;  // The first weights always keep this share, so that no expert dies out.
constexpr int kYoungLessons = 6;
constexpr double kUsualPriorLessons = 6;
constexpr int kDriftBits = 40;  // Twelve days of microseconds.
constexpr double kNegligible = 1e-5;
constexpr double kGreatDoubt = 0.5;
constexpr float kGainMemory = 0.98f, kPriorCurvature = 10, kLargestGainStep = 0.3f, kLargestGain = 2;
constexpr float kBitMemory = 0.95f;
constexpr std::int64_t kMaxSteps = 1 << 20, kSmallStride = 32, kMaxStride = std::int64_t{1} << 36;

using Shares = std::array<double, kMaxExperts>;

std::uint64_t low_bits(int width) {
    return width >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << width) - 1;
}

// Where the bit of weight 2^bit is sent.
std::size_t place(const FieldModel& field, int bit) {
    return field.offset + (field.big_endian ? field.width - 8 - bit / 8 * 8 + bit % 8 : bit);
}

std::uint64_t read(const FieldModel& field, std::string_view frame) {
    std::uint64_t value = 0;
    for (int bit = 0; bit < field.width; ++bit) {
        const std::size_t at = place(field, bit);
        value |= std::uint64_t(frame[at / 8] >> at % 8 & 1) << bit;
    }
    return value;
}

// A run of values, all alike in probability. It wraps around at the field's width.
struct Span {
    std::uint64_t first, count;
    double probability;
};

// The probability that each bit differs from that of `anchor`.
class Flips {
 public:
    Flips(std::uint64_t anchor, int width) : anchor_(anchor), width_(width) {}

    void add_ones(int bit, double ones, double weight) {
        flips_[bit] += weight * (anchor_ >> bit & 1 ? 1 - ones : ones);
    }
    void add_uniform(double weight) { everywhere_ += weight / 2; }

    void add(const Span& span, double weight) {
        weight *= span.probability;
        if (span.count == 1) return add_value(span.first, 0, weight);
        const int varied = std::min(width_, 64 - __builtin_clzll(span.count - 1));
        const std::uint64_t start = span.first & low_bits(varied);
        for (int bit = 0; bit < varied; ++bit)
            add_ones(bit, double(ones_below(start + span.count, bit) - ones_below(start, bit)) / span.count,
                     weight);
        // The higher bits carry at most once within the span.
        const double before_carry = std::min(1.0, double(low_bits(varied) - start + 1) / span.count);
        add_value(span.first, varied, weight * before_carry);
        add_value(span.first + span.count - 1, varied, weight * (1 - before_carry));
    }

    std::array<float, 64> llrs() const {
        std::array<float, 64> llrs;
        double flip_before = -1;
        float llr = 0;
        for (int bit = 0; bit < width_; ++bit) {
            const double flip = std::clamp(flips_[bit] + everywhere_, kNegligible, 1 - kNegligible);
            if (flip != flip_before) llr = std::log(float((1 - flip) / flip));
            flip_before = flip;
            llrs[bit] = anchor_ >> bit & 1 ? -llr : llr;
        }
        return llrs;
    }

 private:
    // How many of the numbers below `end` have that bit set.
    static std::uint64_t ones_below(std::uint64_t end, int bit) {
        return (end >> (bit + 1) << bit) + (end >> bit & 1 ? end & low_bits(bit) : 0);
    }

    void add_value(std::uint64_t value, int from_bit, double weight) {
        for (auto left = (value ^ anchor_) & low_bits(width_) & ~low_bits(from_bit); left; left &= left - 1)
            flips_[__builtin_ctzll(left)] += weight;
    }

    std::uint64_t anchor_;
    int width_;
    std::array<double, 64> flips_{};
    double everywhere_ = 0;
};

// One step of online expectation maximisation. An expert with no share had no opinion, and keeps its weight.
void move_weights(std::vector<double>& weights, const Shares& shares, const Shares& credit, double rate) {
    double at_stake = 0;
    for (std::size_t e = 0; e < weights.size(); ++e) at_stake += shares[e] > 0 ? weights[e] : 0;
    for (std::size_t e = 0; e < weights.size(); ++e)
        if (shares[e] > 0)
            weights[e] = std::max(1e-12, weights[e] + rate * (credit[e] * at_stake - weights[e]));
}

}  // namespace

// What each expert says of one frame.
class FieldLearner::Forecast {
 public:
    Forecast(const FieldLearner& learner, const Hint* hints, const Interval& interval)
        : field_(*learner.model_), past_(learner.past_), interval_(interval), mask_(low_bits(field_.width)) {
        if (!past_.empty()) references[0] = past_.front().value;
        for (int rule = 0; rule < field_.rules; ++rule)
            if (hints[rule]) references[1 + rule] = *hints[rule] & mask_;
        for (int reference = 0; reference <= field_.rules; ++reference)
            strides_[reference] = stride(reference);

        spans_.reserve(4 * field_.experts.size());
        double learned = 0, first = 0;
        for (std::size_t e = 0; e < field_.experts.size(); ++e) {
            const bool speaks = consult(field_.experts[e]);
            ends_[e + 1] = spans_.size();
            shares[e] = speaks;
            learned += speaks * learner.weights_[e];
            first += speaks * field_.experts[e].weight;
        }
        for (std::size_t e = 0; e < field_.experts.size(); ++e)
            shares[e] *= (1 - kPriorShare) * learner.weights_[e] / learned +
                         kPriorShare * field_.experts[e].weight / first;
    }

    double likelihood(std::size_t expert, std::uint64_t value) const {
        double total = 0;
        for (std::size_t s = ends_[expert]; s < ends_[expert + 1]; ++s)
            if (((value - spans_[s].first) & mask_) < spans_[s].count)
                total += spans_[s].probability / spans_[s].count;
        return total;
    }

    void add_to(Flips& flips, std::size_t expert, double weight) const {
        for (std::size_t s = ends_[expert]; s < ends_[expert + 1]; ++s) flips.add(spans_[s], weight);
    }

    References references;
    Shares shares;  // They add up to 1.

 private:
    std::int64_t difference(std::uint64_t to, std::uint64_t from) const {
        const int unused = 64 - field_.width;
        return std::int64_t((to - from) << unused) >> unused;
    }

    // The smallest recent step, as the larger ones span missed frames. If it is small, it may span some
    // itself.
    std::int64_t stride(int reference) const {
        std::int64_t least = kMaxStride, divisor = 0;
        for (const Past& past : past_) {
            const std::int64_t step = difference(past.value, past.references[reference].value_or(past.value));
            if (step == 0 || step <= -kMaxStride || step >= kMaxStride) continue;
            if (std::abs(step) < std::abs(least)) least = step;
            if (divisor != 1) divisor = std::gcd(divisor, step);
        }
        if (divisor == 0) return 1;
        return std::abs(least) > kSmallStride ? least : least < 0 ? -divisor : divisor;
    }

    // How far the field has moved if it kept its recent pace. NaN if the clock cannot tell.
    double clock_advance() const {
        double moved = 0, took_s = 0;
        for (std::size_t age = 0; age < std::min(past_.size(), kRemembered / 2); ++age) {
            if (!past_[age].references[0] || !(past_[age].elapsed_s > 0)) break;
            moved += difference(past_[age].value, *past_[age].references[0]);
            took_s += past_[age].elapsed_s;
        }
        return took_s > 0 ? moved / took_s * interval_.elapsed_s : NAN;
    }

    void add_span(const Expert& expert, std::uint64_t centre, double probability, std::uint64_t extra = 0) {
        const std::uint64_t count = std::min<std::uint64_t>(extra + expert.below + expert.above, mask_) + 1;
        spans_.push_back({centre - expert.below, count, probability});
    }

    bool add_steps(const Expert& expert, std::int64_t fewest, std::int64_t most) {
        const std::uint64_t from = *references[expert.reference];
        const std::int64_t stride = strides_[expert.reference], choices = most - fewest + 1;
        if (std::abs(stride) == 1 || choices > std::int64_t{kRemembered})
            add_span(expert, from + std::min(fewest * stride, most * stride), 1,
                     (choices - 1) * std::abs(stride));
        else
            for (std::int64_t steps = fewest; steps <= most; ++steps)
                add_span(expert, from + steps * stride, 1.0 / choices);
        return true;
    }

    bool add_remembered(const Expert& expert) {
        const Hint& now = references[expert.reference];
        const std::size_t begin = spans_.size();
        double total = 0, weight = 1;
        for (const Past& past : past_) {
            const Hint& then = past.references[expert.reference];
            if ((expert.source == Source::kRecalled && then != now) ||
                (expert.source == Source::kOffsets && !then))
                continue;
            const auto centre =
                expert.source == Source::kOffsets ? (*now + past.value - *then) & mask_ : past.value;
            if (spans_.size() > begin && spans_.back().first == centre - expert.below)
                spans_.back().probability += weight;
            else
                add_span(expert, centre, weight);
            total += weight;
            weight *= 0.93;
        }
        for (std::size_t s = begin; s < spans_.size(); ++s) spans_[s].probability /= total;
        return total > 0;
    }

    // The shorter a run, the likelier.
    bool add_runs(const Expert& expert) {
        const double scale = 4.0 * (field_.width + 5) / (field_.width + 1);
        for (int ones = 0; ones <= field_.width; ++ones)
            add_span(expert, low_bits(ones), scale / (ones + 4) / (ones + 5));
        return true;
    }

    bool add_clock(const Expert& expert) {
        const std::int64_t unit = expert.source == Source::kClock ? 1 : strides_[0];
        const double units = std::round(clock_advance() / unit);
        if (!(std::abs(units * unit) < kMaxStride)) return false;
        add_span(expert, *references[0] + std::int64_t(units) * unit, 1);
        return true;
    }

    // Adds the expert's spans. False if it has no opinion.
    bool consult(const Expert& expert) {
        if (expert.source == Source::kAnywhere) return true;
        if (!references[expert.reference]) return false;
        const std::int64_t missed = std::clamp<std::int64_t>(interval_.missed, 0, kMaxSteps);
        const std::int64_t alike = std::clamp<std::int64_t>(interval_.missed_alike, 0, kMaxSteps);
        switch (expert.source) {
            case Source::kAnywhere:
            case Source::kBits:
                return true;
            case Source::kRuns:
                return add_runs(expert);
            case Source::kValues:
            case Source::kRecalled:
            case Source::kOffsets:
                return add_remembered(expert);
            case Source::kClock:
            case Source::kClockSteps:
                return add_clock(expert);
            case Source::kReference:
                return add_steps(expert, 0, 0);
            case Source::kOneStep:
                return add_steps(expert, 1, 1);
            case Source::kAllAlike:
                return add_steps(expert, 1 + alike, 1 + alike);
            case Source::kHalfAlike:
                return add_steps(expert, 1 + alike / 3, 1 + (2 * alike + 1) / 3);
            case Source::kSomeAlike:
                return add_steps(expert, 1, 1 + alike);
            case Source::kSomeMissed:
                return add_steps(expert, 1, 1 + missed);
            case Source::kSomeUnseen:
                return add_steps(expert, 1, 4 + missed);
        }
        return false;
    }

    const FieldModel& field_;
    const std::vector<Past>& past_;
    const Interval& interval_;
    std::uint64_t mask_;
    std::array<std::int64_t, 1 + kMaxRules> strides_;
    std::vector<Span> spans_;
    std::array<std::uint16_t, kMaxExperts + 1>
        ends_{};  // Expert e has the spans from ends_[e] to ends_[e + 1].
};

FieldModel::FieldModel(std::size_t offset, int width, bool big_endian, int rules, bool drifts,
                       std::vector<Expert> list)
    : offset(offset),
      width(width),
      big_endian(big_endian),
      rules(rules),
      drifts(drifts),
      experts(std::move(list)) {
    if (width < 1 || width > 64 || (big_endian && width % 8))
        throw std::invalid_argument("a field has 1 to 64 bits, and whole bytes if it is big-endian");
    if (rules < 0 || rules > kMaxRules || experts.empty() || experts.size() > kMaxExperts)
        throw std::invalid_argument("a field has at most 5 rules, and 1 to 96 experts");
    if (experts.front().source != Source::kAnywhere)
        throw std::invalid_argument("a field's first expert must allow any value");
    for (const Expert& expert : experts) {
        if (expert.reference < 0 || expert.reference > rules || !(expert.weight > 0) || expert.below < 0 ||
            expert.above < 0 || expert.below > kMaxSteps || expert.above > kMaxSteps)
            throw std::invalid_argument(
                "an expert needs a reference that exists, a weight, and a reach of 0 to 2^20");
        usual_weights.push_back(expert.weight);
    }
}

FieldLearner::FieldLearner(std::shared_ptr<FieldModel> model)
    : model_(std::move(model)), weights_(model_->usual_weights), ones_(model_->width) {}

double FieldLearner::one_probability(int bit) const { return (ones_[bit] + 0.1) / (counted_ + 0.2); }

double FieldLearner::bits_likelihood(std::uint64_t value) const {
    double product = 1;
    for (int bit = 0; bit < model_->width; ++bit)
        product *= value >> bit & 1 ? one_probability(bit) : 1 - one_probability(bit);
    return product;
}

void FieldLearner::reweigh(const Forecast& forecast, std::uint64_t value, double doubt) {
    FieldModel& field = *model_;
    const double uniform = std::ldexp(1.0, -field.width);
    Shares credit;
    double total = 0;
    for (std::size_t e = 0; e < field.experts.size(); ++e) {
        const Source source = field.experts[e].source;
        const double likelihood = source == Source::kAnywhere ? uniform
                                  : source == Source::kBits   ? bits_likelihood(value)
                                                              : forecast.likelihood(e, value);
        total += credit[e] = forecast.shares[e] * likelihood;
    }
    for (std::size_t e = 0; e < field.experts.size(); ++e) credit[e] /= total;

    // A jump that was to be expected is not the experts' fault.
    const double relevance =
        (1 - doubt) * total /
        ((1 - doubt) * total + doubt * std::ldexp(1.0, -std::min(field.width, kDriftBits)));
    const auto rate = [relevance](double lessons) { return relevance * std::max(kSlowestRate, 1 / lessons); };
    lessons_ = std::min(lessons_ + 1, 1000);
    move_weights(weights_, forecast.shares, credit, rate(kPriorLessons + lessons_));
    if (lessons_ <= kYoungLessons) {
        field.lessons = std::min(field.lessons + 1, 1000);
        move_weights(field.usual_weights, forecast.shares, credit, rate(kUsualPriorLessons + field.lessons));
    }
}

void FieldLearner::observe(std::string_view frame, const Hint* hints, const Interval& interval) {
    const std::uint64_t value = read(*model_, frame);
    const Forecast forecast(*this, hints, interval);
    if (!past_.empty()) {
        const double doubt = model_->drifts ? interval.doubt : 0;
        if (doubt < kGreatDoubt) calibrate(mix(forecast, doubt), value);
        reweigh(forecast, value, doubt);
    }

    if (past_.size() == kRemembered) past_.pop_back();
    past_.insert(past_.begin(), {value, forecast.references, interval.elapsed_s});
    counted_ = kBitMemory * counted_ + 1;
    for (int bit = 0; bit < model_->width; ++bit) ones_[bit] = kBitMemory * ones_[bit] + (value >> bit & 1);
}

FieldLearner::Llrs FieldLearner::mix(const Forecast& forecast, double doubt) const {
    const FieldModel& field = *model_;
    Flips flips(forecast.references[0].value_or(0), field.width);
    for (int bit = 0; doubt > 0 && bit < std::min(field.width, kDriftBits); ++bit)
        flips.add_ones(bit, 0.5, doubt);
    for (std::size_t e = 0; e < field.experts.size(); ++e) {
        const double weight = (1 - doubt) * forecast.shares[e];
        if (weight < kNegligible) continue;
        if (field.experts[e].source == Source::kAnywhere)
            flips.add_uniform(weight);
        else if (field.experts[e].source == Source::kBits)
            for (int bit = 0; bit < field.width; ++bit) flips.add_ones(bit, one_probability(bit), weight);
        else
            forecast.add_to(flips, e, weight);
    }
    return flips.llrs();
}

// The weights learn slowly which of two overlapping experts is the sharper, so the mixture errs on the side
// of doubt. A Newton step on the log loss of the bits finds the gain that makes up for that.
void FieldLearner::calibrate(const Llrs& llrs, std::uint64_t value) {
    float slope = 0, curvature = 0, agreement_before = 0, error = 0.5f;
    for (int bit = 0; bit < model_->width; ++bit) {
        const float agreement = value >> bit & 1 ? -llrs[bit] : llrs[bit];
        if (agreement != agreement_before) error = 1 / (1 + std::exp(gain_ * agreement));
        agreement_before = agreement;
        slope += error * agreement;
        curvature += error * (1 - error) * agreement * agreement;
    }
    curvature_ = kGainMemory * curvature_ + curvature;
    const float step =
        std::clamp(slope / (kPriorCurvature + curvature_), -kLargestGainStep, kLargestGainStep);
    gain_ = std::clamp(gain_ + step, 1.0f, kLargestGain);
}

void FieldLearner::predict(const Hint* hints, const Interval& interval, float* prior) const {
    const double doubt = model_->drifts ? interval.doubt : 0;
    const Llrs llrs = mix(Forecast(*this, hints, interval), doubt);
    const float gain = doubt < kGreatDoubt ? gain_ : 1;
    for (int bit = 0; bit < model_->width; ++bit)
        prior[place(*model_, bit)] = std::clamp(gain * llrs[bit], -kFirmestLlr, kFirmestLlr);
}

}  // namespace pacd::learning
