# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the settings with which a stream decodes."""

from binascii import crc_hqx
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes.reed_solomon.code import ReedSolomonCode
from ..receiver.entry import Symbols
from .link import MARKER, randomising, reed_solomon
from .randomiser import has_wrong_scrambler
from .settings import CHOICES, CRC_BYTES, MAX_DEPTH, MAX_FRAME_BYTES, RS_CHECK_BYTES, CcsdsSettings
from .soft_bits import FrameGeometry
from .source import CcsdsSource
from .sync import Marker

_Bytes = NDArray[np.uint8]

_CLEAR_CORRELATION = 0.6
_CLEAN_CORRELATION = 0.92
"""After markers that fit this well, a coded frame would pass its check if it had one."""
_CLEAN_UNCODED_CORRELATION = 0.96
_LEAST_CLEAN_MARKERS = 3
_CLARITY_EXPONENT = 10  # A few markers that fit well count for more than many that fit poorly.
_INNER_CODES_TRIED = 3
_BLOCKS_TRIED = 4
_LENGTHS_TRIED = 3
_ROUGH_LENGTH_STEP = 3  # A length that is one byte off adds only one error, so every third one finds a word.


class _InnerCode(NamedTuple):
    """A convolutional code and a precoding, with no check and the longest frames, and the markers that fit them."""

    settings: CcsdsSettings
    markers: list[Marker]
    """The clearest comes first."""

    def clarity(self) -> float:
        return sum(marker.correlation**_CLARITY_EXPONENT for marker in self.markers)

    def applied_to(self, given: CcsdsSettings) -> CcsdsSettings:
        return replace(given, convolutional=self.settings.convolutional, precoding=self.settings.precoding)

    def blocks(self) -> _Bytes:
        """Return the bytes that follow the clearest markers, as they are on the air."""
        geometry = FrameGeometry(self.settings)
        return np.packbits(geometry.link.decoder.decide(geometry.soft_bits(self.markers[:_BLOCKS_TRIED])), axis=1)


def working_settings(symbols: Symbols, given: CcsdsSettings) -> CcsdsSettings | None:
    """Return settings that give frames. The markers tell the code and the precoding, and the check tells the size.

    If clean markers are followed by no check that is known, the settings have none.
    """
    inner_codes = sorted(_inner_codes(symbols, given), key=_InnerCode.clarity, reverse=True)[:_INNER_CODES_TRIED]
    tried = set()
    for inner in inner_codes:
        for settings in _outer_codes(inner.applied_to(given), inner.blocks()):
            if settings in tried:
                continue
            tried.add(settings)
            frames = _plain_frames(settings, symbols)
            needed = 1 if settings.rs_en else 2  # Among so many trials, a CRC-16 may pass one by chance.
            if len(frames) >= needed and not has_wrong_scrambler(settings, frames):
                return _in_the_users_terms(settings, given, symbols)
    return _unchecked_settings(inner_codes[0], given) if inner_codes else None


def _inner_codes(symbols: Symbols, given: CcsdsSettings) -> Iterator[_InnerCode]:
    for convolutional, precoding in product(CHOICES["convolutional"], CHOICES["precoding"]):
        settings = CcsdsSettings(MAX_FRAME_BYTES, precoding, rs_en=False, convolutional=convolutional, crc=False)
        found = FrameGeometry(settings).markers_in(symbols)
        clear = [marker for marker in found if marker.correlation > _CLEAR_CORRELATION]
        if clear:
            yield _InnerCode(settings, sorted(clear, key=lambda marker: -marker.correlation))


def _in_the_users_terms(settings: CcsdsSettings, given: CcsdsSettings, symbols: Symbols) -> CcsdsSettings:
    """Leave out the changes that a receiver which detects the convention would not need."""
    undetected = replace(settings, convolutional=given.convolutional, precoding=given.precoding)
    return undetected if given.detect and _plain_frames(undetected, symbols) else settings


def _outer_codes(base: CcsdsSettings, blocks: _Bytes) -> Iterator[CcsdsSettings]:
    """Give the user's own size and check, and then those that hold on some first part of these blocks."""
    if base.has_check:
        yield base
    for scrambler in dict.fromkeys([base.scrambler, *CHOICES["scrambler"]]):
        longest = CcsdsSettings(MAX_FRAME_BYTES, rs_en=False, scrambler=scrambler)
        plain = blocks ^ np.packbits(randomising(longest))
        for basis, depth in product(dict.fromkeys([base.rs_basis, *CHOICES["rs_basis"]]), range(1, MAX_DEPTH + 1)):
            for length in _word_lengths(plain[:, ::depth], basis):
                size = depth * (length - RS_CHECK_BYTES)
                yield replace(
                    base, frame_size=size, rs_en=True, rs_basis=basis, rs_interleaving=depth, scrambler=scrambler
                )
        for size in _crc_sizes(plain):
            yield replace(base, frame_size=size, rs_en=False, scrambler=scrambler, crc=True)


def _word_lengths(rows: _Bytes, basis: str) -> list[int]:
    """Return the likeliest lengths of a Reed-Solomon word that starts a row.

    The code is cyclic, so a shortened word with zeros after it is a word of the full code.
    """
    code = reed_solomon(CcsdsSettings(rs_basis=basis))
    lengths = np.arange(code.n, RS_CHECK_BYTES, -1)
    if (_corrections(code, rows, lengths[::_ROUGH_LENGTH_STEP]) == code.n).all():
        return []
    corrections = _corrections(code, rows, lengths)
    best = np.argsort(corrections, kind="stable")[:_LENGTHS_TRIED]
    return lengths[best[corrections[best] < code.n]].tolist()


def _corrections(code: ReedSolomonCode, rows: _Bytes, lengths: NDArray[np.integer]) -> NDArray[np.integer]:
    """Return for each length the fewest corrections that make a word of a row's head, or `code.n` if none do."""
    heads = np.where(np.arange(code.n) < lengths[:, None], rows[:, None, : code.n], 0)
    words, good = code.correct(heads)
    good &= words.any(axis=-1)
    return np.where(good, np.count_nonzero(words != heads, axis=-1), code.n).min(axis=0)


def _crc_sizes(rows: _Bytes) -> list[int]:
    """Return the smallest sizes at which the CRC-16 holds on several rows."""
    sizes: Counter[int] = Counter()
    for row in rows:
        remainders = accumulate(row[:, None], lambda crc, byte: crc_hqx(byte, crc), initial=0xFFFF)
        sizes.update(size for size, crc in enumerate(remainders) if crc == 0 and size > CRC_BYTES)
    return sorted(size for size, count in sizes.items() if count > 1)[:_LENGTHS_TRIED]


def _plain_frames(settings: CcsdsSettings, symbols: Symbols) -> list[bytes]:
    source = CcsdsSource(settings)
    batches = [source.demodulate(piece, retry_allowance_s=0)[0] for piece in (symbols, None)]
    blocks = [block for batch in batches for block in batch.blocks]
    rows = [source.good_row(block, block.corrected) for block in blocks]
    return [row["frame"] for row in rows if row]


def _unchecked_settings(inner: _InnerCode, given: CcsdsSettings) -> CcsdsSettings | None:
    """Return settings with no check, whose size is the user's or else fills the least gap between clean markers."""
    clean = _CLEAN_UNCODED_CORRELATION if inner.settings.convolutional == "none" else _CLEAN_CORRELATION
    starts = sorted(marker.symbol for marker in inner.markers if marker.correlation > clean)
    if len(starts) < _LEAST_CLEAN_MARKERS:
        return None
    byte_symbols = FrameGeometry(inner.settings).byte_symbols
    room = round(np.diff(starts).min() / byte_symbols) - len(MARKER) // 8
    size = min(room, MAX_FRAME_BYTES if given.rs_en else given.frame_size)
    if size < 1:
        return None
    return replace(inner.applied_to(given), frame_size=size, rs_en=False, crc=False)
