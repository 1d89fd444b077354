"""Frames that are sent again. `share_heard` refuses any frame that was not sent at its place."""

import json
from weakref import WeakSet

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.link import combining
from gnuradio.pacd.link.combining import KEPT_BYTES, KEPT_FRAMES
from gnuradio.pacd.wlan.receiver import batches
from gnuradio.pacd.wlan.receiver.data_field import WAIT_S, DataField
from support.modern import Ether, data_frames
from support.retransmissions import (
    alone,
    bcc,
    behind_new_ones,
    in_place,
    ldpc,
    moved_up,
    on_air,
    share_heard,
    shuffled,
    with_new_ones,
)
from support.soft_frames import changed

# Nine in ten single copies of 1,500 bytes come out at these SNRs.
MCS_4_DB = 9.9
MCS_7_DB = 16.9


@pytest.mark.parametrize(
    ("copy", "arranged", "each"),
    [
        (ldpc(4, MCS_4_DB - 3), moved_up, 6),
        (ldpc(4, MCS_4_DB - 3), shuffled, 6),
        (ldpc(4, MCS_4_DB - 3), in_place, 6),
        (ldpc(4, MCS_4_DB - 3), with_new_ones, 3),
        (ldpc(4, MCS_4_DB - 3), behind_new_ones, 2),
        (ldpc(4, MCS_4_DB - 3, "vht"), behind_new_ones, 3),  # A word ends between two of these frames.
        (ldpc(7, MCS_7_DB - 3.5), with_new_ones, 1),
        (ldpc(7, MCS_7_DB - 3.5), behind_new_ones, 3),
        (ldpc(7, MCS_7_DB - 3.5), moved_up, 6),
        (ldpc(4, MCS_4_DB - 2.5), alone, 1),
        (ldpc(7, MCS_7_DB - 2.5, "vht"), alone, 1),
        (bcc(4, 8.2), alone, 1),
    ],
)
def test_two_copies_gain(copy, arranged, each):
    assert share_heard([copy, copy], arranged, 6 // each, each) >= 0.9


@pytest.mark.parametrize(("arranged", "each"), [(alone, 1), (moved_up, 4)])
@pytest.mark.parametrize(
    "copies",
    [[ldpc(7, 12), ldpc(4, 7)], [bcc(4, 9), ldpc(4, 7.5)], [ldpc(4, 7.5), bcc(4, 9)]],
    ids=["another MCS", "BCC first", "LDPC first"],
)
def test_copies_in_different_modes_combine(copies, arranged, each):
    assert share_heard(copies[1:], arranged, 8 // each, each) == 0
    assert share_heard(copies, arranged, 8 // each, each) >= 0.75


@pytest.mark.parametrize(
    ("copies", "arranged", "each"),
    [
        ([ldpc(4, 3.3), ldpc(4, 3.3), ldpc(4, 7)], alone, 1),
        ([ldpc(7, 11), ldpc(7, 11), ldpc(7, 13.6)], in_place, 4),
        ([ldpc(4, 4), bcc(4, 5), bcc(4, 8.3)], alone, 1),
    ],
)
def test_a_third_copy_helps(copies, arranged, each):
    two = share_heard(copies[1:], arranged, 8 // each, each)
    assert share_heard(copies, arranged, 8 // each, each) >= two + 0.4


@pytest.mark.parametrize("changed_attempt", [0, 1], ids=["in the earlier copy", "in the retransmission"])
def test_a_word_that_is_shared_with_another_frame_does_not_hide_a_valid_neighbour(changed_attempt):
    def with_a_neighbour(frames, attempt, rng):
        if attempt != changed_attempt:
            return frames
        last = frames[-1]
        for distance in (0, 89, 117, 155, 300):  # A multiple of the CRC's polynomial.
            byte, bit = divmod(11_900 - distance, 8)
            last = changed(last, byte, 1 << bit)
        assert last[-4:] == frames[-1][-4:]
        return with_new_ones([*frames[:-1], last], 1, rng)

    assert share_heard([ldpc(7, MCS_7_DB - 3)] * 2, with_a_neighbour, 15, 3) > 0.9


def beside_a_new_frame(pause_s=0.001):
    """Two frames, a strong one, and the two again behind a new frame. Only the earlier copy can prove the first."""
    ether = Ether(1)
    first, second, between, new = data_frames(4, 1500)
    ether.send([first, second], *ldpc(7, MCS_7_DB - 3))
    ether.send(between, *bcc(4, 30))
    again = [new, changed(first, 1, 0x08), changed(second, 1, 0x08)]
    ether.send(again, *ldpc(7, MCS_7_DB - 3), start=ether.end + int(20e6 * pause_s))
    return ether


@pytest.mark.parametrize("piece", [3000, 50_000, 1_000_000])
@pytest.mark.parametrize("keep_bad", [False, True])
def test_an_earlier_copy_comes_out_in_its_own_place_and_in_order(piece, keep_bad):
    ether = beside_a_new_frame()
    samples = ether.samples()
    receiver = ether.receiver(keep_bad=keep_bad)
    bursts = []
    receiver.on_burst = bursts.append
    frames = []
    for first in range(0, len(samples), piece):
        frames += receiver.push(samples[first : first + piece])
        assert frames or receiver.horizon <= ether.sent[0][0] + 5
    frames += receiver.flush()

    good = [(frame.psdu, frame.recovered_by) for frame in frames if frame.fcs_ok]
    sent = [psdu for _, psdu in ether.sent]
    assert good == [(sent[0], "combining"), (sent[2], "viterbi"), (sent[5], "combining")]
    assert [frame.fcs_ok for frame in frames] == ([True, False, True, False, False, True] if keep_bad else [True] * 3)
    assert frames[0].sample == bursts[0].sample == pytest.approx(ether.sent[0][0], abs=5)
    assert [(burst.frames, burst.lost) for burst in bursts] == [(1, 1), (1, 0), (1, 2)]
    counts = receiver.counts
    assert (counts.frames, counts.rescued, counts.fcs_failures, counts.reasons) == (3, 2, 3, {"too weak": 2})


def test_a_burst_whose_only_frame_is_found_later_has_not_failed():
    ether, _ = on_air([ldpc(7, MCS_7_DB - 3, "vht")] * 2, with_new_ones, 1, 1)
    receiver = ether.receiver()
    bursts = []
    receiver.on_burst = bursts.append
    frames = receiver.push(ether.samples()) + receiver.flush()
    assert frames[-1].psdu == ether.sent[3][1]
    assert [burst.reason for burst in bursts[3:]] == ["", "too weak"]
    assert receiver.counts.reasons == {"too weak": 1}


def test_frames_wait_only_briefly_behind_a_lost_one():
    ether = beside_a_new_frame(pause_s=1.2 * WAIT_S)
    samples = ether.samples()
    sent = [psdu for _, psdu in ether.sent]
    again = ether.sent[-1][0]
    receiver = ether.receiver()
    assert [frame.psdu for frame in receiver.push(samples[:again])] == [sent[2]]
    assert [frame.psdu for frame in receiver.push(samples[again:]) + receiver.flush()] == [sent[5]]
    assert [frame.psdu for frame in ether.frames()] == [sent[2], sent[5]]


def test_a_burst_stops_waiting_when_its_copies_have_made_room_for_others():
    ether = Ether(1)
    frames = data_frames(KEPT_FRAMES + 32, 200)
    for first in range(0, len(frames), 16):
        ether.send(frames[first : first + 16], *ldpc(7, MCS_7_DB - 3.5))
    silence = np.zeros(120_000, np.complex64)
    assert ether.end + len(silence) < 20e6 * WAIT_S
    receiver = ether.receiver()
    bursts = []
    receiver.on_burst = bursts.append
    receiver.push(np.concatenate([ether.samples(), silence]))
    assert [burst.lost for burst in bursts] == [16, 16]


def test_frames_of_many_lengths_are_found_in_an_aggregate_with_no_valid_delimiter():
    found = 0
    for seed in range(10):
        ether = Ether(seed)
        lengths = ether.rng.integers(200, 1500, 6).tolist()
        ether.send([data_frames(1, length, seed)[0] for length in lengths], *ldpc(4, MCS_4_DB - 2.5))
        front_end = pacd.FrontEnd()
        (burst,) = front_end.push(ether.samples()) + front_end.flush()
        found += [mpdu.length for mpdu in DataField(burst, burst.tx, 20e6).mpdus] == lengths
    assert found >= 9


def test_the_same_samples_again_are_no_second_copy():
    ether, _ = on_air([ldpc(4, MCS_4_DB - 1)], moved_up, 1, 4)
    receiver = ether.receiver()
    receiver.push(np.tile(ether.samples(), 3))
    receiver.flush()
    assert receiver._loop._retransmissions.copies.matches == 0


def test_combining_can_be_switched_off_and_is_the_same_on_any_number_of_threads():
    ether, _ = on_air([ldpc(4, MCS_4_DB - 2.5)] * 2, shuffled, 2, 4)
    one, three = ([(frame.psdu, frame.recovered_by) for frame in ether.frames(jobs=jobs)] for jobs in (1, 3))
    assert one == three
    assert [how for _, how in one[3:]] == ["combining"] * 8
    assert len(ether.frames(mechanisms=frozenset({"priors", "list", "refinement"}))) == 3


def test_the_recorded_retries(shared):
    lines = (shared / "faults/ldpc_retries.frames").read_text().splitlines()
    receiver = pacd.Receiver()
    with pacd.Recording(shared / "faults/ldpc_retries.cs16") as recording:
        frames = receiver.push(recording.read()) + receiver.flush()
    assert [frame.psdu.hex() for frame in frames[3:]] == [json.loads(line)["psdu"] for line in lines]
    assert {frame.recovered_by for frame in frames[3:]} == {"combining"}


def test_with_a_budget_long_aggregates_are_combined_in_parts():
    ether, numbers = on_air([ldpc(4, MCS_4_DB - 2.5)] * 2, moved_up, 1, 16)
    assert len(set(numbers[ether.heard(budget_s=1e6)]) - {-1}) >= 12


def test_the_kept_copies_of_the_longest_frames_are_bounded():
    ether, _ = on_air([ldpc(7, MCS_7_DB - 2, "vht")], in_place, 7, 3, lengths=[11_000])
    receiver = ether.receiver()
    receiver.push(ether.samples())
    receiver.flush()
    kept = receiver._loop._retransmissions.copies._copies
    assert KEPT_BYTES / 2 < sum(copy.context.length for copy in kept) <= KEPT_BYTES


def test_a_long_piece_of_lost_aggregates_keeps_few_of_them_in_memory_at_once(monkeypatch):
    alive = WeakSet()
    counts = []
    make_field = DataField.__init__

    def counting(field, *arguments, **keywords):
        make_field(field, *arguments, **keywords)
        alive.add(field)
        counts.append(len(alive))

    monkeypatch.setattr(DataField, "__init__", counting)
    monkeypatch.setattr(combining, "KEPT_FRAMES", 4)
    monkeypatch.setattr(batches, "_MOST_FAILED_BYTES", 1000)
    ether, _ = on_air([ldpc(7, MCS_7_DB - 3)], in_place, 16, 2)
    receiver = ether.receiver()
    receiver.push(ether.samples())
    receiver.flush()
    assert len(counts) >= 16
    assert max(counts) <= 5
    assert receiver.counts.fcs_failures == 32
