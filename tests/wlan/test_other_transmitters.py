"""802.11b, n and ac from transmitters that share no table with the receiver."""

import numpy as np
import pytest
from gnuradio import pacd
from support.impairments import noise
from support.plain_transmitter import greenfield_burst, vht_burst, with_fcs
from support.wlan_cases import COUNTED_FILES, DECODED_FILES, OutsideFile, burst_starts

MODE_KEYS = ("phy", "mcs", "streams", "coding", "short_gi", "stbc", "rate_mbps")
LEAD_SAMPLES = 1000


def receive(receiver, samples):
    """Return the frames, and the report of every burst."""
    reports = []
    receiver.on_burst = reports.append
    return receiver.push(samples) + receiver.flush(), reports


@pytest.mark.parametrize("assist", [False, True])
@pytest.mark.parametrize("file", DECODED_FILES, ids=lambda file: file.name)
def test_every_listed_frame_comes_out_at_its_place_and_in_its_mode(shared, file, assist):
    samples = file.samples(shared)
    listed = file.listed(shared)
    frames, _ = receive(file.receiver(assist=assist), samples)
    assert [frame.psdu.hex() for frame in frames] == [row["psdu"] for row in listed]
    for frame, row in zip(frames, listed, strict=True):
        mode = {key: row[key] for key in MODE_KEYS if key in row} | dict(file.mode)
        assert {key: getattr(frame.tx, key) for key in mode} == mode
        assert frame.tx.width_mhz == file.width_mhz
        assert frame.scrambler_seed == row.get("scrambler_seed", frame.scrambler_seed)
        assert frame.recovered_by == "viterbi"
    if "sample" in listed[0]:
        starts = sorted({row["sample"] for row in listed})
    else:
        starts = burst_starts(samples)
    half_a_microsecond = file.width_mhz / 2
    assert sorted({frame.sample for frame in frames}) == pytest.approx(starts, abs=half_a_microsecond)


def test_the_rates_and_preambles_of_802_11b_are_told(shared):
    file = OutsideFile("modern/dsss")
    frames, _ = receive(file.receiver(), file.samples(shared))
    told = [(frame.rate_mbps, frame.tx.short_preamble) for frame in frames]
    assert told == [(1, False), (2, False), (2, True), (5.5, True), (11, False)]


@pytest.mark.parametrize(("file", "reason"), COUNTED_FILES, ids=[file.name for file, _ in COUNTED_FILES])
def test_a_burst_that_is_not_decoded_is_counted_at_its_place(shared, file, reason):
    starts = [row["sample"] for row in file.listed(shared)]
    receiver = file.receiver()
    frames, reports = receive(receiver, file.samples(shared))
    assert not frames
    assert [report.sample for report in reports] == pytest.approx(starts, abs=10)
    assert receiver.counts.reasons == {reason: len(starts)}
    assert (receiver.counts.unsupported, receiver.counts.fcs_failures) == (len(starts), 0)


def random_mpdus(*lengths):
    generator = np.random.default_rng(lengths)
    return [with_fcs(generator.bytes(length - 4)) for length in lengths]


def through_the_air(burst, width_mhz=20, mixing=None, snr_db=45, **settings):
    """Return the frames and the reports of one burst. `mixing` is [receiving antenna][sending antenna]."""
    if mixing is None:
        mixing = np.array([[1, 0.4j], [-0.3, 0.9j]])[: len(burst), : len(burst)]
    arriving = np.pad(mixing @ burst, ((0, 0), (LEAD_SAMPLES, LEAD_SAMPLES)))
    rows = [noise(row, snr_db, seed) for seed, row in enumerate(arriving)]
    receiver = pacd.Receiver(pacd.ReceiverSettings(bandwidth_hz=1e6 * width_mhz, antennas=len(rows), **settings))
    return receive(receiver, np.squeeze(rows))


@pytest.mark.parametrize(
    ("width_mhz", "streams", "mcs", "encoders", "rate_mbps"),
    [
        # Rows of the standard's tables 21-30, 21-31, 21-38, 21-39, 21-46 and 21-47.
        (20, 1, 0, 1, 6.5),
        (20, 2, 8, 1, 156),
        (40, 1, 2, 1, 40.5),
        (40, 2, 9, 1, 360),
        (80, 1, 5, 1, 234),
        (80, 2, 6, 1, 526.5),
        (80, 2, 7, 2, 585),
        (80, 2, 8, 2, 702),
        (80, 2, 9, 2, 780),
    ],
)
def test_802_11ac_as_the_standard_describes_it(width_mhz, streams, mcs, encoders, rate_mbps):
    mpdus = random_mpdus(301, 14, 1002)
    frames, _ = through_the_air(vht_burst(mpdus, mcs, width_mhz, streams, encoders), width_mhz, assist=False)
    assert [frame.psdu for frame in frames] == mpdus
    assert {(frame.tx.mcs, frame.tx.streams, frame.rate_mbps) for frame in frames} == {(mcs, streams, rate_mbps)}
    assert frames[0].sample == pytest.approx(LEAD_SAMPLES, abs=width_mhz / 2)


def test_one_encoder_where_the_standard_has_two_gives_no_frame():
    frames, reports = through_the_air(vht_burst(random_mpdus(300), 7, 80, streams=2, encoders=1), 80)
    assert not frames
    assert [report.reason for report in reports] == ["too weak"]


def test_assistance_works_through_two_encoders():
    mpdus = random_mpdus(*[400] * 24)
    burst = vht_burst(mpdus, 7, 80, streams=2, encoders=2)
    plain, _ = through_the_air(burst, 80, snr_db=20.3, assist=False)
    assisted, _ = through_the_air(burst, 80, snr_db=20.3)
    assert {frame.psdu for frame in plain} < {frame.psdu for frame in assisted} <= set(mpdus)


@pytest.mark.parametrize(("width_mhz", "streams"), [(20, 1), (80, 2)])
def test_a_beamformed_burst_whose_steering_jumps_from_carrier_to_carrier(width_mhz, streams):
    carriers = 64 * width_mhz // 20
    gaussian = np.random.default_rng(1).standard_normal((carriers, 2, 4)).view(complex)
    steering = np.linalg.qr(gaussian)[0][..., :streams]
    mpdus = random_mpdus(500, 500)
    burst = vht_burst(mpdus, 4, width_mhz, streams, steering=steering)
    frames, _ = through_the_air(burst, width_mhz, snr_db=30, assist=False)
    assert [frame.psdu for frame in frames] == mpdus
    assert all(frame.tx.beamformed for frame in frames)


@pytest.mark.parametrize(("group_id", "reason"), [(0, ""), (1, "multi-user"), (62, "multi-user"), (63, "")])
def test_a_group_id_tells_a_multi_user_burst(group_id, reason):
    burst = vht_burst(random_mpdus(200), 1, group_id=group_id)
    frames, (report,) = through_the_air(burst)
    assert (report.reason, report.duration_us) == (reason, burst.shape[1] / 20)
    assert [frame.tx.group_id for frame in frames] == ([] if reason else [group_id])


def test_noise_in_the_place_of_l_sig_does_not_hide_a_greenfield_burst():
    burst = np.pad(greenfield_burst(100)[0], LEAD_SAMPLES)
    samples = np.tile(burst / abs(burst).max(), 40)
    hiss = np.random.default_rng(0).normal(0, 0.02, 2 * len(samples)).view(complex)
    _, reports = receive(pacd.Receiver(), (samples + hiss).astype(np.complex64))
    assert [report.reason for report in reports] == ["greenfield"] * 40


def test_a_greenfield_burst_is_recognised_with_its_duration():
    burst = greenfield_burst(100)
    frames, (report,) = through_the_air(burst, snr_db=20)
    assert not frames
    assert (report.reason, report.duration_us) == ("greenfield", burst.shape[1] / 20)
    assert report.sample == pytest.approx(LEAD_SAMPLES, abs=3)
