"""Laws of the core's own small arithmetic: polynomials, patterns and the error bound."""

from fractions import Fraction
from itertools import permutations
from math import comb, isclose, log2, prod
from operator import le
from random import Random
from typing import Any

import prolong
from laws.models import require
from prolong.algebra.polynomial import Poly, determinant, divides
from prolong.index.error_bound import SPARE_DRAWS, after_vote, one_draw
from prolong.structure.matching import connected_parts, maximum_matching, triangular_blocks
from prolong.structure.offsets import least_offsets
from prolong.structure.subsets import smallest_subset
from prolong_conformance import reference
from prolong_conformance.calls import Probe

_VARIABLES = [0, 1, 2]


def _value(polynomial: Poly, point: list[Any]) -> Any:
    terms = polynomial.to_engine(_VARIABLES).items()
    return sum(value * prod(map(pow, point, powers)) for powers, value in terms)


def polynomials(call: Probe, random: Random) -> None:
    """Each operation commutes with putting numbers in."""
    given = [reference.random_polynomial(random, 3, _VARIABLES, 3, 4) for _ in range(9)]
    a, b, *_ = entries = [Poly.from_engine(item, _VARIABLES) for item in given]
    point = [random.randint(2, 99) for _ in _VARIABLES]
    u, v, *_ = values = [_value(item, point) for item in entries]
    slope = sum(
        c * k[1] * Fraction(prod(map(pow, point, k)), point[1]) for k, c in given[0].items()
    )
    sarrus = sum(
        side * prod(values[3 * i + (k + side * i) % 3] for i in range(3))
        for side in (1, -1)
        for k in range(3)
    )
    results = {
        "arithmetic": (a * b - a + b * b * b, u * v - u + v**3),
        "partial": (a.partial(1), slope),
        "composed": (a.composed(0, b), _value(a, [v, *point[1:]])),
        "at": (a.at({2: 5}), _value(a, [*point[:2], 5])),
        "determinant": (determinant([entries[:3], entries[3:6], entries[6:]]), sarrus),
    }
    for name, (found, right) in results.items():
        require(_value(found, point) == right, f"Poly's {name} is wrong on {given}")
    require(a.total_degree() == max(map(sum, given[0])), f"the degree of {given[0]} is wrong")
    for pair in permutations(a.terms | (a * b).terms, 2):
        (low,), (high,) = (Poly({key: 1}).to_engine(_VARIABLES) for key in pair)
        require(divides(*pair) == all(map(le, low, high)), f"whether {low} divides {high}")
    used = [k for k in _VARIABLES if any(key[k] for key in given[0])]
    require(sorted(a.variables()) == used, f"the variables of {given[0]} are wrong")


def patterns(call: Probe, random: Random) -> None:
    """Pryce's offsets attain the largest transversal, which is found here by trying all."""
    for _ in range(10):
        order = random.sample(range(5), 5)
        signature = [
            {j: random.randint(0, 3) for j in (own, *random.sample(range(5), random.randint(0, 2)))}
            for own in order
        ]
        best = max(
            sum(row.get(j, -99) for row, j in zip(signature, columns, strict=True))
            for columns in permutations(range(5))
        )
        c, d, surplus = found = least_offsets(signature, {})
        valid = all(q + c[i] <= d[j] for i, row in enumerate(signature) for j, q in row.items())
        least = all(min(c[i] for i in part) == 0 for part in connected_parts(signature))
        require(valid and least and not surplus and found.order == best, f"offsets of {signature}")
        owner, done = maximum_matching(signature), set[int]()
        for block in triangular_blocks(signature, owner):
            done.update(block)
            needed = {owner[j] for i in block for j in signature[i]}
            require(needed <= done, f"the blocks of {signature} are out of order")
        require(len(done) == 5, f"the matching of {signature} is too small")
    for size in (7, 40):
        guilty = sorted(random.sample(range(size), 3))
        blamed = smallest_subset(range(size), set(guilty).issubset)
        require(blamed == guilty, f"{blamed} is blamed for {guilty}")


def error_bound(call: Probe, random: Random) -> None:
    """The coefficient of x' has a + b roots, and a draw that hits one misses the rank."""
    a, b, levels, bits = random.randint(500, 900), random.randint(2000, 9000), 3, 50
    model = prolong.parse(f"unknowns: x\n(x^{a} - 1)*(x^{b} - x)*x' = 1")
    chance = one_draw(model.graph, list(model.equations), 1, 30)
    require(chance >= (a + b) / 2**29, f"{chance} is no bound for the degree {a + b}")
    # The bound itself, after [DJS] §5.3.2, from each equation's degree and height.
    text = f"unknowns: x, y\n(x^{a} - 1)*(x^{b} - x)*x' = 1\n(8*x + 1/4)^3/y = t"
    model, sizes = prolong.parse(text), [(a + b + 2, 3), (5, 19)]
    degree = levels * (levels + 1) * sum(d for d, _ in sizes)
    height = levels * (levels + 1) * sum(h + log2(2 * levels * d) for d, h in sizes)
    height += 2 * levels * log2(2 * levels + 1)
    # A minor vanishes at the point, or the prime is one of the few that divide a coefficient.
    one_minor = (degree + height / (bits - 1) * 6 * bits) / 2 ** (bits - 1)
    chance = one_draw(model.graph, list(model.equations), levels, bits)
    require(isclose(chance, 2 * (6 * levels + 1) * one_minor), f"the chance of a draw is {chance}")
    bound = after_vote(chance, 3) or 0
    require(isclose(bound, comb(3 + SPARE_DRAWS, 3) * chance**3), "three draws may all be unlucky")
    require(after_vote(0.5, 2) is None is after_vote(1e200, 2), "a chance above 1 is a bound")
