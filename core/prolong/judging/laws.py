"""What became of a call, and whether that breaks the law of its operation."""

from collections.abc import Callable
from random import Random
from typing import Any, NamedTuple

from prolong.engines.calls import BASES, Balls, Call
from prolong.engines.port import Port
from prolong.errors import InputError, LimitError
from prolong.interface import Matrix, UnsupportedError, Vector
from prolong.judging import balls, ideals, linear, series
from prolong.judging.series import POLE


class Outcome(NamedTuple):
    """An answer, or else the error of an engine that failed. With neither, it declined."""

    answer: Any = None
    error: str = ""

    @staticmethod
    def of(error: BaseException, call: Call, engine: str) -> "Outcome":
        if isinstance(error, ZeroDivisionError) and call.operation in ("derivative", "jacobian"):
            return Outcome(POLE)
        is_excused = isinstance(error, MemoryError | InputError) or (
            isinstance(error, ZeroDivisionError) and "complex" in call.kinds
        )
        if is_excused or call.is_declined_by(engine, error):
            return Outcome()
        return Outcome(error=f"{type(error).__name__}: {str(error).rstrip('.')}")


def perform(port: Port, call: Call) -> Any:
    """A solver is no data, so the answer is whether there is one, or one solution."""
    if isinstance(call.over, Balls):
        return balls.perform(port, call)
    if call.operation != "solver":
        return port.call(call.operation, *call.arguments)
    solve = port.decompose(*call.arguments[:2])
    return solve(call.arguments[2]) if solve and len(call.arguments) > 2 else solve is not None


def replay(port: Port, call: Call, is_own: bool = False) -> Outcome:
    """An engine may refuse any call but its own, since the core would not have made that."""
    try:
        return Outcome(perform(port, call))
    except balls.UndecidedError:
        return Outcome()
    except Exception as error:
        if isinstance(error, UnsupportedError | LimitError) and not is_own:
            return Outcome()
        return Outcome.of(error, call, port.name)


def fault(call: Call, outcome: Outcome, random: Random, rival: Any = None) -> str | None:
    """Raises `UndecidedError` if the law cannot tell. `rival` is another engine's answer."""
    if outcome.answer is None:
        return f"it failed with {outcome.error}" if outcome.error else None
    if call.operation in BASES:
        return ideals.basis_fault(call, outcome.answer, random, rival)
    if call.operation == "factor":
        return ideals.factor_fault(call, outcome.answer, random, rival)
    return _LAWS[call.operation](call, outcome.answer, random)


_LAWS: dict[str, Callable[[Call, Any, Random], str | None]] = {
    "derivative": series.fault,
    "jacobian": series.fault,
    "rank": linear.rank_fault,
    "solver": linear.solver_fault,
    "contains": ideals.membership_fault,
}


def canonical(call: Call, answer: Any) -> Any:
    """Equal for two answers that say the same."""
    if isinstance(answer, Matrix):
        rows = answer.jets(call.arguments[3])
        return [{column: jet for column, jet in row.items() if any(jet)} for row in rows]
    if isinstance(answer, Vector):
        return {column: value for column, value in answer.row().items() if value}
    if call.operation in BASES:
        return sorted(_signed(item, call.over.prime) for item in answer)
    if call.operation == "factor":
        return [sorted((_signed(f, call.over.prime), k) for f, k in own) for own in answer]
    return answer if isinstance(answer, bool | str) else list(answer)


def _signed(polynomial: Any, prime: int) -> list[tuple[tuple[int, ...], int]]:
    terms = sorted(polynomial.items())
    sign = -1 if terms and terms[0][1] < 0 and not prime else 1
    return [(key, sign * value) for key, value in terms]
