"""A command imports only what it needs, and the lazy packages still give every name."""

import subprocess
import sys

import jedi
from gnuradio import pacd
from gnuradio.pacd.cli import COMMANDS
from support.warm_python import warm_python


def printed_by(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()


def test_decode_imports_no_other_link_no_other_code_and_no_rescue():
    loaded = printed_by("import sys, gnuradio.pacd.cli.decode; print(*sys.modules)")
    assert "gnuradio.pacd.wlan.receiver.receiver" in loaded
    unwanted = ["ccsds", "bpsk", "sim", "codes.turbo", "codes.catalogue", "wlan.mac.traffic", "blocks.decoding"]
    unwanted += ["link.link", "link.rescue"]
    assert [name for name in unwanted if f"gnuradio.pacd.{name}" in loaded] == []
    assert "gnuradio.gr" not in loaded


def test_each_command_finds_what_it_imports_though_no_other_was_imported_first(tmp_path):
    with warm_python(tmp_path, "import numpy, rich.console") as python:
        for name in COMMANDS:
            usage = subprocess.check_output([python, "-m", "gnuradio.pacd", name, "--help"], text=True)
            assert usage.startswith(f"usage: pacd {name}")


def test_a_block_is_not_hidden_by_the_module_of_the_same_name():
    program = (
        "import gnuradio.pacd.blocks.pcap_sink; from gnuradio import pacd;"
        "print(isinstance(pacd.pcap_sink, type), pacd.blocks.pcap_sink is pacd.pcap_sink)"
    )
    assert printed_by(program) == ["True", "True"]


def test_a_static_tool_finds_every_public_name_where_it_is_defined(root):
    """Jedi is what IPython and many editors complete names with."""
    project = jedi.Project(root / "python", sys_path=[str(root / "python")])
    interpreter = jedi.InterpreterEnvironment()
    offered = jedi.Script("import pacd; pacd.", project=project, environment=interpreter).complete()
    assert set(pacd.__all__) <= {completion.name for completion in offered}
    call = jedi.Script("import pacd; pacd.BcjrDecoder(", project=project, environment=interpreter)
    assert [parameter.name for parameter in call.get_signatures()[0].params] == ["code", "algorithm"]
