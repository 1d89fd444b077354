"""Parameters, the stop rule, the order of work, and the gains."""

import random

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.io.results import Row, Tally
from gnuradio.pacd.sim.sweep.curves import curves
from gnuradio.pacd.sim.sweep.parameters import PARAMETERS
from gnuradio.pacd.sim.sweep.schedule import Schedule
from gnuradio.pacd.sim.sweep.tasks import perform
from hypothesis import given
from hypothesis import strategies as st
from support.sweeps import counts_of

STOPPING = {"ebn0_db": [2, 3], "decoder": "hard,uninformed,assisted", "algorithm": "max-log", "max_errors": 40}
STOPPING |= {"frames": 3000}


@pytest.mark.parametrize(
    ("name", "given_value", "expected"),
    [
        ("ebn0_db", "-0.5:2.5:0.5", [-0.5, 0, 0.5, 1, 1.5, 2, 2.5]),
        ("ebn0_db", "0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("ebn0_db", "2:0:-1, 7,7", [2, 1, 0, 7]),
        ("ebn0_db", np.array([1.5, 2]), [1.5, 2]),
        ("iterations", "1:3", [1, 2, 3]),
        ("frames", 1e6, [1_000_000]),
        ("early_stop", "on,off", [True, False]),
        ("generators", [5, 7], ["5,7"]),
        ("generators", "23 35 0 ; 0, 5, 13", ["23,35,0;0,5,13"]),
        ("unknown", {"duration", "address1"}, ["address1,duration"]),
        ("generators", ["5,7", ["133", "171"]], ["5,7", "133,171"]),
        ("unknown", [], ["none"]),
        ("code", "rsc:generators=7,5,802.11a,golay", ["rsc:generators=7,5", "802.11a", "golay"]),
    ],
)
def test_values_are_read(name, given_value, expected):
    assert PARAMETERS[name].values(given_value) == expected


@given(st.sampled_from(list(PARAMETERS)), st.text("0123456789.,:-+e_nainf= ", max_size=12) | st.floats() | st.none())
def test_any_value_is_read_or_refused(name, value):
    try:
        values = PARAMETERS[name].values(value)
    except pacd.InputError:
        return
    assert values
    assert all(type(item) is PARAMETERS[name].kind for item in values)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"ebn0_db": "3:1:1"}, "never reaches"),
        ({"ebn0_db": "0:1:0"}, "never reaches"),
        ({"ebn0_db": "0:1:1e-9"}, "longer step"),
        ({"ebn0_db": "nan"}, "takes a number"),
        ({"ebn0_db": "0:99:0.1", "payload_bytes": "1:999"}, "more than 100000 points"),
        ({"frames": 0}, "from 1"),
        ({"frames": 2.5}, "whole number"),
        ({"decodr": "list"}, "nearest is 'decoder'"),
        ({"decoder": "best"}, "choose from hard"),
        ({"length": 100, "decoder": "assisted"}, "use uninformed"),
        ({"length": 100, "spread": "random"}, "--spread has no bearing"),
        ({"iterations": 4}, "--iterations has no bearing"),
        ({"snr_db": 1}, "--snr has no bearing.*--link ofdm"),
        ({"ebn0_db": 1, "probability": 0.1}, "give one"),
        ({"probability": 0.1}, "bsc or erasure"),
        ({"code": "tcm-8", "channel": "bsc"}, "soft symbols"),
        ({"link": "ofdm", "channel": "erasure"}, "awgn or rayleigh"),
        ({"link": "ofdm", "rate": "6"}, "--rate-mbps"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(parameters, message):
    with pytest.raises(pacd.InputError, match=message):
        pacd.Sweep(**parameters)


def test_a_parameter_multiplies_only_the_points_that_it_bears_on():
    sweep = pacd.Sweep(code="802.11a,turbo", iterations=[2, 4], ebn0_db=1, decoder="assisted")
    found = [(point.parameters["code"], point.parameters.get("iterations")) for point in sweep.points]
    assert found == [("802.11a", None), ("turbo", 2), ("turbo", 4)]
    sweep = pacd.Sweep(list_size=[4, 8], ebn0_db=1, decoder="uninformed,list")
    assert [point.parameters.get("list_size") for point in sweep.points] == [None, 4, 8]


def test_generators_alone_mean_a_convolutional_code():
    [point] = pacd.Sweep(generators="5,7", length=10, ebn0_db=1).points
    assert point.experiment.link.code.coded_length(10) == 24


def test_spelling_out_a_default_is_the_same_configuration():
    assert pacd.Sweep(ebn0="1:2").configuration == pacd.Sweep(ebn0_db=[1, 2], spread="none", seed=0).configuration


def test_a_point_ends_at_the_very_frame_of_its_last_error():
    one = {"ebn0_db": 2, "decoder": "assisted", "algorithm": "max-log"}
    [stopped] = counts_of(**one, max_errors=50)
    assert stopped.frame_errors == 50
    assert counts_of(**one, frames=stopped.frames) == [stopped]
    assert counts_of(**one, frames=stopped.frames - 1)[0].frame_errors == 49


def test_points_that_differ_only_in_name_are_all_run():
    first, second = counts_of(cases=[{"label": "a"}, {"label": "b"}], ebn0_db=1, decoder="assisted", frames=9)
    assert first == second != pacd.ErrorCounts()


@pytest.fixture(scope="module")
def expected():
    return counts_of(**STOPPING)


def test_counts_depend_on_the_seed_alone(expected):
    assert {counts.frame_errors == 40 or counts.frames == 3000 for counts in expected} == {True}
    assert counts_of(**STOPPING, jobs=3) == expected
    assert counts_of(**STOPPING | {"ebn0_db": 3, "decoder": "uninformed"}) == [expected[4]]
    assert counts_of(**STOPPING, seed=1) != expected


@pytest.mark.parametrize("seed", range(3))
def test_tasks_may_end_in_any_order(seed, expected):
    sweep, rng, running = pacd.Sweep(**STOPPING), random.Random(seed), []
    rows = sweep.resumed_rows([])
    schedule = Schedule(sweep.points, rows)
    while not all(row.done for row in rows):
        while len(running) < 9 and (task := schedule.next_task(cpu_s=1e-3)):
            running.append(task)
        task = running.pop(rng.randrange(len(running)))
        schedule.accept(task, perform(task))
    assert [row.counts for row in rows] == expected


def test_progress_shows_errors_and_time_left():
    reports = []
    results = pacd.simulate(pacd.Sweep(**STOPPING), jobs=1, on_progress=reports.append)
    assert (reports[0].remaining_s, reports[-1].remaining_s) == (np.inf, 0)
    assert reports[-1].rows == results.rows


def made_up_rows(decoder, shift_db):
    """A decade of frame error rate for each decibel."""
    counts = [pacd.ErrorCounts(10**6, 0, 10 ** (5 - step), 10**8, 10 ** (5 - step)) for step in range(4)]
    return [Row({"ebn0_db": step - shift_db}, decoder, Tally(counts[step])) for step in range(4)]


def test_gains_are_over_uninformed_and_never_over_hard():
    rows = made_up_rows("hard", -2) + made_up_rows("uninformed", 0) + made_up_rows("assisted", 0.7)
    hard, uninformed, assisted = pacd.gains(pacd.Results({}, rows), target=10**-2.5, rates=["fer"])
    assert uninformed.required_db.value == pytest.approx(1.5)
    assert [(gain.over, gain.gain_db.value) for gain in (hard, assisted)] == [
        ("uninformed", pytest.approx(-2)),
        ("uninformed", pytest.approx(0.7)),
    ]
    without = pacd.Results({}, made_up_rows("hard", -2) + made_up_rows("assisted", 0.7))
    assert [gain.gain_db for gain in pacd.gains(without, rates=["fer"])] == [None, None]


def test_a_fall_to_no_errors_gives_the_range_in_which_the_crossing_lies():
    rows = [*made_up_rows("uninformed", 0), Row({"ebn0_db": 5}, "uninformed", Tally(pacd.ErrorCounts(36_889_000)))]
    [gain] = pacd.gains(pacd.Results({}, rows), target=1e-6, rates=["fer"])
    assert gain.required_db == pytest.approx((3 + 2 / 3, 2 / 3), abs=0.03)  # The upper bound is 1e-7.


def test_curves_have_names_that_tell_them_apart():
    cases = [{}, {"algorithm": "max-log"}, {"label": "mine", "payload_bytes": [2, 3]}]
    sweep = pacd.Sweep(cases, ebn0_db=1, decoder="list")
    names = [curve.label for curve in curves([point.empty_row() for point in sweep.points])]
    assert names == ["list", "algorithm max-log", "mine, payload 2 bytes", "mine, payload 3 bytes"]


def test_no_gain_is_extrapolated():
    [gain] = pacd.gains(pacd.Results({}, made_up_rows("uninformed", 0)), target=1e-6, rates=["fer"])
    assert gain.required_db is None


def test_octal_numbers_are_not_taken_for_their_decimal_digits():
    with pytest.raises(pacd.InputError, match="in quotes"):
        pacd.Sweep(generators=[0o15, 0o17], length=8)


@pytest.mark.parametrize("link", ["bpsk", "ofdm"])
def test_a_control_frame_has_no_payload_by_default(link):
    [counts] = counts_of(frame_type="ack", link=link, ebn0_db=9, decoder="assisted", frames=1)
    assert counts.bits == 8 * 14


def test_rates_and_targets_from_python_are_checked():
    results = pacd.Results({}, made_up_rows("uninformed", 0))
    assert [gain.rate for gain in pacd.gains(results, rates="fer")] == ["fer"]
    with pytest.raises(pacd.InputError, match="choose from her, fer, ber"):
        pacd.gains(results, rates=["per"])
    with pytest.raises(pacd.InputError, match="target must be"):
        pacd.gains(results, target=0)


def test_a_path_is_not_a_sweep():
    with pytest.raises(pacd.InputError, match=r"Study\.load"):
        pacd.simulate("study.toml")
