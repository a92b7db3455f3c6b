"""Nodes as SymPy expressions, in the user's own symbols if the model came from SymPy."""

import operator
from collections.abc import Sequence
from typing import Any

import sympy

from prolong.expressions.dae import Dae
from prolong.expressions.graph import (
    ADD,
    CALL,
    DIV,
    FUNCTIONS,
    INPUT,
    MUL,
    NAMED,
    PI,
    POWER,
    ROOT,
    SUB,
    Graph,
)

_OPERATORS = {ADD: operator.add, SUB: operator.sub, MUL: operator.mul, DIV: operator.truediv}


def to_sympy(model: Dae, graph: Graph, roots: Sequence[int]) -> list[Any]:
    """Unknowns and inputs are functions of t. A parameter with a value becomes that value."""
    time = model.originals.get("t", sympy.Symbol("t"))
    done: dict[int, Any] = {}
    for node in graph.cone(roots):
        op, a, b = graph.nodes[node]
        if node in graph.rational:
            done[node] = sympy.Rational(graph.rational[node])
        elif op in _OPERATORS:
            done[node] = _OPERATORS[op](done[a], done[b])
        elif op == CALL:
            done[node] = getattr(sympy, FUNCTIONS[b])(done[a])
        elif op in (NAMED, POWER, ROOT):
            done[node] = done[a] ** {NAMED: 1, POWER: b, ROOT: sympy.Rational(1, b or 1)}[op]
        elif op == PI:
            done[node] = sympy.pi
        else:
            name = model.leaf_name(op, a)
            fresh = sympy.Function(name)(time) if op <= INPUT else sympy.Symbol(name)
            symbol = model.originals.get(name, fresh)
            done[node] = symbol.diff(time, b) if b else symbol
    return [done[root] for root in roots]
