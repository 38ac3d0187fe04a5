"""The first rounds of the campaign, which `make soak` runs in full."""

import pytest

from .campaign import KINDS, ROUND, check, kind_of
from .trial import Trial

SEEDS = range(2 * len(ROUND))


@pytest.mark.parametrize("kind", KINDS)
def test_no_answer_misses(kind):
    for seed in SEEDS:
        if kind_of(seed) is KINDS[kind]:
            check(seed, trial := Trial(seed))
            assert trial.counts["probabilities"] + trial.counts["solves"] > 0
