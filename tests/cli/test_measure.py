import json

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.cli import main
from support.recorded_runs import bpsk_signal, ofdm_signal, record

SIGNALS = {"bpsk": bpsk_signal, "ofdm": ofdm_signal}
SILENT = -200


def measured(capsys, *words):
    assert main(["measure", *map(str, words), "--json"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def total(rows, key):
    return sum(row[key] for row in rows)


def needed_db(results):
    return np.array([gain.required_db.value for gain in pacd.gains(results, 0.4, rates=["fer"])])


@pytest.fixture(scope="module")
def strong(tmp_path_factory):
    """For each link, twenty frames of seed 7 at 12 dB."""
    folder = tmp_path_factory.mktemp("strong")
    return {link: record(folder / f"{link}.cf32", signal([12] * 20, seed=7)) for link, signal in SIGNALS.items()}


def test_bpsk_curves_lie_beside_the_simulators(tmp_path, capsys):
    path = record(tmp_path / "run.cf32", bpsk_signal(np.repeat([2.5, 1.5, 0.5, -0.5], 100), seed=3), pooled_noise=True)
    flags = ["--link", "bpsk", "--seed", 3, "--decoder", "uninformed,assisted,list"]
    rows = measured(capsys, path, *flags, "-o", tmp_path / "run.jsonl")
    results = pacd.read_results(tmp_path / "run.jsonl")
    simulated = pacd.simulate(pacd.Sweep(ebn0_db="0:2.5:0.5", decoder=flags[-1], frames=200), jobs=1)
    assert abs(needed_db(results) - needed_db(simulated)).max() < 0.5
    assert rows == [row.as_dict() for row in results.rows]
    assert rows[0].keys() ^ simulated.rows[0].as_dict().keys() == {"lost_frames", "channel"}
    assert all(row["ebn0_db"] % 0.5 == 0 for row in rows)


def test_ofdm_curves_lie_beside_the_simulators(tmp_path, capsys):
    path = record(tmp_path / "run.cf32", ofdm_signal(np.repeat([3.5, 2.5, 1.5], 80)))

    def results_of(decoder):
        measured(capsys, path, "--link", "ofdm", "--decoder", decoder, "-o", tmp_path / "run.jsonl")
        return pacd.read_results(tmp_path / "run.jsonl")

    decoder = results_of("uninformed")
    simulated_decoder = pacd.simulate(pacd.Sweep(ebn0_db="1:2.5:0.5", decoder="uninformed", frames=300), jobs=1)
    assert abs(needed_db(decoder) - needed_db(simulated_decoder)) < 0.3

    receiver = results_of("unassisted")
    sweep = pacd.Sweep(link="ofdm", ebn0_db="1.5,2.5,3.5", decoder="unassisted", frames=150)
    simulated_snr_db = needed_db(pacd.simulate(sweep, jobs=1))
    assert abs(needed_db(receiver) + 10 * np.log10(24 / 64) - simulated_snr_db) < 0.5

    # Their Eb/N0 differ by the pilots' share, so together they are compared by SNR.
    both_snr_db = needed_db(pacd.Results({}, [*decoder.rows, *receiver.rows]))
    assert abs(both_snr_db - simulated_snr_db).max() < 0.5


@pytest.mark.parametrize("link", SIGNALS)
def test_lost_bursts_count_at_the_level_of_their_neighbours(tmp_path, capsys, link):
    levels_db = [SILENT, 20, 20, SILENT, SILENT, 20, 10, SILENT, 10, 10, SILENT]
    flags = [record(tmp_path / "run.cf32", SIGNALS[link](levels_db)), "--link", link, "--decoder", "list", "--step", 10]

    def counts(rows):
        return [(row["ebn0_db"], row["frames"], row["frame_errors"], row["lost_frames"]) for row in rows]

    assert counts(measured(capsys, *flags)) == [(10, 4, 1, 1), (20, 5, 2, 2)]
    assert counts(measured(capsys, *flags, "--frames", 11)) == [(10, 5, 2, 2), (20, 6, 3, 3)]


def test_ofdm_bursts_that_no_decoder_reads_are_numbered_however_late_the_recording_starts(tmp_path, capsys):
    others = ofdm_signal([12, 0, 12], pacd.FrameTemplate(address2="02:00:00:00:00:09"), seed=1)
    before = ofdm_signal([0] * 10, first=9000)
    after = ofdm_signal([0, 0, 12], first=9010)
    path = record(tmp_path / "run.cf32", np.concatenate([before, others, after]))
    rows = measured(capsys, path, "--link", "ofdm", "--decoder", "assisted")
    assert (total(rows, "frames"), total(rows, "lost_frames")) == (13, 0)
    assert total(rows, "frame_errors") >= 10


def test_any_rate_and_template_over_ofdm(tmp_path, capsys):
    template = pacd.FrameTemplate("qos-data", address1="02:00:00:00:00:05", payload_bytes=200, unknown="address2")
    path = record(tmp_path / "run.cf32", ofdm_signal([20] * 5, template, rate_mbps=36))
    flags = ["--frame-type", "qos-data", "--address1", template.address1, "--payload", 200, "--unknown", "address2"]
    rows = measured(capsys, path, "--link", "ofdm", *flags)
    assert (total(rows, "frames"), total(rows, "frame_errors"), rows[0]["rate_mbps"]) == (5 * 7, 0, 36)


@pytest.mark.parametrize(("rate_mbps", "payload_bytes"), [(12, 33), (24, 30), (54, 30)])
def test_the_interleavers_rate_is_found(tmp_path, capsys, rate_mbps, payload_bytes):
    stages = [pacd.scrambler(), pacd.encoder(), pacd.interleaver(rate_mbps)]
    signal = bpsk_signal([8] * 3, pacd.FrameTemplate(payload_bytes=payload_bytes), stages=stages)
    flags = ["--link", "bpsk", "--payload", payload_bytes, "--decoder", "uninformed"]
    rows = measured(capsys, record(tmp_path / "run.cf32", signal), *flags)
    assert (total(rows, "frames"), total(rows, "frame_errors")) == (3, 0)


def test_a_spread_turbo_coded_run_with_no_scrambler(tmp_path, capsys):
    stages = [pacd.spreader(seed=5), pacd.encoder(pacd.CodeSpec("turbo:rate=1/2").decoder())]
    path = record(tmp_path / "run.cf32", bpsk_signal([6] * 5, stages=stages))
    rows = measured(capsys, path, "--link", "bpsk", "--code", "turbo:rate=1/2", "--decoder", "assisted", "--step", 3)
    assert [(row["ebn0_db"], row["frames"], row["frame_errors"], row["spread"]) for row in rows] == [
        (6, 5, 0, "random")
    ]


@pytest.mark.parametrize("link", SIGNALS)
def test_a_burst_that_the_recording_cuts_off_is_not_an_error(strong, tmp_path, capsys, link):
    np.fromfile(strong[link], np.complex64)[:-3500].tofile(tmp_path / "cut.cf32")
    rows = measured(capsys, tmp_path / "cut.cf32", "--link", link, "--seed", 7, "--decoder", "uninformed")
    assert (total(rows, "frames"), total(rows, "frame_errors")) == (19, 0)


@pytest.mark.parametrize(
    ("recorded", "flags", "cause"),
    [
        ("bpsk", "--link bpsk", "--seed"),
        ("ofdm", "--link ofdm", "--seed"),
        ("bpsk", "--link bpsk --seed 7 --unknown none", "template flags"),
        ("ofdm", "--link ofdm --seed 7 --address3 02:00:00:00:00:01", "another header"),
        ("bpsk", "--link bpsk --seed 7 --payload 31", "528 bits"),
        ("ofdm", "--link ofdm --seed 7 --payload 31", "template flags"),
        ("bpsk", "--link bpsk --seed 7 --code turbo", "sender's --code"),
        ("bpsk", "--link bpsk --seed 7 --frames 10", "raise --frames"),
        ("bpsk", "--link bpsk --seed 7 --samples-per-symbol 8", "no BPSK burst"),
        ("ofdm", "--link bpsk", "no BPSK burst"),
        ("bpsk", "--link ofdm", "no 802.11a burst"),
        ("bpsk", "--link bpsk --sample-rate 20M", "only on --link ofdm"),
        ("bpsk", "--link bpsk --decoder deep", "no decoder 'deep'"),
        ("ofdm", "--link ofdm --decoder deep,list", "beside a whole receiver"),
        ("ofdm", "--link ofdm --frame-type ack --unknown none", "all alike"),
        ("bpsk", "--link bpsk --step 0", "step must be"),
        ("bpsk", "--link bpsk --payload 10,20", "one value"),
    ],
)
def test_a_slip_names_its_cause_and_leaves_no_results(strong, tmp_path, capsys, recorded, flags, cause):
    assert main(["measure", strong[recorded], *flags.split(), "-o", str(tmp_path / "out.jsonl")]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_wrong_seed_is_found_even_where_no_fcs_holds(tmp_path, capsys):
    path = record(tmp_path / "weak.cf32", bpsk_signal([-0.5] * 10, seed=7))
    assert main(["measure", path, "--link", "bpsk", "--decoder", "uninformed"]) == 2
    assert "no nearer to the sender's than chance" in capsys.readouterr().err


def test_no_other_file_is_written_over(strong, tmp_path, capsys):
    notes = tmp_path / "notes.txt"
    notes.write_text("mine")
    for output in (notes, strong["bpsk"]):
        assert main(["measure", strong["bpsk"], "--link", "bpsk", "--seed", "7", "-o", str(output)]) == 2
    assert notes.read_text() == "mine"
    assert total(measured(capsys, strong["bpsk"], "--link", "bpsk", "--seed", 7, "--decoder", "hard"), "frames") == 20
