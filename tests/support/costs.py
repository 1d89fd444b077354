"""The CPU time of the simulator's parts. Run it from tests/, as python -m support.costs [TABLE...]."""

import re
import subprocess
import sys
import time
import timeit

import numpy as np
import psutil
from gnuradio import pacd
from gnuradio.pacd.streams import RandomStream

from .tables import print_tables

MAX_LOG_FLAGS = ["--decoder", "assisted", "--algorithm", "max-log"]
LONG_SWEEP_FLAGS = ["--ebn0", "3", "--frames", "3000000"]


def least_cpu_s(work, calls=1):
    """Return the CPU time of a call, in the quickest of five rounds."""
    return min(timeit.repeat(work, number=calls, timer=time.process_time)) / calls


def noise():
    frames, length = 25, 1024
    ours = RandomStream(0, "noise")
    for target in pacd.simd_targets():
        with pacd.use_simd_target(target):
            cpu_s = least_cpu_s(lambda: ours.normal(0, frames, length), 200)
        print(target, f"{1e9 * cpu_s / (frames * length):.2f} ns")
    numpys = np.random.default_rng(0)
    cpu_s = least_cpu_s(lambda: numpys.standard_normal((frames, length), np.float32), 200)
    print(f"NumPy {1e9 * cpu_s / (frames * length):.2f} ns")


def burst_radio():
    """The bursts have the length of the header experiment's, and no gaps."""
    symbols = np.random.default_rng(0).choice([-1, 1], 1104)
    for samples_per_symbol in (2, 4, 16):
        transmitter = pacd.BpskTransmitter(samples_per_symbol)
        headers = [pacd.BurstHeader(frame=number, symbols=len(symbols)) for number in range(300)]
        samples = np.concatenate([transmitter.burst(symbols, header) for header in headers])

        def receive(samples=samples, samples_per_symbol=samples_per_symbol):
            receiver = pacd.BpskReceiver(samples_per_symbol)
            return receiver.push(samples) + receiver.flush()

        assert len(receive()) == len(headers)
        print(samples_per_symbol, f"samples a symbol: {len(samples) / least_cpu_s(receive) / 1e6:.0f} MS/s")


def local_cluster(workers):
    """Return a Dask cluster whose scheduler runs in this process."""
    from distributed import LocalCluster

    return LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def simulate(*flags):
    """Run a sweep, and return its last line's figures: the tasks, their CPU time, and the wall time."""
    command = [sys.executable, "-m", "gnuradio.pacd", "simulate", *MAX_LOG_FLAGS, *flags]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    figures = re.search(r"([\d,]+) tasks? took ([\d.]+) s of CPU time in ([\d.]+) s", output).groups()
    return [float(figure.replace(",", "")) for figure in figures]


def cpu_times_s(workers):
    """Return the CPU time so far of this process, of its ended children, and of `workers` together."""
    own = psutil.Process().cpu_times()
    of_workers = sum(sum(worker.cpu_times()[:2]) for worker in workers)
    return np.array([own.user + own.system, own.children_user + own.children_system, of_workers])


def overheads_s(cluster, points):
    """Return what the scheduler, the command and the workers spend beside the work, on points of one frame each."""
    workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
    levels = f"0.001:{points / 1000}:0.001"
    before_s = cpu_times_s(workers)
    _, work_s, _ = simulate("--ebn0", levels, "--frames", "1", "--scheduler", cluster.scheduler_address)
    return cpu_times_s(workers) - before_s - [0, 0, work_s]


def tasks():
    """The difference between a long sweep and a short one leaves out the start-up."""
    few, many = 10, 1010
    with local_cluster(2) as cluster:
        overheads_s(cluster, few)  # The workers import gr-pacd.
        each_s = (overheads_s(cluster, many) - overheads_s(cluster, few)) / (many - few)
    for name, cpu_s in zip(("Scheduler", "pacd simulate", "Worker"), each_s, strict=True):
        print(name, f"{1e3 * cpu_s:.1f} ms")


def local_workers():
    """It needs two idle cores."""
    for count in (1, 2):
        *_, wall_s = simulate(*LONG_SWEEP_FLAGS, "--jobs", str(count))
        print(count, f"local: {wall_s} s")


def dask_workers():
    """It needs two idle cores."""
    for count in (1, 2):
        with local_cluster(count) as cluster:
            *_, wall_s = simulate(*LONG_SWEEP_FLAGS, "--scheduler", cluster.scheduler_address)
        print(count, f"on Dask: {wall_s} s")


if __name__ == "__main__":
    print_tables(noise, burst_radio, tasks, local_workers, dask_workers)
