"""Real balls in Arb."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from math import frexp, inf
from typing import Any

from flint import arb

from prolong.interface import Jet, Program, Rank, Row, Solver
from prolong_flint import series
from prolong_flint.numbers import RealBalls, RealSeries, precision
from prolong_flint.sparse import Elimination


def _size(bound: Any) -> float:
    if 1e-300 < (value := float(bound)) < 1e300:
        return frexp(value)[1]
    if not bound.is_finite():
        return inf
    mantissa, exponent = bound.man_exp()
    return int(exponent) + int(mantissa.bit_length()) if mantissa else -inf


class ArbReals:
    """`prolong.interface.Reals`."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.numbers = RealBalls(arb((1, -bits // 2)))
        self.middle = arb.mid

    def working(self) -> AbstractContextManager[object]:
        return precision(self.bits)

    def number(self, value: int | Fraction | float) -> Any:
        return self.numbers.constant(value) if type(value) is Fraction else arb(value)

    def pi(self) -> Any:
        return arb.pi()

    def widened(self, ball: Any, size: int) -> Any:
        return ball + arb(0, (1, size))

    def size(self, ball: Any) -> float:
        return _size(ball.abs_upper())

    def spread(self, ball: Any) -> float:
        return _size(ball.rad())

    def holds_zero(self, ball: Any) -> bool:
        return bool(ball.contains(0))

    def derivative(self, program: Program, inputs: Sequence[Jet], length: int) -> list[Jet]:
        numbers = self.numbers if length == 1 else RealSeries(length)
        with precision(self.bits, length):
            return series.derivative(program, inputs, numbers)

    def jacobian(
        self, program: Program, inputs: Sequence[Jet], length: int, variables: int
    ) -> list[dict[int, Jet]]:
        numbers = self.numbers if length == 1 else RealSeries(length)
        with precision(self.bits, length):
            return series.jacobian(program, inputs, numbers, variables)

    def rank(self, rows: Sequence[Row], stages: Sequence[int] = ()) -> Rank:
        with self.working():
            found = Elimination(rows, self.numbers, stages).independent()
        return Rank(len(found), tuple(found))

    def solver(self, rows: Sequence[Row]) -> Solver | None:
        with self.working():
            elimination = Elimination(rows, RealBalls(arb(0)), [len(rows)])
        return elimination.solve if len(elimination.pivots) == len(rows) else None
