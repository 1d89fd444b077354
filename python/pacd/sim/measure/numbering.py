# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds which of a sender's frames an 802.11a burst holds, also when no decoder can read it.

Such a burst has no protected header with its number, and lost bursts show only as gaps in the numbers. So its soft
bits are correlated with the codewords of the frames that could come next.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits, Llrs, unpack_bits
from ...errors import InputError
from ...link.channels import bpsk
from ...link.link import K7
from ...wlan.mac.fcs import FCS_BYTES
from ...wlan.mac.template import UNKNOWN
from ...wlan.phy.rates import SERVICE_BITS
from ...wlan.phy.scrambler import PERIOD, scrambler_sequence
from .bursts import Sender

_COMPARED_BITS = 600
"""No more of a frame than its first bits is needed to tell it from the others."""
_BLOCK_FRAMES = 256
_LEAST_SCORE = 4.8
"""In standard deviations. Another frame's codeword scores this much less than once in a million tries."""
_SHORT_JUMP_FRAMES = 8
_LEAST_SCORE_FOR_A_LONG_JUMP = 6.5
"""A long jump counts many frames as lost, and there are hundreds to choose from, so it needs more proof."""
_LEAST_TELLING_PAYLOAD_BYTES = 4
_SCAN_FRAMES = 4096
_MOST_SCANNED_FRAMES = 1 << 22
_SEQUENCE_FIELDS = ("fragment_number", "sequence_number", "more_fragments")


class FrameNumbers:
    """Tells the number of a sender's frame from its soft bits, or from its bytes."""

    def __init__(self, sender: Sender) -> None:
        self._sender = sender
        self._length = min(sender.template.bit_count, _COMPARED_BITS)
        first_psdus = sender.template.psdus(sender.seed, 0, _BLOCK_FRAMES)
        if (first_psdus == first_psdus[0]).all():
            raise InputError("this template's frames are all alike, so they cannot be numbered; give them a payload")
        # The code is linear, so a scrambled frame's signs are the frame's own times the scrambler's.
        self._scrambler_signs = self._coded_signs(scrambler_sequence(np.arange(1, PERIOD + 1), self._length))
        self._block_signs = lru_cache(maxsize=4)(self._signs_of_block)

    def near(self, llr: Llrs, expected: int) -> int | None:
        """Return the number of the frame with these soft bits, if it is within a few hundred of `expected`."""
        first_block = max(expected // _BLOCK_FRAMES - 1, 0)
        signs = np.concatenate([self._block_signs(first_block + offset) for offset in range(3)])
        soft = llr[: signs.shape[1]]
        shared = signs.mean(axis=0)  # It is ±1 in the fixed part of the header, and about 0 where frames differ.
        scrambler = self._scrambler_signs[np.argmax(self._scrambler_signs @ (soft * shared))]
        descrambled = soft * scrambler
        deviation = np.sqrt(descrambled**2 @ (1 - shared**2))
        scores = signs @ descrambled - shared @ descrambled
        if not scores.max() > _LEAST_SCORE * deviation:
            return None
        best = first_block * _BLOCK_FRAMES + np.flatnonzero(scores == scores.max())
        number = int(best[np.argmin(abs(best - expected))])  # Short frames repeat now and then.
        if abs(number - expected) > _SHORT_JUMP_FRAMES and scores.max() < _LEAST_SCORE_FOR_A_LONG_JUMP * deviation:
            return None
        return number

    def of_psdu(self, psdu: bytes, expected: int) -> int | None:
        """Return the number of a good frame, however far from `expected`, or None if another station sent it."""
        template = self._sender.template
        expected_psdu = template.psdus(self._sender.seed, expected).tobytes()
        if psdu == expected_psdu:
            return expected
        if not self._has_senders_header(psdu):
            payload = slice(-FCS_BYTES - template.payload_bytes, -FCS_BYTES)
            if template.payload_bytes >= _LEAST_TELLING_PAYLOAD_BYTES and psdu[payload] == expected_psdu[payload]:
                raise self._sender.mismatch(f"frame {expected} has the sender's payload, but another header")
            return None
        wanted = np.frombuffer(psdu, np.uint8)
        for first, count in self._runs_to_scan(psdu, expected):
            is_equal = (template.psdus(self._sender.seed, first, count) == wanted).all(axis=1)
            if is_equal.any():
                return first + int(is_equal.argmax())
        raise self._sender.mismatch("a good frame has the template's header, but is none of those that the seed makes")

    def _runs_to_scan(self, psdu: bytes, expected: int) -> list[tuple[int, int]]:
        """Return the first number and the length of each run of frames that may hold `psdu`, the likeliest first."""
        ahead = range(expected, expected + _MOST_SCANNED_FRAMES, _SCAN_FRAMES)
        behind = range(0, expected, _SCAN_FRAMES)
        firsts = (*ahead[:1], *behind, *ahead[1:])
        template = self._sender.template
        place = template.place_in_period(psdu)
        if place is None:
            return [(first, _SCAN_FRAMES) for first in firsts]
        # The header tells the frame's number up to the period, which is no shorter than a run.
        return [(first + (place - first) % template.period, 1) for first in firsts]

    def _has_senders_header(self, psdu: bytes) -> bool:
        template = self._sender.template
        mask = template.masks()[0, SERVICE_BITS:]
        for field in template.fields:
            if field.name in _SEQUENCE_FIELDS:
                mask[field.offset : field.offset + field.width] = UNKNOWN
        is_fixed = mask != UNKNOWN
        return np.array_equal(unpack_bits(psdu)[is_fixed], mask[is_fixed])

    def _signs_of_block(self, block: int) -> NDArray[np.float32]:
        bits = self._sender.template.bits(self._sender.seed, block * _BLOCK_FRAMES, _BLOCK_FRAMES)
        return self._coded_signs(bits[:, : self._length])

    def _coded_signs(self, bits: Bits) -> NDArray[np.float32]:
        """Return the BPSK symbols of the coded bits, without the tail's."""
        return bpsk(K7.code.encode(bits)[:, : 2 * self._length])
