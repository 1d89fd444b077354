"""What `pacd deframe` makes of real files, as they were recorded.

For docs/measurements/ccsds.md, run this from tests/ as python -m support.real_passes FILE...
"""

import json
import subprocess
import sys
from pathlib import Path

from .real_sensitivity import SHARED

BY70_FLAGS = "--baud 9600 --frame-size 114 --precoding differential --rs-basis conventional"
LRPT_BITS_PER_S = 72_000
LRPT_FRAME_BITS = 8 * 1024
LRPT_COUNTER = slice(2, 5)


def rows_of(path, flags):
    command = [sys.executable, "-m", "gnuradio.pacd", "deframe", path, "--json", *flags.split()]
    printed = subprocess.run(command, capture_output=True, check=True).stdout
    return [json.loads(line) for line in printed.splitlines()]


def counters_in_step(rows):
    """Count the frames of Meteor-M whose counter has advanced from the first frame's as much as their time has."""
    counters = [int.from_bytes(bytes.fromhex(row["frame"])[LRPT_COUNTER], "big") for row in rows]
    places = [round((row["time_s"] - rows[0]["time_s"]) * LRPT_BITS_PER_S / LRPT_FRAME_BITS) for row in rows]
    return sum(counter - counters[0] == place for counter, place in zip(counters, places, strict=True))


def report(path, assist):
    if path.stem == "by701":
        rows = rows_of(path, f"{BY70_FLAGS} --assist {assist}")
        listed = {json.loads(line)["frame"] for line in (SHARED / "satellites/by70-1.frames").read_text().splitlines()}
        found = listed & {row["frame"] for row in rows}
        return f"{len(rows)} frames, with {len(found)} of the {len(listed)} that gr-satellites finds"
    rows = rows_of(path, f"--link lrpt --assist {assist}")
    return f"{len(rows)} frames, {counters_in_step(rows)} with the counter that their place calls for"


if __name__ == "__main__":
    for name in sys.argv[1:]:
        for assist in ("off", "on"):
            print(f"{Path(name).name}, --assist {assist}: {report(Path(name), assist)}")
