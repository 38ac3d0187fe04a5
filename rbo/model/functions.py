"""The functions of formulas. Given Intervals, and no formula, they return an Interval."""

import functools
from collections.abc import Iterable
from numbers import Real
from typing import Any, Protocol, overload

import numpy as np

from ..interval import PI, Interval, Op, as_interval, operate
from .expressions import Expression, Operand, formula, named_constant

pi = named_constant("pi", PI)


class Function(Protocol):
    @overload
    def __call__(self, x: Interval, /) -> Interval: ...
    @overload
    def __call__(self, x: Expression | float, /) -> Expression: ...
    @overload
    def __call__(self, x: np.ndarray[Any, Any], /) -> np.ndarray[Any, Any]: ...


def elementwise(function: Any, *operands: Any) -> Any:
    """Broadcasts a function of formulas over arrays. Boxing each formula keeps NumPy from handing the call back."""
    arrays = [np.asarray(operand, dtype=object) for operand in operands]
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def _are_intervals(operands: tuple[Any, ...]) -> bool:
    """Whether they are Intervals, with or without plain numbers."""
    return any(isinstance(x, Interval) for x in operands) and all(isinstance(x, Interval | Real) for x in operands)


def apply(op: str, *operands: Any) -> Any:
    if any(isinstance(operand, np.ndarray) and operand.ndim for operand in operands):
        return elementwise(functools.partial(apply, op), *operands)
    if _are_intervals(operands):
        return operate(Op[op.upper()], as_interval(operands[0]), as_interval(operands[-1]))[0]
    return formula(op, *operands)


def _unary(name: str, summary: str) -> Function:
    def function(x: Any, /) -> Any:
        return apply(name, x)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = summary
    return function


sqrt = _unary("sqrt", "The square root, which is undefined below 0.")
exp = _unary("exp", "The exponential.")
log = _unary("log", "The natural logarithm, which is undefined at 0 and below.")
sin = _unary("sin", "The sine of an angle in radians.")
cos = _unary("cos", "The cosine of an angle in radians.")
tan = _unary("tan", "The tangent of an angle in radians, which is undefined at its poles.")
atan = _unary("atan", "The arctangent, in radians.")
tanh = _unary("tanh", "The hyperbolic tangent.")


def _extreme(op: str, values: tuple[Any, ...]) -> Any:
    if len(values) == 1:
        if isinstance(values[0], Interval) or not isinstance(values[0], Iterable):
            raise TypeError(f"{op} takes two or more values, or one iterable of them")
        values = tuple(values[0].flat if isinstance(values[0], np.ndarray) else values[0])
    if not values:
        raise TypeError(f"{op} needs at least one value")
    if _are_intervals(values):
        values = tuple(map(as_interval, values))
    return functools.reduce(functools.partial(apply, op), values)


def minimum(*values: Operand | Iterable[Operand]) -> Any:
    """The least of two or more values, or of one iterable."""
    return _extreme("minimum", values)


def maximum(*values: Operand | Iterable[Operand]) -> Any:
    """The greatest of two or more values, or of one iterable."""
    return _extreme("maximum", values)
