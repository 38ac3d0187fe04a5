"""Classic design problems, and small ones with an optimum in closed form.

The optima were computed in floating point and without rbo. Those of the classic problems are good to eight digits.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy.special import ndtri

import rbo
from rbo import Decision, LogNormal, Normal, P, Problem


@dataclass(frozen=True)
class Design:
    name: str
    problem: Problem
    optimum: float

    def __str__(self):
        return self.name

    def is_bracketed_by(self, objective):
        """Whether the interval holds the optimum, allowing for the digits of it that are not known."""
        error = 1e-8 * abs(self.optimum)
        return objective.lo <= self.optimum + error and self.optimum - error <= objective.hi


def _youn_choi():
    """Youn and Choi (2004)."""
    d1, d2 = Decision("d1", 0, 10), Decision("d2", 0, 10)
    x1, x2 = Normal("x1", d1, 0.3), Normal("x2", d2, 0.3)
    ratios = [x1**2 * x2 / 20, (x1 + x2 - 5) ** 2 / 30 + (x1 - x2 - 12) ** 2 / 120, 80 / (x1**2 + 8 * x2 + 5)]
    return Problem(minimize=d1 + d2, subject_to=[P(ratio >= 1) >= 0.99865 for ratio in ratios])


def _lee_jung():
    """Lee and Jung (2008). The safe set is not convex."""
    d1, d2 = Decision("d1", 0, 3.7), Decision("d2", 0, 4)
    x1, x2 = Normal("x1", d1, 0.1), Normal("x2", d2, 0.1)
    events = [x1 * rbo.sin(4 * x1) + 1.1 * x2 * rbo.sin(2 * x2) <= 0, x1 + x2 >= 3]
    return Problem(minimize=(d1 - 3.7) ** 2 + (d2 - 4) ** 2, subject_to=[P(event) >= 0.97725 for event in events])


def _short_column():
    """Kuschel and Rackwitz (1997)."""
    b, h = Decision("b", 5, 15), Decision("h", 15, 25)
    force = Normal("force", 500, 100)
    moment = Normal("moment", 2000, 400, correlation={force: 0.5})
    strength = LogNormal("strength", 5, 0.5)
    load = 4 * moment / (b * h**2 * strength) + (force / (b * h * strength)) ** 2
    return Problem(minimize=b * h, subject_to=[P(load <= 1) >= 0.99379])


def _bolt_count():
    count, size = Decision("count", 1, 20, integer=True), Decision("size", 0.5, 3)
    capacity = 30 * count * size + 3 * rbo.sqrt(count) * Normal("scatter", 0, 1)
    return Problem(minimize=count * (1 + 4 * size) ** 2, subject_to=[P(Normal("load", 100, 20) <= capacity) >= 0.999])


def _least_bolt_cost(count):
    size = (100 + ndtri(0.999) * math.sqrt(400 + 9 * count)) / (30 * count)
    return count * (1 + 4 * max(size, 0.5)) ** 2 if size <= 3 else math.inf


def _one_in_a_billion():
    area = Decision("area", 0.1, 10)
    load, strength = LogNormal("load", 150, 45), LogNormal("strength", 300, 30)
    return Problem(minimize=area, subject_to=[P(load > strength * area) <= 1e-9])


_LEAST_AREA = 0.5 * math.sqrt(1.01 / 1.09) * math.exp(-ndtri(1e-9) * math.sqrt(math.log(1.01 * 1.09)))

YOUN_CHOI = Design("youn_choi", _youn_choi(), 6.728901816037668)
LEE_JUNG = Design("lee_jung", _lee_jung(), 1.3259133318033895)

DESIGNS = [
    YOUN_CHOI,
    LEE_JUNG,
    Design("short_column", _short_column(), 216.203879930163),
    Design("bolt_count", _bolt_count(), min(map(_least_bolt_cost, range(1, 21)))),
    Design("one_in_a_billion", _one_in_a_billion(), _LEAST_AREA),
]
