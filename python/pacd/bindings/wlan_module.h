// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pacd/phy_users.h>
#include <gnuradio/pacd/wlan.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <list>
#include <mutex>
#include <utility>

#include "arrays.h"
#include "wlan_columns.h"

namespace wlan_module {
namespace {

using namespace pacd::wlan;
using columns::shared_tx;
using pacd::phy::Trigger;
using pacd::phy::TxVector;
using Complex = std::complex<float>;

template <typename Values>
auto to_array(const Values& values) {
    Array<typename Values::value_type> array(values.size());  // Given the data, it would make a second array.
    std::copy(values.begin(), values.end(), array.mutable_data());
    return array;
}

// The array takes the values over.
Array<float> to_array(std::vector<float>&& values) {
    auto* const kept = new std::vector<float>(std::move(values));
    const py::capsule owner(kept, [](void* own) { delete static_cast<std::vector<float>*>(own); });
    return Array<float>(kept->size(), kept->data(), owner);
}

py::bytes to_bytes(const std::uint8_t* bytes, std::size_t size) {
    return {reinterpret_cast<const char*>(bytes), size};
}

py::object bytes_or_none(const std::vector<std::uint8_t>& bytes) {
    return bytes.empty() ? py::object(py::none()) : to_bytes(bytes.data(), bytes.size());
}

// A whole rate is an int, as 802.11a's always were.
py::object number(double value) {
    return value == int(value) ? py::object(py::int_(int(value))) : py::float_(value);
}

template <typename Work>
auto without_gil(Work work) {
    py::gil_scoped_release released;
    return work();
}

// Calls `work(values, size)` without the GIL. `values` is null if there is no prior.
template <typename Work>
Array<float> with_prior(const py::object& coded_prior, Work work) {
    Array<float> prior;
    const float* values = nullptr;
    if (!coded_prior.is_none()) {
        prior = Array<float>(coded_prior);
        values = prior.data();
    }
    const std::size_t size = prior.size();
    return to_array(without_gil([&] { return work(values, size); }));
}

// With the GIL released, it takes a lock of its own to keep two threads out of one front end.
struct SharedFrontEnd {
    explicit SharedFrontEnd(const Settings& settings) : front_end(settings), antennas(settings.antennas) {}

    template <typename Work>
    auto use(Work work) {
        return without_gil([&] {
            const std::lock_guard lock(mutex);
            return work(front_end);
        });
    }

    std::vector<Burst> push(const Array<Complex>& samples) {
        const Complex* values = samples.data();
        const std::size_t count = samples.size() / antennas;
        const auto collected = std::exchange(started, {});
        return use([&](FrontEnd& front_end) { return front_end.push(values, count); });
    }

    void start(const Array<Complex>& samples) {
        const Complex* values = samples.data();
        const std::size_t count = samples.size() / antennas;
        started.push_back(samples);
        use([&](FrontEnd& front_end) { front_end.start(values, count); });
    }

    std::vector<Burst> collect() {
        std::vector<Burst> bursts = use([](FrontEnd& front_end) { return front_end.collect(); });
        if (!started.empty()) started.pop_front();
        return bursts;
    }

    std::vector<Burst> flush() {
        const auto collected = std::exchange(started, {});
        return use([](FrontEnd& front_end) { return front_end.flush(); });
    }

    std::list<Array<Complex>> started;  // The pieces that the jobs still read. They outlive the front end.
    FrontEnd front_end;
    const int antennas;
    std::mutex mutex;
};

py::tuple reason_labels() {
    py::list labels;
    for (int number = 0; number < kReasons; ++number) labels.append(describe(Reason(number)));
    return labels;
}

void bind_measurements(Module& module) {
    Class<Measurements> type(module, "Measurements", "What a burst showed of the radios and the channel.");
    type.def_readonly("snr_db", &Measurements::snr_db);
    type.def_readonly("cfo_hz", &Measurements::cfo_hz);
    type.def_readonly("offset_hz", &Measurements::offset_hz);
    type.def_readonly("signal_dbfs", &Measurements::signal_dbfs);
    type.def_readonly("noise_dbfs", &Measurements::noise_dbfs);
    type.def_readonly("evm_db", &Measurements::evm_db);
    type.def_readonly("clock_ppm", &Measurements::clock_ppm);
    type.def_property_readonly("channel", [](const Measurements& of) { return to_array(of.channel); });
    type.def_property_readonly("carriers", [](const Measurements& of) { return to_array(*of.carriers); })
        .def_property_readonly(
            "csi",
            [](const Measurements& of) {
                return Array<Complex>({of.antennas, of.streams, int(of.carriers->size())}, of.csi.data());
            })
        .def(
            "first_points",
            [](const Measurements& of) {
                std::vector<Complex> points;
                for (std::size_t i = 0; i < of.first_points.size(); i += 2)
                    points.push_back(Complex(of.first_points[i], of.first_points[i + 1]) /
                                     Measurements::kPointScale);
                return to_array(points);
            },
            kByPybind11);
}

struct Discard {
    void operator()(Burst* burst) const {
        discard(std::move(*burst));
        delete burst;
    }
};

void bind_burst(Module& module) {
    Class<Burst, Measurements, std::unique_ptr<Burst, Discard>> type(
        module, "Burst", "One detected preamble, and what came of it.");
    type.def_readonly("sample", &Burst::sample);
    type.def_readonly("score", &Burst::score);
    type.def_readonly("length", &Burst::length);
    type.def_readonly("width_mhz", &Burst::width_mhz);
    type.def_readonly("duration_us", &Burst::duration_us);
    type.def_readonly("rescuable", &Burst::rescuable);
    type.def_readonly("overlapped", &Burst::overlapped);
    type.def_readonly("scrambler_seed", &Burst::scrambler_seed);
    type.def_readonly("_damaged_seed", &Burst::damaged_seed);
    type.def_readonly("attempts", &Burst::attempts);
    type.def_readonly("user", &Burst::user);
    type.def_readonly("l_sig_length", &Burst::l_sig_length);
    type.def_property_readonly("announced", [](const Burst& burst) { return shared_tx(burst.announced); });
    type.def_property_readonly("mpdus", [](const Burst& burst) { return burst.mpdus; });
    type.def_property_readonly("tx", [](const Burst& burst) { return shared_tx(burst.tx); });
    type.def_property_readonly("rate_mbps", [](const Burst& burst) { return number(burst.rate_mbps); });
    type.def_property_readonly("reason", [](const Burst& burst) { return describe(burst.reason); });
    type.def_property_readonly("signal_llr", [](const Burst& burst) { return to_array(burst.signal_llr); });
    type.def_property_readonly("psdu", [](const Burst& burst) { return bytes_or_none(burst.psdu); });
    type.def_property_readonly("damaged", [](const Burst& burst) { return bytes_or_none(burst.damaged); });
    type.def_property_readonly("measurements",
                               [](const Burst& burst) { return py::cast(Measurements(burst)); });
    type.def(
            "points",
            [](const Burst& burst) { return to_array(without_gil([&] { return burst.points(); })); },
            kByPybind11)
        .def(
            "readings",
            [](const Burst& burst, long count) {
                py::list list;
                for (const auto& [tx, fit] : burst.readings(std::max(count, 0L)))
                    list.append(py::make_tuple(shared_tx(tx), fit));
                return list;
            },
            py::arg("count"))
        .def("recovery_at", columns::recovery_at, py::arg("offset"))
        .def("log_likelihood", &Burst::log_likelihood, py::arg("tx"))
        .def("_signal_as_sent",
             [](const Burst& burst, const TxVector& tx) {
                 const SignalAsSent sent = burst.signal_as_sent(tx);
                 py::list words;
                 for (const std::uint64_t word : sent.words) words.append(word);
                 py::list user_signal;
                 for (const auto& channel : sent.user_signal)
                     user_signal.append(Array<std::uint8_t>(channel.size(), channel.data()));
                 return py::make_tuple(words, sent.preamble_seed, user_signal);
             })
        .def("_air_llrs",
             [](const Burst& burst, const TxVector& tx) {
                 return to_array(without_gil([&] { return burst.air_llrs(tx); }));
             })
        .def(
            "soft_bits",
            [](const Burst& burst, const TxVector& tx, const py::object& coded_prior) {
                const bool is_kept =
                    coded_prior.is_none() && burst.attempts && burst.rescuable && burst.tx == tx;
                if (is_kept) return to_array(burst.soft_bits(tx));  // Sooner than the GIL would come back.
                return with_prior(coded_prior, [&](auto... prior) { return burst.soft_bits(tx, prior...); });
            },
            py::arg("tx"), py::arg("coded_prior") = py::none())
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
                return with_prior(coded_prior, [&](auto... prior) {
                    return burst.demodulate(rate_mbps, length, prior...);
                });
            },
            py::arg("rate_mbps"), py::arg("length"), py::arg("coded_prior") = py::none());
}

void bind_triggers(Module& module) {
    const auto bytes_of = [](std::string_view frame) {
        return reinterpret_cast<const std::uint8_t*>(frame.data());
    };
    Class<Trigger>(module, "Trigger", "What a Trigger frame asks for.")
        .def_readonly("l_sig_length", &Trigger::l_sig_length)
        .def_readonly("width_mhz", &Trigger::width_mhz)
        .def("as_answered", pacd::phy::as_answered)
        .def("with_color",
             [](Trigger trigger, int bss_color) {
                 for (pacd::phy::Signal& user : trigger.users) user.tx.he.bss_color = bss_color & 63;
                 return trigger;
             })
        .def_property_readonly("users", [](const Trigger& trigger) {
            py::list users;
            for (const pacd::phy::Signal& user : trigger.users) users.append(shared_tx(user.tx));
            return users;
        });
    module.def("is_triggering", [=](std::string_view frame, const TxVector& carrier) {
        return pacd::phy::is_triggering(bytes_of(frame), frame.size(), carrier);
    });
    module.def("read_trigger", [=](std::string_view frame, const TxVector& carrier) {
        return pacd::phy::parse_trigger(bytes_of(frame), frame.size(), carrier);
    });
    module.def("retimed_triggers", [=](std::string_view frame, const TxVector& carrier, int l_sig_length) {
        return pacd::phy::retimed_triggers(bytes_of(frame), frame.size(), carrier, l_sig_length);
    });
    module.def("joined_triggers", pacd::phy::joined_triggers);
}

std::vector<Burst> uplink_users(const SharedFrontEnd& shared, const Burst& host, const Trigger& trigger,
                                int earlier_attempts, bool is_guess) {
    return without_gil(
        [&] { return shared.front_end.uplink_users(host, trigger, earlier_attempts, is_guess); });
}

std::vector<Burst> undetected_users(const SharedFrontEnd& shared, const Burst& asking, const Trigger& trigger,
                                    std::int64_t sample) {
    return without_gil([&] { return shared.front_end.undetected_users(asking, trigger, sample); });
}

std::vector<Burst> without(const SharedFrontEnd& shared, const Burst& host, const py::sequence& others,
                           double most_seconds) {
    std::vector<Rebuilt> rebuilt;
    for (const py::handle other : others) {
        const auto [burst, tx, rows] = other.cast<std::tuple<const Burst*, TxVector, Array<Complex>>>();
        if (!burst || rows.ndim() != 2 || !rows.size())
            throw std::invalid_argument("give a burst, its TxVector, and rows of samples");
        Rebuilt& added = rebuilt.emplace_back(Rebuilt{burst, tx.width_mhz, {}, tx});
        for (py::ssize_t row = 0; row < rows.shape(0); ++row)
            added.rows.emplace_back(rows.data(row), rows.data(row) + rows.shape(1));
    }
    return without_gil([&] { return shared.front_end.without(host, rebuilt, most_seconds); });
}

void bind_front_end(Module& module) {
    Class<SharedFrontEnd>(module, "FrontEnd")
        .def(py::init([](bool deep, double bandwidth_hz, int antennas, unsigned formats, int jobs) {
            return new SharedFrontEnd({deep, bandwidth_hz, antennas, formats, jobs});
        }))
        .def("push", &SharedFrontEnd::push)
        .def("start", &SharedFrontEnd::start)
        .def("collect", &SharedFrontEnd::collect)
        .def("flush", &SharedFrontEnd::flush)
        .def("horizon",
             [](SharedFrontEnd& shared) {
                 return shared.use([](FrontEnd& front_end) { return front_end.horizon(); });
             })
        .def("without", without)
        .def("uplink_users", uplink_users)
        .def("undetected_users", undetected_users)
        .def("allow_retries",
             [](SharedFrontEnd& shared, double seconds) { shared.front_end.allow_retries(seconds); })
        .def("retry_seconds", [](SharedFrontEnd& shared) { return shared.front_end.retry_seconds(); })
        .def("allow_repairs",
             [](SharedFrontEnd& shared, double seconds, int most_attempts) {
                 shared.front_end.allow_repairs(seconds, most_attempts);
             })
        .def("repair_seconds", [](SharedFrontEnd& shared) { return shared.front_end.repair_seconds(); })
        .def("counts", [](SharedFrontEnd& shared) {
            const Counts counts = shared.use([](FrontEnd& front_end) { return front_end.counts(); });
            return py::make_tuple(counts.samples, counts.not_finite, counts.preambles, counts.signal_fields,
                                  counts.fcs_good, counts.fcs_failures, counts.unsupported, counts.cut_off);
        });
}

py::object told_the_channel(const Array<Complex>& samples, const Array<Complex>& csi, int window,
                            double noise_power, const TxVector& tx) {
    tx.validate();
    const int antennas = samples.ndim() == 2 ? samples.shape(0) : 0;
    const std::size_t paths = antennas * tx.space_time_streams() * tx.numerology().carriers.size();
    if (antennas < tx.streams || antennas > kMaxAntennas || std::size_t(csi.size()) != paths)
        throw std::invalid_argument(
            "give a row of samples for each antenna, and the channel to it from each stream");
    return bytes_or_none(decode_told_the_channel(samples.data(), samples.shape(1), antennas, csi.data(),
                                                 window, noise_power, tx));
}

}  // namespace

inline void bind(Module& module) {
    module.attr("REASONS") = reason_labels();
    bind_measurements(module);
    bind_burst(module);
    bind_triggers(module);
    bind_front_end(module);
    module.def("outline", columns::outline);
    module.def("burst_columns", columns::of_bursts);
    module.def("frame_columns", columns::of_frames);
    module.def("decode_told_the_channel", told_the_channel);
}

}  // namespace wlan_module
