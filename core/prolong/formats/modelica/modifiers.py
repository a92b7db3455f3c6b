"""Modifiers, merged from the outside in (§7.2)."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from prolong.formats.modelica.syntax import Component, Definition, Expression, Modification

if TYPE_CHECKING:
    from prolong.formats.modelica.instances import Scope

# Into a value: the name of a field, or an index with the size that the array must have.
Step = str | tuple[int, int]


@dataclass(frozen=True)
class Binding:
    """A part of an expression's value. All the parts share `memory`, so it is evaluated once."""

    expression: Expression
    scope: "Scope"
    # How many names above the value stands each array that it is not split for.
    each: frozenset[int] = frozenset()
    steps: tuple[Step, ...] = ()
    memory: list[Any] = field(default_factory=list)

    def into(self, *steps: Step) -> "Binding":
        return Binding(self.expression, self.scope, self.each, self.steps + steps, self.memory)


@dataclass(frozen=True)
class Modifier:
    value: Binding | None = None
    children: dict[str, "Modifier"] = field(default_factory=dict)
    redeclared: "tuple[Component | Definition, Scope] | None" = None

    def over(self, inner: "Modifier") -> "Modifier":
        if self is NONE or inner is NONE:
            return inner if self is NONE else self
        children = inner.children | {k: v.over(inner[k]) for k, v in self.children.items()}
        return Modifier(self.value or inner.value, children, self.redeclared or inner.redeclared)

    def __getitem__(self, name: str) -> "Modifier":
        return self.children.get(name, NONE)

    def element(self, steps: tuple[Step, ...], distance: int = 0) -> "Modifier":
        """For one element of an array."""
        if self is NONE or not steps:
            return self
        value = self.value
        return Modifier(
            value if value is None or distance in value.each else value.into(*steps),
            {name: child.element(steps, distance + 1) for name, child in self.children.items()},
            self.redeclared,
        )

    def of_field(self, name: str, own: "Modifier") -> "Modifier":
        """The value of a whole record beats that of a field, unless this is set further out."""
        whole, part = self.value, own.value
        if whole is None or (part and part.scope.instance.depth < whole.scope.instance.depth):
            return own
        return replace(own, value=replace(whole.into(name), each=frozenset()))


NONE = Modifier()


def modifier(
    modification: Modification | None, scope: "Scope", each: frozenset[int] = frozenset()
) -> Modifier:
    if modification is None or not (modification.arguments or modification.value):
        return NONE
    found = Modifier(Binding(modification.value, scope, each) if modification.value else None)
    for path, is_each, inner, redeclared in modification.arguments:
        below = frozenset(distance + len(path) for distance in each | ({0} if is_each else set()))
        own = modifier(inner, scope, below)
        if redeclared is not None:
            own = Modifier(redeclared=(redeclared, scope))
        for name in reversed(path[1:]):
            own = Modifier(None, {name: own})
        found.children[path[0]] = found[path[0]].over(own)
    return found
