# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that take the chain across a radio link, in place of the channel and the soft demapper."""

import math
from collections.abc import Iterable
from numbers import Real

import numpy as np

from ..bindings.blocks import Frames
from ..bpsk import BpskBurst, BpskReceiver, BpskTransmitter, BurstHeader
from ..errors import InputError
from .chain_block import ChainBlock
from .checks import check_order, checked_count
from .history import HISTORY, RADIO, History

_CARRIED_TAGS = ("data_len", "coded_len", "scrambler_seed", "spreading_seed")
"""A burst's header has a field of the same name for each of these tags."""
_RECEIVED = History(channel=RADIO, demapped=True)
_LARGEST_LEVEL_DB = 200


class bpsk_transmitter(ChainBlock):
    """Makes a burst of each of `bpsk_mapper`'s frames: a preamble, a protected header, and the frame, pulse-shaped.

    The header carries the frame's number and the chain's tags. A burst is tagged `packet_len`, `tx_sob` and `tx_eob`.
    Its RMS is `amplitude`. `levels_db` are gains on top of that, such as (0, -1, -2): the transmitter sends
    `frames_per_level` frames at each, and then starts again at the first.
    """

    def __init__(
        self,
        samples_per_symbol: float = 4,
        amplitude: float = 0.5,
        levels_db: Iterable[float] = (),
        frames_per_level: int = 100,
    ) -> None:
        super().__init__({"symbols": np.float32}, np.complex64, batch_by=(HISTORY,))
        self._transmitter = BpskTransmitter(samples_per_symbol, amplitude)
        self._frames_per_level = checked_count(frames_per_level, "frames_per_level", least=1)
        self.set_levels_db(levels_db)

    def set_amplitude(self, amplitude: float) -> None:
        """Set the RMS of the bursts to come, at a level of 0 dB."""
        self._transmitter = BpskTransmitter(self._transmitter.samples_per_symbol, amplitude)

    def set_levels_db(self, levels_db: Iterable[float]) -> None:
        """Set the gains to step through. With none, every burst has the RMS `amplitude`."""
        levels = list(levels_db) if isinstance(levels_db, Iterable) else [levels_db]
        for level_db in levels:
            if not isinstance(level_db, Real) or not math.fabs(level_db) <= _LARGEST_LEVEL_DB:
                raise InputError(f"levels_db are gains in dB, such as (0, -1, -2), and {level_db!r} is none")
        self._gains = [10 ** (float(level_db) / 20) for level_db in levels]

    def process(self, frames: Frames) -> None:
        """Send a burst for each frame."""
        check_order(frames)  # The header cannot tell the far end of another order.
        columns = {name: frames.column(name) for name in _CARRIED_TAGS}
        gains = self._gains  # A control may replace them meanwhile.
        for row, symbols in enumerate(frames.values):
            number = frames.first + row
            carried = {name: column[row] for name, column in columns.items()}
            burst = self._transmitter.burst(symbols, BurstHeader(number, len(symbols), **carried))
            if gains:
                burst *= gains[number // self._frames_per_level % len(gains)]
            self.emit(burst[None], tx_sob=True, tx_eob=True)


class bpsk_receiver(ChainBlock):
    """Finds `bpsk_transmitter`'s bursts in samples with no tags, and gives what `soft_demapper` would.

    Each frame is also tagged with its `frame_number`, its `snr_db` (Es/N0), its `carrier_offset` as a fraction of the
    symbol rate, and the `sample` where it began.
    """

    def __init__(self, samples_per_symbol: float = 4) -> None:
        super().__init__({"samples": np.complex64}, np.float32, untagged=True)
        self.receiver = BpskReceiver(samples_per_symbol)

    def begin(self) -> None:
        """Start with a new receiver."""
        self.receiver = BpskReceiver(self.receiver.samples_per_symbol)

    def process(self, samples: Frames | None = None) -> None:
        """Send the frames that these samples complete. With none, the stream has ended."""
        if samples is not None:
            self._send(self.receiver.push(samples.values.ravel()))
            return
        self._send(self.receiver.flush())
        if self.receiver.bursts == 0:
            self.warn("the stream held no burst; check that both ends have the same samples_per_symbol")

    def _send(self, bursts: list[BpskBurst]) -> None:
        for burst in bursts:
            carried = {name: getattr(burst.header, name) for name in _CARRIED_TAGS}
            self.emit(
                burst.llr[None],
                frame_number=burst.header.frame,
                **carried,
                snr_db=burst.snr_db,
                carrier_offset=burst.carrier_offset,
                sample=burst.sample,
                history=_RECEIVED.tag,
            )
