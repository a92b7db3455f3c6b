"""Monomials packed into integers, and the critical pairs of a growing basis."""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul

from prolong.errors import LimitError
from prolong.host.memo import Memo

_WIDTH = 24
_FIELD = (1 << _WIDTH) - 1
_LIMIT = 1 << (_WIDTH - 2)


def degree_limit() -> LimitError:
    return LimitError(f"Gröbner bases are taken up to degree {_LIMIT} only")


class Packing:
    """Packs so that `<` is the monomial order, `+` the product, and one mask tests division.

    The high fields hold each block's partial sums of exponents, which degrevlex compares in
    turn. The low fields hold the exponents, each under a guard bit.
    """

    def __init__(self, blocks: Sequence[int]) -> None:
        self.blocks = blocks
        self.count = count = sum(blocks)
        self._shifts = [_WIDTH * k for k in range(count)]
        self.guard = sum(1 << (shift + _WIDTH - 1) for shift in self._shifts)
        # Reduction in a block order can raise a degree. It shows here before it can carry.
        self.overflow = self.guard << _WIDTH * count
        self._low = (1 << _WIDTH * count) - 1
        self.units = []
        for k in range(count):
            sums = self.weights([int(i == k) for i in range(count)])
            high = sum(value << _WIDTH * (2 * count - 1 - i) for i, value in enumerate(sums))
            self.units.append(high | 1 << _WIDTH * k)

    def weights(self, exponents: Sequence[int]) -> list[int]:
        """The sums whose lex order is the block order."""
        sums: list[int] = []
        for size in self.blocks:
            sums += reversed(list(accumulate(exponents[len(sums) : len(sums) + size])))
        return sums

    def pack(self, exponents: Sequence[int]) -> int:
        if sum(exponents) >= _LIMIT:
            raise degree_limit()
        return sum(map(mul, exponents, self.units))

    def unpack(self, monomial: int) -> tuple[int, ...]:
        monomial &= self._low
        return tuple([monomial >> shift & _FIELD for shift in self._shifts])

    def degree(self, monomial: int) -> int:
        return (monomial & self._low) % _FIELD

    def divides(self, a: int, b: int) -> bool:
        return not (b - a) & self.guard


class Pairs:
    """The pairs that the criteria of Gebauer and Möller (1988) leave, ordered by sugar."""

    def __init__(self, packing: Packing) -> None:
        self.packing = packing
        self.leaders: list[int] = []
        self.minimal: list[int] = []
        # Each pair: its sugar, the least common multiple, and the two elements.
        self.pairs: list[tuple[int, int, int, int]] = []
        self._exponents: list[tuple[int, ...]] = []
        self._excess: list[int] = []

    def add(self, leader: int, sugar: int) -> None:
        packing, guard, new = self.packing, self.packing.guard, len(self.leaders)
        exponents = packing.unpack(leader)
        excess = max(0, sugar - sum(exponents))
        lcms: Memo[int, int] = Memo(
            lambda i: packing.pack(list(map(max, exponents, self._exponents[i])))
        )
        self.pairs = [
            pair
            for pair in self.pairs
            if (pair[1] - leader) & guard or pair[1] in (lcms[pair[2]], lcms[pair[3]])
        ]
        kept: list[int] = []
        # Among equal multiples a coprime pair comes first, and so removes the others.
        for lcm, overlaps, i in sorted(
            (lcms[i], lcms[i] != leader + self.leaders[i], i) for i in self.minimal
        ):
            if all((lcm - other) & guard for other in kept):
                kept.append(lcm)
                if overlaps:
                    self.pairs.append(
                        (packing.degree(lcm) + max(excess, self._excess[i]), lcm, i, new)
                    )
        self.minimal = [i for i in self.minimal if (self.leaders[i] - leader) & guard] + [new]
        self.leaders.append(leader)
        self._exponents.append(exponents)
        self._excess.append(excess)

    def take_lowest(self) -> list[tuple[int, int, int, int]]:
        """Remove and return all the pairs of least sugar."""
        sugar = min(self.pairs)[0]
        taken = sorted(pair for pair in self.pairs if pair[0] == sugar)
        self.pairs = [pair for pair in self.pairs if pair[0] != sugar]
        return taken

    def irredundant(self) -> list[int]:
        """The elements whose leaders generate the initial ideal minimally, increasing."""
        kept: list[int] = []
        for i in sorted(self.minimal, key=self.leaders.__getitem__):
            if not any(self.packing.divides(self.leaders[k], self.leaders[i]) for k in kept):
                kept.append(i)
        return kept
