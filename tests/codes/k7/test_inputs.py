"""Whatever a caller may hand the K=7 decoders."""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import pacd
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support.k7_frames import CODE, DECODERS, LOG_MAP, MAX_LOG, PUNCTURED, frames_with_priors

each_decoder = pytest.mark.parametrize("decoder", DECODERS.values(), ids=DECODERS)


def unaligned(values):
    moved = np.ndarray(values.shape, values.dtype, np.empty(values.nbytes + 1, np.uint8), offset=1)
    moved[...] = values
    return moved


FORMS = {
    "float64": lambda values: values.astype(float),
    "list": np.ndarray.tolist,
    "strided": lambda values: values.repeat(3, axis=-1)[..., ::3],
    "reversed": lambda values: values[..., ::-1].copy()[..., ::-1],
    "fortran": np.asfortranarray,
    "big-endian": lambda values: values.astype(">f4"),
    "unaligned": unaligned,
    "unaligned float64": lambda values: unaligned(values.astype(float)),
    "read-only": lambda values: np.frombuffer(values.tobytes(), np.float32).reshape(values.shape),
}


@each_decoder
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_of_array(target, decoder, form):
    _, llr, prior = frames_with_priors((2, 71))
    assert np.array_equal(decoder.decode(form(llr), prior=form(prior)), decoder.decode(llr, prior))


@pytest.mark.parametrize("code", [CODE, PUNCTURED], ids=["1/2", "3/4"])
def test_a_large_batch_is_converted_in_parts(code):
    _, llr, prior = frames_with_priors((70, 97), code=code)
    bcjr, paths = pacd.BcjrDecoder(code, "max-log"), pacd.ListViterbiDecoder(code, 20, pacd.Crc(8, 7))
    for decode in (bcjr.decode, lambda *frames: np.hstack(bcjr.soft_output(*frames)), paths.decode):
        expected = [decode(*frame) for frame in zip(llr, prior, strict=True)]
        assert np.array_equal(decode(llr.astype(float), prior), expected)
        assert np.array_equal(decode(llr, prior.astype(float)), expected)
        assert np.array_equal(decode(llr, prior[0].astype(float)), decode(llr, prior[0]))


@each_decoder
def test_leading_axes_broadcast(decoder):
    _, llr, prior = frames_with_priors((2, 3, 70))
    for few_llr, few_priors in [(llr, prior[0, 0]), (llr, prior[0]), (llr[0, 0], prior), (llr[:, :1], prior[:1])]:
        expected = decoder.decode(np.broadcast_to(few_llr, llr.shape), np.broadcast_to(few_priors, prior.shape))
        assert expected.shape == (2, 3, 70)
        assert np.array_equal(decoder.decode(few_llr, few_priors), expected)


@each_decoder
def test_nothing_to_decode(target, decoder):
    assert decoder.decode(np.ones(12), []).shape == (0,)
    assert decoder.decode(np.ones((40, 12))).shape == (40, 0)
    assert decoder.decode(np.ones((0, 200)), np.ones((0, 94))).shape == (0, 94)


@each_decoder
@pytest.mark.parametrize("scale", [1, 1e30, np.inf])
def test_certain_priors_overrule_the_channel(target, decoder, scale):
    _, llr, prior = frames_with_priors((130,), strengths=(0, 0, -np.inf))
    certain, output = np.isinf(prior), decoder.decode(llr * np.float32(scale), prior)
    assert not np.isnan(output).any()
    assert np.array_equal(output[certain], prior[certain] if decoder.soft else prior[certain] < 0)


@each_decoder
def test_nan_means_nothing_is_known(target, decoder):
    data, llr, prior = frames_with_priors((130,), ebn0_db=6)
    llr[::9], prior[::4] = np.nan, np.nan
    expected = decoder.decode(np.nan_to_num(llr), np.where(np.isnan(prior), 0, prior))
    np.testing.assert_allclose(decoder.decode(llr, prior), expected, atol=0.5)
    assert np.array_equal(decoder.decide(llr, prior), data)


@each_decoder
def test_infinite_llrs_with_an_error_among_them(target, decoder):
    data, _, _ = frames_with_priors((130,))
    llr = np.where(CODE.encode(data), -np.inf, np.inf)
    llr[50] *= -1
    assert np.array_equal(decoder.decide(llr), data)


@given(st.data(), st.sampled_from([1, 17, 65, 101]), st.sampled_from(pacd.simd_targets()))
def test_no_input_gives_nan(data, length, target):
    llr, prior = (data.draw(arrays(np.float32, size)) for size in (2 * length + 12, length))
    with pacd.use_simd_target(target):
        for decoder in (MAX_LOG, LOG_MAP):
            assert not any(
                np.isnan(part).any() for part in (decoder.decode(llr, prior), *decoder.soft_output(llr, prior))
            )
        certain = np.isinf(prior)
        assert np.array_equal(DECODERS["viterbi"].decode(llr, prior)[certain], prior[certain] < 0)
        if length >= 8:
            found = pacd.ListViterbiDecoder(CODE, 50, pacd.Crc(8, 7)).decode(llr, prior)
            assert np.array_equal(found[certain], prior[certain] < 0)


@each_decoder
@pytest.mark.parametrize(
    ("llr", "prior", "message"),
    [
        (np.ones(21), None, "21 coded bits"),
        (np.ones(10), None, "10 coded bits"),
        ([], None, "0 coded bits"),
        (1.0, None, "real numbers"),
        (np.ones(20, complex), None, "real numbers"),
        (np.ones(20), np.ones(10), "without the tail"),
        (np.ones(20), "text", "prior"),
        (np.ones((2, 20)), np.ones((3, 4)), "one for each"),
    ],
)
def test_bad_input_is_named(decoder, llr, prior, message):
    with pytest.raises(pacd.InputError, match=message):
        decoder.decode(llr, prior)


@pytest.mark.parametrize("length", range(60, 67))
def test_punctured_values_count_as_zero(target, length):
    _, llr, prior = frames_with_priors((2, length), code=PUNCTURED)
    mother = np.zeros((2, 2 * length + 12), np.float32)
    mother[:, np.resize([1, 1, 1, 0, 0, 1], mother.shape[1]) == 1] = llr
    assert np.array_equal(pacd.BcjrDecoder(PUNCTURED, "max-log").decode(llr, prior), MAX_LOG.decode(mother, prior))


@each_decoder
def test_decoders_pickle(decoder):
    _, llr, _ = frames_with_priors((30,))
    assert np.array_equal(pickle.loads(pickle.dumps(decoder)).decode(llr), decoder.decode(llr))


@each_decoder
def test_threads_share_a_decoder(decoder):
    _, llr, prior = frames_with_priors((8, 5001))
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(decoder.decode, llr, prior)), decoder.decode(llr, prior))


def test_the_gil_is_released():
    """With no switching by the clock, this thread runs before the other ends only if the kernel lets go."""
    _, llr, _ = frames_with_priors((8, 5001))
    seen, done, interval = threading.Event(), [], sys.getswitchinterval()

    def decode():
        for _ in range(2000):
            if seen.is_set():
                return
            LOG_MAP.decode(llr)
        done.append(True)

    sys.setswitchinterval(1000)
    try:
        (thread := threading.Thread(target=decode)).start()
        seen.set()
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert not done


def run_python(program, **environment):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=os.environ | environment)


@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="the sanitizer keeps memory of its own")
def test_a_million_bits_take_under_200_mb():
    done = run_python("""
import re, numpy as np
from gnuradio import pacd
code = pacd.ConvolutionalCode([0o133, 0o171])
llr, prior = np.full(2_000_012, 3, np.float32), np.ones(1_000_000, np.float32)
for loudest in (3, 1e9):
    llr[0] = loudest
    for decoder in (pacd.ViterbiDecoder(code), pacd.BcjrDecoder(code, "max-log"), pacd.BcjrDecoder(code, "log-map")):
        assert not decoder.decide(llr, prior).any()
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
""")
    assert int(done.stdout) * 1024 < 200e6, done.stderr


def test_choosing_a_target():
    assert pacd.simd_targets()[-1] == "portable"
    before = pacd.simd_target()
    with pytest.raises(pacd.InputError, match=r"choose from .*portable"), pacd.use_simd_target("mmx"):
        pass
    with pacd.use_simd_target("portable"):
        assert pacd.simd_target() == "portable"
    assert pacd.simd_target() == before
    program = "from gnuradio import pacd; print(pacd.simd_target())"
    assert run_python(program, PACD_SIMD="portable").stdout == "portable\n"
    assert "PACD_SIMD: this CPU has no SIMD target 'mmx'" in run_python(program, PACD_SIMD="mmx").stderr
