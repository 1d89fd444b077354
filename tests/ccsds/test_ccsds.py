import copy
import json
import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pacd
from gnuradio.pacd import CcsdsDeframer, CcsdsFramer, CcsdsSettings
from gnuradio.pacd.ccsds.link import CRC16, randomising
from gnuradio.pacd.ccsds.settings import CHOICES
from gnuradio.pacd.link.estimator import Estimator
from gnuradio.pacd.link.link import K7
from gnuradio.pacd.link.reed_solomon import ReedSolomonCheck
from gnuradio.pacd.receiver import second_pass
from support.flowgraphs import messages_in

RECORDED = {
    "by70-1": CcsdsSettings(114, "differential", rs_basis="conventional"),
    "trisat": CcsdsSettings(convolutional="NASA-DSN"),
}


def telemetry(settings, count, fill=0.0, seed=0):
    """TM frames that each start with a packet, and end with that share of idle bytes."""
    rng, size, frames = np.random.default_rng(seed), settings.data_size, []
    for number in range(count):
        header = bytes([0x12, 0x34, number % 256, number % 256, 0x18, 0, 0x08, 0x21, 0xC0, number % 256, 0, 99])
        frame = (header + rng.bytes(size))[: round(size * (1 - fill))].ljust(size, b"\x55")
        bits = np.unpackbits(np.frombuffer(frame, np.uint8))
        frames.append(np.packbits(CRC16.append(bits)).tobytes() if settings.has_crc else frame)
    return frames


def on_air(settings, frames, deviation, lead=301, seed=0):
    framer = CcsdsFramer(settings)
    symbols = np.pad(np.concatenate([framer.push(frame) for frame in frames]), (lead, 200))
    return symbols + deviation * np.random.default_rng(seed).standard_normal(len(symbols), np.float32)


def deframe(settings, symbols, **options):
    deframer = CcsdsDeframer(settings, **options)
    return deframer.push(symbols) + deframer.flush()


def test_the_values_that_the_standard_prints():
    assert np.packbits(randomising(CcsdsSettings()))[:5].tobytes().hex() == "ff480ec09a"
    check = np.packbits(CRC16.append(np.unpackbits(np.frombuffer(b"123456789", np.uint8))))[-2:]
    assert check.tobytes().hex() == "29b1"


@pytest.mark.parametrize(("convolutional", "precoding"), list(product(CHOICES["convolutional"], CHOICES["precoding"])))
@pytest.mark.parametrize(
    "outer",
    [{}, {"frame_size": 480, "rs_interleaving": 8, "rs_basis": "conventional", "scrambler": None}, {"rs_en": False}],
)
def test_every_convention_at_any_gain_polarity_and_pairing(convolutional, precoding, outer):
    settings = CcsdsSettings(convolutional=convolutional, precoding=precoding, **outer)
    frames = telemetry(settings, 6)
    symbols = on_air(settings, frames, 0.15)
    period = (len(symbols) - 501) // 6
    slipped = np.r_[symbols[: 301 + 3 * period], 0.3, -symbols[301 + 3 * period :]] * 1e-3
    found = deframe(settings, slipped)
    assert [each.frame for each in found] == frames
    assert [each.symbol for each in found] == [301 + period * place + (place >= 3) for place in range(6)]


@pytest.mark.parametrize(
    ("settings", "deviation"),
    [
        (CcsdsSettings(), 0.865),
        (CcsdsSettings(precoding="differential"), 0.86),
        (CcsdsSettings(1115, rs_interleaving=5), 0.85),
        (CcsdsSettings(100, rs_en=False), 0.8),
        (CcsdsSettings(convolutional=None), 0.41),
    ],
)
def test_assistance_recovers_most_of_what_is_lost(settings, deviation):
    frames = telemetry(settings, 60, fill=0.3)
    symbols = on_air(settings, frames, deviation)
    plain, assisted = ([each.frame for each in deframe(settings, symbols, assist=on)] for on in (False, True))
    assert set(plain) <= set(assisted) <= set(frames)
    assert len(plain) < 50
    assert 60 - len(assisted) < 0.6 * (60 - len(plain))


def test_the_cut_of_the_stream_makes_no_difference_to_a_second_pass(monkeypatch):
    monkeypatch.setattr(second_pass, "HELD_FRAMES", 8)
    symbols = on_air(settings := CcsdsSettings(), telemetry(settings, 40, 0.6), 0.3)
    symbols[: 5 * 4144] += 0.865 * np.random.default_rng(1).standard_normal(5 * 4144)
    deframer = CcsdsDeframer(settings, second_pass=True)
    pushed = [frame for piece in np.array_split(symbols, 77) for frame in deframer.push(piece)]
    assert "second pass" in [frame.recovered_by for frame in pushed]
    assert pushed + deframer.flush() == deframe(settings, symbols, second_pass=True)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))])
def test_a_new_deframer_can_be_copied_or_sent_to_another_process(duplicate):
    frames = telemetry(settings := CcsdsSettings(), 3)
    deframer = duplicate(CcsdsDeframer(settings))
    assert [each.frame for each in deframer.push(on_air(settings, frames, 0.3)) + deframer.flush()] == frames


def test_a_second_pass_recovers_the_frames_from_before_anything_was_known():
    frames = telemetry(settings := CcsdsSettings(), 30, fill=0.6)
    symbols = on_air(settings, frames, 0.3)
    symbols[: 5 * 4144] += 0.865 * np.random.default_rng(1).standard_normal(5 * 4144)
    assert len(deframe(settings, symbols)) <= 26
    assert [each.frame for each in deframe(settings, symbols, second_pass=True)] == frames


@pytest.mark.parametrize("seed", range(3))
def test_a_second_pass_keeps_every_frame_of_the_first_where_a_crc_allows_few_candidates(seed):
    settings = CcsdsSettings(100, rs_en=False)
    symbols = on_air(settings, telemetry(settings, 60, 0.5, seed), 0.8, seed=seed)
    first = deframe(settings, symbols)
    assert "priors" in [frame.recovered_by for frame in first]
    assert set(first) <= set(deframe(settings, symbols, second_pass=True))


def test_nothing_is_invented():
    """From a remembered frame that differs in one bit, from a bare carrier after a marker, or from rubbish."""
    settings = CcsdsSettings()
    usual = telemetry(settings, 1)[0]
    others = [usual[:place] + bytes([usual[place] ^ 1]) + usual[place + 1 :] for place in range(20, 60)]
    sent = [frame for other in others for frame in (usual, usual, other)]
    found = deframe(
        settings,
        on_air(settings, sent, 0.3)
        + np.r_[np.zeros(9 * 4144), np.ones(111 * 4144 + 501)] * on_air(settings, sent, 1.1, seed=1) * 2,
    )
    assert len(found) > 60
    assert all(each.frame == sent[round((each.symbol - 301) / 4144)] for each in found)
    marker = on_air(settings, [usual], 0)[: 301 + 64]
    for rest in (
        np.zeros(9000),
        np.tile([1, -1], 4500),
        np.full(9000, np.nan),
        np.random.default_rng(0).standard_normal(10**6),
    ):
        assert not deframe(settings, np.r_[marker, rest])


def test_the_risk_holds_on_a_shortened_check():
    """With 8 check bytes and a risk of 1 in 10, false frames are common enough to count."""
    check = ReedSolomonCheck(pacd.ReedSolomonCode(40, 32, 8), risk=0.1)
    rng, nothing = np.random.default_rng(0), np.zeros(320, np.float32)
    estimators = (
        Estimator(K7, rng.standard_normal(652, np.float32), nothing, nothing.astype(np.uint8), None, slice(0, 320))
        for _ in range(4000)
    )
    false_frames = sum(check.search(estimator, 1).bits is not None for estimator in estimators)
    assert 0 < false_frames <= 4000 * check.risk + 3 * (4000 * check.risk) ** 0.5
    for size, depth in ((223, 1), (20, 1), (1784, 8)):
        link = pacd.ccsds_link(CcsdsSettings(size, rs_interleaving=depth))
        assert pacd.AssistedDecoder(link).list_size * link.checker.risk <= 1e-6


def test_the_blocks():
    frames = telemetry(CcsdsSettings(114), 5)
    flowgraph, seen = gr.top_block(), blocks.message_debug()
    framer, deframer = (
        pacd.ccsds_framer(114, "differential"),
        pacd.ccsds_deframer(114, "differential", syncword_threshold=4),
    )
    flowgraph.connect(framer, deframer)
    flowgraph.msg_connect(deframer, "out", seen, "store")
    for message in [pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(114, list(frame))) for frame in frames] + [pmt.PMT_EOF]:
        framer._post(pmt.intern("in"), message)
    pacd.run_flowgraph(flowgraph)
    assert [bytes(frame) for _, frame in messages_in(seen)] == frames


def through(deframer, symbols):
    flowgraph, seen = gr.top_block(), blocks.message_debug()
    flowgraph.connect(blocks.vector_source_f(symbols), deframer)
    flowgraph.msg_connect(deframer, "out", seen, "store")
    pacd.run_flowgraph(flowgraph)
    return messages_in(seen)


def test_pdus_carry_times_and_the_errors_that_gr_satellites_reports():
    settings = CcsdsSettings(convolutional=None)
    symbols = on_air(settings, telemetry(settings, 2), 0, lead=0)
    symbols[[100, 101, 500, 900]] *= -1
    pdus = through(pacd.ccsds_deframer(convolutional=None, baud=2072, start_time_s=1000), symbols)
    assert [(metadata["rs_errors"], metadata["time_s"]) for metadata, _ in pdus] == [(3, 1000), (0, 1001)]


def test_the_positional_arguments_of_gr_satellites(caplog):
    first_six = (223, None, True, "dual", 1, "CCSDS")
    for rest in ((4,), (None,), (4, "options"), (None, None), (True,)):
        assert pacd.ccsds_deframer(*first_six, "CCSDS", *rest).deframer.assist is True
    assert pacd.ccsds_deframer(*first_six, 4).deframer.settings.convolutional == "none"
    assert not pacd.ccsds_deframer(*first_six, "CCSDS", False).deframer.assist
    assert not caplog.text
    assert not pacd.ccsds_deframer(*first_six, "CCSDS", 0).deframer.assist
    assert "syncword_threshold=0" in caplog.text


@pytest.mark.parametrize("count", [4, 20])
def test_the_uncoded_framing_of_gr_satellites_is_told_to_leave_the_crc_out(caplog, count):
    settings = CcsdsSettings(100, rs_en=False, convolutional=None, crc=False)
    frames = telemetry(settings, count)
    symbols = on_air(settings, frames, 0.2)
    assert not through(pacd.ccsds_deframer(100, rs_en=False, convolutional=None), symbols)
    assert "give the block crc=False" in caplog.text
    assert "do decode with crc=False" in caplog.text
    pdus = through(pacd.ccsds_deframer(100, rs_en=False, convolutional=None, crc=False), symbols)
    assert [bytes(frame) for _, frame in pdus] == frames


def test_the_command_writes_kiss_keeps_knowledge_and_names_the_right_convention(tmp_path, pacd_command):
    settings = CcsdsSettings(200, "differential", rs_basis="conventional", rs_interleaving=2, convolutional="NASA-DSN")
    frames = telemetry(settings, 20, fill=0.6)
    on_air(settings, frames, 0.5).tofile(tmp_path / "good.f32")
    on_air(settings, frames, 1.0).tofile(tmp_path / "weak.f32")
    flags = pacd_command("deframe", "good.f32").stdout.partition("decode with ")[2].strip(".\n").split()
    rows = pacd_command("deframe", "good.f32", *flags, "--json", "-o", "x.kiss", "--knowledge", "k.json").stdout
    assert [bytes.fromhex(json.loads(row)["frame"]) for row in rows.splitlines()] == frames
    unescaped = [
        part.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
        for part in (tmp_path / "x.kiss").read_bytes().split(b"\xc0")
    ]
    assert [part[1:] for part in unescaped if part] == frames
    cold, warm = (
        pacd_command("deframe", "weak.f32", *flags, "--json", *more).stdout.count("\n")
        for more in ([], ["--knowledge", "k.json"])
    )
    assert warm > cold + 5
    (tmp_path / "odd.f32").write_bytes(b"123")
    assert "32-bit floats" in pacd_command("deframe", "odd.f32", status=2).stderr


@pytest.mark.parametrize(
    "change", [{"frame_size": 255}, {"rs_interleaving": 9}, {"rs_basis": "x"}, {"rs_interleaving": 2}]
)
def test_impossible_settings(change):
    with pytest.raises(pacd.InputError):
        replace(CcsdsSettings(), **change)


@pytest.mark.parametrize(
    ("name", "deviation", "least"), [("by70-1", 0, 1), ("trisat", 0, 1), ("by70-1", 0.75, 0.8), ("trisat", 0.72, 0.9)]
)
def test_real_passes(shared, name, deviation, least):
    symbols = np.fromfile(shared / f"satellites/{name}.f32", np.float32)
    listed = {json.loads(line)["frame"] for line in (shared / f"satellites/{name}.frames").read_text().splitlines()}
    noises = np.random.default_rng(0).standard_normal((8, len(symbols)), np.float32)
    found = [each.frame.hex() for noise in noises for each in deframe(RECORDED[name], symbols + deviation * noise)]
    assert set(found) <= listed
    assert len(found) >= least * 8 * len(listed)
