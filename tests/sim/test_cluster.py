"""What a Dask worker does beside its tasks."""

import os
import subprocess
import sys

PROGRAM = """
import resource
from gnuradio import pacd
from gnuradio.pacd.sim.sweep.cluster import reuse_freed_memory

def page_faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    pacd.simulate(pacd.Sweep(ebn0_db=3, decoder="assisted", algorithm="max-log", frames=2000), jobs=1)
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

page_faults()
print(page_faults())
reuse_freed_memory()
page_faults()
print(page_faults())
"""


def test_a_worker_does_not_fault_in_fresh_pages_for_each_batch():
    as_dask_starts_it = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], env=as_dask_starts_it, text=True)
    before, after = map(int, output.split())
    assert after < before / 10
