"""Constants of a model as Python floats."""

import math
import operator
from collections.abc import Callable
from typing import Any

from prolong.expressions.graph import (
    ADD,
    CALL,
    CHOICE,
    DIV,
    FLOOR,
    FUNCTIONS,
    LESS,
    LESS_NOW,
    MUL,
    NAMED,
    PAIR,
    PI,
    POWER,
    ROOT,
    SUB,
    Graph,
    Node,
)

OPERATORS: dict[int, Callable[[Any, Any], Any]] = {
    ADD: operator.add,
    SUB: operator.sub,
    MUL: operator.mul,
    DIV: operator.truediv,
    POWER: math.pow,
    ROOT: lambda value, degree: math.pow(value, 1 / degree),
    CALL: lambda value, index: getattr(math, FUNCTIONS[int(index)])(value),
    NAMED: lambda value, _: value,
    LESS: operator.lt,
    LESS_NOW: operator.lt,
    FLOOR: operator.floordiv,
    PAIR: lambda then, otherwise: (otherwise, then),
    CHOICE: lambda condition, pair: pair[bool(condition)],
}


def real_value(graph: Graph, root: int, leaf: Callable[[Node], float]) -> float:
    """`leaf` gives the value of each but pi. Raises `ValueError` outside the real domain."""
    values: dict[int, float] = {}
    for node in graph.cone([root]):
        op, a, b = graph.nodes[node]
        if node in graph.rational or op == PI:
            values[node] = float(graph.rational.get(node, math.pi))
        elif op in OPERATORS:
            values[node] = OPERATORS[op](values[a], values[b] if op >= ADD else b)
        else:
            values[node] = leaf((op, a, b))
    return values[root]
