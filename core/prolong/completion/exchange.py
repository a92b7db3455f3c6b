"""The constraints as a program that one engine hands to another, to be tested at its point."""

from fractions import Fraction
from typing import NamedTuple

from prolong.completion.generators import derived_generators, fault
from prolong.components.sampling import Component
from prolong.components.true_form import true_form
from prolong.expressions.graph import ADD, NUMBER, Graph, Node
from prolong.solutions.system import System


class Generators(NamedTuple):
    """Nodes, numbered from 0 in order of evaluation, and those that must vanish."""

    nodes: tuple[Node, ...]
    roots: tuple[int, ...]

    @staticmethod
    def of(system: System, component: Component) -> "Generators":
        derived = derived_generators(system, true_form(system, component))
        return Generators.among(system.graph, list(dict.fromkeys([*system.equations, *derived])))

    @staticmethod
    def among(graph: Graph, roots: list[int]) -> "Generators":
        place = {node: k for k, node in enumerate(graph.cone(roots))}
        nodes = []
        for node in place:
            op, a, b = graph.nodes[node]
            if (value := graph.rational.get(node)) is not None:
                op, a, b = NUMBER, value.numerator, value.denominator
            nodes.append((op, place[a] if op > NUMBER else a, place[b] if op >= ADD else b))
        return Generators(tuple(nodes), tuple(map(place.__getitem__, roots)))

    def fault(self, system: System, component: Component) -> str | None:
        """Why they are not the constraints of this component, at its own witness."""
        graph, own = system.graph, list[int]()
        for op, a, b in self.nodes:
            if op == NUMBER:
                own.append(graph.number(Fraction(a, b)))
            else:
                own.append(graph.node(op, own[a] if op > NUMBER else a, own[b] if op >= ADD else b))
        return fault(system, component, [own[root] for root in self.roots])
