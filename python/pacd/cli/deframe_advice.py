# SPDX-License-Identifier: GPL-3.0-or-later
"""Why `pacd deframe` gave no frame, or fewer than it could."""

from typing import Any, NamedTuple

import numpy as np

from ..io.arrays import is_array_file
from ..io.symbol_file import LONGEST_STRETCH, SYMBOL_FORMATS, SymbolFile
from ..io.wav import is_wav
from ..links import symbol_links
from ..receiver.advice import EXCERPT_SYMBOLS, changed_options
from ..receiver.deframer import Deframer
from ..receiver.entry import SymbolLink, Symbols
from .deframe_inputs import RecordingInput, SymbolInput

_OTHER_SIGNEDNESS = {"s8": "u8", "u8": "s8"}
_NO_FRAMES = (0, 0)


class _Sample(NamedTuple):
    """A part of the input, on which other settings are tried."""

    short: Symbols
    long: Symbols
    """It is decoded instead if the stream is interleaved."""


class _Cure(NamedTuple):
    """Flags with which a sample decodes, and how well it then does."""

    quality: tuple[int, int]
    flags: list[str]


def advice_for_no_frames(entry: SymbolLink, given: Any, source: SymbolInput | RecordingInput, excerpt: Symbols) -> str:
    """Return the likeliest reason why no frame came out. `excerpt` is the cleanest stretch of the symbols."""
    if isinstance(source, RecordingInput):
        return _advice_on_a_recording(entry, given, source, excerpt)
    file = source.file
    return (
        _holds_no_symbols(file, excerpt)
        or _decodes_with_other_flags(entry, given, file, excerpt)
        or _has_unreadable_symbols(file, excerpt)
        or _no_cause_found(entry, file)
    )


def advice_on_signedness(entry: SymbolLink, settings: Any, file: SymbolFile, symbol: int) -> list[str]:
    """Return a line of advice if the bytes around this symbol decode better with the other signedness.

    The wrong signedness keeps the hard decisions, and so loses only the weaker frames. Give the place of such a frame.
    """
    other = _OTHER_SIGNEDNESS.get(file.format)
    if other is None:
        return []
    as_given = _quality(entry, settings, _sample_of(file, file.format, symbol))
    as_other = _quality(entry, settings, _sample_of(file, other, symbol))
    if as_other <= as_given:
        return []
    return [f"The symbols decode better as {SYMBOL_FORMATS[other]}; pass --format {other}."]


def _advice_on_a_recording(entry: SymbolLink, given: Any, source: RecordingInput, excerpt: Symbols) -> str:
    cure = _cure(entry, given, _Sample(excerpt, excerpt))
    if cure:
        return _worded("other conventions", cure.flags)
    if not source.tracker.has_found_one:
        return "No BPSK carrier was found: the signal is too weak, is not BPSK, or has another --baud."
    return (
        f"There is a carrier at {source.tracker.carrier_hz:.0f} Hz, but no convention gives a frame: --baud or the "
        f"sample rate is wrong, or the signal is too weak, or is not {entry.name.upper()}."
    )


def _holds_no_symbols(file: SymbolFile, excerpt: Symbols) -> str | None:
    """Name a file on which no other setting is worth trying."""
    if is_wav(bytes(file.head)):
        return "Likely cause: it is a WAV recording; pass --format wav and --baud."
    if not any(file.head) and not excerpt.any():
        return "Likely cause: the symbols are all zero."
    return None


def _decodes_with_other_flags(entry: SymbolLink, given: Any, file: SymbolFile, excerpt: Symbols) -> str | None:
    """Try each format that the bytes could have, and name the flags that decode best."""
    cures: dict[str, _Cure] = {}
    for name in file.possible_formats():
        if name == "bits" and name != file.format and cures:  # Soft symbols that decode are not packed bits.
            continue
        sample = _sample_of(file, name)
        if name == file.format and name != "bits":  # Hard bits do not show where the signal is cleanest.
            sample = sample._replace(short=excerpt)
        if cure := _cure(entry, given, sample):
            cures[name] = cure
    if not cures:
        return None
    best = max(cures, key=lambda name: (cures[name].quality, name == file.format))
    if best == file.format:
        return _worded("other conventions", cures[best].flags)
    if cures.get(_OTHER_SIGNEDNESS.get(best, "")) == cures[best]:
        cause = "the file holds bytes, which decode alike as signed (s8) and as unsigned (u8)"
        return _worded(cause, ["--format s8", *cures[best].flags])
    return _worded(f"the file holds {SYMBOL_FORMATS[best]}", [f"--format {best}", *cures[best].flags])


def _has_unreadable_symbols(file: SymbolFile, excerpt: Symbols) -> str | None:
    """Name a way of storing symbols that is not the given format."""
    if file.format != "bits" and is_array_file(file.name, bytes(file.head)):
        return (
            "Likely cause: it is a saved array. If that holds I/Q, pass --sample-rate and --baud; "
            "if symbols, write them as bare 32-bit floats."
        )
    possible = file.possible_formats()
    if file.format not in possible:
        return (
            f"Likely cause: the file does not hold {SYMBOL_FORMATS[file.format]}; pass --format "
            f"{' or '.join(possible)}. Symbols of 16 or 64 bits must be converted first."
        )
    if not (excerpt < 0).any() and len(np.unique(excerpt)) > 1:
        return "Likely cause: no symbol is negative. A symbol is positive for 1, and negative for 0."
    return None


def _no_cause_found(entry: SymbolLink, file: SymbolFile) -> str:
    holding = SYMBOL_FORMATS[file.format]
    return f"No convention gives a frame: the signal is too weak, or is not {entry.name.upper()} as {holding}."


def _sample_of(file: SymbolFile, symbol_format: str, around_byte: int | None = None) -> _Sample:
    return _Sample(
        short=file.stretch(symbol_format, EXCERPT_SYMBOLS, around_byte),
        long=file.stretch(symbol_format, LONGEST_STRETCH, around_byte),
    )


def _quality(entry: SymbolLink, settings: Any, sample: _Sample) -> tuple[int, int]:
    """Return what is larger for a better reading: the plain decoder's frames, and then their lack of errors."""
    deframer = Deframer(entry, settings, assist=False)
    tables = [deframer.push_table(sample.short), deframer.flush_table()]
    if deframer.source.was_interleaved:
        tables = [deframer.push_table(sample.long), deframer.flush_table()]
    frames = sum(map(len, tables))
    errors = sum(int(table["corrected_bytes"].sum()) for table in tables)
    return frames, -errors


def _cure(entry: SymbolLink, given: Any, sample: _Sample) -> _Cure | None:
    """Try the given settings, then the defaults of the other links, and then search for settings of this one."""
    trials: list[tuple[SymbolLink, Any, list[str]]] = [(entry, given, [])]
    trials += [(link, link.settings, [f"--link {name}"]) for name, link in symbol_links().items() if link is not entry]
    for link, settings, flags in trials:
        quality = _quality(link, settings, sample)
        if quality > _NO_FRAMES:
            return _Cure(quality, flags)
    working = entry.find_settings(sample.short, given)
    if working is None:
        return None
    changes = changed_options(entry, given, working)
    flags = [f"{option.flag} {option.written(value)}" for option, value in changes.items()]
    return _Cure(_quality(entry, working, sample), flags)


def _worded(cause: str, flags: list[str]) -> str:
    return f"Likely cause: {cause}. Frames do decode with {' '.join(flags) or '--assist on'}."
