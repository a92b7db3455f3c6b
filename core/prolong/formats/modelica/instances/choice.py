"""The class that a user means: by its name, or among those of a file."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from prolong.errors import InputError
from prolong.formats.modelica.instances.library import (
    HOW_TO_OBTAIN,
    PACKAGE,
    enclosing_root,
    read_class,
    used_versions,
    with_folder,
)
from prolong.formats.modelica.instances.predefined import predefined
from prolong.formats.modelica.instances.scopes import STANDARD, Element, top_level
from prolong.formats.modelica.progress import Progress
from prolong.formats.modelica.syntax.classes import parse_file
from prolong.formats.modelica.syntax.tree import Component, Definition
from prolong.formats.wording import shortened

Copies = Mapping[str, list[Path]]
_RUNNABLE = ("model", "class", "block")


def _top_level_classes(copies: Copies) -> dict[str, Definition | Path]:
    return {**predefined(), **{name: paths[0] for name, paths in copies.items()}}


def named_class(name: str, copies: Copies, progress: Progress) -> Element:
    classes = _top_level_classes(copies)
    if isinstance(library := classes.get(name.partition(".")[0]), Path):
        classes[name.partition(".")[0]] = user = read_class(library)
        classes |= used_versions([user], copies)
    root = top_level(progress, classes)
    found, first = root.find(name.split(".")), name.partition(".")[0]
    if found is not None and found.is_class:
        if found.definition.kind in _RUNNABLE:
            return found
        inner = [name + path[len(found.name) :] for path, _ in _runnable(found, found.name)]
        raise InputError(
            f"{name}: {name} is a {found.definition.kind}. Name a model, such as:"
            f" {shortened(inner)}."
        )
    if root.has_library(first):
        raise InputError(f"{name}: the library {first} has no class {name}.")
    raise InputError(
        f"{name}: there is no such file, and no library {first} was found. {HOW_TO_OBTAIN}"
    )


def class_in_file(
    text: str,
    name: str,
    wanted: str | None,
    copies: Copies,
    progress: Progress,
) -> Element:
    path = Path(name, PACKAGE) if os.path.isdir(name) else Path(name)
    within, own = parse_file(str(path) if os.path.isdir(name) else name, text)
    if not own:
        raise InputError(f"{name}:1:1: the file holds no class.")
    progress.file = own[0].place.file
    if path.name == PACKAGE:
        with_folder(own[0], path.parent)
    classes, users = _top_level_classes(copies), list(own)
    if (folder := enclosing_root(path, within)) is not None:
        classes[within[0]] = library = read_class(folder)
        users.append(library)
    classes |= used_versions(users, copies)
    root = top_level(progress, classes if within else classes | {c.name: c for c in own})
    package = root.find(within) if within else None
    if within and (package is None or not package.is_class):
        root = top_level(progress, classes | {c.name: c for c in own})
    scope = package.as_class().scopes[-1] if package and package.is_class else root
    for definition in own if scope is not root else ():
        scope.instance.elements[definition.name] = Element(
            definition.name, definition, scope, scope.instance
        )
        scope.names.add(definition.name)
    tops = [scope.instance.elements[definition.name] for definition in own]
    exact = wanted and scope.find(wanted.split("."))
    if exact and exact.is_class and exact.definition.kind in _RUNNABLE:
        return exact
    # A file that holds the standard library beside a model is about that model.
    tops = [top for top in tops if top.name not in STANDARD] or tops
    models = dict(item for top in tops for item in _runnable(top, top.name))
    found = _meant(models, wanted, path.stem)
    if len(found) != 1:
        asked = f"there is no model {wanted}." if wanted and not found else "which model is meant?"
        raise InputError(
            f"{name}:1:1: {asked} The candidates are: {shortened(found or list(models))}."
            " Pick one with --model."
        )
    return models[found[0]]


def _runnable(element: Element, path: str) -> Iterator[tuple[str, Element]]:
    definition = element.definition
    if definition.kind in _RUNNABLE and "partial" not in definition.prefixes:
        yield path, element
    for name in definition.classes:
        yield from _runnable(element.as_class().elements[name], f"{path}.{name}")


def _meant(models: dict[str, Element], wanted: str | None, stem: str) -> list[str]:
    """The model named as the file, or else those that none uses and none can connect to."""
    if wanted:
        return [path for path in models if f".{path}".endswith(f".{wanted}")]
    if named := [path for path in models if f".{path}".endswith(f".{stem}")]:
        return named
    parts = {path: list(_parts(element)) for path, element in models.items()}
    used = {other.definition for found in parts.values() for other in found}
    unused = [path for path, element in models.items() if element.definition not in used]
    closed = [p for p in unused if not any(o.definition.kind == "connector" for o in parts[p])]
    tried = [
        path for path in closed or unused if models[path].definition.annotations.get("experiment")
    ]
    return tried if len(tried) == 1 else closed or unused


def _parts(element: Element) -> Iterator[Element]:
    """The classes that it inherits, and those of its components."""
    for scope in element.as_class().scopes:
        for item in scope.definition.body:
            path = item.type if isinstance(item, Component) else item.path
            if path and (found := scope.find(path)) is not None and found.is_class:
                yield found
