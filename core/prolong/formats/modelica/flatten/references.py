"""What a name stands for, with its subscripts and its fields (§5.3 and §10.5)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from prolong.errors import ProlongError
from prolong.expressions.graph import TIME
from prolong.formats.modelica.arrays import Array, Selection, spelled
from prolong.formats.modelica.flatten.closures import numbers_in
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.values import (
    Function,
    KindError,
    Literal,
    Record,
    Scalar,
    Truth,
    Value,
    array_of,
    described,
    numbers,
    scalars,
    shape_of,
    stacked,
)
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.instances.scopes import Element, Instance, Scope
from prolong.formats.modelica.syntax.tree import Colon, Expression, Name, Number, Step

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator


class Varying(NamedTuple):
    """A subscript whose value is not known on reading. It counts from 1."""

    node: int


class _NoFieldError(Exception):
    pass


class _AbsentError(Exception):
    """A component on the way is switched off."""


class References:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.graph, self.progress = evaluator, evaluator.graph, evaluator.progress

    def locate(self, name: Name, context: Context, optional: bool = False) -> Value:
        """Variables and instances, a class, or a local value.

        If `optional`, None for a component whose condition is false.
        """
        first = name.steps[0].name
        if first in context.indices and not name.is_global:
            head = context.indices[first]
        elif context.frame is not None and first in context.frame and not name.is_global:
            head = context.frame[first]
        elif (element := self._element(name, context)) is not None:
            head = self._of(element)
        elif first == "time" and len(name.steps) == 1:
            return self.graph.node(TIME)
        else:
            raise self._undeclared(name, context)
        try:
            return self._walk(head, name.steps, context)
        except _NoFieldError:
            raise self._undeclared(name, context) from None
        except _AbsentError:
            if optional:
                return None
            raise self.progress.error(f"'{name}' is switched off, or has no value yet.") from None

    def _element(self, name: Name, context: Context) -> Element | None:
        return (context.scope.root if name.is_global else context.scope).lookup(name.steps[0].name)

    def _of(self, element: Element) -> Value:
        if element.is_class:
            return element
        return self.evaluator.components.member(element.owner, element.name)

    def _walk(self, value: Value, steps: Sequence[Step], context: Context) -> Value:
        """The value is that of the first step. Subscripts apply to their own step's axes alone."""
        if value is None:
            raise _AbsentError
        if steps[0].subscripts:
            value = self.subscripted(value, *steps[0], context)
        if len(steps) == 1:
            return value
        if not isinstance(value, Array):
            return self._walk(self._step(value, steps[1].name), steps[1:], context)
        fields = (self._step(item, steps[1].name) for item in value.items)
        return stacked([self._walk(field, steps[1:], context) for field in fields], value.shape)

    def _undeclared(self, name: Name, context: Context) -> ProlongError:
        path = [step.name for step in name.steps]
        return self.progress.error(context.scope.missing(path, "'{}' is not declared."))

    def _step(self, owner: Scalar, name: str) -> Value:
        if isinstance(owner, Record) and name in owner.fields:
            return owner.fields[name]
        if isinstance(owner, Element):
            owner = owner.as_class()
            if name in owner.literals:
                place = self.graph.number(owner.literals.index(name) + 1)
                return Literal.of(place, owner.literals)
        if not isinstance(owner, Instance) or name not in owner.elements:
            raise _NoFieldError
        return self._of(owner.elements[name])

    def size(self, name: Name, axis: int, context: Context) -> int:
        element = self._element(name, context) if len(name.steps) == 1 else None
        # The other sizes of an array may depend on this one.
        if element and self.evaluator.components.is_pending(element) and context.frame is None:
            return self.evaluator.components.dimension(element, axis)
        shape = shape_of(self.locate(name, context))
        if not 0 <= axis < len(shape):
            raise self.progress.error(f"{name} has no dimension {axis + 1}.")
        return shape[axis]

    def declared_size(
        self, name: Name, axis: int, context: Context
    ) -> tuple[Expression, Scope] | None:
        """As it was written, for a name of one step."""
        element = self._element(name, context) if len(name.steps) == 1 else None
        if element is None or element.is_class or axis >= len(element.component.sizes):
            return None
        return element.sizes[axis]

    def read(self, value: Value, context: Context | None = None) -> Value:
        """With its value for each variable."""
        assigned = context and context.assigned
        if isinstance(value, Variable):
            if assigned and value in assigned:
                return assigned[value]
            return self.evaluator.variables.value(value)
        if isinstance(value, Instance) and assigned and "record" in value.traits:
            fields = {name: self.read(self._step(value, name), context) for name in value.order}
            return Record(value, fields)
        if (
            isinstance(value, Array)
            and value.items
            and isinstance(value.items[0], Variable | Instance)
        ):
            return stacked([self.read(item, context) for item in value.items], value.shape)
        return value

    def field(self, value: Value, name: str) -> Value:
        if isinstance(value, Array):
            return stacked([self.field(item, name) for item in value.items], value.shape)
        try:
            return self.read(self._step(value, name))
        except _NoFieldError:
            raise self.progress.error(f"this value has no field {name}.") from None

    def record(self, value: Value) -> Record:
        if isinstance(value, Record):
            return value
        if not isinstance(value, Instance):
            raise KindError(f"a record is needed here, not {described(value)}")
        return Record(value, {name: self.field(value, name) for name in value.order})

    def plain(self, value: Value) -> Value:
        """With a `Record` for each component of a record type, at any depth."""
        match value:
            case Array():
                return stacked([self.plain(item) for item in value.items], value.shape)
            case Record() | Instance():
                record = self.record(value)
                return replace(record, fields={k: self.plain(v) for k, v in record.fields.items()})
            case Function():
                return replace(value, given={k: self.plain(v) for k, v in value.given.items()})
        return value

    def numbers(self, value: Value) -> list[int]:
        """All that it holds, also in the fields of records."""
        return [node for node, _ in numbers_in(self.plain(value), "") if node is not None]

    def paired(self, left: Value, right: Value) -> Iterator[tuple[Scalar, Scalar]]:
        """The scalars of two arrays or records, side by side. Variables on the left stay so."""
        if shape_of(left) != shape_of(right):
            if all(isinstance(side, Array) and not side.items for side in (left, right)):
                return
            sizes = " and ".join(spelled(shape_of(side)) for side in (left, right))
            raise self.progress.error(f"the sides have sizes {sizes}.")
        converted = self.evaluator.functions.converted
        for a, b in zip(scalars(left), scalars(right), strict=True):
            if isinstance(b, Record | Instance) and isinstance(a, int):
                a = converted(a, b.type if isinstance(b, Record) else b)
            if not isinstance(a, Record | Instance):
                yield a, b
                continue
            if isinstance(b, int):
                b = converted(b, a.type if isinstance(a, Record) else a)
            for name in a.fields if isinstance(a, Record) else a.order:
                if (own := self._step(a, name)) is not None:
                    yield from self.paired(own, self.field(b, name))

    def selections(
        self, shape: tuple[int, ...], name: str, subscripts: Sequence[Expression], context: Context
    ) -> list[Selection | Varying]:
        if len(subscripts) > len(shape):
            raise self.progress.error(f"{name} has {len(shape)} dimensions, not {len(subscripts)}.")
        graph, selections = self.graph, list[Selection | Varying]()
        for size, subscript in zip(shape, subscripts, strict=False):
            if isinstance(subscript, Colon):
                selections.append(range(size))
                continue
            inner = context
            if not isinstance(subscript, Number | Name):
                inner = context._replace(indices={**context.indices, "end": graph.number(size)})
            value = self.evaluator.evaluate(subscript, inner)
            nodes = [graph.add(k, graph.one) if isinstance(k, Truth) else k for k in numbers(value)]
            if isinstance(value, int) and nodes[0] not in graph.rational:
                selections.append(Varying(nodes[0]))
                continue
            places = [self.evaluator.integer(node) - 1 for node in nodes]
            if not all(0 <= place < size for place in places):
                raise self.progress.error(f"an index of {name} is outside 1 to {size}.")
            selections.append(places if isinstance(value, Array) else places[0])
        return selections

    def cases(
        self, shape: tuple[int, ...], selections: Sequence[Selection | Varying]
    ) -> list[tuple[int, list[Selection]]]:
        """Each place that the varying subscripts may mean, with the condition that they do."""
        switches, cases = self.evaluator.switches, [(self.graph.one, list[Selection]())]
        for size, selection in zip(shape, selections, strict=False):
            options: list[tuple[int, Selection]] = []
            if isinstance(selection, Varying):
                for place in range(size):
                    here = self.graph.number(place + 1)
                    options.append((switches.relation("==", selection.node, here, False), place))
            else:
                options.append((self.graph.one, selection))
            cases = [(switches.both(a, b), [*old, new]) for a, old in cases for b, new in options]
        return cases

    def subscripted(
        self, value: Value, name: str, subscripts: Sequence[Expression], context: Context
    ) -> Value:
        selections = self.selections(shape_of(value), name, subscripts, context)
        return self._selected(array_of(value), selections, context)

    def _selected(
        self, array: Array[Scalar], selections: list[Selection | Varying], context: Context
    ) -> Value:
        known = [own for own in selections if not isinstance(own, Varying)]
        if len(known) == len(selections):
            return array.selected(known)
        axis, varying = next((k, v) for k, v in enumerate(selections) if isinstance(v, Varying))
        value: Value = None
        for place in reversed(range(array.shape[axis])):
            here = [*selections[:axis], place, *selections[axis + 1 :]]
            part = self.read(self._selected(array, here, context), context)
            if value is None:
                value = part
            else:
                limit = self.graph.number(place + 1)
                is_here = self.evaluator.switches.relation("<=", varying.node, limit, False)
                value = self.evaluator.choice(is_here, part, value)
        return value
