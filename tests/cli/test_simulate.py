"""`pacd simulate` as a process: its output, and what happens when processes die."""

import os
import resource
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest
from gnuradio import pacd
from gnuradio.pacd.cli import main
from support.sweeps import has_rows, rows_of, start_simulate, wait_until
from support.warm_python import warm_python

LONG = {"ebn0": "2:4:1", "decoder": "uninformed,assisted", "algorithm": "max-log", "frames": 30_000, "max-errors": 300}
LONG_FLAGS = [*(word for name, value in LONG.items() for word in (f"--{name}", value)), "--json", "-o", "out.jsonl"]
DASK_LIBRARIES = "import distributed.cli.dask_worker, gnuradio.pacd.cli.simulate, gnuradio.pacd.sim.experiments.header"
ENDLESS_FLAGS = ["--ebn0", "0,9", "--decoder", "uninformed", "--frames", "1e12", "--max-errors", 5, "-o", "out.jsonl"]


@pytest.fixture(scope="module")
def expected():
    return [row.as_dict() for row in pacd.simulate(pacd.Sweep(**LONG), jobs=1).rows]


@contextmanager
def stopped_afterwards(process):
    with process:
        try:
            yield process
        finally:
            process.kill()


def workers_of(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    wait_until(lambda: len(children.read_text().split()) == 2)
    return psutil.Process(process.pid).children()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_json_has_one_row_for_each_level_and_decoder(pacd_command):
    done = pacd_command("simulate", "--ebn0", "-0.5:0.5:0.5", "--decoder", "hard,list", "--frames", 20, "--json")
    rows = rows_of(done.stdout)
    assert [(row["ebn0_db"], row["decoder"]) for row in rows] == [
        (x, d) for x in (-0.5, 0, 0.5) for d in ("hard", "list")
    ]
    assert list(rows[0])[:7] == ["ebn0_db", "decoder", "frames", "header_errors", "frame_errors", "bits", "bit_errors"]


def test_length_alone_is_decoded_uninformed(capsys):
    assert main(["simulate", "--length", "100", "--ebn0", "1", "--frames", "7", "--json"]) == 0
    [row] = rows_of(capsys.readouterr().out)
    assert (row["decoder"], row["bits"], row["header_errors"]) == ("uninformed", 700, 0)


def test_a_narrow_terminal_gets_each_caption_above_whole_lines(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    assert main(["simulate", "--ebn0", "1,2", "--decoder", "informed", "--frames", "100", "--jobs", "1"]) == 0
    _, caption, *lines = capsys.readouterr().out.splitlines()
    assert caption == "informed (known bits overwritten)"
    assert [(line.split()[0], len(line.split())) for line in lines[:2]] == [("1", 9), ("2", 9)]


def test_people_get_tables_with_bounds_and_gains(capsys):
    assert (
        main(
            ["simulate", "--ebn0", "1,2,3,9", "--decoder", "uninformed,assisted", "--frames", "1000", "--target", "0.1"]
        )
        == 0
    )
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["9", "1000", "0", "<", "3.7e-03", "<", "3.7e-03"] in lines
    [gain] = [line for line in lines if line[:3] == ["assisted", "(priors)", "FER"]]
    assert (float(gain[6]), gain[-1]) == (pytest.approx(0.25, abs=0.15), "uninformed")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ebn0 x", "takes a number"),
        ("--jobs 0", "from 1"),
        ("--scheduler tcp://127.0.0.1", "tcp://HOST:PORT"),
        ("--plot curves.gif", ".png, .svg or .pdf"),
        ("--plot nowhere/curves.png", "folder does not exist"),
        ("--plot-gains gains.png", "sweep one"),
        ("-o same --csv same", "named twice"),
        ("-o .", "a folder"),
        ("--traffic missing.pcap", "missing.pcap"),
        ("missing.toml", "missing.toml"),
        ("--length 8 --rates her", "no header"),
        ("--quick", "name its TOML file"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(flags, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", *flags.split()]) == 2
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])
    assert cause in output.err


def test_the_table_is_shown_though_an_export_fails(capsys):
    assert main(["simulate", "--ebn0", "1", "--frames", "5", "--jobs", "1", "--csv", "/dev/full"]) == 2
    assert "95% intervals" in capsys.readouterr().out


def test_a_results_file_that_runs_out_of_room_is_named_and_can_go_on(pacd_command, tmp_path):
    def leave_little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    flags = ["simulate", "--frames", "5", "--jobs", "1", "--json"]
    command = [sys.executable, "-B", "-m", "gnuradio.pacd", *flags, "-o", "out.jsonl"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=leave_little_room, check=False
    )
    assert (done.returncode, done.stderr) == (2, "pacd: out.jsonl: File too large\n")
    assert pacd_command(*flags, "-o", "out.jsonl").stdout == pacd_command(*flags).stdout


def test_kill_9_leaves_no_worker_and_the_same_command_goes_on(pacd_command, tmp_path, expected):
    with stopped_afterwards(start_simulate(*LONG_FLAGS, "--jobs", 2, cwd=tmp_path)) as process:
        workers = workers_of(process)
        wait_until(lambda: has_rows(tmp_path / "out.jsonl"))
    wait_until(lambda: all(map(is_gone, workers)), timeout_s=20)
    assert sum(row.done for row in pacd.read_results(tmp_path / "out.jsonl").rows) < len(expected)
    assert rows_of(pacd_command("simulate", *LONG_FLAGS, "--jobs", 1).stdout) == expected


def test_a_local_worker_that_dies_is_replaced(tmp_path, expected):
    with stopped_afterwards(start_simulate(*LONG_FLAGS, "--jobs", 2, cwd=tmp_path)) as process:
        workers_of(process)[0].kill()
        assert rows_of(process.communicate()[0]) == expected


def test_a_second_writer_is_refused_and_ctrl_c_keeps_finished_work(pacd_command, tmp_path):
    with stopped_afterwards(start_simulate(*ENDLESS_FLAGS, "--jobs", 2, "--json", cwd=tmp_path)) as process:
        [first_row] = rows_of(process.stdout.readline())
        assert "another sweep is writing" in pacd_command("simulate", *ENDLESS_FLAGS, status=2).stderr
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == 130
    kept = {row.done: row for row in pacd.read_results(tmp_path / "out.jsonl").rows}
    assert kept[True].as_dict() == first_row
    assert kept[False].counts.frames > 0


def test_a_dask_cluster_gives_the_same_counts_though_a_worker_is_killed(tmp_path, tmp_path_factory, expected):
    distributed = pytest.importorskip("distributed")
    with ExitStack() as stack:
        python = stack.enter_context(warm_python(tmp_path_factory.mktemp("dask"), DASK_LIBRARIES))
        cluster = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        client = stack.enter_context(distributed.Client(stack.enter_context(cluster), timeout=120))
        worker = [python, "-m", "distributed.cli.dask_worker", client.scheduler.address, "--nthreads", "1"]
        worker += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        worker += ["--local-directory", tmp_path]
        for _ in range(2):  # They end with their scheduler.
            stack.enter_context(stopped_afterwards(subprocess.Popen(worker, stderr=subprocess.DEVNULL)))
        client.wait_for_workers(2, timeout=120)
        first_pid, _ = client.run(os.getpid).values()
        sweep = start_simulate(*LONG_FLAGS, "--scheduler", client.scheduler.address, cwd=tmp_path, python=python)
        stack.enter_context(stopped_afterwards(sweep))
        wait_until(lambda: has_rows(tmp_path / "out.jsonl") and all(client.processing().values()))
        os.kill(first_pid, signal.SIGKILL)
        assert rows_of(sweep.communicate()[0]) == expected

        class Negated(pacd.ViterbiDecoder):  # No worker can import this.
            def decode(self, llr, prior=None):
                return 1 - super().decode(llr, prior)

        own = pacd.Sweep(code=Negated(pacd.ConvolutionalCode([5, 7])), length=20, ebn0_db=12, frames=10)
        assert pacd.simulate(own, scheduler=client.scheduler.address).rows[0].counts.bit_errors == 200


def test_an_unreachable_scheduler_is_a_clear_error(pacd_command, tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = pacd_command("simulate", "--scheduler", address, "-o", "out.jsonl", status=2, timeout=60)
    assert done.stderr.count("\n") == 1
    assert f"no Dask scheduler answers at {address}" in done.stderr
    assert not (tmp_path / "out.jsonl").exists()
