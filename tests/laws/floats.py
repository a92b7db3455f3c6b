"""Tapes and sparse matrices in floating point, beside formulas and NumPy's dense routines."""

from math import isnan, sqrt
from random import Random

import numpy as np

from laws.models import close, copies, read, require, system_of, tape_of
from prolong.algebra.factors import Factors
from prolong.expressions.graph import HELD
from prolong.numerics.linear import (
    LeastNorm,
    Matrix,
    among,
    has_independent_rows,
    irregular,
    norm,
    regular_factors,
)
from prolong.numerics.projection import jacobian
from prolong.numerics.tape import Tape, Vector
from prolong_conformance.calls import Probe


def _sparse(dense: Vector) -> Matrix:
    rows, columns = np.nonzero(dense)
    return Matrix(dense[rows, columns], rows, columns, (len(dense), dense.shape[1]))


def _dominant(draw: np.random.Generator, rows: int, columns: int) -> Vector:
    extra = draw.uniform(-1, 1, (rows, columns)) * (draw.random((rows, columns)) < 3 / columns)
    return 6 * np.eye(rows, columns) + extra


def _whole(tape: Tape, entries: Vector) -> Vector:
    return Matrix(entries, tape.rows, tape.columns, tape.shape).dense()


def linear_systems(call: Probe, random: Random) -> None:
    """Small ones are dense, and large ones sparse."""
    draw = np.random.default_rng(random.getrandbits(32))
    for size, more in ((6, 2), (120, 2), (120, 0)):
        dense, right = _dominant(draw, size, size + more), draw.uniform(1, 2, size)
        rows = [{int(k): float(row[k]) for k in np.flatnonzero(row)} for row in dense]
        found = Factors(rows, 0.1, 1e-12).solve(list(right))
        solution = [found.get(k, 0) for k in range(size + more)]
        require(close(dense @ solution, right), "a sparse solution is wrong")
        matrix, scales = _sparse(dense), draw.uniform(1, 3, size + more)
        weights = 1 / np.abs(dense * scales).max(axis=1)
        scaled = weights[:, None] * dense * scales
        for damping in (0, 0.3):
            gram = scaled @ scaled.T + damping * np.eye(size)
            least = scales * (scaled.T @ np.linalg.solve(gram, weights * right))
            found_least = LeastNorm(matrix, scales, damping)(right)
            require(np.allclose(found_least, least, 0, 1e-9), f"no least norm at damping {damping}")
        units = 10 ** draw.uniform(-20, 20, size)[:, None] * 10 ** draw.uniform(-3, 3, size + more)
        require(has_independent_rows(_sparse(dense * units)), "independent rows seem dependent")
        dense[0] = dense[1] - dense[2]
        solve = LeastNorm(matrix := _sparse(dense), scales)
        require(not has_independent_rows(matrix), "dependent rows seem independent")
        require(solve.meets(dense @ scales, 1e-6), "a solvable dependent system is not solved")
        require(not solve.meets(right + 9 * np.eye(size)[0]), "a contradiction is solved")
        require(len(matrix.pivots(1e-9)[0]) == size - 1, "the pivots do not give the rank")
        require(more or regular_factors(matrix) is None, "a singular matrix has factors")
    square = _sparse(dense := _dominant(draw, 9, 9) / 6)
    exact = regular_factors(square)
    require(exact and close(dense @ exact(np.ones(9)), np.ones(9)), "a regular matrix has none")


def scalings(call: Probe, random: Random) -> None:
    """A matrix of signs, in other units, is balanced into signs again."""
    draw = np.random.default_rng(random.getrandbits(32))
    signs = draw.choice([-1.0, 1.0], (5, 7)) * (1 - np.eye(5, 7))
    dense = signs * 10 ** draw.uniform(-40, 40, 5)[:, None] * 10 ** draw.uniform(-40, 40, 7)
    matrix, scales = _sparse(dense), draw.uniform(1, 9, 7)
    require(close(matrix.scaled(matrix.balanced()).dense(), signs, 1e-3), "units are not undone")
    level = np.abs(matrix.scaled(matrix.levelled(scales)).dense())
    require(close(level.max(axis=0), np.ones(7)), "a levelled column leads no row")
    rows, columns = np.arange(5) != 1, np.arange(7) % 3 > 0
    require(close(matrix.part(rows, columns).dense(), dense[rows][:, columns]), "a part is wrong")
    require(close(_sparse(np.abs(dense)).times(scales), np.abs(dense) @ scales), "a wrong product")
    require(list(np.flatnonzero(among(columns, np.array([1, 2])))) == [2, 4], "wrong places")
    for unit in (0, 1e-300, 0.1, 1, 1e300):
        require(close(norm(unit * np.array([3, -4.0])), 5 * unit), f"the norm at {unit} is wrong")
    require(all(0.5 <= abs(value) <= 1 for value in irregular(99)), "a direction is too uneven")
    wide = _sparse(np.array([[1e-3, 1, 0, 9], [1e-3, 1, 1e-4, 0]]))
    require(set(wide.pivots(1e-9)[1]) == {1, 3}, "large entries are not the pivots")
    require(set(wide.pivots(1e-9, [0, 1, 0, 1])[1]) == {0, 2}, "a lower tier is not preferred")


def switching_tapes(call: Probe, random: Random) -> None:
    """A branch that is not taken has no value here."""
    text = "x, y: 0 = if x < y then sqrt(y - x) else log(x - y)*x^3; abs(x) + max(x, y)/y = t"
    system = system_of(call, random, text)
    graph, held = system.graph, np.array([0, 0, 7.0, 11.0])
    x, y = leaves = read(system, "x", "y")
    third = graph.add(graph.mul(graph.node(HELD, 1), x), graph.mul(graph.node(HELD, 1, 1), y))
    tape = Tape(graph, [*system.equations, third], leaves, held)

    def right(t: float, x: float, y: float) -> tuple[list[float], list[list[float]]]:
        side, gap = np.sign(x), abs(x - y)
        if x < y:
            values = [-sqrt(gap), abs(x) + 1 - t]
            slopes = [[0.5 / sqrt(gap), -0.5 / sqrt(gap)], [side, 0]]
        else:
            values = [-np.log(gap) * x**3, abs(x) + x / y - t]
            slopes = [[-(x**3) / gap - 3 * x * x * np.log(gap), x**3 / gap]]
            slopes += [[side + 1 / y, -x / y**2]]
        return [*values, held[2] * x + held[3] * y], [*slopes, list(held[2:])]

    points = np.array([[random.uniform(-2, 2) for _ in range(30)] for _ in range(3)])
    for t, *at in points.T:
        held[2] += 1
        values, slopes = right(t, *at)
        require(close(tape.residual(t, np.array(at)), values), f"the values of {text} are wrong")
        found = _whole(tape, tape.entries(t, np.array(at)))
        require(np.allclose(found, slopes, 1e-9), f"the slopes of {text} are wrong")
    every = np.transpose([right(*point)[0] for point in points.T])
    require(close(tape.residuals(points[0], points[1:]), every), "values at many points are wrong")


def large_tapes(call: Probe, random: Random) -> None:
    """A size adds up what each value inside contributes: x, y, both products, t and the result."""
    for count in (3, 1800):
        tape = tape_of(system_of(call, random, copies(count, "x#: 3*(x#*x@) = t")))
        first, second = np.random.default_rng(random.getrandbits(32)).uniform(1, 2, (2, count))
        for t, x in [(1, first), (1, second), (2, first), (1, first)] * 4:
            found, products = tape.linearised(t, x), 3 * x * np.roll(x, -1)
            require(close(found.residual, products - t), f"{count} values are wrong")
            slopes = products[tape.rows] / x[tape.columns]
            require(len(slopes) == 2 * count and close(found.entries, slopes), "slopes are wrong")
            require(close(found.sizes, 5 * products), f"{count} sizes are wrong")
    tape = tape_of(system_of(call, random, "x, y: sin(x) + y^3 = 0; sqrt(y) = cos(x)*1e-30"))
    found_matrix = jacobian(tape, 0, np.array([np.pi / 2, 4])).dense()
    require(close(found_matrix, [[0, 48], [1e-30, 0.25]], 1e-20), "noise is taken for a slope")
    require(isnan(tape.residual(0, -np.ones(2))[1]), "the root of -1 has a value")
