"""One case's calls to rbo, at random tolerances and budgets, and the count of them."""

import math
import random
from collections import Counter

import rbo

from .masses import Masses, assert_agrees, assert_index_agrees, bounds_of
from .respelling import LOGIC, ORDER, UNITS, respelled_event

CELLS = [0, 1, 3, 10, 10, 30, 30, 30, 100, 100, 100, 300]
TABLE_CELLS = [1, 30, 300, 3000, 10_000, 10_000, 30_000]
# One node may take a minute in many variables. The few solves that end here are all that a seed does not repeat.
SOLVE_SECONDS = 1
CHANGES = [(UNITS,), (ORDER,), (LOGIC,), (UNITS, ORDER, LOGIC)]


class Trial:
    def __init__(self, seed, is_verbose=False):
        self.rng, self.counts, self.is_verbose = random.Random(f"soak {seed}"), Counter(), is_verbose

    def call(self, function, *arguments, **options):
        """An entry point, on one thread."""
        if self.is_verbose:
            print(f"\n{function.__name__}:", *map(repr, arguments), options, sep="\n", flush=True)
        result = function(*arguments, threads=1, progress=False, **options)
        if self.is_verbose:
            print("->", repr(result), result.stats)
        return result

    def count_probability(self, bounds):
        (lo, hi), complement, _ = bounds
        least, most = min((lo, hi), complement, key=lambda side: side[1])
        self.counts.update(probabilities=1, informative=(lo, hi) != (0, 1), narrow=most - least <= 1e-2 * most)

    def probability(self, event, at=None, cells=CELLS, method=None):
        rtol, max_cells = self.rng.choice([0, *[10 ** self.rng.uniform(-12, -1)] * 4]), self.rng.choice(cells)
        result = self.call(rbo.probability, event, at, rtol=rtol, max_cells=max_cells, method=method)
        self.count_probability(bounds_of(result))
        self.counts.update(f"by {name}" for name in result.stats.get("structure", ()))
        self.counts["with undefined mass"] += result.undefined.lo > 0
        return result

    def paving(self):
        return rbo.BoxPaving(sharing=self.rng.random() < 0.7, linear_models=self.rng.random() < 0.7)

    def answers(self, event, at, cells=CELLS, paves=True):
        """(result, whether it is the complement's), from each engine and each spelling."""
        yield self.probability(event, at, cells), False
        yield self.probability(event, at, cells[-2:]), False
        yield self.probability(~event, at, cells), True
        for changes in CHANGES:
            yield self.probability(*respelled_event(self.rng, event, at, changes), cells), False
        if paves:
            finer = [10 * count for count in CELLS]
            yield self.probability(event, at, finer, self.paving()), False
            yield self.probability(*respelled_event(self.rng, ~event, at, CHANGES[-1]), finer, self.paving()), True

    def check(self, event, truths, at=None, **options):
        """Every answer must agree with each of the truths, and with every other answer."""
        seen = []
        for result, is_opposite in self.answers(event, at or {}, **options):
            for truth in truths:
                assert_agrees(bounds_of(result), ~truth if is_opposite else truth)
                assert_index_agrees(result.beta, ~truth if is_opposite else truth)
            self.counts["against a sharp truth"] += any(truth.is_sharp for truth in truths)
            probability, complement, undefined = bounds_of(result)
            seen.append((complement, probability, undefined) if is_opposite else (probability, complement, undefined))
        assert_consistent(seen)
        return seen

    def solve(self, problem, **options):
        result = self.call(rbo.solve, problem, time_limit=SOLVE_SECONDS, **options)
        is_infeasible = result.status == "infeasible"
        is_bracketed = is_infeasible or all(map(math.isfinite, result.objective))
        self.counts.update({"solves": 1, "bracketed": is_bracketed, f"solves ended {result.status}": 1})
        return result

    def certify(self, problem, design):
        rtol, cells = 10 ** self.rng.uniform(-8, -1), self.rng.choice(CELLS[2:])
        result = self.call(rbo.certify, problem, design, rtol=rtol, max_cells=cells)
        self.counts.update(certificates=1, decided=result.status != "undecided")
        return result


def assert_consistent(answers):
    """There must be masses that agree with all the answers at once."""
    shared = [(max(lo for lo, _ in side), min(hi for _, hi in side)) for side in zip(*answers, strict=True)]
    assert all(lo <= hi for lo, hi in shared), answers
    masses = Masses.claimed(*shared)
    assert sum(masses).contains(1), answers
    for answer in answers:
        assert_agrees(answer, masses)
