"""What the entry points return."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .interval import Interval, Op, operate
from .status import Status

if TYPE_CHECKING:
    from .io.records import Record
    from .model.events import Event
    from .model.problems import Problem
    from .quadrature.interface import Box

# The seconds since the start, and the ends of the objective's bracket from then on.
Moment = tuple[float, float, float]


def reliability_index(probability: Interval, complement: Interval) -> Interval:
    """The inverse normal CDF of a probability, taken from whichever side has the digits."""
    if probability.hi == 0 or complement.hi == 0:
        end = math.inf if complement.hi == 0 else -math.inf
        return Interval(end, end)
    return operate(Op.PROBIT, probability, complement)[0]


class Result:
    """Each result has a `_model`: what it answers, or the record of that if it was loaded from a file."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes JSON that `rbo.load_result` reads back exactly. An existing file is replaced in one step."""
        from .io.saved_results import save_result

        save_result(self, path)

    def __str__(self) -> str:
        from .io.tables import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from .io.tables import as_html

        return as_html(self)


@dataclass(frozen=True)
class Probability(Result):
    """The true probability is from `lo` to `hi`. Outcomes on which the event is undefined count towards `hi` alone."""

    status: Status
    lo: float
    hi: float
    complement: Interval
    undefined: Interval
    stats: dict[str, Any] = field(repr=False, compare=False)
    _model: Event | Record = field(repr=False, compare=False)
    _at: dict[str, Interval] = field(repr=False, compare=False)

    @property
    def beta(self) -> Interval:
        """The inverse normal CDF of the probability."""
        return reliability_index(Interval(self.lo, self.hi), self.complement)


@dataclass(frozen=True)
class Solution(Result):
    """`design` is proved feasible, and `objective` holds both its cost and the global optimum."""

    status: Status
    design: dict[str, float] | None
    objective: Interval
    gap: float
    failure: tuple[Interval, ...]
    regions: tuple[dict[str, Interval], ...] = field(repr=False)
    stats: dict[str, Any] = field(repr=False, compare=False)
    _model: Problem | Record = field(repr=False, compare=False)
    _history: tuple[Moment, ...] = field(default=(), repr=False, compare=False)
    # The first boxes that the search examined, with the decisions in order of first use.
    _visited: tuple[Box, ...] = field(default=(), repr=False, compare=False)


@dataclass(frozen=True)
class Certificate(Result):
    """`broken` holds the positions in `subject_to` of the constraints that are proved broken."""

    status: Status
    failure: tuple[Interval, ...]
    broken: tuple[int, ...]
    stats: dict[str, Any] = field(repr=False, compare=False)
    _model: Problem | Record = field(repr=False, compare=False)
    _design: dict[str, float] = field(repr=False, compare=False)
    _undecided: tuple[int, ...] = field(repr=False)
    _other_faults: tuple[str, ...] = field(default=(), repr=False)
