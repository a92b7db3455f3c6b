import pytest

import prolong
from support import case, model


def test_init_keeps_a_consistent_guess():
    values = prolong.init(case("pendulum")).values
    assert (values["x"], values["y"], values["x'"]) == (0.6, -0.8, 0)
    assert (values["y'"], values["lam"]) == pytest.approx((0, -0.8 * 9.81))


@pytest.mark.parametrize(
    "guess",
    ["", "initial: x = 3, y = 4, x' = 1, y' = 1", "initial: lam = -20", "initial: x = 0, y = 0"],
)
def test_init_satisfies_the_hidden_constraints(guess):
    v = prolong.init(prolong.parse(str(case("pendulum")).partition("initial")[0] + guess)).values
    x, y, u, w = v["x"], v["y"], v["x'"], v["y'"]
    hidden = [
        x**2 + y**2 - 1,
        x * u + y * w,
        u**2 + w**2 - 9.81 * y + v["lam"],
        v["lam'"] - 3 * 9.81 * w,
    ]
    assert hidden == pytest.approx([0] * 4, abs=1e-9)
    if "x = 3" in guess:
        assert (x, y) == pytest.approx((0.6, 0.8))


def test_fix():
    values = prolong.init(case("pendulum"), fix={"x": 0.8, "y'": 2}).values
    assert (values["x"], values["y'"]) == (0.8, 2)
    assert (values["y"], values["x'"]) == pytest.approx((-0.6, 1.5))


@pytest.mark.parametrize(
    ("fix", "words"),
    [
        ("x,y,x'=1,y'=1", "x = 0.6, .*x' = 1, y' = 1.*2 free"),
        ("x=0.5,y=0.5", "x = 0.5, y = 0.5.*2 free"),
        ("lam", "no value"),
        ("g", "no unknown"),
    ],
)
def test_a_bad_fix_is_named(fix, words):
    with pytest.raises(prolong.InputError, match=words):
        prolong.init(case("pendulum"), fix=fix)


def test_init_returns_no_unchecked_point():
    # A sum of squares is not negative.
    with pytest.raises(prolong.NoSolutionError, match="no real solution"):
        prolong.init(model("x, y", "x' = 1; y^2 + x^2 = -1"))
