"""Solves (1 - gamma·J)·move = b for the integrator's iteration.

J itself may be dense where the equations are sparse. So the equations that the rates need are
linearised as they stand, with (move - b)/gamma in the place of each rate, as in a solver for DAEs.
"""

from math import inf
from typing import Any

import numpy as np

from prolong.numerics.linear import irregular
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.lu import Factors
from prolong.runtime.native.primitives import Native

# The rounding error of an equation beside its terms.
_ROUNDING = 3e-16


class Linearisation(Native):
    """The columns are the states, and then the needed unknowns that are no rates. A state whose
    rate is another state has a `link` as its row, and any other the equation for its rate."""

    factors: Factors
    calls: list[Any]
    size: int
    states: int
    inputs: int
    reads: Ints
    read_count: int
    sweep_values: Floats
    weights: Floats
    # For each pair of the sweep: its slot, its row here, and its entry here. Either may be -1.
    pair_count: int
    pair_slots: Ints
    pair_rows: Ints
    pair_entries: Ints
    # The entries are two for each link, then those of rates up to `rate_end`, and then the others.
    links: Ints
    link_count: int
    has_rate: Ints
    rate_end: int
    columns: Ints
    slopes: Floats
    is_regular: bool
    # For each equation: the size of its terms, and how far it moves if each state moves by about
    # its value.
    terms: Floats
    pulls: Floats
    signs: Floats
    right: Floats
    solution: Floats

    def __init__(self, tape: Any, states: Any, rates: Any, rows: dict[int, int]) -> None:
        """`rows` has the tape's row for each needed unknown."""
        sweep, is_solved = tape.repeated_sweep(), np.isin(rates, list(rows))
        others = np.setdiff1d(list(rows), rates).astype(np.intp)
        self.states, self.size = len(states), len(states) + len(others)
        column = np.full(max(len(sweep.values), states.max() + 1, rates.max() + 1), -1)
        column[np.append(states, others)] = np.arange(self.size)
        column[rates[is_solved]] = np.flatnonzero(is_solved)
        row_of, links = np.full(tape.shape[0], -1), np.flatnonzero(~is_solved)
        row_of[list(rows.values())] = column[list(rows)]
        pair_rows = row_of[sweep.rows]
        kept = (pair_rows >= 0) & (sweep.slots < tape.shape[1]) & (column[sweep.slots] >= 0)
        of_rates = kept & np.isin(sweep.slots, rates[is_solved])
        pairs = np.append(np.flatnonzero(of_rates), np.flatnonzero(kept & ~of_rates))
        targets, entries = column[rates[links]], np.full(len(kept), -1)
        entries[pairs] = 2 * len(links) + np.arange(len(pairs))
        columns = [links, np.where(targets < 0, links, targets), column[sweep.slots[pairs]]]
        self.factors = Factors(
            self.size, np.concatenate([links, links, pair_rows[pairs]]), np.concatenate(columns)
        )
        self.columns, self.slopes = (
            self.ints(np.concatenate(columns)),
            self.new_floats(len(entries) + 2 * len(links)),
        )
        self.links, self.link_count, self.has_rate = (
            self.ints(links),
            len(links),
            self.ints(targets >= 0),
        )
        self.rate_end, self.pair_count = 2 * len(links) + of_rates.sum(), len(kept) if rows else 0
        self.pair_slots, self.pair_rows = self.ints(sweep.slots), self.ints(pair_rows)
        self.pair_entries, self.calls, self.inputs = (
            self.ints(entries),
            sweep.calls,
            tape.shape[1] + 1,
        )
        self.sweep_values, self.weights = self.floats(sweep.values), self.floats(sweep.weights)
        self.terms, self.pulls = self.new_floats(self.size), self.new_floats(self.size)
        self.right, self.solution = self.new_floats(self.size), self.new_floats(self.size)
        self.reads, self.read_count = self.ints(sweep.reads), len(sweep.reads)
        self.signs = self.floats(irregular(self.size).copy())

    def take(self, values: Floats, held: Floats) -> int:
        """At the point whose unknowns and time are the first of these values."""
        if not self.pair_count:
            return 0
        for k in range(self.inputs):
            self.sweep_values[k] = values[k]
        for k in range(self.read_count):
            self.sweep_values[self.inputs + k] = held[self.reads[k]]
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
                    self._put(self.pair_entries[pair], weight, self.pair_slots[pair])
        return 0

    def _put(self, entry: int, slope: float, slot: int) -> int:
        column, self.slopes[entry] = self.columns[entry], slope
        if entry >= self.rate_end and column < self.states:
            move = self.signs[self.size - 1 - column] * self.sweep_values[slot]
            self.pulls[self.factors.rows[entry]] += slope * move
        return 0

    def factor(self, gamma: float) -> int:
        """Where the matrix is singular, J counts as 0."""
        entries = self.factors.entries
        for k in range(self.link_count):
            entries[k], entries[self.link_count + k] = 1.0, -gamma if self.has_rate[k] else 0.0
        for p in range(2 * self.link_count, self.factors.count):
            entries[p] = self.slopes[p] / gamma if p < self.rate_end else self.slopes[p]
        self.is_regular = self.factors.factor()
        return 0

    def solve(self, b: Floats, move: Floats) -> int:
        if not self.is_regular:
            for i in range(self.states):
                move[i] = b[i]
            return 0
        for i in range(self.size):
            self.right[i] = 0.0
        for k in range(self.link_count):
            self.right[self.links[k]] = b[self.links[k]]
        for p in range(2 * self.link_count, self.rate_end):
            self.right[self.factors.rows[p]] += self.factors.entries[p] * b[self.columns[p]]
        return self._solved(move)

    def noise(self, share: float, move: Floats) -> int:
        """About how far a step moves each state by rounding errors, and by errors of this share in
        the states."""
        for i in range(self.size):
            self.right[i] = self.signs[i] * _ROUNDING * self.terms[i] + share * self.pulls[i]
        return self._solved(move) if self.is_regular else 0

    def _solved(self, move: Floats) -> int:
        self.factors.solve(self.right, self.solution)
        for i in range(self.states):
            move[i] = self.solution[i]
        return 0
