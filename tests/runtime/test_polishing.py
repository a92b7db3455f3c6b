"""Outputs that are put back on the constraints in batches."""

import numpy as np
import pytest

import prolong
from support import model


@pytest.mark.parametrize("points", [3, 40, 1500])
def test_every_output_is_on_the_constraints_at_a_loose_tolerance(points):
    """The bob passes several changes of states, and a batch spans little or much of a swing."""
    lines = "x'' = -l*x; y'' = -l*y - 9.81; x^2 + y^2 = 1; initial: x = 1, y = 0"
    run = prolong.simulate(model("x, y, l", lines), 3, rtol=1e-4, points=points)
    x, y, vx, vy, tension = (run[name] for name in ("x", "y", "x'", "y'", "l"))
    assert run.state_changes > 0 and len(x) == points + 1
    assert np.abs([x**2 + y**2 - 1, x * vx + y * vy]).max() < 1e-12
    assert np.abs(vx**2 + vy**2 - 9.81 * y - tension).max() < 1e-10


def test_the_outputs_before_a_blow_up_are_polished_and_kept():
    """x = 1/(1 - t)."""
    with pytest.raises(prolong.IntegrationError) as caught:
        prolong.simulate(model("x, y", "x' = y; y = x^2; initial: x = 1"), 2, points=101)
    run = caught.value.trajectory
    assert len(run["x"]) == 51
    assert run["y"] == pytest.approx(run["x"] ** 2, rel=1e-13)
    assert run["x"] == pytest.approx(1 / (1 - np.arange(51) * 2 / 101), rel=1e-3)


def test_a_batch_ends_where_a_written_equation_fails():
    """The last line holds only while x = 1 - t is not negative."""
    own = model("x, y", "x' = -1; (y - x)^2 = 0; sqrt(x^2) = y; initial: x = 1")
    with pytest.raises(prolong.IntegrationError, match="line 4 no longer holds") as caught:
        prolong.simulate(own, 2)
    assert caught.value.trajectory.final_time == pytest.approx(1)
