"""A budget of operations on Gröbner bases, which is the same for every engine and machine.

An engine cannot be stopped by a count, so each call is judged first. It is admitted if Macaulay's
bound on its matrices is small, or if Buchberger's algorithm ends within the budget modulo a prime.
"""

from collections.abc import Sequence
from math import comb
from random import Random

from prolong.algebra.buchberger import Buchberger, Image
from prolong.algebra.polynomial import Budget
from prolong.algebra.rings import IdealEngine, Polynomial, Ring

_PRIME = 32003
# The operations that a column of Macaulay's matrix counts for, in degrevlex and in a block order.
_COLUMN, _BLOCK_COLUMN = 10, 200


class Metered:
    """An engine whose bases over Q raise `OverBudgetError` where they would cost too much."""

    def __init__(self, engine: IdealEngine, budget: Budget) -> None:
        self._budget, self._whole, self._engine = budget, budget.left, engine
        self.prime_bits, self.proves = engine.prime_bits, engine.proves
        self.factor, self.contains = engine.factor, engine.contains

    def __getattr__(self, name: str) -> object:
        return getattr(self._engine, name)

    def groebner(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        self.admit(polynomials, ring)
        return self._engine.groebner(polynomials, ring)

    def eliminate(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        self.admit(polynomials, ring)
        return self._engine.eliminate(polynomials, ring)

    def admit(self, polynomials: Sequence[Polynomial], ring: Ring) -> None:
        weight = _COLUMN if len(ring.blocks) == 1 else _BLOCK_COLUMN
        if polynomials and not ring.prime and weight * _columns(polynomials, ring) > self._whole:
            image = Image(ring, _PRIME, Random(0))
            Buchberger(image.ring, self._budget).add(image.of(polynomials)).complete()


def _columns(polynomials: Sequence[Polynomial], ring: Ring) -> int:
    """The monomials up to the degree 1 + Σ(d - 1). A linear equation takes a variable away."""
    degrees = sorted(max(sum(key[: ring.variables]) for key in item) for item in polynomials)
    used = sum(map(any, zip(*(key for item in polynomials for key in item), strict=True)))
    if degrees[-1] <= 1:
        return used
    count = max(1, used - degrees.count(1))
    return comb(count + 1 + sum(max(0, d - 1) for d in degrees[-count:]), count)
