"""The weaker of two overlapping bursts comes out once the stronger has been subtracted."""

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.bindings import phy
from gnuradio.pacd.wlan.phy.rebuild import rebuild
from support import air
from support.chips import Chip
from support.impairments import noise, recording
from support.modern import Ether, data_frames
from support.real_collisions import WEAK_SNR_DB, data_frames_of, shares_heard
from support.signal_words import (
    HT_NOT_SOUNDING,
    HT_RESERVED,
    VHT_RESERVED,
    VHT_TXOP_PS_NOT_ALLOWED,
    dsss_with,
    with_bits_flipped,
)

STRONG_MODES = {
    "12 Mb/s": TxVector.legacy(12),
    "HT, short guard": TxVector("ht", 1, short_gi=True),
    "HT, STBC": TxVector("ht", 1, stbc=True),
    "VHT, LDPC": TxVector("vht", 1, coding="ldpc"),
    "802.11b": TxVector.legacy(5.5).replace(short_preamble=True),
}
SHARED_FRAMES = [
    *(f"recordings/ap_{rate}mbps" for rate in (6, 12, 24, 48)),
    *(f"recordings-11n/mcs{mode}" for mode in ("0", "0_short_gi", "3", "7")),
]
FRAME = data_frames(1, 100)[0]


def collisions_heard(strong_mode, apart_db, delays, chip=Chip(), **settings):  # noqa: B008
    """Return the share of the weaker frames that come out, and how many frames needed cancellation."""
    ether = Ether(apart_db, spread_ns=30)
    for place, delay in enumerate(delays):
        weak, strong = data_frames(2, 300, 2 * place)
        start = ether.send(weak, TxVector.legacy(6), WEAK_SNR_DB, ether.end + 4000, cfo_hz=-40e3, chip=chip)
        ether.send(strong, strong_mode, WEAK_SNR_DB + apart_db, start + int(delay), chip=chip)
    received = ether.frames(**settings)
    cancelled = sum(frame.recovered_by == "cancellation" for frame in received)
    return ether.among(received)[::2].mean(), cancelled


@pytest.mark.parametrize("apart_db", [9, 20])
@pytest.mark.parametrize("name", STRONG_MODES)
def test_the_weaker_of_a_collision_is_recovered(name, apart_db):
    delays = [1500] * 6 if name == "802.11b" else [-1500, 1500] * 3
    share, cancelled = collisions_heard(STRONG_MODES[name], apart_db, delays)
    assert share >= 0.9
    assert cancelled >= len(delays) / 2


@pytest.mark.parametrize(
    "chip",
    [
        None,
        Chip(window_ns=100, second_chain_ns=None),
        Chip(window_ns=400, window_power=0.5),
        Chip(imbalance=(1, 6), linewidth_hz=1000),
    ],
    ids=["ideal", "short window", "long window", "poor oscillator and mixer"],
)
def test_any_transmitter_is_subtracted(chip):
    assert collisions_heard(TxVector.legacy(12), 20, [-1500, 1500] * 3, chip)[0] >= 0.9


@pytest.mark.parametrize("stronger_db", [-1, 1])
def test_a_slow_frame_is_subtracted_from_an_equally_strong_one_that_it_spoilt(stronger_db):
    ether = Ether(1)
    for place in range(8):
        fast, slow = data_frames(2, 400, 2 * place)
        start = ether.send(fast, TxVector.legacy(24), 28, ether.end + 3000)
        ether.send(slow, TxVector.legacy(6), 28 + stronger_db, start + 600 + 230 * place, cfo_hz=-30e3)
    assert ether.heard()[::2].sum() >= 7


def test_a_later_frame_that_needs_assistance_itself_is_subtracted_too():
    ether = Ether(2)
    for place in range(20):
        weak, strong = data_frames(2, 140, 2 * place)
        start = ether.send(weak, TxVector.legacy(6), WEAK_SNR_DB, ether.end + 3000)
        ether.send(strong, TxVector.legacy(24), WEAK_SNR_DB + 6, start + 1000 + 37 * place, cfo_hz=-30e3)
    heard = ether.heard()
    assert heard[::2].sum() >= heard[1::2].sum() >= ether.heard(assist=False).sum() + 5


@pytest.mark.parametrize("delay", [-330, -200, 300])
@pytest.mark.parametrize(
    "second", [TxVector.legacy(12), TxVector("he", 1, format="tb", guard_us=1.6)], ids=["data", "uplink"]
)
def test_a_frame_whose_header_one_burst_hides_is_recovered_from_beneath_the_next_too(second, delay):
    ether = Ether(3, spread_ns=30)
    weak, later = data_frames(2, 200)
    ether.end = 2000
    if second.phy != "he":
        ether.send(FRAME, TxVector.legacy(24), 30)
    ether.send_in_turn(later, second, 30)
    start, _ = ether.sent[0]
    ether.send(weak, TxVector.legacy(6), WEAK_SNR_DB, start + delay, cfo_hz=-40e3)
    assert ether.heard().all()


def test_without_assistance_the_weaker_is_lost():
    assert collisions_heard(TxVector.legacy(12), 15, [-1500, 1500] * 2, assist=False) == (0, 0)


@pytest.mark.parametrize("name", SHARED_FRAMES)
def test_a_real_frame_is_recovered_20_db_beneath_another(shared, name):
    weak = data_frames_of(shared, "recordings/ap_6mbps")
    weak_share, strong_share = shares_heard(weak, data_frames_of(shared, name), 20, 20)
    assert weak_share >= 0.9
    assert strong_share == 1


def test_the_recording_of_real_collisions(shared):
    samples, listed = recording(shared, "faults/real_collisions.cs16")
    assert sorted(frame.psdu.hex() for frame in air.receive(samples)) == sorted(row["psdu"] for row in listed)


@pytest.mark.parametrize(
    "rows",
    [
        with_bits_flipped(FRAME, TxVector("ht", 2), HT_NOT_SOUNDING),
        with_bits_flipped(FRAME, TxVector("ht", 2), l_sig=phy.l_sig(TxVector.legacy(6, 900))),
        with_bits_flipped(FRAME, TxVector("vht", 2), VHT_TXOP_PS_NOT_ALLOWED),
        with_bits_flipped(FRAME, TxVector("vht", 7, coding="ldpc")),
        dsss_with(FRAME, TxVector.legacy(2), locked_clocks=False),
        dsss_with(FRAME, TxVector.legacy(1), seed=0b0100101),
    ],
    ids=["sounding", "TXOP protection", "TXOP power save", "padded VHT", "unlocked clocks", "other DSSS seed"],
)
def test_a_burst_is_rebuilt_with_its_transmitters_choices(rows):
    front_end = pacd.FrontEnd()
    (burst,) = front_end.push(noise(np.pad(rows[0], 1000), 60)) + front_end.flush()
    rebuilt = rebuild(burst, burst.tx, burst.psdu[: burst.length], burst.scrambler_seed)
    np.testing.assert_allclose(rebuilt, rows, atol=1e-6)


@pytest.mark.parametrize(("name", "flips"), [("ht", HT_RESERVED), *(("vht", bit) for bit in VHT_RESERVED)])
def test_a_burst_with_a_reserved_bit_clear_is_decoded_and_rebuilt(name, flips):
    rows = with_bits_flipped(FRAME, TxVector(name, 2), flips)
    samples = noise(np.pad(rows[0], 1000), 32)
    assert [frame.psdu for frame in air.receive(samples)] == [FRAME]
    front_end = pacd.FrontEnd()
    (burst,) = front_end.push(samples) + front_end.flush()
    rebuilt = rebuild(burst, burst.tx, burst.psdu[: burst.length], burst.scrambler_seed)
    np.testing.assert_allclose(rebuilt, rows, atol=1e-6)


@pytest.mark.parametrize(("name", "flips"), [("ht", HT_NOT_SOUNDING), ("vht", VHT_TXOP_PS_NOT_ALLOWED)])
def test_a_signal_field_scores_the_same_with_its_free_bit_either_way(name, flips):
    scores = []
    for flipped in (0, flips):
        front_end = pacd.FrontEnd()
        rows = with_bits_flipped(FRAME, TxVector(name, 0), flipped)
        (burst,) = front_end.push(noise(np.pad(rows[0], 1000), 35)) + front_end.flush()
        scores.append(burst.log_likelihood(burst.tx))
    assert scores[1] == pytest.approx(scores[0], rel=0.05)
