"""Steep switches, whose slope is far below any usual precision at nearly every point."""

import math
from contextlib import suppress

import pytest

import prolong
from prolong.algebra.zero_test import Verdict, decide
from support import model

# Each goes from 0 far below x = 1 to 1 far above it.
STEPS = [
    "(1 + tanh(1e3*(x - 1)))/2",
    "(1 + tanh(1e6*(x - 1)))/2",
    "1/(1 + exp(300*(1 - x)))",
    "exp(300*(x - 1))/(1 + exp(300*(x - 1)))",
    "(1 + sinh(300*(x - 1))/cosh(300*(x - 1)))/2",
]


@pytest.mark.parametrize("form", ["model", "reduced"])
@pytest.mark.parametrize("step", STEPS)
def test_a_step_is_not_taken_for_a_constant(step, form, backend):
    own = model("x, y", f"x' = 1; y = {step}; initial: x = 0")
    own = own if form == "model" else prolong.reduce(own, backend=backend).model
    run = prolong.simulate(own, to=2, backend=backend)
    assert (run["y"][0], run["y"][-1]) == pytest.approx((0, 1), abs=1e-9)


def test_a_narrow_pulse_stays_in_the_reduced_model():
    own = model("x, y", "x' = 1; y = exp(-1e6*(1 - x)^2); initial: x = 0")
    run = prolong.simulate(prolong.reduce(own).model, to=1.001)
    assert run["y"][-1] == pytest.approx(1 / math.e, rel=1e-3)


def test_a_saturated_value_is_not_zero():
    own = model("x", "tanh(1e6*(2 + x^2)) = 1")
    assert decide(own.graph, own.equations[0]) in (Verdict.NONZERO, Verdict.UNKNOWN)


def test_a_coefficient_that_nearly_cancels_another():
    """tanh is never 1, so both derivatives are determined."""
    own = model("x, y", "x' + y' = sqrt(x); x' + y'*tanh(1e4*(t + 1)) = y; initial: x = 1")
    with suppress(prolong.UnableError):
        assert prolong.analyze(own).order == 2


def test_a_factor_that_only_looks_like_zero():
    own = model("x, y", "x' = sqrt(1 + x); y*(1 - tanh(1000*(1 + x))) = 0; initial: x = 0")
    with suppress(prolong.UnableError):
        assert prolong.analyze(own).differential_dimension == 0
