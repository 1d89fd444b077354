// Runs a batch of words through an iterative decoder, a word in each SIMD lane.
//
//                lane 0   lane 1   lane 2   ...
//     row 0      word 7   word 1   word 8         Row i holds the belief in bit i of each word: what came in,
//     row 1      word 7   word 1   word 8         plus the latest message from each check or trellis.
//     ...
//
// Lanes never mix, so there are no shuffles and any lane count works, down to the portable target's one. When
// a word stops, the next one takes over its lane: a slow word holds up no other.
#if defined(PACD_ITERATIVE_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_ITERATIVE_LANES_INL_H_
#undef PACD_ITERATIVE_LANES_INL_H_
#else
#define PACD_ITERATIVE_LANES_INL_H_
#endif

#include <gnuradio/pacd/iterative.h>

#include "iterative/arithmetic-inl.h"
#include "iterative/input.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

template <typename T>
class Engine {
 public:
    virtual ~Engine() = default;
    // One iteration on `beliefs`. Messages are kept where the row `keep` is all ones, and forgotten where it
    // is zero. Sets the row `unsettled` negative where a word should go on.
    virtual void iterate(T* beliefs, const T* keep, hwy::MakeSigned<T>* unsettled) = 0;
};

template <typename T>
class Lanes {
    using A = Arithmetic<T>;
    using Sign = hwy::MakeSigned<T>;
    static constexpr std::size_t kLanes = A::kLanes;
    static constexpr std::size_t kTile = 128;  // Rows moved at a time, so that they stay in the cache.

    struct Job {
        std::size_t lane, word;
        unsigned iterations;
        float gain;  // From LLRs to the lane's units.
    };
    using Jobs = std::vector<Job>;

 public:
    Lanes(const Layout& layout, const Settings& settings, const Batch& batch)
        : layout_(layout), settings_(settings), batch_(batch), beliefs_(layout.total) {}

    void run(Engine<T>& engine) {
        Jobs running, fresh, stopped;
        for (std::size_t lane = 0; lane < kLanes; ++lane) stopped.push_back({lane, 0, 0, 0});
        for (std::size_t next = 0; next < batch_.count || !running.empty();) {
            for (fresh.clear(); next < batch_.count && fresh.size() < stopped.size(); ++next) {
                const float gain = input_gain(batch_.llr + next * layout_.sent, layout_.sent, A::kFloat);
                fresh.push_back({stopped[fresh.size()].lane, next, 0, gain});
            }
            read(fresh);
            running.insert(running.end(), fresh.begin(), fresh.end());
            engine.iterate(beliefs_[0], keep_[0], unsettled_[0]);
            if (!settings_.crc_words.empty()) check_crc();
            for (Job& job : running) ++job.iterations;
            if (batch_.keep_history) write_posteriors(running);
            stopped = take_stopped(running);
            write(stopped);
        }
    }

 private:
    static HWY_INLINE T quantise(float llr, float gain) {
        float value = llr == llr ? llr * gain : 0;
        value = value < kBeliefLimit ? value : kBeliefLimit;
        value = value > -kBeliefLimit ? value : -kBeliefLimit;
        return static_cast<T>(A::kFloat ? value : value + std::copysign(0.5f, value));
    }

    float channel(const Job& job, std::size_t position) const {
        return batch_.llr[job.word * layout_.sent + position];
    }

    // All that came in for a data bit.
    HWY_INLINE float intrinsic(const Job& job, std::size_t bit) const {
        const float llr = channel(job, layout_.data[bit]);
        return batch_.prior ? add_llrs(batch_.prior[job.word * layout_.data.size() + bit], llr) : llr;
    }

    void read(const Jobs& jobs) {
        T* const beliefs = beliefs_[0];
        for (std::size_t first = 0; first < layout_.total && !jobs.empty(); first += kTile) {
            const std::size_t rows = std::min(kTile, layout_.total - first);
            const std::size_t sent = std::min(kTile, layout_.sent - std::min(first, layout_.sent));
            T tile[kTile] = {};
            for (const Job job : jobs) {
                for (std::size_t row = 0; row < sent; ++row)
                    tile[row] = quantise(channel(job, first + row), job.gain);
                T* const lane = beliefs + first * kLanes + job.lane;
                for (std::size_t row = 0; row < rows; ++row) lane[row * kLanes] = tile[row];
            }
        }
        for (std::size_t first = 0; batch_.prior && first < layout_.data.size(); first += kTile) {
            for (const Job job : jobs) {
                for (std::size_t bit = first; bit < std::min(first + kTile, layout_.data.size()); ++bit) {
                    beliefs_[layout_.data[bit]][job.lane] = quantise(intrinsic(job, bit), job.gain);
                }
            }
        }
        std::memset(keep_[0], 0xFF, kLanes * sizeof(T));
        for (const Job& job : jobs) keep_[0][job.lane] = 0;
    }

    // The syndrome is gathered in two halves, since a lane may have only 16 bits.
    void check_crc() {
        const typename A::SignTag tag;
        const auto half = [&](std::uint32_t word)
                              HWY_ATTR { return hn::Set(tag, static_cast<Sign>(word & 0xFFFF)); };
        auto low = half(settings_.crc_target), high = half(settings_.crc_target >> 16), undecided = half(0);
        for (std::size_t bit = 0; bit < layout_.data.size(); ++bit) {
            const auto belief = load(beliefs_[0], layout_.data[bit]);
            const auto set = hn::BroadcastSignBit(A::signs(belief));
            low = hn::Xor(low, hn::And(set, half(settings_.crc_words[bit])));
            high = hn::Xor(high, hn::And(set, half(settings_.crc_words[bit] >> 16)));
            undecided = hn::Or(undecided, A::undecided(belief));
        }
        store(hn::Or(hn::Or(low, high), undecided), crc_failed_[0], 0);
    }

    Jobs take_stopped(Jobs& running) const {
        const auto stopped = std::stable_partition(running.begin(), running.end(), [&](const Job& job) {
            const bool settled = settings_.stop_early && unsettled_[0][job.lane] >= 0;
            const bool checked = !settings_.crc_words.empty() && crc_failed_[0][job.lane] == 0;
            return job.iterations < settings_.iterations && !settled && !checked;
        });
        Jobs taken(stopped, running.end());
        running.erase(stopped, running.end());
        return taken;
    }

    void write(const Jobs& jobs) const {
        if (!batch_.keep_history) write_posteriors(jobs);
        for (const Job& job : jobs) {
            batch_.iterations[job.word] = job.iterations;
            if (batch_.gain) write_gain(job);
        }
    }

    void write_posteriors(const Jobs& jobs) const {
        const std::size_t size = layout_.data.size();
        for (std::size_t first = 0; first < size; first += kTile) {
            for (const Job job : jobs) {
                const std::size_t row =
                    batch_.keep_history ? job.word * settings_.iterations + job.iterations - 1 : job.word;
                float* const posterior = batch_.posterior + row * size;
                const float unit = 1 / job.gain, limit = kBeliefLimit * unit;
                for (std::size_t bit = first; bit < std::min(first + kTile, size); ++bit) {
                    const float given = intrinsic(job, bit);
                    posterior[bit] =
                        std::abs(given) >= limit ? given : beliefs_[layout_.data[bit]][job.lane] * unit;
                }
            }
        }
    }

    void write_gain(const Job& job) const {
        float* const gain = batch_.gain + job.word * layout_.sent;
        const auto since = [&](std::size_t position, float given) HWY_ATTR {
            return (beliefs_[position][job.lane] - quantise(given, job.gain)) / job.gain;
        };
        for (std::size_t position = 0; position < layout_.sent; ++position) {
            gain[position] = since(position, channel(job, position));
        }
        for (std::size_t bit = 0; batch_.prior && bit < layout_.data.size(); ++bit) {
            gain[layout_.data[bit]] = since(layout_.data[bit], intrinsic(job, bit));
        }
    }

    const Layout& layout_;
    const Settings& settings_;
    const Batch& batch_;
    Rows<T> beliefs_, keep_{1};
    Rows<Sign> unsettled_{1}, crc_failed_{1};
};

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
