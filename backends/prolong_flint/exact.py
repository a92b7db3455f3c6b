"""Fraction-free reduction in FLINT's integer polynomials: checks, and bases with parameters."""

from collections.abc import Sequence
from typing import Any

from flint import fmpz_mpoly_ctx, fmpz_mpoly_vec

from prolong.algebra.monomials import Packing, Pairs, degree_limit
from prolong.interface import Polynomial, Ring

# Monomial in the variables -> coefficient, an `fmpz_mpoly` in the parameters.
Parametric = dict[int, Any]


class Integral:
    """Polynomials over Z in any block order, for FLINT's own multivariate division.

    FLINT has degrevlex but no blocks. A block order is lex on the weights of `Packing`, with
    the exponents appended so that divisibility is unchanged.
    """

    def __init__(self, basis: Sequence[Polynomial], ring: Ring) -> None:
        self.packing = Packing(ring.blocks)
        self.native = len(ring.blocks) == 1
        count = ring.variables if self.native else 2 * ring.variables
        self.context = fmpz_mpoly_ctx.get(("x", count), "degrevlex" if self.native else "lex")
        self.basis = [self.convert(element) for element in basis]
        self.vector = fmpz_mpoly_vec(self.basis, self.context)

    def convert(self, polynomial: Polynomial) -> Any:
        if not self.native:
            weights = self.packing.weights
            polynomial = {(*weights(key), *key): value for key, value in polynomial.items()}
        return self.context.from_dict(polynomial)

    def reduces(self, polynomial: Any) -> bool:
        return not (polynomial.reduction_primitive_part(self.vector) if self.basis else polynomial)


class OverParameters:
    """Polynomials over Z[parameters], standing for their multiples over the field."""

    def __init__(self, ring: Ring) -> None:
        self.packing = Packing(ring.blocks)
        self.context = fmpz_mpoly_ctx.get(("a", ring.parameters), "lex")

    def convert(self, polynomial: Polynomial) -> Parametric:
        grouped: dict[int, Polynomial] = {}
        count = self.packing.count
        for key, value in polynomial.items():
            grouped.setdefault(self.packing.pack(key[:count]), {})[key[count:]] = value
        return {monomial: self.context.from_dict(terms) for monomial, terms in grouped.items()}

    def export(self, polynomial: Parametric) -> Polynomial:
        return {
            (*self.packing.unpack(monomial), *map(int, key)): int(value)
            for monomial, coefficient in polynomial.items()
            for key, value in coefficient.terms()
        }

    def remainder(
        self, polynomial: Parametric, reducers: list[tuple[int, Parametric]]
    ) -> Parametric:
        """The primitive normal form. Each reducer comes with its leading monomial."""
        guard = self.packing.guard
        todo = set(polynomial)
        while todo:
            monomial = max(todo)
            if monomial & self.packing.overflow:
                raise degree_limit()
            for leader, reducer in reducers:
                if not (monomial - leader) & guard:
                    polynomial = _cancel(polynomial, monomial, reducer, leader)
                    todo = {other for other in polynomial if other < monomial}
                    break
            else:
                todo.remove(monomial)
        return _primitive(polynomial)

    def groebner(self, polynomials: Sequence[Polynomial]) -> list[Polynomial]:
        """Buchberger's algorithm with the pair criteria and sugar."""
        packing, pairs = self.packing, Pairs(self.packing)
        basis: list[Parametric] = []

        def reducers() -> list[tuple[int, Parametric]]:
            return [(pairs.leaders[i], basis[i]) for i in pairs.irredundant()]

        def insert(polynomial: Parametric, sugar: int) -> None:
            if rest := self.remainder(polynomial, reducers()):
                basis.append(rest)
                pairs.add(max(rest), sugar)

        for given in sorted(map(self.convert, filter(None, polynomials)), key=max):
            insert(given, max(map(packing.degree, given)))
        while pairs.pairs:
            # The least multiple first: sugar lets the coefficients of elimination orders swell.
            pair = sugar, lcm, i, j = min(pairs.pairs, key=lambda pair: pair[1])
            pairs.pairs.remove(pair)
            shifted = {m + lcm - pairs.leaders[i]: value for m, value in basis[i].items()}
            insert(_cancel(shifted, lcm, basis[j], pairs.leaders[j]), sugar)
        reduced: list[tuple[int, Parametric]] = []
        for leader, element in reducers():
            reduced.append((leader, self.remainder(element, reduced)))
        return [self.export(element) for _, element in reduced]


def _cancel(polynomial: Parametric, monomial: int, reducer: Parametric, leader: int) -> Parametric:
    common = polynomial[monomial].gcd(reducer[leader])
    scale, factor = reducer[leader] / common, polynomial[monomial] / common
    result = {key: value * scale for key, value in polynomial.items()}
    for key, value in reducer.items():
        key += monomial - leader
        if total := result.pop(key, 0) - value * factor:
            result[key] = total
    return result if scale.is_constant() else _primitive(result)


def _primitive(polynomial: Parametric) -> Parametric:
    values = sorted(polynomial.values(), key=len)
    content = values[0] if values else None
    for value in values[1:]:
        content = value.gcd(content)
        if content.is_one():
            return polynomial
    return {key: value / content for key, value in polynomial.items()}


def reduce_to_zero(
    basis: Sequence[Polynomial], candidates: Sequence[Polynomial], ring: Ring
) -> list[bool]:
    if not ring.parameters:
        integral = Integral(basis, ring)
        return [integral.reduces(integral.convert(candidate)) for candidate in candidates]
    over = OverParameters(ring)
    reducers = [(max(element), element) for element in map(over.convert, basis)]
    return [not over.remainder(over.convert(candidate), reducers) for candidate in candidates]
