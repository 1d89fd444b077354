import os
from pathlib import Path

import pytest


@pytest.fixture
def stand_in(tmp_path):
    """An environment whose gnuradio-companion only tells how it was started."""
    program = tmp_path / "gnuradio-companion"
    program.write_text("import os, sys\nfrom gnuradio import pacd\nprint(os.environ['GRC_BLOCKS_PATH'], *sys.argv[1:])")
    program.chmod(0o755)
    return os.environ | {"PATH": str(tmp_path), "DISPLAY": ":none", "WAYLAND_DISPLAY": "", "GRC_BLOCKS_PATH": "/mine"}


def test_companion_starts_with_our_blocks_and_a_python_that_has_them(pacd_command, stand_in, root):
    example = root / "examples/chain.grc"
    ours, _, rest = pacd_command("companion", example, env=stand_in).stdout.partition(":")
    assert Path(ours, "pacd_assisted_decoder.block.yml").is_file()
    assert rest == f"/mine {example}\n"


@pytest.mark.parametrize(
    ("args", "change", "cure"),
    [(["missing.grc"], {}, "give the path"), ([], {"DISPLAY": ""}, "xvfb-run"), ([], {"PATH": ""}, "install it")],
)
def test_what_is_missing_is_named(pacd_command, stand_in, args, change, cure):
    assert cure in pacd_command("companion", *args, env=stand_in | change, status=2).stderr
