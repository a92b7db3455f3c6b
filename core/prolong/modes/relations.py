"""The relations of a model that make events. Each is held as one more discrete variable."""

from collections.abc import Container
from dataclasses import dataclass, field

from prolong.expressions.graph import (
    ADD,
    CHOICE,
    FLOOR,
    HELD,
    INPUT,
    JET,
    LESS,
    LESS_NOW,
    NUMBER,
    SWITCHES,
    TIME,
    Graph,
)
from prolong.expressions.rewriting import Rewriter


@dataclass
class Relations:
    """Relation k is the discrete variable `first` + k. It holds where `gaps[k]` is negative."""

    graph: Graph
    first: int
    # Those without an event that get one all the same.
    watched: set[int] = field(default_factory=set)
    nodes: list[int] = field(default_factory=list)
    gaps: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.lowered = Rewriter(self.graph, rule=self._rule)
        self._varies: list[int] = []

    def varies(self, node: int) -> int:
        """2 if it follows an unknown between events, 1 if only the time, and else 0."""
        known = self._varies
        for op, a, b in self.graph.nodes[len(known) : node + 1]:
            if op <= NUMBER:
                known.append(2 if op in (JET, INPUT) else int(op == TIME))
            else:
                known.append(max(known[a], known[b] if op >= ADD else 0))
        return known[node]

    def watch(self, equations: list[int], everything: bool) -> None:
        """Without an event, a long step could pass over a relation on the time alone."""
        nodes = self.graph.nodes
        for node in self.graph.cone(equations):
            wanted = nodes[node][0] == LESS_NOW and (everything or self.varies(node) == 1)
            if wanted and not self._has_steps(node):
                self.watched.add(node)
        self.watched |= _governing(self.graph, equations)

    def _has_steps(self, node: int) -> bool:
        return any(self.graph.nodes[part][0] == FLOOR for part in self.graph.cone([node]))

    def _rule(self, node: int) -> None:
        graph, (op, a, b) = self.graph, self.graph.nodes[node]
        if op not in (LESS, LESS_NOW):
            return
        a, b = self.lowered(a), self.lowered(b)
        gap = graph.sub(a, b)
        if self.varies(gap) and (op == LESS or node in self.watched):
            self.lowered.images[node] = graph.node(HELD, self.first + len(self.nodes))
            self.nodes.append(node)
            self.gaps.append(gap)
        else:
            self.lowered.images[node] = graph.combine(LESS_NOW, a, b)

    def released(self, among: Container[int] | None = None) -> Rewriter:
        """Gives each relation on an unknown its literal value again, in place of the held one.

        A branch of q*abs(q) has a second root, on the wrong side, and none past 0. The whole has
        neither fault.
        """
        graph, images = self.graph, dict[int, int]()
        for k, gap in enumerate(self.gaps):
            if self.varies(gap) == 2 and (among is None or k in among):
                literal = graph.combine(LESS_NOW, Rewriter(graph, images)(gap), graph.zero)
                images[graph.node(HELD, self.first + k)] = literal
        return Rewriter(graph, images)

    def timed(self) -> list[bool]:
        """For each, whether it is affine in the time alone, so that its instant is known."""
        graph, time = self.graph, self.graph.node(TIME)
        pairs = zip(self.gaps, graph.degrees(self.gaps, [time]), strict=True)
        return [self.varies(gap) == 1 and degree == 1 for gap, degree in pairs]


def _governing(graph: Graph, equations: list[int]) -> set[int]:
    """The relations without events in equations that hold no unknown outside a choice, such as
    0 = min(a, b). They decide which unknown the equation gives."""
    found = set()
    for equation in equations:
        outside, seen = [equation], {equation}
        for node in outside:
            op, a, b = graph.nodes[node]
            fresh = (
                {a, b if op >= ADD else a} - seen if op > NUMBER and op not in SWITCHES else set()
            )
            outside += fresh
            seen |= fresh
        if not any(graph.nodes[node][0] == JET for node in outside):
            conditions = [graph.nodes[k][1] for k in outside if graph.nodes[k][0] == CHOICE]
            found |= {node for node in graph.cone(conditions) if graph.nodes[node][0] == LESS_NOW}
    return found
