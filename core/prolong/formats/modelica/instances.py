"""Classes with their modifiers applied, and the lookup of names in them (§5 and §7)."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from prolong.formats.modelica.library import HOW_TO_OBTAIN, read_class
from prolong.formats.modelica.modifiers import NONE, Modifier, modifier
from prolong.formats.modelica.predefined import PRIMITIVES, REAL_TYPES
from prolong.formats.modelica.progress import Progress
from prolong.formats.modelica.syntax import Component, Definition, Expression, Extends, Place

STANDARD = ("Modelica", "ModelicaServices", "Complex")


@dataclass(eq=False)
class Scope:
    """One class definition within an instance: the class itself, or one that it inherits."""

    instance: "Instance"
    definition: Definition
    parent: "Scope | None"
    # Whether it is part of the standard library, which a user's file may hold a copy of.
    is_standard: bool = False
    names: set[str] = field(default_factory=set)

    @property
    def in_library(self) -> bool:
        return self.is_standard or self.definition.place.file is not self.instance.progress.file

    def lookup(self, name: str) -> "Element | None":
        scope: Scope | None = self
        sealed = False
        while scope is not None:
            if name in scope.names and not (sealed and scope.parent is not None):
                return scope.instance.elements[name]
            if not sealed:
                imports = scope.definition.imports
                paths = imports.get(name) or [[*path, name] for path in imports.get("*", ())]
                for path in paths:
                    if found := scope.find(["", *filter(None, path)]):
                        return found
                sealed = "encapsulated" in scope.definition.prefixes
            scope = scope.parent
        return None

    @property
    def root(self) -> "Scope":
        return self if self.parent is None else self.parent.root

    def find(self, path: list[str]) -> "Element | None":
        """A class, or a constant of one."""
        scope, path = (self, path) if path[0] else (self.root, path[1:])
        found = scope.lookup(path[0])
        for name in path[1:]:
            found = found.as_class().elements.get(name) if found and found.is_class else None
        return found

    def require(self, path: list[str]) -> "Element | str":
        """A class, or the name of a primitive type."""
        if path[-1] in PRIMITIVES and not any(path[:-1]):
            return path[-1]
        found = self.find(path)
        if found is not None and found.is_class:
            return found
        if path == ["Clock"]:
            raise self.instance.progress.unsupported("a clock")
        spellings = list(self._spellings(path))
        if any(spelling.startswith(REAL_TYPES) for spelling in spellings) and (
            not self.has_library("Modelica") or any("SIunits" in s for s in spellings)
        ):
            return "Real"
        raise self.instance.progress.error(self.missing(path, "the class {} was not found."))

    def has_library(self, name: str) -> bool:
        found = self.root.lookup(name)
        return found is not None and found.place.file.name != "<predefined>"

    def missing(self, path: list[str], message: str) -> str:
        message, first = (
            message.format(".".join(path)),
            self._spellings(path, False)[-1].split(".")[0],
        )
        if len(path) > 1 or first != path[0]:
            local = first == path[0] and first != "Modelica" and self.lookup(first)
            if not local and not self.has_library(first) and first[:1].isupper():
                return f"{message} The library {first} is missing. {HOW_TO_OBTAIN}"
        return message

    def _spellings(self, path: list[str], with_stars: bool = True) -> list[str]:
        """The full names that a path may stand for."""
        outer = (
            [".".join(filter(None, path))]
            if self.parent is None
            else self.parent._spellings(path, with_stars)
        )
        imports = self.definition.imports
        own = [[*full, *path] for full in imports.get("*", ()) if with_stars]
        own += [[*full, *path[1:]] for full in imports.get(path[0], ())]
        return outer + [".".join(full) for full in own]


@dataclass(eq=False)
class Element:
    """A component or a class of `owner`. Its declaration was written in `scope`."""

    name: str
    written: Component | Definition | Path
    scope: Scope
    owner: "Instance"
    modifier: Modifier = NONE
    # The inherited class that it replaces.
    replaced: "Element | None" = None
    _class: "Instance | None" = None

    @property
    def is_class(self) -> bool:
        return not isinstance(self.written, Component)

    @property
    def definition(self) -> Definition:
        if isinstance(self.written, Path):
            self.written = read_class(self.written)
        assert isinstance(self.written, Definition)
        return self.written

    @property
    def place(self) -> Place:
        return self.written.place if isinstance(self.written, Component) else self.definition.place

    def as_class(self) -> "Instance":
        """The instance that holds its constants and classes, and tells what it is."""
        if self._class is None:
            owner = self.owner
            name = f"{owner.name}.{self.name}" if owner.name else self.name
            self._class = Instance(
                owner.progress, name, owner.progress.origin, depth=owner.depth + 1
            )
            self._class.build(self, NONE)
        return self._class


@dataclass(eq=False)
class Instance:
    """`origin` is the declaration in the user's file that it belongs to."""

    progress: Progress
    name: str
    origin: Place
    parent: "Instance | None" = None
    depth: int = 0
    # What it takes from its declaration, such as `parameter` or `flow`.
    prefixes: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        self.elements: dict[str, Element] = {}
        # The components, inherited ones first, and each class definition once.
        self.order: list[str] = []
        self.scopes: list[Scope] = []
        self.members: dict[str, Any] = {}
        # For a type: its primitive, and the attributes, sizes and prefixes that it adds.
        self.primitive: str | None = None
        self.attributes = NONE
        self.sizes: list[tuple[Expression, Scope]] = []
        self.traits: set[str] = set()
        self.literals: list[str] = []

    def build(self, kind: Element, given: Modifier) -> None:
        self.kind, self.given, before = kind, given, self.progress.save()
        self._inherit(kind, given)
        self.progress.at(*before)
        self._check(given)

    @property
    def is_class(self) -> bool:
        """Whether it is no part of the model, but a class that something was looked up in."""
        return self.kind._class is self if self.parent is None else self.parent.is_class

    @property
    def is_connector(self) -> bool:
        return "connector" in self.traits

    def _inherit(self, kind: Element, given: Modifier) -> Scope:
        definition, outer, given = kind.definition, kind.scope, given.over(kind.modifier)
        standard = outer.parent is None and kind.name in STANDARD
        scope = Scope(self, definition, outer, standard or outer.is_standard)
        self.traits |= {definition.kind} | definition.prefixes & {"input", "output", "expandable"}
        self.sizes += [(size, outer) for size in definition.sizes]
        if definition.literals is not None:
            self.primitive, self.literals = "enumeration", definition.literals
        components = [item for item in definition.body if isinstance(item, Component)]
        for name, item in [*definition.classes.items(), *((c.name, c) for c in components)]:
            scope.names.add(name)
            self._declare(Element(name, item, scope, self), given[name])
        for part in definition.body:
            if isinstance(part, Extends):
                self._extend(kind, scope, part, given)
            elif part.name not in self.order:
                self.order.append(part.name)
        if all(other.definition is not definition for other in self.scopes):
            self.scopes.append(scope)
        return scope

    def _extend(self, kind: Element, scope: Scope, clause: Extends, given: Modifier) -> None:
        self.progress.at(clause.place, self.origin, self.name)
        where = scope.parent if scope.definition.short and scope.parent else scope
        base = kind.replaced if clause.path is None else where.require(clause.path)
        if base is kind and kind.replaced is not None:
            base = kind.replaced
        own = modifier(clause.modification, where)
        if base is None:
            raise self.progress.error(f"no class {kind.name} is inherited here.")
        if isinstance(base, str):
            self.primitive, self.attributes = base, given.over(own)
        else:
            scope.names |= self._inherit(base, given.over(own)).names
            self.progress.at(clause.place, self.origin, self.name)
            self._check(own)

    def _declare(self, element: Element, given: Modifier) -> None:
        written = element.written
        own = NONE
        if isinstance(written, Component):
            own = modifier(written.modification, element.scope)
        constraint = NONE
        if not isinstance(written, Path):
            constraint = modifier(written.constraint, element.scope)
        if given.redeclared is not None:
            # Without a constraining clause, the old modifiers stay (§7.3.2).
            constraint = own if constraint is NONE else constraint
            element.replaced = Element(element.name, written, element.scope, self)
            element.written, element.scope = given.redeclared
            own = NONE
            if isinstance(element.written, Component) and isinstance(written, Component):
                own = modifier(element.written.modification, element.scope)
                element.written = _replacing(element.written, written)
            given = Modifier(given.value, given.children)
        element.modifier = given.over(own).over(constraint)
        known = self.elements.setdefault(element.name, element)
        while known is not element and known.replaced is not None:
            known = known.replaced
        if known is not element and known.written is not element.written:
            known.replaced = element

    def _check(self, given: Modifier) -> None:
        if self.primitive is None:
            for name in given.children.keys() - self.elements.keys():
                raise self.progress.error(
                    f"the modifier '{name}' names nothing in {self.name or 'the model'}."
                )


def _replacing(new: Component, old: Component) -> Component:
    """A redeclared component keeps the sizes, the prefixes and the condition that it leaves out."""
    prefixes, sizes = new.prefixes | old.prefixes, new.sizes or old.sizes
    return Component(
        new.name, new.place, new.type, prefixes, sizes, new.modification, old.condition
    )


def top_level(progress: Progress, classes: dict[str, Definition | Path]) -> Scope:
    """The scope around all classes."""
    instance = Instance(progress, "", progress.place, depth=-1)
    scope = Scope(instance, Definition("", progress.place, "package"), None, names=set(classes))
    instance.elements = {
        name: Element(name, item, scope, instance) for name, item in classes.items()
    }
    return scope
