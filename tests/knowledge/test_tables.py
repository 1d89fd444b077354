"""Frames that come as a table teach what the same frames teach one by one."""

import copy
import gc
import pickle
import random
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.knowledge.teaching import ask, teach
from gnuradio.pacd.prediction import in_full
from gnuradio.pacd.receiver.table import FRAME_COLUMNS, FrameTable
from gnuradio.pacd.wlan.mac.build import ack
from support.calibration import context_of, frame_row, synthetic_frames
from support.wlan_frames import OTHER, STATION, Listener, beacon, data, encrypted, everything_predicted


def row_of(psdu, **columns):
    return {"frame": psdu, "length": len(psdu), "fcs_ok": True} | columns


def table_of(*rows):
    return FrameTable.of_rows(FRAME_COLUMNS, rows)


@pytest.fixture(scope="module")
def traffic():
    """More frames than the log keeps, of which a tenth are missed, on a clock that starts again."""
    rng = random.Random(0)
    frames = synthetic_frames(3000, stations=6) * 2
    return [(frame, rng.random() > 0.1) for frame in frames]


@pytest.fixture(scope="module")
def table(traffic):
    return table_of(*(frame_row(frame, decoded) for frame, decoded in traffic))


def outcome(knowledge, path):
    knowledge.save(path)
    return path.read_bytes(), everything_predicted(knowledge)


@pytest.mark.parametrize("cuts", [0, 20, 3000])
def test_neither_the_cuts_nor_saving_change_anything(traffic, table, cuts, tmp_path):
    one_by_one = pacd.Knowledge()
    for frame, decoded in traffic:
        if decoded:
            one_by_one.learn(frame.psdu, context_of(frame), frame.scrambler_seed)
        else:
            one_by_one.missed(context_of(frame))

    in_runs = pacd.Knowledge()
    edges = sorted(random.Random(cuts).choices(range(len(table)), k=cuts))
    for number, (start, end) in enumerate(pairwise([0, *edges, len(table)])):
        in_runs.extend(table.take(slice(start, end)))
        if number in (5, 15):
            in_runs.save(tmp_path / "meanwhile.json")
    assert outcome(in_runs, tmp_path / "runs.json") == outcome(one_by_one, tmp_path / "single.json")


def test_a_counter_runs_on_across_the_missed_rows_of_a_table():
    knowledge = pacd.Knowledge()
    decoded = [number < 20 and number % 3 != 1 for number in range(25)]
    knowledge.extend(table_of(*(row_of(encrypted(STATION, n), fcs_ok=ok) for n, ok in enumerate(decoded))))
    listener = Listener(knowledge)
    assert listener.doubt(encrypted(STATION, 25), 22, 24) < 2 < listener.doubt(encrypted(STATION, 20), 22, 24)


def test_a_rare_flow_outlives_the_rows_around_it():
    """Its frames, and the frames that its rules read, are far older than anything else that is kept."""
    beacons = [row_of(beacon(number, 102_400 * number)) for number in range(10)]
    busy = [row_of(encrypted(STATION, number)) for number in range(1000)]
    knowledge = pacd.Knowledge()
    for row in beacons:
        knowledge.extend(table_of(row, *busy))
    assert Listener(knowledge).doubt(beacon(10, 1_024_000)) < 5


def resident_bytes():
    return 4096 * int(Path("/proc/self/statm").read_text().split()[1])


def test_endless_traffic_takes_no_more_memory():
    body = bytes(1500)
    rows = [row for number in range(1000) for row in (row_of(data(STATION, number, body)), row_of(ack(STATION)))]
    table = table_of(*rows)
    knowledge = pacd.Knowledge()
    for _ in range(10):
        knowledge.extend(table)
    gc.collect()
    before = resident_bytes()
    for _ in range(100):
        knowledge.extend(table)
    assert resident_bytes() - before < 10 << 20  # Keeping every row would take some 100 MiB.


def test_a_mode_and_an_index_reach_the_predictions():
    tx = pacd.TxVector("ht", 3, 500)
    members = [row_of(encrypted(STATION, index), rate_mbps=26, mode=tx, index=index) for index in range(3)]
    knowledge = pacd.Knowledge()
    knowledge.extend(table_of(*members))
    assert (26, 500, tx) in [(guess.rate_mbps, guess.length, guess.mode) for guess in knowledge.predict_signal()]
    assert knowledge.predict(pacd.FrameContext(32, 24))[0].name.startswith("Block Ack")


class Recorder:
    def __init__(self):
        self.calls = []

    def learn(self, psdu, context, scrambler_seed=None):
        self.calls.append((psdu, context, scrambler_seed))

    def missed(self, context):
        self.calls.append(context)


class OwnKnowledge(Recorder, pacd.Knowledge):
    def __init__(self):
        Recorder.__init__(self)
        pacd.Knowledge.__init__(self)


def patched_knowledge():
    knowledge = pacd.Knowledge()
    recorder = Recorder()
    knowledge.calls = recorder.calls
    knowledge.learn = recorder.learn
    knowledge.missed = recorder.missed
    return knowledge


@pytest.mark.parametrize("make", [Recorder, OwnKnowledge, patched_knowledge])
def test_a_users_own_methods_see_every_frame(make):
    predictor = make()
    rows = (
        row_of(ack(STATION), rate_mbps=24, start_s=1.0, end_s=1.5, scrambler_seed=93),
        {"frame": b"", "length": 100, "rate_mbps": 6.5, "mode": "any", "index": 0},
        row_of(ack(OTHER)),
    )
    teach(predictor, table_of(*rows))
    assert predictor.calls == [
        (ack(STATION), pacd.FrameContext(14, 24, 1.0, 1.5), 93),
        pacd.FrameContext(100, 6.5, mode="any", index=0),
        (ack(OTHER), pacd.FrameContext(14), None),
    ]
    assert type(predictor.calls[0][1].rate_mbps) is int


def test_the_loop_is_told_what_predict_gives_though_not_its_last_zeros(table):
    knowledge = pacd.Knowledge()
    teach(knowledge, table.take(slice(200)))
    context = pacd.FrameContext(700)
    asked = ask(knowledge, context, 24)
    assert min(len(hypothesis.prior) for hypothesis in asked) < 8 * 100
    for short, whole in zip(asked, knowledge.predict(context, 24), strict=True):
        assert (short.name, short.log_weight) == (whole.name, whole.log_weight)
        assert whole.prior.shape == (8 * 700,)
        assert np.array_equal(in_full(short, 8 * 700).prior, whole.prior)


def test_a_user_may_change_the_priors_that_predict_gave():
    class Doubting(pacd.Knowledge):
        def predict(self, context, limit=8):
            hypotheses = super().predict(context, limit)
            for hypothesis in hypotheses:
                hypothesis.prior[:] = 0
            return hypotheses

    context = pacd.FrameContext(100)
    assert not any(hypothesis.prior.any() for hypothesis in ask(Doubting(), context, 8))
    assert all(hypothesis.prior.any() for hypothesis in ask(pacd.Knowledge(), context, 8))


def test_a_protocols_own_sender_is_shown_the_frame_before():
    shown = []

    class Own(pacd.FrameProtocol):
        def sender(self, data, previous):
            shown.append(previous and (previous.data, previous.number, previous.context.rate_mbps))
            return data[0]

    teach(
        pacd.Knowledge(Own("own", [], 0)),
        table_of(row_of(b"a", rate_mbps=2), {"frame": b""}, row_of(b"b"), row_of(b"c")),
    )
    assert shown == [None, (b"a", 0, 2), (b"b", 2, None)]


def test_an_error_in_the_protocol_loses_only_its_own_frame():
    class Fussy(pacd.FrameProtocol):
        def topics(self, data, layout):
            if data == b"bad":
                raise KeyError(data)
            return super().topics(data, layout)

    interrupted, undisturbed = (pacd.Knowledge(Fussy("fussy", [], 0)) for _ in range(2))
    with pytest.raises(KeyError):
        interrupted.extend(table_of(row_of(b"one"), row_of(b"bad")))
    undisturbed.extend(table_of(row_of(b"one")))
    assert everything_predicted(interrupted, (3,)) == everything_predicted(undisturbed, (3,))


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("length", -1, "length -1"),
        ("length", 1 << 21, "length 2097152"),
        ("length", 15, "offset 0"),
        ("offset", -1, "offset -1"),
        ("offset", (1 << 63) - 1, "offset"),
        ("scrambler_seed", 2048, "seed 2048"),
    ],
)
def test_a_bad_row_is_refused(column, value, cause):
    table = table_of(row_of(ack(STATION))).with_columns(**{column: np.array([value])})
    with pytest.raises(pacd.InputError, match=f"row 0 .* {cause}"):
        pacd.Knowledge().extend(table)


def test_a_layout_that_is_longer_than_its_frame_is_refused():
    long = pacd.FrameLayout("long", [pacd.HeaderField("field", 64, pacd.Behaviour.STEADY)])

    class Careless(pacd.FrameProtocol):
        def layout(self, data):
            return long

    with pytest.raises(pacd.InputError, match="'long' was chosen for a frame that is shorter"):
        pacd.Knowledge(Careless("careless", [], 0)).extend(table_of(row_of(b"short")))


def test_a_copy_of_primed_knowledge_goes_its_own_way():
    frames = synthetic_frames(50)
    original, twin = pacd.Knowledge(), pacd.Knowledge()
    original.prime(frames)
    twin.prime(frames)
    everything_predicted(original)  # It now has predictors, which are native.
    copied = copy.deepcopy(original)
    Listener(original).hear(*[ack(OTHER)] * 20)
    assert everything_predicted(copied) == everything_predicted(twin) != everything_predicted(original)


def test_pickled_knowledge_predicts_what_it_had_learned():
    knowledge = pickle.loads(pickle.dumps(pacd.Knowledge()))
    assert Listener(knowledge).doubt(ack(STATION)) > 40
    Listener(knowledge).hear(*[ack(STATION)] * 3)
    assert Listener(pickle.loads(pickle.dumps(knowledge))).doubt(ack(STATION)) < 1
