"""The rules of equations and statements (§8 and §11), and of `connect` (§9.3)."""

from collections.abc import Sequence
from typing import NamedTuple

from prolong.formats.modelica.instances.scopes import Element, Instance
from prolong.formats.modelica.syntax import tree
from prolong.formats.modelica.syntax.tree import Call, Clause, Expression, Name
from prolong.formats.modelica.typecheck.checker import Checker, Setting
from prolong.formats.modelica.typecheck.expressions import Expressions
from prolong.formats.modelica.typecheck.names import resolved
from prolong.formats.modelica.typecheck.types import (
    BOOLEAN,
    COMPOSITE,
    NUMERIC,
    Type,
    Variability,
    declared_type,
    fits,
)

_ON_THE_GRAPH = ("connect", "Connections.branch", "Connections.root", "Connections.potentialRoot")


class Nesting(NamedTuple):
    """What a clause stands in."""

    in_algorithm: bool
    is_initial: bool
    in_loop: bool = False
    # Whether it is under a condition that may change.
    is_switched: bool = False


class Clauses:
    def __init__(self, checker: Checker, expressions: Expressions) -> None:
        self.checker, self.violate, self.expressions = checker, checker.violate, expressions

    def check(self, clauses: Sequence[Clause], setting: Setting, nesting: Nesting) -> None:
        for clause in clauses:
            with self.checker.at(clause.place, setting.scope):
                self._clause(clause, setting, nesting)

    def _clause(self, clause: Clause, setting: Setting, nesting: Nesting) -> None:
        expressions = self.expressions
        match clause:
            case tree.Equality() | tree.Assignment():
                self._sides(clause, setting, nesting)
            case tree.Action():
                expressions.type(clause.call, setting)
                self._action(clause.call, setting, nesting)
            case tree.If():
                test = expressions.expect(clause.condition, BOOLEAN, "a condition", setting)
                varies = nesting.is_switched or test.variability > Variability.PARAMETER
                self.check(
                    (*clause.then, *clause.otherwise), setting, nesting._replace(is_switched=varies)
                )
            case tree.When():
                self._when(clause, setting, nesting)
            case tree.For():
                inner, ranges = expressions.inside(clause.indices, setting)
                if not nesting.in_algorithm and any(
                    own.variability > Variability.PARAMETER for own in ranges
                ):
                    self.violate("the range of a loop of equations must be a parameter", "8.3.2")
                self.check(clause.body, inner, nesting._replace(in_loop=True))
            case tree.While():
                expressions.expect(clause.condition, BOOLEAN, "a condition", setting)
                self.check(clause.body, setting, nesting._replace(in_loop=True))
            case tree.Exit(word="break") if not nesting.in_loop:
                self.violate("'break' must stand in a loop", "11.2.4")
            case tree.Exit(word="return") if not setting.in_function:
                self.violate("'return' must stand in a function", "11.2.5")

    def _when(self, clause: tree.When, setting: Setting, nesting: Nesting) -> None:
        if setting.in_when or setting.in_function or nesting.is_initial:
            self.violate(
                "a 'when' cannot stand in another, in a function or at the start", "8.3.5.2"
            )
        for condition, _ in clause.branches:
            own = self.expressions.type(condition, setting)
            if own.rank > 1 or not (fits(own, BOOLEAN) or own.base == "Clock"):
                self.violate(f"the condition of a 'when' must be Boolean, not {own}", "8.3.5")
        for _, body in clause.branches:
            self.check(body, setting._replace(in_when=True), nesting._replace(is_switched=True))

    def _sides(
        self, clause: tree.Equality | tree.Assignment, setting: Setting, nesting: Nesting
    ) -> None:
        expressions, pairs = self.expressions, list[tuple[Expression, Type]]()
        if isinstance(clause.left, tree.Outputs) and isinstance(clause.right, Call):
            outputs = expressions.calls.outputs(clause.right, setting)
            if len(outputs) < len(clause.left.items):
                self.violate(f"{clause.right.function} has only {len(outputs)} outputs", "12.4.3")
            pairs += [
                (left, own) for left, own in zip(clause.left.items, outputs, strict=False) if left
            ]
        else:
            pairs.append((clause.left, expressions.type(clause.right, setting)))
        for item, right in pairs:
            left = expressions.type(item, setting)
            is_assigned = isinstance(clause, tree.Assignment)
            agree = fits(right, left) or (not is_assigned and fits(left, right))
            if not agree or (left.is_known and right.is_known and left.rank != right.rank):
                self.violate(
                    f"the sides have the types {left} and {right}",
                    "11.2.1" if is_assigned else "8.3.1",
                )
            elif not setting.in_function and not nesting.is_initial:
                self._variability(item, left, right, is_assigned)
            if is_assigned and isinstance(item, Name):
                self._target(item, setting, nesting)

    def _variability(self, item: Expression, left: Type, right: Type, is_assigned: bool) -> None:
        """Only a Real may change between events."""
        is_real = left.base in ("Real", COMPOSITE) or (left.base in NUMERIC and not is_assigned)
        if (
            left.is_known
            and not is_real
            and max(left.variability, right.variability) == Variability.CONTINUOUS
        ):
            self.violate(f"a value of the type {left} must not change between events", "3.8.5")
        is_given = isinstance(item, Name) and left.variability == Variability.DISCRETE
        if (
            is_given
            and (left.base, right.base) == ("Integer", "Real")
            and right.variability <= Variability.PARAMETER
        ):
            self.violate(f"the Integer {item} is given a Real", "6.7", str(item))

    def _target(self, name: Name, setting: Setting, nesting: Nesting) -> None:
        own, way = resolved(self.checker, name, setting)
        first = way[0] if way else None
        if name.steps[0].name in setting.indices:
            self.violate(f"the index {name} of a loop cannot be assigned", "11.2.2")
        elif setting.in_function and first is not None and "input" in first.component.prefixes:
            self.violate(
                f"the input {first.name} of a function cannot be assigned", "12.2", first.name
            )
        elif (
            own.is_known
            and own.variability <= Variability.PARAMETER
            and own.base != "ExternalObject"
            and not nesting.is_initial
            # A function may fill in a record whose fields are parameters.
            and not (setting.in_function and len(name.steps) > 1)
        ):
            self.violate(
                f"{name} is {own.variability}, and cannot be assigned", "11.2.1", str(name)
            )

    def _action(self, call: Call, setting: Setting, nesting: Nesting) -> None:
        name, items = str(call.function), call.arguments
        if name == "reinit" and not setting.in_when:
            self.violate("reinit must stand in a 'when'", "8.3.6")
        if name not in _ON_THE_GRAPH:
            return
        if nesting.in_algorithm or nesting.is_switched:
            self.violate(
                f"{name} cannot stand in an algorithm, or under a condition that varies", "9.3"
            )
        if (
            name == "connect"
            and len(items) == 2
            and isinstance(items[0], Name)
            and isinstance(items[1], Name)
        ):
            self._connect(items[0], items[1], setting._replace(connects=True))

    def _connect(self, first: Name, second: Name, setting: Setting) -> None:
        types, outers = [], 0
        for name in (first, second):
            own, way = resolved(self.checker, name, setting)
            kinds = [declared_type(element).kind for element in way if element is not None]
            connectors = [kind is not None and kind.is_connector for kind in kinds]
            is_in_bus = any(kind is not None and "expandable" in kind.traits for kind in kinds)
            if connectors and not is_in_bus and not (connectors[-1] and all(connectors[1:])):
                self.violate(
                    f"{name} is no connector of this class or of its components", "9.3", str(name)
                )
            outers += bool(way and way[-1] and "outer" in way[-1].component.prefixes)
            types.append(own)
        if outers == 2:
            self.violate("two outer connectors cannot be connected", "9.3")
        if mismatch := _mismatch(*types):
            self.violate(
                f"{first} and {second} cannot be connected: {mismatch}",
                "9.3",
                str(first),
                str(second),
            )


def _mismatch(left: Type, right: Type) -> str | None:
    if not left.is_known or not right.is_known:
        return None
    if left.base != right.base:
        return f"one has {left.with_rank(0)} where the other has {right.with_rank(0)}"
    if left.base != COMPOSITE or left.kind is None or right.kind is None:
        return None
    if ("expandable" in left.kind.traits) != ("expandable" in right.kind.traits):
        return "only one of them is expandable"
    if "expandable" in left.kind.traits:
        return None
    for name in (name for name in left.kind.order if name in right.kind.order):
        ours, theirs = left.kind.elements[name], right.kind.elements[name]
        if _role(ours) != _role(theirs):
            return f"their {name} has other prefixes"
        if mismatch := _mismatch(declared_type(ours), declared_type(theirs)):
            return mismatch
    return None


def _role(element: Element) -> tuple[frozenset[str], bool]:
    """What must be alike on both sides, and whether it is causal."""
    sample = element.sample()
    prefixes = element.component.prefixes | (
        sample.traits if isinstance(sample, Instance) else set()
    )
    return prefixes & {"flow", "stream", "parameter", "constant"}, not prefixes.isdisjoint(
        ("input", "output")
    )
