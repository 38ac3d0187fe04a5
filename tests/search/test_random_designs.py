"""Random small problems at random budgets. RBO_SEEDS sets how many there are."""

import os

import pytest
from random_designs import check_seed


@pytest.mark.parametrize("seed", range(40, 40 + int(os.environ.get("RBO_SEEDS", "30"))))
def test_no_feasible_design_beats_the_bound(seed):
    check_seed(seed)
