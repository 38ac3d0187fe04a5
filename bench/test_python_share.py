"""The share of a solve that is spent outside the compiled kernels, by sampling with Linux's perf.

A timer samples the instruction pointer in user space, and each sample goes to the shared object that holds it. Unlike
a tracing profiler, this adds nothing to the cost of a Python call. What a kernel asks of the interpreter, such as
making its result, counts as Python. The kernels call libm, which therefore counts with them.
"""

import json
import re
import shutil
import statistics
import subprocess
import sys
from collections import Counter

import pytest

SAMPLES_A_SECOND = 2000
KERNELS = "kernels"
# The first pattern that a shared object's path matches names its part.
PARTS = {
    KERNELS: r"/rbo/_core/|/libm[.-]",
    "NumPy and SciPy": r"/(numpy|scipy)(\.libs)?/",
    "interpreter": r"/(lib)?python[^/]*$|/lib-dynload/",
    "libc and the rest": "",
}


def _record(output, *command):
    options = ["-q", "-N", "-e", "cpu-clock:u", "-F", str(SAMPLES_A_SECOND), "-k", "CLOCK_MONOTONIC", "-o", output]
    return ["perf", "record", *options, "--", *command]


def _samples(recording):
    """Each sample's time and part."""
    listing = subprocess.check_output(["perf", "script", "-i", recording, "-F", "time,ip,dso"], text=True)
    for moment, path in re.findall(r"([\d.]+):\s+\w+ \((.*)\)", listing):
        yield float(moment), next(part for part, pattern in PARTS.items() if re.search(pattern, path))


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "perf.data"
    if not shutil.which("perf") or subprocess.run(_record(path, "true"), capture_output=True).returncode:
        pytest.skip("sampling needs Linux's perf (`apt install linux-perf`), and permission to use it")
    return path


@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_python_share(report, time_cap, pytestconfig, recording, gap):
    command = _record(recording, sys.executable, "-m", "bench.solve_spans", str(gap), str(time_cap))
    spans = json.loads(subprocess.check_output(command, cwd=pytestconfig.rootpath))
    samples, rows = list(_samples(recording)), []

    def add_row(name, shares, count):
        cells = {part: f"{share:.0%}" for part, share in shares.items()}
        row = {"instance": name, "outside the kernels": f"{1 - shares[KERNELS]:.0%}", **cells, "samples": count}
        report(f"Where a solve to a gap of {gap:.0e} spends its CPU time, model building included", row)

    for name, span in spans.items():
        counts = Counter(part for moment, part in samples if span["started"] <= moment <= span["ended"])
        assert counts[KERNELS], name
        rows.append({part: counts[part] / counts.total() for part in PARTS})
        add_row(name + " (capped)" * span["is_capped"], rows[-1], counts.total())
    add_row("mean", {part: statistics.mean(row[part] for row in rows) for part in PARTS}, "")
