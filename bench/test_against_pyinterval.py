"""Boxes a second of Algorithm 1 with the plain rule, compiled and in pyinterval, for the same box and splits."""

import json
import subprocess
import sys

import pytest

import rbo
from bench.kernels import best_seconds, pave, quadrature_at
from tests.problems.paper import MODELS, instance

LEAST_RATIO = 500
SPLITS = 1000
REACH = 5  # standard deviations


@pytest.mark.benchmark(group="Algorithm 1")
@pytest.mark.parametrize("name", [model.name for model in MODELS])
def test_algorithm_1(benchmark, report, pytestconfig, name):
    case = instance(name, 0.99)
    command = [sys.executable, "-m", "bench.pyinterval_paving", *map(str, (name, case.level, SPLITS, REACH))]
    theirs = json.loads(subprocess.check_output(command, cwd=pytestconfig.rootpath))

    ranges = [(mean - REACH * std, mean + REACH * std) for mean, std in case.model.normals]
    method = rbo.BoxPaving(linear_models=False, random_box=dict(zip(case.model.random_box, ranges, strict=True)))
    quadrature = quadrature_at(case.model.safe, case.design, method)
    cells = benchmark.pedantic(pave, (quadrature, case.design, SPLITS), rounds=200, warmup_rounds=1)

    our_rate, their_rate = cells.assessed / best_seconds(benchmark), theirs["boxes"] / theirs["seconds"]
    ours, baseline = rbo.Interval(*cells.probability), rbo.Interval(*theirs["enclosure"])
    report(
        f"Algorithm 1 against pyinterval, {SPLITS:,} splits",
        {
            "problem": name,
            "boxes/s": f"{our_rate:,.0f}",
            "pyinterval's boxes/s": f"{their_rate:,.0f}",
            "ratio": f"{our_rate / their_rate:,.0f}",
            "enclosure": ours,
            "pyinterval's enclosure": baseline,
        },
    )
    assert cells.splits == SPLITS
    assert case.level in ours and case.level in baseline
    assert benchmark.disabled or our_rate >= LEAST_RATIO * their_rate
