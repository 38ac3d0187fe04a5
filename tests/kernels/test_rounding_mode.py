"""Kernels leave the caller's floating-point environment as it was, and their answers do not depend on it."""

import contextlib
import ctypes
import ctypes.util
import pickle
import platform
from fractions import Fraction

import numpy as np
import pytest
from kernel_oracles import ENTIRE, SMALLEST
from random_tapes import Formula

import rbo
from rbo._core import scalar
from rbo._core.basis import Basis
from rbo._core.cells import Cells
from rbo._core.circuit import Circuit
from rbo._core.constants import enclose
from rbo._core.contraction import contract
from rbo._core.expansion import Expansion
from rbo._core.halfplane import normal_mass_under
from rbo._core.jets import Jets
from rbo._core.operations import Grade, Op
from rbo._core.paving import Paving
from rbo._core.weights import Weight

pytestmark = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="the mode's bits are those of x86-64 Linux"
)

# Bits of SSE's control register, which is the last of the eight words of an fenv_t.
MODES = {"nearest": 0, "downward": 0x2000, "upward": 0x4000, "towards zero": 0x6000, "flush to zero": 0x8040}

FORMULA = Formula(2, [Fraction(1, 3)], [(Op.MUL, 0, 1), (Op.HAZARD, 3, 3), (Op.SUB, 4, 2)])
BOX = np.array([[0.1, 0.7], [0.3, 0.9]])


@contextlib.contextmanager
def environment(bits):
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    saved = (ctypes.c_uint32 * 8)()
    libm.fegetenv(saved)
    changed = (ctypes.c_uint32 * 8)(*saved)
    changed[7] = saved[7] & ~0xE040 | bits
    libm.fesetenv(changed)
    try:
        yield
    finally:
        libm.fesetenv(saved)


def fingerprint(one=1.0, tiny=2.0**-60, least=SMALLEST):
    """Sums that come out differently in each environment."""
    return pickle.dumps([one + tiny, one - tiny, tiny - one, least + least])


def paved(weight):
    rule = Paving(FORMULA.tape(), Circuit(1, [], 0), 0 if weight else 2, weight, [1.0, 1.0], True)
    cells = Cells(rule, np.zeros((0, 2)), [BOX if weight else np.array([ENTIRE, ENTIRE])])
    cells.refine(50)
    child = cells.within(np.zeros((0, 2)))
    child.refine(100)
    return cells.probability, child.probability


CALLS = {
    "apply": lambda: [scalar.apply(op, a, (3, 3)) for op in Op for a in ((0.1, 0.7), (SMALLEST, 1e-310))],
    "invert": lambda: [scalar.invert(op, (0.1, 0.7), (-9, 9), (3, 3)) for op in Op],
    "mass": lambda: [scalar.mass(0.1, 0.7), scalar.mass(38, 39)],
    "enclose": lambda: [enclose(Fraction(1, 3)), enclose(Fraction(1, 10**310))],
    "tape": lambda: FORMULA.tape().evaluate(BOX),
    "jets": lambda: [part.tolist() for part in Jets(FORMULA.tape(), 2, True).evaluate(BOX, 0)],
    "contract": lambda: contract(FORMULA.tape(), BOX, [(0, 0.5, 0.6)]).tolist(),
    "expansion": lambda: Expansion(FORMULA.tape(), Basis(2, 4)).evaluate(BOX, 0),
    "circuit": lambda: Circuit(1, [], 0).decide([(SMALLEST, SMALLEST, Grade.SMOOTH)]),
    "half plane": lambda: normal_mass_under(BOX, [0.3, -0.7], 0.1),
    "cells": lambda: paved(None),
    "weighted cells": lambda: paved(Weight(FORMULA.tape())),
}


def test_the_environments_differ():
    prints = set()
    for bits in MODES.values():
        with environment(bits):
            prints.add(fingerprint())
    assert len(prints) == len(MODES)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", CALLS)
def test_a_call_neither_changes_the_environment_nor_depends_on_it(name, mode):
    with environment(MODES[mode]):
        before = fingerprint()
        answer = CALLS[name]()
        after = fingerprint()
    assert after == before
    assert repr(answer) == repr(CALLS[name]())


def answers_of_the_entry_points(problem, event, tiny_problem):
    solved = rbo.solve(problem, gap=1e-4)
    found = rbo.probability(event, at=solved.design, rtol=1e-6)
    tiny = rbo.solve(tiny_problem, gap=0.1)
    return solved.objective, solved.design, found.lo, found.hi, rbo.certify(problem, solved.design).failure, tiny.design


@pytest.mark.parametrize("mode", MODES)
def test_whole_answers_do_not_depend_on_the_mode(mode):
    y, t = rbo.Decision("y", 0, 9), rbo.Decision("t", 0, 1e-310)
    event = rbo.Normal("x", 0.1, 0.7) * rbo.LogNormal("z", 1, 0.2) <= y / 3
    problem = rbo.Problem(minimize=y, subject_to=[rbo.P(event) >= 0.99])
    models = problem, event, rbo.Problem(minimize=t, subject_to=[t >= 5e-311])
    expected = answers_of_the_entry_points(*models)
    with environment(MODES[mode]):
        answers = answers_of_the_entry_points(*models)
    assert answers == expected and answers[-1]["t"] >= 5e-311


def test_a_callback_runs_in_the_callers_mode_which_outlasts_an_error():
    y, one, tiny, sums = rbo.Decision("y", 0, 9), 1.0, 2.0**-60, []
    problem = rbo.Problem(minimize=y, subject_to=[rbo.P(rbo.Normal("x", 0, 1) <= y) >= 0.99])

    def callback(_):
        sums.append(one + tiny)
        raise LookupError

    with environment(MODES["upward"]):
        with pytest.raises(LookupError):
            rbo.solve(problem, callback=callback)
        sums.append(one + tiny)
    assert sums == [1 + 2.0**-52] * 2
