# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the samples of a decoded burst again, with the choices that its own transmitter made.

The standard leaves some bits to the transmitter: the pad before the code, and in 802.11ax and be the pad after it.
Those are taken from the burst's own soft bits. No code protects the pad after it, so each of its points is rebuilt as
the mean of the constellation, weighted by those soft bits.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from math import inf
from typing import NamedTuple

import numpy as np

from ...arrays import Bits, Llrs, Samples
from ...bindings import phy
from ...bindings.wlan import Burst
from ...link.channels import bpsk
from ...link.estimator import decisions
from .dsss import shaped
from .field_codes import code_of
from .formats import FieldKind, format_of, layout_of
from .ofdm import AirBits, AirLlrs, air_bits, burst_of_bits
from .rates import SERVICE_BITS, TxVector

_FRAME_LLR = 30.0
_PADDING_DELIMITER_LLR = 4.0
_SETTLING_BITS = 48
_GROUPS = 3
"""The users of a downlink take turns in so many groups of rows. The units of one group lie far enough apart for its
filter to give each a channel of its own."""
_MOST_UPLINK_SAMPLES = 2_000_000
"""Each user of an uplink has rows to itself, unless they would hold more than this together."""


class DecodedUser(NamedTuple):
    """One user of a burst. Most bursts have no other."""

    burst: Burst
    tx: TxVector
    psdu: bytes | None
    """It has `tx.length` bytes. Without it, every bit is taken as it was received."""
    scrambler_seed: int


def rebuild(burst: Burst, tx: TxVector, psdu: bytes | None, scrambler_seed: int) -> Samples:
    """Return one user's burst, with a row of samples for each space-time stream."""
    words, preamble_seed, user_signal = burst._signal_as_sent(tx)
    user: AirBits | AirLlrs
    if psdu is None:
        user = AirLlrs(tx, _air_llrs(burst, tx))
    elif not format_of(tx).is_ofdm:
        return shaped(phy.dsss_chips(tx, psdu, words[0], preamble_seed))
    elif format_of(tx).has_end_of_frame:
        user = _with_own_padding(burst, tx, psdu, scrambler_seed)
    else:
        user = AirBits(tx, air_bits(tx, psdu, scrambler_seed))
    return burst_of_bits([user], tx.space_time_streams, words, user_signal)


def by_burst(users: Iterable[DecodedUser]) -> Iterator[list[DecodedUser]]:
    """Yield the users of each burst. Those that share one must follow one another."""

    def burst_of(user: DecodedUser) -> object:
        return user.burst.sample if user.tx.has_resource_units else user.burst

    return (list(together) for _, together in groupby(users, burst_of))


def rebuild_users(users: Sequence[DecodedUser], deadline_s: float = inf) -> Samples | None:
    """Return one burst as rows that each pass through a channel of their own. The first has the common preamble.

    Return None if `time.thread_time` passes the deadline first.
    """
    first = users[0]
    if len(users) == 1:
        return rebuild(*first)
    layout = layout_of(first.tx)
    own_start = next(field.start for field in layout.fields if not field.is_legacy)
    streams = max(user.tx.space_time_streams for user in users)
    groups = _group_count(users, streams * layout.samples)
    rows = np.zeros((groups, streams, layout.samples + 1), np.complex64)
    # A user whose signal fields were guessed may disagree with the others on the burst's length.
    fitting = [user for user in users if layout_of(user.tx).samples == layout.samples]
    for place, user in enumerate(sorted(fitting, key=lambda user: user.tx.numerology.carriers[0])):
        if time.thread_time() > deadline_s:
            return None
        alone = rebuild(*user)
        relative_power = len(user.tx.numerology.carriers) / len(first.tx.numerology.carriers)
        rows[place % groups, : len(alone), own_start:] += np.sqrt(relative_power) * alone[:, own_start:]
        if user is first:
            rows[0, 0, :own_start] = alone[0, :own_start]
    return rows[rows.any(axis=-1)]


def _group_count(users: Sequence[DecodedUser], samples_in_a_group: int) -> int:
    """Return into how many groups of rows the users are added up. Each group is fitted as one transmitter."""
    if users[0].tx.format != "tb":
        return _GROUPS
    most = max(_MOST_UPLINK_SAMPLES // samples_in_a_group, _GROUPS)
    return min(len(users), most)


def _with_own_padding(burst: Burst, tx: TxVector, psdu: bytes, scrambler_seed: int) -> AirLlrs:
    """Return the bits of an aggregate that is padded to fill its symbols."""
    received = _air_llrs(burst, tx)
    frames_end = max((mpdu.offset + mpdu.length for mpdu in phy.split(tx, psdu) if mpdu.fcs_ok), default=tx.length)
    subframes_end = min(frames_end + -frames_end % phy.DELIMITER_BYTES, tx.length)
    tx = _as_announced(tx, subframes_end)

    padding = phy.delimiter(0, True).to_bytes(phy.DELIMITER_BYTES, "little")
    delimited = psdu[:subframes_end] + padding * ((tx.psdu_length - subframes_end) // len(padding))
    bits = phy.data_bits(tx, delimited.ljust(tx.psdu_length, b"\0"), scrambler_seed)
    sureness = np.zeros(len(bits), np.float32)
    sureness[: SERVICE_BITS + 8 * frames_end] = _FRAME_LLR
    sureness[SERVICE_BITS + 8 * subframes_end : SERVICE_BITS + 8 * len(delimited)] = _PADDING_DELIMITER_LLR
    _decode_the_end(tx, phy.from_air(tx, received.ravel()), bits, sureness, SERVICE_BITS + 8 * frames_end)

    signs = phy.to_air(tx, bpsk(phy.encode(tx, bits)))  # The pad after the code is 0.
    return AirLlrs(tx, np.where(signs == 0, received, _FRAME_LLR * signs))


def _decode_the_end(tx: TxVector, llr: Llrs, bits: Bits, sureness: Llrs, first: int) -> None:
    """Replace the data bits from `first` up to the tail with those that the decoder finds."""
    end = layout_of(tx).user.bits_before_tail
    if first == end:
        return
    code = code_of(tx)
    stretch = code.stretch(max(first - _SETTLING_BITS, 0), end)
    within = slice(stretch.first, stretch.end)
    posterior = stretch.decoder.decode(code.cut(llr, stretch), sureness[within] * bpsk(bits[within]))
    bits[first:end] = decisions(posterior[first - stretch.first : end - stretch.first])


def _as_announced(tx: TxVector, subframes_end: int) -> TxVector:
    """Return the TxVector with the length that VHT-SIG-B gave, on which SERVICE depends too, if it has that field."""
    if all(field.is_legacy for field in layout_of(tx).fields if field.kind is FieldKind.SIGNAL):
        return tx
    unpadded = tx.replace(length=subframes_end)
    return unpadded if unpadded.psdu_length == tx.psdu_length else tx


def _air_llrs(burst: Burst, tx: TxVector) -> Llrs:
    """Return the LLRs of all that the data symbols carry, in the shape of `phy.to_air`."""
    return burst._air_llrs(tx).reshape(tx.symbols, tx.streams, tx.modulation.bits_per_carrier, -1)
