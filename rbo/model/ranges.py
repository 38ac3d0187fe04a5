"""Interval values of formulas, for the checks that are made while a model is built."""

from collections.abc import Callable

from ..interval import Interval, Op, as_interval, operate, power_by_constant
from .expressions import Expression, Variable
from .node import walk


def value_range(expression: Expression, range_of: Callable[[Variable], Interval]) -> tuple[Interval, bool]:
    """Encloses a formula wherever it is defined, and says whether it is proved defined throughout."""
    values: dict[int, Interval] = {}
    varying: set[int] = set()
    defined = True
    for node in walk([expression], lambda node: () if isinstance(node, Variable) else node._args):
        if isinstance(node, Variable):
            values[id(node)] = range_of(node)
            varying.add(id(node))
        elif not node._args:
            values[id(node)] = node._data[1] if node._op == "named" else as_interval(node._data)
        else:
            a, b = id(node._args[0]), id(node._args[-1])
            op = power_by_constant(values[b]) if node._op == "power" and b not in varying else Op[node._op.upper()]
            values[id(node)], throughout = operate(op, values[a], values[b])
            defined &= throughout
            if a in varying or b in varying:
                varying.add(id(node))
    return values[id(expression)], defined


def constant_value(expression: Expression) -> Interval | None:
    """Encloses a formula with no variable in it. It is empty unless proved defined, and None if there is a variable."""
    if any(isinstance(node, Variable) for node in walk([expression])):
        return None
    value, defined = value_range(expression, lambda variable: Interval(0, 0))
    return value if defined else Interval(float("inf"), -float("inf"))
