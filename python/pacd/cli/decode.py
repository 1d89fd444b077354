# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode the Wi-Fi frames in a recording: 802.11a, b, g, n, ac, ax, be and p.

pacd decode capture.cs16 -o frames.pcapng
pacd decode capture.cfile --sample-rate 25M --json --csi
pacd decode wide.cs16 --sample-rate 80M --centre 2437M --channels 1,6,11
hackrf_transfer -r - -f 5180000000 -s 20000000 -b 20000000 | pacd decode - --format cs8 -o - | wireshark -k -i -
"""

import math
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError
from ..io.formats import FORMAT_CHOICES
from ..io.monitor import Monitor
from ..io.playback import Playback
from ..io.recording import Recording
from ..io.tuner import Tuning, is_dsss_only
from ..wlan.phy.channels import channels_of_width
from .advice import advice_on_losses
from .diagnosis import diagnose, doubts
from .excerpts import Excerpts
from .progress import ProgressBar
from .quantities import channel_centres_hz, hertz, megahertz, seconds
from .reception import Reception
from .reception_flags import add_reception_arguments

if TYPE_CHECKING:
    from .surveyor import Surveyor

# A part is decoded with margins, so that the bursts at its edges come out as they do from the whole recording.
_LEAD_IN_S = 1e-3
_LONGEST_BURST_S = 0.034
_ALL_CHANNELS = "all"
_RECORDINGS = "bare samples, WAV, SigMF, File Meta, .npy, .mat or text"


class _Channels(NamedTuple):
    """The monitor's arguments that say which channels lie where."""

    frequency_hz: float
    channels_hz: Sequence[float] = ()


def add_arguments(parser: ArgumentParser, kinds_of_file: str = _RECORDINGS) -> None:
    """Add the flags of `pacd decode`."""
    add = parser.add_argument
    add("file", metavar="FILE", help=f"{kinds_of_file}; - is standard input")
    add("--second-antenna", metavar="FILE", help="a recording of the same format, sampled by the same clock")
    add("--format", default="auto", help=f"{FORMAT_CHOICES}, or text (default: from the file's name or header)")
    add("--sample-rate", type=megahertz, metavar="HZ", help="such as 25M (default: the header's, else the bandwidth)")
    add("--centre", type=megahertz, metavar="HZ", help="the recording's centre (default: the header's)")
    add(
        "--frequency-offset", type=hertz, metavar="HZ", help="how far the channel's centre is above that, such as -2.5M"
    )
    add("--start", type=seconds, default=0.0, metavar="SECONDS", help="skip this much of the file, such as 2.5 or 1:30")
    add("--duration", type=seconds, metavar="SECONDS", help="take only this much, such as 10 or 200ms")
    add("--annotate", action="store_true", help="write a SigMF annotation for each burst, beside the recording")
    channel_flags = add_reception_arguments(parser, channel_required=False)
    channel_flags.add_argument(
        "--channels", type=_channel_list, metavar="LIST", help="or several, such as 1,6,11, or all"
    )


def run(args: Namespace) -> int:
    """Run `pacd decode`, and return its exit status."""
    reception, remarks = decode(args)
    return reception.finish(remarks)


def decode(args: Namespace, quiet: bool = False, surveyor: "Surveyor | None" = None) -> tuple[Reception, list[str]]:
    """Return the finished run, and remarks for its summary. The last two arguments are those of `Reception`."""
    with ExitStack() as stack:
        sources = _open_sources(args, stack)
        recording = sources[0].recording
        sample_rate_hz = args.sample_rate or recording.sample_rate_hz or args.bandwidth
        tuning = Tuning(
            sample_rate_hz, args.bandwidth, args.frequency_offset or 0.0, args.swap_iq, is_dsss_only(args.phy)
        )
        channels = _choose_channels(args, recording, tuning)

        inputs = [path for source in sources for path in source.recording.paths]
        reception = Reception(args, inputs, quiet, surveyor)
        antennas = sum(source.antennas for source in sources)
        are_files = all(source.is_a_file for source in sources)
        make_receivers = reception.make_monitor if are_files else reception.make_block
        make_receivers(tuning, antennas=antennas, **channels._asdict())
        monitor = reception.monitor
        monitor.follows_rate = args.sample_rate is None
        remarks: list[str] = []
        if args.annotate:
            _annotate(reception, recording, args.sample_rate is not None, remarks)
        _select_part(args, sources, monitor)
        excerpts = _keep_excerpts(sources[0], reception)
        progress = partial(_progress, ProgressBar(), recording, monitor)
        if are_files:
            reception.run_files(sources, progress)
        else:
            reception.run_flowgraph(_chains_of(sources), progress)
    if reception.stopped:
        return reception, remarks

    centre_hz = args.centre or recording.frequency_hz
    tuning = _tuning_of_the_first(channels, centre_hz, tuning)
    counts = monitor.counts
    if reception.good_frames:
        remarks += doubts(excerpts, recording.format, tuning) or advice_on_losses(counts, args.deep)
    else:
        remarks += diagnose(excerpts, recording.format, tuning, counts, args.deep, centre_hz)
    return reception, remarks


def chosen_times_s(args: Namespace) -> tuple[float, float]:
    """Return the start and the end of the part that the flags choose, counted from the file's start."""
    if args.duration == 0:
        raise InputError("a --duration of 0 holds nothing; pass a longer one, or none")
    return args.start, args.start + (args.duration or math.inf)


def _channel_list(text: str) -> list[float] | str:
    return text if text == _ALL_CHANNELS else channel_centres_hz(text)


def _open_sources(args: Namespace, stack: ExitStack) -> list[Playback]:
    """Return the source of the recording, and that of the second antenna if it has a file of its own."""
    antennas = 1 if args.second_antenna else None
    first = Playback(args.file, args.format, antennas=antennas)
    stack.enter_context(first.recording)
    if not args.second_antenna:
        return [first]
    sample_format = first.recording.format.name if first.recording.is_bare else args.format
    second = Playback(args.second_antenna, sample_format)
    stack.enter_context(second.recording)
    _check_pair(first.recording, second.recording)
    return [first, second]


def _chains_of(sources: list[Playback]) -> list[list[Any]]:
    """Return the port of a source block for each antenna."""
    from ..blocks.recording_source import recording_source

    blocks = map(recording_source, sources)
    return [[(block, port)] for block in blocks for port in range(block.antennas)]


def _check_pair(first: Recording, second: Recording) -> None:
    if first.channels + second.channels > 2:
        raise InputError("a recording with two channels has both antennas already; leave out --second-antenna")
    if first.sample_rate_hz and second.sample_rate_hz and first.sample_rate_hz != second.sample_rate_hz:
        raise InputError(f"{first.name} and {second.name} differ in sample rate; two antennas must share one clock")
    if first.sample_count and second.sample_count and first.sample_count != second.sample_count:
        raise InputError(
            f"{first.name} has {first.sample_count} samples and {second.name} has {second.sample_count}; "
            "two antennas must start together, so cut them to one length"
        )


def _choose_channels(args: Namespace, recording: Recording, tuning: Tuning) -> _Channels:
    """Work out from the flags and the recording's centre where the channels to decode lie."""
    if args.centre:
        centres_hz = [args.centre]
    else:
        centres_hz = [capture.frequency_hz for capture in recording.captures if capture.frequency_hz]
    has_offset = args.frequency_offset is not None
    if args.channels:
        if has_offset or not centres_hz:
            raise InputError("--channels needs the recording's centre; pass --centre, and no --frequency-offset")
        return _Channels(args.centre or 0.0, _checked_channels(args.channels, centres_hz, tuning))
    if not args.frequency:
        return _Channels(args.centre + tuning.frequency_offset_hz if args.centre else 0.0)
    can_be_placed = args.centre or _lies_within(args.frequency, centres_hz, tuning)
    if has_offset or not can_be_placed:
        return _Channels(args.frequency)  # It only labels the frames.
    return _Channels(args.centre or 0.0, _checked_channels([args.frequency], centres_hz, tuning))


def _lies_within(channel_hz: float, centres_hz: Sequence[float], tuning: Tuning) -> bool:
    return any(tuning.holds(channel_hz - centre_hz) for centre_hz in centres_hz)


def _checked_channels(wanted: list[float] | str, centres_hz: Sequence[float], tuning: Tuning) -> list[float]:
    """Return the centres of the wanted channels, which must lie within the recording."""
    known = channels_of_width(tuning.bandwidth_hz)
    within = {name: channel_hz for name, channel_hz in known.items() if _lies_within(channel_hz, centres_hz, tuning)}
    channels_hz = list(within.values()) if isinstance(wanted, str) else wanted
    outside = [channel_hz for channel_hz in channels_hz if not _lies_within(channel_hz, centres_hz, tuning)]
    if channels_hz and not outside:
        return channels_hz
    fault = f"the channel at {outside[0] / 1e6:g} MHz lies outside" if outside else "no whole channel lies in"
    span = f"{tuning.sample_rate_hz / 1e6:g} MS/s around {centres_hz[0] / 1e6:g} MHz"
    cure = f"choose from {', '.join(within)}" if within else "check --centre and --sample-rate"
    raise InputError(f"{fault} {span}; {cure}")


def _tuning_of_the_first(channels: _Channels, centre_hz: float | None, tuning: Tuning) -> Tuning:
    """Return how the first of the channels lies at the start of the recording."""
    if not (centre_hz and channels.channels_hz):
        return tuning
    offset_hz = channels.channels_hz[0] - centre_hz
    if not tuning.holds(offset_hz):
        offset_hz = 0
    return replace(tuning, frequency_offset_hz=offset_hz)


def _select_part(args: Namespace, sources: list[Playback], monitor: Monitor) -> None:
    """Have the sources play, and the receiver report, the part that --start and --duration choose."""
    recording = sources[0].recording
    rate_hz = monitor.tuning.sample_rate_hz
    first, end = (round(min(time_s * rate_hz, sys.maxsize / 2)) for time_s in chosen_times_s(args))
    played = range(max(first - round(_LEAD_IN_S * rate_hz), 0), end + round(_LONGEST_BURST_S * rate_hz))
    uses_own_rates = monitor.follows_rate and recording.sample_rate_hz
    for source in sources:
        source.select(played, None if uses_own_rates else rate_hz)
    length = recording.samples_read if recording.ended else recording.sample_count
    if length is not None and first >= length:
        raise InputError(f"{recording.name} ends at {length / rate_hz:g} s; pass an earlier --start")
    monitor.part = range(first, end)
    monitor.position = played.start


def _annotate(reception: Reception, recording: Recording, rate_was_given: bool, remarks: list[str]) -> None:
    """Have the run annotate the recording as far as it gets, however it ends."""
    from ..io.annotations import Annotations

    monitor = reception.monitor
    annotations = Annotations(recording, monitor.tuning, rate_was_given)

    def save() -> None:
        annotations.save(range(monitor.part.start, min(monitor.samples_taken, monitor.part.stop)))
        remarks.append(f"Annotated {annotations.path}.")

    reception.listeners.append(annotations.add)
    reception.savers.append(save)


def _keep_excerpts(source: Playback, reception: Reception) -> Excerpts:
    """Keep parts of the recording for a diagnosis, until a frame decodes."""
    excerpts = Excerpts(source.recording.channels)

    def consider(recording: Recording) -> None:
        if not reception.good_frames:
            excerpts.consider(recording)

    source.on_read = consider
    return excerpts


def _progress(bar: ProgressBar, recording: Recording, monitor: Monitor) -> str:
    if not recording.sample_count:
        return f"{monitor.signal_s:.1f} s of signal"
    part = monitor.part
    wanted = range(part.start, min(part.stop, recording.sample_count))
    share = (monitor.samples_taken - wanted.start) / max(len(wanted), 1)
    return bar.text(min(max(share, 0), 1))
