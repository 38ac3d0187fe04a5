"""Crude Monte Carlo in NumPy: the generator's own samplers, and batches that fit in the cache."""

import numpy as np
from scipy.special import ndtr, ndtri

from tests.problems.inputs import correlation_matrix

BATCH = 2**14
CONFIDENCE = 0.99


class _Samples(np.ndarray):
    """Takes small whole powers by multiplying, since NumPy's own are slow beyond the square."""

    def __pow__(self, exponent):
        if exponent in (3, 4):
            square = self * self
            return square * (self if exponent == 3 else square)
        return super().__pow__(exponent)


def _draw(generator, given):
    match given.family, given.native:
        case "Normal", (0, 1):
            return generator.standard_normal(BATCH)
        case "Weibull", (shape, scale):
            return scale * generator.standard_exponential(BATCH) ** (1 / shape)
        case "TruncatedNormal", (mean, std, low, high):
            return mean - std * ndtri(generator.uniform(ndtr((mean - high) / std), ndtr((mean - low) / std), BATCH))
    return getattr(generator, given.family.lower())(*given.native, BATCH)


def _sampler(inputs, generator):
    if not any(given.correlation for given in inputs.values()):
        return lambda: [_draw(generator, given) for given in inputs.values()]
    means, stds = np.array([given.native for given in inputs.values()]).T[:, :, None]
    factor = stds * np.linalg.cholesky(correlation_matrix(inputs))
    return lambda: means + factor @ generator.standard_normal((len(inputs), BATCH))


def hits(case, batches):
    """How many of batches * BATCH samples lie in the event."""
    inputs = case.random_inputs
    sample = _sampler(inputs, np.random.default_rng(0))
    count = 0
    for _ in range(batches):
        values = {name: column.view(_Samples) for name, column in zip(inputs, sample(), strict=True)}
        count += int(np.count_nonzero(case.evaluate(np, values)))
    return count


def samples_for(probability, rtol):
    """The samples at which the normal confidence interval is rtol times the smaller of p and 1 - p wide."""
    half_width = rtol * min(probability, 1 - probability) / 2
    return probability * (1 - probability) * (ndtri((1 + CONFIDENCE) / 2) / half_width) ** 2
