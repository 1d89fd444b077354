"""`wlan_receiver.on_bursts` gets each batch of bursts as records, beside its frames' rows."""

import numpy as np
import pytest
from gnuradio import gr, pacd
from scipy.signal import resample_poly
from support.captures import ACK, data_frame, on_air
from support.flowgraphs import stream

FRAMES = [data_frame(1), ACK, data_frame(2)]


def calls_of(receiver, samples):
    calls = []
    receiver.on_bursts = lambda bursts, rows: calls.append((bursts, rows))
    flowgraph = gr.top_block()
    flowgraph.connect(stream(samples), receiver)
    pacd.run_flowgraph(flowgraph)
    assert all(bursts for bursts, _ in calls)
    return [burst for bursts, _ in calls for burst in bursts], [row for _, rows in calls for row in rows]


def with_a_lost_second_frame():
    samples, starts = on_air(FRAMES, 24, snr_db=25)
    samples[starts[1] + 400 : starts[1] + 560] *= np.random.default_rng(1).choice([-1, 1], 160)
    return samples, starts


def test_it_gets_the_bursts_that_have_frames():
    samples, starts = with_a_lost_second_frame()
    given = []
    receiver = pacd.wlan_receiver(frequency_hz=5.18e9, on_frames=given.extend, assist=False)
    bursts, rows = calls_of(receiver, samples)
    assert rows == given
    assert [[frame.psdu for frame in burst.frames] for burst in bursts] == [FRAMES[:1], FRAMES[2:]]
    for burst, (_, row), start in zip(bursts, rows, starts[::2], strict=True):
        assert burst.sample == pytest.approx(start, abs=2)
        assert burst.place == (row["burst"], burst.sample, burst.sample / 20e6, 5.18e9, 20e6)
        assert burst.channel.receiver is receiver.receiver
        assert burst.channel.frequency_hz is burst.report is None


def test_it_gets_every_burst_if_the_monitor_is_asked():
    receiver = pacd.wlan_receiver(assist=False)
    receiver.monitor.report_every_burst()
    bursts, rows = calls_of(receiver, with_a_lost_second_frame()[0])
    assert [(len(burst.frames), burst.report.frames) for burst in bursts] == [(1, 1), (0, 0), (1, 1)]
    assert [burst.place.frequency_hz for burst in bursts] == [None] * 3
    assert len(rows) == 2


def test_each_burst_names_its_channel():
    def shifted(frame, offset_hz):
        samples = resample_poly(on_air([frame], 12, snr_db=30)[0], 2, 1)
        return samples * np.exp(2j * np.pi * offset_hz / 40e6 * np.arange(len(samples)))

    samples = np.concatenate([shifted(FRAMES[0], 10e6), shifted(FRAMES[2], -10e6)]).astype(np.complex64)
    receiver = pacd.wlan_receiver(40e6, frequency_hz=5.19e9, channels_hz=[5.18e9, 5.2e9])
    upper, lower = calls_of(receiver, samples)[0]
    assert [lower.channel, upper.channel] == list(zip(receiver.monitor.receivers, [5.18e9, 5.2e9], strict=True))
    assert (upper.place.frequency_hz, upper.frames[0].psdu) == (5.2e9, FRAMES[0])
