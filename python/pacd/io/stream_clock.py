# SPDX-License-Identifier: GPL-3.0-or-later
"""When and where each sample was received, from the tags that radio sources put on their streams."""

import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .formats import TIME_JITTER_S

TIME_TAG = "rx_time"
RATE_TAG = "rx_rate"
FREQUENCY_TAG = "rx_freq"
_KEPT_SEGMENTS = 1024
_TUNING_STEP_HZ = 1e3
"""A radio's tag may differ by so much from the frequency that it was asked for."""
_RETUNE_TAG_DELAY_S = 0.05
"""A radio that tags its retunes does so within this much signal."""

RadioTags = dict[str, float]
"""The values of those three tags on one sample, by their keys."""


class Segment(NamedTuple):
    """A stretch of the stream with no break in it."""

    first_sample: int
    time_s: float
    sample_rate_hz: float
    frequency_hz: float | None

    def time_of(self, sample: Any) -> Any:
        """Return the time of a sample, or of each in an array."""
        return self.time_s + (sample - self.first_sample) / self.sample_rate_hz


class StreamClock:
    """UHD and Soapy sources tag their first sample, and the first after each overflow. Most tag a retune as well.

    Without `rx_time`, time counts from 0 by samples. With `wall_clock`, it starts at the computer's time instead,
    and a radio's own clock only measures the gaps. A `frequency_hz` stands for the first sample's `rx_freq`, and
    moves with the later ones.
    """

    def __init__(self, sample_rate_hz: float, wall_clock: bool = False, frequency_hz: float | None = None) -> None:
        self.gaps = 0
        """The number of breaks in the stream, other than retunes."""
        self.lost_s = 0.0
        """Their length, where the radio has a clock."""
        self.started = False
        self.origin_s = 0.0
        """The time of sample 0."""
        self._wall_clock = wall_clock
        self._segments = deque([Segment(0, 0.0, sample_rate_hz, frequency_hz)], _KEPT_SEGMENTS)
        # What must be added to the radio's tags. With `wall_clock`, the first `rx_time` settles that for the time.
        self._time_shift_s: float | None = None if wall_clock else 0.0
        self._frequency_shift_hz = 0.0
        self._last_time_tag: tuple[int, float] | None = None
        self._clock_stands_still = False
        self._retune_tags_until = -1
        """Tags up to this sample tell of a retune that is known already."""

    @property
    def now(self) -> Segment:
        """The latest segment."""
        return self._segments[-1]

    def time_of(self, sample: int) -> float:
        """Return a sample's time."""
        return self._segment_of(sample).time_of(sample)

    def locate(self, samples: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return each sample's time, and the frequency that the radio was tuned to, or NaN. The samples ascend."""
        segment = self._segment_of(samples.item(-1))
        if segment.first_sample <= samples.item(0):
            frequency_hz = np.nan if segment.frequency_hz is None else segment.frequency_hz
            return segment.time_of(samples), np.full(len(samples), frequency_hz, float)
        times_s = [self.time_of(sample) for sample in samples.tolist()]
        frequencies_hz = [self._segment_of(sample).frequency_hz for sample in samples.tolist()]
        return np.array(times_s), np.array(frequencies_hz, float)

    def samples_back(self, sample: int, tags: RadioTags) -> int:
        """Return how many samples before `sample` the time in these tags lies."""
        if TIME_TAG not in tags or self._time_shift_s is None:
            return 0
        back_s = self.time_of(sample) - tags[TIME_TAG] - self._time_shift_s
        return round(back_s * self.now.sample_rate_hz)

    def follow(self, sample: int, tags: RadioTags) -> bool:
        """Take the tags of one sample, which for the first may be none. Return whether the stream breaks there."""
        tags = self._without_a_stopped_clock(sample, tags)
        old = self.now
        expected_s = self.time_of(sample)
        new = Segment(
            first_sample=sample,
            time_s=self._time_from(tags, expected_s),
            sample_rate_hz=tags.get(RATE_TAG, old.sample_rate_hz),
            frequency_hz=self._frequency_from(tags),
        )
        if not self.started:
            self.started = True
            self._segments[0] = new
            self.origin_s = new.time_of(0)
            return True
        is_retuned = new.sample_rate_hz != old.sample_rate_hz or new.frequency_hz != old.frequency_hz
        is_retuned |= sample <= self._retune_tags_until
        self._retune_tags_until = -1
        if TIME_TAG in tags:
            jump_s = new.time_s - expected_s
            has_gap = abs(jump_s) > TIME_JITTER_S
        else:  # A radio with no clock shows an overflow only by telling its rate again.
            jump_s = 0.0
            has_gap = RATE_TAG in tags
        if not (is_retuned or has_gap):
            return False
        if not is_retuned:
            self.gaps += 1
            self.lost_s += max(jump_s, 0)
        self._segments.append(new)
        return True

    def retune(self, sample: int, frequency_hz: float) -> bool:
        """Take word that the stream has a new centre from this sample on. Return whether its tags had not said so."""
        old = self.now
        if old.frequency_hz is not None and abs(frequency_hz - old.frequency_hz) < _TUNING_STEP_HZ:
            return False
        time_s = self.time_of(sample)
        if self._last_time_tag is None or self._clock_stands_still:
            time_s = self._time_from({}, time_s)
        self._segments.append(Segment(sample, time_s, old.sample_rate_hz, frequency_hz))
        self._retune_tags_until = sample + round(_RETUNE_TAG_DELAY_S * old.sample_rate_hz)
        return True

    def _without_a_stopped_clock(self, sample: int, tags: RadioTags) -> RadioTags:
        """Drop a time that has not moved since an earlier sample. A bladeRF with two channels gives such times."""
        if TIME_TAG not in tags:
            return tags
        if self._last_time_tag:
            last_sample, last_time_s = self._last_time_tag
            self._clock_stands_still = sample > last_sample and tags[TIME_TAG] == last_time_s
        self._last_time_tag = (sample, tags[TIME_TAG])
        if not self._clock_stands_still:
            return tags
        return {key: value for key, value in tags.items() if key != TIME_TAG}

    def _segment_of(self, sample: int) -> Segment:
        for segment in reversed(self._segments):
            if segment.first_sample <= sample:
                return segment
        return self._segments[0]

    def _time_from(self, tags: RadioTags, expected_s: float) -> float:
        own_s = max(time.time(), expected_s) if self._wall_clock else expected_s
        if TIME_TAG not in tags:
            return own_s
        if self._time_shift_s is None:
            self._time_shift_s = own_s - tags[TIME_TAG]
        return tags[TIME_TAG] + self._time_shift_s

    def _frequency_from(self, tags: RadioTags) -> float | None:
        known_hz = self.now.frequency_hz
        if FREQUENCY_TAG not in tags:
            return known_hz
        if known_hz and not self.started:
            self._frequency_shift_hz = known_hz - tags[FREQUENCY_TAG]
        return tags[FREQUENCY_TAG] + self._frequency_shift_hz
