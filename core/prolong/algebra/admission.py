"""A budget of operations on Gröbner bases, which is the same for every engine and machine.

An engine cannot be stopped by a count, so each call is judged first. It is admitted if Macaulay's
bound on its matrices is small, or if Buchberger's algorithm ends within the budget modulo a prime.
"""

from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from math import comb, prod
from random import Random

from prolong.algebra.monomials import Packing, Pairs, degree_limit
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
            _buchberger(polynomials, ring, self._budget)


def _columns(polynomials: Sequence[Polynomial], ring: Ring) -> int:
    """The monomials up to the degree 1 + Σ(d - 1). A linear equation takes a variable away."""
    degrees = sorted(max(sum(key[: ring.variables]) for key in item) for item in polynomials)
    used = sum(map(any, zip(*(key for item in polynomials for key in item), strict=True)))
    if degrees[-1] <= 1:
        return used
    count = max(1, used - degrees.count(1))
    return comb(count + 1 + sum(max(0, d - 1) for d in degrees[-count:]), count)


def _buchberger(polynomials: Sequence[Polynomial], ring: Ring, budget: Budget) -> None:
    """At fixed values of the parameters. Only the count of its operations is wanted."""
    weight = 1 + ring.variables // 30
    budget.spend(weight * ring.variables**2 // 4)
    packing, random = Packing(ring.blocks), Random(0)
    pairs = Pairs(packing)
    values = [random.randrange(1, _PRIME) for _ in range(ring.parameters)]
    tails: list[list[tuple[int, int]]] = []

    def insert(terms: dict[int, int], sugar: int) -> None:
        reducers = [(pairs.leaders[i], tails[i]) for i in pairs.minimal]
        queue, rest = [-monomial for monomial in terms], []
        heapify(queue)
        while queue:
            monomial = -heappop(queue)
            if not (value := terms.pop(monomial) % _PRIME):
                continue
            if monomial & packing.overflow:
                raise degree_limit()
            for leader, tail in reducers:
                if not (shift := monomial - leader) & packing.guard:
                    budget.spend(weight * (len(tail) + len(reducers) // 4))
                    for term, factor in tail:
                        if (term := term + shift) in terms:
                            terms[term] += value * factor
                        else:
                            terms[term] = value * factor
                            heappush(queue, -term)
                    break
            else:
                rest.append((monomial, value))
        if rest:
            budget.spend(len(tails) * (4 + ring.variables // 2))
            unit = pow(-rest[0][1], -1, _PRIME)
            tails.append([(monomial, value * unit % _PRIME) for monomial, value in rest[1:]])
            pairs.add(rest[0][0], sugar)

    given = []
    for item in polynomials:
        terms: dict[int, int] = {}
        for key, value in item.items():
            monomial = packing.pack(key[: ring.variables])
            scale = prod(map(pow, values, key[ring.variables :], [_PRIME] * ring.parameters))
            terms[monomial] = terms.get(monomial, 0) + value * scale
        given.append(terms)
    for terms in sorted(given, key=max):
        insert(terms, max(map(packing.degree, terms)))
    while pairs.pairs:
        for sugar, lcm, i, j in pairs.take_lowest():
            terms = {term + lcm - pairs.leaders[i]: value for term, value in tails[i]}
            for term, value in tails[j]:
                term += lcm - pairs.leaders[j]
                terms[term] = terms.get(term, 0) - value
            insert(terms, sugar)
