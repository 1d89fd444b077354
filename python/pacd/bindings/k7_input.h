// SPDX-License-Identifier: GPL-3.0-or-later
// A caller's LLRs and priors as the K=7 kernels want them: checked, broadcast, depunctured, in float32.
//
// A short frame decodes in about a microsecond, so the usual inputs get here without a line of Python.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "frame_arrays.h"
#include "k7_format.h"

// Contiguous and aligned, in float32 or float64.
inline py::array as_llrs(py::handle values, const char* name) {
    if (is_ready<float>(values) || is_ready<double>(values)) return py::reinterpret_borrow<py::array>(values);
    const py::array array = py::module_::import("gnuradio.pacd.arrays").attr("as_llrs")(values, name);
    if (is_ready<float>(array)) return array;
    return array.attr("copy")();  // It was not aligned.
}

// Winning the GIL back from a busy thread takes milliseconds, so it is kept through the very shortest calls.
class WithoutGil {
 public:
    explicit WithoutGil(std::size_t trellis_steps) {
        if (trellis_steps >= kFewestSteps) released_.emplace();
    }

 private:
    static constexpr std::size_t kFewestSteps = 1024;
    std::optional<py::gil_scoped_release> released_;
};

class Input {
 public:
    Input(const Format& format, py::handle llr, py::handle prior)
        : format_(format), llr_(as_llrs(llr, "llr")), n_(format.data_length(frame_length(llr_))) {
        if (!prior.is_none()) take_prior(as_llrs(prior, "prior"));
    }

    std::size_t n() const { return n_; }

    // A new array with `length` values for each frame.
    template <typename T>
    py::array output(std::size_t length) const {
        return frames_like<T>(llr_, length);
    }

    // Calls `work(batch, index of its first frame)` without the GIL. What must be converted is converted a
    // part at a time, which stays in the cache. `passes` says how many passes over a frame the work may
    // amount to.
    template <typename Work>
    void for_each_part(Work work, std::size_t passes = 1) const {
        const std::size_t frames = frame_count(llr_);
        const std::size_t mother_length = pacd::k7::coded_length(n_);
        const std::size_t prior_stride = prior_ && prior_->ndim() > 1 ? n_ : 0;
        const bool llr_is_double = is_ready<double>(llr_);
        const bool converts_llr = llr_is_double || !format_.sends_mother_code();
        const bool converts_prior = prior_ && is_ready<double>(*prior_);

        std::size_t part = frames;
        if (converts_llr || converts_prior) part = std::min(frames, n_ < kLongFrame ? kPartFrames : 1);
        std::unique_ptr<float[]> llrs;
        if (converts_llr) llrs.reset(new float[part * mother_length]);
        std::unique_ptr<float[]> priors;
        if (converts_prior) priors.reset(new float[part * prior_stride + n_]);

        const WithoutGil released(frames * n_ * passes);
        for (std::size_t first = 0; first < frames; first += part) {
            const std::size_t count = std::min(part, frames - first);
            pacd::k7::Batch batch{llrs.get(), mother_length, priors.get(), prior_stride, count, n_};
            if (llr_is_double) {
                convert_llrs<double>(first, count, llrs.get());
            } else if (converts_llr) {
                convert_llrs<float>(first, count, llrs.get());
            } else {
                batch.llr = data_of<float>(llr_) + first * mother_length;
            }
            if (converts_prior) {
                const double* given = data_of<double>(*prior_) + first * prior_stride;
                std::copy_n(given, (count - 1) * prior_stride + n_, priors.get());
            } else if (prior_) {
                batch.prior = data_of<float>(*prior_) + first * prior_stride;
            }
            work(batch, first);
        }
    }

 private:
    static constexpr std::size_t kPartFrames = 32;  // The widest vector has 32 lanes.
    static constexpr std::size_t kLongFrame = 1 << 15;

    template <typename T>
    void convert_llrs(std::size_t first, std::size_t count, float* mother) const {
        const std::size_t sent = frame_length(llr_);
        for (std::size_t i = 0; i < count; ++i) {
            format_.to_mother(data_of<T>(llr_) + (first + i) * sent, n_,
                              mother + i * pacd::k7::coded_length(n_));
        }
    }

    void take_prior(py::array prior) {
        if (frame_length(prior) != n_) {
            refuse("the prior has " + std::to_string(frame_length(prior)) +
                   " values a frame, but the LLRs make " + std::to_string(n_) +
                   " data bits; give one for each, without the tail");
        }
        const bool same_batch = prior.ndim() == llr_.ndim() &&
                                std::equal(prior.shape(), prior.shape() + prior.ndim() - 1, llr_.shape());
        if (!same_batch && prior.ndim() > 1) {
            const py::object broadcast =
                py::module_::import("gnuradio.pacd.codes.k7").attr("broadcast_frames");
            const py::tuple both = broadcast(llr_, prior);
            llr_ = both[0];
            prior = both[1];
        }
        prior_ = std::move(prior);
    }

    const Format& format_;
    py::array llr_;
    std::optional<py::array> prior_;
    std::size_t n_;
};
