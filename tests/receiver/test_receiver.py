from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from gnuradio import pacd
from support.air import Air, receive
from support.soft_frames import data_frame


@pytest.fixture(scope="module")
def air():
    air = Air()
    for frame in islice(pacd.generate_traffic(pacd.TrafficSettings(stations=2, payload_bytes=60)), 80):
        air.send(frame.psdu, air.rng.uniform(-4, 1))
    return air


def summary(frames):
    return [(frame.sample, frame.psdu, frame.recovered_by, frame.header_probability) for frame in frames]


@pytest.mark.parametrize("piece", [997, 50_000])
def test_results_do_not_depend_on_how_the_stream_is_cut(air, piece):
    samples, receiver = air.samples(), pacd.Receiver(pacd.ReceiverSettings(keep_bad=True))
    frames = [f for start in range(0, len(samples), piece) for f in receiver.push(samples[start : start + piece])]
    assert summary(frames + receiver.flush()) == summary(receive(samples, keep_bad=True))


def test_records_and_counts_are_the_same_with_and_without_reports_of_bursts(air):
    def received(on_burst):
        receiver = pacd.Receiver(pacd.ReceiverSettings(keep_bad=True))
        receiver.on_burst = on_burst
        frames = [frame for piece in np.array_split(air.samples(), 7) for frame in receiver.push(piece)]
        return summary(frames), [(f.tx, f.burst, f.rate_mbps, f.snr_db) for f in frames], receiver.counts

    reports = []
    assert received(reports.append) == received(None)
    assert len(reports) > 30


def test_recovered_by_tells_rescued_frames_from_the_others(air):
    receiver = pacd.Receiver()
    frames = receiver.push(air.samples()) + receiver.flush()
    plain = receive(air.samples(), assist=False)
    assert summary(f for f in frames if f.recovered_by == "viterbi") == summary(plain)
    assert {f.recovered_by for f in frames} >= {"viterbi", "priors", "list"}
    assert (receiver.counts.frames, receiver.counts.rescued) == (len(frames), len(frames) - len(plain))


@pytest.mark.parametrize("settings", [{}, {"assist": False}, {"list_size": 1}, {"list_size": 2}], ids=str)
def test_keep_bad_adds_flagged_estimates_and_changes_nothing_else(air, settings):
    frames = receive(air.samples(), keep_bad=True, **settings)
    assert summary(f for f in frames if f.fcs_ok) == summary(receive(air.samples(), **settings))
    bad = [frame for frame in frames if not frame.fcs_ok]
    assert len(bad) > 5
    assert all(f.recovered_by == "none" and 0 <= f.header_probability <= 1 for f in bad)
    assert not any(pacd.fcs_holds(frame.psdu) for frame in bad)


def test_a_clean_frame_sent_with_a_wrong_fcs_is_kept_as_it_was_sent():
    air = Air()
    psdu = data_frame(air.rng)[:-4] + b"oops"
    air.send(psdu, 25, 36)
    assert receive(air.samples()) == []
    (frame,) = receive(air.samples(), keep_bad=True)
    assert (frame.psdu, frame.fcs_ok) == (psdu, False)
    assert frame.header_probability > 0.99


def test_assistance_can_be_switched_while_receiving(air):
    receiver = pacd.Receiver()
    receiver.settings = replace(receiver.settings, assist=False)
    assert {frame.recovered_by for frame in receiver.push(air.samples()) + receiver.flush()} == {"viterbi"}
    with pytest.raises(pacd.InputError, match="new Receiver"):
        receiver.settings = replace(receiver.settings, deep=True)


def test_a_budget_of_nothing_rescues_nothing_and_loses_no_plain_frame(air):
    assert summary(receive(air.samples(), budget_s=0)) == summary(receive(air.samples(), assist=False))


@pytest.mark.parametrize(
    ("setting", "message"),
    [({"list_size": 0}, "list size"), ({"mechanisms": {"luck"}}, "luck"), ({"bandwidth_hz": np.nan}, "bandwidth")],
)
def test_bad_settings_are_refused(setting, message):
    with pytest.raises(pacd.InputError, match=message):
        pacd.ReceiverSettings(**setting)
