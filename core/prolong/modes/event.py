"""One event: relations, discrete variables and continuous values are iterated until they agree."""

from dataclasses import replace
from fractions import Fraction
from itertools import compress

import numpy as np

from prolong.formats.wording import shortened
from prolong.modes.machine import Machine
from prolong.modes.search import MOST_COMBINED, EventError, combine, pivot
from prolong.numerics.projection import FREE
from prolong.numerics.tape import Mask, Vector
from prolong.solutions.start.problem import Problem

_ROUNDS = 100


def run_event(machine: Machine) -> bool:
    """From the values just before the instant to those just after it. True if one was reset."""
    machine.has_slid = False
    return _Event(machine).run()


class _Event:
    """A `search.Combinable`. The states stay near `base`, and the `pinned` ones on it."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.plant = machine, machine.plant
        self.base, self.pinned = machine.form.problem.values(machine.y), list[int]()
        # The truths before the relations began to go round in a cycle, if they did.
        self._before_cycle: Mask | None = None

    def run(self) -> bool:
        machine, plant = self.machine, self.plant
        limits = np.array([v.kind == "left limit" for v in plant.events.discrete], dtype=bool)
        fleeting = np.array([check.fleeting for check in plant.events.checks], dtype=bool)
        if limits.any():
            machine.now[limits] = plant.updates(machine.t, machine.reading)[limits]
        # One event after another may be due at this instant, each with variables of its own.
        for _ in range(_ROUNDS + len(machine.now)):
            old = machine.held.copy()
            machine.before[:] = machine.now
            machine.follow(old != machine.held, self.base, self.pinned)
            self._agree()
            if fleeting.any():
                machine.met |= fleeting & (plant.checks(machine.t, machine.reading) > 0)
            asked = plant.resets(machine.t, machine.reading).reshape(-1, 2).tolist()
            pairs = zip(plant.events.resets, asked, strict=True)
            if resets := {reset.target: value for reset, (holds, value) in pairs if holds}:
                self._reset(resets)
                machine.now[limits] = plant.updates(machine.t, machine.reading)[limits]
            elif np.array_equal(machine.before[~limits], machine.now[~limits], equal_nan=True):
                return bool(self.pinned)
        raise EventError("it chatters: one event follows another at the same instant")

    def _agree(self) -> None:
        machine, plant = self.machine, self.plant
        self._first, self._readings = self.truths(), [machine.reading]
        agrees, involved, failure = pivot(self)
        if agrees:
            return
        gaps = np.array([plant.gaps.residual(machine.t, y) for y in self._readings[-3:]])
        near = (gaps != gaps[0]).any(axis=0) | (np.abs(gaps[-1]) <= 1e3 * machine.slack)
        places = np.flatnonzero(involved).tolist()
        self._most_analyses = machine.analyses + MOST_COMBINED
        if not combine(self, places + np.flatnonzero(near & ~involved & ~plant.timed).tolist()):
            names = shortened([plant.cause(k, True) or "a switch" for k in places], 3)
            raise failure or EventError(f"it chatters: no mode agrees with itself, at {names}")

    def key(self) -> bytes:
        return self.machine.held.tobytes()

    def truths(self) -> Mask:
        return np.asarray(self.machine.truths > 0)

    def is_cycling(self) -> None:
        self._before_cycle = self._first

    def is_spent(self) -> bool:
        return self.machine.analyses > self._most_analyses

    def wrong(self) -> Mask:
        machine = self.machine
        wrong = np.asarray(machine.relations() != machine.truths)
        if self._before_cycle is not None:
            # A diode that stops conducting has the voltage 0 at first, and must stay off.
            gaps = self.plant.gaps.residual(machine.t, machine.reading)
            changed = (self.truths() != self._before_cycle) & ~self.plant.timed
            wrong &= ~(changed & (np.abs(gaps) <= machine.slack))
        return wrong

    def flip(self, relations: Mask) -> bool:
        machine, old = self.machine, self.machine.held.copy()
        machine.truths[relations] = 1 - machine.truths[relations]
        try:
            machine.discrete(self._update)
            changed = (old != machine.held) & ~np.isnan(machine.held)
            machine.follow(changed, self.base, self.pinned)
        except EventError:
            machine.held[:] = old
            raise
        self._readings.append(machine.reading)
        return bool(changed.any())

    def _update(self) -> None:
        self.machine.now[:] = self.plant.updates(self.machine.t, self.machine.reading)

    def _reset(self, resets: dict[int, float]) -> None:
        machine = self.machine
        self.base, self.pinned = machine.form.problem.values(machine.y) | resets, list(resets)
        wanted = self.plant.preferred(machine.t, machine.reading)
        machine.solve(self.base, self.pinned)
        self._keep_preferred(wanted)

    def _keep_preferred(self, wanted: Vector) -> None:
        """After a reset, bring back each preferred state for which others can jump instead."""
        machine, graph, nodes = self.machine, self.plant.graph, self.plant.events.preferred
        form, problem = machine.form, machine.form.problem
        values = self.plant.preferred(machine.t, machine.reading)
        kept = np.isclose(values, wanted, 1e-7, 1e-9)
        for k in (k for k in np.flatnonzero(~kept).tolist() if nodes[k] not in self.pinned):
            pairs = [
                *compress(zip(nodes, values.tolist(), strict=True), kept),
                (nodes[k], wanted[k]),
            ]
            binds = [graph.sub(node, graph.number(Fraction(value))) for node, value in pairs]
            bound = Problem(problem.system, problem.form, self.plant.needed, binds)
            free = bound.is_jet & ~bound.vector(dict.fromkeys(self.pinned, 0))[1]
            ease = free * np.where(replace(form, problem=bound).is_state, 1, FREE)
            rows = np.ones(len(bound.equations), dtype=bool)
            y = bound.project(machine.t, bound.vector(problem.values(machine.y))[0], rows, ease)
            if y is not None:
                kept[k], values[k], self.base = True, wanted[k], bound.values(y)
                machine.take(form, problem.vector(self.base)[0])
