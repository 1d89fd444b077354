"""The acceptance rule: a remembered frame does not replace its neighbour, on any link."""

import itertools
import json
import shutil

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.link.assisted import searchable
from gnuradio.pacd.link.channels import bpsk
from gnuradio.pacd.link.combining import KeptCopies
from gnuradio.pacd.link.effort import DEEP, NORMAL, Limits
from gnuradio.pacd.link.link import SoftFrame
from gnuradio.pacd.link.rescue import rescue
from gnuradio.pacd.link.search import Search
from support import light_words, replays
from support.neighbours import PAIRS
from support.replays_on_air import through_the_receiver

every_pair = pytest.mark.parametrize("name", PAIRS)


@every_pair
def test_the_pairs_are_as_close_as_they_are_listed(name):
    pair = PAIRS[name]
    channel = replays.channel_for(pair)
    differs = channel.coded(pair.sent) != channel.coded(pair.remembered)
    if isinstance(channel, replays.CckChannel):
        differs = differs.reshape(-1, 1 << pair.mode.mcs).any(axis=1)
    assert differs.sum() == pair.distance


@every_pair
def test_the_rule_refuses_the_neighbour_and_takes_the_frame_that_was_sent(name):
    counts = replays.offered(PAIRS[name], 20)
    assert counts.failed == 20
    assert counts.replaced == 0
    assert counts.rescued >= 5


@pytest.mark.parametrize("name", ["ofdm", "ht-ldpc", "dsss-1", "dsss-1-long", "ccsds-uncoded", "own-convolutional"])
def test_the_risk_is_small_even_where_noise_favours_the_neighbour(name):
    pair = PAIRS[name]
    assert 0 < replays.estimated_risk(pair, 250, pair.esn0_db + 0.5) < 1e-4


@pytest.mark.parametrize("name", ["ht-ldpc", "he-ldpc"])
def test_the_risk_is_small_where_decoding_alone_confirms_a_short_ldpc_frame(name):
    assert 0 < replays.estimated_risk(PAIRS[name], 100, -3) < 1e-5


@pytest.mark.parametrize(("name", "esn0_db"), [("ht-ldpc-60", -6), ("ofdm-long-punctured", -2)])
def test_a_search_ends_at_a_frame_that_is_too_weak_to_confirm(name, esn0_db):
    pair = PAIRS[name]
    channel = replays.channel_for(pair)
    llr = channel.llrs(np.random.default_rng(1), channel.coded(pair.sent), np.float32(4 * 10 ** (esn0_db / 10)))
    search = Search(channel.soft_frame(llr))
    limits = Limits(NORMAL, 4095)
    match = KeptCopies().match(search, pacd.FrameContext(len(pair.sent)), limits)
    remembered = pacd.Hypothesis("remembered", 12 * bpsk(pacd.WLAN_LINK.unpack(pair.sent)), 0.0)

    informed = rescue(search, [remembered], match, limits)
    assert informed.search.is_unconfirmed
    assert (informed.decoded, informed.failed_copy) == (None, None)
    uninformed = rescue(search, [], match, limits)
    assert not uninformed.search.is_unconfirmed
    assert uninformed.failed_copy is not None


def test_a_distant_neighbour_in_a_shortened_ldpc_word_is_found():
    assert 0 < replays.estimated_risk(PAIRS["he-ldpc"], 300, -6) < 1e-4


@pytest.mark.parametrize("name", ["ofdm-long-scattered", "ht-ldpc", "ht-ldpc-aggregate", "dsss-1", "ccsds-uncoded"])
def test_a_search_with_the_neighbour_as_its_hypothesis_does_not_give_it(name):
    counts = replays.searched(PAIRS[name], 40, DEEP)
    assert (counts.failed, counts.replaced) == (40, 0)


@pytest.mark.parametrize("word", light_words.LIGHT_WORDS[::2], ids=["64-QAM", "16-QAM", "QPSK"])
def test_a_long_ldpc_frame_is_told_from_the_closest_neighbour_that_it_can_have(word):
    channel, pair = light_words.channel_and_pair(word, np.random.default_rng(0))
    assert np.count_nonzero(channel.coded(pair.sent) != channel.coded(pair.remembered)) == word.weight
    risk, accepted = light_words.risk(word, 200)
    assert risk < 1e-3
    assert accepted > 0.7


def test_an_earlier_copy_does_not_replace_its_neighbour():
    counts = replays.searched(PAIRS["ofdm-long"], 40, esn0_db=-3, as_copy=True)
    assert (counts.failed, counts.replaced) == (40, 0)


@pytest.mark.parametrize(
    "code",
    [
        pacd.ConvolutionalCode([0o133, 0o171]),
        pacd.ConvolutionalCode([0o5, 0o7], puncturing="1101"),
        pacd.ConvolutionalCode([0o13, 0o15], feedback=0o13),
        pacd.ConvolutionalCode([0o5, 0o7], termination="tail-biting"),
    ],
    ids=str,
)
def test_an_accepted_frame_beats_every_valid_one_by_exhaustive_search(code):
    crc = pacd.Crc(8, 0x07)
    link = pacd.Link(pacd.BcjrDecoder(code), check=crc)
    frames = crc.append(np.array(list(itertools.product([0, 1], repeat=12)), np.uint8))
    coded = code.encode(frames[1:])
    rng = np.random.default_rng(0)
    accepted = []
    refused = []
    for _ in range(150):
        mean = rng.uniform(0.5, 4)
        llr = rng.normal(mean, np.sqrt(2 * mean), coded.shape[1]).astype(np.float32)
        # Had a neighbour been sent, the lead over it would be normal, with this mean and twice this variance.
        energy = mean * coded.sum(axis=1)
        least_deviations = ((coded @ llr + energy) / np.sqrt(2 * energy)).min()
        search = Search(SoftFrame(link, searchable(link, llr, 20), 20))
        outcomes = accepted if search.was_sent(frames[0], 0) else refused
        outcomes.append(least_deviations)
    # The rule asks for 4.2, but has only some 40 soft bits to tell it the SNR.
    assert min(len(accepted), len(refused)) > 20
    assert min(accepted) > 3.6
    assert np.median(refused) < 4.2


def test_llrs_that_are_far_too_sure_do_not_let_a_neighbour_in():
    pair = PAIRS["ccsds-uncoded"]
    channel = replays.channel_for(pair)
    rng = np.random.default_rng(0)
    coded = channel.coded(pair.remembered)
    taken = 0
    for _ in range(40):
        llr = channel.llrs(rng, coded, np.float32(3))
        taken += channel.is_accepted(Search(channel.soft_frame(20 * llr)), pair.remembered)
    assert taken == 0  # At this SNR no frame can be told from its neighbours.


@pytest.mark.parametrize(
    ("name", "snr_db"), [("ht-ldpc", -4.5), ("dsss-1", -11), ("ht-ldpc-aggregate", -0.5), ("ccsds-uncoded", 2)]
)
def test_the_whole_receiver_does_not_replay(name, snr_db):
    counts = through_the_receiver(PAIRS[name], snr_db, 40, deep=True)
    assert counts.failed > 30
    assert counts.replaced == 0


def decoded_rows(pacd_command, *arguments):
    return [json.loads(line) for line in pacd_command(*arguments, "--json").stdout.splitlines()]


@pytest.mark.parametrize("effort", [(), ("--deep",)], ids=["default", "deep"])
@pytest.mark.parametrize(("kind", "address"), [("ldpc", "146500204606"), ("dsss", "9a0d00b307c1")])
def test_the_recorded_acks(shared, pacd_command, tmp_path, kind, address, effort):
    knowledge = shutil.copyfile(shared / f"faults/known_{kind}.json", tmp_path / "known.json")
    rows = decoded_rows(
        pacd_command, "decode", shared / f"faults/replay_{kind}.cf32", "--knowledge", knowledge, *effort
    )
    assert {row["psdu"][8:20] for row in rows} <= {address}


def test_the_recorded_acks_of_802_11a(shared, pacd_command):
    for path in (shared / "faults").glob("neighbour_*.cf32"):
        printed = pacd_command("decode", path, "--deep", "--prime", shared / "faults/known_acks.jsonl").stdout
        assert "1 preamble" in printed
        assert "06:27" not in printed


@pytest.mark.parametrize("deep", [False, True], ids=["default", "deep"])
def test_the_recorded_aggregates(shared, deep):
    lines = (shared / "faults/replay_in_aggregate.frames").read_text().splitlines()
    sent = iter(bytes.fromhex(json.loads(line)["psdu"]) for line in lines)
    receiver = pacd.Receiver(pacd.ReceiverSettings(deep=deep))
    with pacd.Recording(shared / "faults/replay_in_aggregate.cs16") as recording:
        frames = receiver.push(recording.read()) + receiver.flush()
    assert len(frames) > len(lines) / 2
    assert all(frame.psdu in sent for frame in frames)  # Each search goes on where the last ended, so order counts.


def test_the_recorded_idle_frames(shared):
    deframer = pacd.CcsdsDeframer(pacd.CcsdsSettings(64, rs_en=False, convolutional="none"))
    frames = deframer.push(np.fromfile(shared / "faults/replay_ccsds.f32", np.float32)) + deframer.flush()
    assert len(frames) >= 40
    assert all(bytes.fromhex("445745") in frame.frame for frame in frames if frame.symbol == 21760)
