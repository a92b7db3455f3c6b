"""The laws of `real_roots` and of `polynomials`, beside Python's own integers."""

from fractions import Fraction
from itertools import pairwise
from random import Random
from typing import Any

import numpy as np

from prolong.algebra.primes import random_prime
from prolong.algebra.univariate import CorePolynomials
from prolong_conformance.calls import Probe


def _times(a: Any, b: Any) -> Any:
    return np.convolve(np.array(a, object), np.array(b, object))


def real_roots(call: Probe, random: Random) -> None:
    """Some are very close, very large, or where a bisection would cut. ±√2 are not rational."""
    near = Fraction(random.randint(-99, 99), 7)
    pool = [near, near + Fraction(1, 10**25), 10**20 + near, *map(Fraction, (0, 1, -2, 0.5, -0.75))]
    for count in range(7):
        roots = sorted(set(random.sample(pool, count)))
        polynomial = _times([random.randint(1, 9), 1, 3], [random.choice((-5, 1))])
        for root in roots:
            polynomial = _times(polynomial, [-root.numerator, root.denominator])
        bits = random.choice((0, 5, 120))
        found = call("real_roots", list(polynomial), bits)
        call.require(len(found) == len(roots), f"there are {len(roots)} real roots")
        inside = all(low <= root <= high for root, (low, high) in zip(roots, found, strict=True))
        call.require(inside, f"the roots are {', '.join(map(str, roots))}")
        call.require(all(a[1] < b[0] for a, b in pairwise(found)), "two intervals meet")
        call.require(all((b - a) * 2**bits <= 1 for a, b in found), "an interval is too wide")
    (a, b), (c, d) = call("real_roots", [-2, 0, 1], 300)
    holds = a < b < 0 < c < d and b * b < 2 < a * a and c * c < 2 < d * d
    call.require(holds and (d - c) * 2**300 <= 1, "the roots are ±√2")
    call.require(call("real_roots", [7], 9) == [], "a constant has no root")
    ((low, high),) = call("real_roots", [-9, 2], 9)
    call.require(low <= Fraction(9, 2) <= high, "the root is 9/2")


def _arithmetic(call: Probe, random: Random) -> tuple[Any, int]:
    prime = random_prime(22, random)
    return call("polynomials", prime) or CorePolynomials(prime), prime


def _drawn(random: Random, prime: int, *shape: int) -> Any:
    return np.random.default_rng(random.getrandbits(32)).integers(1, prime, shape)


def _residues(values: Any, prime: int) -> Any:
    return np.trim_zeros(np.array(values % prime, np.int64), "b")


def euclid(call: Probe, random: Random) -> None:
    own, prime = _arithmetic(call, random)

    def same(found: Any, *right: Any) -> bool:
        return all(
            np.array_equal(a, _residues(b, prime)) for a, b in zip(found, right, strict=True)
        )

    # The sequence is built backwards, from its last remainder and its quotients.
    rests = [np.zeros(1, object), _drawn(random, prime, random.randint(1, 4))]
    quotients = [_drawn(random, prime, random.randint(2, 4)) for _ in range(random.randint(3, 30))]
    for quotient in quotients:
        rests.append(np.polyadd(_times(quotient, rests[-1])[::-1], rests[-2][::-1])[::-1] % prime)
    a, b = (_residues(rest, prime) for rest in rests[:-3:-1])
    call.require(same(own.divided(a, b), quotients[-1], rests[-3]), "a division is wrong")
    call.require(same(own.divided(b, a), rests[0], b), "a shorter dividend is its own remainder")
    weights = [np.zeros(1, object), np.ones(1, object)]
    for quotient in quotients[:0:-1]:
        weights.append(
            np.polysub(weights[-2][::-1], _times(quotient, weights[-1])[::-1])[::-1] % prime
        )
    pairs = list(zip(rests[-2:0:-1], weights[1:], strict=True))
    for room in (0, *(len(a) + more for more in (-2, -1, 0, 1))):
        fitting = [pair for pair in pairs if sum(len(_residues(x, prime)) for x in pair) <= room]
        for right in fitting[:1] if room else pairs[-1:]:
            call.require(same(own.euclid(a, b, room), *right), f"Euclid's pair in {room} terms")


def products(call: Probe, random: Random) -> None:
    """With the largest residues too, and a sum of more than a thousand terms."""
    own, prime = _arithmetic(call, random)
    sizes = [[random.randint(1, 4) for _ in range(5)], (1, 1, 1, 20, 9), (2, 2, 2, 1, 1)]
    for rows, inner, columns, length, degree in (*sizes, (1, 2300, 1, 1, 1), (1, 1, 1, 530, 1)):
        modulus = np.append(_drawn(random, prime, degree), 1)
        a, b = (
            _drawn(random, prime, *shape, length, degree)
            for shape in ((rows, inner), (inner, columns))
        )
        a, b = (np.full_like(a, prime // 2), np.full_like(b, prime // 2)) if inner > 9 else (a, b)
        b = a if a.shape == b.shape and length < 99 else b
        right = np.zeros((rows, columns, 2 * length - 1, 2 * degree - 1), object)
        for i, j, s, t in np.ndindex(a.shape):
            right[i, :, s : s + length, t : t + degree] += int(a[i, j, s, t]) * b[j].astype(object)
        for top in reversed(range(degree, 2 * degree - 1)):
            right[..., top - degree : top + 1] -= right[..., top, None] * modulus.astype(object)
        holds = np.array_equal(own.multiplier(modulus)(a, b), right[..., :length, :degree] % prime)
        call.require(holds, f"a product of {a.shape} by {b.shape} is wrong")
