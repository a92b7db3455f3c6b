"""The rules of each kind of class (§4.7), and of inheritance (§7.1)."""

from collections import Counter
from pathlib import Path

from prolong.formats.modelica.instances.predefined import PRIMITIVES
from prolong.formats.modelica.instances.scopes import Element, Instance, Scope
from prolong.formats.modelica.syntax.tree import Component, Definition, Extends
from prolong.formats.modelica.typecheck.checker import Checker
from prolong.formats.modelica.typecheck.names import check_path
from prolong.formats.modelica.typecheck.types import declared_type

# The kinds of class that each kind may extend, beside itself and `class` (§7.1.3).
_BASES = {"connector": ("type", "record"), "block": ("record",), "model": ("record", "block")}
# The prefixes that no element of such a class may have.
_FORBIDDEN = {
    "record": ("input", "output", "inner", "outer", "flow", "stream", "protected"),
    "connector": ("inner", "outer", "protected"),
    "function": ("inner", "outer", "flow", "stream"),
}
_ENUMERATION_ATTRIBUTES = ("quantity", "min", "max", "start", "fixed")


def check_class(checker: Checker, scope: Scope) -> None:
    definition = scope.definition
    with checker.at(definition.place, scope):
        _check_names(checker, definition)
        _check_contents(checker, scope)
        if definition.kind == "function":
            _check_function(checker, scope)
        if "operator" in definition.prefixes:
            _check_operators(checker, scope)
    for clause, base in scope.bases:
        with checker.at(clause.place, scope):
            _check_base(checker, scope, clause, base)
    for name in (*definition.classes, *(component.name for component in definition.components)):
        element = scope.instance.elements[name]
        if element.replaced is not None or not isinstance(element.written, Path):
            with checker.at(element.place, scope):
                _check_repeats(checker, element)


def _check_names(checker: Checker, definition: Definition) -> None:
    names = [*definition.classes, *(own.name for own in definition.repeated)]
    names += [component.name for component in definition.components]
    places = {own.name: own.place for own in definition.repeated}
    places |= {own.name: own.place for own in definition.components}
    for name, count in Counter(names + (definition.literals or [])).items():
        checker.progress.move(places.get(name, definition.place))
        if count > 1:
            checker.violate(f"{name} is declared twice", "4.2", name)
        if name in PRIMITIVES:
            checker.violate(f"{name} is a reserved name", "4.9", name)
    checker.progress.move(definition.place)
    if definition.name in PRIMITIVES:
        checker.violate(f"{definition.name} is a reserved name", "4.9", definition.name)
    for name in set(definition.literals or ()).intersection(_ENUMERATION_ATTRIBUTES):
        checker.violate(f"{name} is an attribute of an enumeration, and no literal", "4.9.5")


def _check_contents(checker: Checker, scope: Scope) -> None:
    definition, kind = scope.definition, scope.definition.kind
    has_clauses = definition.always.is_present or definition.initial.is_present
    if has_clauses and kind in ("record", "connector", "package", "type", "operator"):
        checker.violate(f"the {kind} {definition.name} has equations or algorithms", "4.7")
    classes = [own for own in definition.classes.values() if isinstance(own, Definition)]
    elements: list[Component | Definition] = [*definition.components, *classes]
    for element in elements:
        forbidden = element.prefixes.intersection(_FORBIDDEN.get(kind, ()))
        for prefix in sorted(forbidden - ({"input", "output"} if element in classes else set())):
            checker.violate(f"{element.name} cannot be {prefix} in a {kind}", "4.7", element.name)
        is_function = isinstance(element, Definition) and element.kind == "function"
        if kind == "operator" and not is_function:
            checker.violate(f"an operator holds functions only, and not {element.name}", "4.7")
    for component in definition.components:
        if kind == "package" and "constant" not in component.prefixes:
            checker.violate(
                f"{component.name} in a package must be a constant", "4.7", component.name
            )
        if "expandable" in definition.prefixes and "flow" in component.prefixes:
            checker.violate(
                "an expandable connector cannot declare a flow", "9.1.3", component.name
            )
        if "stream" in component.prefixes and kind != "connector":
            checker.violate(
                f"the stream {component.name} must be in a connector", "15.1", component.name
            )


def _check_function(checker: Checker, scope: Scope) -> None:
    definition, name = scope.definition, scope.definition.name
    if definition.always.equations or definition.initial.is_present:
        checker.violate(f"the function {name} has equations, or a section for the start", "12.2")
    if definition.always.is_present and not definition.always.algorithms:
        checker.violate(f"the function {name} has a section of equations", "12.2")
    if len(definition.always.algorithms) + (definition.external is not None) > 1:
        checker.violate(f"the function {name} has more than one body", "12.2")
    for component in definition.components:
        is_argument = not scope.instance.elements[component.name].prefixes.isdisjoint(
            ("input", "output")
        )
        # Base Modelica has nothing protected.
        if is_argument == ("protected" in component.prefixes) and not component.place.file.is_base:
            message = f"{component.name} must be either protected, or an input or an output"
            checker.violate(message, "12.2", component.name)
        kind = declared_type(scope.instance.elements[component.name]).kind
        if (
            kind is not None
            and not kind.primitive
            and not kind.traits.isdisjoint(("model", "block", "connector"))
        ):
            checker.violate(
                f"a function cannot hold the component {component.name}", "12.2", component.name
            )


def _check_operators(checker: Checker, scope: Scope) -> None:
    """The overloads of an operator record (§14)."""
    record = scope.instance
    for name, element in record.elements.items() if scope.definition.kind == "record" else ():
        if not element.is_class or not name.startswith("'"):
            continue
        operator, sign = element.as_class(), name.strip("'")
        checker.meet(operator)
        inner = [own.as_class() for own in operator.elements.values() if own.is_class]
        signatures = set()
        for function in [operator] if "function" in operator.traits else inner:
            elements = [function.elements[key] for key in function.order]
            inputs = [own for own in elements if "input" in own.prefixes]
            outputs = [declared_type(own) for own in elements if "output" in own.prefixes]
            needed = tuple(str(declared_type(own)) for own in inputs if own.modifier.value is None)
            if len(outputs) != 1 or not _gives_what_it_must(
                sign, outputs[0].base, outputs[0].kind, record
            ):
                checker.violate(f"{name} has the wrong outputs", "14.3")
            if sign not in ("constructor", "String", "0", "-", "not") and (
                len(inputs) < 2 or len(needed) > 2
            ):
                checker.violate(f"{name} must take two operands", "14.5")
            if needed in signatures:
                checker.violate(f"two functions of {name} take the same arguments", "14.3")
            signatures.add(needed)


def _gives_what_it_must(sign: str, base: str, kind: Instance | None, record: Instance) -> bool:
    if sign == "String":
        return base == "String"
    return sign != "constructor" or (kind is not None and kind.order == record.order)


def _check_base(checker: Checker, scope: Scope, clause: Extends, base: Element | str) -> None:
    definition, instance = scope.definition, scope.instance
    where = scope.parent if definition.is_short and scope.parent else scope
    if clause.path is not None and not (isinstance(base, Element) and base.name == definition.name):
        check_path(checker, clause.path, where)
    kind = "type" if isinstance(base, str) else base.definition.kind
    allowed = (definition.kind, "class", *_BASES.get(definition.kind, ()))
    if base != "ExternalObject" and definition.kind != "class" and kind not in allowed:
        checker.violate(f"the {definition.kind} {definition.name} cannot extend a {kind}", "7.1.3")
    if definition.kind == "class" and kind == "function":
        checker.violate(f"only a function can extend the function {definition.name}", "7.1.3")
    if definition.is_short:
        return
    own = None if isinstance(base, str) else base.as_class()
    is_plain = own is not None and not (
        own.primitive or own.sizes or own.traits & {"input", "output"}
    )
    others = (other for _, other in scope.bases if other is not base)
    has_more = definition.components or any(
        isinstance(o, str) or o.as_class().order or o.as_class().primitive for o in others
    )
    if not is_plain and base != "ExternalObject" and has_more:
        checker.violate(
            "a class that extends a simple type, an array or a causal class can add nothing",
            "4.6.2",
        )
    if isinstance(base, str) or own is None:
        return
    if "operator" in own.traits and kind == "record" and definition.kind != "connector":
        checker.violate("only a short class can extend an operator record", "4.7")
    if any(
        isinstance(c, Definition) and c.kind == "record" and "operator" in c.prefixes
        for c in base.definition.classes.values()
    ):
        checker.violate("a class that holds an operator record cannot be extended", "4.7")
    if clause.path is None:
        if "replaceable" not in base.definition.prefixes:
            checker.violate(f"the inherited {base.name} is not replaceable", "7.3.1")
        return
    first = clause.path[0]
    if (
        first in scope.names
        and first not in definition.classes
        and instance.elements[first].is_class
    ):
        checker.violate(f"the base class {first} is itself inherited", "5.6.1.4")
    steps = (scope.find(clause.path[: k + 1]) for k in range(len(clause.path)) if clause.path[k])
    if any(step is not None and "replaceable" in step.declaration.prefixes for step in steps):
        checker.violate(f"the base class {base.name} is replaceable", "7.1.4")


def _check_repeats(checker: Checker, element: Element) -> None:
    """An element that is inherited twice must be the same both times (§5.6.1.4)."""
    new, old = element.declaration, element.replaced.declaration if element.replaced else None
    if old is None:
        if "redeclare" in new.prefixes:
            checker.violate(
                f"no inherited {element.name} is there to redeclare", "7.3", element.name
            )
    elif (
        "redeclare" not in new.prefixes
        and "replaceable" not in old.prefixes | new.prefixes
        and _spelling(new) != _spelling(old)
    ):
        checker.violate(
            f"{element.name} is declared twice, and differently", "5.6.1.4", element.name
        )


def _spelling(element: Component | Definition) -> object:
    if isinstance(element, Component):
        return element.type[-1], element.prefixes, element.spelling
    return "".join(element.place.file.text[element.place.offset : element.end].split())
