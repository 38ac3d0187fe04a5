"""What the entry points return."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from .interval import Interval, Op, operate
from .status import Status


def reliability_index(probability: Interval, complement: Interval) -> Interval:
    """The inverse normal CDF of a probability, taken from whichever side has the digits."""
    if probability.hi == 0 or complement.hi == 0:
        end = math.inf if complement.hi == 0 else -math.inf
        return Interval(end, end)
    return operate(Op.PROBIT, probability, complement)[0]


def _table(rows: list[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:{width}}  {value}" for label, value in rows)


def _failure_rows(failure: tuple[Interval, ...]) -> list[tuple[str, str]]:
    return [(f"failure[{k}]", str(enclosure)) for k, enclosure in enumerate(failure)]


@dataclass(frozen=True)
class Probability:
    """The true probability is from `lo` to `hi`. Outcomes on which the event is undefined count towards `hi` alone."""

    status: Status
    lo: float
    hi: float
    complement: Interval
    undefined: Interval
    stats: dict[str, Any] = field(repr=False, compare=False)

    @property
    def beta(self) -> Interval:
        """The inverse normal CDF of the probability."""
        return reliability_index(Interval(self.lo, self.hi), self.complement)

    def __str__(self) -> str:
        rows = [("status", str(self.status)), ("probability", str(Interval(self.lo, self.hi)))]
        rows += [("complement", str(self.complement)), ("beta", str(self.beta))]
        return _table(rows + ([("undefined", str(self.undefined))] if self.undefined.lo > 0 else []))


@dataclass(frozen=True)
class Solution:
    """`design` is proved feasible, and `objective` holds both its cost and the global optimum."""

    status: Status
    design: dict[str, float] | None
    objective: Interval
    gap: float
    failure: tuple[Interval, ...]
    regions: tuple[dict[str, Interval], ...] = field(repr=False)
    stats: dict[str, Any] = field(repr=False, compare=False)

    def __str__(self) -> str:
        rows = [("status", str(self.status))]
        if self.status != Status.INFEASIBLE:
            rows += [("objective", str(self.objective)), ("gap", f"{self.gap:.2g}")]
        rows += [("design", "none")] if self.design is None else [(k, repr(x)) for k, x in self.design.items()]
        return _table(rows + _failure_rows(self.failure))


@dataclass(frozen=True)
class Certificate:
    """`broken` holds the positions in `subject_to` of the constraints that are proved broken."""

    status: Status
    failure: tuple[Interval, ...]
    broken: tuple[int, ...]
    _other_faults: tuple[str, ...] = field(repr=False)
    stats: dict[str, Any] = field(repr=False, compare=False)

    def __str__(self) -> str:
        faults = [*(f"subject_to[{position}]" for position in self.broken), *self._other_faults]
        return _table([("status", str(self.status)), *(("broken", x) for x in faults), *_failure_rows(self.failure)])
