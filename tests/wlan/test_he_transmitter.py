"""802.11ax and be as we send them: against the standard's figures, and the waveforms of a transmitter by others."""

import json
import random
from itertools import groupby

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.bindings import phy, wlan
from gnuradio.pacd.wlan.phy.formats import FieldKind, layout_of
from gnuradio.pacd.wlan.phy.transmitter import MEAN_POWER
from support.captures import data_frame

TxVector = pacd.TxVector
UNITS = {20: {26: 9, 52: 4, 106: 2, 242: 1}, 40: {26: 18, 52: 8, 106: 4, 242: 2, 484: 1}}
UNITS[80] = {26: 37, 52: 16, 106: 8, 242: 4, 484: 2, 996: 1}


def bursts_in(shared, name):
    rows = map(json.loads, (shared / f"outside/{name}.frames").read_text().splitlines())
    return [list(burst) for _, burst in groupby(rows, lambda row: row["sample"])]


def user(tones, index, width_mhz=20, mcs=0, length=40, **more):
    return TxVector("he", mcs, length, **{"format": "mu", **more}, ru=tones, ru_index=index, width_mhz=width_mhz)


@pytest.mark.parametrize(
    ("tx", "rate_mbps"),
    [
        (TxVector("he", 0), 8.6),
        (TxVector("he", 7, width_mhz=40, guard_us=1.6), 162.5),
        (TxVector("he", 11, width_mhz=80, streams=2), 1201.0),
        (TxVector("he", 0, dcm=True, guard_us=3.2), 3.6),
        (user(26, 1, mcs=9), 11.8),
        (user(106, 2, mcs=4, dcm=True), 11.3),
        (TxVector("eht", 13, width_mhz=80), 720.6),
        (TxVector("eht", 15), 4.3),
    ],
)
def test_rates_are_those_of_the_standards_tables(tx, rate_mbps):
    assert tx.rate_mbps == pytest.approx(rate_mbps, abs=0.051)


@pytest.mark.parametrize(
    ("width_mhz", "tones", "index", "ends", "pilots"),
    [
        (20, 26, 5, (-16, 16), [-10, 10]),
        (20, 52, 1, (-121, -70), [-116, -102, -90, -76]),
        (40, 26, 5, (-136, -111), [-130, -116]),
        (40, 106, 3, (4, 109), [10, 36, 78, 104]),
        (80, 26, 1, (-499, -474), [-494, -480]),
        (80, 26, 20, (18, 43), [24, 38]),
        (80, 52, 14, (314, 365), [320, 334, 346, 360]),
        (80, 242, 2, (-258, -17), [-252, -226, -184, -158, -118, -92, -50, -24]),
    ],
)
def test_resource_units_lie_where_the_standard_has_them(width_mhz, tones, index, ends, pilots):
    numerology = user(tones, index, width_mhz).numerology
    assert (numerology.carriers[0], numerology.carriers[-1]) == ends
    assert numerology.pilot_carriers.tolist() == pilots


def test_every_resource_unit_has_its_data_carriers_and_training_on_its_pilots():
    data_carriers = {26: 24, 52: 48, 106: 102, 242: 234, 484: 468, 996: 980}
    for width_mhz, counts in UNITS.items():
        for tones, count in counts.items():
            for index in range(1, count + 1):
                numerology = user(tones, index, width_mhz).numerology
                assert (len(numerology.carriers), numerology.points_per_symbol) == (tones, data_carriers[tones])
                assert numerology.long_training[numerology.carriers.searchsorted(numerology.pilot_carriers)].all()
            with pytest.raises(pacd.InputError, match="ru_index"):
                user(tones, count + 1, width_mhz)


@pytest.mark.parametrize("name", ["eht20", "eht40", "eht80"])
def test_the_training_fields_of_eht_are_those_of_an_outside_transmitter(shared, name):
    samples = np.fromfile(shared / f"outside/{name}.cs16", "<i2").astype(np.float32).view(np.complex64)
    for rows in bursts_in(shared, name):
        row = rows[0]
        frames = [bytes.fromhex(each["psdu"]) for each in rows]
        settings = {"coding": row["coding"], "sta_id": row["sta_id"], "extension_us": row["pe_us"]}
        timing = {"guard_us": row["gi_ns"] / 1000, "ltf_size": row["ltf"]}
        tx = TxVector("eht", row["mcs"], width_mhz=round(row["bandwidth_hz"] / 1e6), **settings, **timing)
        ours = pacd.modulate(frames, tx=tx, scrambler_seed=row["seed"])
        theirs = samples[row["sample"] :][: len(ours)]
        # The rest depends on the BSS colour and the padding, which the file does not list.
        for field in layout_of(tx).fields:
            if field.kind in (FieldKind.SHORT_TRAINING, FieldKind.LONG_TRAINING):
                inside = slice(field.start + 1, field.start + field.samples)
                likeness = abs(np.vdot(ours[inside], theirs[inside]))
                assert likeness > 0.999 * np.linalg.norm(ours[inside]) * np.linalg.norm(theirs[inside]), field.name


def test_outside_trigger_frames_give_the_users_that_answered(shared):
    bursts = bursts_in(shared, "lc_tb")
    assert len(bursts) > 20
    for (trigger,), answers in zip(bursts[::2], bursts[1::2], strict=True):
        users = {tx.sta_id: tx for tx in wlan.read_trigger(bytes.fromhex(trigger["psdu"]), TxVector.legacy(6)).users}
        for row in answers:
            tx = users[row["sta_id"]]
            keys = ("ru", "ru_index", "mcs", "coding", "dcm", "stbc", "symbols", "ltf_symbols")
            assert [getattr(tx, key) for key in keys] == [row[key] for key in keys]
            assert phy.parse_l_sig(phy.l_sig(tx)).length == row["length"]


def random_single_user(generator):
    while True:
        pick = generator.choice
        try:
            return TxVector(
                pick(["he", "he", "eht"]),
                generator.randrange(16),
                generator.randrange(1, pick([100, 3000])),
                format=pick(["su", "su", "er su"]),
                width_mhz=pick([20, 20, 40, 80]),
                streams=pick([1, 2]),
                coding=pick(["bcc", "ldpc"]),
                stbc=pick([False, False, True]),
                dcm=pick([False, False, True]),
                guard_us=pick([0.8, 1.6, 3.2]),
                ltf_size=pick([1, 2, 4]),
                midamble_period=pick([0, 0, 10, 20]),
                extension_us=pick([0, 4, 8, 12, 16]),
                bss_color=generator.randrange(64),
            )
        except pacd.InputError:
            continue


def test_the_bit_level_stages_undo_each_other():
    generator = random.Random(1)
    for _ in range(150):
        tx = random_single_user(generator)
        psdu = generator.randbytes(tx.psdu_length)
        seed = generator.randrange(1, 2 ** layout_of(tx).user.seed_bits)
        air = phy.to_air(tx, phy.encode(tx, phy.data_bits(tx, psdu, seed)))
        assert phy.decode(tx, phy.from_air(tx, 4 - 8 * air.astype(np.float32).ravel())) == (psdu, seed), tx


def test_he_sig_a_and_l_sig_give_back_the_burst():
    generator = random.Random(2)
    modes = [random_single_user(generator) for _ in range(600)]
    for tx in [mode for mode in modes if mode.phy == "he"]:
        length = phy.parse_l_sig(phy.l_sig(tx)).length
        word = layout_of(tx).fields[4].word
        ((verdict, read),) = phy.parse_common_signal(word, length, tx.format == "er su", lambda *_: None)
        assert verdict == "supported", tx
        assert (read.psdu_length, read.samples, read.code_length) == (tx.psdu_length, tx.samples, tx.code_length)
        assert layout_of(read).fields[4].word == word


def test_no_word_gives_a_user_that_cannot_be_laid_out():
    generator = random.Random(3)

    def with_random_crc(_channel, _first_bit, bits):
        return generator.getrandbits(bits)

    supported = 0
    for _ in range(60_000):
        word = generator.getrandbits(46)
        for verdict, tx in phy.parse_common_signal(word, generator.randrange(1, 4096), False, with_random_crc):
            if verdict == "supported":
                assert tx.duration_us <= phy.MAX_DURATION_US
                supported += 1
    assert supported > 5


def test_users_share_the_burst_and_its_power():
    modes = [user(106, 1, mcs=2, sta_id=1), user(26, 5, mcs=7, coding="bcc", sta_id=2), user(52, 4, sta_id=3)]
    frames = [data_frame(number) for number in range(3)]
    burst = pacd.modulate(frames, tx=modes)
    assert np.mean(abs(burst) ** 2) == pytest.approx(MEAN_POWER, rel=0.1)
    assert len({tx.samples for tx in phy.share_burst([mode.replace(length=900) for mode in modes])}) == 1


def test_many_users_with_like_frames_stay_below_full_scale():
    modes = [user(26, index, 80, 7, sta_id=index) for index in range(1, 38)]
    frames = [pacd.append_fcs(bytes(200))] * len(modes)
    assert abs(pacd.modulate(frames, tx=modes, scrambler_seed=110)).max() < 0.7


def test_a_trigger_frame_names_its_users():
    modes = [user(242, 2, 80, 5, 700, format="tb", sta_id=9), user(26, 19, 80, 1, 30, format="tb", sta_id=4)]
    frame = b"\x24" + bytes(15) + phy.trigger_body(modes) + bytes(4)
    for sent, read in zip(phy.share_burst(modes), wlan.read_trigger(frame, TxVector.legacy(6)).users, strict=True):
        assert read == sent.replace(length=sent.psdu_length, segments=sent.segments)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"mcs": 10, "coding": "bcc"}, "choose ldpc"),
        ({"mcs": 2, "dcm": True}, "DCM goes with"),
        ({"guard_us": 0.4}, "0.8, 1.6 or 3.2"),
        ({"guard_us": 3.2, "ltf_size": 2}, "4x with 3.2 us"),
        ({"ru": 52}, "choose the format mu"),
        ({"format": "er su", "mcs": 3}, "extended range"),
        ({"phy": "vht", "dcm": True}, "choose he or eht"),
        ({"phy": "eht", "mcs": 14}, "MCS 14"),
    ],
)
def test_a_mode_that_does_not_exist_is_refused_with_the_cause(settings, cause):
    with pytest.raises(pacd.InputError, match=cause):
        TxVector(**{"phy": "he", **settings})


def test_overlapping_units_are_refused():
    with pytest.raises(pacd.InputError, match="overlap"):
        pacd.modulate([data_frame(0), data_frame(1)], tx=[user(106, 1), user(26, 2)])
