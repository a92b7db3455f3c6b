"""The linear combinations of the states that a model conserves, by exact elimination.

Each equation is multiplied out into a sum of terms with rational factors. A combination of the
equations in which only rates are left says that a total is conserved. A term is known by its value
at a random point modulo a prime, so that a*b/c and (b/c)*a are one term.
"""

from collections.abc import Mapping
from fractions import Fraction
from math import gcd, lcm
from random import Random
from typing import NamedTuple

from prolong.algebra.factors import Factors
from prolong.algebra.switches import Switches
from prolong.expressions.graph import ADD, DIV, JET, MUL, NAMED, NUMBER, POWER, SUB, Graph
from prolong.host.memo import Memo

# A term's residue -> its factor. The constant term has the residue 1.
Sum = dict[int, Fraction]

_PRIME = 2**127 - 1
# A longer product stays one term.
_MOST_TERMS = 200
# A constant rate below this share of the largest constant may be rounding.
_NOISE = Fraction(1, 10**9)


class Total(NamedTuple):
    node: int
    value: Fraction


class Balances(NamedTuple):
    """In `equations`, each total has taken the place of one that follows from the others at rest.

    `drifting` is a combination of the states with the constant rate, not 0, that it has.
    """

    equations: list[int]
    totals: list[Total]
    drifting: Total | None = None
    # Whether that rate rests on irrational constants in floats, and so is no proof.
    is_rounded: bool = False


class _Terms:
    def __init__(self, graph: Graph, random: Random) -> None:
        self.graph, self._constants = graph, Switches(graph)
        self._residues: Memo[object, int] = Memo(lambda _: random.randrange(2, _PRIME))
        self._sums: dict[int, Sum] = {}
        self.rates: dict[int, int] = {}
        # Whether an irrational constant was taken at its value in floats.
        self.is_rounded = False

    def of(self, roots: list[int]) -> list[Sum]:
        for node in self.graph.cone(roots):
            if node not in self._sums:
                self._sums[node] = {key: v for key, v in self._built(node).items() if v}
        return [dict(self._sums[root]) for root in roots]

    def _built(self, node: int) -> Sum:
        graph, sums = self.graph, self._sums
        op, a, b = graph.nodes[node]
        if node in graph.rational:
            return {1: Fraction(graph.rational[node])}
        if (value := self._constants.constant(node)) is not None:
            self.is_rounded = True
            return {1: Fraction(value)}
        if op < NUMBER:
            self.rates |= {self._residues[node]: node} if op == JET and b else {}
            return {self._residues[node]: Fraction(1)}
        if op == NAMED:
            return sums[a]
        if op in (ADD, SUB):
            return _plus(sums[a], sums[b], 1 if op == ADD else -1)
        if op in (MUL, DIV):
            return _times(sums[a], sums[b] if op == MUL else _power(sums[b], -1))
        if op == POWER:
            return _times(sums[a], sums[a]) if b == 2 else _power(sums[a], b)
        key = op, _residue(sums[a]), _residue(sums[b]) if op >= ADD else b
        return {self._residues[key]: Fraction(1)}


def _residue(terms: Sum) -> int:
    return sum(k * v.numerator * pow(v.denominator, -1, _PRIME) for k, v in terms.items()) % _PRIME


def _plus(a: Sum, b: Sum, factor: Fraction | int) -> Sum:
    total = a | {key: a.get(key, 0) + factor * value for key, value in b.items()}
    return {key: value for key, value in total.items() if value}


def _power(terms: Sum, exponent: int) -> Sum:
    """As one term, with a constant factor taken out."""
    if not terms:
        return {}
    factor = terms[min(terms)]
    residue = _residue({key: value / factor for key, value in terms.items()})
    return {pow(residue, exponent, _PRIME): factor**exponent}


def _times(a: Sum, b: Sum) -> Sum:
    if min(len(a), len(b)) > 1 and len(a) * len(b) > _MOST_TERMS:
        a, b = _power(a, 1), _power(b, 1)
    total: Sum = {}
    for left, x in a.items():
        for right, y in b.items():
            key = left * right % _PRIME
            total[key] = total.get(key, Fraction(0)) + x * y
    return total


def _readable(rows: list[Sum]) -> list[Sum]:
    """The same span, with fewer negative factors where that is easy."""

    def negatives(row: Sum) -> tuple[int, int]:
        count = sum(value < 0 for value in row.values())
        return min(count, len(row) - count), len(row)

    for _ in range(3 if len(rows) < 100 else 0):
        for k in range(len(rows)):
            for other in rows[:k] + rows[k + 1 :]:
                shared = rows[k].keys() & other.keys()
                options = (_plus(rows[k], other, -rows[k][key] / other[key]) for key in shared)
                rows[k] = min([rows[k], *options], key=negatives)
    return rows


def _integral(graph: Graph, rates: Mapping[int, Fraction]) -> dict[int, Fraction]:
    """Jet -> its factor, in small whole numbers if there are such."""
    jets = sorted(rates, key=lambda jet: graph.nodes[jet])
    values = [rates[jet] / rates[jets[0]] for jet in jets]
    scale = lcm(*(value.denominator for value in values))
    scale = scale // gcd(*(int(value * scale) for value in values)) if scale < 1_000 else 1
    lowered = (graph.node(JET, j, order - 1) for _, j, order in map(graph.nodes.__getitem__, jets))
    return {jet: value * scale for jet, value in zip(lowered, values, strict=True)}


def _node(graph: Graph, factors: Mapping[int, Fraction]) -> int:
    total = graph.zero
    for jet, value in factors.items():
        total = graph.combine(ADD if value > 0 else SUB, total, graph.scale(abs(value), jet))
    return total


def balances(
    graph: Graph, equations: list[int], start: Mapping[int, float], random: Random
) -> Balances:
    """Holding a total can make another constant, as a momentum of 0 does with a centre of mass."""
    terms, equations, totals = _Terms(graph, random), list(equations), list[Total]()
    while True:
        rows = terms.of(equations)
        keys = list(dict.fromkeys(key for row in rows for key in row))
        place = {key: k for k, key in enumerate(keys)}
        tiers = [2 if key == 1 else int(key in terms.rates) for key in keys]
        factors = Factors(
            [{place[key]: v for key, v in row.items()} for row in rows], 0, tier=tiers
        )
        places, conserved = list[int](), list[Sum]()
        noise = _NOISE * max(abs(row.get(1, Fraction(0))) for row in rows)
        for index in (index for index, column, _ in factors.pivots if tiers[column] == 1):
            row = {keys[column]: value for column, value in factors.rows[index].items()}
            rates = {terms.rates[key]: value for key, value in row.items() if key != 1}
            if 1 not in row:
                places.append(index)
                conserved.append(rates)
            elif not terms.is_rounded or abs(row[1]) > noise:
                first, own = min(rates, key=lambda jet: graph.nodes[jet]), _integral(graph, rates)
                rate = -row[1] * next(iter(own.values())) / rates[first]
                return Balances(equations, totals, Total(_node(graph, own), rate), terms.is_rounded)
        if not places:
            return Balances(equations, totals)
        for index, rates in zip(places, _readable(conserved), strict=True):
            own = _integral(graph, rates)
            parts = [value * Fraction(f"{start[jet]:.15g}") for jet, value in own.items()]
            whole = sum(parts, Fraction(0))
            is_noise = abs(whole) * 10**14 < sum(abs(part) for part in parts)
            totals.append(Total(_node(graph, own), Fraction(0) if is_noise else whole))
            equations[index] = graph.sub(totals[-1].node, graph.number(totals[-1].value))
