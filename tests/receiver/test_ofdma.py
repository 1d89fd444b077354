"""Every user of an OFDMA burst comes out, downlink and uplink, with its own frames and its own reason."""

import json

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd import TxVector
from gnuradio.pacd.bindings import phy
from gnuradio.pacd.cli import main
from support.ofdma import (
    NINE_UNITS,
    THREE_UNITS,
    OfdmaEther,
    answers_to_trs,
    bursts_in,
    shared,
    trigger_for,
    trigger_frame,
    users_on,
)
from support.wlan_cases import OutsideFile

ALLOCATIONS = [
    (20, NINE_UNITS),
    (20, [(242, 1)]),
    (40, [(242, 1), (106, 3), (26, 14), (52, 7), (52, 8)]),
    (80, [(484, 1), (26, 19), (106, 5), (106, 6), (242, 4)]),
]


def reports_of(ether, **settings):
    receiver = ether.receiver(**settings)
    reports = []
    receiver.on_burst = reports.append
    receiver.push(ether.samples())
    receiver.flush()
    return reports


def reasons_of(ether, **settings):
    return [report.reason for report in reports_of(ether, **settings)]


@pytest.mark.parametrize("name", ["lc_mu", "lc_tb"])
def test_every_user_of_another_transmitter_comes_out_at_its_place(shared, name):
    file = OutsideFile(f"outside/{name}")
    receiver = file.receiver(assist=False)
    frames = receiver.push(file.samples(shared)) + receiver.flush()
    listed = file.listed(shared)
    assert sorted(frame.psdu.hex() for frame in frames) == sorted(row["psdu"] for row in listed)
    starts = {row["psdu"]: row["sample"] for row in listed}
    assert max(abs(frame.sample - starts[frame.psdu.hex()]) for frame in frames) < 16
    assert not receiver.counts.reasons


@pytest.mark.parametrize(("width_mhz", "units"), ALLOCATIONS)
def test_every_user_comes_out_through_fading(width_mhz, units):
    ether = OfdmaEther(width_mhz=width_mhz, spread_ns=30)
    ether.downlink(users_on(units, "mu", width_mhz=width_mhz), 28)
    ether.exchange(users_on(units, "tb", width_mhz=width_mhz), np.linspace(26, 18, len(units)))
    assert ether.heard(assist=False).all()
    users = [report.tx for report in reports_of(ether) if report.tx.phy == "he"]
    expected = [(*unit, 11 + place, 7) for place, unit in enumerate(units)]
    assert sorted((tx.ru, tx.ru_index, tx.sta_id, tx.bss_color) for tx in users) == sorted(2 * expected)


@pytest.mark.parametrize(("mcs", "dcm"), [(0, True), (1, True), (2, False), (3, True), (4, False), (5, False)])
def test_sig_b_is_read_in_each_of_its_modes(mcs, dcm):
    ether = OfdmaEther(width_mhz=40, spread_ns=30)
    units = [(26, index) for index in range(1, 19)]
    ether.downlink(users_on(units, "mu", width_mhz=40, signal_mcs=mcs, signal_dcm=dcm), 32)
    assert ether.heard(assist=False).all()


def test_narrow_bursts_in_a_wide_channel_have_their_own_triggers():
    ether = OfdmaEther(width_mhz=80)
    ether.downlink(users_on(THREE_UNITS, "mu"), 25, offset_mhz=-10)
    ether.downlink(users_on([(242, 1), (242, 2)], "mu", width_mhz=40), 25, offset_mhz=20)
    ether.exchange(users_on([(242, 1), (242, 2)], "tb", width_mhz=40), 22, offset_mhz=-20)
    ether.exchange(users_on(THREE_UNITS, "tb"), 20, offset_mhz=30)
    assert ether.heard(assist=False).all()
    offsets_mhz = [frame.measurements.offset_hz / 1e6 for frame in ether.frames() if frame.tx.phy == "he"]
    assert offsets_mhz == [-10] * 3 + [20] * 2 + [-20] * 2 + [30] * 3


def test_each_downlink_user_has_its_own_reason():
    ether = OfdmaEther()
    first, second, third = users_on(THREE_UNITS, "mu")
    ether.downlink([first.replace(mcs=11), second, third], 15)
    assert reasons_of(ether) == ["too weak", "", ""]

    ether = OfdmaEther()
    ether.downlink([first, second.replace(streams=2), third], 25)
    assert reasons_of(ether) == ["", "more streams than antennas", ""]


def test_a_user_in_a_fade_is_too_weak_and_has_not_collided():
    ether = OfdmaEther(spread_ns=30)
    modes = users_on(NINE_UNITS, "mu", 2)
    for _ in range(4):
        ether.downlink(modes, 4, ether.frames_for(modes, 300))
    assert set(reasons_of(ether)) == {"", "too weak"}


def test_two_users_may_be_sent_the_same_frame():
    ether = OfdmaEther()
    modes = users_on(THREE_UNITS, "mu")
    ether.downlink(modes, 25, frames=ether.frames_for(modes)[:1] * 3)
    assert [frame.tx.sta_id for frame in ether.frames()] == [11, 12, 13]


def test_a_station_that_does_not_answer_costs_the_others_nothing():
    ether = OfdmaEther()
    ether.exchange(users_on(THREE_UNITS, "tb"), 20, silent=[1])
    assert ether.heard().all()
    assert reasons_of(ether) == ["", "", "too weak", ""]


def test_a_unit_that_was_open_to_any_station_may_stay_empty():
    ether = OfdmaEther()
    modes = [tx.replace(sta_id=0) for tx in users_on(THREE_UNITS, "tb")]
    ether.exchange(modes, 20, silent=[0, 1])
    assert ether.heard().all()
    assert reasons_of(ether) == ["", ""]


def test_a_trigger_may_come_in_an_aggregate_or_to_each_user_of_a_downlink_burst():
    ether = OfdmaEther()
    modes = users_on(THREE_UNITS, "tb")
    frames = ether.frames_for(modes * 2)
    ether.send([trigger_for(frames[:3], modes), *frames[3:]], TxVector("vht", 3), 25)
    ether.uplink(frames[:3], modes, 20)

    frames = ether.frames_for(modes, 150)
    triggers = [trigger_frame(phy.trigger_body([tx])) for tx in shared(frames, modes)]
    ether.downlink(users_on(THREE_UNITS, "mu"), 25, triggers)
    ether.uplink(frames, modes, 20)
    assert ether.heard(assist=False).all()


@pytest.mark.parametrize(
    ("width_mhz", "units", "asking", "answering"),
    [
        (20, THREE_UNITS, {}, {}),
        (20, NINE_UNITS, {"guard_us": 1.6}, {"ltf_size": 4, "guard_us": 3.2, "extension_us": 16}),
        (20, [(106, 1), (106, 2)], {"dcm": True, "ltf_size": 4, "guard_us": 0.8}, {"dcm": True, "extension_us": 4}),
        (80, [(484, 1), (484, 2)], {}, {"extension_us": 12}),
    ],
)
def test_a_trs_control_field_asks_for_an_uplink_burst(width_mhz, units, asking, answering):
    ether = OfdmaEther(width_mhz=width_mhz, spread_ns=30)
    asked = answers_to_trs(units, 17, width_mhz=width_mhz, **answering)
    ether.trs_exchange(users_on(units, "mu", width_mhz=width_mhz, **asking), asked, 22)
    assert ether.heard(assist=False).all()
    answers = sorted((frame.tx for frame in ether.frames() if frame.tx.format == "tb"), key=lambda tx: tx.sta_id)
    assert [(tx.sta_id, tx.extension_us) for tx in answers] == [(tx.sta_id, tx.extension_us) for tx in asked]


@pytest.mark.parametrize("symbols", [6, 20])
@pytest.mark.parametrize(
    ("asking", "answering"),
    [({}, {"guard_us": 3.2, "ltf_size": 4}), ({"guard_us": 1.6}, {"guard_us": 1.6, "extension_us": 16})],
)
def test_an_answer_to_trs_is_decoded_with_either_guard_interval(asking, answering, symbols):
    ether = OfdmaEther(spread_ns=30)
    units = [(106, 1), (106, 2)]
    ether.trs_exchange(users_on(units, "mu", **asking), answers_to_trs(units, symbols, **answering), 22)
    assert ether.heard().all()


def test_a_lost_trs_control_field_is_guessed_from_an_earlier_one():
    ether = OfdmaEther()
    asking = users_on(THREE_UNITS, "mu")
    ether.trs_exchange(asking, answers_to_trs(THREE_UNITS, 17, extension_us=8), 20)
    ether.trs_exchange(asking, answers_to_trs(THREE_UNITS, 21, extension_us=8), 20, asking_snr_db=None)
    assert reasons_of(ether, assist=False)[-1] == "no trigger"
    assert ether.heard().all()


def test_a_rescued_trigger_gives_its_users():
    ether = OfdmaEther()
    for index in range(12):
        modes = users_on([(106, 1), (106, 2)], "tb", mcs=index % 4, coding=("bcc", "ldpc")[index // 4 % 2])
        frames = ether.frames_for(modes, 60 + 10 * index)
        ether.send(trigger_for(frames, modes), TxVector.legacy(24), 6.3, cfo_hz=0)
        ether.uplink(frames, modes, 20)
    frames = ether.frames()
    rescued = [
        place for place, frame in enumerate(frames) if frame.tx.phy == "ofdm" and frame.recovered_by != "viterbi"
    ]
    assert rescued
    for place in rescued:
        assert [(user.tx.format, user.recovered_by) for user in frames[place + 1 :][:2]] == [("tb", "viterbi")] * 2


@pytest.mark.parametrize("coding", ["bcc", "ldpc"])
def test_a_lost_trigger_is_made_up_for_by_a_recent_one(coding):
    ether = OfdmaEther()
    usual = users_on(THREE_UNITS, "tb", coding=coding)
    ether.exchange(usual, 20)
    ether.exchange(users_on([(242, 1)], "tb", mcs=4), 25)
    for length in (80, 57, 230, 131, 102):
        ether.exchange(usual, 20, trigger_snr_db=None, length=length)
    received = ether.frames()
    assert ether.among(received).all()
    assert {frame.recovered_by for frame in received[-9:]} == {"priors"}
    assert reasons_of(ether, assist=False)[-5:] == ["no trigger"] * 5


def test_the_list_limits_how_many_allocations_are_tried():
    ether = OfdmaEther()
    usual = users_on(THREE_UNITS, "tb")
    ether.exchange(usual, 20)
    ether.exchange(users_on(THREE_UNITS, "tb", coding="bcc"), 20)
    ether.exchange(usual, 20, trigger_snr_db=None)
    assert reasons_of(ether, list_size=1)[-1] == "no trigger"
    assert reasons_of(ether, list_size=8)[-3:] == [""] * 3


def test_a_burst_that_fits_no_trigger_is_counted_once():
    ether = OfdmaEther(width_mhz=40)
    ether.exchange(users_on([(242, 1), (242, 2)], "tb", width_mhz=40), 20, trigger_snr_db=None)
    ether.exchange(users_on([(484, 1)], "tb", width_mhz=40), 20)
    ether.exchange(users_on([(242, 1), (242, 2)], "tb", 3, width_mhz=40), 20, trigger_snr_db=None)
    assert reasons_of(ether) == ["no trigger", "", "", "no trigger"]


def test_uplink_users_that_share_a_unit_are_multi_user():
    ether = OfdmaEther()
    modes = users_on(THREE_UNITS, "tb")
    frames = ether.frames_for(modes)
    body = bytearray(phy.trigger_body(shared(frames, modes)))
    body[15:17] = body[9:11]  # The second user is given the unit of the first.
    ether.send(trigger_frame(bytes(body)), TxVector.legacy(6), 30)
    ether.uplink(frames, modes, 20)
    assert reasons_of(ether) == ["", "multi-user", "multi-user", ""]


def test_a_trigger_stands_in_for_a_signal_field_that_was_hit():
    ether = OfdmaEther()
    start = ether.exchange(users_on(THREE_UNITS, "tb"), 20)
    samples = ether.samples()
    samples[start + 480 : start + 630] = samples[start + 1200 : start + 1350]
    assert ether.heard(samples).all()


def test_a_narrow_user_is_read_whose_preamble_is_too_weak_to_detect():
    ether = OfdmaEther()
    modes = users_on([(26, 3)], "tb", mcs=0)
    ether.exchange(modes, 20)
    for _ in range(6):
        ether.exchange(modes, -8.5)
    assert len(bursts_in(ether.samples())) < 12
    assert ether.heard(assist=False).all()
    assert {frame.tx.bss_color for frame in ether.frames() if frame.tx.phy == "he"} == {7}


def test_a_trigger_that_nobody_answers_gives_no_burst():
    ether = OfdmaEther(gap_us=25)
    modes = users_on(THREE_UNITS, "tb")
    for gap_us in (25, 300, 25, 70, 25):
        ether.gap_us = gap_us
        ether.send(trigger_for(ether.frames_for(modes), modes), TxVector.legacy(6), 30)
    assert reasons_of(ether) == [""] * 5


def test_only_a_burst_without_users_is_counted_as_unsupported():
    ether = OfdmaEther()
    ether.exchange(users_on(THREE_UNITS, "tb"), 20)
    ether.exchange(users_on([(242, 1)], "tb"), 20, trigger_snr_db=None)
    receiver = ether.receiver()
    receiver.push(ether.samples())
    receiver.flush()
    assert (receiver.counts.unsupported, receiver.counts.reasons) == (1, {"no trigger": 1})


def test_the_row_of_a_burst_that_is_not_decoded_has_what_was_read(tmp_path):
    ether = OfdmaEther()
    ether.exchange(users_on(THREE_UNITS, "tb"), 20, trigger_snr_db=None)
    pacd.write_recording(tmp_path / "air.cf32", ether.samples() / 100)
    main(["decode", str(tmp_path / "air.cf32"), "--burst-table", str(tmp_path / "bursts.jsonl")])
    row = json.loads((tmp_path / "bursts.jsonl").read_text())
    assert [row[key] for key in ("reason", "phy", "format", "bss_color", "ru")] == ["no trigger", "he", "tb", 7, None]


def test_lying_triggers_give_no_frame_that_was_not_sent():
    ether = OfdmaEther()
    modes = users_on(NINE_UNITS, "tb")
    for _ in range(25):
        frames = ether.frames_for(modes, 40)
        body = np.frombuffer(phy.trigger_body(shared(frames, modes)), np.uint8).copy()
        body[ether.rng.integers(2, len(body), 12)] = ether.rng.integers(0, 256, 12)
        ether.send(trigger_frame(body.tobytes()), TxVector.legacy(24), 30)
        ether.uplink(frames, modes, 15)
    assert 25 < ether.heard().sum() < len(ether.sent)


def test_neither_the_jobs_nor_the_cuts_matter():
    ether = OfdmaEther(width_mhz=40, spread_ns=30)
    units = [(106, 1), (106, 2), (242, 2)]
    for snr_db in (20, 5, 3):
        ether.downlink(users_on(units, "mu", width_mhz=40), snr_db)
        ether.exchange(users_on(units, "tb", width_mhz=40), snr_db - 3, trigger_snr_db=snr_db - 4)
    ether.exchange(users_on([(26, 3)], "tb", mcs=0, width_mhz=40), -9)
    samples = ether.samples()

    def received(piece, jobs):
        receiver = ether.receiver(jobs=jobs)
        pieces = np.array_split(samples, len(samples) // piece)
        frames = [frame for each in pieces for frame in receiver.push(each)] + receiver.flush()
        return [(frame.sample, frame.psdu, frame.recovered_by) for frame in frames], receiver.counts.reasons

    whole = received(len(samples), 1)
    assert len(whole[0]) > 7
    assert received(777, 1) == received(5000, 3) == whole
