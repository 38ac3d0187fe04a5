"""Known optima, and `start`, `callback`, `regions` and Ctrl-C under the default method."""

import itertools
import math
import random
import sys
from pathlib import Path

import pytest
from random_designs import lies_in
from scipy.special import ndtri

import rbo
from rbo import P
from rbo.search import loop
from tests.problems import reference
from tests.problems.designs import DESIGNS, LEE_JUNG, YOUN_CHOI
from tests.problems.paper import instance

X, Y = rbo.Normal("x", 0, 1), rbo.Decision("y", -5, 5)
TWO_OPTIMA = rbo.Problem(minimize=Y**2, subject_to=[P(abs(Y) >= X + 1) >= 0.9])
DISTANCE = 1 + ndtri(0.9)

short_of_the_gap = pytest.mark.filterwarnings("ignore::rbo.ToleranceWarning")


@pytest.mark.parametrize("case", DESIGNS, ids=str)
def test_design_problems(case):
    result = rbo.solve(case.problem, gap=1e-5, max_nodes=1000)
    assert result.status == "optimal"
    assert result.gap <= 1e-5
    assert case.is_bracketed_by(result.objective)
    assert rbo.certify(case.problem, result.design).status == "feasible"


@pytest.mark.parametrize("name", ["RBO1", "RBO2", "RBO3", "RBO4"])
def test_four_more_digits_take_few_more_nodes(name):
    case = instance(name, 0.99)
    loose, tight = (rbo.solve(case.problem, gap=gap, max_nodes=1000) for gap in (1e-2, 1e-6))
    assert tight.stats["nodes"] <= 4 * loose.stats["nodes"] + 40
    assert case.is_bracketed_by(tight.objective)
    assert reference.reliability(case.model, tight.design) >= case.level - reference.ERROR


@short_of_the_gap
@pytest.mark.parametrize("start", [{"d1": 5, "d2": 5}, {"d1": 1, "d2": 1}, {"d1": 4, "d2": 99}], ids=str)
def test_any_start_leads_to_a_proved_design_before_the_first_node(start):
    result = rbo.solve(YOUN_CHOI.problem, start=start, max_nodes=0)
    assert result.stats["nodes"] == 0
    assert YOUN_CHOI.is_bracketed_by(result.objective)
    assert rbo.certify(YOUN_CHOI.problem, result.design).status == "feasible"


@short_of_the_gap
def test_a_feasible_start_is_never_lost():
    needle = rbo.Problem(minimize=Y, subject_to=[(abs(Y + 3.3) <= 1e-9) | (Y >= 4)])
    assert rbo.solve(needle, start={Y: -3.3}, max_nodes=0).objective.hi <= -3.3


def test_a_start_at_a_local_optimum_does_not_trap_the_search():
    result = rbo.solve(rbo.Problem(minimize=Y**2 + Y, subject_to=TWO_OPTIMA.subject_to), start={"y": 2.3})
    assert DISTANCE**2 - DISTANCE in result.objective
    assert result.design["y"] < 0


@pytest.mark.parametrize("start", [{}, {"y": math.nan}, {"y": (0, 1)}, {"y": 1, "x": 0}], ids=str)
def test_a_malformed_start_is_refused(start):
    with pytest.raises(rbo.ModelError, match="start"):
        rbo.solve(TWO_OPTIMA, start=start)


def test_a_callback_sees_valid_brackets_that_only_narrow():
    seen = []
    final = rbo.solve(LEE_JUNG.problem, gap=1e-2, callback=seen.append)
    assert len(seen) > 3
    for earlier, later in itertools.pairwise([*seen, final]):
        assert LEE_JUNG.is_bracketed_by(earlier.objective)
        assert earlier.objective.lo <= later.objective.lo <= later.objective.hi <= earlier.objective.hi


def test_a_callback_stops_the_run():
    with pytest.warns(rbo.ToleranceWarning, match="callback"):
        result = rbo.solve(LEE_JUNG.problem, gap=1e-9, callback=lambda so_far: so_far.design is not None)
    assert result.status == "interrupted"
    assert result.design is not None
    assert LEE_JUNG.is_bracketed_by(result.objective)


def test_an_error_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        rbo.solve(TWO_OPTIMA, callback=lambda so_far: 1 / 0)


@short_of_the_gap
@pytest.mark.parametrize("max_nodes", [0, 1, 2, 4, 8, 1000])
def test_regions_hold_both_optima(max_nodes):
    regions = rbo.solve(TWO_OPTIMA, gap=1e-6, max_nodes=max_nodes).regions
    assert lies_in({"y": DISTANCE}, regions)
    assert lies_in({"y": -DISTANCE}, regions)


def test_regions_close_in_on_the_optima():
    regions = rbo.solve(TWO_OPTIMA, gap=1e-6).regions
    assert all(abs(abs(end) - DISTANCE) < 1e-2 for region in regions for end in region["y"])


def test_the_default_search_is_valid_between_any_two_lines():
    folder, tracer = str(Path(loop.__file__).parent), sys.gettrace()
    visits = {}

    def solve(stop):
        """Interrupts the run at one visit to one line of the search."""
        visits.clear()

        def trace(frame, event, argument):
            if event == "line":
                place = frame.f_code.co_filename, frame.f_lineno
                visits[place] = visits.get(place, 0) + 1
                if (place, visits[place]) == stop:
                    raise KeyboardInterrupt
            return trace if frame.f_code.co_filename.startswith(folder) else None

        sys.settrace(trace)
        try:
            return rbo.solve(TWO_OPTIMA, gap=0.05)
        except rbo.Interrupted as error:
            return error.result
        finally:
            sys.settrace(tracer)

    solve(None)
    rng = random.Random(0)
    changing = [item for item in visits.items() if Path(item[0][0]).stem in ("loop", "cutting", "incumbent")]
    for place, count in rng.sample(changing, 60):
        result = solve((place, rng.randint(1, count)))
        assert DISTANCE**2 in result.objective, place
        assert all(lies_in({"y": y}, result.regions) for y in (-DISTANCE, DISTANCE)), place
        assert result.design is None or abs(result.design["y"]) >= DISTANCE, place
