"""Real balls for an engine that has none: the core encloses, and the engine takes the ranks."""

import operator
from collections.abc import Sequence
from math import factorial
from typing import Any

import mpmath
from mpmath.libmp.libmpi import mpi_add, mpi_mul, mpi_pow_int, mpi_sub

from prolong.algebra.balls import Ball, Intervals
from prolong.algebra.factors import Factors
from prolong.expressions.graph import Rational
from prolong.interface import ComplexField, Engine, Jet, Program, Rank, Row, Solver

# Taylor coefficients.
Series = list[Ball]

_ON_ENDS = {"+": mpi_add, "-": mpi_sub, "*": mpi_mul}


class Enclosures(Intervals):
    """`prolong.interface.Reals` on mpmath's intervals."""

    def __init__(self, engine: Engine, bits: int) -> None:
        super().__init__(bits)
        self.engine = engine
        self.field = ComplexField(bits)
        self.floats = mpmath.mp.clone()
        self.floats.prec = bits

    def _float(self, ball: Ball) -> Any:
        return self.floats.make_mpf(self.middle(ball)._mpi_[0])

    def times(self, rows: Sequence[Row], vector: Row) -> list[Ball]:
        zero = self.number(0)
        return [sum((v * vector[k] for k, v in row.items() if k in vector), zero) for row in rows]

    def rank(self, rows: Sequence[Row], stages: Sequence[int] = ()) -> Rank:
        middles = [{k: self.floats.mpc(self._float(v)) for k, v in row.items()} for row in rows]
        return self.engine.rank(middles, self.field, stages)

    def solver(self, rows: Sequence[Row]) -> Solver | None:
        """Solutions are only proposals, so the core computes them, and keeps its factors.

        The engine takes the rank of the square part that those use, in their order, which spares
        it most of the fill.
        """
        factors = Factors([{k: self._float(v) for k, v in row.items()} for row in rows], 0.1)
        if len(factors.pivots) < len(rows):
            return None
        used = {column for _, column, _ in factors.pivots}
        square = [{k: rows[i][k] for k in used.intersection(rows[i])} for i, _, _ in factors.pivots]
        if self.rank(square).rank < len(rows):
            return None

        def solve(right: Sequence[Ball]) -> Row:
            found = factors.solve(list(map(self._float, right)))
            return {k: self.context.make_mpf((v._mpf_, v._mpf_)) for k, v in found.items()}

        return solve

    def derivative(self, program: Program, inputs: Sequence[Jet], length: int) -> list[Jet]:
        values = self._run(program, inputs, length)
        return [_jet(values[output]) for output in program.outputs]

    def jacobian(
        self, program: Program, inputs: Sequence[Jet], length: int, variables: int
    ) -> list[dict[int, Jet]]:
        """Forward mode."""
        values = self._run(program, inputs, length)
        first, one = len(values) - len(program.steps), self._constant(1, length)
        found = [{k: one} if k < variables else {} for k in range(first)]
        for register, (op, a, b) in enumerate(program.steps, first):
            total: dict[int, Series] = {}
            for side, operand in enumerate((a, b) if op in "+-*/" else (a,)):
                if not found[operand]:
                    continue
                slope = None if op in "+-" else self._slope(op, values, register, a, b, side)
                for key, part in found[operand].items():
                    part = part if slope is None else slope if part is one else _times(slope, part)
                    part = [-term for term in part] if side and op in "-/" else part
                    total[key] = list(map(operator.add, total[key], part)) if key in total else part
            found.append(total)
        return [{k: _jet(part) for k, part in found[out].items()} for out in program.outputs]

    def _constant(self, value: Rational, length: int) -> Series:
        return [self.number(value), *[self.number(0)] * (length - 1)]

    def _values(self, program: Program, inputs: Sequence[Jet]) -> list[Ball]:
        """On the bare ends of the intervals, which is three times as quick."""
        bits, ball = self.bits, self.context.make_mpf
        ends = [self.context.convert(jet[0])._mpi_ for jet in inputs]
        ends += [self.number(value)._mpi_ for value in program.constants]
        for op, a, b in program.steps:
            if op in _ON_ENDS:
                ends.append(_ON_ENDS[op](ends[a], ends[b], bits))
            elif op == "/":
                ends.append(mpi_mul(ends[a], self.inverse(ball(ends[b]))._mpi_, bits))
            elif op == "^":
                ends.append(mpi_pow_int(ends[a], b, bits))
            else:
                ends.append(self.function(op, ball(ends[a]))._mpi_)
        return list(map(ball, ends))

    def _run(self, program: Program, inputs: Sequence[Jet], length: int) -> list[Series]:
        if length == 1:
            return [[value] for value in self._values(program, inputs)]
        values = [[v / factorial(k) if k > 1 else v for k, v in enumerate(jet)] for jet in inputs]
        values += [self._constant(value, length) for value in program.constants]
        for op, a, b in program.steps:
            if op in "+-":
                found = list(map(operator.add if op == "+" else operator.sub, values[a], values[b]))
            elif op in "*/":
                found = _times(values[a], values[b] if op == "*" else self._reciprocal(values[b]))
            else:
                found = self._power(values[a], b) if op == "^" else self._call(op, values[a])
            values.append(found)
        return values

    def _slope(self, op: str, values: list[Series], own: int, a: int, b: int, side: int) -> Series:
        """In one operand. That in a divisor lacks its minus sign."""
        if op == "*":
            return values[a if side else b]
        if op == "/":
            inverse = self._reciprocal(values[b])
            return _times(inverse, values[own]) if side else inverse
        if op == "^":
            return [term * b for term in self._power(values[a], max(b - 1, 0))]
        return values[own] if op == "exp" else self._rate(op, values[a])

    def _rate(self, name: str, inner: Series) -> Series:
        """The derivative of a function, at a series."""
        if name == "log":
            return self._reciprocal(inner)
        if name == "atan":
            square = _times(inner, inner)
            return self._reciprocal([square[0] + 1, *square[1:]])
        if name == "cos":
            return [-term for term in self._call("sin", inner)]
        return self._call("cos" if name == "sin" else name, inner)

    def _call(self, name: str, inner: Series) -> Series:
        """The integral of f'(u)·u', whose factors are one term shorter."""
        value = self.function(name, inner[0])
        if len(inner) == 1:
            return [value]
        speed = [term * k for k, term in enumerate(inner[1:], 1)]
        rate = _times(self._rate(name, inner[:-1]), speed)
        return [value, *(term / k for k, term in enumerate(rate, 1))]

    def _reciprocal(self, series: Series) -> Series:
        found = [self.inverse(series[0])]
        for k in range(1, len(series)):
            found.append(-found[0] * sum(series[i] * found[k - i] for i in range(1, k + 1)))
        return found

    def _power(self, base: Series, exponent: int) -> Series:
        found = base if exponent else self._constant(1, len(base))
        for bit in bin(exponent)[3:]:
            found = _times(_times(found, found), base) if bit == "1" else _times(found, found)
        return found


def _times(a: Series, b: Series) -> Series:
    if len(a) == 1:
        return [a[0] * b[0]]
    return [sum((a[i] * b[k - i] for i in range(k)), a[k] * b[0]) for k in range(len(a))]


def _jet(series: Series) -> Jet:
    return [term * factorial(k) if k > 1 else term for k, term in enumerate(series)]
