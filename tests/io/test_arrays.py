"""Samples as NumPy, MATLAB, Octave and spreadsheets save them."""

import io

import numpy as np
import pytest
from gnuradio import pacd
from gnuradio.pacd.cli import main
from gnuradio.pacd.io import arrays
from scipy.io import savemat
from support.captures import ACK, on_air, psdus_of

SAMPLES = np.round(on_air([ACK, ACK], 24)[0].astype(complex), 5)
PARTS = np.column_stack([SAMPLES.real, SAMPLES.imag])
TWO = np.array([SAMPLES, 1j * SAMPLES])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    with pacd.Recording(path) as recording:
        pieces = [recording.read(1), recording.read(333), recording.read()]
        assert recording.sample_count == recording.samples_read
    return np.concatenate(pieces, axis=-1)


def rows(template, heading=""):
    return heading + "".join(
        template.format(n=n, i=z.real, q=z.imag, size=abs(z.imag), sign="-+"[bool(z.imag >= 0)])
        for n, z in enumerate(SAMPLES)
    )


def savetxt(array, **options):
    text = io.StringIO()
    np.savetxt(text, array, **options)
    return text.getvalue()


TEXTS = {
    "numpy complex": savetxt(SAMPLES),
    "numpy columns": savetxt(PARTS, header="I Q"),
    "numpy rows": savetxt(PARTS.T, delimiter=","),
    "in turns": savetxt(PARTS.ravel()),
    "matlab": rows("{i:.5f}{q:+.5f}i\n"),
    "matlab row": rows("{i:.5f}{q:+.5f}i,")[:-1],
    "matlab screen": rows("   {i:.5f} {sign} {size:.5f}i\n"),
    "octave": rows(" ({i},{q})\n", "# Created by Octave 7.3.0\n# name: x\n# type: complex matrix\n# rows: 9\n"),
    "pandas": rows("{n},{i},{q}\n", ",I,Q\n"),
    "pandas complex": rows("{n},({i}{q:+}j)\n", ",0\n"),
    "excel": rows("{i},{q}\r\n", "\ufeffI,Q\r\n") + ",\r\n",
    "decimal commas": rows("{i:.5f};{q:.5f}\n", "Aufnahme\nI;Q\n").replace(".", ","),
    "quoted decimal commas": rows('"{i:.5f}"|"{q:.5f}"\n').replace(".", ",").replace("|", ","),
    "tabs": rows("{i}\t{q}\n"),
    "real at first": "0\n" + rows("{i:.5f}{q:+.5f}i\n"),
    "whole at first": "0;0\n" + rows("{i:.5f};{q:.5f}\n").replace(".", ","),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_gives_the_samples_that_were_saved(tmp_path, kind):
    (tmp_path / "x.CSV").write_text(TEXTS[kind], newline="")
    np.testing.assert_allclose(read("x.CSV")[kind.endswith("at first") :], SAMPLES, atol=1e-6)


@pytest.mark.parametrize(
    ("saved", "expected"),
    [
        (SAMPLES, SAMPLES),
        (SAMPLES.astype(">c8")[None], SAMPLES),
        (PARTS, SAMPLES),
        (PARTS.T, SAMPLES),
        (PARTS.ravel(), SAMPLES),
        (np.rint(PARTS * 32768).astype(np.int16), SAMPLES),
        (TWO, TWO),
        (TWO.T, TWO),
    ],
)
def test_an_array_of_any_shape_gives_its_samples(saved, expected):
    np.save("x.npy", saved)
    savemat("x.mat", {"x": saved})
    for path in ("x.npy", "x.mat"):
        np.testing.assert_allclose(read(path), expected, atol=3e-5)


@pytest.mark.parametrize("variables", [{"rx": SAMPLES}, {"I": SAMPLES.real, "Q": SAMPLES.imag}])
def test_a_mat_file_gives_its_rate_and_its_frames(variables, capfd):
    savemat("x.mat", {"Fs": 20e6, "t": np.arange(len(SAMPLES)), "note": "lab", **variables}, do_compression=True)
    assert pacd.Recording("x.mat").sample_rate_hz == 20e6
    assert main(["decode", "x.mat", "--json"]) == 0
    assert psdus_of(capfd.readouterr().out) == [ACK, ACK]


def test_a_mat_file_of_version_4_has_no_heading():
    savemat("x.mat", {"x": SAMPLES}, format="4")
    np.testing.assert_allclose(read("x.mat"), SAMPLES, atol=1e-6)


def test_the_format_flag_decides_between_text_and_bare_samples(tmp_path):
    (tmp_path / "x.dat").write_text(TEXTS["tabs"])
    SAMPLES.astype(np.complex64).tofile("x.txt")
    for path, sample_format in (("x.dat", "text"), ("x.txt", "cf32")):
        np.testing.assert_allclose(pacd.Recording(path, sample_format).read(), SAMPLES, atol=1e-6)


def test_what_is_no_recording_is_refused_with_its_cause(tmp_path, monkeypatch):
    np.save("objects.npy", np.array([{}]))
    np.save("words.npy", np.array(["a", "b"]))
    np.save("wide.npy", np.zeros((5, 9)))
    np.save("empty.npy", np.zeros(0, complex))
    np.save("cut.npy", SAMPLES)
    np.savez("several.npz", SAMPLES)
    savemat("two.mat", {"tx": SAMPLES, "rx": SAMPLES})
    savemat("struct.mat", {"s": {"x": SAMPLES}})
    contents = {
        "cut.npy": (tmp_path / "cut.npy").read_bytes()[:-100],
        "cut.mat": (tmp_path / "two.mat").read_bytes()[:300],
        "new.mat": b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM".ljust(400, b"\0"),
        "wide.txt": TEXTS["tabs"].encode("utf-16"),
        "prose.txt": b"nothing here\n",
        "ragged.csv": b"1,2\n3\n",
        "frames.csv": b'"sample","phy","psdu"\n0,"ofdm","d400"\n',
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    causes = {
        "objects.npy": "NumPy cannot",
        "words.npy": "type",
        "wide.npy": "5 by 9",
        "empty.npy": "empty",
        "cut.npy": "NumPy cannot",
        "two.mat": "tx, rx",
        "struct.mat": "struct",
        "cut.mat": "SciPy cannot",
        "new.mat": "-v7",
        "wide.txt": "UTF-8",
        "prose.txt": "starts with a number",
        "ragged.csv": "(row|line) 2",
        "frames.csv": "table of frames",
        "several.npz": "numpy.save",
    }
    for name, cause in causes.items():
        with pytest.raises(pacd.InputError, match=f"{name}: .*{cause}"):
            pacd.Recording(name)
    monkeypatch.setattr(arrays, "MAX_LOADED_BYTES", 1000)
    with pytest.raises(pacd.InputError, match="larger than"):
        pacd.Recording("two.mat")


def test_bare_samples_written_under_an_arrays_name_draw_a_warning(tmp_path, caplog):
    pacd.write_recording(tmp_path / "x.npy", np.zeros(8, np.complex64))
    assert "bare cf32 samples" in caplog.text
