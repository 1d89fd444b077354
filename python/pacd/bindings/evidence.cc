#include <gnuradio/pacd/evidence.h>

#include <algorithm>
#include <stdexcept>

#include "arrays.h"

namespace {

namespace evidence = pacd::evidence;

void require(bool shapes_agree) {
    if (!shapes_agree) throw std::invalid_argument("the mother code has two soft values for each data bit");
}

Array<float> score_seeds(const Array<float>& heard, const Array<float>& expected, std::size_t tail) {
    require(expected.ndim() == 2 && expected.shape(1) == heard.size() && heard.size() % 2 == 0);
    const py::ssize_t seeds = std::tuple_size_v<evidence::SeedScores>;
    Array<float> scores({expected.shape(0), seeds});
    float* out = scores.mutable_data();
    py::gil_scoped_release release;
    for (py::ssize_t row = 0; row < expected.shape(0); ++row) {
        const float* guess = expected.data() + row * heard.size();
        std::copy_n(evidence::score_seeds(heard.data(), guess, heard.size() / 2, tail).begin(), seeds,
                    out + row * seeds);
    }
    return scores;
}

Array<float> encode_softly(const Array<float>& data) {
    require(data.ndim() == 2);
    const py::ssize_t steps = data.shape(1);
    Array<float> coded({data.shape(0), 2 * steps});
    float* out = coded.mutable_data();
    py::gil_scoped_release release;
    for (py::ssize_t row = 0; row < data.shape(0); ++row) {
        evidence::encode_softly(data.data() + row * steps, steps, out + 2 * row * steps);
    }
    return coded;
}

double score_prior(const Array<float>& llr, const Array<float>& prior) {
    require(llr.size() == 2 * prior.size());
    py::gil_scoped_release release;
    return evidence::score_prior(llr.data(), prior.data(), prior.size());
}

}  // namespace

PYBIND11_MODULE(evidence, module) {
    module.def("score_seeds", score_seeds);
    module.def("encode_softly", encode_softly);
    module.def("score_prior", score_prior);
}
