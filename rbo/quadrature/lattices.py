"""Distributions on evenly spaced values, each of a variable that lies below the one of interest."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import binning, fourier
from ..interval import Interval
from ..status import Budget

Array = NDArray[np.float64]

# The products of one slice of a direct convolution, and the fewest for which a transform is faster.
_SLICE = 2**25
_FEW_PRODUCTS = 2**16


def _exactly(x: float) -> Interval:
    return Interval(x, x)


def sum_up(*terms: float) -> float:
    return sum(map(_exactly, terms), _exactly(0)).hi


def after_rounding(slack: float, roundings: int, other: float = 1.0) -> float:
    """A lower bound on the two slacks' product, once positive numbers have been rounded up so many times more."""
    return (_exactly(slack) * other * (1 - _exactly(2.0**-52) * roundings)).lo


class Stairs(NamedTuple):
    """With k of the sorted values at most t: the variable is at most t, or undefined, with probability at most
    most[k], and is over t with probability at least least[k].
    """

    values: Array
    most: Array
    least: Array


@dataclass(frozen=True)
class Lattice:
    """The distribution of a variable Y, which is either unknown or at most a variable X that is then defined.

    masses[k] belongs to the value (offset + k) * 2 ** exponent. For any set of values with the total mass m, Y is in it
    with probability at least slack * m - lost, and is in it or unknown with probability at most m + lost.
    """

    masses: Array
    offset: int
    exponent: int
    slack: float
    lost: float

    def coarsened(self, exponent: int) -> Lattice:
        """Rounds Y down to a larger step, and moves masses whose products might underflow into `lost`."""
        shift = exponent - self.exponent
        offset = self.offset >> shift
        # Past this shift all values fall into two bins, and only where the first one ends matters.
        room = min(shift, len(self.masses).bit_length())
        first = (1 << room) - min(((offset + 1) << shift) - self.offset, 1 << room)
        masses, lost = binning.pool(self.masses, first, room)
        return Lattice(masses, offset, exponent, after_rounding(self.slack, 1 << room), sum_up(self.lost, lost))

    def trimmed(self, negligible: float) -> Lattice:
        """Moves about so much mass from each end into `lost`."""
        start = min(int(np.searchsorted(np.cumsum(self.masses), negligible)), len(self.masses) - 1)
        end = max(len(self.masses) - int(np.searchsorted(np.cumsum(self.masses[::-1]), negligible)), start + 1)
        lost = sum_up(self.lost, binning.total(self.masses[:start]), binning.total(self.masses[end:]))
        return replace(self, masses=self.masses[start:end].copy(), offset=self.offset + start, lost=lost)

    def clamped(self, low: Fraction, high: Fraction) -> Lattice:
        """Values over `high` come down to it or below; then those under `low` go up, to it at most."""
        step = Fraction(2) ** self.exponent
        end = math.floor(high / step) - self.offset
        if end < 0:
            return replace(self._between(0, 0), offset=self.offset + end)
        end = min(end, len(self.masses) - 1)
        return self._between(min(max(math.floor(low / step) - self.offset, 0), end), end)

    def _between(self, start: int, end: int) -> Lattice:
        masses = self.masses[start : end + 1].copy()
        masses[0] = binning.total(self.masses[: start + 1])
        masses[-1] = binning.total(self.masses[end if start < end else 0 :])
        slack = after_rounding(self.slack, len(self.masses))
        return replace(self, masses=masses, offset=self.offset + start, slack=slack)

    def stairs(self) -> Stairs:
        if abs(self.offset) + len(self.masses) > 2**53 or not -1022 <= self.exponent <= 970:
            return Stairs(np.zeros(1), np.ones(2), np.zeros(2))
        # Whole numbers times a power of two, which is exact in that range.
        values = np.ldexp(np.arange(self.offset, self.offset + len(self.masses)).astype(float), self.exponent)
        return Stairs(values, *binning.cumulate(self.masses, self.slack, self.lost))


def added(a: Lattice, b: Lattice, transform: fourier.Transform, negligible: float, budget: Budget) -> Lattice:
    """The sum of two independent variables. The transform serves if its error is negligible.

    A lattice's bounds hold for the mean of any function with values from 0 to 1, as that is a mixture of sets. Used on
    one variable and then on the other, they put the sum within a.lost + b.lost * (a's total mass) of the convolution.
    """
    exponent = max(a.exponent, b.exponent)
    a, b = sorted((a.coarsened(exponent), b.coarsened(exponent)), key=lambda lattice: len(lattice.masses))
    lost = (a.lost + _exactly(b.lost) * max(binning.total(a.masses), 1)).hi
    if len(a.masses) * len(b.masses) > _FEW_PRODUCTS and negligible > 1e-13:
        masses, error = transform.convolve(a.masses, b.masses)
        if error <= negligible:
            slack = after_rounding(a.slack, 0, b.slack)
            return Lattice(masses, a.offset + b.offset, exponent, slack, sum_up(lost, error))
    masses, rows = np.zeros(len(a.masses) + len(b.masses) - 1), max(_SLICE // len(b.masses), 1)
    for start in range(0, len(a.masses), rows):
        budget.check()
        fourier.add_convolution(a.masses[start : start + rows], b.masses, masses[start:])
    return Lattice(masses, a.offset + b.offset, exponent, after_rounding(a.slack, 2 * len(a.masses), b.slack), lost)
