"""A proof that fixed values leave no start, and the fewest of them that it needs."""

from collections.abc import Sequence
from fractions import Fraction

from prolong.algebra.real_arithmetic import Facts
from prolong.errors import FixError
from prolong.expressions.calculus import derivative
from prolong.expressions.graph import TIME, Graph
from prolong.formats.wording import shortened
from prolong.solutions.intent import Bind
from prolong.solutions.start.findings import finding, names_in
from prolong.solutions.system import System
from prolong.strategy import MEDIUM, SMALL, THOROUGH
from prolong.structure.offsets import highest_orders, least_offsets, signature
from prolong.structure.subsets import smallest_subset


def consequences(graph: Graph, equations: Sequence[int], further: int = 0) -> list[int]:
    """The derivatives that Pryce's offsets ask for, and so many further ones of each equation."""
    shifts = least_offsets(signature(graph, equations), {}).c
    pairs = zip(equations, shifts, strict=True)
    return [derivative(graph, row, k + 1) for row, shift in pairs for k in range(shift + further)]


class Premises:
    """What holds at the start of every solution of one mode.

    `edges` are the gaps of its relations, each of which is at least 0 there.
    """

    def __init__(self, system: System, equations: Sequence[int], edges: Sequence[int] = ()) -> None:
        self.system, self.graph = system, system.graph
        self.equations, self.edges = list(equations), edges
        self.derived: list[int] = []

    def deepen(self, further: int) -> None:
        graph, binds = self.graph, [bind.equation for bind in self.system.intent.binds]
        tops = least_offsets(signature(graph, self.equations), {}).d
        asked = highest_orders(graph, graph.jets(*binds))
        beyond = max([0, *(order - tops.get(j, 0) for j, order in asked.items())])
        self.derived = consequences(graph, self.equations, further + beyond)

    def has_no_start(self) -> bool:
        """Even with nothing fixed, so that no bind is to blame."""
        rows = [*self.equations, *self.derived]
        return len(rows) <= MEDIUM and self._facts(rows, []).is_refuted()

    def refute(self, binds: Sequence[Bind]) -> bool:
        """The rows that share unknowns with the binds come first: fewer are quicker to decide."""
        graph, rows = self.graph, [*self.equations, *self.derived]
        jets = {row: set(graph.jets(row)) for row in rows}
        reached, before = set(graph.jets(*(bind.equation for bind in binds))), None
        while True:
            near = [row for row in rows if jets[row] <= reached]
            if len(near) > MEDIUM or near == before:
                return False
            if self._facts(near, binds).is_refuted():
                return True
            before = near
            for _ in range(1 + len(near)):
                reached = reached.union(*(own for own in jets.values() if own & reached))

    def _facts(self, rows: list[int], binds: Sequence[Bind]) -> Facts:
        graph, written = self.graph, set(self.equations)
        facts = Facts(graph).require("=", (row for row in rows if row in written))
        facts.where_defined(row for row in rows if row not in written).require(">=", self.edges)
        facts.one_of(
            graph.node(TIME), [graph.number(Fraction(repr(float(self.system.intent.time))))]
        )
        for bind in binds:
            # A value that was rounded may give way in its last place.
            slack = graph.number(Fraction(bind.rounding))
            facts.require(">=", [graph.add(slack, bind.equation), graph.sub(slack, bind.equation)])
        return facts


def conflict_among(system: System, modes: Sequence[Premises], order: int | None) -> FixError | None:
    """None unless the binds are shown to leave no start in any of the modes."""
    binds = system.intent.binds

    def conflict(places: Sequence[int]) -> bool:
        return all(mode.refute([binds[k] for k in places]) for mode in modes)

    # Where terms cancel, the hidden constraints lie deeper than the offsets show.
    depths = range(4 if len(system.written) <= SMALL else 1) if binds else ()
    for further in depths:
        for mode in modes:
            mode.deepen(further)
        if conflict(range(len(binds))):
            break
    else:
        return None
    if all(mode.has_no_start() for mode in modes):
        return None
    guilty = [binds[k] for k in smallest_subset(range(len(binds)), conflict)]
    message = (
        "these fixed values conflict with the constraints or with each other:"
        f" {shortened([bind.label for bind in guilty])}."
    )
    count = "" if order is None else f" The model has {order} free initial values."
    error = FixError(f"{system.model.name}: {message}{count}")
    names = names_in(system.model, system.graph, [bind.equation for bind in guilty])
    sentence, fix = message[0].upper() + message[1:], "Leave one of them free, or change its value."
    error.findings = (finding(system.model, "conflicting-start", "error", sentence, names, fix),)
    return error


def no_start(system: System) -> str:
    """What was tried."""
    fixed = ", and no conflict among the fixed values was shown" if system.intent.binds else ""
    return (
        f"found no real point at t = {system.intent.time:g} that satisfies all constraints and is"
        f" nearest to the guess. Newton's method failed from up to {THOROUGH} trial points{fixed}."
        " Give a closer guess under initial:"
    )
