# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole 802.11 receiver: beside real time, beside gr-ieee802-11, and with two jobs beside one."""

import os
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from gnuradio import blocks, gr

from ..arrays import Samples
from ..blocks.pcap_sink import pcap_sink
from ..blocks.recording_source import recording_source
from ..blocks.runner import run_flowgraph
from ..blocks.wlan_receiver import wlan_receiver
from ..io.file_reception import traffic_of_files
from ..io.monitor import Monitor
from ..io.outputs import stdout_diverted
from ..io.pcap_writer import pcap_records
from ..io.playback import Playback
from ..io.recording_writer import write_recording
from ..io.tuner import Tuning
from ..receiver.budget import live_budget_s
from ..wlan.mac.knowledge import Knowledge
from ..wlan.phy.rates import TxVector
from ..wlan.receiver.columns import Traffic
from ..wlan.receiver.settings import ReceiverSettings
from .loads import ACK_BYTES, STRETCH_SAMPLES, Load
from .rows import Case, Measurement, PeerMissingError, Row

SAMPLE_RATE_HZ = 20e6
_PEER_TIME_SHARE = 0.2  # It gets less signal, since it takes many times as long.
_WHOLE_TIME_SHARE = 4  # Enough that the saved budget of assistance, which is spent once, counts for little.
_WALL_CLOCK_ROUNDS = 7  # Whatever else the computer does shows on that clock.
_PAUSE_S = 0.01


class _Wired(NamedTuple):
    """A receiver of a file, ready to run."""

    run: Callable[[], None]
    count_frames: Callable[[], int]


Wiring = Callable[[Path, Load], _Wired]
Clock = Callable[[], float]


def _measure(
    wiring: Wiring, load: Load, time_share: float, case: Case, clock_s: Clock = time.process_time
) -> Measurement:
    """Measure a receiver. The error rate is the share of frames lost."""
    return _measure_in_turns([wiring], load, time_share, case, clock_s, rounds=1)[0]


def _measure_in_turns(
    wirings: Sequence[Wiring], load: Load, time_share: float, case: Case, clock_s: Clock, rounds: int
) -> list[Measurement]:
    """Measure receivers that take turns on one recording, each by its median round."""
    stretches = max(round(time_share * case.seconds * SAMPLE_RATE_HZ / STRETCH_SAMPLES), 1)
    with tempfile.TemporaryDirectory() as folder, stdout_diverted():
        path = Path(folder, "signal.cf32")
        frames = _record(path, load, stretches)

        def run(wiring: Wiring) -> Measurement:
            wired = wiring(path, load)
            start_s = clock_s()
            wired.run()
            spent_s = clock_s() - start_s
            lost_share = 1 - wired.count_frames() / frames if frames else None
            return Measurement(stretches * STRETCH_SAMPLES / spent_s, lost_share)

        results = [[run(wiring) for wiring in wirings] for _ in range(rounds)]
    return [sorted(each, key=attrgetter("per_second"))[rounds // 2] for each in zip(*results, strict=True)]


def _record(path: Path, load: Load, stretches: int) -> int:
    """Write so many stretches of a load, and return how many frames they hold."""
    counts = []

    def counted(stretch: tuple[Samples, int]) -> Samples:
        counts.append(stretch[1])
        return stretch[0]

    write_recording(path, map(counted, islice(load.stretches(), stretches)))
    return sum(counts)


def _live_receiver(load: Load) -> wlan_receiver:
    """Return the receiver as it runs on one core after a radio. After a file it would have no budget."""
    return wlan_receiver(load.sample_rate_hz, load.bandwidth_hz, jobs=1, budget_s=live_budget_s(1))


def _wire_to_pcap(path: Path, load: Load) -> _Wired:
    flowgraph = gr.top_block()
    receiver = _live_receiver(load)
    sink = pcap_sink(os.devnull)
    flowgraph.connect(recording_source(path), receiver)
    flowgraph.msg_connect(receiver, "pdus", sink, "pdus")
    return _Wired(partial(run_flowgraph, flowgraph), lambda: sink.frames_written)


def _wire_like_decode(jobs: int, path: Path, load: Load, after_a_piece: Callable[[], None] = lambda: None) -> _Wired:
    """Do what `pacd decode -o` does: it has no flowgraph and no budget, and makes its packets with no PDUs between."""
    settings = ReceiverSettings(bandwidth_hz=load.bandwidth_hz, jobs=jobs)
    monitor = Monitor(Tuning(load.sample_rate_hz, load.bandwidth_hz), settings, Knowledge())
    packets: list[int] = []

    def write(traffic: Traffic) -> None:
        if len(traffic.frames):
            packets.append(len(pcap_records(traffic.frames, is_pcapng=False)))

    def run() -> None:
        playback = Playback(path)
        with playback.recording:
            for traffic in traffic_of_files([playback], monitor):
                write(traffic)
                after_a_piece()
        write(monitor.flush())

    return _Wired(run, lambda: sum(packets))


def _let_the_other_jobs_finish() -> None:
    """Sleep for as long as the other threads work. This one is then left with only the work that they cannot do."""
    while True:
        start_s = time.process_time()
        time.sleep(_PAUSE_S)
        if time.process_time() - start_s < _PAUSE_S / 10:
            return


def _wire_like_the_peer(path: Path, load: Load) -> _Wired:
    flowgraph = gr.top_block()
    receiver = _live_receiver(load)
    frames = blocks.message_debug()
    flowgraph.connect(blocks.file_source(gr.sizeof_gr_complex, str(path)), receiver)
    flowgraph.msg_connect(receiver, "pdus", frames, "store")
    return _Wired(partial(run_flowgraph, flowgraph), frames.num_messages)


def connect_peer_receiver(
    flowgraph: gr.top_block, source: gr.basic_block, algorithm: str = "LS", bandwidth_hz: float = SAMPLE_RATE_HZ
) -> blocks.message_debug:
    """Connect gr-ieee802-11's receiver, set as in its wifi_phy_hier, and return the block that keeps its frames.

    `algorithm` names its equaliser.
    """
    try:
        from gnuradio import digital, fft  # noqa: F401, I001 (The peer's bindings need those of gr-digital first.)
        import ieee802_11 as peer
    except ImportError:
        raise PeerMissingError("ieee802_11 cannot be imported; install gr-ieee802-11, branch maint-3.10") from None
    short_period = 16
    window = 48
    sync_length = 320
    delayed = blocks.delay(gr.sizeof_gr_complex, short_period)
    product = blocks.multiply_cc()
    correlation = blocks.moving_average_cc(window, 1, 4000)
    power = blocks.moving_average_ff(window + short_period, 1, 4000)
    ratio = blocks.divide_ff()
    short = peer.sync_short(0.56, 2, False, False)
    long = peer.sync_long(sync_length, False, False)
    transform = fft.fft_vcc(64, True, fft.window.rectangular(64), True)
    equaliser = peer.frame_equalizer(getattr(peer, algorithm), 5.18e9, bandwidth_hz, False, False)
    decoder = peer.decode_mac(False, False)
    frames = blocks.message_debug()
    flowgraph.connect(source, delayed, short, long)
    flowgraph.connect(source, product, correlation, (short, 1))
    flowgraph.connect(delayed, blocks.conjugate_cc(), (product, 1))
    flowgraph.connect(correlation, blocks.complex_to_mag(), ratio, (short, 2))
    flowgraph.connect(source, blocks.complex_to_mag_squared(), power, (ratio, 1))
    flowgraph.connect(short, blocks.delay(gr.sizeof_gr_complex, sync_length), (long, 1))
    flowgraph.connect(long, blocks.stream_to_vector(gr.sizeof_gr_complex, 64), transform, equaliser, decoder)
    flowgraph.msg_connect(decoder, "out", frames, "store")
    return frames


def _wire_peer(path: Path, load: Load) -> _Wired:
    flowgraph = gr.top_block()
    frames = connect_peer_receiver(flowgraph, blocks.file_source(gr.sizeof_gr_complex, str(path)))
    return _Wired(partial(run_flowgraph, flowgraph), frames.num_messages)


def _aggregates(width_mhz: int, coding: str = "ldpc") -> Load:
    return Load(1500, mode=TxVector("vht", 7, width_mhz=width_mhz, coding=coding), frames_per_burst=16)


_AIR = {
    "idle": ("idle", Load()),
    "dc": ("idle with DC", Load(dc=True)),
    "resampled": ("idle at 25 MS/s", Load(oversampling=1.25)),
    "6": ("half full at 6 Mb/s", Load(100, 6)),
    "54": ("half full at 54 Mb/s", Load(1000, 54)),
    "acks": ("dense with ACKs", Load(ACK_BYTES, 24, gap_samples=320)),
    "vht20": ("half full of VHT aggregates in 20 MHz", _aggregates(20)),
    "vht40": ("half full of VHT aggregates in 40 MHz", _aggregates(40)),
    "vht80": ("half full of VHT aggregates in 80 MHz", _aggregates(80)),
    "flood": ("a flood of preambles", Load(100, 24, gap_samples=230, cut_samples=400)),
    "failing-6": ("half full at 6 Mb/s, too weak", Load(100, 6, snr_db=-4.5)),
    "failing-54": ("half full at 54 Mb/s, too weak", Load(1000, 54, snr_db=13)),
    "failing-vht20": ("half full of VHT aggregates, too weak", replace(_aggregates(20), snr_db=14.5)),
    "weak-6": ("half full at 6 Mb/s, weak", Load(100, 6, snr_db=-2.5)),
    "weak-54": ("half full at 54 Mb/s, weak", Load(1500, 54, snr_db=16)),
    "failing-bcc": ("half full of VHT aggregates with BCC, too weak", replace(_aggregates(20, "bcc"), snr_db=16.4)),
    "weak-bcc": ("half full of VHT aggregates with BCC, weak", replace(_aggregates(20, "bcc"), snr_db=17.2)),
    "weak-vht20": ("half full of VHT aggregates, weak", replace(_aggregates(20), snr_db=16.5)),
    "retried-vht20": ("half full of VHT aggregates, each sent twice", replace(_aggregates(20), snr_db=14.5, copies=2)),
    "failing-vht80": ("half full of VHT aggregates in 80 MHz, too weak", replace(_aggregates(80), snr_db=15)),
}
"""Each load by its name, with a description."""


def _beside_real_time(
    kind: str, what: str, wiring: Wiring, air: str, required: float | None = None, clock_s: Clock = time.process_time
) -> Row:
    description, load = _AIR[air]
    row = Row(
        name=f"{kind}-{air}",
        ours=f"{what}, {description}",
        measure_ours=partial(_measure, wiring, load, _WHOLE_TIME_SHARE, clock_s=clock_s),
        peer="real time",
        measure_peer=lambda _: Measurement(load.sample_rate_hz),
        required=required,
        frame_bits=(8 * load.length,),
        unit="S",
    )
    return row if load.is_clear else replace(row, max_ber=1)


def _live(air: str, required: float | None = 1) -> Row:
    return _beside_real_time("real-time", "Recording to pcap", _wire_to_pcap, air, required)


def _of_a_file(air: str) -> Row:
    return _beside_real_time("decode", "Recording to packets, no budget", partial(_wire_like_decode, 1), air)


def _with_jobs(jobs: int, air: str) -> Row:
    what = f"Recording to packets, no budget, {jobs} jobs"
    return _beside_real_time(f"jobs-{jobs}", what, partial(_wire_like_decode, jobs), air)


def _serial_part(air: str) -> Row:
    wiring = partial(_wire_like_decode, 2, after_a_piece=_let_the_other_jobs_finish)
    return _beside_real_time(
        "serial", "The work that jobs cannot share", wiring, air, required=1, clock_s=time.thread_time
    )


def _two_jobs(air: str) -> Row:
    description, load = _AIR[air]
    wirings = [partial(_wire_like_decode, jobs) for jobs in (2, 1)]

    @cache
    def measure_both(case: Case) -> list[Measurement]:
        return _measure_in_turns(wirings, load, _WHOLE_TIME_SHARE, case, time.perf_counter, _WALL_CLOCK_ROUNDS)

    return replace(
        _of_a_file(air),
        name=f"two-jobs-{air}",
        ours=f"Two jobs by the wall clock, {description}",
        measure_ours=lambda case: measure_both(case)[0],
        peer="one job",
        measure_peer=lambda case: measure_both(case)[1],
        required=1.7,
    )


def _beside_the_peer(air: str, required: float | None = None) -> Row:
    description, load = _AIR[air]
    return replace(
        _live(air, required),
        name=f"receiver-{air}",
        ours=f"File to PDUs, {description}",
        measure_ours=partial(_measure, _wire_like_the_peer, load, 1),
        peer="gr-ieee802-11",
        measure_peer=partial(_measure, _wire_peer, load, _PEER_TIME_SHARE),
    )


_BUSY = ("54", "acks", "vht40", "vht80")

ROWS = [
    *(_live(air, required=2.5) for air in ("idle", "dc")),
    *map(_live, ("resampled", "6", "54", "acks", "vht20", "flood", "failing-6", "failing-54", "failing-vht20")),
    *(_live(air, required=None) for air in ("vht40", "vht80")),
    *map(_beside_the_peer, ("idle", "dc", "acks", "flood", "failing-6", "failing-54")),
    *(_beside_the_peer(air, required=5) for air in ("6", "54")),
    *map(_of_a_file, (*_BUSY, "weak-6", "weak-54", "failing-vht80")),
    *map(_of_a_file, ("failing-bcc", "weak-bcc", "failing-vht20", "weak-vht20", "retried-vht20")),
    *(_with_jobs(jobs, "failing-vht80") for jobs in (2, 8)),
    *map(_serial_part, _BUSY),
    *map(_two_jobs, ("54", "acks", "vht80", "weak-54")),
]
