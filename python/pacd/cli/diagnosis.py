"""Finds out why nothing decoded, by decoding a little of the recording in other ways."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ..arrays import Samples
from ..io.formats import FORMATS, SampleFormat
from ..io.recording import Recording
from ..io.tuner import BANDWIDTHS_HZ, Tuner, Tuning
from ..receiver.receiver import ReceiverCounts
from ..wlan.frontend import FrontEnd

_HEAD_BYTES = 1 << 20
_POWER_STRIDE = 251
_SEGMENT = 256
_OFFSET_STEP_HZ = 250e3
_COMMON_RATES_HZ = [1e6 * rate for rate in (20, 25, 40, 10, 30, 30.72, 50, 12.5, 22, 24, 32, 56, 60, 61.44, 80, 100)]
_OTHER_FORMATS = [*FORMATS.values(), SampleFormat("f", 64), SampleFormat("i", 16, big_endian=True)]


class Excerpts:
    """Keeps the stored bytes of a recording's start and of its loudest part, since a pipe cannot be read twice."""

    def __init__(self) -> None:
        self._head, self._loudest, self._loudest_power = b"", b"", 0.0

    def consider(self, recording: Recording, samples: Samples) -> None:
        """Take the samples that were read last."""
        stored = recording.last_bytes
        if len(self._head) < _HEAD_BYTES:
            self._head += stored.tobytes()
            return
        with np.errstate(all="ignore"):
            power = float(samples[::_POWER_STRIDE].var())
        if power > 1.05 * self._loudest_power:
            # From a boundary that is one in every format.
            misalignment = (len(stored) - recording.samples_read * recording.format.sample_bytes) % 16
            self._loudest, self._loudest_power = stored[misalignment:].tobytes(), power

    def read_as(self, form: SampleFormat) -> Samples:
        """Both parts, one after the other."""
        parts = [form.decode(np.frombuffer(part, np.uint8)) for part in (self._head, self._loudest)]
        return np.concatenate(parts)


def diagnose(excerpts: Excerpts, form: SampleFormat, tuning: Tuning, counts: ReceiverCounts, deep: bool) -> str:
    """The likely cause, and the cure."""
    samples = excerpts.read_as(form)
    noise_alone = _is_white_noise(samples)
    forms = dict.fromkeys([form, *_OTHER_FORMATS])
    # Formats are quickly tried. Rates and offsets are many, and are not tried on noise alone.
    for search in (_swaps,) if noise_alone else (_swaps, _rates_and_offsets):
        for other_form in forms:
            reread = excerpts.read_as(other_form)
            for other_tuning in search(tuning, reread):
                if (other_form, other_tuning) != (form, tuning) and _decodes(reread, other_tuning):
                    return _advice(form, tuning, other_form, other_tuning)
    return "Likely cause: " + _guess(samples, counts, deep, noise_alone)


def _segments(samples: Samples) -> tuple[Samples, np.ndarray]:
    """The finite stretches without their DC, and the power of each, from the quietest to the loudest."""
    segments = samples[: len(samples) // _SEGMENT * _SEGMENT].reshape(-1, _SEGMENT)
    with np.errstate(all="ignore"):
        powers = segments.var(axis=1)
    order = np.argsort(powers)[: np.isfinite(powers).sum()]
    segments = segments[order]
    return segments - segments.mean(axis=1, keepdims=True), powers[order]


def _spectrum(segments: Samples) -> np.ndarray:
    """Of the loudest, and without the DC bin."""
    spectrum = np.mean(abs(np.fft.fft(segments[-_SEGMENT:])) ** 2, axis=0)
    spectrum[0] = spectrum[1]
    return spectrum


def _is_white_noise(samples: Samples) -> bool:
    """Steady, flat, and as peaked as a complex Gaussian is, which misread bytes are not."""
    segments, powers = _segments(samples)
    if not len(powers) or not 0 < powers[-1] < 1.6 * np.median(powers):
        return False
    low, high = np.percentile(_spectrum(segments), (5, 80))
    peakedness = np.mean(abs(segments[-_SEGMENT:] / np.sqrt(powers[-_SEGMENT:, None])) ** 4)
    return bool(high < 1.4 * low and abs(peakedness - 2) < 0.1)


def _swaps(given: Tuning, samples: Samples) -> Iterator[Tuning]:
    yield from (given, replace(given, swap_iq=not given.swap_iq))


def _rates_and_offsets(given: Tuning, samples: Samples) -> Iterator[Tuning]:
    """The common rates at which what the spectrum shows is about a channel wide, centred there or at 0."""
    segments, powers = _segments(samples)
    if not powers.any():
        return
    centre, width = _occupied_band(_spectrum(segments))
    for rate_hz in dict.fromkeys([given.sample_rate_hz, *_COMMON_RATES_HZ]):
        if rate_hz < given.bandwidth_hz or not 0.6 < width * rate_hz / given.bandwidth_hz < 1.1:
            continue
        measured_hz = round(centre * rate_hz / _OFFSET_STEP_HZ) * _OFFSET_STEP_HZ
        offsets_hz = [0.0, *(measured_hz + steps * _OFFSET_STEP_HZ for steps in (0, 1, -1) if measured_hz)]
        for offset_hz, swap in product(offsets_hz, (False, True)):
            if abs(offset_hz) <= rate_hz / 2:
                yield Tuning(rate_hz, given.bandwidth_hz, -offset_hz if swap else offset_hz, swap)


def _occupied_band(spectrum: np.ndarray) -> tuple[float, float]:
    """The centre and the width of what stands above the noise, in cycles a sample."""
    low, high = np.percentile(spectrum, (3, 90))
    occupied = spectrum > max(np.sqrt(low * high), high / 8)
    centre = np.angle(np.exp(2j * np.pi * np.flatnonzero(occupied) / len(spectrum)).sum()) / (2 * np.pi)
    return float(centre), max(float(occupied.mean()), 1 / len(spectrum))


def _decodes(samples: Samples, tuning: Tuning) -> bool:
    tuner, front_end = Tuner(tuning), FrontEnd(bandwidth_hz=tuning.bandwidth_hz)
    bursts = front_end.push(tuner.push(samples)) + front_end.push(tuner.flush()) + front_end.flush()
    return any(burst.psdu for burst in bursts)


def _advice(form: SampleFormat, tuning: Tuning, right_form: SampleFormat, right: Tuning) -> str:
    causes, cures = [], []
    if right_form != form:
        causes.append(f"the wrong format: the samples are {right_form.name}, not {form.name}")
        cures.append(f"with --format {right_form.name}")
    if right.swap_iq != tuning.swap_iq:
        causes.append("a mirrored spectrum: I and Q are swapped")
        cures.append(f"{'with' if right.swap_iq else 'without'} --swap-iq")
    if right.sample_rate_hz != tuning.sample_rate_hz:
        causes.append("the wrong sample rate or bandwidth")
        cure = f"with --sample-rate {right.sample_rate_hz / 1e6:g}M"
        if (bandwidth_hz := tuning.sample_rate_hz / right.step) in BANDWIDTHS_HZ:
            cure += f" (or --sample-rate {tuning.sample_rate_hz / 1e6:g}M --bandwidth {bandwidth_hz / 1e6:g}M)"
        cures.append(cure)
    if right.frequency_offset_hz != tuning.frequency_offset_hz:
        causes.append("the wrong frequency offset")
        cures.append(f"with --frequency-offset {right.frequency_offset_hz / 1e6 + 0:g}M")
    return f"Likely cause: {', and '.join(causes)}. Frames do decode {' and '.join(cures)}."


def _guess(samples: Samples, counts: ReceiverCounts, deep: bool, noise_alone: bool) -> str:
    more = "more gain or a better antenna" if deep else "--deep, more gain or a better antenna"
    if np.all(samples == samples[0]):
        return "the samples never change; check that the radio was streaming."
    if np.isfinite(samples).mean() < 0.999:
        return "the wrong format, as many samples are not finite numbers; check --format."
    if counts.unsupported > counts.fcs_failures:
        return "the traffic is 802.11n or later, and only 802.11a, g and p frames are decoded."
    values = abs(samples.view(np.float32))
    if counts.preambles and np.mean(values == values.max()) > 0.02:
        return "the samples are clipped; record with less gain."
    if counts.fcs_failures:
        return f"the frames are too weak or distorted for their rate; try {more}."
    others = "in another format or with a mirrored spectrum" + ", nor at another sample rate" * (not noise_alone)
    holds = "only noise, with " * noise_alone
    return f"{holds}no 802.11a signal or one too weak. Nothing decodes {others}. Check the channel, and try {more}."
