"""Keeps a run's Python code out of its caller's floating-point environment.

The kernels set their own. But with denormals-are-zero, even Python's comparisons take a subnormal bound for 0, and
under another rounding mode the guesses, and so the answers, would differ.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from ._core.environment import Environment, set_default

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def in_default_environment(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A `callback` among the arguments runs in the caller's environment."""

    @functools.wraps(function)
    def shielded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        callers = Environment()
        if callable(callback := kwargs.get("callback")):
            kwargs["callback"] = functools.partial(_call_back, callback, callers)
        try:
            set_default()
            return function(*args, **kwargs)
        finally:
            callers.restore()

    return shielded


def _call_back(callback: Callable[[object], object], callers: Environment, result: object) -> bool:
    try:
        callers.restore()
        return bool(callback(result))
    finally:
        set_default()
