"""The promises that hold for every link, and for every format and code of 802.11."""

import time
from functools import cache

import numpy as np
import pytest
from gnuradio.pacd import TxVector
from gnuradio.pacd.link import rescue, search
from gnuradio.pacd.link.combining import KeptCopies
from gnuradio.pacd.link.recovery import Recovery
from gnuradio.pacd.receiver.budget import RESERVE_S
from support.link_cases import CASES, STRONG_DB, SymbolCase, WlanCase, limit_db
from support.modern import Ether, data_frames
from support.retransmissions import Copy, alone, moved_up, on_air

LEARNED = 4
OFDM_CASES = [case for case in CASES if isinstance(case, WlanCase) and case.tx.phy != "dsss"]


def for_each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.name)


def near_the_limit(case, count, below_db=0.0, span_db=1.0):
    """Send a few strong frames to learn from, and then `count` whose SNRs lie evenly in a span around the limit."""
    levels_db = limit_db(case) - below_db + np.linspace(-span_db / 2, span_db / 2, count)
    return case.signal(case.frames(LEARNED + count), [STRONG_DB] * LEARNED + list(levels_db))


@cache
def received_near_the_limit(case):
    """Return a signal that two tests share, and what the assisted receiver makes of it in one piece."""
    signal = near_the_limit(case, 32)
    return signal, case.receive(signal)


@for_each(CASES)
def test_a_signal_from_outside_decodes(case, shared):
    outside = case.outside(shared)
    if outside is None:
        pytest.skip("nobody else's signal in this code is at hand")
    received, listed = outside
    assert received == listed


@for_each([case for case in CASES if isinstance(case, SymbolCase)])
def test_clear_frames_come_out_at_their_places(case):
    """A little noise lifts the side lobes of a marker in QPSK over the threshold."""
    assert case.delivered(case.signal(case.frames(8), [18] * 8)).all()


@for_each(CASES)
def test_assistance_gains_frames_and_loses_none(case):
    signal, received = received_near_the_limit(case)
    plain = case.delivered(signal, assist=False)
    assisted = case.among(signal, received)
    assert (assisted >= plain).all()
    assert assisted.sum() > plain.sum() > LEARNED


@for_each(CASES)
def test_cutting_the_stream_differently_changes_nothing(case):
    signal, whole = received_near_the_limit(case)
    assert len({row.recovered_by for row in whole}) > 1
    assert case.receive(signal, piece=997) == whole


@for_each(CASES)
def test_a_remembered_frame_does_not_replace_its_near_neighbour(case):
    """`among` refuses a false frame. tests/link/test_acceptance.py counts far more frames, on soft bits alone."""
    remembered, sent = case.neighbours()
    frames = [remembered] * 24
    levels_db = [STRONG_DB] * 24
    for below_db in np.linspace(-1, 5, 24):
        frames += [sent, remembered, remembered]
        levels_db += [limit_db(case, sent) - below_db, STRONG_DB, STRONG_DB]
    signal = case.signal(frames, levels_db)
    weak = slice(24, len(frames), 3)
    received = case.receive(signal)
    plain = [row for row in received if row.recovered_by == Recovery.VITERBI.value]
    assert case.among(signal, plain)[weak].sum() < 12
    assert case.among(signal, received)[weak].any()


def beyond_one_copy(case):
    """Return frames to learn from and to repeat, and an SNR at which one copy seldom comes out, even with a list.

    In CCK the acceptance rule confirms a short frame hardly further down than a list finds it, so these are longer.
    """
    if case.name == "dsss-mcs3-dsss":
        return data_frames(LEARNED + 16, 600), 1.8
    if case.name == "dsss-mcs0-dsss":
        below_db = 2.5
    elif "ldpc" in case.name:
        below_db = 1.2
    else:
        below_db = 2.1
    return case.frames(LEARNED + 6), limit_db(case) - below_db


@for_each([case for case in CASES if case.retransmits])
def test_a_retransmission_helps(case, monkeypatch):
    """The same signal goes to the receiver as it is, and to one that keeps no copies."""
    frames, level_db = beyond_one_copy(case)
    twice = [copy for frame in frames[LEARNED:] for copy in (frame, case.retransmitted(frame))]
    signal = case.signal(frames[:LEARNED] + twice, [STRONG_DB] * LEARNED + [level_db] * len(twice))
    second_copies = slice(LEARNED + 1, LEARNED + len(twice), 2)
    combined = case.delivered(signal)[second_copies].sum()
    monkeypatch.setattr(KeptCopies, "match", lambda *arguments: None)
    assert combined >= case.delivered(signal)[second_copies].sum() + 3


@for_each(OFDM_CASES)
def test_two_copies_come_out_far_below_the_limit_of_one(case):
    """An aggregate's frames change places, so that they fall into other words of an LDPC code."""
    copy = Copy(case.tx, limit_db(case) - 2.25)
    arranged = moved_up if case.aggregate > 1 else alone
    air = {"each": case.aggregate, "lengths": [400], "antennas": case.tx.streams}
    ether, numbers = on_air([copy, copy], arranged, 12 // case.aggregate, **air)
    received = ether.frames()
    assert len(set(numbers[ether.among(received)]) - {-1}) >= 8
    assert [frame.recovered_by for frame in received].count("combining") >= 7


@for_each([case for case in CASES if case.retransmits])
def test_an_earlier_copy_does_not_replace_its_near_neighbour(case):
    earlier, sent = case.neighbours()
    levels_db = np.repeat(limit_db(case, sent) - np.linspace(1, 4, 12), 2)
    assert not case.delivered(case.signal([earlier, sent] * 12, levels_db)).all()


@for_each([case for case in OFDM_CASES if case.tx.encoders == 1])
def test_a_weaker_frame_comes_out_from_beneath_a_burst(case):
    """It lies beneath the whole burst, or starts within an uplink burst, and outlasts it."""
    ether = Ether(spread_ns=30)
    ether.end += 200 * ether.width_mhz
    above_db = max(limit_db(case) + 8, 15)
    weak_mode = TxVector.legacy(6)
    weak_frames = data_frames(2, 600, first=100)
    for strong, weak in zip(case.frames(2), weak_frames, strict=True):
        start = ether.send_in_turn(strong, case.tx, 12 + above_db)
        delay_us = 70 if case.tx.format == "tb" else -100
        ether.send(weak, weak_mode, 12, start + delay_us * ether.width_mhz, cfo_hz=-40e3)
        ether.end += 200 * ether.width_mhz
    assert ether.heard().all()
    assert not set(weak_frames) & {frame.psdu for frame in ether.frames(assist=False)}


class SearchClock:
    """Stands in for a thread's CPU clock. Each search takes the same time on it, and nothing else takes any."""

    SEARCH_S = 0.01

    def __init__(self, monkeypatch):
        self.now_s = 0.0
        self._carry_out = search.carry_out
        monkeypatch.setattr(time, "thread_time", lambda: self.now_s)
        for module in (search, rescue):
            monkeypatch.setattr(module, "carry_out", self.carry_out)

    def carry_out(self, plans):
        self.now_s += self.SEARCH_S * len(plans)
        return self._carry_out(plans)


@for_each(CASES)
def test_the_budget_binds(case, monkeypatch):
    signal = near_the_limit(case, 32, below_db=0.6)
    budget_s = 0.2
    plain = case.delivered(signal, assist=False, budget_s=budget_s)
    clock = SearchClock(monkeypatch)
    receiver = case.receiver(budget_s=budget_s)
    assisted = case.delivered(signal, receiver=receiver)
    allowed_s = budget_s * (signal.duration_s + RESERVE_S)
    last_steps_s = 4 * clock.SEARCH_S  # A first attempt, and a rescue with all its searches, are finished once begun.
    assert allowed_s / 4 <= clock.now_s <= allowed_s + last_steps_s
    assert getattr(receiver, "counts", receiver).unassisted > 8
    assert (assisted >= plain).all()
