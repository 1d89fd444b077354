# SPDX-License-Identifier: GPL-3.0-or-later
"""What is reported of a frame or a burst, by the names that a JSON row and a PDU use."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..bindings.wlan import Measurements
from ..wlan.phy.frontend import clock_ratio
from ..wlan.phy.rates import TxVector
from ..wlan.receiver.frame import BurstReport, ReceivedFrame, mode_of

Metadata = Mapping[str, Any]
Pdu = tuple[bytes, dict[str, Any]]

_LEVEL_LIMIT_DB = 999.0
_MODE_KEYS = "phy", "mcs", "streams", "short_gi", "coding", "stbc"
_FRAME_KEYS = (
    *("sample", "rate_mbps", "length", "fcs_ok", "snr_db", "cfo_hz", "scrambler_seed", "recovered_by"),
    *("header_probability", "signal_dbfs", "noise_dbfs", "time_s", "bandwidth_hz", *_MODE_KEYS),
    *("burst", "duration_us", "evm_db", "clock_ppm"),
)
_PHY_BY_REASON = {"HE": "he", "EHT": "eht", "greenfield": "ht", "multi-user": "vht"}


class Place(NamedTuple):
    """Where a burst lies in the user's stream."""

    burst: int
    sample: int
    time_s: float
    frequency_hz: float | None
    """Of the receiver's channel."""
    bandwidth_hz: float


def frame_metadata(frame: ReceivedFrame, place: Place) -> dict[str, Any]:
    measured, row = frame.measurements, _frame_template(frame.tx, place.bandwidth_hz).copy()
    row["sample"], row["time_s"], row["burst"] = place.sample, place.time_s, place.burst
    row["length"], row["fcs_ok"], row["scrambler_seed"] = len(frame.psdu), frame.fcs_ok, frame.scrambler_seed
    row["recovered_by"], row["header_probability"] = frame.recovered_by, frame.header_probability
    row["snr_db"], row["evm_db"] = _level(frame.snr_db), _level(measured.evm_db)
    row["signal_dbfs"], row["noise_dbfs"] = _level(frame.signal_dbfs), _level(frame.noise_dbfs)
    row["cfo_hz"], row["clock_ppm"] = float(round(frame.cfo_hz)), round(measured.clock_ppm * 10) / 10
    if place.frequency_hz:
        row["frequency_hz"] = place.frequency_hz + measured.offset_hz
    if frame.index is not None:
        row["subframe"] = frame.index
    if row["phy"] == "dsss":
        row["short_preamble"] = frame.tx.short_preamble
    return row


@lru_cache(maxsize=1024)
def _frame_template(tx: TxVector, bandwidth_hz: float) -> dict[str, Any]:
    """Every frame's keys in their order, with the values that follow from how it was sent."""
    mode, clock = mode_of(tx), clock_ratio(bandwidth_hz)
    return dict.fromkeys(_FRAME_KEYS) | {
        **{name: getattr(mode, name) for name in _MODE_KEYS},
        "rate_mbps": _whole_if_it_is(mode.rate_mbps * clock),
        "bandwidth_hz": 1e6 * clock * mode.width_mhz,
        "duration_us": round(mode.duration_us / clock * 10) / 10,
    }


def burst_metadata(report: BurstReport, place: Place) -> dict[str, Any]:
    """What a burst does not tell is None."""
    measured, clock = report.measurements, clock_ratio(place.bandwidth_hz)
    row: dict[str, Any] = {"burst": place.burst, "sample": place.sample, "time_s": place.time_s}
    row |= dict.fromkeys((*_MODE_KEYS, "rate_mbps", "length"))
    row["phy"] = _PHY_BY_REASON.get(report.reason)
    if report.tx:
        mode = mode_of(report.tx)
        row |= {name: value for name, value in mode._asdict().items() if name in row}
        row |= {"rate_mbps": _whole_if_it_is(mode.rate_mbps * clock), "length": report.tx.length}
    return row | {
        "duration_us": round(report.duration_us / clock, 1) or None,
        "bandwidth_hz": 1e6 * clock * report.width_mhz,
        "frequency_hz": place.frequency_hz and place.frequency_hz + measured.offset_hz,
        "offset_hz": measured.offset_hz,
        "snr_db": _level(measured.snr_db),
        "cfo_hz": float(round(measured.cfo_hz)),
        "signal_dbfs": _level(measured.signal_dbfs),
        "frames": report.frames,
        "lost": report.lost,
        "reason": report.reason or "decoded",
    }


def csi_metadata(measured: Measurements) -> dict[str, Any]:
    """As plain lists: `csi` is [antenna][stream][carrier][real, imaginary], to six digits of its largest value."""
    csi = np.nan_to_num(measured.csi)
    parts = csi.view(np.float32).reshape(*csi.shape, 2).astype(float)
    digits = 5 - math.floor(math.log10(abs(parts).max() or 1))
    return {"carriers": measured.carriers.tolist(), "csi": parts.round(digits).tolist()}


def gr_ieee802_11_metadata(row: Metadata) -> dict[str, Any]:
    """The keys of gr-ieee802-11's receiver, but for `csi`. `encoding` is 0 to 7 only for 802.11a."""
    return {
        "dlt": 105,
        "frame bytes": row["length"],
        "encoding": row["mcs"] if row["phy"] == "ofdm" else 0,
        "snr": row["snr_db"],
        "nominal frequency": row.get("frequency_hz", 0.0),
        "frequency offset": row["cfo_hz"],
        "beta": 0.0,
    }


def _whole_if_it_is(value: float) -> float:
    return int(value) if value % 1 == 0 else value


def _level(value_db: float) -> float:
    """To 0.01 dB, and finite: a signal without noise must still make a JSON row."""
    if -_LEVEL_LIMIT_DB < value_db < _LEVEL_LIMIT_DB:
        return round(value_db * 100) / 100
    return math.copysign(_LEVEL_LIMIT_DB, value_db)
