import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, pacd
from gnuradio.pacd.codes.ldpc.alist import parse_alist
from hypothesis import given, settings
from hypothesis import strategies as st

HAMMING = """7 3
3 4
2 2 2 3 1 1 1
4 4 4
1 2 0
1 3 0
2 3 0
1 2 3
1 0 0
2 0 0
3 0 0
1 2 4 5
1 3 4 6
2 3 4 7
"""
PARSED = (7, [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]])
LINES = HAMMING.splitlines()
AS_SAVED = {
    "plain": HAMMING.encode(),
    "byte-order mark": HAMMING.encode("utf-8-sig"),
    "UTF-16": HAMMING.encode("utf-16"),
    "CRLF": HAMMING.replace("\n", "\r\n").encode(),
    "CR, with comments": HAMMING.replace("\n", " # né 1\r").encode("latin-1"),
    "no padding": HAMMING.replace(" 0", "").encode(),
    "blank lines and tabs": ("\n" + HAMMING.replace("\n", " \n\n").replace(" ", "\t")).encode(),
    "one line": HAMMING.replace("\n", " ").strip().encode(),
    "commas": HAMMING.replace(" ", ",").encode(),
    "saved by numpy.savetxt": re.sub(r"\d", r"\g<0>.000000000000000000e+00", HAMMING).encode(),
    "transposed": "\n".join(["3 7", "4 3", LINES[3], LINES[2], *LINES[11:], *LINES[4:11]]).encode(),
}


@pytest.mark.parametrize("content", AS_SAVED.values(), ids=AS_SAVED)
def test_it_reads_the_same_however_it_was_saved(content):
    assert parse_alist(content) == PARSED


def test_it_writes_the_padded_form(tmp_path):
    pacd.LdpcCode(*PARSED).save_alist(tmp_path / "h.alist")
    assert (tmp_path / "h.alist").read_text() == HAMMING


@pytest.mark.parametrize(("name", "dimension"), [("n_0100_k_0042_gap_02", 42), ("n_1800_k_0902_gap_28", 902)])
def test_the_files_of_gr_fec(name, dimension):
    path = Path(gr.prefix()) / f"share/gnuradio/fec/ldpc/{name}.alist"
    if not path.exists():
        pytest.skip("this GNU Radio has no alist files")
    code = pacd.LdpcCode.from_alist(path)
    assert code.dimension == dimension
    assert not (code.parity_check @ code.encode(np.arange(dimension) % 3 == 0) % 2).any()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "ends in the matrix's size"),
        (HAMMING[:-5], "ends in row 3"),
        (HAMMING + "5\n", "line 15 follows"),
        (HAMMING.replace("1 3 0", "1 x 0"), "line 6 holds 'x'"),
        (HAMMING.replace("1 3 0", "1 -3 0"), "line 6 holds"),
        (HAMMING.replace("1 3 0", "1 2.5 0"), "line 6 holds"),
        (HAMMING.replace("1 3 0", "1 4 0"), "line 6 has 4 in column 2"),
        (HAMMING.replace("1 3 0", "1 1 0"), "line 6 repeats"),
        (HAMMING.replace("1 3 4 6", "1 3 4 7"), "row 2 disagrees"),
        (HAMMING.replace("4 4 4", "4 4 3"), "add up"),
        ("999999999999 3\n", "from 1 to 131072"),
        ("9" * 5000, "line 1 holds"),
    ],
)
def test_a_malformed_file_is_refused_with_the_place(text, reason, tmp_path):
    (tmp_path / "bad.alist").write_text(text)
    with pytest.raises(pacd.InputError, match=f"bad.alist.*{reason}"):
        pacd.LdpcCode.from_alist(tmp_path / "bad.alist")


@pytest.mark.parametrize("name", ["absent.alist", ".", "/dev/zero", "a\0b"])
def test_what_is_no_such_file_is_refused(name):
    with pytest.raises(pacd.InputError, match="alist"):
        pacd.make_decoder("ldpc", alist=name)


@settings(max_examples=400)
@given(
    st.sampled_from(list(AS_SAVED.values())),
    st.lists(
        st.tuples(st.integers(0, 120), st.integers(0, 3), st.binary(max_size=3) | st.sampled_from([b"0", b"1", b"2 "]))
    ),
)
def test_no_damage_gets_past_the_parser(content, edits):
    for place, removed, inserted in edits:
        content = content[:place] + inserted + content[place + removed :]
    with contextlib.suppress(pacd.InputError):
        code = pacd.LdpcCode(*parse_alist(content))
        assert not (code.parity_check @ code.encode(np.ones(code.dimension)) % 2).any()
