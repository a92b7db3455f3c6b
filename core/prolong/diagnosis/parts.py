"""A model as its components: whose each equation and unknown is, and which component is
unbalanced."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property

from prolong.expressions.dae import Dae
from prolong.expressions.origins import CONNECTION, OPEN_FLOW, Origin, Terminal
from prolong.findings import Place


class Parts:
    """The model itself is the component with the empty name."""

    def __init__(self, model: Dae) -> None:
        self.model, self.known = model, model.source.origins.parts
        self.names = list(map(model.source.spelled, model.unknowns))
        terminals = model.source.origins.terminals
        self.terminals: list[Terminal | None] = [terminals.get(name) for name in model.unknowns]
        self.origins = model.source.origins.equations or tuple(
            Origin(model.file, model.line(k), "", False) for k in range(len(model.sides))
        )

    def chain(self, name: str) -> Iterator[str]:
        """The components that hold it, from the nearest to the model itself."""
        while name:
            if name in self.known:
                yield name
            name = name.rpartition(".")[0]
        yield ""

    def holder(self, name: str) -> str:
        return next(self.chain(name))

    def role(self, unknown: int) -> str:
        terminal = self.terminals[unknown]
        return terminal.role if terminal else ""

    def unknowns_in(self, equation: int) -> list[int]:
        graph = self.model.graph
        return [graph.nodes[jet][1] for jet in graph.jets(self.model.equations[equation])]

    def of_kind(self, kind: str) -> list[int]:
        return [k for k, origin in enumerate(self.origins) if origin.kind == kind]

    @cached_property
    def excess(self) -> dict[str, int]:
        """For each component, its equations beyond those that its connectors call for (§4.7)."""
        counts = Counter[str]()
        for k, origin in enumerate(self.origins):
            owners = list(self.chain(origin.owner))
            # The 0 of a public flow is given from outside.
            is_outer = origin.kind == OPEN_FLOW and any(map(self.role, self.unknowns_in(k)))
            counts.update(owners[1:] if is_outer and owners[0] else owners)
        for name, terminal in zip(self.names, self.terminals, strict=True):
            counts.subtract(self.chain(name))
            if terminal and terminal.component:
                counts[terminal.component] += terminal.role in ("flow", "input")
        for name, slack in self.model.source.origins.slack.items():
            counts.update(dict.fromkeys(self.chain(name), slack))
        return {name: count for name, count in counts.items() if count}

    def unbalanced(self, sign: int, near: Iterable[str]) -> list[str]:
        """Those with too many equations or too few that hold one of these, and no other such.
        The user's own classes come first."""
        if sign * self.excess.get("", 0) <= 0:
            return []
        touched = {name for own in near for name in self.chain(own) if name}
        found = {name for name in touched if sign * self.excess.get(name, 0) > 0}
        # A fault is felt in each component around it.
        found = {name for name in found if found.issuperset(filter(None, self.chain(name)))}
        found -= {outer for name in found for outer in list(self.chain(name))[1:]}
        return sorted(found, key=lambda name: (self.known[name].in_library, name))

    @cached_property
    def open_connectors(self) -> list[Terminal]:
        flows = (j for k in self.of_kind(OPEN_FLOW) for j in self.unknowns_in(k))
        return list(dict.fromkeys(filter(None, (self.terminals[j] for j in flows))))

    @cached_property
    def sourceless(self) -> list[int]:
        """The inputs that no connection leads to an output, the outermost first."""
        near: dict[int, list[int]] = {}
        for joined in map(self.unknowns_in, self.of_kind(CONNECTION)):
            for j in joined:
                near.setdefault(j, []).extend(joined)
        # A connection to an input of the model itself, or to a discrete value, has one unknown.
        reached = [j for j, own in near.items() if self.role(j) != "input" or set(own) == {j}]
        # So has one that an equation outside its own component gives a value to.
        for k in self.of_kind(""):
            holders = set(self.chain(self.origins[k].owner))
            ends = ((j, self.terminals[j]) for j in self.unknowns_in(k))
            reached += [j for j, end in ends if end and end.component not in holders]
        seen = set(reached)
        for j in reached:
            reached += (fresh := set(near.get(j, ())) - seen)
            seen |= fresh
        inputs = (j for j in range(len(self.names)) if self.role(j) == "input" and j not in seen)
        return sorted(inputs, key=lambda j: self.names[j].count("."))

    def place_of(self, name: str) -> Place:
        """Where a component, an unknown or a parameter is declared."""
        holder, source = self.holder(name), self.model.source
        line = self._lines.get(name) or (self.known[holder].line if holder else None)
        return Place(self.model.file, line or source.declarations.get(name), holder or None)

    @cached_property
    def _lines(self) -> dict[str, int]:
        source = self.model.source
        return {source.spelled(name): line for name, line in source.declarations.items()}

    def places_of(self, equation: int) -> list[Place]:
        """Its own, and for one in a library also the user's line that leads there."""
        file, line, owner, in_library, _ = self.origins[equation]
        own = Place(file, line, self.holder(owner) or None)
        return [own, Place(self.model.file, self.model.line(equation), own.component)][
            : 1 + in_library
        ]
