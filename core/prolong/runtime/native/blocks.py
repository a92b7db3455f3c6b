"""Equations that must be solved together, and the root that they follow."""

from math import inf
from typing import Any

import numpy as np

from prolong.expressions.graph import CALL
from prolong.numerics.linear import irregular
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.lu import Factors
from prolong.runtime.native.operations import EXP
from prolong.runtime.native.outcomes import NO_ROOT, OTHER_BRANCH, SINGULAR, SOLVED
from prolong.runtime.native.primitives import Code, Native
from prolong.runtime.native.walls import Walls

_ITERATIONS = 100
_HALVINGS = 30
# Each step must shrink by this much, if the root is plainly the one beside the guess.
_CONTRACTION = 0.4
# Otherwise an unknown may end only this share of its size away from its guess.
_GLIDE = 1e-3
# An unknown is solved to a share of its value, or of this share of its size if that is more.
_FLOOR = 1e-10
# Steps that no longer shrink are rounding errors if they are below this share of its size.
_ROUNDING = 1e-8
# The rounding error of an equation, beside its terms in the unknowns.
_NOISE = 1e-14
# The determinant of a larger block shrinks by many small factors at once, and tells little.
_FEW = 12
_SHORT_OF = 0.7


class Block(Native):
    """`branch` is the sign of the determinant along the root, or 0 while that is not known.

    `sizes` has the size that each unknown has reached, and `typical` one to use while it has none.
    """

    code: Code
    factors: Factors
    walls: Walls
    values: Floats
    sizes: Floats
    typical: Floats
    count: int
    unknowns: Ints
    residuals: Ints
    slots: Ints
    is_linear: bool
    is_factored: bool
    before: int
    residual_segment: int
    jacobian_segment: int
    branch: float
    is_plain: bool
    is_walled_in: bool
    can_meet_unseen: bool
    log_size: float
    guess: Floats
    point: Floats
    right: Floats
    step: Floats
    next_step: Floats
    columns: Ints
    signs: Floats
    noise: Floats
    plan: Any

    def __init__(self, plan: Any, code: Code, values: Any, sizes: Any, typical: Any) -> None:
        rows, columns, slots = np.array(plan.entries).T
        self.plan, self.code, self.count = plan, code, len(plan.unknowns)
        self.factors, self.slots = Factors(self.count, rows, columns), self.ints(slots)
        self.values, self.sizes = self.floats(values), self.floats(sizes)
        self.typical, self.is_linear = self.floats(typical), plan.is_linear
        self.unknowns, self.residuals = self.ints(plan.unknowns), self.ints(plan.residuals)
        self.before, self.residual_segment, self.jacobian_segment = plan.segments
        self.is_factored, self.branch = False, 0.0
        self.walls, self.is_walled_in = Walls(plan, code, values), False
        self.can_meet_unseen, self.log_size = not self.is_linear and 1 < self.count <= _FEW, -inf
        self.guess, self.point = self.new_floats(self.count), self.new_floats(self.count)
        self.step, self.next_step = self.new_floats(self.count), self.new_floats(self.count)
        self.right, self.noise = self.new_floats(self.count), self.new_floats(self.count)
        self.columns, self.signs = self.ints(columns), self.floats(irregular(self.count).copy())

    def solve(self, accuracy: float, must_be_near: bool) -> int:
        """A nonlinear block begins at the values that its unknowns have."""
        self.code.run(self.before)
        if self.is_linear:
            if not (self._factor() and self._correction(self.step)):
                return SINGULAR
            self._refine()
            for k in range(self.count):
                self.values[self.unknowns[k]] = 0 - (self.step[k] + self.next_step[k])
            return SOLVED
        for k in range(self.count):
            self.guess[k] = self.values[self.unknowns[k]]
        self.is_plain = True
        outcome = self._newton(accuracy)
        # Newton's method cannot leave a zero of the slope, so it may begin beside it.
        for attempt in range(2):
            if outcome == SINGULAR or (outcome != SOLVED and attempt and not self.is_plain):
                self._begin_aside(1 - 2 * attempt)
                outcome = self._newton(accuracy)
        if outcome == SOLVED and self.walls.count:
            outcome = self._keep_the_side(accuracy)
        if outcome != SOLVED or self.branch == 0:
            return outcome
        if self.is_factored and self.factors.sign() != self.branch:
            return OTHER_BRANCH
        return OTHER_BRANCH if must_be_near and not (self.is_plain or self._is_near()) else SOLVED

    def _keep_the_side(self, accuracy: float) -> int:
        if self.branch != 0 and self.walls.is_crossed() and self.walls.turns_back():
            self.is_walled_in = True
            outcome = self._newton(accuracy)
            self.is_walled_in = False
            if outcome != SOLVED:
                return OTHER_BRANCH
        self.walls.adopt()
        return SOLVED

    def _refine(self) -> int:
        """Elimination mixes the rounding errors of volts into those of leakage currents. One more
        step leaves each equation with only its own (Skeel, 1980)."""
        entries, rows, right = self.factors.entries, self.factors.rows, self.right
        for k in range(self.count):
            right[k] = self.values[self.residuals[k]]
        for p in range(self.factors.count):
            right[rows[p]] -= entries[p] * self.step[self.columns[p]]
        return self.factors.solve(right, self.next_step)

    def adopt_branch(self) -> int:
        self.branch = self.factors.sign() if self.is_factored else 0.0
        return 0

    def clearance(self, has_a_past: bool) -> float:
        """How many more steps like the last one are short of a double zero of the determinant.

        Two roots may pass each other there with no change of its sign, as those of z² = c do.
        """
        before, self.log_size = self.log_size, self.factors.log_size() if self.is_factored else -inf
        if not (has_a_past and -inf < self.log_size < before):
            return inf
        return _SHORT_OF / (self.operate(CALL, (before - self.log_size) / 2, EXP) - 1 + _NOISE)

    def _size(self, k: int) -> float:
        slot = self.unknowns[k]
        return self.sizes[slot] if self.sizes[slot] > 0 else self.typical[slot]

    def _begin_aside(self, side: int) -> int:
        self.is_plain = False
        for k in range(self.count):
            self.values[self.unknowns[k]] = self.guess[k] + side * _GLIDE * self._size(k) / 2
        return 0

    def _is_near(self) -> bool:
        for k in range(self.count):
            slot = self.unknowns[k]
            size = max(self.sizes[slot], self.typical[slot])
            if abs(self.values[slot] - self.guess[k]) > _GLIDE * size:
                return False
        return True

    def _factor(self) -> bool:
        entries, is_same = self.factors.entries, self.is_factored
        for p in range(self.factors.count):
            value = self.values[self.slots[p]]
            is_same = is_same and value == entries[p]
            entries[p] = value
        if not is_same:
            self.is_factored = self.factors.factor()
        return self.is_factored

    def _correction(self, out: Floats) -> bool:
        for k in range(self.count):
            self.right[k] = self.values[self.residuals[k]]
            if not abs(self.right[k]) < inf:
                return False
        self.factors.solve(self.right, out)
        return True

    def _length(self, step: Floats, floor: float) -> float:
        """Its largest share of an unknown's value, to which this share of the size is added."""
        longest = 0.0
        for k in range(self.count):
            scale = abs(self.point[k]) + floor * self._size(k)
            longest = max(longest, (abs(step[k]) - abs(self.noise[k])) / scale)
        return longest

    def _find_noise(self) -> int:
        """How far rounding errors move each unknown. One that is 0 by cancellation has only
        those."""
        factors = self.factors
        for k in range(self.count):
            self.right[k] = 0.0
        for p in range(factors.count):
            term = factors.entries[p] * self.values[self.unknowns[self.columns[p]]]
            self.right[factors.rows[p]] += _NOISE * abs(term) * self.signs[factors.rows[p]]
        return factors.solve(self.right, self.noise)

    def _move(self, share: float) -> int:
        for k in range(self.count):
            self.values[self.unknowns[k]] = self.point[k] - share * self.step[k]
        return self.code.run(self.residual_segment)

    def _is_exact(self) -> bool:
        total = 0.0
        for k in range(self.count):
            total += abs(self.values[self.residuals[k]])
        return total == 0

    def _newton(self, accuracy: float) -> int:
        """With Deuflhard's test of a step: the next one, by the same factors, must be shorter."""
        self.code.run(self.residual_segment)
        needs_jacobian = True
        for _ in range(_ITERATIONS):
            if needs_jacobian:
                self.code.run(self.jacobian_segment)
                if not self._factor():
                    return SOLVED if self._is_exact() else SINGULAR
                if not self._correction(self.step):
                    return NO_ROOT
                self._find_noise()
            for k in range(self.count):
                self.point[k] = self.values[self.unknowns[k]]
            if self._length(self.step, _FLOOR) <= accuracy:
                return SOLVED
            length, share, shorter = self._length(self.step, 1.0), 1.0, inf
            for _ in range(_HALVINGS):
                self._move(share)
                is_past = self.is_walled_in and self.walls.is_crossed()
                if not is_past and self._correction(self.next_step):
                    shorter = self._length(self.next_step, 1.0)
                    if shorter < (1 - share / 4) * length:
                        break
                    # Beside a pole, even a tiny step may overshoot.
                    if needs_jacobian and not self.walls.has_met_a_pole and self._is_rounding():
                        self._move(0.0)
                        return SOLVED
                share /= 2
                if not needs_jacobian:
                    break
            if not shorter < length:
                self._move(0.0)
                if needs_jacobian:
                    return SOLVED if self.walls.has_met_a_pole and self._is_rounding() else NO_ROOT
            if length > _ROUNDING and (share < 1 or shorter > _CONTRACTION * length):
                self.is_plain = False
            needs_jacobian = share < 1 or shorter > length / 50
            for k in range(self.count):
                self.step[k] = self.next_step[k]
        return NO_ROOT

    def _is_rounding(self) -> bool:
        for k in range(self.count):
            slot = self.unknowns[k]
            size = max(abs(self.point[k]), self.sizes[slot], self.typical[slot])
            if abs(self.step[k]) > _ROUNDING * size + 100 * abs(self.noise[k]):
                return False
        return True
