"""The Kronecker solver: degrees from Bézout's theorem, and trajectories from the model itself."""

from random import Random

import numpy as np
import pytest
import sympy

import prolong
from prolong.algebra.univariate import Univariate
from prolong.expressions.graph import JET
from prolong.reduction.kronecker.lifting import Equations
from prolong.reduction.kronecker.quotient import Quotient
from prolong.reduction.kronecker.solver import Solver
from reduction import beads, distance, quadrics, tower
from support import model

PRIME = 268_435_399


@pytest.mark.parametrize(
    ("unknowns", "equations", "points"),
    [
        ("x, y", "x^2 + y^2 = 5; x^2 - y^2 = 3", 4),
        # Two circles also meet at infinity, twice.
        ("x, y", "x^2 + y^2 = 1; (x - 1)^2 + y^2 = 2", 2),
        # (0, 0) is a double point, and only simple ones count.
        ("x, y", "y = x^2; y*(x - 1) = 0", 1),
        # The line x = 0 solves both, and has no isolated point.
        ("x, y", "x*(y^2 - 2) = 0; x*(x^2 - 3) = 0", 4),
        ("x, y", "1/x + 1/y = 3; x^2 + y^2 = 7", 4),
        ("x, y", "(x^2 - y^2)/(x - 1) = 0; x^2 + y^2 = 2", 2),
        ("x, y, z", "x^3 = 2; y^2 = x; z^2 = y + x", 12),
        ("x, y, z", "x + y + z = 0; x*y + y*z + z*x = 0; x*y*z = 1", 6),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_fibre_has_the_simple_points(unknowns, equations, points, seed):
    own = model(unknowns, equations)
    bound = [own.graph.node(JET, j) for j in range(len(own.unknowns))]
    programs = Equations(own.graph, own.equations, bound, [])
    fibre = Solver(programs, Random(seed)).fibre(Univariate(PRIME))
    assert fibre.algebra.degree == points
    assert not fibre.algebra.run(programs.first[-1], list(fibre.inputs)).any()


def test_long_products_in_floats_are_exact():
    # Residues whose halves are all largest: the worst case for rounding.
    value = (PRIME >> 14 << 14) - 2**13 - 1
    a = np.full((8, 600, 128), value)
    found = Quotient.truncated(128, Univariate(PRIME)).matrix_times(a[None], a[:, None])[0, 0]
    assert (found == 8 * np.outer(range(1, 601), range(1, 129)) * (value**2 % PRIME) % PRIME).all()


def test_pade_finds_fibonacci_and_no_more():
    top, below = Univariate(PRIME).pade(np.array([1, 1, 2, 3, 5, 8]))
    assert (top.tolist(), below.tolist()) == ([1], [1, PRIME - 1, PRIME - 1])
    assert Univariate(PRIME).pade(np.array([1, 1, 2, 3, 5, 9])) is None


MODELS = {
    "tower": (tower(6), 1),
    "beads": (beads(6), 12),
    "quadrics": (quadrics(4), 1),
    "two circles": (
        "unknowns: a, x, y\na' = y\nx^2 + y^2 = 4\n(x - a)^2 + y^2 = 3\n"
        "initial: a = 2, x = 1, y = 1",
        1,
    ),
    "no single unknown separates": (
        "unknowns: x, y, z\nx' = y - z\ny^2 = x + 1\nz^2 = x + 2\ninitial: x = 1, y = 1, z = -1",
        1,
    ),
    "time": (
        "unknowns: x, y, z\nx' = y\ny^2 + z^2 = 4 + t\ny^3 - z^3 = x\n"
        "initial: x = 1, y = 1.5, z = 1.3",
        1,
    ),
    "quotients": (
        "unknowns: p, a, b\np' = a\n1/a + 1/b = p\na^2 + 2*b^2 = 9\ninitial: p = 1.5, a = 1, b = 2",
        1,
    ),
    "double pendulum": (
        "unknowns: x, y, u, w, f, g\nx'' = f*x - g*(u - x)\ny'' = f*y - g*(w - y) - 1\n"
        "u'' = g*(u - x)\nw'' = g*(w - y) - 1\nx^2 + y^2 = 1\n(u - x)^2 + (w - y)^2 = 1\n"
        "initial: x = 0.6, y = -0.8, u = 0.6, w = -1.8, x' = 0, y' = 0, u' = 0, w' = 0",
        4,
    ),
    "a pivot that is zero at the start": (
        "unknowns: x, y, z\nx' = 1\nx*y + z = 1\ny^3 + y = z^2 + 1\ninitial: x = 0, y = 1, z = 1",
        1,
    ),
    "chemical equilibrium": (
        "unknowns: c, h, a, o\nc' = -c*h\nh*a = (c - a)/10\nh*o = 1/100\nh = a + o\n"
        "initial: c = 1, h = 0.3, a = 0.3, o = 0.03",
        1,
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_trajectory_maps_back(name):
    text, order = MODELS[name]
    result = prolong.reduce(prolong.parse(text), form="kronecker")
    assert (result.index, result.order, len(result.model.unknowns)) == (1, order, order + 1)
    assert distance(text, result.text) < 1e-5


def test_a_large_form_stays_a_short_program():
    assert len(prolong.reduce(prolong.parse(tower(7)), form="kronecker").text) < 2000


@pytest.mark.parametrize("seed", range(2))
def test_the_hypersurface_is_the_resultant(backend, seed):
    text = "unknowns: x, y, z\nparameters: k\nx' = y\ny^2 + z^2 = x\ny^2 + y*z - 3*z^2 = k"
    result = prolong.reduce(prolong.parse(text), form="kronecker", backend=backend, seed=seed)
    x, y, z, k = sympy.symbols("x y z k")
    expected = sympy.resultant(y**2 + z**2 - x, y**2 + y * z - 3 * z**2 - k, z)
    (found,) = result.components
    assert sympy.cancel(sympy.sympify(found) / expected).is_number


def test_the_limit_names_itself():
    with pytest.raises(prolong.LimitError, match=r"degree above 128.*--form dummy"):
        prolong.reduce(model("x, y, z", "x' = y; y^12 + z^2 = x; z^12 + y^2 = 2"), form="kronecker")
