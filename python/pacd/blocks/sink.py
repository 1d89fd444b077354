# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that counts header, frame and bit errors."""

import atexit
import os
import sys
from typing import Any

import numpy as np

from ..arrays import Bits
from ..bindings.blocks import Frames, upstream_ids
from ..io.inputs import PathLike
from ..link.counts import ErrorCounts, Estimate
from ..link.levels import Point
from ..link.link import Link
from ..wlan.mac.template import FrameTemplate
from .chain_block import ChainBlock
from .checks import check_decoded, checked_count, checked_function, checked_link, checked_seed, checked_template
from .comparison import Comparison
from .counting import ErrorCounter, Received, Setting
from .frame_block import MalformedStream
from .framing import FrameFunction, check_holds
from .guard import connected_blocks
from .history import HISTORY, History, Source, Stage, history_of
from .matching import FrameMatcher, MadeFrames, StreamedFrames
from .messages import Curve, Pace
from .results import SharedResults
from .scrambling import original_bits
from .sink_input import OwnSettings, read_received
from .summary import report_of, summary_of

_BATCH_TAGS = ("ebn0_db", "spreading_seed", HISTORY)
_CURVE_INTERVAL_S = 0.2
_SAVE_INTERVAL_S = 1.0
_BAD_INPUT_STATUS = 2
_SUSPICIOUS_FRAMES = 100
"""After this many wrong frames, a change by other people's blocks is taken not to have been undone."""


class error_sink(ChainBlock):
    """Compares decoded frames (input 0) with those sent (input 1). It despreads and descrambles them if need be.

    Frames pair by their numbers, or else by their sequence numbers and bytes. One that never came is a header and a
    frame error. With input 1 unconnected, the sink makes what the frame source sent, and counts from the first frame
    that it gets. The source's `template`, `seed` and `link` come with the frames, so the sink needs its own only
    across a radio. `source` is a frame source's function, which no tag can carry.

    A header error is one in the fields that the template calls unknown. The sink ends the flowgraph at its
    `max_errors`-th frame error, if that is not 0. It reports on the port `report` every `report_frames` frames and
    at the end, when it also prints a line if it has a `label`. Those counts start afresh when the channel's Eb/N0 or
    the decoder's mode changes.

    It also keeps counts for each Eb/N0: the channel's, or the one measured on each burst, rounded to `step_db`. They
    go to the port `curve`, and once a second to the results file at `results_path`, which sinks may share.
    """

    sets_exit_status = False
    """Whether the program exits with 2 if the sink's chain fails. Companion's programs set this."""

    def __init__(
        self,
        template: FrameTemplate | None = None,
        max_errors: int = 0,
        report_frames: int = 1000,
        label: str = "",
        seed: int = 0,
        results_path: PathLike | None = None,
        step_db: float = 0.5,
        link: Link | None = None,
        source: FrameFunction | None = None,
    ) -> None:
        super().__init__({"decoded": np.uint8, "sent": np.uint8}, optional_inputs=1, batch_by=_BATCH_TAGS)
        self._own = OwnSettings(
            checked_template(template), checked_seed(seed), checked_link(link), checked_function(source)
        )
        max_errors = checked_count(max_errors, "max_errors")
        report_frames = checked_count(report_frames, "report_frames", least=1)
        self._counter = ErrorCounter(max_errors, report_frames, step_db, self._send_report)
        self._label = label
        self._results_path = SharedResults.check(results_path) if results_path else None
        self._results: SharedResults | None = None
        self._reset_asked = False
        self._forget_run()
        self.add_message_output("report")
        self.add_message_output("curve")
        self.add_message_input("reset", self.reset)

    @property
    def counts(self) -> ErrorCounts:
        """The frames, the bits and their errors, since the counts last started afresh."""
        return self._counter.counts

    @property
    def lost_frames(self) -> int:
        """How many of `counts.frames` never came. Their bits are not counted."""
        return self._counter.lost_frames

    def her(self) -> Estimate:
        """Return the header error rate so far, with its 95% confidence interval."""
        return self.counts.her

    def fer(self) -> Estimate:
        """Return the frame error rate so far, with its 95% confidence interval."""
        return self.counts.fer

    def ber(self) -> Estimate:
        """Return the bit error rate so far, with its 95% confidence interval."""
        return self.counts.ber

    def points(self) -> list[Point]:
        """Return the `ebn0_db`, `counts` and `lost_frames` at each level so far, with the decoder's present mode."""
        return self._counter.points(self._counter.setting)

    def reset(self, _cause: object = None) -> None:
        """Forget all counts when the next frame comes. Any thread may call this."""
        self._reset_asked = True

    def begin(self) -> None:
        """Start a run with no counts."""
        self._forget_run()
        self._upstream_ids.update(upstream_ids(self))
        if self._results_path is not None:
            self._results = SharedResults.join(self._results_path, self.alias())

    def process(self, decoded: Frames | None, sent: Frames | None = None) -> None:
        """Count a batch of frames. Once frames are paired by their bytes, each batch is of one input only."""
        if self._reset_asked:
            self._reset_asked = False
            self._counter.clear()
        if self._matcher is not None:
            self._match(self._matcher, decoded, sent)
        elif decoded is not None:
            self._pair_by_number(decoded, sent)
        self._name_spoilers(_SUSPICIOUS_FRAMES)
        if self._counter.is_full:
            self.end()
        if self._curve_pace.due:
            self._send_curve(final=False)
        if self._results is not None and self._save_pace.due:
            self._save_pace.note()
            self._results.update(self.alias(), self._curves(final=False))

    def finish(self) -> None:
        """Count the frames that never came, and give the results. A chain that has failed gives none."""
        try:
            upstream_errors = self._upstream_errors()
            if self.error is None and not upstream_errors and not self._counter.is_full:
                self._attempt(self._count_the_rest)
            has_failed = self.error is not None or bool(upstream_errors)
            was_cut_off = self.error is None and all(isinstance(error, MalformedStream) for error in upstream_errors)
            if not has_failed or (was_cut_off and self.counts.frames > 0):  # The frames before a cut are right.
                self._give_results()
            else:
                self._give_up()
            if has_failed and self.sets_exit_status:
                atexit.register(_exit_for_bad_input)
        finally:
            if self._results is not None:
                results = self._results
                self._results = None
                results.leave(self.alias(), self._curves(final=True))

    def _forget_run(self) -> None:
        self._counter.clear()
        self._comparisons: dict[tuple[History, History | None], Comparison] = {}
        self._comparison: Comparison | None = None
        self._matcher: FrameMatcher | None = None
        self._streamed: StreamedFrames | None = None
        self._next_number: int | None = None
        self._latest_right_number = -1
        self._latest_snr_db: float | None = None
        self._reported: ErrorCounts | None = None
        self._upstream_ids: set[int] = set()
        self._curve_pace = Pace(_CURVE_INTERVAL_S)
        self._save_pace = Pace(_SAVE_INTERVAL_S)

    # Pairing

    def _pair_by_number(self, decoded: Frames, sent: Frames | None) -> None:
        number = decoded.first
        is_numbered = "frame_number" in decoded.first_tags
        if sent is not None and history_of(sent).decoder and not history_of(decoded).decoder:
            decoded, sent = sent, decoded  # The inputs are connected the other way round.
        comparison = self._comparison_for(decoded, sent)
        received = self._read(decoded, comparison.link)
        if sent is None:
            reference = comparison.maker.runs(number, len(received.bits))[0]
        else:
            reference = _read_sent(sent, comparison.link)
            self._next_number = self._next_number or 0  # Frames before the first that came were lost too.

        if is_numbered or not _may_have_gaps(received, reference, comparison.link):
            self._count(comparison, number, reference, received)
            return
        if sent is not None:
            self._streamed = StreamedFrames(number)
            self._streamed.add(reference)
        self._matcher = FrameMatcher(comparison, self._streamed or MadeFrames(comparison.maker), number)
        self._matcher.add(received)
        self._count_matches(self._matcher, ended=False)

    def _match(self, matcher: FrameMatcher, decoded: Frames | None, sent: Frames | None) -> None:
        link = matcher.comparison.link
        if decoded is not None:
            matcher.add(self._read(decoded, link))
        if sent is not None and self._streamed is not None:
            self._streamed.add(_read_sent(sent, link))
        self._count_matches(matcher, ended=False)

    def _count_matches(self, matcher: FrameMatcher, ended: bool) -> None:
        for match in matcher.matches(ended):
            self._count(matcher.comparison, match.number, match.sent, match.received)
            if self._counter.is_full:
                return
        if self._streamed is not None:
            self._streamed.forget_before(matcher.numbers_in_reach.start)
            self._read_apart(matcher.numbers_in_reach.stop)

    def _comparison_for(self, decoded: Frames, sent: Frames | None) -> Comparison:
        histories = (history_of(decoded).origin, None if sent is None else history_of(sent).origin)
        if histories not in self._comparisons:
            self._comparisons[histories] = self._own.comparison_for(*histories, self.warn_once)
        self._comparison = self._comparisons[histories]
        return self._comparison

    def _read(self, decoded: Frames, link: Link) -> Received:
        if "snr_db" in decoded.first_tags:
            self._latest_snr_db = decoded.column("snr_db")[-1]
        return read_received(decoded, link)

    # Counting

    def _count(self, comparison: Comparison, number: int, sent: Bits, received: Received) -> None:
        outcomes = comparison.outcomes(number, sent, received)
        if self._counter.is_change(received) and not self._counter.is_full:
            self._send_curve(final=False)
            self._counter.change_to(received)
        if self._next_number is not None:
            self._counter.add_lost(number - self._next_number)
        self._next_number = number + len(sent)
        self._counter.add(outcomes, received.measured_db)
        right_rows = np.flatnonzero(outcomes.bit_errors == 0)
        if len(right_rows):
            self._latest_right_number = number + int(right_rows[-1])

    def _count_the_rest(self) -> None:
        never_came = self._unpaired
        if self._matcher is not None:
            # After a stop, frames that still wait for the second input stay uncounted.
            self._count_matches(self._matcher, ended=self._second_input_ended)
            self._matcher.finish()
            if self._matcher.unknown_frames:
                self.warn(f"{self._matcher.unknown_frames} valid frames were none of those sent, and are left out")
            if self._streamed is not None and self._second_input_ended:
                never_came += self._streamed.count - self._matcher.expected
        if self._comparison is not None:
            self._comparison.finish()
        self._counter.add_lost(never_came)

    def _upstream_errors(self) -> list[Exception]:
        failed = [block for block in connected_blocks() if block.error is not None]
        return [block.error for block in failed if block.unique_id() in self._upstream_ids]

    # Other people's blocks

    def _name_spoilers(self, least_frames: int) -> None:
        """Warn of each change that a later block may have undone, if that many frames since it have all been wrong."""
        for alteration in self._alterations_so_far():
            frames_since = (self._next_number or 0) - alteration.frame
            all_are_wrong = self._latest_right_number < alteration.frame
            if alteration.may_be_undone and all_are_wrong and frames_since >= least_frames:
                self.warn_once(f"{alteration}, and no frame has been right since; remove it, or undo that later")

    def _altering_blocks(self) -> str:
        """Return the names of the blocks whose changes to the frames are part of the counts."""
        return ", ".join(each.blocks for each in self._alterations_so_far() if not each.may_be_undone)

    # Results

    def _give_results(self) -> None:
        self._name_spoilers(least_frames=1)
        self._send_report()
        self._send_curve(final=True)
        if self._label:
            knows_header = self._comparison is None or self._comparison.knows_header
            summary = summary_of(self._label, self._counter, knows_header, self._altering_blocks())
            print(summary, end="")  # It is one write, since sinks end together.

    def _give_up(self) -> None:
        if not any(comparison.any_right for comparison in self._comparisons.values()):
            self._counter.clear()  # Nothing shows that these counts were of the right frames.
        self._send_curve(final=True)

    def _send_report(self) -> None:
        if self.counts is not self._reported and self.subscribers("report"):
            self._reported = self.counts
            self.publish("report", report_of(self.counts, self.lost_frames))

    def _send_curve(self, final: bool) -> None:
        self._curve_pace.note()
        has_begun = self._counter.setting != Setting() or self.counts.frames > 0
        if has_begun and self.subscribers("curve"):
            self.publish("curve", self._curve(self._counter.setting, final).as_message())

    def _curves(self, final: bool) -> list[Curve]:
        return [self._curve(setting, final) for setting in self._counter.levels]

    def _curve(self, setting: Setting, final: bool) -> Curve:
        parameters: dict[str, Any] = dict(setting.parameters)
        if self._comparison is not None:
            parameters |= self._comparison.frame_parameters
        if self._altering_blocks():
            parameters["changed_by"] = self._altering_blocks()
        return Curve(
            sink=self.alias(),
            label=self._label,
            decoder=setting.decoder,
            measured=setting.measured,
            current_db=self._counter.levels[setting].latest_db,
            final=final,
            points=self._counter.points(setting),
            parameters=parameters,
            snr_db=self._latest_snr_db,
        )


def _read_sent(sent: Frames, link: Link) -> Bits:
    check_decoded(sent)
    return original_bits(sent, link)


def _may_have_gaps(received: Received, reference: Bits, link: Link) -> bool:
    """Tell whether frames that have no numbers may be out of step with those sent."""
    history = received.history
    was_sent_here = history.decoder or history.modulation or history.step(Stage.ENCODER)
    if history.source is Source.PDUS and not was_sent_here:  # They come from a receiver of PDUs.
        return True
    if history.source is not None:  # The chain's own blocks drop no frame.
        return False
    if reference.shape != received.bits.shape:
        return bool(check_holds(link, received.bits).any())
    differs = (reference != received.bits).any(axis=1)
    return bool(check_holds(link, received.bits[differs]).any())


def _exit_for_bad_input() -> None:
    """End the process with the status of bad input. An exit handler has no other way to set it."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(_BAD_INPUT_STATUS)
