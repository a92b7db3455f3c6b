"""The steps of the search for a start, on curves whose nearest points are known."""

from itertools import pairwise
from math import cos, exp, hypot, sin, sqrt
from random import Random

import numpy as np

from laws.models import close, read, require, system_of, tape_of
from prolong.numerics.projection import FREE, project
from prolong.solutions.real_roots import solves_in_order
from prolong.solutions.start.domain import Domain
from prolong.solutions.start.nearest import nearest
from prolong_conformance.calls import Probe

# A model, a point, how easily each entry moves, and the solution that steps of least norm reach.
_PROJECTIONS = [
    ("x, y: x + y = 5", [0, 0], [1, 2], [1, 4]),
    ("x, y: x + y = 5", [1, 1], [0, 1], [1, 4]),
    ("x, y: x + y = 5", [1, 2], [FREE, FREE], [1.4, 3.6]),
    ("x, y: x + 1e-9*y = 5", [1, 0], [1, FREE], [1, 4e9]),
    ("x, y: x + 1e9*y = 5", [1, 0], [1, FREE], [1, 4e-9]),
    ("x, y, z: x + 1e-9*y = 5; y = 1e-9*z", [1, 0, 0], [1, FREE, FREE], [1, 4e9, 4e18]),
    ("x, y: x^2 + y^2 = 1", [30, 40], [1, 1], [0.6, 0.8]),
    ("x, y: x^2 + y^2 = 1e-40", [3e-20, 4e-20], [1, 1], [6e-21, 8e-21]),
    ("x, y: 1e-80*(x - 2) = 0; 1e80*(x*y - 6) = 0", [1, 1], [FREE, FREE], [2, 3]),
    ("x, y: x + 1e-30*y = 2; x = 1e-30*y", [0, 0], [FREE, FREE], [1, 1e30]),
    ("x, y: x + y = 2; 2*x + 2*y = 4; x = y", [5, 0], [1, 1], [1, 1]),
    ("x: atan(x - 1) = 0", [12], [FREE], [1]),
    ("x: log(x) = -9", [1], [FREE], [exp(-9)]),
    ("x: exp(x) = exp(2)", [30], [FREE], [2]),
    ("x: x^2 = 0", [1], [FREE], [0]),
    ("x, y: sqrt(x) + y = 2", [0, 0], [1, 1], [0, 2]),
    ("x, y: x^3 = 0; y = 1e-9", [1, 1e-9], [1, 0], [0, 1e-9]),
    ("x, y: x + y = 1; x + y = 2", [0, 0], [1, 1], None),
    ("x: x^2 = -1", [2], [FREE], None),
    ("x: x = 1 + 1e-9", [1], [0], None),
    ("x: sqrt(x) = 1", [-1], [1], None),
]


def projections(call: Probe, random: Random) -> None:
    for text, start, ease, right in _PROJECTIONS:
        tape = tape_of(system_of(call, random, text))
        given = np.array(start, float), np.ones(tape.shape[0], bool), np.array(ease, float)
        # Damped steps end elsewhere if the scales change on the way, and are never balanced.
        for patient in (False, True)[: 1 + (ease != [FREE, FREE])]:
            with np.errstate(all="ignore"):
                found = project(tape, 0, *given, patient)
            holds = found is None if right is None else close(found, right, 1e-6)
            require(holds, f"from {start}, {text} gives {found} and not {right}")
    # Newton's method doubles the digits, so five steps give all of them.
    tape = tape_of(system_of(call, random, "x, y: x^2 = 2; x*y = 1"))
    found = project(tape, 0, np.array([1.5, 0.6]), np.ones(2, bool), np.full(2, FREE))
    require(close(found, [sqrt(2), sqrt(0.5)], 1e-15), "a simple root lacks digits")
    require(tape.evaluations < 30, "the steps to a simple root do not converge quadratically")


def nearest_points(call: Probe, random: Random) -> None:
    """A target on the normal of a convex curve has the foot of that normal as its nearest point."""
    rows = np.ones(1, bool)
    for a, b, unit in ((1, 1, 1), (3, 1, 1), (1, 4, 1e-12), (2, 1, 1e12)):
        text = f"x, y, z: (x/{a * unit})^2 + (y/{b * unit})^2 = 1"
        angle, ease = random.uniform(0.4, 1.1), np.array([unit, 2 * unit, 0])
        foot = np.array([a * cos(angle), b * sin(angle), 5]) * unit
        normal = np.array([cos(angle) / a, 4 * sin(angle) / b, 0]) * unit
        start = np.array([a * cos(angle + 0.4), b * sin(angle + 0.4), 5]) * unit
        tape = tape_of(system_of(call, random, text))
        for distance in (0, 1e-4, 0.5, 30):
            found = nearest(tape, 0, start, rows, ease, foot + distance * normal)
            require(close(found, foot, 1e-6), f"the nearest point of {text} is not {found}")
    tape, ease = tape_of(system_of(call, random, "x, y: x*y = 1")), np.array([1, FREE])
    with np.errstate(all="ignore"):
        found = nearest(tape, 0, np.ones(2), rows, ease, np.array([0.25, 9]))
        require(close(found, [0.25, 4], 1e-14), "a free entry does not give way")
        found = nearest(tape, 0, np.ones(2), rows, ease, np.zeros(2))
    require(found is None, "a hyperbola meets its asymptote")


def domains(call: Probe, random: Random) -> None:
    def domain_of(text: str) -> Domain:
        system = system_of(call, random, f"x, y: {text} = 0")
        return Domain.of(system.graph, system.equations, read(system, "x", "y"))

    both = np.ones(2, bool)
    for text, start, inside in (
        ("sqrt(x) + log(y)", [-3, 0], lambda x, y: x > 0 and y > 0),
        ("sqrt(x - 1e9) + y", [0, 7], lambda x, y: 1e9 < x < 3e9 and y == 7),
        ("sqrt(x - 1e-9) + y", [0, 7], lambda x, y: 1e-9 < x < 3e-9 and y == 7),
        ("sqrt(x) + sqrt(1e-3 - x)", [-1, 0], lambda x, y: 0 < x < 1e-3),
        ("log(x*y)", [0, 0], lambda x, y: x * y > 0),
        ("sqrt(x^2 - 4)", [0, 1], lambda x, y: 2 < abs(x) < 99 and y == 1),
        ("sqrt(1 - x^2 - y^2)", [3, 4], lambda x, y: hypot(x, y) < 1),
        ("1/(x - y)", [2, 2], lambda x, y: x != y and abs(x - 2) < 2),
        ("sqrt(x) + sqrt(x - 5)", [-1, 0], lambda x, y: 5 < x < 20),
        ("sqrt(x - 4) + log(x - 5) + sqrt(6 - x)", [0, 0], lambda x, y: 5 < x < 6),
        ("log(log(x))", [-1, 0], lambda x, y: x > 1),
        ("1/x + sqrt(y)", [-2, 0.25], lambda x, y: (x, y) == (-2, 0.25)),
    ):
        with np.errstate(all="ignore"):
            found = domain_of(text).entered(0, np.array(start, float), both)
        require(inside(*found), f"{found} is not just inside the domain of {text}")
    domain = domain_of("sqrt(x - y) + tan(y)")
    found = domain.entered(0, np.array([1.0, 3.0]), np.array([True, False]), 1e-3)
    require(3 < found[0] < 3.01 and found[1] == 3, "a held entry moves, or a margin is missed")
    for point, edge in (([1, 1], True), ([1 + 1e-6, 1], False), ([2, np.pi / 2], True)):
        require(domain.touches_edge(0, np.array(point, float)) == edge, f"the edge at {point}")
    for x, other, near in ((9, 10, 1), (9, 8, 1), (9, 13, 0), (9, 3, 0), (0, 0.5, 1), (0, -1, 0)):
        found_near = domain.is_near(0, np.array([x, 0.0]), 0, np.array([other, 0.0]))
        require(found_near == near, f"whether {other} is on the sheet of {x}")


def quick_real_points(call: Probe, random: Random) -> None:
    """Each equation is a block, unless `&` joins it to the next."""
    system = system_of(call, random, "x, y, z: x = y + z")
    for text, right in (
        ("x^2 + y^2 = 1", True),
        ("x^2 + y^2 = -1", False),
        ("x^2 = 2; y^2 = 3 - x", True),
        ("x^2 = 2; y^2 = x - 3", False),
        ("x^2 + y^2 = 4 & x*y = 1", True),
        ("x^2 + y^2 = 1 & x*y = 1", False),
        ("x^2 + y^2 + z^2 = 9 & x + y/2 + z = 1 & x*y - z = 1", True),
        ("x/y = 3 & 1/x + y^3 = 4/3", True),
        ("(x - 1)/(x^2 + 1) = 1/6", True),
        ("x/(x^2 + 1) = 1", False),
        ("exp(x) - x = 2", True),
        ("exp(x) - x = 1/2", False),
        ("sin(x) + cos(y) = pi/2", True),
        ("sin(x) + cos(y) = pi", False),
        ("x^2 = 1 + t & y^5 = 1e5*x", True),
        ("x*y = 1 & 2*x*y = 2", False),
        ("x^2 = 2; x^3 = 3", False),
    ):
        blocks = [(read(system, *block.split("&")), ()) for block in text.split(";")]
        require(solves_in_order(system.graph, blocks) == right, f"a simple real zero of {text}")
    names = [f"x{k}" for k in range(200)]
    system = system_of(call, random, f"{', '.join(names)}: x0 = 1")
    links = [f"({a} - {b})^2 = {2 + k % 3}" for k, (a, b) in enumerate(pairwise(names))]
    blocks = [([node], ()) for node in read(system, *links)]
    require(solves_in_order(system.graph, blocks), "a row of rods has no real point")
