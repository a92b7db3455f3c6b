"""Whether the slopes that the solver keeps are still good.

With slopes that are far too steep, each correction is tiny, and CVODE takes that for convergence.
The state then coasts on its prediction: a tank that began empty, or a diode that has closed.
"""

from typing import Any

from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.primitives import Native

# The slopes are taken again if a root's argument has grown so much, once they have served so often.
_STEEPER = 100.0
_LEAST_USES = 3
# A correction leans on the slopes if it is so much smaller than the residual that it mends.
_DAMPED = 4.0
# Then the rate must answer with at least this share of what the slopes promise.
_ANSWER = 0.4
# After a false alarm, ever more steps go unchecked, up to so many, unless they grow so much.
_LONGEST_REST = 16
_LONGER = 3.0
# After a true one, so many corrections each get slopes of their own.
_WARY = 60


class Staleness(Native):
    """`residual`, `correction` and `rates` are those of the solver's last iteration."""

    values: Floats
    size: int
    rate_slots: Ints
    kinks: Ints
    kink_count: int
    kink_values: Floats
    can_change: bool
    uses: int
    wary: int
    rest: int
    next_rest: int
    rested_gamma: float
    residual: Floats
    correction: Floats
    rates: Floats

    def __init__(self, values: Any, layout: Any) -> None:
        self.values, self.can_change = self.floats(values), layout.has_varying_slopes
        self.size, self.rate_slots = len(layout.states), self.ints(layout.rates)
        self.kinks, self.kink_count = self.ints(layout.kinks), len(layout.kinks)
        self.kink_values, self.rates = self.new_floats(self.kink_count), self.new_floats(self.size)
        self.residual, self.correction = self.new_floats(self.size), self.new_floats(self.size)
        self.uses = 0
        self.begin_run()

    def begin_run(self) -> int:
        self.wary, self.rest, self.next_rest, self.rested_gamma = 0, 0, 0, 0.0
        return 0

    def are_taken(self) -> int:
        self.uses = 0
        for k in range(self.kink_count):
            self.kink_values[k] = max(self.values[self.kinks[k]], 0.0)
        return 0

    def are_due(self) -> bool:
        """Before a correction."""
        self.uses, self.wary = self.uses + 1, max(self.wary - 1, 0)
        if self.wary > 0:
            return self.uses > 1
        for k in range(self.kink_count if self.uses > _LEAST_USES else 0):
            value, before = max(self.values[self.kinks[k]], 0.0), self.kink_values[k]
            if value > _STEEPER * before or (value == 0 and before > 0):
                return True
        return False

    def note(self, vector: Floats, copy: Floats) -> int:
        for i in range(self.size if self.can_change else 0):
            copy[i], self.rates[i] = vector[i], self.values[self.rate_slots[i]]
        return 0

    def wants_a_check(self, gamma: float) -> bool:
        """After a step."""
        self.rest = max(self.rest - 1, -1) if gamma < _LONGER * self.rested_gamma else -1
        return self.can_change and self.rest < 0 and self.wary == 0

    def is_damped(self, i: int) -> bool:
        return abs(self.residual[i]) > _DAMPED * abs(self.correction[i])

    def is_deaf(self, i: int, gamma: float) -> bool:
        """Whether that rate has hardly answered the correction. The model stands just after it."""
        answer = gamma * (self.values[self.rate_slots[i]] - self.rates[i])
        return not answer / (self.correction[i] - self.residual[i]) > _ANSWER

    def learn(self, were_stale: bool, gamma: float) -> int:
        self.wary, self.rested_gamma = _WARY if were_stale else 0, gamma
        self.rest = 0 if were_stale else self.next_rest
        self.next_rest = min(2 * self.rest + 1, _LONGEST_REST)
        return 0
