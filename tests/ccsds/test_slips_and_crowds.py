"""Streams whose markers are not one frame apart."""

import json

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd import CcsdsSettings
from gnuradio.pacd.ccsds import source
from gnuradio.pacd.ccsds.framer import telemetry_frame

LINKS = {
    "concatenated": CcsdsSettings(),
    "differential": CcsdsSettings(precoding="differential", rs_basis="conventional"),
    "uncoded": CcsdsSettings(convolutional="none"),
    "interleaved": CcsdsSettings(892, rs_interleaving=4),
    "unrandomised": CcsdsSettings(scrambler="none"),
}
each_link = pytest.mark.parametrize("settings", LINKS.values(), ids=LINKS)


def byte_symbols(settings):
    return 8 if settings.convolutional == "none" else 16


def framed(settings, count):
    """Return some frames, and a row of symbols for each."""
    framer = pacd.CcsdsFramer(settings)
    frames = [telemetry_frame(settings, 5, number) for number in range(count)]
    return frames, [framer.push(frame) for frame in frames]


def deframe(settings, rows, deviation=0.2, **options):
    symbols = np.concatenate(rows)
    symbols = symbols + deviation * np.random.default_rng(0).standard_normal(len(symbols))
    deframer = pacd.CcsdsDeframer(settings, **options)
    return [each.frame for each in deframer.push(symbols) + deframer.flush()]


def slipped(row, start, count):
    """Drop symbols if `count` is negative, and else add that many of noise."""
    if count < 0:
        return np.delete(row, np.s_[start : start - count])
    return np.insert(row, start, np.random.default_rng(start).choice([-1, 1], count))


@each_link
@pytest.mark.parametrize("slip_bytes", [-9, -2, -1, 1, 3, 10])
def test_a_slip_of_whole_bytes_gives_no_frame_that_was_not_sent(settings, slip_bytes):
    frames, rows = framed(settings, 12)
    step = byte_symbols(settings)
    for row, bytes_in in zip(range(1, 12, 2), (0, 0.5, 1, 2.25, 5, 12), strict=True):
        rows[row] = slipped(rows[row], round(step * (4 + bytes_in)), step * slip_bytes)
    rows.append(framed(settings, 1)[1][0][: 4 * step])  # The last frame's next marker.
    found = deframe(settings, rows)
    assert set(frames[::2]) <= set(found) <= set(frames)


@each_link
@pytest.mark.parametrize("slip_bytes", [-3, -1, 2])
def test_a_slip_in_the_last_frame_of_a_pass_is_found_from_its_first_bytes(settings, slip_bytes):
    frames, rows = framed(settings, 2)
    step = byte_symbols(settings)
    rows[1] = slipped(rows[1], step * (4 + 5), step * slip_bytes)
    assert deframe(settings, [*rows, np.zeros(1000)]) == frames[:1]


@each_link
@pytest.mark.parametrize("gap_bytes", [1, 4, 20, 300])
def test_whole_bytes_between_frames_lose_none(settings, gap_bytes):
    frames, rows = framed(settings, 6)
    gap = np.random.default_rng(1).choice([-1, 1], byte_symbols(settings) * gap_bytes)
    assert deframe(settings, [np.concatenate([row, gap]) for row in rows]) == frames


def test_the_recorded_slip(shared):
    symbols = np.fromfile(shared / "faults/ccsds_slip.f32", np.float32)
    lines = (shared / "faults/ccsds_slip.frames").read_text().splitlines()
    sent = [bytes.fromhex(json.loads(line)["frame"]) for line in lines]
    assert deframe(CcsdsSettings(), [symbols], deviation=0) == sent[:2] + sent[3:]


@pytest.mark.parametrize("spacing_bytes", [4, 20, 40])
@each_link
def test_a_crowd_of_markers_costs_a_few_frames_work_and_hides_no_frame(settings, spacing_bytes, monkeypatch):
    frames, rows = framed(settings, 3)
    period = len(rows[0])
    crowd = np.resize(rows[1][: byte_symbols(settings) * spacing_bytes], 10 * period)
    rescues = []
    soft_frame = source.FailedBlock.soft_frame
    monkeypatch.setattr(source.FailedBlock, "soft_frame", lambda block: rescues.append(block) or soft_frame(block))
    assert deframe(settings, [crowd, *rows]) == frames
    assert len(rescues) <= 20  # The crowd is ten frames long.


def test_frames_may_hold_markers_where_there_is_no_randomiser():
    settings = CcsdsSettings(scrambler="none")
    framer = pacd.CcsdsFramer(settings)
    frames = [bytes([number]).ljust(103, b"x") + bytes.fromhex("1acffc1d") * 30 for number in range(4)]
    assert deframe(settings, [framer.push(frame) for frame in frames]) == frames


def test_with_no_check_a_frame_that_was_cut_short_does_not_hide_the_next():
    settings = CcsdsSettings(100, rs_en=False, crc=False, convolutional="none")
    frames, rows = framed(settings, 6)
    rows[2] = rows[2][:400]
    found = deframe(settings, rows, deviation=0.1)
    assert [frame for frame in found if frame in frames] == frames[:2] + frames[3:]


def test_a_last_frame_whose_parity_looks_like_an_early_marker_is_not_taken_for_a_slip():
    settings = CcsdsSettings()
    frames = [telemetry_frame(settings, 0, number) for number in range(8)]
    framer = pacd.CcsdsFramer(settings)
    rows = [framer.push(frame) for frame in frames]
    markers = source.CcsdsSource(settings).geometry.markers_in(np.concatenate(rows).astype(np.float32))
    assert any(marker.alias_slip < 0 for marker in markers)
    assert deframe(settings, rows, deviation=0) == frames
