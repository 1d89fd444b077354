# SPDX-License-Identifier: GPL-3.0-or-later
"""The error sink's counts as a report for other blocks, and as text."""

from ..link.counts import ErrorCounts
from ..link.labels import DECODER_STYLES
from .counting import ErrorCounter

_REPORTED_COUNTS = ("frames", "header_errors", "frame_errors", "bits", "bit_errors")


def report_of(counts: ErrorCounts, lost_frames: int) -> dict[str, float]:
    """Return what the port `report` sends."""
    report: dict[str, float] = {name: int(getattr(counts, name)) for name in _REPORTED_COUNTS}
    for name, rate in {"her": counts.her, "fer": counts.fer, "ber": counts.ber}.items():
        report[name] = float(rate.value)
        report[f"{name}_low"] = rate.low
        report[f"{name}_high"] = rate.high
    if lost_frames:
        report["lost_frames"] = lost_frames
    return report


def summary_of(label: str, counter: ErrorCounter, knows_header: bool, changed_by: str) -> str:
    """Return a line with the error rates, and a line for each Eb/N0 if it was measured or has changed."""
    line = f"{label}: {counter.counts.frames} frames, {_rates(counter.counts, knows_header)}"
    if counter.lost_frames:
        line += f", {counter.lost_frames} lost"
    style = DECODER_STYLES.get(counter.setting.decoder)
    if style is not None:
        line += f" ({style.uses})"
    if changed_by:
        line += f", with the frames changed by {changed_by}"
    lines = [line]

    points = counter.points(counter.setting)
    if counter.setting.measured or len(points) > 1:
        for point in points:
            level = "unknown " if point.ebn0_db is None else f"{point.ebn0_db:5.2f} dB"
            frames = f"{point.counts.frames:6} frames, {point.lost_frames:4} lost"
            lines.append(f"  Eb/N0 {level} {frames}, {_rates(point.counts, knows_header)}")
    return "".join(f"{line}\n" for line in lines)


def _rates(counts: ErrorCounts, knows_header: bool) -> str:
    rates = f"FER {counts.fer}, BER {counts.ber}"
    return f"HER {counts.her}, {rates}" if knows_header else rates
