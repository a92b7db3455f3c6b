"""The solutions on which a root stays 0, which its derivative and its witnesses both miss.

Each set of roots that may stay 0 gives a model of its own: an edge. There the roots are 0, and
their radicands are further equations.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from prolong.algebra.real_arithmetic import Facts
from prolong.expressions.calculus import derivative
from prolong.expressions.graph import JET, MUL, POWER, ROOT, TIME, Graph
from prolong.expressions.rewriting import Rewriter
from prolong.solutions.intent import stand_in
from prolong.solutions.start.conflicts import consequences
from prolong.solutions.system import System
from prolong.strategy import MOST_EDGES, SMALL

_ROUNDING = 1e-13


class Edge(NamedTuple):
    roots: tuple[int, ...]
    system: System


class Edges:
    """The system itself, and then its edges, with the fewest roots first."""

    def __init__(self, system: System) -> None:
        self.system, self.graph = system, system.graph
        # Roots of one radicand are 0 together.
        self._groups: dict[int, list[int]] = {}
        for root in varying_roots(self.graph, [*system.written, *system.questions]):
            self._groups.setdefault(self.graph.nodes[root][1], []).append(root)
        self._unsolvable: list[set[int]] = []
        # False once the budget has cut the list short.
        self.are_all = True

    def leave_out(self, edge: Edge) -> None:
        """It has no solution, and so neither have the edges within it."""
        self._unsolvable.append(set(edge.roots))

    def __iter__(self) -> Iterator[Edge]:
        yield Edge((), self.system)
        radicands = [radicand for radicand in self._groups if self._may_vanish([radicand])]
        pending: list[tuple[int, ...]] = [(k,) for k in range(len(radicands))]
        for count, places in enumerate(pending):
            chosen = [radicands[k] for k in places]
            roots = tuple(root for radicand in chosen for root in self._groups[radicand])
            if any(known <= set(roots) for known in self._unsolvable):
                continue
            if count >= MOST_EDGES:
                self.are_all = False
                return
            if len(places) == 1 or self._may_vanish(chosen):
                edge = edge_of(self.system, roots)
                # Where further roots must be 0 too, a later edge has all its solutions.
                if edge is not None and not _needs_a_zero(edge.system):
                    yield edge
                pending += [(*places, k) for k in range(places[-1] + 1, len(radicands))]

    def _may_vanish(self, radicands: list[int]) -> bool:
        equations = self.system.written if len(self.system.written) <= SMALL else []
        rates = [derivative(self.graph, radicand) for radicand in radicands]
        facts = Facts(self.graph).require("=", [*equations, *radicands]).where_defined(rates)
        return facts.decide().holds is not False


def edge_of(system: System, roots: Sequence[int], also: Sequence[int] = ()) -> Edge | None:
    """With the equations `also`. None if the model divides by one of the roots."""
    graph = system.graph
    added = list(dict.fromkeys([*(_base(graph, graph.nodes[root][1]) for root in roots), *also]))
    equations = Rewriter(graph, dict.fromkeys(roots, graph.zero)).all([*system.written, *added])
    if graph.undefined in graph.cone(equations):
        return None
    lines = [*map(system.model.line, range(len(system.written))), *[1] * len(added)]
    if also:
        # An equation that only held the roots at 0 would now say a second time that they are.
        known = Facts(graph).require("=", also)
        needed = (known.copy().require("distinct", [row]).decide().holds for row in equations)
        pairs = zip(equations, needed, strict=True)
        kept = [k for k, (row, own) in enumerate(pairs) if own is not False or row in also]
        kept = list({equations[k]: k for k in kept}.values())
        equations, lines = [equations[k] for k in kept], [lines[k] for k in kept]
    sides = tuple((equation, graph.zero) for equation in equations)
    model = replace(system.model, graph=graph, sides=sides, lines=tuple(lines), lets={})
    # The orders are those of the model as written, whose unknowns the results speak of.
    vars(model)["orders"] = system.model.orders
    equations = [equation for equation in dict.fromkeys(equations) if equation != graph.zero]
    return Edge(tuple(roots), replace(system.restricted(equations), model=model, questions=[]))


def varying_roots(graph: Graph, expressions: Sequence[int]) -> list[int]:
    roots = (node for node in graph.functions(expressions) if graph.nodes[node][0] == ROOT)
    return [root for root in roots if graph.jets(root)]


def _base(graph: Graph, node: int) -> int:
    """It has the zeros of the node, and not twice over."""
    op, a, b = graph.nodes[node]
    return _base(graph, a) if (op == POWER and b > 0) or (op == MUL and a == b) else node


def pointwise_facts(system: System) -> Facts:
    """What holds at each instant of a solution."""
    graph, rows = system.graph, system.written
    return Facts(graph).require("=", rows).where_defined(consequences(graph, rows, further=1))


def _needs_a_zero(system: System) -> bool:
    """Whether it is shown that no solution has all its roots positive."""
    roots = varying_roots(system.graph, system.written)
    if not roots or len(system.written) > SMALL or _are_positive_at_the_guess(system, roots):
        return False
    return pointwise_facts(system).require(">", roots).is_refuted()


def _are_positive_at_the_guess(system: System, roots: list[int]) -> bool:
    """With one linear solve for what has no guess. This spares Z3, which is slow on high powers."""
    import numpy as np

    from prolong.numerics.tape import Tape

    graph, known, count = system.graph, system.intent.targets, len(system.written)
    leaves = graph.cone(system.written, range(TIME))
    y = np.array([known.get(leaf, stand_in(graph.nodes[leaf])) for leaf in leaves])
    is_open = np.array([graph.nodes[leaf][0] == JET and leaf not in known for leaf in leaves])
    held = np.ones(2 * len(system.model.events.discrete))
    tape, time = Tape(graph, [*system.written, *roots], leaves, held), system.intent.time
    with np.errstate(all="ignore"):
        slopes, residual = np.zeros(tape.shape), tape.residual(time, y)
        slopes[tape.rows, tape.columns] = tape.entries(time, y)
        if not (np.isfinite(slopes).all() and np.isfinite(residual).all()):
            return False
        y[is_open] -= np.linalg.lstsq(slopes[:count, is_open], residual[:count])[0]
        after = tape.linearised(time, y)
    holds = np.abs(after.residual[:count]) <= _ROUNDING * after.sizes[:count]
    return bool(holds.all() and (after.residual[count:] > residual[count:] / 2).all())


def forced_edge(system: System) -> Edge | None:
    """The edge on which every real solution lies, if the equations show one."""
    if not _needs_a_zero(system):
        return None
    graph, facts = system.graph, pointwise_facts(system)
    roots = varying_roots(graph, system.written)

    def is_zero(node: int) -> bool:
        return facts.copy().require("distinct", [node]).is_refuted()

    if facts.is_refuted() or not (zero := list(filter(is_zero, roots))):
        return None
    # A sum of squares says more of real unknowns than of complex ones.
    return edge_of(system, zero, list(filter(is_zero, graph.jets(*zero))))
