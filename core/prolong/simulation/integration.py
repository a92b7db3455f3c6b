"""Integration with SUNDIALS IDA, on a system of index 1 that holds every constraint.

Its unknowns are all the jets of a `Problem`, and its equations are the problem's, plus one link
(x^(q))' = x^(q+1) for each state. So a change of states changes only the links. A parameter that
the start found, and an open unknown that is held, have the rate 0.
"""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import groupby
from math import copysign, isfinite
from operator import itemgetter
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from prolong.numerics.linear import irregular
from prolong.numerics.projection import FREE
from prolong.numerics.tape import Mask, Vector
from prolong.simulation.delays import Recorder
from prolong.simulation.gauge import Gauge
from prolong.simulation.passage import Passage, Scales
from prolong.simulation.polishing import Polisher, finite_entries
from prolong.simulation.quiet import QuietSolver
from prolong.simulation.stopping import StoppedError
from prolong.simulation.tolerances import Tolerances
from prolong.solutions.start.nearest import least_norm
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import Part, States

_DENSE = 60
_STEPS_BETWEEN_OUTPUTS = 100_000
_STEPS_AT_ONCE = 500
_EVENT, _TOO_MUCH_WORK, _REFUSED = 2, -1, -22
_REASONS = {
    _TOO_MUCH_WORK: "too many steps were taken before the next output",
    -3: "the error test failed repeatedly",
    -4: "the corrector failed to converge repeatedly",
}
# A solver copies all the roots that it has found at each step.
_ROOTS_A_SOLVER = 30
# The share of the run that a first passage covers.
_PASSAGE = 1e-6
_TINY = 1e-4
_MOST_TINY_STEPS = 6
# Outputs wait to be polished together.
_WAITING = 128
# With more evaluations for each output, the steps cost more than the outputs. Then IDAS takes
# stretches of this many outputs.
_BUSY, _STRETCH = 25, 50
_EVALUATIONS_FOR_CASADI = 1_000
# A solver that asks for a Jacobian once in so few evaluations is fighting rounding errors.
_STRUGGLE, _SPARE_JACOBIANS = 10, 100


class _StuckError(StoppedError):
    def __init__(self, time: float, reason: str, y: Vector) -> None:
        super().__init__(time, reason)
        self.y = y


class Watch(Protocol):
    """What a model with switches adds to a run."""

    count: int
    longest_step: float
    recorder: Recorder | None

    def crossings(self, t: float, y: Vector) -> Vector:
        """The run is interrupted where one of these `count` values changes its sign."""

    def released(self, equation: int) -> int:
        """With the relations at their literal values."""

    def beyond(self, t: float, y: Vector, evaluate: Callable[[float, Vector], Vector]) -> Vector:
        """For a trial step past a switch, where the branch at hand has no value."""


class Integrator:
    """`arbitrary` marks the entries that the model leaves open."""

    def __init__(
        self,
        problem: Problem,
        tolerances: Tolerances,
        span: float,
        arbitrary: Mask,
        watch: Watch | None = None,
    ) -> None:
        self.problem, self.arbitrary, self.watch = problem, arbitrary, watch
        self.sizes = tolerances.sizes(problem, span)
        self.rtol, self.atol, self.span = tolerances.rtol, tolerances.atol * self.sizes, span
        self.switches = self._jacobians = 0
        self._evaluations = problem.tape.evaluations
        self._solver: Any = None
        self._roots, self._time = 0, 0.0
        # Where IDA is stuck, a passage takes over for the time `_reach`, until `_resumed`.
        self._passage: Passage | None = None
        self._reach, self._resumed, self._peaks = 0.0, 0.0, np.zeros(len(problem.leaves))
        self._entries = partial(finite_entries, problem.tape)
        # Whether the tolerances allow for the sensitivity of what is solved for. That saves steps
        # and costs accuracy, so a smooth model gets it only once it needs it.
        self._amplifies, self._has_struggled = watch is not None, False

    @property
    def _solver_rtol(self) -> float:
        """The longer steps that loose rates allow cost accuracy, which a tighter rtol wins back."""
        return max(self.rtol / 10, 1e-15) if self._has_struggled else self.rtol

    def restart(self, t: float, y: Vector) -> None:
        """With the same states, if they are still good."""
        is_first, is_passing = self._solver is None, self._passage is not None
        states_serve = not is_first and (
            not self.states.can_fail
            or self.states.sensitivity(self._entries(t, y)) < self._threshold
        )
        if states_serve and self._roots < _ROOTS_A_SOLVER:
            self._time, self._passage = t, None
            self._solver.init_step(t, y, self._rates(t, y))
        else:
            self._start(t, y)
        if (is_passing and t < self._resumed) or (is_first and not self.problem.is_regular(t, y)):
            self.pass_through(t, y)

    def pass_through(self, t: float, y: Vector) -> bool:
        """Go on from here in a passage. False if that is no new attempt."""
        if self._passage is not None or self.arbitrary.any():
            return False
        self._enter_passage(_StuckError(t, "no solution leaves a singular point", y), t + self.span)
        return True

    def _start(self, t: float, y: Vector) -> None:
        problem, tape, watch = self.problem, self.problem.tape, self.watch
        try:
            self.states = states = States(problem, t, y)
        except ZeroDivisionError:
            raise StoppedError(t, "the constraints are singular") from None
        self._roots, self._time, self._passage = 0, t, None
        np.fmax(self._peaks, np.abs(y), out=self._peaks)
        self._polisher = Polisher(problem, states, self.atol)
        free, size, used = states.free, len(y), np.flatnonzero(states.rows)
        own, count = Part(tape, states.rows, np.ones(size, dtype=bool)), len(used)
        linked = 1.0 * (problem.is_jet & (problem.stage < problem.top))[free]
        links, following = np.arange(count, size), (free + 1) % size
        moving = linked > 0
        rows = np.concatenate([own.rows, links, links[moving]])
        columns = np.concatenate([own.columns, free, following[moving]])
        by_column, minus = np.lexsort((rows, columns)), -linked[moving]
        self._threshold = threshold = 2 * max(1.0, states.sensitivity(self._entries(t, y)))

        # Linear constraints never ask for other states.
        elsewhere = self._entries(t + 0.1, y + 0.1 * irregular(size) * (1 + np.abs(y)))
        drifts = states.depends_on(elsewhere != self._entries(t, y))

        all_move, gauge = (
            moving.all(),
            Gauge(states, self._entries, threshold, problem.stage < problem.top),
        )

        def residual(t: float, y: Vector, yp: Vector, out: Vector) -> None:
            values = tape.residual(t, y)
            if watch is not None and not isfinite(values.sum()):
                values = watch.beyond(t, y, tape.residual)
            out[:count] = values if count == len(values) else values[used]
            np.subtract(yp[free], y[following] if all_move else linked * y[following], out[count:])

        def jacobian(t: float, y: Vector, yp: Vector, _: Vector, cj: float, out: Vector) -> None:
            self._jacobians += 1
            entries = self._entries(t, y)[own.entries]
            values = np.concatenate([entries, np.full(len(free), cj), minus])
            if size > _DENSE:
                out[:] = values[by_column]
            else:
                out[:] = 0
                out[rows, columns] = values

        def conditioning(t: float, y: Vector, yp: Vector, out: Vector) -> None:
            sensitivity = gauge(t, y) if drifts else 0
            out[0] = min(sensitivity, 2 * threshold) - threshold
            if watch is not None and watch.count:
                out[1:] = watch.crossings(t, y)
            # IDA calls this after each step, and never with a trial point.
            if watch is not None and watch.recorder:
                watch.recorder.passes(t, y)

        self._atols = self._tolerances(t, y)
        options: dict[str, Any] = {
            "rtol": self._solver_rtol,
            "atol": self._atols,
            "jacfn": jacobian,
        }
        if size > _DENSE:
            options |= {
                "linsolver": "sparse",
                "sparsity": sparse.csc_matrix((np.ones(len(rows)), (rows, columns)), (size, size)),
            }
        if watch is not None:
            options["max_step"] = watch.longest_step
        if drifts or (watch is not None and (watch.count or watch.recorder)):
            options |= {"eventsfn": conditioning, "num_events": 1 + (watch.count if watch else 0)}
        self._solver = QuietSolver(residual, max_num_steps=_STEPS_AT_ONCE, **options)
        self._solver.init_step(t, y, self._rates(t, y))

    def _tolerances(self, t: float, y: Vector) -> Vector:
        """The states carry the accuracy. The other entries follow from them, with rounding errors
        in proportion to the largest of their kind, which must not throttle the steps."""
        problem = self.problem
        tolerances, derived = self.atol.copy(), np.zeros(len(y), dtype=bool)
        derived[: len(problem.keys)] = [order > 0 for _, order in problem.keys]
        kinds = 2 * problem.stage + derived * (self._amplifies or self._has_struggled)
        for kind in np.unique(kinds):
            sizes = self.sizes[kinds == kind]
            largest = max(1.0, (np.abs(y[kinds == kind]) / sizes).max())
            tolerances[kinds == kind] += 10 * self.rtol * largest * sizes
        if self._amplifies or self._has_struggled:
            # A highest derivative is as good as what it is the rate of, and need only stay near.
            rates, errors = (problem.stage == problem.top) & derived, self._amplified(t, y)
            loose = 100 * (tolerances + errors + self.rtol / self.span * np.roll(self.sizes, 1))
            tolerances += self._amplifies * np.minimum(errors, 1e5 * tolerances)
            tolerances = np.where(rates, loose, tolerances)
        tolerances[self.states.free] = self.atol[self.states.free]
        return tolerances

    def _amplified(self, t: float, y: Vector) -> Vector:
        """About how far each entry moves when the states move by their tolerances."""
        states, tape, entries = self.states, self.problem.tape, self._entries(t, y)
        errors, found = (100 * self.atol + self.rtol * np.abs(y)) * ~states.bound, np.zeros(len(y))
        for k in range(2):
            shifts = entries * (errors * irregular(len(y) + k)[k:])[tape.columns]
            right = np.bincount(tape.rows, shifts, tape.shape[0])[states.rows]
            if (step := self._polisher.square.solve(entries, right)) is not None:
                found[states.bound] += np.nan_to_num(np.abs(step))
        return found

    def _rates(self, t: float, y: Vector) -> Vector:
        """The rate of a highest derivative comes from a short step."""
        problem, rates = self.problem, self.problem.rates(y)
        top = problem.stage == problem.top
        step = 1e-7 / max(1.0, np.abs(rates).max() / max(np.abs(y[~top]).max(initial=0), 1.0))
        change = problem.tape.residual(t + step, y + step * rates) - problem.tape.residual(t, y)
        found = self._polisher.square.solve(self._entries(t, y), change[self.states.rows] / step)
        if found is not None and np.isfinite(found).all():
            rates[self.states.bound] -= found * top[self.states.bound]
        return rates

    def off_singular_point(
        self, t: float, y: Vector, beside: Vector, span: float
    ) -> tuple[float, Vector]:
        """A few Euler steps, too short to matter, to where the derivatives are finite."""
        problem = self.problem
        ease, step = np.where(problem.is_jet, FREE, 0), _TINY * self.rtol**0.5 * span
        top = problem.stage == problem.top
        for _ in range(_MOST_TINY_STEPS):
            if problem.is_regular(t, y):
                break
            ahead = y + step * problem.rates(y)
            trials = ((ahead, 0 * y), (np.where(top, beside, ahead), 0 * y), (ahead, ease))
            points = (
                problem.project(t + step, near, ~problem.is_bind, np.where(top, FREE, free))
                for near, free in trials
            )
            if (found := next((point for point in points if point is not None), None)) is None:
                raise StoppedError(t, "no solution was found that leaves the start")
            t, y = t + step, found
        return t, y

    def _struggles(self) -> bool:
        """True once at most. From then on the highest derivatives have loose tolerances."""
        if self._amplifies or self._has_struggled:
            return False
        evaluations = self.problem.tape.evaluations - self._evaluations
        self._has_struggled = self._jacobians > _SPARE_JACOBIANS + evaluations / _STRUGGLE
        return self._has_struggled

    def advance(
        self, target: float, stop: float, rough: bool = False, is_last: bool = False
    ) -> tuple[float, Vector, Mask]:
        """To the target, or to the first crossing before it. No step passes `stop`.

        With `rough`, the point may still need to be polished. With `is_last`, the mode ends at the
        target, where its equations may have no value.
        """
        while True:
            if self._passage is None:
                try:
                    t, y, crossed = self._by_ida(target, stop, rough, is_last)
                except _StuckError as stuck:
                    self._enter_passage(stuck, target)
                    continue
            else:
                t, y, crossed = self._by_passage(self._passage, target)
            if t == target or crossed.any():
                np.fmax(self._peaks, np.abs(y), out=self._peaks)
                return t, y, crossed

    def _enter_passage(self, stuck: _StuckError, target: float) -> None:
        """Where IDA fails again soon, the next passage is longer."""
        t, y, problem = stuck.time, stuck.y, self.problem
        if self.arbitrary.any():
            raise stuck
        is_soon = abs(t - self._resumed) < 10 * abs(self._reach)
        self._reach = 8 * self._reach if is_soon else copysign(_PASSAGE * self.span, target - t)
        self._stuck, self._resumed = stuck, t + self._reach
        span = copysign(self.span, target - t)
        scales = Scales(self.rtol, self.atol, self._peaks, 10 * self._atols, span)
        released = self.watch.released if self.watch else int
        self._passage = Passage(problem, self.states, (t, y), scales, released)

    def _by_passage(self, passage: Passage, target: float) -> tuple[float, Vector, Mask]:
        watch, is_last = self.watch, (target - self._resumed) * self._reach > 0
        crossings = watch.crossings if watch and watch.count else lambda t, y: np.zeros(0)
        crossed = passage.advance(self._resumed if is_last else target, crossings)
        if crossed is None:
            raise StoppedError(passage.t, str(self._stuck))
        y = self._polisher.one(passage.t, passage.y, bool(crossed.any()))
        if passage.t == self._resumed:
            self._start(passage.t, y)
        return passage.t, y, crossed

    def _by_ida(
        self, target: float, stop: float, rough: bool, is_last: bool
    ) -> tuple[float, Vector, Mask]:
        steps = 0
        while True:
            result = self._solver.step(target, tstop=stop)
            # IDA gives no time when it refuses to go on.
            before, self._time = self._time, self._time if result.status == _REFUSED else result.t
            steps += _STEPS_AT_ONCE * (result.status == _TOO_MUCH_WORK)
            moves = abs(self._time - before) > 1e-12 * abs(before)
            if result.status == _TOO_MUCH_WORK and steps < _STEPS_BETWEEN_OUTPUTS and moves:
                # The model may be stiffer than the tolerances allow for.
                self._amplifies |= steps >= _STEPS_BETWEEN_OUTPUTS // 10
                if (
                    self._amplifies
                    and (self._tolerances(result.t, result.y) > 10 * self._atols).any()
                ):
                    self._start(result.t, self._polisher.one(result.t, result.y))
                continue
            if not result.success:
                reason = _REASONS.get(result.status, result.message)
                if result.status in _REASONS:
                    raise _StuckError(self._time, reason, result.y)
                raise StoppedError(self._time, reason)
            roots = result.i_events[-1] != 0 if result.status == _EVENT else np.zeros(1, dtype=bool)
            arrived = abs(result.t - target) <= 1e-13 * abs(target)
            restarts = roots[0] or self._struggles()
            if rough and arrived and not restarts and not self.arbitrary.any():
                return target, result.y, roots[1:]
            at_switch = bool(roots[1:].any()) or (is_last and arrived)
            y = self._polisher.one(result.t, result.y, at_switch)
            self._roots += bool(roots.any())
            if restarts:
                self._start(result.t, y)
                self.switches += bool(roots[0])
            if arrived or roots[1:].any():
                if self.arbitrary.any():
                    y = least_norm(
                        self.problem, result.t, y, self.arbitrary, self.arbitrary & False
                    )
                return target if arrived else result.t, y, roots[1:]

    def run(self, y: Vector, times: Vector, beside: Vector, index: int) -> Iterator[Vector]:
        """The point at each time after the first. `beside` is a regular point near the start.

        Only up to index 1 can one choice of states be expected to last.
        """
        self._start(*self.off_singular_point(times[0], y, beside, times[1] - times[0]))
        done, may_leap = 0, index <= 1 and times[1] > times[0]
        before = self.problem.tape.evaluations

        def leaps(done: int) -> bool:
            busy = self.problem.tape.evaluations - before > _BUSY * done
            return may_leap and busy and self._can_leap()

        while done < len(times) - 1:
            for y in self._steps(times, done, leaps):
                done += 1
                yield y
            if leaps(done):
                may_leap, first = False, done
                for y in self._leaps(times[first:], y):  # noqa: B020
                    done += 1
                    yield y
                if first < done < len(times) - 1:
                    self._start(times[done], y)

    def _steps(self, times: Vector, done: int, until: Callable[[int], bool]) -> Iterator[Vector]:
        """Some of the points after that one. Those before a failure are kept."""
        waiting, failure = [], None
        try:
            for k in range(done + 1, min(done + 1 + _WAITING, len(times))):
                y = self.advance(times[k], times[-1], rough=True)[1]
                waiting.append((self._polisher, times[k], y))
                if until(k):
                    break
        except StoppedError as error:
            failure = error
        for polisher, group in groupby(waiting, itemgetter(0)):
            _, reached, points = zip(*group, strict=True)
            yield from polisher.many(reached, points)
        if failure is not None:
            raise failure

    def _can_leap(self) -> bool:
        """Whether CasADi is there, and the run has lasted about as long as its set-up takes."""
        lasting = self.problem.tape.evaluations - self._evaluations > _EVALUATIONS_FOR_CASADI
        fixed = len(self.states.free) > 0 and not self.arbitrary.any()
        return lasting and fixed and find_spec("casadi") is not None

    def _leaps(self, times: Vector, y: Vector) -> Iterator[Vector]:
        """The points at the next times, for as long as the present states serve."""
        from prolong.simulation.stretches import Stretches

        count = min(_STRETCH, len(times) - 1)
        if not count:
            return
        self._has_struggled = True
        offsets, rtol = times[1 : count + 1] - times[0], self._solver_rtol
        tolerances = self._tolerances(times[0], y)
        stretches = Stretches(
            self.problem, self.states, offsets, rtol, tolerances, _STEPS_BETWEEN_OUTPUTS
        )
        # The last stretch starts early, so that it does not pass the end.
        done, points = 0, [y]
        while done < len(times) - 1:
            first = min(done, len(times) - 1 - count)
            table = stretches.after(times[first], points[first - done - 1])[done - first :]
            if not len(table):
                return
            for found in self._polisher.many(list(times[done + 1 :][: len(table)]), list(table)):
                done += 1
                points = [*points[-count:], found]
                yield found
