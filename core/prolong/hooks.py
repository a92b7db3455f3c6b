"""The hooks through which every engine and every reader, built in or not, makes itself known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pluggy

from prolong.interface import Engine

ENTRY_POINT_GROUP = "prolong.backends"
READERS_GROUP = "prolong.readers"
OPERATIONS = ("derivative", "jacobian", "rank", "groebner", "eliminate", "solver", "factor")

hookspec = pluggy.HookspecMarker("prolong")
hookimpl = pluggy.HookimplMarker("prolong")


@dataclass(frozen=True)
class Backend:
    """What can be known of an engine without importing its library."""

    name: str
    # The `INTERFACE_VERSION` that the engine was written against, as a literal number.
    interface: int
    version: str
    load: Callable[[], Engine]
    operations: tuple[str, ...] = OPERATIONS
    # Why the engine cannot run here, and how to mend that. None if it can.
    reason: str | None = None
    # Operation -> the engine to take it from. That is no second opinion on that engine.
    borrowed: Mapping[str, str] = field(default_factory=dict)
    # Job -> (seconds to start, seconds for one unit of work, growth exponent). See `auto`.
    costs: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    # The kinds of call for which an operation may raise `UnsupportedError`: any of complex,
    # rationals, primes, parameters, blocks and high-degree. Conformance accepts no other refusal.
    declines: tuple[str, ...] = ()


@hookspec
def prolong_backend() -> Backend:
    """Describe this plugin's engine. Import its library in `Backend.load`, not before."""
    raise NotImplementedError


@dataclass(frozen=True)
class Document:
    """What a reader is given. `values` are those of `--set`, and the rest its other options."""

    name: str
    data: bytes
    values: Mapping[str, object] = field(default_factory=dict)
    model: str | None = None
    libraries: Sequence[str] = ()


@dataclass(frozen=True)
class Reader:
    """`read` returns a `prolong.Model`, or raises `prolong.InputError` with the place."""

    name: str
    # In lower case, each with its dot.
    suffixes: tuple[str, ...]
    read: Callable[[Document], Any]
    # Why it cannot run here, and how to mend that. None if it can.
    reason: str | None = None
    # For a file whose suffix no reader has: whether its content is in this format.
    recognises: Callable[[Document], bool] | None = None


@hookspec
def prolong_reader() -> Reader:
    """Describe this plugin's format. Import its library in `Reader.read`, not before."""
    raise NotImplementedError
