"""A model with switches at its start, and each of its modes as a smooth system."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from math import isfinite

import numpy as np

from prolong.algebra.special_values import exposed
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.events import Events
from prolong.expressions.graph import DIV, HELD, PAIR, PARAMETER
from prolong.formats.dae.reader import Assignments
from prolong.modes.assignments import Smaller, lean, with_guess
from prolong.modes.conditions import Fixing, Mode, described, is_condition
from prolong.modes.machine import Machine
from prolong.modes.plant import Plant
from prolong.modes.starting import Started, just_after, started
from prolong.numerics.linear import irregular
from prolong.numerics.tape import Vector
from prolong.solutions.intent import fixed_by_option
from prolong.solutions.system import System

# Up to this many equations, a model is analysed with all its plain assignments.
AS_WRITTEN = 40


class Situation:
    """`model` is the one that was given, on the graph that all that is derived from it shares."""

    def __init__(self, system: System, fix: Assignments = ()) -> None:
        self.graph = graph = system.graph
        self.model = model = replace(system.model, graph=graph)
        fixed = (*model.fixed, *fixed_by_option(model, graph, fix))
        plain = replace(model, fixed=fixed, sides=tuple((e, graph.zero) for e in system.equations))
        self.whole, self.time = replace(system, model=plain), system.intent.time
        self.moment = self.time

    @cached_property
    def plant(self) -> Plant:
        return Plant(self.whole)

    @cached_property
    def started(self) -> Started:
        return started(self.plant)

    @cached_property
    def has_start(self) -> bool:
        try:
            return bool(self.started)
        except (NoSolutionError, UnableError):
            return False

    def _number(self, value: float) -> int:
        return self.graph.number(Fraction(repr(value))) if isfinite(value) else self.graph.undefined

    def _outputs(self, machine: Machine) -> Vector:
        """With 0 for each that is only a rounding error."""
        t, y = machine.t, machine.reading
        found, shaken = (
            self.plant.outputs(t, y * (1 + k * irregular(len(y)))) for k in (0, 2.0**-44)
        )
        return np.where(
            (np.abs(np.nan_to_num(shaken) - np.nan_to_num(found)) > np.abs(found) / 4)
            | (np.abs(found) < 1e-50),
            0,
            found,
        )

    @cached_property
    def _start(self) -> tuple[Mapping[int, int], dict[int, int]]:
        """The start as a guess, and the value of each atom just after it. A parameter that the
        start has found is one of those.

        Where those values begin only after the start, the analysis begins there too.
        """
        plant, nodes = self.plant, self.graph.nodes
        read = plant.written_reader(plant.atoms)
        try:
            # Nothing can be integrated from a singular start, but it can be analysed.
            machine = self.started.machine if self.has_start else started(plant, True).machine
        except (NoSolutionError, UnableError):
            if any(nodes[node][0] <= HELD for node in self.graph.cone(plant.atoms)):
                raise
            # The time alone gives the mode, and its analysis can tell why there is no start.
            machine = Machine(plant)
            with np.errstate(all="ignore"):
                machine.truths[:] = machine.relations()
            numbers = map(self._number, read(machine.t, machine.reading).tolist())
            return self.model.initial, dict(zip(plant.atoms, numbers, strict=True))
        outputs, before = self._outputs(machine), read(machine.t, machine.reading)
        just_after(machine)
        values = read(machine.t, machine.reading)
        if not np.array_equal(values, before, equal_nan=True):
            outputs, self.moment = self._outputs(machine), machine.t
        pairs = zip(plant.shown, outputs.tolist(), strict=True)
        guess = {
            k: self._number(float(f"{v:.15g}"))
            for k, v in pairs
            if isfinite(v) and nodes[k][0] != HELD
        }
        found = {leaf: value for leaf, value in guess.items() if nodes[leaf][0] == PARAMETER}
        return guess, found | dict(
            zip(plant.atoms, map(self._number, values.tolist()), strict=True)
        )

    @property
    def has_point(self) -> bool:
        """Whether the guess that `smooth` gives is a consistent point."""
        return self._start[0] is not self.model.initial

    @cached_property
    def values(self) -> dict[int, int]:
        """For the model as written. The plant's atoms have numbers for the likes of sin(pi/6)."""
        graph, found = self.graph, self._start[1]
        cone = graph.cone(self.model.equations)
        atoms = [k for k in cone if DIV < graph.nodes[k][0] < PAIR and k not in found]
        images = exposed(graph, [*atoms, *self.model.equations] if atoms else []).roots
        known = {k: found.get(image, image) for k, image in zip(atoms, images, strict=False)}
        return found | {k: v if v in graph.rational else graph.zero for k, v in known.items()}

    @cached_property
    def mode(self) -> Mode:
        """Every condition at the start, also those that the equations do not meet there."""
        values = self.values.items()
        return {k: value != self.graph.zero for k, value in values if is_condition(self.model, k)}

    def smooth(self, mode: Mapping[int, bool], guess: bool = True) -> tuple[Dae, Mode]:
        """The model in a mode, with the start as its guess, and the conditions that it meets."""
        model, fixing = self.model, Fixing(self.model, mode, self.values)
        sides = tuple((fixing(left), fixing(right)) for left, right in model.sides)
        wanted = guess and (self.whole.intent.guided or len(sides) > AS_WRITTEN)
        found = replace(
            model,
            sides=sides,
            lets={
                name: node for name, node in model.lets.items() if fixing.images.get(node) == node
            },
            initial=self._start[0] if wanted else {},
            fixed=(),
            events=Events(),
        )
        return found, fixing.met

    def system_of(self, model: Dae, *notes: str) -> System:
        whole = self.whole
        found = System.of(model, whole.space.engine, whole.seed, whole.backend, self.moment)
        if any(self.graph.nodes[atom][0] == PARAMETER for atom in self.values):
            notes += ("The parameters that the start finds have their values in floating point.",)
        return replace(found, notes=notes, rounded=found.rounded or whole.rounded)

    def leaner(self, model: Dae) -> Smaller:
        """Without the unknowns that change no figure."""
        if len(model.sides) <= AS_WRITTEN:
            return Smaller(model, int, 0)
        # Its guess is a consistent point, so no part of it is a wish that must be kept.
        smaller = lean(replace(model, initial={}))
        return replace(smaller, model=with_guess(smaller.model, model))

    @property
    def point(self) -> Mapping[int, int]:
        """The start as a guess."""
        return self._start[0]

    def note(self, met: Mode) -> list[str]:
        """Which mode a result speaks of."""
        if not self.model.is_hybrid:
            return []
        where = f", where {described(self.model, met.items())}" if met else ""
        frozen = " Its discrete variables have their values there." * bool(
            self.model.events.discrete
        )
        return [f"This is for the mode at the start{where}.{frozen}"] * bool(where or frozen)

    def system(self) -> System:
        """The mode at the start, as written."""
        model, met = self.smooth(self.mode)
        return self.system_of(model, *self.note(met))
