"""The solutions on which a root stays 0, which its derivative and its witnesses both miss.

Each set of roots that may stay 0 gives a model of its own: an edge. There the roots are 0, and
their radicands are further equations.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from prolong.algebra.real_arithmetic import Facts
from prolong.expressions.graph import ROOT
from prolong.expressions.rewriting import Rewriter
from prolong.solutions.system import System
from prolong.strategy import MOST_EDGES, SMALL


class Edge(NamedTuple):
    roots: tuple[int, ...]
    system: System


class Edges:
    """The system itself, and then its edges, with the fewest roots first."""

    def __init__(self, system: System) -> None:
        self.system, self.graph = system, system.graph
        functions = self.graph.functions([*system.written, *system.questions])
        roots = (node for node in functions if self.graph.nodes[node][0] == ROOT)
        # Roots of one radicand are 0 together.
        self._groups: dict[int, list[int]] = {}
        for root in roots:
            if self.graph.jets(root):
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
                if (edge := self._edge(roots, chosen)) is not None:
                    yield edge
                pending += [(*places, k) for k in range(places[-1] + 1, len(radicands))]

    def _may_vanish(self, radicands: list[int]) -> bool:
        equations = self.system.written if len(self.system.written) <= SMALL else []
        return Facts(self.graph).require("=", [*equations, *radicands]).decide().holds is not False

    def _edge(self, roots: tuple[int, ...], radicands: list[int]) -> Edge | None:
        """None if the model divides by one of the roots."""
        graph, system = self.graph, self.system
        rewrite = Rewriter(graph, dict.fromkeys(roots, graph.zero))
        equations = rewrite.all([*system.written, *radicands])
        if graph.undefined in graph.cone(equations):
            return None
        sides = tuple((equation, graph.zero) for equation in equations)
        lines = (*map(system.model.line, range(len(system.written))), *[1] * len(radicands))
        model = replace(system.model, graph=graph, sides=sides, lines=lines, lets={})
        # The orders are those of the model as written, whose unknowns the results speak of.
        vars(model)["orders"] = system.model.orders
        equations = [equation for equation in equations if equation != graph.zero]
        return Edge(roots, replace(system.restricted(equations), model=model, questions=[]))
