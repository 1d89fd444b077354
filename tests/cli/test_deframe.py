"""`pacd deframe` on passes as people record them."""

import json
import os
import struct
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, pacd
from gnuradio.pacd.cli import main
from scipy.io import wavfile
from support.satellite_passes import WRITERS, bpsk, interleaved, noisy, sent, turned

NOON_S = 1_738_324_800  # On 31 January 2025.


@pytest.fixture
def deframe(tmp_path, monkeypatch, capfd, caplog):
    """Runs the command, and returns its rows and all else that it said."""
    monkeypatch.chdir(tmp_path)

    def run(words, status=0):
        caplog.clear()
        assert main(["deframe", "--json", *words.split()]) == status
        printed = capfd.readouterr()
        return [json.loads(line) for line in printed.out.splitlines()], printed.err + caplog.text

    return run


def frames_of(rows):
    return [bytes.fromhex(row["frame"]) for row in rows]


@pytest.mark.parametrize(
    ("writer", "words"),
    [
        ("s8", "pass.S"),
        ("s8", "pass.soft"),
        ("s8", "pass.raw"),
        ("u8", "pass.u8"),
        ("u8", "pass.s --format u8"),
        ("f32", "pass.f32"),
        ("f32", "pass.cf32 --format f32"),
        ("packed bits", "pass.hard"),
        ("a byte for each bit", "pass.bin --format bits"),
        ("bytes of 0 and 255", "pass.hard"),
        ("text bits", "pass.txt --format bits"),
    ],
)
def test_each_format_of_symbols(deframe, writer, words):
    frames, symbols = sent("lrpt", 3)
    Path(words.split()[0]).write_bytes(WRITERS[writer](noisy(turned(symbols, 1), 0.4)))
    rows, said = deframe(f"{words} --link lrpt")
    assert frames_of(rows) == frames
    assert [row["symbol"] for row in rows] == [0, 16384, 32768]
    assert said.count("\n") == 1


@pytest.mark.parametrize("writer", ["s8", "u8", "packed bits", "a byte for each bit"])
def test_bytes_that_were_taken_for_floats_are_named(deframe, writer):
    Path("pass.bin").write_bytes(WRITERS[writer](noisy(sent("ccsds", 8, convolutional="NASA-DSN")[1], 0.5)))
    _, said = deframe("pass.bin")
    assert f"with --format {writer if len(writer) == 2 else 'bits'} --convolutional NASA-DSN." in said


@pytest.mark.parametrize("writer", ["s8", "u8"])
def test_the_advice_claims_no_signedness_that_a_strong_signal_hides(deframe, writer):
    Path("pass.bin").write_bytes(WRITERS[writer](noisy(sent("ccsds", 4)[1], 0.2)))
    assert "decode alike as signed (s8) and as unsigned (u8)" in deframe("pass.bin")[1]


def test_unsigned_bytes_that_were_taken_for_signed_are_named(deframe):
    Path("pass.s").write_bytes(WRITERS["u8"](noisy(sent("lrpt", 4)[1], 0.55)))
    assert "--format u8" in deframe("pass.s --link lrpt")[1]


@pytest.mark.parametrize("writer", ["s8", "u8"])
def test_the_signedness_is_judged_where_the_pass_is_weak(deframe, writer):
    _, symbols = sent("lrpt", 24)
    symbols[: 3 * 16384] = noisy(symbols[: 3 * 16384], 0.47)
    Path("pass.s").write_bytes(WRITERS[writer](symbols * 1.3))
    assert ("--format u8" in deframe("pass.s --link lrpt --assist off")[1]) == (writer == "u8")


def test_the_advice_reads_enough_of_an_interleaved_pass(deframe):
    symbols = interleaved(sent("lrpt", 230, precoding="differential")[1])[-2_000_000:]
    Path("pass.f32").write_bytes(WRITERS["f32"](noisy(symbols, 0.1)))
    assert "decode with --link lrpt." in deframe("pass.f32")[1]


def test_data_that_looks_like_a_marker_is_not_counted_as_one(deframe):
    noisy(sent("hrit", 20)[1], 0.5).tofile("pass.f32")
    assert "Decoded 20 frames at 20 markers" in deframe("pass.f32 --link hrit")[1]


def test_the_advice_names_the_link_whose_defaults_work(deframe):
    Path("pass.s").write_bytes(WRITERS["s8"](noisy(turned(sent("lrpt", 3, precoding="differential")[1], 1), 0.5)))
    assert "decode with --link lrpt." in deframe("pass.s")[1]
    assert "decode with --link lrpt." in deframe("pass.s --link hrit")[1]


@pytest.mark.parametrize(
    ("changes", "flags"),
    [
        ({"frame_size": 600, "rs_interleaving": 3}, "--frame-size 600 --rs-interleaving 3"),
        ({"frame_size": 80, "rs_en": False}, "--frame-size 80 --rs-en off"),
    ],
)
def test_the_advice_finds_the_size_of_frames_that_are_not_back_to_back(deframe, changes, flags):
    rows = np.split(sent("ccsds", 3, **changes)[1], 3)
    noisy(np.concatenate([np.pad(row, gap) for row, gap in zip(rows, (500, 1234, 3001), strict=True)]), 0.4).tofile("a")
    assert f"decode with {flags}." in deframe("a")[1]


def test_advice_on_what_holds_no_symbols(deframe):
    np.zeros(1000, np.float32).tofile("zeros.f32")
    assert "all zero" in deframe("zeros.f32")[1]
    (sent("ccsds", 1)[1] > 0).astype(np.float32).tofile("slicer.f32")
    assert "no symbol is negative" in deframe("slicer.f32")[1]
    np.save("symbols.npy", noisy(sent("ccsds", 1, frame_size=10)[1], 0.1).astype(float))
    assert "saved array" in deframe("symbols.npy")[1]
    assert "--format wav" in deframe(f"{as_audio(np.ones(100), 48_000)} --format f32")[1]


def test_the_recorded_faults(deframe, shared):
    assert (
        "--frame-size 1115 --convolutional none --rs-interleaving 5."
        in deframe(f"{shared}/satellites/astrocast.f32")[1]
    )
    assert "--scrambler none" in deframe(f"{shared}/faults/ccsds_unscrambled.f32")[1]
    listed = (shared / "faults/ccsds_qpsk_slip.frames").read_text().splitlines()
    rows, _ = deframe(f"{shared}/faults/ccsds_qpsk_slip.s8 --link lrpt")
    assert frames_of(rows) == frames_of(map(json.loads, listed))


@pytest.mark.parametrize(("link", "count"), [("ccsds", 6), ("ccsds", 40), ("hrit", 1), ("hrit", 6)])
@pytest.mark.parametrize(("right", "wrong"), [("none", "CCSDS"), ("CCSDS", "none")])
def test_a_wrong_randomiser_that_the_check_passes_draws_a_warning(deframe, link, count, right, wrong):
    noisy(sent(link, count, scrambler=right)[1], 0.3).tofile("pass.f32")
    assert deframe(f"pass.f32 --link {link} --scrambler {wrong}")[1].count(f"--scrambler {right}") == 1
    assert "--scrambler" not in deframe(f"pass.f32 --link {link} --scrambler {right}")[1]


def test_a_file_that_is_cut_inside_its_last_symbol(deframe):
    frames, symbols = sent("ccsds", 2)
    Path("pass.f32").write_bytes(symbols.tobytes()[:-1])
    rows, said = deframe("pass.f32")
    assert frames_of(rows) == frames
    assert "the last symbol is cut off" in said


def test_cadus_are_whole_codewords_after_their_markers(deframe):
    frames, symbols = sent("hrit", 3)
    noisy(symbols, 0.75).tofile("pass.f32")
    rows, _ = deframe("pass.f32 --link hrit -o x.cadu -o x.vcdu")
    assert all(row["corrected_bytes"] for row in rows)
    assert Path("x.vcdu").read_bytes() == b"".join(frames)
    code = pacd.ReedSolomonCode(255, 223, 8, polynomial=0x187, first_root=112, root_step=11, dual_basis=117, depth=4)
    codewords = [np.packbits(code.encode(np.unpackbits(np.frombuffer(frame, np.uint8)))) for frame in frames]
    assert Path("x.cadu").read_bytes() == b"".join(b"\x1a\xcf\xfc\x1d" + word.tobytes() for word in codewords)


@pytest.mark.parametrize("start", ["2025-01-31T12:00:00Z", "2025-01-31T13:00+01:00", "20250131_120000", str(NOON_S)])
def test_rows_and_kiss_get_times(deframe, start):
    frames, symbols = sent("ccsds", 2)
    symbols.tofile("pass.f32")
    rows, _ = deframe(f"pass.f32 --baud 2072 --start-time {start} -o x.kiss")
    assert [row["time_s"] for row in rows] == [NOON_S, NOON_S + 2]
    parts = filter(None, Path("x.kiss").read_bytes().split(b"\xc0"))
    assert [part.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb") for part in parts] == [
        b"\x09" + struct.pack(">Q", 1000 * NOON_S),
        b"\x00" + frames[0],
        b"\x09" + struct.pack(">Q", 1000 * (NOON_S + 2)),
        b"\x00" + frames[1],
    ]


def test_times_need_a_rate_and_a_weather_link_knows_its_own(deframe):
    sent("ccsds", 1)[1].tofile("pass.f32")
    assert "time_s" not in deframe("pass.f32")[0][0]
    sent("lrpt", 2)[1].tofile("pass.f32")
    assert deframe("pass.f32 --link lrpt")[0][1]["time_s"] == pytest.approx(8192 / 72_000, abs=1e-6)


def as_audio(samples, rate):
    wavfile.write("pass.wav", rate, (2000 * samples.real).astype(np.int16))
    return "pass.wav"


def as_stereo(samples, rate):
    wavfile.write("pass.WAV", rate, 1e-4 * np.stack([samples.real, samples.imag], axis=1).astype(np.float32))
    return "pass.WAV"


def as_audio_on_both_channels(samples, rate):
    wavfile.write("pass.wav", rate, np.outer(samples.real, [2000, 1700]).astype(np.int16))
    return "pass.wav"


def as_audio_on_the_right(samples, rate):
    wavfile.write("pass.wav", rate, np.outer(samples.real, [0, 2000]).astype(np.int16))
    return "pass.wav"


def as_baseband_with_no_q(samples, rate):
    samples.real.astype(np.complex64).tofile("pass.cf32")
    return f"pass.cf32 --sample-rate {rate}"


def as_array(samples, rate):
    np.save("pass.npy", samples)
    return f"pass.npy --sample-rate {rate}"


def as_bytes(samples, rate):
    (12 * samples.view(float) + 135).clip(0, 255).astype(np.uint8).tofile("pass.cu8")
    return f"pass.cu8 --sample-rate {rate}"


@pytest.mark.parametrize(
    ("save", "rate", "baud", "carrier_hz", "drift_hz_s"),
    [
        (as_audio, 48_000, 9600, 12_000, 0),
        (as_audio, 44_100, 9600, 9000, -150),
        (as_audio, 11_025, 1200, 2500, -80),
        (as_audio, 4000, 400, 1400, -15),
        (as_audio_on_both_channels, 44_100, 4800, 9000, -80),
        (as_audio_on_the_right, 11_025, 1200, 1500, 0),
        (as_baseband_with_no_q, 38_400, 9600, 0, 0),
        (as_array, 24_000, 9600, 700, 0),
        (as_stereo, 24_000, 9600, -1500, 50),
        (as_bytes, 240_000, 9600, 71_000, -100),
    ],
)
def test_a_recording_is_demodulated(deframe, save, rate, baud, carrier_hz, drift_hz_s):
    frames, symbols = sent("ccsds", 4)
    preamble = np.random.default_rng(0).choice([-1, 1], 2400)
    name = save(bpsk(np.concatenate([preamble, symbols]), rate, baud, carrier_hz, 6, drift_hz_s), rate)
    rows, _ = deframe(f"{name} --baud {baud}")
    assert frames_of(rows) == frames
    assert [row["time_s"] for row in rows] == pytest.approx(0.5 + (2400 + 4144 * np.arange(4)) / baud, abs=20 / baud)


def test_a_pipe_of_audio_gives_the_symbols_of_its_file_and_can_be_stopped_while_it_is_silent(deframe):
    def symbols_of(source, wanted=None):
        sink = blocks.vector_sink_f()
        flowgraph = gr.top_block()
        flowgraph.connect(source, sink)
        pacd.run_flowgraph(flowgraph, lambda: wanted is not None and len(sink.data()) >= wanted)
        return sink.data()

    name = as_audio(bpsk(sent("ccsds", 1, frame_size=40)[1], 8000, 1200, 2000, 10), 8000)
    from_the_file = symbols_of(pacd.bpsk_symbol_source(name, 1200))
    reading_end, writing_end = os.pipe()
    with os.fdopen(reading_end, "rb"), os.fdopen(writing_end, "wb", buffering=0) as pipe:
        pipe.write(Path(name).read_bytes()[:-100])
        source = pacd.bpsk_symbol_source(f"/dev/fd/{reading_end}", 1200)
        stopped = []
        source._samples.finish = lambda: stopped.append(True)
        assert symbols_of(source, 500)[:500] == pytest.approx(from_the_file[:500], abs=1e-3)
        assert stopped


def test_a_carrier_that_drifts_before_it_is_found_does_not_lead_the_loop_astray(deframe):
    frames, symbols = sent("ccsds", 8, frame_size=40)
    name = as_audio(bpsk(symbols, 8000, 400, 1500 + len(symbols) / 100, 7, drift_hz_s=-8), 8000)
    assert frames_of(deframe(f"{name} --baud 400 --frame-size 40")[0])[-5:] == frames[-5:]


def test_the_carrier_chooses_between_two_signals(deframe):
    frames, symbols = sent("ccsds", 4)
    other = np.random.default_rng(0).choice([-1, 1], len(symbols))
    name = as_stereo(bpsk(symbols, 96_000, 9600, -20_000, 12) + 2 * bpsk(other, 96_000, 9600, 25_000, 30), 96_000)
    assert "carrier at 25000 Hz" in deframe(f"{name} --baud 9600")[1]
    assert frames_of(deframe(f"{name} --baud 9600 --carrier -19k")[0])[-3:] == frames[-3:]


def test_a_recording_that_gives_nothing_says_why(deframe):
    _, symbols = sent("ccsds", 4, precoding="differential")
    assert (
        "--precoding differential."
        in deframe(f"{as_audio(bpsk(symbols, 48_000, 9600, 12e3, 9), 48_000)} --baud 9600")[1]
    )
    as_audio(bpsk(0 * symbols, 48_000, 9600, 12e3, 9) + np.sin(np.arange(5 * len(symbols) + 48_000)), 48_000)
    assert "No BPSK carrier" in deframe("pass.wav --baud 9600")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("pass.wav", "--baud 9600"),
        ("pass.wav --baud 30k", "samples a symbol"),
        ("pass.wav --baud 0", "positive number"),
        ("pass.wav --baud 9600 --carrier 437M", "offset from the centre"),
        ("pass.wav --link lrpt", "only BPSK"),
        ("pass.ogg --baud 9600", "convert it to WAV"),
        ("pass.f32 --format cf32 --baud 9600", "--sample-rate"),
        ("pass.f32 --sample-rate 48k --baud 9600", "--format cf32"),
        ("pass.f32 --format s16", "f32, s8, u8, bits"),
        ("pass.f32 --start-time 2025-01-31", "give the baud"),
        ("pass.f32 --baud 9600 --start-time noon", "not a time"),
        ("pass.f32 -o x.png", ".cadu"),
        ("empty.s", "is empty"),
    ],
)
def test_a_refusal_names_the_cure_and_keeps_the_old_output(deframe, words, message):
    as_audio(np.ones(100), 48_000)
    np.ones(100, np.float32).tofile("pass.f32")
    Path("empty.s").touch()
    Path("old.cadu").write_text("old")
    assert message in deframe(f"{words} -o old.cadu", status=2)[1]
    assert Path("old.cadu").read_text() == "old"
