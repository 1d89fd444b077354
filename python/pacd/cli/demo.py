# SPDX-License-Identifier: GPL-3.0-or-later
"""See it work, with no input: the decoding chain's error rates, then a noisy recording decoded to pcap."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import gr
from gnuradio.blocks import vector_source_c
from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Table

from ..arrays import Samples
from ..atomic import check_writable
from ..blocks.decoding import assisted_decoder
from ..blocks.encoding import encoder
from ..blocks.interleaving import deinterleaver, interleaver
from ..blocks.knowledge import protocol_knowledge
from ..blocks.mapping import bpsk_mapper, channel, soft_demapper
from ..blocks.recording_source import recording_source
from ..blocks.runner import run_flowgraph
from ..blocks.scrambling import descrambler, scrambler
from ..blocks.sink import error_sink
from ..blocks.sources import frame_source
from ..blocks.wlan_receiver import wlan_receiver
from ..io.pcap_writer import PcapWriter
from ..io.recording_writer import write_recording
from ..io.results import Results, Row, Tally
from ..link.counts import ErrorCounts, Estimate
from ..link.labels import decoder_style
from ..link.recovery import Recovery
from ..receiver.table import FrameTable, join_frames
from ..sim.sweep.definition import Sweep
from ..sim.sweep.pictures import plot_error_rates
from ..wlan.bursts import User, modulate_users, sent_modes
from ..wlan.mac.build import address, data_frame, trigger
from ..wlan.mac.frames import FROM_DS, TO_DS
from ..wlan.mac.template import FrameTemplate
from ..wlan.mac.traffic import TrafficSettings, generate_traffic
from ..wlan.phy.rates import TxVector
from ..wlan.phy.scrambler import EXAMPLE_SEED
from ..wlan.phy.transmitter import MEAN_POWER, modulate
from ..wlan.receiver.receiver import Receiver
from ..wlan.receiver.settings import ReceiverSettings
from .frame_table import FRAME_HEADING, frame_lines

_DECODERS = ("hard", "uninformed", "informed", "assisted", "uninformed-list", "list")
_FRAMES_BY_EBN0_DB = {0.0: 200, 0.5: 400, 1.0: 800, 1.5: 1200, 2.0: 2000, 2.5: 2000}
"""Where errors are common, fewer frames will do."""
_SHOWN_EBN0_DB = (1.0, 2.0)

_AIR_FRAMES = 200
_SHOWN_FRAMES = 8
_SNR_RANGE_DB = (-3.5, 1.0)

_SUBFRAMES = 16
_SUBFRAME_PAYLOAD_BYTES = 470
_AGGREGATE_SNR_DB = 10.8

_OFDMA_USERS = ((106, 1, 5), (26, 5, 2), (52, 3, 4), (52, 4, 1))
"""The tones and the index of each station's resource unit, and its MCS."""
_OFDMA_SNR_DB = 25.0
_SIFS_SAMPLES = 320

_SAMPLE_RATE_HZ = 20e6
_CFO_HZ = 40e3
_GAP_SAMPLES = 1000
_LEVEL = 0.5
"""The samples are scaled by this, so that the recording does not clip."""


class _RadioCounts(NamedTuple):
    """How many frames the radio gave without assistance, and with it."""

    unassisted: int
    rescued: int
    assisted: int


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, default="pacd-demo", metavar="FOLDER", help="for its files (default pacd-demo)")
    add("--json", action="store_true", help="print the error rates, then a summary, as JSON objects")


def run(args: Namespace) -> int:
    args.output.mkdir(parents=True, exist_ok=True)
    plot = args.output / "error-rates.png"
    recording = args.output / "noisy.cs16"
    capture = args.output / "frames.pcap"
    for path in (plot, recording, capture):
        check_writable(path)
    console = Console(markup=False, highlight=False, soft_wrap=True, quiet=args.json)

    rows = _show_chain(console, plot)
    counts = _show_radio(console, recording, capture)
    _show_aggregate(console)
    _show_ofdma(console)

    console.print(f"\nWrote {plot}: the error rates")
    console.print(f"Wrote {recording}: the recording, for pacd decode")
    console.print(f"Wrote {capture}: the {counts.assisted} decoded frames, for Wireshark")
    if args.json:
        for row in rows:
            print(json.dumps(row.as_dict()))
        summary = {"sent": _AIR_FRAMES, "unassisted": counts.unassisted, "rescued": counts.rescued}
        files = {"plot": str(plot), "recording": str(recording), "pcap": str(capture)}
        print(json.dumps(summary | files))
    return 0


def _show_chain(console: Console, plot: Path) -> list[Row]:
    most_frames = max(_FRAMES_BY_EBN0_DB.values())
    console.print(f"1. The chain: up to {most_frames} frames of 552 bits a point, by BPSK in white noise", style="bold")
    rows = _measure_chain(console)
    console.print(_error_table(rows))
    plot_error_rates(Results({}, rows), plot, rates=("her", "fer"))
    return rows


def _show_radio(console: Console, recording: Path, capture: Path) -> _RadioCounts:
    low_db, high_db = _SNR_RANGE_DB
    console.print(f"2. The radio: {_AIR_FRAMES} frames at 6 Mb/s, SNR from {low_db:g} to {high_db:g} dB", style="bold")
    write_recording(recording, _noisy_traffic())
    unassisted = _decode(recording_source(recording), assist=False)
    assisted = _decode(recording_source(recording), assist=True)
    with PcapWriter(capture) as writer:
        writer.write(assisted)
    rescued_frames = assisted.take(assisted["recovered_by"] != Recovery.VITERBI.value)
    rescued = [line.decode().rstrip() for line in frame_lines(rescued_frames, 0.0)]
    console.print(f"\nSoft Viterbi decoded {len(unassisted)}. Assistance rescued {len(rescued)} more, such as:\n")
    stride = max(len(rescued) // _SHOWN_FRAMES, 1)
    console.print(FRAME_HEADING.rstrip(), *rescued[::stride][:_SHOWN_FRAMES], sep="\n")
    return _RadioCounts(len(unassisted), len(rescued), len(assisted))


def _show_aggregate(console: Console) -> None:
    heading = f"\n3. 802.11n: an aggregate of {_SUBFRAMES} frames at MCS 4, SNR {_AGGREGATE_SNR_DB} dB\n"
    console.print(heading, style="bold")
    samples = _aggregate()
    for name, assist in (("Soft Viterbi", False), ("Assisted", True)):
        receiver = Receiver(ReceiverSettings(assist=assist))
        good = {frame.index for frame in receiver.push(samples) + receiver.flush()}
        marks = ["#" if index in good else "." for index in range(_SUBFRAMES)]
        console.print(f"{name:<13} {' '.join(marks)}  {len(good)} decoded")


def _show_ofdma(console: Console) -> None:
    heading = f"\n4. 802.11ax: an OFDMA exchange with {len(_OFDMA_USERS)} stations, SNR {_OFDMA_SNR_DB:g} dB\n"
    console.print(heading, style="bold")
    lines = frame_lines(_decode(vector_source_c(_ofdma_exchange()), assist=True), 0.0)
    console.print(FRAME_HEADING.rstrip(), *(line.decode().rstrip() for line in lines), sep="\n")
    console.print("\nThe uplink burst (TB) does not tell its users' modes. They come from the Trigger frame before it.")


def _measure_chain(console: Console) -> list[Row]:
    levels = track(
        _FRAMES_BY_EBN0_DB.items(), "Decoding", console=console, transient=True, disable=not console.is_terminal
    )
    counts = {ebn0_db: _run_chain(ebn0_db, frames) for ebn0_db, frames in levels}
    rows = []
    for point in Sweep(ebn0_db=list(counts), decoder=list(_DECODERS)).points:
        tally = Tally(counts[float(point.parameters["ebn0_db"])][point.decoder])
        rows.append(replace(point.empty_row(), tally=tally, done=True))
    return rows


def _run_chain(ebn0_db: float, frames: int) -> dict[str, ErrorCounts]:
    """Return the errors of each decoder, from one flowgraph in which they all get the same noisy frames."""
    template = FrameTemplate()
    source = frame_source(template, frames)
    transmitter = scrambler(), encoder(), interleaver(), bpsk_mapper()
    soft_bits = deinterleaver()
    knowledge = protocol_knowledge(template)
    flowgraph = gr.top_block()
    flowgraph.connect(source, *transmitter, channel(ebn0_db=ebn0_db), soft_demapper(), soft_bits)
    sinks = {mode: error_sink(template) for mode in _DECODERS}
    for mode, errors in sinks.items():
        decoder = assisted_decoder(mode=mode)
        flowgraph.connect(soft_bits, decoder, descrambler(), errors)
        flowgraph.connect(knowledge, (decoder, 1))
        flowgraph.connect(source, (errors, 1))
    run_flowgraph(flowgraph)
    return {mode: errors.counts for mode, errors in sinks.items()}


def _error_table(rows: list[Row]) -> Table:
    counts = {(row.decoder, row.parameters["ebn0_db"]): row.counts for row in rows}
    table = Table("\nDecoder", "\nUses", box=box.SIMPLE_HEAD)
    columns = [(rate, ebn0_db) for ebn0_db in _SHOWN_EBN0_DB for rate in ("her", "fer")]
    for rate, ebn0_db in columns:
        table.add_column(f"{rate.upper()}\n{ebn0_db:g} dB", justify="right")
    for decoder in _DECODERS:
        estimates = [getattr(counts[decoder, ebn0_db], rate) for rate, ebn0_db in columns]
        table.add_row(decoder, decoder_style(decoder).uses, *map(_rate_cell, estimates))
    return table


def _rate_cell(rate: Estimate) -> str:
    if rate.value == 0:
        return f"<{rate.high:.4f}"
    return f"{rate.value:.4f}"


def _noisy_traffic() -> Iterator[Samples]:
    """Yield the frames of an access point and two stations, off carrier, each at a level of its own."""
    generator = np.random.default_rng(0)
    traffic = generate_traffic(TrafficSettings(stations=2, payload_bytes=60))
    for frame in islice(traffic, _AIR_FRAMES):
        burst = modulate(frame.psdu, 6, frame.scrambler_seed or 1)
        yield _through_the_air(burst, generator.uniform(*_SNR_RANGE_DB), generator)


def _aggregate() -> Samples:
    generator = np.random.default_rng(0)
    addresses = b"\2" * 6, b"\4" * 6, b"\2" * 6
    frames = [
        data_frame(generator.bytes(_SUBFRAME_PAYLOAD_BYTES), *addresses, number, tid=0) for number in range(_SUBFRAMES)
    ]
    return _through_the_air(modulate(frames, tx=TxVector("ht", 4)), _AGGREGATE_SNR_DB, generator)


def _ofdma_exchange() -> Samples:
    """Return a downlink burst to several stations, a Trigger frame, and the uplink burst in which they all answer."""
    generator = np.random.default_rng(0)
    access_point = address("02:00:00:00:00:01")
    downlink = []
    uplink = []
    for sta_id, (ru, ru_index, mcs) in enumerate(_OFDMA_USERS, 1):
        station = address(f"02:00:00:00:01:{sta_id:02x}")
        request = data_frame(generator.bytes(100), station, access_point, access_point, flags=FROM_DS, tid=0)
        answer = data_frame(generator.bytes(40), access_point, station, access_point, flags=TO_DS, tid=0)
        mode = TxVector("he", mcs, format="mu", ru=ru, ru_index=ru_index, sta_id=sta_id, bss_color=1)
        downlink.append(User(mode, [request]))
        uplink.append(User(mode.replace(format="tb"), [answer]))
    invitation = User(TxVector.legacy(24), [trigger(access_point, sent_modes(uplink))])
    bursts = [modulate_users(users, EXAMPLE_SEED)[0] for users in (downlink, [invitation], uplink)]
    exchange = np.concatenate([np.pad(burst, (0, _SIFS_SAMPLES)) for burst in bursts])
    return _through_the_air(exchange, _OFDMA_SNR_DB, generator)


def _through_the_air(burst: Samples, snr_db: float, generator: np.random.Generator) -> Samples:
    """Return a burst with silence around it, a random phase, a carrier offset and noise."""
    signal = np.pad(burst, _GAP_SAMPLES // 2)
    turns = generator.random() + _CFO_HZ / _SAMPLE_RATE_HZ * np.arange(len(signal))
    gain = 10 ** (snr_db / 20) * np.exp(2j * np.pi * turns)
    noise = np.sqrt(MEAN_POWER / 2) * generator.standard_normal(2 * len(signal)).view(complex)
    return (_LEVEL * (gain * signal + noise)).astype(np.complex64)


def _decode(source: gr.basic_block, assist: bool) -> FrameTable:
    tables: list[FrameTable] = []
    receiver = wlan_receiver(assist=assist)
    receiver.on_traffic = lambda traffic: tables.append(traffic.frames)
    flowgraph = gr.top_block()
    flowgraph.connect(source, receiver)
    run_flowgraph(flowgraph)
    return join_frames(tables)
