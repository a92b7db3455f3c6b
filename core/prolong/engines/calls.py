"""A call to an engine as data, and who may listen to calls."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from prolong.engines import registry
from prolong.errors import LimitError, UnableError
from prolong.interface import ComplexField, Ring

# The operations that give a reduced basis, and those that the core derives if they are left out.
BASES = ("groebner", "eliminate", "saturate", "radical")
DERIVED = ("contains", "saturate", "radical")
_HIGH_DEGREE = 256


@dataclass(frozen=True)
class Balls(ComplexField):
    """Stands for the field in a call to an engine's `reals`."""

    reals: Any = field(default=None, compare=False, repr=False)


class Call(NamedTuple):
    """The arguments are those of the flat form. One solution by a `solver` also has its side."""

    operation: str
    arguments: tuple[Any, ...]

    @property
    def over(self) -> Any:
        """Its field or ring."""
        return next((own for own in self.arguments if hasattr(own, "prime")), None)

    @property
    def name(self) -> str:
        return "reals" if isinstance(self.over, Balls) else self.operation

    @property
    def kinds(self) -> set[str]:
        """What `Backend.declines` can say of it."""
        if not isinstance(ring := self.over, Ring):
            return {"complex"} if isinstance(ring, ComplexField) else set()
        degree = max((sum(key) for item in self.arguments[0] for key in item), default=0)
        holds = {
            "primes" if ring.prime else "rationals": True,
            "parameters": ring.parameters > 0,
            "blocks": len(ring.blocks) > 1 + (self.operation == "eliminate"),
            "high-degree": degree >= _HIGH_DEGREE,
        }
        return {kind for kind in holds if holds[kind]}

    def is_declined_by(self, engine: str, error: BaseException) -> bool:
        """Whether the engine has declared that it may answer this call with that error."""
        if not isinstance(error, UnableError):
            return False
        described = registry.describe(engine)
        owner = registry.describe(described.borrowed.get(self.operation, engine))
        needs = ("groebner", "eliminate") if self.operation in DERIVED else (self.operation,)
        offered = {*described.operations, *described.borrowed}.intersection(owner.operations)
        return (
            not offered.issuperset(needs)
            or not self.kinds.isdisjoint(owner.declines)
            or getattr(self.over, "prime", 0) >> registry.backend(engine).prime_bits > 0
            or (isinstance(error, LimitError) and "high-degree" in self.kinds)
        )


# It gets each call, and the function that makes it, and returns that function's value.
Listener = Callable[[Call, Callable[[], Any]], Any]
LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = LISTENER.set(listener)
    try:
        yield
    finally:
        LISTENER.reset(token)
