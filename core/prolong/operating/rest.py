"""A model at rest, and the searches for its steady states."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np

from prolong.analysis.planner import situation_of
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.events import Events
from prolong.expressions.graph import JET
from prolong.expressions.rewriting import Rewriter
from prolong.findings import Finding
from prolong.formats.dae.writer import Printer
from prolong.modes.machine import Machine
from prolong.modes.situation import Situation
from prolong.modes.starting import started
from prolong.numerics.tape import Tape, Vector
from prolong.operating.conservation import balances
from prolong.operating.spectrum import Spectrum, spectrum
from prolong.operating.state_space import Tangent
from prolong.operating.variants import started_at
from prolong.runtime.settings import Grid, Settings
from prolong.runtime.tolerances import Tolerances
from prolong.solutions.system import System
from prolong.strategy import QUICK, SMALL, THOROUGH

Values = Mapping[str, float]

# The motion is followed for 1e-3, 1e-2, … units of time, until one leg takes too many steps.
_LEGS, _MOST_STEPS = range(-3, 16), 20_000
_DRIFT = 0.01
_TOLERANCES = Tolerances(1e-9, 1e-11, True)


class Point(NamedTuple):
    """`spectrum` is None where there is no linear model. `findings` has the bounds that it
    breaks."""

    values: Values
    residual: float
    spectrum: Spectrum | None
    findings: list[Finding]

    @property
    def is_isolated(self) -> bool:
        return self.spectrum is not None and self.spectrum.is_isolated


def _without_algebra(system: System) -> NoReturn:
    raise UnableError(f"{system.model.name}: Newton's method found no solution.")


class Rest:
    """`system` has its time and inputs held, and `start` are its values at the start.

    Raises `NoSolutionError` if a combination of the states moves at a constant rate.
    """

    def __init__(self, system: System, start: Values) -> None:
        self.system, self.start = system, start
        self.moving = model = started_at(system.model, start)
        graph = model.graph
        jets = {leaf: float(graph.rational[value]) for leaf, value in model.initial.items()}
        found = balances(graph, list(model.equations), jets, system.space.random)
        self._equations, self.totals = found.equations, found.totals
        self.spell = Printer(model, graph).plain
        if found.drifting:
            total, rate = self.spell(found.drifting.node), float(found.drifting.value)
            cause = f"{total} changes at the constant rate {rate:.6g}"
            if found.is_rounded:
                raise UnableError(f"{model.name}: no steady state was found: in floats, {cause}.")
            raise NoSolutionError(f"{model.name}: there is no steady state: {cause}.")

    def system_of(self, model: Dae) -> System:
        own = self.system
        return System.of(model, own.space.engine, own.seed, own.backend, own.intent.time)

    @cached_property
    def _still(self) -> Rewriter:
        graph = self.moving.graph
        return Rewriter(
            graph,
            rule=lambda k: graph.zero if graph.nodes[k][0] == JET and graph.nodes[k][2] else None,
        )

    @cached_property
    def model(self) -> Dae:
        """Without derivatives, and with the totals in the place of the equations that they
        spare."""
        model, graph = self.moving, self.moving.graph
        sides = tuple((equation, graph.zero) for equation in self._equations)
        own = replace(model, sides=sides, events=Events(model.events.discrete)).mapped(self._still)
        return replace(own, bounds=tuple(b for b in own.bounds if graph.jets(b.low, b.high)))

    def _machine(self, values: Values) -> Machine:
        """Of the moving model."""
        plant = situation_of(self.system_of(started_at(self.moving, values))).plant
        return started(plant, by_series=False).machine

    def point(
        self, values: Values, findings: list[Finding], discrete: Vector | None = None
    ) -> Point:
        own = {name: value for name, value in values.items() if not name.endswith("'")}
        try:
            machine = self._machine(own)
            with np.errstate(all="ignore"):
                found = spectrum(Tangent(machine, [total.node for total in self.totals]))
        except (NoSolutionError, UnableError):
            found = None
        return Point(own, self._residual(own, discrete), found, findings)

    def _residual(self, values: Values, discrete: Vector | None) -> float:
        model, graph = self.moving, self.moving.graph
        roots = self._still.all([*model.equations, *self._equations])
        leaves = [graph.node(JET, j) for j in range(len(model.unknowns))]
        held = None if discrete is None else np.repeat(discrete, 2)
        y = np.array([values.get(name, np.nan) for name in model.unknowns])
        with np.errstate(all="ignore"):
            residuals = Tape(graph, roots, leaves, held).residual(self.system.intent.time, y)
        return float(np.nanmax(np.abs(residuals), initial=0))

    def near(self, guess: Values, is_last: bool = False) -> Point | None:
        """By the search for a start, which holds Newton's method and the search for a mode.

        As the last resort, a small model is analysed exactly, and a large one gets more trials.
        """
        system = self.system_of(started_at(self.model, guess))
        is_small = len(self.model.sides) <= SMALL
        situation = (
            situation_of(system) if is_last and is_small else Situation(system, _without_algebra)
        )
        # The later trials hardly depend on the guess, so once is enough.
        attempts = THOROUGH if is_last or (is_small and guess is self.start) else QUICK
        try:
            found = started(situation.plant, lenient=True, by_series=False, attempts=attempts)
        except UnableError:
            return None
        plant, machine = situation.plant, found.machine
        values = plant.named(plant.outputs(machine.t, machine.reading))
        point = self.point(values, found.findings(), machine.now)
        # A rate that only tends to 0, as K/(K + x) does, is within any tolerance far enough out.
        return None if point.spectrum and point.spectrum.drift > _DRIFT else point

    def motion(self) -> Iterator[Values]:
        """The values at later and later times, for as long as the integration goes well."""
        values, time = self.start, self.system.intent.time
        with suppress(UnableError):
            from prolong.runtime.trajectory import switched_trajectory

            for power in _LEGS:
                grid = Grid(time, time + 10.0**power, 1)
                run = switched_trajectory(self._machine(values), Settings(grid, _TOLERANCES))
                if isinstance(run.stopped, KeyboardInterrupt):
                    raise run.stopped
                if run.stopped:
                    return
                yield (values := run.final)
                if run.steps > _MOST_STEPS:
                    return
