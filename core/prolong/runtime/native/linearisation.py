"""The matrix 1 - gamma·J of the integrator's iteration.

J itself may be dense where the equations are sparse. So the system that is factored has the states,
bordered by the unknowns that their rates need and by the equations for those.
"""

from math import inf
from typing import Any

import numpy as np

from prolong.numerics.linear import irregular
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.lu import Factors
from prolong.runtime.native.primitives import Native

# The rounding error of an equation beside its terms, with a margin.
_ROUNDING = 2e-14


class Linearisation(Native):
    """`border` has the slots of the states and of those unknowns, `rows` the tape's row for each of
    the unknowns, and `rates` the place in `border` of each state's rate, or -1."""

    factors: Factors
    calls: list[Any]
    size: int
    states: int
    inputs: int
    pair_count: int
    sweep_values: Floats
    weights: Floats
    # For each pair of the sweep: its slot, its row here, and its entry here. Either may be -1.
    pair_slots: Ints
    pair_rows: Ints
    pair_entries: Ints
    links: Ints
    is_regular: bool
    # For each equation: the size of its terms, and how strongly it follows the unknowns.
    terms: Floats
    pulls: Floats
    signs: Floats
    right: Floats
    solution: Floats

    def __init__(self, tape: Any, border: Any, rows: Any, rates: Any) -> None:
        sweep = tape.repeated_sweep()
        self.calls = sweep.calls
        self.size, self.states, self.inputs = len(border), len(rates), tape.shape[1] + 1
        place, row_of = np.full(len(sweep.values), -1), np.full(tape.shape[0], -1)
        place[border[border >= 0]] = np.flatnonzero(border >= 0)
        row_of[rows] = np.arange(len(rates), len(border))
        pair_rows, pair_columns = row_of[sweep.rows], place[sweep.slots]
        kept, own = (pair_rows >= 0) & (pair_columns >= 0), np.arange(len(rates))
        self.factors = Factors(
            len(border),
            np.concatenate([own, own, pair_rows[kept]]),
            np.concatenate([own, np.where(rates < 0, own, rates), pair_columns[kept]]),
        )
        self.pair_slots, self.pair_rows = self.ints(sweep.slots), self.ints(pair_rows)
        self.pair_entries = self.ints(np.where(kept, 2 * len(rates) + np.cumsum(kept) - 1, -1))
        self.pair_count, self.links = len(kept), self.ints(rates)
        self.sweep_values, self.weights = self.floats(sweep.values), self.floats(sweep.weights)
        self.terms, self.pulls = self.new_floats(self.size), self.new_floats(self.size)
        self.right, self.solution = self.new_floats(self.size), self.new_floats(self.size)
        self.signs = self.floats(irregular(self.size).copy())

    def take(self, values: Floats) -> int:
        """At the point whose unknowns and time are the first of these values."""
        if self.size == self.states:
            return 0
        for k in range(self.inputs):
            self.sweep_values[k] = values[k]
        for call in self.calls:
            call()
        for row in range(self.size):
            self.terms[row], self.pulls[row] = 0.0, 0.0
        for pair in range(self.pair_count):
            row = self.pair_rows[pair]
            if row >= 0:
                # An infinite slope is that of a value which rests on the edge of its domain.
                weight = self.weights[pair + 1] if abs(self.weights[pair + 1]) < inf else 0.0
                effect = abs(weight * self.sweep_values[self.pair_slots[pair]])
                effect = effect if effect < inf else 0.0
                self.terms[row] += effect
                if self.pair_entries[pair] >= 0:
                    self.factors.entries[self.pair_entries[pair]] = weight
                    self.pulls[row] += effect
        return 0

    def factor(self, gamma: float) -> int:
        """Where the matrix is singular, J counts as 0."""
        for i in range(self.states):
            self.factors.entries[i] = 1.0
            self.factors.entries[self.states + i] = -gamma if self.links[i] >= 0 else 0.0
        self.is_regular = self.factors.factor()
        return 0

    def solve(self, right: Floats, out: Floats) -> int:
        for i in range(self.size):
            self.right[i] = right[i] if i < self.states else 0.0
        return self._solved(out)

    def noise(self, share: float, out: Floats) -> int:
        """About how far a step moves each state by rounding errors, and by errors of this share in
        the unknowns."""
        for i in range(self.size):
            self.right[i] = self.signs[i] * (_ROUNDING * self.terms[i] + share * self.pulls[i])
        return self._solved(out)

    def _solved(self, out: Floats) -> int:
        if self.is_regular:
            self.factors.solve(self.right, self.solution)
        for i in range(self.states):
            out[i] = self.solution[i] if self.is_regular else self.right[i]
        return 0
