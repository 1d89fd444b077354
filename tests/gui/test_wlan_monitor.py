import numpy as np
import pytest
from gnuradio import gr, pacd
from gnuradio.pacd.gui.monitor_counts import MOST_STATIONS, MonitorCounts
from gnuradio.pacd.wlan.mac import build
from support.flowgraphs import stream

pytestmark = pytest.mark.timeout(120)

ACCESS_POINT = bytes.fromhex("020000000001")
LAPTOP = bytes.fromhex("020000000002")
BEACON = build.beacon(b"<b>caf\xc3\xa9\x1b", ACCESS_POINT)
DATA = build.data_frame(bytes(400), ACCESS_POINT, LAPTOP, ACCESS_POINT, 0)
ECHO = [1, 0, 0.5]
GAP = 400
METADATA = {"fcs_ok": True, "recovered_by": "viterbi", "phy": "ht", "burst": 0, "duration_us": 100.0}


def air():
    """Two beacons, three data frames with an echo, an ACK, and a frame whose FCS is wrong."""
    echoed = np.convolve(pacd.modulate(DATA, 6), ECHO)
    bursts = [pacd.modulate(BEACON, 6)] * 2 + [echoed] * 3
    bursts += [pacd.modulate(build.ack(LAPTOP), 6), pacd.modulate(DATA[:-4] + bytes(4), 54)]
    signal = np.concatenate([np.pad(burst, GAP) for burst in bursts])
    noise = np.random.default_rng(0).standard_normal(2 * len(signal)).view(complex)
    return (signal + 1e-3 * noise).astype(np.complex64)


def duration_us(psdu):
    """At 6 Mb/s (clause 17.4.3)."""
    return 20 + 4 * -(-(16 + 8 * len(psdu) + 6) // 24)


def receive(monitor, samples, **options):
    flowgraph = gr.top_block()
    receiver = pacd.wlan_receiver(frequency_hz=5180e6, jobs=1, **options)
    flowgraph.connect(stream(samples), receiver)
    for port in ("pdus", "constellation", "statistics"):
        flowgraph.msg_connect(receiver, port, monitor, port)
    pacd.run_flowgraph(flowgraph)


def add(counts, psdu, **changes):
    counts.add_frame(psdu, METADATA | {"length": len(psdu)} | changes)


@pytest.mark.parametrize("options", [{"keep_bad": True}, {"pdu_style": "gr-ieee802-11"}], ids=["pacd", "peer"])
def test_stations_airtime_losses_and_the_channel(screen, options):
    monitor = pacd.qt_wlan_monitor()
    window = screen.show(monitor)
    assert not window.gain.isVisible()
    samples = air()
    receive(monitor, samples, **options)
    window.refresh()

    def share(psdu, count):
        return f"{count * duration_us(psdu) / (len(samples) / 20):.1%}"

    assert [row[:6] for row in window.stations.texts()] == [
        ["02:00:00:00:00:02", "", "5180", "3", "0", share(DATA, 3)],
        ["02:00:00:00:00:01", "<b>café\\x1b", "5180", "2", "0", share(BEACON, 2)],
        ["unnamed (ACK, CTS)", "", "5180", "1", "0", share(build.ack(LAPTOP), 1)],
    ]
    assert [tile.figure.text() for tile in (window.received, window.rescued, window.lost)] == ["6", "0", "1"]
    assert [bursts for _, bursts in window.losses.texts()] == ["1"]
    assert len(window.constellation.points.data) > 0

    window.stations.clicked.emit(window.stations.model().index(0, 0))
    frequencies_mhz, gains_db = window.channel.gains.getData()
    assert frequencies_mhz[[0, -1]].tolist() == [-8.125, 8.125]
    power = np.abs(np.polyval(ECHO[::-1], np.exp(-2j * np.pi * frequencies_mhz / 20))) ** 2
    assert gains_db == pytest.approx(10 * np.log10(power / power.mean()), abs=0.5)

    window.clear_button.click()
    assert window.stations.texts() == []
    assert window.received.figure.text() == "0"


def test_the_controls_set_the_radio_and_go_back_if_it_refuses(screen):
    gains_db = []

    def tune(frequency_hz):
        if frequency_hz > 3e9:
            raise RuntimeError("out of range")

    monitor = pacd.qt_wlan_monitor(gain_db=30, on_gain=gains_db.append, frequency_hz=2400e6, on_frequency=tune)
    window = screen.show(monitor)
    assert window.channels.currentText() == "2400 MHz"
    window.gain.slider.setValue(41)
    monitor.show_gain(12.5)
    window.refresh()
    assert window.gain.box.value() == 12.5
    assert gains_db == [41]

    for name in ("6  (2437 MHz)", "36  (5180 MHz)"):
        window.channels.activated.emit(window.channels.findText(name))
        window.refresh()
        assert window.channels.currentText() == "6  (2437 MHz)"
    assert window.status.text() == "out of range"


def test_an_aggregate_takes_its_airtime_once_and_clear_counts_from_the_last_report():
    counts = MonitorCounts()
    report = {
        "frames": 90,
        "rescued": 9,
        "fcs_failures": 5,
        "overflows": 0,
        "signal_s": 1.0,
        "reasons": {"too weak": 5},
    }
    counts.add_report(report, now_s=0)
    counts.clear()
    add(counts, DATA)
    add(counts, DATA, recovered_by="list")
    growth = {"frames": 92, "rescued": 10, "fcs_failures": 8, "signal_s": 1.001, "reasons": {"too weak": 8}}
    counts.add_report(report | growth, now_s=1)
    assert (counts.received, counts.rescued, counts.lost, counts.reasons) == (2, 1, 3, {"too weak": 3})
    assert [(period.plain, period.rescued, period.lost) for period in counts.periods] == [(1, 1, 3)]
    assert counts.airtime_share == pytest.approx(0.1)


def test_a_flood_of_addresses_pushes_out_only_the_silent_stations():
    counts = MonitorCounts()
    for number in range(2 * MOST_STATIONS):
        add(counts, build.rts(ACCESS_POINT, b"\x06" + number.to_bytes(5, "big"), 0))
        add(counts, DATA)
    assert len(counts.stations) == MOST_STATIONS
    assert counts.stations[LAPTOP].frames == 2 * MOST_STATIONS


def test_an_ofdma_burst_takes_its_airtime_once():
    counts = MonitorCounts()
    for number, kind in enumerate(["mu", "mu", "tb", "tb"]):
        sender = bytes([2, 0, 0, 0, 0, number if kind == "tb" else 0])
        user = {"phy": "he", "format": kind, "ru": 106, "bandwidth_hz": 20e6, "duration_us": 242.0}
        add(counts, build.rts(bytes(6), sender, 0), burst=number, time_s=number // 2, **user)
    assert [station.airtime_s * 1e6 for station in counts.busiest()] == pytest.approx([242, 106, 106])


def test_the_end_is_not_announced_before_the_frames_that_came_during_a_drawing(screen):
    monitor = pacd.qt_wlan_monitor()
    window = screen.show(monitor)
    draw = window.draw
    window.draw = lambda: (draw(), receive(monitor, air()))
    window.redraw()
    assert window.status.text() != "The flowgraph has ended."
    window.draw = draw
    window.refresh()
    assert (window.status.text(), window.received.figure.text()) == ("The flowgraph has ended.", "6")
