"""A quick search for a real solution of small blocks, one after another, in plain floats.

It spares the start's whole search, and NumPy, where only the existence of a real point is asked.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from math import inf
from random import Random

from prolong.algebra.polynomial import Budget, OverBudgetError
from prolong.expressions.floats import operate, partials
from prolong.expressions.graph import ADD, CALL, JET, NUMBER, PI, ROOT, Graph, Node
from prolong.host import kernel
from prolong.numerics.newton import Equations, Options, Status, newton

_LARGEST_BLOCK = 30
_STEPS = 60
_SHIFT = 1e-7
# Visits to nodes that the search may spend: at the outset, and for each node that it has met.
_SPARE = 4_000
_VISITS = 30


def solves_in_order(graph: Graph, blocks: Sequence[tuple[list[int], Sequence[int]]]) -> bool:
    """Whether each block has a simple zero in the jets that no earlier one holds.

    Each comes with the jets in which it is known to be linear and regular, if any.
    """
    random, values, budget = Random(0), dict[int, float](), Budget(_SPARE)
    nodes, rational = graph.nodes, graph.rational
    # The latest solution of a block of each size. Models repeat their parts.
    latest: dict[tuple[int, int], list[float]] = {}
    try:
        for block, linear in blocks:
            fresh, moving = [], {}
            for node in graph.cone(block):
                if node in values:
                    continue
                op, a, _ = key = nodes[node]
                if op == JET:
                    fresh.append(node)
                elif node in rational or op < NUMBER:
                    values[node] = float(rational.get(node, math.pi if op == PI else 1.1 + a / 7))
                else:
                    moving[node] = key
            budget.left += _VISITS * len(moving)
            solved = [jet for jet in fresh if jet in linear] if linear else fresh
            if not len(block) <= min(len(solved), _LARGEST_BLOCK):
                return False
            known = latest.get(size := (len(fresh), len(moving)))
            for attempt in count(-bool(known)):
                budget.spend(10)
                for jet in fresh:
                    values[jet] = (random.random() - 0.5) * 4.0 ** (attempt % 6 - bool(linear))
                values.update(zip(fresh, known, strict=True) if known and attempt < 0 else ())
                with suppress(ArithmeticError, ValueError):
                    if _converges(block, solved, moving, values, bool(linear), budget):
                        break
            if known is None or attempt < 0:
                latest[size] = [values[jet] for jet in fresh]
            else:
                latest[size] = []
    except (OverflowError, OverBudgetError):
        return False
    return True


class _Block(Equations[list[float], list[float], list[float]]):
    """Steps of least norm in the `jets`. `moving` has the nodes that hold them."""

    def __init__(
        self,
        roots: list[int],
        jets: list[int],
        moving: dict[int, Node],
        values: dict[int, float],
        budget: Budget,
    ) -> None:
        self.roots, self.jets, self.moving = roots, jets, moving
        self.values, self.budget = values, budget

    def residual(self, point: list[float]) -> list[float] | None:
        values = self.values
        self.budget.spend(len(self.moving))
        values.update(zip(self.jets, point, strict=True))
        for node, (op, a, b) in self.moving.items():
            values[node] = operate(op, values[a], values[b] if op >= ADD else b)
            if not math.isfinite(values[node]):
                return None
        return [values[root] for root in self.roots]

    def solver(
        self, point: list[float], residual: list[float]
    ) -> Callable[[list[float]], list[float]]:
        return partial(_least_step, list(map(self._gradient, self.roots)))

    def judge_step(
        self, point: list[float], residual: list[float], step: list[float]
    ) -> Status | None:
        return Status.SOLVED if _dot(step, step) <= 1e-14 * _dot(point, point) else None

    def moved(self, point: list[float], step: list[float], share: float) -> list[float]:
        return [value - share * change for value, change in zip(point, step, strict=True)]

    def _gradient(self, root: int) -> list[float]:
        values, weights = self.values, defaultdict(float, {root: 1.0})
        for node, (op, a, b) in reversed(self.moving.items()):
            if not (weight := weights.get(node)):
                continue
            if op in (ROOT, CALL):
                # A difference quotient will do, and adds no nodes to a large graph.
                weights[a] += weight * (operate(op, values[a] + _SHIFT, b) - values[node]) / _SHIFT
                continue
            left, right = partials(op, values[a], values[b] if op >= ADD else b, values[node])
            weights[a] += weight * left
            if op >= ADD:
                weights[b] += weight * right
        return [weights[jet] for jet in self.jets]


def _converges(
    block: list[int],
    jets: list[int],
    moving: dict[int, Node],
    values: dict[int, float],
    linear: bool,
    budget: Budget,
) -> bool:
    if kernel.compiled:
        twin = kernel.compiled.SmallBlock(block, jets, moving, values)
        if solution := twin.converges(linear, budget.spend, _STEPS, _SHIFT):
            values.update(zip([*jets, *moving], solution, strict=True))
        return solution is not None
    equations, start = _Block(block, jets, moving, values, budget), [values[jet] for jet in jets]
    status, point = newton(equations, start, Options(1 if linear else _STEPS))
    if linear and status is Status.EXHAUSTED:
        return equations.residual(point) is not None
    return status is Status.SOLVED


def _least_step(rows: list[list[float]], right: list[float]) -> list[float]:
    """By orthogonal rows. Raises `ZeroDivisionError` where they depend on each other."""
    step = [0.0] * len(rows[0])
    done: list[tuple[list[float], float]] = []
    for given, value in zip(rows, right, strict=True):
        row, size = given, _dot(given, given)
        for other, square in done:
            share = _dot(row, other) / square
            row = [a - share * b for a, b in zip(row, other, strict=True)]
        square = _dot(row, row) if done else size
        if not 1e-16 * size < square < inf:
            raise ZeroDivisionError
        length = (value - _dot(given, step)) / square
        step = [a + length * b for a, b in zip(step, row, strict=True)]
        done.append((row, square))
    return step


def _dot(a: list[float], b: list[float]) -> float:
    return float(sum(map(operator.mul, a, b)))
