// A caller's LLRs and priors as the K=7 kernels want them: checked, broadcast, depunctured, in float32.
//
// A short frame decodes in about a microsecond, so the usual inputs get here without a line of Python.
#pragma once

#include <gnuradio/pacd/k7.h>

#include <algorithm>
#include <string>
#include <vector>

#include "arrays.h"

[[noreturn]] inline void refuse(const std::string& message) {
    PyErr_SetString(py::module_::import("gnuradio.pacd.errors").attr("InputError").ptr(), message.c_str());
    throw py::error_already_set();
}

// Which bits of the mother code are sent. The pattern repeats.
class Puncturing {
 public:
    explicit Puncturing(const py::bytes& pattern) {
        const std::string sent = pattern;
        period_ = sent.size();
        for (std::size_t i = 0; i < period_; ++i) {
            if (sent[i]) places_.push_back(i);
        }
    }

    bool sends_all() const { return places_.size() == period_; }

    std::size_t coded_length(std::size_t n) const {
        const std::size_t mother = pacd::k7::coded_length(n);
        const auto rest =
            std::lower_bound(places_.begin(), places_.end(), mother % period_) - places_.begin();
        return mother / period_ * places_.size() + rest;
    }

    std::size_t data_length(std::size_t coded) const {
        const std::size_t steps = coded ? place(coded - 1) / 2 + 1 : 0;
        const std::size_t n = std::max(steps, pacd::k7::kTailBits) - pacd::k7::kTailBits;
        if (coded_length(n) != coded) {
            refuse("no frame of this code has " + std::to_string(coded) + " coded bits; one of " +
                   std::to_string(n) + " data bits has " + std::to_string(coded_length(n)) +
                   ", with its tail");
        }
        return n;
    }

    template <typename T>
    void puncture(const T* mother, std::size_t coded, T* sent) const {
        if (sends_all()) {
            std::copy_n(mother, coded, sent);
        } else {
            for_each(coded, [=](std::size_t i, std::size_t place) { sent[i] = mother[place]; });
        }
    }

    // `mother` holds zeros beforehand.
    void depuncture(const float* sent, std::size_t coded, float* mother) const {
        for_each(coded, [=](std::size_t i, std::size_t place) { mother[place] = sent[i]; });
    }

 private:
    // Calls `move(index among the sent, index in the mother code)` for each of `coded` bits.
    template <typename Move>
    void for_each(std::size_t coded, Move move) const {
        for (std::size_t phase = 0; phase < places_.size(); ++phase) {
            for (std::size_t sent = phase, mother = places_[phase]; sent < coded;
                 sent += places_.size(), mother += period_) {
                move(sent, mother);
            }
        }
    }

    std::size_t place(std::size_t sent) const {
        return sends_all() ? sent : sent / places_.size() * period_ + places_[sent % places_.size()];
    }

    std::size_t period_;
    std::vector<std::size_t> places_;
};

inline bool is_ready(py::handle values, py::handle dtype) {
    constexpr int kFlags = py::array::c_style | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
    if (!py::isinstance<py::array>(values)) return false;
    const auto* array = py::detail::array_proxy(values.ptr());
    return array->descr == dtype.ptr() && array->nd > 0 && (array->flags & kFlags) == kFlags;
}

template <typename T>
py::handle dtype_of() {
    static const py::handle dtype = py::dtype::of<T>().release();
    return dtype;
}

// A new array of `like`'s batch shape, with `length` values a frame.
template <typename T>
py::array frames_like(const py::array& like, std::size_t length) {
    Py_intptr_t shape[64];  // NumPy's limit on axes
    std::copy_n(like.shape(), like.ndim(), shape);
    shape[like.ndim() - 1] = length;
    const auto& numpy = py::detail::npy_api::get();
    PyObject* array = numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, dtype_of<T>().inc_ref().ptr(),
                                                  like.ndim(), shape, nullptr, nullptr, 0, nullptr);
    if (!array) throw py::error_already_set();
    return py::reinterpret_steal<py::array>(array);
}

template <typename T>
T* data_of(const py::array& array) {
    return static_cast<T*>(const_cast<void*>(array.data()));
}

inline std::size_t frame_length(const py::array& array) { return array.shape()[array.ndim() - 1]; }

inline std::size_t frame_count(const py::array& array) {
    std::size_t count = 1;
    for (py::ssize_t axis = 0; axis + 1 < array.ndim(); ++axis) count *= array.shape()[axis];
    return count;
}

inline py::array as_llrs(py::handle values, const char* name) {
    if (is_ready(values, dtype_of<float>())) return py::reinterpret_borrow<py::array>(values);
    if (is_ready(values, dtype_of<double>())) {
        const auto doubles = py::reinterpret_borrow<py::array>(values);
        py::array floats = frames_like<float>(doubles, frame_length(doubles));
        std::copy_n(data_of<double>(doubles), doubles.size(), data_of<float>(floats));
        return floats;
    }
    const py::array array = py::module_::import("gnuradio.pacd.arrays").attr("as_llrs")(values, name);
    return is_ready(array, dtype_of<float>()) ? array : py::array(array.attr("copy")());
}

class Input {
 public:
    Input(const Puncturing& puncturing, py::handle llr, py::handle prior) : llr_(as_llrs(llr, "llr")) {
        batch.n = puncturing.data_length(frame_length(llr_));
        if (!prior.is_none()) take_prior(as_llrs(prior, "prior"));
        batch.frames = frame_count(llr_);
        if (!puncturing.sends_all()) depuncture(puncturing);
        batch.llr = data_of<float>(llr_);
        batch.llr_stride = frame_length(llr_);
    }

    template <typename T>
    py::array output(std::size_t length) const {
        return frames_like<T>(llr_, length);
    }

    pacd::k7::Batch batch{};

 private:
    void take_prior(py::array prior) {
        if (frame_length(prior) != batch.n) {
            refuse("the prior has " + std::to_string(frame_length(prior)) +
                   " values a frame, but the LLRs make " + std::to_string(batch.n) +
                   " data bits; give one for each, without the tail");
        }
        const bool same_batch = prior.ndim() == llr_.ndim() &&
                                std::equal(prior.shape(), prior.shape() + prior.ndim() - 1, llr_.shape());
        if (!same_batch && prior.ndim() > 1) {
            const py::tuple both =
                py::module_::import("gnuradio.pacd.codes.k7").attr("broadcast_frames")(llr_, prior);
            llr_ = both[0];
            prior = both[1];
        }
        batch.prior = data_of<float>(prior);
        batch.prior_stride = prior.ndim() > 1 ? batch.n : 0;
        prior_ = std::move(prior);
    }

    void depuncture(const Puncturing& puncturing) {
        const std::size_t sent = frame_length(llr_), mother = pacd::k7::coded_length(batch.n);
        py::array filled = output<float>(mother);
        for (std::size_t frame = 0; frame < batch.frames; ++frame) {
            const float* from = data_of<float>(llr_) + frame * sent;
            float* to = data_of<float>(filled) + frame * mother;
            std::fill_n(to, mother, 0.0f);
            puncturing.depuncture(from, sent, to);
        }
        llr_ = std::move(filled);
    }

    py::array llr_;
    py::object prior_;
};
