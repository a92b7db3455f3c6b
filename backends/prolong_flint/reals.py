"""Real balls in Arb."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from fractions import Fraction
from math import frexp, inf
from typing import Any

from flint import arb

from prolong.interface import Jet, Program, Rank, Row, Solver
from prolong_flint import series
from prolong_flint.kernel import with_arb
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

    def times(self, rows: Sequence[Row], vector: Row) -> list[Any]:
        products = ([v * vector[k] for k, v in row.items() if k in vector] for row in rows)
        return [sum(terms, arb(0)) for terms in products]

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
        found = self._eliminated(rows, self.numbers, stages).independent()
        return Rank(len(found), tuple(found))

    def solver(self, rows: Sequence[Row]) -> Solver | None:
        elimination = self._eliminated(rows, RealBalls(arb(0)), [len(rows)])
        return elimination.solve if len(elimination.independent()) == len(rows) else None

    def _eliminated(
        self, rows: Sequence[Row], numbers: RealBalls, stages: Sequence[int]
    ) -> Elimination:
        with self.working():
            return Elimination(rows, numbers, stages)


class CompiledReals(ArbReals):
    """The same balls, from a kernel that calls Arb itself."""

    def __init__(self, bits: int, kernel: Any) -> None:
        super().__init__(bits)
        self._kernel, self._own = kernel, kernel.Arb(bits, ArbReals(bits))
        names = ("number", "middle", "holds_zero", "size", "spread", "times")
        vars(self).update({name: getattr(self._own, name) for name in names})

    def _run(self, program: Program, inputs: Sequence[Jet], variables: int) -> Any:
        """To be read before `working` is left. Raises `OverflowError` at a very long exponent."""
        return self._kernel.RealValues(program, inputs, self.numbers, variables, self._own)

    def derivative(self, program: Program, inputs: Sequence[Jet], length: int) -> list[Jet]:
        with suppress(OverflowError), self.working():
            if length == 1:
                return list(self._run(program, inputs, 0).jets())
        return super().derivative(program, inputs, length)

    def jacobian(
        self, program: Program, inputs: Sequence[Jet], length: int, variables: int
    ) -> list[dict[int, Jet]]:
        with suppress(OverflowError), self.working():
            if length == 1:
                return list(self._run(program, inputs, variables).gradients())
        return super().jacobian(program, inputs, length, variables)

    def _eliminated(
        self, rows: Sequence[Row], numbers: RealBalls, stages: Sequence[int]
    ) -> Elimination:
        found: Elimination = self._kernel.RealElimination(
            rows, numbers.tolerance, self.bits, stages
        )
        return found


def reals(bits: int) -> ArbReals:
    return CompiledReals(bits, kernel) if (kernel := with_arb()) else ArbReals(bits)
