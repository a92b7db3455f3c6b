"""`--backend auto` on ideals: each operation goes to the best engine that offers it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from prolong.engines import registry
from prolong.hooks import OPERATIONS
from prolong.interface import Engine, Reals, Ring, UnsupportedError

_ON_IDEALS = ("groebner", "eliminate")
# An engine that leaves these to the core would answer them with more bases.
_DERIVED = ("contains", "saturate", "radical")


class Team(Engine):
    """`ideals` and `ranks` name the engines for each kind of work, best first.

    One engine does all that concerns a point. `work` says who has done what.
    """

    def __init__(self, ideals: Sequence[str], ranks: str) -> None:
        self._ideals, self._ranks, self.name = ideals, ranks, ideals[0]
        self.prime_bits = min(registry.backend(name).prime_bits for name in (self.name, ranks))
        self.work: dict[str, dict[str, None]] = {}
        for operation in (*OPERATIONS, *_DERIVED):
            setattr(self, operation, partial(self._call, operation))

    def _call(self, operation: str, *arguments: Any) -> Any:
        if operation in _ON_IDEALS:
            names = [n for n in self._ideals if operation in registry.describe(n).operations]
        elif operation in _DERIVED:
            own = getattr(type(registry.backend(self.name)), operation)
            if own is getattr(Engine, operation) and operation != "contains":
                return own(self, *arguments)
            names = [self._ranks if own is Engine.contains else self.name, *self._ideals]
        else:
            names = [self._ranks]
        for name in names:
            try:
                result = getattr(registry.backend(name), operation)(*arguments)
            except UnsupportedError:
                if name == names[-1]:
                    raise
            else:
                self.work.setdefault(operation, {})[name] = None
                return result
        raise self._lacks(operation)

    def reals(self, bits: int) -> Reals | None:
        self.work.setdefault("rank", {})[self._ranks] = None
        return registry.backend(self._ranks).reals(bits)

    def proves(self, ring: Ring) -> bool:
        bases = (
            own for operation, own in self.work.items() if operation in _ON_IDEALS + _DERIVED[1:]
        )
        names = {self.name}.union(*bases)
        return all(registry.backend(name).proves(ring) for name in names)
