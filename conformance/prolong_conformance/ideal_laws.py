"""The laws of `groebner`, `eliminate` and `factor`, and of what is derived from them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from random import Random

from prolong.algebra.ideals import canonical
from prolong.interface import Polynomial, Ring
from prolong_conformance import reference
from prolong_conformance.calls import Probe
from prolong_conformance.reference import constant, plus, random_polynomial, times, variable

ORDERS = {"degrevlex": (3,), "lex": (1, 1, 1), "block": (1, 2)}
FIELDS = {"rationals": (0, 0), "parameters": (1, 0), "prime": (0, 32003)}


def _generates(
    call: Probe, basis: Sequence[Polynomial], ideal: Sequence[Polynomial], ring: Ring
) -> None:
    """The whole definition: a reduced Gröbner basis, of exactly this ideal."""
    fault = reference.basis_fault(basis, ring)
    call.require(fault is None, f"the result is no reduced Gröbner basis: {fault}")
    call.require(
        all(reference.reduces_to_zero(f, basis, ring) for f in ideal),
        "the result's ideal is too small",
    )
    graded = replace(ring, blocks=(ring.variables,))
    known = reference.groebner(ideal, graded)
    call.require(
        all(reference.reduces_to_zero(g, known, graded) for g in basis),
        "the result's ideal is too large",
    )


def basis(call: Probe, random: Random, ring: Ring) -> None:
    count = ring.variables + ring.parameters
    for size in (2, 2 if ring.parameters else 3):
        # A leading square in each keeps the ideal proper and its basis small.
        given = [
            plus(times(variable(k, count), variable(random.randint(k, 2), count)),
                 random_polynomial(random, count, range(count), 1, 2))
            for k in range(size)
        ]  # fmt: skip
        given = [{k: v % ring.prime for k, v in f.items()} if ring.prime else f for f in given]
        _generates(call, call("groebner", given, ring), given, ring)
    whole = [variable(0, count), plus(variable(0, count), constant(1, count))]
    _generates(call, call("groebner", whole, ring), whole, ring)


def resultant(call: Probe, random: Random, ring: Ring) -> None:
    """For f monic in x and g = x - h, the resultant f(h) generates the ideal without x."""
    count = ring.variables + ring.parameters
    x, rest = variable(0, count), range(1, count)
    b, c, h = (random_polynomial(random, count, rest, 2, 2) for _ in range(3))
    c = plus(c, reduce(times, [variable(1, count)] * 5))

    def f(at: Polynomial) -> Polynomial:
        return plus(times(at, plus(at, b)), c)

    given = [f(x), plus(plus(x, h, -1), times(f(x), random_polynomial(random, count, rest, 1, 1)))]
    given = [{k: v % ring.prime for k, v in item.items()} if ring.prime else item for item in given]
    _generates(call, call("eliminate", given, ring), [f(h)], ring)


def high_degree(call: Probe, random: Random, prime: int) -> None:
    """x = y^a and z = x^b give z = y^(ab). That exponent does not fit in 16 bits."""
    count, a, b = random.randint(3, 14), random.randint(260, 400), random.randint(260, 400)
    ring = Ring((1, count - 1), 0, prime)

    def binomial(left: int, power: int, right: int, other: int) -> Polynomial:
        return {
            tuple(power * (k == left) for k in range(count)): 1,
            tuple(other * (k == right) for k in range(count)): prime - 1,
        }

    found = call("eliminate", [binomial(0, 1, 1, a), binomial(0, b, 2, 1)], ring)
    expected = [binomial(1, a * b, 2, 1)]
    call.require(canonical(found, ring) == expected, f"the basis is {expected}")


def unreduced_input(call: Probe, random: Random) -> None:
    """Modulo a prime, a coefficient may be any integer, also a multiple of that prime."""
    prime, root = 32003, random.randrange(1, 32003)
    given: list[Polynomial] = [{(2, 0): prime, (1, 0): 1 - prime, (0, 0): 5 * prime - root}]
    found = call("groebner", [{(0, 1): -2 * prime}, *given], Ring((2,), 0, prime))
    call.require(found == [{(1, 0): 1, (0, 0): prime - root}], f"the basis is x0 - {root}")


def middle_degree(call: Probe, random: Random) -> None:
    """Below what an engine may decline. The greatest common divisor of x^a - 1 and x^b - 1."""
    divisor = random.randint(20, 50)
    given: list[Polynomial] = [{(k * divisor,): 1, (0,): -1} for k in (3, 5)]
    found = canonical(call("groebner", given, Ring((1,))), Ring((1,)))
    call.require(found == [{(divisor,): 1, (0,): -1}], f"the basis is x^{divisor} - 1")


def _planes(random: Random, count: int) -> list[Polynomial]:
    """Three independent linear polynomials, which are irreducible."""
    return [
        plus(variable(k, count), random_polynomial(random, count, range(k + 1, count), 1, 2))
        for k in range(3)
    ]


def factors(call: Probe, random: Random) -> None:
    ring, (a, b, c) = Ring((3,)), _planes(random, 3)
    irreducible = plus(times(c, c), constant(2**70 + 1, 3))
    given = reduce(times, [a, b, b, irreducible, constant(6, 3)])
    found, none = call("factor", [given, constant(5, 3)], ring)
    expected = [(a, 1), (b, 2), (irreducible, 1)]
    listed = [[(canonical([f], ring), k) for f, k in pairs] for pairs in (found, expected)]
    call.require(
        not none and len(found) == 3 and all(pair in listed[0] for pair in listed[1]),
        f"the factors are {expected}",
    )
    prime, roots = 32003, random.sample(range(1, 32003), 2)
    # 32003 is 3 modulo 4, so x² + 1 has no root.
    parts: list[Polynomial] = [{(1,): 1, (0,): root} for root in roots]
    parts.append({(2,): 1, (0,): 1})
    product = {key: value % prime for key, value in reduce(times, [*parts, parts[0]]).items()}
    (found,) = call("factor", [product], Ring((1,), 0, prime))
    monic = [
        ({key: v * pow(f[max(f)], -1, prime) % prime for key, v in f.items()}, k) for f, k in found
    ]
    call.require(
        len(found) == 3 and all(pair in monic for pair in zip(parts, (2, 1, 1), strict=True)),
        f"the factors are {parts}",
    )


def membership_and_saturation(call: Probe, random: Random) -> None:
    ring, (a, b, c) = Ring((3,)), _planes(random, 3)
    ideal = [times(a, times(c, c)), times(b, c)]
    found = call(
        "contains", call("groebner", ideal, ring), [times(ideal[1], a), a, times(a, c)], ring
    )
    call.require(list(found) == [True, False, False], "only the first candidate is a member")
    found = call("contains", call("groebner", ideal, ring), [a, ideal[0]], ring)
    call.require(list(found) == [False, True], "only the second candidate is a member")
    _generates(call, call("saturate", ideal, c, ring), [a, b], ring)


def radical(call: Probe, random: Random) -> None:
    """A double line with an embedded point, and a double point beside it."""
    ring, (a, b, c) = Ring((3,)), _planes(random, 3)
    away = plus(b, constant(1, 3))
    ideal = [times(a, a), times(times(b, b), away), times(times(b, b), times(c, c)), times(a, b)]
    _generates(call, call("radical", ideal, ring), [a, times(b, away), times(b, c)], ring)
