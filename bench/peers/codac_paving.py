"""Encloses the probabilities of two-variable events by Codac's paving, and prints the results as JSON.

    python -m bench.peers.codac_paving RTOL SECONDS EVENT...

Codac changes the rounding mode, so it has this process to itself. It paves to a size, knowing nothing of probability,
so `pave` is called again on the undecided boxes that hold the most mass. Their masses come from SciPy, unverified.
"""

import json
import operator
import sys
import time
from types import SimpleNamespace

import codac
import numpy as np
from scipy import stats

from tests.problems.events import EVENTS
from tests.problems.inputs import correlation_matrix

REFINEMENT = 4  # each call paves a box to this fraction of its size
TAIL = 1e-12  # the mass left out at each end of each variable, which counts as undecided


def _lift(function):
    def lifted(*operands):
        return _Formula(function(*(x.term if isinstance(x, _Formula) else codac.Interval(x) for x in operands)))

    return lifted


def _both_ways(function):
    return _lift(function), _lift(lambda a, b: function(b, a))


_POINT = codac.VectorVar(2)


class _Formula:
    """A Codac expression of _POINT, whose comparisons are separators."""

    def __init__(self, term):
        self.term = term

    def __pow__(self, exponent):
        return _Formula(codac.sqr(self.term) if exponent == 2 else codac.pow(self.term, exponent))

    def _beside(self, other, side):
        function, bound = (self - other, 0) if isinstance(other, _Formula) else (self, other)
        return codac.SepInverse(codac.AnalyticFunction([_POINT], function.term), side + bound)

    def __le__(self, other):
        return self._beside(other, codac.Interval(-codac.oo, 0))

    def __ge__(self, other):
        return self._beside(other, codac.Interval(0, codac.oo))

    __lt__, __gt__ = __le__, __ge__  # the boundaries of these events have no mass
    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __abs__ = _lift(codac.abs)


_FUNCTIONS = SimpleNamespace(
    pi=_Formula(codac.Interval.pi()), **{name: _lift(getattr(codac, name)) for name in ("sqrt", "exp", "log")}
)


def _law(given):
    match given.family, given.native:
        case "LogNormal", (log_mean, log_std):
            return stats.lognorm(log_std, scale=np.exp(log_mean))
        case "Uniform", (low, high):
            return stats.uniform(low, high - low)
        case "Weibull", (shape, scale):
            return stats.weibull_min(shape, scale=scale)
        case "Normal", (mean, std):
            return stats.norm(mean, std)
    raise NotImplementedError(given.family)


class _Plane:
    """Independent coordinates on like scales, so that boxes are split evenly and their masses are products."""

    def __init__(self, inputs):
        self._laws = [_law(given) for given in inputs.values()]
        self._scales = [(float(law.mean()), float(law.std())) for law in self._laws]
        first, second = _Formula(_POINT[0]), _Formula(_POINT[1])
        if rho := float(correlation_matrix(inputs)[0, 1]):
            second = rho * first + _FUNCTIONS.sqrt(1 - _Formula(codac.Interval(rho)) * rho) * second
        self.values = {
            name: axis if (mean, std) == (0, 1) else mean + std * axis
            for name, axis, (mean, std) in zip(inputs, (first, second), self._scales, strict=True)
        }
        ends = np.array([[law.ppf(TAIL), law.isf(TAIL)] for law in self._laws])
        self.box = np.array([(side - mean) / std for side, (mean, std) in zip(ends, self._scales, strict=True)])

    def masses(self, boxes):
        sides = zip(self._laws, self._scales, boxes.transpose(1, 0, 2), strict=True)
        return np.prod([np.diff(law.cdf(mean + std * ends))[:, 0] for law, (mean, std), ends in sides], axis=0)


def _array(boxes):
    sides = (box[axis] for box in boxes if not box.is_empty() for axis in (0, 1))
    return np.array([(side.lb(), side.ub()) for side in sides]).reshape(-1, 2, 2)


def enclose(case, rtol, time_cap):
    """`seconds` is the CPU time inside `pave` alone, and `total_seconds` includes choosing and weighing boxes."""
    plane = _Plane(case.random_inputs)
    separator = case.evaluate(_FUNCTIONS, plane.values)
    started, seconds, lo = time.process_time(), 0.0, 0.0
    undecided = plane.box[None]
    masses = plane.masses(undecided)
    while True:
        width = masses.sum() + 4 * TAIL
        excess = width - rtol * min(lo + width, 1 - lo)
        if excess <= 0 or time.process_time() - started >= time_cap:
            break
        order = np.argsort(-masses)
        count = 1 + np.searchsorted(np.cumsum(masses[order]), min(masses.sum() / 2, 1.2 * excess))
        chosen, kept = order[:count], order[count:]
        inner, boundary = [], []
        for ends in undecided[chosen]:
            box = codac.IntervalVector(ends.tolist())
            size = box.max_diam() / REFINEMENT
            before = time.process_time()
            paving = codac.pave(box, separator, size)
            seconds += time.process_time() - before
            inner += paving.boxes(codac.PavingInOut.inner)
            boundary += paving.boxes(codac.PavingInOut.bound)
        lo += plane.masses(_array(inner)).sum()
        boundary = _array(boundary)
        undecided = np.concatenate([undecided[kept], boundary])
        masses = np.concatenate([masses[kept], plane.masses(boundary)])
    return {
        "enclosure": [lo, lo + width],
        "is_capped": bool(excess > 0),
        "seconds": seconds,
        "total_seconds": time.process_time() - started,
    }


if __name__ == "__main__":
    print(json.dumps([enclose(EVENTS[name], float(sys.argv[1]), float(sys.argv[2])) for name in sys.argv[3:]]))
