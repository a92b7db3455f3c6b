"""Nodes as fast functions of floats, with exact sparse Jacobians."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from prolong.expressions.calculus import gradient
from prolong.expressions.graph import (
    ADD,
    CALL,
    DIV,
    FUNCTIONS,
    MUL,
    NAMED,
    PI,
    POWER,
    ROOT,
    SUB,
    TIME,
    Graph,
)
from prolong.solutions.start.tape import Tape, Vector, as_float

_TEMPLATES = {
    ADD: "v{a}+v{b}", SUB: "v{a}-v{b}", MUL: "v{a}*v{b}", DIV: "v{a}/v{b}", NAMED: "v{a}",
    POWER: "v{a}**{b}", ROOT: "pow(v{a},1/{b})", TIME: "t", PI: "pi",
}  # fmt: skip


def _compiled(
    graph: Graph, roots: Sequence[int], variables: Sequence[int]
) -> Callable[[float, list[float]], list[float]]:
    """The generated source holds node numbers and floats, and nothing that a user wrote."""
    place = {leaf: index for index, leaf in enumerate(variables)}
    lines = ["def function(t, y):"]
    for node in graph.cone(roots):
        op, a, b = graph.nodes[node]
        if node in graph.rational:
            text = repr(as_float(graph.rational[node]))
        elif node in place:
            text = f"y[{place[node]}]"
        else:
            text = f"{FUNCTIONS[b]}(v{a})" if op == CALL else _TEMPLATES[op].format(a=a, b=b)
        lines.append(f" v{node}={text}")
    lines.append(f" return [{','.join(f'v{root}' for root in roots)}]")
    scope: dict[str, Any] = {name: getattr(math, name) for name in (*FUNCTIONS, "pow", "pi")}
    exec("\n".join(lines), scope)
    function: Callable[[float, list[float]], list[float]] = scope["function"]
    return function


# Up to this many nodes for each array step of the tape, plain Python is the quicker.
_NODES_A_STEP = 60


class VectorFunction:
    """A tape's residual and Jacobian, by the quickest way for many calls."""

    def __init__(
        self, graph: Graph, equations: Sequence[int], variables: Sequence[int], tape: Tape
    ) -> None:
        self.tape = tape
        self._small = len(graph.cone(equations)) <= _NODES_A_STEP * tape.steps
        if self._small:
            slopes = [gradient(graph, equation) for equation in equations]
            places = zip(tape.rows.tolist(), tape.columns.tolist(), strict=True)
            entries = [slopes[row].get(variables[column], graph.zero) for row, column in places]
            self._residual = _compiled(graph, equations, variables)
            self._entries = _compiled(graph, entries, variables)

    def residual(self, t: float, y: Vector) -> Vector:
        if self._small:
            try:
                return np.array(self._residual(float(t), y.tolist()), dtype=float)
            except (ArithmeticError, ValueError):
                pass
        return self.tape.residual(t, y)

    def entries(self, t: float, y: Vector) -> Vector:
        if self._small:
            try:
                return np.array(self._entries(float(t), y.tolist()), dtype=float)
            except (ArithmeticError, ValueError):
                pass
        return self.tape.linearised(t, y).entries
