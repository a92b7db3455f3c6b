"""Looking names up among classes, and merging modifiers."""

from dataclasses import dataclass, field
from typing import Any

from pymoca import ast

from prolong.formats.modelica.syntax import Source

_REAL_PACKAGES = ("Modelica.SIunits.", "Modelica.Units.", "Modelica.Blocks.Interfaces.Real")


def parts(reference: Any) -> list[Any]:
    """The components of a dotted reference."""
    found = [reference]
    while found[-1].child:
        found.append(found[-1].child[0])
    return found


def names(reference: Any) -> list[str]:
    return [part.name for part in parts(reference)]


def subscripts(reference: Any) -> list[Any]:
    """Those of one component of a reference."""
    return [item for item in reference.indices[0] if item is not None]


def spellings(path: list[str], scope: Any) -> list[str]:
    """The full names that a path may stand for, by the imports in and around a class."""
    found = [".".join(path)]
    while scope is not None:
        for short, clause in scope.imports.items():
            targets = clause.components if isinstance(clause, ast.ImportClause) else [clause]
            if short in ("*", path[0]):
                found += [".".join(names(target) + path[short != "*" :]) for target in targets]
        scope = scope.parent
    return found


def find_class(path: list[str], scope: Any) -> Any:
    """A class of the file, the name of a built-in type, or None."""
    if path in (["Real"], ["Integer"], ["Boolean"], ["String"]):
        return path[0]
    options = spellings(path, scope)
    while scope is not None:
        for option in options:
            found = scope
            for name in option.split("."):
                found = found and found.classes.get(name)
            if found is not None:
                return found
        scope = scope.parent
    return "Real" if any(option.startswith(_REAL_PACKAGES) for option in options) else None


def require_class(reference: Any, scope: Any, source: Source) -> Any:
    found = find_class(names(reference), scope)
    if found is None:
        raise source.error(
            f"the class {'.'.join(names(reference))} is not in this file. Copy its definition in."
        )
    return found


@dataclass(frozen=True)
class Modifier:
    """`value` is an expression with the context that it was written in."""

    value: tuple[Any, Any] | None = None
    children: dict[str, "Modifier"] = field(default_factory=dict)

    def over(self, inner: "Modifier") -> "Modifier":
        children = {name: self[name].over(inner[name]) for name in inner.children | self.children}
        return Modifier(self.value or inner.value, children)

    def __getitem__(self, name: str) -> "Modifier":
        return self.children.get(name, Modifier())


def modifier(modification: Any, context: Any) -> Modifier:
    result = Modifier()
    for argument in modification.arguments if modification else []:
        own = Modifier()
        for item in argument.value.modifications:
            nested = isinstance(item, ast.ClassModification)
            own = own.over(modifier(item, context) if nested else Modifier((item, context)))
        for name in (
            [] if hasattr(argument, "is_binding") else reversed(names(argument.value.component))
        ):
            own = Modifier(None, {name: own})
        result = result.over(own)
    return result
