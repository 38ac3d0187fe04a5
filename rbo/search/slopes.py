"""Quadrature with slopes in the decisions: the cuts that it proves, and the margins that it measures."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from .._core.cells import Cells
from .._core.cuts import chance_cut
from ..lowering.shifting import shifted
from ..lowering.smoothing import smoothed
from ..quadrature.columns import ColumnQuadrature
from ..quadrature.directions import Boundary, Vector, tail
from ..quadrature.interface import Box, Goal, point_box
from ..status import Budget
from .margins import Margin, Probe, Surrogate, density, quantile


class Reading(NamedTuple):
    """A guess at the margin near `origin`, good to about `error`, in the units of each atom's scale.

    It took so many `splits`. A cut near it loses about `inflation` times what the margin's own curvature explains.
    """

    margin: Margin
    origin: Vector
    error: float
    scales: list[float]
    splits: int = 0
    inflation: float = 2.0

    def at(self, design: Vector) -> Margin:
        return Margin(self.margin.value + float(self.margin.slopes @ (design - self.origin)), self.margin.slopes)


class Outcome(NamedTuple):
    """`row` is a proved cut, and `verdict` is proved of the whole box. `reading` is a guess."""

    row: Vector | None = None
    verdict: bool | None = None
    reading: Reading | None = None


class SlopedQuadrature:
    """Integrates a chance constraint's event, shifted so that its probability hardly changes over a box."""

    def __init__(self, surrogate: Surrogate, goal: Goal, budget: Budget) -> None:
        assert goal.level is not None and goal.allowance is not None
        self.surrogate, self.goal, self.budget = surrogate, goal, budget
        self.level, self.allowance = goal.level[0], goal.allowance[1]
        self.bounds = np.array(list(surrogate.program.translation.decisions.values()))

    @functools.cached_property
    def quadrature(self) -> ColumnQuadrature | None:
        program = smoothed(shifted(self.surrogate.program))
        return ColumnQuadrature(program) if program.normals else None

    def _direction(self, quadrature: ColumnQuadrature, probes: list[Probe] | None, inputs: Box) -> Vector:
        scout, surrogate = quadrature.scout, self.surrogate
        sloped = [probe for probe in probes or () if probe.normal is not None]
        if not sloped or quadrature.program.normals != surrogate.program.normals or len(probes or ()) != scout.atoms:
            return scout.directions(scout.boundaries(inputs[:, 0] / 2 + inputs[:, 1] / 2))[0]
        top = surrogate.margin(probes or []).value
        boundaries = [
            Boundary(abs(surrogate.index) + abs(top - probe.margin.value), probe.normal, True)
            for probe in sloped
            if probe.normal is not None
        ]
        return scout.directions(sorted(boundaries, key=lambda boundary: boundary.index_))[0]

    def _integrate(
        self, sides: Box, reading: Reading, probes: list[Probe] | None, accuracy: float, decide: bool, effort: int
    ) -> tuple[Cells, Box] | None:
        """The cells over `sides`, which are the box and the shift, and their tally with a slope for each side."""
        quadrature = self.quadrature
        if quadrature is None:
            return None
        constants = np.concatenate([reading.margin.slopes, reading.origin, reading.scales])
        inputs = np.concatenate([sides, point_box(constants)])[quadrature.positions]
        sloped = quadrature.positions[quadrature.positions < len(sides)]
        size = tail(abs(self.surrogate.index))
        width = accuracy * density(self.surrogate.index)
        goal = (self.goal if decide else Goal())._replace(rtol=min(width / size, 0.5), atol=width if decide else 0.0)
        cells = quadrature.cells(inputs, goal, self._direction(quadrature, probes, inputs), size, len(sloped))
        quadrature.refine_while_it_pays(cells, goal, self.budget, effort)
        own = cells.tally()
        tally = np.zeros((3 + len(sides), 2))
        tally[:3], tally[3 + sloped] = own[:3], own[3:]
        return cells, tally

    def _read(self, cells: Cells, tally: Box, sides: Box, prior: Reading) -> Reading | None:
        """The margin at the middle of the box, by a Newton step on the index from the middle of the shift's range."""
        side = 0 if tally[0, 1] <= tally[2, 1] else 2
        lo, hi = tally[side].tolist()
        if not 0 < 0.1 * hi < lo < 1:
            return None
        index = quantile(min((lo + hi) / 2, 1 - 1e-16)) * (1 if side else -1)
        radii = (sides[:, 1] - sides[:, 0]) / 2
        rises = np.divide(tally[3:, 1], radii * density(index), out=np.zeros(len(radii)), where=radii > 0)
        rate = float(rises[-1]) if 0.1 < rises[-1] < 10 else 1.0
        step = (self.surrogate.index - index) / rate
        middle = sides[:, 0] / 2 + sides[:, 1] / 2
        value = middle[-1] + step + prior.margin.slopes @ (middle[:-1] - prior.origin)
        error = (hi - lo) / density(index) / rate + abs(step) * min(abs(step) / 2 + 0.2 * (rate == 1), 0.5)
        margin = Margin(float(value), prior.margin.slopes - rises[:-1] / rate)
        if not math.isfinite(margin.value + margin.slopes.sum()):
            return None
        return prior._replace(margin=margin, origin=middle[:-1], error=error, splits=cells.splits)

    def shifted_cut(
        self, box: Box, prior: Reading, probes: list[Probe] | None, shifts: tuple[float, float], accuracy: float
    ) -> Outcome:
        """`shifts` is a range that should hold the margin at the prior's origin, less what the box's width costs."""
        sides = np.concatenate([box, [shifts]])
        found = self._integrate(sides, prior, probes, accuracy, False, prior.splits + 4)
        if found is None:
            return Outcome()
        row = chance_cut(found[1], sides, self.level, self.allowance, prior.margin.slopes, prior.origin)
        return Outcome(row, None, self._read(*found, sides, prior))

    def direct_cut(self, box: Box, probes: list[Probe] | None, accuracy: float, effort: int) -> Outcome:
        """With no shift, which needs no guess at the margin, but learns little from a wide box."""
        sides = np.concatenate([box, [(0.0, 0.0)]])
        scales = [probe.scale for probe in probes] if probes else [0.0] * len(self.surrogate.signs)
        prior = Reading(Margin(0.0, np.zeros(len(box))), np.zeros(len(box)), math.inf, scales)
        found = self._integrate(sides, prior, probes, accuracy, True, effort)
        if found is None:
            return Outcome()
        cells, tally = found
        row = chance_cut(tally[:-1], box, self.level, self.allowance)
        return Outcome(row, self.goal.verdict(cells), self._read(cells, tally, sides, prior) if probes else None)

    def measure(self, prior: Reading, probes: list[Probe], accuracy: float, effort: int) -> Reading | None:
        """The true margin and its gradient at the prior's origin, from a box so small that it costs no accuracy."""
        design, reading = prior.origin, None
        reach = 0.05 * math.sqrt(accuracy) / len(design)
        radii = reach / (np.abs(prior.margin.slopes) + 1 / np.maximum(self.surrogate.spans, 1e-300))
        box = np.clip(np.column_stack([design - radii, design + radii]), self.bounds[:, :1], self.bounds[:, 1:])
        for _ in range(4):
            sides = np.concatenate([box, [(prior.margin.value - reach, prior.margin.value + reach)]])
            # A poor guess is not worth many digits.
            aim = max(accuracy, min(0.1 * prior.error**2, 0.01))
            found = self._integrate(sides, prior, probes, aim, False, effort)
            better = None if found is None else self._read(*found, sides, prior)
            if better is None:
                break
            step = abs(better.at(design).value - prior.margin.value)
            reading = prior = better._replace(margin=better.at(design), origin=design)
            if aim == accuracy and step * step < 2 * accuracy:
                break
        return reading
