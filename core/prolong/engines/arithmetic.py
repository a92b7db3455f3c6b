"""The little scalar arithmetic that the core needs between two calls to an engine."""

import operator
from random import Random

from prolong.expressions.graph import Rational
from prolong.interface import ComplexField, Engine, PrimeField, Reals, Scalar


class Modular:
    """Arithmetic modulo a prime."""

    def __init__(self, prime: int) -> None:
        self.prime = prime
        self.field = PrimeField(prime)

    def number(self, value: Rational) -> Scalar:
        return self.divide(value.numerator, value.denominator)

    def reduce(self, value: Scalar) -> Scalar:
        return value % self.prime

    def divide(self, top: Scalar, bottom: Scalar) -> Scalar:
        if not bottom % self.prime:
            raise ZeroDivisionError
        return top * pow(bottom, -1, self.prime) % self.prime

    is_zero = staticmethod(operator.not_)

    def draw(self, random: Random, near: complex | None = None) -> Scalar:
        return random.getrandbits(96) % self.prime


class Floating:
    """Complex arithmetic at high precision. `spread` is how far draws stray from a guess."""

    def __init__(self, bits: int, spread: float = 0.05) -> None:
        import mpmath

        self.context = mpmath.mp.clone()
        self.context.prec = bits
        self.field = ComplexField(bits)
        self.spread = spread
        self.tolerance = self.context.ldexp(1, -bits // 2)

    def number(self, value: Rational) -> Scalar:
        return self.context.mpc(value.numerator) / value.denominator

    def reduce(self, value: Scalar) -> Scalar:
        return self.context.mpc(value)

    def divide(self, top: Scalar, bottom: Scalar) -> Scalar:
        return self.reduce(top) / bottom

    def is_zero(self, value: Scalar) -> bool:
        return bool(self.context.mag(value) < -self.field.bits // 2)

    def draw(self, random: Random, near: complex | None = None) -> Scalar:
        # The imaginary part keeps the point off every branch cut.
        centre = random.uniform(1, 2) * min(1, 5 * self.spread) if near is None else near
        step = complex(random.uniform(0, 1), random.uniform(-0.3, 0.3) * min(3, 8 * self.spread))
        return self.context.mpc(centre + (abs(centre) or 0.1) * self.spread * step)


class Real:
    """Real balls, the engine's own if it has any. A ball that holds zero counts as zero.

    Its draws follow `random` and no seed, so that a seed never changes which sheet a point is on.
    """

    def __init__(self, engine: Engine, bits: int, random: Random) -> None:
        own = engine.reals(bits)
        self.bits, self.random, self.is_own = bits, random, own is not None
        if own is None:
            from prolong.engines.enclosures import Enclosures

            own = Enclosures(engine, bits)
        self.reals: Reals = own

    def number(self, value: Rational) -> Scalar:
        return self.reals.number(value)

    def reduce(self, value: Scalar) -> Scalar:
        return self.reals.number(value) if type(value) is int else value

    def divide(self, top: Scalar, bottom: Scalar) -> Scalar:
        if self.is_zero(bottom):
            raise ZeroDivisionError
        return top / bottom

    def is_zero(self, value: Scalar) -> bool:
        return not value if type(value) is int else self.reals.holds_zero(value)

    def draw(self, random: Random, near: complex | None = None) -> Scalar:
        return self.reals.number(1 + self.random.random())


Arithmetic = Modular | Floating | Real
