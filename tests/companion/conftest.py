from functools import cache
from inspect import signature

import pytest
from gnuradio import gr
from gnuradio.grc.core.Config import Config
from gnuradio.grc.core.generator import top_block
from gnuradio.grc.core.platform import Platform


@pytest.fixture(scope="session")
def companion(root):
    """Companion without its windows, with our blocks loaded."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRC_BLOCKS_PATH", str(root / "grc"))
        later = {"install_prefix": gr.prefix()} if "install_prefix" in signature(Config).parameters else {}
        platform = Platform(version=gr.version(), prefs=gr.prefs(), **later)  # Later releases of 3.10 need it.
        platform.build_library()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(top_block, "Template", cache(top_block.Template))  # It compiles the same few for each flowgraph.
        yield platform


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
