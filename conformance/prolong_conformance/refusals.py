"""An engine may say "unable" only outside what it has declared."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from prolong.engines import registry
from prolong.errors import LimitError, UnableError
from prolong.hooks import OPERATIONS
from prolong.interface import ComplexField, Ring
from prolong_conformance.calls import ViolationError

_HIGH_DEGREE = 256


def kinds(operation: str, arguments: Sequence[Any]) -> set[str]:
    """What `Backend.declines` can say of a call."""
    found = {"complex" for argument in arguments if isinstance(argument, ComplexField)}
    for ring in (argument for argument in arguments if isinstance(argument, Ring)):
        degree = max((sum(key) for polynomial in arguments[0] for key in polynomial), default=0)
        holds = {
            "primes" if ring.prime else "rationals": True,
            "parameters": ring.parameters > 0,
            "blocks": len(ring.blocks) > 1 + (operation == "eliminate"),
            "high-degree": degree >= _HIGH_DEGREE,
        }
        found |= {kind for kind in holds if holds[kind]}
    return found


@contextmanager
def watched(backend: str, must_answer: bool) -> Iterator[None]:
    """An undeclared refusal is a violation, even if the core works around it.

    With `must_answer`, so is any "unable" that no declared refusal explains.
    """
    engine, described = registry.backend(backend), registry.describe(backend)
    declared, undeclared = list[str](), list[str]()

    def call(operation: str, method: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
        try:
            found = method(*arguments, **named)
        except UnableError as error:
            owner = registry.describe(described.borrowed.get(operation, backend))
            own = kinds(operation, [*arguments, *named.values()])
            offered = operation in described.borrowed or operation in described.operations
            if not offered or operation not in owner.operations or own & set(owner.declines):
                declared.append(operation)
            elif must_answer or not isinstance(error, LimitError):
                hint = (
                    f" If it never takes {' or '.join(sorted(own))}, name that in Backend.declines."
                )
                undeclared.append(
                    f"it declares '{operation}', and yet declined: {error}{hint * bool(own)}"
                )
            raise
        return found

    before = dict(vars(engine))
    for operation in OPERATIONS:
        setattr(engine, operation, partial(call, operation, getattr(engine, operation)))
    try:
        yield
    except UnableError as error:
        if not undeclared and (declared or not must_answer):
            raise
        undeclared.append(f"no answer, and no declared limit explains that: {error}")
    finally:
        for operation in OPERATIONS:
            delattr(engine, operation)
        vars(engine).update({key: before[key] for key in OPERATIONS if key in before})
    if undeclared:
        raise ViolationError(undeclared[0])
