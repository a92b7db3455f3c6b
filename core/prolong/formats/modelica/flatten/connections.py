"""Connections as equations (§9): equal potentials, and flows that sum to zero."""

from collections import Counter, defaultdict
from typing import TYPE_CHECKING, NamedTuple

from prolong.formats.modelica.arrays import Array
from prolong.formats.modelica.flat import Equation
from prolong.formats.modelica.flatten.buses import Buses, is_bus
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.spanning import Sets, SpanningTree
from prolong.formats.modelica.flatten.streams import End, Streams
from prolong.formats.modelica.flatten.values import (
    Scalar,
    Truth,
    Value,
    number,
    numbers,
    scalars,
    shape_of,
)
from prolong.formats.modelica.instances.components import Part, Variable
from prolong.formats.modelica.instances.scopes import Instance
from prolong.formats.modelica.progress import Position
from prolong.formats.modelica.syntax.tree import Call, Expression, Name, Number

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

_CONSTRAINT = "equalityConstraint"
_MISMATCH = "these connectors do not have the same variables."


class _Link(NamedTuple):
    left: Value
    right: Value
    # For each side, whether its connector belongs to a component inside the one that connects it.
    inside: tuple[bool, bool]
    position: Position


def overdetermined(part: Scalar) -> Instance | None:
    """Its class, if that has an equality constraint."""
    kind = part.kind if isinstance(part, Variable) else part
    if isinstance(kind, Instance) and (own := kind.elements.get(_CONSTRAINT)) and own.is_class:
        return kind
    return None


class Connections:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.progress = evaluator, evaluator.progress
        self._links: list[_Link] = []
        self._variables: list[tuple[Variable, Variable, _Link]] = []
        self._counts: Counter[Scalar] = Counter()
        self._buses, self._tree = Buses(evaluator), SpanningTree(evaluator.progress)
        self._streams = Streams(evaluator)
        # Where each variable is first connected, as one of an inside connector or an outside one.
        self.connected: dict[End, Position] = {}
        # See `Origins`.
        self.slack: Counter[str] = Counter()
        # The component that makes each branch, and each root.
        self._branches: list[tuple[Part, str]] = []
        self._roots: dict[Part, str] = {}

    def add(self, call: Call, context: Context) -> None:
        name, items = str(call.function), call.arguments
        if not items or (len(items) != 2 and name in ("connect", "Connections.branch")):
            raise self.progress.error(f"{name} takes two connectors.")
        if name == "connect":
            return self._connect(self._name(items[0]), self._name(items[1]), context)
        first = self._record(items[0], context)
        if name == "Connections.branch":
            self._tree.branches.append((first, self._record(items[1], context)))
            self._branches.append((first, self.progress.position.owner))
            return None
        self._roots[first] = self.progress.position.owner
        if name == "Connections.root":
            self._tree.roots[first] = -1
        else:
            priority = self.evaluator.evaluate(
                [*items[1:], *call.named.values(), Number(0)][0], context
            )
            self._tree.roots.setdefault(first, self.evaluator.integer(priority))
        return None

    def _name(self, item: Expression) -> Name:
        if not isinstance(item, Name):
            raise self.progress.error("connect takes the names of two connectors.")
        return item

    def _record(self, item: Expression, context: Context) -> Part:
        return self._first(self.evaluator.references.locate(self._name(item), context))

    def _first(self, value: Value) -> Part:
        """An overdetermined type, if it is an array, goes by its first element."""
        part = next(iter(scalars(value)), None)
        if not isinstance(part, Variable | Instance):
            raise self.progress.error("a part of a connector is needed here.")
        return part

    def _connect(self, first: Name, second: Name, context: Context) -> None:
        if not (
            self._buses.declare(first, second, context)
            and self._buses.declare(second, first, context)
        ):
            return
        locate = self.evaluator.references.locate
        left, right = locate(first, context, optional=True), locate(second, context, optional=True)
        if left is not None and right is not None:
            inside = self._is_inside(first, context), self._is_inside(second, context)
            self._counts.update([*scalars(left), *scalars(right)])
            self._links.append(_Link(left, right, inside, self.progress.position))

    def _is_inside(self, name: Name, context: Context) -> bool:
        head = scalars(self.evaluator.references.locate(Name(name.steps[:1]), context))
        if not head or not isinstance(part := head[0], Variable | Instance):
            return False
        # An outer connector is connected where its inner one is declared, from the inside (§9.1.2).
        owner = part.owner if isinstance(part, Variable) else part.parent
        return not part.is_connector or owner is not context.scope.instance

    def _pairs(self, left: Value, right: Value, link: _Link, loops: list[_Link] | None) -> None:
        """Note the pairs of variables. One of an overdetermined type goes to `loops`, if given."""
        if shape_of(left) != shape_of(right) or (left is None) != (right is None):
            raise self.progress.error(_MISMATCH)
        if isinstance(left, Array) and isinstance(right, Array):
            kind = overdetermined(left.items[0]) if left.items and loops is not None else None
            if loops is not None and kind is not None and len(kind.sizes) == len(left.shape):
                return loops.append(link._replace(left=left, right=right))
            for a, b in zip(left.rows(), right.rows(), strict=True):
                self._pairs(a, b, link, loops)
        elif loops is not None and not isinstance(left, Array) and overdetermined(left):
            loops.append(link._replace(left=left, right=right))
        elif isinstance(left, Variable) and isinstance(right, Variable):
            if left.prefixes & {"flow", "stream"} != right.prefixes & {"flow", "stream"}:
                raise self.progress.error(_MISMATCH)
            self._variables.append((left, right, link))
        elif isinstance(left, Instance) and isinstance(right, Instance):
            member = self.evaluator.components.member
            ours, theirs = (
                list(own.members) if is_bus(own) else own.order for own in (left, right)
            )
            if set(ours) != set(theirs):
                raise self.progress.error(_MISMATCH)
            for name in ours:
                self._pairs(member(left, name), member(right, name), link, loops)
        elif left is not None:
            raise self.progress.error(_MISMATCH)
        return None

    def resolve(self) -> list[Equation]:
        """The equations of the connections, without those for flows that nothing connects."""
        evaluator, loops, residues = self.evaluator, list[_Link](), list[Equation]()
        self._buses.fill([(link.left, link.right) for link in self._links])
        for link in self._links:
            self.progress.position = link.position
            self._pairs(link.left, link.right, link, loops)
        ends = [(self._first(link.left), self._first(link.right)) for link in loops]
        cuts = self._tree.cuts(ends)
        for link, is_cut in zip(loops, cuts, strict=True):
            self.progress.position = link.position
            if not is_cut or (kind := overdetermined(self._first(link.left))) is None:
                self._pairs(link.left, link.right, link, None)
                continue
            sides = [evaluator.references.read(side) for side in (link.left, link.right)]
            outputs = evaluator.functions.apply(kind.elements[_CONSTRAINT].as_class(), sides, {})
            nodes = numbers(outputs[0]) if outputs else []
            residues += [Equation(evaluator.graph.zero, node, link.position) for node in nodes]
        self._count_slack(loops, ends, cuts)
        return self._of_sets(self._variables) + residues

    def _count_slack(
        self, loops: list[_Link], ends: list[tuple[Part, Part]], cuts: list[bool]
    ) -> None:
        """A record has more numbers than freedoms, and one edge or root of the tree gives them."""
        makers = [
            *self._branches,
            *(own for own in self._roots.items() if self._tree.is_root(own[0])),
        ]
        sets, extras = Sets[Part](), dict[str, int]()
        for link, (a, b), is_cut in zip(loops, ends, cuts, strict=True):
            makers += [(a, link.position.owner)] if not is_cut and sets.join(a, b) else []
        records = {part for pair in (*ends, *self._tree.branches) for part in pair}
        for record, name, sign in (
            *((record, record.name, 1) for record in records | self._roots.keys()),
            *((record, owner, -1) for record, owner in makers),
        ):
            if isinstance(record, Instance) and overdetermined(record):
                if (kind := record.kind.name) not in extras:
                    extras[kind] = self._extra_numbers(record)
                self.slack[name] += sign * extras[kind]

    def _extra_numbers(self, record: Instance) -> int:
        evaluator, had_switches = self.evaluator, self.evaluator.graph.has_switches
        constraint, value = (
            record.elements[_CONSTRAINT].as_class(),
            evaluator.references.read(record),
        )
        residues = evaluator.functions.apply(constraint, [value, value], {})
        # They are only counted.
        evaluator.graph.has_switches = had_switches
        size = sum(isinstance(own, Variable) for own in evaluator.components.descendants(record))
        return size - sum(len(numbers(own)) for own in residues)

    def _of_sets(self, pairs: list[tuple[Variable, Variable, _Link]]) -> list[Equation]:
        evaluator, graph, sets = self.evaluator, self.evaluator.graph, Sets[End]()
        for a, b, link in pairs:
            if evaluator.variables.is_given_outright(a) and evaluator.variables.is_given_outright(
                b
            ):
                self._check_equal(a, b, link)
                continue
            first, second = End(a, link.inside[0]), End(b, link.inside[1])
            self.connected.setdefault(first, link.position)
            self.connected.setdefault(second, link.position)
            sets.join(first, second)
        groups = defaultdict(list)
        for end in self.connected:
            groups[sets.find(end)].append(end)
        equations, streams = [], []
        for ends in groups.values():
            prefixes, position = ends[0].variable.prefixes, self.connected[ends[0]]
            if "stream" in prefixes:
                streams.append(ends)
                continue
            self.progress.position = position
            nodes = [self._node(end.variable) for end in ends]
            if "flow" in prefixes:
                terms = (
                    k if end.is_inside else graph.neg(k) for k, end in zip(nodes, ends, strict=True)
                )
                equations.append(Equation(graph.total(terms), graph.zero, position))
            else:
                self._check_sources(ends)
                later = zip(nodes[1:], ends[1:], strict=True)
                equations += [Equation(nodes[0], node, self.connected[end]) for node, end in later]
        return equations + self._streams.equations(streams, self.connected)

    def _node(self, variable: Variable) -> int:
        value = self.evaluator.variables.value(variable)
        return int(
            self.evaluator.strings.code(value) if variable.type == "String" else number(value)
        )

    def _check_equal(self, a: Variable, b: Variable, link: _Link) -> None:
        if link.position.place.file is not self.progress.file or not (
            a.attribute() and b.attribute()
        ):
            return
        left, right = (self.evaluator.switches.constant(self._node(own)) for own in (a, b))
        if left != right:
            self.progress.position = link.position
            self.progress.violate(
                f"{a.name} and {b.name} are connected, and differ", "9.3", a.name, b.name
            )

    def _check_sources(self, ends: list[End]) -> None:
        """An output of a component is a source, and so is an input of the class itself."""
        sources = [
            variable.name
            for variable, is_inside in ends
            if ("output" if is_inside else "input") in variable.prefixes
            and not variable.element.is_protected
            and not is_bus(variable.owner)
        ]
        if len(sources) > 1:
            message = f"{sources[0]} and {sources[1]} are both sources of one signal"
            self.progress.violate(message, "9.3", *sources)

    def answer(self, name: str, part: Scalar, context: Context) -> Value:
        graph = self.evaluator.graph
        if name == "cardinality":
            return graph.number(self._counts[part])
        if name in ("inStream", "actualStream"):
            if not isinstance(part, Variable) or "stream" not in part.prefixes:
                raise self.progress.error(f"'{name}' takes a stream variable (§15.2).")
            return (
                self._streams.entering(part)
                if name == "inStream"
                else self._streams.actual(part, context)
            )
        if name == "Connections.isRoot":
            return Truth(graph.number(int(self._tree.is_root(part))))
        if name in ("rooted", "Connections.rooted"):
            return Truth(graph.number(int(self._tree.is_rooted(part))))
        raise self.progress.unsupported(f"'{name}' in this place")
