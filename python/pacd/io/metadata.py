# SPDX-License-Identifier: GPL-3.0-or-later
"""What is reported of 802.11 frames and bursts, by the keys that JSON rows and PDUs use.

`reported_frames` works out once what every output needs. `frame_columns` and `frame_pdus` are views of its table.
"""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import object_column
from ..link.recovery import LABELS
from ..prediction import NO_INDEX
from ..receiver.table import FrameTable, Table
from ..wlan.phy.formats import is_legacy_ofdm
from ..wlan.phy.frontend import clock_ratio
from ..wlan.phy.rates import TxVector
from ..wlan.phy.reasons import Reason
from ..wlan.receiver.columns import NO_TRAFFIC
from .modes import TABLE_HE_KEYS, HeMode, ReportedMode, announced_keys, reported_mode
from .radio_headers import BARE_LINK_TYPE
from .rows import ABSENT, Column, Columns, Labels, dict_rows

Metadata = Mapping[str, Any]
Pdu = tuple[bytes, dict[str, Any]]
AnyTable = TypeVar("AnyTable", Table, FrameTable)

DECODED = "decoded"
"""The `reason` of a burst that gave all its frames."""

_STEPS_PER_UNIT = {"snr_db": 100, "evm_db": 100, "signal_dbfs": 100, "noise_dbfs": 100, "cfo_hz": 1, "clock_ppm": 10}
"""How finely each measurement is reported. The first four are levels."""
_STEPS = np.array([[steps] for steps in _STEPS_PER_UNIT.values()], float)
_LEVELS = slice(4)
_LEVEL_LIMIT_DB = 999.0  # A signal without noise has an infinite SNR, and must still make a JSON row.
_CSI_DIGITS = 6
_RECOVERY_LABELS = np.array(LABELS, object)
_PHY_BY_REASON = {Reason.HE: "he", Reason.EHT: "eht", Reason.GREENFIELD: "ht", Reason.MULTI_USER: "vht"}
_WITHOUT_HE = (ABSENT,) * len(HeMode._fields)
_MODULATION_KEYS = ("phy", "mcs", "streams", "short_gi", "coding", "stbc")


def reported_frames(frames: FrameTable, bandwidth_hz: float) -> FrameTable:
    """Round the measurements of frames that a `Monitor` has placed, and add the other columns that outputs need.

    These are `reported_mode`, `duration_us`, `recovery_label`, `ends_its_burst`, and `frequency_hz`, which is 0 where
    it is not known.
    """
    modes, durations_us = _modes_and_durations(frames["tx"].tolist(), bandwidth_hz)
    return frames.with_columns(
        **_rounded_measurements(frames),
        reported_mode=object_column(modes),
        duration_us=np.array(durations_us),
        recovery_label=_RECOVERY_LABELS[frames["recovered_by"]],
        ends_its_burst=_end_their_bursts(frames),
        frequency_hz=_burst_centres_hz(frames),
    )


def reported_bursts(bursts: Table, bandwidth_hz: float) -> Table:
    """Round the measurements of bursts that a `Monitor` has placed, and add the other columns that outputs need.

    `reported_mode` is None, and `duration_us` and `frequency_hz` are 0, where they are not known.
    """
    clock = clock_ratio(bandwidth_hz)
    modes = [None if tx is None else _mode_and_duration(tx, bandwidth_hz)[0] for tx in bursts["tx"].tolist()]
    durations_us = [round(duration_us / clock, 1) for duration_us in bursts["duration_us"].tolist()]
    return bursts.with_columns(
        **_rounded_measurements(bursts),
        reported_mode=object_column(modes),
        duration_us=np.array(durations_us),
        bandwidth_hz=1e6 * clock * bursts["width_mhz"],
        frequency_hz=_burst_centres_hz(bursts),
    )


def without_bad_frames(frames: FrameTable) -> FrameTable:
    """Return only those of some reported frames whose FCS holds."""
    if frames["fcs_ok"].all():
        return frames
    good = frames.take(frames["fcs_ok"])
    return good.with_columns(ends_its_burst=_end_their_bursts(good)) if len(good) else good


def loss_reasons(frames: FrameTable) -> list[str]:
    """Return why each frame's FCS failed. That is empty for a good frame."""
    return ["" if fcs_ok else Reason(reason).label for fcs_ok, reason in frames.values("fcs_ok", "reason")]


def with_csi(table: AnyTable) -> AnyTable:
    """Add the columns `carriers` and `csi`, as plain lists. `csi` is [antenna][stream][carrier][real, imaginary]."""
    measurements = table["measurements"].tolist()
    return table.with_columns(
        carriers=object_column([each.carriers.tolist() for each in measurements]),
        csi=object_column([_rounded_csi(each.csi) for each in measurements]),
    )


def frame_columns(frames: FrameTable) -> dict[str, Column]:
    """Return the keys and the values of the rows of one or more reported frames, without their bytes."""
    mode_columns = map(Labels, zip(*frames["reported_mode"].tolist(), strict=True))
    mode = dict(zip(ReportedMode._fields, mode_columns, strict=True))
    return {
        "sample": frames["sample"],
        "rate_mbps": mode["rate_mbps"],
        "length": frames["length"],
        "fcs_ok": frames["fcs_ok"],
        "snr_db": frames["snr_db"],
        "cfo_hz": frames["cfo_hz"],
        "scrambler_seed": frames["scrambler_seed"],
        "recovered_by": Labels(frames["recovery_label"].tolist()),
        "header_probability": frames["header_probability"],
        "signal_dbfs": frames["signal_dbfs"],
        "noise_dbfs": frames["noise_dbfs"],
        "time_s": frames["time_s"],
        "bandwidth_hz": mode["bandwidth_hz"],
        **{key: mode[key] for key in _MODULATION_KEYS},
        "burst": frames["burst"],
        "duration_us": frames["duration_us"],
        "evm_db": frames["evm_db"],
        "clock_ppm": frames["clock_ppm"],
        "frequency_hz": _absent_where(frames["frequency_hz"], 0),
        "subframe": _absent_where(frames["index"], NO_INDEX),
        "last_subframe": Labels(
            ABSENT if index == NO_INDEX else is_last for index, is_last in frames.values("index", "ends_its_burst")
        ),
        "short_preamble": mode["short_preamble"],
        **_he_columns(mode["he"]),
        **_reason_column(frames),
        **_csi_columns(frames),
    }


def frame_pdus(frames: FrameTable) -> list[Pdu]:
    """Return the bytes and the row of each reported frame."""
    return list(zip(frames.frames(), dict_rows(frame_columns(frames)), strict=True))


def burst_columns(bursts: Table) -> Columns:
    """Return the keys and the values of the rows of reported bursts. What a burst does not tell is None."""
    reasons = list(map(Reason, bursts["reason"].tolist()))
    mode, he_mode = _mode_columns_of_bursts(bursts, reasons)
    frequencies_hz = Labels(
        None if math.isnan(channel_hz) else frequency_hz
        for channel_hz, frequency_hz in bursts.values("channel_hz", "frequency_hz")
    )
    return {
        "burst": bursts["burst"],
        "sample": bursts["sample"],
        "time_s": bursts["time_s"],
        **mode,
        "length": [None if tx is None else tx.length for tx in bursts["tx"].tolist()],
        "duration_us": [duration_us or None for duration_us in bursts["duration_us"].tolist()],
        "bandwidth_hz": bursts["bandwidth_hz"],
        "frequency_hz": frequencies_hz,
        "offset_hz": bursts["offset_hz"],
        "snr_db": bursts["snr_db"],
        "cfo_hz": bursts["cfo_hz"],
        "signal_dbfs": bursts["signal_dbfs"],
        "frames": bursts["frames"],
        "lost": bursts["lost"],
        "reason": Labels(reason.label or DECODED for reason in reasons),
        **he_mode,
        **_csi_columns(bursts),
    }


def _mode_columns_of_bursts(bursts: Table, reasons: list[Reason]) -> tuple[dict[str, Labels], dict[str, Labels]]:
    """Return the columns of the mode that every format has, and those that 802.11ax adds."""
    modes = bursts["reported_mode"].tolist()
    he_modes = [mode and mode.he for mode in modes]
    common = {key: Labels(getattr(mode, key, None) for mode in modes) for key in (*_MODULATION_KEYS, "rate_mbps")}
    he = {key: Labels(getattr(mode, key, None) for mode in he_modes) for key in TABLE_HE_KEYS}
    phys = zip(common["phy"], reasons, strict=True)
    common["phy"] = Labels(phy or _PHY_BY_REASON.get(reason) for phy, reason in phys)

    # A burst with no whole mode may have announced a part of one.
    columns = common | he
    for row, burst in enumerate(bursts["measurements"].tolist()):
        if modes[row] is None:
            for key, value in announced_keys(burst.announced).items():
                columns[key][row] = value
    return common, he


def gr_ieee802_11_columns(frames: FrameTable) -> dict[str, Column]:
    """Return the keys of gr-ieee802-11's receiver, but for `csi`. `encoding` is 0 to 7 only for 802.11a."""
    return {
        "dlt": Labels([BARE_LINK_TYPE] * len(frames)),
        "frame bytes": frames["length"],
        "encoding": Labels(mode.mcs if is_legacy_ofdm(mode.phy) else 0 for mode in frames["reported_mode"]),
        "snr": frames["snr_db"],
        "nominal frequency": frames["frequency_hz"],
        "frequency offset": frames["cfo_hz"],
        "beta": Labels([0.0] * len(frames)),
    }


def burst_keys() -> list[str]:
    """Return the keys of a burst's row, without those of `with_csi`."""
    no_bursts = NO_TRAFFIC.bursts.with_columns(time_s=np.empty(0), channel_hz=np.empty(0))
    return list(burst_columns(reported_bursts(no_bursts, 20e6)))


def _modes_and_durations(txs: list[TxVector], bandwidth_hz: float) -> Iterator[tuple]:
    """Give the modes, and then the durations. A TxVector is slow to hash, and most frames share theirs."""
    identities = list(map(id, txs))
    distinct = dict(zip(identities, txs, strict=True))
    reported = {identity: _mode_and_duration(tx, bandwidth_hz) for identity, tx in distinct.items()}
    return zip(*map(reported.__getitem__, identities), strict=True)


@lru_cache(maxsize=4096)
def _mode_and_duration(tx: TxVector, bandwidth_hz: float) -> tuple[ReportedMode, float]:
    clock = clock_ratio(bandwidth_hz)
    return reported_mode(tx, clock), round(tx.duration_us / clock * 10) / 10


def _he_columns(modes: list[HeMode | None]) -> Columns:
    """Return the keys that only rows of 802.11ax and be have."""
    if not any(modes):
        return {}
    values_by_key = zip(*(mode or _WITHOUT_HE for mode in modes), strict=True)
    return dict(zip(HeMode._fields, map(Labels, values_by_key), strict=True))


def _rounded_measurements(table: Table) -> dict[str, NDArray]:
    """Round all measurements as one array. A radio's tables have few rows, so it is the calls of NumPy that cost."""
    values = np.array([table.columns[key] for key in _STEPS_PER_UNIT], float)
    values[_LEVELS] = np.fmax(np.fmin(values[_LEVELS], _LEVEL_LIMIT_DB), -_LEVEL_LIMIT_DB)  # NaN too.
    rounded = np.rint(values * _STEPS) / _STEPS + 0.0  # The addition turns -0.0 into 0.0.
    return dict(zip(_STEPS_PER_UNIT, rounded, strict=True))


def _end_their_bursts(frames: FrameTable) -> NDArray[np.bool_]:
    """Return for each frame whether it is the last to come out of its burst. A table holds whole bursts."""
    bursts = frames["burst"]
    indexes = frames["index"]
    # Each channel numbers its own bursts, so the subframes must count up as well.
    goes_on = (bursts[1:] == bursts[:-1]) & (indexes[1:] > indexes[:-1])
    return np.append(~goes_on, True)


def _burst_centres_hz(table: Table) -> NDArray[np.float64]:
    channel_hz = table["channel_hz"]
    is_known = abs(channel_hz) > 0  # Neither NaN nor 0 is.
    return np.where(is_known, channel_hz + table["offset_hz"], 0.0)


def _rounded_csi(csi: NDArray[np.complex64]) -> list:
    """Return real and imaginary parts, to six digits of the largest."""
    parts = np.nan_to_num(csi).view(np.float32).reshape(*csi.shape, 2).astype(float)
    largest = abs(parts).max() or 1
    decimals = _CSI_DIGITS - 1 - math.floor(math.log10(largest))
    return parts.round(decimals).tolist()


def _reason_column(frames: FrameTable) -> Columns:
    if frames["fcs_ok"].all():
        return {}
    return {"reason": Labels(reason or ABSENT for reason in loss_reasons(frames))}


def _csi_columns(table: Table) -> Columns:
    if "csi" not in table:
        return {}
    return {"carriers": table["carriers"].tolist(), "csi": table["csi"].tolist()}


def _absent_where(column: NDArray, missing: float) -> Labels:
    return Labels([ABSENT if value == missing else value for value in column.tolist()])
