"""The best estimate of a frame, with no help from its FCS."""

import numpy as np

from ..arrays import Bits, Llrs, pack_bits
from ..bindings import evidence
from ..codes.k7 import K7Viterbi
from ..wlan.mac import header_bytes
from ..wlan.rates import SERVICE_BITS, TAIL_BITS
from ..wlan.scrambler import scrambler_sequence, seed_scores
from .guesses import Contender, scrambler_signs

_SEED_BITS = 7
_SETTLING_STEPS = 48  # Soft bits further than this past the header say next to nothing of it.
_VITERBI = K7Viterbi()


def unassisted_estimate(llr: Llrs, data_bits: int) -> tuple[Bits, int]:
    """SERVICE and PSDU bits, and the seed, as an ordinary receiver finds them."""
    scrambled = _VITERBI.decode(llr[: 2 * (data_bits + TAIL_BITS)])
    seed = int(seed_scores(1 - 2 * scrambled[:_SEED_BITS].astype(np.float32)).argmax()) + 1
    return scrambled ^ scrambler_sequence(seed, data_bits), seed


def assisted_estimate(llr: Llrs, contender: Contender) -> tuple[Bits, int]:
    """The same under a contender's priors."""
    data_bits = len(contender.prior)
    signs = scrambler_signs(contender.seed, data_bits, data_bits + TAIL_BITS)
    return _VITERBI.decode(llr[: len(signs)] * signs, contender.prior), contender.seed


def header_probability(llr: Llrs, contenders: list[Contender], bits: Bits) -> float:
    """That the whole MAC header of `bits` is right: the weight of the frames that have it, over that of all frames."""
    frame_control = int.from_bytes(pack_bits(bits[SERVICE_BITS : SERVICE_BITS + 16]), "little")
    end = min(SERVICE_BITS + 8 * header_bytes(frame_control), len(bits))
    steps = min(end + _SETTLING_STEPS, len(bits))
    header = slice(SERVICE_BITS, end)
    symbols = 1 - 2 * bits[header].astype(np.float32)
    with_header, with_any = [], []
    for contender in contenders:
        heard = llr[: 2 * steps] * scrambler_signs(contender.seed, len(bits), steps)
        prior = contender.prior[:steps].copy()
        with_any.append(contender.log_weight + evidence.score_prior(heard, prior))
        log_prior = -np.logaddexp(0, -symbols * prior[header]).sum()
        prior[header] = symbols * np.inf
        with_header.append(contender.log_weight + log_prior + evidence.score_prior(heard, prior))
    return min(float(np.exp(np.logaddexp.reduce(with_header) - np.logaddexp.reduce(with_any))), 1.0)
