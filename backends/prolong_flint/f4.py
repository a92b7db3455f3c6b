"""Faugère's F4 (1999) modulo a prime, with a trace that later primes replay."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush

from flint import nmod_mat, nmod_poly

from prolong.algebra.monomials import Packing, Pairs, degree_limit
from prolong_flint.kernel import compiled, takes
from prolong_flint.sparse import pivot_columns

# Monomials in decreasing order, and their coefficients. A basis element is monic.
Element = tuple[list[int], list[int]]
# A row of a Macaulay matrix: an element of the basis, times a monomial.
Multiple = tuple[int, int]


class UnluckyPrimeError(Exception):
    """A replay took another course than the run that it follows."""


@dataclass
class Trace:
    """For each matrix: the rows that gave something new, the reducers, and the new leaders."""

    rounds: list[tuple[list[Multiple], list[int], list[int]]] = field(default_factory=list)
    final: list[int] = field(default_factory=list)


class F4:
    def __init__(self, inputs: Sequence[Element], packing: Packing, prime: int) -> None:
        self.packing = packing
        self.prime = prime
        self.basis: list[Element] = []
        for monomials, values in inputs:
            inverse = pow(values[0], -1, prime)
            self.basis.append((monomials, [value * inverse % prime for value in values]))
        self.trace = Trace()
        self._twin = takes(prime) and compiled.Macaulay(self.basis, packing, prime, degree_limit)

    def run(self) -> list[Element]:
        """The reduced basis. Inputs enter as rows when the computation reaches their degree."""
        basis, pairs = self.basis, Pairs(self.packing)
        offset = len(basis)
        waiting = sorted((max(map(self.packing.degree, basis[i][0])), i) for i in range(offset))
        while waiting or pairs.pairs:
            sugar = min(item[0] for item in (*waiting[:1], *pairs.pairs))
            rows = [(i, 0) for degree, i in waiting if degree == sugar]
            waiting = waiting[len(rows) :]
            if pairs.pairs and min(pairs.pairs)[0] == sugar:
                for _, lcm, *both in pairs.take_lowest():
                    rows += [(offset + i, lcm - pairs.leaders[i]) for i in both]
            rows = list(dict.fromkeys(rows))
            reducers = [offset + i for i in pairs.irredundant()]
            new, useful = self._echelon(rows, reducers, learning=True)
            if new:
                leaders = [element[0][0] for element in new]
                self.trace.rounds.append(([rows[k] for k in useful], reducers, leaders))
            for element in new:
                basis.append(element)
                pairs.add(element[0][0], sugar)
            if new and new[-1][0] == [0]:
                break
        self.trace.final = [offset + i for i in pairs.irredundant()]
        return self._interreduced(self.trace.final)

    def replay(self, trace: Trace) -> list[Element]:
        """Repeat another prime's run, without the rows that reduced to zero there."""
        for rows, reducers, leaders in trace.rounds:
            new, _ = self._echelon(rows, reducers, learning=False)
            if [element[0][0] for element in new] != leaders:
                raise UnluckyPrimeError
            self.basis += new
        return self._interreduced(trace.final)

    def remainders(
        self, rows: Sequence[Multiple], reducers: list[int], skip: int = 0
    ) -> dict[int, nmod_poly]:
        """Normal forms of the rows without their first `skip` terms: monomial -> its column.

        A column, across all the rows, is one FLINT vector. So each term of a reducer costs one
        call, however many rows there are.
        """
        basis, prime, guard = self.basis, self.prime, self.packing.guard
        dense: dict[int, list[int]] = {}
        for place, (index, shift) in enumerate(rows):
            monomials, values = basis[index]
            for monomial, value in zip(monomials[skip:], values[skip:], strict=True):
                if monomial + shift not in dense:
                    dense[monomial + shift] = [0] * len(rows)
                dense[monomial + shift][place] = value
        columns = {monomial: nmod_poly(values, prime) for monomial, values in dense.items()}
        leaders = sorted(((basis[i][0][0], i) for i in reducers), key=lambda p: len(basis[p[1]][0]))
        queue = [-monomial for monomial in columns]
        heapify(queue)
        result = {}
        while queue:
            monomial = -heappop(queue)
            column = columns.pop(monomial)
            if not column:
                continue
            if monomial & self.packing.overflow:
                raise degree_limit()
            for leader, index in leaders:
                if not (monomial - leader) & guard:
                    shift, column = monomial - leader, -column
                    terms = zip(*basis[index], strict=True)
                    next(terms)
                    for term, value in terms:
                        term += shift
                        if term in columns:
                            columns[term] += column * value
                        else:
                            columns[term] = column * value
                            heappush(queue, -term)
                    break
            else:
                result[monomial] = column
        return result

    def _echelon(
        self, rows: list[Multiple], reducers: list[int], learning: bool
    ) -> tuple[list[Element], list[int]]:
        """The new elements, largest first, and rows that suffice to find them."""
        if self._twin:
            found, useful = self._twin.reduced(rows, reducers, True)
            return found, useful
        columns = self.remainders(rows, reducers)
        if not columns:
            return [], []
        monomials = list(columns)
        transpose = nmod_mat([padded(c, len(rows)) for c in columns.values()], self.prime)
        useful = pivot_columns(transpose)[1] if learning else []
        echelon, rank = transpose.transpose().rref()
        new = []
        for row in range(rank):
            values = [int(echelon[row, column]) for column in range(len(monomials))]
            kept = [monomial for monomial, value in zip(monomials, values, strict=True) if value]
            new.append((kept, [value for value in values if value]))
        return new, useful

    def _interreduced(self, indices: list[int]) -> list[Element]:
        result: list[Element] = [([self.basis[i][0][0]], [1]) for i in indices]
        if self._twin:
            tails = self._twin.reduced([(i, 0) for i in indices], indices, False)
            return [(a + c, b + d) for (a, b), (c, d) in zip(result, tails, strict=True)]
        for monomial, column in self.remainders([(i, 0) for i in indices], indices, 1).items():
            for (monomials, values), value in zip(result, column.coeffs(), strict=False):
                if value:
                    monomials.append(monomial)
                    values.append(int(value))
        return result


def padded(vector: nmod_poly, length: int) -> list[int]:
    values = list(map(int, vector.coeffs()))
    return values + [0] * (length - len(values))
