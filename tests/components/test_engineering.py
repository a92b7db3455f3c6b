"""The engineering families at small sizes, on the real route."""

import re

import pytest

import prolong
from engineering import ENGINEERING

SIZES = {"power": 30, "fourbars": 12, "column": 10, "diodes": 7, "rigid": 4, "truss": 12}


def family(name, guess=True):
    text = ENGINEERING[name][0](SIZES[name])
    return prolong.parse(text if guess else re.sub("initial:.*", "", text))


@pytest.mark.parametrize("name", SIZES)
def test_every_engine_gives_the_answer_of_the_construction(name, backend):
    result = prolong.analyze(family(name), backend=backend)
    assert (result.index, result.order) == ENGINEERING[name][1](SIZES[name])
    assert (result.guarantee.kind, result.real) == ("probable", True)


@pytest.mark.parametrize("name", SIZES)
def test_a_guess_is_not_needed(name):
    result = prolong.analyze(family(name, guess=False))
    assert (result.index, result.order) == ENGINEERING[name][1](SIZES[name])


@pytest.mark.parametrize("name", SIZES)
def test_the_trajectory_keeps_the_equations(name):
    assert prolong.simulate(family(name), 0.2, points=4).max_residual < 1e-9


def test_trays_at_rest_hold_only_rounding_errors():
    """A change at either end needs time to reach the middle of a tall column."""
    run = prolong.simulate(prolong.parse(ENGINEERING["column"][0](120)), 0.2, points=100)
    assert run["T60"][-1] == pytest.approx(run["T60"][0], abs=1e-7)
