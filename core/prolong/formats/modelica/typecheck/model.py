"""Checks a model: each class that it holds or uses, and what only its instances show."""

from prolong.formats.modelica.instances.components import Components, Variable
from prolong.formats.modelica.instances.scopes import Element, Instance, Scope
from prolong.formats.modelica.syntax.tree import Number
from prolong.formats.modelica.typecheck.checker import Checker, Setting
from prolong.formats.modelica.typecheck.classes import check_class
from prolong.formats.modelica.typecheck.clauses import Clauses, Nesting
from prolong.formats.modelica.typecheck.declarations import Declarations
from prolong.formats.modelica.typecheck.expressions import Expressions
from prolong.formats.modelica.typecheck.names import is_partial
from prolong.formats.modelica.typecheck.types import declared_type, lacks


def check_types(top: Instance, components: Components) -> None:
    """Each broken rule is added to the reader's violations."""
    checker = Checker(components.progress)
    before, seen = checker.progress.position, set[object]()
    _check_instance(checker, top, components)
    for part in components.descendants(top):
        if isinstance(part, Variable):
            checker.meet(part.kind)
            _check_variable(checker, part)
        elif (key := (part.kind.declaration, part.prefixes)) not in seen:
            seen.add(key)
            _check_instance(checker, part, components)
    expressions = Expressions(checker)
    declarations, clauses = Declarations(checker, expressions), Clauses(checker, expressions)
    # The list grows as names lead to further classes.
    for scope in checker.pending:
        check_class(checker, scope)
        declarations.check(scope)
        _check_clauses(clauses, scope)
    checker.progress.position = before


def _check_clauses(clauses: Clauses, scope: Scope) -> None:
    """A class that was only looked into has no equations in the model."""
    instance, definition = scope.instance, scope.definition
    if instance.is_class and "function" not in instance.traits:
        return
    for section in (definition.always, definition.initial):
        is_initial = section is definition.initial
        clauses.check(section.equations, Setting(scope), Nesting(False, is_initial))
        for algorithm in section.algorithms:
            clauses.check(algorithm, Setting(scope), Nesting(True, is_initial))


def _check_variable(checker: Checker, variable: Variable) -> None:
    scope, name = variable.element.scope, variable.name
    if "constant" in variable.prefixes and variable.attribute() is None and not scope.is_standard:
        with checker.at(variable.element.place, scope):
            checker.violate(f"the constant {name} has no value", "3.8.1", name)


def _check_instance(checker: Checker, instance: Instance, components: Components) -> None:
    checker.meet(instance)
    scope, name = instance.scopes[-1], instance.name or instance.kind.name
    with checker.at(instance.origin if instance.parent else instance.kind.place, scope):
        if is_partial(instance):
            checker.violate(f"{name} is of the partial class {instance.kind.name}", "4.5.3", name)
    if scope.is_standard:
        return
    with checker.at(instance.kind.place, scope):
        if instance.is_connector and "expandable" not in instance.traits:
            _check_connector(checker, instance, components)
        if instance.kind.definition.kind == "block":
            _check_block(checker, instance, components)
    for element in list(instance.elements.values()):
        if not element.is_class and "outer" in element.component.prefixes:
            with checker.at(element.place, element.scope):
                _check_outer(checker, element)


def _is_potential(variable: Variable) -> bool:
    return variable.prefixes.isdisjoint(
        ("flow", "stream", "input", "output", "parameter", "constant")
    )


def _check_connector(checker: Checker, connector: Instance, components: Components) -> None:
    variables = [part for part in components.descendants(connector) if isinstance(part, Variable)]
    flows = sum("flow" in variable.prefixes for variable in variables)
    own = [variable for variable in variables if variable.owner is connector]
    if any("stream" in v.prefixes for v in own) and sum("flow" in v.prefixes for v in own) != 1:
        checker.violate("a connector with a stream must have exactly one flow", "15.1")
    potentials = _potentials(connector, components)
    if (
        potentials is not None
        and potentials != flows
        and not (connector.parent and connector.parent.is_connector)
    ):
        message = (
            f"the connector {connector.kind.name} has {potentials} potentials and {flows} flows"
        )
        checker.violate(message, "9.3.1")


def _potentials(owner: Instance, components: Components) -> int | None:
    """An overdetermined record counts as its constraint's residue. None if that is not plain."""
    if (constraint := owner.elements.get("equalityConstraint")) is not None and constraint.is_class:
        outputs = (own for own in constraint.definition.components if "output" in own.prefixes)
        sizes = next((own.sizes for own in outputs), ())
        return int(sizes[0].value) if len(sizes) == 1 and isinstance(sizes[0], Number) else None
    total = 0
    for part in components.members(owner):
        if isinstance(part, Instance):
            count = _potentials(part, components)
        elif part.kind is not None and "equalityConstraint" in part.kind.elements:
            count = None
        else:
            count = int(_is_potential(part))
        if count is None:
            return None
        total += count
    return total


def _check_block(checker: Checker, block: Instance, components: Components) -> None:
    for part in components.members(block):
        if isinstance(part, Variable):
            variables = [part] if part.is_connector and not part.element.is_protected else []
        elif part.is_connector and "expandable" not in part.traits:
            variables = [own for own in components.descendants(part) if isinstance(own, Variable)]
        else:
            continue
        for variable in filter(_is_potential, variables):
            checker.violate(
                f"{variable.name} in a block must be an input or an output", "4.7", variable.name
            )


def _check_outer(checker: Checker, outer: Element) -> None:
    """The inner one must be a subtype of it (§5.4)."""
    top, name = outer.owner, outer.name
    while top.parent is not None:
        top = top.parent
    inner = outer.inner() or top.elements.get(name)
    if inner is None or inner.is_class:
        return
    is_added = "inner" not in inner.component.prefixes
    reason = lacks(inner.sample(), outer.sample())
    if reason is None and is_added:
        reason = lacks(outer.sample(), inner.sample())
    if reason is None and declared_type(inner).rank != declared_type(outer).rank:
        reason = "it has another number of dimensions"
    if reason:
        checker.violate(f"the inner {name} does not fit the outer one: {reason}", "5.4", name)
