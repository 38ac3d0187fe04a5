"""The entry points."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np

from . import arguments
from ._core.cells import Stop
from .errors import Interrupted, ToleranceWarning
from .interval import Interval
from .lowering.programs import Program
from .lowering.undefined import culprits
from .model.decisions import Decision
from .model.events import Event, as_event
from .model.problems import Problem, variables_of
from .quadrature.estimates import Enclosure, PointEstimate, RangeEstimate
from .quadrature.interface import Goal
from .quadrature.methods import quadrature_for
from .quadrature.paving import BoxPaving
from .results import Certificate, Probability, Solution
from .search.certification import Audit
from .search.loop import Tolerance
from .search.runs import Run, unstarted
from .status import LimitReached, Status


def probability(
    event: Event,
    at: arguments.Values | None = None,
    *,
    rtol: float = 1e-3,
    atol: float = 1e-300,
    method: BoxPaving | None = None,
    max_cells: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = 2**31,
) -> Probability:
    """Encloses the probability of an event, whatever the status.

    `at` maps decisions, or their names, to numbers; a (low, high) pair asks for an enclosure over that whole range.
    The run stops once the smaller of the probability and its complement is at most max(atol, rtol * its upper end)
    wide. `time_limit` is in seconds and `memory_limit` in bytes.
    """
    budget = arguments.budget(time_limit, memory_limit, max_cells)
    goal = Goal(arguments.amount("rtol", rtol), arguments.amount("atol", atol))
    estimate: PointEstimate | RangeEstimate | None = None

    def result(status: Status) -> Probability:
        (lo, hi), complement, undefined = Enclosure() if estimate is None else estimate.enclosure
        stats = {"seconds": budget.seconds, "cells": budget.cells, **(estimate.quadrature.stats if estimate else {})}
        return Probability(status, lo + 0.0, hi + 0.0, Interval(*complement), Interval(*undefined), stats)

    try:
        variables = variables_of([as_event(event, "the first argument of probability")])
        arguments.check_method(method, variables)
        ranges = arguments.decision_ranges(at, variables, "at", pairs=True)
        program = Program.of(event, ranges)
        quadrature = quadrature_for(program, method)
        box = np.array(list(ranges.values())).reshape(-1, 2)
        integer = [variable.integer for variable in variables.values() if isinstance(variable, Decision)]
        if program.decisions:
            estimate = RangeEstimate(quadrature, box, goal, budget, integer)
        else:
            estimate = PointEstimate(quadrature, box, goal, budget)
        stop = estimate.run()
        found = result(Status.CONVERGED if stop == Stop.MET else Status.STALLED)
    except LimitReached as reached:
        stop, found = Stop.SPENT, result(reached.status)
    except KeyboardInterrupt:
        raise Interrupted(result(Status.INTERRUPTED)) from None
    if stop == Stop.UNDEFINED_MASS:
        reason = (
            f"{' or '.join(culprits(program))}, on outcomes of probability {found.undefined}. They count towards the "
            "upper bound alone"
        )
        reason += "" if program.translation.invalid else ": guard the formula, as in (x >= 0) & (sqrt(x) <= 2)"
    elif stop == Stop.STUCK:
        reason = "further splits gain nothing"
        reason += ", as the mass outside random_box is not explored" if method and method.random_box else ""
    else:
        reason = ". ".join(filter(None, [_limit_reason(found.status, "max_cells"), quadrature.advice]))
    if found.status != Status.CONVERGED:
        _warn(f"the probability {Interval(found.lo, found.hi)} is valid, but wider than asked: {reason}")
    return found


def solve(
    problem: Problem,
    *,
    gap: float = 1e-3,
    abs_gap: float = 0.0,
    start: arguments.Values | None = None,
    method: BoxPaving | None = None,
    max_nodes: int | None = None,
    callback: Callable[[Solution], object] | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = 2**31,
) -> Solution:
    """Finds a design that is proved feasible, and brackets the global optimum, whatever the status.

    The run stops once the bracket is at most max(abs_gap, gap * |the design's cost|) wide. `start` is a design to
    try first. `callback` is called from time to time with the result so far, and stops the run by returning true.
    `time_limit` is in seconds and `memory_limit` in bytes.
    """
    _check_problem(problem, "solve")
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be a function of the result so far, not {callback!r}")
    budget = arguments.budget(time_limit, memory_limit)
    tolerance = Tolerance(arguments.amount("gap", gap), arguments.amount("abs_gap", abs_gap))
    most_nodes = arguments.limit("max_nodes", max_nodes)
    run: Run | None = None
    try:
        variables = problem._variables()
        arguments.check_method(method, variables)
        first = None if start is None else arguments.decision_ranges(start, variables, "start", pairs=False)
        run = Run(problem, method, tolerance, budget)
        found = run.solution(run.finish(first, most_nodes, callback))
    except KeyboardInterrupt:
        raise Interrupted(run.solution(Status.INTERRUPTED) if run else unstarted(problem)) from None
    if found.status not in (Status.OPTIMAL, Status.INFEASIBLE) and not run.search.is_solved:
        reason = run.search.stall or _limit_reason(found.status, "max_nodes")
        reason += ". Give abs_gap, as the bracket holds 0" if found.design is not None and 0 in found.objective else ""
        reason += ", and no design was proved feasible" if found.design is None else ""
        _warn(f"the bracket {found.objective} is valid, but wider than asked: {reason}")
    return found


def certify(
    problem: Problem,
    design: arguments.Values,
    *,
    rtol: float = 1e-3,
    max_cells: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = 2**31,
) -> Certificate:
    """Proves a design feasible or infeasible, if it can, and encloses its failure probabilities to within `rtol`.

    A constraint that is too close to its level to be judged at `rtol` is refined until it can be.
    """
    _check_problem(problem, "certify")
    budget = arguments.budget(time_limit, memory_limit, max_cells)
    rtol = arguments.amount("rtol", rtol)
    audit: Audit | None = None
    reason = "rounding keeps a constraint from being decided"

    def result() -> Certificate:
        if audit is None:
            unknown = tuple(Interval(0, 1) for item in problem.subject_to if not isinstance(item, Event))
            return Certificate(Status.UNDECIDED, unknown, (), (), {})
        broken = tuple(position for position, holds in audit.verdicts.items() if holds is False)
        failure = tuple(Interval(*bounds) for bounds in audit.failure)
        stats = {"seconds": budget.seconds, "cells": budget.cells}
        return Certificate(audit.status, failure, broken, tuple(audit.faults), stats)

    try:
        ranges = arguments.decision_ranges(design, problem._variables(), "design", pairs=False)
        audit = Audit(problem, {name: x for name, (x, _) in ranges.items()}, rtol, budget)
        audit.run()
    except LimitReached as reached:
        reason = _limit_reason(reached.status, "max_cells")
        if result().status != Status.UNDECIDED:
            _warn(f"the verdict is proved, but the failure probabilities may be wider than asked: {reason}")
    except KeyboardInterrupt:
        raise Interrupted(result()) from None
    if result().status == Status.UNDECIDED:
        _warn(f"the design is neither proved feasible nor infeasible: {reason}")
    return result()


def _check_problem(problem: object, function: str) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"{function} needs an rbo.Problem, not a {type(problem).__name__}")


def _limit_reason(status: Status, work_argument: str) -> str:
    if status == Status.INTERRUPTED:
        return "the callback stopped the run"
    return f"the run reached its {work_argument if status == Status.WORK_LIMIT else status}"


def _warn(message: str) -> None:
    warnings.warn(message, ToleranceWarning, stacklevel=3)
