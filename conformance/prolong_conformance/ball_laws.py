"""The laws of `reals`. An engine without balls of its own is given the core's."""

from fractions import Fraction
from itertools import product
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
