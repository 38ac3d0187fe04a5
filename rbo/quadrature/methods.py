"""The choice of a quadrature method for an event."""

from ..lowering.programs import Program
from .interface import Quadrature
from .paving import BoxPaving, PavingQuadrature


def quadrature_for(program: Program, method: BoxPaving | None) -> Quadrature:
    return PavingQuadrature(program, method or BoxPaving())
