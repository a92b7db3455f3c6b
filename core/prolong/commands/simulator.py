"""`simulator`: many runs of one model, which is compiled once."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np

from prolong.analysis.planner import situation_of
from prolong.commands.simulate import from_start, run_with, settings_of, simulate
from prolong.engines import registry
from prolong.errors import InputError, ProlongError
from prolong.formats.dae.reader import Assignments
from prolong.host.frozen import FrozenMapping
from prolong.host.route import Stage, recording, stage
from prolong.model import Model, as_model
from prolong.modes.parameters import with_arguments, with_values
from prolong.modes.plant import Plant
from prolong.reports.trajectories import Simulation
from prolong.runtime.selection import Selection
from prolong.runtime.settings import Settings
from prolong.solutions.system import System

if TYPE_CHECKING:
    from prolong.runtime.reuse import Starts

# Two starts are the same if no value differs by more than this share.
_SAME = 1e-9


class Simulator:
    """The first run with a set of names is analysed in full. Later ones reuse its form and its
    machine code, unless their values may change the index or the order."""

    def __init__(self, model: Model, backend: str, seed: int) -> None:
        self._model, self._backend, self._seed, self._turn = model, backend, seed, Lock()
        self._starts: dict[object, Starts | None] = {}

    def run(
        self,
        to: float | None = None,
        *,
        values: Mapping[str, object] | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        points: int = 500,
        fix: Assignments | None = None,
        from_: float | None = None,
        start: str = "initial",
        inputs: Any = None,
        only: str | Sequence[str] | None = None,
    ) -> Simulation:
        """What `simulate` gives for the model with these values of its parameters."""
        settings, values = settings_of(self._model, to, rtol, atol, points, from_), values or {}
        if inputs is not None or start != "initial":
            model = as_model(with_values(self._model, values)) if values else self._model
            result = simulate(
                model, to, rtol=rtol, atol=atol, points=points, fix=fix, from_=from_, start=start,
                inputs=inputs, only=only, backend=self._backend, seed=self._seed,
            )  # fmt: skip
            return _with_reason(result, "it has measured inputs or a steady start")
        whole = self._any_run(settings, values, fix)
        return _narrowed(whole, Selection(self._model, only)) if only else whole

    def _any_run(
        self, settings: Settings, values: Mapping[str, object], fix: Assignments | None
    ) -> Simulation:
        fix = fix if isinstance(fix, str | Mapping) else list(fix or ())
        numbers, key = _numbers(values), (*values, repr(fix), settings.grid.first)
        if numbers is None or settings.grid.last < settings.grid.first:
            return self._afresh(values, settings, fix, "the values are not plain numbers")
        with self._turn:
            if key not in self._starts:
                result = self._afresh(values, settings, fix, "it is the first")
                self._starts[key] = self._prepared(list(values), numbers, fix, result)
                return result
            if (starts := self._starts[key]) is None:
                return self._afresh(
                    values, settings, fix, "the values shape the model or its start"
                )
            # A failure is told by the model as it is written.
            with suppress(ProlongError):
                if (reused := self._reused(starts, numbers, settings)) is not None:
                    return reused
        return self._afresh(values, settings, fix, "the equations may have another structure here")

    def _afresh(
        self, values: Mapping[str, object], settings: Settings, fix: Assignments, reason: str
    ) -> Simulation:
        model = as_model(with_values(self._model, values)) if values else self._model
        return _with_reason(run_with(settings, model, fix, self._backend, self._seed), reason)

    def _prepared(
        self, names: list[str], numbers: list[float], fix: Assignments, first: Simulation
    ) -> "Starts | None":
        """None unless it finds the start that the full analysis has found."""
        from prolong.runtime.reuse import Starts

        try:
            with recording(), np.errstate(all="ignore"):
                model, engine = with_arguments(self._model, names), registry.backend(first.backend)
                system = System.of(model, engine, self._seed, first.backend, first.t[0], fix)
                situation = situation_of(system, fix)
                further = [name for name in first.final if name not in first.names]
                plant = Plant(situation.whole, situation.start_of, further=further)
                starts = Starts(plant, numbers, self._model.homotopy is not None)
        except ProlongError:
            return None
        machine, count = starts.reference.machine, len(first.names)
        ours, theirs = plant.outputs(machine.t, machine.reading), [first[k][0] for k in first.names]
        if tuple(plant.shown_names[:count]) != first.names or set(further) - set(plant.shown_names):
            return None
        noise = 1e-13 * np.abs(np.nan_to_num(theirs, posinf=0, neginf=0)).max(initial=0)
        return starts if np.allclose(ours[:count], theirs, _SAME, noise, equal_nan=True) else None

    def _reused(
        self, starts: "Starts", numbers: list[float], settings: Settings
    ) -> Simulation | None:
        clock = [time.perf_counter()] * 2
        with recording() as route:
            with np.errstate(all="ignore"), stage("start of the compiled model"):
                start = starts.at(numbers)
            if start is None:
                return None
            result = from_start(starts.plant, start, settings, clock, starts.cache)
        return replace(
            result, route=tuple(route), _names=result.names[: starts.plant.written_count]
        )


def _with_reason(result: Simulation, reason: str) -> Simulation:
    return replace(result, route=(Stage("analysed afresh", reason), *result.route))


def _narrowed(result: Simulation, is_wanted: Selection) -> Simulation:
    """A run that is reused is compared with the first, and so both have every column."""
    names = tuple(filter(is_wanted, result.names))
    table = np.column_stack([result.t, result._residuals, *(result[name] for name in names)])
    table.flags.writeable = False
    final = FrozenMapping((name, value) for name, value in result.final.items() if is_wanted(name))
    return replace(result, final=final, _names=names, _table=table)


def _numbers(values: Mapping[str, object]) -> list[float] | None:
    try:
        return [float(Fraction(str(value))) for value in values.values()]
    except (ArithmeticError, ValueError):
        return None


def simulator(model: Model, *, backend: str = "auto", seed: int = 0) -> Simulator:
    """For many runs of one model.

    >>> import prolong
    >>> model = prolong.parse("unknowns: x \\n parameters: k \\n x' = -k \\n initial: x = 1")
    >>> fall = simulator(model)
    >>> [round(fall.run(1, values={"k": k}).final["x"], 9) for k in (2, 3, 5)]
    [-1.0, -2.0, -4.0]
    """
    if not isinstance(model, Model):
        raise InputError(f"expected a model, not {type(model).__name__}.")
    return Simulator(model, backend, seed)
