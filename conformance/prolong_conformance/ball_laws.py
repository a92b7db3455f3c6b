"""The laws of `reals`. An engine without balls of its own is given the core's."""

from fractions import Fraction
from itertools import product
from math import inf
from random import Random
from typing import Any

import mpmath

from prolong.engines.enclosures import Enclosures
from prolong.interface import Program, Reals, Scalar
from prolong_conformance.calls import Probe

_BITS = 256
_LENGTH = 4
_FUNCTIONS = ("exp", "log", "sin", "cos", "atan")


def _encloses(reals: Reals, ball: Scalar, value: Any) -> bool:
    """Whether the ball is narrow, and holds a value that is known to more bits."""
    mantissa, exponent = abs(value).man_exp
    exact = Fraction(int(mantissa)) * Fraction(2) ** int(exponent) * (-1 if value < 0 else 1)
    gap = ball - reals.number(exact)
    return reals.holds_zero(gap) and reals.size(gap) < 40 - _BITS


def enclosures(call: Probe, random: Random) -> None:
    """The jets of f(a + t), beside mpmath's numerical derivatives at twice the precision."""
    reals = call("reals", _BITS) or Enclosures(call.engine, _BITS)
    context = mpmath.mp.clone()
    context.prec = 2 * _BITS
    a = random.uniform(0.5, 3)
    program = Program(1, [], [(name, 0, 0) for name in _FUNCTIONS], range(1, 1 + len(_FUNCTIONS)))
    with reals.working():
        u = [reals.number(value) for value in (a, 1, *[0] * (_LENGTH - 2))]
        jets = reals.derivative(program, [u], _LENGTH)
        slopes = reals.jacobian(program, [u], _LENGTH, 1)
        for name, jet, row in zip(_FUNCTIONS, jets, slopes, strict=True):
            right = list(context.diffs(getattr(context, name), context.mpf(a), _LENGTH))
            pairs = [*zip(jet, right[:-1], strict=True), *zip(row[0], right[1:], strict=True)]
            holds = all(_encloses(reals, *pair) for pair in pairs)
            call.require(holds, f"a ball misses a derivative of {name} at {a}")
        call.require(_encloses(reals, reals.pi(), +context.pi), "the ball of pi misses it")


def domain(call: Probe, random: Random) -> None:
    reals = call("reals", _BITS) or Enclosures(call.engine, _BITS)
    with reals.working():
        negative, vague = reals.number(-random.uniform(1, 2)), reals.widened(reals.number(0), -90)
        outside = (("log", negative), ("log", vague), ("/", vague))
        for (step, ball), length in product(outside, (1, 3)):
            try:
                reals.derivative(Program(1, [], [(step, 0, 0)], [1]), [[ball] * length], length)
            except ZeroDivisionError:
                continue
            call.require(False, f"'{step}' outside its real domain raised no ZeroDivisionError")


def measures(call: Probe, random: Random) -> None:
    """Sizes are upper bounds within a few bits, also past the range of floats."""
    reals = call("reals", _BITS) or Enclosures(call.engine, _BITS)
    with reals.working():
        zero = reals.number(0)
        call.require(reals.size(zero) == reals.spread(zero) == -inf, "0 has the size -inf")
        for power in (random.randint(-40, 40), -1000, -1100, 990, 1100, 5000):
            value = Fraction(random.choice((-3, 3)), 4) * Fraction(2) ** power
            ball = reals.number(value)
            call.require(power <= reals.size(ball) <= power + 3, f"the size of 0.75·2^{power}")
            narrow, wide = (reals.widened(ball, power + more) for more in (-9, 0))
            call.require(power - 9 <= reals.spread(narrow) <= power - 6, "a radius is misjudged")
            call.require(reals.holds_zero(wide) > reals.holds_zero(narrow), "0 is misplaced")
            gap = reals.middle(narrow) - ball
            call.require(reals.size(gap) < power - 200, "a midpoint is not in the middle")
            call.require(reals.spread(reals.middle(narrow)) == -inf, "a midpoint has a radius")
        third = reals.number(Fraction(1, 3))
        call.require(reals.holds_zero(third * 3 - 1), "the ball of 1/3 misses it")
        call.require(float(reals.number(0.1)) == 0.1, "a float is not exact")
        rows = [{0: third, 5: reals.number(2), 9: third}, {}]
        first, second = reals.times(rows, {5: third, 0: reals.number(7), 3: third})
        is_right = reals.holds_zero(first - 3) and reals.size(first - 3) < 40 - _BITS
        call.require(is_right and reals.size(second) == -inf, "a product with a vector is wrong")


def radii(call: Probe, random: Random) -> None:
    """What is computed from a wide ball holds what is computed from each of its ends."""
    reals = call("reals", _BITS) or Enclosures(call.engine, _BITS)
    steps = [*((name, 0, 0) for name in _FUNCTIONS), ("^", 0, 5), ("/", 1, 0), ("*", 0, 3)]
    program, centre = Program(1, [], steps, range(1, 1 + len(steps))), random.uniform(0.5, 3)

    def results(ball: Scalar, length: int) -> list[Scalar]:
        inputs = [[ball, *map(reals.number, (1, 2))][:length]]
        slopes = (row[0] for row in reals.jacobian(program, inputs, length, 1))
        return [v for jet in (*reals.derivative(program, inputs, length), *slopes) for v in jet]

    with reals.working():
        for length, side in product((1, 3), (-1, 1)):
            wide = results(reals.widened(reals.number(centre), -20), length)
            end = results(reals.number(Fraction(centre) + Fraction(side, 2**20)), length)
            holds = all(reals.holds_zero(a - b) for a, b in zip(wide, end, strict=True))
            call.require(holds, f"a ball around {centre} loses a value at its end")
