"""Numbers and polynomials in Singular's notation. Every name in a script is made here."""

import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from math import factorial

from prolong.interface import Field, Jet, Polynomial, PrimeField, Ring, Row, Scalar

_FLOAT = r"[\d.]+(?:e[-+]?\d+)?"
_SERIES_TERM = re.compile(rf"(-?)(\([^()]*\)|{_FLOAT})?\*?(t(?:\^\d+)?)?\*?(?:gen\((\d+)\))?")
_COMPLEX_PART = re.compile(rf"(-?)(I\*?)?({_FLOAT})?")
_TERM = re.compile(r"(-?)(?:\(([^()]*)\)|(\d+))?([*xa\d^]*)")
_POWER = re.compile(r"([xa])(\d+)(?:\^(\d+))?")
# By default an exponent may get just 16 bits, and `std` and `reduce` pass them without a word.
_LARGEST_EXPONENT = 2**30 - 1


class SeriesNotation:
    """Scalars, series in t and vectors of them, over one field."""

    def __init__(self, field: Field) -> None:
        self.prime = field.prime if isinstance(field, PrimeField) else 0
        if isinstance(field, PrimeField):
            self.ring, self.preamble = f"{field.prime},t,dp", ""
            return
        import mpmath

        self.context = mpmath.mp.clone()
        self.context.prec = field.bits
        self.digits = field.bits * 31 // 100 + 10
        self.ring = f"(complex,{self.digits},{self.digits},I),t,dp"
        self.tolerance = f"number(2)^(-{field.bits // 2})"
        self.preamble = f"number tiny=number(2)^(-{2 * field.bits});"

    def scalar(self, value: Scalar) -> str:
        if self.prime:
            return str(value)
        value = self.context.mpc(value)
        real, imaginary = (
            self.context.nstr(part, self.digits) for part in (value.real, value.imag)
        )
        return f"(({real})+I*({imaginary}))"

    def constant(self, value: int | Fraction) -> str:
        if self.prime:
            return f"number({value.numerator})/number({value.denominator})"
        return self.scalar(self.context.mpf(value.numerator) / value.denominator)

    def series(self, jet: Jet) -> str:
        terms = (
            f"{self.scalar(value)}*t^{k}/number({factorial(k)})" if k else self.scalar(value)
            for k, value in enumerate(jet)
            if value
        )
        return "+".join(terms) or "0"

    def vector(self, row: Row, place: dict[int, int]) -> str:
        return "+".join(f"{self.scalar(v)}*gen({place[c]})" for c, v in row.items()) or "0*gen(1)"

    def _number(self, sign: str, text: str) -> Scalar:
        if self.prime:
            return int(sign + (text or "1"))
        total = self.context.mpc(0 if text else 1)
        for minus, unit, digits in _COMPLEX_PART.findall(text):
            if unit or digits:
                total += self._real(minus + (digits or "1")) * (1j if unit else 1)
        return -total if sign else total

    def _real(self, text: str) -> Scalar:
        if len(text) < 4_000:
            return self.context.mpf(text)
        top, bottom = Decimal(text).as_integer_ratio()
        return self.context.mpf(top) / bottom

    def jets(self, text: str, length: int) -> dict[int, Jet]:
        """A printed vector as component -> jet. A printed series is component 0."""
        found: dict[int, Jet] = {}
        for sign, number, power, component in _SERIES_TERM.findall(text):
            if number or power or component:
                k = int(power[2:] or 1) if power else 0
                value = self._number(sign, number) * factorial(k)
                jet = found.setdefault(int(component or 0), [0] * length)
                jet[k] = value % self.prime if self.prime else value
        return found


def ring_text(ring: Ring) -> str:
    parameters = "".join(f",a{k}" for k in range(ring.parameters))
    field = f"(0{parameters})" if parameters else str(ring.prime)
    variables = ",".join(f"x{k}" for k in range(ring.variables))
    return f"{field},({variables}),({_order(ring)},L({_LARGEST_EXPONENT}))"


def _order(ring: Ring) -> str:
    """A block order as weights, followed by degrevlex in all the variables.

    Without that last part `slimgb` works in a copy of the ring, which loses the wide exponents.
    """
    weights, start = [], 0
    for size in ring.blocks[:-1]:
        weights += [f"a({'0,' * start}{'1,' * (k - 1)}1)" for k in range(size, 0, -1)]
        start += size
    return ",".join([*weights, f"dp({ring.variables})"])


def polynomial_text(polynomial: Polynomial, ring: Ring) -> str:
    names = [f"x{k}" for k in range(ring.variables)] + [f"a{k}" for k in range(ring.parameters)]
    return (
        "+".join(
            f"number({_digits(value)})"
            + "".join(f"*{n}^{k}" for n, k in zip(names, key, strict=True) if k)
            for key, value in polynomial.items()
        )
        or "0"
    )


def _digits(value: int) -> str:
    # `str` and `int` refuse very long integers, and `Decimal` does not.
    return str(value) if value.bit_length() < 10_000 else format(Decimal(value), "f")


def parse_polynomial(text: str, ring: Ring) -> Polynomial:
    terms = _terms(text, ring, [0] * (ring.variables + ring.parameters))
    return {key: value % ring.prime if ring.prime else value for key, value in terms}


def _terms(text: str, ring: Ring, outer: list[int]) -> Iterator[tuple[tuple[int, ...], int]]:
    for sign, inner, digits, monomial in _TERM.findall(text):
        if inner or digits or monomial:
            key = outer.copy()
            for letter, index, power in _POWER.findall(monomial):
                key[int(index) + (ring.variables if letter == "a" else 0)] = int(power or 1)
            value = int(digits or 1) if len(digits) < 4_000 else int(Decimal(digits))
            for full, part in _terms(inner, ring, key) if inner else [(tuple(key), value)]:
                yield full, -part if sign else part
