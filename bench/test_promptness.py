"""How long after its time limit, or Ctrl-C, a run returns. It needs a quiet machine."""

import signal
import time

import pytest

import rbo

from .long_jobs import JOBS

pytestmark = pytest.mark.filterwarnings("ignore::rbo.ToleranceWarning")

TARGET = 0.2
# The long ones find pauses that grow with the cells, the tables or the queue.
MOMENTS, LATE_MOMENTS = [0.03, 0.3, 1.1], [4.0, 13.0]


def _past_the_limit(job, seconds):
    started = time.perf_counter()
    job(time_limit=seconds)
    return time.perf_counter() - started - seconds


def _past_ctrl_c(job, seconds):
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    started = time.perf_counter()
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        job()
    except rbo.Interrupted:
        pass
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    return time.perf_counter() - started - seconds


@pytest.mark.parametrize("moments", [MOMENTS, pytest.param(LATE_MOMENTS, marks=pytest.mark.sweep)], ids=["", "late"])
@pytest.mark.parametrize("name", JOBS)
def test_delay(name, moments, report):
    job = JOBS[name]()
    limit, ctrl_c = (max(0, *(past(job, t) for t in moments)) for past in (_past_the_limit, _past_ctrl_c))
    row = {"job": name, "time_limit": f"{limit:.3f}", "Ctrl-C": f"{ctrl_c:.3f}"}
    row["met"] = "yes" if max(limit, ctrl_c) <= TARGET else "no"
    report(f"The longest delay in seconds, for stops after {moments} s: the target is {TARGET}", row)
