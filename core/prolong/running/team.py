"""`--backend auto` on ideals: each operation goes to the best engine that offers it."""

from collections.abc import Sequence
from typing import Any

from prolong.engines import registry
from prolong.engines.adapter import is_inherited
from prolong.engines.calls import BASES, DERIVED
from prolong.engines.port import Forwarding, Port
from prolong.errors import EngineError
from prolong.host.memo import Memo
from prolong.interface import Engine, Polynomials, Reals, Ring, UnsupportedError


class Team(Forwarding):
    """`ideals` and `ranks` name the engines for each kind of work, best first.

    One engine does all that concerns a point. `work` says who has done what.
    """

    def __init__(self, ideals: Sequence[str], ranks: str, seed: int) -> None:
        super().__init__()
        self._ideals, self._ranks, self._seed, self.name = ideals, ranks, seed, ideals[0]
        self._ports = Memo(self._port)
        self.prime_bits = min(self._ports[name].prime_bits for name in (self.name, ranks))
        self.work: dict[str, dict[str, None]] = {}
        self._failure: EngineError | None = None

    def _port(self, name: str) -> Port:
        port, own = Port.named(name, self._seed), registry.sources(name)
        others = [other for other in self._ideals if own.isdisjoint(registry.sources(other))]
        port.notes, port.witnesses = self.notes, lambda: [self._ports[n] for n in others[:2]]
        return port

    @property
    def failure(self) -> EngineError | None:
        return self._failure

    def call(self, operation: str, *arguments: Any) -> Any:
        if operation in DERIVED:
            is_left = is_inherited(self._ports[self.name].engine, operation)
            # An engine that leaves these to the core would answer them with more bases.
            if is_left and operation != "contains":
                return getattr(Engine, operation)(self, *arguments)
            names = [self._ranks if is_left else self.name, *self._ideals]
        elif operation in BASES:
            names = [n for n in self._ideals if operation in registry.describe(n).operations]
        else:
            names = [self._ranks]
        for left, name in zip(reversed(range(len(names))), names, strict=True):
            try:
                result = self._ports[name].call(operation, *arguments)
            except UnsupportedError:
                if not left:
                    raise
            except EngineError as error:
                if not left:
                    self._failure = self._failure or error
                    raise
                self.notes[passed_over(error)] = None
            else:
                self.work.setdefault(operation, {})[name] = None
                return result
        raise self._lacks(operation)

    def reals(self, bits: int) -> Reals | None:
        self.work.setdefault("rank", {})[self._ranks] = None
        return self._ports[self._ranks].reals(bits)

    def polynomials(self, prime: int) -> Polynomials | None:
        return self._ports[self._ranks].polynomials(prime)

    def proves(self, ring: Ring) -> bool:
        names = {self.name}.union(*(self.work.get(operation, ()) for operation in BASES))
        return all(self._ports[name].proves(ring) for name in names)


def passed_over(error: Exception) -> str:
    """For the guarantee of a result that another engine gave."""
    return f"Another engine took over, as {str(error).partition('. ')[0].rstrip('.')}."
