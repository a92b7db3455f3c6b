"""Finds the readers, and the one for a file. One broken plugin never hides the others."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from importlib import metadata
from typing import NoReturn

import pluggy

from prolong import hooks
from prolong.errors import InputError, ProlongError, UnableError
from prolong.expressions.dae import Dae
from prolong.formats.built_in import DaeFormat, ModelicaFormat, SbmlFormat
from prolong.hooks import Document, Reader


def _never(document: Document) -> NoReturn:
    raise NotImplementedError


def _described(name: str, load: Callable[[], object]) -> Reader:
    try:
        manager = pluggy.PluginManager("prolong")
        manager.add_hookspecs(hooks)
        manager.register(load(), name)
        answers = manager.hook.prolong_reader()
    except (Exception, SystemExit) as error:
        reason = f"its plugin failed to load: {type(error).__name__}: {error}"
        return Reader(name, (), _never, reason)
    if len(answers) == 1 and isinstance(reader := answers[0], Reader):
        return reader
    return Reader(name, (), _never, "its hook prolong_reader must return a Reader")


@cache
def _built_in() -> list[Reader]:
    return [_described(own.__name__, own) for own in (DaeFormat, ModelicaFormat, SbmlFormat)]


@cache
def _plugged_in() -> list[Reader]:
    entries = sorted(metadata.entry_points(group=hooks.READERS_GROUP), key=lambda own: own.name)
    return [_described(entry.name, entry.load) for entry in entries]


def installed() -> list[Reader]:
    return [*_built_in(), *_plugged_in()]


def _candidates(document: Document) -> Iterator[Reader]:
    """A plugin is not looked for while a built-in format fits."""
    for group in (_built_in, _plugged_in):
        yield from (own for own in group() if document.name.lower().endswith(own.suffixes))
        yield from (own for own in group() if own.recognises and own.recognises(document))


def _with_values(document: Document, values: object) -> Dae:
    return read(replace(document, values=values))  # type: ignore[arg-type]


def read(document: Document) -> Dae:
    """What no reader knows is taken for `.dae` text."""
    reader = next(_candidates(document), None)
    if reader is None and document.name.lower().endswith(".xml"):
        raise InputError(
            f"{document.name}: this is not SBML. See prolong backends for the formats."
        )
    reader = reader or _built_in()[0]
    if reader.reason is not None:
        raise UnableError(
            f"{document.name}: the {reader.name} reader is unavailable: {reader.reason}."
        )
    if reader in _built_in():
        model: Dae = reader.read(document)
        return model
    try:
        model = reader.read(document)
    except ProlongError:
        raise
    except Exception as error:
        why = f"{type(error).__name__}: {error}"
        raise UnableError(f"{document.name}: the {reader.name} reader failed: {why}.") from error
    if not isinstance(model, Dae):
        raise UnableError(f"{document.name}: the {reader.name} reader returned no model.")
    if unused := [name for name in document.values if name not in model.settings]:
        raise InputError(f"{document.name}: the {reader.name} reader does not set '{unused[0]}'.")
    source = replace(model.source, read_again=partial(_with_values, document))
    return replace(model, name=document.name, source=source)
