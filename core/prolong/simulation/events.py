"""Integration from event to event. Those on the time alone are met exactly."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from prolong.formats.wording import shortened
from prolong.modes.event import run_event
from prolong.modes.forms import Form
from prolong.modes.jumps import reaches_an_unknown
from prolong.modes.machine import NOISE, Machine
from prolong.modes.search import EventError
from prolong.numerics.tape import Mask, Vector
from prolong.simulation.delays import Recorder
from prolong.simulation.integration import Integrator
from prolong.simulation.stopping import StoppedError
from prolong.simulation.tolerances import Tolerances

# A relation changes once its gap has passed zero by this share of the tolerance.
_BAND = 1e-4
# A jump or a swing below this many tolerances is none.
_SLIGHT = 100
# How many tolerances a conserved quantity may drift by.
_DRIFT = 1_000
_CHATTERS = 40
_CROWD = 500


class _ModelStoppedError(StoppedError):
    is_numerical = False


class _NoNextModeError(_ModelStoppedError):
    pass


class Run:
    """`simulation.integration.Watch`, and the loop over the events."""

    def __init__(self, machine: Machine, times: Vector, tolerances: Tolerances) -> None:
        self.machine, self.plant, self.times = machine, machine.plant, times
        self.allowed, (self.rtol, self.atol, _) = tolerances, tolerances
        plant, self.span = machine.plant, times[-1] - times[0]
        self.watched = np.flatnonzero(~plant.timed)
        self.recorder = Recorder(machine, self.span) if plant.events.delays else None
        self.count, self.longest_step = len(self.watched), self.span / 200
        if self.recorder is not None:
            self.longest_step = min(self.longest_step, self.recorder.longest_step)
        self.events: list[tuple[float, str]] = []
        self.ended: str | None = None
        self._integrators: dict[Form, Integrator] = {}
        self._states, self._was_reset = plant.state_values, False
        self._largest = np.zeros(len(plant.states) + len(plant.events.continuous))
        # For each watched relation: how wide its band is, in tolerances, how far its gap has swung
        # since it last changed, and how often in a row it has switched the model with no swing.
        self._widths = np.full(self.count, _BAND)
        self._swings, self._flutter = np.zeros(self.count), np.zeros(self.count)
        self._recent: deque[float] = deque(maxlen=_CROWD)
        self._returning = np.zeros(self.count, dtype=bool)
        self._changes = 0

    @property
    def state_changes(self) -> int:
        return self._changes + sum(integrator.switches for integrator in self._integrators.values())

    def crossings(self, t: float, y: Vector) -> Vector:
        inside = self._signs * self.plant.gaps.residual(t, self.machine.read(y))[self.watched]
        np.fmax(self._swings, inside, out=self._swings)
        found = np.fmin(inside + self._bands, 1e300)
        if self._returning.any():
            # After a reset that turned it back, a gap must get out before it may go on.
            found = np.where(self._returning, np.minimum(found, 4 * self._depths - inside), found)
        return np.asarray(found)

    def released(self, equation: int) -> int:
        return self.plant.released(equation)

    def beyond(self, t: float, y: Vector, evaluate: Callable[[float, Vector], Vector]) -> Vector:
        truths, kept = self.machine.truths, self.machine.truths.copy()
        truths[self.watched] = self.plant.gaps.residual(t, self.machine.read(y))[self.watched] < 0
        try:
            return evaluate(t, y)
        finally:
            truths[:] = kept

    def _restart(self) -> Integrator:
        machine, form, gaps = self.machine, self.machine.form, self.plant.gaps
        if form not in self._integrators:
            self._integrators[form] = Integrator(
                form.problem, self.allowed, self.span, form.arbitrary, self
            )
        integrator = self._integrators[form]
        if not np.isfinite(form.problem.tape.entries(machine.t, machine.y)).all():
            with suppress(StoppedError):
                machine.t, y = integrator.off_singular_point(
                    machine.t, machine.y, machine.y + 1e-3, self.longest_step
                )
                machine.take(form, y)
        found = gaps.linearised(machine.t, machine.reading)
        units = np.where(form.places < 0, 1, integrator.sizes[form.places])
        entries = np.nan_to_num(np.abs(found.entries), posinf=0)
        slopes, effects = (
            np.bincount(gaps.rows, entries * sizes, gaps.shape[0])
            for sizes in (1, units[gaps.columns])
        )
        # What a change of each entry by its size does to a gap, within bounds.
        effects = np.clip(slopes, 1e-6, 1) * np.where(slopes > 0, effects / slopes, 1)
        self._tolerances = (self.rtol * found.sizes + self.atol * effects)[self.watched]
        self._signs = 1 - 2 * machine.truths[self.watched]
        inside = np.nan_to_num(self._signs * found.residual[self.watched])
        least = 4 * NOISE * found.sizes[self.watched]
        self._bands = np.maximum(self._widths * self._tolerances, least) + 2 * np.maximum(
            -inside, 0
        )
        for relation, drift in machine.invariants.items():
            self._bands[self.watched == relation] += drift
        machine.slack[self.watched] = self._widths * self._tolerances / 2
        self._depths = np.maximum(inside, self._bands)
        self._returning &= inside < _SLIGHT * self._tolerances
        if self._returning.any():
            ahead = machine.read(machine.y + 1e-9 * self.span * form.problem.rates(machine.y))
            self._returning &= self._signs * gaps.residual(machine.t, ahead)[self.watched] < inside
        integrator.restart(machine.t, machine.y)
        return integrator

    def _next_instant(self) -> float:
        machine = self.machine
        instants = machine.instants()[0] if self.plant.timed.any() else np.zeros(0)
        return float(instants[instants > machine.t + NOISE * abs(machine.t)].min(initial=np.inf))

    def _event(self, crossed: Mask) -> None:
        """`crossed` marks the watched relations at which the solver has stopped."""
        machine, plant = self.machine, self.plant
        t, form, y, truths = machine.t, machine.form, machine.y, machine.truths.copy()
        reading, held = machine.reading, plant.held.copy()
        for relation in self.watched[crossed].tolist():
            machine.pins.pop(relation, None)
            machine.invariants.pop(relation, None)
        self._loosen_invariants()
        before, changing = self._states(t, reading), machine.relations() != truths
        causes = (plant.cause(int(k), not truths[k]) for k in np.flatnonzero(changing))
        names = list(dict.fromkeys(filter(None, causes)))
        cause = shortened(names, 4) if names else "a switch"
        # The solver stopped for these, and yet they stay as they are.
        idle = crossed & ~changing[self.watched]
        for k in self.watched[idle & self._returning].tolist():
            relation = plant.cause(k, bool(truths[k]))
            raise _ModelStoppedError(
                t, f"it chatters: the events at {relation} pile up without end"
            )
        if self.recorder is not None:
            self.recorder.before_event()
        try:
            self._was_reset = run_event(machine)
        except EventError as error:
            raise _NoNextModeError(t, f"at {cause}, {error}") from None
        if self.recorder is not None:
            self.recorder.after_event()
        felt = self._was_reset or machine.checks() or (held != plant.held)[plant.felt].any()
        # A relation that begins on its boundary only chooses the mode of the start.
        if names and felt and t - self.times[0] > 1e-9 * self.span:
            self.events.append((float(t), cause))
        self._changes += form is not machine.form
        self._check_jumps(before, reading, cause)
        moved = machine.form is not form or not np.allclose(machine.y, y, 1e-9, 0)
        self._check_progress(crossed, idle, moved, cause)

    def _loosen_invariants(self) -> None:
        """An event may end what kept a gap at 0. One that no constraint holds there has drifted
        with the solver's error, and it counts as 0 until it has clearly left."""
        machine = self.machine
        if machine.invariants:
            gaps, _, sizes = self.plant.gaps.linearised(machine.t, machine.reading)
            drifted = (k for k in machine.invariants if abs(gaps[k]) > NOISE * sizes[k])
            machine.invariants = {
                k: max(2 * abs(gaps[k]), _DRIFT * self.rtol * sizes[k]) for k in drifted
            }

    def _is_an_event(self, crossed: Mask, integrator: Integrator) -> bool:
        """Run it. Where a flow reverses, the solver may see it cross 0 a little before its cause
        does, and the next mode has no solution yet. Then a passage finds the instant."""
        saved = self.machine.saved()
        try:
            self._event(crossed)
        except _NoNextModeError:
            self.machine.restore(saved)
            if crossed.any() and integrator.pass_through(self.machine.t, saved.y):
                return False
            raise
        return True

    def _check_progress(self, crossed: Mask, idle: Mask, moved: bool, cause: str) -> None:
        """A relation that only hovers at zero gets a wider band."""
        t, calm = self.machine.t, self._swings < _SLIGHT * self._tolerances
        widths = np.where(calm | idle, np.minimum(10 * self._widths, 1), _BAND)
        self._widths[crossed] = widths[crossed]
        self._flutter[crossed] = np.where(calm, self._flutter + moved, 0)[crossed]
        self._swings[crossed] = 0
        self._returning = crossed & self._was_reset
        self._recent.append(t)
        crowded = len(self._recent) == _CROWD and t - self._recent[0] < 1e-6 * self.span
        if crowded or (self._flutter > _CHATTERS).any():
            raise _ModelStoppedError(t, f"it chatters: {cause} changes back and forth")

    def _check_jumps(self, before: Vector, reading: Vector, cause: str) -> None:
        machine, plant = self.machine, self.plant
        after = self._states(machine.t, machine.reading)
        self._largest = np.fmax(self._largest, np.abs(before))
        jumped = np.abs(after - before) > _SLIGHT * (self.atol + self.rtol * self._largest)
        if machine.has_slid and not reaches_an_unknown(plant, machine.t, reading, machine.reading):
            jumped[: len(plant.states)] = False
        if jumped.any() and not self._was_reset:
            k, name = int(jumped.argmax()), "what is under a derivative"
            if k < len(plant.states):
                name = plant.whole.model.source.dotted.get(own := plant.name(plant.states[k]), own)
            raise _ModelStoppedError(
                machine.t,
                f"at {cause}, {name} would jump from {before[k]:.6g} to {after[k] + 0:.6g}. That"
                " needs an impulse, which the model does not give",
            )

    def _check(self) -> None:
        machine = self.machine
        for check in machine.checks():
            if check.fails:
                raise _ModelStoppedError(machine.t, check.message)
            self.ended = check.message

    def __iter__(self) -> Iterator[float]:
        """Each output time, with the machine there. The model may end the run earlier."""
        machine, end = self.machine, self.times[-1]
        none = np.zeros(self.count, dtype=bool)
        last = [variable.kind == "end" for variable in self.plant.events.discrete]
        if self.plant.has_unwatched:
            sizes = self.plant.gaps.linearised(machine.t, machine.reading).sizes
            machine.invariants = {k: _DRIFT * self.rtol * sizes[k] for k in machine.invariants}
        integrator, instant = self._restart(), self._next_instant()
        for target in self.times[1:]:
            while True:
                stop = min(instant, end)
                goal, crossed = min(target, stop), none
                goal = stop if stop - goal <= NOISE * abs(goal) else goal
                if goal - machine.t > 10 * NOISE * abs(goal):
                    machine.t, y, crossed = integrator.advance(goal, stop, is_last=goal == instant)
                    machine.take(machine.form, y)
                    crossed = crossed if crossed.any() else none
                else:
                    machine.t = max(machine.t, goal)
                if crossed.any() or machine.t >= instant - NOISE * abs(instant):
                    if not self._is_an_event(crossed, integrator):
                        continue
                    self._check()
                    if self.ended:
                        yield machine.t
                        return
                    integrator, instant = self._restart(), self._next_instant()
                if machine.t >= target - 2 * NOISE * abs(target):
                    break
            if target == end and any(last):
                machine.now[last] = 1
                self._event(none)
            self._check()
            yield target
            if self.ended:
                return
