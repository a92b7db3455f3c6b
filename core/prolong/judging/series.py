"""The laws of `derivative` and `jacobian`, by the plainest arithmetic on Taylor series."""

from collections.abc import Sequence
from math import factorial
from random import Random
from typing import Any

from prolong.engines.calls import Balls, Call
from prolong.interface import Matrix, Program, Scalar, Values, split
from prolong.judging.numbers import Arithmetic, UndecidedError

Series = list[Scalar]
# The answer of a call that raised `ZeroDivisionError`.
POLE = "a zero denominator"


class _Taylor(Arithmetic):
    """Each register has a value, and a slope in one direction."""

    def __init__(self, call: Call) -> None:
        super().__init__(call.over)
        self.length, self.is_real = call.arguments[3], isinstance(call.over, Balls)
        self._weights = [self.inverse(factorial(k)) for k in range(self.length)]

    def series(self, jet: Sequence[Scalar]) -> Series:
        return [self.reduce(self.reduce(v) * w) for v, w in zip(jet, self._weights, strict=True)]

    def constant(self, value: Scalar) -> Series:
        return [self.reduce(value)] + [0] * (self.length - 1)

    def plus(self, a: Series, b: Series, factor: Scalar = 1) -> Series:
        return [self.reduce(x + factor * y) for x, y in zip(a, b, strict=True)]

    def times(self, a: Series, b: Series) -> Series:
        return [self.reduce(sum(a[i] * b[k - i] for i in range(k + 1))) for k in range(len(a))]

    def over(self, a: Series, b: Series) -> Series:
        unit, terms = self.inverse(b[0]), list[Scalar]()
        for k in range(len(a)):
            terms.append(self.reduce((a[k] - sum(terms[i] * b[k - i] for i in range(k))) * unit))
        return terms

    def power(self, a: Series, exponent: int) -> Series:
        total = self.constant(1)
        for bit in bin(exponent)[2:]:
            total = self.times(total, total)
            total = self.times(total, a) if bit == "1" else total
        return total

    def rate(self, name: str, a: Series) -> Series:
        """f'(a), for a function f."""
        one = self.constant(1)[: len(a)]
        if name in ("log", "atan"):
            return self.over(one, a if name == "log" else self.plus(one, self.times(a, a)))
        own = self.function({"exp": "exp", "sin": "cos", "cos": "sin"}[name], a)
        return [-term for term in own] if name == "cos" else own

    def function(self, name: str, a: Series) -> Series:
        """From f(a)' = f'(a)·a'."""
        if name == "log":
            self.inverse(a[0])
            if a[0].real < 0 and self.size(a[0].imag) < -self.bits // 4:
                raise ZeroDivisionError if self.is_real else UndecidedError
        elif self.size(a[0]) > 20:
            raise UndecidedError
        speed = [k * term for k, term in enumerate(a)][1:]
        rest = self.times(self.rate(name, a[:-1]), speed) if speed else []
        return [getattr(self.context, name)(a[0]), *(term / k for k, term in enumerate(rest, 1))]

    def run(
        self, program: Program, point: Values, direction: Sequence[Scalar]
    ) -> tuple[list[Series], list[Series]]:
        values = list(map(self.series, split(point, self.length)))
        values += [
            self.constant(own.numerator * self.inverse(own.denominator))
            for own in program.constants
        ]
        slopes = list(map(self.constant, direction))
        slopes += [self.constant(0)] * (len(values) - len(slopes))
        for op, a, b in program.steps:
            x, dx = values[a], slopes[a]
            if op in "+-":
                sign = 1 if op == "+" else -1
                value, slope = self.plus(x, values[b], sign), self.plus(dx, slopes[b], sign)
            elif op == "*":
                value = self.times(x, values[b])
                slope = self.plus(self.times(dx, values[b]), self.times(x, slopes[b]))
            elif op == "/":
                value = self.over(x, values[b])
                slope = self.over(self.plus(dx, self.times(value, slopes[b]), -1), values[b])
            elif op == "^":
                lower = self.power(x, max(b - 1, 0))
                value, slope = self.power(x, b), self.times([b * term for term in dx], lower)
            else:
                value, slope = self.function(op, x), self.times(self.rate(op, x), dx)
            values.append(value)
            slopes.append(slope)
        return values, slopes


def fault(call: Call, answer: Any, random: Random) -> str | None:
    """A Jacobian is tested by its products with random vectors."""
    taylor, is_jacobian = _Taylor(call), call.operation == "jacobian"
    # In a small field one vector would often miss a wrong entry.
    for _ in range(1 + 20 // taylor.prime.bit_length() if is_jacobian and taylor.prime else 1):
        count = call.arguments[4] if is_jacobian else 0
        direction = [random.randrange(taylor.prime or 999) + taylor.is_real for _ in range(count)]
        if why := _fault(taylor, call, answer, direction):
            return why
    return None


def _fault(taylor: _Taylor, call: Call, answer: Any, direction: list[int]) -> str | None:
    program, point = call.arguments[:2]
    try:
        values, slopes = taylor.run(program, point, direction)
    except ZeroDivisionError:
        if answer != POLE and not taylor.prime:
            raise UndecidedError from None
        return None if answer == POLE else "a denominator is zero, and it raised no error"
    if answer == POLE:
        return "it reports a zero denominator, but there is none"
    right = slopes if call.operation == "jacobian" else values
    try:
        given = _series(taylor, answer, direction)
    except (ValueError, IndexError):
        given = None
    if given is None or len(given) != len(program.outputs):
        return "its answer does not have a whole jet for each output and variable"
    terms = (term for series in (*values, *slopes) for term in series)
    scale = 0 if taylor.prime else max([0, *map(taylor.size, terms)])
    for place, (own, register) in enumerate(zip(given, program.outputs, strict=True)):
        for order, error in enumerate(taylor.plus(own, right[register], -1)):
            if not taylor.is_negligible(error, 2 * scale):
                what = "the gradient of " if call.operation == "jacobian" else ""
                return f"derivative {order} of {what}output {place} is wrong"
    return None


def _series(taylor: _Taylor, answer: Any, direction: list[int]) -> list[Series]:
    if not isinstance(answer, Matrix):
        return list(map(taylor.series, split(answer, taylor.length)))
    totals = []
    for row in answer.jets(taylor.length):
        total = taylor.constant(0)
        for column, jet in row.items():
            if column < 0:
                raise IndexError
            total = taylor.plus(total, taylor.series(jet), direction[column])
        totals.append(total)
    return totals
