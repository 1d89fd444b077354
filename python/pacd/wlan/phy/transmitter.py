# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter: frames in, and out comes one burst of 802.11a, b, n, ac, ax or be."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import cast

from ...arrays import Samples
from ...bindings import phy
from ...errors import InputError
from .dsss import dsss_burst
from .formats import format_of
from .ofdm import CARRIERS, FFT_SIZE, GUARD_SAMPLES, MEAN_POWER, Payload, shared_burst
from .rates import TxVector
from .scrambler import EXAMPLE_SEED, checked_seeds, highest_seed, seeds_of_users

__all__ = ["CARRIERS", "FFT_SIZE", "GUARD_SAMPLES", "MEAN_POWER", "modulate", "pack"]

Frames = bytes | Sequence[bytes]
"""One frame, or the frames of one aggregate."""


def modulate(
    psdu: Frames | Sequence[Frames],
    rate_mbps: float = 6,
    scrambler_seed: int = EXAMPLE_SEED,
    *,
    tx: TxVector | Sequence[TxVector] | None = None,
    antennas: int | None = None,
) -> Samples:
    """Return the samples of one burst, at a sample rate equal to its width.

    Two streams, or STBC, give a row for each of two antennas. Scale and window are those of the standard's example: the
    mean power over all antennas is `MEAN_POWER`, and an OFDM burst fades out in one sample more than it lasts. 802.11b
    comes at 20 MS/s, and has its own seed.

    Args:
        psdu: one frame, or a list of the frames of one aggregate. A frame is sent as it is, so it includes its FCS.
            For OFDMA, it is a list of what each user is sent.
        rate_mbps: a rate of 802.11a or b.
        scrambler_seed: the scrambler's first state, from 1 to 127, or for 802.11be to 2047. The users of OFDMA
            count up from it.
        tx: a `TxVector`, which names any mode in place of `rate_mbps`. Its length is ignored. For OFDMA, it is a list
            with a mode of the format "mu" or "tb" for each user.
        antennas: with 1, one antenna sends both of STBC's streams.

    Example:
        >>> ack = pacd.append_fcs(bytes.fromhex("d4000000020000000001"))
        >>> pacd.modulate(ack, rate_mbps=6).shape  # 44 µs
        (881,)
        >>> pacd.modulate(ack, tx=pacd.TxVector("ht", 0, stbc=True)).shape
        (2, 1281)
    """
    if isinstance(tx, list | tuple):
        users = _users_of(psdu, tx, scrambler_seed)
    else:
        mode = TxVector.legacy(rate_mbps) if tx is None else cast(TxVector, tx)
        users = [_payload(*pack(cast(Frames, psdu), mode), scrambler_seed)]
    widest = max((user.tx for user in users), key=lambda mode: mode.space_time_streams)
    if antennas is None:
        antennas = widest.space_time_streams
    if antennas not in (widest.streams, widest.space_time_streams):
        raise InputError(f"this mode is sent from {widest.space_time_streams} antennas, not {antennas}")
    if format_of(widest).is_ofdm:
        burst = shared_burst(users, antennas)
    else:
        burst = dsss_burst(widest, users[0].psdu)
    return burst[0] if antennas == 1 else burst


def _payload(tx: TxVector, psdu: bytes, scrambler_seed: int) -> Payload:
    return Payload(tx, psdu, int(checked_seeds(scrambler_seed, highest_seed(tx))))


def _users_of(
    frames_by_user: Frames | Sequence[Frames], modes: Sequence[TxVector], scrambler_seed: int
) -> list[Payload]:
    if not isinstance(frames_by_user, list | tuple) or len(frames_by_user) != len(modes):
        raise InputError(f"with a mode for each of {len(modes)} users, give a list of what each is sent")
    packed = [pack(frames, mode) for frames, mode in zip(frames_by_user, modes, strict=True)]
    shared = phy.share_burst([tx for tx, _ in packed])
    psdus = [psdu for _, psdu in packed]
    return list(map(Payload, shared, psdus, seeds_of_users(shared, scrambler_seed)))


def pack(frames: Frames, mode: TxVector) -> tuple[TxVector, bytes]:
    """Return the TxVector and the PSDU that carry one frame, or a list of frames as an aggregate, in this mode."""
    if not isinstance(mode, TxVector):
        raise InputError(f'a mode is a TxVector, such as TxVector("ht", 4), not {mode!r}')
    if not isinstance(frames, list | tuple):
        frame = cast(bytes, frames)  # Or any other buffer.
        if not mode.aggregated:
            psdu = bytes(memoryview(frame))
            return mode.replace(length=len(psdu)), psdu
        frames = [frame]
    psdu = phy.aggregate(mode.phy, frames)
    if mode.format == "tb":  # Its Trigger frame may have fixed how long the burst is.
        return mode.replace(length=len(psdu), segments=mode.segments), psdu
    return mode.replace(length=len(psdu), aggregated=True), psdu


def bursts_of(frames: Iterable[bytes], mode: TxVector, most: int) -> Iterator[list[bytes]]:
    """Yield the frames, up to `most` at a time, and fewer where an aggregate would be too long."""
    group: list[bytes] = []
    aggregate_bytes = 0
    for frame in frames:
        if group and not _has_room(mode, aggregate_bytes, frame):
            yield group
            group = []
        if not group:
            aggregate_bytes = 0
        group.append(frame)
        aggregate_bytes = _length_with(aggregate_bytes, frame)
        if len(group) == most:
            yield group
            group = []
    if group:
        yield group


def _length_with(aggregate_bytes: int, frame: bytes) -> int:
    """Return the length of an aggregate once this frame is appended."""
    padding = -aggregate_bytes % phy.DELIMITER_BYTES
    return aggregate_bytes + padding + phy.DELIMITER_BYTES + len(frame)


def _has_room(mode: TxVector, aggregate_bytes: int, frame: bytes) -> bool:
    """Return whether an aggregate of that length can take this frame too."""
    if not 1 <= len(frame) <= format_of(mode).max_aggregated_mpdu:
        return False
    try:
        mode.replace(length=_length_with(aggregate_bytes, frame), aggregated=True)
    except InputError:
        return False
    return True
