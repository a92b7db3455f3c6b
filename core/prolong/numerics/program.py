"""Expressions as a list of steps on slots, and the loop that runs them."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prolong.errors import UnableError
from prolong.expressions.calculus import slope
from prolong.expressions.floats import DROP, KEEP, operate, partials
from prolong.expressions.graph import (
    ADD,
    APPLY,
    ARGUMENT,
    CALL,
    CHOICE,
    HELD,
    LESS,
    PAIR,
    PI,
    ROOT,
    TIME,
    Graph,
    Node,
    Rational,
)
from prolong.host.kernel import twinned

Vector = NDArray[Any]
Places = NDArray[np.intp]
Callee = Callable[[Sequence[float]], float]


class FloatRangeError(UnableError):
    def __init__(self, message: str = "a number of the model is beyond floating point.") -> None:
        super().__init__(message)


def as_float(value: Rational) -> float:
    try:
        return float(value)
    except OverflowError:
        raise FloatRangeError from None


def _without_choices(graph: Graph, cone: list[int]) -> tuple[dict[int, Node], list[int]]:
    """Each choice becomes the sum of two new nodes, of which the one not taken is 0. Each call gets
    a list of its own, whose links can then have its slopes."""
    nodes, order = dict(zip(cone, map(graph.nodes.__getitem__, cone), strict=True)), []
    fresh = count(len(graph.nodes))

    def added(key: Node) -> int:
        order.append(next(fresh))
        nodes[order[-1]] = key
        return order[-1]

    for node in cone:
        op, a, b = nodes[node]
        if op == CHOICE:
            nodes[node] = ADD, added((KEEP, nodes[b][1], a)), added((DROP, nodes[b][2], a))
        elif op == APPLY:
            chain = graph.zero
            for argument in graph.called(node)[1]:
                chain = added((ARGUMENT, chain, argument))
            nodes[node] = APPLY, a, chain
        if op not in (PAIR, ARGUMENT):
            order.append(node)
    return nodes, order


def _table(
    graph: Graph, roots: Sequence[int], leaves: list[int], has_choices: bool
) -> tuple[list[int], Places]:
    """The rational nodes, and for each inner one its three parts, its index and its depth."""
    if graph.flat and not has_choices:
        with suppress(KeyError):
            numbers, packed = graph.flat.layers(list(roots), leaves)
            return numbers, np.frombuffer(packed, np.intc).astype(np.intp).reshape(-1, 5)
    cone = graph.cone(roots)
    nodes: Mapping[int, Node] | Sequence[Node] = graph.nodes
    if has_choices:
        nodes, cone = _without_choices(graph, cone)
    numbers = [node for node in cone if node in graph.rational]
    depth, table = dict.fromkeys(leaves + numbers, 0), []
    for node in cone:
        if node not in depth:
            op, a, b = nodes[node]
            depth[node] = 1 + (depth[a] if op < ADD or depth[a] > depth[b] else depth[b])
            table.append((op, a, b, node, depth[node]))
    return numbers, np.array(table, dtype=np.intp).reshape(-1, 5)


def _slopes_of_calls(graph: Graph, roots: Sequence[int]) -> dict[int, list[int]]:
    """For each call, its slope in each argument. That in a constant is never used."""
    if (routines := graph.routines) is None:
        return {}
    return {
        call: [
            graph.zero if argument in graph.rational else routines.slope_node(graph, call, place)
            for place, argument in enumerate(graph.called(call)[1])
        ]
        for call in graph.calls(roots)
    }


class Program:
    """The slots are the variables, the time, the discrete variables, the constants, then `steps`.

    A step is an operation, its two operands and, for a function, the slot of its slope.
    A call has its place in `callees` there, and each link of its list the slope in that argument.
    The steps from `needed` on serve only those slopes. `blank` has the constants. The discrete
    variable k is read from 2k and 2k + 1 of a vector.
    """

    def __init__(
        self, graph: Graph, roots: Sequence[int], variables: Sequence[int], has_held: bool
    ) -> None:
        self.has_choices = graph.has_switches and bool(graph.cone(roots, range(LESS, APPLY + 1)))
        discrete = graph.cone(roots, range(HELD, HELD + 1)) if has_held else []
        reads = [2 * a + b for _, a, b in map(graph.nodes.__getitem__, discrete)]
        self.reads = np.array(reads, dtype=np.intp)
        functions = graph.functions(roots)
        slopes = [slope(graph, node) for node in functions]
        by_argument = _slopes_of_calls(graph, roots)
        leaves = [*variables, graph.node(TIME), *discrete, graph.node(PI)]
        wanted = [*roots, *slopes, *(node for own in by_argument.values() for node in own)]
        numbers, table = _table(graph, wanted, leaves, self.has_choices)
        size = max(len(graph.nodes), table[:, 3].max(initial=0) + 1)

        for_slopes = np.zeros(size, dtype=bool)
        if functions or by_argument:
            for_slopes[: len(graph.nodes)] = True
            for_slopes[graph.cone(roots)] = False
            table = table[np.argsort(for_slopes[table[:, 3]], kind="stable")]
        ops, left, right, inner, depths = table.T
        self.needed = int((~for_slopes[inner]).sum())

        self.count, self.given, self.first = len(variables), len(leaves) - 1, len(leaves + numbers)
        slot, slope_slot = np.zeros((2, size), dtype=np.intp)
        slot[leaves + numbers] = np.arange(self.first)
        slot[inner] = self.first + np.arange(len(inner))
        slope_slot[functions] = slot[slopes]
        self.callees: list[Callee] = []
        for place in np.flatnonzero(ops == APPLY).tolist():
            call, link = int(inner[place]), right[place]
            slope_slot[call] = len(self.callees)
            self.callees.append(graph.called(call)[0].interpreter)
            for node in reversed(by_argument.get(call, ())):
                slope_slot[link], link = slot[node], left[slot[link] - self.first]
        binary = ops >= ADD
        right[binary] = slot[right[binary]]
        self.steps = np.column_stack([ops, slot[left], right, slope_slot[inner]])
        self.depths, self.outputs = depths.copy(), slot[list(roots)]
        self.blank = np.zeros(self.first + len(inner))
        constants = [math.pi, *(as_float(graph.rational[node]) for node in numbers)]
        self.blank[self.given : self.first] = constants


@twinned("run_steps")
def run_steps(steps: Places, first: int, values: Vector, callees: Sequence[Callee] = ()) -> None:
    """Fill the slots from `first` on. `values` may have a column for each of many points."""
    for column in values.reshape(len(values), -1).T:
        slots = column.tolist()
        for slot, (op, a, b, callee) in enumerate(steps.tolist(), first):
            if op == APPLY:
                slots[slot] = _call(callees[callee], steps, first, b, slots)
            else:
                slots[slot] = operate(op, slots[a], slots[b] if op >= ADD else b)
        column[:] = slots


def _call(callee: Callee, steps: Places, first: int, link: int, slots: list[float]) -> float:
    arguments = []
    while link >= first:
        _, link, argument, _ = steps[link - first].tolist()
        arguments.append(slots[argument])
    return callee(arguments[::-1])


@twinned("step_slopes")
def step_slopes(steps: Places, first: int, values: Vector, slopes: Vector) -> None:
    """Each step's slope in its first operand, and `len(values)` further on that in its second."""
    slots = values.tolist()
    for slot, (op, a, b, own_slope) in enumerate(steps.tolist(), first):
        if op in (ROOT, CALL):
            pair = slots[own_slope], 0.0
        elif op == ARGUMENT:
            pair = 1.0, slots[own_slope]
        else:
            pair = partials(op, slots[a], slots[b] if op >= ADD else b, slots[slot])
        slopes[slot], slopes[len(slots) + slot] = pair
