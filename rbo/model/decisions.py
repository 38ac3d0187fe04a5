"""Decision variables."""

import math
from typing import Any

from ..errors import ModelError
from ..interval import Interval
from .expressions import Operand, Variable, as_expression, checked_name
from .printing import number_text
from .ranges import constant_value


def finite_constant(value: Any, where: str) -> Interval:
    """Encloses a number, or a formula of numbers alone."""
    enclosure = constant_value(as_expression(value, where))
    if enclosure is None or not -math.inf < enclosure.lo <= enclosure.hi < math.inf:
        raise ModelError(f"{where} must be a finite number, not {value}")
    return enclosure


class Decision(Variable):
    """A quantity that the designer chooses, from `low` to `high`; a whole number if `integer` is set."""

    __slots__ = ()

    def __init__(self, name: str, low: Operand, high: Operand, integer: bool = False) -> None:
        name = checked_name(name)
        lowest = finite_constant(low, f"the lower bound of decision {name!r}")
        highest = finite_constant(high, f"the upper bound of decision {name!r}")
        if lowest.hi > highest.lo:
            raise ModelError(f"decision {name!r} has its bounds reversed: low = {low} is above high = {high}")
        if integer and math.ceil(lowest.hi) > highest.lo:
            raise ModelError(f"integer decision {name!r} has no whole number from {low} to {high}")
        self._fill("variable", (), (name, lowest, highest, bool(integer)))

    @property
    def low(self) -> float:
        """The least double that is proved within the bounds."""
        return float(self._data[1].hi)

    @property
    def high(self) -> float:
        return float(self._data[2].lo)

    @property
    def integer(self) -> bool:
        return bool(self._data[3])

    def _range(self) -> Interval:
        """Holds every value within the bounds, which may be no doubles."""
        return Interval(self._data[1].lo, self._data[2].hi)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        kind = ", integer=True" if self.integer else ""
        return f"Decision({self.name!r}, {number_text(self.low)}, {number_text(self.high)}{kind})"
