"""Solves the paper's instances for a profiler, and prints when each was being solved, as JSON.

python -m bench.solve_spans GAP SECONDS
"""

import json
import sys
import time

import rbo
from bench.timing import on_one_thread
from tests.problems.paper import INSTANCES

LEAST_CPU_SECONDS = 0.5  # for each instance, so that it draws enough samples


def span(case, gap, time_cap):
    """The monotonic clock before and after some solves, each of which builds its model."""
    started, cpu_started = time.monotonic(), time.process_time()
    while time.process_time() - cpu_started < LEAST_CPU_SECONDS:
        result = on_one_thread(rbo.solve, case.problem, gap=gap, time_limit=time_cap)
    ended = time.monotonic()
    assert case.is_bracketed_by(result.objective), case
    return {"started": started, "ended": ended, "is_capped": result.status != "optimal"}


if __name__ == "__main__":
    rbo.solve(INSTANCES[0].problem, gap=0.1)  # the first solve also imports
    print(json.dumps({str(case): span(case, float(sys.argv[1]), float(sys.argv[2])) for case in INSTANCES}))
