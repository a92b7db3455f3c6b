"""A real point of jet space in balls, whose ranks lie between a lower and an upper bound."""

import operator
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import partial
from itertools import chain

from prolong.algebra.zero_test import saturates
from prolong.engines.arithmetic import Real
from prolong.engines.point import Point, Workspace, ZeroTest
from prolong.engines.programs import Compiled
from prolong.engines.verification import are_independent
from prolong.errors import UnableError
from prolong.expressions.graph import PI, Rational
from prolong.host.kernel import twinned
from prolong.interface import Jet, Row, Scalar, Solver, Values, split
from prolong.structure.matching import matched_rows

# Floats propose the solutions of larger systems, at precisions that a few of their steps reach.
_MANY_ROWS, _MOST_BITS = 150, 400


class PrecisionError(UnableError):
    """The balls are too wide to verify a step."""

    def __init__(self, message: str = "the values span too many orders of magnitude") -> None:
        super().__init__(message)


class RealPoint(Point):
    """`tight` stays true while each rank reaches the upper bound that its pattern gives.

    `span` is how many bits lay between 1 and the furthest entry of a rank that did not.
    With `certain`, lower bounds are proved, and else verified with a random vector.
    """

    def __init__(self, space: Workspace, arithmetic: Real, certain: bool = False) -> None:
        super().__init__(space, arithmetic)
        self.reals, self.bits = arithmetic.reals, arithmetic.bits
        self.random = None if certain else space.random
        self.tight, self.span = True, 0.0

    def working(self) -> AbstractContextManager[object]:
        return self.reals.working()

    def compiled(self, roots: Sequence[int], variables: Sequence[int] | None = None) -> Compiled:
        return self.space.compiled(roots, variables, real=True)

    def stand_in(self, jet: int) -> Rational:
        """Near the point, so as to stay on its sheet."""
        return Fraction(f"{float(self.reals.middle(self[jet])):.9g}")

    def saturated(self, exponents: Sequence[int]) -> list[int]:
        sizes = map(self.reals.size, self.values(exponents) if exponents else ())
        return [k for k, size in zip(exponents, sizes, strict=True) if saturates(size, self.bits)]

    def _draw(self, op: int, a: int, order: int) -> Scalar:
        if op != PI or order:
            return super()._draw(op, a, order)
        with self.working():
            return self.reals.pi()

    def derivatives(self, roots: Sequence[int], length: int) -> list[Jet]:
        program, leaves, _ = self.compiled(roots)
        return self.reals.derivative(program, split(self._inputs(leaves, length), length), length)

    def _evaluated(self, roots: Sequence[int], length: int) -> Values:
        return list(chain.from_iterable(self.derivatives(roots, length)))

    def _gradients(
        self, roots: Sequence[int], length: int, variables: Sequence[int] | None
    ) -> tuple[list[dict[int, Jet]], list[int]]:
        program, leaves, count = self.compiled(roots, variables)
        inputs = split(self._inputs(leaves, length), length)
        return self.reals.jacobian(program, inputs, length, count), leaves

    def _rows(
        self, roots: Sequence[int], variables: Sequence[int] | None, is_zero: ZeroTest
    ) -> list[Row]:
        return _entries(*self._gradients(roots, 1, variables), is_zero)

    def partials(
        self, roots: Sequence[int], length: int, variables: Sequence[int] | None = None
    ) -> list[dict[int, Jet]]:
        """An entry that is exactly zero is the integer 0."""
        (rows, leaves), zero = self._gradients(roots, length, variables), self.reals.number(0)
        return [
            {leaves[k]: [0 if value == zero else value for value in jet] for k, jet in row.items()}
            for row in rows
        ]

    def enclosed_rows(
        self, roots: Sequence[int], variables: Sequence[int] | None = None
    ) -> Iterator[Row]:
        return self._slopes(roots, variables, partial(operator.eq, self.reals.number(0)))

    def prefers_floats(self, rows: int) -> bool:
        """To propose solutions. An engine without balls of its own must take the ranks."""
        assert isinstance(self.arithmetic, Real)
        return rows > _MANY_ROWS and self.bits <= _MOST_BITS and self.arithmetic.is_own

    def rough_solver(self, rows: Sequence[Row]) -> Solver | None:
        if not self.prefers_floats(len(rows)):
            return None
        from prolong.engines.proposals import float_solver

        return float_solver(self.reals, rows)

    def has_full_rank(self, rows: Sequence[Row]) -> bool:
        with self.working():
            return are_independent(self.reals, rows, self.random, self.rough_solver)

    def independent(self, rows: Sequence[Row], stages: Sequence[int] = ()) -> tuple[int, ...]:
        """The rows given are verified to be independent. Others may be so too, unless `tight`."""
        reals = self.reals
        rows = [{k: v for k, v in row.items() if type(v) is not int} for row in rows]
        bound = matched_rows(rows)
        with self.working():
            if are_independent(reals, [rows[k] for k in bound], self.random, self.rough_solver):
                return tuple(bound)
            clean = [{k: v for k, v in row.items() if not reals.holds_zero(v)} for row in rows]
            sizes = (abs(reals.size(value)) for row in clean for value in row.values())
            self.span = max([self.span, *sizes])
            found = reals.rank(clean, stages).rows
            if not are_independent(reals, [rows[k] for k in found], self.random):
                raise PrecisionError
        stops = [*stages, len(rows)] if stages else range(len(rows) + 1)
        self.tight &= all(bisect_left(found, stop) == bisect_left(bound, stop) for stop in stops)
        return found


@twinned("entries")
def _entries(rows: list[dict[int, Jet]], leaves: list[int], is_zero: ZeroTest) -> list[Row]:
    return [{leaves[k]: jet[0] for k, jet in row.items() if not is_zero(jet[0])} for row in rows]
