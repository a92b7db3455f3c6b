"""How far some values may be off, given the errors of the states."""

from math import inf
from typing import Any

from prolong.expressions.graph import ADD, CALL, CHOICE, DIV, MUL, NAMED, SUB
from prolong.runtime.native.accuracy import NOISE
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.enclosures import Cone
from prolong.runtime.native.ode import Ode
from prolong.runtime.native.operations import CLAMPED_ROOT, WIDTH
from prolong.runtime.native.primitives import Native

# The rounding error of an unknown that a block gives, beside its size.
_BLOCK_NOISE = 1e-15


class Spread(Native):
    """`errors` is by slot. The cone's leaves are the states at the places `states`, the time, and
    the `sampled` slots."""

    ode: Ode
    cone: Cone
    errors: Floats
    states: Ints
    state_count: int
    sampled: Ints
    sampled_count: int

    def __init__(self, ode: Ode, size: int, plan: Any) -> None:
        self.ode, self.cone, self.errors = ode, Cone(plan.steps, plan.fixed), self.new_floats(size)
        self.states, self.state_count = self.ints(plan.states), len(plan.states)
        self.sampled, self.sampled_count = self.ints(plan.sampled), len(plan.sampled)

    def of_tolerances(self, share: float) -> int:
        """With each state off by its tolerance, and all else by that share."""
        ode, values = self.ode, self.ode.values
        for k in range(self.state_count):
            slot = ode.slots[self.states[k]]
            self.errors[slot] = ode.tolerance(self.states[k], values[slot])
        for k in range(self.sampled_count):
            slot = self.sampled[k]
            self.errors[slot] = share * (abs(values[slot]) + ode.sizes[slot] / 100)
        return self._run(share)

    def of_rounding(self) -> int:
        ode, values = self.ode, self.ode.values
        for k in range(self.state_count):
            slot = ode.slots[self.states[k]]
            self.errors[slot] = NOISE * abs(values[slot])
        for k in range(self.sampled_count):
            slot = self.sampled[k]
            self.errors[slot] = NOISE * abs(values[slot]) + _BLOCK_NOISE * ode.sizes[slot]
        return self._run(NOISE)

    def _run(self, share: float) -> int:
        """Each constant is off by that share."""
        errors, values, steps = self.errors, self.ode.values, self.cone.steps
        errors[self.ode.model.time_slot] = NOISE * abs(values[self.ode.model.time_slot])
        for p in range(self.cone.fixed_count):
            errors[self.cone.fixed[p]] = share * abs(values[self.cone.fixed[p]])
        for p in range(self.cone.count):
            op, k = steps[WIDTH * p], steps[WIDTH * p + 1]
            a, b = steps[WIDTH * p + 2], steps[WIDTH * p + 3]
            if op in (ADD, SUB):
                error = errors[a] + errors[b]
            elif op == MUL:
                error = errors[a] * abs(values[b]) + errors[b] * abs(values[a])
            elif op == DIV:
                error = (errors[a] + errors[b] * abs(values[k])) / abs(values[b])
            elif op == CHOICE:
                error = errors[a if values[steps[WIDTH * p + 4]] != 0 else b]
            elif op == NAMED:
                error = errors[a]
            elif op <= CALL or op >= CLAMPED_ROOT:
                error = abs(self.operate(op, values[a] + errors[a], b) - values[k])
            else:
                error = 0.0
            errors[k] = error if error < inf else 0.0
        return 0
