from dataclasses import replace

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.link import rescue
from gnuradio.pacd.link.effort import DEEP
from gnuradio.pacd.link.link import SoftFrame
from gnuradio.pacd.link.search import Search
from support.soft_frames import changed, data_frame, knowing, soft_frame

RETRY = (1, 0x08)


def context(psdu, start_s=None, rate_mbps=None):
    return pacd.FrameContext(len(psdu), rate_mbps, start_s)


def recovered(ebn0_db, mechanisms, known_bytes, frames=150):
    rng, decoder, count = np.random.default_rng(0), pacd.FrameDecoder(mechanisms=frozenset(mechanisms)), 0
    for _ in range(frames):
        psdu = data_frame(rng, 60)
        frame = decoder.decode(soft_frame(rng, psdu, ebn0_db), context(psdu), [knowing(psdu, known_bytes)])
        assert frame.fcs_ok == (frame.psdu == psdu)
        count += frame.fcs_ok
    return count / frames


def test_priors_and_the_list_each_add_frames():
    plain, priors, both = (recovered(1.0, used, 40) for used in ([], ["priors"], ["priors", "list"]))
    assert plain + 0.15 < priors < both - 0.15
    assert both > 0.95


def test_a_list_on_sixteen_bits_finds_what_the_plain_one_does():
    rng = np.random.default_rng(3)
    sent = [data_frame(rng, 100) for _ in range(80)]
    heard, decoder, found = [soft_frame(rng, psdu, 1.3) for psdu in sent], pacd.FrameDecoder(), {}
    for target in pacd.simd_targets():
        with pacd.use_simd_target(target):
            frames = decoder.attempt_each([(Search(decoder.soft_frame(llr, 100)), 4096) for llr in heard])
        assert all(frame is None or frame.psdu == psdu for frame, psdu in zip(frames, sent, strict=True))
        found[target] = np.array([frame.candidates if frame else np.nan for frame in frames])
    plain = found.pop("portable")
    assert np.sum(plain > 20) > 10
    for places in found.values():
        assert np.sum(np.isnan(places) != np.isnan(plain)) <= 1
        assert np.nanmax(abs(places - plain) / (plain + 10)) < 0.2


def test_the_soft_bits_choose_among_stations_and_seeds():
    rng = np.random.default_rng(1)
    stations = [data_frame(rng, 40, header=rng.bytes(22)) for _ in range(20)]
    hypotheses = [knowing(psdu, log_weight=-3.0) for psdu in stations]
    for seed, psdu in enumerate(stations, 50):
        decoder = pacd.FrameDecoder()
        (best,) = Search(decoder.soft_frame(soft_frame(rng, psdu, -1.0, seed), 40)).rank(hypotheses, 1)
        assert (pacd.WLAN_LINK.pack(best.prior[16:-32] < 0), best.seed) == (psdu[:-4], seed)
        # The acceptance rule needs a little more signal than the choice does.
        frame = decoder.decode(soft_frame(rng, psdu, -0.2, seed), context(psdu), hypotheses)
        assert (frame.psdu, frame.scrambler_seed) == (psdu, seed)


def test_certain_and_wrong_knowledge_loses_nothing():
    rng = np.random.default_rng(2)
    wrong = [knowing(data_frame(rng), strength=np.inf)]
    frames = [(psdu := data_frame(rng), soft_frame(rng, psdu, 2.0)) for _ in range(60)]
    outcomes = [
        [pacd.FrameDecoder().decode(llr, context(psdu), known).psdu == psdu for psdu, llr in frames]
        for known in ([], wrong)
    ]
    assert outcomes[0] == outcomes[1]
    assert sum(outcomes[0]) > 55


def test_a_predicted_frame_is_not_accepted_on_its_own_fcs():
    rng = np.random.default_rng(3)
    psdu = data_frame(rng, 40)
    for llr in (np.zeros(684), rng.normal(0, 0.1, 684), rng.normal(0, 3, 684)):
        assert not pacd.FrameDecoder().decode(llr, context(psdu), [knowing(psdu, strength=30.0)]).fcs_ok


def test_an_address_one_bit_from_a_known_one_is_not_taken_for_it():
    rng = np.random.default_rng(4)
    known = data_frame(rng, 40)
    stranger = changed(known, 15, 0x01)
    frames = [
        pacd.FrameDecoder().decode(soft_frame(rng, stranger, 0.0), context(known), [knowing(known)]) for _ in range(60)
    ]
    assert {frame.psdu for frame in frames if frame.fcs_ok} == {stranger}


@pytest.mark.parametrize("list_size", [1, 2, 100, 4096])
def test_no_more_candidates_meet_the_fcs_than_allowed(list_size):
    rng = np.random.default_rng(5)
    psdu, decoder = data_frame(rng, 200), pacd.FrameDecoder(list_size)
    hypotheses = [knowing(changed(psdu, 4, 1 << bit), 24, 2.0) for bit in range(8)]
    for _ in range(3):  # The later ones are combined too.
        frame = decoder.decode(soft_frame(rng, psdu, -4.5), context(psdu), hypotheses)
        assert (frame.fcs_ok, frame.candidates) == (False, list_size)


def test_false_frames_come_at_the_rate_of_the_formula(monkeypatch):
    """With a CRC of 16 bits, each candidate is a risk of 2^-16."""
    monkeypatch.setattr(rescue, "header_probability", lambda *arguments: 0.0)  # It is slow, and not read here.
    rng = np.random.default_rng(6)
    psdu = data_frame(rng, 40)
    decoder = pacd.FrameDecoder(4096, crc=pacd.Crc(16, 0x1021, 0xFFFF, 0xFFFF))
    frames = [decoder.decode(rng.normal(0, 2, 684), context(psdu), [knowing(psdu, 22)]) for _ in range(800)]
    bound = sum(frame.candidates for frame in frames) / 2**16
    assert bound / 2 < sum(frame.fcs_ok for frame in frames) < bound + 3 * np.sqrt(bound)


@pytest.mark.parametrize("second", [lambda psdu: psdu, lambda psdu: changed(psdu, *RETRY)], ids=["same", "retry"])
def test_a_retransmission_is_combined_with_the_failed_frame(second):
    rng = np.random.default_rng(7)
    decoder = pacd.FrameDecoder()
    for _ in range(10):
        psdu = data_frame(rng, 500)
        assert not decoder.decode(soft_frame(rng, psdu, 0.3), context(psdu)).fcs_ok
        frame = decoder.decode(soft_frame(rng, second(psdu), 0.3), context(psdu))
        assert (frame.psdu, frame.recovered_by) == (second(psdu), "combining")


def test_copies_combine_across_rates_where_duration_differs():
    rng = np.random.default_rng(8)
    psdu, decoder = data_frame(rng, 500), pacd.FrameDecoder()
    slower = changed(changed(psdu, *RETRY), 2, 0x2C ^ 0x3C)
    punctured = soft_frame(rng, psdu, 1.5) * np.resize([1, 1, 1, 0, 0, 1], 8044)
    assert not decoder.decode(punctured, context(psdu, rate_mbps=9)).fcs_ok
    assert decoder.decode(soft_frame(rng, slower, 0.5), context(psdu, rate_mbps=6)).psdu == slower


def test_a_failed_frame_is_forgotten_after_a_while():
    rng = np.random.default_rng(9)
    psdu, decoder = data_frame(rng, 500), pacd.FrameDecoder()
    assert not any(decoder.decode(soft_frame(rng, psdu, 0.3), context(psdu, time_s)).fcs_ok for time_s in (0.0, 1.0))


@pytest.mark.parametrize("differs", ["wholly", "in one bit"])
def test_two_different_frames_never_give_the_first_in_place_of_the_second(differs):
    rng, kept, combined = np.random.default_rng(10), 0, 0
    for _ in range(20):
        decoder, first = pacd.FrameDecoder(), data_frame(rng, 500)
        second = data_frame(rng, 500) if differs == "wholly" else changed(first, 22, 0x10)
        kept += not decoder.decode(soft_frame(rng, first, 0.5), context(first)).fcs_ok
        frame = decoder.decode(soft_frame(rng, second, -1.5), context(second))
        assert not frame.fcs_ok or frame.psdu == second
        combined += decoder.failed.matches
    assert kept >= 18
    assert combined == (0 if differs == "wholly" else kept)


def test_the_header_probability_of_failed_frames_is_calibrated():
    rng = np.random.default_rng(11)
    decoder, said, right = pacd.FrameDecoder(16, frozenset({"priors", "list"})), [], []
    for _ in range(400):
        psdu = data_frame(rng, 200, sequence=int(rng.integers(4096)))
        frame = decoder.decode(soft_frame(rng, psdu, rng.uniform(-1.5, 1.0)), context(psdu), [knowing(psdu, 16, 12.0)])
        if not frame.fcs_ok:
            said.append(frame.header_probability)
            right.append(frame.psdu[:24] == psdu[:24])
    said, right = np.array(said), np.array(right)
    for chosen in (said < 0.3, (said >= 0.3) & (said < 0.8), said >= 0.8):
        assert chosen.sum() > 30
        assert right[chosen].mean() == pytest.approx(said[chosen].mean(), abs=0.12)


@pytest.mark.parametrize(
    ("llr", "length", "message"),
    [(np.zeros(100), 14, "needs one row of 268"), (np.zeros((2, 268)), 14, "one row"), (np.zeros(200), 4, "from 5")],
)
def test_lengths_that_disagree_are_refused(llr, length, message):
    with pytest.raises(pacd.InputError, match=message):
        pacd.FrameDecoder().decode(llr, pacd.FrameContext(length))


def test_infinite_and_nan_llrs_decode():
    rng = np.random.default_rng(12)
    psdu = data_frame(rng)
    llr = soft_frame(rng, psdu, 30.0) * np.inf
    llr[::7] = np.nan
    assert pacd.FrameDecoder().decode(llr, context(psdu)).psdu == psdu


def test_a_hypothesis_that_is_only_partly_right_wins_and_does_little_harm():
    rng = np.random.default_rng(13)
    alone = misled = 0
    for _ in range(60):
        psdu = data_frame(rng)
        guess = knowing(changed(changed(psdu, 0, 0xD8), 30, 0xFF), 32, strength=15.0)
        llr = soft_frame(rng, psdu, 1.8)
        alone += pacd.FrameDecoder(1000).decode(llr, context(psdu)).fcs_ok
        misled += pacd.FrameDecoder().decode(llr, context(psdu), [guess]).fcs_ok
    assert misled >= alone > 50


def test_a_copy_of_a_search_keeps_its_progress_and_leaves_the_original_alone():
    rng = np.random.default_rng(14)
    llr = soft_frame(rng, data_frame(rng), -1.0)
    frame = SoftFrame(pacd.WLAN_LINK, llr, 816, demodulate=lambda pilots: llr / 2)
    original = Search(frame)
    assert original.run((), replace(DEEP, refinements=0), 10, 10) is None
    copied = original.copy()
    assert copied.candidates == 10
    assert copied.run((), DEEP, 50, 50) is None
    assert (original.candidates, copied.candidates) == (10, 50)
    np.testing.assert_array_equal(original.llr, llr)
    np.testing.assert_array_equal(copied.llr, llr / 2)
