// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a batch through an engine that spreads one word over all the lanes, a word at a time.
#if defined(PACD_ITERATIVE_WORD_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef PACD_ITERATIVE_WORD_INL_H_
#undef PACD_ITERATIVE_WORD_INL_H_
#else
#define PACD_ITERATIVE_WORD_INL_H_
#endif

#include <gnuradio/pacd/iterative.h>

#include "iterative/arithmetic-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pacd::iterative::HWY_NAMESPACE {

// The engine has `begin(word)`, `iterate(asked)` and `write(word, count)`, as CirculantEngine does. If it is
// `kDataOnly`, it writes the data bits in their order. For `quartile`, see input_gain.
template <bool kDataOnly, typename Engine>
void run_words(const WordShape& shape, const Settings& settings, const Batch& batch, float quartile,
               Engine& engine) {
    using T = typename Engine::Number;
    const std::size_t dimension = shape.data.size();
    const std::uint32_t* const data = shape.data.data();
    const bool leading =
        kDataOnly || (data[dimension - 1] == dimension - 1 && std::is_sorted(data, data + dimension));
    const simd::Scratch<T> given(shape.total + 1), found(shape.total);
    const simd::Scratch<float> summed(batch.prior ? shape.sent : 1);
    for (std::size_t word = 0; word < batch.count; ++word) {
        const float* llr = batch.llr + word * shape.sent;
        const float gain = input_gain(llr, shape.sent, quartile, kScaling<T>), unit = 1 / gain;
        if (batch.prior) {
            float* sums = std::copy_n(llr, shape.sent, summed.at(0)) - shape.sent;
            for (std::size_t bit = 0; bit < dimension; ++bit)
                sums[data[bit]] = add_llrs(batch.prior[word * dimension + bit], llr[data[bit]]);
            llr = sums;
        }
        const bool clipped = quantise(llr, shape.sent, gain, given.at(0));
        std::fill(given.at(shape.sent), given.at(shape.total), 0);
        engine.begin(given.at(0));

        for (unsigned iteration = 1;; ++iteration) {
            bool stops = engine.iterate(settings.stop_early) || iteration == settings.iterations;
            if (!stops && !batch.keep_history && settings.crc_words.empty()) continue;
            const T* __restrict const beliefs = found.at(0);
            engine.write(found.at(0), leading && !batch.gain ? dimension : shape.sent);
            float* __restrict const posterior =
                batch.posterior +
                (batch.keep_history ? word * settings.iterations + iteration - 1 : word) * dimension;
            if (leading) restore(beliefs, dimension, unit, posterior);
            for (std::size_t bit = 0; bit < dimension && !leading; ++bit)
                posterior[bit] = beliefs[data[bit]] * unit;
            // A value that was too large for the lane stands as it came.
            for (std::size_t bit = 0; bit < dimension && clipped; ++bit)
                posterior[bit] =
                    std::abs(llr[data[bit]]) > kLimit<T> * unit ? llr[data[bit]] : posterior[bit];

            std::uint32_t syndrome = settings.crc_target, undecided = 0;
            for (std::size_t bit = 0; bit < settings.crc_words.size(); ++bit) {
                syndrome ^= posterior[bit] < 0 ? settings.crc_words[bit] : 0;
                undecided |= posterior[bit] == 0;
            }
            if (!stops && (settings.crc_words.empty() || syndrome || undecided)) continue;
            batch.iterations[word] = iteration;
            for (std::size_t bit = 0; batch.gain && bit < shape.sent; ++bit)
                batch.gain[word * shape.sent + bit] = (beliefs[bit] - *given.at(bit)) * unit;
            break;
        }
    }
}

}  // namespace pacd::iterative::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
