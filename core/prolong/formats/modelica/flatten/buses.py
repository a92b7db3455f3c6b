"""Expandable connectors, which gain the members that are connected to them (§9.1.3)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.values import Value, scalars, shape_of
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.instances.scopes import Instance
from prolong.formats.modelica.syntax.tree import Colon, Name

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator


def is_bus(item: Value) -> bool:
    return isinstance(item, Instance) and "expandable" in item.traits


class Buses:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.components = evaluator, evaluator.components

    def declare(self, name: Name, other: Name, context: Context) -> bool:
        """Declare what a name adds to a bus. False if the other side is switched off."""
        locate, last = self.evaluator.references.locate, name.steps[-1]
        if len(name.steps) < 2:
            return True
        bus = locate(Name(name.steps[:-1], name.is_global), context, optional=True)
        if not isinstance(bus, Instance) or not is_bus(bus) or not self._lacks(bus, last.name):
            return True
        if last.subscripts:
            raise self.evaluator.progress.unsupported(f"the undeclared array {name} in a bus")
        if (like := locate(other, context, optional=True)) is None:
            return False
        self._add(bus, last.name, like)
        return True

    def _lacks(self, bus: Instance, name: str) -> bool:
        """A member with an open size takes all from its connection."""
        if name not in bus.elements:
            return True
        element = bus.elements[name]
        return not element.is_class and Colon() in element.component.sizes

    def _add(self, bus: Instance, name: str, like: Value) -> None:
        first = next(iter(scalars(like)), None)
        if not isinstance(first, Variable | Instance):
            raise self.evaluator.progress.unsupported(f"the empty member {name} of a bus")
        self.components.add_like(bus, name, first, shape_of(like))

    def fill(self, links: Sequence[tuple[Value, Value]]) -> None:
        """Give each of two connected buses the members of the other, until all have all."""
        while sum(self._share(*link) for link in links):
            pass

    def _share(self, left: Value, right: Value) -> int:
        """How many members that added."""
        added = 0
        for a, b in zip(scalars(left), scalars(right), strict=False):
            if not (
                isinstance(a, Instance) and isinstance(b, Instance) and is_bus(a) and is_bus(b)
            ):
                continue
            for name in dict.fromkeys([*a.members, *b.members]):
                for bus, other in ((a, b), (b, a)):
                    if name not in bus.members:
                        if self._lacks(bus, name):
                            self._add(bus, name, other.members[name])
                        self.components.own(bus, name)
                        added += 1
                added += self._share(a.members[name], b.members[name])
        return added
