"""The starts of one plant for many values of its parameters."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from prolong.expressions.graph import HELD
from prolong.modes.forms import Forms
from prolong.modes.machine import Machine
from prolong.modes.plant import Plant
from prolong.modes.starting import Started, started
from prolong.numerics.linear import irregular
from prolong.numerics.tape import Vector
from prolong.runtime.cache import Cache
from prolong.runtime.compiled import Compiled
from prolong.runtime.courses import Switched
from prolong.runtime.readings import Readings
from prolong.solutions.start.states import States

# An entry of the Jacobian is 0 but for rounding if this change of the parameters changes it much.
_SHAKE = 2.0**-44
# So many starts in different modes are tried before a search.
_KEPT = 4


class _Known(NamedTuple):
    """A start that was searched for, as it was before any run."""

    start: Started
    time: float
    saved: Any
    sides: list[float]
    compiled: Compiled


class Starts:
    """The parameters are the last discrete variables. The first values are the reference:
    others are served only if the equations have the same structure there."""

    def __init__(self, plant: Plant, values: Sequence[float], has_homotopy: bool) -> None:
        self.plant, self.cache = plant, Cache(Readings.of(plant), plant)
        last = len(plant.events.discrete)
        self._places = slice(2 * (last - len(values)), 2 * last)
        self._leaves = [plant.graph.node(HELD, k) for k in range(last - len(values), last)]
        self._aims = self._holds(*plant.whole.model.initial.values())
        self._has_homotopy, self._forms = has_homotopy, Forms(plant)
        self.reference = self._searched(values)
        self._saved = self.reference.machine.saved()
        self._pattern = self._nonzero(self.reference)
        self._known = deque[_Known](maxlen=_KEPT)
        self._remember(self.reference)

    def _holds(self, *nodes: int) -> bool:
        return not set(self._leaves).isdisjoint(self.plant.graph.cone(nodes, range(HELD, HELD + 1)))

    def _searched(self, values: Sequence[float]) -> Started:
        self.plant.held[:] = 0
        self.plant.held[self._places] = np.repeat(values, 2)
        if self._aims:
            self.plant.aim(dict(zip(self._leaves, values, strict=True)))
        return started(self.plant, by_series=False, forms=self._forms)

    def at(self, values: Sequence[float]) -> Started | None:
        """None where the index or the order may be another."""
        start = moved = next(filter(None, (self._moved(own, values) for own in self._known)), None)
        if start is None:
            if self._has_homotopy:
                return None
            start = self._searched(values)
        form = start.machine.form
        if form is not self._saved.form or form.is_exact:
            return None
        if moved is None:
            self._remember(start)
        return start if (self._nonzero(start) >= self._pattern).all() else None

    def _remember(self, start: Started) -> None:
        machine = start.machine
        if not machine.invariants and (compiled := self._linear_model(machine)) is not None:
            sides = self._sides_of_instants(machine)
            self._known.appendleft(_Known(start, machine.t, machine.saved(), sides, compiled))

    def _nonzero(self, start: Started) -> Vector:
        """The entries of the Jacobian that the parameters do not make 0, at a generic point."""
        machine, held = start.machine, self.plant.held
        tape, values = machine.form.problem.tape, held[self._places].copy()
        y = self._saved.y + 1e-3 * (1 + np.abs(self._saved.y)) * irregular(len(self._saved.y))
        entries = tape.entries(machine.t, y)
        held[self._places] *= 1 + _SHAKE * irregular(len(values))
        shaken, held[self._places] = tape.entries(machine.t, y), values
        return np.asarray(np.abs(shaken - entries) < np.abs(entries) / 4)

    def _sides_of_instants(self, machine: Machine) -> list[float]:
        """One that moves onto the start or past it changes the event at the start."""
        instants = machine.instants()[0] if self.plant.timed.any() else np.zeros(0)
        return list(np.sign(np.nan_to_num(instants - machine.t)))

    def _linear_model(self, machine: Machine) -> Compiled | None:
        """If the parameters reach only the highest derivatives at the start, and those are linear,
        then every start in this machine's mode has this machine's states."""
        plant, graph, problem = self.plant, self.plant.graph, machine.form.problem
        own = len(plant.events.discrete) - len(self._leaves)
        lower = [problem.equations[k] for k in np.flatnonzero(problem.row_stage < problem.top)]
        discrete = [node for variable in plant.events.discrete[:own] for node in variable[2:]]
        binds = [bind.equation for bind in plant.system.intent.binds]
        bounds = [side for bound in plant.system.intent.bounds for side in bound[:2]]
        resets = [node for reset in plant.events.resets for node in reset[2:]]
        highest = {problem.leaves[k] for k in np.flatnonzero(problem.stage == problem.top)}
        roots = [*lower, *discrete, *binds, *resets]
        if self._aims or self._holds(*roots, *bounds) or highest & set(graph.jets(*roots)):
            return None
        lowered = self.cache.lowered(problem, machine.form, frozenset())
        try:
            compiled = self.cache.compiled(lowered, States(problem, machine.t, machine.y))
        except ZeroDivisionError:
            return None
        return None if compiled.layout.iterated else compiled

    def _moved(self, known: _Known, values: Sequence[float]) -> Started | None:
        machine, compiled = known.start.machine, known.compiled
        machine.restore(known.saved)
        machine.t, machine.invariants = known.time, {}
        self.plant.held[self._places] = np.repeat(values, 2)
        if not machine.form.applies:
            return None
        point = Switched(machine).values()
        compiled.values[: len(point)] = [point[leaf] for leaf in compiled.lowered.leaves]
        if not compiled.loop.solve_at(machine.t):
            return None
        machine.take(machine.form, compiled.point)
        if (machine.relations() != machine.truths).any() or self._sides_of_instants(
            machine
        ) != known.sides:
            return None
        return replace(known.start, outputs=self.plant.outputs(machine.t, machine.reading))
