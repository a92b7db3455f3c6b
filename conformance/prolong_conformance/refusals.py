"""An engine may say "unable" only outside what it has declared."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from prolong.engines.calls import Call, listening
from prolong.errors import EngineError, LimitError, UnableError
from prolong.interface import UnsupportedError
from prolong_conformance.calls import ViolationError


@contextmanager
def watched(backend: str, must_answer: bool) -> Iterator[None]:
    """An undeclared refusal is a violation, even if the core works around it.

    With `must_answer`, so is any "unable" that no declared refusal explains.
    """
    declared, undeclared = list[str](), list[str]()

    def listener(call: Call, run: Callable[[], Any]) -> Any:
        try:
            return run()
        except UnableError as error:
            if call.is_declined_by(backend, error):
                declared.append(call.operation)
            elif must_answer or not isinstance(error, LimitError):
                kinds = " or ".join(sorted(call.kinds))
                hint = (
                    f" If it never takes {kinds}, name that in Backend.declines." if kinds else ""
                )
                undeclared.append(f"it declares '{call.name}', and yet declined: {error}{hint}")
            raise

    try:
        with listening(listener):
            yield
    except UnableError as error:
        is_excused = declared or not (must_answer or isinstance(error, EngineError))
        if not undeclared and is_excused:
            raise (
                UnsupportedError(str(error)) if isinstance(error, EngineError) else error
            ) from None
        undeclared.append(f"no answer, and no declared limit explains that: {error}")
    if undeclared:
        raise ViolationError(undeclared[0])
