# SPDX-License-Identifier: GPL-3.0-or-later
"""A block that demodulates a recording of BPSK, with GNU Radio's own filter, clock recovery and Costas loop."""

from math import inf
from typing import TYPE_CHECKING

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio.filter import fir_filter_ccf, firdes

from ..arrays import Samples
from ..errors import InputError
from ..io.inputs import PathLike
from ..io.recording import PIPE_WAIT_S, Recording
from .frame_block import FrameBlock

if TYPE_CHECKING:
    from ..bpsk.carrier import CarrierTracker

_SAMPLES_PER_SYMBOL = (2, 10_000)
"""A recording has at least and at most this many."""
_FILTERED_SAMPLES_PER_SYMBOL = 4
_ROLL_OFF = 0.5
_FILTER_SYMBOLS = 8
_LEVEL_SYMBOLS = 100
_LEAST_LEVEL = 1e-15
_CLOCK_BANDWIDTH = 0.01
_CLOCK_DAMPING = 2.0  # It keeps the clock's rate from wandering off in the noise before a signal.
_CLOCK_TOLERANCE = 0.002
_CARRIER_BANDWIDTH = 0.02
_CARRIER_TOLERANCE = 0.005
"""Of the symbol rate. A Costas loop that has wandered further does not pull in again once the carrier is found."""
_FLUSH_SYMBOLS = 64


class bpsk_symbol_source(gr.hier_block2):
    """The soft symbols of a BPSK recording: a WAV file of audio, or I/Q in any format that `Recording` reads.

    The carrier is found, and followed through its Doppler shift. Where the recording holds several signals,
    `carrier_hz` says where the wanted one starts. `sample_rate_hz` is for a file that does not give its own.
    """

    def __init__(
        self,
        path: PathLike,
        baud: float,
        carrier_hz: float | None = None,
        sample_rate_hz: float | None = None,
        sample_format: str = "auto",
    ) -> None:
        from ..bpsk.carrier import CarrierTracker  # SciPy is slow to load.

        self.recording = Recording(path, sample_format, may_be_audio=True)
        sample_rate_hz = sample_rate_hz or self.recording.sample_rate_hz
        if not sample_rate_hz:
            raise InputError(f"{self.recording.name} does not give its sample rate; pass --sample-rate")
        _check_rates(sample_rate_hz, baud, carrier_hz)
        super().__init__("bpsk_symbol_source", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_float))
        self.tracker = CarrierTracker(sample_rate_hz, baud, carrier_hz, self.recording.format.is_real)
        samples_per_symbol = sample_rate_hz / baud
        silence = np.zeros(round(_FLUSH_SYMBOLS * samples_per_symbol), np.complex64)  # It empties the filters.
        self._samples = _Player(self.recording, self.tracker, silence)

        decimation = max(int(samples_per_symbol / _FILTERED_SAMPLES_PER_SYMBOL), 1)
        taps = firdes.root_raised_cosine(1, sample_rate_hz, baud, _ROLL_OFF, int(_FILTER_SYMBOLS * samples_per_symbol))
        matched = fir_filter_ccf(decimation, taps)
        samples_per_symbol /= decimation
        level = blocks.rms_cf(1 / (_LEVEL_SYMBOLS * samples_per_symbol))
        levelled = blocks.divide_cc()
        clock = digital.symbol_sync_ff(
            digital.TED_GARDNER,
            samples_per_symbol,
            _CLOCK_BANDWIDTH,
            _CLOCK_DAMPING,
            max_deviation=_CLOCK_TOLERANCE * samples_per_symbol,
        )
        costas = digital.costas_loop_cc(_CARRIER_BANDWIDTH / samples_per_symbol, 2)
        most_radians_per_sample = 2 * np.pi * _CARRIER_TOLERANCE / samples_per_symbol
        costas.set_min_freq(-most_radians_per_sample)
        costas.set_max_freq(most_radians_per_sample)
        # The clock comes last, where half of the noise is gone.
        self.connect(self._samples, matched, levelled, costas, blocks.complex_to_real(), clock, self)
        self.connect(matched, level, blocks.add_const_ff(_LEAST_LEVEL), blocks.float_to_complex(), (levelled, 1))


class _Player(FrameBlock):
    """Sends a recording's first channel with its carrier at 0 Hz, and then some `silence`."""

    def __init__(self, recording: Recording, tracker: "CarrierTracker", silence: Samples) -> None:
        super().__init__({}, np.complex64)
        self.is_a_file = not recording.is_pipe
        self._recording = recording
        self._tracker = tracker
        self._silence = silence
        self._interleaved = np.empty(recording.channels * tracker.block_samples, np.complex64)
        """The channels take turns in it, until there is a whole block for the tracker."""
        self._filled = 0

    def process(self) -> None:
        recording = self._recording
        if recording.ended:
            self.end()
            return
        self._filled += recording.channels * recording.read_into(self._interleaved[self._filled :], PIPE_WAIT_S)
        pieces = []
        if self._filled == len(self._interleaved) or (self._filled and recording.ended):
            pieces.append(self._tracker.push(self._take_block()))
        if recording.ended:
            recording.close()
            pieces += [self._tracker.flush(), self._silence]
        if pieces:
            self.emit(np.concatenate(pieces)[None])

    def _take_block(self) -> Samples:
        """Return what has been read of the first channel, without the receiver's DC."""
        block = self._interleaved[: self._filled : self._recording.channels]
        self._filled = 0
        block[~np.isfinite(block)] = 0
        return block - block.mean()


def _check_rates(sample_rate_hz: float, baud: float, carrier_hz: float | None) -> None:
    if not 0 < baud < inf:
        raise InputError(f"the symbol rate is a positive number of baud, such as 9600, not {baud!r}")
    least, most = _SAMPLES_PER_SYMBOL
    if not least <= sample_rate_hz / baud <= most:
        raise InputError(
            f"{baud:g} baud needs from {least} to {most} samples a symbol, and the sample rate is {sample_rate_hz:g}; "
            "check both rates"
        )
    if not abs(carrier_hz or 0) <= sample_rate_hz / 2:
        raise InputError(f"a carrier at {carrier_hz:g} Hz is outside the recording; give its offset from the centre")
