# SPDX-License-Identifier: GPL-3.0-or-later
"""CCSDS as a `FrameSource`: soft symbols in; out come the good frames, and those that failed."""

from collections.abc import Iterator
from itertools import groupby
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Llrs
from ..link.channels import bpsk
from ..link.link import SoftFrame
from ..link.plain import checked_frames
from ..link.recovery import Recovery
from ..link.rescue import Outcome
from ..prediction import FrameContext
from ..receiver.entry import SYMBOL_COLUMNS, Symbols, SymbolSource
from ..receiver.repeats import Detection, repeats
from ..receiver.source import Demodulated, FailedFrame, LostFrame, SingleFrame, Step
from ..receiver.table import FrameTable
from .link import ccsds_link, randomising
from .mistakes import MistakeWatch
from .settings import CcsdsSettings
from .slips import is_rotated
from .soft_bits import FrameGeometry, is_turned, precodings_of
from .sync import Marker
from .turns import is_inverted, splices

_LEAST_UNCHECKED_CORRELATION = 0.75
"""On a link with no check, the markers must fit this well."""
_MOST_UNSEEN_FRAMES = 8
"""The knowledge is told of at most this many frames whose markers were not found."""

# Frames cannot overlap, so most markers of a crowd start none. These limits keep the work in step with the symbols.
_MOST_INNER_MARKERS = 16
_MOST_INNER_MARKERS_FOR_RESCUE = 3
_SYMBOLS_PER_CHANCE_MARKER = 16_000
_MOST_UNRANDOMISED_MARKER_SHARE = 0.75

_NOTHING_DECODED = Detection(-inf, -inf, strength=1)

_Row = dict[str, Any]
_Bytes = NDArray[np.uint8]


class Block(NamedTuple):
    """What follows a marker, and what the plain decoder made of it."""

    marker: Marker
    soft: Llrs
    decoded: Bits
    """The Viterbi decoder's bits, still randomised."""
    plain: _Bytes
    """The same as bytes, without the randomiser's sequence."""
    corrected: _Bytes | None
    """The bytes once the check has passed them, or None if it did not."""


class BlockBatch(NamedTuple):
    """The blocks that a piece of the stream completed."""

    blocks: list[Block]
    ends_the_stream: bool


class CcsdsSource(SymbolSource[BlockBatch]):
    """Finds the markers, and runs Viterbi and Reed-Solomon."""

    least_present_share = 0.75
    """A frame with fewer symbols than this that are not zero lies mostly outside the stream."""

    def __init__(self, settings: CcsdsSettings) -> None:
        self.settings = settings
        self.link = ccsds_link(settings)
        self.geometries = {each.precoding: FrameGeometry(each) for each in precodings_of(settings)}
        self.geometry = self.geometries[settings.precoding]
        self.synchroniser = self.geometry.synchroniser()
        self.dropped_bytes = settings.block_size - settings.frame_size
        self._randomising = np.packbits(randomising(settings))
        self._watch = MistakeWatch(settings)
        if settings.rs_en:
            self.pdu_aliases = {"rs_errors": "corrected_bytes"}
        self.context = FrameContext(settings.block_size)
        self._lost = LostFrame(self.context)
        self._last_frame = b""
        self._last_start: int | None = None
        self._last_decoded = _NOTHING_DECODED

    def demodulate(self, piece: Symbols | None, retry_allowance_s: float) -> tuple[BlockBatch, Demodulated]:
        return BlockBatch(self._decode(self.find_markers(piece)), piece is None), Demodulated()

    def find_markers(self, piece: Symbols | None) -> list[Marker]:
        """Return the markers that this piece settles. None ends the stream."""
        return self.synchroniser.flush() if piece is None else self.synchroniser.push(piece)

    def baud_of(self, marker: Marker) -> float | None:
        """Return the usual symbol rate of the frame after this marker, if the link has one."""
        return self.usual_baud

    def frames(self, found: BlockBatch) -> Iterator[Step]:
        rows: list[_Row] = []
        for each in self._rows_and_failures(found.blocks):
            if isinstance(each, FailedFrame):
                yield _table_of(rows), each
                rows = []
            else:
                rows.append(each)
        yield _table_of(rows), None
        if found.ends_the_stream:
            self._last_start = None
            self._last_decoded = _NOTHING_DECODED
            self._watch.end()
            self._watch = MistakeWatch(self.settings)

    def _rows_and_failures(self, blocks: list[Block]) -> Iterator[_Row | FailedFrame]:
        """Give the row of each good block, and a failed frame for each of the others."""
        for block in blocks:
            start = block.marker.symbol
            row = self.good_row(block, block.corrected)
            if self._lies_in_the_last_frame(start, is_good=row is not None):
                continue  # Some of a frame's data can look like a marker.
            self.markers += 1
            for _ in range(self._count_unseen_frames(start)):
                yield self._lost
            detection = Detection(start, start + self.geometry.frame_symbols, strength=1)
            if row:
                self._last_decoded = detection
                self._last_frame = row["frame"]
                self._watch.note_frame(row["frame"])
                yield row
            elif self._is_worth_a_rescue(block):
                failed = FailedBlock(self, block)
                yield failed
                if failed.is_good:
                    self._last_decoded = detection
                else:
                    self._watch.note_failure(block.marker)
            else:
                yield self._lost

    def good_row(self, block: Block, corrected: _Bytes | None, recovery: Recovery = Recovery.VITERBI) -> _Row | None:
        """Return the row of a block whose check holds, unless it is one of the codewords that are no frame."""
        if corrected is None or self._is_bare_carrier(corrected) or self._has_slipped(block, corrected):
            return None
        if self._is_inverted(block.marker, block.plain, corrected, self._last_frame):
            return None
        return {
            "frame": corrected.tobytes(),
            "length": len(corrected),
            "fcs_ok": True,
            "recovered_by": recovery.value,
            "symbol": block.marker.symbol,
            "corrected_bytes": np.count_nonzero(corrected != block.plain),
            "baud": self.baud_of(block.marker) or np.nan,
        }

    def _decode(self, markers: list[Marker]) -> list[Block]:
        """Run the plain decoder on the frames after these markers, and try the turned ones from both ends."""
        uncrowded = [marker for marker in markers if not self._is_crowded(marker)]
        self.markers += len(markers) - len(uncrowded)  # The others are counted with their blocks.
        blocks = []
        for precoding, alike in groupby(uncrowded, lambda marker: marker.form.precoding):
            blocks += self._plain_blocks(self.geometries[precoding], list(alike))
        return [self._spliced(block) if self._needs_a_splice(block) else block for block in blocks]

    def _plain_blocks(self, geometry: FrameGeometry, markers: list[Marker]) -> list[Block]:
        soft = geometry.soft_bits(markers)
        decoded = geometry.link.decoder.decide(soft)
        plain = checked_frames(geometry.link, bpsk(decoded))
        if self.settings.has_check:
            good = plain.good
        else:
            good = np.array([marker.correlation > _LEAST_UNCHECKED_CORRELATION for marker in markers])
        plain_bytes = np.packbits(plain.bits, axis=1)
        corrected_bytes = np.packbits(plain.corrected, axis=1)
        is_present = np.count_nonzero(soft, axis=1) > self.least_present_share * soft.shape[1]
        blocks = []
        for row in np.flatnonzero(is_present).tolist():
            corrected = corrected_bytes[row] if good[row] else None
            blocks.append(Block(markers[row], soft[row], decoded[row], plain_bytes[row], corrected))
        return blocks

    def _needs_a_splice(self, block: Block) -> bool:
        if not (self.settings.rs_en and is_turned(block.marker)):
            return False
        return block.corrected is None or self._is_inverted(block.marker, block.plain, block.corrected)

    def _spliced(self, block: Block) -> Block:
        """Read the block again as the next marker shows, and return it with the splice of the two that decodes."""
        marker = block.marker
        form = marker.next_form or marker.form
        from_the_end = marker._replace(symbols=np.roll(marker.symbols, -marker.slip), form=form, slip=0)
        for end in self._plain_blocks(self.geometries[form.precoding], [from_the_end]):
            for plain, corrected in splices(self.settings, block.plain, end.plain):
                if not self._is_inverted(marker, plain, corrected):
                    return block._replace(plain=plain, corrected=corrected)
        return block

    def _is_inverted(self, marker: Marker, plain: _Bytes, corrected: _Bytes, earlier: bytes = b"") -> bool:
        settings = self.geometries[marker.form.precoding].settings
        return settings.rs_en and is_inverted(settings, marker, plain, corrected, earlier)

    def _lies_in_the_last_frame(self, start: int, is_good: bool) -> bool:
        """Whether a marker does so. Reed-Solomon can mend a frame that was cut short, so a good one may start early."""
        if is_good and not self.settings.has_check:
            return False  # Nothing vouches for the last frame, which may have been cut short.
        if is_good:
            start += self.dropped_bytes * self.geometry.byte_symbols
        return repeats(Detection(start, start, strength=0), self._last_decoded)

    def _is_crowded(self, marker: Marker) -> bool:
        """Whether more markers follow this one than a frame holds. Without a randomiser, its data may be markers."""
        if marker.inner_markers <= _MOST_INNER_MARKERS:
            return False
        covered = marker.inner_markers * self.geometry.marker_symbols / self.geometry.frame_symbols
        return self.settings.scrambler != "none" or covered > _MOST_UNRANDOMISED_MARKER_SHARE

    def _is_worth_a_rescue(self, block: Block) -> bool:
        by_chance = self.geometry.period // _SYMBOLS_PER_CHANCE_MARKER
        is_alone = block.marker.inner_markers <= _MOST_INNER_MARKERS_FOR_RESCUE + by_chance
        return self.settings.has_check and is_alone and block.corrected is None

    def _is_bare_carrier(self, corrected: _Bytes) -> bool:
        """Whether all its bits were alike on the air. Once derandomised, that is a Reed-Solomon codeword."""
        if self.settings.scrambler == "none":
            return False
        first = int(corrected[0] ^ self._randomising[0])
        return first in (0x00, 0xFF) and bool((corrected ^ self._randomising == first).all())

    def _has_slipped(self, block: Block, corrected: _Bytes) -> bool:
        marker = block.marker
        next_is_in_place = marker.next_form is not None and marker.alias_slip == 0
        if next_is_in_place or not self.settings.rs_en:
            return False
        late_bytes = marker.alias_slip // self.geometry.byte_symbols
        return is_rotated(
            block.plain ^ self._randomising, corrected ^ self._randomising, late_bytes, self.dropped_bytes
        )

    def _count_unseen_frames(self, start: int) -> int:
        """Return how many markers since the last were not found. The knowledge's counters advance over them."""
        last_start = self._last_start
        self._last_start = start
        if last_start is None:
            return 0
        unseen = round((start - last_start) / self.geometry.period) - 1
        return min(unseen, _MOST_UNSEEN_FRAMES)


class FailedBlock(SingleFrame):
    """A block that the check did not pass."""

    def __init__(self, source: CcsdsSource, block: Block) -> None:
        self._source = source
        self._block = block
        self._row: _Row | None = None

    def soft_frame(self) -> SoftFrame:
        geometry = self._source.geometries[self._block.marker.form.precoding]
        llr = geometry.at_true_scale(self._block.soft, self._block.decoded)
        return SoftFrame(geometry.link, llr, len(self._block.decoded))

    def context(self) -> FrameContext:
        return self._source.context

    def settle(self, outcome: Outcome) -> None:
        if outcome.decoded:
            corrected = np.frombuffer(outcome.decoded.psdu, np.uint8)
            self._row = self._source.good_row(self._block, corrected, self._recovery_by(outcome))
        super().settle(outcome if self._row else outcome._replace(decoded=None))

    def frames(self) -> FrameTable | None:
        return _table_of([self._row] if self._row else [])

    def _recovery_by(self, outcome: Outcome) -> Recovery:
        if outcome.hypotheses is not None:
            return Recovery.PRIORS
        return Recovery.ERASURES if self._source.settings.rs_en else Recovery.LIST


def _table_of(rows: list[_Row]) -> FrameTable | None:
    if not rows:
        return None
    return FrameTable.of_rows(SYMBOL_COLUMNS, rows)
