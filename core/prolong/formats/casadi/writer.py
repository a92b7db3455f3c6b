"""Nodes as CasADi's SX expressions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import casadi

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
)

# On the operands of a node. The second one of an operation below ADD is a number.
OPERATIONS = {
    ADD: casadi.plus,
    SUB: casadi.minus,
    MUL: casadi.times,
    DIV: casadi.rdivide,
    NAMED: lambda a, b: a,
    POWER: casadi.power,
    ROOT: lambda a, b: casadi.power(a, 1 / b),
    CALL: lambda a, b: getattr(casadi, FUNCTIONS[b])(a),
    LESS: casadi.lt,
    LESS_NOW: casadi.lt,
    FLOOR: lambda a, b: casadi.floor(a / b),
    PAIR: lambda a, b: (a, b),
    CHOICE: lambda a, b: casadi.if_else(a, *b),
}


def column(graph: Graph, roots: Sequence[int], symbols: Mapping[int, Any]) -> Any:
    """`symbols` has one for each leaf."""
    values = dict(symbols)
    for node in graph.cone(roots):
        op, a, b = graph.nodes[node]
        if node in graph.rational or op == PI:
            values[node] = casadi.SX(float(graph.rational.get(node, math.pi)))
        elif node not in values:
            values[node] = OPERATIONS[op](values[a], values[b] if op >= ADD else b)
    return casadi.vertcat(casadi.SX(0, 1), *map(values.__getitem__, roots))
