"""What is known of an event, and whether an answer agrees with it."""

from typing import NamedTuple

from flint import arb
from structure_oracles import exact, phi


class Masses(NamedTuple):
    """Balls around the probabilities that an event is true, false and undefined."""

    true: arb
    false: arb
    undefined: arb

    @classmethod
    def of(cls, probability):
        """For an event that is always defined."""
        return cls(exact(probability), 1 - exact(probability), arb(0))

    @classmethod
    def claimed(cls, probability, complement, undefined):
        return cls(*(arb(lo).union(hi) for lo, hi in (probability, complement, undefined)))

    def __invert__(self):
        return Masses(self.false, self.true, self.undefined)

    @property
    def is_sharp(self):
        """Whether the smaller side is known to nine digits, or to be under 1e-30."""
        return any(side < 0.51 and side.rad() <= 1e-9 * side.upper() + 1e-30 for side in self[:2])


def at_least(k, parts):
    """The masses of k or more out of independent events, in three-valued logic."""

    def reaching(needed, probabilities):
        counts = [arb(1)]
        for p in probabilities:
            counts = [a * (1 - p) + b * p for a, b in zip([*counts, 0], [0, *counts], strict=True)]
        return sum(counts[needed:], arb(0))

    true, false = reaching(k, [p.true for p in parts]), reaching(len(parts) - k + 1, [p.false for p in parts])
    return Masses(true, false, 1 - true - false)


def bounds_of(result):
    return (result.lo, result.hi), tuple(result.complement), tuple(result.undefined)


def assert_meets(bounds, ball):
    lo, hi = map(float, bounds)
    assert ball.is_finite() and lo <= hi and not (ball < lo or ball > hi), f"[{lo!r}, {hi!r}] misses {ball.str(22)}"


def assert_agrees(bounds, masses):
    """The probability and its complement must each hold their mass, both with the undefined outcomes and without."""
    assert all(0 <= lo <= hi <= 1 for lo, hi in bounds), bounds
    for side, mass in zip(bounds, masses, strict=True):
        assert_meets(side, mass)
    for side, mass in zip(bounds[:2], masses[:2], strict=True):
        assert_meets(side, mass + masses.undefined)


def assert_index_agrees(beta, masses):
    """Each end of the reliability index is judged by its own tail, where the digits are."""
    assert beta.lo <= beta.hi
    for end, below, above in ((beta.lo, masses.true, masses.false), (-beta.hi, masses.false, masses.true)):
        if abs(end) < 100:
            assert not (phi(end) > below or phi(-end) < above), (beta, masses)
        else:
            assert end < 0 or not above > 0, (beta, masses)
