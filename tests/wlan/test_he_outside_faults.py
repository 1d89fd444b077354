"""802.11ax and be from other people's transmitters, as they are and with the faults of ../shared/impaired."""

import numpy as np
import pytest
from gnuradio import pacd
from scipy.ndimage import uniform_filter1d
from support import impairments as air
from support.he_air import exact_clock
from support.impairments import recording

FILES = dict.fromkeys(
    ["lc_su_bcc", "lc_su_ldpc", "lc_su_dcm", "lc_su_stbc", "lc_su_midamble", "lc_su_long", "lc_er_su"], 20
) | {"lc_mu": 20, "lc_tb": 20, "lc_eht20": 20, "eht20": 20, "eht40": 40, "eht80": 80}


def with_wild_samples(samples, _):
    spoilt = samples.copy()
    spoilt[[20, 90, 160]] = np.nan, np.inf, 1e30
    return spoilt


# Each takes samples whose bursts have a power of 1, and their rate in units of 20 MS/s.
FAULTS = {
    "none": lambda samples, _: samples,
    "dc": lambda samples, rate: air.dc(air.carrier_offset(samples, 150e3 / rate), 5),
    "tone": lambda samples, rate: air.tone(samples, -6, 2.746e6 / rate),
    "carrier high": lambda samples, rate: air.carrier_offset(samples, 235e3 / rate),
    "carrier low": lambda samples, rate: air.carrier_offset(samples, -235e3 / rate),
    "clock and carrier": lambda samples, rate: air.carrier_offset(exact_clock(samples, -40), -208e3 / rate),
    "clock alone": lambda samples, _: exact_clock(samples, 40),
    "late strong echo": lambda samples, rate: air.echo(samples, 9 * rate, 3.5),
    "not finite": with_wild_samples,
}


def at_unit_power(samples):
    powers = uniform_filter1d(abs(samples) ** 2, 256, mode="constant")
    return samples / np.sqrt(np.median(powers[powers > powers.max() / 1000]))


def missing(samples, listed, width_mhz):
    """Return the listed rows that did not come out within a microsecond of their place, and the number of others."""
    receiver = pacd.Receiver(pacd.ReceiverSettings(bandwidth_hz=1e6 * width_mhz, assist=False))
    found = [(frame.sample, frame.psdu) for frame in receiver.push(samples) + receiver.flush()]

    def came_out(row):
        return any(frame.hex() == row["psdu"] and abs(sample - row["sample"]) <= width_mhz for sample, frame in found)

    lost = [{**row, "psdu": ""} for row in listed if not came_out(row)]
    return lost, len(found) - len(listed) + len(lost)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", FILES)
def test_every_frame_comes_out_at_its_place(shared, name, fault):
    samples, listed = recording(shared, f"outside/{name}.cs16")
    spoilt = FAULTS[fault](at_unit_power(samples), FILES[name] // 20)
    assert missing(spoilt, listed, FILES[name]) == ([], 0)


@pytest.mark.parametrize("name", FILES)
def test_bursts_a_sifs_apart_that_differ_by_20_db(shared, name):
    samples, listed = recording(shared, f"outside/{name}.cs16")
    starts = sorted({row["sample"] for row in listed})
    pieces = []
    moved = {}
    for number, burst in enumerate(np.split(at_unit_power(samples), starts)[1:]):
        end = np.flatnonzero(abs(burst[: -FILES[name]]) > 0.1)[-1]
        moved[starts[number]] = sum(map(len, pieces)) + 16 * FILES[name]
        pieces.append(np.pad(burst[: end + 1] * (10 if number % 2 else 1), (16 * FILES[name], 0)))
    spoilt = air.noise(np.pad(np.concatenate(pieces), (0, 1000)), 55)
    assert missing(spoilt, [row | {"sample": moved[row["sample"]]} for row in listed], FILES[name]) == ([], 0)


@pytest.mark.parametrize("bins", [-1087.5, 300.5, 1500.5])
def test_a_spur_between_two_bins_of_the_search_is_removed(shared, bins):
    samples, listed = recording(shared, "outside/lc_su_stbc.cs16")
    assert missing(air.tone(at_unit_power(samples), -8, bins * 20e6 / 4096), listed, 20) == ([], 0)
