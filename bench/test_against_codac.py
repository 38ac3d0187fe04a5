"""Two-variable events: rbo's enclosure beside that of a paving by Codac."""

import importlib.util
import json
import subprocess
import sys

import pytest

from bench.timing import Speedup, Time, report_target, timed_probability
from tests.problems.events import EVENTS

pytestmark = pytest.mark.filterwarnings("ignore::rbo.ToleranceWarning")

RTOL = 1e-3
TARGET = 1000


def _width(lo, hi):
    return (hi - lo) / min(hi, 1 - lo)


# Importing Codac, even to see whether it is there, would change this process's rounding mode.
@pytest.mark.skipif(importlib.util.find_spec("codac") is None, reason="the paving needs `pip install codac`")
def test_against_codac(report, time_cap, pytestconfig):
    cases = [case for case in EVENTS.values() if len(case.random_inputs) == 2]
    command = [sys.executable, "-m", "bench.peers.codac_paving", *map(str, (RTOL, time_cap, *cases))]
    pavings = json.loads(subprocess.check_output(command, cwd=pytestconfig.rootpath))
    speedups, extrapolated = [], []
    for case, paving in zip(cases, pavings, strict=True):
        result, ours = timed_probability(case, RTOL, time_cap)
        their_width = _width(*paving["enclosure"])
        theirs = Time(paving["seconds"], paving["is_capped"])
        speedups.append(Speedup.of(ours, theirs))
        # A paving's boxes along a curve, and so its time, grow as 1 / width.
        extrapolated.append(Speedup.of(ours, Time(theirs.seconds * max(1, their_width / RTOL))))
        report(
            f"rbo beside Codac's paving, to a width of {RTOL:.0e}",
            {
                "event": case,
                "rbo (ms)": ours,
                "Codac's pave (ms)": theirs,
                "speed-up": speedups[-1],
                "with weighing (ms)": Time(paving["total_seconds"], paving["is_capped"]),
                "rbo's width": f"{_width(result.lo, result.hi):.1e}",
                "Codac's width": f"{their_width:.1e}",
                "holds the truth": "yes" if case.is_bracketed_by(*paving["enclosure"]) else "no",
            },
        )
    report_target(report, f"two-variable events to a width of {RTOL:.0e}", "Codac's paving", speedups, TARGET)
    if any(paving["is_capped"] for paving in pavings):
        report_target(report, "the same, an estimate", "Codac, capped runs extrapolated", extrapolated, TARGET)
