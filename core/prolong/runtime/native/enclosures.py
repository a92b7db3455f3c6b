"""Bounds of expressions over a part of a step.

A value is centre + slope·τ ± radius as τ runs from -1 to 1, and it also lies between low and high.
The first form knows that terms move together, and its radius shrinks with the square of the width.
The second stays tight for a function of a wide argument. Rounding is not directed: it is far below
the tolerances that the bounds are compared with.
"""

from math import inf, pi
from typing import Any

from prolong.expressions.graph import (
    ADD,
    CALL,
    CHOICE,
    DIV,
    FLOOR,
    LESS,
    LESS_NOW,
    MUL,
    NAMED,
    POWER,
    ROOT,
    SUB,
)
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.operations import (
    ATAN,
    CLAMPED_LOG,
    CLAMPED_ROOT,
    COS,
    COSH,
    EXP,
    LOG,
    SIN,
    SINH,
    TAN,
    WIDTH,
)
from prolong.runtime.native.primitives import Native

_BENDS = 4


class Cone(Native):
    """Some varying steps in their order, and the `fixed` slots that they read."""

    steps: Ints
    count: int
    fixed: Ints
    fixed_count: int

    def __init__(self, steps: list[int], fixed: list[int]) -> None:
        self.steps, self.count = self.ints(steps), len(steps) // WIDTH
        self.fixed, self.fixed_count = self.ints(fixed), len(fixed)


class Enclosures(Native):
    """By slot. The slot `spare` is for a reciprocal, and the next is 0.

    A sum of multiples of states also keeps its `bends`, the terms in τ² to τ⁵, so that they cancel
    in the difference of two speeds that are locked together. `rest` is its radius without them.
    """

    values: Floats
    centre: Floats
    slope: Floats
    radius: Floats
    low: Floats
    high: Floats
    bends: Floats
    is_bent: Ints
    rest: Floats
    spare: int
    zero: int

    def __init__(self, values: Any) -> None:
        self.values, self.spare = self.floats(values), len(values)
        self.zero = self.spare + 1
        self.centre, self.slope = self.new_floats(self.spare + 2), self.new_floats(self.spare + 2)
        self.low, self.high = self.new_floats(self.spare + 2), self.new_floats(self.spare + 2)
        self.radius, self.rest = self.new_floats(self.spare + 2), self.new_floats(self.spare + 2)
        self.bends, self.is_bent = (
            self.new_floats(_BENDS * self.spare),
            self.new_ints(self.spare + 2),
        )

    def put_polynomial(self, k: int, terms: Floats) -> int:
        radius = 0.0
        for j in range(_BENDS):
            self.bends[_BENDS * k + j] = terms[j + 2]
            radius += abs(terms[j + 2])
        self.put(k, terms[0], terms[1], radius)
        self.is_bent[k], self.rest[k] = 1, 0.0
        return 0

    def _sum(self, k: int, a: int, p: float, b: int, q: float) -> int:
        """p·a + q·b, where q is 1 or -1."""
        rest, bent = abs(p) * self.rest[a] + self.rest[b], 0.0
        if self.is_bent[a] or self.is_bent[b]:
            for j in range(_BENDS):
                bend = p * self.bends[_BENDS * a + j] if self.is_bent[a] else 0.0
                bend += q * self.bends[_BENDS * b + j] if self.is_bent[b] else 0.0
                self.bends[_BENDS * k + j] = bend
                bent += abs(bend)
        low, high = min(p * self.low[a], p * self.high[a]), max(p * self.low[a], p * self.high[a])
        low += self.low[b] if q > 0 else -self.high[b]
        high += self.high[b] if q > 0 else -self.low[b]
        centre = p * self.centre[a] + q * self.centre[b]
        self._put(k, centre, p * self.slope[a] + q * self.slope[b], rest + bent, low, high)
        if bent > 0 and self.radius[k] == rest + bent and self.centre[k] == centre:
            self.is_bent[k], self.rest[k] = 1, rest
        return 0

    def put(self, k: int, centre: float, slope: float, radius: float) -> int:
        return self._put(k, centre, slope, radius, -inf, inf)

    def _put(
        self, k: int, centre: float, slope: float, radius: float, low: float, high: float
    ) -> int:
        """Each form tightens the other. What is not a number says nothing."""
        low, high = low if low < inf else -inf, high if high > -inf else inf
        if abs(centre) + abs(slope) + radius < inf and radius <= high - low:
            low = max(low, centre - abs(slope) - radius)
            high = max(low, min(high, centre + abs(slope) + radius))
        else:
            radius = (high - low) / 2
            centre, slope = low + radius if radius < inf else 0.0, 0.0
        self.centre[k], self.slope[k], self.radius[k] = centre, slope, radius
        self.low[k], self.high[k], self.is_bent[k], self.rest[k] = low, high, 0, radius
        return 0

    def _between(self, k: int, low: float, high: float) -> int:
        return self._put(k, 0.0, 0.0, inf, low, high)

    def _copy(self, k: int, a: int) -> int:
        return self._sum(k, a, 1.0, self.zero, 1.0)

    def run(self, cone: Cone) -> int:
        """The varying leaves must have been put."""
        centre, low, high, steps = self.centre, self.low, self.high, cone.steps
        for p in range(cone.fixed_count):
            k = cone.fixed[p]
            centre[k], low[k], high[k] = self.values[k], self.values[k], self.values[k]
        for p in range(cone.count):
            op, k = steps[WIDTH * p], steps[WIDTH * p + 1]
            a, b = steps[WIDTH * p + 2], steps[WIDTH * p + 3]
            if op in (ADD, SUB):
                self._sum(k, a, 1.0, b, 1.0 if op == ADD else -1.0)
            elif op == MUL:
                self._product(k, a, b)
            elif op == NAMED:
                self._copy(k, a)
            elif op in (DIV, FLOOR):
                self._quotient(k, a, b, op == FLOOR)
            elif op in (LESS, LESS_NOW):
                self._less(k, a, b)
            elif op == CHOICE:
                self._choice(k, a, b, steps[WIDTH * p + 4])
            elif op == CALL and b <= COS:
                self._wave(k, a, b)
            else:
                self._function(k, op, a, b)
        return 0

    def _product(self, k: int, a: int, b: int) -> int:
        low, high = self.low, self.high
        if low[a] == 0 == high[a] or low[b] == 0 == high[b]:
            return self.put(k, 0.0, 0.0, 0.0)
        if low[a] == high[a]:
            return self._sum(k, b, low[a], self.zero, 1.0)
        if low[b] == high[b]:
            return self._sum(k, a, low[b], self.zero, 1.0)
        ca, sa, ra = self.centre[a], self.slope[a], self.radius[a]
        cb, sb, rb = self.centre[b], self.slope[b], self.radius[b]
        p, q, u, v = low[a] * low[b], low[a] * high[b], high[a] * low[b], high[a] * high[b]
        if not ra + rb < inf:
            return self._between(k, -inf, inf)
        least = 0.0 if a == b and low[a] < 0 < high[a] else min(p, q, u, v)
        radius = abs(sa * sb) / 2 + ra * (abs(cb) + abs(sb) + rb) + rb * (abs(ca) + abs(sa))
        return self._put(
            k, ca * cb + sa * sb / 2, ca * sb + cb * sa, radius, least, max(p, q, u, v)
        )

    def _quotient(self, k: int, a: int, b: int, is_whole: bool) -> int:
        if self.low[b] == self.high[b]:
            self.put(self.spare, 1 / self.low[b], 0.0, 0.0)
        else:
            self._function(self.spare, POWER, b, -1)
        self._product(k, a, self.spare)
        if is_whole:
            low, high = self.operate(FLOOR, self.low[k], 1), self.operate(FLOOR, self.high[k], 1)
            self._between(k, low, high)
        return 0

    def _less(self, k: int, a: int, b: int) -> int:
        gap = self.centre[a] - self.centre[b]
        reach = abs(self.slope[a] - self.slope[b]) + self.radius[a] + self.radius[b]
        holds = self.high[a] < self.low[b] or gap + reach < 0
        fails = self.low[a] >= self.high[b] or gap - reach >= 0
        return self._between(k, 1.0 if holds else 0.0, 0.0 if fails and not holds else 1.0)

    def _choice(self, k: int, a: int, b: int, condition: int) -> int:
        if self.low[condition] > 0 or self.high[condition] < 0:
            return self._copy(k, a)
        if self.low[condition] == self.high[condition]:
            return self._copy(k, b)
        return self._between(k, min(self.low[a], self.low[b]), max(self.high[a], self.high[b]))

    def _by_slopes(
        self, k: int, a: int, at: float, value: float, least: float, most: float, low: float,
        high: float,
    ) -> int:  # fmt: skip
        """By the mean value theorem, from the function's value at a point and its slopes' range."""
        mean, reach = (least + most) / 2, max(self.high[a] - at, at - self.low[a])
        radius = abs(mean) * self.radius[a] + (most - least) / 2 * reach
        return self._put(
            k, value + mean * (self.centre[a] - at), mean * self.slope[a], radius, low, high
        )

    def _has_phase(self, a: int, phase: float, period: float) -> bool:
        last = self.operate(FLOOR, self.high[a] - phase, period)
        return not last * period + phase < self.low[a]

    def _wave(self, k: int, a: int, function: int) -> int:
        first = self.operate(CALL, self.low[a], function)
        last = self.operate(CALL, self.high[a], function)
        crest = pi / 2 if function == SIN else 0.0
        low = -1.0 if self._has_phase(a, crest + pi, 2 * pi) else min(first, last)
        high = 1.0 if self._has_phase(a, crest, 2 * pi) else max(first, last)
        half = (self.high[a] - self.low[a]) / 2
        at = self.low[a] + half
        value, slope = self.operate(CALL, at, function), self.operate(CALL, crest - at, SIN)
        return self._by_slopes(k, a, at, value, slope - half / 2, slope + half / 2, low, high)

    def _function(self, k: int, op: int, a: int, own: int) -> int:
        """Each of these is monotone on either side of 0, and so is its slope."""
        low, high = self.low[a], self.high[a]
        if op in (ROOT, CLAMPED_ROOT):
            op = CLAMPED_ROOT
        elif op == CALL and own == LOG:
            op = CLAMPED_LOG
        elif (op == POWER and own < 0 and low <= 0 <= high) or (
            op == CALL and own == TAN and self._has_phase(a, pi / 2, pi)
        ):
            return self._between(k, -inf, inf)
        inner = min(max(0.0, low), high)
        first, last = self.operate(op, low, own), self.operate(op, high, own)
        middle = first if inner == low else last if inner == high else self.operate(op, inner, own)
        p, q = self._slope(op, own, low, first), self._slope(op, own, high, last)
        r = self._slope(op, own, inner, middle)
        if op == CALL and own == TAN and first < 0 < last:
            r = 1.0
        at = (low + high) / 2
        return self._by_slopes(
            k, a, at, self.operate(op, at, own), min(p, q, r), max(p, q, r),
            min(first, last, middle), max(first, last, middle),
        )  # fmt: skip

    def _slope(self, op: int, own: int, x: float, value: float) -> float:
        if op == POWER:
            return own * self.operate(POWER, x, own - 1)
        if op in (CLAMPED_ROOT, CLAMPED_LOG):
            return inf if x <= 0 else 1 / x if op == CLAMPED_LOG else value / (own * x)
        if own == EXP:
            return value
        if own in (SINH, COSH):
            return self.operate(CALL, x, SINH + COSH - own)
        if own == ATAN:
            return 1 / (1 + x * x)
        return 1 + value * value if own == TAN else 1 - value * value
