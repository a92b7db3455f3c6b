"""A quick search for a real solution of small blocks, one after another, in plain floats.

It spares the start's whole search, and NumPy, where only the existence of a real point is asked.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf
from random import Random

from prolong.expressions.constants import OPERATORS
from prolong.expressions.graph import ADD, DIV, JET, MUL, NUMBER, PI, POWER, Graph, Node

_LARGEST_BLOCK = 30
_TRIES = 12
_STEPS = 30
_SHIFT = 1e-7


def solves_in_order(graph: Graph, blocks: Sequence[list[int]]) -> bool:
    """Whether each block has a simple zero in the jets that no earlier one holds."""
    random, values = Random(0), dict[int, float]()
    nodes, rational = graph.nodes, graph.rational
    try:
        for block in blocks:
            fresh, moving = [], {}
            for node in graph.cone(block):
                op, a, b = nodes[node]
                if node in values:
                    continue
                if op == JET:
                    fresh.append(node)
                elif node in rational or op < NUMBER:
                    values[node] = float(rational.get(node, math.pi if op == PI else 1.1 + a / 7))
                else:
                    moving[node] = op, a, b
            if len(block) > _LARGEST_BLOCK or not any(
                _converges(block, fresh, moving, values, random, attempt)
                for attempt in range(_TRIES)
            ):
                return False
    except OverflowError:
        return False
    return True


def _converges(
    block: list[int],
    fresh: list[int],
    moving: dict[int, Node],
    values: dict[int, float],
    random: Random,
    attempt: int,
) -> bool:
    """Newton's steps of least norm, from a random point that lies further out at each attempt."""
    for jet in fresh:
        values[jet] = (random.random() - 0.5) * 4.0 ** (attempt % 6 - 1)
    try:
        for _ in range(_STEPS):
            for node, (op, a, b) in moving.items():
                values[node] = OPERATORS[op](values[a], values[b] if op >= ADD else b)
            rows = [_gradient(equation, fresh, moving, values) for equation in block]
            step = _least_step(rows, [values[equation] for equation in block])
            if all(
                abs(change) <= 1e-9 * abs(values[jet])
                for jet, change in zip(fresh, step, strict=True)
            ):
                return True
            for jet, change in zip(fresh, step, strict=True):
                values[jet] -= change
    except (ArithmeticError, ValueError):
        pass
    return False


def _gradient(
    root: int, fresh: list[int], moving: dict[int, Node], values: Mapping[int, float]
) -> list[float]:
    weights = defaultdict(float, {root: 1.0})
    for node, (op, a, b) in reversed(moving.items()):
        weight = weights[node]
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
