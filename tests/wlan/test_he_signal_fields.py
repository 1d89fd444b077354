"""The signal fields of 802.11ax and be: what they name, what they rule out, and what a lie in them costs."""

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.wlan.phy.formats import layout_of
from gnuradio.pacd.wlan.phy.ofdm import Payload, shared_burst
from gnuradio.pacd.wlan.phy.transmitter import pack
from support.modern import data_frames
from support.ofdma import (
    HEADERS,
    SIFS_US,
    THREE_UNITS,
    OfdmaEther,
    bursts_in,
    read_shares,
    shared,
    trigger_for,
    users_on,
)
from support.plain_transmitter import _crc8

FRAME = data_frames(1, 100)[0]
SINGLE_USER = TxVector("he", 1)
MULTI_USER = TxVector("he", 1, format="mu", sta_id=5)
EXTENDED_RANGE = TxVector("he", 0, format="er su")
EHT = TxVector("eht", 1)


def send_with_flips(ether, mode, flips, l_sig_length=None):
    """Send a burst with those bits of HE-SIG-A or U-SIG flipped, under a valid CRC."""
    tx, psdu = pack(FRAME, mode)
    l_sig, _, word = (field.word for field in layout_of(tx).fields[2:5])
    if l_sig_length:
        l_sig = pacd.bindings.phy.l_sig(TxVector.legacy(6, l_sig_length))
    bits = [(word ^ flips) >> place & 1 for place in range(42)]
    word = sum(bit << place for place, bit in enumerate(bits + _crc8(bits)[:4]))
    ether.send_rows(shared_burst([Payload(tx, psdu, 93)], 1, [l_sig, l_sig, word]), FRAME, tx, 25)


def reasons_of(ether, **settings):
    receiver = ether.receiver(**settings)
    receiver.push(ether.samples())
    receiver.flush()
    return receiver.counts.reasons


@pytest.mark.parametrize(
    ("mode", "flips", "reason"),
    [
        (SINGLE_USER, 3 << 19, "wider than the recording"),  # 160 MHz
        (SINGLE_USER, 1 << 23, "more streams than antennas"),
        (SINGLE_USER, 3 << 23, "more streams than antennas"),
        (SINGLE_USER, 12 << 3, "unsupported MCS"),
        (SINGLE_USER, 1 << 14, "HE"),  # A reserved bit
        (MULTI_USER, 3 << 15, "wider than the recording"),
        (MULTI_USER, 4 << 15, "punctured"),
        (MULTI_USER, 1 << 22, "multi-user"),  # HE-SIG-B is compressed, and its symbols count the users.
        (EHT, 3 << 3, "wider than the recording"),
        (EHT, 1 << 29, "punctured"),
        (EHT, 1 << 26, "multi-user"),
        (EHT, 1, "EHT"),  # A later version
    ],
)
def test_what_is_not_decoded_is_counted_with_its_reason(mode, flips, reason):
    ether = OfdmaEther()
    send_with_flips(ether, mode, flips)
    assert reasons_of(ether) == {reason: 1}


@pytest.mark.parametrize("snr_db", [2, 20, 60])
def test_a_boosted_preamble_is_read_at_any_level(snr_db):
    ether = OfdmaEther(spread_ns=30)
    ether.send(FRAME, EXTENDED_RANGE, snr_db)
    assert [frame.tx.format for frame in ether.frames(assist=False)] == ["er su"]


@pytest.mark.parametrize("width_mhz", [20, 40, 80])
@pytest.mark.parametrize(("mcs", "dcm"), [(0, False), (0, True), (1, False), (3, False)])
def test_eht_sig_is_read_in_each_of_its_modes(width_mhz, mcs, dcm):
    ether = OfdmaEther(width_mhz=width_mhz, spread_ns=30)
    for snr_db in (14, 50):
        ether.send(FRAME, EHT.replace(width_mhz=width_mhz, signal_mcs=mcs, signal_dcm=dcm), snr_db)
    assert ether.heard(assist=False).all()


def test_each_format_can_be_chosen():
    ether = OfdmaEther()
    ether.send(FRAME, SINGLE_USER, 25)
    ether.send(FRAME, EHT, 25)
    ether.downlink(users_on(THREE_UNITS, "mu"), 25)
    ether.exchange(users_on(THREE_UNITS, "tb"), 20)
    assert reasons_of(ether, phy=["ofdm", "he"]) == {"not selected": 1}
    assert reasons_of(ether, phy=["ofdm", "eht"]) == {"not selected": 3}
    assert ether.heard(phy=["he", "eht"]).sum() == 8


def test_a_wide_burst_in_a_narrow_recording_is_counted_once():
    wide = OfdmaEther(width_mhz=40)
    wide.downlink(users_on([(242, 1), (242, 2)], "mu", width_mhz=40), 30, offset_mhz=10)
    spectrum = np.fft.fft(wide.samples())
    quarter = len(spectrum) // 4
    lower_half = np.fft.ifft(np.r_[spectrum[:quarter], spectrum[-quarter:]])
    assert [burst.reason for burst in bursts_in(lower_half)] == ["wider than the recording"]


@pytest.mark.parametrize("name", HEADERS)
def test_a_list_and_a_prior_read_fields_that_the_plain_decoder_loses(name):
    modes, levels_db = HEADERS[name]
    plain, listed, expected = read_shares(modes, levels_db[0], 40)
    assert 0.3 < plain < listed <= 1
    assert expected > plain + (1 - plain) / 3


def test_a_lost_block_of_sig_b_costs_only_its_own_users():
    ether = OfdmaEther()
    start = ether.downlink(users_on(THREE_UNITS, "mu"), 25)
    samples = ether.samples()
    samples[start + 720 : start + 800] *= 1j
    samples[start + 730 : start + 790] = samples[start + 400 : start + 460]
    bursts = bursts_in(samples)
    assert [burst.reason for burst in bursts] == ["no signal field", "no signal field", ""]
    assert [burst.announced.ru for burst in bursts[:2]] == [106, 26]
    assert bursts[0].log_likelihood(bursts[2].tx) == -np.inf


def test_weak_bursts_of_older_formats_are_not_taken_for_these():
    ether = OfdmaEther()
    for _ in range(60):
        for mode in (TxVector.legacy(6), TxVector("ht", 0), TxVector("vht", 0)):
            ether.send(FRAME[-40:], mode, -2)
    bursts = bursts_in(ether.samples())
    assert len(bursts) > 150
    assert not [burst for burst in bursts if burst.announced or (burst.tx and burst.tx.phy in ("he", "eht"))]


@pytest.mark.parametrize("mode", [SINGLE_USER, MULTI_USER, EXTENDED_RANGE, EHT], ids=["su", "mu", "er su", "eht"])
def test_lying_fields_neither_hide_the_next_frame_nor_give_a_false_one(mode):
    ether = OfdmaEther()
    remainder = pacd.bindings.phy.parse_l_sig(layout_of(pack(FRAME, mode)[0]).fields[2].word).length % 3
    honest = []
    for _ in range(30):
        flips = sum(1 << int(bit) for bit in set(ether.rng.integers(0, 42, 3)))
        send_with_flips(ether, mode, flips, 3 * int(ether.rng.choice([1, 9, 40, 1364])) + remainder)
        honest.append(len(ether.sent))
        ether.send(data_frames(1, 60, first=len(ether.sent))[0], mode, 25)
    assert ether.heard()[honest].all()


@pytest.mark.parametrize("seed", [10, 49])
def test_what_a_strong_burst_leaks_into_another_channel_is_no_lost_burst(seed):
    ether = OfdmaEther(seed, width_mhz=80)
    ether.send(data_frames(1, 500)[0], EXTENDED_RANGE.replace(dcm=True), 45, offset_mhz=30)
    assert len(bursts_in(ether.samples(), bandwidth_hz=80e6)) > 1
    assert not any(reasons_of(ether).values())


def test_what_an_uplink_burst_leaks_into_another_channel_does_not_widen_it():
    ether = OfdmaEther(width_mhz=80)
    modes = users_on([(242, 1)], "tb")
    (user,) = shared([FRAME], modes)
    ether.send(trigger_for([FRAME], modes), TxVector.legacy(24), 35, offset_mhz=-30)
    start = ether.send(FRAME, user, 45, ether.end + SIFS_US * 80, offset_mhz=-30)
    ether.send_rows(np.atleast_2d(pacd.modulate(FRAME, tx=user)), [], user, 0, start, offset_mhz=10)
    assert [burst.width_mhz for burst in bursts_in(ether.samples(), bandwidth_hz=80e6)] == [20, 20]
    assert ether.heard().all()
