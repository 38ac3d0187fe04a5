"""Design problems, and the checks that concern a model as a whole."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import ModelError
from .chances import Chance, ChanceConstraint
from .decisions import Decision
from .density import Argument, Density
from .distributions import Distribution, RandomVariable, factor_correlations
from .events import Equality, Event, as_event
from .expressions import Expression, Operand, Variable, as_expression, is_operand
from .node import Node, same, walk, walk_definitions
from .printing import brief, text

Constraint = ChanceConstraint | Event


def _defined_under(roots: Sequence[Node]) -> Iterator[Variable]:
    """A density brings all of its variables, used or not, since each is an axis of the integral."""
    for node in walk_definitions(roots):
        if isinstance(node, Density):
            yield from node.variables()
        elif isinstance(node, Decision | Distribution):
            yield node


def variables_of(roots: Sequence[Node]) -> dict[str, Variable]:
    """The variables that the roots depend on, by name, once their names and correlations have been checked."""
    known: dict[str, Variable] = {}
    for variable in _defined_under(roots):
        first = known.setdefault(variable.name, variable)
        if not same(first, variable):
            raise ModelError(f"two variables are named {variable.name!r}: {first!r} and {variable!r}. Rename one.")
    factor_correlations([variable for variable in known.values() if isinstance(variable, Distribution)])
    used = {node.name: node for node in walk(roots) if isinstance(node, Variable)}
    for name, variable in used.items():
        if isinstance(variable, Argument):
            raise ModelError(f"{name!r} belongs inside its density; use the variable that from_density returned")
    return used


def _first_random(root: Node) -> str | None:
    return next((node.name for node in walk([root]) if isinstance(node, RandomVariable)), None)


def _checked_objective(value: Any) -> Expression:
    if not (is_operand(value) or isinstance(value, np.ndarray)):
        raise ModelError(f"the objective must be a formula of the decisions, not {value!r}")
    objective = as_expression(value, "the objective")
    if name := _first_random(objective):
        raise ModelError(
            f"the objective, {brief(objective)}, depends on the random variable {name!r}. Use a nominal value for "
            "it, or minimize a new decision c subject to P(cost <= c) >= level."
        )
    return objective


def _checked_constraint(position: int, value: Any) -> Constraint:
    where = f"subject_to[{position}]"
    if isinstance(value, ChanceConstraint):
        return value
    if isinstance(value, Chance):
        raise ModelError(f"{where}, {value!r}, has no level: write {value.measure}(event) >= level")
    if not isinstance(value, Event | Equality | bool | np.bool_):
        cure = ". Spread a list of them with *, as in [*these, that]" if isinstance(value, Iterable) else ""
        raise ModelError(f"{where} must be a comparison or a chance constraint, not {value!r}{cure}")
    event = as_event(value, where)
    if name := _first_random(event):
        raise ModelError(
            f"{where}, {brief(event)}, depends on the random variable {name!r}, so it holds only with some "
            "probability: write rbo.P(event) >= level"
        )
    return event


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """An objective to `minimize` or `maximize`, `subject_to` chance constraints and events of the decisions alone."""

    minimize: Expression | None
    maximize: Expression | None
    subject_to: tuple[Constraint, ...]

    def __init__(
        self,
        *,
        minimize: Operand | None = None,
        maximize: Operand | None = None,
        subject_to: Iterable[Constraint] | Constraint = (),
    ) -> None:
        if (minimize is None) == (maximize is None):
            raise ModelError("a Problem needs exactly one of minimize= and maximize=")
        listed = subject_to if isinstance(subject_to, Iterable) else [subject_to]
        object.__setattr__(self, "minimize", None if minimize is None else _checked_objective(minimize))
        object.__setattr__(self, "maximize", None if maximize is None else _checked_objective(maximize))
        object.__setattr__(self, "subject_to", tuple(_checked_constraint(*pair) for pair in enumerate(listed)))
        self._variables()

    @property
    def _objective(self) -> Expression:
        return as_expression(self.minimize if self.maximize is None else self.maximize)

    def _variables(self) -> dict[str, Variable]:
        events = [item if isinstance(item, Event) else item.chance.event for item in self.subject_to]
        return variables_of([self._objective, *events])

    def __repr__(self) -> str:
        variables = sorted(self._variables().values(), key=lambda variable: not isinstance(variable, Decision))
        lines = [f"{'minimize' if self.maximize is None else 'maximize'} {text(self._objective)}"]
        for heading, items in (("subject to", self.subject_to), ("where", variables)):
            lines += [heading, *(f"  {item!r}" for item in items)] if items else []
        return "\n".join(lines)
