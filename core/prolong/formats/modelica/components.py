"""The members of an instance, down to scalar variables. Each is made when first needed."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from prolong.errors import InputError
from prolong.formats.modelica.arrays import Value, array, scalars, shape_of
from prolong.formats.modelica.instances import Element, Instance, Scope
from prolong.formats.modelica.modifiers import NONE, Binding, Modifier, Step
from prolong.formats.modelica.syntax import Component, Expression, Modification, Place

if TYPE_CHECKING:
    from prolong.formats.modelica.values import Evaluator

_ATTRIBUTES = frozenset(
    "start fixed unit displayUnit quantity min max nominal stateSelect unbounded".split()  # noqa: SIM905
)
_PASSED_ON = frozenset(("parameter", "constant", "flow", "input"))
_PENDING = object()


class CircularError(InputError):
    """Something is defined by itself."""


@dataclass(eq=False)
class Variable:
    name: str
    type: str
    prefixes: frozenset[str]
    owner: Instance
    element: Element
    # The modifiers of its whole array, and of its type, each with the steps to this element.
    modifiers: tuple[tuple[Modifier, tuple[Step, ...]], ...]
    is_connector: bool
    value: Value = None

    @property
    def is_parameter(self) -> bool:
        return "parameter" in self.prefixes or "constant" in self.prefixes

    def attribute(self, name: str = "") -> Binding | None:
        """Without a name, its own value."""
        for given, steps in self.modifiers:
            if (found := (given[name] if name else given).value) is not None:
                return found if not steps or bool(name) in found.each else found.into(*steps)
        return None


class Components:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.progress = evaluator, evaluator.progress

    def member(self, owner: Instance, name: str) -> Value:
        """A variable, an instance, or an array of them. None if its condition is false."""
        if name in owner.members:
            if owner.members[name] is _PENDING:
                raise self.progress.error(f"{name} is defined by itself.", CircularError)
            return owner.members[name]
        element, before = owner.elements[name], self.progress.save()
        declared = element.written
        assert isinstance(declared, Component)
        owner.members[name] = _PENDING
        try:
            self.progress.at(declared.place, owner.origin, owner.name)
            if "outer" in declared.prefixes and owner.parent is not None:
                found = self._inner(owner, element)
            elif declared.condition and not self.evaluator.holds(declared.condition, element.scope):
                found = None
            else:
                found = self._made(owner, element, declared)
        finally:
            del owner.members[name]
        owner.members[name] = found
        self.progress.at(*before)
        return found

    def _inner(self, owner: Instance, element: Element) -> Value:
        """A missing one is added to the model with its defaults (§5.4)."""
        name, declared = element.name, element.written
        if isinstance(declared, Component) and "inner" in declared.prefixes:
            raise self.progress.unsupported(f"'inner outer' on {name}")
        while owner.parent is not None:
            owner = owner.parent
            if (found := owner.elements.get(name)) and not found.is_class:
                assert isinstance(found.written, Component)
                if found.written.prefixes & {"inner", "outer"}:
                    return self.member(owner, name)
        if name in owner.elements:
            raise self.progress.error(f"{name} is used as an outer component. Declare it inner.")
        owner.elements[name] = Element(name, declared, element.scope, owner)
        owner.order.append(name)
        return self.member(owner, name)

    def _made(self, owner: Instance, element: Element, declared: Component) -> Value:
        kind, name = element.scope.require(declared.type), element.name
        given = owner.given.of_field(name, element.modifier)
        model = None if isinstance(kind, str) else kind.as_class()
        sizes = [(size, element.scope) for size in declared.sizes] + (model.sizes if model else [])
        shape = tuple(self._size(size, scope, k, given) for k, (size, scope) in enumerate(sizes))
        self.progress.check_size(prod(shape))
        self.progress.spend("a model of more than {} components", prod(shape))
        if "stream" in declared.prefixes:
            raise self.progress.unsupported(f"the stream variable {name}")
        prefixes = (declared.prefixes | (model.traits if model else set())) & _PASSED_ON
        # Only an input of the model itself is left to its user.
        is_top = not owner.depth or "top" in owner.prefixes
        if not is_top:
            prefixes -= {"input"}
        prefixes |= owner.prefixes - {"top"}
        primitive = kind if isinstance(kind, str) else kind.as_class().primitive
        for attribute in given.children.keys() - _ATTRIBUTES if primitive else ():
            raise self.progress.error(f"'{attribute}' is no attribute of {name}.")
        label, found = f"{owner.name}.{name}" if owner.name else name, list[Value]()
        origin = declared.place if declared.place.file is self.progress.file else owner.origin
        for index in np.ndindex(shape):
            steps = tuple(zip(index, shape, strict=True))
            full = label + (f"[{','.join(str(k + 1) for k in index)}]" if index else "")
            if primitive:
                own = (model.attributes if model else NONE), steps[len(declared.sizes) :]
                connects = model is not None and model.is_connector
                modifiers = (given, steps), own
                found.append(
                    Variable(full, primitive, prefixes, owner, element, modifiers, connects)
                )
                self.evaluator.variables.declare(found[-1])
            else:
                assert isinstance(kind, Element)
                top = {"top"} if is_top and kind.as_class().is_connector else set()
                found.append(self._instance(owner, full, origin, prefixes | top))
                found[-1].build(kind, given.element(steps))
                if given.value and not found[-1].traits & {"record", "connector"}:
                    raise self.progress.unsupported(f"a value for the whole component {full}")
        return array(found, shape)

    def _instance(
        self, owner: Instance, name: str, origin: Place, prefixes: frozenset[str]
    ) -> Instance:
        return Instance(self.progress, name, origin, owner, owner.depth + 1, prefixes)

    def _size(self, size: Expression, scope: Scope, axis: int, given: Modifier) -> int:
        if size[0] != "colon":
            try:
                return self.evaluator.size(size, scope)
            except CircularError:
                if given.value is None:
                    raise
        bound = given.value or given["start"].value
        shape = () if bound is None else shape_of(self.evaluator.bound(bound))
        if axis >= len(shape):
            raise self.progress.error("the size ':' needs a value of that many dimensions.")
        return shape[axis]

    def members(self, owner: Instance) -> Iterator[Variable | Instance]:
        """Its own, in order. Of an expandable connector, those that are in use."""
        for name in owner.order:
            declared = owner.elements[name].written
            assert isinstance(declared, Component)
            is_outer = "outer" in declared.prefixes and owner.parent is not None
            if "expandable" not in owner.traits or name in owner.members:
                found = self.member(owner, name)
                yield from () if found is None or is_outer else scalars(found)

    def descendants(self, owner: Instance) -> Iterator[Variable | Instance]:
        for item in self.members(owner):
            yield item
            if isinstance(item, Instance):
                yield from self.descendants(item)

    def add_like(self, bus: Instance, name: str, like: Value) -> None:
        """An expandable connector gains a member of the type and size of another (§9.1.3)."""
        first = scalars(like)[0]
        element = first.element if isinstance(first, Variable) else first.kind
        if isinstance(first, Variable):
            path, scope = [first.type.replace("enumeration", "Integer")], element.scope
        else:
            path, scope = [element.name], element.owner.scopes[-1]
        sizes: list[Expression] = [("number", size) for size in shape_of(like)]
        declared = Component(name, self.progress.place, path, frozenset(), sizes, Modification())
        bus.elements[name] = Element(name, declared, scope, bus)
        bus.order.append(name)
