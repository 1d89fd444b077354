import sys

import numpy as np
import pytest
from gnuradio.pacd.bench.real_time import Load
from gnuradio.pacd.bench.rows import find_rows, run_rows


@pytest.mark.parametrize("load", [Load(100, 6), Load(1000, 54)])
def test_the_channel_is_half_full(load):
    powers = np.mean(abs(load.stretch()[0].reshape(-1, 20)) ** 2, axis=1)
    assert np.mean(powers > powers.mean() / 10) == pytest.approx(0.5, abs=0.02)


def test_every_frame_is_decoded_and_a_missing_peer_is_skipped(monkeypatch):
    monkeypatch.setitem(sys.modules, "ieee802_11", None)
    alone, beside_peer = run_rows(find_rows(["real-time-6", "receiver-54"]), 0.01)
    assert (alone["ber"], alone["peer_speed"], beside_peer["ber"]) == (0, 20, 0)
    assert "install gr-ieee802-11" in beside_peer["skipped"]
