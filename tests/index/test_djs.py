"""The worked examples and algorithms of [DJS], on every engine."""

import re

import pytest
import sympy

import prolong
from flows import t, vanishes_on_the_pendulum
from support import case, model


def test_djs_pendulum(backend):
    result = prolong.analyze(case("djs-pendulum"), generic=True, backend=backend)
    assert (result.sigma, result.modified_sigma, result.index) == (4, 2, 3)
    assert (result.hilbert_kolchin.function, result.bounds.sigma) == ((2, 2, 2), 6)


def test_djs_example_24(backend):
    result = prolong.analyze(case("djs-example-24"), generic=True, backend=backend)
    assert (result.order, result.bounds.greenspan, result.bounds.ritt, result.bounds.jacobi) == (
        0,
        3,
        3,
        0,
    )


def test_djs_positive_dimension(backend):
    result = prolong.analyze(case("djs-positive-dimension"), generic=True, backend=backend)
    assert (result.sigma, result.differential_dimension, result.transcendence_basis) == (
        0,
        1,
        ("u3",),
    )
    assert (result.split.differential, result.split.algebraic) == (("u1", "u2", "u4"), ())
    assert (result.hilbert_kolchin.function, result.hilbert_kolchin.polynomial) == (
        (4, 5),
        "1*(T + 1) + 3",
    )
    assert prolong.implicit(case("djs-positive-dimension"), backend=backend).equations == (
        "u1' + u2 - y2",
        "u2' + u3 - y3",
        "u4' + u1 - y1",
    )


def test_the_regularity_bound_is_reached():
    """For x''' = y the free derivatives number 1, 2, 3, 3, ..."""
    found = prolong.analyze(model("x", "x''' = 0"), generic=True).hilbert_kolchin
    assert (found.function, found.regularity, found.regularity_bound) == ((1, 2, 3, 3), 2, 2)


def test_generic_needs_independent_equations():
    with pytest.raises(prolong.UnableError, match="differentially independent"):
        prolong.analyze(case("redundant"), generic=True)


def test_error_bound(backend):
    result = prolong.analyze(
        case("pendulum"),
        generic=True,
        error_bound=1e-40,
        backend=backend if backend != "singular" else "flint",
    )
    assert (result.sigma, 0 < result.guarantee.error_bound <= 1e-40) == (4, True)
    with pytest.raises(prolong.UnableError, match="--prove"):
        prolong.analyze(case("pendulum"), error_bound=1e-9, backend=backend)


@pytest.mark.parametrize(
    ("modified", "derivatives"), [(False, ("x''", "y'", "lam''")), (True, ("x''", "y''", "lam"))]
)
def test_implicit_equations(backend, modified, derivatives):
    result = prolong.implicit(case("pendulum-any-gravity"), modified=modified, backend=backend)
    assert (result.derivatives, len(result.free)) == (derivatives, 2)
    assert all(item != 0 and vanishes_on_the_pendulum(item) for item in result.to_sympy())
    for equation, name in zip(result.equations, derivatives, strict=True):
        assert set(re.findall(r"(?:x|y|lam)'*", equation)) - set(result.free) == {name}


@pytest.mark.parametrize(("keep", "order"), [("x", 2), ("y", 2), ("lam", 2)])
def test_eliminate(backend, keep, order):
    """The energy is free, so no coordinate satisfies an equation of order 1."""
    (equation,) = prolong.eliminate(case("pendulum-any-gravity"), keep, backend=backend).to_sympy()
    assert vanishes_on_the_pendulum(equation)
    assert {f.name for f in equation.atoms(sympy.core.function.AppliedUndef)} == {keep}
    assert sympy.ode_order(equation, sympy.Function(keep)(t)) == order


@pytest.mark.parametrize(
    ("unknowns", "lines", "expected"),
    [
        ("a, b, y", "inputs: u; a' = -a + u; b' = -b; y = a + b", ["y' + y - u"]),
        ("y, v", "y' = v; v' = -sin(y)", ["y'' + sin(y)"]),
        ("y, v", "y' = v", []),
    ],
)
def test_eliminate_finds_the_least_order(unknowns, lines, expected):
    assert list(prolong.eliminate(model(unknowns, lines), ["y"]).equations) == expected


def test_eliminate_with_generic_sides():
    assert prolong.eliminate(model("x, y", "x' = y; x = 0"), "y", generic=True).equations == (
        "y + Y1 - Y2'",
    )


@pytest.mark.parametrize(
    ("name", "equation", "follows"),
    [
        ("pendulum", "lam' = 3*g*y'", True), ("pendulum", "lam' = 2*g*y'", False),
        ("pendulum", "(x'^2 + y'^2 + 2*g*y)' = 0", True),
        ("pendulum", "sin(x^2) = sin(1 - y^2)", True),
        ("two-families", "x = 0", False), ("two-families", "x^2 + x = 0", True),
        ("singular-solution", "x'' = 2", False), ("double-root", "x' = 1", True),
    ],
)  # fmt: skip
def test_implies(backend, name, equation, follows):
    assert prolong.implies(case(name), equation, backend=backend).implies is follows
