"""Nodes as fast functions of floats, with exact sparse Jacobians."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from prolong.errors import InputError, UnableError
from prolong.expressions.calculus import gradient
from prolong.expressions.dae import Dae
from prolong.expressions.graph import (
    ADD,
    CALL,
    DIV,
    FUNCTIONS,
    INPUT,
    MUL,
    NAMED,
    PARAMETER,
    PI,
    POWER,
    ROOT,
    SUB,
    TIME,
    Graph,
)

Vector = NDArray[np.float64]

_TEMPLATES = {
    ADD: "v{a}+v{b}", SUB: "v{a}-v{b}", MUL: "v{a}*v{b}", DIV: "v{a}/v{b}", NAMED: "v{a}",
    POWER: "v{a}**{b}", ROOT: "pow(v{a},1/{b})", TIME: "t", PI: "pi",
}  # fmt: skip


def missing_values(model: Dae) -> list[str]:
    """The inputs and parameters that the equations need and that have no value."""
    graph = model.graph
    leaves = (graph.nodes[node] for node in graph.cone([*model.equations, *model.initial.values()]))
    return list(
        dict.fromkeys(model.leaf_name(op, a) for op, a, _ in leaves if op in (INPUT, PARAMETER))
    )


def require_values(model: Dae) -> None:
    if names := missing_values(model):
        raise InputError(
            f"{model.name}: no value for {', '.join(names)}. Give each one, as in --set"
            f" {names[0]}=1."
        )


def compile_function(
    graph: Graph, roots: Sequence[int], variables: Sequence[int]
) -> Callable[[float, Vector], Vector]:
    """f(t, values of the variables). Outside its domain it gives NaN.

    The generated source holds node numbers and floats, and nothing that a user wrote.
    """
    place = {leaf: index for index, leaf in enumerate(variables)}
    lines = ["def function(t, y):"]
    for node in graph.cone(roots):
        op, a, b = graph.nodes[node]
        if node in graph.rational:
            try:
                text = repr(float(graph.rational[node]))
            except OverflowError:
                raise UnableError(
                    "a number of the model is too large for floating point."
                ) from None
        elif node in place:
            text = f"y[{place[node]}]"
        else:
            text = f"{FUNCTIONS[b]}(v{a})" if op == CALL else _TEMPLATES[op].format(a=a, b=b)
        lines.append(f" v{node}={text}")
    lines.append(f" return [{','.join(f'v{root}' for root in roots)}]")
    scope: dict[str, Any] = {name: getattr(math, name) for name in (*FUNCTIONS, "pow", "pi")}
    exec("\n".join(lines), scope)
    function = scope["function"]

    def evaluate(t: float, y: Vector) -> Vector:
        try:
            return np.array(function(float(t), y.tolist()), dtype=float)
        except (ArithmeticError, ValueError):
            return np.full(len(roots), np.nan)

    return evaluate


class VectorFunction:
    """Equations in a vector of jets: their residual, and their Jacobian in a fixed pattern."""

    def __init__(self, graph: Graph, equations: Sequence[int], variables: Sequence[int]) -> None:
        place = {leaf: index for index, leaf in enumerate(variables)}
        entries = [
            (row, place[jet], slope)
            for row, equation in enumerate(equations)
            for jet, slope in gradient(graph, equation).items()
        ]
        self.shape = len(equations), len(variables)
        self.rows, self.columns = (
            np.array([entry[k] for entry in entries], dtype=int) for k in (0, 1)
        )
        self.residual = compile_function(graph, equations, variables)
        self.entries = compile_function(graph, [entry[2] for entry in entries], variables)

    def jacobian(self, t: float, y: Vector) -> Any:
        return sparse.csr_array((self.entries(t, y), (self.rows, self.columns)), shape=self.shape)
