"""Nodes as SymPy expressions, in the user's own symbols if the model came from SymPy."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import sympy

from prolong.expressions.dae import Dae
from prolong.expressions.graph import (
    ADD,
    CALL,
    CHOICE,
    DIV,
    FLOOR,
    FUNCTIONS,
    HELD,
    INPUT,
    JET,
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


def _truth(value: Any) -> Any:
    if isinstance(value, sympy.Piecewise):
        (then, condition), *rest = value.args
        return sympy.ITE(condition, _truth(then), _truth(sympy.Piecewise(*rest))).to_nnf()
    return sympy.Ne(value, 0)


_OPERATORS: dict[int, Callable[[Any, Any], Any]] = {
    ADD: operator.add,
    SUB: operator.sub,
    MUL: operator.mul,
    DIV: operator.truediv,
    **dict.fromkeys((LESS, LESS_NOW), lambda a, b: sympy.Piecewise((1, a < b), (0, True))),
    FLOOR: lambda a, b: sympy.floor(a / b),
    PAIR: lambda a, b: (a, b),
    CHOICE: lambda a, pair: sympy.Piecewise((pair[0], _truth(a)), (pair[1], True)),
}
_SPELLED = {
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "log10": lambda a: sympy.log(a, 10),
    **{name: getattr(sympy, name) for name in ("sign", "asin", "acos", "atan2")},
}


def to_sympy(model: Dae, graph: Graph, roots: Sequence[int]) -> list[Any]:
    """Unknowns and inputs are functions of t. A parameter with a value becomes that value."""
    time = model.originals.get("t", sympy.Symbol("t"))
    done: dict[int, Any] = {}
    for node in graph.cone(roots):
        op, a, b = graph.nodes[node]
        if node in graph.rational:
            done[node] = sympy.Rational(graph.rational[node])
        elif node in graph.spellings and done.keys() >= set(graph.spellings[node][1]):
            name, arguments = graph.spellings[node]
            done[node] = _SPELLED[name](*map(done.__getitem__, arguments))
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
            if op == HELD:
                name, b = model.leaf_name(op, a, b), 0
            fresh = sympy.Function(name)(time) if op in (JET, INPUT, HELD) else sympy.Symbol(name)
            symbol = model.originals.get(name, fresh)
            done[node] = symbol.diff(time, b) if b else symbol
    return [done[root] for root in roots]
