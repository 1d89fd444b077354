# SPDX-License-Identifier: GPL-3.0-or-later
"""The lightest words of a turbo code, which set its error floor."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...bindings import trellis as kernels
from ...codes.convolutional.generators import hamming_weight
from ...codes.options import check_code, check_count
from ...codes.turbo.code import TERMINATIONS, TurboCode
from ...errors import InputError
from .spectrum import MOST_TERMS, DistanceSpectrum

MOST_INPUT_WEIGHT = 12
_USUAL_INPUT_WEIGHTS = ((128, 6), (6144, 4))
"""The default input weight up to each length. Every two ones more cost another factor of the length."""
_LEAST_USUAL_INPUT_WEIGHT = 3
_MOST_TRIES = 4_000_000_000
"""The search places some tens of millions of ones a second."""

_FLOOR_INPUT_WEIGHTS = (2, 3, 4, 6, 9, MOST_INPUT_WEIGHT)
_FLOOR_TERMS = (1, 3, 5, 6, 8, 10, 14, 20, 30, 50, MOST_TERMS)
_FLOOR_TRIES = 50_000_000
_QUICK_FLOOR_TRIES = 5_000_000


class Floor(NamedTuple):
    """The words that make a turbo code's error floor."""

    spectrum: DistanceSpectrum
    input_weights: tuple[int, ...]
    """For each of its distances, the most ones in the inputs that were tried."""


@lru_cache(maxsize=32)
def turbo_spectrum(code: TurboCode, length: int, terms: int = 1, input_weight: int | None = None) -> DistanceSpectrum:
    """Return the lightest words of a frame of `length` data bits, among the inputs of at most `input_weight` ones.

    The search is exhaustive, with the code's own interleaver, puncturing and tails. A heavier input may give a lighter
    word, so `free_distance` is an upper bound. By default `input_weight` is 6 for words of up to 128 data bits, 4 up to
    6,144, and else 3. `union_bound` and `frame_union_bound` turn the spectrum into error rates.
    """
    check_code(code, TurboCode)
    check_count("length", length, 2**63 - 1)
    check_count("terms", terms, MOST_TERMS)
    dimension = code.word_dimension(length)
    if input_weight is None:
        input_weight = _usual_input_weight(dimension)
    check_count("the input weight", input_weight, MOST_INPUT_WEIGHT)
    is_hopeless = (dimension / 2) ** (input_weight // 2) >= _MOST_TRIES / 10
    spectra = [] if is_hopeless else _search(code, length, terms, input_weight, _MOST_TRIES)
    if len(spectra) < input_weight:
        raise InputError(
            f"there are too many light inputs of weight {input_weight} in {dimension} bits to try; "
            "ask for a lower input weight, or fewer terms"
        )
    return spectra[-1]


@lru_cache(maxsize=32)
def floor_spectrum(code: TurboCode, length: int, terms: int, *, quick: bool = False) -> Floor:
    """Return up to `terms` distances, each searched with the heaviest inputs that a few seconds allow.

    The lightest word alone can be far from the floor: a block interleaver has hundreds of words that are a little
    heavier, many with heavy inputs. Those are cheap to find, since a light word leaves them few parity ones.
    `quick` spends a fraction of a second on them, as a picture should.
    """
    searches = [turbo_spectrum(code, length)]
    most_tries = _FLOOR_TRIES
    term_counts = [count for count in _FLOOR_TERMS if count < terms] + [terms]
    if quick:
        most_tries = _QUICK_FLOOR_TRIES
        term_counts = [terms]
    input_weight = MOST_INPUT_WEIGHT
    for count in term_counts:
        spectra = _search(code, length, count, input_weight, most_tries)
        kept = [spectrum for spectrum in spectra if spectrum.input_weight in _FLOOR_INPUT_WEIGHTS]
        if not kept:
            break
        searches += kept
        input_weight = _FLOOR_INPUT_WEIGHTS[len(kept) - 1]  # More terms would get no further.
    return _merged(searches, terms)


def _merged(searches: list[DistanceSpectrum], terms: int) -> Floor:
    """Take each distance from the search that tried the heaviest inputs as far out as that."""
    free_distance = min(search.free_distance for search in searches)
    end = min(free_distance + terms, max(search.distances.stop for search in searches))
    paths = []
    bit_weights = []
    input_weights = []
    for distance in range(free_distance, end):
        reaching = [search for search in searches if distance < search.distances.stop]
        best = max(reaching, key=lambda search: search.input_weight or 0)
        place = distance - best.free_distance
        paths.append(best.paths[place] if place >= 0 else 0)
        bit_weights.append(best.bit_weights[place] if place >= 0 else 0)
        input_weights.append(best.input_weight or 0)
    spectrum = replace(
        searches[0],
        free_distance=free_distance,
        paths=tuple(paths),
        bit_weights=tuple(bit_weights),
        input_weight=input_weights[0],
    )
    return Floor(spectrum, tuple(input_weights))


def _usual_input_weight(dimension: int) -> int:
    for longest, input_weight in _USUAL_INPUT_WEIGHTS:
        if dimension <= longest:
            return input_weight
    return _LEAST_USUAL_INPUT_WEIGHT


def _search(code: TurboCode, length: int, terms: int, input_weight: int, most_tries: int) -> list[DistanceSpectrum]:
    """Return a frame's spectrum for each input weight from 1 to `input_weight`, as far as `most_tries` last."""
    dimension = code.word_dimension(length)
    layout = code.layout(dimension)
    parity_is_sent = layout.parities[:, :2] < layout.sent
    order = code.interleaver.order(dimension)
    kernel = code.constituent.trellis.kernel
    tail_weights = _tail_weights(code)
    found = kernels.lightest_turbo_words(kernel, order, parity_is_sent, tail_weights, input_weight, terms, most_tries)
    words = length // dimension
    return [
        DistanceSpectrum(
            free_distance=distance,
            paths=tuple((words * word_paths).tolist()),
            bit_weights=tuple((words * word_bit_weights).tolist()),
            rate=code.rate,
            data_bits=length,
            unknown_bits=length,
            input_weight=ones,
        )
        for ones, (distance, word_paths, word_bit_weights) in enumerate(found, start=1)
    ]


def _tail_weights(code: TurboCode) -> NDArray:
    """Return the weight of the tail that each encoder sends from each last state, as (2, states)."""
    trellis = code.constituent.trellis
    state = np.arange(trellis.states)
    weight = np.zeros(trellis.states, int)
    for inputs in trellis.tail_inputs():
        weight += hamming_weight(trellis.output[state, inputs[state]])
        state = trellis.next_state[state, inputs[state]]
    weights = np.zeros((2, trellis.states), int)
    weights[: TERMINATIONS[code.termination]] = weight
    return weights
