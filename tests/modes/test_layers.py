"""Switches, boundaries, roots and bounds, in any units."""

import json

import pytest

import prolong
from layered import layered_verdict
from support import model

# Each seed past 40 once gave a wrong answer or none.
SEEDS = [
    *range(40),
    20769,
    40,
    51,
    62,
    64,
    117,
    118,
    136,
    298,
    561,
    591,
    751,
    792,
    1021,
    1337,
    18560,
    19170,
]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slice_of_the_soak(seed):
    assert layered_verdict(seed, "auto") == "right"


def test_a_root_that_folds_back_stops_the_run():
    """z^3 - z has its maximum 2/sqrt(27) on the lower branch, which x = t - 1 reaches."""
    with pytest.raises(prolong.IntegrationError) as stopped:
        prolong.simulate(model("x, z", "x' = 1; z^3 - z = x; initial: x = -1, z = -1.3"), 2)
    assert stopped.value.trajectory.final_time == pytest.approx(1 + 2 / 27**0.5, abs=0.01)


@pytest.mark.parametrize(
    ("moving", "claimed"),
    [
        ("x' = 1e-12*t^3", "x' = -1e-12*t^3"),
        ("x' = 0", "x' = t^2"),
        ("x' = 1; fixed: x = -1e-9", "x' = 1; fixed: x = 1e-9"),
    ],
)
def test_the_checker_rejects_the_other_side_of_a_boundary(moving, claimed, tmp_path):
    """A certificate for the same equations in the other mode is made with the opposite motion."""
    from prolong_checker.certificate import digests, fingerprint

    switch = "0 = if x > 0 then y' - 1 else y; initial: x = 0, y = 0"
    right, other = (model("x, y", f"{lines}; {switch}") for lines in (moving, claimed))
    prolong.analyze(right, certificate=tmp_path / "right.json")
    prolong.analyze(other, certificate=tmp_path / "other.json")
    own, forged = (json.loads((tmp_path / f"{k}.json").read_text()) for k in ("right", "other"))
    assert own["claims"]["order"] != forged["claims"]["order"]
    assert forged["evidence"]["mode"].keys() <= set(digests(right, right.equations).values())
    forged["fingerprint"], forged["evidence"]["start"] = (
        fingerprint(right),
        own["evidence"]["start"],
    )
    assert prolong.check(right, own).valid
    assert "mode is not the one" in prolong.check(right, forged).reason
