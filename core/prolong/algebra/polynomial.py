"""Sparse polynomials for the bookkeeping between two calls to an engine."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from math import gcd, lcm
from typing import Any

from prolong.algebra.rings import Polynomial
from prolong.errors import LimitError
from prolong.host.memo import Memo

# A monomial is one integer with a field of this width for each variable, so products are sums.
_WIDTH = 48
_MASK = (1 << _WIDTH) - 1
# The exponents that each table of conversions may keep.
_KEPT = 300_000


class OverBudgetError(LimitError):
    """Polynomial arithmetic outgrew its budget."""


class Budget:
    """A count of operations on terms. Unlike a clock, it stops at the same place on every run."""

    def __init__(self, amount: float = float("inf")) -> None:
        self.left = amount

    def spend(self, amount: int) -> None:
        self.left -= amount
        if self.left < 0:
            raise OverBudgetError("the polynomials of this model grow too large")

    def product(self, a: "Poly", b: "Poly") -> "Poly":
        self.spend(len(a.terms) * len(b.terms))
        result = a * b
        # An exponent that outgrew its field would spill into the next variable's.
        if result.total_degree() >> _WIDTH - 8:
            raise OverBudgetError("the degrees of this model grow too large")
        return result


class Poly:
    """A polynomial in variables numbered from 0, with integer or rational coefficients."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[int, Any]) -> None:
        self.terms = terms

    @staticmethod
    def constant(value: Any) -> "Poly":
        return Poly({0: value} if value else {})

    @staticmethod
    def variable(index: int, power: int = 1) -> "Poly":
        return Poly({power << _WIDTH * index: 1})

    @staticmethod
    def from_engine(polynomial: Polynomial, variables: Sequence[int]) -> "Poly":
        packed = _packing(tuple(variables))
        return Poly({packed[powers]: value for powers, value in polynomial.items()})

    def to_engine(self, variables: Sequence[int]) -> Polynomial:
        """With exponents in the order of `variables`, which must hold all that occur."""
        unpacked = _unpacking(tuple(variables))
        return {unpacked[monomial]: value for monomial, value in self.terms.items()}

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Poly) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __add__(self, other: "Poly") -> "Poly":
        return self._plus(other, 1)

    def __sub__(self, other: "Poly") -> "Poly":
        return self._plus(other, -1)

    def _plus(self, other: "Poly", sign: int) -> "Poly":
        terms = self.terms.copy()
        for monomial, value in other.terms.items():
            total = terms.get(monomial, 0) + sign * value
            if total:
                terms[monomial] = total
            else:
                del terms[monomial]
        return Poly(terms)

    def __mul__(self, other: "Poly") -> "Poly":
        terms: dict[int, Any] = {}
        get = terms.get
        for left, a in self.terms.items():
            for right, b in other.terms.items():
                terms[left + right] = get(left + right, 0) + a * b
        return Poly({monomial: value for monomial, value in terms.items() if value})

    def modulo(self, prime: int) -> "Poly":
        return Poly({key: rest for key, value in self.terms.items() if (rest := value % prime)})

    def primitive(self) -> "Poly":
        """The multiple with coprime integer coefficients and a fixed sign."""
        if not self.terms:
            return self
        values = self.terms.values()
        top = gcd(*(value.numerator for value in values))
        bottom = lcm(*(value.denominator for value in values))
        top = -top if self.terms[max(self.terms)] < 0 else top
        if bottom == 1:
            return Poly({key: value.numerator // top for key, value in self.terms.items()})
        return Poly({key: value * bottom // top for key, value in self.terms.items()})

    def variables(self) -> list[int]:
        union = 0
        for monomial in self.terms:
            union |= monomial
        found = []
        while union:
            found.append((union.bit_length() - 1) // _WIDTH)
            union &= (1 << _WIDTH * found[-1]) - 1
        return found[::-1]

    def degree(self, variable: int) -> int:
        shift = _WIDTH * variable
        return max((monomial >> shift & _MASK for monomial in self.terms), default=0)

    def total_degree(self) -> int:
        # The fields of an integer add up to its remainder by the mask.
        return max((monomial % _MASK for monomial in self.terms), default=0)

    def split(self, variable: int, power: int) -> tuple["Poly", "Poly"]:
        """The coefficient of that power of the variable, and the other terms."""
        shift = _WIDTH * variable
        coefficient, rest = {}, {}
        for monomial, value in self.terms.items():
            if monomial >> shift & _MASK == power:
                coefficient[monomial - (power << shift)] = value
            else:
                rest[monomial] = value
        return Poly(coefficient), Poly(rest)

    def partial(self, variable: int) -> "Poly":
        shift = _WIDTH * variable
        return Poly(
            {
                monomial - (1 << shift): value * power
                for monomial, value in self.terms.items()
                if (power := monomial >> shift & _MASK)
            }
        )

    def remainder(self, divisor: "Poly", variable: int, budget: Budget) -> "Poly":
        """The primitive pseudo-remainder with respect to one variable."""
        degree, rest = divisor.degree(variable), self
        initial, tail = divisor.split(variable, degree)
        while rest and (power := rest.degree(variable)) >= degree:
            # Coefficients swell here, and arithmetic on long ones takes quadratic time.
            bits = next(iter(rest.terms.values())).numerator.bit_length()
            budget.spend(len(rest.terms) * (bits // 300) ** 2)
            leading, lower = rest.split(variable, power)
            shifted = leading * Poly.variable(variable, power - degree)
            rest = budget.product(initial, lower) - budget.product(shifted, tail)
        return rest.primitive()

    def composed(self, variable: int, value: "Poly") -> "Poly":
        """With a polynomial put in for one variable."""
        result = Poly({})
        for power in range(self.degree(variable), -1, -1):
            result = result * value + self.split(variable, power)[0]
        return result

    def at(self, values: Mapping[int, Any], prime: int = 0) -> "Poly":
        """With numbers put in for some variables, modulo `prime` if one is given."""
        terms: dict[int, Any] = {}
        for monomial, value in self.terms.items():
            for variable, number in values.items():
                if power := monomial >> _WIDTH * variable & _MASK:
                    monomial -= power << _WIDTH * variable
                    value *= pow(number, power, prime or None)
            terms[monomial] = terms.get(monomial, 0) + value
        result = Poly({monomial: value for monomial, value in terms.items() if value})
        return result.modulo(prime) if prime else result


ONE = Poly.constant(1)


@lru_cache(maxsize=4)
def _packing(variables: tuple[int, ...]) -> Memo[tuple[int, ...], int]:
    shifts = [_WIDTH * variable for variable in variables]
    return Memo(
        lambda powers: sum(k << shift for k, shift in zip(powers, shifts, strict=True) if k),
        _KEPT // (1 + len(variables)),
    )


@lru_cache(maxsize=4)
def _unpacking(variables: tuple[int, ...]) -> Memo[int, tuple[int, ...]]:
    shifts = [_WIDTH * variable for variable in variables]
    return Memo(
        lambda monomial: tuple([monomial >> shift & _MASK for shift in shifts]),
        _KEPT // (1 + len(variables)),
    )


def divides(monomial: int, other: int) -> bool:
    """Whether one packed monomial divides another: their difference borrows from no field."""
    borrows = (other - monomial) ^ other ^ monomial
    return other >= monomial and not borrows & _boundaries(other.bit_length() // _WIDTH + 1)


@cache
def _boundaries(fields: int) -> int:
    return sum(1 << _WIDTH * k for k in range(1, fields + 1))


def variables_of(polynomials: Iterable[Poly]) -> list[int]:
    return sorted({variable for polynomial in polynomials for variable in polynomial.variables()})


def product(polynomials: Iterable[Poly]) -> Poly:
    result = ONE
    for polynomial in polynomials:
        result = result * polynomial
    return result


def determinant(matrix: Sequence[Sequence[Poly]]) -> Poly:
    """Laplace's expansion, with each minor of the first rows computed once."""
    minors = {0: ONE}
    for row in matrix:
        larger: dict[int, Poly] = {}
        for used, minor in minors.items():
            for column, entry in enumerate(row):
                if entry and not used >> column & 1:
                    key, term = used | 1 << column, minor * entry
                    before = larger.get(key, Poly({}))
                    larger[key] = (
                        before - term if (used >> column).bit_count() % 2 else before + term
                    )
        minors = larger
    return next(iter(minors.values()), Poly({}))
