"""The one adapter from flat buffers to an engine that has the operations of interface 1."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from prolong.interface import (
    Engine,
    Field,
    Indices,
    Matrix,
    Program,
    Substitution,
    Values,
    Vector,
    joined,
    split,
)

Method = Callable[..., Any]

# An operation -> the method that does it on flat buffers.
FLAT = {"derivative": "evaluate", "jacobian": "linearise", "rank": "pivots", "solver": "decompose"}
# Interface 1 promised a list of steps up to this length.
_LISTED = 2_000


def is_inherited(engine: Engine, operation: str) -> bool:
    """Whether it is still the method of `Engine` itself."""
    return getattr(getattr(engine, operation), "__func__", None) is getattr(Engine, operation)


def flat_method(engine: Engine, operation: str) -> Method:
    """A borrowed operation is bound to its lender, and so leads to the lender's flat one."""
    given = getattr(engine, operation)
    if not is_inherited(engine, operation):
        return partial(_ADAPTED[operation], given)
    method: Method = getattr(given.__self__, FLAT[operation])
    return method


def _listed(program: Program) -> Program:
    return program if len(program.steps) > _LISTED else replace(program, steps=list(program.steps))


def _evaluate(given: Method, program: Program, point: Values, field: Field, length: int) -> Values:
    return joined(given(_listed(program), split(point, length), field, length), field.prime)


def _linearise(
    given: Method, program: Program, point: Values, field: Field, length: int, variables: int
) -> Matrix:
    rows = given(_listed(program), split(point, length), field, length, variables)
    return Matrix.of_jets(rows, field.prime)


def _pivots(given: Method, matrix: Matrix, field: Field, stages: Sequence[int]) -> Indices:
    rank, rows = given(matrix.rows(), field, stages)
    if rank != len(rows):
        raise ValueError(f"the rank is {rank}, but {len(rows)} rows are listed")
    return list(rows)


def _decompose(given: Method, matrix: Matrix, field: Field) -> Substitution | None:
    solve = given(matrix.rows(), field)
    return None if solve is None else lambda right: Vector.of(solve(list(right)), field.prime)


_ADAPTED: dict[str, Method] = {
    "derivative": _evaluate,
    "jacobian": _linearise,
    "rank": _pivots,
    "solver": _decompose,
}
