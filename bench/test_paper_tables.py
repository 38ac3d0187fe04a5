"""The paper's experiments, with its initial boxes and its stopping rule. Its own figures are in parentheses."""

import pytest

import rbo
from bench.published import ROWS, SWEPT

pytestmark = pytest.mark.filterwarnings("ignore::rbo.ToleranceWarning")

PRECISION = 1e-2

# The heading and the format of each statistic. The paper counts inner boxes too; rbo stores the undecided alone.
COLUMNS = {
    "seconds": ("seconds", ".2f"),
    "precision": ("precision", ".4f"),
    "nodes_left": ("nodes left", ","),
    "most_nodes": ("most nodes", ","),
    "cells_left": ("boxes left", ","),
    "most_cells": ("most boxes", ","),
}


def _solve(row, box_iterations, time_cap):
    case = row.case
    method = rbo.BoxPaving(row.sharing, row.linear_models, box_iterations, random_box=case.model.random_box)
    result = rbo.solve(case.problem, gap=PRECISION, abs_gap=PRECISION, method=method, time_limit=time_cap, threads=1)
    assert case.is_bracketed_by(result.objective)
    return result


def _line(row, box_iterations, result, beside_paper=True):
    def cell(ours, theirs, spec):
        return f"{ours:{spec}} ({theirs:{spec}})" if beside_paper else f"{ours:{spec}}"

    return {
        "r": row.level,
        "sharing": "yes" if row.sharing else "no",
        "linear models": "yes" if row.linear_models else "no",
        "K_box": cell(box_iterations, row.box_iterations, ","),
        "status": result.status,
        **{heading: cell(result.stats[key], getattr(row, key), spec) for key, (heading, spec) in COLUMNS.items()},
    }


def _merit(result):
    """The paper's order: of the runs that close, the quickest; failing that, the most precise."""
    return (0, result.stats["seconds"]) if result.status == "optimal" else (1, result.stats["precision"])


@pytest.mark.benchmark(group="tables 1 to 5")
@pytest.mark.parametrize("row", ROWS, ids=str)
def test_table_row(benchmark, report, time_cap, row):
    result = benchmark.pedantic(_solve, (row, row.box_iterations, time_cap))
    benchmark.extra_info.update(result.stats, status=str(result.status))
    title = f"Table {row.name[-1]}: {row.name}, capped at {time_cap:g} s (the paper's figures in parentheses)"
    report(title, _line(row, row.box_iterations, result) | {"K_box": row.box_iterations})


@pytest.mark.sweep
@pytest.mark.benchmark(group="sweep of K_box")
@pytest.mark.parametrize("row", ROWS, ids=str)
def test_sweep(benchmark, report, time_cap, row):
    results = benchmark.pedantic(lambda: {count: _solve(row, count, time_cap) for count in SWEPT[row.sharing]})
    for count, result in results.items():
        report(f"{row.name}: every K_box, capped at {time_cap:g} s", _line(row, count, result, beside_paper=False))
    best = min(results, key=lambda count: _merit(results[count]))
    report(f"{row.name}: the best K_box (the paper's figures in parentheses)", _line(row, best, results[best]))
