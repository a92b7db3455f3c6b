"""FLINT's numbers and truncated series, and their conversion at the border."""

import operator
import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache
from math import factorial
from typing import Any

from flint import acb, acb_series, arb, arb_series, ctx, nmod, nmod_poly

from prolong.interface import ComplexField, Field, Jet, PrimeField, Scalar, UnsupportedError

_PRECISION = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_PRECISION.acquire,
        after_in_parent=_PRECISION.release,
        after_in_child=_PRECISION.release,
    )


def check_word(prime: int) -> None:
    if prime >> 64:
        raise UnsupportedError("the flint engine needs a prime below 2^64. Use --backend sympy.")


class Residues:
    """Jets of length one modulo a prime: plain `nmod` numbers."""

    multiply: Callable[[Any, Any], Any] = operator.mul
    length = 1

    def __init__(self, prime: int) -> None:
        self.prime = prime
        # Adding to a zero is several times quicker than the constructor.
        self.scalar: Callable[[Scalar], Any] = nmod(0, prime).__add__
        self.export: Callable[[Any], Scalar] = int

    def constant(self, value: int | Fraction) -> Any:
        return nmod(value.numerator, self.prime) / value.denominator

    def lift(self, jet: Jet) -> Any:
        return self.scalar(jet[0])

    def jet(self, value: Any) -> Jet:
        return [int(value)]

    def inverse(self, value: Any) -> Any:
        return 1 / value

    def power(self, value: Any, exponent: int) -> Any:
        return value**exponent


class ResidueSeries(Residues):
    """Longer jets modulo a prime, as truncated Taylor series in `nmod_poly`."""

    def __init__(self, prime: int, length: int) -> None:
        super().__init__(prime)
        self.length = length
        self.factorials = [nmod(factorial(k), prime) for k in range(length)]
        self.reciprocals = [1 / value for value in self.factorials]
        self.multiply = lambda a, b: a.mul_low(b, length)

    def constant(self, value: int | Fraction) -> Any:
        return nmod_poly([super().constant(value)], self.prime)

    def lift(self, jet: Jet) -> Any:
        return nmod_poly(list(map(operator.mul, self.reciprocals, jet)), self.prime)

    def jet(self, value: Any) -> Jet:
        jet = list(map(int, map(operator.mul, value.coeffs(), self.factorials)))
        return jet + [0] * (self.length - len(jet))

    def inverse(self, value: Any) -> Any:
        if not value[0]:
            raise ZeroDivisionError
        return value.inverse_series_trunc(self.length)

    def power(self, value: Any, exponent: int) -> Any:
        return value.pow_trunc(exponent, self.length) if exponent else self.constant(1)


@lru_cache(maxsize=16)
def _context(bits: int) -> Any:
    import mpmath

    context = mpmath.mp.clone()
    context.prec = bits
    return context


class Inexact(ABC):
    """Numbers that are rounded. A pivot must be larger than `tolerance`."""

    multiply: Callable[[Any, Any], Any] = operator.mul
    tolerance: Any

    @abstractmethod
    def constant(self, value: int | Fraction) -> Any: ...

    def power(self, value: Any, exponent: int) -> Any:
        """By products, as Arb's own power of a ball around zero is undefined."""
        result = value if exponent else self.constant(1)
        for bit in bin(exponent)[3:]:
            result = result * result * value if bit == "1" else result * result
        return result


class RealBalls(Inexact):
    """Jets of length one in `arb`."""

    def __init__(self, tolerance: Any) -> None:
        self.tolerance = tolerance
        self.scalar: Callable[[Scalar], Any] = arb.mid
        self.export: Callable[[Any], Scalar] = arb.mid

    def constant(self, value: int | Fraction) -> Any:
        return arb(value.numerator) / value.denominator

    def lift(self, jet: Jet) -> Any:
        return jet[0]

    def jet(self, value: Any) -> Jet:
        if not value.is_finite():
            raise ZeroDivisionError
        return [value]

    def inverse(self, value: Any) -> Any:
        return 1 / value


class RealSeries(RealBalls):
    """Longer jets, as Taylor series in `arb_series`."""

    def __init__(self, length: int) -> None:
        super().__init__(arb(0))
        self.length = length
        self.factorials = [factorial(k) for k in range(2, length)]

    def constant(self, value: int | Fraction) -> Any:
        return arb_series([super().constant(value)], prec=self.length)

    def lift(self, jet: Jet) -> Any:
        terms = [*jet[:2], *map(operator.truediv, jet[2:], self.factorials)]
        return arb_series(terms, prec=self.length)

    def jet(self, value: Any) -> Jet:
        jet = [value[0], value[1], *(value[k] * f for k, f in enumerate(self.factorials, 2))]
        if not all(map(arb.is_finite, jet)):
            raise ZeroDivisionError
        return jet

    def inverse(self, value: Any) -> Any:
        if value[0].contains(0):
            raise ZeroDivisionError
        return value.inv()


class Balls(Inexact):
    """Complex numbers and series in `acb`, of which only the midpoints are used."""

    def __init__(self, bits: int, length: int) -> None:
        self.context = _context(bits)
        self.length = length
        self.tolerance = arb((1, -bits // 2))

    def scalar(self, value: Scalar) -> Any:
        value = self.context.convert(value)
        parts = (part._mpf_ for part in (value.real, value.imag))
        return acb(*(arb((-int(man) if sign else int(man), exp)) for sign, man, exp, _ in parts))

    def export(self, value: Any) -> Scalar:
        if not value.is_finite():
            raise ZeroDivisionError
        parts = (part.mid().man_exp() for part in (value.real, value.imag))
        return self.context.mpc(*(self.context.mpf((int(man), int(exp))) for man, exp in parts))

    def constant(self, value: int | Fraction) -> Any:
        return acb_series([acb(value.numerator) / value.denominator], prec=self.length)

    def lift(self, jet: Jet) -> Any:
        terms = [self.scalar(value) / factorial(k) for k, value in enumerate(jet)]
        return acb_series(terms, prec=self.length)

    def jet(self, value: Any) -> Jet:
        return [self.export(value[k] * factorial(k)) for k in range(self.length)]

    def inverse(self, value: Any) -> Any:
        if value[0].contains(0):
            raise ZeroDivisionError
        return value.inv()


Numbers = Residues | Balls | RealBalls


@contextmanager
def precision(bits: int, length: int = 1) -> Iterator[None]:
    """FLINT's precision is global, so threads take turns to set it."""
    with _PRECISION:
        before = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, length
        try:
            yield
        finally:
            ctx.prec, ctx.cap = before


@contextmanager
def arithmetic_of(field: Field, length: int = 1) -> Iterator[Numbers]:
    if isinstance(field, PrimeField):
        check_word(field.prime)
        yield Residues(field.prime) if length == 1 else ResidueSeries(field.prime, length)
        return
    assert isinstance(field, ComplexField)
    with precision(field.bits, length):
        yield Balls(field.bits, length)
