"""The paper's instances: rbo's proved optimum beside FORM's local one, and how reliable each design really is."""

import pytest

import rbo
from bench.timing import Speedup, report_target, timed, timed_solve
from tests.problems.paper import INSTANCES

pytestmark = pytest.mark.filterwarnings("ignore::rbo.ToleranceWarning")

RTOL = 1e-6  # of the true reliabilities
SLACK = 1e-3  # failing this much more often than allowed is put down to the optimiser's tolerance


def _judged(case, design, time_cap):
    """A design's cost beside the optimum, and its joint reliability, enclosed."""
    if design is None:
        return {"cost error": "no design"}
    safe = rbo.probability(case.model.safe, at=design, rtol=RTOL, time_limit=time_cap)
    error = (case.model.cost(**design) - case.optimum) / abs(case.optimum)
    excess = safe.complement / (1 - case.level)
    return {
        "cost error": f"{error:+.1e}",
        "reliability": f"{(safe.lo + safe.hi) / 2:.6f}"
        if safe.status == "converged"
        else rbo.Interval(safe.lo, safe.hi),
        "failures / allowed": f"{excess.mid:.3f}" + " (missed)" * (excess.lo > 1 + SLACK),
    }


@pytest.mark.parametrize(("gap", "count", "peer"), [(1e-3, 1, "one FORM start"), (1e-6, 10, "ten FORM starts")])
def test_against_form(report, time_cap, gap, count, peer):
    pytest.importorskip("openturns", reason="FORM needs `pip install openturns`")
    from bench.peers import form

    # Each tool's first run also imports.
    rbo.solve(INSTANCES[0].problem, gap=0.1)
    form.optimise(INSTANCES[0], form.starts(1))
    speedups = []
    for case in INSTANCES:
        result, ours = timed_solve(case, gap, time_cap)
        optima, theirs = timed(form.optimise, case, form.starts(count))
        best = min(optima, key=lambda optimum: optimum.cost).design if optima else None
        speedups.append(Speedup.of(ours, theirs))
        report(
            f"rbo to a gap of {gap:.0e} beside {peer}, model building included",
            {
                "instance": case,
                "rbo (ms)": ours,
                "FORM (ms)": theirs,
                "speed-up": speedups[-1],
                "converged starts": len(optima),
                **{f"rbo's {key}": cell for key, cell in _judged(case, result.design, time_cap).items()},
                **{f"FORM's {key}": cell for key, cell in _judged(case, best, time_cap).items()},
            },
        )
    report_target(report, f"the paper's instances to a gap of {gap:.0e}", peer, speedups, 1)
