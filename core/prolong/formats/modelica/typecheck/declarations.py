"""The rules of components (§4.4), of modifiers (§7.2) and of redeclarations (§7.3)."""

from collections import Counter
from collections.abc import Iterator

from prolong.formats.modelica.instances.modifiers import NONE, Modifier
from prolong.formats.modelica.instances.scopes import Element, Instance, Scope
from prolong.formats.modelica.syntax.tree import (
    Argument,
    Colon,
    Component,
    Definition,
    Modification,
)
from prolong.formats.modelica.typecheck.checker import Checker, Setting
from prolong.formats.modelica.typecheck.expressions import Expressions
from prolong.formats.modelica.typecheck.names import check_path
from prolong.formats.modelica.typecheck.types import (
    BOOLEAN,
    COMPOSITE,
    INTEGER,
    STRING,
    UNKNOWN,
    Type,
    Variability,
    declared_type,
    fits,
    lacks,
)

_CAUSAL, _CARRIED = {"input", "output"}, {"flow", "stream"}
_ONLY_OF = {
    **dict.fromkeys(("unit", "displayUnit", "nominal", "stateSelect", "unbounded"), ("Real",)),
    **dict.fromkeys(("min", "max"), ("Real", "Integer", "enumeration")),
}
_ATTRIBUTE_TYPES = {"fixed": BOOLEAN, "unbounded": BOOLEAN, "stateSelect": UNKNOWN}
_ATTRIBUTE_TYPES |= dict.fromkeys(("unit", "displayUnit", "quantity"), STRING)


class Declarations:
    def __init__(self, checker: Checker, expressions: Expressions) -> None:
        self.checker, self.violate, self.expressions = checker, checker.violate, expressions

    def check(self, scope: Scope) -> None:
        definition, checker = scope.definition, self.checker
        where = scope.parent if definition.is_short and scope.parent else scope
        for clause, base in scope.bases:
            with checker.at(clause.place, scope):
                target = base if isinstance(base, str) else base.as_class()
                self._arguments(
                    clause.modification, target, NONE, where, is_inside=not definition.is_short
                )
                if isinstance(target, Instance):
                    self._prefixes(definition.name, definition.prefixes, target)
        for component in definition.components:
            with checker.at(component.place, scope):
                self._component(component, scope)
        for name in (*definition.classes, *(component.name for component in definition.components)):
            element = scope.instance.elements[name]
            while element.replaced is not None and element.scope is not scope:
                element = element.replaced
            if isinstance(element.written, Component | Definition):
                with checker.at(element.place, scope):
                    self._constraint(element)

    def _component(self, component: Component, scope: Scope, is_new: bool = True) -> None:
        """One that is not new may take its sizes from the declaration that it replaces."""
        name, prefixes, setting = component.name, component.prefixes, Setting(scope)
        kind = check_path(self.checker, component.type, scope)
        target = kind if isinstance(kind, str) else kind.as_class()
        own = declared_type(Element(name, component, scope, scope.instance))
        if component.type == [name]:
            self.violate(f"{name} has the name of its own class", "4.4.2", name)
        if isinstance(target, Instance):
            self._prefixes(name, prefixes, target)
            self._kind_of_class(component, target, scope)
        if prefixes & _CARRIED and own.base not in ("Real", COMPOSITE):
            self.violate(f"the flow or stream {name} must be Real", "4.4.2.2", name)
        for size in (size for size in component.sizes if not isinstance(size, Colon)):
            axis = self.expressions.as_axis(size, setting)
            is_type = axis.rank == 1 and axis.base in ("Boolean", "enumeration")
            varies = axis.variability > Variability.PARAMETER and not setting.in_function
            if varies or not (is_type or (not axis.rank and fits(axis, INTEGER))):
                self.violate(f"a size of {name} must be an Integer parameter", "10.1", name)
        if component.condition is not None:
            test = self.expressions.expect(component.condition, BOOLEAN, "a condition", setting)
            if test.variability > Variability.PARAMETER:
                self.violate(f"the condition of {name} must be a parameter", "4.4.5", name)
        modification = component.modification
        if "outer" in prefixes and "inner" not in prefixes and modification != Modification():
            self.violate(f"the outer {name} cannot be modified", "5.4", name)
        self._value(
            name, modification, own, setting, is_exact=is_new and "redeclare" not in prefixes
        )
        self._arguments(modification, target, NONE, scope)

    def _kind_of_class(self, component: Component, target: Instance, scope: Scope) -> None:
        name, prefixes = component.name, component.prefixes
        is_data = bool(target.primitive) or not target.traits.isdisjoint(
            ("record", "connector", "type")
        )
        is_function = "function" in target.traits
        for prefix in sorted(prefixes & {*_CAUSAL, *_CARRIED, "constant", "parameter", "discrete"}):
            if not is_data and not is_function and not target.traits <= {"class"}:
                self.violate(
                    f"{name} is of a {target.kind.definition.kind}, and cannot be {prefix}",
                    "4.4.2.2",
                    name,
                )
        if (
            target.is_connector
            and prefixes & {"constant", "parameter"}
            and not scope.instance.is_connector
        ):
            self.violate(f"the connector {name} cannot be a constant or a parameter", "9.3", name)
        if "flow" in prefixes and "operator" in target.traits:
            for sign in ("'+'", "'-'", "'0'"):
                if sign not in target.elements:
                    self.violate(
                        f"the operator record of the flow {name} lacks {sign}", "9.2", name
                    )

    def _prefixes(self, name: str, prefixes: frozenset[str], target: Instance) -> None:
        """Neither a class nor anything in it may have a prefix of the same group already."""
        for group in (_CAUSAL, _CARRIED):
            if prefixes & group and "function" not in target.traits and _holds(target, group):
                self.violate(
                    f"{name} is {min(prefixes & group)}, and its class has such a prefix already",
                    "4.4.2.2",
                    name,
                )

    def _value(
        self, name: str, modification: Modification, target: Type, setting: Setting, is_exact: bool
    ) -> None:
        """Inside a modifier the rank may be higher, for the arrays around it."""
        if modification.value is None:
            return
        value = self.expressions.type(modification.value, setting)
        differs = value.rank != target.rank if is_exact else value.rank < target.rank
        if not fits(value, target) or (value.is_known and target.is_known and differs):
            self.violate(f"{name} is {target}, and its value is {value}", "7.2", name)
        elif value.variability > target.variability and not setting.in_function:
            is_judged = target.variability <= Variability.PARAMETER or target.base != "Real"
            if is_judged and "record" not in setting.scope.instance.traits:
                self.violate(
                    f"{name} is {target.variability}, and its value is {value.variability}",
                    "3.8",
                    name,
                )

    def _arguments(
        self,
        modification: Modification,
        target: Instance | str,
        known: Modifier,
        scope: Scope,
        is_inside: bool = False,
    ) -> None:
        """`known` is the modifier that the target has already. Only from inside, by `extends`,
        may a protected element be modified."""
        for path, count in Counter(_given(modification)).items():
            if count > 1:
                self.violate(f"{'.'.join(path)} is modified twice", "7.2.4", ".".join(path))
        for argument in modification.arguments:
            with self.checker.at(argument.place, scope):
                first, *rest = argument.path
                if rest:
                    inner = Modification((argument._replace(path=rest),))
                    argument = Argument([first], frozenset(), inner, argument.place)
                if isinstance(target, str) or target.primitive:
                    self._attribute(argument, target, known, scope)
                elif first in target.elements:
                    self._argument(argument, target.elements[first], scope, is_inside)

    def _attribute(
        self, argument: Argument, target: Instance | str, known: Modifier, scope: Scope
    ) -> None:
        name = argument.path[0]
        base = target if isinstance(target, str) else target.primitive or ""
        own = Type(base, kind=None if isinstance(target, str) else target)
        if base not in _ONLY_OF.get(name, (base,)):
            self.violate(f"{base} has no attribute {name}", "4.9")
        if known[name].is_final or (
            isinstance(target, Instance) and target.attributes[name].is_final
        ):
            self.violate(f"the attribute {name} is final, and cannot be modified", "7.2.6")
        wanted = _ATTRIBUTE_TYPES.get(name, own)._replace(variability=Variability.PARAMETER)
        self._value(
            f"the attribute {name}", argument.modification, wanted, Setting(scope), is_exact=False
        )

    def _argument(
        self, argument: Argument, element: Element, scope: Scope, is_inside: bool
    ) -> None:
        name, old = element.name, element.declaration
        if "final" in old.prefixes or element.modifier.is_final:
            self.violate(f"{name} is final, and cannot be modified", "7.2.6", name)
        if element.is_protected and not is_inside:
            self.violate(f"{name} is protected, and cannot be modified", "4.1", name)
        if "outer" in old.prefixes and "inner" not in old.prefixes:
            self.violate(f"the outer {name} cannot be modified", "5.4", name)
        if (new := argument.redeclared) is not None:
            if isinstance(new, Component):
                self._component(new, scope, is_new=False)
            self._redeclaration(Element(name, new, scope, scope.instance), element)
        elif element.is_class:
            self._arguments(argument.modification, element.as_class(), NONE, scope)
        else:
            own = declared_type(element)
            self._value(name, argument.modification, own, Setting(scope), is_exact=False)
            self._arguments(argument.modification, element.sample(), element.modifier, scope)

    def _constraint(self, element: Element) -> None:
        new = element.declaration
        if new.constraint is not None:
            self._subtype(element, _constraining(element))
        if "redeclare" in new.prefixes and (old := element.replaced) is not None:
            if "final" in old.declaration.prefixes:
                self.violate(f"{old.name} is final, and cannot be redeclared", "7.2.6", old.name)
            if (
                "protected" in new.prefixes
            ) != old.is_protected and not element.is_inherited_as_protected:
                self.violate(
                    f"a redeclaration cannot change whether {old.name} is protected",
                    "7.3.3",
                    old.name,
                )
            self._redeclaration(element, old)

    def _redeclaration(self, new: Element, old: Element) -> None:
        name, prefixes = old.name, old.declaration.prefixes
        if new.is_class != old.is_class:
            return
        is_same = not new.is_class and new.component.type[-1] == old.component.type[-1]
        if "replaceable" not in prefixes and not is_same:
            self.violate(f"{name} is not replaceable", "7.3", name)
        if "constant" in prefixes and "replaceable" not in prefixes:
            self.violate(f"the constant {name} cannot be redeclared", "7.3.3", name)
        if (
            not new.is_class
            and new.component.sizes
            and declared_type(new).rank != declared_type(old).rank
        ):
            self.violate(f"{name} is redeclared with another number of dimensions", "7.3.2", name)
        if not (new.is_class and any(base.path is None for base in new.definition.bases)):
            self._subtype(new, _constraining(old))
        if new.declaration.constraint and (reason := lacks(_constraining(new), _constraining(old))):
            self.violate(
                f"the new constraint of {name} does not fit the old one: {reason}",
                "7.3.2",
                name,
            )

    def _subtype(self, element: Element, bound: Instance | str) -> None:
        own = element.as_class() if element.is_class else _class_of(element.type)
        ranks = [len(kind.sizes) if isinstance(kind, Instance) else 0 for kind in (own, bound)]
        added = len(element.definition.sizes) if element.is_class else 0
        reason = lacks(own, bound)
        if reason is None and ranks[1] not in (ranks[0], ranks[0] - added):
            reason = "it has another number of dimensions"
        if reason:
            self.violate(
                f"the class of {element.name} does not fit its constraint: {reason}",
                "7.3.2",
                element.name,
            )


def _class_of(kind: Element | str) -> Instance | str:
    return kind if isinstance(kind, str) else kind.as_class()


def _constraining(element: Element) -> Instance | str:
    """The class that each redeclaration of it must be a subtype of."""
    while element.declaration.constraint is None and element.replaced is not None:
        element = element.replaced
    written = element.declaration
    if written.constraint is not None:
        return _class_of(element.scope.require(written.constraint.path))
    return element.as_class() if element.is_class else _class_of(element.type)


def _holds(instance: Instance, prefixes: set[str], depth: int = 4) -> bool:
    if instance.traits & prefixes:
        return True
    for element in (instance.elements[name] for name in instance.order if depth):
        sample = element.sample()
        if element.component.prefixes & prefixes or (
            isinstance(sample, Instance) and _holds(sample, prefixes, depth - 1)
        ):
            return True
    return False


def _given(modification: Modification) -> Iterator[tuple[str, ...]]:
    """The path of each value."""
    for argument in modification.arguments:
        if argument.modification.value is not None:
            yield tuple(argument.path)
        yield from ((*argument.path, *inner) for inner in _given(argument.modification))
