"""The members of an instance, down to scalar variables. Each is made when first needed.

The size of an array may depend on any parameter, so this stage asks the next for such values.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Protocol

from prolong.expressions.limits import COMPONENTS
from prolong.formats.modelica.arrays import Array
from prolong.formats.modelica.instances.modifiers import NONE, Binding, Modifier, Step
from prolong.formats.modelica.instances.scopes import Element, Instance, Scope
from prolong.formats.modelica.progress import CircularError, Progress
from prolong.formats.modelica.syntax.tree import Colon, Component, Expression, Modification, Number

ATTRIBUTES = frozenset(
    "start fixed unit displayUnit quantity min max nominal stateSelect unbounded".split()  # noqa: SIM905
)
_PASSED_ON = frozenset(("parameter", "constant", "discrete", "flow", "stream", "input", "output"))
# These mark a connector of the model itself, and an input of it. Those are left to its user.
_TOP, _OPEN = "top", "open"


@dataclass(eq=False)
class Variable:
    name: str
    type: str
    prefixes: frozenset[str]
    owner: Instance
    element: Element
    # The modifiers of its whole array, and of its type, each with the steps to this element.
    modifiers: tuple[tuple[Modifier, tuple[Step, ...]], ...]
    # Its type, unless that is a primitive one itself.
    kind: Instance | None
    # Whether it is an input that nothing in the model can give a value to.
    is_open_input: bool

    @property
    def is_parameter(self) -> bool:
        return "parameter" in self.prefixes or "constant" in self.prefixes

    @property
    def is_connector(self) -> bool:
        return self.kind is not None and self.kind.is_connector

    def attribute(self, name: str = "") -> Binding | None:
        """Without a name, its own value."""
        distance = 1 if name else 0
        for given, steps in self.modifiers:
            if (binding := (given[name] if name else given).value) is not None:
                return binding if not steps or distance in binding.each else binding.into(*steps)
        return None


Part = Variable | Instance
# None for a component whose condition is false.
Member = Part | Array[Part] | None


def parts_of(member: Member) -> Sequence[Part]:
    return member.items if isinstance(member, Array) else () if member is None else (member,)


class Values(Protocol):
    """What this stage needs of the values of parameters."""

    def size(self, item: Expression, where: Scope) -> int: ...

    def holds(self, condition: Expression, scope: Scope) -> bool: ...

    def shape(self, binding: Binding) -> tuple[int, ...]: ...

    def declare(self, variable: Variable) -> None:
        """Called with each new variable, in order."""


class Components:
    def __init__(self, values: Values, progress: Progress) -> None:
        self.values, self.progress = values, progress
        self._pending: set[tuple[Instance, str]] = set()

    def member(self, owner: Instance, name: str) -> Member:
        """What the name means inside its owner. For an `outer` one that is the `inner` one."""
        element = owner.elements[name]
        inner = element.inner() if "outer" in element.component.prefixes else None
        if inner or ("outer" in element.component.prefixes and owner.parent is not None):
            inner = inner or self._default_inner(element)
            if inner.is_class:
                raise self.progress.error(f"the inner {name} is a class, and no component.")
            return self.own(inner.owner, name)
        return self.own(owner, name)

    def own(self, owner: Instance, name: str) -> Member:
        if name in owner.members:
            return owner.members[name]
        if (owner, name) in self._pending:
            raise self.progress.error(f"{name} is defined by itself.", CircularError)
        element, before = owner.elements[name], self.progress.position
        declared = element.component
        self._pending.add((owner, name))
        try:
            self.progress.at(declared.place, owner.origin, owner.name)
            is_off = declared.condition and not self.values.holds(
                declared.condition, element.scope_of(declared.condition)
            )
            owner.members[name] = None if is_off else self._made(owner, element)
        finally:
            self._pending.remove((owner, name))
        self.progress.position = before
        return owner.members[name]

    def is_pending(self, element: Element) -> bool:
        return (element.owner, element.name) in self._pending

    def _default_inner(self, outer: Element) -> Element:
        """A missing one is added to the model with its defaults (§5.4)."""
        top, name = outer.owner, outer.name
        while top.parent is not None:
            top = top.parent
        if (known := top.elements.get(name)) is None:
            known = top.elements[name] = Element(name, outer.written, outer.scope, top)
            top.order.append(name)
        elif "outer" not in known.declaration.prefixes:
            raise self.progress.error(f"{name} is used as an outer component. Declare it inner.")
        return known

    def dimension(self, element: Element, axis: int) -> int:
        """One size of a component, which may be known before the others are."""
        sizes, given = (
            self._sizes(element),
            element.owner.given.of_field(element.name, element.modifier),
        )
        if not 0 <= axis < len(sizes):
            raise self.progress.error(f"{element.name} has no dimension {axis + 1}.")
        size, scope = sizes[axis]
        if not isinstance(size, Colon):
            try:
                return self.values.size(size, scope)
            except CircularError:
                if given.value is None:
                    raise
        bound = given.value or given["start"].value
        shape = () if bound is None else self.values.shape(bound)
        if axis >= len(shape):
            raise self.progress.error("the size ':' needs a value of that many dimensions.")
        return shape[axis]

    def _sizes(self, element: Element) -> list[tuple[Expression, Scope]]:
        kind = element.type
        return element.sizes if isinstance(kind, str) else element.sizes + kind.as_class().sizes

    def _made(self, owner: Instance, element: Element) -> Member:
        declared, name, progress = element.component, element.name, self.progress
        kind, given = element.type, owner.given.of_field(name, element.modifier)
        model = None if isinstance(kind, str) else kind.as_class()
        rank = len(declared.sizes) + (len(model.sizes) if model else 0)
        shape = tuple(self.dimension(element, axis) for axis in range(rank))
        progress.check_size(prod(shape))
        progress.spend("a model of more than {} components", prod(shape), COMPONENTS)
        prefixes = (declared.prefixes | (model.traits if model else set())) & _PASSED_ON
        is_top = not owner.depth or _TOP in owner.prefixes
        is_open = (is_top and "input" in prefixes) or _OPEN in owner.prefixes
        prefixes |= owner.prefixes & _PASSED_ON
        primitive = kind if isinstance(kind, str) else kind.as_class().primitive
        for attribute in given.children.keys() - ATTRIBUTES if primitive else ():
            raise progress.error(f"'{attribute}' is no attribute of {name}.")
        stem = (
            name.strip("'")
            if progress.file.is_base and name[1:-1].isidentifier() and name[0] == "'"
            else name
        )
        label, parts = f"{owner.name}.{stem}" if owner.name else stem, list[Part]()
        origin = declared.place if declared.place.file is progress.file else owner.origin
        for index in product(*map(range, shape)):
            steps = tuple(zip(index, shape, strict=True))
            full = label + (f"[{','.join(str(k + 1) for k in index)}]" if index else "")
            if primitive:
                own = (model.attributes if model else NONE), steps[len(declared.sizes) :]
                modifiers = (given, steps), own
                variable = Variable(
                    full, primitive, prefixes, owner, element, modifiers, model, is_open
                )
                self.values.declare(variable)
                parts.append(variable)
                continue
            assert isinstance(kind, Element)
            marks = {_TOP} if is_top and kind.as_class().is_connector else set()
            marks |= {_OPEN} if is_open else set()
            instance = Instance(progress, full, origin, owner, owner.depth + 1, prefixes | marks)
            instance.build(kind, given.element(steps))
            if given.value and instance.traits.isdisjoint(("record", "connector", "class")):
                raise progress.unsupported(f"a value for the whole component {full}")
            parts.append(instance)
        return Array(parts, shape) if shape else parts[0]

    def members(self, owner: Instance) -> Iterator[Part]:
        """Its own, in order. Of an expandable connector, those that are in use."""
        for name in owner.order:
            prefixes = owner.elements[name].component.prefixes
            if "expandable" in owner.traits and name not in owner.members:
                continue
            if "outer" in prefixes and owner.parent is not None:
                self.member(owner, name)
                if "inner" not in prefixes:
                    continue
            yield from parts_of(self.own(owner, name))

    def descendants(self, owner: Instance) -> Iterator[Part]:
        for part in self.members(owner):
            yield part
            if isinstance(part, Instance):
                yield from self.descendants(part)

    def add_like(self, bus: Instance, name: str, like: Part, shape: tuple[int, ...]) -> None:
        """An expandable connector gains a member of the type of another (§9.1.3)."""
        if isinstance(like, Variable):
            path, scope = [like.type.replace("enumeration", "Integer")], like.element.scope
        else:
            path, scope = [like.kind.name], like.kind.owner.scopes[-1]
        sizes, place = tuple(map(Number, shape)), self.progress.position.place
        declared = Component(name, place, path, frozenset(), sizes, Modification())
        bus.elements[name] = Element(name, declared, scope, bus)
        if name not in bus.order:
            bus.order.append(name)


def instantiated(main: Element, components: Components) -> Instance:
    """The model's own instance, with all its components made."""
    progress = components.progress
    progress.check_size(_least_count(main, {}), "a model of more than {} components", COMPONENTS)
    top = Instance(progress, "", main.place)
    top.build(main, NONE)
    for _ in components.descendants(top):
        pass
    return top


def _least_count(kind: Element, known: dict[Element, int]) -> int:
    """At least how many components a class holds, which is quick to tell."""
    if kind not in known:
        known[kind] = total = 0
        for element in kind.as_class().elements.values():
            declared = element.written
            if isinstance(declared, Component) and not (declared.condition or declared.sizes):
                inner = None if "outer" in declared.prefixes else element.scope.find(declared.type)
                total += 1 + (_least_count(inner, known) if inner and inner.is_class else 0)
        known[kind] = total
    return known[kind]
