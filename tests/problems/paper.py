"""The five problems of Martin, Correia and Cruz, each at the reliability levels 0.9 and 0.99.

They are from appendix B and table 6 of "A certified Branch & Bound approach for Reliability-Based Optimization
problems". The optima are not the paper's: they are floating-point results for untruncated normals, good to about
eight digits. The formulas use arithmetic alone, so they take rbo's variables, floats, arrays or intervals.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import rbo

Pair = tuple[float, float]


@dataclass(frozen=True)
class Model:
    """Minimise cost(y1, y2). An outcome is safe when all of limit_states(x1, x2, y1, y2) are at most 0."""

    name: str
    cost: Callable
    limit_states: Callable
    bounds: tuple[Pair, Pair]
    normals: tuple[Pair, Pair]  # (mean, std)
    initial_box: tuple[Pair, Pair]

    @property
    def decisions(self):
        return [rbo.Decision(name, *ends) for name, ends in zip(("y1", "y2"), self.bounds, strict=True)]

    @property
    def random_box(self):
        return dict(zip(("x1", "x2"), self.initial_box, strict=True))

    @property
    def safe(self):
        outcomes = [rbo.Normal(name, *moments) for name, moments in zip(("x1", "x2"), self.normals, strict=True)]
        return rbo.all_of([g <= 0 for g in self.limit_states(*outcomes, *self.decisions)])

    def problem(self, level):
        return rbo.Problem(minimize=self.cost(*self.decisions), subject_to=[rbo.P(self.safe) >= level])


@dataclass(frozen=True)
class Instance:
    model: Model
    level: float
    optimum: float
    point: Pair

    def __str__(self):
        return f"{self.model.name}-{self.level}"

    @property
    def problem(self):
        return self.model.problem(self.level)

    @property
    def design(self):
        return dict(zip(("y1", "y2"), self.point, strict=True))

    def is_bracketed_by(self, objective):
        """Whether the interval holds the optimum, allowing for the digits of it that are not known."""
        error = 1e-8 * abs(self.optimum)
        return objective.lo <= self.optimum + error and self.optimum - error <= objective.hi


def _rbo1(x1, x2, y1, y2):
    z1, z2 = x1 + y1, x2 + y2
    return [1 - z1**2 * z2 / 20, z1**2 + 8 * z2 - 75, 1 - (z1 + z2 - 5) ** 2 / 30 - (z1 - z2 - 12) ** 2 / 120]


def _rbo2(x1, x2, y1, y2):
    z1, z2 = x1 + y1, x2 + y2
    return [1000 * z2 - z1**2, z1 - z2 - 200, 3 * z2 - z1 - 400]


def _rbo3(x1, x2, y1, y2):
    return [x1 - 0.2 * y1 * y2 * x2**2]


def _rbo4(x1, x2, y1, y2):
    z1, z2 = x1 + y1, x2 + y2
    return [z1 / 4 + z2 / 2 - z1**2 / 16 - z2**2 / 16 - 1, z1**2 / 14 + z2**2 / 14 + 1 - 3 * z1 / 7 - 3 * z2 / 7]


def _rbo5(x1, x2, y1, y2):
    z1, z2, epsilon = x1 + y1, x2 + y2, 0.75
    return [
        z1**8
        - (1 - epsilon) * z1**6
        + 4 * z1**6 * z2**2
        - (3 + 15 * epsilon) * z1**4 * z2**2
        + 6 * z1**4 * z2**4
        - (3 - 15 * epsilon) * z1**2 * z2**4
        + 4 * z1**2 * z2**6
        - (1 + epsilon) * z2**6
        + z2**8
    ]


RBO1 = Model("RBO1", lambda y1, y2: y2, _rbo1, ((1, 10),) * 2, ((0, 0.2),) * 2, ((-1, 1),) * 2)
RBO2 = Model("RBO2", lambda y1, y2: -y2, _rbo2, ((-400, 300), (-100, 100)), ((0, 10),) * 2, ((-50, 50),) * 2)
RBO3 = Model("RBO3", lambda y1, y2: y1**2 + y2**2, _rbo3, ((0, 15),) * 2, ((5, 1.5), (3, 0.9)), ((-10, 20), (-6, 12)))
RBO4 = Model("RBO4", lambda y1, y2: y1, _rbo4, ((1, 5.5),) * 2, ((0, 0.2),) * 2, ((-3, 3),) * 2)
RBO5 = Model("RBO5", lambda y1, y2: y1 + y2, _rbo5, ((-2, 2),) * 2, ((0, 0.05),) * 2, ((-3, 3),) * 2)

MODELS = [RBO1, RBO2, RBO3, RBO4, RBO5]

INSTANCES = [
    Instance(RBO1, 0.9, 2.459509445214904, (6.9900150177432465, 2.459509445214904)),
    Instance(RBO1, 0.99, 2.773928923749818, (3.3033113674720886, 2.773928923749818)),
    Instance(RBO2, 0.9, -38.83125629579222, (-236.91952237744593, 38.83125629579222)),
    Instance(RBO2, 0.99, -28.025981591625055, (-237.20533705810266, 28.025981591625055)),
    Instance(RBO3, 0.9, 15.188944873693355, (2.755806594573288, 2.7558074836605937)),
    Instance(RBO3, 0.99, 62.61246134264189, (5.595197202004126, 5.595197012914477)),
    Instance(RBO4, 0.9, 1.9905442526982324, (1.9905442526982324, 1.665733154959158)),
    Instance(RBO4, 0.99, 2.6295814504802935, (2.6295814504802935, 1.5740468655573825)),
    Instance(RBO5, 0.9, -1.7101431092200303, (-1.064931043751454, -0.6452120654685762)),
    Instance(RBO5, 0.99, -1.6317937802975098, (-1.0236249329858795, -0.6081688473116302)),
]


def instance(name, level):
    return {str(case): case for case in INSTANCES}[f"{name}-{level}"]
