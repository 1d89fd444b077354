"""On a source that cannot wait, assistance backs off as samples queue up. No test here reads the real clock."""

import itertools
import os
import threading
import time
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import blocks, gr, pacd
from gnuradio.pacd.blocks.backlog import Backlog, Pace
from support.captures import data_frame, on_air

RATE_HZ = 20e6
CAPACITY = 1 << 21
HELD = 1 << 17
BATCH = 1 << 19
THIRD_S = (CAPACITY / 3 - HELD) / RATE_HZ


class Clock:
    def __init__(self):
        self.now_s = 100.0

    def __call__(self):
        return self.now_s


def test_the_spare_time_runs_out_when_the_buffer_is_a_third_full():
    spare_s = {}
    for waiting in (0, CAPACITY // 4, CAPACITY / 3 - HELD, CAPACITY - HELD):
        clock = Clock()
        backlog = Backlog(CAPACITY, clock)
        clock.now_s += waiting / RATE_HZ
        spare_s[waiting] = backlog.spare_s(waiting, HELD, RATE_HZ)
    expected_s = [THIRD_S, THIRD_S - CAPACITY / 4 / RATE_HZ, 0, -2 / 3 * CAPACITY / RATE_HZ]
    assert list(spare_s.values()) == pytest.approx(expected_s, abs=1e-12)


@pytest.mark.parametrize("clock_error_ppm", [-100, 0, 100])
def test_a_receiver_that_takes_all_the_time_it_gets_never_lets_a_radio_overflow(clock_error_ppm):
    """For half an hour, in which the radio's clock drifts by more than the buffer holds."""
    clock = Clock()
    backlog = Backlog(CAPACITY, clock)
    began_s = clock.now_s
    taken = 0
    fullest = 0
    assisting_s = 0.0
    while clock.now_s < began_s + 1800:
        waiting = round((clock.now_s - began_s) * RATE_HZ * (1 + 1e-6 * clock_error_ppm)) - taken
        fullest = max(fullest, waiting + HELD)
        batch = min(waiting, BATCH)
        spare_s = max(backlog.spare_s(waiting, HELD, RATE_HZ), 0)
        assisting_s += spare_s
        clock.now_s += spare_s + 0.7 * batch / RATE_HZ
        taken += batch
        backlog.note_progress(batch / RATE_HZ)
    assert fullest < 0.5 * CAPACITY
    assert assisting_s == pytest.approx(0.3 * 1800, rel=0.01)


def test_a_source_that_is_faster_than_real_time_keeps_its_buffer_full_and_is_not_late():
    clock = Clock()
    backlog = Backlog(CAPACITY, clock)
    for _ in range(100):
        assert backlog.spare_s(CAPACITY - HELD, HELD, RATE_HZ) >= THIRD_S
        clock.now_s += 0.9 * BATCH / RATE_HZ
        backlog.note_progress(BATCH / RATE_HZ)


def test_a_pause_of_the_source_is_forgotten():
    clock = Clock()
    backlog = Backlog(CAPACITY, clock)
    clock.now_s += 60
    backlog.spare_s(1000, HELD, RATE_HZ)
    backlog.note_progress(1000 / RATE_HZ)
    assert backlog.spare_s(CAPACITY - HELD, HELD, RATE_HZ) == pytest.approx(THIRD_S)


STRONG = on_air([data_frame(number) for number in range(10)])[0]
WEAK = on_air([data_frame(number) for number in range(10, 50)], snr_db=-2.2)[0]
# The weak frames lie past the first batch, and more than half a buffer waits behind them.
SAMPLES = np.concatenate([STRONG, np.zeros(BATCH), WEAK, np.zeros(1_250_000)]).astype(np.complex64)


class StandIn(gr.sync_block):
    """Gives its samples at once, and then falls silent without ending, as a radio does."""

    def __init__(self, samples):
        super().__init__("stand_in", None, [samples.dtype.type])
        self._samples = samples
        self.has_given_all = threading.Event()

    def work(self, _, output_items):
        piece = self._samples[self.nitems_written(0) :][: len(output_items[0])]
        output_items[0][: len(piece)] = piece
        if not len(piece):
            self.has_given_all.set()
            time.sleep(0.01)
        return len(piece)


@pytest.fixture
def set_wall_clock(monkeypatch):
    """Makes each reading of the receiver's wall clock so many seconds later than the one before."""

    def set_wall_clock(step_s):
        clock = partial(next, itertools.count(0, step_s))
        monkeypatch.setattr("gnuradio.pacd.blocks.backlog.Backlog", partial(Backlog, wall_clock=clock))

    return set_wall_clock


def counts_behind_a_full_buffer(**settings):
    radio = StandIn(SAMPLES)
    receiver = pacd.wlan_receiver(jobs=1, on_frames=lambda _: radio.has_given_all.wait(60), **settings)
    flowgraph = gr.top_block()
    flowgraph.connect(radio, receiver)
    pacd.run_flowgraph(flowgraph, lambda: receiver.samples_taken == len(SAMPLES))
    receiver.wait_until_stopped()
    return receiver.monitor.counts


def test_a_receiver_that_is_late_stops_assisting_and_loses_no_plain_frame(set_wall_clock):
    set_wall_clock(10)
    late = counts_behind_a_full_buffer(budget_s=1000)
    assert late.rescued == 0
    assert late.unassisted > 5
    assert late.frames == counts_behind_a_full_buffer(budget_s=0, assist=False).frames >= 10


def test_a_full_buffer_alone_does_not_stop_it(set_wall_clock):
    set_wall_clock(-10)  # The receiver is far ahead of this clock, however slowly the test runs.
    counts = counts_behind_a_full_buffer(budget_s=1000)
    assert counts.rescued > 5
    assert counts.unassisted == 0


@pytest.mark.parametrize("settings", [{"budget_s": None}, {"budget_s": 1000, "deep": True}], ids=["no budget", "deep"])
def test_these_settings_never_back_off(set_wall_clock, settings):
    set_wall_clock(10)
    counts = counts_behind_a_full_buffer(**settings)
    assert counts.rescued > 5
    assert counts.unassisted == 0


def test_a_file_never_backs_off(set_wall_clock, tmp_path):
    set_wall_clock(10)
    SAMPLES.tofile(tmp_path / "x.cf32")
    receiver = pacd.wlan_receiver(budget_s=1000)
    limits = []
    receiver.receiver.limit_assistance = limits.append
    flowgraph = gr.top_block()
    flowgraph.connect(pacd.recording_source(tmp_path / "x.cf32"), receiver)
    pacd.run_flowgraph(flowgraph)
    assert receiver.rescued_count() > 5
    assert not limits


def weak_pass():
    """Return the symbols of 75 strong frames and 25 weak ones, and enough silence to keep a buffer full behind them."""
    framer = pacd.CcsdsFramer(pacd.CcsdsSettings())
    frames = [number.to_bytes(2, "big") + bytes(221) for number in range(100)]
    symbols = np.concatenate([framer.push(frame) for frame in frames])
    noise = np.random.default_rng(1).standard_normal(len(symbols), np.float32)
    noise[: len(noise) * 3 // 4] *= 0.2
    return np.concatenate([symbols + 1.05 * noise, np.zeros(1 << 19, np.float32)])


PASS = weak_pass()


def deframer_behind_a_full_buffer(source, **settings):
    block = pacd.ccsds_deframer(**settings)
    flowgraph = gr.top_block()
    flowgraph.connect(source, block)
    push_table = block.deframer.push_table

    def push_when_full(symbols):
        to_come = len(PASS) - block.deframer.symbols - len(symbols)
        while block._stream.unread < min(block._stream.capacity // 3, to_come):
            time.sleep(0.001)
        return push_table(symbols)

    if block.deframer.baud:  # Only then is its buffer large.
        block.deframer.push_table = push_when_full
    pacd.run_flowgraph(flowgraph, lambda: block.deframer.symbols == len(PASS))
    return block.deframer


def test_a_deframer_on_a_radio_backs_off_only_when_it_is_late(set_wall_clock):
    set_wall_clock(1000)
    late = deframer_behind_a_full_buffer(StandIn(PASS), baud=9600)
    set_wall_clock(-1000)
    early = deframer_behind_a_full_buffer(StandIn(PASS), baud=9600)
    assert late.budget_s == early.budget_s == 0.3
    assert late.rescued == early.unassisted == 0
    assert late.unassisted >= early.rescued > 10


def test_a_deframer_has_no_budget_on_a_file_or_without_the_symbol_rate(set_wall_clock):
    set_wall_clock(1000)
    on_a_file = deframer_behind_a_full_buffer(blocks.vector_source_f(PASS), baud=9600)
    with_no_rate = deframer_behind_a_full_buffer(StandIn(PASS))
    assert on_a_file.budget_s is with_no_rate.budget_s is None
    assert on_a_file.rescued == with_no_rate.rescued > 10


def test_a_deframer_behind_a_demodulator_has_a_budget_on_a_pipe_but_not_on_a_file(tmp_path):
    def budget_s(path):
        block = pacd.ccsds_deframer(baud=1200)
        flowgraph = gr.top_block()
        flowgraph.connect(pacd.bpsk_symbol_source(path, 1200, sample_rate_hz=9600, sample_format="cf32"), block)
        pacd.run_flowgraph(flowgraph)
        return block.deframer.budget_s

    samples = np.random.default_rng(1).standard_normal(1000, np.float32).tobytes()
    (tmp_path / "x.cf32").write_bytes(samples)
    assert budget_s(tmp_path / "x.cf32") is None
    reading_end, writing_end = os.pipe()
    with os.fdopen(reading_end, "rb"):
        with os.fdopen(writing_end, "wb") as pipe:
            pipe.write(samples)
        assert budget_s(f"/dev/fd/{reading_end}") == 0.3


@pytest.mark.parametrize(
    ("given", "is_a_file", "can_keep_up", "budget_s", "backs_off"),
    [
        ("auto", False, True, 0.7, True),
        ("auto", True, True, None, False),
        ("auto", False, False, None, False),
        (0.2, False, True, 0.2, True),
        (0.2, True, True, 0.2, False),
        (np.inf, False, True, np.inf, False),
        (None, False, True, None, False),
    ],
)
def test_both_blocks_choose_their_budget_by_this_rule(given, is_a_file, can_keep_up, budget_s, backs_off):
    source = SimpleNamespace(source_name="file_source" if is_a_file else "radio", source_id=-1, capacity=CAPACITY)
    pace = Pace(given, "..receiver.retransmissions")
    assert pace.start(source, pace.first_budget_s, 0.7, can_keep_up) == budget_s
    assert (pace.backlog is not None) == backs_off
