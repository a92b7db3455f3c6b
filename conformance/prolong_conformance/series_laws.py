"""The laws of `derivative` and `jacobian`."""

from fractions import Fraction
from math import comb, factorial
from random import Random

import mpmath

from prolong.algebra.primes import random_prime
from prolong.interface import ComplexField, Jet, PrimeField, Program
from prolong_conformance.calls import Probe

_LENGTH = 5


def _setting(call: Probe, random: Random, count: int) -> tuple[int, list[Jet]]:
    prime = random_prime(call.engine.prime_bits, random)
    return prime, [[random.randrange(1, prime) for _ in range(_LENGTH)] for _ in range(count)]


def _leibniz(a: Jet, b: Jet) -> Jet:
    return [sum(comb(k, i) * a[i] * b[k - i] for i in range(k + 1)) for k in range(len(a))]


def _power(a: Jet, exponent: int) -> Jet:
    result = [1] + [0] * (len(a) - 1)
    for _ in range(exponent):
        result = _leibniz(result, a)
    return result


def _same(a: Jet, b: Jet, prime: int) -> bool:
    return list(a) == [value % prime for value in b]


def product_and_quotient(call: Probe, random: Random) -> None:
    prime, (u, v) = _setting(call, random, 2)
    steps = [("*", 0, 1), ("/", 0, 1), ("*", 2, 0), ("-", 5, 1), ("+", 0, 1)]
    program = Program(2, [Fraction(3, 7)], steps, [3, 4, 6, 7])
    product, quotient, linear, total = call(
        "derivative", program, [u, v], PrimeField(prime), _LENGTH
    )
    call.require(_same(product, _leibniz(u, v), prime), "a product breaks Leibniz's rule")
    call.require(
        _same(u, _leibniz(quotient, v), prime), "a quotient times its divisor is not the dividend"
    )
    expected = [3 * pow(7, -1, prime) * a - b for a, b in zip(u, v, strict=True)]
    call.require(_same(linear, expected, prime), "the derivative is not linear")
    call.require(
        _same(total, list(map(int.__add__, u, v)), prime), "the derivative is not additive"
    )


def chain_rule(call: Probe, random: Random) -> None:
    prime, (u,) = _setting(call, random, 1)
    exponent = random.randint(2, 9)
    program = Program(1, [], [("^", 0, exponent), ("^", 0, 0)], [1, 2])
    power, one = call("derivative", program, [u], PrimeField(prime), _LENGTH)
    call.require(_same(power, _power(u, exponent), prime), "a power breaks the chain rule")
    call.require(_same(one, _power(u, 0), prime), "a zeroth power is not one")


def zero_denominator(call: Probe, random: Random) -> None:
    prime, (u, v) = _setting(call, random, 2)
    for length in (1, _LENGTH):
        try:
            inputs = [u[:length], [0, *v[1:length]]]
            call(
                "derivative", Program(2, [], [("/", 0, 1)], [2]), inputs, PrimeField(prime), length
            )
        except ZeroDivisionError:
            continue
        call.require(False, "a zero denominator raised no ZeroDivisionError")


def exp_and_log(call: Probe, random: Random) -> None:
    """For u = a + b·t the derivatives of exp(u) and log(u) are known in closed form."""
    context = mpmath.mp.clone()
    context.prec = bits = 300
    a, b = (context.mpc(random.uniform(-3, 3), random.uniform(-3, 3)) for _ in range(2))
    u = [a, b] + [context.mpc(0)] * (_LENGTH - 2)
    program = Program(1, [], [("exp", 0, 0), ("log", 0, 0)], [1, 2])
    rising = [context.exp(a) * b**k for k in range(_LENGTH)]
    inverse = [factorial(k) * (-b) ** k / a ** (k + 1) for k in range(_LENGTH)]
    logarithm = [context.log(a)] + [b * value for value in inverse[:-1]]

    def close(found: list[Jet], expected: list[Jet]) -> bool:
        pairs = zip(found, expected, strict=True)
        return all(
            abs(y - x) < 2.0**-250 * (1 + abs(y)) for p in pairs for x, y in zip(*p, strict=True)
        )

    found = call("derivative", program, [u], ComplexField(bits), _LENGTH)
    call.require(close(found, [rising, logarithm]), "exp or log has wrong derivatives")
    rows = call("jacobian", program, [u], ComplexField(bits), _LENGTH, 1)
    call.require(close([row[0] for row in rows], [rising, inverse]), "exp or log has a wrong slope")


def partial_derivatives(call: Probe, random: Random) -> None:
    """f = (u·v + w)^n and g = u/v, with w no variable."""
    prime, (u, v, w) = _setting(call, random, 3)
    n, length = random.randint(2, 5), random.choice([1, _LENGTH])
    u, v, w = u[:length], v[:length], w[:length]
    program = Program(3, [], [("*", 0, 1), ("+", 3, 2), ("^", 4, n), ("/", 0, 1)], [5, 6, 2])
    f, g, other = call("jacobian", program, [u, v, w], PrimeField(prime), length, 2)
    outer = [n * value for value in _power(list(map(int.__add__, _leibniz(u, v), w)), n - 1)]
    call.require(
        set(f) == set(g) == {0, 1} and not any(map(any, other.values())),
        "the columns are not the variables",
    )
    holds = _same(f[0], _leibniz(outer, v), prime) and _same(f[1], _leibniz(outer, u), prime)
    call.require(holds, "the Jacobian breaks the chain rule")
    holds = _same(_power(v, 0), _leibniz(g[0], v), prime) and _same(
        u, [-x for x in _leibniz(g[1], _power(v, 2))], prime
    )
    call.require(holds, "the Jacobian breaks the quotient rule")
