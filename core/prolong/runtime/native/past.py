"""Polynomials through the latest steps: of the states, and of the unknowns that an iteration
gives."""

from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.cvode import Cvode
from prolong.runtime.native.primitives import Native

_HIGHEST_ORDER = 5


class Interpolant(Native):
    """The solver's own, in powers of the clock less `end`. Its terms are fetched when first
    used."""

    solver: Cvode
    size: int
    terms: Floats
    order: int
    end: float
    shifted: Floats

    def __init__(self, solver: Cvode, size: int) -> None:
        self.solver, self.size = solver, size
        self.terms = self.new_floats((_HIGHEST_ORDER + 1) * size)
        self.shifted = self.new_floats(_HIGHEST_ORDER + 1)

    def follow(self, has_stepped: bool) -> int:
        self.end, self.order = self.solver.reached, -1 if has_stepped else 0
        for i in range(self.size):
            self.terms[i] = self.solver.states[i]
        return 0

    def _fetch(self) -> int:
        self.order, share = self.solver.derivatives(self.terms), 1.0
        for k in range(2, self.order + 1):
            share /= k
            for i in range(k * self.size, (k + 1) * self.size):
                self.terms[i] *= share
        return 0

    def at(self, s: float, out: Floats) -> int:
        if s != self.end and self.order < 0:
            self._fetch()
        order = 0 if s == self.end else self.order
        for i in range(self.size):
            value = self.terms[order * self.size + i]
            for k in range(order - 1, -1, -1):
                value = value * (s - self.end) + self.terms[k * self.size + i]
            out[i] = value
        return 0

    def reach(self, state: int, s: float, length: float) -> float:
        """A bound on how far the state moves in that length before the clock s."""
        if self.order < 0:
            self._fetch()
        rate, farthest = 0.0, self.end - s + length
        for k in range(self.order, 0, -1):
            rate = rate * farthest + k * abs(self.terms[k * self.size + state])
        return rate * length

    def shift(self, state: int, low: float, high: float) -> int:
        """Put into `shifted` the state's terms in τ, which runs from -1 to 1 between those
        clocks."""
        if self.order < 0:
            self._fetch()
        shifted, half, power = self.shifted, (high - low) / 2, 1.0
        for k in range(_HIGHEST_ORDER + 1):
            shifted[k] = self.terms[k * self.size + state] if k <= self.order else 0.0
        for j in range(self.order + 1):
            for k in range(self.order - 1, j - 1, -1):
                shifted[k] += (low + half - self.end) * shifted[k + 1]
            shifted[j] *= power
            power *= half
        return 0


class Roots(Native):
    """A parabola through the last three values of each of these slots. An iteration begins on it,
    and so stays with its root."""

    slots: Ints
    count: int
    points: int
    latest: float
    earlier: float
    # The last value, and the divided differences.
    last: Floats
    first: Floats
    second: Floats

    def __init__(self, slots: list[int]) -> None:
        self.slots, self.count, self.points = self.ints(slots), len(slots), 0
        self.last, self.first = self.new_floats(self.count), self.new_floats(self.count)
        self.second, self.latest, self.earlier = self.new_floats(self.count), 0.0, 0.0

    def add(self, s: float, values: Floats) -> int:
        for k in range(self.count):
            value = values[self.slots[k]]
            slope = (value - self.last[k]) / (s - self.latest) if self.points else 0.0
            bend = (slope - self.first[k]) / (s - self.earlier) if self.points > 1 else 0.0
            self.last[k], self.first[k], self.second[k] = value, slope, bend
        self.earlier, self.latest = self.latest, s
        self.points += 1
        return 0

    def at(self, k: int, s: float) -> float:
        rate = self.first[k] + self.second[k] * (s - self.earlier)
        return self.last[k] + rate * (s - self.latest)

    def guess(self, s: float, values: Floats) -> int:
        for k in range(self.count):
            values[self.slots[k]] = self.at(k, s)
        return 0
