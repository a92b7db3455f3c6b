"""The one hook through which every engine, built in or not, makes itself known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pluggy

from prolong.interface import Engine

ENTRY_POINT_GROUP = "prolong.backends"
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
