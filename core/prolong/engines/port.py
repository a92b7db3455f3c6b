"""The one door from the core to an engine.

Here an old engine is adapted, a crash becomes "unable", a basis is checked, and calls are heard.
"""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from random import Random
from types import SimpleNamespace
from typing import Any, NoReturn, cast

from prolong.algebra.polynomial import Budget
from prolong.engines import registry, trust
from prolong.engines.adapter import FLAT, flat_method, is_inherited
from prolong.engines.calls import BASES, DERIVED, LISTENER, Balls, Call
from prolong.errors import EngineError, LimitError, ProlongError, UnableError
from prolong.interface import Engine, Polynomial, Polynomials, Reals, Ring, UnsupportedError

_ON_IDEALS = ("groebner", "eliminate", "factor", *DERIVED)
_OF_REALS = [
    "working",
    "number",
    "pi",
    "middle",
    "widened",
    "size",
    "spread",
    "holds_zero",
    "times",
]
_TRIES = 3
# The operations that the core spends on checking a basis itself: about 0.02 s, and 1 s for {1}.
_ON_A_BASIS, _ON_THE_UNIT = 50_000, 2_000_000


class Forwarding(Engine, ABC):
    """An engine whose operations all go through `call`."""

    def __init__(self) -> None:
        # What a result must say about the engines' work.
        self.notes: dict[str, None] = {}
        for operation in (*FLAT, *_ON_IDEALS, "real_roots"):
            setattr(self, FLAT.get(operation, operation), partial(self.call, operation))

    @abstractmethod
    def call(self, operation: str, *arguments: Any) -> Any: ...

    @property
    @abstractmethod
    def failure(self) -> EngineError | None:
        """The first one that nothing has made up for, even if the core went on another way."""


class Port(Forwarding):
    """`witnesses` are other engines, which may confirm a unit ideal."""

    def __init__(self, engine: Engine, name: str, seed: int = 0, checks: bool = True) -> None:
        super().__init__()
        self.engine, self.name, self.prime_bits = engine, name, engine.prime_bits
        self.witnesses: Callable[[], Sequence[Port]] = tuple
        self._random, self._checks = Random(f"{seed} {name}"), checks
        self._failure: EngineError | None = None
        self._methods = {operation: flat_method(engine, operation) for operation in FLAT}
        self._methods |= {operation: getattr(engine, operation) for operation in _ON_IDEALS}
        # An engine of interface 1 may use the names of later operations for something else.
        is_old = name in registry.names() and registry.describe(name).interface == 1
        self.later = Engine() if is_old else engine
        self._methods["real_roots"] = self.later.real_roots

    @staticmethod
    def named(name: str, seed: int = 0, checks: bool = True) -> "Port":
        return Port(registry.backend(name), name, seed, checks)

    @property
    def failure(self) -> EngineError | None:
        return self._failure

    def call(self, operation: str, *arguments: Any) -> Any:
        if operation in DERIVED and is_inherited(self.engine, operation):
            return getattr(Engine, operation)(self, *arguments)
        if operation in BASES:
            return self._basis(Call(operation, arguments))
        if operation == "real_roots" and is_inherited(self.later, operation):
            self._borrow("isolation of real roots")
        answer = self._ask(operation, self._methods[operation], arguments)
        if operation == "solver" and answer is not None:
            return lambda right: self._ask(operation, answer, (right,), (*arguments, right))
        return answer

    def _ask(
        self,
        operation: str,
        method: Callable[..., Any],
        arguments: tuple[Any, ...],
        heard: tuple[Any, ...] | None = None,
    ) -> Any:
        try:
            if (listener := LISTENER.get()) is None:
                return method(*arguments)
            return listener(Call(operation, heard or arguments), partial(method, *arguments))
        except (UnsupportedError, LimitError, MemoryError):
            raise
        except UnableError as error:
            self._fail(operation, str(error).rstrip("."))
        except (Exception, SystemExit) as error:
            is_pole = isinstance(error, ZeroDivisionError) and operation not in _ON_IDEALS
            if is_pole or isinstance(error, ProlongError):
                raise
            self._fail(operation, f"{type(error).__name__}: {error}", traceback.format_exc())

    def _fail(self, operation: str, why: str, details: str = "") -> NoReturn:
        advice = "" if "--backend" in why else " Try another --backend."
        error = EngineError(f"the {self.name} engine failed in '{operation}': {why}.{advice}")
        error.engine, error.details = self.name, details
        self._failure = self._failure or error
        raise error from None

    def _borrow(self, what: str) -> None:
        self.notes[f"The {self.name} engine has no {what}, and borrowed the core's."] = None

    def reals(self, bits: int) -> Reals | None:
        own = self._ask("reals", self.engine.reals, (bits,))
        if own is None:
            self._borrow("real balls")
            return None
        ask, field = self._ask, Balls(bits, own)

        def solver(rows: Any) -> Any:
            solve = ask("solver", own.solver, (rows,), (rows, field))
            return solve and (lambda right: ask("solver", solve, (right,), (rows, field, right)))

        guarded = SimpleNamespace(
            **{name: getattr(own, name) for name in _OF_REALS},
            derivative=lambda *given: ask(
                "derivative", own.derivative, given, (*given[:2], field, *given[2:])
            ),
            jacobian=lambda *given: ask(
                "jacobian", own.jacobian, given, (*given[:2], field, *given[2:])
            ),
            rank=lambda rows, stages=(): ask(
                "rank", own.rank, (rows, stages), (rows, field, stages)
            ),
            solver=solver,
        )
        return cast(Reals, guarded)

    def polynomials(self, prime: int) -> Polynomials | None:
        own: Polynomials | None = self._ask("polynomials", self.later.polynomials, (prime,))
        if own is None:
            self._borrow("arithmetic for the Kronecker solver")
        return own

    def proves(self, ring: Ring) -> bool:
        return self.engine.proves(ring)

    def _unchecked(self, operation: str, *arguments: Any) -> list[Polynomial]:
        self.later.reseed(self._random.getrandbits(31))
        return list(self._ask(operation, self._methods[operation], arguments))

    def _basis(self, call: Call) -> list[Polynomial]:
        """A built-in engine proves its bases or checks them itself, so only its {1} is doubted."""
        is_outside = not all(map(registry.is_built_in, self._sources()))
        for _ in range(_TRIES):
            basis = self._unchecked(call.operation, *call.arguments)
            is_unit = trust.is_unit(basis, call.over)
            is_doubted = is_outside or (is_unit and not self.proves(call.over))
            if not (self._checks and is_doubted and (why := self._fault(call, basis, is_unit))):
                return basis
        self._fail(call.operation, str(why))

    def _sources(self) -> frozenset[str]:
        return registry.sources(self.name) if self.name in registry.names() else frozenset()

    def _fault(self, call: Call, basis: list[Polynomial], is_unit: bool) -> str | None:
        random, budget = self._random, _ON_THE_UNIT if is_unit else _ON_A_BASIS
        subject = f"{'A unit ideal' if is_unit else 'A basis'} from the {self.name} engine"
        with suppress(LimitError):
            why = trust.own_check(call, basis, random, Budget(budget))
            self.notes[f"{subject} was checked by the core, modulo a fresh prime."] = None
            return why
        with suppress(LimitError):
            if not trust.holds_inputs(call, basis, random, Budget(budget)):
                return "its basis does not reduce the polynomials that it was given"
        judges = [*self.witnesses(), self] if is_unit else [self]
        for judge in judges if call.operation != "radical" else ():
            with suppress(UnsupportedError):
                image = trust.fresh_image(call.over, judge.prime_bits, random)
                why = trust.compared(call, basis, image, judge._unchecked)
                self.notes[f"{subject} was checked by {judge.name}, modulo a fresh prime."] = None
                return why
        if is_unit:
            return "its unit ideal could not be confirmed"
        self.notes[f"{subject} was too large to be checked."] = None
        return None
