"""The choice of a quadrature method for an event."""

from __future__ import annotations

from ..lowering.programs import Program
from ..lowering.reduction import reduced
from ..lowering.smoothing import smoothed
from ..lowering.systems import System, independent_parts, system_of
from .columns import ColumnQuadrature
from .conditioning import ConditionalQuadrature
from .independence import IndependentQuadrature
from .interface import Quadrature
from .paving import BoxPaving, PavingQuadrature

# A frame's matrix and derivatives grow as the square of this. Far below it, no subdivision makes headway.
_MOST_NORMALS = 128

# Columns are quick up to the first number of normals, and may still pass tables at a tight tolerance up to the second.
_EASY = 3
_FEASIBLE = 8


def quadrature_for(program: Program, method: BoxPaving | None) -> Quadrature:
    """Columns integrate the normal density alone, so a density of the user's own is paved."""
    if method is not None or program.densities:
        return PavingQuadrature(program, method or BoxPaving())
    smaller = reduced(program)
    quadrature = _structured(program, smaller) or _subdivision(smaller)
    if smaller is not program:
        quadrature.applied = list(dict.fromkeys(["reduction", *quadrature.applied]))
    quadrature.variables = len(program.normals)
    return quadrature


def _subdivision(program: Program) -> Quadrature:
    if len(program.normals) <= _MOST_NORMALS:
        smooth = smoothed(program)
        if smooth.normals:
            return ColumnQuadrature(smooth)
    return PavingQuadrature(program, BoxPaving())


def _structured(written: Program, program: Program) -> Quadrature | None:
    """Structure may show only before the reduction or after it, and with kinks moved into the logic or without."""
    normals = len(program.normals)
    if program.decisions or normals <= _EASY:
        return None
    smooth = smoothed(program)
    for form in (program, smooth):
        if (found := independent_parts(form)) is not None:
            return IndependentQuadrature(program, found[0], [quadrature_for(part, None) for part in found[1]])
    forms = {form.claim: form for form in (program, smooth, reduced(smooth) if smooth is not program else smooth)}
    systems = [system for form in forms.values() if (system := system_of(form))]
    if not systems and written is not program and not written.decisions:
        systems = [system for system in [system_of(written)] if system]
    system = min(systems, key=lambda system: system.dimension, default=None)
    if system is None or not _beats_columns(system, normals, len(smooth.atoms)):
        return None
    return ConditionalQuadrature(program, system, (lambda: _subdivision(program)) if normals <= _FEASIBLE else None)


def _beats_columns(system: System, normals: int, atoms: int) -> bool:
    """At a loose tolerance. Where boundaries cross, columns lose their high order."""
    return normals >= (4 if atoms > 1 else 6) + system.dimension - 1
