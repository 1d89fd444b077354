# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM bursts as samples, made field by field from their layouts.

A field is first built as values on its numerology's `carriers`, indexed [stream][symbol][carrier].
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits, Llrs, Samples
from ...bindings import phy
from ...bindings.phy import Numerology, TxVector
from .constellations import expected_points, map_bits
from .formats import FieldKind, PpduField, layout_of

CARRIERS = TxVector().numerology.carriers
"""The 52 carriers of 802.11a, in the order of its channel estimates."""

FFT_SIZE = TxVector().numerology.fft_size
GUARD_SAMPLES = TxVector().guard_samples

MEAN_POWER = len(CARRIERS) / FFT_SIZE**2
"""The power of every burst, over all its antennas: -19 dB of full scale, at which one user's peaks do not clip."""

_KEPT_FIELDS = 128
"""The samples of so many fields are kept, since bursts of one mode and length differ only in their data."""


class Payload(NamedTuple):
    """What one user of a burst is sent."""

    tx: TxVector
    psdu: bytes
    """It has `tx.length` bytes."""
    scrambler_seed: int


class AirBits(NamedTuple):
    """What one user's data symbols carry."""

    tx: TxVector
    bits: Bits
    """[symbol][spatial stream][bit of the point][data carrier]"""

    def points(self) -> Samples:
        """Return the [symbol][spatial stream][data carrier] points."""
        return map_bits(self.bits)


class AirLlrs(NamedTuple):
    """The same, where some of the bits are in doubt."""

    tx: TxVector
    llr: Llrs

    def points(self) -> Samples:
        """Return the points that are to be expected."""
        return expected_points(self.llr)


class _Shape(NamedTuple):
    """What turns a field's values into samples."""

    numerology: Numerology
    guard: int
    symbol_samples: int
    streams: int


class _Places(NamedTuple):
    """Where the data and the pilots stand among a numerology's `carriers`."""

    total: int
    """How many carriers there are."""
    data: NDArray[np.intp]
    """[copy][data carrier]"""
    pilots: NDArray[np.intp]
    known: NDArray[np.intp]
    """The others, which always send their long training value."""


def shared_burst(users: Sequence[Payload], antennas: int, signal_words: Sequence[int] = ()) -> Samples:
    """Return a row of `tx.samples + 1` samples for each antenna. One antenna sends the sum of STBC's two streams.

    Each user has a share of the power as large as its resource unit. `signal_words` take the place of what the first
    signal fields would say.
    """
    return burst_of_bits([AirBits(user.tx, air_bits(*user)) for user in users], antennas, signal_words)


def burst_of_bits(
    users: Sequence[AirBits | AirLlrs],
    antennas: int,
    signal_words: Sequence[int] = (),
    user_signal: Sequence[Bits] = (),
) -> Samples:
    """Return the same from the bits on the air. `user_signal` may have those of each channel of HE-SIG-B or EHT-SIG."""
    modes = [user.tx for user in users]
    words = iter(signal_words)
    preamble = [field for field in layout_of(modes[0]).fields if field.is_legacy and field.kind is not FieldKind.DATA]
    fields = [_preamble_symbols(field, antennas, modes, words, user_signal) for field in preamble]

    parts = [_own_fields(user, antennas, len(preamble), words) for user in users]
    return _joined([*fields, *_superposed(parts, modes)])


def _superposed(parts: Sequence[Iterator[Samples]], modes: Sequence[TxVector]) -> Iterator[Samples]:
    """Yield the sum of the users' own fields, each with its share of the power."""
    if len(parts) == 1:
        yield from parts[0]
        return
    tones = np.array([len(tx.numerology.carriers) for tx in modes])
    gains = np.sqrt(tones / tones.sum()).tolist()
    for symbols_by_user in zip(*parts, strict=True):
        yield reduce(np.add, map(np.multiply, gains, symbols_by_user))


def _preamble_symbols(
    field: PpduField, antennas: int, modes: Sequence[TxVector], words: Iterator[int], user_signal: Sequence[Bits]
) -> Samples:
    """Return one of the fields that all users have in common."""
    if field.kind is FieldKind.SIGNAL:
        return _signal_symbols(field, antennas, next(words, None))
    if field.kind is not FieldKind.USER_SIGNAL:
        return _training_symbols(field, antennas)
    if user_signal:
        air = np.reshape(user_signal, (len(user_signal), field.symbols, -1, field.numerology.points_per_symbol))
    else:
        air = phy.user_signal_air(modes)
    channels = map_bits(air)
    channel_of_copy = np.arange(field.numerology.copies) % len(channels)
    return _symbols_of(field, antennas, channels[channel_of_copy].swapaxes(0, 1))


def _own_fields(user: AirBits | AirLlrs, antennas: int, skipped: int, words: Iterator[int]) -> Iterator[Samples]:
    """Yield the fields that follow the common preamble, on the user's own carriers."""
    data = _data_points(user)
    fields = list(layout_of(user.tx).fields[skipped:])
    extension = fields.pop() if fields[-1].kind is FieldKind.FILLER else None
    for field in fields:
        streams = antennas if field.is_legacy else len(data)
        kind = field.kind
        if kind is FieldKind.SIGNAL:
            symbols = _signal_symbols(field, streams, next(words, None))
        elif kind is FieldKind.DATA:
            first = field.first_pilot_symbol
            symbols = _symbols_of(field, streams, data[:, first : first + field.symbols, np.newaxis])
        else:
            symbols = _training_symbols(field, streams)
        if len(symbols) > antennas:
            symbols = symbols.sum(axis=0, keepdims=True)
        if len(symbols) < antennas:
            symbols = np.concatenate([symbols, np.zeros_like(symbols)])
        yield symbols
    if extension:
        yield _carried_on(symbols[:, -1:], fields[-1], extension.samples)


def _carried_on(symbol: Samples, field: PpduField, samples: int) -> Samples:
    """Return what follows if a symbol of that field goes on for so many samples, and one more."""
    return symbol.take(field.guard + np.arange(samples + 1) % field.numerology.fft_size, axis=-1)


def air_bits(tx: TxVector, psdu: bytes, scrambler_seed: int) -> Bits:
    """Return the bits that carry `tx.length` bytes, as in `AirBits`."""
    bits = phy.data_bits(tx, phy.padded(tx, psdu), scrambler_seed)
    return phy.to_air(tx, phy.encode(tx, bits))


def _data_points(user: AirBits | AirLlrs) -> Samples:
    """Return the [space-time stream][symbol][data carrier] points, with a mean power of 1."""
    points = user.points().swapaxes(0, 1)
    if not user.tx.stbc:
        return points
    second_stream = np.empty_like(points)
    second_stream[:, 0::2] = -points[:, 1::2].conj()
    second_stream[:, 1::2] = points[:, 0::2].conj()
    return np.concatenate([points, second_stream])


def _symbols_of(field: PpduField, streams: int, points: Samples) -> Samples:
    """Return a field that carries bits as [stream][symbol][sample]. `points` are as `_with_pilots` takes them."""
    shape = _shape_of(field, streams)
    return _with_gain(field, _in_time(shape, _with_pilots(shape, points, field)))


@lru_cache(maxsize=_KEPT_FIELDS)
def _signal_symbols(field: PpduField, streams: int, word: int | None) -> Samples:
    """Return a signal field, with another `word` in place of its own if one is given."""
    return _symbols_of(field, streams, field.signal_points(word)[..., np.newaxis, :])


@lru_cache(maxsize=_KEPT_FIELDS)
def _training_symbols(field: PpduField, streams: int) -> Samples:
    shape = _shape_of(field, streams)
    if field.kind is FieldKind.SHORT_TRAINING:
        return _with_gain(field, _short_training(shape))
    return _with_gain(field, _long_training(shape, field.symbols))


def _shape_of(field: PpduField, streams: int) -> _Shape:
    return _Shape(field.numerology, field.guard, field.symbol_samples, streams)


def _with_gain(field: PpduField, symbols: Samples) -> Samples:
    return symbols if field.gain == 1 else field.gain * symbols


@cache
def _short_training(shape: _Shape) -> Samples:
    return _in_time(shape, np.tile(shape.numerology.short_training, (shape.streams, 1, 1)))


@cache
def _long_training(shape: _Shape, symbols: int) -> Samples:
    numerology = shape.numerology
    on_pilot = np.isin(numerology.carriers, numerology.pilot_carriers).tolist()
    values = np.empty((shape.streams, symbols, len(on_pilot)), np.complex64)
    for stream, symbol in np.ndindex(shape.streams, symbols):
        factors = [numerology.training_factor(symbol, symbols, stream, is_pilot) for is_pilot in on_pilot]
        values[stream, symbol] = numerology.long_training * factors
    return _in_time(shape, values)


def _with_pilots(shape: _Shape, points: Samples, field: PpduField) -> Samples:
    """Return the values of all carriers, from [stream][symbol][copy][data carrier] points that broadcast."""
    numerology = shape.numerology
    places = _places(numerology)
    values = np.empty((shape.streams, field.symbols, places.total), np.complex64)
    values[..., places.data] = points
    values[..., places.pilots] = numerology.pilots(
        field.first_pilot_symbol, field.symbols, shape.streams, field.polarity_offset
    )
    values[..., places.known] = numerology.long_training[places.known]
    return values


@cache
def _places(numerology: Numerology) -> _Places:
    carriers = numerology.carriers
    data = carriers.searchsorted(numerology.data_carriers).reshape(numerology.copies, -1)
    pilots = carriers.searchsorted(numerology.pilot_carriers)
    known = np.setdiff1d(np.arange(len(carriers)), np.union1d(data, pilots))
    return _Places(len(carriers), data, pilots, known)


def _in_time(shape: _Shape, values: Samples) -> Samples:
    """Return each symbol, continued cyclically from the start of its guard interval to one sample past its end."""
    numerology = shape.numerology
    spectrum = np.zeros((*values.shape[:2], numerology.fft_size), complex)
    spectrum[..., numerology.carriers] = values * _weights(numerology, shape.streams)
    period = np.fft.ifft(spectrum).astype(np.complex64)
    return period.take(_cyclic_times(shape), axis=-1)


@cache
def _weights(numerology: Numerology, streams: int) -> NDArray[np.complex128]:
    """Return each stream's scale, rotation and cyclic shift, as factors of the shape (stream, 1, carrier)."""
    shifts = np.array([numerology.cyclic_shift(stream) for stream in range(streams)]).reshape(-1, 1, 1)
    delays = np.exp(-2j * np.pi * shifts * numerology.carriers / numerology.fft_size)
    scale = numerology.fft_size * np.sqrt(MEAN_POWER / (streams * len(numerology.carriers)))
    return scale * numerology.rotation * delays


@cache
def _cyclic_times(shape: _Shape) -> NDArray[np.intp]:
    return (np.arange(shape.symbol_samples + 1) - shape.guard) % shape.numerology.fft_size


def _joined(fields: list[Samples]) -> Samples:
    """Return the symbols one after another. Each one's spare last sample is averaged with the next one's first."""
    antennas = len(fields[0])
    rows = [field[..., :-1].reshape(antennas, -1) for field in fields]
    burst = np.concatenate([*rows, np.zeros((antennas, 1), np.complex64)], axis=1)

    spare = np.concatenate([field[..., -1] for field in fields], axis=1)
    symbols = [field.shape[1] for field in fields]
    symbol_samples = [field.shape[2] - 1 for field in fields]
    joints = np.repeat(symbol_samples, symbols).cumsum()
    burst[:, 0] *= 0.5
    burst[:, joints] = 0.5 * (burst[:, joints] + spare)
    return burst
