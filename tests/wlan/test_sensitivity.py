"""A real access point's frames, other people's impaired ones, and weak synthetic ones."""

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.bindings import phy
from gnuradio.pacd.wlan.mac.build import ack
from support.impairments import decoded, noise, receive, recording

IMPAIRED = (
    "dc_offset tone carrier_high carrier_low clock_40ppm clock_only late_strong_echo sifs_near_far "
    "stronger_frame_interrupts rate_48 noiseless not_finite"
)


@pytest.mark.parametrize("name", ["ap_6mbps", "ap_12mbps", "ap_24mbps", "ap_48mbps", "ap_mixed_11n"])
def test_a_recording_gives_its_frames_and_nothing_else(shared, name):
    samples, listed = recording(shared, f"recordings/{name}.cs16")
    bursts = [burst for burst in receive(samples) if burst.tx.phy == "ofdm"]  # Only those are listed.
    assert [(burst.psdu.hex(), burst.rate_mbps, burst.scrambler_seed) for burst in bursts] == [
        (frame["psdu"], frame["rate_mbps"], frame["scrambler_seed"]) for frame in listed
    ]
    np.testing.assert_allclose([burst.sample for burst in bursts], [frame["sample"] for frame in listed], atol=2)


@pytest.mark.parametrize("name", IMPAIRED.split())
def test_an_impaired_file_gives_its_frames(shared, name):
    samples, listed = recording(shared, f"impaired/{name}.cf32")
    assert [psdu.hex() for psdu in decoded(samples)] == [frame["psdu"] for frame in listed]


@pytest.mark.parametrize(("rate_mbps", "snr_db"), [(6, 0.4), (12, 3.4), (24, 8.7), (48, 16.3)])
def test_nine_in_ten_data_frames_survive_noise(shared, rate_mbps, snr_db):
    samples, listed = recording(shared, f"recordings/ap_{rate_mbps}mbps.cs16")
    spans = [samples[each["sample"] :][: pacd.RATES[each["rate_mbps"]].samples(each["length"])] for each in listed]
    samples = np.pad(samples, 2000) / np.sqrt(np.mean(abs(np.concatenate(spans)) ** 2))
    data = [bytes.fromhex(each["psdu"]) for each in listed if each["length"] > 14]
    found = [np.isin(data, decoded(noise(samples, snr_db, seed))) for seed in range(40)]
    assert np.mean(found) >= 0.9


def test_a_much_shortened_ldpc_word_decodes_where_its_llrs_are_small():
    psdu = ack(bytes(range(6)))
    tx = pacd.TxVector("ht", 0, len(psdu), coding="ldpc")
    symbols = 1.0 - 2 * phy.to_air(tx, phy.encode(tx, phy.data_bits(tx, np.frombuffer(psdu, np.uint8), 93)))
    mean_llr = 4 * 10 ** (-2.5 / 10)
    llrs = np.random.default_rng(1).normal(mean_llr * symbols, np.sqrt(2 * mean_llr), (600, *symbols.shape))
    is_decoded = [phy.decode(tx, phy.from_air(tx, llr))[0] == psdu for llr in llrs.astype(np.float32)]
    assert np.mean(is_decoded) > 0.45  # Min-sum with an offset gives 0.36.
