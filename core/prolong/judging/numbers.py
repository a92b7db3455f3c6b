"""The numbers of a recorded call, and how the laws compute with them."""

from fractions import Fraction
from functools import cache
from math import inf
from typing import Any

from prolong.interface import Field, Reals, Scalar


class UndecidedError(Exception):
    """A law cannot tell here, as rounding may explain the answer or the check is too dear."""


@cache
def context(bits: int) -> Any:
    import mpmath

    own = mpmath.mp.clone()
    own.prec = bits
    return own


def fraction_of(value: Any) -> Fraction:
    """Of a real mpmath number."""
    sign, mantissa, exponent, _ = value._mpf_
    return int(-mantissa if sign else mantissa) * Fraction(2) ** int(exponent)


def number_of(value: Fraction, bits: int) -> Any:
    return context(bits).mpf(value.numerator) / value.denominator


def midpoint(reals: Reals, ball: Scalar, bits: int) -> Any:
    """Of a narrow ball. An engine shows its balls as floats only, so it is read 53 bits a time."""
    if type(ball) is int:
        return context(bits).mpc(ball)
    size, total = reals.size(ball), Fraction(0)
    if reals.spread(ball) > max(size, 0) - bits // 2 or 900 < abs(size) < inf:
        raise UndecidedError
    with reals.working():
        rest = reals.middle(ball)
        while part := float(rest):
            total, rest = total + Fraction(part), reals.middle(rest - reals.number(part))
        if reals.size(rest) > size - bits:
            raise UndecidedError
    return context(bits).mpc(number_of(total, bits))


class Arithmetic:
    """Exact modulo a prime. Otherwise at twice the field's precision."""

    def __init__(self, field: Field) -> None:
        self.prime, self.bits = field.prime, getattr(field, "bits", 0)
        self.context = context(2 * self.bits) if self.bits else None

    def reduce(self, value: Scalar) -> Scalar:
        return value % self.prime if self.context is None else self.context.convert(value)

    def inverse(self, value: Scalar) -> Scalar:
        if self.context is None:
            if not value % self.prime:
                raise ZeroDivisionError
            return pow(value, -1, self.prime)
        if self.size(value) < -self.bits // 8:
            raise UndecidedError if value else ZeroDivisionError
        return 1 / self.reduce(value)

    def size(self, value: Scalar) -> float:
        """In bits, of a number that is not modular."""
        assert self.context is not None
        return float(self.context.mag(value))

    def is_negligible(self, error: Scalar, scale: float) -> bool:
        """Whether rounding explains it, among numbers of `scale` bits."""
        if self.context is None:
            return not error % self.prime
        return self.size(error) < scale - self.bits * 5 // 8
