"""A solver interpolates between its steps. This puts its outputs back on the constraints."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from prolong.numerics.newton import Equations, Options, Status, newton
from prolong.numerics.projection import FREE
from prolong.numerics.tape import Mask, Tape, Vector
from prolong.simulation.stopping import StoppedError
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import Part, States

_ALONE, _TOGETHER = Options(steps=5), Options(steps=8)
# How many outputs share one factorisation: at the least, at first and at the most.
_FEW, _FIRST, _MANY = 6, 24, 64
# A written equation holds if its residual is this small beside its terms.
_WRITTEN = 1e-6
# An output may lie so many absolute tolerances outside the domain of a root.
_BEYOND = 1e4


def finite_entries(tape: Tape, t: float, y: Vector) -> Vector:
    """An infinite slope is that of a value that rests on the edge of its domain."""
    entries = tape.entries(t, y)
    return entries if np.isfinite(entries.sum()) else np.where(np.isfinite(entries), entries, 0)


class _Factors(NamedTuple):
    """A solver for the bound entries at some earlier point, and the rounding errors there."""

    solve: Callable[[Vector], Vector]
    rounding: Vector


class _Chords(Equations[Vector, Vector, Vector]):
    """Steps with given factors, for one point or for a column of each of many."""

    def __init__(
        self, evaluate: Callable[[Vector], Vector], states: States, factors: _Factors
    ) -> None:
        self.evaluate, self.states, self.factors = evaluate, states, factors

    def residual(self, point: Vector) -> Vector:
        return self.evaluate(point)

    def judge_residual(self, point: Vector, residual: Vector) -> Status | None:
        self.settled = (np.abs(residual) <= self.factors.rounding).all(axis=0)
        return Status.SOLVED if self.settled.all() else None

    def solver(self, point: Vector, residual: Vector) -> Callable[[Vector], Vector]:
        return lambda right: np.where(self.settled, 0, self.factors.solve(right[self.states.rows]))

    def moved(self, point: Vector, step: Vector, share: float) -> Vector:
        point = point.copy()
        point[self.states.bound] -= share * step
        return point


class Polisher:
    """It moves the bound entries of one choice of states, until only rounding errors are left."""

    def __init__(self, problem: Problem, states: States, atol: Vector) -> None:
        self.problem, self.states, self.atol = problem, states, atol
        self.square = Part(problem.tape, states.rows, states.bound)
        self._factors: _Factors | None = None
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
            found = problem.on_edges(t, y, _BEYOND * self.atol, states.bound)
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

    def _factorise(self, t: float, y: Vector) -> _Factors:
        tape = self.problem.tape
        entries = finite_entries(tape, t, y)
        # At rest, a row may hold nothing but rounding errors.
        sizes = np.abs(y) + 1e4 * self.atol
        terms = np.bincount(tape.rows, np.abs(entries) * sizes[tape.columns], tape.shape[0])
        self._factors = _Factors(self.square.factored(entries) or np.zeros_like, 1e-14 * terms)
        return self._factors

    def _by_chords(self, t: float, y: Vector) -> Vector | None:
        """With the factors of an earlier point. None unless it ends soon."""
        if self._factors is None:
            return None
        chords = _Chords(partial(self.problem.tape.residual, t), self.states, self._factors)
        status, polished = newton(chords, y, _ALONE)
        return polished if status is Status.SOLVED else None

    def _together(self, times: Vector, table: Vector) -> tuple[Vector, Mask]:
        """The same with the factors of the middle point, and which points it has settled."""
        problem, middle = self.problem, len(times) // 2
        solve, rounding = self._factorise(times[middle], table[middle])
        factors = _Factors(solve, rounding[:, None])
        chords = _Chords(partial(problem.tape.residuals, times), self.states, factors)
        _, found = newton(chords, table.T, _TOGETHER)
        settled = np.asarray(chords.settled)
        if not problem.holds_all:
            # The terms are those of the middle point, so only a far smaller residual passes.
            terms = problem.written.linearised(times[middle], found[:, middle]).sizes
            written = np.abs(problem.written.residuals(times, found))
            settled &= (written <= _WRITTEN**2 * terms[:, None]).all(axis=0)
        return found.T, settled
