"""Modifiers, merged from the outside in (§7.2)."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from prolong.formats.modelica.syntax.tree import Component, Definition, Expression, Modification

if TYPE_CHECKING:
    from prolong.formats.modelica.instances.scopes import Scope

# Into a value: the name of a field, or an index with the size that the array must have.
Step = str | tuple[int, int]


@dataclass(frozen=True, eq=False)
class Source:
    """An expression where it was written. It is evaluated once, for all the parts of its value."""

    expression: Expression
    scope: "Scope"


class Binding(NamedTuple):
    """A part of an expression's value."""

    source: Source
    # How many names above the value stands each array that it is not split for.
    each: frozenset[int] = frozenset()
    steps: tuple[Step, ...] = ()

    def into(self, *steps: Step) -> "Binding":
        return Binding(self.source, self.each, self.steps + steps)


class Redeclaration(NamedTuple):
    """`own` was written with the new declaration, and `below` further inside than that."""

    written: Component | Definition
    scope: "Scope"
    own: "Modifier"
    below: "Modifier"


@dataclass(frozen=True)
class Modifier:
    """With a redeclaration, its value and its children were written further outside than that."""

    value: Binding | None = None
    children: dict[str, "Modifier"] = field(default_factory=dict)
    redeclared: Redeclaration | None = None
    is_final: bool = False

    def over(self, inner: "Modifier") -> "Modifier":
        if self is NONE or inner is NONE:
            return inner if self is NONE else self
        if self.redeclared is not None:
            below = self.redeclared.below.over(inner.without_redeclaration())
            return replace(self, redeclared=self.redeclared._replace(below=below))
        children = inner.children | {k: v.over(inner[k]) for k, v in self.children.items()}
        is_final = self.is_final or inner.is_final
        return Modifier(self.value or inner.value, children, inner.redeclared, is_final)

    def without_redeclaration(self) -> "Modifier":
        """What outlives a further redeclaration: all but the declaration's own modifiers."""
        if self.redeclared is None:
            return self
        return Modifier(self.value, self.children).over(self.redeclared.below)

    def __getitem__(self, name: str) -> "Modifier":
        return self.children.get(name, NONE)

    def element(self, steps: tuple[Step, ...], distance: int = 0) -> "Modifier":
        """For one element of an array."""
        if self is NONE or not steps:
            return self
        value, redeclared = self.value, self.redeclared
        if redeclared is not None:
            own, below = (part.element(steps, distance) for part in redeclared[2:])
            redeclared = redeclared._replace(own=own, below=below)
        return Modifier(
            value if value is None or distance in value.each else value.into(*steps),
            {name: child.element(steps, distance + 1) for name, child in self.children.items()},
            redeclared,
        )

    def of_field(self, name: str, own: "Modifier") -> "Modifier":
        """The value of a whole record beats that of a field, unless this is set further out."""
        whole, part = self.value, own.value
        if whole is None:
            return own
        if part and part.source.scope.instance.depth < whole.source.scope.instance.depth:
            return own
        return replace(own, value=Binding(whole.source, steps=(*whole.steps, name)))


NONE = Modifier()


def modifier(
    modification: Modification, scope: "Scope", each: frozenset[int] = frozenset()
) -> Modifier:
    if not modification.arguments and modification.value is None:
        return NONE
    value = None if modification.value is None else Binding(Source(modification.value, scope), each)
    whole = Modifier(value)
    for path, prefixes, inner, _, redeclared in modification.arguments:
        distances = each | {0} if "each" in prefixes else each
        below = frozenset(distance + len(path) for distance in distances)
        if redeclared is None:
            own = modifier(inner, scope, below)
        else:
            own = Modifier(redeclared=_redeclaration(redeclared, scope, below))
        if "final" in prefixes:
            own = replace(own, is_final=True)
        for name in reversed(path[1:]):
            own = Modifier(None, {name: own})
        whole.children[path[0]] = whole[path[0]].over(own)
    return whole


def _redeclaration(
    written: Component | Definition, scope: "Scope", each: frozenset[int]
) -> Redeclaration:
    own = modifier(written.modification, scope, each) if isinstance(written, Component) else NONE
    constraint = written.constraint
    below = NONE if constraint is None else modifier(constraint.modification, scope, each)
    return Redeclaration(written, scope, own, below)
