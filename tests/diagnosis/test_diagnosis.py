import pytest

import prolong
from families import chain, coupled
from support import PENDULUM, ROOT, model


def diagnosis(given):
    return prolong.analyze(given, explain=True).diagnosis


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (prolong.load(PENDULUM), {6: 2}),
        (model("x, v, f", "x' = v; v' = f; x = t"), {2: 1, 4: 2}),
        (prolong.parse(coupled(2)), {3: 2, 4: 2, 5: 4, 8: 2}),
        (model("x, y", "x' + y' = x; x' + y' = t"), {}),
        (model("x, y", "x' + y' + x = 0; x + y = t"), {3: 1}),
    ],
)
def test_what_to_differentiate(given, expected):
    assert diagnosis(given).differentiate == expected


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("unknowns: x, y, z\nx' = 1\nz' = x\ny' = 2\nx = y", (2, 4, 5)),
        (chain(5) + "unknowns: u, v\nu = v\nu' = 1\nv = 3", (19, 20, 21)),
    ],
)
def test_a_smallest_conflict(text, lines):
    with pytest.raises(prolong.NoSolutionError, match="conflict") as caught:
        diagnosis(prolong.parse(text))
    assert caught.value.lines == lines


def test_dependent_lines_and_undetermined_unknowns():
    found = diagnosis(model("x, y, z", "z' = -z; x = y + z; x' = y' - z"))
    assert (found.dependent_lines, found.undetermined) == ((2, 3, 4), ("x", "y"))
    assert diagnosis(model("x, y, z", "z' = -z; x = y; x' = y'")).dependent_lines == (3, 4)


def test_the_terms_that_cancel():
    (found,) = diagnosis(prolong.load(ROOT / "examples/capacitors.dae")).cancellations
    assert (found.lines, found.terms) == ((4, 5), ("a'", "b'"))


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("parameters: m = 2, k = 1; x' = y; m*y' = -k*x - y", {"m": (1, 1)}),
        ("parameters: C1, C2; C1*x' + C2*y' = x; x' + y' = 2*y", {"C1 - C2": (1, 1)}),
        ("parameters: e = 0.1; x' = y; x + e*y = t", {"e": (2, 0)}),
    ],
)
def test_critical_parameter_values(lines, expected):
    found = diagnosis(model("x, y", lines)).critical_values
    assert {value.condition: (value.index, value.order) for value in found} == expected
