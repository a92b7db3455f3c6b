"""Real balls in mpmath's interval arithmetic. Each encloses its true value."""

import operator
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from functools import lru_cache
from math import inf
from typing import Any

import mpmath
from mpmath.ctx_iv import MPIntervalContext
from mpmath.libmp import mpf_add, mpf_shift, mpf_sub

from prolong.expressions.graph import (
    ADD,
    DIV,
    FUNCTIONS,
    MUL,
    NAMED,
    NUMBER,
    PI,
    POWER,
    ROOT,
    SUB,
    Graph,
    Rational,
)

Ball = Any

# Past this size of its argument, a function costs more than its value is worth.
_LARGEST_ARGUMENT = 4096
_OPERATORS = {ADD: operator.add, SUB: operator.sub, MUL: operator.mul}


def _size(value: tuple[int, int, int, int]) -> float:
    _, mantissa, exponent, bits = value
    return exponent + bits if mantissa else inf if exponent else -inf


@lru_cache(maxsize=64)
def _context(bits: int) -> Any:
    """Making one takes a millisecond. Nothing changes its precision later."""
    context = MPIntervalContext()
    context.prec, context._mp = bits, mpmath.mp
    return context


class Intervals:
    """Every operation raises `ZeroDivisionError` where its ball leaves the real domain."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.context = _context(bits)

    def working(self) -> AbstractContextManager[object]:
        return nullcontext()

    def number(self, value: Rational | float) -> Ball:
        if isinstance(value, Fraction):
            return self.context.mpf(value.numerator) / value.denominator
        return self.context.mpf(value)

    def pi(self) -> Ball:
        return +self.context.pi

    def middle(self, ball: Ball) -> Ball:
        middle = mpf_shift(mpf_add(*ball._mpi_, self.bits), -1)
        return self.context.make_mpf((middle, middle))

    def widened(self, ball: Ball, size: int) -> Ball:
        return ball + self.context.mpf([-1, 1]) * self.context.mpf(2) ** size

    def size(self, ball: Ball) -> float:
        return max(map(_size, ball._mpi_))

    def spread(self, ball: Ball) -> float:
        return _size(mpf_sub(*ball._mpi_, 10, "u"))

    def holds_zero(self, ball: Ball) -> bool:
        return 0 in ball

    def inverse(self, ball: Ball) -> Ball:
        if 0 in ball:
            raise ZeroDivisionError
        return 1 / ball

    def function(self, name: str, ball: Ball) -> Ball:
        context = self.context
        if name == "log" and not ball.a > 0:
            raise ZeroDivisionError
        if name == "atan":
            return context.make_mpf(mpmath.libmp.libmpi.mpi_atan(ball._mpi_, self.bits))
        if name != "log" and _LARGEST_ARGUMENT < self.size(ball) < inf:
            raise ZeroDivisionError
        if name == "tan":
            return context.sin(ball) * self.inverse(context.cos(ball))
        if name == "tanh":
            return 1 - 2 / (context.exp(2 * ball) + 1)
        if name in ("sinh", "cosh"):
            falling = context.exp(-ball)
            return (context.exp(ball) + (falling if name == "cosh" else -falling)) / 2
        return getattr(context, name)(ball)

    def step(self, op: int, left: Ball, right: Any) -> Ball:
        """One operation of the graph. `right` is a ball, or the node's own number."""
        if op in _OPERATORS:
            return _OPERATORS[op](left, right)
        if op == DIV:
            return left * self.inverse(right)
        if op == POWER:
            return (left if right >= 0 else self.inverse(left)) ** abs(right)
        if op == ROOT:
            return self.function("exp", self.function("log", left) / right)
        return left if op == NAMED else self.function(FUNCTIONS[right], left)

    def enclose(self, graph: Graph, root: int, leaf: Callable[[int], Ball]) -> Ball:
        """The value of a node, from that of each leaf but pi."""
        done: dict[int, Ball] = {}
        for node in graph.cone([root]):
            op, a, b = graph.nodes[node]
            if node in graph.rational:
                done[node] = self.number(graph.rational[node])
            elif op < NUMBER:
                done[node] = self.pi() if op == PI else leaf(node)
            else:
                done[node] = self.step(op, done[a], done[b] if op >= ADD else b)
        return done[root]
