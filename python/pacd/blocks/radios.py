"""Sets up a UHD or a Soapy source for one channel."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ..errors import InputError
from ..io.tuner import Tuning

DRIVERS = ("uhd", "soapy")
_OCCUPIED_SHARE = 53 / 64
_DEFAULT_GAIN_SHARE = 0.6


@dataclass(frozen=True)
class RadioSettings:
    """Which radio, and how to tune it."""

    frequency_hz: float
    """The channel's centre."""
    driver: str = "uhd"
    device_arguments: str = ""
    sample_rate_hz: float = 20e6
    bandwidth_hz: float = 20e6
    gain_db: float | None = None
    """None is 60% of the way up the radio's range."""
    lo_offset_hz: float = 0.0
    """How far above the channel's centre to put the local oscillator, and with it the DC spike."""
    antenna: str = ""

    def __post_init__(self) -> None:
        Tuning(self.sample_rate_hz, self.bandwidth_hz)
        needed_hz = _OCCUPIED_SHARE * self.bandwidth_hz + 2 * abs(self.lo_offset_hz)
        if self.driver == "soapy" and needed_hz > self.sample_rate_hz:
            raise InputError(
                f"with that LO offset a Soapy radio must sample {needed_hz / 1e6:.1f} MHz; "
                "raise --sample-rate or lower --lo-offset"
            )


def open_radio(settings: RadioSettings) -> tuple[Any, Tuning]:
    """The source block, and how the channel lies in its samples, at the rate that the radio really runs at."""
    try:
        driver = import_module(f"gnuradio.{settings.driver}")
    except ImportError:
        raise InputError(
            f"this GNU Radio has no gr-{settings.driver}; install it, or pass the other --driver"
        ) from None
    try:
        return (_open_uhd if settings.driver == "uhd" else _open_soapy)(driver, settings)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"cannot use the radio ({cause}); check its cable, --driver and --args") from None


def _open_uhd(uhd: Any, settings: RadioSettings) -> tuple[Any, Tuning]:
    source = uhd.usrp_source(settings.device_arguments, uhd.stream_args(cpu_format="fc32", channels=[0]))
    source.set_samp_rate(settings.sample_rate_hz)
    # The USRP's own down-converter takes the LO offset out again.
    source.set_center_freq(uhd.tune_request(settings.frequency_hz, settings.lo_offset_hz), 0)
    if settings.lo_offset_hz:
        source.set_bandwidth(settings.sample_rate_hz + 2 * abs(settings.lo_offset_hz), 0)
    if settings.gain_db is None:
        source.set_normalized_gain(_DEFAULT_GAIN_SHARE, 0)
    else:
        source.set_gain(settings.gain_db, 0)
    if settings.antenna:
        source.set_antenna(settings.antenna, 0)
    _check_tuned(source.get_center_freq(0), settings.frequency_hz)
    return source, Tuning(source.get_samp_rate(), settings.bandwidth_hz)


def _open_soapy(soapy: Any, settings: RadioSettings) -> tuple[Any, Tuning]:
    source = soapy.source(settings.device_arguments, "fc32", 1, "", "", [""], [""])
    source.set_sample_rate(0, settings.sample_rate_hz)
    source.set_bandwidth(0, settings.sample_rate_hz)
    # Few Soapy drivers have an OFFSET tuning argument, so the receiver takes the LO offset out.
    source.set_frequency(0, settings.frequency_hz + settings.lo_offset_hz)
    if source.has_gain_mode(0):
        source.set_gain_mode(0, False)  # A gain that moves within a frame spoils its channel estimate.
    if settings.gain_db is None:
        gains = source.get_gain_range(0)
        source.set_gain(0, gains.minimum() + _DEFAULT_GAIN_SHARE * (gains.maximum() - gains.minimum()))
    else:
        source.set_gain(0, settings.gain_db)
    if settings.antenna:
        source.set_antenna(0, settings.antenna)
    _check_tuned(source.get_frequency(0), settings.frequency_hz + settings.lo_offset_hz)
    return source, Tuning(source.get_sample_rate(0), settings.bandwidth_hz, -settings.lo_offset_hz)


def _check_tuned(actual_hz: float, wanted_hz: float) -> None:
    """A radio that cannot reach a frequency goes to the nearest that it can, and reports no error."""
    if abs(actual_hz - wanted_hz) > 100e3:
        raise InputError(
            f"the radio tuned to {actual_hz / 1e6:g} MHz, not {wanted_hz / 1e6:g}; choose a channel within its range"
        )
