"""Each example is whole on the screen when Companion opens it."""

import json
import os
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import pytest
from support import canvas

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))


@pytest.fixture(scope="module")
def boxes(display):
    command = [sys.executable, "-P", canvas.__file__, *EXAMPLES]
    settings = {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "PYTHONPATH": str(ROOT / "tests"), "DISPLAY": display}
    done = subprocess.run(command, env=os.environ | settings, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout.splitlines()[-1])


def is_visible(box):
    left, top, right, bottom = box
    return 0 <= left < right <= canvas.VISIBLE_WIDTH and 0 <= top < bottom <= canvas.VISIBLE_HEIGHT


def overlap(one, other):
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES])
def test_every_block_is_in_sight_and_none_is_over_another(boxes, name):
    blocks = boxes[name]
    assert len(blocks) > 3
    assert [block for block, box in blocks.items() if not is_visible(box)] == []
    assert [(one, other) for one, other in combinations(blocks, 2) if overlap(blocks[one], blocks[other])] == []
