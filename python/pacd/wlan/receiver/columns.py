# SPDX-License-Identifier: GPL-3.0-or-later
"""The columns in which the 802.11 receiver reports its frames and its bursts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...receiver.table import FRAME_COLUMNS, FrameTable, Schema, Table, join_frames, join_tables
from ..phy.reasons import FAILURES

SHARED_COLUMNS: Schema = {
    "burst": (np.int64, 0),  # The burst's number, which the frames of an aggregate share.
    "sample": (np.int64, 0),  # The preamble's first, counted at the receiver's input.
    "tx": (object, None),  # The TxVector. A burst whose signal fields were not read has None.
    # The Burst, for its channel and its points. It keeps samples alive, and its own `measurements` do not.
    "measurements": (object, None),
    "snr_db": (np.float32, 0),
    "signal_dbfs": (np.float32, 0),
    "noise_dbfs": (np.float32, 0),
    "cfo_hz": (np.float32, 0),
    "offset_hz": (np.float32, 0),
    "evm_db": (np.float32, 0),
    "clock_ppm": (np.float32, 0),
    "reason": (np.uint8, 0),  # The Reason for which the burst did not give all its frames.
}
"""What a burst and each of its frames both have."""

SOURCE_COLUMNS: Schema = {**FRAME_COLUMNS, "burst": SHARED_COLUMNS["burst"], "tx": SHARED_COLUMNS["tx"]}
"""The columns of frames on their way through the loop. They get the others from their bursts as they leave."""

WLAN_COLUMNS: Schema = {**FRAME_COLUMNS, **SHARED_COLUMNS}

BURST_COLUMNS: Schema = {
    **SHARED_COLUMNS,
    # These are as in `BurstReport`.
    "duration_us": (np.float64, 0),
    "width_mhz": (np.int64, 20),
    "frames": (np.int64, 0),
    "lost": (np.int64, 0),
}


class Traffic(NamedTuple):
    """What a stretch of samples held. Both tables are in order of sample, and a burst comes whole."""

    frames: FrameTable
    """The good frames, and with `keep_bad` the estimates of the others."""
    bursts: Table
    """Every burst, decoded or not."""


NO_TRAFFIC = Traffic(FrameTable.of_rows(WLAN_COLUMNS, []), Table.of_rows(BURST_COLUMNS, []))


def join_traffic(parts: Sequence[Traffic]) -> Traffic:
    """Join the traffic of stretches that follow one another."""
    parts = [part for part in parts if part is not NO_TRAFFIC]
    if not parts:
        return NO_TRAFFIC
    return Traffic(join_frames([part.frames for part in parts]), join_tables([part.bursts for part in parts]))


def lost_frames(bursts: Table) -> list[int]:
    """Return the frames that each burst lost. One that failed before its frames could be told apart lost one."""
    rows = bursts.values("lost", "reason", "tx")
    return [lost or int(reason in FAILURES and tx is not None) for lost, reason, tx in rows]
