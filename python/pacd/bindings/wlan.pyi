# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Llrs, Samples
from .phy import Mpdu, TxVector

REASONS: tuple[str, ...]
"""The words for each reason, by its number."""

class Measurements:
    """What a burst showed of the radios and the channel. It holds no samples."""

    snr_db: float
    """Against the noise and distortion in the burst's whole width, with the antennas combined."""
    signal_dbfs: float
    """The burst's power, against full scale."""
    noise_dbfs: float
    """The noise's power, against full scale."""
    cfo_hz: float
    """The carrier frequency offset."""
    offset_hz: float
    """From the stream's centre to that of the burst's own channel."""
    evm_db: float
    """The error vector magnitude."""
    clock_ppm: float
    """Positive if the transmitter's clock is the faster."""
    channel: Samples
    """The channel at the carriers -26 to -1 and 1 to 26. It is 1 for the samples of `modulate` as they are."""
    carriers: NDArray[np.int32]
    """The numbers of the subcarriers in `csi`."""
    csi: Samples
    """The channel of the data field: [antenna][space-time stream][carrier]."""

    def first_points(self) -> Samples:
        """The first 4,608 equalised points, to 1/64."""

class Burst(Measurements):
    """One detected preamble, and what came of it. With OFDMA there is one for each user."""

    sample: int
    """The preamble's first sample, by the first path."""
    score: float
    """For OFDM, the log likelihood ratio of a preamble against noise: about 100 at -2 dB, and 300 with no noise."""
    tx: TxVector | None
    """As the plain decoder read the signal fields."""
    rate_mbps: float
    """The rate of `tx`, or else 0."""
    length: int
    """The length of `tx`, or else 0."""
    width_mhz: int
    """The burst's width. That of a legacy burst takes in all its duplicates."""
    duration_us: float
    """At the clock of a 20 MHz channel. 0 if it is not known."""
    reason: str
    """Why it did not give all its frames. Empty if it did."""
    rescuable: bool
    """Whether it failed, and there is something for assistance to work on."""
    overlapped: bool
    """Some of it is much noisier than the air before it."""
    user: int
    """Its place among the users of its burst, which come one after another."""
    l_sig_length: int
    """As L-SIG and its repeat gave it together, in 802.11ax and be; else 0."""
    announced: TxVector | None
    """If such a burst has no `tx`, what its signal fields said as far as they were read. It need not be valid."""
    signal_llr: Llrs
    """The 48 coded bits of L-SIG, deinterleaved."""
    psdu: bytes | None
    """The plain decoder's PSDU, if every FCS in it holds."""
    damaged: bytes | None
    """The plain decoder's PSDU, if an FCS in it fails."""
    mpdus: list[Mpdu]
    """Where the frames lie in `psdu` or `damaged`."""
    _damaged_seed: int
    scrambler_seed: int
    """0 unless an FCS held, and for 802.11b."""
    attempts: int
    """How many decoded PSDUs were put to the FCS: at most 6, and one more in each round of a repair."""
    measurements: Measurements
    """A copy of the measurements alone, which keeps no samples alive."""

    def recovery_at(self, offset: int) -> int:
        """The number of the `Recovery` by which the front end got the good MPDU at this offset."""

    def readings(self, count: int) -> list[tuple[TxVector, float]]:
        """The likeliest signal fields, best first, each with its log likelihood against random bits."""

    def log_likelihood(self, tx: TxVector) -> float:
        """The log likelihood of the signal fields of `tx`. It is minus infinity if `soft_bits` cannot follow them."""

    def _signal_as_sent(self, tx: TxVector, /) -> tuple[list[int], int, list[NDArray[np.uint8]]]: ...
    def _air_llrs(self, tx: TxVector, /) -> Llrs: ...
    def soft_bits(self, tx: TxVector, coded_prior: ArrayLike | None = None) -> Llrs:
        """The LLRs of the data field in code order, as if the signal fields had named `tx`.

        They are 0 where punctured and where the samples ran out; a burst with a `psdu` keeps only its own samples.
        `coded_prior` has the same layout, and turns coded bits into pilots. No LLR holds its own prior.
        """

    def signal_candidates(self, count: int) -> list[tuple[int, int, float]]:
        """The likeliest valid L-SIG fields, best first: rate, length and log likelihood.

        The last is half the sum of `signal_llr`, each value signed by the field's coded bit.
        """

    def demodulate(self, rate_mbps: int, length: int, coded_prior: ArrayLike | None = None) -> Llrs:
        """`soft_bits` for a rate of 802.11a: the mother code of all data symbols, pad included."""

    def points(self) -> Samples:
        """The equalised points of all the data symbols."""

class Trigger:
    """What a Trigger frame asks for."""

    l_sig_length: int
    width_mhz: int
    users: list[TxVector]
    """One that cannot be decoded need not be valid."""

    def as_answered(self, l_sig_length: int, /) -> Trigger | None:
        """Return it with the packet extension of a burst of this length, or None if no such burst answers it."""

    def with_color(self, bss_color: int, /) -> Trigger:
        """A copy whose users have this BSS colour, which a Trigger frame does not give."""

def is_triggering(frame: bytes, carrier: TxVector, /) -> bool:
    """Return whether this frame, with its FCS, is a Trigger frame or has a TRS Control field. It came in `carrier`."""

def read_trigger(frame: bytes, carrier: TxVector, /) -> Trigger | None:
    """Return None unless it is such a frame, and asks for an uplink burst of 802.11ax with data."""

def retimed_triggers(frame: bytes, carrier: TxVector, l_sig_length: int, /) -> list[Trigger]:
    """Return what it could have said in asking the same users for another length, with each way to pad that."""

def joined_triggers(triggers: Sequence[Trigger], /) -> Trigger:
    """Return all the users that one or more Trigger frames of the same burst ask for."""

class FrontEnd:
    def __init__(self, deep: bool, bandwidth_hz: float, antennas: int, formats: int, jobs: int) -> None: ...
    def push(self, samples: Samples) -> list[Burst]: ...
    def start(self, samples: Samples) -> None: ...
    def collect(self) -> list[Burst]: ...
    def flush(self) -> list[Burst]: ...
    def horizon(self) -> int: ...
    def without(
        self, host: Burst, others: Sequence[tuple[Burst, TxVector, Samples]], most_seconds: float
    ) -> list[Burst]: ...
    def uplink_users(self, host: Burst, trigger: Trigger, earlier_attempts: int, is_guess: bool) -> list[Burst]: ...
    def undetected_users(self, asking: Burst, trigger: Trigger, sample: int) -> list[Burst]: ...
    def counts(self) -> tuple[int, ...]: ...
    def allow_retries(self, seconds: float) -> None: ...
    def retry_seconds(self) -> float: ...
    def allow_repairs(self, seconds: float, most_attempts: int) -> None: ...
    def repair_seconds(self) -> float: ...

def outline(bursts: Sequence[Burst]) -> list[tuple[int, float, int, bool, bool]]:
    """Return each burst's first sample, duration and reason, and whether it was overlapped or holds a trigger."""

def burst_columns(bursts: Sequence[Burst], first_number: int) -> dict[str, NDArray]:
    """Return what the front end knows of these bursts, as columns."""

def frame_columns(
    bursts: Sequence[Burst],
    rescued: dict[int, tuple[bytes, int, int]],
    first_number: int,
    sample_rate_hz: float,
    clock: float,
) -> tuple[dict[str, NDArray], bytes]:
    """Return the columns and the bytes of the frames of bursts that have been decoded whole.

    Where the plain decoder failed, `rescued` has the burst's only frame, with its seed and its `Recovery`.
    """

def decode_told_the_channel(
    samples: Samples, csi: Samples, window: int, noise_power: float, tx: TxVector
) -> bytes | None: ...
