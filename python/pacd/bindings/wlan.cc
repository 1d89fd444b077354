#include <gnuradio/pacd/wlan.h>

#include <algorithm>
#include <mutex>

#include "arrays.h"

namespace {

using namespace pacd::wlan;
using Complex = std::complex<float>;

template <typename Values>
auto to_array(const Values& values) {
    return Array<typename Values::value_type>(values.size(), values.data());
}

py::object bytes_or_none(const std::vector<std::uint8_t>& bytes) {
    if (bytes.empty()) return py::none();
    return py::bytes(reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

template <typename Work>
auto without_gil(Work work) {
    py::gil_scoped_release released;
    return work();
}

// With the GIL released, it takes a lock of its own to keep two threads out of one front end.
class SharedFrontEnd {
 public:
    SharedFrontEnd(bool deep, double bandwidth_hz) : front_end_(deep, bandwidth_hz) {}

    template <typename Work>
    auto use(Work work) {
        return without_gil([&] {
            const std::lock_guard lock(mutex_);
            return work(front_end_);
        });
    }

 private:
    FrontEnd front_end_;
    std::mutex mutex_;
};

py::list to_list(std::vector<Burst> bursts) {
    py::list list;
    for (Burst& burst : bursts) list.append(std::move(burst));
    return list;
}

void bind_burst(py::module_& module) {
    py::class_<Burst>(module, "Burst", "One detected preamble, and what came of it.")
        .def_readonly("sample", &Burst::sample)
        .def_readonly("score", &Burst::score)
        .def_readonly("snr_db", &Burst::snr_db)
        .def_readonly("cfo_hz", &Burst::cfo_hz)
        .def_readonly("signal_dbfs", &Burst::signal_dbfs)
        .def_readonly("noise_dbfs", &Burst::noise_dbfs)
        .def_readonly("rate_mbps", &Burst::rate_mbps)
        .def_readonly("length", &Burst::length)
        .def_readonly("scrambler_seed", &Burst::scrambler_seed)
        .def_readonly("attempts", &Burst::attempts)
        .def_property_readonly("channel", [](const Burst& burst) { return to_array(burst.channel); })
        .def_property_readonly("signal_llr", [](const Burst& burst) { return to_array(burst.signal_llr); })
        .def_property_readonly("psdu", [](const Burst& burst) { return bytes_or_none(burst.psdu); })
        .def("points",
             [](const Burst& burst) { return to_array(without_gil([&] { return burst.points(); })); })
        .def(
            "signal_candidates",
            [](const Burst& burst, long count) {
                py::list list;
                for (const auto& found : burst.signal_candidates(std::max(count, 0L))) {
                    list.append(py::make_tuple(found.rate_mbps, found.length, found.log_likelihood));
                }
                return list;
            },
            py::arg("count"))
        .def(
            "demodulate",
            [](const Burst& burst, int rate_mbps, int length, const py::object& coded_prior) {
                const auto prior = coded_prior.is_none() ? Array<float>() : Array<float>(coded_prior);
                const float* values = coded_prior.is_none() ? nullptr : prior.data();
                const std::size_t size = prior.size();
                return to_array(
                    without_gil([&] { return burst.demodulate(rate_mbps, length, values, size); }));
            },
            py::arg("rate_mbps"), py::arg("length"), py::arg("coded_prior") = py::none());
}

void bind_front_end(py::module_& module) {
    py::class_<SharedFrontEnd>(module, "FrontEnd")
        .def(py::init<bool, double>())
        .def("push",
             [](SharedFrontEnd& shared, const Array<Complex>& samples) {
                 const Complex* values = samples.data();
                 const std::size_t count = samples.size();
                 return to_list(
                     shared.use([&](FrontEnd& front_end) { return front_end.push(values, count); }));
             })
        .def("flush",
             [](SharedFrontEnd& shared) {
                 return to_list(shared.use([](FrontEnd& front_end) { return front_end.flush(); }));
             })
        .def("counts", [](SharedFrontEnd& shared) {
            const Counts counts = shared.use([](FrontEnd& front_end) { return front_end.counts(); });
            return py::make_tuple(counts.samples, counts.not_finite, counts.preambles, counts.signal_fields,
                                  counts.fcs_good, counts.fcs_failures, counts.unsupported, counts.cut_off);
        });
}

}  // namespace

PYBIND11_MODULE(wlan, module) {
    py::register_local_exception_translator([](std::exception_ptr thrown) {
        try {
            if (thrown) std::rethrow_exception(thrown);
        } catch (const std::invalid_argument& error) {
            PyErr_SetString(py::module_::import("gnuradio.pacd.errors").attr("InputError").ptr(),
                            error.what());
        }
    });
    bind_burst(module);
    bind_front_end(module);
    module.def("decode_told_the_channel", [](const Array<Complex>& samples, const Array<Complex>& response,
                                             int window, double noise_power, int rate_mbps, int length) {
        std::array<Complex, 52> channel;
        if (response.size() != 52)
            throw std::invalid_argument("a channel has a value for each of 52 carriers");
        std::copy_n(response.data(), channel.size(), channel.begin());
        return bytes_or_none(decode_told_the_channel(samples.data(), samples.size(), channel, window,
                                                     noise_power, rate_mbps, length));
    });
}
