"""Events with known probabilities: rbo's enclosure beside Monte Carlo and subset sampling, which prove nothing."""

import pytest
from scipy import stats

from bench.peers import monte_carlo
from bench.timing import Speedup, Time, report_target, timed, timed_probability
from tests.problems.events import EVENTS

pytestmark = pytest.mark.filterwarnings("ignore::rbo.ToleranceWarning")

RTOL = 1e-2
TARGET = 1000
BATCHES = 64


def _error(estimate, case):
    return f"{estimate / case.probability - 1:+.1%}"


def test_against_monte_carlo(report, time_cap):
    """The full run is not made: its time is its samples over the rate of a short one."""
    samples, speedups = BATCHES * monte_carlo.BATCH, []
    for case in EVENTS.values():
        result, ours = timed_probability(case, RTOL, time_cap)
        hits, trial = timed(monte_carlo.hits, case, BATCHES)
        assert stats.binomtest(hits, samples, case.probability).pvalue > 1e-6, f"NumPy samples another event: {case}"
        rate, needed = samples / trial.seconds, monte_carlo.samples_for(case.probability, RTOL)
        theirs = Time(needed / rate)
        speedups.append(Speedup.of(ours, theirs))
        report(
            f"rbo to a width of {RTOL:.0e} beside Monte Carlo with as narrow a {monte_carlo.CONFIDENCE:.0%} interval",
            {
                "event": case,
                "variables": len(case.random_inputs),
                "probability": f"{case.probability:.2e}",
                "rbo (ms)": ours,
                "rbo's width": f"{(result.hi - result.lo) / result.hi:.0e}",
                "samples/s": f"{rate:.1e}",
                "samples needed": f"{needed:.1e}",
                "Monte Carlo (ms, computed)": theirs,
                "speed-up": speedups[-1],
                f"error after {samples:,}": _error(hits / samples, case),
            },
        )
    report_target(report, f"events to a width of {RTOL:.0e}", "Monte Carlo", speedups, TARGET)


def test_against_subset_sampling(report, time_cap):
    """One seeded run at the default size, which is far less precise than rbo's answer. It has no target."""
    pytest.importorskip("openturns", reason="subset sampling needs `pip install openturns`")
    from bench.peers import subset

    reach = stats.norm.ppf((1 + monte_carlo.CONFIDENCE) / 2)
    for case in EVENTS.values():
        _, ours = timed_probability(case, RTOL, time_cap)
        (estimate, deviation), theirs = timed(subset.estimate, subset.event_of(case))
        report(
            f"rbo to a width of {RTOL:.0e} beside subset sampling, {subset.BLOCKS * subset.BLOCK_SIZE:,} a level",
            {
                "event": case,
                "rbo (ms)": ours,
                "subset (ms)": theirs,
                "speed-up": Speedup.of(ours, theirs),
                "its error": _error(estimate, case),
                f"its {monte_carlo.CONFIDENCE:.0%} width": f"{2 * reach * deviation / estimate:.0%}",
                "holds the truth": "yes" if abs(estimate - case.probability) <= reach * deviation else "no",
            },
        )
