"""A file, a package folder or the name of a class, to a model."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from prolong.errors import InputError, LimitError
from prolong.expressions.dae import Dae
from prolong.formats.modelica.flat import flat_model
from prolong.formats.modelica.instances import STANDARD, Element, Scope, top_level
from prolong.formats.modelica.library import (
    HOW_TO_OBTAIN,
    PACKAGE,
    enclosing_root,
    installed,
    parsed,
    with_folder,
)
from prolong.formats.modelica.predefined import predefined
from prolong.formats.modelica.progress import Progress
from prolong.formats.modelica.syntax import Component, Definition, File, Place
from prolong.formats.modelica.values import Evaluator
from prolong.formats.wording import shortened

_RUNNABLE = ("model", "class", "block")


def read_modelica(
    text: str | None,
    name: str,
    values: Mapping[str, object],
    wanted: str | None = None,
    libraries: Sequence[str | os.PathLike[str]] = (),
) -> Dae:
    """Without a text, `name` is that of a class in a library."""
    settings = {key: str(value) for key, value in values.items()}
    progress = Progress(Place(File(name, ""), 0))
    try:
        classes: dict[str, Definition | Path] = {**predefined(), **installed(libraries)}
        if text is None:
            main = _named(top_level(progress, classes), name, name)
        else:
            main = _in_file(text, name, wanted, classes, progress)
        progress.file = main.place.file
        progress.at(main.place, main.place, "")
        return flat_model(main, Evaluator(progress, dict(settings)), name, settings)
    except RecursionError:
        message = "classes or expressions nest too deeply, or contain themselves."
        raise progress.error(message, LimitError) from None
    except LimitError as error:
        if ": " in str(error):
            raise
        raise progress.error(f"{error}.", LimitError) from None
    except ZeroDivisionError:
        raise progress.error("division by zero. Check the values used here.") from None
    except (ValueError, IndexError) as error:
        raise progress.error(f"the sizes of arrays do not match: {error}.") from None
    except (TypeError, AttributeError, KeyError) as error:
        raise progress.error("the types of the values here do not fit each other.") from error


def _named(root: Scope, name: str, source: str) -> Element:
    found, first = root.find(name.split(".")), name.partition(".")[0]
    if found is not None and found.is_class:
        if found.definition.kind in _RUNNABLE:
            return found
        inner = [name + path[len(found.name) :] for path, _ in _runnable(found, found.name)]
        raise InputError(
            f"{source}: {name} is a {found.definition.kind}. Name a model, such as:"
            f" {shortened(inner)}."
        )
    if root.has_library(first):
        raise InputError(f"{source}: the library {first} has no class {name}.")
    raise InputError(
        f"{source}: there is no such file, and no library {first} was found. {HOW_TO_OBTAIN}"
    )


def _in_file(
    text: str,
    name: str,
    wanted: str | None,
    classes: dict[str, Definition | Path],
    progress: Progress,
) -> Element:
    path = Path(name, PACKAGE) if os.path.isdir(name) else Path(name)
    within, own = parsed(str(path) if os.path.isdir(name) else name, text)
    if not own:
        raise InputError(f"{name}:1:1: the file holds no class.")
    progress.file = own[0].place.file
    if path.name == PACKAGE:
        with_folder(own[0], path.parent)
    if (folder := enclosing_root(path, within)) is not None:
        classes[within[0]] = folder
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
    tried = [path for path in closed or unused if models[path].definition.experiment.arguments]
    return tried if len(tried) == 1 else closed or unused


def _parts(element: Element) -> Iterator[Element]:
    """The classes that it inherits, and those of its components."""
    for scope in element.as_class().scopes:
        for item in scope.definition.body:
            path = item.type if isinstance(item, Component) else item.path
            if path and (found := scope.find(path)) is not None and found.is_class:
                yield found
