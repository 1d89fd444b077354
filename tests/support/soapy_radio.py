"""A stand-in for gr-soapy's source, which tags its samples when the real one does. No driver is imported."""

import time
from unittest.mock import Mock

import numpy as np
import pmt
from gnuradio import gr


class SoapyRadio(gr.sync_block):
    """Plays, over and over, the samples that `air` has for the frequency to which it is tuned.

    Up to GNU Radio 3.10.5 a retune brings no tags. `clock` is None, "running" or "stopped".
    """

    def __init__(self, air, antennas=1, tags_retunes=False, clock=None):
        gr.sync_block.__init__(self, "source", None, [np.complex64] * antennas)
        self.air = air
        self.tags_retunes = tags_retunes
        self.clock = clock
        self.frequency_hz = None
        self.tags_due = True

    def driver(self):
        """What `soapy.source` returns."""
        device = Mock(to_basic_block=self.to_basic_block, set_frequency=self.tune)
        device.get_frequency = lambda channel: self.frequency_hz
        device.get_sample_rate.return_value = 20e6
        return device

    def tune(self, channel, frequency_hz):
        if channel == 0:
            self.frequency_hz = frequency_hz
            self.tags_due |= self.tags_retunes

    def work(self, inputs, outputs):
        time.sleep(0.002)  # A driver waits for its samples.
        first = self.nitems_written(0)
        count = min(len(outputs[0]), 8192)
        if self.tags_due:
            self.tags_due = False
            self.add_tags(first)
        samples = self.air[self.frequency_hz]
        for output in outputs:
            output[:count] = np.resize(np.roll(samples, -first), count)
        return count

    def add_tags(self, sample):
        tags = {"rx_rate": pmt.from_double(20e6), "rx_freq": pmt.from_double(self.frequency_hz)}
        if self.clock:
            time_s = sample / 20e6 if self.clock == "running" else 0.0
            tags["rx_time"] = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(time_s))
        for key, value in tags.items():
            self.add_item_tag(0, sample, pmt.intern(key), value)
