"""What each operation of the graph means in floating point. Tapes and constants both use it."""

import math
import operator
from collections.abc import Callable
from math import copysign, inf, isfinite, nan

from prolong.expressions.graph import (
    ADD,
    APPLY,
    ARGUMENT,
    CALL,
    CHOICE,
    DIV,
    FLOOR,
    FUNCTIONS,
    LESS,
    LESS_NOW,
    MUL,
    NAMED,
    NUMBER,
    PAIR,
    PI,
    POWER,
    ROOT,
    SUB,
    Graph,
    Node,
)

# A tape writes a choice as the sum of these two: a where b holds and else 0, and the reverse.
KEEP, DROP = APPLY + 1, APPLY + 2

_FUNCTIONS: list[Callable[[float], float]] = [getattr(math, name) for name in FUNCTIONS]
_OPERATIONS: dict[int, Callable[[float, float], float]] = {
    ADD: operator.add,
    SUB: operator.sub,
    MUL: operator.mul,
    DIV: operator.truediv,
    NAMED: lambda value, _: value,
    POWER: lambda value, power: value * value if power == 2 else math.pow(value, power),
    ROOT: lambda value, degree: math.sqrt(value) if degree == 2 else math.pow(value, 1 / degree),
    CALL: lambda value, place: _FUNCTIONS[int(place)](value),
    ARGUMENT: lambda a, b: 0.0,
    LESS: lambda a, b: float(a < b),
    LESS_NOW: lambda a, b: float(a < b),
    KEEP: lambda value, condition: value if condition else 0.0,
    DROP: lambda value, condition: 0.0 if condition else value,
}


def operate(op: int, a: float, b: float) -> float:
    """As IEEE 754 has it: NaN outside the real domain, and infinite at a pole or on overflow.

    `b` is the second operand, or the node's own number where it has only one.

    >>> operate(DIV, -1.0, 0.0), operate(ROOT, -1.0, 2)
    (-inf, nan)
    """
    if op == FLOOR:
        quotient = operate(DIV, a, b)
        return float(math.floor(quotient)) if isfinite(quotient) else quotient
    try:
        return _OPERATIONS[op](a, b)
    except (ArithmeticError, ValueError):
        return _at_the_edge(op, a, b)


def _at_the_edge(op: int, a: float, b: float) -> float:
    """The value where Python raises an exception instead."""
    if op == DIV:
        return a * copysign(inf, b)
    if op == POWER:
        return copysign(inf, a) if b % 2 else inf
    match FUNCTIONS[int(b)] if op == CALL else "root":
        case "exp" | "cosh":
            return inf
        case "sinh":
            return copysign(inf, a)
        case "log" if a == 0:
            return -inf
    return nan


def partials(op: int, a: float, b: float, value: float) -> tuple[float, float]:
    """The slopes of an arithmetic step in its operands. Functions have `calculus.slope`."""
    if op == MUL:
        return b, a
    if op == DIV:
        return operate(DIV, 1.0, b), operate(DIV, -value, b)
    if op == POWER:
        return (b * operate(POWER, a, b - 1) if b else 0.0), 0.0
    if op in (KEEP, DROP):
        return operate(op, 1.0, b), 0.0
    return {ADD: (1.0, 1.0), SUB: (1.0, -1.0), NAMED: (1.0, 0.0), APPLY: (0.0, 1.0)}.get(
        op, (0.0, 0.0)
    )


def node_value(graph: Graph, node: int, value_of: Callable[[int], float]) -> float:
    """From the values of its operands. It is NaN for a leaf that is no constant."""
    op, a, b = graph.nodes[node]
    if node in graph.rational:
        try:
            return float(graph.rational[node])
        except OverflowError:
            return inf if graph.rational[node] > 0 else -inf
    if op < NUMBER or op == PAIR:
        return math.pi if op == PI else nan
    if op == CHOICE:
        _, then, otherwise = graph.nodes[b]
        condition = value_of(a)
        return nan if math.isnan(condition) else value_of(then if condition else otherwise)
    if op == APPLY and not math.isnan(value_of(b)):
        routine, arguments = graph.called(node)
        return routine.interpreter(list(map(value_of, arguments)))
    left, right = value_of(a), value_of(b) if op >= ADD else b
    return nan if math.isnan(left) or math.isnan(right) else operate(op, left, right)


def real_value(graph: Graph, root: int, leaf: Callable[[Node], float]) -> float:
    """`leaf` gives the value of each but pi. Raises `ValueError` unless the result is finite."""
    values: dict[int, float] = {}
    for node in graph.cone([root]):
        key = graph.nodes[node]
        values[node] = leaf(key) if key[0] < PI else node_value(graph, node, values.__getitem__)
    if not isfinite(values[root]):
        raise ValueError("no real value")
    return values[root]
