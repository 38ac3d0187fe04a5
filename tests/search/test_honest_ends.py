"""Problems that are degenerate, or that doubles cannot decide. Each ends by itself, within the cap on nodes."""

import math

import numpy as np
import pytest
from random_designs import lies_in
from scipy import special
from scipy.special import ndtri

import rbo
from rbo import Decision, P, Problem

X, Z = rbo.Normal("x", 0, 1), rbo.Normal("z", 0, 1)
Y, W, N = Decision("y", -5, 5), Decision("w", -5, 5), Decision("n", -9, 9, integer=True)
QUANTILE = ndtri(0.9)


def solve(cost, *constraints, **options):
    return rbo.solve(Problem(minimize=cost, subject_to=constraints), **{"gap": 1e-6, "max_nodes": 2000, **options})


INFEASIBLE = {
    "no safe design": [P((X + Y) ** 2 + (Z + W) ** 2 <= 4) >= 0.99],
    "two that conflict": [P(X <= Y) >= 0.9, P(X >= Y - 2.5) >= 0.9],
    "deterministic": [Y * W >= 1, Y + W <= 1, Y >= 0],
    "no whole number": [P(X / 10 <= N) >= 0.9, P(Z / 10 >= N - 1) >= 0.9],
    "certainty of a normal": [P(X <= Y) >= 1],
    "strict at a kink": [P(rbo.maximum(X - Y, 0) < 0) >= 0.1],
    "never defined": [P(rbo.sqrt(-1 - (X - Y) ** 2) > 1) <= 0.5],
    "no decision helps": [P(X <= 1) >= 0.9],
}


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible_is_proved(name):
    result = solve(Y, *INFEASIBLE[name])
    assert (result.status, result.design, result.regions, result.failure) == ("infeasible", None, (), ())
    assert tuple(result.objective) == (math.inf, math.inf)


def test_an_infeasible_maximum_is_minus_infinity():
    result = rbo.solve(Problem(maximize=Y, subject_to=[P(X + 9 <= Y) >= 0.9]))
    assert (result.status, *result.objective) == ("infeasible", -math.inf, -math.inf)


# The cost, the constraints and the optimum.
SOLVED = {
    "on a bound": (Y, [P(X + Y <= 5) >= 0.99], -5),
    "on a bound that is no double": (Decision("y", rbo.pi, 4), [], math.pi),
    "on a deterministic constraint": (Y + W, [W >= 3 * Y, P(X + 1 <= Y) >= 0.5], 4),
    "not attained": (Y, [Y > 1], 1),
    "at the edge of a domain": (Y, [P(rbo.sqrt(X + Y) <= 99) >= 0.9], QUANTILE),
    "negative scale": (Y, [P(Y * X <= 1) >= 0.9], -1 / QUANTILE),
    "a spread that is a decision": (-Y, [P(rbo.Normal("x", 0, Y) <= 1) >= 0.9], -1 / QUANTILE),
    "both tails": (Y, [P(abs(X) <= Y) >= 0.9], ndtri(0.95)),
    "either of two": (Y, [P((X <= Y) | (Z <= Y)) >= 0.99], QUANTILE),
    "a low level": (Y, [P(X <= Y) >= 1e-6], ndtri(1e-6)),
    "a level of 0": (Y, [P((Y >= 1) & (X <= Y)) >= 0], -5),
    "a level of 1": (Y, [P(rbo.Uniform("u", 0, 1) <= Y) >= 1], 1),
    "nothing random": (Y, [P(Y >= 1) >= 0.9], 1),
    "whole numbers": (N, [P(X <= N) >= 0.9], 2),
    "a fixed decision": (Y + Decision("f", 2, 2), [P(Y * Decision("f", 2, 2) >= X) >= 0.9], 2 + QUANTILE / 2),
    "all fixed": (Decision("f", 2, 2), [P(Decision("f", 2, 2) >= X) >= 0.9], 2),
    "no decision": (rbo.sqrt(4), [P(X <= 2) >= 0.9], 2),
    "a constant cost": (0 * Y + 3, [P(X <= Y) >= 0.9], 3),
    "exactly 0, and attained": (Y**2 + W**2, [P(X <= Y + 3) >= 0.9], 0),
}


@pytest.mark.parametrize("name", SOLVED)
def test_the_optimum_is_reached(name):
    cost, constraints, optimum = SOLVED[name]
    result = solve(cost, *constraints)
    assert result.status == "optimal"
    assert optimum in result.objective
    assert lies_in(result.design, result.regions)


def test_a_maximum_has_its_design_at_the_lower_end():
    result = rbo.solve(Problem(maximize=Y, subject_to=[P(X >= Y) >= 0.9]), gap=1e-6)
    assert result.objective.lo == result.design["y"] <= -QUANTILE <= result.objective.hi


def test_tied_whole_numbers_are_all_kept():
    other = Decision("m", 0, 4, integer=True)
    result = solve(N + other, P(N + other >= X) >= 0.99)
    assert (result.status, *result.objective) == ("optimal", 3, 3)
    assert all(type(x) is int for x in result.design.values())
    assert all(lies_in({"n": 3 - m, "m": m}, result.regions) for m in range(5))


def test_a_line_of_optima():
    result = solve(Y + W, P(X <= Y + W) >= 0.9)
    assert result.status == "optimal"
    assert QUANTILE in result.objective
    assert all(lies_in({"y": k / 4, "w": QUANTILE - k / 4}, result.regions) for k in range(-14, 21))


def test_a_circle_of_optima():
    result = solve(Y**2 + W**2, P(X <= Y**2 + W**2) >= 0.9, gap=3e-2)
    assert result.status == "optimal"
    assert QUANTILE in result.objective
    radius = math.sqrt(QUANTILE)
    assert all(lies_in({"y": radius * math.cos(k), "w": radius * math.sin(k)}, result.regions) for k in range(44))


def test_an_optimum_of_0_stalls_and_suggests_abs_gap():
    with pytest.warns(rbo.ToleranceWarning, match="abs_gap"):
        result = solve(Y, P(X <= Y) >= 0.5)
    assert result.status == "stalled"
    assert 0 in result.objective
    assert solve(Y, P(X <= Y) >= 0.5, abs_gap=1e-8).status == "optimal"


def test_a_gap_of_0_stalls_at_rounding():
    with pytest.warns(rbo.ToleranceWarning):
        result = solve(Y, rbo.beta(X <= Y) >= 2, gap=0)
    assert result.status == "stalled"
    assert 2 in result.objective
    assert result.objective.width < 1e-10


def test_a_whole_number_exactly_on_its_level_stalls():
    with pytest.warns(rbo.ToleranceWarning, match="cannot be decided"):
        result = solve(N, rbo.beta(X <= N) >= 2)
    assert (result.status, result.design, *result.objective) == ("stalled", {"n": 3}, 2, 3)


def test_a_feasible_set_with_no_double_is_not_called_infeasible():
    with pytest.warns(rbo.ToleranceWarning, match="no design"):
        result = solve(Y, (Y**2 - 2) ** 2 <= 0)
    assert (result.status, result.design) == ("stalled", None)
    assert -math.sqrt(2) in result.objective


def test_a_cost_with_no_lower_bound_stalls():
    with pytest.warns(rbo.ToleranceWarning):
        result = solve(rbo.log(Y))
    assert (result.status, result.objective.lo) == ("stalled", -math.inf)


@pytest.mark.filterwarnings("ignore::rbo.ToleranceWarning")
def test_a_level_that_may_be_0_rules_nothing_out():
    assert -5 in solve(Y, P((Y < 1) | (X > Y)) <= rbo.sin(rbo.pi / 2), max_nodes=10).objective


@pytest.mark.filterwarnings("ignore::rbo.ToleranceWarning", "ignore:overflow")
def test_guesses_that_overflow_do_no_harm():
    assert QUANTILE in solve(Y, P(1e-310 * X <= 1e-310 * Y) >= 0.9, max_nodes=3).objective
    a, b = (Decision(name, -1.7e308, 1.7e308) for name in "ab")
    result = solve(-0.75 * a - 0.75 * b, max_nodes=8)
    assert result.objective.lo == -math.inf
    assert all(map(math.isfinite, result.design.values()))


def test_wide_bounds_do_not_pass_an_ordinary_optimum_for_zero():
    size = rbo.Decision("size", 0, 1e4)
    result = solve(size**3, P(size >= X) >= 0.9)
    assert result.status == "optimal" and 1.2815515655446004**3 in result.objective


def test_a_quadrature_that_needs_many_cells_gets_them_instead_of_ever_smaller_boxes():
    y, z, size = rbo.Normal("y", 0, 1), rbo.Normal("z", 0, 1), rbo.Decision("size", 1, 6)
    result = solve(size, P(X + rbo.sin(y) * rbo.exp(z / 3) + 0.1 * y * z <= size) >= 0.999, gap=1e-2, max_nodes=30)
    nodes, weights = special.roots_hermitenorm(80)
    rest = np.sin(nodes[:, None]) * np.exp(nodes / 3) + 0.1 * np.outer(nodes, nodes)
    failures = [weights @ special.ndtr(rest - end) @ weights / (2 * np.pi) for end in result.objective]
    assert result.status == "optimal" and failures[0] > 0.001 > failures[1]
