"""What is verified in balls: bounds on an inverse, ranks, and boxes around simple zeros."""

from fractions import Fraction
from math import log2
from random import Random
from typing import Any

import numpy as np

from laws.models import close, copies, raises, read, require, system_of
from prolong.engines.arithmetic import Real
from prolong.engines.proposals import float_solver
from prolong.engines.real_point import RealPoint
from prolong.engines.verification import are_independent, inverse_bound
from prolong.interface import Reals, Row, Scalar
from prolong.solutions.witness.enclosure import enclose
from prolong.solutions.witness.real_series import real_point
from prolong_conformance.calls import Probe

_BITS = 320


def _rows(reals: Reals, *lines: Any) -> list[Row]:
    return [{k: reals.number(value) for k, value in enumerate(line) if value} for line in lines]


def inverse_bounds(call: Probe, random: Random) -> None:
    """The inverse of [[1, 1], [1, 1 + e]] has the norm 2/e, and a little more."""
    reals, third = Real(call.engine, _BITS, random).reals, Fraction(1, 3)
    with reals.working():
        for bits in (0, 20, 60):
            small = Fraction(1, 2**bits)
            rows = _rows(reals, [1, 1], [1, 1 + small])
            solve = reals.solver(_rows(reals, [1, 1], [1, 1 + small * (1 + third / 2**12)]))
            assert solve is not None
            for chance, slack in ((None, 12), (random, 45)):
                bound = inverse_bound(reals, rows, solve, chance) or 0
                require(bits + 1 < bound < bits + slack, f"2^{bound} for an inverse of 2^{bits}")
                wide = [rows[0], rows[1] | {1: reals.widened(rows[1][1], -bits)}]
                require(inverse_bound(reals, wide, solve, chance) is None, "a singular ball passes")
        vague = reals.widened(reals.number(0), -200)
        for rows, right in (
            (_rows(reals, [1, 2, 3], [0, 1, 1], [0, 0, third]), True),
            (_rows(reals, [1, 1, 0, 0], [1, 2, 0, 0], [5, 0, 1, 0], [1, 1, 1, 7]), True),
            (_rows(reals, [third, 1, 0], [1, 3, 0], [1, 1, 1]), False),
            (_rows(reals, [1, 0, 0], [2, third, 1], [3, 1, 3]), False),
            (_rows(reals, [0, 1], [0, 2]), False),
            ([{0: vague}], False),
            ([{0: vague, 1: reals.number(1)}, {0: reals.number(1)}], True),
        ):
            require(are_independent(reals, rows, random) == right, f"the independence of {rows}")


def proposals(call: Probe, random: Random) -> None:
    """Floats solve a regular system in any units, and decline one that they cannot tell."""
    reals, size = Real(call.engine, _BITS, random).reals, 9
    draw = np.random.default_rng(random.getrandbits(32))
    heights, widths = 10 ** draw.uniform(-30, 30, (2, size))
    dense = 4 * np.eye(size) + np.roll(np.diag(draw.uniform(1, 2, size)), 1, axis=1)
    x = draw.uniform(1, 2, size)
    with reals.working():
        rows = _rows(reals, *(heights[:, None] * dense * widths**0.05).tolist())
        solve = float_solver(reals, rows)
        found = solve(list(map(reals.number, (heights * (dense @ x)).tolist()))) if solve else {}
        values = [float(reals.middle(found[k])) for k in sorted(found)]
        require(close(values, x / widths**0.05), "floats propose a wrong solution")
        tiny = Fraction(1, 10**12)
        for lines in ([[1, 1], [1, 1 + tiny]], [[1, 1], [2, 2]], [[1, 1, 1], [1, 2, 3]]):
            require(float_solver(reals, _rows(reals, *lines)) is None, f"floats solve {lines}")
        require(float_solver(reals, _rows(reals, [1, tiny**30], [1, 0])) is None, "no range")


def real_ranks(call: Probe, random: Random) -> None:
    """A rank is tight if it reaches what its pattern allows, after each stage."""
    space, third = system_of(call, random, "x: x = 1").space, Fraction(1, 3)
    lines: Any
    for lines, stages, right, tight in (
        ([[1, 2], [3, 4], [5, 6]], (), (0, 1), True),
        ([[1, 0], [2, 0], [0, 1]], (), (0, 2), True),
        ([[third, 1], [1, 3], [0, 1]], (), (0, 2), False),
        ([[third, 1], [1, 3], [0, 1]], (2, 3), (0, 2), False),
        ([[third, 1], [1, 3]], (2,), (0,), False),
        ([[third * 2**40, 2**40], [1, 3], [0, 1]], (1, 3), None, True),
    ):
        point = RealPoint(space, Real(call.engine, _BITS, random))
        with point.working():
            rows = _rows(point.reals, *lines)
        found = point.independent(rows, stages)
        holds = found == right if right else len(found) == 2 and 40 <= point.span <= 42
        require(holds and point.tight == tight, f"the rank of {lines} after the stages {stages}")


def _holds(reals: Reals, box: Scalar, square: int) -> bool:
    """Whether the box is narrow, and holds the positive root of that number."""
    gap = box * box - reals.number(square)
    return reals.holds_zero(gap) and reals.size(gap) < -_BITS / 2 and float(reals.middle(box)) > 0


def boxes(call: Probe, random: Random) -> None:
    """A model, a start, and the square of its first unknown. A zero that is not simple has none."""
    for text, start, square in (
        ("x: x^2 = 2", 1.4142, 2),
        ("x: x^2 = 2", 1.5, 2),
        ("x, y: x*y = 3; x = y", 1.732, 3),
        ("x, y: 1e9*x^2 = 5e9; 1e-9*y = 1e-9*x", 2.236, 5),
        ("x: exp(x^2 - 7) = 1", 2.64575, 7),
        ("x: x = 2", 9, 4),
        ("x: (x^2 - 2)^2 = 0", 1.41421356, None),
        ("x: x^2 = -1e-9", 1e-3, None),
        ("x, y: x^2 + y^2 = 2; x + y = 2", 1 + 1e-9, None),
        (copies(160, "x#: 3*x#^2 + x#*x@ = 8"), 1.41421356, 2),
    ):
        system, arithmetic = system_of(call, random, text), Real(call.engine, _BITS, random)
        if system.unknowns > 2 and not arithmetic.is_own:
            continue
        jets = read(system, *system.model.unknowns)
        point = real_point(system.space, arithmetic, dict.fromkeys(jets, start))
        with point.working():
            moved = [float(point.reals.middle(point[k] - point.reals.number(start))) for k in jets]
            require(all(0 < m / start < 2**-49 for m in moved), "a float is not moved a little")
        solved = enclose(point, system.equations, jets)
        with point.working():
            found = solved is not None and sorted(solved) == sorted(jets)
            holds = found and _holds(point.reals, point[jets[0]], square) if square else not solved
        require(holds, f"the box around {start} for {text[:60]} is wrong")
    third = arithmetic.reals.number(Fraction(1, 3))
    with arithmetic.reals.working():
        require(raises(ZeroDivisionError, arithmetic.divide, third, third - third), "0 divides")
        size = arithmetic.reals.size(arithmetic.divide(arithmetic.reduce(96), third))
    require(0 <= size - log2(288) <= 2, "a quotient of balls has the wrong size")
