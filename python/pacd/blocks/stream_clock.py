"""When and where each sample was received, from the tags that radio sources put on their streams."""

import time
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import pmt

TIME_TAG, RATE_TAG, FREQUENCY_TAG = "rx_time", "rx_rate", "rx_freq"
_KEPT_SEGMENTS = 1024


def time_tag_value(time_s: float) -> Any:
    """Whole and fractional seconds, as UHD writes a time."""
    return pmt.make_tuple(pmt.from_uint64(int(time_s)), pmt.from_double(time_s % 1))


class _Segment(NamedTuple):
    first_sample: int
    time_s: float
    frequency_hz: float | None


class StreamClock:
    """UHD and Soapy sources tag their first sample, and the first after each overflow or retune.

    Without `rx_time`, time counts from 0 by samples. With `wall_clock`, it starts at the computer's time instead,
    and a radio's own clock only measures the gaps.
    """

    def __init__(self, sample_rate_hz: float, wall_clock: bool = False) -> None:
        self.gaps = 0
        """Breaks in the stream."""
        self.lost_s = 0.0
        """Their length, where the radio has a clock."""
        self._sample_rate_hz, self._wall_clock = sample_rate_hz, wall_clock
        self._segments: deque[_Segment] = deque(maxlen=_KEPT_SEGMENTS)
        self._radio_to_ours_s: float | None = None if wall_clock else 0.0

    def follow(self, tags: Iterable[Any]) -> None:
        """Take the tags of the next samples."""
        news: dict[int, dict[str, Any]] = {} if self._segments else {0: {}}
        for tag in tags:
            if (key := str(tag.key)) in (TIME_TAG, RATE_TAG, FREQUENCY_TAG):
                news.setdefault(tag.offset, {})[key] = pmt.to_python(tag.value)
        for sample in sorted(news):
            self._begin_segment(sample, news[sample])

    def locate(self, sample: int) -> tuple[float, float | None]:
        """A sample's time, and the frequency that the radio was tuned to."""
        for segment in reversed(self._segments):
            if segment.first_sample <= sample:
                break
        return segment.time_s + (sample - segment.first_sample) / self._sample_rate_hz, segment.frequency_hz

    def _begin_segment(self, sample: int, values: dict[str, Any]) -> None:
        expected_s, frequency_hz = self.locate(sample) if self._segments else (0.0, None)
        time_s = max(time.time(), expected_s) if self._wall_clock else expected_s
        if TIME_TAG in values:
            radio_s = sum(values[TIME_TAG]) if isinstance(values[TIME_TAG], tuple) else float(values[TIME_TAG])
            if self._radio_to_ours_s is None:
                self._radio_to_ours_s = time_s - radio_s
            time_s = radio_s + self._radio_to_ours_s
            self.lost_s += max(time_s - expected_s, 0) if sample else 0
        self.gaps += bool(sample)
        self._segments.append(_Segment(sample, time_s, values.get(FREQUENCY_TAG, frequency_hz)))
