// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pacd/crc.h>
#include <gnuradio/pacd/phy.h>
#include <gnuradio/pacd/phy_dsss.h>
#include <gnuradio/pacd/phy_ldpc.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <string>

#include "arrays.h"
#include "fields.h"
#include "input_errors.h"

namespace {

using namespace pacd::phy;
using namespace pybind11::literals;

constexpr std::array<const char*, 4> kFormats = {"dsss", "ofdm", "ht", "vht"};
constexpr std::array<const char*, 2> kCodings = {"bcc", "ldpc"};
constexpr std::array<const char*, 7> kVerdicts = {"supported", "invalid",  "multi-user", "too many streams",
                                                  "too wide",  "sounding", "other mcs"};

Format format_named(const std::string& name) {
    const auto found = std::find(kFormats.begin(), kFormats.end(), name);
    if (found == kFormats.end())
        throw std::invalid_argument("there is no PHY named '" + name + "'; choose dsss, ofdm, ht or vht");
    return static_cast<Format>(found - kFormats.begin());
}

template <typename Names, typename Enum>
const char* name_of(const Names& names, Enum value) {
    return names[static_cast<int>(value)];
}

std::string_view view_of(const py::buffer_info& info) {
    if (info.itemsize != 1 || info.ndim != 1 || (info.size > 1 && info.strides[0] != 1))
        throw std::invalid_argument("give bytes, or one contiguous row of uint8");
    return {static_cast<const char*>(info.ptr), static_cast<std::size_t>(info.size)};
}

Bytes bytes_of(const py::buffer& buffer) {
    const py::buffer_info info = buffer.request();
    const std::string_view view = view_of(info);
    return {view.begin(), view.end()};
}

py::bytes to_bytes(const Bytes& bytes) { return {reinterpret_cast<const char*>(bytes.data()), bytes.size()}; }

template <typename Values>
auto array_of(const Values& values) {
    return Array<typename Values::value_type>(values.size(), values.data());
}

template <typename Values>
auto sized(const Values& values, std::size_t size) {
    if (static_cast<std::size_t>(values.size()) == size) return values.data();
    throw std::invalid_argument("this stage takes " + std::to_string(size) + " values for this burst, not " +
                                std::to_string(values.size()));
}

// Python's TxVectors are valid, unless they come from a signal field that we cannot follow.
const TxVector& checked(const TxVector& tx) {
    tx.validate();
    return tx;
}

const TxVector& ofdm(const TxVector& tx) {
    checked(tx).numerology();
    return tx;
}

// ---- TxVector

constexpr std::pair<const char*, int TxVector::*> kNumbers[] = {{"mcs", &TxVector::mcs},
                                                                {"length", &TxVector::length},
                                                                {"width_mhz", &TxVector::width_mhz},
                                                                {"streams", &TxVector::streams},
                                                                {"group_id", &TxVector::group_id},
                                                                {"partial_aid", &TxVector::partial_aid}};
constexpr std::pair<const char*, bool TxVector::*> kFlags[] = {{"short_gi", &TxVector::short_gi},
                                                               {"stbc", &TxVector::stbc},
                                                               {"aggregated", &TxVector::aggregated},
                                                               {"beamformed", &TxVector::beamformed},
                                                               {"short_preamble", &TxVector::short_preamble}};

py::dict fields_of(const TxVector& tx) {
    py::dict fields("phy"_a = name_of(kFormats, tx.format));
    for (const auto& [name, member] : kNumbers) fields[name] = tx.*member;
    fields["coding"] = name_of(kCodings, tx.coding);
    for (const auto& [name, member] : kFlags) fields[name] = tx.*member;
    return fields;
}

int whole_number(const std::string& name, const py::handle& value) {
    try {
        if (PyIndex_Check(value.ptr())) return value.cast<int>();
    } catch (const py::cast_error&) {
    }
    throw std::invalid_argument(name + " must be a small whole number, not " + std::string(py::repr(value)));
}

void assign(TxVector& tx, const std::string& key, const py::handle& value) {
    for (const auto& [name, member] : kNumbers) {
        if (key == name) return void(tx.*member = whole_number(key, value));
    }
    for (const auto& [name, member] : kFlags) {
        if (key == name) return void(tx.*member = py::bool_(py::reinterpret_borrow<py::object>(value)));
    }
    const std::string text = py::str(value);
    if (key == "phy") return void(tx.format = format_named(text));
    if (key != "coding") throw py::type_error("a TxVector has no field '" + key + "'");
    if (text != "bcc" && text != "ldpc")
        throw std::invalid_argument("there is no coding named '" + text + "'; choose bcc or ldpc");
    tx.coding = text == "bcc" ? Coding::kBcc : Coding::kLdpc;
}

// HT's streams follow from its MCS, and VHT is always aggregated, so neither need be given.
TxVector changed(TxVector tx, const py::dict& changes) {
    for (const auto& [key, value] : changes) assign(tx, py::str(key), value);
    if (tx.format == Format::kHt && !changes.contains("streams")) tx.streams = tx.mcs / 8 + 1;
    if (tx.format == Format::kVht && !changes.contains("aggregated")) tx.aggregated = true;
    return tx;
}

std::string repr_of(const TxVector& tx) {
    const py::dict usual = fields_of(changed({tx.format, tx.mcs, tx.length}, py::dict()));
    std::string text = "TxVector('" + std::string(name_of(kFormats, tx.format)) +
                       "', mcs=" + std::to_string(tx.mcs) + ", length=" + std::to_string(tx.length);
    for (const auto& [key, value] : fields_of(tx)) {
        if (!value.equal(usual[key]))
            text += ", " + std::string(py::str(key)) + "=" + std::string(py::repr(value));
    }
    return text + ")";
}

void bind_tx_vector(py::module_& module) {
    py::class_<TxVector> type(module, "TxVector", R"(How one 802.11 burst is sent. It cannot be changed.

TxVector(phy="ofdm", mcs=0, length=1, *, width_mhz=20, streams=1, coding="bcc", short_gi=False, stbc=False,
aggregated=False, beamformed=False, short_preamble=False, group_id=0, partial_aid=0)

`phy` is "dsss", "ofdm", "ht" or "vht". For the first two, `mcs` is the rate's rank from the slowest, and
`TxVector.legacy` takes the rate itself. `length` counts the bytes of the PSDU.)");
    type.def(py::init([](py::object phy, py::object mcs, py::object length, const py::kwargs& more) {
                 return checked(
                     changed({}, py::dict("phy"_a = phy, "mcs"_a = mcs, "length"_a = length, **more)));
             }),
             "phy"_a = "ofdm", "mcs"_a = 0, "length"_a = 1)
        .def_static("legacy", &TxVector::legacy, "rate_mbps"_a, "length"_a = 1)
        .def("replace",
             [](const TxVector& tx, const py::kwargs& changes) { return checked(changed(tx, changes)); })
        .def("fields", &fields_of)
        .def("__repr__", &repr_of)
        .def("__eq__", &TxVector::operator==, py::is_operator())
        .def("__hash__", &TxVector::hash)
        .def(py::pickle(&fields_of, [](const py::dict& fields) { return changed({}, fields); }))
        .def_property_readonly("valid", &TxVector::valid)
        .def_property_readonly("rate_mbps", [](const TxVector& tx) { return checked(tx).rate_mbps(); })
        .def_property_readonly("duration_us", [](const TxVector& tx) { return checked(tx).duration_us(); })
        .def_property_readonly("psdu_length", [](const TxVector& tx) { return checked(tx).psdu_length(); })
        .def_property_readonly("code_length", [](const TxVector& tx) { return checked(tx).code_length(); })
        .def_property_readonly("space_time_streams", &TxVector::space_time_streams)
        .def_property_readonly("modulation", [](const TxVector& tx) { return ofdm(tx).modulation(); })
        .def_property_readonly(
            "numerology", [](const TxVector& tx) { return &tx.numerology(); },
            py::return_value_policy::reference);
    for (const auto& [name, member] : kNumbers) def_field(type, name, member);
    for (const auto& [name, member] : kFlags) def_field(type, name, member);
    def_field(type, "phy", [](const TxVector& tx) { return name_of(kFormats, tx.format); });
    def_field(type, "coding", [](const TxVector& tx) { return name_of(kCodings, tx.coding); });
    // Caches look one up for every frame, and this is the short way to `__hash__`.
    reinterpret_cast<PyTypeObject*>(type.ptr())->tp_hash = [](PyObject* self) -> Py_hash_t {
        const auto* tx = value_in<TxVector>(self);
        return tx ? tx->hash() : -1;
    };

    const std::pair<const char*, int (TxVector::*)() const> sizes[] = {
        {"training_symbols", &TxVector::training_symbols},
        {"encoders", &TxVector::encoders},
        {"coded_bits_per_symbol", &TxVector::coded_bits_per_symbol},
        {"data_bits_per_symbol", &TxVector::data_bits_per_symbol},
        {"symbols", &TxVector::symbols},
        {"data_length", &TxVector::data_length},
        {"preamble_samples", &TxVector::preamble_samples},
        {"guard_samples", &TxVector::guard_samples},
        {"symbol_samples", &TxVector::symbol_samples},
        {"samples", &TxVector::samples}};
    for (const auto& size : sizes) {
        type.def_property_readonly(size.first,
                                   [view = size.second](const TxVector& tx) { return (ofdm(tx).*view)(); });
    }
}

// ---- Tables

Array<float> pilots(const Numerology& numerology, int first, int count, int streams) {
    if (first < -1 || count < 0 || streams < 1 || streams > kMaxStreams)
        throw std::invalid_argument("pilots start at symbol -1, on one or two streams");
    const int carriers = numerology.pilot_carriers.size();
    Array<float> values({streams, count, carriers});
    float* next = values.mutable_data();
    for (int stream = 0; stream < streams; ++stream) {
        for (int i = 0; i < count * carriers; ++i)
            *next++ = numerology.pilot(first + i / carriers, i % carriers, stream, streams);
    }
    return values;
}

void bind_numerology(py::module_& module) {
    py::class_<Numerology> type(module, "Numerology", "The carriers of one format at one width.");
    const auto row = [&](const char* name, auto member) {
        type.def_property_readonly(name, [member](const Numerology& of) { return array_of(of.*member); });
    };
    row("carriers", &Numerology::carriers);
    row("data_carriers", &Numerology::data_carriers);
    row("pilot_carriers", &Numerology::pilot_carriers);
    row("short_training", &Numerology::short_training);
    row("long_training", &Numerology::long_training);
    row("rotation", &Numerology::rotation);
    type.def_readonly("width_mhz", &Numerology::width_mhz)
        .def_readonly("fft_size", &Numerology::fft_size)
        .def_readonly("copies", &Numerology::copies)
        .def_property_readonly("points_per_symbol", &Numerology::points_per_symbol)
        .def("pilots", &pilots, "first"_a, "count"_a, "space_time_streams"_a = 1)
        .def("training_sign", &Numerology::training_sign)
        .def("cyclic_shift", &Numerology::cyclic_shift);
    module.def(
        "numerology",
        [](const std::string& phy, int width_mhz) { return &numerology(format_named(phy), width_mhz); },
        "phy"_a = "ofdm", "width_mhz"_a = 20, py::return_value_policy::reference);
}

void bind_tables(py::module_& module) {
    module.attr("SERVICE_BITS") = kServiceBits;
    module.attr("MAX_DURATION_US") = kMaxDurationUs;
    module.attr("SCRAMBLER_PERIOD") = kScramblerPeriod;
    module.attr("L_SIG_BITS") = kLSigBits;
    module.attr("HT_SIG_BITS") = kHtSigBits;
    module.attr("FCS_BYTES") = kFcsBytes;
    module.attr("DELIMITER_BYTES") = kDelimiterBytes;
    py::class_<Modulation>(module, "Modulation")
        .def_readonly("bits_per_carrier", &Modulation::bits_per_carrier)
        .def_readonly("rate_numerator", &Modulation::rate_numerator)
        .def_readonly("rate_denominator", &Modulation::rate_denominator)
        .def_property_readonly("puncturing", [](const Modulation& modulation) {
            py::list sent;
            for (const char bit : modulation.puncturing) sent.append(bit - '0');
            return py::tuple(sent);
        });
    module.def("max_length", [](const std::string& phy) { return max_length(format_named(phy)); });
    module.def("max_aggregated_mpdu",
               [](const std::string& phy) { return max_aggregated_mpdu(format_named(phy)); });
    module.def("scrambler_period", [](unsigned seed) { return array_of(scrambler_period(seed)); });
    module.def("seed_of", [](const Array<std::uint8_t>& bits) { return seed_of(sized(bits, kSeedBits)); });
    module.def("symbol_order", [](const TxVector& tx) { return array_of(symbol_order(ofdm(tx))); });
    module.def("interleaver", [](const TxVector& tx) {
        return array_of(interleaver(ofdm(tx).numerology(), tx.modulation().bits_per_carrier));
    });
    module.def("ldpc_shifts", [](int word_length, int word_data) {
        return array_of(ldpc_shifts(word_length, word_data)).reshape({-1, kLdpcBlockColumns});
    });
}

// ---- Stages

int signal_bits(int bits) {
    if (bits != kLSigBits && bits != kHtSigBits)
        throw std::invalid_argument("a signal field has 18 or 42 bits");
    return bits;
}

void bind_signal_fields(py::module_& module) {
    const auto pair = [](const Signal& signal) {
        return py::make_tuple(name_of(kVerdicts, signal.verdict), signal.tx);
    };
    module.def("l_sig", [](const TxVector& tx) { return l_sig(ofdm(tx)); });
    module.def("ht_sig", [](const TxVector& tx) { return ht_sig(ofdm(tx)); });
    module.def("vht_sig_a", [](const TxVector& tx) { return vht_sig_a(ofdm(tx)); });
    module.def("vht_sig_b", [](const TxVector& tx) { return vht_sig_b(ofdm(tx)); });
    module.def("parse_l_sig", &parse_l_sig);
    module.def("parse_ht_sig", [=](std::uint64_t word) { return pair(parse_ht_sig(word)); });
    module.def("parse_vht_sig_a",
               [=](std::uint64_t word, std::uint16_t length) { return pair(parse_vht_sig_a(word, length)); });
    module.def("parse_vht_sig_b", &parse_vht_sig_b);
    module.def("signal_to_air",
               [](std::uint64_t word, int bits) { return array_of(signal_to_air(word, signal_bits(bits))); });
    module.def("signal_from_air", [](const Array<float>& air, int bits) {
        return array_of(signal_from_air(sized(air, 2 * (signal_bits(bits) + 6)), bits));
    });
    module.def("vht_sig_b_to_air", [](std::uint32_t word, int width_mhz) {
        return array_of(vht_sig_b_to_air(word, numerology(Format::kVht, width_mhz).width_mhz));
    });
    module.def("vht_sig_b_from_air", [](const Array<float>& air, int width_mhz) {
        const int size = numerology(Format::kVht, width_mhz).points_per_symbol();
        return array_of(vht_sig_b_from_air(sized(air, size), width_mhz));
    });
}

template <typename T>
py::array in_air_order(const TxVector& tx, const Array<T>& code) {
    const int points = ofdm(tx).numerology().points_per_symbol();
    Array<T> air({tx.symbols(), tx.streams, tx.modulation().bits_per_carrier, points});
    to_air(tx, sized(code, tx.code_length()), air.mutable_data());
    return std::move(air);
}

void bind_data_field(py::module_& module) {
    module.def("service_field", [](const TxVector& tx) { return service_field(checked(tx)); });
    module.def("data_bits", [](const TxVector& tx, const py::buffer& psdu, unsigned seed) {
        return array_of(data_bits(tx, sized(bytes_of(psdu), ofdm(tx).psdu_length()), seed));
    });
    module.def("psdu_of", [](const TxVector& tx, const Array<std::uint8_t>& bits, unsigned seed) {
        const py::ssize_t needed = kServiceBits + 8 * ofdm(tx).psdu_length();
        return to_bytes(psdu_of(tx, sized(bits, std::max(bits.size(), needed)), seed));
    });
    module.def("encode", [](const TxVector& tx, const Array<std::uint8_t>& bits) {
        return array_of(encode(tx, sized(bits, ofdm(tx).data_length())));
    });
    module.def("decode", [](const TxVector& tx, const Array<float>& llr) {
        const Decoded decoded = decode(tx, sized(llr, checked(tx).code_length()));
        return py::make_tuple(to_bytes(decoded.psdu), decoded.seed);
    });
    module.def("to_air", [](const TxVector& tx, const py::array& code) {
        return code.dtype().kind() == 'f' ? in_air_order<float>(tx, code)
                                          : in_air_order<std::uint8_t>(tx, code);
    });
    module.def("from_air", [](const TxVector& tx, const Array<float>& air) {
        Array<float> code(ofdm(tx).code_length());
        from_air(tx, sized(air, tx.symbols() * tx.coded_bits_per_symbol()), code.mutable_data());
        return code;
    });
    py::class_<LdpcPlan>(module, "LdpcPlan")
        .def_readonly("words", &LdpcPlan::words)
        .def_readonly("word_length", &LdpcPlan::word_length)
        .def_readonly("word_data", &LdpcPlan::word_data)
        .def_readonly("shortened", &LdpcPlan::shortened)
        .def_readonly("punctured", &LdpcPlan::punctured)
        .def_readonly("repeated", &LdpcPlan::repeated)
        .def_readonly("symbols", &LdpcPlan::symbols)
        .def_readonly("extra_symbol", &LdpcPlan::extra_symbol)
        .def("word", [](const LdpcPlan& plan, int index) {
            const LdpcWord word = plan.word(index);
            return py::make_tuple(word.data, word.shortened, word.punctured, word.repeated);
        });
    module.def("ldpc_plan", [](const TxVector& tx) {
        if (ofdm(tx).coding != Coding::kLdpc) throw std::invalid_argument("this burst has no LDPC words");
        return ldpc_plan(tx);
    });
}

void bind_dsss(py::module_& module) {
    module.def("dsss_chips", [](const TxVector& tx, const py::buffer& psdu) {
        if (checked(tx).format != Format::kDsss) throw std::invalid_argument("only 802.11b has chips");
        return array_of(dsss::burst_chips(tx, sized(bytes_of(psdu), tx.length)));
    });
    module.def("dsss_encode",
               [](int mcs, const Array<std::uint8_t>& bits, const Array<std::uint8_t>& before) {
                   if (mcs < 0 || mcs > 3 || bits.size() % 8)
                       throw std::invalid_argument("802.11b sends whole bytes, at MCS 0 to 3");
                   Array<std::uint8_t> code(kSeedBits + bits.size());
                   std::copy_n(sized(before, kSeedBits), kSeedBits, code.mutable_data());
                   dsss::encode(mcs, bits.data(), bits.size(), code.mutable_data());
                   return code;
               });
}

void bind_frames(py::module_& module) {
    module.def("fcs", [](const py::buffer& body) {
        const Bytes bytes = bytes_of(body);
        return pacd::crc32().of_bytes(bytes.data(), bytes.size());
    });
    module.def("fcs_holds", [](const py::buffer& mpdu) {
        const Bytes bytes = bytes_of(mpdu);
        return fcs_holds(bytes.data(), bytes.size());
    });
    module.def("delimiter", &delimiter, "mpdu_length"_a, "end_of_frame"_a = false);
    module.def("aggregate", [](const std::string& phy, const py::iterable& mpdus) {
        std::vector<Bytes> all;
        for (const py::handle mpdu : mpdus) all.push_back(bytes_of(mpdu.cast<py::buffer>()));
        return to_bytes(aggregate(format_named(phy), all));
    });
    module.def("padded", [](const TxVector& tx, const py::buffer& psdu) {
        return to_bytes(padded(tx, sized(bytes_of(psdu), checked(tx).length)));
    });
    py::class_<Mpdu>(module, "Mpdu",
                     "A stretch of a PSDU: one MPDU if `delimited`, else all after a bad delimiter.")
        .def_readonly("offset", &Mpdu::offset)
        .def_readonly("length", &Mpdu::length)
        .def_readonly("fcs_ok", &Mpdu::fcs_ok)
        .def_readonly("delimited", &Mpdu::delimited)
        .def("__repr__", [](const Mpdu& mpdu) {
            return "Mpdu(offset={}, length={}, fcs_ok={}, delimited={})"_s.format(
                mpdu.offset, mpdu.length, mpdu.fcs_ok, mpdu.delimited);
        });
    module.def("split", [](const TxVector& tx, const py::buffer& psdu) {
        return split(tx, sized(bytes_of(psdu), checked(tx).psdu_length()));
    });
}

}  // namespace

PYBIND11_MODULE(phy, module) {
    raise_input_errors();
    bind_tables(module);
    bind_numerology(module);
    bind_tx_vector(module);
    bind_signal_fields(module);
    bind_data_field(module);
    bind_dsss(module);
    bind_frames(module);
}
