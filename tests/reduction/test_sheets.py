"""Terms that cancel near the start only, since a root or an inverse function has two branches."""

import math

import pytest

import prolong
from support import model


@pytest.mark.parametrize("form", ["model", "reduced"])
@pytest.mark.parametrize(
    ("equation", "end"),
    [
        ("y = (x + sqrt(x*x))/2", 2),
        ("y = x/sqrt(x^2)", 1),
        ("y = x - asin(sin(x))", 4 - math.pi),
        ("y = x - atan(tan(x))", math.pi),
        ("y' = sqrt(x^2) + x", 4),
    ],
)
def test_the_other_branch_is_kept(equation, end, form):
    own = model("x, y", f"x' = 1; {equation}; initial: x = -1.013, y = 0")
    own = own if form == "model" else prolong.reduce(own).model
    assert prolong.simulate(own, to=3.013)["y"][-1] == pytest.approx(end, 1e-5)


def test_a_form_of_one_branch_says_so():
    """While y < 0 the first equation says x = -t, and the index is 2. Beyond, it is 1."""
    own = model("x, y", "x + y + sqrt(y^2) = -t; x' = y; initial: x = 0, y = -1")
    assert any("branch point" in note for note in prolong.reduce(own).guarantee.assumptions)
