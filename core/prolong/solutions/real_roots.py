"""A quick search for a real solution of small blocks, one after another, in plain floats.

It spares the start's whole search, and NumPy, where only the existence of a real point is asked.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from math import inf
from random import Random

from prolong.algebra.polynomial import Budget, OverBudgetError
from prolong.expressions.constants import OPERATORS
from prolong.expressions.graph import ADD, DIV, JET, MUL, NUMBER, PI, POWER, Graph, Node
from prolong.host import kernel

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


def _converges(
    block: list[int],
    jets: list[int],
    moving: dict[int, Node],
    values: dict[int, float],
    linear: bool,
    budget: Budget,
) -> bool:
    """Newton's steps of least norm."""
    if kernel.compiled:
        own = kernel.compiled.SmallBlock(block, jets, moving, values)
        if found := own.converges(linear, budget.spend, _STEPS, _SHIFT):
            values.update(zip([*jets, *moving], found, strict=True))
        return found is not None
    for turn in range(_STEPS):
        budget.spend(len(moving))
        for node, (op, a, b) in moving.items():
            values[node] = OPERATORS[op](values[a], values[b] if op >= ADD else b)
        if linear and turn:
            return True
        rows = [_gradient(equation, jets, moving, values) for equation in block]
        step = _least_step(rows, [values[equation] for equation in block])
        if _dot(step, step) <= 1e-14 * sum([values[jet] ** 2 for jet in jets]):
            return True
        for jet, change in zip(jets, step, strict=True):
            values[jet] -= change
    return False


def _gradient(
    root: int, fresh: list[int], moving: dict[int, Node], values: Mapping[int, float]
) -> list[float]:
    weights = defaultdict(float, {root: 1.0})
    for node, (op, a, b) in reversed(moving.items()):
        if not (weight := weights.get(node)):
            continue
        if op == MUL:
            weights[a] += weight * values[b]
            weights[b] += weight * values[a]
        elif op == DIV:
            weights[a] += weight / values[b]
            weights[b] -= weight * values[node] / values[b]
        elif op >= ADD:
            weights[a] += weight
            weights[b] += weight if op == ADD else -weight
        elif op == POWER:
            weights[a] += weight * b * values[a] ** (b - 1)
        else:
            weights[a] += weight * (OPERATORS[op](values[a] + _SHIFT, b) - values[node]) / _SHIFT
    return [weights[jet] for jet in fresh]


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
