"""Runs that only a limit ends, at least one for each engine. Each entry builds a model and returns the call."""

from functools import partial
from pathlib import Path

import rbo
from rbo import Decision, Gumbel, LogNormal, Normal, P, Problem, Uniform, Weibull
from tests.problems.events import EVENTS

EXAMPLES = Path(__file__).parents[1] / "examples"
PLAIN = {"linear_models": False}


def normals(count, prefix="x"):
    return [Normal(f"{prefix}{k}", 0, 1) for k in range(count)]


def ball(count, prefix="x"):
    """The squared radius, with a term that binds all the normals together."""
    x = normals(count, prefix)
    return sum(a * a + rbo.sin(a * b) / 10 for a, b in zip(x, [*x[1:], x[0]], strict=True))


def terms(count, prefix="w"):
    return sum(Weibull(f"{prefix}{k}", 1.5 + k / count, 1) for k in range(count))


def chain(links):
    load = Gumbel("load", loc=90, scale=10)
    return rbo.any_of(LogNormal(f"r{k}", 200 + k, 25) + Uniform(f"u{k}", 0, 9) <= load for k in range(links))


def products(count):
    return sum(rbo.sin(Uniform(f"a{k}", 0, 2) + Gumbel(f"b{k}", 1, 0.1 + k / 50) ** 2) for k in range(count))


def density():
    x, y, z = rbo.from_density(lambda x, y, z: 2 + rbo.sin(x * y + z), x=(0, 3), y=(0, 3), z=(0, 3))
    return x * y + z * z <= 6


def enclose(event, **options):
    return partial(rbo.probability, event, rtol=1e-13, **options)


def solve(problem, **options):
    return partial(rbo.solve, problem, gap=1e-13, **options)


def valley(count):
    """A whole sphere of optima, which no number of boxes covers tightly."""
    y = [Decision(f"y{k}", -4, 4) for k in range(count)]
    square = sum(a * a for a in y)
    return Problem(
        minimize=sum(a * a + a * b - b * a for a, b in zip(y, y[::-1], strict=True)),
        subject_to=[P(Normal("x", 0, 1) <= square) >= 0.99],
    )


def sized(*loads):
    d = Decision("d", 1, 200)
    return Problem(minimize=d, subject_to=[P(load <= d) >= 0.99 for load in loads])


def certify(problem, d, **options):
    return partial(rbo.certify, problem, {"d": d}, rtol=1e-13, **options)


def over_a_range(load, low, high, **options):
    return enclose(load <= Decision("d", low, high), at={"d": (low, high)}, **options)


def example(name):
    return rbo.load_problem(next(EXAMPLES.rglob(f"{name}.toml")))


JOBS = {
    "columns, 3 normals": lambda: enclose(ball(3) >= 9),
    "columns, 6 normals": lambda: enclose(ball(6) >= 20),
    "columns, 9 normals": lambda: enclose(ball(9) >= 25),
    "columns, 24 normals": lambda: enclose(ball(24) >= 50),
    "columns, 100 normals": lambda: enclose(ball(100) >= 150),
    "columns, a system": lambda: enclose(EVENTS["rp60"].event),
    "paving": lambda: enclose(ball(3) >= 9, method=rbo.BoxPaving()),
    "paving, 200 normals": lambda: enclose(ball(200) >= 250),
    "from_density": lambda: enclose(density()),
    "independent parts": lambda: enclose(rbo.any_of(ball(3, name) >= 12 for name in "abcdef")),
    "independent sums": lambda: enclose(rbo.any_of(terms(10, name) >= 14 for name in "abcd")),
    "conditioning": lambda: enclose(chain(20)),
    "convolution": lambda: enclose(terms(20) >= 26),
    "convolution, far tail": lambda: enclose(terms(20) >= 50),
    "convolution, 1,000 terms": lambda: enclose(terms(1000) >= 950),
    "tabulation": lambda: enclose(products(12) >= 11),
    "range, columns": lambda: over_a_range(ball(4), 14, 15),
    "range, paving": lambda: over_a_range(ball(3), 9, 10, method=rbo.BoxPaving()),
    "range, convolution": lambda: over_a_range(terms(20), 26, 27),
    "certify, columns": lambda: certify(sized(*(ball(4, name) for name in "abcdef")), 13.4),
    "certify, convolution": lambda: certify(sized(terms(12), terms(12, "v")), 16),
    "solve, cuts": lambda: solve(valley(4)),
    "solve, 6 normals": lambda: solve(sized(ball(6))),
    "solve, convolution": lambda: solve(sized(terms(20))),
    "solve, paving": lambda: solve(example("rbo1"), method=rbo.BoxPaving(min_width=0)),
    "solve, paving unshared": lambda: solve(
        valley(4), method=rbo.BoxPaving(sharing=False, box_iterations=5, point_iterations=5)
    ),
}
