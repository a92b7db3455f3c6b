"""Finds the installed engines. One broken plugin never hides the others."""

from collections.abc import Sequence
from functools import cache
from importlib import metadata

import pluggy

from prolong import hooks
from prolong.errors import InputError, UnableError
from prolong.hooks import Backend
from prolong.interface import INTERFACE_VERSION, Engine


def installed_version(distribution: str) -> str:
    """The version of an installed distribution, or an empty string."""
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return ""


@cache
def _entry_points() -> dict[str, metadata.EntryPoint]:
    found = metadata.entry_points(group=hooks.ENTRY_POINT_GROUP)
    return {entry.name: entry for entry in sorted(found, key=lambda entry: entry.name)}


def names() -> list[str]:
    return list(_entry_points())


@cache
def describe(name: str) -> Backend:
    """The description of one engine. A plugin that fails is described as unavailable."""
    if name not in _entry_points():
        import difflib

        close = difflib.get_close_matches(name.lower(), names(), 1)
        guess = f" Did you mean '{close[0]}'?" if close else ""
        raise InputError(f"--backend: no engine '{name}'.{guess} Use auto, {', '.join(names())}.")
    try:
        manager = pluggy.PluginManager("prolong")
        manager.add_hookspecs(hooks)
        manager.register(_entry_points()[name].load(), name)
        answers = manager.hook.prolong_backend()
        if len(answers) != 1 or not isinstance(answers[0], Backend) or answers[0].name != name:
            return _unavailable(
                name, f"its hook prolong_backend must return a Backend named {name}"
            )
        found: Backend = answers[0]
    except (Exception, SystemExit) as error:
        return _unavailable(name, f"its plugin failed to load: {type(error).__name__}: {error}")
    if found.interface not in range(1, INTERFACE_VERSION + 1):
        return _unavailable(
            name,
            f"it was written for interface version {found.interface}, and this Prolong has"
            f" version {INTERFACE_VERSION}. Upgrade the older of the two",
        )
    return found


def _unavailable(name: str, reason: str) -> Backend:
    return Backend(name, INTERFACE_VERSION, "", Engine, (), reason)


def available() -> list[Backend]:
    return [found for found in map(describe, names()) if found.reason is None]


def selected(asked: str | Sequence[str] | None) -> list[str]:
    """The engines asked for by name, or else all that are available."""
    named = [
        name for name in ([asked] if isinstance(asked, str) else asked or []) if name != "auto"
    ]
    return list(dict.fromkeys(describe(name).name for name in named)) or [
        b.name for b in available()
    ]


def is_built_in(name: str) -> bool:
    entry = _entry_points().get(name)
    return entry is not None and entry.dist is not None and entry.dist.name == "prolong"


def sources(name: str) -> frozenset[str]:
    """The engines whose arithmetic stands behind this one's answers."""
    return frozenset({name, *describe(name).borrowed.values()})


@cache
def backend(name: str) -> Engine:
    """The engine of that name, loaded on first use.

    >>> from prolong.interface import PrimeField
    >>> backend("flint").rank([{0: 1, 1: 2}, {0: 2, 1: 4}], PrimeField(7)).rank
    1
    """
    found = describe(name)
    reason = found.reason
    if reason is None:
        try:
            engine = found.load()
            for operation, lender in found.borrowed.items():
                setattr(engine, operation, getattr(backend(lender), operation))
                engine.prime_bits = min(engine.prime_bits, backend(lender).prime_bits)
            if "groebner" in found.borrowed:
                setattr(engine, "proves", backend(found.borrowed["groebner"]).proves)  # noqa: B010
            return engine
        except (Exception, SystemExit) as error:
            reason = f"{type(error).__name__}: {error}"
    others = ", ".join(other.name for other in available() if other.name != name)
    raise UnableError(f"the {name} engine is unavailable: {reason}. Other engines: {others}.")
