"""Equations that factor: the radical of each, and the branches that they open."""

from contextlib import suppress
from itertools import chain

from prolong.algebra.expansion import Symbols
from prolong.algebra.ideals import factorise
from prolong.algebra.polynomial import Budget, OverBudgetError, Poly
from prolong.algebra.zero_test import Verdict, decide
from prolong.expressions.graph import (
    ADD,
    CALL,
    DIV,
    FUNCTIONS,
    JET,
    MUL,
    NAMED,
    NUMBER,
    POWER,
    ROOT,
    SUB,
    Graph,
)
from prolong.host import kernel
from prolong.solutions.system import System

_BUDGET = 600
_HIGHEST_DEGREE = 40


def factor_equations(system: System, expand: bool = True) -> tuple[list[list[int]], bool]:
    """For each equation, its distinct factors that can vanish; and whether any was repeated.

    Functions count as variables. An equation that is irreducible, or too large to multiply out,
    is its own only factor. Without `expand`, only the factors that the text shows are found.
    """
    graph = system.graph
    written = [_written_factors(graph, equation) for equation in system.equations]
    candidates, places, tops = {}, dict[object, int](), list[Poly | None]()
    for node in dict.fromkeys(chain.from_iterable(written)):
        if expand and not _has_a_bare_term(graph, node):
            shape, leaves = _shape(graph, node)
            candidates[node] = leaves, places.setdefault(shape, len(tops))
            if len(places) > len(tops):
                tops.append(_expanded(_symbols(graph, leaves), node))
    shapes = list(dict.fromkeys(filter(None, tops)))
    factored = dict(zip(shapes, factorise(system.space.engine, shapes), strict=True))
    split = [factored[top] if top else [] for top in tops]
    result, repeated = [], False
    for equation, factors in zip(system.equations, written, strict=True):
        found = []
        for factor, raised in factors.items():
            repeated |= raised
            parts = split[candidates[factor][1]] if factor in candidates else ()
            if parts and sum(power for _, power in parts) > 1:
                repeated |= any(power > 1 for _, power in parts)
                symbols = _symbols(graph, candidates[factor][0])
                found += [symbols.node(part) for part, _ in parts]
            else:
                found.append(factor)
        if found != [equation]:
            found = _that_can_vanish(system, list(dict.fromkeys(found)))
        result.append(found or [equation])
    return result, repeated


def _symbols(graph: Graph, leaves: list[int]) -> Symbols:
    symbols = Symbols(graph)
    for leaf in leaves:
        symbols.index(leaf)
    return symbols


def _shape(graph: Graph, root: int) -> tuple[object, list[int]]:
    """Large models repeat a few shapes, and equal shapes have equal polynomials in their leaves."""
    if graph.flat:
        found: tuple[object, list[int]] = kernel.compiled.shape(graph.flat, root)
        return found
    place, shape, leaves = {}, list[object](), list[int]()
    for node in graph.cone([root]):
        op, a, b = graph.nodes[node]
        place[node] = len(shape)
        if node in graph.rational:
            shape.append(graph.rational[node].as_integer_ratio())
        elif op < NUMBER or op in (ROOT, CALL):
            shape.append(len(leaves))
            leaves.append(node)
        else:
            shape.append((op, place[a], place[b] if op >= ADD else b))
    return tuple(shape), leaves


def _expanded(symbols: Symbols, node: int) -> Poly | None:
    with suppress(OverBudgetError, ZeroDivisionError):
        ((top, below),) = symbols.expander(Budget(_BUDGET)).quotients([node])
        if not below and top.total_degree() <= _HIGHEST_DEGREE:
            return top
    return None


def _that_can_vanish(system: System, factors: list[int]) -> list[int]:
    """None at all, unless each factor is certain not to be zero throughout."""
    graph = system.graph
    plain = [factor for factor in factors if graph.nodes[factor][0] >= NUMBER]
    if any(decide(graph, node, system.intent.time) is not Verdict.NONZERO for node in plain):
        return []
    exponential = FUNCTIONS.index("exp")
    return [f for f in factors if graph.jets(f) and graph.nodes[f][::2] != (CALL, exponential)]


def _written_factors(graph: Graph, equation: int) -> dict[int, bool]:
    """The factors that the text shows, and whether each stands under a power.

    A factor without unknowns might be zero, and ends the attempt.
    """
    op, a, b = graph.nodes[equation]
    if op == SUB and 0 not in map(graph.rational.get, (a, b)) and equation not in graph.rational:
        return {equation: False}
    seen = {equation: None}
    pending, factors = [(equation, False)], {}
    while pending:
        node, raised = pending.pop()
        op, a, b = graph.nodes[node]
        if node in graph.rational:
            if not graph.rational[node]:
                return {equation: False}
            continue
        if op == MUL:
            parts = [b, a]
        elif op in (DIV, ROOT) or (op == POWER and b > 0):
            parts = [a]
        elif op == SUB and 0 in (graph.rational.get(a), graph.rational.get(b)):
            parts = [b if a in graph.rational else a]
        elif node != equation and op > NAMED and not graph.jets(node):
            return {equation: False}
        else:
            factors[node] = raised
            continue
        pending += [(part, raised or op == POWER) for part in parts if part not in seen]
        seen |= dict.fromkeys(parts)
    return factors


def _has_a_bare_term(graph: Graph, equation: int) -> bool:
    """Whether a jet is a term of the sum and occurs nowhere else, which makes it irreducible."""
    if graph.flat:
        return bool(kernel.compiled.has_a_bare_term(graph.flat, equation, _BUDGET))
    nodes = graph.nodes
    bare, others, pending = [], [], [equation]
    for node in pending:
        op, a, b = nodes[node]
        if op in (ADD, SUB) and len(pending) < _BUDGET:
            pending += (a, b)
        elif op == JET:
            bare.append(node)
        else:
            others.append(node)
    once = {jet for jet in bare if bare.count(jet) == 1}
    return bool(once) and not once.issubset(graph.cone(others))
