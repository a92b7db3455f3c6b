"""The poles of a block's own equations, which its root cannot pass.

H - K/H = c has a root on either side of H = 0. As c changes its sign, the positive one turns so
sharply that a step lands on the other, where the determinant has the same sign.
"""

from math import inf
from typing import Any

from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.primitives import Code, Native

_HALVINGS = 200
# Not quite a half, so that the pole itself is not met.
_SPLIT = 0.4871
# At a pole the residuals grow by this factor with each halving, so often in a row. Rounding errors
# at a singularity that can be removed, as in sin(x)/x, do not.
_GROWTH = 1.5
_STREAK = 14
_NUDGE = 1e-6


class Walls(Native):
    """`slots` has the factors of the divisors. `sides` has their signs at the last root, which is
    `anchor`."""

    code: Code
    segment: int
    values: Floats
    unknowns: Ints
    residuals: Ints
    size: int
    slots: Ints
    count: int
    sides: Ints
    is_pole: Ints
    anchor: Floats
    root: Floats
    near: Floats
    far: Floats
    has_met_a_pole: bool

    def __init__(self, plan: Any, code: Code, values: Any) -> None:
        self.code, self.segment, self.values = code, plan.segments[1], self.floats(values)
        self.unknowns, self.residuals = self.ints(plan.unknowns), self.ints(plan.residuals)
        self.slots, self.count = self.ints(plan.walls), len(plan.walls)
        self.sides, self.size = self.new_ints(self.count), len(plan.unknowns)
        self.anchor, self.root = self.new_floats(self.size), self.new_floats(self.size)
        self.near, self.far = self.new_floats(self.size), self.new_floats(self.size)
        self.is_pole, self.has_met_a_pole = self.new_ints(self.count), False

    def adopt(self) -> int:
        for k in range(self.count):
            self.sides[k] = self.values[self.slots[k]] < 0
        return self._note(self.anchor)

    def is_crossed(self) -> bool:
        return self._first_crossed() >= 0

    def _first_crossed(self) -> int:
        for k in range(self.count):
            if self.sides[k] != (self.values[self.slots[k]] < 0):
                return k
        return -1

    def _note(self, point: Floats) -> int:
        for k in range(self.size):
            point[k] = self.values[self.unknowns[k]]
        return 0

    def _visit(self, start: Floats, end: Floats, share: float) -> float:
        """The size of the residuals at that share of the way."""
        for k in range(self.size):
            self.values[self.unknowns[k]] = start[k] + share * (end[k] - start[k])
        self.code.run(self.segment)
        total = 0.0
        for k in range(self.size):
            total += abs(self.values[self.residuals[k]])
        return total

    def _find_the_old_side(self) -> bool:
        """A wall may have moved past the anchor since. That is then mirrored in it."""
        self._visit(self.anchor, self.anchor, 0.0)
        crossed = self._first_crossed()
        wall = self.slots[max(crossed, 0)]
        for k in range(self.size if crossed >= 0 else 0):
            self._visit(self.anchor, self.anchor, 0.0)
            slot, gap, nudge = self.unknowns[k], self.values[wall], _NUDGE * abs(self.anchor[k])
            self.values[slot] += nudge
            self.code.run(self.segment)
            if self.values[wall] != gap:
                self.values[slot] = self.anchor[k] - 2 * gap * nudge / (self.values[wall] - gap)
                self.code.run(self.segment)
                if not self.is_crossed():
                    self._note(self.anchor)
                    return True
        return crossed < 0

    def turns_back(self) -> bool:
        """Whether a pole lies before this root. If so, the unknowns go back to the old side."""
        self._note(self.root)
        self._note(self.far)
        is_known = self.is_pole[self._first_crossed()] != 0
        has_pole = self._find_the_old_side() and (is_known or self._blows_up())
        self._visit(self.anchor if has_pole else self.root, self.root, 0.0)
        return has_pole

    def _blows_up(self) -> bool:
        self._note(self.near)
        streak, at_near, at_far = 0, inf, inf
        for _ in range(_HALVINGS):
            size = self._visit(self.near, self.far, _SPLIT)
            if self.is_crossed():
                before, at_far = at_far, size
                self._note(self.far)
            else:
                before, at_near = at_near, size
                self._note(self.near)
            streak = streak + 1 if _GROWTH * before < size < inf else 0
            if streak == _STREAK:
                self._visit(self.far, self.far, 0.0)
                self.is_pole[self._first_crossed()], self.has_met_a_pole = 1, True
                return True
        return False
