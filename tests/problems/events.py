"""Events in one to six random variables, with known probabilities.

The formulas in OTBENCHMARK are from the reliability problems of otbenchmark, and those in UQTESTFUNS from the test
functions of UQTestFuns. Each in TRAPS holds one difficulty. The probabilities were computed in floating point and
without rbo; those of TRAPS come from a closed form or a single integral.

A formula's first argument supplies sqrt, exp, log, sin, minimum and pi. It may be rbo, NumPy or another tool's adapter.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import rbo

from .inputs import Input, gumbel, lognormal, normal, uniform, variables, weibull


@dataclass(frozen=True)
class Case:
    name: str
    inputs: dict[str, Input]
    formula: Callable  # its arguments after the first are named for the inputs that it uses
    probability: float
    error: float = 1.1e-11  # of the probability, relative

    def __str__(self):
        return self.name

    @cached_property
    def _arguments(self):
        return list(inspect.signature(self.formula).parameters)[1:]

    @cached_property
    def random_inputs(self):
        """The inputs that are used and that vary."""
        return {name: given for name, given in self.inputs.items() if name in self._arguments and not given.is_constant}

    def evaluate(self, functions, values):
        """The event in some tool's terms. `values` holds that tool's form of each random input, by name."""
        arguments = (values[name] if name in values else self.inputs[name].native[0] for name in self._arguments)
        return self.formula(functions, *arguments)

    @property
    def event(self):
        return self.evaluate(rbo, variables(self.inputs))

    def is_bracketed_by(self, lo, hi):
        """Whether the interval holds the probability, allowing for the digits of it that are not known."""
        return lo <= self.probability * (1 + self.error) and self.probability * (1 - self.error) <= hi


def _four_branch(f, x1, x2):
    bowl, along, reach = 3 + 0.1 * (x1 - x2) ** 2, (x1 + x2) / f.sqrt(2), 7 / f.sqrt(2)
    return (bowl - along <= 0) | (bowl + along <= 0) | (x1 - x2 + reach <= 0) | (x2 - x1 + reach <= 0)


def _rp14(f, x1, x2, x3, x4, x5):
    return x1 - 32 / (f.pi * x2**3) * f.sqrt(x3**2 * x4**2 / 16 + x5**2) <= 0


def _rp35(f, x1, x2):
    return (2 - x2 + f.exp(-0.1 * x1**2) + (0.2 * x1) ** 4 <= 0) | (4.5 - x1 * x2 <= 0)


def _rp55(f, x1, x2):
    bowl, across, reach = 0.2 + 0.6 * (x1 - x2) ** 4, (x1 - x2) / f.sqrt(2), 5 / f.sqrt(2)
    curved = (bowl - across <= 0) | (bowl + across <= 0)
    return curved | (x1 - x2 + reach - 2.2 <= 0) | (x2 - x1 + reach - 2.2 <= 0)


def _rp60(f, x1, x2, x3, x4, x5):
    under_half = (x2 - x5 / 2 <= 0) | (x3 - x5 / 2 <= 0) | (x4 - x5 / 2 <= 0)
    return (x1 - x5 <= 0) | (under_half & ((x2 - x5 <= 0) | (x3 - x5 <= 0)) & (x4 - x5 <= 0))


def _rp110(f, x1, x2):
    first = ((x1 <= 3.5) & (0.85 - 0.1 * x1 <= 0)) | ((x1 > 3.5) & (4 - x1 <= 0))
    return first | ((x2 <= 2) & (2.3 - x2 <= 0)) | ((x2 > 2) & (0.5 - 0.1 * x2 <= 0))


def _oscillator(f, m, c1, c2, r, f1, t1):
    omega = f.sqrt((c1 + c2) / m)
    return 3 * r - abs(2 * f1 / (m * omega**2) * f.sin(omega * t1 / 2)) <= 0


def _numbered(*inputs):
    return {f"x{k}": given for k, given in enumerate(inputs, 1)}


_STANDARD = normal(0, 1)
_PLANE = _numbered(_STANDARD, _STANDARD)
_SQUARE = _numbered(uniform(-1, 1), uniform(-1, 1))

OTBENCHMARK = [
    Case(
        "axial_beam",
        {"strength": lognormal(300, 30), "force": normal(75000, 5000)},
        lambda f, strength, force: strength - force / (100 * f.pi) <= 0,
        0.029198194624830656,
    ),
    Case("four_branch", _PLANE, _four_branch, 0.0022227950661944398),
    Case("r_s", {"r": normal(4, 1), "s": normal(2, 1)}, lambda f, r, s: r - s <= 0, 0.07864960352514257),
    Case(
        "rp8",
        _numbered(*[lognormal(120, 12)] * 4, lognormal(50, 10), lognormal(40, 8)),
        lambda f, x1, x2, x3, x4, x5, x6: x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6 <= 0,
        0.0007897937100100824,
        error=7e-11,
    ),
    Case(
        "rp14",
        _numbered(uniform(70, 80), normal(39, 0.1), gumbel(1500, 350), normal(400, 0.1), normal(250000, 35000)),
        _rp14,
        0.0007728523884449148,
        error=1.5e-7,
    ),
    Case(
        "rp22", _PLANE, lambda f, x1, x2: 2.5 - (x1 + x2) / f.sqrt(2) + 0.1 * (x1 - x2) ** 2 <= 0, 0.004207305511299618
    ),
    Case(
        "rp25", _PLANE, lambda f, x1, x2: (x1**2 - 8 * x2 + 16 <= 0) & (-16 * x1 + x2 + 32 <= 0), 4.148566293759747e-05
    ),
    Case("rp31", _PLANE, lambda f, x1, x2: 2 - x2 + 256 * x1**4 <= 0, 0.003226681209587691),
    Case("rp35", _PLANE, _rp35, 0.0034789463209310874),
    Case("rp55", _SQUARE, _rp55, 0.5600144282863704),
    Case(
        "rp60",
        _numbered(*(lognormal(mean, mean / 10) for mean in (2200, 2100, 2300, 2000)), lognormal(1200, 480)),
        _rp60,
        0.04483969997677547,
    ),
    Case("rp75", _PLANE, lambda f, x1, x2: 3 - x1 * x2 <= 0, 0.00981929872154689),
    Case("rp110", _PLANE, _rp110, 3.195788432638786e-05),
]

UQTESTFUNS = [
    Case(
        "circular_bar",
        {"strength": normal(250, 25), "force": normal(70, 7)},
        lambda f, strength, force: strength - 1000 * force / (f.pi * 25**2 / 4) <= 0,
        9.516835157971786e-05,
    ),
    Case(
        "rs_quadratic",
        _numbered(normal(11, 1), normal(1.5, 0.5)),
        lambda f, x1, x2: x1 - x2**2 <= 0,
        0.00026589879394804867,
    ),
    Case(
        "undamped_oscillator_a",
        {
            "m": normal(1, 0.05),
            "c1": normal(1, 0.1),
            "c2": normal(0.1, 0.01),
            "r": normal(0.5, 0.05),
            "f1": normal(1, 0.2),
            "t1": normal(1, 0.2),
        },
        _oscillator,
        0.0285955938388549,
    ),
]

TRAPS = [
    Case(
        "far_truncation",
        {"x": Input("TruncatedNormal", {"mean": 0, "std": 1, "low": 10, "high": 39})},
        lambda f, x: x > 10.1,
        0.36248854971435834,
    ),
    Case("gumbel_scale", {"x": Input("Gumbel", {"loc": 0, "scale": 2})}, lambda f, x: x > 10, 0.00671529793215851),
    Case(
        "hidden_pocket",
        _PLANE,
        lambda f, x1, x2: (x1 >= 5) | ((x1 + 1) ** 2 + (x2 - 0.5) ** 2 <= 1e-5),
        2.9629562054355893e-06,
    ),
    Case(
        "mixed_units",
        {"load": normal(2e5, 3e4), "strength": normal(3.5e8, 2e7), "area": normal(1e-3, 2e-5)},
        lambda f, load, strength, area: load > strength * area,
        2.059888316652664e-05,
    ),
    Case(
        "near_unit_correlation",
        _numbered(_STANDARD, normal(0, 1, x1=0.9999)),
        lambda f, x1, x2: abs(x1 - x2) > 0.05,
        0.00040695201744465876,
    ),
    Case(
        "orthant",
        _numbered(_STANDARD, normal(0, 2, x1=0.5), normal(0, 3, x1=-0.25, x2=0.375)),
        lambda f, x1, x2, x3: f.minimum(f.minimum(x1, x2), x3) >= 0,
        0.17714833423765589,
    ),
    Case(
        "paraboloid",
        _numbered(*[_STANDARD] * 5),
        lambda f, x1, x2, x3, x4, x5: x1 - x2**2 - x3**2 - x4**2 - x5**2 >= 3.5,
        2.8101708226523103e-06,
    ),
    Case("ratio_pole", _PLANE, lambda f, x1, x2: x1 / x2 >= 3, 0.10241638234956672),
    Case("same_mode_twice", _PLANE, lambda f, x1, x2: (x1 + x2 >= 3) | (2 * x2 + 2 * x1 >= 6), 0.016947426762344637),
    Case("second_mode", _PLANE, lambda f, x1, x2: (x2 > 3.75) | ((x2 <= 3.75) & (x1 > 5)), 8.870391142772928e-05),
    Case(
        "unused_inputs",
        {
            "wall": normal(0.15, 0.004),
            "depth": normal(0.06, 0.027),
            "offset": normal(0, 0),
            "pressure": gumbel(1100, 90),
            "grade": lognormal(350, 20),
        },
        lambda f, wall, depth, offset: depth + offset > wall,
        0.0004880178692228167,
    ),
    Case("wedge", _SQUARE, lambda f, x1, x2: (0.2 * x1 + x2 > 0) & (0.2 * x1 - x2 > 0), 0.05),
    Case(
        "weibull_pair",
        {"r": weibull(8, 500), "s": weibull(8, 200)},
        lambda f, r, s: f.log(r) <= f.log(s),
        0.00065493078456103,
    ),
]

EVENTS = {case.name: case for case in [*OTBENCHMARK, *UQTESTFUNS, *TRAPS]}
