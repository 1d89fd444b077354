"""Decode the 802.11a frames in a recording.

pacd decode capture.cs16 -o frames.pcap
pacd decode capture.cfile --sample-rate 25M --json
hackrf_transfer -r - -f 5180000000 -s 20000000 | pacd decode - --format cs8 -o - | wireshark -k -i -
"""

from argparse import ArgumentParser, Namespace

from ..blocks.recording_source import recording_source
from ..io.formats import FORMAT_CHOICES
from ..io.recording import Recording
from ..io.tuner import Tuning
from .diagnosis import Excerpts, diagnose, doubts
from .quantities import hertz, megahertz
from .reception import Reception, add_reception_arguments

_BAR_WIDTH = 30


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="bare samples, a two-channel WAV or SigMF; - is standard input")
    add("--format", default="auto", help=f"{FORMAT_CHOICES} (default: from the file's name or header)")
    add("--sample-rate", type=megahertz, metavar="HZ", help="such as 25M (default: the header's, else the bandwidth)")
    add(
        "--frequency-offset",
        type=hertz,
        default=0.0,
        metavar="HZ",
        help="how far the channel's centre is above the recording's, such as -2.5M",
    )
    add_reception_arguments(parser, channel_required=False)


def run(args: Namespace) -> int:
    source = recording_source(args.file, args.format)
    with source.recording as recording:
        sample_rate_hz = args.sample_rate or recording.sample_rate_hz or args.bandwidth
        tuning = Tuning(sample_rate_hz, args.bandwidth, args.frequency_offset, args.swap_iq)
        reception, excerpts = Reception(args, recording.paths), Excerpts()
        source.on_read = lambda read: None if reception.good_frames else excerpts.consider(read)
        reception.run([source], tuning, lambda: _progress(recording, reception.block.samples_taken, tuning))
    if reception.stopped:
        return reception.finish()
    if reception.good_frames:
        return reception.finish(doubts(excerpts, recording.format, tuning))
    counts = reception.block.receiver.counts
    return reception.finish([diagnose(excerpts, recording.format, tuning, counts, args.deep)])


def _progress(recording: Recording, samples: int, tuning: Tuning) -> str:
    seconds = f"{samples / tuning.sample_rate_hz:.1f} s of signal"
    if not recording.sample_count:
        return seconds
    share = samples / recording.sample_count
    return f"[{'#' * round(share * _BAR_WIDTH):<{_BAR_WIDTH}}] {share:.0%}, {seconds}"
