"""From nodes of the graph to the straight-line programs that engines run."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from prolong.expressions.graph import (
    ADD,
    CALL,
    DIV,
    FUNCTIONS,
    LEAVES,
    MUL,
    NAMED,
    PI,
    POWER,
    ROOT,
    SUB,
    Graph,
    Rational,
)
from prolong.host.steps import PackedSteps, Step
from prolong.interface import Program

# Only programs use this leaf, to write the circular functions with `exp` and `log`.
IMAGINARY_UNIT = (PI, 1, 0)

_COMPLEX = ("exp", "log")
_REAL = (*_COMPLEX, "sin", "cos", "atan")
_SIGNS = {ADD: "+", SUB: "-", MUL: "*", DIV: "/"}
_PLACES = tuple(PackedSteps.OPERATIONS.index(name) if name in _REAL else None for name in FUNCTIONS)

# The constants, the steps and the outputs.
Parts = tuple[list[Rational], Sequence[Step], list[int]]


class Compiled(NamedTuple):
    """A program, the leaf behind each input, and how many of those are variables."""

    program: Program
    leaves: list[int]
    variables: int


def compile_program(
    graph: Graph, roots: Sequence[int], variables: Sequence[int] | None = None, real: bool = False
) -> Compiled:
    """The program for the roots. Its first inputs are `variables`, by default all the jets.

    With `real` it is for `Reals`, which have the circular functions.
    """
    nodes, native = graph.nodes, {FUNCTIONS.index(name) for name in (_REAL if real else _COMPLEX)}
    foreign = [
        k for k in graph.functions(roots) if nodes[k][0] == ROOT or nodes[k][2] not in native
    ]
    if foreign:
        roots = _lowered(graph, roots, graph.above(roots, foreign), real)
    if variables is None:
        variables = graph.jets(*roots)
    leaves = list(dict.fromkeys([*variables, *graph.cone(roots, LEAVES)]))
    parts = _packed(graph, roots, leaves) or _steps(graph, roots, leaves)
    return Compiled(Program(len(leaves), *parts), leaves, len(variables))


def _packed(graph: Graph, roots: Sequence[int], leaves: list[int]) -> Parts | None:
    """By the kernel. None if that is absent, or an exponent is too long for it."""
    with suppress(OverflowError):
        if graph.flat:
            constants, packed, outputs = graph.flat.steps(list(roots), leaves, _PLACES)
            return constants, PackedSteps(packed), outputs
    return None


def _steps(graph: Graph, roots: Sequence[int], leaves: list[int]) -> Parts:
    nodes, rational, cone = graph.nodes, graph.rational, graph.cone([*roots, graph.one])
    constants = [node for node in cone if node in rational]
    register = {node: index for index, node in enumerate(leaves + constants)}
    first = len(register)
    steps: list[Step] = []
    for node in cone:
        if node in register:
            continue
        op, a, b = nodes[node]
        if op >= ADD:
            steps.append((_SIGNS[op], register[a], register[b]))
        elif op == NAMED:
            register[node] = register[a]
            continue
        elif op == POWER:
            steps.append(("^", register[a], abs(b)))
            if b < 0:
                steps.append(("/", register[graph.one], first + len(steps) - 1))
        else:
            steps.append((FUNCTIONS[b], register[a], 0))
        register[node] = first + len(steps) - 1
    return [rational[node] for node in constants], steps, [register[root] for root in roots]


def _lowered(graph: Graph, roots: Sequence[int], cone: list[int], real: bool) -> list[int]:
    images: dict[int, int] = {}
    for node in cone:
        op, a, b = graph.nodes[node]
        if node in graph.rational:
            continue
        if op == ROOT:
            logarithm = graph.call("log", images.get(a, a))
            images[node] = graph.call("exp", graph.scale(Fraction(1, b), logarithm))
        elif op == CALL:
            images[node] = _lower(graph, FUNCTIONS[b], images.get(a, a), real)
        else:
            graph.carry(node, images)
    return [images.get(root, root) for root in roots]


def _lower(graph: Graph, name: str, argument: int, real: bool) -> int:
    if name in (_REAL if real else _COMPLEX):
        return graph.call(name, argument)
    if real and name == "tan":
        return graph.div(graph.call("sin", argument), graph.call("cos", argument))
    unit = graph.one if name.endswith("h") else graph.node(*IMAGINARY_UNIT)
    argument = graph.mul(unit, argument)
    if name == "atan":
        rising = graph.call("log", graph.add(graph.one, argument))
        falling = graph.call("log", graph.sub(graph.one, argument))
        return graph.div(graph.sub(rising, falling), graph.scale(2, unit))
    rising, falling = graph.call("exp", argument), graph.call("exp", graph.neg(argument))
    odd = graph.div(graph.sub(rising, falling), graph.scale(2, unit))
    even = graph.scale(Fraction(1, 2), graph.add(rising, falling))
    return (
        odd if name.startswith("sin") else even if name.startswith("cos") else graph.div(odd, even)
    )
