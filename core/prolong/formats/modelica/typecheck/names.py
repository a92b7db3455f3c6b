"""The type of a name, and the rules of its lookup (§5.3)."""

from collections.abc import Sequence

from prolong.formats.modelica.instances.predefined import PREDEFINED
from prolong.formats.modelica.instances.scopes import Element, Instance, Scope
from prolong.formats.modelica.syntax.tree import Name, Step
from prolong.formats.modelica.typecheck.checker import Checker, Setting
from prolong.formats.modelica.typecheck.types import (
    CLASS,
    REAL,
    UNKNOWN,
    Type,
    Variability,
    declared_type,
)

# The component of each step, or None for a class or a literal.
Way = list[Element | None]


def class_type(checker: Checker, element: Element) -> Type:
    checker.meet(element.as_class())
    return Type(CLASS, kind=element.as_class())


def resolved(
    checker: Checker, name: Name, setting: Setting, is_call: bool = False
) -> tuple[Type, Way]:
    """The type has the rank of the name without its subscripts."""
    first, scope = name.steps[0].name, setting.scope
    if first in setting.indices and not name.is_global:
        whole, way = setting.indices[first], list[Element | None]([None])
    elif (element := _first(checker, first, scope.root if name.is_global else scope)) is not None:
        whole, way = _of(checker, element, setting), [None if element.is_class else element]
        is_outside = element.owner is not scope.instance and not element.is_class
        if is_outside and whole.variability > Variability.CONSTANT and not _is_outer(element):
            checker.violate(
                f"{first} is found in an enclosing class, and is no constant", "5.3.1", first
            )
    elif str(name) == "time":
        if not scope.instance.traits.isdisjoint(("function", "record", "connector")):
            checker.violate("time is known only in models and blocks", "3.6.7")
        return REAL._replace(variability=Variability.CONTINUOUS), [None]
    else:
        raise checker.progress.error(f"'{name}' is not declared.")
    for step in name.steps[1:]:
        owner, is_in_class = whole.kind, whole.base == CLASS
        if not whole.is_known or (
            owner and "expandable" in owner.traits and step.name not in owner.elements
        ):
            return UNKNOWN, []
        if owner is not None and is_in_class and step.name in owner.literals:
            whole, element = Type("enumeration", kind=owner), None
        elif owner is None or (element := owner.elements.get(step.name)) is None:
            raise checker.progress.error(f"'{name}' is not declared.")
        else:
            _check_step(checker, whole, element, is_call, any(way))
            if is_in_class and not any(way) and is_partial(owner) and is_final(name, scope):
                message = f"{step.name} is looked up in the partial class {owner.kind.name}"
                checker.violate(message, "5.3.2")
            own = _of(checker, element, setting)
            limit = Variability.CONSTANT if is_in_class else whole.variability
            whole = own.with_rank(own.rank + whole.rank).at_most(limit)
        way.append(None if element is None or element.is_class else element)
    return whole, way


def is_final(name: Name, scope: Scope) -> bool:
    """Whether the name means here what it means in the model. Where a class was only looked into,
    a replaceable one has not been redeclared."""
    first = None if name.is_global else scope.lookup(name.steps[0].name)
    return not (scope.instance.is_class and first and "replaceable" in first.declaration.prefixes)


def _is_outer(element: Element) -> bool:
    return "outer" in element.declaration.prefixes


def _of(checker: Checker, element: Element, setting: Setting) -> Type:
    if element.is_class:
        return class_type(checker, element)
    declared, name = element.component, element.name
    if declared.condition is not None and not setting.connects:
        checker.violate(
            f"{name} is conditional, and may only be connected or modified", "4.4.5", name
        )
    own = declared_type(element)
    checker.meet(own.kind)
    return own


def _first(checker: Checker, name: str, scope: Scope) -> Element | None:
    element, level = scope.lookup(name), scope
    while element is not None and name not in level.names and level.parent is not None:
        if imported := list(level.imported(name)):
            _check_imported(checker, name, imported)
            break
        if "encapsulated" in level.definition.prefixes:
            if element.place.file.name != PREDEFINED or name == "Modelica":
                checker.violate(
                    f"{name} lies outside the encapsulated {level.definition.name}", "5.3.1"
                )
            break
        level = level.parent
    return element


def _check_imported(checker: Checker, name: str, imported: Sequence[Element]) -> None:
    if len({element.declaration for element in imported}) > 1:
        checker.violate(f"two imports give the name {name}", "13.2.2")
    element = imported[0]
    if element.owner.depth >= 0 and "package" not in element.owner.traits:
        checker.violate(
            f"{name} is imported from {element.owner.name}, which is no package", "13.2.2"
        )
    if element.is_protected:
        checker.violate(f"{name} is protected, and cannot be imported", "4.1")


def _check_step(
    checker: Checker, owner: Type, element: Element, is_call: bool, after_component: bool
) -> None:
    name, holder = element.name, element.owner
    if element.is_protected:
        checker.violate(f"{name} is protected in {holder.kind.name}", "4.1", name)
    if after_component:
        if not element.is_class and owner.base == CLASS:
            checker.violate(f"{name} is looked up in a class of a component", "5.3.2")
        elif element.is_class and (
            not is_call or owner.rank or "operator" in element.as_class().traits
        ):
            checker.violate(
                f"only a function of a single component can be named as {name} is", "5.3.2"
            )
    elif owner.base == CLASS:
        is_sealed = element.is_class and "encapsulated" in element.definition.prefixes
        if not is_sealed and not is_like_a_package(holder):
            checker.violate(
                f"{name} is looked up in {holder.kind.name}, which is no package", "5.3.2"
            )


def is_partial(instance: Instance) -> bool:
    """A short class is as partial as its base."""
    for scope in reversed(instance.scopes):
        if "partial" in scope.definition.prefixes:
            return True
        if not scope.definition.is_short:
            break
    return False


def is_like_a_package(instance: Instance) -> bool:
    """Whether it holds classes and constants alone."""
    components = (instance.elements[name].component for name in instance.order)
    has_clauses = any(
        s.definition.always.is_present or s.definition.initial.is_present for s in instance.scopes
    )
    return "package" in instance.traits or (
        not has_clauses and all("constant" in component.prefixes for component in components)
    )


def check_path(checker: Checker, path: list[str], scope: Scope) -> Element | str:
    """The class that a declaration names."""
    kind = scope.require(path)
    if isinstance(kind, Element):
        steps = tuple(Step(name) for name in path if name)
        resolved(checker, Name(steps, is_global=not path[0]), Setting(scope))
    return kind
