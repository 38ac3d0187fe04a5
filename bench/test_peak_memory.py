"""The most memory that a run adds to its process, against its memory_limit. It reads Linux's counters."""

import multiprocessing
import re
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

import rbo

from .long_jobs import JOBS, example

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")

TARGET = 1.2
MIB = 2**20


def _bytes(counter):
    return 1024 * int(re.search(rf"{counter}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _peak(name, limit, seconds):
    """The status, and the bytes above those of an interpreter that has loaded rbo and built the model."""
    warnings.simplefilter("ignore", rbo.ToleranceWarning)
    rbo.solve(example("cantilever"), gap=0.1)
    job = JOBS[name]()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _bytes("VmRSS")
    status = job(memory_limit=limit, time_limit=seconds).status
    return status, _bytes("VmHWM") - before


@pytest.mark.parametrize("limit", [32 * MIB, pytest.param(256 * MIB, marks=pytest.mark.sweep)])
@pytest.mark.parametrize("name", JOBS)
def test_peak(name, limit, time_cap, report):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        status, peak = fresh.submit(_peak, name, limit, time_cap).result()
    row = {"job": name, "status": status, "MiB": f"{peak / MIB:.1f}", "over the limit": f"{peak / limit:.2f}"}
    report(f"Peak memory at a limit of {limit // MIB} MiB: the target is {TARGET} times that at most", row)
