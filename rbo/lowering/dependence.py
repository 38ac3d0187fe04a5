"""Which normals each node depends on, and the sums and products that follow from that."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import TypeVar

from .._core.operations import Op
from .graph import Graph
from .translation import Input

Item = TypeVar("Item")


class Dependence:
    """A set of normals is a mask, with the bit 1 << node for each. It keeps up with a growing graph.

    A bundle that stands for several normals counts as one.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._masks: list[int] = []

    def __call__(self, *nodes: int) -> int:
        graph, masks = self.graph, self._masks
        for node in range(len(masks), len(graph.ranges)):
            if (step := graph.steps.get(node)) is not None:
                masks.append(masks[step.a] | masks[step.b])
            else:
                key = graph.inputs.get(node)
                masks.append(1 << node if isinstance(key, Input) and key.kind in ("normal", "bundle") else 0)
        mask = 0
        for node in nodes:
            mask |= masks[node]
        return mask

    def linear_parts(self, node: int, chosen: int, exact: bool = False) -> list[tuple[int, int]]:
        """(part, coefficient) if the node is a sum or a multiple, by coefficients that are always defined and free of
        the chosen normals; by fractions, if they must be `exact`. Otherwise nothing.
        """
        graph = self.graph
        if node not in graph.steps or not self(node) & chosen:
            return []
        op, a, b = graph.steps[node]
        if op in (Op.ADD, Op.SUB):
            return [(a, graph.number(1)), (b, graph.number(1 if op == Op.ADD else -1))]
        if op == Op.NEG:
            return [(a, graph.number(-1))]
        if op == Op.MUL and not self(a) & chosen:
            a, b = b, a
        if op not in (Op.MUL, Op.DIV) or self(b) & chosen:
            return []
        coefficient = b if op == Op.MUL else graph.apply(Op.DIV, graph.number(1), b)
        is_fit = isinstance(graph.constants.get(coefficient), Fraction) if exact else graph.total[coefficient]
        return [(a, coefficient)] if is_fit else []

    def opened(self, root: int, chosen: int, exact: bool = False) -> dict[int, int]:
        """The root as a sum of terms times such coefficients. A term that cancels stays, with the coefficient 0."""
        graph = self.graph
        weights, terms, waiting = {root: graph.number(1)}, {}, [-root]
        while waiting:
            node = -heapq.heappop(waiting)
            parts = self.linear_parts(node, chosen, exact)
            if not parts:
                terms[node] = weights[node]
            for part, factor in parts:
                share = graph.apply(Op.MUL, weights[node], factor)
                if part not in weights:
                    heapq.heappush(waiting, -part)
                weights[part] = graph.apply(Op.ADD, weights[part], share) if part in weights else share
        return terms

    def factors(self, root: int, is_whole: Callable[[int], bool]) -> list[tuple[int, bool]]:
        """(factor, whether it divides), with the root's own domain. A factor that `is_whole` is not opened."""
        graph = self.graph
        found, waiting, seen = [], [(root, False)], set()
        while waiting:
            node, divides = waiting.pop()
            op, a, b = graph.steps.get(node, (None, node, node))
            # Turning a quotient over would define it where its denominator is 0.
            opens = op == Op.MUL or (op == Op.DIV and (not divides or graph.total[node]))
            if opens and node not in seen and not is_whole(node):
                seen.add(node)
                waiting += [(a, divides), (b, divides != (op == Op.DIV))]
            else:
                found.append((node, divides))
        return sorted(found)


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def independent_groups(items: Iterable[Item], mask_of: Callable[[Item], int]) -> list[list[Item]]:
    """As many groups as can be made with no normal in two of them."""
    groups: list[tuple[int, list[Item]]] = []
    seen = 0
    for item in items:
        mask, group = mask_of(item), [item]
        if mask & seen:
            touched = [entry for entry in groups if entry[0] & mask]
            groups = [entry for entry in groups if not entry[0] & mask]
            group = [*(other for _, others in touched for other in others), item]
            for other_mask, _ in touched:
                mask |= other_mask
        groups.append((mask, group))
        seen |= mask
    return [group for _, group in groups]


def weighted_sum(graph: Graph, terms: Iterable[tuple[int, int]]) -> int:
    total = graph.number(0)
    for node, coefficient in terms:
        total = graph.apply(Op.ADD, total, graph.apply(Op.MUL, coefficient, node))
    return total


def product(graph: Graph, factors: Iterable[tuple[int, bool]]) -> int:
    result = graph.number(1)
    for node, divides in factors:
        result = graph.apply(Op.DIV if divides else Op.MUL, result, node)
    return result
