"""Equations that factor: the radical of each, and the branches that they open."""

from contextlib import suppress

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
    candidates, expanded = {}, dict[object, Poly | None]()
    for node in {factor: None for factors in written for factor in factors}:
        if expand and not _has_a_bare_term(graph, node):
            shape, symbols = _shape(graph, node)
            if shape not in expanded:
                expanded[shape] = _expanded(symbols, node)
            if top := expanded[shape]:
                candidates[node] = symbols, top
    shapes = list({top: None for _, top in candidates.values()})
    factored: dict[Poly, list[tuple[Poly, int]]] = dict(
        zip(shapes, factorise(system.space.engine, shapes), strict=True)
    )
    result, repeated, nothing = [], False, (Symbols(graph), Poly({}))
    for equation, factors in zip(system.equations, written, strict=True):
        found = []
        for factor, raised in factors.items():
            symbols, top = candidates.get(factor) or nothing
            parts = factored[top] if top else []
            repeated |= raised or any(power > 1 for _, power in parts)
            split = sum(power for _, power in parts) > 1
            found += [symbols.node(part) for part, _ in parts] if split else [factor]
        if found != [equation]:
            found = _that_can_vanish(system, list(dict.fromkeys(found)))
        result.append(found or [equation])
    return result, repeated


def _shape(graph: Graph, root: int) -> tuple[object, Symbols]:
    """Large models repeat a few shapes, and equal shapes have equal polynomials."""
    place, shape, symbols = {}, list[object](), Symbols(graph)
    for node in graph.cone([root]):
        op, a, b = graph.nodes[node]
        place[node] = len(shape)
        if node in graph.rational:
            shape.append(graph.rational[node].as_integer_ratio())
        elif op < NUMBER or op in (ROOT, CALL):
            shape.append(symbols.index(node))
        else:
            shape.append((op, place[a], place[b] if op >= ADD else b))
    return tuple(shape), symbols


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
