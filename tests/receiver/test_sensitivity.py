"""What assistance gains, through the whole radio."""

from itertools import islice

import numpy as np
import pytest
from gnuradio import pacd
from support.air import Air, receive
from support.impairments import amplitude, noise, recording
from support.soft_frames import changed, data_frame


def recovered(shared, rate_mbps, snr_db, kind, warm=0, **settings):
    """The share of a real recording's data frames or ACKs that survives added noise, in five runs."""
    samples, listed = recording(shared / "recordings", f"ap_{rate_mbps}mbps.cs16")
    spans = [slice(f["sample"], f["sample"] + pacd.RATES[f["rate_mbps"]].samples(f["length"])) for f in listed]
    samples /= np.sqrt(np.mean(np.concatenate([abs(samples[span]) ** 2 for span in spans])))
    samples[: spans[warm - 1].stop if warm else 0] *= amplitude(25)
    wanted = [f for f in listed[warm:] if (f["length"] == 14) == (kind == "ack")]
    hits = []
    for run in range(5):
        frames = receive(noise(np.pad(samples, 2000), snr_db, run), **settings)
        assert {frame.psdu.hex() for frame in frames} <= {f["psdu"] for f in listed}
        hits += [any(abs(frame.sample - 2000 - f["sample"]) < 100 for frame in frames) for f in wanted]
    return np.mean(hits)


@pytest.mark.parametrize(("rate_mbps", "snr_db"), [(6, -1.0), (12, 2.0), (24, 7.0), (48, 14.5)])
def test_real_data_frames(shared, rate_mbps, snr_db):
    assert (
        recovered(shared, rate_mbps, snr_db, "data") >= 0.9 > recovered(shared, rate_mbps, snr_db, "data", assist=False)
    )


def test_real_acks_of_a_station_that_faded(shared):
    assert recovered(shared, 6, -5, "ack", warm=8, deep=True) >= 0.9


def test_beacons_that_were_heard_six_times():
    heard = []
    for seed in range(4):
        air = Air(seed)
        for place, beacon in enumerate(islice(pacd.generate_traffic(pacd.TrafficSettings(stations=0), seed), 16)):
            air.send(beacon.psdu, 20 if place < 6 else -4)
        heard += list(air.heard(deep=True)[6:])
    assert np.mean(heard) >= 0.9


def test_frames_sent_twice():
    air = Air()
    for sequence in range(20):
        psdu = data_frame(air.rng, 500, sequence)
        air.send(psdu, 0.5, 12)
        air.send(changed(psdu, 1, 0x08), 0.5, 12)
    assert air.heard(deep=True).reshape(-1, 2).any(axis=1).mean() >= 0.9
    assert air.heard(deep=True, mechanisms=frozenset({"priors", "refinement", "list"})).mean() < 0.2


def test_real_traffic_loses_far_fewer_frames(shared):
    air = Air()
    for frame in islice((f for f in pacd.read_frames(shared / "traffic/monitor.pcap") if f.fcs_ok), 500):
        air.send(frame.psdu, air.rng.uniform(-5, 3))
    assert (~air.heard(deep=True)).sum() <= 0.4 * (~air.heard(assist=False)).sum()


def test_a_signal_field_that_soft_viterbi_misreads_is_guessed():
    air, ack = Air(), pacd.append_fcs(bytes.fromhex("d4000000020000000002"))
    for place in range(100):
        air.send(ack, 20 if place < 5 else -5.5)
    front_end = pacd.FrontEnd(deep=True)
    bursts = front_end.push(air.samples()) + front_end.flush()
    misread = {burst.sample for burst in bursts if (burst.rate_mbps, burst.length) != (6, len(ack))}
    assert len(misread & {frame.sample for frame in receive(air.samples(), deep=True)}) >= 10
