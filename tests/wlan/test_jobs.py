"""Several jobs work ahead on later pieces of the stream, and still give what one job gives."""

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.wlan.phy.rates import TxVector
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER, modulate
from support.impairments import noise, random_psdus


def mixed_air(width_mhz):
    """Short bursts, long ones that span several pieces, and one that fails."""
    short, long = random_psdus(12, 40), random_psdus(2, 1500)
    bursts = [modulate([psdu], tx=TxVector("vht", 3, width_mhz=width_mhz)) for psdu in short]
    bursts[3:3] = [modulate([long[0]], tx=TxVector("vht", 0, width_mhz=width_mhz, coding="ldpc"))]
    bursts[8:8] = [modulate([bytes(60)], tx=TxVector("vht", 1, width_mhz=width_mhz))]
    if width_mhz == 20:
        bursts[5:5] = [modulate(long[1], 11), modulate(short[0], 1)]
    gap = np.zeros(40 * width_mhz)
    samples = np.concatenate([part for burst in 2 * bursts for part in (gap, burst)])
    return noise(samples / np.sqrt(MEAN_POWER), 25).astype(np.complex64)


def facts(bursts):
    return [(b.sample, b.psdu, b.reason, b.attempts, b.snr_db, b.cfo_hz, b.score) for b in bursts]


@pytest.mark.parametrize(("width_mhz", "antennas"), [(20, 1), (40, 2), (80, 1)])
@pytest.mark.parametrize("jobs", [1, 2, 5])
def test_pieces_that_are_started_ahead_give_what_pushing_each_gives(width_mhz, antennas, jobs):
    samples = mixed_air(width_mhz)
    if antennas == 2:
        samples = np.array([samples, noise(0.5j * samples, 25, seed=1)], np.complex64)
    cuts = np.sort([0, 1, 1, *np.random.default_rng(jobs).integers(samples.shape[-1], size=10)])
    pieces = np.split(samples, cuts, axis=-1)
    plain = pacd.FrontEnd(bandwidth_hz=1e6 * width_mhz, antennas=antennas)
    expected = [(facts(plain.push(piece)), plain.horizon) for piece in pieces]

    ahead = pacd.FrontEnd(bandwidth_hz=1e6 * width_mhz, antennas=antennas, jobs=jobs)
    for piece in pieces:
        ahead.start(piece.copy())  # The front end alone keeps the copy alive.
    assert [(facts(ahead.collect()), ahead.horizon) for _ in pieces] == expected
    assert facts(ahead.flush()) == facts(plain.flush())
    assert ahead.counts == plain.counts
    assert plain.counts.fcs_good >= 26
    assert plain.counts.fcs_failures >= 2


def test_a_flush_collects_every_piece_and_bursts_outlive_their_jobs():
    samples = mixed_air(20)
    plain = pacd.FrontEnd()
    ahead = pacd.FrontEnd(jobs=3)
    for piece in np.array_split(samples, 4):
        ahead.start(piece)
    bursts = ahead.flush()
    assert not ahead.collect()
    ahead.start(samples)
    del ahead
    expected = plain.push(samples) + plain.flush()
    assert facts(bursts) == facts(expected)
    assert np.array_equal(bursts[0].points(), expected[0].points())
