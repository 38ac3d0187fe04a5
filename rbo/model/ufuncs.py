"""NumPy's ufuncs on formulas and events."""

import functools
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from .expressions import Expression, as_expression, formula
from .functions import atan, cos, elementwise, exp, log, maximum, minimum, pi, sin, sqrt, tan, tanh


def _arcsine(x: Expression) -> Expression:
    return 2 * atan(x / (1 + sqrt(1 - x**2)))


def _cube_root(x: Expression) -> Expression:
    third = as_expression(Fraction(1, 3))
    return formula("maximum", x, 0) ** third - formula("maximum", -x, 0) ** third


_ON_FORMULAS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "float_power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "absolute": abs,
    "fabs": abs,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "hypot": lambda x, y: sqrt(x**2 + y**2),
    "sqrt": sqrt,
    "cbrt": _cube_root,
    "exp": exp,
    "exp2": lambda x: 2**x,
    "expm1": lambda x: exp(x) - 1,
    "log": log,
    "log2": lambda x: log(x) / log(2),
    "log10": lambda x: log(x) / log(10),
    "log1p": functools.partial(formula, "log1p"),
    "sin": sin,
    "cos": cos,
    "tan": tan,
    "arcsin": _arcsine,
    "arccos": lambda x: pi / 2 - _arcsine(x),
    "arctan": atan,
    "sinh": lambda x: (exp(x) - exp(-x)) / 2,
    "cosh": lambda x: (exp(x) + exp(-x)) / 2,
    "tanh": tanh,
    "arcsinh": lambda x: log(x + sqrt(x**2 + 1)),
    "arccosh": lambda x: log(x + sqrt(x - 1) * sqrt(x + 1)),
    "arctanh": lambda x: (formula("log1p", x) - formula("log1p", -x)) / 2,
    "radians": lambda x: x * (pi / 180),
    "deg2rad": lambda x: x * (pi / 180),
    "degrees": lambda x: x * (180 / pi),
    "rad2deg": lambda x: x * (180 / pi),
    "minimum": minimum,
    "maximum": maximum,
    "less_equal": operator.le,
    "less": operator.lt,
    "greater_equal": operator.ge,
    "greater": operator.gt,
    "equal": operator.eq,
    "not_equal": operator.ne,
}

_ON_EVENTS: dict[str, Callable[..., Any]] = {
    "bitwise_and": operator.and_,
    "logical_and": operator.and_,
    "bitwise_or": operator.or_,
    "logical_or": operator.or_,
    "invert": operator.invert,
    "logical_not": operator.invert,
}


def _call(name: str, *operands: Any) -> Any:
    if name in _ON_EVENTS:
        return _ON_EVENTS[name](*(bool(x) if isinstance(x, np.bool_) else x for x in operands))
    return _ON_FORMULAS[name](*(as_expression(x, f"an argument of np.{name}") for x in operands))


def dispatch(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    name = ufunc.__name__
    if name not in _ON_FORMULAS and name not in _ON_EVENTS:
        raise TypeError(f"rbo has no rule for np.{name}; write it with the functions that rbo has, such as rbo.sqrt")
    if method == "reduce" and options.get("axis") is None and "initial" not in options:
        return inputs[0]
    if method != "__call__" or set(options) - {"out"}:
        return NotImplemented
    result = elementwise(functools.partial(_call, name), *inputs)
    if "out" in options:
        if options["out"][0].dtype != object:
            raise TypeError("an array of numbers cannot hold formulas: make it with dtype=object, or write a = a + x")
        options["out"][0][...] = result
        return options["out"][0]
    return result


def as_method(expression: Expression, name: str) -> Callable[..., Any]:
    if name not in _ON_FORMULAS:
        raise AttributeError(f"a {type(expression).__name__} has no attribute {name!r}")
    return functools.partial(_call, name, expression)
