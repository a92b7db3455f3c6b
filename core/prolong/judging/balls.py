"""Calls to an engine's `reals`, as calls on their midpoints."""

from collections.abc import Callable
from typing import Any

from prolong.engines.calls import Balls, Call
from prolong.engines.port import Port
from prolong.interface import Matrix, Reals, Vector, joined, split
from prolong.judging.numbers import UndecidedError as UndecidedError
from prolong.judging.numbers import fraction_of, midpoint


def _mapped(function: Callable[[Any], Any], value: Any) -> Any:
    """Through rows and jets."""
    if isinstance(value, dict):
        return {key: _mapped(function, item) for key, item in value.items()}
    return [_mapped(function, item) for item in value] if type(value) is list else function(value)


def _midpoints(field: Balls, value: Any) -> Any:
    return _mapped(lambda ball: midpoint(field.reals, ball, field.bits), value)


def size(call: Call) -> int:
    """Of a call as it was heard."""
    first = call.arguments[0]
    if call.operation in ("rank", "solver"):
        return sum(map(len, first))
    return int((first.inputs + len(first.outputs)) * call.arguments[3])


def flat_call(call: Call) -> Call:
    """Raises `UndecidedError` if a ball is wide."""
    field, bare = call.over, Balls(call.over.bits)
    first, second, *rest = call.arguments
    if call.operation in ("derivative", "jacobian"):
        return Call(call.operation, (first, joined(_midpoints(field, second), 0), bare, *rest[1:]))
    if call.operation == "solver":
        rest = [_midpoints(field, list(side)) for side in rest]
    return Call(call.operation, (Matrix.of(_midpoints(field, list(first)), 0), bare, *rest))


def flat_answer(operation: str, field: Balls, answer: Any) -> Any:
    if operation == "rank":
        return list(answer[1])
    if answer is None or callable(answer):
        return answer is not None
    numbers = _midpoints(field, answer)
    if operation == "solver":
        return Vector.of(numbers, 0)
    return joined(numbers, 0) if operation == "derivative" else Matrix.of_jets(numbers, 0)


def perform(port: Port, call: Call) -> Any:
    reals = port.reals(call.over.bits)
    if reals is None:
        raise UndecidedError
    with reals.working():
        answer = _on_balls(reals, call)
    return flat_answer(call.operation, Balls(call.over.bits, reals), answer)


def _on_balls(reals: Reals, call: Call) -> Any:
    def lifted(value: Any) -> Any:
        return _mapped(lambda number: reals.number(fraction_of(number.real)), value)

    first, second, *rest = call.arguments
    if call.operation in ("derivative", "jacobian"):
        return getattr(reals, call.operation)(first, lifted(split(second, rest[1])), *rest[1:])
    if call.operation == "rank":
        return reals.rank(lifted(first.rows()), *rest)
    solve = reals.solver(lifted(first.rows()))
    return solve(lifted(list(rest[0]))) if solve and rest else solve
