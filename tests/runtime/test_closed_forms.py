"""One model of each family in its own units, and two in others."""

import pytest

from closed_forms import FAMILIES, trajectory_verdict


@pytest.mark.parametrize("number", [*range(3 * len(FAMILIES)), 525])
def test_the_closed_form(number):
    assert trajectory_verdict(number) == "right"
