"""OpenTURNS' subset sampling of a symbolic margin, with its default levels of 10,000 samples and probability 0.1."""

import openturns as ot

from bench.peers.symbolic import FUNCTIONS, Text
from tests.problems.inputs import correlation_matrix

BLOCKS, BLOCK_SIZE = 10, 1000

ot.TBB.SetThreadsNumber(1)


def _marginal(given):
    if given.family == "Gumbel":
        return ot.Gumbel(*reversed(given.native))
    if given.family == "Weibull":
        return ot.WeibullMin(*reversed(given.native))
    return getattr(ot, given.family)(*given.native)


def _distribution(inputs):
    if all(given.family == "Normal" for given in inputs.values()):
        means, stds = zip(*(given.native for given in inputs.values()), strict=True)
        return ot.Normal(means, stds, ot.CorrelationMatrix(correlation_matrix(inputs)))
    return ot.JointDistribution([_marginal(given) for given in inputs.values()])


def event_of(case):
    inputs = case.random_inputs
    margin = ot.SymbolicFunction(list(inputs), [str(case.evaluate(FUNCTIONS, {name: Text(name) for name in inputs}))])
    return ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(_distribution(inputs))), ot.Less(), 0)


def estimate(event):
    """The probability and its standard deviation, both as estimated."""
    ot.RandomGenerator.SetSeed(0)
    algorithm = ot.SubsetSampling(event)
    algorithm.setMaximumOuterSampling(BLOCKS)
    algorithm.setBlockSize(BLOCK_SIZE)
    algorithm.run()
    result = algorithm.getResult()
    return result.getProbabilityEstimate(), result.getStandardDeviation()
