"""One call of solve: its parts put together, and its answer at any moment."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..interval import Interval
from ..lowering.graph import Bounds
from ..model.decisions import Decision
from ..model.problems import Problem
from ..quadrature.methods import quadrature_for
from ..quadrature.paving import BoxPaving
from ..results import Solution
from ..status import Budget, LimitReached, Status
from .cutting import CuttingStrategy
from .incumbent import Incumbent
from .loop import Search, Strategy, Tolerance
from .paper import PaperStrategy
from .space import Space


def unstarted(problem: Problem) -> Solution:
    """What is known before any work."""
    region = {name: x._range() for name, x in problem._variables().items() if isinstance(x, Decision)}
    return Solution(Status.INTERRUPTED, None, Interval(-math.inf, math.inf), math.inf, (), (region,), {})


class Run:
    def __init__(self, problem: Problem, method: BoxPaving | None, tolerance: Tolerance, budget: Budget) -> None:
        self.space = space = Space(problem)
        self.incumbent = Incumbent(space, [quadrature_for(chance.program, method) for chance in space.chances], budget)
        self.search = Search(space, self.incumbent, tolerance, budget)
        self.strategy: Strategy = (
            CuttingStrategy(self.incumbent, tolerance) if method is None else PaperStrategy(self.incumbent, method)
        )
        self._reported = (0, math.inf)

    def finish(
        self, start: Mapping[str, Bounds] | None, max_nodes: float, callback: Callable[[Solution], object] | None
    ) -> Status:
        errors = np.geterr()

        def observe() -> bool:
            """A result lists every node, so that a long queue is reported less often."""
            examined, cost = self._reported
            if self.incumbent.cost == cost and self.search.examined <= examined + len(self.search.queue) // 16:
                return False
            self._reported = self.search.examined, self.incumbent.cost
            with np.errstate(**errors):
                return bool(callback and callback(self.solution(Status.INTERRUPTED)))

        # Guesses may overflow, and are checked before they are used.
        with np.errstate(all="ignore"):
            try:
                if start is not None:
                    self.strategy.begin_at(self.space.nearest_design(np.array([start[k][0] for k in self.space.names])))
                status = self.search.run(self.strategy, max_nodes, observe if callback else None)
            except LimitReached as reached:
                status = Status.OPTIMAL if self.search.is_solved else reached.status
            with contextlib.suppress(LimitReached):
                self.incumbent.narrow_failures()
        return status

    def solution(self, status: Status) -> Solution:
        search, space, design = self.search, self.space, self.incumbent.design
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
            "most_nodes": max(search.most_nodes, len(regions)),
            "cells_left": search.cells,
            "most_cells": max(search.most_cells, self.strategy.largest_paving),
            "constraints": [quadrature.stats for quadrature in self.incumbent.quadratures],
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
