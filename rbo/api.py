"""The entry points."""

from __future__ import annotations

import contextlib
import math
import warnings
from typing import Any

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
from .quadrature.estimates import PointEstimate, RangeEstimate
from .quadrature.interface import Goal
from .quadrature.methods import quadrature_for
from .quadrature.paving import BoxPaving
from .results import Probability, Solution
from .search.incumbent import Incumbent
from .search.loop import Search, Tolerance
from .search.paper import PaperStrategy
from .search.space import Space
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
    variables = variables_of([as_event(event, "the first argument of probability")])
    arguments.check_method(method, variables)
    ranges = arguments.decision_ranges(at, variables, "at", pairs=True)
    program = Program.of(event, ranges)
    quadrature = quadrature_for(program, method)
    box = np.array(list(ranges.values())).reshape(-1, 2)
    estimate: PointEstimate | RangeEstimate = PointEstimate(quadrature, box, goal, budget)
    if program.decisions:
        integer = [variable.integer for variable in variables.values() if isinstance(variable, Decision)]
        estimate = RangeEstimate(quadrature, box, goal, budget, integer)

    def result(status: Status) -> Probability:
        (lo, hi), complement, undefined = estimate.enclosure
        stats = {"seconds": budget.seconds, "cells": budget.cells, "dimension": quadrature.dimension}
        return Probability(status, lo + 0.0, hi + 0.0, Interval(*complement), Interval(*undefined), stats)

    try:
        stop = estimate.run()
        found = result(Status.CONVERGED if stop == Stop.MET else Status.STALLED)
    except LimitReached as reached:
        stop, found = Stop.SPENT, result(reached.status)
    except KeyboardInterrupt:
        raise Interrupted(result(Status.INTERRUPTED)) from None
    if stop == Stop.UNDEFINED_MASS:
        reason = (
            f"{' or '.join(culprits(program))}, on outcomes of probability {found.undefined}. They count towards the "
            "upper bound alone: guard the formula, as in (x >= 0) & (sqrt(x) <= 2)"
        )
    elif stop == Stop.STUCK:
        reason = "further splits gain nothing"
        reason += ", as the mass outside random_box is not explored" if method and method.random_box else ""
    else:
        reason = _limit_reason(found.status, "max_cells")
    if found.status != Status.CONVERGED:
        _warn(f"the probability {Interval(found.lo, found.hi)} is valid, but wider than asked: {reason}")
    return found


def solve(
    problem: Problem,
    *,
    gap: float = 1e-3,
    abs_gap: float = 0.0,
    method: BoxPaving | None = None,
    max_nodes: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = 2**31,
) -> Solution:
    """Finds a design that is proved feasible, and brackets the global optimum, whatever the status.

    The run stops once the bracket is at most max(abs_gap, gap * |the design's cost|) wide. `time_limit` is in
    seconds and `memory_limit` in bytes.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"solve needs an rbo.Problem, not a {type(problem).__name__}")
    budget = arguments.budget(time_limit, memory_limit)
    tolerance = Tolerance(arguments.amount("gap", gap), arguments.amount("abs_gap", abs_gap))
    most_nodes = arguments.limit("max_nodes", max_nodes)
    space = Space(problem)
    arguments.check_method(method, space.variables)
    incumbent = Incumbent(space, [quadrature_for(chance.program, method) for chance in space.chances], budget)
    search = Search(space, incumbent, tolerance, budget)
    strategy = PaperStrategy(incumbent, method or BoxPaving())
    try:
        try:
            status = search.run(strategy, most_nodes)
        except LimitReached as reached:
            status = reached.status
        with contextlib.suppress(LimitReached):
            incumbent.narrow_failures()
    except KeyboardInterrupt:
        raise Interrupted(_solution(search, Status.INTERRUPTED)) from None
    found = _solution(search, status)
    found.stats["most_cells"] = max(found.stats["most_cells"], strategy.largest_paving)
    if status not in (Status.OPTIMAL, Status.INFEASIBLE):
        reason = search.stall or _limit_reason(status, "max_nodes")
        reason += ". Give abs_gap, as the bracket holds 0" if found.design is not None and 0 in found.objective else ""
        reason += ", and no design was proved feasible" if found.design is None else ""
        _warn(f"the bracket {found.objective} is valid, but wider than asked: {reason}")
    return found


def _solution(search: Search, status: Status) -> Solution:
    space, design = search.space, search.incumbent.design
    bracket = Interval(*search.bracket)
    gap = math.inf
    if design is not None:
        cost = max(design.cost[0], -design.cost[1], 0)
        gap = 0.0 if bracket.width == 0 else bracket.width / cost if cost else math.inf
    regions = tuple(
        {name: Interval(lo, hi) for name, (lo, hi) in zip(space.names, node.box.tolist(), strict=True)}
        for node in search.nodes()
    )
    stats: dict[str, Any] = {
        "seconds": search.budget.seconds,
        "nodes": search.examined,
        "cells": search.budget.cells,
        "precision": math.inf if design is None else bracket.width / max(abs(bracket.hi), 1),
        "nodes_left": len(regions),
        "most_nodes": search.most_nodes,
        "cells_left": search.cells,
        "most_cells": search.most_cells,
    }
    return Solution(
        status,
        None if design is None else space.named(design.point),
        bracket if space.problem.maximize is None else -bracket,
        gap,
        () if design is None else tuple(Interval(*failure) for failure in design.failure),
        regions,
        stats,
    )


def _limit_reason(status: Status, work_argument: str) -> str:
    return f"the run reached its {work_argument if status == Status.WORK_LIMIT else status}"


def _warn(message: str) -> None:
    warnings.warn(message, ToleranceWarning, stacklevel=3)
