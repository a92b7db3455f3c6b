"""Expressions in floating point, with all nodes of one depth and operation in one array step."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prolong.errors import UnableError
from prolong.expressions.graph import (
    ADD,
    CALL,
    CHOICE,
    DIV,
    FLOOR,
    FUNCTIONS,
    HELD,
    LESS,
    LESS_NOW,
    MUL,
    NAMED,
    PAIR,
    PI,
    POWER,
    ROOT,
    SUB,
    TIME,
    Graph,
    Node,
    Rational,
)
from prolong.host import kernel
from prolong.solutions.start.scripts import DROP, KEEP

Vector = NDArray[Any]
Places = NDArray[np.intp]

# A function's code is its place in FUNCTIONS, after those of the operations. A square's is next to
# those of plain arithmetic, which the kernel takes together.
_CALLS, _SQUARE = DROP + 1, CALL
_Rule = Callable[[Any, Any, Any], tuple[Any, Any]]
# Code -> the value from the operands, and the slopes in them from the operands and the value.
_RULES: dict[int, tuple[Callable[[Any, Any], Any], _Rule]] = {
    ADD: (np.add, lambda a, b, v: (1, 1)),
    SUB: (np.subtract, lambda a, b, v: (1, -1)),
    MUL: (np.multiply, lambda a, b, v: (b, a)),
    DIV: (np.divide, lambda a, b, v: (1 / b, -v / b)),
    _SQUARE: (lambda a, b: a * a, lambda a, b, v: (2 * a, 0)),
    NAMED: (lambda a, b: a, lambda a, b, v: (1, 0)),
    POWER: (np.power, lambda a, b, v: (b * a ** np.where(b, b - 1, 0), 0)),
    ROOT: (lambda a, b: a ** (1 / b), lambda a, b, v: (a ** (1 / b - 1) / b, 0)),
    **dict.fromkeys((LESS, LESS_NOW), (np.less, lambda a, b, v: (0, 0))),
    FLOOR: (lambda a, b: np.floor(a / b), lambda a, b, v: (0, 0)),
    KEEP: (lambda a, b: np.where(b, a, 0), lambda a, b, v: (b != 0, 0)),
    DROP: (lambda a, b: np.where(b, 0, a), lambda a, b, v: (b == 0, 0)),
}
_SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "sin": lambda a, v: np.cos(a),
    "cos": lambda a, v: -np.sin(a),
    "tan": lambda a, v: 1 + v * v,
    "exp": lambda a, v: v,
    "log": lambda a, v: 1 / a,
    "sinh": lambda a, v: np.cosh(a),
    "cosh": lambda a, v: np.sinh(a),
    "tanh": lambda a, v: np.cosh(a) ** -2,
    "atan": lambda a, v: 1 / (1 + a * a),
}


def _call_rule(name: str) -> tuple[Callable[[Any, Any], Any], _Rule]:
    function, slope = getattr(np, name), _SLOPES[name]
    return lambda a, b: function(a), lambda a, b, v: (slope(a, v), 0)


_RULES |= {_CALLS + index: _call_rule(name) for index, name in enumerate(FUNCTIONS)}


class FloatRangeError(UnableError):
    def __init__(self, message: str = "a number of the model is beyond floating point.") -> None:
        super().__init__(message)


def as_float(value: Rational) -> float:
    try:
        return float(value)
    except OverflowError:
        raise FloatRangeError from None


def _without_choices(graph: Graph, cone: list[int]) -> tuple[list[Node], list[int]]:
    """Each choice becomes the sum of two new nodes, of which the one not taken is 0."""
    nodes, found = list(graph.nodes), []
    for node in cone:
        op, condition, pair = nodes[node]
        if op == CHOICE:
            found += [len(nodes), len(nodes) + 1]
            nodes[node] = ADD, len(nodes), len(nodes) + 1
            nodes += [(KEEP, nodes[pair][1], condition), (DROP, nodes[pair][2], condition)]
        found += [node] * (op != PAIR)
    return nodes, found


def _table(
    graph: Graph, roots: Sequence[int], leaves: list[int], guarded: bool
) -> tuple[list[int], Places]:
    """The rational nodes, and for each inner one its three parts, its index and its depth."""
    if graph.flat and not guarded:
        with suppress(KeyError):
            numbers, packed = graph.flat.layers(list(roots), leaves)
            return numbers, np.frombuffer(packed, np.intc).astype(np.intp).reshape(-1, 5)
    cone = graph.cone(roots)
    nodes, cone = _without_choices(graph, cone) if guarded else (graph.nodes, cone)
    numbers = [node for node in cone if node in graph.rational]
    depth, table = dict.fromkeys(leaves + numbers, 0), []
    for node in cone:
        if node not in depth:
            op, a, b = nodes[node]
            depth[node] = 1 + (depth[a] if op < ADD or depth[a] > depth[b] else depth[b])
            table.append((op, a, b, node, depth[node]))
    return numbers, np.array(table, dtype=np.intp).reshape(-1, 5)


class Group(NamedTuple):
    code: int
    slots: slice
    left: Places
    # Slots for an operation of two operands, and else its own numbers.
    right: Vector


class Layers:
    """The slots are the variables, the time, the discrete variables, the constants, then `steps`.

    `blank` has the constants. The discrete variable k is read from 2k and 2k + 1 of a vector.
    """

    def __init__(
        self, graph: Graph, roots: Sequence[int], variables: Sequence[int], has_held: bool
    ) -> None:
        leaves, pi = [*variables, graph.node(TIME)], graph.node(PI)
        self.guarded = graph.has_switches and bool(graph.cone(roots, range(LESS, CHOICE + 1)))
        discrete = graph.cone(roots, range(HELD, HELD + 1)) if has_held else []
        reads = [2 * a + b for _, a, b in map(graph.nodes.__getitem__, discrete)]
        self.reads = np.array(reads, dtype=np.intp)
        numbers, table = _table(graph, roots, [*leaves, *discrete, pi], self.guarded)
        codes = np.where(table[:, 0] == CALL, _CALLS + table[:, 2], table[:, 0])
        codes[(codes == POWER) & (table[:, 2] == 2)] = _SQUARE
        order = np.lexsort((codes, table[:, 4]))
        (ops, left, right, inner, depths), codes = table[order].T, codes[order]
        self.count, self.given = len(variables), len(leaves) + len(discrete)
        self.first = first = self.given + 1 + len(numbers)
        slot = np.zeros(max(len(graph.nodes), inner.max(initial=0) + 1), dtype=np.intp)
        slot[[*leaves, *discrete, pi, *numbers]] = np.arange(first)
        slot[inner] = first + np.arange(len(inner))
        binary = ops >= ADD
        left, right = slot[left], np.where(binary, slot[right * binary], right)
        self.steps, self.depths = np.column_stack([ops, left, right]), depths.copy()
        self.outputs, self.blank = slot[list(roots)], np.zeros(first + len(inner))
        self.blank[self.given : first] = [math.pi, *(as_float(graph.rational[k]) for k in numbers)]
        cuts = np.flatnonzero(np.diff(depths * 64 + codes, prepend=-1, append=-1)).tolist()
        self.groups = [
            Group(
                int(codes[low]),
                slice(first + low, first + high),
                left[low:high],
                right[low:high] if binary[low] else right[low:high].astype(float),
            )
            for low, high in pairwise(cuts)
        ]
        self._work = self._for_kernel() if kernel.compiled else self.groups

    def _for_kernel(self) -> list[Group | slice]:
        """Neighbouring groups of plain arithmetic become one range of slots."""
        work: list[Group | slice] = []
        for group in self.groups:
            if not _SQUARE <= group.code <= DIV:
                work.append(group)
            elif work and isinstance(work[-1], slice):
                work[-1] = slice(work[-1].start, group.slots.stop)
            else:
                work.append(group.slots)
        return work

    def run(self, values: Vector, slopes: Vector | None = None) -> Vector:
        """Fill the slots of the steps, and the slopes in both operands.

        Without `slopes`, `values` may have a column for each of many points.
        """
        for group in self._work:
            if isinstance(group, slice):
                kernel.compiled.run_steps(self.steps, self.first, group, values, slopes)
                continue
            code, own, left, right = group
            (function, rule), a = _RULES[code], values[left]
            if ADD <= code < _CALLS:
                right = values[right]
            elif values.ndim > 1:
                right = right[:, None]
            values[own] = found = function(a, right)
            if slopes is not None:
                slopes[0, own], slopes[1, own] = rule(a, right, found)
        return values
