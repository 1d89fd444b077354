# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of a recording that are kept in case nothing decodes."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Samples
from ..io.formats import FORMATS, SampleFormat
from ..io.recording import Recording

_HEAD_BYTES = 1 << 20
_PART_SAMPLES = 1 << 17
_ALIGNMENT = 32
"""This many bytes hold whole samples in every format."""
_PROBE_STRIDE = 127 * _ALIGNMENT  # The power of a part is judged by one such piece in 127.
_CLEARLY_LOUDER = 1.2


class _Excerpt(NamedTuple):
    power: float = 0.0
    stored: bytes = b""


class Excerpts:
    """Keeps the stored bytes of a recording's start and of its loudest part, since a pipe cannot be read twice.

    Which part is loudest depends on the format, so one is kept for each.
    """

    def __init__(self, channels: int = 1) -> None:
        self._channels = channels
        self._head = b""
        self._loudest = dict.fromkeys(FORMATS.values(), _Excerpt())

    def consider(self, recording: Recording) -> None:
        """Take the samples that were read last."""
        stored = recording.last_bytes
        sample_bytes = recording.format.sample_bytes * self._channels
        room = _HEAD_BYTES - len(self._head)
        self._head += stored[:room].tobytes()
        stored = stored[room:]
        bytes_before = recording.samples_read * sample_bytes - len(stored)
        stored = stored[-bytes_before % _ALIGNMENT :]
        parts = max(len(stored) // (_PART_SAMPLES * sample_bytes), 1)
        strides = len(stored) // parts // _PROBE_STRIDE
        if strides:
            self._keep_loudest(stored[: parts * strides * _PROBE_STRIDE].reshape(parts, strides, -1))

    def _keep_loudest(self, parts: NDArray[np.uint8]) -> None:
        """Take bytes that are [part][stride][byte]."""
        probe = parts[:, :, :_ALIGNMENT].ravel()
        copy_of = cache(lambda part: parts[part].tobytes())
        with np.errstate(all="ignore"):
            for sample_format, loudest in self._loudest.items():
                powers = _powers_without_dc(sample_format.decode(probe).reshape(*parts.shape[:2], -1))
                part = np.fmax(powers, 0).argmax()  # NaN is not loud.
                if powers[part] > _CLEARLY_LOUDER * loudest.power:
                    self._loudest[sample_format] = _Excerpt(float(powers[part]), copy_of(part))

    def read_as(self, sample_format: SampleFormat) -> Samples:
        """Return the first antenna's samples in both parts, one after the other."""
        loudest = self._loudest.get(sample_format, _Excerpt())
        samples = sample_format.decode(np.frombuffer(self._head + loudest.stored, np.uint8))
        return np.ascontiguousarray(samples[:: self._channels])


def _powers_without_dc(probes: Samples) -> NDArray[np.float32]:
    """Return about twice the variance of each part, from samples that are [part][stride][sample].

    The steps from stride to stride give that sooner than the distances from the mean do.
    """
    steps = (probes[:, 1:] - probes[:, :-1]).reshape(len(probes), -1)
    values = steps.view(np.float32)
    return np.einsum("ij,ij->i", values, values) / max(steps.shape[1], 1)
