"""Correlation matrices, factored in exact arithmetic."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ..errors import ModelError

Pairs = Mapping[str, Mapping[str, float | Fraction]]


def factor(names: Sequence[str], pairs: Pairs) -> dict[str, tuple[dict[str, Fraction], Fraction]]:
    """L D L' of the correlations among `names`, as each variable's row of L, below the diagonal, and its pivot.

    `pairs` gives each variable's correlations with some that come before it. The matrix is positive definite
    just when every pivot is positive.
    """
    rows: dict[str, tuple[dict[str, Fraction], Fraction]] = {}
    for name in names:
        row: dict[str, Fraction] = {}
        for earlier, (earlier_row, pivot) in rows.items() if pairs[name] else ():
            explained = sum(weight * earlier_row[k] * rows[k][1] for k, weight in row.items() if k in earlier_row)
            if rest := Fraction(pairs[name].get(earlier, 0)) - explained:
                row[earlier] = rest / pivot
        rows[name] = row, Fraction(1) - sum(weight**2 * rows[k][1] for k, weight in row.items())
        if rows[name][1] <= 0:
            raise ModelError(
                f"the correlations among {', '.join(map(repr, [*row, name]))} are not positive definite, so no such "
                "variables exist. Pairs that are not named have a correlation of 0: name them, or weaken the others."
            )
    return rows
