"""Random variables from frozen scipy.stats distributions."""

import math
from typing import Any

from ..errors import ModelError
from .distributions import (
    Correlation,
    Distribution,
    Exponential,
    Gumbel,
    Normal,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from .expressions import Expression, as_expression
from .functions import exp

_SHAPES = {
    "norm": (),
    "lognorm": ("s",),
    "gumbel_r": (),
    "uniform": (),
    "expon": (),
    "weibull_min": ("c",),
    "truncnorm": ("a", "b"),
}


class ShiftedLogNormal(Distribution):
    """SciPy's lognormal, which may start anywhere."""

    __slots__ = ()

    def __init__(self, name: str, shape: float, scale: float, loc: float, *, correlation: Correlation = None) -> None:
        self._define(name, correlation, shape=shape, scale=scale, loc=loc)

    def _from_normal(self, u: Expression) -> Expression:
        shape, scale, loc = self._parameters().values()
        return loc + scale * exp(shape * u)


def from_scipy(name: str, frozen: Any, *, correlation: Correlation = None) -> Distribution:
    """The variable with the distribution of, say, `scipy.stats.norm(10, 2)`. Its parameters are taken exactly."""
    family = getattr(getattr(frozen, "dist", None), "name", None)
    if family not in _SHAPES:
        found = f"SciPy's {family}" if family else f"a {type(frozen).__name__}, which is no frozen distribution"
        raise ModelError(
            f"variable {name!r} is {found}. rbo has {', '.join(_SHAPES)}, frozen as in scipy.stats.norm(0, 1). "
            "For another family on a bounded range, give its density to rbo.from_density."
        )
    keys = (*_SHAPES[family], "loc", "scale")
    given = {"loc": 0, "scale": 1, **dict(zip(keys, frozen.args, strict=False)), **frozen.kwds}
    if any(getattr(value, "ndim", 0) or isinstance(value, list | tuple) for value in given.values()):
        raise ModelError(f"variable {name!r} has an array among its parameters; make one variable for each entry")
    loc, scale = given["loc"], given["scale"]

    def unscaled(point: float) -> Any:
        return point if math.isinf(point) else loc + as_expression(scale, f"the scale of {name!r}") * point

    if family == "norm":
        return Normal(name, loc, scale, correlation=correlation)
    if family == "lognorm":
        return ShiftedLogNormal(name, given["s"], scale, loc, correlation=correlation)
    if family == "gumbel_r":
        return Gumbel(name, loc=loc, scale=scale, correlation=correlation)
    if family == "uniform":
        return Uniform(name, loc, unscaled(1), correlation=correlation)
    if family == "expon":
        return Exponential(name, scale, loc, correlation=correlation)
    if family == "weibull_min":
        return Weibull(name, given["c"], scale, loc, correlation=correlation)
    return TruncatedNormal(name, loc, scale, unscaled(given["a"]), unscaled(given["b"]), correlation=correlation)
