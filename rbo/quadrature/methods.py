"""The choice of a quadrature method for an event."""

from ..lowering.programs import Program
from ..lowering.smoothing import smoothed
from .columns import ColumnQuadrature
from .interface import Quadrature
from .paving import BoxPaving, PavingQuadrature

# A frame's matrix and derivatives grow as the square of this. Far below it, no subdivision makes headway.
_MOST_NORMALS = 128


def quadrature_for(program: Program, method: BoxPaving | None) -> Quadrature:
    """Columns integrate the normal density alone, so a density of the user's own is paved."""
    if method is None and not program.densities and len(program.normals) <= _MOST_NORMALS:
        smooth = smoothed(program)
        if smooth.normals:
            return ColumnQuadrature(smooth)
    return PavingQuadrature(program, method or BoxPaving())
