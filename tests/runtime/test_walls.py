"""Roots that turn sharply before a pole of their own equation, and singularities that they pass."""

import math

import pytest
from scipy.optimize import brentq

import prolong
from support import model


@pytest.mark.parametrize("product", [1e-6, 1e-10, 1e-14])
@pytest.mark.parametrize(
    "law", ["OH = K/H", "OH = K*H^(-1)", "H*OH = K", "OH = K*H/H^2", "OH/K = 1/H"]
)
def test_a_titration_keeps_its_positive_root(law, product):
    equations = f"{law.replace('K', str(product))}; H - OH = c; c' = -0.01"
    run = prolong.simulate(model("H, OH, c", f"{equations}; initial: c = 0.01, H = 0.01"), to=2)
    assert min(run["H"]) > 0
    assert run["H"][-1] == pytest.approx(
        2 * product / (0.01 + math.sqrt(1e-4 + 4 * product)), 1e-5, 0
    )


@pytest.mark.parametrize(
    ("equation", "end"),
    [
        ("x + x/(1e-9 + x) = 2.5 - t", 1e-9),
        ("x - 1e-18/x^2 = 1 - t", 1e-9),
        ("x + 1e-9*tan(x) = 1 + t", math.pi / 2),
        ("x - t - 1e-12/(x - t) = 1 - t", 2),
    ],
)
def test_other_poles(equation, end):
    run = prolong.simulate(model("x", f"{equation}; initial: x = 1.2"), to=2)
    assert run["x"][-1] == pytest.approx(end, 1e-5, 0)


@pytest.mark.parametrize("term", ["sin(x)/x", "x/(1 - exp(-x))", "1/tanh(x/0.3) - 0.3/x"])
def test_a_singularity_that_can_be_removed_is_passed(term):
    run = prolong.simulate(model("x", f"x + ({term})/10 = 1.013 - t; initial: x = 1"), to=2)
    end = brentq(lambda x: x + eval(term, vars(math), {"x": x}) / 10 + 0.987, -2, -0.1)
    assert run["x"][-1] == pytest.approx(end)


@pytest.mark.parametrize("guesses", ["H = 1e-7", "H = 1e-7, OH = 1e-7"])
def test_the_start_is_on_the_side_of_its_guess(guesses):
    start = prolong.init(model("H, OH", f"OH = 1e-14/H; H - OH = -0.01; initial: {guesses}"))
    assert start.values["H"] == pytest.approx(1e-12, 1e-6, 0)


def test_a_start_beyond_a_singularity_that_can_be_removed():
    start = prolong.init(model("x", "1/tanh(x) - 1/x = -0.5; initial: x = 0.1"))
    assert start.values["x"] == pytest.approx(
        brentq(lambda x: 1 / math.tanh(x) - 1 / x + 0.5, -3, -1)
    )


def test_two_roots_that_pass_each_other():
    """x*y stays positive, so x does too. The determinant 2(x^2 + y^2) never changes its sign."""
    own = model("x, y", "x^2 - y^2 = (1 - t)^2 - 1e-8; x*y = 1e-8; initial: x = 1, y = 1e-8")
    assert prolong.simulate(own, to=2)["x"][-1] == pytest.approx(1)
