"""A solver interpolates between its steps. This puts its outputs back on the constraints."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from prolong.simulation.stopping import StoppedError
from prolong.solutions.start.newton import FREE
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import Part, States
from prolong.solutions.start.tape import Mask, Tape, Vector

_CHORD_STEPS, _SHARED_STEPS = 5, 8
# How many outputs share one factorisation: at the least, at first and at the most.
_FEW, _FIRST, _MANY = 6, 24, 64
# A written equation holds if its residual is this small beside its terms.
_WRITTEN = 1e-6


def finite_entries(tape: Tape, t: float, y: Vector) -> Vector:
    """An infinite slope is that of a value that rests on the edge of its domain."""
    entries = tape.entries(t, y)
    return entries if np.isfinite(entries.sum()) else np.where(np.isfinite(entries), entries, 0)


class Polisher:
    """It moves the bound entries of one choice of states, until only rounding errors are left."""

    def __init__(self, problem: Problem, states: States, atol: float) -> None:
        self.problem, self.states, self.atol = problem, states, atol
        self.square = Part(problem.tape, states.rows, states.bound)
        # A solver for the bound entries at some earlier point, and the rounding errors there.
        self._chord: tuple[Callable[[Vector], Vector], Vector] | None = None
        self._batch = _FIRST

    def one(self, t: float, y: Vector, crossed: bool = False) -> Vector:
        problem, states = self.problem, self.states
        found = self._by_chords(t, y)
        if found is None:
            self._factorise(t, y)
            found = self._by_chords(t, y)
        if found is None:
            found = problem.project(t, y, states.rows, np.where(states.bound, FREE, 0))
        if found is None and crossed:
            # Just past a switch, the old branch may have no value.
            return y
        if found is None:
            raise StoppedError(t, "the constraints can no longer be solved")
        if (broken := problem.breaks(t, found, _WRITTEN, self.atol)) is not None:
            line = problem.system.model.line(broken)
            raise StoppedError(t, f"line {line} no longer holds on the branch that the start is on")
        return found

    def many(self, times: Sequence[float], points: Sequence[Vector]) -> Iterator[Vector]:
        """Neighbours go together, in batches that shrink where the Jacobian changes quickly."""
        done = 0
        while done < len(times):
            own = slice(done, done := done + self._batch)
            table, settled = np.array(points[own]), np.zeros(len(times[own]), dtype=bool)
            if len(table) >= _FEW:
                table, settled = self._together(np.array(times[own]), table)
            for t, y, found, is_settled in zip(
                times[own], points[own], table, settled, strict=True
            ):
                yield found if is_settled else self.one(t, y)
            slow = len(table) >= _FEW and not settled.all()
            self._batch = (
                self._batch // 2 if slow else min(self._batch + 1 + self._batch // 4, _MANY)
            )

    def _factorise(self, t: float, y: Vector) -> tuple[Callable[[Vector], Vector], Vector]:
        tape = self.problem.tape
        entries = finite_entries(tape, t, y)
        # At rest, a row may hold nothing but rounding errors.
        sizes = np.abs(y) + 1e4 * self.atol
        terms = np.bincount(tape.rows, np.abs(entries) * sizes[tape.columns], tape.shape[0])
        self._chord = self.square.factored(entries) or np.zeros_like, 1e-14 * terms
        return self._chord

    def _by_chords(self, t: float, y: Vector) -> Vector | None:
        """Newton's method with the factors of an earlier point. None unless it ends soon."""
        if self._chord is None:
            return None
        (solve, rounding), states, found = self._chord, self.states, y.copy()
        for _ in range(_CHORD_STEPS):
            residual = self.problem.tape.residual(t, found)
            if (np.abs(residual) <= rounding).all():
                return found
            found[states.bound] -= solve(residual[states.rows])
        return None

    def _together(self, times: Vector, table: Vector) -> tuple[Vector, Mask]:
        """The same with the factors of the middle point, and which points it has settled."""
        problem, states, middle = self.problem, self.states, len(times) // 2
        solve, rounding = self._factorise(times[middle], table[middle])
        found, left, bound = table.T.copy(), np.arange(len(times)), np.flatnonzero(states.bound)
        for _ in range(_SHARED_STEPS):
            residuals = problem.tape.residuals(times[left], found[:, left])
            moving = ~(np.abs(residuals) <= rounding[:, None]).all(axis=0)
            if not len(left := left[moving]):
                break
            found[bound[:, None], left] -= solve(residuals[states.rows][:, moving])
        settled = np.ones(len(times), dtype=bool)
        settled[left] = False
        if not problem.holds_all:
            # The terms are those of the middle point, so only a far smaller residual passes.
            terms = problem.written.linearised(times[middle], found[:, middle]).sizes
            written = np.abs(problem.written.residuals(times, found))
            settled &= (written <= _WRITTEN**2 * terms[:, None]).all(axis=0)
        return found.T, settled
