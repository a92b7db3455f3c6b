"""Buchberger's algorithm modulo a prime, under a budget.

It gives no answer of its own. It estimates what a basis will cost, and checks those of engines.
"""

from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush
from math import prod
from random import Random

from prolong.algebra.monomials import Packing, Pairs, degree_limit
from prolong.algebra.polynomial import Budget
from prolong.algebra.rings import Polynomial, Ring

Terms = list[tuple[int, int]]


class Image:
    """A ring's polynomials modulo a prime, at random values of its parameters."""

    def __init__(self, ring: Ring, prime: int, random: Random) -> None:
        self.ring = Ring(ring.blocks, 0, ring.prime or prime)
        self._values = [random.randrange(1, prime) for _ in range(ring.parameters)]

    def of(self, polynomials: Iterable[Polynomial]) -> list[Polynomial]:
        return list(map(self._one, polynomials))

    def _one(self, polynomial: Polynomial) -> Polynomial:
        count, prime = self.ring.variables, self.ring.prime
        terms: Polynomial = {}
        for key, value in polynomial.items():
            if self._values:
                value *= prod(map(pow, self._values, key[count:], [prime] * len(self._values)))
            terms[key[:count]] = (terms.get(key[:count], 0) + value) % prime
        return {key: value for key, value in terms.items() if value}

    def same(self, a: Iterable[Polynomial], b: Iterable[Polynomial]) -> bool:
        """Whether two lists of images are equal, up to order and constant factors."""
        return sorted(map(self._scaled, a)) == sorted(map(self._scaled, b))

    def _scaled(self, polynomial: Polynomial) -> list[tuple[tuple[int, ...], int]]:
        prime = self.ring.prime
        unit = pow(polynomial[max(polynomial)], -1, prime) if polynomial else 0
        return sorted((key, value * unit % prime) for key, value in polynomial.items())


class Buchberger:
    """Each method raises `OverBudgetError` once the budget is spent."""

    def __init__(self, ring: Ring, budget: Budget) -> None:
        self._prime, self._budget, self._count = ring.prime, budget, ring.variables
        self._weight = 1 + ring.variables // 30
        budget.spend(self._weight * ring.variables**2 // 4)
        self._packing = Packing(ring.blocks)
        self._pairs = Pairs(self._packing)
        # Each element is its leader minus its tail.
        self._tails: list[Terms] = []

    def _packed(self, polynomial: Polynomial) -> dict[int, int]:
        return {self._packing.pack(key): value for key, value in polynomial.items()}

    def add(self, polynomials: Sequence[Polynomial]) -> "Buchberger":
        for terms in sorted(map(self._packed, filter(None, polynomials)), key=max):
            self._insert(terms, max(map(self._packing.degree, terms)))
        return self

    def complete(self) -> "Buchberger":
        pairs, tails = self._pairs, self._tails
        while pairs.pairs:
            for sugar, lcm, i, j in pairs.take_lowest():
                terms = {term + lcm - pairs.leaders[i]: value for term, value in tails[i]}
                for term, value in tails[j]:
                    term += lcm - pairs.leaders[j]
                    terms[term] = terms.get(term, 0) - value
                self._insert(terms, sugar)
        return self

    def reduces(self, polynomial: Polynomial) -> bool:
        """To zero."""
        return not self._remainder(self._packed(polynomial))

    def reduced(self) -> list[Polynomial]:
        unpack, basis = self._packing.unpack, []
        for i in self._pairs.irredundant():
            tail = self._remainder(dict(self._tails[i]))
            element = {unpack(monomial): self._prime - value for monomial, value in tail}
            basis.append({unpack(self._pairs.leaders[i]): 1} | element)
        return basis

    def _insert(self, terms: dict[int, int], sugar: int) -> None:
        if rest := self._remainder(terms):
            self._budget.spend(len(self._tails) * (4 + self._count // 2))
            unit = pow(-rest[0][1], -1, self._prime)
            self._tails.append([(term, value * unit % self._prime) for term, value in rest[1:]])
            self._pairs.add(rest[0][0], sugar)

    def _remainder(self, terms: dict[int, int]) -> Terms:
        packing, prime = self._packing, self._prime
        reducers = [(self._pairs.leaders[i], self._tails[i]) for i in self._pairs.minimal]
        queue, rest = [-monomial for monomial in terms], []
        heapify(queue)
        while queue:
            monomial = -heappop(queue)
            if not (value := terms.pop(monomial) % prime):
                continue
            if monomial & packing.overflow:
                raise degree_limit()
            for leader, tail in reducers:
                if not (shift := monomial - leader) & packing.guard:
                    self._budget.spend(self._weight * (len(tail) + len(reducers) // 4))
                    for term, factor in tail:
                        if (term := term + shift) in terms:
                            terms[term] += value * factor
                        else:
                            terms[term] = value * factor
                            heappush(queue, -term)
                    break
            else:
                rest.append((monomial, value))
        return rest
