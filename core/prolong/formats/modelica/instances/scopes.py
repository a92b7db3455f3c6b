"""Classes with their modifiers applied, and the lookup of names in them (§5 and §7)."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from prolong.formats.modelica.instances.library import HOW_TO_OBTAIN, read_class
from prolong.formats.modelica.instances.modifiers import NONE, Modifier, modifier
from prolong.formats.modelica.instances.predefined import PREDEFINED, PRIMITIVES, REAL_TYPES
from prolong.formats.modelica.progress import Progress
from prolong.formats.modelica.syntax.tree import Component, Definition, Expression, Extends, Place

if TYPE_CHECKING:
    from prolong.formats.modelica.instances.components import Member

STANDARD = ("Modelica", "ModelicaServices", "Complex")
# A redeclaration that has none of a group's prefixes keeps those of the old declaration (§7.3).
_PREFIX_GROUPS = (
    {"flow", "stream"},
    {"discrete", "parameter", "constant"},
    {"input", "output"},
    {"inner", "outer"},
    {"protected"},
)
_TRAITS = frozenset(("input", "output", "expandable", "operator", "flow", "stream"))


@dataclass(eq=False)
class Scope:
    """One class definition within an instance: the class itself, or one that it inherits."""

    instance: "Instance"
    definition: Definition
    parent: "Scope | None"
    # Whether it is part of the standard library, which a user's file may hold a copy of.
    is_standard: bool = False
    names: set[str] = field(default_factory=set)
    # The classes that its `extends` clauses name. A primitive type is its name.
    bases: list[tuple[Extends, "Element | str"]] = field(default_factory=list)

    # Of the top level: what each global name has led to. Imports ask again and again.
    found: dict[tuple[str, ...], "Element"] = field(default_factory=dict)

    @property
    def in_library(self) -> bool:
        return self.is_standard or self.definition.place.file is not self.instance.progress.file

    @property
    def is_users(self) -> bool:
        """The model that was asked for is so, even if it is a library's."""
        return not (self.in_library and (self.instance.depth or self.instance.is_class))

    @cached_property
    def root(self) -> "Scope":
        return self if self.parent is None else self.parent.root

    def lookup(self, name: str) -> "Element | None":
        """Past an encapsulated class only the top level is seen."""
        scope: Scope | None = self
        while scope is not None:
            if name in scope.names:
                return scope.instance.elements[name]
            if scope.definition.imports and (element := next(scope.imported(name), None)):
                return element
            is_sealed = scope.parent is not None and "encapsulated" in scope.definition.prefixes
            scope = scope.root if is_sealed else scope.parent
        return None

    def imported(self, name: str) -> Iterator["Element"]:
        imports = self.definition.imports
        paths = [item.path for item in imports if item.name == name]
        for path in paths or [[*item.path, name] for item in imports if item.name is None]:
            if element := self.find(["", *filter(None, path)]):
                yield element

    def find(self, path: list[str]) -> "Element | None":
        """A class, or a constant of one."""
        if path[0]:
            return self._find(path)
        found, key = self.root.found, tuple(path)
        if key not in found and (element := self._find(path)) is not None:
            found[key] = element
        return found.get(key)

    def _find(self, path: list[str]) -> "Element | None":
        scope, path = (self, path) if path[0] else (self.root, path[1:])
        element = scope.lookup(path[0])
        for name in path[1:]:
            element = (
                element.as_class().elements.get(name) if element and element.is_class else None
            )
        return element

    def require(self, path: list[str]) -> "Element | str":
        """A class, or the name of a primitive type."""
        if path[-1] in PRIMITIVES and not any(path[:-1]):
            return path[-1]
        element = self.find(path)
        if element is not None and element.is_class:
            return element
        if path in (["ExternalObject"], ["Clock"]):
            return path[0]
        spellings = list(self._spellings(path))
        if any(spelling.startswith(REAL_TYPES) for spelling in spellings) and (
            not self.has_library("Modelica") or any("SIunits" in s for s in spellings)
        ):
            return "Real"
        raise self.instance.progress.error(self.missing(path, "the class {} was not found."))

    def has_library(self, name: str) -> bool:
        element = self.root.lookup(name)
        return element is not None and element.place.file.name != PREDEFINED

    def missing(self, path: list[str], message: str) -> str:
        message = message.format(".".join(path))
        first = self._spellings(path, with_stars=False)[-1].split(".")[0]
        if len(path) > 1 or first != path[0]:
            is_local = first == path[0] and first != "Modelica" and self.lookup(first)
            if not is_local and not self.has_library(first) and first[:1].isupper():
                return f"{message} The library {first} is missing. {HOW_TO_OBTAIN}"
        return message

    def _spellings(self, path: list[str], with_stars: bool = True) -> list[str]:
        """The full names that a path may stand for."""
        outer = [".".join(filter(None, path))]
        if self.parent is not None:
            outer = self.parent._spellings(path, with_stars)
        imports = self.definition.imports
        own = [[*item.path, *path] for item in imports if item.name is None and with_stars]
        own += [[*item.path, *path[1:]] for item in imports if item.name == path[0]]
        return outer + [".".join(full) for full in own]


@dataclass(eq=False)
class Element:
    """A component or a class of `owner`. Its declaration was written in `scope`."""

    name: str
    written: Component | Definition | Path
    scope: Scope
    owner: "Instance"
    modifier: Modifier = NONE
    # Those of a class's constraint, which give way to the class's own.
    defaults: Modifier = NONE
    # The declaration that it replaces, or an inherited one of the same name.
    replaced: "Element | None" = None
    is_inherited_as_protected: bool = False
    _class: "Instance | None" = None

    @property
    def is_class(self) -> bool:
        return not isinstance(self.written, Component)

    @property
    def declaration(self) -> Component | Definition:
        if isinstance(self.written, Path):
            self.written = read_class(self.written)
        return self.written

    @property
    def definition(self) -> Definition:
        definition = self.declaration
        assert isinstance(definition, Definition)
        return definition

    @property
    def component(self) -> Component:
        assert isinstance(self.written, Component)
        return self.written

    @property
    def place(self) -> Place:
        return self.declaration.place

    @property
    def is_protected(self) -> bool:
        return self.is_inherited_as_protected or "protected" in self.declaration.prefixes

    @cached_property
    def type(self) -> "Element | str":
        """Of a component: its class, or the name of a primitive type."""
        return self.scope.require(self.component.type)

    @cached_property
    def prefixes(self) -> frozenset[str]:
        """Of a component: its own, and the `input` or `output` that its class adds."""
        declared = self.component
        if not declared.prefixes.isdisjoint(("input", "output")):
            return declared.prefixes
        kind = self.type
        return declared.prefixes.union(
            () if isinstance(kind, str) else kind.as_class().traits & {"input", "output"}
        )

    def scope_of(self, part: object) -> Scope:
        """Where its sizes or its condition were written, which a redeclaration may have kept."""
        scope, old = self.scope, self.replaced
        while old is not None:
            if isinstance(old.written, Component) and any(
                own is part for own in (old.written.sizes, old.written.condition)
            ):
                scope = old.scope
            old = old.replaced
        return scope

    @property
    def sizes(self) -> list[tuple[Expression, Scope]]:
        """Of a component: its own, without those of its type."""
        return [(size, self.scope_of(self.component.sizes)) for size in self.component.sizes]

    def inner(self) -> "Element | None":
        """The nearest `inner` element of this name, in the components around its owner (§5.4)."""
        owner = self.owner.around
        while owner is not None:
            element = owner.elements.get(self.name)
            if element is not None and "inner" in element.declaration.prefixes:
                return element
            owner = owner.around
        return None

    def as_class(self) -> "Instance":
        """The instance that holds its constants and classes, and tells what it is."""
        if self._class is None:
            if "outer" in self.definition.prefixes and (inner := self.inner()) and inner.is_class:
                return inner.as_class()
            if (same := self._renamed_package()) is not None:
                self._class = same.as_class()
            else:
                self._class = self._new_instance()
                self._class.build(self, NONE)
        return self._class

    def _renamed_package(self) -> "Element | None":
        """The package of a library that this one is only another name for, as a medium often is in
        each component. Sharing it saves building it again."""
        chain = [self]
        while (base := chain[-1]._plain_base()) is not None and base not in chain:
            chain.append(base)
        is_shared = (
            base is None and len(chain) > 1 and chain[-1].place.file is not self.owner.progress.file
        )
        return chain[-1] if is_shared else None

    def _plain_base(self) -> "Element | None":
        definition = self.definition
        if (
            not definition.is_short
            or definition.kind != "package"
            or "outer" in definition.prefixes
        ):
            return None
        for path, modification, *_ in definition.bases:
            if path and self.modifier == self.defaults == NONE and not modification.arguments:
                base = self.scope.find(path)
                return (
                    base if base and base.is_class and base.definition.kind == "package" else None
                )
        return None

    def sample(self) -> "Instance | str":
        """The class of a component with its modifiers applied, whatever its sizes and its
        condition are. A primitive type is its name."""
        if self._class is None:
            kind = self.type
            if isinstance(kind, str):
                return kind
            self._class = self._new_instance()
            self._class.parent, self._class.is_sample = self.owner, True
            self._class.build(kind, self.modifier)
        return self._class

    def _new_instance(self) -> "Instance":
        owner, progress = self.owner, self.owner.progress
        name = f"{owner.name}.{self.name}" if owner.name else self.name
        return Instance(progress, name, progress.position.origin, depth=owner.depth + 1)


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
    is_sample: bool = False

    def __post_init__(self) -> None:
        self.kind: Element
        self.elements: dict[str, Element] = {}
        # The components, inherited ones first, and each class definition once.
        self.order: list[str] = []
        self.scopes: list[Scope] = []
        self.members: dict[str, Member] = {}
        # For a type: its primitive, and the attributes, sizes and prefixes that it adds.
        self.primitive: str | None = None
        self.attributes = NONE
        self.sizes: list[tuple[Expression, Scope]] = []
        self.traits: set[str] = set()
        self.literals: list[str] = []

    def build(self, kind: Element, given: Modifier) -> None:
        if "outer" in kind.definition.prefixes and kind._class is not self:
            kind = kind.as_class().kind
        self.kind, self.given, before = kind, given, self.progress.position
        self._inherit(kind, given, ())
        self.progress.position = before
        self._check(given)

    @property
    def is_class(self) -> bool:
        """Whether it is no part of the model, but a class that something was looked up in."""
        if self.parent is None:
            return self.kind._class is self
        return self.is_sample or self.parent.is_class

    @property
    def around(self) -> "Instance | None":
        """The component that holds it, or that declares this class."""
        if self.parent is not None or not self.is_class:
            return self.parent
        return self.kind.owner if self.kind.owner.depth >= 0 else None

    @property
    def class_name(self) -> str:
        """Without its packages, which in Base Modelica are part of the name."""
        return self.kind.name.rpartition(".")[2]

    @property
    def is_connector(self) -> bool:
        return "connector" in self.traits

    def _inherit(self, kind: Element, given: Modifier, chain: tuple[Element, ...]) -> Scope:
        """`chain` has the classes that are being extended by this one."""
        if kind in chain:
            raise self.progress.error(f"the class {kind.name} extends itself.")
        definition, outer, given = kind.definition, kind.scope, given.over(kind.modifier)
        if not definition.is_short:
            given = given.over(kind.defaults)
        is_standard = outer.is_standard or (outer.parent is None and kind.name in STANDARD)
        scope = Scope(self, definition, outer, is_standard)
        self.traits |= {definition.kind, *definition.prefixes & _TRAITS}
        self.sizes += [(size, outer) for size in definition.sizes]
        if definition.literals is not None:
            self.primitive, self.literals, self.attributes = (
                "enumeration",
                definition.literals,
                given,
            )
        for name, item in [
            *definition.classes.items(),
            *((c.name, c) for c in definition.components),
        ]:
            scope.names.add(name)
            self._declare(Element(name, item, scope, self), given[name])
        for part in definition.body:
            if isinstance(part, Extends):
                self._extend(kind, scope, part, given, (*chain, kind))
            elif part.name not in self.order:
                self.order.append(part.name)
        if all(other.definition is not definition for other in self.scopes):
            self.scopes.append(scope)
        return scope

    def _extend(
        self,
        kind: Element,
        scope: Scope,
        clause: Extends,
        given: Modifier,
        chain: tuple[Element, ...],
    ) -> None:
        self.progress.at(clause.place, self.origin, self.name)
        is_short = scope.definition.is_short
        where = scope.parent if is_short and scope.parent else scope
        base = kind.replaced if clause.path is None else where.require(clause.path)
        if base is kind and kind.replaced is not None:
            base = kind.replaced
        if base is None:
            raise self.progress.error(f"no class {kind.name} is inherited here.")
        if isinstance(base, Element) and "outer" in base.definition.prefixes:
            base = base.as_class().kind
        scope.bases.append((clause, base))
        own = modifier(clause.modification, where)
        merged = given.over(own).over(kind.defaults if is_short else NONE)
        if isinstance(base, str):
            self.primitive, self.attributes = base, merged
            return
        inherited = self._inherit(base, merged, chain).names
        for name in inherited - scope.names if clause.is_protected else ():
            self.elements[name].is_inherited_as_protected = True
        scope.names |= inherited
        self.progress.at(clause.place, self.origin, self.name)
        self._check(own)

    def _declare(self, element: Element, given: Modifier) -> None:
        written, scope = element.written, element.scope
        own = modifier(written.modification, scope) if isinstance(written, Component) else NONE
        constraint = NONE
        if not isinstance(written, Path) and written.constraint is not None:
            constraint = modifier(written.constraint.modification, scope)
        if (new := given.redeclared) is not None and isinstance(
            new.written, Component
        ) != element.is_class:
            element.replaced = Element(element.name, written, scope, self, own, constraint)
            own, constraint = new.own, new.below.over(_lasting(element.replaced))
            element.written, element.scope = _replacing(new.written, element.declaration), new.scope
            element.is_inherited_as_protected = element.replaced.is_protected
            given = replace(given, redeclared=None)
        elif new is not None:
            raise self.progress.error(f"{element.name} is redeclared as another kind of element.")
        if element.is_class:
            element.modifier, element.defaults = given, constraint
        else:
            element.modifier, element.defaults = given.over(own).over(constraint), constraint
        known = last = self.elements.setdefault(element.name, element)
        if known.is_class != element.is_class:
            self.progress.move(element.place)
            raise self.progress.error(f"{element.name} is both a class and a component (§4.2).")
        while last is not element and last.replaced is not None:
            last = last.replaced
        if last is not element and last.written is not element.written:
            last.replaced = element
            if "redeclare" in last.declaration.prefixes:
                _redeclare_as_element(known, element, given)

    def _check(self, given: Modifier) -> None:
        if self.primitive is None:
            for name in given.children.keys() - self.elements.keys():
                raise self.progress.error(
                    f"the modifier '{name}' names nothing in {self.name or 'the model'}."
                )


def _lasting(old: Element) -> Modifier:
    """Without a constraining clause, the old declaration's own modifiers stay (§7.3.2)."""
    written = old.declaration
    if written.constraint is not None:
        return modifier(written.constraint.modification, old.scope)
    if isinstance(written, Component):
        return modifier(written.modification, old.scope)
    if written.is_short and written.bases:
        return modifier(written.bases[0].modification, old.scope)
    return NONE


def _redeclare_as_element(new: Element, old: Element, given: Modifier) -> None:
    """`new` stands in the body of a class that inherits `old` with the modifier `given`."""
    if new.is_class and any(base.path is None for base in new.definition.bases):
        return
    lasting = given.over(_lasting(old))
    if new.is_class:
        new.defaults = new.defaults.over(lasting)
    else:
        new.modifier = new.modifier.over(lasting)
        new.written = _replacing(new.component, old.component)


def _replacing(new: Component | Definition, old: Component | Definition) -> Component | Definition:
    """A redeclared component keeps the sizes, the prefixes and the condition that it leaves out."""
    if not isinstance(new, Component) or not isinstance(old, Component):
        return new
    kept = (old.prefixes & group for group in _PREFIX_GROUPS if not new.prefixes & group)
    prefixes, condition = new.prefixes.union(*kept), new.condition or old.condition
    return replace(new, prefixes=prefixes, sizes=new.sizes or old.sizes, condition=condition)


def top_level(progress: Progress, classes: dict[str, Definition | Path]) -> Scope:
    """The scope around all classes."""
    place = progress.position.place
    instance = Instance(progress, "", place, depth=-1)
    scope = Scope(instance, Definition("", place, "package"), None, names=set(classes))
    instance.elements = {k: Element(k, item, scope, instance) for k, item in classes.items()}
    return scope
