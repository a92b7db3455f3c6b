"""Models whose slopes change by many powers of ten."""

import math

import pytest
from scipy.integrate import quad

import prolong
from support import model


@pytest.mark.parametrize("rtol", [1e-4, 1e-8])
@pytest.mark.parametrize("mass", [1e-9, 1e-12, 1e-15])
def test_a_tank_that_begins_nearly_empty(mass, rtol):
    """T = 300 - 100 m(0)/m."""
    own = model("m, T", f"m' = 1; (m*T)' = 300; initial: m = {mass}, T = 200")
    assert prolong.simulate(own, to=1, rtol=rtol)["T"][-1] == pytest.approx(300, 30 * rtol)


def test_a_coupling_that_opens():
    """x lags behind t by the integral of exp(-K(s)), where K is the coupling still to come."""
    own = model("x", "x' = 1e9*(1 - tanh(50*(t - 1)))*(t - x); initial: x = 0")
    held = quad(lambda s: math.exp(-2e7 * math.log1p(math.exp(100 * (1 - s)))), 1, 3, points=[1.2])
    assert prolong.simulate(own, to=3)["x"][-1] == pytest.approx(3 - held[0], 1e-5)


def test_a_peak_detector_from_rest():
    """With w = exp((v + t/1000)/d), the equation is w' = exp((2.001 t - t^2)/d)/(1000 d)."""
    own = model("v", "v' = 1e-3*(exp((2*t - t^2 - v)/0.002) - 1); initial: v = 0")
    end = 1.0005**2 + 0.002 * math.log(math.sqrt(math.pi * 0.002) / 2) - 0.003
    assert prolong.simulate(own, to=3)["v"][-1] == pytest.approx(end, 1e-6)
