"""Narrow pulses without any switch. Each integral is known in closed form."""

import math

import pytest

import prolong
from support import model


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        # Three crests, each with the area of Wallis's integral.
        ("sin(t)^2000", math.comb(2000, 1000) / 4**1000 * math.pi * 3),
        ("1 - tanh(1000*(t - 5.03))^2", 2e-3),
        ("(tanh(1000*(s + u - 5.03)))'^2", 4000),
        ("tanh(1000*(s - 5.03)) - tanh(1000*(u - 10.08))", 0.02),
        ("1/(1 + exp(60*(5.03 - s))) - 1/(1 + exp(30*(10.08 - u)))", 0.01),
        ("(1 + tanh(1000*(t - 5.03)))*u/2 - (1 + tanh(1000*(t - 5.04)))*s", 0.02 * 5.035),
    ],
)
def test_no_pulse_is_stepped_over(rate, area):
    own = model("x, s, u", f"s' = 1; u' = 2; x' = {rate}; initial: x = 0, s = 0, u = 0")
    assert prolong.simulate(own, to=10)["x"][-1] == pytest.approx(area, 1e-4)


def test_a_pulse_that_a_delay_hands_on(tmp_path):
    (path := tmp_path / "M.mo").write_text(
        "model M Real x(start = 0, fixed = true), u = exp(-((time - 1)/1e-3)^2);"
        " equation der(x) = delay(u, 2.5); end M;"
    )
    end = prolong.simulate(prolong.load(path), to=10)["x"][-1]
    assert end == pytest.approx(1e-3 * math.sqrt(math.pi), 1e-4)
