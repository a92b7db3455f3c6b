"""The core's own work on ideals, on points and curves that are known by construction."""

from itertools import product as tuples
from operator import le
from random import Random

import numpy as np

from laws.models import raises, require
from prolong.algebra import modular
from prolong.algebra.admission import Metered
from prolong.algebra.fractions import lowest_terms
from prolong.algebra.ideals import Algebra, contains
from prolong.algebra.monomials import Packing
from prolong.algebra.multiplication import last_variable_separates
from prolong.algebra.polynomial import ONE, Budget, OverBudgetError, Poly, product
from prolong.algebra.primes import random_prime
from prolong.algebra.radical import intersection, primes, quotient_dimension
from prolong.algebra.reduced import degree, is_certainly_radical, minimal_generators
from prolong.algebra.univariate import MARGIN, Univariate
from prolong.interface import Ring
from prolong_conformance.calls import Probe

X, Y, Z = map(Poly.variable, range(3))
C = Poly.constant


def _vanishing(variable: Poly, roots: list[int]) -> Poly:
    return product(variable - C(root) for root in roots)


def monomials(call: Probe, random: Random) -> None:
    ring = Ring((2, 3))
    packing = Packing(ring.blocks)
    for _ in range(40):
        a, b = (tuple(random.randrange(3) for _ in range(5)) for _ in range(2))
        u, v = packing.pack(a), packing.pack(b)
        require((packing.unpack(u), packing.degree(u)) == (a, sum(a)), f"{a} is packed wrongly")
        require((u < v) == (ring.key(a) < ring.key(b)), f"{a} and {b} are out of order")
        require(packing.divides(u, v) == all(map(le, a, b)), f"whether {a} divides {b}")
        require(packing.divides(u, u + v), f"{a} does not divide its multiple")
    for _ in range(5):
        mixed = [{k: random.randint(1, 3) for k in random.sample(range(3), 2)} for _ in range(4)]
        leaders = [{k: 4} for k in range(3)] + mixed
        count = sum(
            not any(all(m[k] >= power for k, power in own.items()) for own in leaders)
            for m in tuples(range(4), repeat=3)
        )
        require(degree(leaders, 3) == count, f"{leaders} leave {count} monomials")
    # x²y³ = x²z = 0 is a double plane, with a curve that does not count.
    require(degree([{0: 2, 1: 3}, {0: 2, 2: 1}], 1) == 2, "the degree of a double plane is wrong")


def radicals(call: Probe, random: Random) -> None:
    """A grid of points, sheared, is radical unless one of its coordinates repeats."""
    algebra = Algebra(call.engine, [[0, 1, 2]])
    shear = [X + Y - Z, Y + C(3) * Z - X, Z + C(7) * X + C(31) * Y]
    cases = [([X * Y, Y * Z], True), ([X * X - Y, Y * Y - Z * X], True), ([X * X, Y - Z], False)]
    cases += [([X * X - Y * Z, Y * Y], False), ([X * X - Y, X * X * X - X * Y], True)]
    for sizes, simple in tuples(((2, 2, 1), (4, 3, 3)), (True, False)):
        roots = [random.sample(range(-99, 99), size) for size in sizes]
        roots[0][0] = roots[0][0 if simple else 1]
        cases.append(([_vanishing(*pair) for pair in zip(shear, roots, strict=True)], simple))
    for number, (given, right) in enumerate(cases):
        found = is_certainly_radical(algebra, algebra.basis(given), given)
        require(found == right, f"ideal {number} is {'' if found else 'not '}shown to be radical")
    prime = random_prime(min(modular.PRIME_BITS, call.engine.prime_bits), random)
    field = Algebra(call.engine, [[0, 1, 2]], prime)
    for number, (given, right) in enumerate(cases[-4:]):
        turned = [item.composed(2, Z + C(1009) * X + C(10**6) * Y) for item in given]
        basis, ring = field.basis(turned), Ring((3,), 0, prime)
        found = last_variable_separates([item.to_engine([0, 1, 2]) for item in basis], ring, random)
        require(
            found == right, f"whether the last variable tells the points of grid {number} apart"
        )
        require(quotient_dimension(field, basis) == (4, 36)[number // 2], "a grid is miscounted")
    asked = [item.to_engine([0, 1, 2]) for item in (X * Y, Y, X + X * Z)]
    members = contains(call.engine, [X.to_engine([0, 1, 2])], asked, Ring((3,)))
    require(members == [True, False, True], "membership by a second basis is wrong")
    kept = minimal_generators(algebra, [X * X * Y, X * Y + Z, X * X, Z * X * X])[0]
    require(kept == [X * X, X * Y + Z], "a generator that the others give is kept")


def minimal_primes(call: Probe, random: Random) -> None:
    algebra, a = Algebra(call.engine, [[0, 1, 2]]), C(random.randint(2, 9))
    for parts in (
        [[X], [Y - a, Z]],
        [[X - Y, Y * Y - C(2), Z], [X + Y, Y * Y - C(2), Z]],
        [[X * Z - Y * Y, Y - X * X, Z - X * Y], [X, Y]],
        [[X * Y - ONE, Z], [X, Y, Z - a]],
        [[X - a * Y, Y * Y - Z], [X + a * Y, Y * Y - Z]],
    ):
        right = [algebra.basis(part) for part in parts]
        for given in (intersection(algebra, right), [f * g * g for f, g in tuples(*parts)]):
            found = primes(algebra, given)
            require(set(map(tuple, found)) == set(map(tuple, right)), "wrong minimal primes")
    top, below = lowest_terms(call.engine, C(-6) * (X * X - Y * Y) * Z, C(4) * (X + Y) * Z * Z * Z)
    holds = top * C(2) * Z * Z == below * C(-3) * (X - Y) and below.total_degree() == 2
    require(holds, "a quotient is not in its lowest terms")


def budgets(call: Probe, random: Random) -> None:
    """Coprime leaders need no work at any degree, and five dense quadrics need much."""
    variables = list(map(Poly.variable, range(5)))

    def form() -> Poly:
        return sum((C(random.randint(1, 99)) * item for item in variables), ONE)

    easy = [Poly.variable(k, 30) - variables[k - 1] for k in range(5)]
    dense = [form() * form() - form() for _ in variables]
    ring = Ring((5,))
    for given, budget, admitted in (
        (easy, 200, True),
        ([form() for _ in variables], 100, True),
        (dense, 3_000, False),
        (dense, 5_000, True),
        ([item * item for item in easy] + easy, 400, True),
        ([*dense, dense[0] + ONE, easy[0]], 3_000, True),
    ):
        polynomials = [item.to_engine(range(5)) for item in given]
        refused = raises(
            OverBudgetError, Metered(call.engine, Budget(budget)).admit, polynomials, ring
        )
        require(refused != admitted, f"a basis of {len(given)} within {budget} operations")


def dense_residues(call: Probe, random: Random) -> None:
    """Beside Python's integers, at the largest prime that the floats must carry."""
    p = 268435399

    def drawn(*shape: int) -> modular.Array:
        return np.random.default_rng(random.getrandbits(32)).integers(p - 2**26, p, shape)

    def times(a: modular.Array, b: modular.Array) -> modular.Array:
        return np.array(np.convolve(a.astype(object), b.astype(object)) % p, np.int64)

    a, b, right = drawn(9, 300), drawn(300, 9), drawn(9, 2)
    square = modular.matrix_product(a, b, p)
    require((square == a.astype(object) @ b.astype(object) % p).all(), "a product of matrices")
    square[0, 0] = 0
    found = modular.matrix_product(square, modular.solved(square, right, p), p)
    require((found == right).all(), "a linear system modulo a prime is solved wrongly")
    f, g, h = drawn(7), drawn(5), modular.monic(drawn(4), p)
    ring = Univariate(p)
    quotient, rest = ring.divided(modular.difference(times(f, g), -h % p, p), g)
    require(np.array_equal(quotient, f) and np.array_equal(rest, h), "a division is wrong")
    require(np.array_equal(ring.common_factor(times(f, h), times(g, h)), h), "a wrong gcd")
    simple = [ring.is_squarefree(times(h, other)) for other in (g, times(g, h))]
    require(simple == [True, False], "a repeated factor is misjudged")
    g[0] = 1
    for length in (12, 13):
        inverse = ring.inverse(g, np.append(np.zeros(length, np.int64), 1))
        pair = ring.pade(times(f, inverse)[:length])
        holds = pair and np.array_equal(pair[0], f) and np.array_equal(pair[1], g)
        require(bool(holds) == (length == 11 + MARGIN), f"Padé from {length} terms")
