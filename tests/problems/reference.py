"""The reliability of a design in one of the paper's problems, in floating point and without rbo."""

import functools
import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import quad
from scipy.special import ndtr

# How far `reliability` may be from the truth.
ERROR = 1e-7
_REACH = 8.0


def reliability(model, design):
    return _integrate(model, design["y1"], design["y2"])


@functools.cache
def _integrate(model, y1, y2):
    """With x1 fixed, each limit state is a polynomial in x2, whose roots part the safe outcomes from the rest."""
    first, second = (Polynomial(moments) for moments in model.normals)

    def safe_density(u):
        states = model.limit_states(first(u), second, y1, y2)
        roots = np.concatenate([state.roots() for state in states]).real
        cuts = np.unique(np.clip([-_REACH, *roots, _REACH], -_REACH, _REACH))
        safe = np.all([state((cuts[:-1] + cuts[1:]) / 2) <= 0 for state in states], axis=0)
        return np.diff(ndtr(cuts))[safe].sum() * math.exp(-u * u / 2) / math.sqrt(2 * math.pi)

    return quad(safe_density, -_REACH, _REACH, epsabs=ERROR / 10, epsrel=0, limit=200)[0]
