"""Gröbner bases, by SymPy's routines on `PolyRing`."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

from sympy import GF, QQ, ZZ
from sympy.polys.fglmtools import matrix_fglm
from sympy.polys.groebnertools import groebner
from sympy.polys.orderings import MonomialOrder, grevlex, lex
from sympy.polys.rings import PolyRing

from prolong.interface import Polynomial, Ring


class BlockOrder(MonomialOrder):  # type: ignore[misc]
    """SymPy asks for the key of a monomial again and again, so the keys are remembered."""

    alias = "block"
    is_global = True

    def __init__(self, blocks: tuple[int, ...]) -> None:
        self.ring = Ring(blocks)
        self.keys: dict[tuple[int, ...], tuple[int, ...]] = {}

    def __call__(self, monomial: tuple[int, ...]) -> tuple[int, ...]:
        if monomial not in self.keys:
            self.keys[monomial] = self.ring.key(monomial)
        return self.keys[monomial]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BlockOrder) and self.ring == other.ring

    def __hash__(self) -> int:
        return hash(self.ring)


class Converter:
    """A ring of the interface as a `PolyRing`."""

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        if ring.parameters:
            domain = ZZ.frac_field(*PolyRing(f"a:{ring.parameters}", ZZ).symbols)
        else:
            domain = GF(ring.prime, symmetric=False) if ring.prime else QQ
        order = lex if max(ring.blocks) == 1 else BlockOrder(ring.blocks)
        self.native = PolyRing(f"x:{ring.variables}", domain, order)

    def lift(self, polynomial: Polynomial) -> Any:
        if not self.ring.parameters:
            return self.native.from_dict(polynomial)
        field, count = self.native.domain.field, self.ring.variables
        grouped: dict[tuple[int, ...], Polynomial] = {}
        for key, value in polynomial.items():
            grouped.setdefault(key[:count], {})[key[count:]] = value
        return self.native.from_dict(
            {k: field(field.ring.from_dict(v)) for k, v in grouped.items()}
        )

    def export(self, element: Any) -> Polynomial:
        """A monic element times the least common denominator is primitive."""
        element = element.monic()
        if self.ring.parameters:
            common = reduce(lambda a, b: a * b.exquo(a.gcd(b)), (v.denom for v in element.values()))
            return {
                key + inner: int(number)
                for key, value in element.items()
                for inner, number in (value.numer * common.exquo(value.denom)).items()
            }
        if not self.ring.prime:
            element = element.clear_denoms()[1]
        return {key: int(value) for key, value in element.items()}

    def groebner(self, polynomials: Sequence[Polynomial]) -> list[Polynomial]:
        given = [item for item in map(self.lift, polynomials) if item]
        if len(self.ring.blocks) > 1 and len(given) >= self.ring.variables:
            graded = self.native.clone(order=grevlex)
            basis = groebner([item.set_ring(graded) for item in given], graded)
            if sum(sum(map(bool, item.LM)) == 1 for item in basis) == self.ring.variables:
                return [self.export(item) for item in matrix_fglm(basis, graded, self.native.order)]
        return [self.export(item) for item in groebner(given, self.native)]
