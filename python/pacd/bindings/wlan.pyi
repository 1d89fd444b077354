from numpy.typing import ArrayLike

from ..arrays import Llrs, Samples

class Burst:
    """One detected preamble, and what came of it."""

    sample: int
    """The preamble's first sample, by the first path."""
    score: float
    """The log likelihood ratio of a preamble against noise: about 100 at -2 dB, and 300 with no noise."""
    snr_db: float
    """Against the noise and distortion in the whole band."""
    cfo_hz: float
    signal_dbfs: float
    noise_dbfs: float
    channel: Samples
    """For the carriers -26 to -1 and 1 to 26. It is 1 for the samples of `modulate` as they are."""
    signal_llr: Llrs
    """The 48 coded bits of SIGNAL, deinterleaved."""
    rate_mbps: int
    """0, as is `length`, if soft Viterbi read no valid SIGNAL field."""
    length: int
    psdu: bytes | None
    """With its FCS, if soft Viterbi alone gave a frame whose FCS holds."""
    scrambler_seed: int
    """0 without a `psdu`."""
    attempts: int
    """How many decoded frames were put to the FCS: at most 6."""

    def signal_candidates(self, count: int) -> list[tuple[int, int, float]]:
        """The likeliest valid SIGNAL fields, best first: rate, length and log likelihood.

        The last is half the sum of `signal_llr`, each value signed by the field's coded bit.
        """

    def demodulate(self, rate_mbps: int, length: int, coded_prior: ArrayLike | None = None) -> Llrs:
        """The mother code's LLRs of all data symbols, pad included, as if SIGNAL had named this rate and length.

        They are 0 where punctured and where the samples ran out; a burst with a `psdu` keeps only its own samples.
        `coded_prior` has the same layout, and turns coded bits into pilots. No LLR holds its own prior.
        """

    def points(self) -> Samples:
        """The equalised data carriers of the frame that SIGNAL named, 48 a symbol."""

class FrontEnd:
    def __init__(self, deep: bool, bandwidth_hz: float) -> None: ...
    def push(self, samples: Samples) -> list[Burst]: ...
    def flush(self) -> list[Burst]: ...
    def counts(self) -> tuple[int, ...]: ...

def decode_told_the_channel(
    samples: Samples, channel: Samples, window: int, noise_power: float, rate_mbps: int, length: int
) -> bytes | None: ...
