import sys
from itertools import islice

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.bench.loads import Load
from gnuradio.pacd.bench.rows import find_rows, run_rows
from gnuradio.pacd.wlan.mac import build


@pytest.mark.parametrize("load", [Load(100, 6), Load(1000, 54)])
def test_the_channel_is_half_full(load):
    powers = np.mean(abs(load.stretch()[0].reshape(-1, 20)) ** 2, axis=1)
    assert np.mean(powers > powers.mean() / 10) == pytest.approx(0.5, abs=0.02)


def test_every_frame_is_decoded_and_a_missing_peer_is_skipped(monkeypatch):
    monkeypatch.setitem(sys.modules, "ieee802_11", None)
    alone, beside_peer = run_rows(find_rows(["real-time-6", "receiver-54"]), 0.01)
    assert (alone["ber"], alone["peer_speed"], beside_peer["ber"]) == (0, 20, 0)
    assert "install gr-ieee802-11" in beside_peer["skipped"]


def test_a_pattern_names_rows_once_and_in_order():
    names = [row.name for row in find_rows(["serial-vht80", "serial-*"])]
    assert names == ["serial-vht80", "serial-54", "serial-acks", "serial-vht40"]


def test_the_rows_of_threads_decode_every_frame():
    serial, two_jobs = run_rows(find_rows(["serial-vht80", "two-jobs-54"]), 0.01)
    assert (serial["ber"], serial["peer_speed"]) == (0, 80)
    assert (two_jobs["ber"], two_jobs["peer_ber"]) == (0, 0)


def test_weak_stretches_differ():
    (first, _), (second, _) = islice(Load(1500, 54, snr_db=16).stretches(), 2)
    assert not np.array_equal(first, second)


def test_a_burst_that_is_sent_twice_counts_once_and_has_the_retry_bit():
    samples, count = Load(1500, 6, copies=2).stretch()
    receiver = pacd.Receiver()
    frames = [frame.psdu for frame in receiver.push(samples) + receiver.flush()]
    assert len(frames) == 2 * count > 0
    assert frames[1::2] == [build.retry(frame) for frame in frames[::2]] != frames[::2]
