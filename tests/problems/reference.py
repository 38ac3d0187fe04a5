"""The reliability of a design in one of the paper's problems, in floating point and without rbo."""

import functools
import math

import numpy as np
from numpy.polynomial.chebyshev import chebinterpolate, chebroots, chebtrim
from scipy.integrate import quad
from scipy.special import ndtr

# How far `reliability` may be from the truth.
ERROR = 1e-7
_REACH = 8.0  # standard deviations
_MOST_DEGREE = 8


def reliability(model, design):
    return _integrate(model, design["y1"], design["y2"])


@functools.cache
def _integrate(model, y1, y2):
    """With x1 fixed, each limit state is a polynomial in x2, whose roots part the safe outcomes from the rest."""
    (mean1, std1), (mean2, std2) = model.normals

    def states(u, v):
        return np.array(model.limit_states(mean1 + std1 * u, mean2 + std2 * v, y1, y2))

    def safe_density(u):
        series = chebinterpolate(lambda t: states(u, _REACH * t).T, _MOST_DEGREE).T
        roots = np.concatenate([chebroots(chebtrim(row, 1e-13 * abs(row).max())) for row in series]).real
        cuts = _REACH * np.unique(np.clip([-1, *roots, 1], -1, 1))
        safe = (states(u, (cuts[:-1] + cuts[1:]) / 2) <= 0).all(axis=0)
        return np.diff(ndtr(cuts))[safe].sum() * math.exp(-u * u / 2) / math.sqrt(2 * math.pi)

    return quad(safe_density, -_REACH, _REACH, epsabs=ERROR / 10, epsrel=0, limit=200)[0]
