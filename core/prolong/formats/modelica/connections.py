"""Connections as equations (§9): equal potentials, flows that sum to zero, and loops of frames."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from prolong.formats.modelica.arrays import Value, is_array, scalars, shape_of
from prolong.formats.modelica.components import Variable
from prolong.formats.modelica.context import Context
from prolong.formats.modelica.instances import Instance
from prolong.formats.modelica.syntax import Expression, Place, dotted

if TYPE_CHECKING:
    from prolong.formats.modelica.values import Evaluator

# A variable, and whether its connector belongs to a component inside the one that connects it.
End = tuple[Variable, bool]
Equation = tuple[int, int, Place]


class _Sets(dict[Hashable, Hashable]):
    def find(self, item: Hashable) -> Hashable:
        while (parent := self.get(item, item)) != item:
            self[item] = item = self.get(parent, parent)
        return item

    def join(self, a: Hashable, b: Hashable) -> bool:
        """False if they were together already."""
        a, b = self.find(a), self.find(b)
        self[b] = a
        return a != b


@dataclass(frozen=True)
class _Link:
    left: Value
    right: Value
    inside: tuple[bool, bool]
    place: Place


def _is_bus(item: Value) -> bool:
    return isinstance(item, Instance) and "expandable" in item.traits


class Connections:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.progress = evaluator, evaluator.progress
        self._links: list[_Link] = []
        self._counts: Counter[object] = Counter()
        self._branches: list[tuple[Instance, Instance]] = []
        # A record that may be a root -> its priority, where -1 is a definite root.
        self._roots: dict[Instance, float] = {}
        # In the spanning tree: record -> its distance from the root.
        self._heights: dict[Instance, int] = {}

    def add(self, call: Expression, context: Context) -> None:
        name, items, evaluator = dotted(call[1]), call[2], self.evaluator
        if len(items) != 2 and name in ("connect", "Connections.branch"):
            raise self.progress.error(f"{name} takes two connectors.")
        if name == "connect":
            return self._connect(items, context)
        first = evaluator.locate(items[0], context)
        if name == "Connections.branch":
            self._branches.append((first, evaluator.locate(items[1], context)))
        elif name == "Connections.root":
            self._roots[first] = -1
        else:
            given = [*items[1:], *call[3].values(), ("number", 0)]
            priority = evaluator.integer(evaluator.evaluate(given[0], context))
            self._roots.setdefault(first, priority)

    def _connect(self, names: list[Expression], context: Context) -> None:
        evaluator = self.evaluator
        if any(name[0] != "name" for name in names):
            raise self.progress.error("connect takes the names of two connectors.")
        for name, other in (names, names[::-1]):
            if not self._add_to_bus(name, other, context):
                return
        left, right = (evaluator.locate(name, context, optional=True) for name in names)
        if left is not None and right is not None:
            inside = [self._is_inside(name, context) for name in names]
            self._counts.update([*scalars(left), *scalars(right)])
            self._links.append(_Link(left, right, (inside[0], inside[1]), self.progress.origin))

    def _is_inside(self, name: Expression, context: Context) -> bool:
        first = scalars(self.evaluator.locate(("name", name[1][:1]), context))
        return bool(first) and not first[0].is_connector

    def _add_to_bus(self, name: Expression, other: Expression, context: Context) -> bool:
        """Declare what a name adds to an expandable connector. False if the other side is off."""
        steps, locate = name[1], self.evaluator.locate
        if len(steps) < 2:
            return True
        bus = locate(("name", steps[:-1]), context, optional=True)
        if _is_bus(bus) and steps[-1][0] not in bus.elements:
            if steps[-1][1]:
                raise self.progress.unsupported(f"the undeclared array {dotted(name)} in a bus")
            if (like := locate(other, context, optional=True)) is None:
                return False
            self.evaluator.components.add_like(bus, steps[-1][0], like)
        return True

    def _fill_buses(self, left: Value, right: Value) -> bool:
        """Give each of two connected buses the members of the other. True if that added any."""
        components, changed = self.evaluator.components, False
        for a, b in zip(scalars(left), scalars(right), strict=False):
            if _is_bus(a) and _is_bus(b):
                for name in dict.fromkeys([*a.members, *b.members]):
                    for bus, other in ((a, b), (b, a)):
                        if name not in bus.elements:
                            components.add_like(bus, name, other.members[name])
                        changed |= name not in bus.members
                        components.member(bus, name)
                    changed |= self._fill_buses(a.members[name], b.members[name])
        return changed

    def _pairs(self, left: Value, right: Value) -> Iterator[tuple[Value, Value]]:
        """Of variables, and of records that have an equality constraint."""
        mismatch = "these connectors do not have the same variables."
        if shape_of(left) != shape_of(right) or (left is None) != (right is None):
            raise self.progress.error(mismatch)
        for a, b in zip(scalars(left), scalars(right), strict=True) if left is not None else ():
            if isinstance(a, Variable) and isinstance(b, Variable):
                if ("flow" in a.prefixes) != ("flow" in b.prefixes):
                    raise self.progress.error(mismatch)
                yield a, b
            elif not isinstance(a, Instance) or not isinstance(b, Instance):
                raise self.progress.error(mismatch)
            elif "equalityConstraint" in a.elements:
                yield a, b
            else:
                yield from self._fields(a, b)

    def _fields(self, a: Instance, b: Instance) -> Iterator[tuple[Value, Value]]:
        member = self.evaluator.components.member
        ours, theirs = (list(c.members) if _is_bus(c) else c.order for c in (a, b))
        if set(ours) != set(theirs):
            raise self.progress.error("these connectors do not have the same variables.")
        for name in ours:
            yield from self._pairs(member(a, name), member(b, name))

    def resolve(self) -> list[Equation]:
        """The equations of the connections, without those for flows that nothing connects."""
        while any([self._fill_buses(link.left, link.right) for link in self._links]):  # noqa: C419
            pass
        pairs, frames = list[tuple[Value, Value, _Link]](), list[tuple[Value, Value, _Link]]()
        for link in self._links:
            self.progress.at(link.place, link.place, "")
            for a, b in self._pairs(link.left, link.right):
                (frames if isinstance(a, Instance) else pairs).append((a, b, link))
        equations = []
        for (a, b, link), is_cut in zip(frames, self._spanning_tree(frames), strict=True):
            if not is_cut:
                pairs += [(*pair, link) for pair in self._fields(a, b)]
                continue
            function = a.elements["equalityConstraint"].as_class()
            residue = self.evaluator.functions.apply(function, [a, b], {})[0]
            equations += [
                (self.evaluator.graph.zero, node, link.place) for node in scalars(residue)
            ]
        return self._sets(pairs) + equations

    def _sets(self, pairs: list[tuple[Variable, Variable, _Link]]) -> list[Equation]:
        graph, sets, places = self.evaluator.graph, _Sets(), dict[End, Place]()
        for a, b, link in pairs:
            if not a.is_parameter and a.type != "String":
                first, second = (a, link.inside[0]), (b, link.inside[1])
                places.setdefault(first, link.place)
                places.setdefault(second, link.place)
                sets.join(first, second)
        groups = defaultdict(list)
        for end in places:
            groups[sets.find(end)].append(end)
        self.connected, found = places.keys(), []
        for ends in groups.values():
            if "flow" in ends[0][0].prefixes:
                total = graph.total(v.value if inside else graph.neg(v.value) for v, inside in ends)
                found.append((total, graph.zero, places[ends[0]]))
            else:
                found += [(ends[0][0].value, end[0].value, places[end]) for end in ends[1:]]
        return found

    def _spanning_tree(self, frames: list[tuple[Instance, Instance, _Link]]) -> list[bool]:
        """Which connections close a loop (§9.4)."""
        whole, tree, equal = _Sets(), _Sets(), _Sets()
        edges = [*self._branches, *((a, b) for a, b, _ in frames)]
        for a, b in edges:
            whole.join(a, b)
        chosen: dict[Hashable, list[Instance]] = defaultdict(list)
        for root, priority in sorted(self._roots.items(), key=lambda item: item[1]):
            if priority < 0 or whole.find(root) not in chosen:
                chosen[whole.find(root)].append(root)
                tree.join("root", root)
                self._heights[root] = 0
        for a, b in self._branches:
            if not tree.join(a, b):
                raise self.progress.error(f"the branch from {a.name} to {b.name} closes a loop.")
        cuts = []
        for a, b, _ in frames:
            cuts.append(equal.find(a) != equal.find(b) and not tree.join(a, b))
            if not cuts[-1]:
                equal.join(a, b)
        near = defaultdict(list)
        for (a, b), is_cut in zip(edges, [False] * len(self._branches) + cuts, strict=True):
            if not is_cut:
                near[a].append(b)
                near[b].append(a)
        reached = list(self._heights)
        for record in reached:
            fresh = [other for other in near[record] if other not in self._heights]
            self._heights |= dict.fromkeys(fresh, self._heights[record] + 1)
            reached += fresh
        return cuts

    def answer(self, name: str, item: Value) -> int:
        if name == "cardinality":
            return self.evaluator.graph.number(self._counts[item])
        if is_array(item) or name not in ("rooted", "Connections.rooted", "Connections.isRoot"):
            raise self.progress.unsupported(f"'{name}' in this place")
        height = self._heights.get(item, -1)
        below = (self._heights.get(b, -1) > height for a, b in self._branches if a is item)
        return self.evaluator.graph.number(
            int(height == 0 if name.endswith("isRoot") else any(below))
        )
