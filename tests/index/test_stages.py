"""Ranks from the diagonal blocks, beside the ranks of the whole prolonged Jacobian."""

from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import prolong
from engineering import ENGINEERING
from prolong.commands.analyze import Request, answer
from prolong.index.ranks import stabilise
from prolong.index.stages import staged_relations
from prolong.index.tangent import WitnessTangent
from support import model


def tangent_of(own):
    seen = []
    answer(Request(own, observer=lambda system, main: seen.append(main.tangent)), "flint", 0)
    return seen[0]


def test_the_pendulum():
    """The constraint has no second derivative before level 2, and l none before that either."""
    tangent = tangent_of(model("x, y, l", "x'' = -l*x; y'' = -l*y - 1; x^2 + y^2 = 1"))
    assert staged_relations(tangent, [2, 2, 2], 5) == [0, 1, 2, 3, 4, 4]


def test_an_entry_outside_the_diagonal_blocks_is_not_overlooked():
    """Of the undifferentiated rows, only the last holds a derivative: x', a stage below its own."""
    own = model("x, y, z", "x = sin(t); y = x; z = y'' + x'")
    assert staged_relations(tangent_of(own), [1, 3, 3], 1) is None
    assert stabilise(tangent_of(own), [1, 3, 3], 1).mu[1] == 2


TERMS = st.tuples(st.integers(-2, 2), st.sampled_from("wxyz"), st.integers(0, 2))
ROWS = st.lists(st.lists(TERMS, min_size=1, max_size=3), min_size=3, max_size=4)


@settings(max_examples=150)
@given(ROWS, st.lists(st.integers(1, 3), min_size=4, max_size=4), st.booleans())
def test_whatever_it_answers_is_the_rank(rows, first, varying):
    lines = [
        " + ".join(f"({k} + {int(varying)}*t)*{name}" + "'" * q for k, name, q in row) + " = t"
        for row in rows
    ]
    try:
        tangent = tangent_of(model("w, x, y, z", "; ".join(lines)))
    except prolong.ProlongError:
        return
    mu = stabilise(tangent, first, 2).mu
    assert staged_relations(tangent, first, len(mu) - 1) in (None, list(mu))


@pytest.mark.parametrize(("name", "size"), [("rigid", 10), ("truss", 45), ("column", 30)])
def test_a_large_regular_model_needs_no_higher_derivative(name, size):
    write, expected = ENGINEERING[name]
    with mock.patch.object(WitnessTangent, "_prolong", side_effect=AssertionError):
        result = prolong.analyze(prolong.parse(write(size)), backend="flint")
    assert (result.index, result.order, result.guarantee.kind) == (*expected(size), "probable")
