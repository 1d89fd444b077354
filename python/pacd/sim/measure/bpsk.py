# SPDX-License-Identifier: GPL-3.0-or-later
"""The bursts of `bpsk_transmitter` in a recording. Each one's header gives its number."""

from collections.abc import Callable, Iterable, Iterator

from ...arrays import Samples
from ...bpsk.receiver import BpskBurst, BpskReceiver
from ...codes.base import Code
from ...errors import InputError
from ...link.levels import measured_ebn0_db
from ...wlan.phy.interleaver_rate import RateFinder, fitting_rates
from .bursts import Sender, SoftBurst


def bpsk_bursts(
    pieces: Iterable[Samples],
    sender: Sender,
    code: Code,
    samples_per_symbol: float,
    decodes: Callable[[SoftBurst], bool],
) -> Iterator[SoftBurst]:
    """Yield the bursts in a stream of samples whose frames were sent with `code`.

    `decodes` tells whether a burst passes its check, which helps to find the interleaver's rate.
    """
    finder = RateFinder()
    for burst in _received(pieces, samples_per_symbol):
        soft = _soft_burst(burst, sender, code)
        if burst.header.coded_len is None:
            yield soft
        else:
            yield _deinterleaved(soft, burst.header.coded_len, finder, decodes)


def _received(pieces: Iterable[Samples], samples_per_symbol: float) -> Iterator[BpskBurst]:
    receiver = BpskReceiver(samples_per_symbol)
    for samples in pieces:
        yield from receiver.push(samples)
    for burst in receiver.flush():
        if burst.llr[-1] != 0:  # Otherwise the recording ended inside it, which is no fault of the link.
            yield burst
    if receiver.bursts == 0:
        raise InputError("the recording holds no BPSK burst; check --samples-per-symbol and --format, or --link")


def _deinterleaved(
    burst: SoftBurst, length: int, finder: RateFinder, decodes: Callable[[SoftBurst], bool]
) -> SoftBurst:
    rates_mbps = fitting_rates(length, len(burst.llr))
    if not rates_mbps:
        raise InputError(f"frame {burst.frame} has not the length that 802.11a's interleaver gives; send with that one")
    llr = finder.deinterleave(rates_mbps, burst.llr[None], length, lambda _, llr: decodes(burst._replace(llr=llr)))
    return burst._replace(llr=llr[0])


def _soft_burst(burst: BpskBurst, sender: Sender, code: Code) -> SoftBurst:
    header = burst.header
    length = sender.template.bit_count
    if header.data_len not in (None, length):
        raise sender.mismatch(f"frame {header.frame} has {header.data_len} bits, and the template's have {length}")
    expected_length = code.coded_length(code.padded_length(length))
    coded_length = header.coded_len or header.symbols
    if coded_length != expected_length:
        raise InputError(
            f"frame {header.frame} has {coded_length} coded bits, and this code makes "
            f"{expected_length}; give the sender's --code"
        )
    ebn0_db = float(measured_ebn0_db(burst.snr_db, code.rate_for(length)))
    return SoftBurst(header.frame, burst.sample, ebn0_db, burst.llr, header.scrambler_seed or 0, header.spreading_seed)
