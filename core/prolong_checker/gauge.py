"""The two kinds of number that the checker computes in, and what counts as zero in each."""

from abc import ABC, abstractmethod
from fractions import Fraction
from random import Random
from typing import Any

from gmpy2 import exp2, invert, mpc, mpfr, mpq, mpz

# A real or complex float of gmpy2, or a `Residue`.
Number = Any
Series = list[Number]
# A value, and the same when shaken.
Pair = tuple[Number, Number]


class ImpreciseError(Exception):
    """A value is neither clearly zero nor clearly not."""


class Gauge(ABC):
    """If `strict`, a value in doubt raises `ImpreciseError`. Otherwise it is zero."""

    bits: int
    random: Random
    is_exact = False
    # By how much of itself a value is shaken.
    share: Number = 0

    @abstractmethod
    def number(self, value: int | Fraction) -> Number: ...

    @abstractmethod
    def parsed(self, text: str) -> Number: ...

    @abstractmethod
    def moved(self, value: Number) -> Number:
        """A random neighbour."""

    @abstractmethod
    def rough(self, bits: int) -> "Gauge":
        """For values that are right to fewer bits. It is not strict."""

    @abstractmethod
    def is_zero(self, value: Number, shaken: Number) -> bool: ...

    def shaken(self, series: Series) -> Series:
        return series


class Floats(Gauge):
    """Everything is computed twice: plainly, and with each step shaken by a small random share.

    The gap between the two shows how large the terms behind a value were, whatever the units. A
    true zero is far below its gap, and any other value far above it. A move is by 2^-distance.
    """

    def __init__(self, bits: int, distance: int, random: Random, strict: bool = True) -> None:
        self.bits, self.random, self.distance = bits, random, distance
        self.share, self._clear = exp2(-(bits * (5 if strict else 4) // 8)), exp2(-8)
        self._zero, self._step = exp2(bits // 4) if strict else self._clear, exp2(-distance)
        self._factors = [1 + self.share * (random.random() - 0.5) for _ in range(1024)]

    def number(self, value: int | Fraction) -> Number:
        return mpfr(mpq(value))

    def parsed(self, text: str) -> Number:
        return mpc(*map(mpfr, text.split())) if " " in text else mpfr(text)

    def moved(self, value: Number) -> Number:
        way = self.random.uniform(1, 2) * self.random.choice((-1, 1))
        return value + (value or 1) * self._step * way

    def rough(self, bits: int) -> Gauge:
        return Floats(max(64, min(bits, self.bits)), self.distance, self.random, strict=False)

    def shaken(self, series: Series) -> Series:
        # Two factors, so that two values are hardly ever shaken alike.
        factors, draw = self._factors, self.random.getrandbits
        return [value * factors[draw(10)] * factors[draw(10)] for value in series]

    def is_zero(self, value: Number, shaken: Number) -> bool:
        size, gap = abs(value), abs(value - shaken)
        if size * self._clear > gap:
            return False
        if size * self._zero > gap:
            raise ImpreciseError
        return True


class Residues(Gauge):
    """The integers modulo a power of a prime. Neighbours are equal modulo the prime itself.

    A value that is zero modulo the prime alone shows that the certificate's point is special.
    """

    is_exact = True

    def __init__(self, prime: int, power: int, random: Random, strict: bool = True) -> None:
        self.prime, self.power, self.random, self._strict = prime, power, random, strict
        self._modulus = mpz(prime) ** power
        self.bits = self._modulus.bit_length()

    def number(self, value: int | Fraction) -> Number:
        return Residue(mpz(value.numerator), self._modulus) / value.denominator

    def parsed(self, text: str) -> Number:
        return Residue(mpz(text) % self._modulus, self._modulus)

    def moved(self, value: Number) -> Number:
        return value + self.prime * self.random.getrandbits(self.bits)

    def rough(self, bits: int) -> Gauge:
        return Residues(self.prime, self.power, self.random, strict=False)

    def is_zero(self, value: Number, shaken: Number) -> bool:
        if value and value.value % self.prime:
            return False
        if value and self._strict:
            raise ImpreciseError
        return True


class Residue:
    """It also takes integers as operands."""

    __slots__ = ("modulus", "value")

    def __init__(self, value: Any, modulus: Any) -> None:
        self.value, self.modulus = value, modulus

    def __add__(self, other: Any) -> "Residue":
        other = other if type(other) is int else other.value
        return Residue((self.value + other) % self.modulus, self.modulus)

    def __mul__(self, other: Any) -> "Residue":
        other = other if type(other) is int else other.value
        return Residue(self.value * other % self.modulus, self.modulus)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Residue":
        return Residue(-self.value % self.modulus, self.modulus)

    def __sub__(self, other: Any) -> "Residue":
        other = other if type(other) is int else other.value
        return Residue((self.value - other) % self.modulus, self.modulus)

    def __rsub__(self, other: int) -> "Residue":
        return -self + other

    def __truediv__(self, other: Any) -> "Residue":
        inverse = invert(other if type(other) is int else other.value, self.modulus)
        return Residue(self.value * inverse % self.modulus, self.modulus)

    def __rtruediv__(self, other: int) -> "Residue":
        return Residue(other, self.modulus) / self

    def __bool__(self) -> bool:
        return bool(self.value)

    def __abs__(self) -> int:
        """Any pivot is as good as another."""
        return int(bool(self.value))
