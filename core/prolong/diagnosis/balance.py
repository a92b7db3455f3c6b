"""Findings from the null spaces: equations too many, and equations that are missing."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from prolong.diagnosis.elimination import Line
from prolong.diagnosis.parts import Parts
from prolong.diagnosis.pencil import Pencil
from prolong.expressions.dae import Dae
from prolong.expressions.graph import JET
from prolong.expressions.origins import OPEN_FLOW
from prolong.findings import Finding, Place
from prolong.formats.wording import counted, shortened
from prolong.solutions.start.findings import DottedPrinter

_MOST_SUSPECTS = 8
_QUOTE = 80
# Whether dependent equations agree -> what is said of one beside others, and of one alone.
_VERDICTS = {
    True: ("follows from", "says nothing"),
    False: ("contradicts", "cannot hold"),
    None: ("either follows from or contradicts", "determines no unknown"),
}


class Repair(NamedTuple):
    """A finding, with the equations that its fix takes out and the unknowns that it sets to 0."""

    finding: Finding
    removed: tuple[int, ...] = ()
    zeroed: tuple[int, ...] = ()

    def applied(self, model: Dae) -> Dae:
        graph = model.graph.copy()
        kept = [k for k in range(len(model.sides)) if k not in self.removed]
        added = [(graph.node(JET, j), graph.zero) for j in self.zeroed]
        sides = (*(model.sides[k] for k in kept), *added)
        lines = (*map(model.line, kept), *[1] * len(added))
        return replace(model, graph=graph, sides=sides, lines=lines, homotopy=None)


def _finding(
    kind: str, message: str, names: Iterable[str], places: Iterable[Place], fix: str
) -> Finding:
    severity = "warning" if kind == "surplus-equation" else "error"
    suspects = tuple(dict.fromkeys(filter(None, names)))[:_MOST_SUSPECTS]
    return Finding(
        kind, severity, message, suspects, tuple(dict.fromkeys(places))[:_MOST_SUSPECTS], fix
    )


class Balance:
    """`is_solvable` is what the analysis has shown, if anything."""

    def __init__(self, pencil: Pencil, parts: Parts, is_solvable: bool | None) -> None:
        self.pencil, self.parts, self.is_solvable = pencil, parts, is_solvable
        self.model = pencil.model

    def repairs(self) -> Iterator[Repair]:
        directions, dependencies = list(self.pencil.open_directions), list(self.pencil.dependencies)
        touched = {j for direction in directions for j in direction}
        for j in (j for j in self.parts.sourceless if j in touched):
            if (direction := next((own for own in directions if j in own), None)) is not None:
                directions.remove(direction)
                yield self._unconnected(j)
        for direction in list(directions):
            if (balance := self._lost_balance(direction, dependencies)) is not None:
                directions.remove(direction)
                dependencies.remove(balance)
                yield self._floating(direction, balance)
        missing, surplus = map(self._missing, directions), map(self._surplus, dependencies)
        yield from (
            (*missing, *surplus) if len(directions) > len(dependencies) else (*surplus, *missing)
        )

    def _unconnected(self, unknown: int) -> Repair:
        name, terminal = self.parts.names[unknown], self.parts.terminals[unknown]
        message = f"The input {name} is not connected to any source."
        fix = (
            f"Connect an output to {terminal.connector if terminal else name}, or give it a value."
        )
        places = [self.parts.place_of(name)]
        return Repair(_finding("unconnected-input", message, [name], places, fix), (), (unknown,))

    def _lost_balance(self, direction: Line, dependencies: list[Line]) -> Line | None:
        """Where potentials can all move together, the sum of the flows says nothing."""
        parts = self.parts
        levels = {value for j, value in direction.items() if parts.role(j) == "potential"}
        if len(levels) != 1 or any(parts.role(j) == "flow" for j in direction):
            return None
        holders = {parts.holder(parts.names[j]) for j in direction}
        # Between two sources of flow only a node floats, and no component.
        held = {
            end.component
            for j, end in enumerate(parts.terminals)
            if end and end.role == "potential" and j not in direction
        }
        if holders <= held | {""} and not self._loose_ends(holders):
            return None
        for dependency in dependencies:
            flows = {j for k in dependency for j in parts.unknowns_in(k) if parts.role(j) == "flow"}
            if flows and holders >= {parts.holder(parts.names[j]) for j in flows}:
                return dependency
        return None

    def _loose_ends(self, holders: Iterable[str]) -> list[str]:
        own = set(holders)
        return [end.connector for end in self.parts.open_connectors if end.component in own]

    def _partners(self, connector: str) -> list[str]:
        """The other open connectors of the same level, with a flow of the same name."""
        parts, flows = self.parts, dict[str, set[str]]()
        for j in (j for k in parts.of_kind(OPEN_FLOW) for j in parts.unknowns_in(k)):
            if (end := parts.terminals[j]) and end.connector.count(".") == connector.count("."):
                flows.setdefault(end.connector, set()).add(parts.names[j][len(end.connector) :])
        return [own for own in flows if own != connector and flows[own] == flows.get(connector)]

    def _floating(self, direction: Line, balance: Line) -> Repair:
        parts = self.parts
        potentials = [j for j in sorted(direction) if parts.role(j) == "potential"]
        potentials.sort(key=lambda j: parts.names[j].count("."))
        holders = list(dict.fromkeys(parts.holder(parts.names[j]) for j in potentials))
        terminals = [own for own in parts.terminals if own and own.role == "flow"]
        connected = {own.component for own in terminals if own not in parts.open_connectors}
        # A ground that nothing is connected to may be the one that was meant.
        lonely = [end.connector for end in parts.open_connectors if end.component not in connected]
        lonely = [
            name for name in lonely if name.count(".") == 1 and parts.holder(name) not in holders
        ]
        connector = (parts.terminals[potentials[0]] or ("", ""))[1]
        loose = [*lonely, *self._loose_ends(holders)]
        loose += self._partners(loose[0]) if len(loose) == 1 else []
        message = f"There is no ground: nothing fixes the potentials of {shortened(holders, 6)}."
        fix = f"Connect a ground or another reference to one of them, such as at {connector}."
        fix += f" Nothing is connected to {shortened(loose, 3)}." if loose else ""
        names = [*loose, *holders]
        if lonely and not loose[1:]:
            fix = f"Connect {lonely[0]} to one of them, such as {connector}."
        elif loose[1:]:
            message = f"Nothing is connected to {shortened(loose, 3)}, so there is no ground for"
            message += f" {shortened(holders, 6)}."
            fix = f"Connect {loose[0]} to {loose[1]}, or to a ground."
        finding = _finding("no-reference", message, names, map(parts.place_of, names), fix)
        sums = [k for k in balance if parts.origins[k].kind] or list(balance)
        return Repair(finding, (sums[0],), (potentials[0],))

    def _missing(self, direction: Line) -> Repair:
        parts = self.parts
        users = dict.fromkeys(direction, 0)
        for row in self.pencil.rows:
            for j in users.keys() & row.keys():
                users[j] += 1
        names = [parts.names[j] for j in sorted(direction, key=lambda j: (users[j], j))]
        if culprits := parts.unbalanced(-1, names):
            name, count = culprits[0], -parts.excess[culprits[0]]
            names.sort(key=lambda own: name not in parts.chain(own))
            kind = parts.known[name].class_name
            message = (
                f"{name} has {counted(count, 'equation')} fewer than its class {kind} needs, so"
                f" nothing determines {shortened(names, 4)}."
            )
            fix = f"Add the missing equation to {kind}."
        else:
            culprits = self._loose_ends(map(parts.holder, names))
            message = f"The equations do not determine {shortened(names, 4)}."
            fix = (
                f"Connect {culprits[0]}."
                if culprits
                else f"Add an equation for {names[0]}, or make it an input."
            )
        names = [*culprits, *names]
        return Repair(_finding("missing-equation", message, names, map(parts.place_of, names), fix))

    def _suspects(self, dependency: Line) -> list[int]:
        """Those of an unbalanced component, then the user's own, and then those that impose a
        value."""
        parts = self.parts
        culprits = parts.unbalanced(1, (parts.origins[k].owner for k in dependency))
        is_own_fault = not culprits and parts.excess.get("", 0) > 0

        def rank(k: int) -> tuple[object, ...]:
            origin = parts.origins[k]
            holder = parts.holder(origin.owner)
            is_blamed = holder in culprits or (is_own_fault and not holder)
            imposes = len(set(parts.unknowns_in(k))) == 1 or self._has_input(k)
            is_loose = origin.kind == OPEN_FLOW and holder.count(".") == 0
            if is_blamed and not origin.kind:
                return 0, origin.in_library, -origin.line
            return (
                1,
                not is_loose,
                bool(origin.kind),
                origin.in_library,
                not imposes,
                self._is_ground(k),
                -k,
            )

        return sorted(dependency, key=rank)

    def _has_input(self, equation: int) -> bool:
        return any(
            self.parts.role(j) in ("input", "output") for j in self.parts.unknowns_in(equation)
        )

    def _is_ground(self, equation: int) -> bool:
        return self.model.graph.rational.get(self.model.sides[equation][1]) == 0

    def _quoted(self, equation: int) -> str:
        parts, origin = self.parts, self.parts.origins[equation]
        if origin.kind == OPEN_FLOW:
            return f"the open connector {origin.owner}"
        printer = DottedPrinter(self.model, self.model.graph)
        sides = self.model.sides[equation]
        is_short = len(self.model.graph.cone(sides)) < _QUOTE
        text = " = ".join(map(printer.plain, sides)) if is_short else ""
        holder = parts.holder(origin.owner)
        where = f"line {origin.line}" if not origin.in_library else f"the class of {holder}"
        if not origin.line:
            return f"{text} ({holder})" if 0 < len(text) < _QUOTE else holder
        return f"{text} ({where})" if 0 < len(text) < _QUOTE else f"the equation of {where}"

    def _surplus(self, dependency: Line) -> Repair:
        parts, suspects = self.parts, self._suspects(dependency)
        agrees = self.pencil.agree(dependency) if self.is_solvable is None else self.is_solvable
        first, others = self._quoted(suspects[0]), list(map(self._quoted, suspects[1:3]))
        others += [f"{len(suspects) - 3} more"] if len(suspects) > 3 else []
        verb, alone = _VERDICTS[agrees]
        message = (
            f"{first[0].upper()}{first[1:]}"
            if first.startswith("the ")
            else f"The equation {first}"
        )
        message += f" {verb} {', '.join(others)}." if others else f" {alone}."
        holders = [parts.holder(parts.origins[k].owner) for k in suspects]
        names = [
            holder or next((parts.names[j] for j in parts.unknowns_in(k)), "")
            for k, holder in zip(suspects, holders, strict=True)
        ]
        is_square = len(self.model.sides) <= len(self.model.unknowns)
        if parts.origins[suspects[0]].kind == OPEN_FLOW:
            fix = f"Connect {parts.origins[suspects[0]].owner}."
        elif is_square and holders[0]:
            fix = f"Two parts impose one quantity: remove {names[0]}, or put a load between them."
        else:
            fix = "Put the missing equation in its place." if is_square else "Remove that equation."
        places = (place for k in suspects for place in parts.places_of(k))
        kind = "conflict" if agrees is False else "surplus-equation"
        finding = _finding(kind, message, names, places, fix)
        # It stands in the place of one that is missing.
        finding = replace(finding, severity="error") if is_square else finding
        return Repair(finding, () if is_square else (suspects[0],))
